//! A station's whole view of the world.

mod commentary;
mod imperfect;
mod provisional;

use std::cell::RefCell;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::iter::from_fn;
use std::rc::Rc;
use std::task::Poll;

use crate::protocol::{Call, Plan, Step, Tally, Watch};
use crate::{
    Control, Feedback, Handle, Heard, Held, Listen, Message, Name, Packet, Record, Round, Setup,
    Slots, Then,
};

/// The tag of the step that [`Radio::wait`] or [`Radio::hear`] is waiting for.
pub(crate) const OWN_TAG: u32 = u32::MAX;

/// What a [`Radio`] shares with the [`Program`](crate::Program) that polls its algorithm.
#[derive(Default)]
pub(crate) struct Mailbox {
    pub(crate) call: Call,
    /// The round in which the station was last called with its radio perhaps off.
    pub(crate) peeked: Option<Round>,
    pub(crate) plan: Plan,
    pub(crate) refused: VecDeque<Round>,
    pub(crate) queue: VecDeque<Held>,
    pub(crate) heard: VecDeque<Heard>,
    /// `None` unless the algorithm has asked to read the packets delivered to it.
    pub(crate) received: Option<VecDeque<Packet>>,
    pub(crate) ended: VecDeque<u32>,
    pub(crate) own_step_ended: bool,
    /// Whether the plan has a guard, and so far no `await` that expects it to fail.
    pub(crate) has_loose_guard: bool,
    /// The hashes of packets handed to the hub for a round that may not have come yet.
    pub(crate) planned: Vec<(Round, u32)>,
}

/// What an algorithm is written against.
///
/// # The contract
///
/// - A station is off, except in the rounds that its steps name.
/// - Methods that are not `async` only add steps to a plan. The hub gets the plan at the next
///   `await`, and carries it out without asking again. So plan all that you can before you await.
/// - Steps may be planned in any order, for [`now`](Radio::now) or later. An earlier round is a
///   violation. A transmission takes precedence over listening in the same round.
/// - Each `await` but a [`peek`](Radio::peek) returns in a round in which the station is on. By
///   then its queue has the packets that arrived before that round, and no later ones.
/// - The radio receives the packets addressed to the station whenever it is on. The radio forgets
///   them, unless told to [`keep_received`](Radio::keep_received). Then each `await` returns with
///   all that were delivered before [`now`](Radio::now) in [`received`](Radio::received).
/// - Await only this radio, and one thing at a time: there is no runtime. To follow several things
///   at once, [`watch`](Radio::watch) them.
///
/// ```
/// use channel_model::{Fault, Listen, Radio, Round, Slots};
///
/// /// Everybody is always on, and station i may send in rounds i, i + n, i + 2n and so on.
/// async fn take_turns(radio: Radio) -> Result<(), Fault> {
///     radio.listen(Listen::on(Slots::every(Round(0), 1)));
///     for turn in Slots::every(Round(radio.name().number()), radio.stations()).rounds() {
///         radio.wake(turn).await;
///         if let Some(packet) = radio.take().next() {
///             radio.send(turn, packet);
///         }
///     }
///     Ok(())
/// }
/// ```
pub struct Radio {
    pub(crate) setup: Setup,
    pub(crate) mailbox: Rc<RefCell<Mailbox>>,
}

/// What the station knows.
impl Radio {
    /// What the station was told when it started.
    #[inline]
    pub fn setup(&self) -> &Setup {
        &self.setup
    }

    /// The station's name.
    #[inline]
    pub fn name(&self) -> Name {
        self.setup.name
    }

    /// The number of stations, n.
    #[inline]
    pub fn stations(&self) -> u64 {
        self.setup.stations
    }

    /// The energy cap, k.
    #[inline]
    pub fn cap(&self) -> u64 {
        self.setup.cap
    }

    /// The earliest round that can still be planned.
    #[inline]
    pub fn now(&self) -> Round {
        match self.mailbox.borrow().call {
            Call::News => self.setup.first_round,
            Call::Start(round) | Call::Before(round) | Call::End(round) => round,
            Call::After(round) => round + 1,
        }
    }

    /// How many packets have arrived and have not been taken.
    #[inline]
    pub fn queued(&self) -> u64 {
        self.mailbox.borrow().queue.len() as u64
    }

    /// Takes packets from the queue, first come first. Those not iterated over stay.
    #[inline]
    pub fn take(&self) -> impl Iterator<Item = Held> {
        from_fn(|| self.mailbox.borrow_mut().queue.pop_front())
    }

    /// Like [`take`](Radio::take), but only packets that arrived before `round`.
    #[inline]
    pub fn take_old_at(&self, round: Round) -> impl Iterator<Item = Held> {
        from_fn(move || self.mailbox.borrow_mut().queue.pop_front_if(|held| held.is_old_at(round)))
    }

    /// Keeps the packets that are delivered to this station, until [`received`](Radio::received)
    /// takes them. Call it before the first `await`, or some may be missed.
    pub fn keep_received(&self) {
        self.mailbox.borrow_mut().received.get_or_insert_default();
    }

    /// Takes the packets that were delivered to this station, oldest first. Those not iterated over
    /// stay. Without [`keep_received`](Radio::keep_received) this is a mistake, which ends the run.
    pub fn received(&self) -> impl Iterator<Item = Packet> {
        if self.mailbox.borrow().received.is_none() {
            let reason = "it reads Radio::received without having called Radio::keep_received";
            self.plan(|| Step::GiveUp(reason.into()));
        }
        from_fn(|| self.mailbox.borrow_mut().received.as_mut()?.pop_front())
    }

    /// Takes the feedback that listening steps have recorded, oldest first.
    #[inline]
    pub fn heard(&self) -> impl Iterator<Item = Heard> {
        from_fn(|| self.mailbox.borrow_mut().heard.pop_front())
    }

    /// Takes the feedback of `round`, which is silence if none was recorded, and forgets that of
    /// earlier rounds.
    #[inline(always)]
    pub fn recall(&self, round: Round) -> Heard {
        let recorded = &mut self.mailbox.borrow_mut().heard;
        while let Some(heard) = recorded.pop_front_if(|heard| heard.round <= round) {
            if heard.round == round {
                return heard;
            }
        }
        Heard { round, feedback: Feedback::Silence }
    }
}

/// Makes a step only once there is room for it, so that it is written in place and not copied.
#[inline(always)]
fn push_in_place(steps: &mut Vec<Step>, step: impl FnOnce() -> Step) {
    steps.extend(std::iter::once_with(step));
}

/// Planning.
impl Radio {
    #[inline(always)]
    fn plan(&self, step: impl FnOnce() -> Step) {
        push_in_place(&mut self.mailbox.borrow_mut().plan.steps, step);
    }

    /// Transmits control words, and perhaps a packet, which the station gives up. If the packet
    /// might be neither received nor adopted, use [`attempt`](Radio::attempt). Only on an
    /// [imperfect](Radio::is_imperfect) channel does it come back by itself.
    #[inline(always)]
    pub fn transmit(&self, round: Round, control: &[u64], packet: Option<Held>) {
        let mailbox = &mut *self.mailbox.borrow_mut();
        let packet = packet.map(Held::into_packet);
        if let Some(packet) = &packet {
            mailbox.planned.push((round, Tally::hash(packet)));
        }
        let message = || Message { packet, control: Control::from_slice(control) };
        push_in_place(&mut mailbox.plan.steps, || Step::Transmit(round, message()));
    }

    /// Transmits a plain packet.
    #[inline(always)]
    pub fn send(&self, round: Round, packet: Held) {
        self.transmit(round, &[], Some(packet));
    }

    /// Transmits control words alone.
    #[inline(always)]
    pub fn signal(&self, round: Round, control: &[u64]) {
        self.transmit(round, control, None);
    }

    /// Plans a listening step, without asking to be called when it ends.
    #[inline]
    pub fn listen(&self, listen: Listen) {
        if listen.slots.start < listen.slots.end {
            self.plan(|| Step::Listen(listen, None));
        }
    }

    /// Listens, and has [`watched`](Radio::watched) return `tag` when the step ends. The tag
    /// `u32::MAX` is the radio's own.
    #[inline]
    pub fn watch(&self, tag: u32, listen: Listen, then: Then) {
        self.plan(|| Step::Listen(listen, Some(Watch { tag, then })));
    }

    /// Adopts the packet that [`hear`](Radio::hear) has just returned, unless it was delivered.
    /// If so, it is in the queue after the next `await`.
    pub fn adopt(&self, packet: Handle) {
        self.plan(|| Step::Adopt(packet));
    }

    /// Declares `slots`, which lie in the first `period` rounds, as part of a schedule that repeats
    /// for ever. The station is then on in them, and may be on in no others. Declare all parts, in
    /// order, before the first `await`.
    pub fn declare(&self, period: u64, slots: Slots, record: Record) {
        if slots.start < slots.end {
            self.plan(|| Step::Declare { period, slots, record });
        }
    }

    /// Promises that what is planned *after* the next `await` lies in `round` or later. The hub
    /// then goes on while the station thinks. This changes no result, only the speed.
    #[inline]
    pub fn idle_until(&self, round: Round) {
        self.mailbox.borrow_mut().plan.idle_until = round;
    }
}

/// Waiting.
impl Radio {
    #[inline]
    fn until<T>(
        &self,
        mut ready: impl FnMut(&mut Mailbox) -> Option<T>,
    ) -> impl Future<Output = T> {
        poll_fn(move |_| ready(&mut self.mailbox.borrow_mut()).map_or(Poll::Pending, Poll::Ready))
    }

    #[inline]
    pub(crate) fn until_own_step_ends(&self) -> impl Future<Output = ()> {
        self.until(|mailbox| std::mem::take(&mut mailbox.own_step_ended).then_some(()))
    }

    /// Switches on in `round`, and returns at its start, in time to transmit in it.
    #[inline]
    pub async fn wake(&self, round: Round) {
        let awake = |mailbox: &mut Mailbox| (mailbox.call == Call::Before(round)).then_some(());
        if awake(&mut self.mailbox.borrow_mut()).is_none() {
            self.plan(|| Step::Wake(round));
            self.until(awake).await;
        } else if self.mailbox.borrow().peeked == Some(round) {
            self.listen(Listen::on(Slots::span(round, 1)));
        }
    }

    /// Listens, and returns [`now`](Radio::now) when the step has ended.
    #[inline]
    pub async fn wait(&self, listen: Listen, then: Then) -> Round {
        self.watch(OWN_TAG, listen, then);
        self.until_own_step_ends().await;
        self.now()
    }

    /// Returns the tag of the next [`watch`](Radio::watch)ed step to end.
    #[inline]
    pub async fn watched(&self) -> u32 {
        self.until(|mailbox| mailbox.ended.pop_front()).await
    }

    /// Switches on in `round`, and returns its feedback.
    #[inline]
    pub async fn hear(&self, round: Round) -> Heard {
        let listen = Listen::on(Slots::span(round, 1)).record(Record::Messages);
        self.watch(OWN_TAG, listen, Then::Report);
        self.until_own_step_ends().await;
        let heard = self.mailbox.borrow_mut().heard.pop_back_if(|heard| heard.round == round);
        heard.unwrap_or(Heard { round, feedback: Feedback::Silence })
    }

    /// Transmits a packet without giving it up, and returns the round's feedback. Drop the packet
    /// as soon as you know that another station has it.
    pub async fn attempt(&self, round: Round, control: &[u64], packet: &Held) -> Heard {
        let message =
            Message { packet: Some(packet.packet()), control: Control::from_slice(control) };
        if self.is_imperfect() {
            self.plan(|| Step::Attempt(round, message));
        } else {
            self.plan(|| Step::Transmit(round, message));
        }
        self.hear(round).await
    }
}
