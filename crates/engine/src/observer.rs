//! Who sees a run go by.

use channel_model::Round;

use crate::failure::Problem;
use crate::record::RoundRecord;

/// Sees each round once its record is whole. An error from any method stops the run.
pub trait Observer {
    /// Called after each round that is not [idle](RoundRecord::is_idle).
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem>;

    /// Whether to call [`content`](Observer::content), which slows the run. Asked once.
    fn wants_content(&self) -> bool {
        false
    }

    /// Called after [`round`](Observer::round) with the bytes of the packet that was delivered.
    fn content(&mut self, _record: &RoundRecord, _bytes: &[u8]) -> Result<(), Problem> {
        Ok(())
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
}
