//! Skipping the quiet rounds changes no result.

use std::collections::BTreeSet;

use channel_engine::{Observer, Outcome, Problem, RoundRecord, drive};
use channel_lab::sim::simulate;
use channel_model::{Listen, Program, Radio, Random, Record, Round, Slots, Then, Until};
use channel_traffic::Listed;

use crate::harness::{Scratch, number, rules, scenario};

/// Counts the rounds that it is shown, and keeps those that are not quiet.
struct Eventful {
    needs_quiet_rounds: bool,
    shown: u64,
    rounds: Vec<RoundRecord>,
}

impl Observer for Eventful {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        let RoundRecord { transmit, inject, reboot, drop, outcome, .. } = record;
        let events = transmit.len() + inject.len() + reboot.len() + drop.len();
        if events > 0 || *outcome != Outcome::Silent || self.shown == 0 {
            self.rounds.push(record.clone());
        }
        self.shown += 1;
        Ok(())
    }

    fn needs_quiet_rounds(&self) -> bool {
        self.needs_quiet_rounds
    }
}

const ALGORITHMS: &[&str] = &[
    "tdma",
    "tdma delivery=heard",
    "aloha",
    "tsch-minimal",
    "tsch-orchestra",
    "k-clique cap=4",
    "k-subsets cap=3",
    "k-subsets-rrw cap=3",
    "k-cycle cap=3",
    "k-star cap=3",
    "rrw",
    "rrw delivery=heard",
    "mbtf",
    "round-robin",
];
/// How many of the first algorithms can come back from a reboot.
const SURVIVE_REBOOTS: usize = 5;

/// Settings of which a run has one from each row, and whether rounds may be skipped with it.
const SETTINGS: &[&[(&str, bool)]] = &[
    &[("pattern=uniform", true), ("pattern=pair", true), ("pattern=sleeper", false)],
    &[("", true), ("peek=true", true)],
    &[("burst=20", true), ("arrivals=poisson", true), ("on=40 off=300", true)],
    &[
        ("", true),
        ("loss=0.2", true),
        ("loss=0.2 loss_burst=5", true),
        ("queue_capacity=2", true),
        ("jam_rate=0.1 jam=random collision_detection=true", false),
    ],
    &[
        ("", true),
        ("fault=kind=outage,station=1,at=100,for=300,every=700", true),
        ("fault=kind=reboot,station=2,at=901,for=50", true),
        ("fault=kind=reboot,station=0-1,at=1", true),
    ],
    &[
        ("", true),
        ("drain=500", true),
        ("profile=cc2650", true),
        ("profile=cc2650 drain=500", true),
    ],
];

#[test]
fn a_run_is_the_same_whether_or_not_its_quiet_rounds_are_skipped() {
    let mut random = Random::new(25, 0);
    let mut skipped_with = BTreeSet::new();
    for seed in 0..600 {
        let mut pick = |count: usize| random.below(count as u64) as usize;
        let chosen = Vec::from_iter(SETTINGS.iter().map(|row| row[pick(row.len())]));
        let reboots = chosen.iter().any(|setting| setting.0.contains("reboot"));
        let algorithm = ALGORITHMS[pick(if reboots { SURVIVE_REBOOTS } else { ALGORITHMS.len() })];
        let settings = format!(
            "algorithm={algorithm} stations={} rate=1/{} rounds={} seed={seed} {}",
            6 + 2 * pick(2),
            [3, 40, 500][pick(3)],
            1000 + pick(2000),
            Vec::from_iter(chosen.iter().map(|setting| setting.0)).join(" "),
        );
        let scenario = scenario(&settings);
        let [(whole, all), (skipping, few)] = [true, false].map(|needs_quiet_rounds| {
            let mut observer = Eventful { needs_quiet_rounds, shown: 0, rounds: Vec::new() };
            (simulate(&scenario, &mut observer), observer)
        });
        assert_eq!(whole.metrics, skipping.metrics, "{settings}");
        let json = [whole, skipping].map(|summary| serde_json::to_string(&summary).unwrap());
        assert_eq!(json[0], json[1], "{settings}");
        assert!(all.rounds == few.rounds, "{settings}");
        if few.shown < all.shown {
            skipped_with.extend(chosen);
        }
    }
    let skippable = SETTINGS.concat().into_iter().filter(|setting| setting.1);
    assert_eq!(skipped_with, BTreeSet::from_iter(skippable));
}

#[test]
fn files_and_sweeps_that_need_the_quiet_rounds_get_them() {
    let folder = Scratch::new();
    let run = "$lab sim --algorithm tdma --stations 5 --rounds 4000 --json";
    let [traced, _] = folder.shell(&format!("{run} --packets a.csv --pcap a.pcapng --trace t"), 0);
    let [skipped, _] = folder.shell(&format!("{run} --packets b.csv --pcap b.pcapng"), 0);
    assert_eq!(traced, skipped);
    folder.shell("cmp a.csv b.csv && cmp a.pcapng b.pcapng", 0);
    assert_eq!(folder.read("t").lines().count(), 4002);
    folder.shell(&format!("{run} --report a.html --trace u && {run} --report b.html"), 0);
    assert!(folder.read("a.html") == folder.read("b.html"));

    for (warm_up, energy) in [(0, 8000.0), (1000, 6000.0)] {
        let sweep = format!("algorithm = 'tdma'\nrounds = 4000\n[sweep]\nwarm_up = {warm_up}\n");
        assert_eq!(number(&Scratch::new().sweep(&sweep)[0], "energy"), energy);
    }
}

#[test]
fn a_step_within_a_schedule_ends_in_its_last_slot_although_that_is_quiet() {
    let rules = rules("algorithm=own stations=3 cap=3 rounds=1000");
    let station = async |radio: Radio| {
        radio.declare(10, Slots::span(Round(0), 5), Record::Nothing);
        let listen = Listen::on(Slots::every(Round(2), 10).before(Round(100)));
        assert_eq!(radio.wait(listen, Then::Report).await, Round(93));
        let listen = Listen::on(Slots::every(Round(103), 10).before(Round(200)));
        assert_eq!(radio.wait(listen.until(Until::Arrival), Then::Wake).await, Round(203));
        radio.signal(Round(203), &[]);
        Ok(())
    };
    let mut observer = Eventful { needs_quiet_rounds: false, shown: 0, rounds: Vec::new() };
    let start = &mut |setup| Program::new(setup, station);
    let ending = drive(&rules, &mut Listed(&[]), &mut observer as &mut dyn Observer, start, None);
    assert_eq!((ending.failure, ending.metrics.collisions), (None, 1));
    assert_eq!((observer.shown, ending.metrics.energy.total), (4, 1500));
}
