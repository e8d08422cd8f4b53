//! Who sees a run go by.

use channel_model::Round;

use crate::failure::Problem;
use crate::record::RoundRecord;

/// Sees each round once its record is whole. An error from any method stops the run.
pub trait Observer {
    /// Called after each round that is not [idle](RoundRecord::is_idle), and for each idle one
    /// that has a stage or a sentence.
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem>;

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
}
