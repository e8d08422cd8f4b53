//! k-Cycle (section 5): oblivious, with plain packets that are relayed round a cycle of groups.
//!
//! Each group has k consecutive stations, and shares its last, the *connector*, with the next
//! group. The groups take turns of δ rounds, and each runs OF-RRW. The connector adopts every
//! packet that is not delivered in the group, and sends it on in the next.

use channel_model::{Adopt, Fault, Name, Radio, Round, Slots, explain};

use crate::of_rrw::{self, Group};

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name().number();
    let n = radio.stations();
    let k = radio.cap().min(n.div_ceil(2));
    let count = n.div_ceil(k - 1);
    let turn = (4 * (n - 1) * k).div_ceil(n - k);
    // The last group ends with station 0, as if that were station n.
    let names = |group: u64| group * (k - 1)..=((group + 1) * (k - 1)).min(n);
    let has = |group, name| names(group).contains(&name) || (name == 0 && group == count - 1);
    let group = |number: u64, adopt, lane| Group {
        slots: Slots::runs(Round(number * turn), turn, count * turn),
        members: names(number).count() as u64,
        // The token goes by name, so in the last group station 0 has it first.
        place: names(number).filter(|name| name % n < me).count() as u64,
        adopt,
        lanes: [lane; 2],
    };

    let home = me / (k - 1);
    let connects = me.is_multiple_of(k - 1).then_some((home + count - 1) % count);
    if connects.is_some() {
        let last = names(home).end() % n;
        explain!(
            radio,
            Round(home * turn),
            "Group {home} goes from {me} to its connector {last}, which adopts each packet that is \
             not delivered here, and sends it on in the next group"
        );
    }
    let mut groups = vec![group(home, Adopt::Nothing, 0)];
    groups.extend(connects.map(|number| group(number, Adopt::Any, 1)));
    groups.sort_by_key(|group| group.slots.origin);
    let only_in_other = |to| connects.is_some_and(|other| has(other, to) && !has(home, to));
    let lane_of = |to: Name| only_in_other(to.number()).into();
    of_rrw::in_groups(&radio, groups.len() as u32, |number| groups[number as usize], lane_of).await
}
