//! One budget of memory for all runs that are made at once.
//!
//! A run's memory follows its queue, which is not known beforehand. So each run draws on a shared
//! pool as its queue grows. When the pool is empty, one run at a time may go on up to its own
//! `queue_limit`, and the others pause until memory is given back. That one never waits, so there
//! is no deadlock, and a pause changes no result.

use std::sync::{Condvar, Mutex};

use channel_scenario::{Scenario, queued_packet_bytes};

/// The size of the shared pool. With one run at the default `queue_limit` that is under 3 GB.
const POOL_BYTES: u64 = 750_000_000;
/// A run draws this much more than it needs, so that it seldom takes the lock.
const SPARE_BYTES: u64 = 500_000;
/// What the most demanding algorithm, k-Clique, keeps for each pair of stations.
const PAIR_BYTES: u64 = 72;

#[derive(Default)]
pub(super) struct MemoryBudget {
    usage: Mutex<Usage>,
    given_back: Condvar,
}

#[derive(Default)]
struct Usage {
    /// The bytes drawn from the pool.
    drawn: u64,
    /// Whether some run is going on beyond the pool.
    is_overdrawn: bool,
}

/// One run's part of the budget, which is given back when this is dropped.
pub(super) struct Allowance<'a> {
    budget: &'a MemoryBudget,
    /// What the run needs with an empty queue: its stations, and room for one round's burst.
    base_bytes: u64,
    packet_bytes: u64,
    drawn: u64,
    /// The largest queue that is covered. `u64::MAX` for the one run beyond the pool.
    covered: u64,
}

impl MemoryBudget {
    /// Waits until a run of `scenario` may begin.
    pub(super) fn admit(&self, scenario: &Scenario) -> Allowance<'_> {
        let packet_bytes = queued_packet_bytes(scenario.channel.content_bytes);
        let burst = (scenario.load.burst.to_f64() as u64).min(scenario.channel.queue_limit);
        let base_bytes = PAIR_BYTES * scenario.stations.pow(2) + burst * packet_bytes;
        let mut allowance =
            Allowance { budget: self, base_bytes, packet_bytes, drawn: 0, covered: 0 };
        allowance.grow(0);
        allowance
    }
}

impl Allowance<'_> {
    /// Waits until the run may go on with `queued` packets.
    #[inline]
    pub(super) fn cover(&mut self, queued: u64) {
        if queued > self.covered {
            self.grow(queued);
        }
    }

    #[cold]
    fn grow(&mut self, queued: u64) {
        let covered = queued + SPARE_BYTES / self.packet_bytes;
        let more = self.base_bytes + covered * self.packet_bytes - self.drawn;
        let fits = |usage: &Usage| usage.drawn + more <= POOL_BYTES;
        let usage = self.budget.usage.lock().expect("no thread panics with the lock");
        let usage = self.budget.given_back.wait_while(usage, |now| now.is_overdrawn && !fits(now));
        let mut usage = usage.expect("no thread panics with the lock");
        if fits(&usage) {
            usage.drawn += more;
            self.drawn += more;
            self.covered = covered;
        } else {
            usage.is_overdrawn = true;
            self.covered = u64::MAX;
        }
    }
}

impl Drop for Allowance<'_> {
    fn drop(&mut self) {
        let mut usage = self.budget.usage.lock().expect("no thread panics with the lock");
        usage.drawn -= self.drawn;
        if self.covered == u64::MAX {
            usage.is_overdrawn = false;
        }
        self.budget.given_back.notify_all();
    }
}
