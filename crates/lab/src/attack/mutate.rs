//! Random changes to traffic that keep it within its (ρ, β).

use channel_engine::{Bucket, Injection};
use channel_model::{Load, Name, Random, Round};

use super::evaluator::{Packets, Scored};

pub(super) struct Mutator {
    pub(super) random: Random,
    pub(super) stations: u64,
    pub(super) load: Load,
    /// Traffic ends before this round.
    pub(super) end: u64,
}

impl Mutator {
    /// A length below `limit`, as likely to be short as long on a logarithmic scale.
    fn length(&mut self, limit: u64) -> u64 {
        let bits = self.random.below(u64::from(limit.max(1).ilog2()) + 2);
        self.random.below((1 << bits).min(limit.max(1)))
    }

    /// A station, often one of the first or the last, as schedules treat those differently.
    fn station(&mut self) -> Name {
        let last = self.stations - 1;
        Name::new(match self.random.below(8) {
            0 => self.random.below(2),
            1 => last - self.random.below(2),
            _ => self.random.below(self.stations),
        })
    }

    fn pair(&mut self) -> Injection {
        loop {
            let pair = Injection { source: self.station(), destination: self.station() };
            if pair.source != pair.destination {
                return pair;
            }
        }
    }

    /// One to three changes, each to a span of rounds, which is often near the harm done so far.
    pub(super) fn child(&mut self, parent: &Scored) -> Packets {
        let mut traffic = parent.traffic.clone();
        for _ in 0..=self.random.below(3) {
            let centre = if self.random.below(3) == 0 {
                self.random.below(self.end)
            } else {
                parent.focus.0
            };
            let start = centre.saturating_sub(self.length(self.end));
            let end =
                if self.random.below(2) == 0 { start } else { centre } + 1 + self.length(self.end);
            self.change(&mut traffic, Round(start), Round(end.min(self.end)));
        }
        traffic
    }

    fn change(&mut self, traffic: &mut Packets, start: Round, end: Round) {
        let [from, to] =
            [start, end].map(|round| traffic.partition_point(|(other, _)| *other < round));
        let to = to.max(from);
        let pair = self.pair();
        match self.random.below(7) {
            // A pause, which refills the bucket, and then all that it allows.
            0 => {
                traffic.drain(from..to);
                *traffic = self.flooded(traffic, end, end + 1, || pair);
            }
            1 => {
                let shift = 1 + self.length(end - start);
                for (round, _) in &mut traffic[from..] {
                    *round += shift;
                }
                *traffic = self.flooded(traffic, start, start, || pair);
            }
            2 => *traffic = self.flooded(traffic, start, end, || pair),
            // Spread over all pairs, so that as few packets as possible share one.
            3 => {
                let others = self.stations - 1;
                let mut number = self.random.below(self.stations * self.stations);
                let stride = [1, others, others + 1][self.random.below(3) as usize];
                let pairs = self.stations * others;
                *traffic = self.flooded(traffic, start, end, || {
                    number = (number + stride) % pairs;
                    let source = Name::new(number / others);
                    Injection { source, destination: source.other(number % others) }
                });
            }
            kind => {
                for (_, packet) in &mut traffic[from..to] {
                    let source = if kind == 5 { packet.source } else { pair.source };
                    let destination = if kind == 6 { packet.destination } else { pair.destination };
                    *packet = if source == destination {
                        pair
                    } else {
                        Injection { source, destination }
                    };
                }
            }
        }
    }

    /// `traffic` with all that the bucket allows from `start` to before `end` in place of its own
    /// packets, and without any other packet that the bucket then has no room for.
    fn flooded(
        &self,
        traffic: &Packets,
        start: Round,
        end: Round,
        mut next: impl FnMut() -> Injection,
    ) -> Packets {
        let mut bucket = Bucket::new(self.load);
        let mut result = Vec::with_capacity(traffic.len());
        let [start, end] = [start, end].map(|round| round.min(Round(self.end)));
        let index = |round: Round| traffic.partition_point(|(other, _)| *other < round);
        admit(&mut bucket, &traffic[..index(start)], &mut result);
        let mut round = start;
        while round < end {
            bucket.advance(round);
            while bucket.take() {
                result.push((round, next()));
            }
            round = bucket.next_allowed();
        }
        admit(&mut bucket, &traffic[index(end.max(start))..index(Round(self.end))], &mut result);
        result
    }
}

/// Appends to `result` those of `packets` that `bucket` allows.
fn admit(bucket: &mut Bucket, packets: &[(Round, Injection)], result: &mut Packets) {
    for packets in packets.chunk_by(|a, b| a.0 == b.0) {
        bucket.advance(packets[0].0);
        result.extend(packets.iter().take_while(|_| bucket.take()));
    }
}

/// `traffic` without the packets that exceed `load`.
pub(super) fn within(load: Load, traffic: &Packets) -> Packets {
    let mut result = Vec::with_capacity(traffic.len());
    admit(&mut Bucket::new(load), traffic, &mut result);
    result
}
