//! No slip on a command line loses a file: an output replaces only its own kind, and a run that never
//! starts changes nothing.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::PathBuf;

use rustix::process::Signal;

use crate::harness::{Finished, Folder, Process, program, workspace};

const ALL_FILES: &str = "--packets p.csv --trace t.jsonl --pcap c.pcapng --report r.html";

/// Every flag that writes a file: its command, that file's name, and a file of its kind that a
/// release has written. The file is always in the folder `out`.
const OUTPUTS: [(&str, &str, &str); 10] = [
    ("channel-lab sim --rounds 99 --packets out/a.csv", "a.csv", "outputs/packets.csv"),
    ("channel-lab sim --rounds 99 --trace out/a.toml", "a.toml", "traces/note.jsonl"),
    ("channel-lab sim --rounds 99 --pcap out/a.pcap", "a.pcap", "outputs/capture.pcapng"),
    ("channel-lab sim --rounds 99 --report out/a.html", "a.html", "outputs/page.html"),
    ("channel-hub --spawn --rounds 99 --packets out/a.py", "a.py", "outputs/packets.csv"),
    ("channel-hub --spawn --rounds 99 --trace out/a", "a", "traces/live.jsonl"),
    ("channel-hub --spawn --rounds 99 --pcap out/a", "a", "outputs/capture.pcapng"),
    ("channel-hub --spawn --rounds 99 --report out/a", "a", "outputs/page.html"),
    ("channel-lab report trace --out out/a.HTM", "a.HTM", "outputs/page.html"),
    ("channel-lab report trace --svg out", "rounds.svg", "outputs/rounds.svg"),
];

/// Files of a user's own, each as near to one of our kinds as such files come.
const USERS_FILES: [&[u8]; 7] = [
    b"\\documentclass{book}\n",
    b"round,source,destination\n0,1,2\n",
    b"id,source,destination,injected,delivered,hops,my_remark\n0,1,2,0,3,1,odd\n",
    b"{\"format\":1,\"version\":\"0.1.0\",\"algorithm\":\"orchestra\"}\n",
    b"<!doctype html>\n<html lang=\"en\">\n<title>My thesis</title>\n",
    b"<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"9\" height=\"9\"/>\n",
    b"\n\r\r\n\x1c\0\0\0\x4d\x3c\x2b\x1a\x01\0\0\0\xff\xff\xff\xff\xff\xff\xff\xff\x1c\0\0\0",
];

fn released(name: &str) -> Vec<u8> {
    fs::read(workspace().join("tests/released").join(name)).unwrap()
}

fn run(folder: &Folder, command: &str) -> Finished {
    let (name, arguments) = command.split_once(' ').unwrap();
    folder.start(name, arguments).finish()
}

/// Runs a line of shell, in which `$0` is `channel-lab`.
fn shell(folder: &Folder, line: &str) -> Finished {
    Process::start(folder.command("sh", "-c").arg(line).arg(program("channel-lab"))).finish()
}

/// Everything under `folder`, with the content of what is a file.
fn contents(folder: &Folder) -> BTreeMap<PathBuf, Option<Vec<u8>>> {
    let mut found = BTreeMap::new();
    let mut unread = vec![folder.path("")];
    while let Some(path) = unread.pop() {
        unread.extend(path.read_dir().into_iter().flatten().map(|entry| entry.unwrap().path()));
        found.insert(path.clone(), fs::read(path).ok());
    }
    found
}

/// Asserts that `act` leaves all in `folder` as it was.
#[track_caller]
fn changing_nothing(folder: &Folder, act: impl FnOnce() -> Finished) -> Finished {
    let before = contents(folder);
    let finished = act();
    assert!(contents(folder) == before, "files have changed: {finished:#?}");
    finished
}

/// A folder with the inputs of the [`OUTPUTS`], and with `content` as the file `name` in `out`.
fn folder_with(name: &str, content: &[u8]) -> Folder {
    let folder = Folder::new();
    fs::create_dir(folder.path("out")).unwrap();
    folder.write("trace", released("traces/note.jsonl")).write(&format!("out/{name}"), content);
    folder
}

#[test]
fn an_output_refuses_a_users_file_and_our_other_kinds_unless_it_is_forced() {
    for (command, name, own_kind) in OUTPUTS {
        let is_alike = |other: &str| other.rsplit('.').next() == own_kind.rsplit('.').next();
        let other_kinds = OUTPUTS.iter().map(|output| output.2).filter(|other| !is_alike(other));
        let path = format!("out/{name}");
        for content in USERS_FILES.map(Vec::from).into_iter().chain(other_kinds.map(released)) {
            let folder = folder_with(name, &content);
            changing_nothing(&folder, || run(&folder, command)).expect(2, &[&path, "--force"]);
        }
        let folder = folder_with(name, USERS_FILES[0]);
        run(&folder, &format!("{command} --force")).expect(0, &[]);
        assert!(fs::read(folder.path(&path)).unwrap() != USERS_FILES[0], "{command}");
    }
}

#[test]
fn an_output_replaces_an_empty_file_and_its_own_kind_from_any_release() {
    for (command, name, own_kind) in OUTPUTS {
        let written = [Vec::new(), released(own_kind)].map(|earlier| {
            let folder = folder_with(name, &earlier);
            run(&folder, command).expect(0, &[]);
            run(&folder, command).expect(0, &[]);
            fs::read(folder.path(&format!("out/{name}"))).unwrap()
        });
        assert!(written[0] == written[1] && !written[0].is_empty(), "{command}");
    }
}

#[test]
fn the_files_of_a_run_that_drops_packets_or_delivers_none_are_our_own_too() {
    let folder = Folder::new();
    for flags in ["--algorithm tdma --queue-capacity 1 --rounds 99", "--rounds 1", "--rounds 99"] {
        folder.sim(&format!("{flags} {ALL_FILES}")).expect(0, &[]);
    }
}

#[test]
fn a_page_goes_only_to_a_name_that_suits_it() {
    let folder = folder_with("thesis.tex", USERS_FILES[0]);
    for command in [
        "channel-lab report trace --out t.tex --svg new",
        "channel-lab report trace --out t.svg --force",
        "channel-lab sim --report out/thesis.tex --force",
        "channel-hub --spawn --report t.pdf",
    ] {
        changing_nothing(&folder, || run(&folder, command)).expect(2, &["ends in .html"]);
    }
    run(&folder, "channel-lab report trace --out new/a.html --svg new").expect(0, &[]);
}

#[test]
fn links_hide_neither_a_users_file_nor_an_input_nor_another_output() {
    let folder = folder_with("thesis", USERS_FILES[0]);
    symlink("out/thesis", folder.path("soft")).unwrap();
    symlink("out/missing", folder.path("dangling")).unwrap();
    symlink("out", folder.path("same")).unwrap();
    symlink("circle", folder.path("circle")).unwrap();
    fs::hard_link(folder.path("trace"), folder.path("hard")).unwrap();
    for (flags, phrase) in [
        ("--trace soft", "--trace soft: this file exists"),
        ("--replay trace --trace hard --force", "--trace hard: this is an input"),
        ("--replay trace --trace ./trace", "this is an input"),
        ("--packets new --trace ./new --force", "--packets writes this file too"),
        ("--packets out/new --trace same/new", "--packets writes this file too"),
        ("--packets dangling --report out/missing", "--packets writes this file too"),
        ("--packets dangling --trace no/t", "no such folder"),
        ("--trace circle", "cannot write it"),
        ("--trace new/", "cannot write it"),
    ] {
        changing_nothing(&folder, || folder.sim(flags)).expect(2, &[phrase]);
    }
    folder.sim("--rounds 99 --report dangling").expect(0, &[]);
    assert!(folder.path("dangling").is_symlink() && folder.read("out/missing").contains("<svg"));
}

#[test]
fn pipes_and_devices_are_allowed_and_a_redirection_loses_nothing() {
    let folder = Folder::new();
    folder.sim("--rounds 99 --packets p.csv --trace /dev/null --pcap /dev/null").expect(0, &[]);
    let packets = folder.read("p.csv");
    let piped = "mkfifo pipe; $0 sim --rounds 99 --packets pipe >/dev/null & cat pipe; wait $!";
    assert_eq!(shell(&folder, piped).expect(0, &[]).stdout, packets);
    folder.write("log", "kept\n");
    shell(&folder, "$0 sim --rounds 99 --packets /dev/stdout >>log").expect(0, &[]);
    assert!(folder.read("log").starts_with(&format!("kept\n{packets}orchestra")));
    shell(&folder, "$0 sim --packets p.csv >>p.csv").expect(2, &["stdout to this file"]);
    assert_eq!(folder.read("p.csv"), packets);
}

#[test]
fn a_pipe_gets_a_whole_trace_of_a_run_that_never_starts() {
    let folder = Folder::new();
    let hub = folder.start("channel-hub", "--timeout 0.05 --trace -").finish();
    folder.write("trace", hub.expect(3, &["did not join"]).stdout);
    let audit = folder.start("channel-lab", "audit trace --json").finish().expect(0, &[]);
    assert_eq!(audit.json()["failure"]["kind"], "not-joined");
}

#[test]
fn a_run_that_never_starts_changes_no_file_and_makes_none() {
    let with_results = Folder::new();
    with_results.sim(&format!("--rounds 99 {ALL_FILES}")).expect(0, &[]);
    for folder in [with_results, Folder::new()] {
        for command in [
            "channel-hub --station-command 'pyhton3 mine.py'",
            "channel-hub --station-command false",
            "channel-hub --listen 127.0.0.1:0 --timeout 0.05",
            "channel-lab sim --adversary-command 'pyhton3 mine.py'",
            "channel-lab sim --adversary-command false",
        ] {
            changing_nothing(&folder, || run(&folder, &format!("{command} {ALL_FILES}")))
                .expect(3, &["never started"]);
        }
        for signal in [Signal::INT, Signal::KILL] {
            changing_nothing(&folder, || {
                let (hub, _) = folder.hub(ALL_FILES);
                hub.signal(signal);
                hub.finish()
            });
        }
    }
}

#[test]
fn a_station_that_joins_and_fails_before_the_first_round_changes_no_file() {
    let folder = Folder::new();
    folder.sim(&format!("--rounds 99 {ALL_FILES}")).expect(0, &[]);
    let finished = changing_nothing(&folder, || {
        // The built-in station gives up when it is told of an algorithm that it does not have.
        let (hub, address) = folder.hub(&format!("--algorithm mine --class general {ALL_FILES}"));
        let _stations = [(); 8].map(|()| folder.station(&address, ""));
        hub.finish()
    });
    assert_eq!(finished.expect(3, &["never started"]).json()["failure"]["kind"], "station-gave-up");
}
