//! Planning past a message that has yet to be heard.

use super::{OWN_TAG, Radio};
use crate::protocol::{Call, Guard, Step, Watch};
use crate::{Listen, Round, Then};

/// Provisional steps, for a station that can guess what it will hear. They save calls, and allow
/// nothing that [`hear`](Radio::hear) does not.
///
/// Plan [guards](Radio::guard) and provisional steps in order of rounds, and end with
/// [`wake_provisionally`](Radio::wake_provisionally) or
/// [`wait_provisionally`](Radio::wait_provisionally). Any other `await` after a guard is a mistake,
/// which ends the run. A transmission, a stage or a sentence is never withdrawn.
///
/// ```
/// # use channel_model::{Radio, Round};
/// /// Hears the beacons of rounds 0, 10, ..., 90, and wakes in round 100. Returns false, and is off
/// /// from then on, as soon as a beacon is missing or flagged.
/// async fn follow_beacons(radio: &Radio) -> bool {
///     for beacon in (0..100).step_by(10) {
///         radio.guard(Round(beacon), Round(0));
///     }
///     radio.wake_provisionally(Round(100)).await == Round(100)
/// }
/// ```
impl Radio {
    /// Listens in `round`, and records its message for [`recall`](Radio::recall).
    ///
    /// The guard fails unless the station hears a message that is not
    /// [flagged](crate::Message::is_flagged). Then the provisional steps and the guards that are
    /// planned after it are withdrawn, and the `await` returns after `round`, with the promise to be
    /// [idle until](Radio::idle_until) the given round. `Round(0)` promises nothing.
    #[inline]
    pub fn guard(&self, round: Round, idle_until: Round) {
        self.mailbox.borrow_mut().has_loose_guard = true;
        self.plan(|| Step::Guard(Guard { round, idle_until, tag: OWN_TAG }));
    }

    /// Plans to [`listen`](Radio::listen), unless an earlier guard fails.
    #[inline]
    pub fn listen_provisionally(&self, listen: Listen) {
        if listen.slots.start < listen.slots.end {
            self.plan(|| Step::ProvisionalListen(listen, None));
        }
    }

    /// Does as [`wake`](Radio::wake) for a later round, unless a guard fails. Returns
    /// [`now`](Radio::now), which is then the round after that guard's. If that could be `round`
    /// itself, [`recall`](Radio::recall) the guard's round to see whether the station is awake.
    #[inline]
    pub async fn wake_provisionally(&self, round: Round) -> Round {
        self.mailbox.borrow_mut().has_loose_guard = false;
        self.plan(|| Step::ProvisionalWake(round));
        self.until(|mailbox| {
            let has_failed = std::mem::take(&mut mailbox.own_step_ended);
            (has_failed || mailbox.call == Call::Before(round)).then_some(())
        })
        .await;
        self.now()
    }

    /// Does as [`wait`](Radio::wait), unless a guard fails. Returns [`now`](Radio::now), which is
    /// then the round after that guard's.
    #[inline]
    pub async fn wait_provisionally(&self, listen: Listen, then: Then) -> Round {
        self.mailbox.borrow_mut().has_loose_guard = false;
        self.plan(|| Step::ProvisionalListen(listen, Some(Watch { tag: OWN_TAG, then })));
        self.until_own_step_ends().await;
        self.now()
    }
}
