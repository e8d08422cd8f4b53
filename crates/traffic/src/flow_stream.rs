//! Draws the packets of flows in order of rounds, in memory that does not grow with the run.
//!
//! A flow's times and destinations have random streams of their own. So a shorter run has the
//! beginning of a longer one's traffic, and a flow added at the end changes no other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;

use channel_model::{Fraction, Load, Name, Random, Round};

use crate::flow::{Flow, Flows, Timing};
use crate::pacing::exponential;
use crate::{Adversary, BurstMeter, Injection, View};

/// The seed's streams below this are for other uses.
const FIRST_STREAM: u64 = 1 << 32;

impl Flows {
    /// The adversary that injects their packets. A round that alone brings more than `queue_limit`
    /// ends the run, so the packets beyond that are not made.
    pub fn adversary(&self, stations: u64, seed: u64, queue_limit: u64) -> Box<dyn Adversary + '_> {
        let aims =
            (0..self.each.len() as u64).map(|it| Random::new(seed, FIRST_STREAM + 2 * it + 1));
        let (turns, aims) = (Turns::new(self, seed), aims.collect());
        Box::new(Injector { flows: self, turns, aims, stations, most: queue_limit as usize + 1 })
    }

    /// The type of their traffic in a run of `rounds`. The rate is the one that they were scaled to,
    /// or else that of the packets of the flows that repeat, and at most 1. The burst is the least
    /// that fits it, so it holds what comes only once.
    pub fn measure(&self, rounds: u64, seed: u64) -> Load {
        let rate = self.scaled_to.unwrap_or_else(|| {
            let mut packets = 0;
            for (index, flow) in self.each.iter().enumerate().filter(|it| it.1.gap().is_some()) {
                let mut clock = Clock::new(flow, index, seed);
                while clock.round < Round(rounds) {
                    packets += flow.packets * clock.senders().len() as u64;
                    clock.advance();
                }
            }
            Fraction::new(packets.clamp(1, rounds), rounds)
        });
        let (mut meter, mut turns) = (BurstMeter::new(rate), Turns::new(self, seed));
        while let Some(round) = turns.next_round().filter(|round| round.0 < rounds) {
            turns.take(|index, senders| {
                meter.add_many(round, self.each[index].packets * senders.len() as u64);
            });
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
        /// When the current period began, and the turns in each, in order.
        began: Exact,
        phases: Vec<(Exact, usize)>,
        next: usize,
    },
    /// The sources' processes together are one, in which each turn is a random source's.
    Poisson {
        random: Box<Random>,
        gap: f64,
        time: f64,
    },
}

/// One flow's next turn.
struct Clock {
    round: Round,
    /// Whose turn it is, as a place in `sources`, unless they go `together`.
    sender: usize,
    sources: Vec<Name>,
    together: bool,
    start: Round,
    pace: Pace,
}

impl Clock {
    fn new(flow: &Flow, index: usize, seed: u64) -> Clock {
        let mut random = Random::new(seed, FIRST_STREAM + 2 * index as u64);
        let sources = Vec::from_iter(flow.sources());
        let together = flow.together || flow.timing == Timing::Once;
        let copies = if together { 1 } else { sources.len() };
        let pace = match flow.timing {
            Timing::Once => Pace::Once,
            Timing::Every(period) => {
                let (length, parts) = (period.numerator(), period.denominator());
                let exact = |time: u128| ((time / parts) as u64, (time % parts) as u64);
                // A period may have more parts than one draw can tell apart.
                let mut draw = || u128::from(random.below(u64::MAX));
                let mut phase = || exact((draw() << 64 | draw()) % length);
                let mut phases = Vec::from_iter((0..copies).map(|copy| (phase(), copy)));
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
                let gap = gap.to_f64() / copies as f64;
                Pace::Poisson { random: Box::new(random), gap, time: 0.0 }
            }
        };
        let start = flow.start;
        let mut clock = Clock { round: start, sender: 0, sources, together, start, pace };
        if flow.timing != Timing::Once {
            clock.advance();
        }
        clock
    }

    fn senders(&self) -> &[Name] {
        if self.together { &self.sources } else { &self.sources[self.sender..=self.sender] }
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
                    (*began, *next) = (sum(*began, *period), 0);
                }
                let (phase, copy) = phases[*next];
                (self.sender, *next) = (copy, *next + 1);
                sum(*began, phase).0
            }
            Pace::Poisson { random, gap, time } => {
                *time += exponential(random) * *gap;
                self.sender = random.below(self.sources.len() as u64) as usize;
                *time as u64
            }
        };
        self.round = (self.start + elapsed).min(Round::NEVER);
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

    fn next_round(&self) -> Option<Round> {
        self.due.peek().map(|Reverse((round, _))| *round).filter(|round| *round < Round::NEVER)
    }

    /// Shows `turn` the next turn's flow and senders, and moves on.
    #[inline]
    fn take(&mut self, turn: impl FnOnce(usize, &[Name])) {
        let Some(mut first) = self.due.peek_mut() else { return };
        let Reverse((round, index)) = &mut *first;
        let clock = &mut self.clocks[*index];
        turn(*index, clock.senders());
        clock.advance();
        *round = clock.round;
    }
}

struct Injector<'a> {
    flows: &'a Flows,
    turns: Turns,
    /// Each flow's random destinations.
    aims: Vec<Random>,
    stations: u64,
    /// The most packets that are made for one round.
    most: usize,
}

impl Adversary for Injector<'_> {
    fn next_round(&self) -> Option<Round> {
        self.turns.next_round()
    }

    fn inject(&mut self, view: &View, packets: &mut Vec<Injection>) -> io::Result<()> {
        while self.turns.next_round() == Some(view.round) {
            self.turns.take(|index, senders| {
                let (flow, aim) = (&self.flows.each[index], &mut self.aims[index]);
                let sources = senders.iter().flat_map(|it| (0..flow.packets).map(move |_| *it));
                let room = self.most.saturating_sub(packets.len());
                packets.extend(sources.take(room).map(|source| {
                    let anywhere = || source.other(aim.below(self.stations - 1));
                    Injection { source, destination: flow.destination.unwrap_or_else(anywhere) }
                }));
            });
        }
        Ok(())
    }
}
