//! An adversary of the user's own: what it is shown, and what it may do.

use channel_model::{Fraction, Name, Round};
use channel_traffic::Injection;

use crate::record::{Outcome, RoundRecord};
use crate::rules::Rules;

/// Chooses a run's packets, and its jams if the scenario has a `jam_rate`.
///
/// It has a turn at the end of round 0 and of every later round, unless it asks to
/// [wait](Moves::wait_until). The engine holds it to the run's buckets.
pub trait Adversary {
    /// Before round 0. It may jam and wait, but not yet inject.
    fn start(&mut self, _moves: &mut Moves) {}

    /// Shows it each round in which a station was on, whether or not it has a turn there.
    fn see(&mut self, _round: Seen) {}

    /// Its turn, after `round` was played and seen.
    fn turn(&mut self, round: Round, moves: &mut Moves);
}

/// What an adversary is told of its run.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct Terms {
    /// The algorithm's name.
    pub algorithm: String,
    /// The algorithm's parameters.
    pub parameters: std::collections::BTreeMap<String, String>,
    /// n.
    pub stations: u64,
    /// k.
    pub cap: u64,
    /// The run's length.
    pub rounds: u64,
    /// The run's seed. An adversary that draws from nothing else can be repeated.
    pub seed: u64,
    /// ρ.
    pub rate: Fraction,
    /// β.
    pub burst: Fraction,
    /// λ, if it may jam.
    pub jam_rate: Option<Fraction>,
    /// b, if it may jam.
    pub jam_burst: Option<Fraction>,
}

/// A round as the hub saw it, before its packets were injected.
#[derive(Clone, Copy, Debug)]
pub struct Seen<'a>(&'a RoundRecord);

impl<'a> Seen<'a> {
    /// Its number.
    pub fn round(self) -> Round {
        self.0.round
    }

    /// The stations that were on, in order.
    pub fn on(self) -> &'a [Name] {
        &self.0.on
    }

    /// Those of them that transmitted, in order.
    pub fn transmitters(self) -> &'a [Name] {
        &self.0.transmit
    }

    /// The control words that were on the air alone.
    pub fn control(self) -> &'a [u64] {
        &self.0.control
    }

    /// The packet that was on the air alone. Packets are numbered from 0 in order of injection.
    pub fn packet(self) -> Option<u64> {
        self.0.packet
    }

    /// Whether that packet reached its destination.
    pub fn delivered(self) -> bool {
        self.0.outcome == Outcome::Delivered
    }

    /// Who adopted that packet.
    pub fn adopter(self) -> Option<Name> {
        self.0.adopter
    }

    /// Whether it was jammed.
    pub fn jammed(self) -> bool {
        self.0.outcome == Outcome::Jammed
    }

    /// How many packets were then queued, in all stations together.
    pub fn queued(self) -> u64 {
        self.0.queued
    }
}

/// What an adversary does in one turn.
#[derive(Debug, Default)]
pub struct Moves {
    pub(crate) allowance: u64,
    pub(crate) next_jam: Option<Round>,
    pub(crate) packets: Vec<(Injection, u64)>,
    pub(crate) jams: Vec<Round>,
    pub(crate) next_turn: Round,
}

impl Moves {
    /// How many packets (ρ, β) allowed at the start of this turn.
    pub fn allowance(&self) -> u64 {
        self.allowance
    }

    /// The earliest round that it could jam at the start of this turn, if it may jam at all.
    pub fn next_jam(&self) -> Option<Round> {
        self.next_jam
    }

    /// Injects `count` packets in this round.
    pub fn inject(&mut self, source: Name, destination: Name, count: u64) {
        self.packets.push((Injection { source, destination }, count));
    }

    /// Jams a round that is yet to be played, and is later than any that it has named before.
    pub fn jam(&mut self, round: Round) {
        self.jams.push(round);
    }

    /// Asks for no turn before `round`. After [`Round::NEVER`] it is shown nothing more.
    pub fn wait_until(&mut self, round: Round) {
        self.next_turn = round;
    }
}

impl Rules {
    /// What an adversary is told of them.
    pub fn terms(&self) -> Terms {
        let jammer = Some(&self.channel.flaws).filter(|flaws| flaws.adversary_jams());
        Terms {
            algorithm: self.algorithm.clone(),
            parameters: self.parameters.clone(),
            stations: self.stations,
            cap: self.cap,
            rounds: self.end().0,
            seed: self.seed,
            rate: self.load.rate,
            burst: self.load.burst,
            jam_rate: jammer.and_then(|flaws| flaws.jam_rate),
            jam_burst: jammer.and_then(|flaws| flaws.jam_burst),
        }
    }
}

impl RoundRecord {
    /// What an adversary of the user's own is shown of it.
    pub fn seen(&self) -> Seen<'_> {
        Seen(self)
    }
}
