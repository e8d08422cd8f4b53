//! Makes a traffic source of a user's adversary, and blames the adversary for what it breaks.

use std::panic::{AssertUnwindSafe, catch_unwind};

use channel_engine::{FailureKind, Injector, Problem, RoundRecord, TrafficSource};
use channel_model::Round;

use super::{Adversary, Moves, Seen, Terms};

/// An [`Adversary`] whose every step may fail: linked code can panic, and a process can die.
pub trait Strategy {
    /// Chooses the moves before round 0.
    fn start(&mut self, moves: &mut Moves) -> Result<(), Problem>;

    /// Takes note of a round that was not idle.
    fn see(&mut self, record: &RoundRecord) -> Result<(), Problem>;

    /// Chooses the moves after the round of `record`.
    fn turn(&mut self, record: &RoundRecord, moves: &mut Moves) -> Result<(), Problem>;
}

/// The traffic source that gives a [`Strategy`] its turns.
pub struct CustomAdversary<S> {
    strategy: S,
    /// The moves of the current turn. Kept between turns for their memory.
    moves: Moves,
    /// `None` once the run has no more turns for the adversary.
    next_turn: Option<Round>,
}

fn breach(what: String) -> Problem {
    FailureKind::AdversaryBreach.problem([], format!("the adversary {what}"))
}

impl<S: Strategy> CustomAdversary<S> {
    /// The source for a strategy that has not been started.
    pub fn new(strategy: S) -> CustomAdversary<S> {
        CustomAdversary { strategy, moves: Moves::default(), next_turn: None }
    }

    /// Empties the moves for a turn after which `unplayed` is the next round.
    fn offer(&mut self, injector: &mut Injector, allowance: u64, unplayed: Round) {
        self.moves.allowance = allowance;
        self.moves.next_jam = injector.next_jam();
        self.moves.next_turn = unplayed;
        self.moves.packets.clear();
        self.moves.jams.clear();
    }

    /// Carries out the moves, up to the first that breaks a rule.
    fn carry_out(&mut self, injector: &mut Injector, unplayed: Round) -> Result<(), Problem> {
        let Moves { packets, jams, next_turn, .. } = &self.moves;
        if *next_turn < unplayed {
            return Err(breach(format!(
                "asked for a turn in round {next_turn}, but the earliest is {unplayed}"
            )));
        }
        for &(packet, count) in packets {
            for _ in 0..count {
                injector.inject(packet).map_err(|refused| breach(format!("injected {refused}")))?;
                if injector.has_failed() {
                    return Ok(());
                }
            }
        }
        let end = injector.rules().end();
        for &round in jams.iter().filter(|&&round| round < end) {
            injector
                .jam(round)
                .map_err(|why| breach(format!("asked to jam round {round}, but {why}")))?;
        }
        self.next_turn = (*next_turn < end).then_some(*next_turn);
        Ok(())
    }
}

impl<S: Strategy> TrafficSource for CustomAdversary<S> {
    fn start(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.offer(injector, 0, Round(0));
        self.strategy.start(&mut self.moves)?;
        if !self.moves.packets.is_empty() {
            return Err(breach("injected before round 0; that round's turn comes next".into()));
        }
        self.carry_out(injector, Round(0))
    }

    fn next_round(&self) -> Option<Round> {
        self.next_turn
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        self.next_turn = None;
        if injector.has_failed() {
            return Ok(());
        }
        let allowance = injector.allowance();
        let unplayed = injector.record().round + 1;
        self.offer(injector, allowance, unplayed);
        self.strategy.turn(injector.record(), &mut self.moves)?;
        self.carry_out(injector, unplayed)
    }

    fn watches(&self) -> bool {
        true
    }

    fn observe(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if self.next_turn.is_none() || record.is_idle() {
            return Ok(());
        }
        self.strategy.see(record)
    }
}

/// Runs the code of a linked adversary. The message of a panic has been printed already.
fn guarded<T>(code: impl FnOnce() -> T) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(code))
        .map_err(|_| FailureKind::AdversaryLost.problem([], "the adversary panicked"))
}

impl CustomAdversary<Box<dyn Adversary>> {
    /// The source for the adversary that `make` builds from a run's `terms`.
    pub fn linked(
        make: &dyn Fn(&Terms) -> Box<dyn Adversary>,
        terms: &Terms,
    ) -> Result<Self, Problem> {
        guarded(|| make(terms)).map(CustomAdversary::new)
    }
}

impl Strategy for Box<dyn Adversary> {
    fn start(&mut self, moves: &mut Moves) -> Result<(), Problem> {
        guarded(|| (**self).start(moves))
    }

    fn see(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        guarded(|| (**self).see(Seen(record)))
    }

    fn turn(&mut self, record: &RoundRecord, moves: &mut Moves) -> Result<(), Problem> {
        guarded(|| (**self).turn(record.round, moves))
    }
}
