//! Paths and counts, as people type them.

use serde_json::Value;

use crate::harness::{Scratch, assert_has};

#[test]
fn a_dash_is_stdout_and_the_summary_moves_to_stderr() {
    let folder = Scratch::new();
    let [summary, _] =
        folder.shell("$lab sim --rounds 900 --json --packets packets --trace trace", 0);
    for output in ["packets", "trace"] {
        let [stdout, stderr] =
            folder.shell(&format!("$lab sim --rounds 900 --json --{output} -"), 0);
        assert!(stdout == folder.read(output) && stderr.ends_with(&summary), "{stderr}");
    }
    folder.write("log", "kept\n").shell("$lab sim --rounds 900 --packets - >>log", 0);
    assert_eq!(folder.read("log"), "kept\n".to_string() + &folder.read("packets"));
    for second in ["--trace -", "--report -", "--trace /dev/stdout"] {
        let [stdout, stderr] = folder.shell(&format!("$lab sim --packets - {second}"), 2);
        assert!(stdout.is_empty() && stderr.contains("another output has stdout"), "{stderr}");
    }
    assert!(!folder.path("-").exists());
}

#[test]
fn a_tilde_is_home_and_a_count_may_have_an_exponent() {
    let folder = Scratch::new();
    folder
        .write("t.csv", "round,source,destination\n0,1,2\n")
        .write("s.toml", "[adversary]\nreplay = '~/t.csv'");
    for command in [
        "sim '~/s.toml' --rounds 1e3 --trace=~/trace --report=~/page --report-from 1e2 --report-to 2e2",
        "audit '~/trace'",
        "timeline '~/trace' --from 1e1 --to 2e1",
        "report '~/trace' --out=~/again --svg=~/svg --from 1e2 --to 2e2",
        "sweep '~/s.toml' --out=~/out --threads 1e1",
        "attack --rounds 1e2 --budget 1e3 --out=~/found",
    ] {
        folder.shell(&format!("mkdir -p sub; cd sub; $lab {command}"), 0);
    }
    assert!(folder.read("page") == folder.read("again") && folder.path("found").exists());
    assert_eq!(folder.path("sub").read_dir().unwrap().count(), 0);
}

#[test]
fn a_printed_command_works_for_a_file_that_looks_like_a_flag() {
    let folder = Scratch::new();
    let [found, _] = folder.shell("$lab attack --rounds 100 --budget 1000 --json --out=-x.csv", 0);
    let found: Value = found.parse().unwrap();
    let attacked = found["command"].as_str().unwrap().replace("channel-hub --spawn", "$lab sim");
    let swept =
        folder.sweep("[adversary]\nreplay = '-x.csv'")[0]["command"].replace("channel-lab", "$lab");
    for command in [attacked, swept] {
        assert_has(&folder.shell(&command, 0)[0], &["traffic  -x.csv"]);
    }
}

#[test]
fn a_printed_command_works_in_bash_for_any_file_name() {
    let folder = Scratch::new();
    folder.write("s.toml", "algorithm = 'tdma'");
    for name in ["{a,b}", "a\tb", "it's $x"] {
        let quoted = channel_run::shell::command_line([name]);
        let attack = format!("$lab attack s.toml --rounds 99 --budget 999 --json --out {quoted}");
        let found: Value = folder.shell(&attack, 0)[0].parse().unwrap();
        let attacked =
            found["command"].as_str().unwrap().replace("channel-hub --spawn", "$lab sim");
        folder.shell(&format!("$lab sweep s.toml --out out --fresh --replay {quoted}"), 0);
        let swept = folder.rows("out/results.csv")[0]["command"].replace("channel-lab", "$lab");
        for command in [attacked, swept] {
            let summary: Value = folder.shell(&format!("{command} --json"), 0)[0].parse().unwrap();
            assert_eq!(summary["replay"]["name"], name, "{command}");
        }
    }
}
