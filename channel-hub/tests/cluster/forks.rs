//! The lab forks Python stations, and nothing but its speed shows that. Behind `env` a station is
//! started anew, which is what the forks are compared with.

use std::collections::HashSet;
use std::fs;

use rustix::process::Signal;
use serde_json::Value;

use crate::harness::{Folder, eventually, workspace};
use crate::python::python_folder;

/// A folder with witness.py.
fn witness_folder() -> Folder {
    let mut folder = python_folder();
    folder.set("PYTHONHASHSEED", "random");
    folder.write("witness.py", include_str!("witness.py")).write("s.toml", "stations = 3\ncap = 3");
    folder
}

fn sweep_line(command: &str, flags: &str) -> String {
    format!("sweep s.toml --station-command '{command}' --rounds 60 --out out --fresh {flags}")
}

/// Sweeps over four seeds, and returns the results with the note of each station's process.
fn sweep(folder: &Folder, command: &str, threads: u32) -> (String, Vec<Value>) {
    folder.write("notes.jsonl", "").write("s.toml", "stations = 3\ncap = 3\nseed = [1, 2, 3, 4]");
    let line = sweep_line(command, &format!("--algorithm own --threads {threads}"));
    folder.start("channel-lab", &line).finish().expect(0, &[]);
    let notes = folder.read("notes.jsonl");
    let notes = Vec::from_iter(notes.lines().map(|note| serde_json::from_str(note).unwrap()));
    assert_eq!(notes.len(), 12);
    (folder.column("out/results.csv", "mean_delay").join(" "), notes)
}

fn distinct(notes: &[Value], key: &str) -> HashSet<String> {
    notes.iter().map(|note| note[key].to_string()).collect()
}

fn are_forks(notes: &[Value]) -> bool {
    !distinct(notes, "parent").iter().any(|parent| parent.contains("channel-hub"))
}

#[test]
#[ignore = "needs python3"]
fn a_fork_finds_what_a_new_process_does_and_nothing_of_another_run() {
    let folder = witness_folder();
    for (command, threads) in [("python3 witness.py --wait 50", 1), ("python3 -B -m witness", 3)] {
        let (results, notes) = sweep(&folder, command, threads);
        let (expected, expected_notes) = sweep(&folder, &format!("env {command}"), 2);
        assert!(are_forks(&notes) && !are_forks(&expected_notes), "{notes:?}");
        assert_eq!(distinct(&notes, "parent").len(), 6, "one for each station and later run");
        assert!(distinct(&notes, "hash").len() > 6, "a station's seed of hash varies");
        assert_eq!(distinct(&notes, "chance").len(), 12);
        assert_eq!(distinct(&notes, "found"), distinct(&expected_notes, "found"));
        assert_eq!(results, expected);
    }
}

#[test]
#[ignore = "needs python3"]
fn a_station_that_a_fork_would_not_suit_is_started_anew() {
    let older = fs::read(workspace().join("tests/released/python-8096c39/channel.py")).unwrap();
    let thread = "import threading, time\nthreading.Thread(target=time.sleep, args=[9], daemon=True).start()";
    for (file, content) in [
        ("channel.py", &older[..]),
        ("runpy.py", b"raise SystemExit('only a fork server imports this')"),
        ("sitecustomize.py", thread.as_bytes()),
    ] {
        let mut folder = witness_folder();
        if file == "sitecustomize.py" {
            let path = format!(".:{}", workspace().join("examples/python").display());
            folder.set("PYTHONPATH", &path);
        }
        let (_, notes) = sweep(folder.write(file, content), "python3 witness.py", 1);
        let parents = distinct(&notes, "parent");
        assert!(parents.iter().all(|parent| parent.contains("channel-hub")), "{file}: {parents:?}");
    }
}

#[test]
#[ignore = "needs python3"]
fn a_fork_does_what_its_station_has_left_for_the_exit() {
    for left in [
        "file = open('notes', 'a'); file.write('x')",
        "atexit.register(note)",
        "threading.Thread(target=lambda: threading.main_thread().join() or note()).start()",
        "kept = type('Kept', (), {'__del__': note})()",
    ] {
        let station = format!(
            "import atexit, threading, channel\n\
             def note(*_, open=open):\n    with open('notes', 'a') as file: file.write('x')\n\
             {left}\nchannel.main(lambda radio: None)"
        );
        let folder = witness_folder();
        let line = sweep_line("python3 leaves.py", "--algorithm own");
        folder.write("leaves.py", station).start("channel-lab", &line).finish().expect(0, &[]);
        assert_eq!(folder.read("notes"), "xxx", "{left}");
    }
}

#[test]
#[ignore = "needs python3"]
fn each_run_has_the_code_that_is_there_as_it_starts() {
    for edited in ["own", "channel"] {
        let station = format!(
            "import sys, channel, own\n\
             def edit(radio):\n    \
                 if radio.name == 0: print('print(end=\"x\", file=open(\"notes\", \"a\"))', \
                                           file=open('{edited}.py', 'a'))\n\
             channel.main(edit)"
        );
        let folder = python_folder();
        let client = fs::read(workspace().join("examples/python/channel.py")).unwrap();
        folder.write("channel.py", client).write("own.py", "").write("edits.py", station);
        folder.write("s.toml", "stations = 3\ncap = 3\nseed = [1, 2, 3]");
        let line = sweep_line("python3 edits.py", "--algorithm own --threads 1");
        folder.start("channel-lab", &line).finish().expect(0, &[]);
        // Three stations each find one added line in the second run, and two in the third.
        assert_eq!(folder.read("notes").len(), 3 + 6, "{edited}");
    }
}

/// What `check` says of a station that fails: the lines about station 1, and the exit status.
fn failure(folder: &Folder, command: &str, flags: &str) -> (Vec<String>, Option<i32>) {
    let line = format!("check --sizes 3 --cap 3 --station-command '{command}' {flags}");
    let run = folder.start("channel-lab", &line).finish();
    let said = run.stdout + &run.stderr;
    let lines = said.lines().filter(|line| line.contains("station 1"));
    (lines.map(String::from).collect(), run.status)
}

#[test]
#[ignore = "needs python3"]
fn a_fork_fails_in_the_words_of_a_new_process() {
    let folder = witness_folder();
    let early = "import sys, channel\nif sys.argv[-1] == '1':\n    exec('(')\nchannel.main(print)";
    folder.write("early.py", early);
    for (command, flags, told) in [
        ("python3 witness.py", "--algorithm raises", "[station 1] ZeroDivisionError"),
        ("python3 -m witness", "--algorithm raises", "[station 1] about to fail"),
        ("python3 witness.py", "--algorithm exits", "it ended (exit status: 7)"),
        ("python3 witness.py", "--algorithm faults", "it ended (signal: 11"),
        ("python3 witness.py", "--algorithm is-killed", "it ended (signal: 9"),
        ("python3 witness.py", "--algorithm hangs --timeout 3", "has been silent for 3 s"),
        ("python3 ./early.py", "", "ended before the run began (exit status: 1)"),
    ] {
        let forked = failure(&folder, command, flags);
        assert!(forked.0.iter().any(|line| line.contains(told)), "no {told:?} in {forked:#?}");
        assert_eq!(forked, failure(&folder, &format!("env {command}"), flags));
    }
}

#[test]
#[ignore = "needs python3"]
fn check_sees_that_the_order_of_a_set_differs_between_processes() {
    let mut folder = python_folder();
    folder.set("PYTHONHASHSEED", "random");
    let station = "from channel import main\n\
                   main(lambda radio: radio.send(radio.name, control=[abs(hash('a'))]))";
    let line = "check --sizes 3 --rounds 100 --station-command 'python3 hashed.py'";
    let run = folder.write("hashed.py", station).start("channel-lab", line).finish().expect(1, &[]);
    assert!(run.stdout.contains("two runs differ from round 0 on"), "{}", run.stdout);
}

/// Waits until the processes that witness.py has noted are gone.
fn expect_all_to_end(folder: &Folder) {
    for pid in folder.read("pids").lines() {
        // A zombie has no command line.
        let command = || fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
        eventually("the process is gone", || command().is_empty());
    }
}

#[test]
#[ignore = "needs python3"]
fn a_lab_that_is_interrupted_or_killed_leaves_no_server_and_no_fork() {
    // A test that runs in the background inherits an ignored SIGINT, so SIGTERM stands for that.
    for signal in [Signal::TERM, Signal::KILL] {
        let folder = witness_folder();
        let line = sweep_line("python3 witness.py", "--algorithm hangs --timeout 0");
        let lab = folder.write("pids", "").start("channel-lab", &line);
        eventually("all stations run", || folder.read("pids").lines().count() == 6);
        lab.signal(signal);
        expect_all_to_end(&folder);
    }
}

#[test]
#[ignore = "needs python3"]
fn a_fork_ends_with_its_stand_in_and_the_servers_end_with_the_lab() {
    let folder = witness_folder();
    let line =
        "check --sizes 3 --cap 3 --station-command 'python3 witness.py' --algorithm orphaned";
    let run = folder.start("channel-lab", &format!("{line} --timeout 0")).finish();
    assert!(run.stdout.contains("it ended (signal: 9"), "{run:#?}");
    expect_all_to_end(&folder);
}
