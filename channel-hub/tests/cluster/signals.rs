//! Which signals end a run, in the hub and in the simulator.

use rustix::process::Signal;

use crate::faults::{ENDLESS, assert_whole};
use crate::harness::{Folder, Process, program};
use crate::json::Peer;
use crate::same_bytes::FILES;

const PROGRAMS: [(&str, &str); 2] = [("channel-hub", "--spawn"), ("channel-lab", "sim")];

/// An endless run that is under way, started by way of `wrapper`.
fn under(folder: &Folder, wrapper: &str, (name, mode): (&str, &str)) -> Process {
    let arguments =
        format!("{wrapper} '{}' {mode} {ENDLESS} {FILES} --json", program(name).display());
    let run = Process::start(&mut folder.command("env", &arguments));
    folder.await_rounds("trace.jsonl");
    run
}

#[test]
#[cfg(target_os = "linux")]
fn a_hangup_ends_a_run_with_whole_files() {
    for program in PROGRAMS {
        let folder = Folder::new();
        // The tests themselves may run under nohup.
        let run = under(&folder, "--default-signal=HUP", program);
        run.signal(Signal::HUP);
        let run = run.finish().expect(130, &["interrupted by a signal"]);
        assert_eq!(assert_whole(&folder, &run)["verdict"], "interrupted");
    }
}

#[test]
fn under_nohup_a_hangup_is_ignored() {
    for program in PROGRAMS {
        let folder = Folder::new();
        let run = under(&folder, "nohup", program);
        run.signal(Signal::HUP);
        // Far more than a run writes between a signal and its end.
        folder.await_bytes("trace.jsonl", if program.1 == "sim" { 4_000_000 } else { 200_000 });
        run.signal(Signal::TERM);
        run.finish().expect(130, &["interrupted by a signal"]);
    }
}

/// Each round here takes milliseconds, and the hub waits for nobody. One that looked for a signal
/// only after so many rounds, however much work they were, would play thousands more.
#[test]
fn an_interrupt_is_heeded_whatever_the_stations_have_planned() {
    let folder = Folder::new();
    let (hub, address) = folder.hub("--algorithm own --class general --stations 3 --rounds 1e12");
    let mut peers = [(); 3].map(|()| Peer::new(&address));
    for peer in &mut peers {
        peer.say(r#"{"type":"hello","version":1}"#);
    }
    for peer in &mut peers {
        peer.hear();
        peer.hear();
    }
    let [busy, idle @ ..] = &mut peers;
    for peer in idle {
        peer.say(r#"{"type":"plan"}"#);
    }
    // No two have the same slots, or they would be one piece of work.
    let step =
        |run| format!(r#"{{"step":"listen","slots":{{"start":0,"run":{run},"period":999999}}}}"#);
    for chunk in 1..=10 {
        let steps = Vec::from_iter((chunk * 10_000..(chunk + 1) * 10_000).map(step)).join(",");
        busy.say(&format!(r#"{{"type":"plan","steps":[{steps}],"more":true}}"#));
    }
    busy.say(r#"{"type":"plan","steps":[{"step":"wake","round":2}],"idle_until":1000000}"#);
    assert!(busy.hear().contains(r#""call":"before","round":2"#));
    hub.signal(Signal::INT);
    let summary = hub.finish().expect(130, &[]).json();
    assert!(summary["rounds_completed"].as_u64().unwrap() < 2000, "{summary}");
}
