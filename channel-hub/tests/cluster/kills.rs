//! With `--spawn --rejoin`, stations killed at random change no byte of the output.

use std::collections::HashSet;
use std::io::Read;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use rustix::process::{Pid, Signal, kill_process};

use crate::harness::{Folder, program};

/// The trace goes through the hub's buffer and a pipe, of 64 KiB each, so the run is never further
/// than this ahead of the test.
const LEAD: usize = 150_000;
const OUTPUTS: &str = "--json --trace /dev/stdout --packets packets.csv";

/// Runs `scenario` to its end while killing stations, and returns how many were replaced.
fn run_with_kills(scenario: &str, stations: u32, random: &mut ChaCha8Rng) -> usize {
    let folder = Folder::new();
    let simulate = |rounds: usize| {
        let arguments = format!("{scenario} --stations {stations} --rounds {rounds} {OUTPUTS}");
        (folder.sim(&arguments).expect(0, &[]).stdout, arguments, rounds)
    };
    // A run just long enough for the kills to fall in many of the hub's writes.
    let (mut expected, mut arguments, mut rounds) = simulate(1000);
    while expected.len() < 3 * LEAD {
        (expected, arguments, rounds) = simulate(rounds * (3 * LEAD + LEAD / 10) / expected.len());
    }
    let packets = folder.read("packets.csv");
    // A replacement must repeat the lost station's sentences too.
    assert!(!scenario.contains("count-hop") || expected.contains("tells the coordinator"));

    let station = program("station");
    folder.write("note-pid.sh", format!("echo $$ >$4.pid\nexec '{}' \"$@\"", station.display()));
    let rejoin = "--station-command 'sh note-pid.sh' --rejoin 60 --timeout 60";
    let mut hub = folder.start("channel-hub", &format!("{arguments} {rejoin}"));
    let (mut stdout, mut output, mut killed) = (hub.take_stdout(), Vec::new(), HashSet::new());
    let span = expected.len() - LEAD;
    loop {
        let bytes = 1 + random.next_u64() % (span as u64 / 8);
        let count = stdout.by_ref().take(bytes).read_to_end(&mut output).unwrap();
        if count == 0 || output.len() >= span {
            break;
        }
        // A process that was not killed before is still the hub's child, so its id is its own.
        let note = folder.read(&format!("{}.pid", random.next_u32() % stations));
        if let Some(pid) = note.trim().parse().ok().filter(|&pid| killed.insert(pid)) {
            kill_process(Pid::from_raw(pid).unwrap(), Signal::KILL).unwrap();
        }
    }
    stdout.read_to_end(&mut output).unwrap();
    let log = hub.finish().expect(0, &[]).stderr;
    assert!(output == expected.as_bytes(), "the trace or the summary differs: {arguments}");
    assert!(folder.read("packets.csv") == packets, "the packet list differs: {arguments}");
    let replaced = log.matches("is replaced").count();
    assert!(replaced > 0, "{arguments}: {log}");
    replaced
}

#[test]
fn a_hundred_kills_across_the_algorithms() {
    let (mut random, mut replaced) = (ChaCha8Rng::seed_from_u64(1), 0);
    while replaced < 100 {
        for algorithm in channel_algorithms::names() {
            replaced += run_with_kills(&format!("--algorithm {algorithm}"), 8, &mut random);
        }
    }
}

#[test]
fn kills_among_plans_and_reports_far_over_the_frame_limit() {
    let scenario = "--algorithm count-hop --pattern pair --burst 8000 --content-bytes 1000";
    run_with_kills(scenario, 3, &mut ChaCha8Rng::seed_from_u64(2));
}

#[test]
fn kills_among_provisional_steps_that_big_conductors_withdraw() {
    let scenario = "--algorithm orchestra --pattern moving --dwell 100 --rate 1 --burst 99";
    run_with_kills(scenario, 5, &mut ChaCha8Rng::seed_from_u64(3));
}
