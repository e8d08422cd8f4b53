//! Which signals end a run, in the hub and in the simulator.

use rustix::process::Signal;

use crate::faults::{ENDLESS, assert_whole};
use crate::harness::{Folder, Process, program};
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
