//! Nothing leaks: what is injected into a station that is off changes no byte sent to anybody,
//! until that station is next on.

use channel_engine::{Driver, Next, RoundRecord, Rules};
use channel_model::protocol::{Call, Plan};
use channel_model::{Name, Random, Round};
use channel_traffic::Listed;
use channel_wire::{ToStation, encode_value};

use crate::harness::{Rounds, on_rounds, rules, traffic};

/// Keeps each frame, with its addressee and its call.
#[derive(Default)]
struct Tap {
    frames: Vec<(Name, Call, Vec<u8>)>,
}

impl Tap {
    /// The frames that were sent before `end` began.
    fn until(&self, end: Round) -> impl Iterator<Item = &(Name, Call, Vec<u8>)> {
        self.frames.iter().take_while(move |(_, call, _)| match call {
            Call::Before(round) | Call::After(round) | Call::End(round) => *round < end,
            Call::Start(_) | Call::News => true,
        })
    }

    fn keep(&mut self, to: Name, call: Call, frame: &ToStation) {
        let mut bytes = Vec::new();
        encode_value(frame, &mut bytes).unwrap();
        self.frames.push((to, call, bytes));
    }
}

fn tapped(rules: &Rules, packets: &[(u64, u64, u64)]) -> (Tap, Vec<RoundRecord>) {
    let (mut tap, mut programs) = (Tap::default(), Vec::new());
    for name in Name::all(rules.stations) {
        let setup = rules.welcome(name, Round(0));
        programs.push(channel_algorithms::start(setup.clone()));
        tap.keep(name, Call::Start(Round(0)), &ToStation::Welcome(setup));
    }
    let (traffic, mut rounds, mut plan) = (traffic(packets), Rounds::default(), Plan::default());
    let mut traffic = Listed(&traffic);
    let mut driver = Driver::new(rules, &mut traffic, &mut rounds).unwrap();
    loop {
        match driver.poll(Round::NEVER) {
            Next::Call(name) => {
                let report = driver.engine.report(name);
                tap.keep(name, report.call, &ToStation::Report(report.clone()));
                programs[name.index()].tell(report);
            }
            Next::Plan(name) => {
                programs[name.index()].answer(&mut plan);
                driver.engine.take_plan(&mut plan);
            }
            Next::Account(name) => driver.engine.take_account(programs[name.index()].account()),
            Next::Restart(_) => unreachable!("nobody reboots"),
            Next::Played | Next::Limit | Next::Pause => {}
            Next::Done => break,
        }
    }
    assert_eq!(driver.engine.finish().failure, None);
    (tap, rounds.0)
}

#[test]
fn injections_into_a_sleeper_change_no_byte_until_it_wakes() {
    let mut random = Random::new(3, 0);
    for algorithm in channel_algorithms::names() {
        let rules = rules(&format!("algorithm={algorithm} stations=7 rounds=1500 rate=1 burst=9"));
        let mut packets = Vec::new();
        for round in (0..1500).step_by(2) {
            let source = Name::new(random.below(7));
            packets.push((round, source.number(), source.other(random.below(6)).number()));
        }
        let (before, rounds) = tapped(&rules, &packets);

        for sleeper in 1..7 {
            // Its longest sleep, from the last round in which it is on.
            let on = on_rounds(&rounds, sleeper);
            let sleeps =
                on.windows(2).map(|pair| (pair[0], pair[1])).filter(|(_, wakes)| *wakes < 1000);
            let (sleeps, wakes) = sleeps.max_by_key(|(sleeps, wakes)| wakes - sleeps).unwrap();
            let mut changed = packets.clone();
            changed.retain(|&(round, source, _)| {
                source != u64::from(sleeper) || !(sleeps..wakes).contains(&round)
            });
            changed.extend([(sleeps, sleeper.into(), 0); 3]);
            changed.sort_by_key(|packet| packet.0);
            let (after, _) = tapped(&rules, &changed);

            let case = format!("{algorithm}: station {sleeper} sleeps from {sleeps} to {wakes}");
            assert!(before.until(Round(wakes)).eq(after.until(Round(wakes))), "{case}");
            assert!(before.frames != after.frames, "{case}, and never learns");
        }
    }
}

#[test]
fn stations_get_seeds_of_their_own_and_fresh_ones_after_a_reboot() {
    let rules = rules("stations=50 seed=5");
    let starts = Name::all(50).flat_map(|name| [0, 1, 7].map(|round| (name, Round(round))));
    let seeds: std::collections::BTreeSet<_> =
        starts.map(|(name, round)| rules.welcome(name, round).seed).collect();
    assert!(seeds.len() == 150 && seeds.iter().all(|seed| (1 << 32..1 << 53).contains(seed)));
}
