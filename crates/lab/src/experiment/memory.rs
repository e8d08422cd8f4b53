//! One budget of memory for all runs that are made at once.
//!
//! A run's memory follows its queue, which is not known beforehand. So each thread has a share of
//! the budget, and a run that outgrows its share is a large one. Large runs are made one at a time,
//! each up to its own `queue_limit`. No result depends on which runs are large.

use std::sync::{Mutex, MutexGuard};

use channel_engine::{FailureKind, Observer, Problem, RoundRecord};
use channel_model::Round;
use channel_record::Summary;
use channel_scenario::{Scenario, queued_packet_bytes};
use rayon::ThreadPool;

/// What the threads share. With one large run at the default `queue_limit` that is under 3 GB.
const SHARED_BYTES: u64 = 750_000_000;
/// The least share, so that on a machine with many cores ordinary runs stay side by side.
const LEAST_SHARE_BYTES: u64 = 32_000_000;
/// What the most demanding algorithm, k-Clique, keeps for each pair of stations.
const PAIR_BYTES: u64 = 72;

pub(super) struct MemoryBudget {
    share_bytes: u64,
    /// Held by the one large run.
    large_run: Mutex<()>,
    /// The one thread for large runs. The allocator keeps what a thread has freed for that thread,
    /// so large runs on several threads would add up, even one after the other.
    large_thread: ThreadPool,
}

impl MemoryBudget {
    pub(super) fn new(threads: usize, large_thread: ThreadPool) -> MemoryBudget {
        let share_bytes = (SHARED_BYTES / threads as u64).max(LEAST_SHARE_BYTES);
        MemoryBudget { share_bytes, large_run: Mutex::new(()), large_thread }
    }

    /// The longest queue that fits in a share, beside the stations and one more burst. `None` if
    /// even those do not fit.
    fn longest_small_queue(&self, scenario: &Scenario) -> Option<u64> {
        let for_packets = self.share_bytes.checked_sub(PAIR_BYTES * scenario.stations.pow(2))?;
        let packets = for_packets / queued_packet_bytes(scenario.channel.content_bytes);
        packets.checked_sub(scenario.load.burst.to_f64() as u64)
    }

    fn await_turn(&self) -> MutexGuard<'_, ()> {
        self.large_run.lock().expect("no run panics")
    }

    /// Makes a run of `scenario` with `simulate`, which must give the same rounds each time. A run
    /// that turns out large is begun again on the thread for those. `observer` sees each round once.
    pub(super) fn simulate(
        &self,
        scenario: &Scenario,
        observer: &mut (impl Observer + Send),
        simulate: impl Fn(&mut dyn Observer) -> Summary + Sync,
    ) -> Summary {
        let mut first_unseen = Round(0);
        if let Some(longest) = self.longest_small_queue(scenario) {
            let mut outgrown_in = None;
            let summary = simulate(&mut Relay::to(observer, |observer, record| {
                if record.queued <= longest {
                    return observer.round(record);
                }
                outgrown_in.get_or_insert(record.round);
                Err(FailureKind::QueueLimit.problem([], "the run has outgrown its share of memory"))
            }));
            match outgrown_in {
                Some(round) => first_unseen = round,
                None => return summary,
            }
        }
        self.large_thread.install(|| {
            let _turn = self.await_turn();
            simulate(&mut Relay::to(observer, |observer, record| {
                if record.round < first_unseen { Ok(()) } else { observer.round(record) }
            }))
        })
    }

    /// For a run with the user's processes, which cannot be begun again: an observer that passes
    /// the rounds to `observer`, and holds the run up once it is large, until it has its turn.
    pub(super) fn pausing(
        &self,
        scenario: &Scenario,
        observer: &mut impl Observer,
    ) -> impl Observer {
        let longest = self.longest_small_queue(scenario);
        let mut turn = longest.is_none().then(|| self.await_turn());
        Relay::to(observer, move |observer, record| {
            if turn.is_none() && Some(record.queued) > longest {
                turn = Some(self.await_turn());
            }
            observer.round(record)
        })
    }
}

/// An observer that stands before another, and hands each round to a closure that may pass it on.
/// The closure must have no need of quiet rounds.
pub(super) struct Relay<'a, O, F> {
    observer: &'a mut O,
    pass_on: F,
}

impl<'a, O, F: FnMut(&mut O, &RoundRecord) -> Result<(), Problem>> Relay<'a, O, F> {
    pub(super) fn to(observer: &'a mut O, pass_on: F) -> Self {
        Relay { observer, pass_on }
    }
}

impl<O: Observer, F: FnMut(&mut O, &RoundRecord) -> Result<(), Problem>> Observer
    for Relay<'_, O, F>
{
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        (self.pass_on)(self.observer, record)
    }

    fn needs_quiet_rounds(&self) -> bool {
        self.observer.needs_quiet_rounds()
    }
}
