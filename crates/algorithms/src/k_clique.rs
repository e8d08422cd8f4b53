//! k-Clique (section 6): oblivious and direct, with plain packets.
//!
//! The stations are cut into sets of about k/2. The pairs of sets take turns round by round, and
//! each pair runs OF-RRW on the packets whose destination is in it.

use channel_model::{Adopt, Fault, Radio, Round, Slots};

use crate::of_rrw::{self, Group};

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name().number();
    let n = radio.stations();
    // The paper takes k to be even and to divide 2n. In general the last set is short.
    let half = (radio.cap() / 2).min(n / 3);
    let sets = n.div_ceil(half);
    let size = |set: u64| half.min(n - set * half);
    let own = me / half;
    let pair = |index: u32| {
        let other = u64::from(index) + u64::from(u64::from(index) >= own);
        let (low, high) = (own.min(other), own.max(other));
        let number = low * (2 * sets - low - 1) / 2 + (high - low - 1);
        Group {
            slots: Slots::every(Round(number), sets * (sets - 1) / 2),
            members: size(own) + size(other),
            place: me % half + if other < own { size(other) } else { 0 },
            adopt: Adopt::Nothing,
            // A packet within the station's own set can leave in any of its pairs.
            lanes: [own, other],
        }
    };
    of_rrw::in_groups(&radio, sets as u32 - 1, pair, |to| to.number() / half).await
}
