//! Worst-case curves: a sweep's maximum over patterns, seeds and attacks.

use channel_traffic::Pattern;
use serde_json::Value;

use crate::harness::{Scratch, assert_has, number, sim};

const RUNS: &str = "algorithm = 'dispatch'\nrounds = 3000\nseed = [1, 2]\n\
                    [adversary]\nrate = 0.5\nburst = [2, 20]\n[sweep]\n";

/// The `field` of the summary that a row's `worst_command` gives.
fn repeated(folder: &Scratch, command: &str, field: &str) -> f64 {
    let flags = &command[command.find("--algorithm").unwrap()..];
    let summary: Value = folder.shell(&format!("$lab sim {flags} --json"), 0)[0].parse().unwrap();
    summary[field].as_f64().unwrap()
}

#[test]
fn the_worst_is_the_maximum_over_patterns_and_seeds_and_an_attack_adds_to_it() {
    let folder = Scratch::new();
    let plain = folder.sweep(RUNS);
    let patterns = folder.sweep(&format!("{RUNS}worst = 'patterns'"));
    let all = Pattern::all().flat_map(|pattern| {
        let system = "algorithm=dispatch rounds=3000 rate=0.5 burst=20";
        [1, 2].map(|seed| sim(&format!("{system} pattern={pattern} seed={seed}")).0.max_wait)
    });
    let worst = all.max().unwrap() as f64;
    assert_eq!(number(&folder.rows("out/means.csv")[1], "worst_delay_max"), worst);
    assert_eq!(
        (&plain[3]["mean_delay"], &*plain[3]["worst_delay"]),
        (&patterns[3]["mean_delay"], "")
    );
    assert_has(
        &(folder.page(), folder.read("svg/mean_delay-by-burst.svg")).1,
        &["worst case found", "bound on the largest delay", &format!("worst found {worst}")],
    );

    let attacked = folder.sweep(&format!("{RUNS}worst = 'attack'\nbudget = 5e5"));
    let means = &folder.rows("out/means.csv")[1];
    assert!(worst < number(means, "worst_delay_max"));
    assert!(number(means, "worst_delay_max") <= number(means, "delay_bound"));
    for row in patterns.iter().chain(&attacked) {
        assert_eq!(
            repeated(&folder, &row["worst_command"], "max_wait"),
            number(row, "worst_delay")
        );
    }
    let row = &folder.sweep(&format!("{RUNS}worst = 'attack'\nbudget = 1e5\ngoal = 'queue'"))[3];
    assert_eq!(repeated(&folder, &row["worst_command"], "max_queue"), number(row, "worst_queue"));
}

#[test]
fn other_traffic_refutes_what_the_sweeps_own_does_not() {
    let (folder, file) = (
        Scratch::new(),
        "algorithm = 'tdma'\nstations = 4\nrounds = 20000\nclaim = 'stable for rho < 1/2'\n",
    );
    assert_eq!(folder.sweep(file)[0]["claims_verdict"], "holds");
    folder.write("s.toml", &format!("{file}[sweep]\nworst = 'patterns'"));
    assert_has(
        &folder.shell("$lab sweep s.toml --out out", 1)[1],
        &["refute a claim", "--pattern"],
    );
    let row = &folder.rows("out/results.csv")[0];
    assert_eq!([&row["stability"], &row["worst_stability"]], ["stable", "unstable"]);
}

#[test]
fn keys_that_do_not_go_together_are_refused() {
    for (keys, phrase) in [
        ("worst = 'patern'", "did you mean patterns?"),
        ("worst = 'attack'\nbisect = 2", "leave one out"),
        ("goal = 'queue'", "goes with worst"),
        ("worst = 'patterns'\nbudget = 9", "line 3: budget = 9: this goes with worst = \"attack\""),
    ] {
        let folder = Scratch::new();
        folder.write("s.toml", &format!("[sweep]\n{keys}"));
        assert_has(&folder.shell("$lab sweep s.toml --out out", 2)[1], &[phrase]);
    }
}
