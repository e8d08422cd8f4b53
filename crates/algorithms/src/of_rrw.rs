//! Old-First Round-Robin-Withholding, in each of the groups that a station belongs to.
//!
//! A token goes round a group's members in order of name. Its holder sends the packets that were
//! old when the token's current trip, the *phase*, began. A silent round passes it on.

use std::collections::VecDeque;

use channel_model::{Adopt, Fault, Held, Listen, Name, Radio, Record, Round, Slots, Then, Until};

use crate::schedule;

/// A station with nothing to send lets its turns go by unasked, but catches up on the silences
/// after about this many slots, so that they do not pile up. It changes no result.
const IDLE_SLOTS: u64 = 256;

/// One group, as one of its members sees it.
pub(crate) struct Group {
    /// The rounds in which it is on. All of a station's groups have the same period.
    pub(crate) slots: Slots,
    pub(crate) members: u64,
    /// How many members come before this station.
    pub(crate) place: u64,
    pub(crate) adopt: Adopt,
    /// The lanes whose packets may leave in this group. The two may be the same.
    pub(crate) lanes: [usize; 2],
}

/// Where a group's token is.
struct Trip {
    phase: Round,
    passes: u64,
}

/// The baseline `of-rrw`: all stations in one group that is always on.
pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let (members, place) = (radio.stations(), radio.name().number());
    let all = Group {
        slots: Slots::every(Round(0), 1),
        members,
        place,
        adopt: Adopt::Nothing,
        lanes: [0; 2],
    };
    in_groups(&radio, &[all], |_| 0).await
}

/// Runs for ever in `groups`, which are in order of their first rounds. A packet waits in the lane
/// that `lane_of` its destination gives.
pub(crate) async fn in_groups(
    radio: &Radio,
    groups: &[Group],
    lane_of: impl Fn(Name) -> usize,
) -> Result<(), Fault> {
    let period = groups[0].slots.period;
    let runs = groups.iter().map(|group| (group.slots.origin, group.slots.run));
    schedule::declare(radio, period, runs, Record::Nothing);
    let lane_count = 1 + groups.iter().flat_map(|group| group.lanes).max().unwrap_or(0);
    let mut lanes: Vec<VecDeque<Held>> = (0..lane_count).map(|_| VecDeque::new()).collect();
    let mut trips: Vec<_> =
        groups.iter().map(|group| Trip { phase: group.slots.origin, passes: 0 }).collect();

    // Each of these wakes the station in a later round of the group.
    let watch = |index: usize, listen: Listen| {
        radio.watch(
            index as u32,
            listen.adopt(groups[index].adopt).record(Record::Silences),
            Then::Wake,
        );
    };
    let await_turn = |index: usize, from: Round, silences: u64| {
        let slots = groups[index].slots.from(from);
        watch(
            index,
            if silences == 0 {
                Listen::on(slots.before(from))
            } else {
                Listen::on(slots).until(Until::Silences(silences))
            },
        );
    };
    let skip_turns = |index: usize, from: Round| {
        let Group { slots, members, .. } = groups[index];
        let end =
            from + period * (IDLE_SLOTS / groups.len() as u64).max(members).div_ceil(slots.run);
        watch(index, Listen::on(slots.from(from).before(end)).until(Until::Turn(members)));
    };
    let group_of = |offset| groups.partition_point(|group| group.slots.origin <= offset) - 1;
    for (index, group) in groups.iter().enumerate() {
        await_turn(index, Round(0), group.place);
    }
    loop {
        let index = radio.watched().await as usize;
        for packet in radio.take() {
            lanes[lane_of(packet.destination())].push_back(packet);
        }
        for silence in radio.heard() {
            let index =
                if groups.len() == 1 { 0 } else { group_of(Round(silence.round.0 % period)) };
            let (group, trip) = (&groups[index], &mut trips[index]);
            trip.passes += 1;
            if trip.passes == group.members {
                *trip = Trip { phase: group.slots.next(silence.round + 1), passes: 0 };
            }
        }

        let (group, now) = (&groups[index], radio.now());
        if trips[index].passes != group.place {
            await_turn(
                index,
                now,
                (group.place + group.members - trips[index].passes) % group.members,
            );
            continue;
        }
        let [one, other] = group.lanes;
        let lane = match (lanes[one].front(), lanes[other].front()) {
            (Some(first), Some(second)) if first.cmp_arrival(second).is_gt() => other,
            (None, _) => other,
            _ => one,
        };
        match lanes[lane].pop_front_if(|packet| packet.is_old_at(trips[index].phase)) {
            Some(packet) => {
                radio.send(now, packet);
                await_turn(index, now + 1, 0);
            }
            None if lanes[lane].is_empty() => skip_turns(index, now),
            None => await_turn(index, now, group.members),
        }
    }
}
