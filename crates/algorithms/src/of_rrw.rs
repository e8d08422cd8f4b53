//! Old-First Round-Robin-Withholding, in each of the groups that a station belongs to.
//!
//! A token goes round a group's members in order of name, and a silent round passes it on. One trip
//! is a *phase*. The holder sends its *old* packets: those that it had when the phase began.

use std::collections::BTreeSet;

use channel_model::{
    Adopt, Fault, Feedback, Held, Listen, Name, Radio, Record, Round, Slots, Then, Until, explain,
};

use crate::queues::Queues;
use crate::schedule;
use crate::words::counted;

/// One group, as one of its members sees it.
#[derive(Clone, Copy)]
pub(crate) struct Group {
    /// The rounds in which the group is on. All of a station's groups have the same period.
    pub(crate) slots: Slots,
    pub(crate) members: u64,
    /// How many members come before this station.
    pub(crate) place: u64,
    /// Which undelivered packets this station adopts in the group.
    pub(crate) adopt: Adopt,
    /// The lanes whose packets may leave in this group. The two may be the same.
    pub(crate) lanes: [u64; 2],
}

/// The baseline `of-rrw`: all stations in one group that is always on.
pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let members = radio.stations();
    let place = radio.name().number();
    let slots = Slots::every(Round(0), 1);
    let all = Group { slots, members, place, adopt: Adopt::Nothing, lanes: [0; 2] };
    in_groups(&radio, 1, |_| all, |_| 0).await
}

/// Why a station wakes in a group. A step's tag is three times the group's number, plus this.
const PHASE_BEGINS: u32 = 0;
const HAS_TOKEN: u32 = 1;
/// On an imperfect channel a station keeps the token only if its last packet was acknowledged. A
/// jam passes the token on, and a relay with no room must get its own turn.
const HAS_SENT: u32 = 2;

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
    let wake = |number: u32, reason, listen| radio.watch(3 * number + reason, listen, Then::Wake);
    let in_first = |slots: Slots| Listen::on(slots.before(slots.start));

    let me = radio.name();
    let mut lanes = Queues::default();
    // When the current phase began, for each group that has had its first round.
    let mut phases = Vec::new();
    let mut acknowledged = BTreeSet::new();
    radio.ignore_collisions();
    wake(0, PHASE_BEGINS, in_first(group(0).slots));
    loop {
        let tag = radio.watched().await;
        let number = tag / 3;
        let reason = tag % 3;
        let now = radio.now();
        let Group { slots, members, place, adopt, lanes: own } = group(number);
        for packet in radio.take() {
            lanes.push(lane_of(packet.destination()), packet);
        }

        let taken =
            radio.heard().filter(|heard| matches!(heard.feedback, Feedback::Acknowledged(_)));
        acknowledged.extend(taken.map(|heard| heard.round));
        if reason == HAS_SENT && !acknowledged.remove(&slot_before(slots, now)) {
            continue;
        } else if reason == PHASE_BEGINS {
            if phases.len() == number as usize {
                phases.push(now);
                if place == 0 {
                    explain!(
                        radio,
                        now,
                        "A token goes round these {members} stations, a step for each silent round. One \
                         trip is a phase, and a packet that comes during one waits for the next"
                    );
                }
                if number + 1 < count {
                    wake(number + 1, PHASE_BEGINS, in_first(group(number + 1).slots));
                }
            }
            phases[number as usize] = now;
            // The station has no part in a later phase, until a packet has arrived.
            let listen = Listen::on(slots.from(now));
            wake(number, PHASE_BEGINS, listen.adopt(adopt).until(Until::Turn(members)));
            if radio.is_explained(now) && oldest(&lanes, own, now).is_none() && !lanes.is_empty() {
                explain!(radio, now, "{me}'s packets wait for another of its groups");
            }
            if place > 0 {
                if oldest(&lanes, own, now).is_some() {
                    let wait = counted(place, "silent round");
                    explain!(
                        radio,
                        now,
                        "A phase begins, so {me}'s packets are old. It gets the token after {wait}"
                    );
                    wake(number, HAS_TOKEN, listen.until(Until::Silences(place)));
                }
                continue;
            }
        }
        let phase = phases[number as usize];
        if let Some(packet) = oldest(&lanes, own, phase).and_then(|lane| lanes.pop(lane)) {
            explain_sending(radio, now, &packet);
            radio.send(now, packet);
            if oldest(&lanes, own, phase).is_none() {
                explain_passing(radio, now, slots);
                continue;
            }
            if radio.is_imperfect() {
                let this_round = Listen::on(slots.from(now).before(now + 1));
                wake(number, HAS_SENT, this_round.record(Record::Messages));
            } else {
                wake(number, HAS_TOKEN, in_first(slots.from(now + 1)));
            }
        }
    }
}

#[inline]
fn explain_sending(radio: &Radio, round: Round, packet: &Held) {
    explain!(
        radio,
        round,
        "{} has the token, and sends an old packet for {}, which it {} in round {}",
        radio.name(),
        packet.destination(),
        if packet.is_adopted() { "adopted" } else { "got" },
        packet.arrived()
    );
}

/// Explains the slot after a holder's `last` packet. A jam could pass the token on before that.
#[inline]
fn explain_passing(radio: &Radio, last: Round, slots: Slots) {
    if radio.is_explained(last) && !radio.is_imperfect() {
        let me = radio.name();
        let next = slots.next(last + 1);
        explain!(radio, next, "{me} has no more old packets to send here, so the token moves on");
    }
}

/// The slot before `slot`, which is not the first.
fn slot_before(slots: Slots, slot: Round) -> Round {
    let begins_a_run = (slot - slots.origin).is_multiple_of(slots.period);
    Round(slot.0 - 1 - if begins_a_run { slots.period - slots.run } else { 0 })
}

/// Which of two lanes has the packet that came first, if that is old in `phase`.
fn oldest(lanes: &Queues<u64>, [one, other]: [u64; 2], phase: Round) -> Option<u64> {
    let first = |lane| lanes.first(lane).filter(|packet| packet.is_old_at(phase));
    match (first(one), (other != one).then(|| first(other)).flatten()) {
        (Some(first), Some(second)) if first.cmp_arrival(second).is_gt() => Some(other),
        (Some(_), _) => Some(one),
        (None, second) => second.map(|_| other),
    }
}
