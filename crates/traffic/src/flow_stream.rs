//! Draws the packets of flows in order of rounds, in memory that does not grow with the run.
//!
//! A flow's times and destinations have random streams of their own. So a shorter run has the
//! beginning of a longer one's traffic, and a flow added at the end changes no other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter::{from_fn, repeat_n};

use channel_engine::{BurstMeter, Injection, Injector, Problem, TrafficSource};
use channel_model::{Fraction, Load, Name, Random, Round};

use crate::flow::{Flow, Flows, Timing};
use crate::pacing::exponential;

/// The seed's streams below this are for other uses.
const FIRST_STREAM: u64 = 1 << 32;

impl Flows {
    /// The source that injects the flows' packets.
    pub fn traffic_source(&self, seed: u64) -> Box<dyn TrafficSource + '_> {
        let stream = |index| Random::new(seed, FIRST_STREAM + 2 * index + 1);
        let destinations = (0..self.each.len() as u64).map(stream).collect();
        Box::new(FlowSource { turns: Turns::new(self, seed), destinations })
    }

    /// The index of each packet's flow, in order of injection.
    pub fn packet_flows(&self, seed: u64) -> impl Iterator<Item = usize> + Send + use<> {
        Turns::all(self, seed).flat_map(|(_, index, packets)| repeat_n(index, packets as usize))
    }

    /// The (ρ, β) of the flows in a run of `rounds`. The rate is the one that they were scaled to,
    /// or else that of the packets of the flows that repeat, and at most 1. The burst is the least
    /// that fits this rate, so it holds what comes only once.
    pub fn measure(&self, rounds: u64, seed: u64) -> Load {
        let turns = || Turns::all(self, seed).take_while(|(round, ..)| round.0 < rounds);
        let rate = self.scaled_to.unwrap_or_else(|| {
            let repeating =
                turns().filter(|&(_, index, _)| self.each[index].timing != Timing::Once);
            let packets: u64 = repeating.map(|(.., packets)| packets).sum();
            Fraction::new(packets.clamp(1, rounds), rounds)
        });
        let mut meter = BurstMeter::new(rate);
        for (round, _, packets) in turns() {
            meter.add_many(round, packets);
        }
        Load { rate, burst: meter.burst() }
    }
}

/// A time in whole rounds and parts of one. The period's denominator makes a round.
type Exact = (u64, u64);

enum Pace {
    Once,
    Every {
        period: Exact,
        parts: u64,
        /// When the current period began.
        began: Exact,
        /// The turns of each period in order: their times within it, and whose they are.
        phases: Vec<(Exact, usize)>,
        next: usize,
    },
    /// The copies' processes together are one, in which each turn is a random copy's.
    Poisson {
        random: Box<Random>,
        gap: f64,
        time: f64,
    },
}

/// One flow's next turn.
struct Clock {
    round: Round,
    /// The index in `copies` of the one whose turn is next, unless all send `together`.
    sender: usize,
    copies: Vec<(Name, Option<Name>)>,
    together: bool,
    packets: u64,
    start: Round,
    stop: Round,
    pace: Pace,
}

impl Clock {
    fn new(flow: &Flow, index: usize, seed: u64) -> Clock {
        let mut random = Random::new(seed, FIRST_STREAM + 2 * index as u64);
        let copies = flow.copies();
        let together = flow.together || flow.timing == Timing::Once;
        let timers = if together { 1 } else { copies.len() };
        let pace = match flow.timing {
            Timing::Once => Pace::Once,
            Timing::Every(period) => {
                let length = period.numerator();
                let parts = period.denominator();
                let exact = |time: u128| ((time / parts) as u64, (time % parts) as u64);
                // A period may have more parts than one draw can tell apart.
                let mut draw = || u128::from(random.below(u64::MAX));
                let mut phase = || exact((draw() << 64 | draw()) % length);
                let mut phases = Vec::from_iter((0..timers).map(|copy| (phase(), copy)));
                phases.sort_unstable();
                Pace::Every {
                    period: exact(length),
                    parts: parts as u64,
                    began: (0, 0),
                    phases,
                    next: 0,
                }
            }
            Timing::Poisson(gap) => {
                let gap = gap.to_f64() / timers as f64;
                Pace::Poisson { random: Box::new(random), gap, time: 0.0 }
            }
        };
        let Flow { packets, start, .. } = *flow;
        let stop = flow.stop.unwrap_or(Round::NEVER);
        let mut clock =
            Clock { round: start, sender: 0, copies, together, packets, start, stop, pace };
        if flow.timing != Timing::Once {
            clock.advance();
        }
        clock
    }

    /// The copies whose turn is next.
    fn senders(&self) -> &[(Name, Option<Name>)] {
        if self.together { &self.copies } else { &self.copies[self.sender..=self.sender] }
    }

    #[inline]
    fn advance(&mut self) {
        let elapsed = match &mut self.pace {
            Pace::Once => u64::MAX,
            Pace::Every { period, parts, began, phases, next } => {
                let sum = |one: Exact, other: Exact| match one.1 + other.1 {
                    rest if rest >= *parts => (one.0 + other.0 + 1, rest - *parts),
                    rest => (one.0 + other.0, rest),
                };
                if *next == phases.len() {
                    *began = sum(*began, *period);
                    *next = 0;
                }
                let (phase, copy) = phases[*next];
                self.sender = copy;
                *next += 1;
                sum(*began, phase).0
            }
            Pace::Poisson { random, gap, time } => {
                *time += exponential(random) * *gap;
                self.sender = random.below(self.copies.len() as u64) as usize;
                *time as u64
            }
        };
        let round = self.start + elapsed;
        self.round = if round < self.stop { round } else { Round::NEVER };
    }
}

/// All flows' turns, by round and then by flow.
struct Turns {
    clocks: Vec<Clock>,
    due: BinaryHeap<Reverse<(Round, usize)>>,
}

impl Turns {
    fn new(flows: &Flows, seed: u64) -> Turns {
        let clocks =
            flows.each.iter().enumerate().map(|(index, flow)| Clock::new(flow, index, seed));
        let clocks = Vec::from_iter(clocks);
        let due = clocks.iter().zip(0..).map(|(clock, index)| Reverse((clock.round, index)));
        Turns { due: due.collect(), clocks }
    }

    /// Each turn's round, the index of its flow, and its number of packets.
    fn all(flows: &Flows, seed: u64) -> impl Iterator<Item = (Round, usize, u64)> + use<> {
        let mut turns = Turns::new(flows, seed);
        from_fn(move || {
            let round = turns.next_round()?;
            let (index, clock) = turns.due_in(round)?;
            let packets = clock.packets.saturating_mul(clock.senders().len() as u64);
            turns.advance();
            Some((round, index, packets))
        })
    }

    fn next_round(&self) -> Option<Round> {
        self.due.peek().map(|Reverse((round, _))| *round).filter(|round| *round < Round::NEVER)
    }

    /// The index of the flow whose turn is next, and its clock, if that turn is in `round`.
    #[inline]
    fn due_in(&self, round: Round) -> Option<(usize, &Clock)> {
        let &Reverse((due, index)) = self.due.peek()?;
        (due == round).then(|| (index, &self.clocks[index]))
    }

    /// Moves on from the next turn to the one after it.
    #[inline]
    fn advance(&mut self) {
        let Some(mut first) = self.due.peek_mut() else { return };
        let Reverse((round, index)) = &mut *first;
        let clock = &mut self.clocks[*index];
        clock.advance();
        *round = clock.round;
    }
}

struct FlowSource {
    turns: Turns,
    /// Each flow's stream of random destinations.
    destinations: Vec<Random>,
}

impl TrafficSource for FlowSource {
    fn next_round(&self) -> Option<Round> {
        self.turns.next_round()
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        let round = injector.record().round;
        let others = injector.rules().stations - 1;
        // A round that alone exceeds the queue limit ends the run, so no more packets are made.
        let mut room = injector.rules().channel.queue_limit + 1;
        while let Some((index, clock)) = self.turns.due_in(round) {
            let random = &mut self.destinations[index];
            for &(source, destination) in clock.senders() {
                let packets = clock.packets.min(room);
                room -= packets;
                for _ in 0..packets {
                    let anywhere = || source.other(random.below(others));
                    let destination = destination.unwrap_or_else(anywhere);
                    injector.inject(Injection { source, destination })?;
                }
            }
            self.turns.advance();
        }
        Ok(())
    }
}
