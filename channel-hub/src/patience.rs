//! Timeouts, counted in ticks of one shared clock.
//!
//! A timer for each frame would cost more than the frame. And ticks are not made up for, so a hub
//! that was itself suspended does not blame its stations.

use std::fmt;
use std::time::Duration;

use tokio::time::{Interval, MissedTickBehavior, interval};

const TICK: Duration = Duration::from_millis(50);

pub(crate) fn clock() -> Interval {
    let mut clock = interval(TICK);
    clock.set_missed_tick_behavior(MissedTickBehavior::Delay);
    clock
}

/// One wait.
pub(crate) struct Patience {
    /// Zero is for ever.
    limit: Duration,
    ticks: u32,
}

impl Patience {
    pub(crate) fn new(limit: Duration) -> Patience {
        Patience { limit, ticks: 0 }
    }

    /// Counts a tick, and returns whether the time is up. The first may come at once.
    pub(crate) fn runs_out(&mut self) -> bool {
        self.ticks = self.ticks.saturating_add(1);
        !self.limit.is_zero() && TICK * (self.ticks - 1) >= self.limit
    }
}

impl fmt::Display for Patience {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", self.limit.as_secs_f64())
    }
}
