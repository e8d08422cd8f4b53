//! An adversary of the user's own, whether it is linked into this program or is a command.

mod pipes;
mod protocol;

use std::panic::{AssertUnwindSafe, catch_unwind};

use channel_engine::{Adversary, Engine, FailureKind, Moves, Problem, RoundRecord};
use channel_model::Round;
use channel_scenario::{Linked, OwnAdversary, Scenario};

use protocol::Process;

enum Player {
    Linked(Box<dyn Adversary>),
    Process(Box<Process>),
}

/// Gives the adversary its turns.
pub(crate) struct Opponent {
    player: Player,
    moves: Moves,
}

/// Runs the code of a linked adversary. The message of a panic has been printed already.
fn guarded<T>(code: impl FnOnce() -> T) -> Result<T, Problem> {
    catch_unwind(AssertUnwindSafe(code))
        .map_err(|_| FailureKind::AdversaryLost.problem([], "the adversary panicked"))
}

impl Opponent {
    /// Starts it, before the engine's first round. Also returns the round of its first turn.
    pub(crate) fn start(
        own: &OwnAdversary,
        scenario: &Scenario,
        engine: &mut Engine,
    ) -> Result<(Opponent, Round), Problem> {
        let (terms, mut moves) = (scenario.terms(), Moves::default());
        engine.offer_moves(&mut moves);
        let player = match own {
            OwnAdversary::Linked { name } => {
                let linked = Linked::get().adversary(name).expect("the scenario was checked");
                let mut adversary = guarded(|| (linked.start)(&terms))?;
                guarded(|| adversary.start(&mut moves))?;
                Player::Linked(adversary)
            }
            OwnAdversary::Command { command, timeout } => {
                Player::Process(Box::new(Process::start(command, *timeout, &terms, &mut moves)?))
            }
        };
        let first = engine.take_moves(&moves);
        Ok((Opponent { player, moves }, first))
    }

    /// Shows it a round that was played, and gives it a turn if that is `due`. Returns the round
    /// of its next turn.
    pub(crate) fn play(&mut self, engine: &mut Engine, due: Round) -> Result<Round, Problem> {
        if due == Round::NEVER || engine.has_failed() {
            return Ok(Round::NEVER);
        }
        let record @ &RoundRecord { round, .. } = engine.record();
        match &mut self.player {
            _ if record.is_idle() => {}
            Player::Linked(adversary) => guarded(|| adversary.see(record.seen()))?,
            Player::Process(process) => process.see(record)?,
        }
        if round < due {
            return Ok(due);
        }
        engine.offer_moves(&mut self.moves);
        match &mut self.player {
            Player::Linked(adversary) => guarded(|| adversary.turn(round, &mut self.moves))?,
            Player::Process(process) => process.turn(engine.record(), &mut self.moves)?,
        }
        Ok(engine.take_moves(&self.moves))
    }
}

#[cfg(test)]
mod tests {
    use channel_scenario::{Algorithms, Key, LinkedAdversary, Settings};

    use super::*;

    struct Panics;

    impl Adversary for Panics {
        fn start(&mut self, _: &mut Moves) {
            panic!("on purpose");
        }

        fn turn(&mut self, _: Round, _: &mut Moves) {}
    }

    #[test]
    fn a_panic_is_the_adversarys_fault() {
        let panics =
            LinkedAdversary { name: "panics".into(), start: Box::new(|_| Box::new(Panics)) };
        Linked { algorithms: Vec::new(), adversaries: vec![panics] }.install().unwrap();
        let mut settings = Settings::default();
        let scenario = settings.set(Key::AdversaryName, "panics").resolve(Algorithms::Any).unwrap();
        let own = scenario.own_adversary().unwrap();
        let problem = Opponent::start(own, &scenario, &mut Engine::new(&scenario)).err().unwrap();
        assert_eq!(problem.in_round(Round(0)).kind, FailureKind::AdversaryLost);
    }
}
