//! Old-First Round-Robin-Withholding, in each of the groups that a station belongs to.
//!
//! A token goes round a group's members in order of name, and a silent round passes it on. One trip
//! is a *phase*. The holder sends its *old* packets: those that it had when the phase began.

use std::collections::{BTreeMap, VecDeque};

use channel_model::{Adopt, Fault, Held, Listen, Name, Radio, Record, Round, Slots, Then, Until};

use crate::schedule;

/// One group, as one of its members sees it.
#[derive(Clone, Copy)]
pub(crate) struct Group {
    /// The rounds in which it is on. All of a station's groups have the same period.
    pub(crate) slots: Slots,
    pub(crate) members: u64,
    /// How many members come before this station.
    pub(crate) place: u64,
    pub(crate) adopt: Adopt,
    /// The lanes whose packets may leave in this group. The two may be the same.
    pub(crate) lanes: [u64; 2],
}

/// The baseline `of-rrw`: all stations in one group that is always on.
pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let (members, place) = (radio.stations(), radio.name().number());
    let slots = Slots::every(Round(0), 1);
    let all = Group { slots, members, place, adopt: Adopt::Nothing, lanes: [0; 2] };
    in_groups(&radio, 1, |_| all, |_| 0).await
}

/// Why a station wakes in a group. A step's tag is twice the group's number, plus this.
const PHASE_BEGINS: u32 = 0;
const HAS_TOKEN: u32 = 1;

/// Runs for ever in `count` groups, which are numbered in order of their first rounds. A packet
/// waits in the lane that `lane_of` its destination gives.
pub(crate) async fn in_groups(
    radio: &Radio,
    count: u32,
    group: impl Fn(u32) -> Group,
    lane_of: impl Fn(Name) -> u64,
) -> Result<(), Fault> {
    let runs = (0..count).map(&group).map(|group| (group.slots.origin, group.slots.run));
    schedule::declare(radio, group(0).slots.period, runs, Record::Nothing);
    let wake = |number: u32, why, listen| radio.watch(2 * number + why, listen, Then::Wake);
    let in_first = |slots: Slots| Listen::on(slots.before(slots.start));

    let mut lanes = Lanes::default();
    // When the current phase began, for each group that has had its first round.
    let mut phases = Vec::new();
    wake(0, PHASE_BEGINS, in_first(group(0).slots));
    loop {
        let tag = radio.watched().await;
        let (number, now) = (tag / 2, radio.now());
        let Group { slots, members, place, adopt, lanes: own } = group(number);
        radio.take().for_each(|packet| lanes.push(lane_of(packet.destination()), packet));

        if tag % 2 == PHASE_BEGINS {
            if phases.len() == number as usize {
                phases.push(now);
                if number + 1 < count {
                    wake(number + 1, PHASE_BEGINS, in_first(group(number + 1).slots));
                }
            }
            phases[number as usize] = now;
            // It has no part in a later phase, until a packet has arrived.
            let listen = Listen::on(slots.from(now));
            wake(number, PHASE_BEGINS, listen.adopt(adopt).until(Until::Turn(members)));
            if place > 0 {
                if lanes.oldest(own, now).is_some() {
                    wake(number, HAS_TOKEN, listen.until(Until::Silences(place)));
                }
                continue;
            }
        }
        let phase = phases[number as usize];
        if let Some(packet) = lanes.oldest(own, phase).and_then(|lane| lanes.pop(lane)) {
            radio.send(now, packet);
            if lanes.oldest(own, phase).is_some() {
                wake(number, HAS_TOKEN, in_first(slots.from(now + 1)));
            }
        }
    }
}

/// A station's queues, by lane.
#[derive(Default)]
struct Lanes(BTreeMap<u64, VecDeque<Held>>);

impl Lanes {
    fn push(&mut self, lane: u64, packet: Held) {
        self.0.entry(lane).or_default().push_back(packet);
    }

    fn pop(&mut self, lane: u64) -> Option<Held> {
        crate::queues::pop_and_shrink(self.0.get_mut(&lane)?)
    }

    /// Which of two lanes has the packet that came first, if that is old in `phase`.
    fn oldest(&self, [one, other]: [u64; 2], phase: Round) -> Option<u64> {
        let first = |lane| self.0.get(&lane)?.front().filter(|packet| packet.is_old_at(phase));
        match (first(one), (other != one).then(|| first(other)).flatten()) {
            (Some(first), Some(second)) if first.cmp_arrival(second).is_gt() => Some(other),
            (Some(_), _) => Some(one),
            (None, second) => second.map(|_| other),
        }
    }
}
