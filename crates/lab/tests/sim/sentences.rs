//! Each sentence of the built-in algorithms is held against the run that it is about.

use std::collections::{BTreeMap, BTreeSet};

use channel_engine::RoundRecord;

use crate::harness::explained;

/// A packet's time in one station's queue.
struct Stay {
    station: u64,
    destination: u64,
    arrived: u64,
    left: u64,
    is_adopted: bool,
}

/// A run, as its rounds tell it.
struct Run {
    stations: u64,
    rounds: BTreeMap<u64, RoundRecord>,
    stays: Vec<Stay>,
    /// The first round of each phase, by its number.
    phases: BTreeMap<u64, u64>,
}

impl Run {
    fn new(stations: u64, rounds: Vec<RoundRecord>) -> Run {
        let mut stays = Vec::<Stay>::new();
        let mut latest_stay = BTreeMap::<u64, usize>::new();
        let mut phases = BTreeMap::new();
        for record in &rounds {
            let arrived = record.round.0;
            let mut arrivals =
                Vec::from_iter(record.inject.iter().map(|new| (new.0, new.1, new.2.number())));
            if let Some(id) = record.packet {
                let stay = &mut stays[latest_stay[&id]];
                stay.left = arrived;
                arrivals.extend(record.adopter.map(|adopter| (id, adopter, stay.destination)));
            }
            for (id, station, destination) in arrivals {
                let is_adopted = latest_stay.insert(id, stays.len()).is_some();
                let station = station.number();
                stays.push(Stay { station, destination, arrived, left: u64::MAX, is_adopted });
            }
            let labelled = record.stage.as_deref().filter(|stage| stage.starts_with("phase"));
            let announced = record.explain.iter().find(|said| said.1.contains("subsets of"));
            if let Some(text) = labelled.or(announced.map(|said| &said.1[..])) {
                phases.entry(numbers(text)[0]).or_insert(arrived);
            }
        }
        let rounds = rounds.into_iter().map(|record| (record.round.0, record)).collect();
        Run { stations, rounds, stays, phases }
    }

    fn is_on(&self, station: u64, round: u64) -> bool {
        self.rounds.get(&round).is_some_and(|it| it.on.iter().any(|on| on.number() == station))
    }

    fn sender(&self, round: u64) -> Option<u64> {
        Some(self.rounds.get(&round)?.transmit.first()?.number())
    }

    fn receiver(&self, round: u64) -> Option<u64> {
        Some(self.rounds.get(&round)?.delivered?.destination.number())
    }

    /// The rounds from `first` on in which the innermost stage `name` begins.
    fn starts(&self, first: u64, name: &str) -> impl Iterator<Item = u64> {
        let later = self.rounds.range(first..);
        let starts =
            later.filter(move |(_, it)| it.stage.as_ref().is_some_and(|it| it.ends_with(name)));
        starts.map(|(round, _)| *round)
    }
}

fn numbers(text: &str) -> Vec<u64> {
    text.split(|letter: char| !letter.is_ascii_digit()).flat_map(str::parse).collect()
}

/// Each range of rounds in a text, such as "round 5", "rounds 5 to 7" or "no round", after "in ".
fn ranges(text: &str) -> Vec<std::ops::Range<u64>> {
    let phrases = text.split(" in ").skip(1).map(|rest| rest.split(',').next().unwrap());
    let range = |phrase| match numbers(phrase)[..] {
        [first] => first..first + 1,
        [first, last] => first..last + 1,
        _ => 0..0,
    };
    phrases.map(range).collect()
}

/// One sentence in its run.
struct Said<'a> {
    run: &'a Run,
    round: u64,
    by: u64,
    text: &'a str,
    /// The numbers in the sentence.
    n: Vec<u64>,
}

impl Said<'_> {
    fn record(&self) -> &RoundRecord {
        &self.run.rounds[&self.round]
    }

    fn control(&self) -> &[u64] {
        &self.record().control
    }

    /// Whether the speaker transmits, and `listener` is on.
    fn tells(&self, listener: u64) -> bool {
        self.run.sender(self.round) == Some(self.by) && self.run.is_on(listener, self.round)
    }

    fn is_silent(&self) -> bool {
        self.record().transmit.is_empty()
    }

    fn held(&self, station: u64) -> impl Iterator<Item = &Stay> {
        let earlier = self.run.stays.iter().take_while(|stay| stay.arrived < self.round);
        earlier.filter(move |stay| stay.station == station && stay.left >= self.round)
    }

    fn phase_start(&self) -> u64 {
        *self.run.phases.values().rfind(|&&start| start <= self.round).unwrap()
    }

    /// How many packets `station` has from before this phase, for destinations that are `wanted`.
    fn old(&self, station: u64, wanted: impl Fn(u64) -> bool) -> u64 {
        let start = self.phase_start();
        self.held(station).filter(|it| it.arrived < start && wanted(it.destination)).count() as u64
    }

    /// The packet that the speaker sends.
    fn sent(&self) -> Option<&Stay> {
        self.held(self.by).find(|stay| stay.left == self.round)
    }

    fn delivers_to(&self, receiver: u64) -> bool {
        self.sent().is_some() && self.run.receiver(self.round) == Some(receiver)
    }

    fn delivers_old_to(&self, receiver: u64) -> bool {
        self.delivers_to(receiver) && self.sent().unwrap().arrived < self.phase_start()
    }

    /// The later rounds in which the same stations are on.
    fn groups_rounds(&self) -> impl Iterator<Item = u64> {
        let later = self.run.rounds.range(self.round..);
        later.filter(|(_, it)| it.on == self.record().on).map(|(round, _)| *round)
    }

    /// The group of a destination. The runs with groups have cap 3.
    fn group(&self, destination: u64) -> u64 {
        if self.text.contains("group") { destination / 2 } else { destination }
    }
}

type Check = (&'static str, fn(&Said) -> bool);

const COUNT_HOP: &[Check] = &[
    ("In phase 1 all are off", |s| (0..s.run.stations).all(|round| !s.run.is_on(0, round))),
    ("turn to receive", |s| {
        let stage = format!("phase {}, receiver {}, counts", s.n[1], s.n[0]);
        s.record().stage.as_deref() == Some(&stage) && s.n[2] == s.phase_start()
    }),
    ("nobody has an old packet", |s| {
        s.tells(s.n[0]) && (0..s.run.stations).all(|it| s.old(it, |to| to == s.n[1]) == 0)
    }),
    ("listen for", |s| {
        let mut rounds = ranges(s.text).remove(0);
        s.tells(s.n[0])
            && [s.control()[1], rounds.end - rounds.start] == [s.n[1]; 2]
            && rounds.all(|round| s.run.receiver(round) == Some(s.n[0]))
    }),
    (" gets ", |s| {
        let [offset, total] = [s.n[s.n.len() - 1], s.n[2]];
        let rounds = ranges(s.text).remove(0);
        let mut own = (rounds.start + offset..).take(s.old(s.n[0], |to| to == s.n[1]) as usize);
        s.tells(s.n[0])
            && s.control() == [offset, total]
            && rounds.filter(|&round| s.run.receiver(round) == Some(s.n[1])).count() as u64 == total
            && own.all(|round| s.run.sender(round) == Some(s.n[0]))
    }),
    ("tells the coordinator", |s| {
        s.tells(0) && s.control() == [s.n[1]] && s.old(s.n[0], |to| to == s.n[2]) == s.n[1]
    }),
    ("for a later turn", |s| s.old(s.n[0], |to| to > s.n[2]) == s.n[1]),
    ("has its turn", |s| s.delivers_old_to(s.n[1])),
    NEW_PACKETS,
];

const NEW_PACKETS: Check = ("must wait for phase", |s| {
    let new = Vec::from_iter(s.held(s.n[0]).filter(|stay| stay.arrived >= s.phase_start()));
    s.run.phases[&s.n[1]] == s.phase_start()
        && new.len() > usize::from(s.text.contains("packets"))
        && new.iter().all(|stay| stay.left >= s.run.phases[&s.n[2]])
});

const DISPATCH: &[Check] = &[
    ("carries only old packets", |s| [s.run.phases[&s.n[0]], s.n[1]] == [s.round; 2]),
    ("to report", |s| {
        s.tells(0) && s.control() == [s.n[1]] && (s.n[1] > 0) == (s.old(s.by, |_| true) > 0)
    }),
    ("the workers have", |s| {
        let width = s.control().get(2).unwrap_or(&4);
        s.tells(s.n[0]) && [s.control()[1], *width, s.control()[0]] == s.n[1..]
    }),
    ("reports its old packets", |s| {
        let mut pairs = s.n[1..].chunks(2).zip(s.control().chunks(2));
        s.tells(0)
            && pairs.all(|(said, sent)| {
                said == [sent[1], sent[0]] && s.old(s.by, |to| s.group(to) == said[1]) == said[0]
            })
    }),
    ("answers: send", |s| {
        let asker = s.record().on[1].number();
        s.text.split(", ").all(|piece| {
            ranges(piece).remove(0).all(|round| {
                s.run.sender(round) == Some(asker)
                    && s.run.receiver(round).map(|to| s.group(to)) == Some(numbers(piece)[0])
            })
        })
    }),
    ("the next phase begins", |s| {
        let [listening, next] = <[_; 2]>::try_from(ranges(s.text)).unwrap();
        let receives = |&round: &u64| s.run.receiver(round) == Some(s.n[0]);
        s.tells(s.n[0])
            && s.run.phases.values().find(|&&start| start > s.round) == Some(&next.start)
            && listening.clone().all(|round| s.run.is_on(s.n[0], round))
            && (s.round..next.start).filter(receives).all(|round| listening.contains(&round))
    }),
    ("has its slot", |s| s.delivers_old_to(s.n[1])),
    NEW_PACKETS,
];

/// The conductor's next season, after the one of this sentence.
fn next_season(s: &Said) -> Option<u64> {
    s.run.starts(s.round + 1, "season").find(|&round| s.run.sender(round) == Some(s.by))
}

const ORCHESTRA: &[Check] = &[
    ("has the baton", |s| {
        let keeps = s.run.sender(s.round + s.run.stations - 1) == Some(s.by);
        s.held(s.n[0]).count() as u64 == s.n[1]
            && [s.text.contains("keeps"), s.control()[2] == 1] == [keeps; 2]
    }),
    ("teaches", |s| {
        let (count, offset) =
            if let [_, _, count, offset] = s.n[..] { (count, offset) } else { (0, 0) };
        let is_kept = |season: u64| {
            let rounds = season..season + s.run.stations - 1;
            let received = rounds.filter(|&round| s.run.receiver(round) == Some(s.n[1]));
            received.eq(season + offset..season + offset + count)
        };
        s.tells(s.n[1]) && s.control()[1] == count && next_season(s).is_none_or(is_kept)
    }),
    ("sends only what it taught", |s| {
        let earlier = s.run.starts(0, "season").take_while(|&round| round < s.round);
        let last = earlier.filter(|&round| s.run.sender(round) == Some(s.by)).last();
        let mut sent = s.held(s.by).filter(|stay| stay.left < s.round + s.run.stations - 1);
        sent.all(|stay| Some(stay.arrived) < last)
    }),
    ("is full", |s| {
        let waiting =
            |season| s.held(s.by).filter(|it| it.left >= season + s.run.stations - 1).count();
        next_season(s).is_none_or(|season| waiting(season) as u64 == s.n[1])
    }),
];

/// How many packets a station has at the start of the window of this sentence, for `wanted` ones.
fn old_in_window(s: &Said, station: u64, wanted: impl Fn(u64) -> bool) -> u64 {
    let round = s.run.starts(0, "gossip").take_while(|&start| start <= s.round).last().unwrap();
    let start = Said { round, n: Vec::new(), ..*s };
    start.held(station).filter(|stay| wanted(stay.destination)).count() as u64
}

/// The senders of the Main stage that begins with this sentence, in order.
fn senders_in_main(s: &Said) -> Vec<u64> {
    let end = s.run.starts(s.round, "auxiliary").next().unwrap_or(s.round + 999);
    let mut senders = Vec::from_iter((s.round..end).filter_map(|round| s.run.sender(round)));
    senders.dedup();
    senders
}

const ADJUST_WINDOW: &[Check] = &[
    ("has L =", |s| {
        let begins =
            |name, round| s.run.starts(s.round + 1, name).next().is_none_or(|it| it == round);
        let sends = |it| (s.round..s.n[3]).any(|round| s.run.sender(round) == Some(it));
        begins("gossip", s.round + s.n[1])
            && begins("main", s.n[3])
            && begins("auxiliary", s.n[4])
            && (0..s.run.stations).all(|it| sends(it) == (s.held(it).count() as u64 >= s.n[2]))
    }),
    ("L doubles", |s| {
        let last = s.run.starts(0, "gossip").take_while(|&start| start < s.round).last().unwrap();
        numbers(&s.record().explain[1].1)[1] == 2 * (s.round - last)
    }),
    ("is small", |s| s.is_silent() && s.run.is_on(s.n[1], s.round)),
    ("spells out", |s| {
        let old = |wanted: &dyn Fn(u64) -> bool| old_in_window(s, s.n[0], wanted);
        let real = [old(&|_| true), old(&|to| to == s.n[1]), old(&|to| to < s.n[1])];
        s.tells(s.n[1])
            && real.map(|count| count.min(s.n[2])) == s.n[2..]
            && s.text.contains("over") == (real[0] > s.n[2])
    }),
    ("spends a packet", |s| s.tells(s.n[1]) && s.sent().is_some()),
    ("Main is all its own", |s| senders_in_main(s) == [s.n[0]]),
    ("Nobody is large", |s| senders_in_main(s).is_empty()),
    ("share Main", |s| senders_in_main(s).is_sorted() && !senders_in_main(s).is_empty()),
    ("as its gossip announced", |s| s.delivers_to(s.n[1])),
    ("In Auxiliary", |s| {
        let on = |round| s.run.rounds.get(&round).map(|it| &it.on).filter(|on| !on.is_empty());
        (s.round..s.round + s.n[0]).all(|round| on(round) == on(round + s.n[0]))
    }),
    ("has its round for", |s| s.delivers_to(s.n[1])),
];

const OF_RRW: &[Check] = &[
    ("A token goes round", |s| s.record().on.len() as u64 == s.n[0]),
    ("wait for another of its groups", |s| {
        let is_here =
            |stay: &Stay| s.run.rounds.get(&stay.left).is_some_and(|it| it.on == s.record().on);
        s.held(s.n[0]).count() > 0 && !s.held(s.n[0]).any(is_here)
    }),
    ("A phase begins", |s| {
        let mut silent = s.groups_rounds().filter(|&round| s.run.sender(round).is_none());
        let passed = silent.nth(s.n[1] as usize - 1).unwrap();
        let turn = s.groups_rounds().find(|&round| round > passed).unwrap();
        // In k-Clique the packets may have left in another pair meanwhile.
        s.run.sender(turn) == Some(s.n[0])
            || s.run.sender(turn).is_none() && s.held(s.by).any(|stay| stay.left < turn)
    }),
    ("sends an old packet for", |s| {
        let said = (s.n[1], s.n[2], s.text.contains("adopted"));
        s.sent().is_some_and(|it| (it.destination, it.arrived, it.is_adopted) == said)
    }),
    ("the token moves on", |s| s.is_silent() && s.run.is_on(s.n[0], s.round)),
];

const CONNECTOR: Check = ("its connector", |s| {
    let mut adopters = s.groups_rounds().filter_map(|round| s.run.rounds[&round].adopter);
    s.run.is_on(s.n[1], s.round)
        && s.run.is_on(s.n[2], s.round)
        && adopters.all(|it| it.number() == s.n[2])
});

/// Who sends in the next round of the same stations.
fn next_sender(s: &Said) -> Option<u64> {
    s.run.sender(s.groups_rounds().nth(1).unwrap())
}

const SUBSETS: Check = ("subsets of", |s| {
    let subsets = BTreeSet::from_iter((s.round..s.round + s.n[1]).map(|it| &s.run.rounds[&it].on));
    subsets.len() as u64 == s.n[1]
        && subsets.iter().all(|subset| subset.len() as u64 == s.n[2])
        && [s.n[3], (s.n[0] - 1) * s.n[1]] == [s.round; 2]
});

const TOKEN_AWAY: Check = ("for this round's token", |s| {
    let mut earlier = s.groups_rounds().take(s.n[2] as usize);
    // Under MBTF another's move to the front can only put this member further back.
    s.held(s.n[0]).count() as u64 >= s.n[1]
        && earlier.all(|round| s.run.sender(round) != Some(s.by))
});

const KEEPS: Check = ("so keeps the token", |s| {
    s.delivers_to(s.n[1]) && next_sender(s).is_none_or(|next| next == s.by)
});

const MBTF: &[Check] = &[
    ("I am big", |s| s.delivers_to(s.n[1]) && s.control() == [1] && next_sender(s) == Some(s.by)),
    ("I am not big", |s| {
        s.delivers_to(s.n[1]) && s.control() == [0] && next_sender(s) != Some(s.by)
    }),
];

const NO_PACKET: Check = ("but no packet", |s| s.is_silent() && s.held(s.n[0]).count() == 0);

const BEACON: &[Check] = &[
    ("its oldest packet", |s| {
        s.tells(0)
            && s.control() == [s.n[1]]
            && s.held(s.n[0]).count() as u64 == s.n[1] + 1
            && s.held(s.n[0]).next().unwrap().left == s.round
    }),
    ("has no packet for its round up", |s| s.is_silent() && s.held(s.n[0]).count() == 0),
    ("that it was granted", |s| s.tells(0) && s.sent().is_some()),
    ("and says: send", |s| {
        let [mut up, mut down] = <[_; 2]>::try_from(ranges(s.text)).unwrap();
        s.tells(s.n[0])
            && s.delivers_to(s.n[0]) == s.text.contains("a packet")
            && [s.control()[1], s.control()[3]] == [up.end - up.start, down.end - down.start]
            && up.all(|round| s.run.sender(round) == Some(s.n[0]))
            && down.all(|round| s.run.receiver(round) == Some(s.n[0]))
    }),
    ("no packet and no slot", |s| s.is_silent() && s.run.is_on(s.n[0], s.round)),
    ("that it granted", |s| s.delivers_to(s.n[0])),
];

/// Runs an algorithm under light and heavy traffic. Every sentence must be true by the first check
/// whose phrase it has, every check must be used, and every sender must explain itself.
fn check(algorithm: &str, stations: u64, length: u64, checks: &[&[Check]]) -> Result<(), String> {
    let checks = checks.concat();
    let mut unused = BTreeSet::from_iter(checks.iter().map(|check| check.0));
    let burst = if algorithm == "adjust-window" { 21_000 } else { 150 };
    for traffic in
        ["rate=0.02".into(), "rate=0.15 burst=9".into(), format!("rate=0.05 burst={burst}")]
    {
        // The run goes on for a while, so that what the last sentences promise can come true.
        let settings =
            format!("algorithm={algorithm} stations={stations} rounds={} {traffic}", length + 600);
        let run = Run::new(stations, explained(&settings));
        for (&round, record) in run.rounds.range(..length) {
            if record.transmit.iter().any(|name| record.explain.iter().all(|said| said.0 != *name))
            {
                return Err(format!("{settings}: the sender of round {round} says nothing"));
            }
            for (by, text) in &record.explain {
                let said = Said { run: &run, round, by: by.number(), text, n: numbers(text) };
                match checks.iter().find(|check| text.contains(check.0)) {
                    Some((phrase, is_true)) if is_true(&said) => _ = unused.remove(phrase),
                    _ => return Err(format!("{settings}: untrue in round {round}: {text}")),
                }
            }
        }
    }
    if unused.is_empty() { Ok(()) } else { Err(format!("{algorithm} never says {unused:?}")) }
}

#[test]
fn every_sentence_is_true_and_every_message_has_one() {
    let results = [
        check("count-hop", 4, 900, &[COUNT_HOP]),
        check("orchestra", 4, 900, &[ORCHESTRA]),
        check("adjust-window", 3, 19_000, &[ADJUST_WINDOW]),
        check("k-cycle", 7, 900, &[OF_RRW, &[CONNECTOR]]),
        check("k-clique cap=4", 8, 900, &[OF_RRW]),
        check("k-star", 7, 900, &[OF_RRW]),
        check("k-subsets", 5, 900, &[MBTF, &[SUBSETS, TOKEN_AWAY, NEW_PACKETS]]),
        check("k-subsets-rrw", 5, 900, &[&[KEEPS, SUBSETS, TOKEN_AWAY, NEW_PACKETS]]),
        check("mbtf", 5, 900, &[MBTF, &[TOKEN_AWAY]]),
        check("rrw", 5, 900, &[&[KEEPS, NO_PACKET]]),
        check("dispatch", 9, 900, &[DISPATCH]),
        check("k-dispatch cap=3", 12, 900, &[DISPATCH]),
        check("wide-dispatch", 9, 900, &[DISPATCH]),
        check("beacon", 5, 900, &[BEACON]),
    ];
    let errors = Vec::from_iter(results.into_iter().filter_map(Result::err));
    assert!(errors.is_empty(), "{errors:#?}");
}

#[test]
fn an_untrue_sentence_is_caught() {
    let as_if_for_earlier: Check =
        ("for a later turn", |s| s.old(s.n[0], |to| to < s.n[2]) == s.n[1]);
    let error = check("count-hop", 4, 900, &[&[as_if_for_earlier], COUNT_HOP]).unwrap_err();
    assert!(error.contains("untrue") && error.contains("for a later turn"), "{error}");
}
