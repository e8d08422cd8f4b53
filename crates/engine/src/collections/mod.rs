//! Containers that are built for the engine's speed. None of them knows a rule of the channel.

mod hash_table;
mod timer_wheel;
mod timers;

use channel_model::Name;

pub(crate) use hash_table::HashTable;
pub(crate) use timer_wheel::TimerWheel;
pub(crate) use timers::Timers;

/// Sorts names. Nearly always there are two to four, which need no call and no unpredictable
/// branch. A longer list is mostly in order already, or in reverse.
#[inline(always)]
pub(crate) fn sort_few(names: &mut [Name]) {
    match names.len() {
        0 | 1 => {}
        2 => order_pairs(names, [(0, 1)]),
        3 => order_pairs(names, [(0, 1), (1, 2), (0, 1)]),
        4 => order_pairs(names, [(0, 1), (2, 3), (0, 2), (1, 3), (1, 2)]),
        length => {
            if names[length / 2] > names[length / 2 + 1] {
                names.reverse();
            }
            names.sort_unstable();
        }
    }
}

#[inline]
fn order_pairs<const N: usize>(names: &mut [Name], pairs: [(usize, usize); N]) {
    for (low, high) in pairs {
        let (first, second) = (names[low].0, names[high].0);
        (names[low], names[high]) = (Name(first.min(second)), Name(first.max(second)));
    }
}
