//! The turns of an adversary of the user's own, which is trusted no more than a station.

use channel_model::Round;

use super::{Engine, Stage};
use crate::adversary::Moves;
use crate::failure::{FailureKind, Problem};

fn breach(what: String) -> Problem {
    FailureKind::AdversaryBreach.problem([], format!("the adversary {what}"))
}

impl Engine {
    /// Whether the run is being wound up.
    pub fn has_failed(&self) -> bool {
        self.failures.any()
    }

    /// Before the first [`poll`](Engine::poll), or after [`Played`](super::Next::Played): empties
    /// `moves`, and notes there what the buckets allow.
    pub fn offer_moves(&mut self, moves: &mut Moves) {
        self.intake.blame_adversary();
        let has_begun = self.stage == Stage::Close;
        moves.allowance = if has_begun { self.allowance() } else { 0 };
        moves.next_jam = self.medium.adversarys_jammer().map(|it| it.next_free().max(self.played));
        moves.next_turn = self.played;
        moves.packets.clear();
        moves.jams.clear();
    }

    /// Carries them out, up to the first that breaks a rule. Returns the round of the next turn,
    /// which is [`Round::NEVER`] if the run has none.
    pub fn take_moves(&mut self, moves: &Moves) -> Round {
        self.try_moves(moves).unwrap_or_else(|problem| self.fail(problem));
        let goes_on = !self.failures.any() && moves.next_turn < self.end;
        if goes_on { moves.next_turn } else { Round::NEVER }
    }

    fn try_moves(&mut self, Moves { packets, jams, next_turn, .. }: &Moves) -> Result<(), Problem> {
        let first = self.played;
        if self.stage != Stage::Close && !packets.is_empty() {
            return Err(breach("injected before round 0; that round's turn comes next".into()));
        } else if *next_turn < first {
            return Err(breach(format!(
                "asked for a turn in round {next_turn}, but the earliest is {first}"
            )));
        }
        for &(packet, count) in packets {
            for _ in 0..count {
                self.inject(packet, None);
                if self.failures.any() {
                    return Ok(());
                }
            }
        }
        for &round in jams.iter().filter(|&&round| round < self.end) {
            let refused = |why: &dyn std::fmt::Display| {
                breach(format!("asked to jam round {round}, but {why}"))
            };
            let jammer = self.medium.adversarys_jammer();
            let unable = "it may not jam; that needs a jam_rate, and no jam other than adversary";
            jammer
                .ok_or_else(|| refused(&unable))?
                .book(round, first)
                .map_err(|it| refused(&it))?;
        }
        Ok(())
    }
}
