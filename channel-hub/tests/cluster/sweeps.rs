//! A sweep reuses no run of a user's station that might be stale, and gives all runs one traffic.

use rustix::process::Signal;

use crate::harness::{Finished, Folder, Process, eventually, program};

const FOUR_RUNS: &str =
    "algorithm = 'mine'\nstations = 3\ncap = 2\nrounds = 200\nseed = [1, 2, 3, 4]";
const OWN: &str = "--station-command 'sh own.sh' --threads 1";
const TABLE: &str = "round,source,destination\n0,1,2\n5,2,0\n9,0,1\n";

/// A folder with the station `own.sh`, which runs `first` and then the code that it imports.
fn with_station(first: &str) -> Folder {
    let folder = Folder::new();
    folder.write("s.toml", FOUR_RUNS).write("own.sh", format!("{first}\n. ./imported.sh\n"));
    let station = program("via-zero-station");
    folder.write("imported.sh", format!("exec '{}' \"$@\"\n", station.display()));
    folder
}

fn start(folder: &Folder, flags: &str) -> Process {
    folder.start("channel-lab", &format!("sweep s.toml --out out {OWN} {flags}"))
}

fn sweep(folder: &Folder, flags: &str) -> Finished {
    start(folder, flags).finish()
}

fn stored_runs(folder: &Folder) -> usize {
    folder.read("out/journal/shard-1-of-1.jsonl").lines().count()
}

/// Changes the imported code to a station that breaks the cap, as all three transmit at once.
fn break_imported_code(folder: &Folder) {
    let station = r#"exec 3<>"/dev/tcp/${2/://}"
        echo '{"type":"hello","version":1,"token":"'"$CHANNEL_TOKEN"'"}' >&3
        read -r welcome <&3; read -r report <&3
        echo '{"type":"plan","steps":[{"step":"transmit","round":0},{"step":"wake","round":9}]}' >&3
        read -r goodbye <&3"#;
    folder.write("rogue.sh", station).write("imported.sh", "exec bash rogue.sh \"$@\"");
}

#[test]
fn runs_of_a_station_are_reused_only_with_resume_and_never_after_its_file_changed() {
    let folder = with_station("");
    assert!(!sweep(&folder, "").expect(0, &["4 runs to make"]).stderr.contains("--resume"));
    sweep(&folder, "").expect(0, &["4 runs to make", "4 stored runs are made again", "--resume"]);
    sweep(&folder, "--resume").expect(0, &["0 runs to make"]);
    assert_eq!(stored_runs(&folder), 8);
    folder.write("own.sh", folder.read("own.sh") + "# edited\n");
    sweep(&folder, "--resume").expect(0, &["4 runs to make"]);
    sweep(&folder, "--fresh").expect(0, &["4 runs to make"]);
    assert_eq!(stored_runs(&folder), 4);
}

#[test]
fn an_edit_of_imported_code_changes_the_verdict() {
    let folder = with_station("");
    sweep(&folder, "").expect(0, &[]);
    break_imported_code(&folder);
    sweep(&folder, "").expect(1, &["4 runs had a violation"]);
}

#[test]
fn resume_takes_no_run_from_before_a_change_that_a_later_run_has_shown() {
    let folder = with_station("");
    sweep(&folder, "").expect(0, &[]);
    break_imported_code(&folder);
    sweep(&folder, "--shard 1/4").expect(0, &["1 runs to make"]);
    sweep(&folder, "--resume").expect(1, &["3 runs to make", "4 runs had a violation"]);
}

#[test]
fn the_shards_of_a_submission_combine_and_the_next_makes_its_own_runs() {
    for names in [["", ""], ["--submission a", "--submission b"]] {
        let folder = with_station("");
        let shard = |number, flags| sweep(&folder, &format!("--shard {number}/2 {flags}"));
        shard(1, names[0]).expect(0, &["2 runs to make"]);
        shard(2, names[0]).expect(0, &["2 runs to make"]);
        assert_eq!(folder.column("out/results.csv", "verdict"), ["ok"; 4]);

        break_imported_code(&folder);
        let said = shard(2, names[1]).expect(0, &["2 runs to make"]).stdout;
        assert!(said.starts_with("2 of 4 runs are done"), "{said}");
        assert!(!folder.path("out/results.csv").exists());
        shard(1, names[1]).expect(1, &["2 runs to make"]);
        assert_eq!(folder.column("out/results.csv", "verdict"), ["violation"; 4]);
    }
}

#[test]
fn a_named_submission_joins_no_other_and_goes_on_when_a_shard_is_requeued() {
    let folder = with_station("");
    sweep(&folder, "--shard 1/2 --submission a").expect(0, &[]);
    let said = sweep(&folder, "--shard 2/2 --submission b").expect(0, &[]).stdout;
    assert!(said.starts_with("2 of 4 runs are done") && said.contains("--resume"), "{said}");
    sweep(&folder, "--shard 2/2 --submission b").expect(0, &["0 runs to make"]);
    assert!(!folder.path("out/results.csv").exists());
}

#[test]
fn a_change_of_a_named_file_stops_the_sweep_and_its_run_is_not_stored() {
    let edit = "[ -s out/journal/shard-1-of-1.jsonl ] && echo '# edited' >>own.sh";
    let folder = with_station(edit);
    sweep(&folder, "").expect(3, &["own.sh has changed"]);
    assert_eq!(stored_runs(&folder), 1);

    let folder = with_station("echo '# edited' >>own.sh");
    let compare = "compare --stations 3 --rounds 200 --rate 0.1 --radio cc2650 --round-time 10ms";
    let compare = format!("{compare} --algorithm tdma {OWN}");
    folder.start("channel-lab", &compare).finish().expect(3, &["own.sh has changed"]);
}

#[test]
fn a_replay_that_is_swapped_meanwhile_changes_no_run() {
    let folder = with_station("cp other.csv t.csv");
    folder.write("other.csv", "round,source,destination\n0,1,2\n");
    let lab = |arguments: &str| {
        let arguments = format!("{arguments} --replay t.csv {OWN}");
        let ended = folder.write("t.csv", TABLE).start("channel-lab", &arguments).finish();
        assert_eq!(folder.read("t.csv"), folder.read("other.csv"));
        ended.expect(0, &[])
    };
    lab("sweep s.toml --out out");
    assert_eq!(folder.column("out/results.csv", "injected"), ["3"; 4]);
    assert!(folder.column("out/results.csv", "command")[3].ends_with("--replay t.csv"));

    // Only the table's last packet is still under way at the end.
    let radio = "--rounds 10 --drain 0 --radio cc2650 --algorithm tdma --seeds 2 --json";
    let compared = lab(&format!("compare {radio}")).json();
    let own = compared["rows"].as_array().unwrap().iter().find(|row| row["algorithm"] == "own");
    assert_eq!(own.unwrap()["delivered_share_low"], own.unwrap()["delivered_share_high"]);
    assert!(own.unwrap()["delivered_share"].as_f64() < Some(1.0));
    lab("attack --algorithm mine --rounds 50 --budget 200 --out found.csv");
}

#[test]
fn an_interrupt_leaves_no_temporary_file_and_a_running_sweep_keeps_another_out() {
    // The station stalls in the first run that the attack gives a replay.
    let mut folder = with_station(
        "grep -qa /dev/stdin /proc/$PPID/cmdline && { touch stalled; exec sleep 60; }",
    );
    std::fs::create_dir(folder.path("tmp")).unwrap();
    let tmp = folder.path("tmp");
    folder.set("TMPDIR", tmp.to_str().unwrap());
    folder.write("s.toml", format!("{FOUR_RUNS}\n[sweep]\nworst = 'attack'"));
    let running = start(&folder, "--shard 1/2");
    eventually("the attack has begun", || folder.path("stalled").exists());
    sweep(&folder, "--rounds 300 --shard 2/2 --submission b")
        .expect(2, &["a different sweep is running"]);
    running.signal(Signal::TERM);
    running.finish();
    assert_eq!(tmp.read_dir().unwrap().count(), 0);
}
