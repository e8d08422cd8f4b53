//! The verdicts of `check` on claims whose truth is known. A false claim hides beyond each thing that
//! the hunt varies.

use serde_json::{Value, json};

use crate::harness::{Scratch, assert_has, lab};

/// The row of the one claim, after a check that ends with `status`.
#[track_caller]
fn check(flags: &str, claim: &str, status: i32) -> Value {
    let results = lab(&format!("check --json --algorithm {flags} --claim '{claim}'"), status);
    results.parse::<Value>().unwrap()["claims"][0].take()
}

/// Asserts that the claim is refuted, by a command that has `phrase`. A bound's command must refute it again.
#[track_caller]
fn refuted(flags: &str, claim: &str, phrase: &str) {
    let row = check(flags, claim, 1);
    assert_eq!(row["verdict"], "fails", "{row:#}");
    let command = row["command"].as_str().unwrap();
    assert_has(command, &[phrase]);
    let status = i32::from(!claim.starts_with("stable"));
    Scratch::new().shell(&command.replacen("channel-lab", "$lab", 1), status);
}

#[track_caller]
fn holds(flags: &str, claim: &str) -> Value {
    let row = check(flags, claim, 0);
    assert_eq!(row["verdict"], "holds", "{row:#}");
    row
}

#[test]
fn a_bound_falls_to_traffic_that_feeds_the_sender() {
    refuted("rrw", "delay <= 3(n+beta)/(1-rho) for rho<1", "--pattern feed-sender");
}

#[test]
fn a_bound_falls_at_a_larger_size() {
    refuted("count-hop", "delay <= 16*(n+beta)/(1-rho) for rho<1", "--stations 8");
    let larger = "count-hop --burst 1 --budget 6e6";
    refuted(larger, "delay <= 64*(n+beta)/(1-rho) for rho<=1/2", "--stations 32");
    refuted("count-hop", "delay <= 1 for n>=8", "--stations 8");
    refuted("count-hop", "delay <= 1 for n>=11", "--stations 11");
    refuted("tdma --budget 8e6", "stable for rho <= 1/100", "--stations 1");
}

#[test]
fn a_bound_falls_at_a_higher_rate() {
    refuted("of-rrw", "delay <= 100*n for rho<1", "--rate 0.99 ");
    let row = check("of-rrw --sizes 3 --burst 1 --budget 2e6", "delay <= 1e4*n for rho<1", 5);
    assert_eq!(row["doubt"], json!({"kind": "still-rising", "with": "ρ"}));
}

#[test]
fn a_bound_falls_at_a_larger_burst() {
    refuted("tdma", "delay <= 11*n^2 for rho<=1/(n*(n-1))", "--burst 100 ");
    refuted("tdma", "delay <= 11*n^2 for rho<=1/(n*(n-1)) and beta <= 16", "--burst 16 ");
}

#[test]
fn a_bound_falls_where_the_worst_traffic_is_slow_to_start() {
    let claim = "delay <= 25(n+beta)/(1-rho) for rho < 1";
    refuted("mbtf --burst 1 --budget 5e6", claim, "--pattern feed-sender");
}

#[test]
fn a_bound_falls_at_a_burst_that_only_a_larger_size_allows() {
    refuted("dispatch --budget 5e6", "queue <= 20n for rho<1/2 and beta <= n^2", "--burst");
}

#[test]
fn a_bound_falls_at_another_cap() {
    refuted("k-star", "hops <= 1 for k >= 4", "--cap 4");
}

#[test]
fn a_slight_overload_is_found() {
    refuted("tdma", "stable for rho<1.1/(n*(n-1))", "--pattern");
}

#[test]
fn traffic_that_offers_less_than_its_rate_shields_no_claim() {
    for pacing in ["--arrivals poisson", "--on 10 --off 30"] {
        let flags = format!("tdma --sizes 4 --burst 1 --budget 3e6 {pacing}");
        refuted(&flags, "stable for rho<1.2/(n*(n-1))", "--pattern");
    }
}

#[test]
fn a_bound_falls_with_another_seed() {
    let claim = "delay <= 50 for rho<=1/20";
    refuted("aloha --sizes 4", claim, "--stations 4");
    let pinned = "aloha --sizes 4 --burst 1 --budget 2e6";
    assert_eq!(holds(pinned, "delay <= 500 for rho<=1/20")["tried"]["seeds"], json!([1, 2, 3, 4]));
    let pinned = holds(&format!("{pinned} --seed 7"), "delay <= 500 for rho<=1/20");
    assert_eq!(
        [&pinned["tried"]["seeds"], &pinned["tried"]["bursts"]],
        [&json!([7]), &json!(["1"])]
    );
}

#[test]
fn stability_falls_to_another_jammer() {
    let (flags, claim) = ("tdma --sizes 4 --jam-rate 1/11", "stable for rho<=1/16");
    refuted(flags, claim, "--jam messages");
    let row = holds(&format!("{flags} --jam greedy --budget 3e6"), claim);
    assert_eq!(row["tried"]["jammers"], json!(["greedy"]));
}

#[test]
fn without_patience_a_jammer_makes_the_queue_grow() {
    let flags = "of-rrw --delivery heard --jam-rate 1/4";
    refuted(flags, "stable for rho<=1/2", "--jam ");
}

#[test]
fn a_bound_under_jamming_falls_if_it_lacks_a_factor_or_a_condition() {
    let flags =
        "of-rrw --delivery heard --jam-rate 1/4 --sizes 4 --budget 4e6 --parameter patience=1";
    let theorem = "delay <= 2(n(patience+1)+beta+b)/(1-rho-lambda) for rho + lambda < 1";
    holds(&format!("{flags} --jam-burst 1"), theorem);
    holds(flags, &format!("{theorem} and patience >= floor(b/(1-lambda))"));
    refuted(flags, theorem, "--jam-burst 10");
    let nearly_enough = "stable for rho + lambda < 1 and patience >= b";
    refuted(&flags.replace("patience=1", "patience=3"), nearly_enough, "--jam-burst 3");
    refuted(&format!("{flags} --jam-burst 1"), &theorem.replace("<= 2", "<= "), "--jam-burst 1");
    // At b = 9/4 there can be three jams in a row.
    let one_short = format!("{theorem} and b/(1-lambda) <= patience+1");
    refuted(&flags.replace("patience=1", "patience=2"), &one_short, "--jam-burst 2.25");
    refuted(flags, "delay <= 5 for 20 <= b", "--jam-burst 20");

    let flags = "round-robin --jam-rate 1/100 --sizes 3 --budget 4e6";
    refuted(flags, "delay <= 2n(beta+20sqrt(b)) for rho <= 1/(2n)", "--jam-burst 1000");
    let unjammed = "check --algorithm round-robin --sizes 2 --budget 1e6";
    let said = lab(&format!("{unjammed} --claim 'delay <= n(beta+b)+1 for rho <= 1/n'"), 0);
    assert_has(&said, &["held without a jammer"]);
}

#[test]
fn stability_falls_to_a_jammer_that_saves_up() {
    // Six jams in a row take the token for a trip of 18 rounds, and come every 120 rounds.
    let flags = "of-rrw --delivery heard --parameter patience=5 --jam-rate 1/20 --sizes 3";
    let claim = "stable for rho <= 0.93";
    refuted(&format!("{flags} --jam-burst 6 --budget 2e7"), claim, "--jam bursts");
    holds(&format!("{flags} --jam-burst 6 --budget 4e6 --jam messages"), claim);
}

#[test]
fn a_packet_that_starves_below_the_claimed_rate_leaves_stability_undecided() {
    // A packet in every sixth round keeps the token, and the rest of the rate can pile up elsewhere.
    let flags = "rrw --delivery heard --parameter patience=5 --budget 2e6";
    let claim = "stable for rho <= 1/2";
    let row = check(&format!("{flags} --sizes 3"), claim, 1);
    assert_eq!([&row["verdict"], &row["doubt"]["kind"]], ["undecided", "starves"]);
    assert_eq!(check(&format!("{flags} --sizes 3"), "stable for rho < 1/6", 1)["verdict"], "holds");

    let attack = format!("$lab attack --algorithm {flags} --stations 3 --rate 1/2 --out w");
    let [said, _] = Scratch::new().shell(&format!("{attack} --claim '{claim}'"), 5);
    assert_has(&said, &["is undecided: no pattern queued over 46 packets, but the search queued"]);
    let patient = attack.replace("rrw", "of-rrw");
    Scratch::new().shell(&format!("{patient} --claim '{claim}'"), 0);

    let [row] = &Scratch::new().sweep(&format!(
        "algorithm = 'rrw'\nstations = 3\nclaim = '{claim}'\n[parameters]\npatience = 5\n\
         [adversary]\nrate = '1/2'\n[sweep]\nworst = 'patterns'"
    ))[..] else {
        panic!("the sweep has one row")
    };
    assert_eq!(row["claims_verdict"], "undecided");
    assert_has(&row["claims_worst"], &["starves"]);
}

#[test]
fn a_claim_that_holds_names_the_values_that_were_not_varied() {
    let flags = "--algorithm of-rrw --parameter patience=1 --jam-rate 1/4 --sizes 3 --budget 2e6";
    let claim = "delay <= 9n(patience+beta)/(1-lambda) for rho <= 1/4";
    let said = lab(&format!("check {flags} --claim '{claim}'"), 0);
    assert_has(&said, &["held with lambda = 0.25, patience = 1."]);
}

#[test]
fn a_budget_also_limits_the_search_for_faults() {
    let said = lab("check --algorithm adjust-window --budget 1e6", 5);
    assert_has(&said, &["| out of budget", "UNDECIDED: no fault was found before the --budget"]);
    assert_has(&lab("check --algorithm rrw --sizes 3 --budget 1e7", 0), &["repeated runs agree"]);

    // Beside a claim, a small budget must not hide that Orchestra starves a packet.
    let claimed = "check --algorithm orchestra --sizes 3 --budget 1000 --claim 'hops <= 1'";
    assert_has(&lab(claimed, 1), &["a packet was starved"]);
}

#[test]
fn twelve_oclock_is_stable_at_rate_1_though_a_packet_may_starve() {
    let results = lab("check --json --algorithm twelve-oclock --claim 'stable for rho <= 1'", 1);
    let results: Value = results.parse().unwrap();
    assert_eq!(results["claims"][0]["verdict"], "holds", "{results:#}");
    let sizes = results["sizes"].as_array().unwrap().iter();
    let mut findings = sizes.flat_map(|size| size["findings"].as_array().unwrap());
    assert!(findings.all(|finding| finding["kind"] == "starved"), "{results:#}");
}

#[test]
fn stability_falls_to_rare_losses() {
    let (flags, claim) = ("k-star --sizes 4 --loss 0.0001", "stable for rho <= 1/6");
    refuted(flags, claim, "--loss 0.0001");
    holds("tdma --sizes 3 --loss 0.001 --budget 4e6", "stable for rho <= 1/9");
    let row = check("tdma --sizes 3 --loss 0.0000001 --budget 2e6", "stable for rho <= 1/9", 5);
    assert_eq!(row["doubt"]["kind"], "out-of-budget");
}

/// What must hold with `budget`, which is a flag or empty.
fn theorems_hold(budget: &str) {
    for algorithm in ["count-hop", "dispatch", "rrw", "of-rrw"] {
        let row = holds(&format!("{algorithm} {budget}"), "stable for rho<=0.99");
        assert!(["0.9", "1"].contains(&row["tried"]["decided_up_to"].as_str().unwrap()), "{row:#}");
    }
    for (algorithm, claim) in [
        ("count-hop", "delay <= 2((n-1)(2n-1)+beta)/(1-rho) for rho < 1"),
        ("of-rrw", "delay <= 2(n+beta)/(1-rho) for rho < 1"),
        ("tdma", "delay <= beta*n(n-1)+1 for rho <= 1/(n(n-1))"),
    ] {
        let row = holds(&format!("{algorithm} {budget}"), claim);
        assert!(row["ratio"].as_f64() > Some(0.9), "{row:#}");
        assert!(row["tried"]["stations"].as_array().unwrap().len() > 4, "{row:#}");
    }
}

#[test]
fn theorems_hold_even_if_they_are_tight() {
    theorems_hold("--budget 6e6");
}

#[test]
#[ignore = "takes minutes"]
fn theorems_hold_with_the_default_budget() {
    theorems_hold("");
    for algorithm in ["mbtf", "orchestra"] {
        // A packet that starves at rate 1 is a finding, so the status says nothing of the claim.
        let flags = format!("--algorithm {algorithm} --sizes 40 --claim 'stable for rho<=1'");
        let [results, _] = Scratch::new().shell(&format!("$lab check {flags} --json || true"), 0);
        let row = &results.parse::<Value>().unwrap()["claims"][0];
        assert_ne!(row["verdict"], "fails", "{row:#}");
    }
}

#[test]
fn a_ratio_that_rises_in_step_leaves_a_bound_undecided() {
    let flags = "check --algorithm tdma --burst 1 --budget 2e6";
    let claim = "delay <= 200*n for rho <= 1/(n(n-1))";
    let text = lab(&format!("{flags} --claim '{claim}'"), 5);
    assert_has(&text, &[": rises |", "still rising with n", "ratio at n = 8, 16", "UNDECIDED"]);
    let text = lab(&format!("{flags} --claim '{claim} and n <= 20'"), 0);
    assert_has(&text, &["| 3 to 20: ", "| holds "]);
}

#[test]
fn a_ratio_that_rises_only_as_a_constant_fades_leaves_no_doubt() {
    let flags = "tdma --sizes 3 --budget 2e6";
    holds(flags, "delay <= 20000 + 12*beta for rho <= 1/6");
    let row = check(flags, "delay <= 200000 + 3*beta for rho <= 1/6", 5);
    assert_eq!(row["doubt"], json!({"kind": "still-rising", "with": "β"}));
}

#[test]
fn runs_that_are_cut_short_or_too_few_decide_nothing() {
    let claim = "delay <= 99*beta for rho <= 1/6";
    let row = check("tdma --sizes 3 --budget 1000", claim, 5);
    assert_eq!([&row["verdict"], &row["doubt"]["kind"]], ["undecided", "out-of-budget"]);
    // The queue limit is a finding too.
    let row = check("tdma --sizes 3 --queue-limit 5 --budget 1e6", claim, 1);
    assert_eq!([&row["verdict"], &row["doubt"]["kind"]], ["undecided", "cut-short"]);
}

#[test]
fn the_verdict_does_not_depend_on_the_threads_and_can_be_cited() {
    let folder = Scratch::new();
    let line = "$lab check --algorithm of-rrw --sizes 3,5 --budget 2e6 \
                --claim 'delay <= 3(n+beta)/(1-rho) for rho < 1' --latex t.tex --threads";
    let [text, _] = folder.shell(&format!("{line} 1"), 0);
    assert_has(&text, &["ratio at n = 3, 5: "]);
    assert_eq!(folder.shell(&format!("{line} 3"), 0)[0], text);
    assert_has(&folder.read("t.tex"), &[r"\begin{tabular}", "3 to 5", r"holds \\"]);
    folder.write("t.tex", &(folder.read("t.tex") + "My remark.\n")).shell(&format!("{line} 1"), 2);
    folder.shell("$lab verify --only tdma --budget 2e6 --latex v.tex", 0);
    assert_has(&folder.read("v.tex"), &[r"tdma & delay $\leq$"]);
}
