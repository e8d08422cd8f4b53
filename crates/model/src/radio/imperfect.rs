//! What a radio can do beyond the paper's model.

use std::iter::from_fn;

use super::{OWN_TAG, Radio};
use crate::protocol::{Call, Step};
use crate::{Held, Listen, Round, Slots, Then, Until};

/// Beyond the paper's model.
impl Radio {
    /// Whether messages may be lost or jammed, queues may be full, or stations may fail. If so:
    ///
    /// - There are acknowledgements.
    /// - A packet that was given up and that nobody received or adopted
    ///   [returns](Held::is_returned) with the next `await`, at the front of the queue. To a
    ///   listening step that is an arrival.
    /// - After a reboot the algorithm starts anew, and [`now`](Radio::now) is not 0.
    #[inline]
    pub fn is_imperfect(&self) -> bool {
        self.setup.imperfect
    }

    /// How many packets the station has room for, those that it has taken or planned included.
    pub fn queue_capacity(&self) -> Option<u64> {
        self.setup.queue_capacity
    }

    /// Takes the rounds in which the station would have adopted a packet, but had no room. Only the
    /// last 4,096 are kept.
    pub fn refused(&self) -> impl Iterator<Item = Round> {
        from_fn(|| self.mailbox.borrow_mut().refused.pop_front())
    }

    /// Drops a packet for good, at the end of the round in which the last `await` returned. That is
    /// a violation unless the algorithm's class is `best-effort`.
    pub fn drop_packet(&self, packet: Held) {
        self.plan(|| Step::Drop(packet.into_packet().handle));
    }

    /// On an imperfect channel, makes a collision or a jam sound silent, as it does without
    /// collision detection. Call it before the first `await`.
    pub fn ignore_collisions(&self) {
        if self.is_imperfect() && self.setup.collision_detection {
            self.plan(|| Step::IgnoreCollisions);
        }
    }

    /// Whether the scenario lets a station [`peek`](Radio::peek).
    pub fn may_peek(&self) -> bool {
        self.setup.peek
    }

    /// Returns at the start of `round` with the radio off, in time to plan for that round. It costs
    /// no energy. Where the station may not peek, this is [`wake`](Radio::wake).
    pub async fn peek(&self, round: Round) {
        if !self.may_peek() {
            self.wake(round).await;
        } else if self.mailbox.borrow().call != Call::Before(round) {
            self.await_peek(Step::Peek(round, OWN_TAG)).await;
        }
    }

    /// Peeks in the first of `slots` that follows the next arrival, and returns that round. If
    /// there is no such slot it never returns. Where the station may not peek, it listens in all of
    /// `slots` until then.
    pub async fn peek_after_arrival(&self, slots: Slots) -> Round {
        if !self.may_peek() {
            let listen = Listen::on(slots).until(Until::Arrival);
            return self.wait(listen, Then::Wake).await;
        }
        self.await_peek(Step::PeekAfterArrival(slots, OWN_TAG)).await
    }

    async fn await_peek(&self, step: Step) -> Round {
        self.plan(|| step);
        self.until_own_step_ends().await;
        let now = self.now();
        self.mailbox.borrow_mut().peeked = Some(now);
        now
    }
}
