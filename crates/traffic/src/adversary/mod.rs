//! An adversary of the user's own: what it is shown, and what it may do.

mod adapter;

use channel_engine::{Injection, Outcome, RoundRecord, Rules};
use channel_model::{Fraction, Name, Round};

pub use adapter::{CustomAdversary, Strategy};

/// Chooses a run's packets, and its jams if the scenario has a `jam_rate`.
///
/// The adversary has a turn at the end of round 0 and of every later round, unless it asks to
/// [wait](Moves::wait_until). The engine holds it to the rates and bursts of its [`Terms`].
pub trait Adversary {
    /// Called before round 0. The adversary may jam and wait here, but not yet inject.
    fn start(&mut self, _moves: &mut Moves) {}

    /// Called for each round in which a station was on, whether or not the adversary has a turn.
    fn see(&mut self, _round: Seen) {}

    /// The adversary's turn, after `round` was played and seen.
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
    /// The number of stations (n).
    pub stations: u64,
    /// The most stations that may be on in a round (k).
    pub cap: u64,
    /// The run's length in rounds.
    pub rounds: u64,
    /// The run's seed. An adversary that draws from nothing else can be repeated.
    pub seed: u64,
    /// The long-run number of packets that a round may have (ρ).
    pub rate: Fraction,
    /// The extra packets allowed in a burst (β).
    pub burst: Fraction,
    /// The long-run share of rounds that the adversary may jam (λ), if it may jam at all.
    pub jam_rate: Option<Fraction>,
    /// The extra jams allowed in a burst (b), if the adversary may jam at all.
    pub jam_burst: Option<Fraction>,
}

impl Terms {
    /// The terms of a run with these rules.
    #[doc(hidden)]
    pub fn of(rules: &Rules) -> Terms {
        let jammer =
            Some(&rules.channel.impairments).filter(|impairments| impairments.adversary_jams());
        Terms {
            algorithm: rules.algorithm.clone(),
            parameters: rules.parameters.clone(),
            stations: rules.stations,
            cap: rules.cap,
            rounds: rules.end().0,
            seed: rules.seed,
            rate: rules.load.rate,
            burst: rules.load.burst,
            jam_rate: jammer.and_then(|impairments| impairments.jam_rate),
            jam_burst: jammer.and_then(|impairments| impairments.jam_burst),
        }
    }
}

/// A round as the hub saw it, before its packets were injected.
#[derive(Clone, Copy, Debug)]
pub struct Seen<'a>(&'a RoundRecord);

impl<'a> Seen<'a> {
    /// The round's number.
    pub fn round(self) -> Round {
        self.0.round
    }

    /// The stations that were on, in order.
    pub fn on(self) -> &'a [Name] {
        &self.0.on
    }

    /// The stations that transmitted, in order.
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

    /// Whether the packet on the air was delivered.
    pub fn delivered(self) -> bool {
        self.0.outcome == Outcome::Delivered
    }

    /// The station that adopted the packet on the air.
    pub fn adopter(self) -> Option<Name> {
        self.0.adopter
    }

    /// Whether the round was jammed.
    pub fn jammed(self) -> bool {
        self.0.outcome == Outcome::Jammed
    }

    /// How many packets were queued after the round, in all stations together.
    pub fn queued(self) -> u64 {
        self.0.queued
    }
}

/// What an adversary does in one turn.
#[derive(Debug, Default)]
pub struct Moves {
    allowance: u64,
    next_jam: Option<Round>,
    packets: Vec<(Injection, u64)>,
    jams: Vec<Round>,
    next_turn: Round,
}

impl Moves {
    /// How many packets (ρ, β) allowed at the start of this turn.
    pub fn allowance(&self) -> u64 {
        self.allowance
    }

    /// The earliest round that could be jammed at the start of this turn, if any may be.
    pub fn next_jam(&self) -> Option<Round> {
        self.next_jam
    }

    /// Injects `count` packets in this round.
    pub fn inject(&mut self, source: Name, destination: Name, count: u64) {
        self.packets.push((Injection { source, destination }, count));
    }

    /// Jams a round that is yet to be played, and is later than any jammed before.
    pub fn jam(&mut self, round: Round) {
        self.jams.push(round);
    }

    /// Asks for no turn before `round`. After [`Round::NEVER`] the adversary sees nothing more.
    pub fn wait_until(&mut self, round: Round) {
        self.next_turn = round;
    }
}
