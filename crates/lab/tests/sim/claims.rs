//! A user's claims: every command holds its runs to them, and none says more than a run can tell.
//!
//! With 4 stations tdma carries ρ ≤ 1/12, and its delay is at most 12β+1, which can be reached.

use serde_json::{Value, json};

use crate::harness::{Scratch, assert_has, lab, number};

const TDMA: &str = "--algorithm tdma --stations 4";

fn verdicts(results: &Value) -> Vec<&Value> {
    results["claims"].as_array().unwrap().iter().map(|claim| &claim["verdict"]).collect()
}

#[test]
fn a_run_is_held_to_a_claim_exactly_and_so_are_its_trace_and_its_page() {
    let folder = Scratch::new();
    folder.write("t.csv", "round,source,destination\n0,0,1\n0,0,1\n");
    let run = |claim: &str, status| {
        let flags = format!("{TDMA} --replay t.csv --rate 1/12 --burst 2 --trace t --report page");
        let [text, _] = folder.shell(&format!("$lab sim {flags} --claim '{claim}'"), status);
        let [audit, _] = folder.shell("$lab audit t --json", 0);
        (text, audit.parse::<Value>().unwrap())
    };
    assert_has(
        &run("delay <= 12*beta", 0).0,
        &["your bound 12*beta = 24, holds", "too short to test every"],
    );
    let (text, audited) = run("delay <= 24 - rho", 1);
    assert_has(&text, &["your bound 24 - rho = 23, FAILS, at 24", "refutes your bound"]);
    assert_eq!(audited["claims"], json!(["delay <= 24 - rho"]));
    assert_eq!([&audited["bounds"][1]["whose"], &audited["verdict"]], ["yours", "bound-failed"]);
    assert_has(
        &folder.read("page"),
        &["your bound 24 - rho = 23.92", "<td>your bound 24 - rho = 23<"],
    );

    let weakened = folder.read("t").replacen("24 - rho", "99", 1);
    folder.write("forged", &weakened).shell("$lab audit forged", 1);
    let [_, said] =
        folder.write("bad", &weakened.replacen("<= 99", "<= 1/0", 1)).shell("$lab audit bad", 2);
    assert_has(&said, &["line 1", "divides by zero"]);
}

#[test]
fn a_flag_adds_to_a_files_claims_and_printed_commands_have_each_once() {
    let folder = Scratch::new();
    let file =
        "algorithm = 'tdma'\nstations = 4\nrounds = 500\nclaim = ['delay <= 2', 'hops <= 1']";
    let claims = "--claim 'hops <=  1' --claim 'queue <= 99'";
    let all = json!(["delay <= 2", "hops <= 1", "queue <= 99"]);
    let run = |line: &str| folder.shell(line, 1)[0].parse::<Value>().unwrap();
    folder.write("a.toml", file);
    let summary = run(&format!("$lab sim a.toml {claims} --json"));
    assert_eq!([&summary["claims"], &summary["verdict"]], [&all, &json!("bound-failed")]);

    folder.shell(&format!("$lab sweep a.toml {claims} --out out"), 1);
    let command = folder.rows("out/results.csv")[0]["command"].replace("channel-lab", "$lab");
    assert_eq!(command.matches("--claim").count(), 3, "{command}");
    assert_eq!(run(&format!("{command} --json")), summary);

    let found = run(&format!("$lab attack a.toml {claims} --out w.csv --budget 2e4 --json"));
    assert_eq!(verdicts(&found), ["fails", "holds", "undecided"]);
}

#[test]
fn the_summary_says_when_flags_replace_a_files_flows_or_faults() {
    let folder = Scratch::new();
    let flow = "[[flow]]\nsource = 1\ndestination = 0\n";
    let fault = "[[fault]]\nkind = 'outage'\nstation = 3\n";
    folder.write("a.toml", &format!("rounds = 500\n{flow}{flow}{fault}"));
    let run = |flags: &str| folder.shell(&format!("$lab sim a.toml {TDMA} {flags}"), 0)[0].clone();
    assert!(!run("").contains("replaced"));

    let flags = "--flow 'source=2 destination=0' --fault 'kind=outage station=1' --trace t";
    let notes = ["--flow replaced all 2 of the file's flows", "--fault replaced the file's fault"];
    assert_has(&run(flags), &notes);
    let [audited, _] = folder.shell("$lab audit t --json", 0);
    assert_has(&audited, &notes);
    assert_eq!(audited.parse::<Value>().unwrap()["injected"], 1);
}

#[test]
fn a_dropped_packet_counts_with_its_age() {
    let faults = "--fault 'kind=outage station=1 for=500' --fault 'kind=reboot station=1 at=500'";
    let flags = format!("{TDMA} --rounds 900 {faults} --flow 'source=1 destination=2'");
    let text = lab(&format!("sim {flags} --claim 'delay <= 499'"), 1);
    assert_has(&text, &["dropped after waiting 500 rounds", "FAILS, at 500"]);
    lab(&format!("sim {flags} --claim 'delay <= 500'"), 0);

    let flags = format!("{TDMA} --rounds 900 {faults} --rate 1/100 --claim 'delay <= 400'");
    let (results, _) = attack(&flags, 1);
    assert!(results["found"].as_u64() > Some(400), "{results}");
}

#[test]
fn check_says_what_losses_and_drops_mean_for_a_claim() {
    let check = "check --algorithm tdma --sizes 4 --burst 1 --budget 3e6";
    let lossy = format!("{check} --loss 0.1 --claim 'delay <= 900 for rho <= 1/50'");
    assert_has(&lab(&format!("{lossy} --seed 1"), 0), &["the losses of one seed"]);
    assert_has(&lab(&lossy, 0), &["\n  4 seeds"]);
    let full = lab(&format!("{check} --queue-capacity 8 --claim 'stable for rho < 1'"), 5);
    assert_has(&full, &["undecided: the queue was level only as over 1%"]);
}

#[test]
fn a_run_says_which_claims_it_does_not_test() {
    let claims = "--claim 'stable for rho < 1/2' --claim 'hops <= 0 for n > 4'";
    let text = lab(&format!("sim {TDMA} --rounds 999 {claims}"), 0);
    assert_has(&text, &["rate 0.25", "1/2\" is undecided", "n > 4\" is not tested"]);
}

#[test]
fn a_claim_that_has_b_for_beta_gets_a_hint() {
    let flags = "--algorithm tdma --rounds 999 --claim 'delay <= 99nb'";
    assert_has(&lab(&format!("sim {flags}"), 1), &["the traffic's are rho and beta"]);
    let checked = lab(&format!("check {flags} --sizes 3"), 1);
    assert_has(&checked, &["REFUTED without a jammer, where lambda and b are 0"]);
}

#[test]
fn a_bound_on_flows_has_their_measured_burst() {
    let flags =
        "--rounds 200 --flow 'source=0 destination=1 packets=7' --claim 'queue <= ceil(beta)'";
    assert_has(&lab(&format!("sim {TDMA} {flags}"), 0), &["your bound ceil(beta) = 7, undecided"]);
}

#[test]
fn a_faulty_claim_is_refused_with_its_place() {
    let folder = Scratch::new();
    folder.write("a.toml", "claim = [\n'hops <= 1',\n'delay <= n/(k-3)',\n]");
    folder.write("s.toml", "claim = 'delay <= n/(1-rho)'\n[adversary]\nrate = [0.5, 1]");
    let many = String::from_iter((0..33).map(|most| format!(" --claim 'hops <= {most}'")));
    for (arguments, phrase) in [
        ("sim a.toml", "a.toml line 3: this divides by zero at n = 8, k = 3"),
        ("sim --claim 'delay <= 2n+m'", "\n  delay <= 2n+m\n              ^\n"),
        ("sim --claim 'hops <= 1' --claim 'hops <=  1'", "claimed twice"),
        (&format!("sim {many}"), "at most 32 claims"),
        ("sweep s.toml --out out", "s.toml line 1: this divides by zero"),
        ("check --algorithm tdma --claim 'delay <= n/(1-rho)'", "rho = 1"),
        ("check --algorithm mine", "--algorithm mine: give --station-command"),
        ("attack --out x --claim 'stable for k'", "compares two formulas"),
    ] {
        assert_has(&folder.shell(&format!("$lab {arguments}"), 2)[1], &[phrase]);
    }
}

#[test]
fn check_tells_true_claims_from_false_ones_and_from_those_that_it_cannot_judge() {
    let claims = [
        ("delay <= 12*beta + 1 for rho <= 1/12", "holds"),
        // This is true for a burst of 1.
        ("delay <= 13 for rho <= 1/12", "fails"),
        ("queue <= 0 for 100*rho < 1", "fails"),
        ("delay <= 10^9", "undecided"),
        ("hops <= 1 for n > 4", "undecided"),
        ("stable for rho <= 1/12", "holds"),
        ("stable for rho < 1/9", "fails"),
    ];
    let flags = String::from_iter(claims.map(|(claim, _)| format!(" --claim '{claim}'")));
    let check = "check --algorithm tdma --sizes 4 --budget 2e6";
    let results: Value = lab(&format!("{check} --rounds 2000 --json {flags}"), 1).parse().unwrap();
    assert_eq!(verdicts(&results), claims.map(|(_, verdict)| verdict));
    assert_eq!(results["sizes"][0]["findings"], json!([]));
    let repeat = results["claims"][1]["command"].as_str().unwrap().strip_prefix("channel-lab ");
    assert_has(&lab(repeat.unwrap(), 1), &["your bound 13 = 13 (for rho <= 1/12), FAILS"]);

    let short = lab(&format!("{check} --rounds 200 --claim 'stable for rho < 1/9'"), 5);
    assert_has(&short, &["| undecided |", "rounds were too few to show whether the queue"]);
}

fn attack(flags: &str, status: i32) -> (Value, Scratch) {
    let folder = Scratch::new();
    let line = format!("$lab attack --out worst.csv --budget 3e5 --json {flags}");
    (folder.shell(&line, status)[0].parse().unwrap(), folder)
}

#[test]
fn an_attack_refutes_a_false_bound_and_says_how_close_it_came_to_a_true_one() {
    let flags = format!("{TDMA} --rate 1/12 --burst 3 --rounds 3000");
    let (results, folder) = attack(&format!("{flags} --claim 'delay <= n^2'"), 1);
    assert!(
        results["found"].as_u64() > Some(16) && folder.rows("worst.csv").len() <= 4,
        "{results}"
    );
    let repeat = results["claims"][0]["command"].as_str().unwrap();
    folder.shell(&repeat.replace("channel-hub --spawn", "$lab sim"), 1);

    let (results, _) = attack(&format!("{flags} --claim 'delay <= 13*beta + 1'"), 0);
    let claim = &results["claims"][0];
    assert_eq!(
        json!([claim["observed"], claim["ratio"], claim["verdict"]]),
        json!([37, 0.925, "holds"])
    );
    let (results, _) = attack(&format!("{flags} --claim 'delay <= 3000'"), 5);
    assert_eq!(verdicts(&results), ["undecided"]);
}

#[test]
fn a_counter_example_is_cut_down_to_a_few_packets_even_if_more_do_more_harm() {
    let (results, folder) =
        attack(&format!("{TDMA} --rate 1/2 --rounds 9000 --claim 'delay <= 100'"), 1);
    assert!(results["patterns"]["pair"].as_u64() > Some(700));
    assert!(
        results["found"].as_u64() > Some(100) && folder.rows("worst.csv").len() <= 20,
        "{results}"
    );
}

#[test]
fn a_claim_is_not_let_off_because_the_attack_is_after_something_else() {
    let overload = format!("{TDMA} --rate 1/2 --rounds 9000 --claim 'delay <= 5000'");
    let (results, _) = attack(&format!("{overload} --claim 'delay <= 9'"), 1);
    assert_eq!(verdicts(&results), ["fails", "fails"]);
    let (results, _) = attack(&format!("{overload} --goal hops"), 1);
    assert_eq!((verdicts(&results), &results["goal"]), (vec![&json!("fails")], &json!("hops")));
}

#[test]
fn an_attack_aims_at_each_kind_of_claim() {
    let claims = "--claim 'delay <= 2000' --claim 'hops <= 1' --claim 'queue <= 300'";
    let flags = "--algorithm k-star --rounds 3000";
    let (too_few_packets, _) = attack(&format!("{flags} --claim 'queue <= 500'"), 5);
    assert_eq!(verdicts(&too_few_packets), ["undecided"]);
    let (results, folder) = attack(&format!("{flags} {claims}"), 1);
    assert_eq!(verdicts(&results), ["holds", "fails", "holds"]);
    assert_eq!((&results["goal"], folder.rows("worst.csv").len()), (&json!("hops"), 1));

    let claims = "--claim 'stable for rho < 1/5' --claim 'stable for rho < 1/12'";
    let (results, _) = attack(&format!("{TDMA} --rounds 20000 {claims}"), 1);
    assert_eq!(verdicts(&results), ["fails", "undecided"]);
    let (results, _) = attack(&format!("{TDMA} --rounds 300 {claims}"), 5);
    assert_eq!(verdicts(&results), ["undecided", "undecided"]);
}

#[test]
fn a_sweep_shares_out_the_claimed_rate_and_draws_the_runs_that_refute_a_claim() {
    let folder = Scratch::new();
    let file = "algorithm = 'tdma'\nstations = 4\nrounds = 20000\n[adversary]\npattern = 'pair'\nshare = [0.25, 0.75]";
    let sweep = |claim: &str, status| {
        let line = format!("$lab sweep s.toml --out out --claim 'stable for rho < 1/5' {claim}");
        (
            folder.write("s.toml", file).shell(&line, status)[1].clone(),
            folder.rows("out/results.csv"),
        )
    };
    let (said, rows) = sweep("", 1);
    assert_has(&said, &["1 runs refute a claim of yours, such as stable for rho < 1/5: unstable"]);
    assert_eq!([number(&rows[0], "rate"), number(&rows[1], "share")], [0.05, 0.75]);
    assert_eq!([&rows[0]["claims_verdict"], &rows[1]["claims_verdict"]], ["holds", "fails"]);
    assert_has(&sweep("", 1).0, &["0 runs to make"]);

    let (said, rows) = sweep("--claim 'delay <= 50*n'", 1);
    assert_has(&said, &["2 runs to make"]);
    assert_eq!([&rows[1]["verdict"], &rows[1]["your_delay_bound"]], ["bound-failed", "200.0"]);
    let means = &folder.rows("out/means.csv")[1];
    assert!(
        number(means, "max_wait_max") > 200.0 && means["failed"] == "0" && means["refuted"] == "1"
    );
    assert_has(&folder.page(), &["your bound on the largest delay", "refute a claim of yours: 1"]);
}
