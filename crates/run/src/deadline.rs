//! Timeouts, counted in the ticks that a program sees while it waits.
//!
//! Missed ticks are not made up for, so a program that was itself suspended blames no station or
//! adversary. And one clock serves all waits, where a timer for each frame would slow the run.

use std::fmt;
use std::time::Duration;

/// The time between two ticks.
pub const TICK: Duration = Duration::from_millis(50);

/// The time allowed for one thing. The default is for ever.
#[derive(Clone, Copy, Default)]
pub struct Deadline {
    limit: Duration,
    ticks: u32,
}

impl Deadline {
    /// A `limit` of zero is for ever.
    pub fn after(limit: Duration) -> Deadline {
        Deadline { limit, ticks: 0 }
    }

    /// Counts a tick, and returns whether the time is up. The first may come at once, so is free.
    pub fn tick(&mut self) -> bool {
        self.ticks = self.ticks.saturating_add(1);
        !self.limit.is_zero() && TICK * (self.ticks - 1) >= self.limit
    }
}

impl fmt::Display for Deadline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} s", self.limit.as_secs_f64())
    }
}
