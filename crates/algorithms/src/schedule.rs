//! Declaring an oblivious schedule.

use channel_model::{Radio, Record, Round, Slots};

/// Declares `runs` of rounds, each a first round and a length, in order. Neighbours are joined.
pub(crate) fn declare(
    radio: &Radio,
    period: u64,
    runs: impl Iterator<Item = (Round, u64)>,
    record: Record,
) {
    let mut pending = Slots::span(Round(0), 0);
    for (first, length) in runs {
        if first != pending.end {
            radio.declare(period, pending, record);
            pending = Slots::span(first, 0);
        }
        pending.end += length;
    }
    radio.declare(period, pending, record);
}

/// Declares that the station is always on.
pub(crate) fn always_on(radio: &Radio, record: Record) {
    radio.declare(1, Slots::span(Round(0), 1), record);
}
