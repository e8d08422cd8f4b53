//! Adversaries that watch the channel. They see who is on and who transmits, as the hub does, and
//! the bucket paces them like any pattern.

use channel_engine::{Injection, RoundRecord};
use channel_model::{Name, Random, Round};

use crate::pattern::Aim;

fn to_anybody(source: Name, stations: u64, random: &mut Random) -> Injection {
    Injection { source, destination: source.other(random.below(stations - 1)) }
}

/// Lemma 1: one station, the sleeper, has nothing to do with any packet. Under cap 2 each round in
/// which it is on delivers nothing (case II). If it stays off instead, packets for it pile up
/// (case I).
///
/// The proof chooses the case by looking into the future. This pattern waits for the sleeper, turns
/// to case I when it has waited long enough, and waits twice as long if the sleeper then wakes.
pub(crate) struct Sleeper {
    sleeper: Name,
    last_on: Round,
    patience: u64,
}

impl Sleeper {
    pub(crate) fn new(stations: u64) -> Sleeper {
        Sleeper {
            sleeper: Name::new(stations - 1),
            last_on: Round(0),
            patience: stations * stations,
        }
    }
}

impl Aim for Sleeper {
    fn observe(&mut self, record: &RoundRecord) {
        if record.on.contains(&self.sleeper) {
            if record.round - self.last_on > self.patience {
                self.patience *= 2;
            }
            self.last_on = record.round;
        }
    }

    fn next(&mut self, round: Round, _: &mut Random) -> Injection {
        let case_one = round - self.last_on > self.patience && round.0 % 2 == 1;
        Injection { source: Name(0), destination: if case_one { self.sleeper } else { Name(1) } }
    }
}

/// Theorems 6 and 9: floods the station, or the pair, that has been on least so far. It looks again
/// whenever the run has doubled in length, so against a periodic schedule it settles on one that
/// is on for no more than the average share of rounds.
pub(crate) struct LeastOn {
    stations: u64,
    pairs: bool,
    /// How many rounds each target was on: station s at index s, and the pair a < b at an + b.
    rounds_on: Vec<u64>,
    target: usize,
    looks_again: Round,
}

impl LeastOn {
    pub(crate) fn new(stations: u64, pairs: bool) -> LeastOn {
        let rounds_on = vec![0; if pairs { stations * stations } else { stations } as usize];
        LeastOn { stations, pairs, rounds_on, target: pairs.into(), looks_again: Round(0) }
    }
}

impl Aim for LeastOn {
    fn observe(&mut self, record: &RoundRecord) {
        let n = self.stations as usize;
        // A round with everybody on changes no ranking.
        if record.on.len() == n {
            return;
        }
        for (index, first) in record.on.iter().enumerate() {
            if self.pairs {
                for second in &record.on[index + 1..] {
                    self.rounds_on[first.index() * n + second.index()] += 1;
                }
            } else {
                self.rounds_on[first.index()] += 1;
            }
        }
    }

    fn next(&mut self, round: Round, random: &mut Random) -> Injection {
        let n = self.stations as usize;
        if round >= self.looks_again {
            let candidates =
                (0..self.rounds_on.len()).filter(|index| !self.pairs || index / n < index % n);
            let least = candidates.min_by_key(|&index| self.rounds_on[index]).unwrap_or(0);
            // Equals differ by a part of a period, and changing between them would let the queue drain.
            if self.rounds_on[self.target] - self.rounds_on[least] > round.0.isqrt() {
                self.target = least;
            }
            self.looks_again = round + (round.0 + 1);
        }
        let [first, second] = [self.target / n, self.target % n].map(|name| Name::new(name as u64));
        if self.pairs {
            Injection { source: first, destination: second }
        } else {
            to_anybody(second, self.stations, random)
        }
    }
}

/// Injects into the station that last finished transmitting, whose next turn is furthest away. If
/// the turn comes round to that station again, it moves to the one before it.
pub(crate) struct BehindToken {
    stations: u64,
    target: Name,
    speaker: Option<Name>,
}

impl BehindToken {
    pub(crate) fn new(stations: u64) -> BehindToken {
        BehindToken { stations, target: Name(0), speaker: None }
    }
}

impl Aim for BehindToken {
    fn observe(&mut self, record: &RoundRecord) {
        let speaker = record.transmit.first().copied();
        if let Some(finished) = self.speaker.filter(|last| speaker != Some(*last)) {
            self.target = finished;
        } else if speaker == Some(self.target) {
            self.target = Name::new((self.target.number() + self.stations - 1) % self.stations);
        }
        self.speaker = speaker;
    }

    fn next(&mut self, _: Round, random: &mut Random) -> Injection {
        to_anybody(self.target, self.stations, random)
    }
}

/// Floods station 0. Whenever that has had the channel to itself for longer than two of Orchestra's
/// seasons, so that it is big, station 1 gets a single packet, and may never have another turn.
pub(crate) struct Starve {
    stations: u64,
    streak: u64,
    victim_due: bool,
}

impl Starve {
    pub(crate) fn new(stations: u64) -> Starve {
        Starve { stations, streak: 0, victim_due: false }
    }
}

impl Aim for Starve {
    fn observe(&mut self, record: &RoundRecord) {
        self.streak = if record.transmit == [Name(0)] { self.streak + 1 } else { 0 };
        self.victim_due |= self.streak == 2 * self.stations;
    }

    fn next(&mut self, _: Round, _: &mut Random) -> Injection {
        let source = Name(std::mem::take(&mut self.victim_due).into());
        Injection { source, destination: if self.stations > 2 { Name(2) } else { source.other(0) } }
    }
}

/// The standard argument for a long delay: build a backlog, plant one packet behind it, and then
/// feed whoever is served before that packet.
pub(crate) struct FeedSender {
    stations: u64,
    stage: Stage,
    /// The station that transmitted in the last round, if any did.
    sender: Option<Name>,
    latest_sender: Name,
    last_stopped: Name,
    /// The longest that a planted packet has waited.
    longest_wait: u64,
}

enum Stage {
    /// Packets go to the station that last stopped sending.
    Building { until: Round },
    /// The next packet is the planted one.
    Planting,
    /// Packets go to the latest sender, until the one that was planted here and then has left.
    Feeding { station: Name, since: Round },
}

impl FeedSender {
    pub(crate) fn new(stations: u64) -> FeedSender {
        FeedSender {
            stations,
            stage: Stage::Building { until: Round(stations * stations) },
            sender: None,
            latest_sender: Name(0),
            last_stopped: Name(0),
            longest_wait: 0,
        }
    }

    fn successor(&self, station: Name) -> Name {
        Name::new((station.number() + 1) % self.stations)
    }
}

impl Aim for FeedSender {
    fn observe(&mut self, record: &RoundRecord) {
        let sender = record.transmit.first().copied();
        let stopped = self.sender.filter(|last| sender != Some(*last));
        self.sender = sender;
        self.latest_sender = sender.unwrap_or(self.latest_sender);
        self.last_stopped = stopped.unwrap_or(self.last_stopped);
        match self.stage {
            Stage::Building { until } if record.round >= until && stopped.is_some() => {
                self.stage = Stage::Planting;
            }
            Stage::Feeding { station, since } => {
                let mut left = record.delivered.iter().chain(&record.dropped);
                if left.any(|packet| packet.source == station && packet.injected == since) {
                    self.longest_wait = self.longest_wait.max(record.round - since);
                    self.stage = Stage::Building { until: record.round + 2 * self.longest_wait };
                }
            }
            _ => {}
        }
    }

    fn next(&mut self, round: Round, _: &mut Random) -> Injection {
        let source = match self.stage {
            Stage::Building { .. } => self.last_stopped,
            Stage::Planting => {
                self.stage = Stage::Feeding { station: self.last_stopped, since: round };
                self.last_stopped
            }
            Stage::Feeding { station, .. } if station == self.latest_sender => {
                self.successor(station)
            }
            Stage::Feeding { .. } => self.latest_sender,
        };
        Injection { source, destination: self.successor(source) }
    }
}
