//! Changes to traffic that keep it within its (ρ, β).

use channel_engine::{Bucket, Injection};
use channel_model::{Load, Name, Random, Round};
use channel_scenario::Scenario;

use super::evaluator::{Candidate, Packets, Scored};
use super::jams::Jams;

/// How many pairs are tried for one span. That is all of them, with up to four stations.
const PAIRS: usize = 12;

/// Packets that are added at the end of some traffic, all for one pair.
#[derive(Clone, Copy)]
pub(super) struct Span {
    /// The rounds without a packet that come first.
    pub(super) pause: u64,
    pub(super) packets: u64,
    /// Whether the packets come only as the bucket fills up, so that the burst stays in it.
    pub(super) keeps_burst: bool,
}

pub(super) struct Mutator {
    pub(super) random: Random,
    stations: u64,
    pub(super) load: Load,
    /// The jammer's rate and burst, if there is one.
    pub(super) jam_load: Option<Load>,
}

impl Mutator {
    pub(super) fn new(scenario: &Scenario) -> Mutator {
        let random = Random::new(scenario.seed, 2);
        let jam_load = scenario.channel.impairments.jammer();
        Mutator { random, stations: scenario.stations, load: scenario.load, jam_load }
    }

    /// A length below `limit`, as likely to be short as long on a logarithmic scale.
    pub(super) fn length(&mut self, limit: u64) -> u64 {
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

    /// The pairs to try after `traffic`: its last pair, that one's neighbours, and random ones.
    pub(super) fn pairs(&mut self, traffic: &[(Round, Injection)]) -> Vec<Injection> {
        let n = self.stations;
        let last = traffic.last().map_or_else(|| self.pair(), |(_, pair)| *pair);
        let moved = |station: Name, step: u64| Name::new((station.number() + step) % n);
        let mut neighbours = [(0, 0), (1, 1), (n - 1, n - 1), (0, 1), (0, n - 1)].into_iter().map(
            |(source, destination)| Injection {
                source: moved(last.source, source),
                destination: moved(last.destination, destination),
            },
        );
        let mut pairs = Vec::new();
        while pairs.len() < PAIRS.min((n * (n - 1)) as usize) {
            let pair = neighbours.next().unwrap_or_else(|| self.pair());
            if pair.source != pair.destination && !pairs.contains(&pair) {
                pairs.push(pair);
            }
        }
        pairs
    }

    /// The rounds of the packets of `span` if it follows `traffic`, as far as they are before `end`.
    pub(super) fn times(&self, traffic: &[(Round, Injection)], span: Span, end: u64) -> Vec<Round> {
        let mut bucket = bucket_after(self.load, traffic);
        let reserve = if span.keeps_burst { self.load.burst.to_f64() as u64 - 1 } else { 0 };
        let mut round = traffic.last().map_or(Round(0), |(round, _)| *round) + span.pause;
        let mut times = Vec::new();
        while round < Round(end) && (times.len() as u64) < span.packets {
            bucket.advance(round);
            if bucket.tokens() > reserve && bucket.take() {
                times.push(round);
            } else {
                round = bucket.next_allowed();
            }
        }
        times
    }

    /// One to three changes, each to a span of rounds, which is often near the harm done so far.
    /// The traffic ends before round `limit`.
    pub(super) fn child(&mut self, parent: &Scored, limit: u64) -> Candidate {
        let mut traffic = parent.traffic.clone();
        let mut jams = parent.jams.clone();
        let jam_load = self.jam_load.filter(|_| jams.jammer.is_some());
        for _ in 0..=self.random.below(3) {
            let centre =
                if self.random.below(3) == 0 { self.random.below(limit) } else { parent.focus.0 };
            let start = centre.saturating_sub(self.length(limit));
            let end =
                if self.random.below(2) == 0 { start } else { centre } + 1 + self.length(limit);
            let [start, end] = [start, end.min(limit)].map(Round);
            match jam_load.filter(|_| self.random.below(4) == 0) {
                Some(load) => jams = self.change_jams(&jams, load, start, end),
                None => self.change(&mut traffic, start, end),
            }
            traffic.truncate(traffic.partition_point(|(round, _)| round.0 < limit));
        }
        jams.rounds.retain(|round| round.0 < limit);
        (traffic, jams)
    }

    fn change_jams(&mut self, jams: &Jams, load: Load, start: Round, end: Round) -> Jams {
        let end = end.max(start);
        let length = 1 + self.length(end - start + load.burst.to_f64() as u64);
        match self.random.below(4) {
            0 => jams.moved(load, start, start + length),
            1 => jams.moved(load, start + length, start),
            2 => jams.saved_up(load, start, start, length),
            _ => jams.saved_up(load, start, end, length),
        }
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
        admit(&mut bucket, &traffic[index(end.max(start))..], &mut result);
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

/// The bucket once it has paid for `traffic`.
pub(super) fn bucket_after(load: Load, traffic: &[(Round, Injection)]) -> Bucket {
    let mut bucket = Bucket::new(load);
    for (round, _) in traffic {
        bucket.advance(*round);
        bucket.take();
    }
    bucket
}
