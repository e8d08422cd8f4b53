//! k-Star (not in the paper): oblivious, with plain packets that take at most two hops.
//!
//! Station 0 is always on. The others form groups of k-1, which take turns round by round, and each
//! runs OF-RRW together with station 0. Station 0 adopts every packet whose destination is off, and
//! sends it on in the destination's group. A packet loads no group twice, so the rate is that which
//! the paper claims for k-Cycle.

use channel_model::{Adopt, Fault, Name, Radio, Round, Slots};

use crate::of_rrw::{self, Group};

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let size = radio.cap() - 1;
    let count = (n - 1).div_ceil(size);
    let group_of = |name: Name| (name.number() - 1) / size;
    let group = |number: u64, place, adopt, lane| Group {
        slots: Slots::every(Round(number), count),
        members: 1 + size.min(n - 1 - number * size),
        place,
        adopt,
        lanes: [lane; 2],
    };
    if me == Name(0) {
        let each = |number: u32| group(number.into(), 0, Adopt::Any, number.into());
        of_rrw::in_groups(&radio, count as u32, each, group_of).await
    } else {
        let own = group(group_of(me), 1 + (me.number() - 1) % size, Adopt::Nothing, 0);
        of_rrw::in_groups(&radio, 1, |_| own, |_| 0).await
    }
}
