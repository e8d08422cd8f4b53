//! Who sees a run go by.

use channel_model::Round;

use crate::failure::Problem;
use crate::record::RoundRecord;

/// Sees each round once its record is whole. An error from any method stops the run.
pub trait Observer {
    /// Called after each round that is not [idle](RoundRecord::is_idle), and for each idle one
    /// that has a stage or a sentence.
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem>;

    /// Whether the observer must see the *quiet* rounds too, in which stations are on by their
    /// declared schedules and nothing else happens. If not, the engine may skip them. Asked once,
    /// before round 0.
    fn needs_quiet_rounds(&self) -> bool {
        true
    }

    /// Called every few milliseconds of work, with the round that the run has reached.
    fn pulse(&mut self, _round: Round) -> Result<(), Problem> {
        Ok(())
    }
}

/// Watches nothing.
impl Observer for () {
    fn round(&mut self, _: &RoundRecord) -> Result<(), Problem> {
        Ok(())
    }

    fn needs_quiet_rounds(&self) -> bool {
        false
    }
}
