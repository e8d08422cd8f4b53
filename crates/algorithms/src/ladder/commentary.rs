//! The stages of Ladder, and the sentences that say why a packet waits.

use channel_model::{Name, Radio, Round, explain};

use super::level::{Direction, Level, Sweep};
use super::{Packets, keys_through};
use crate::words::{counted, rounds};

/// Names the two stages of a level.
pub(super) fn label_level(radio: &Radio, level: Level) {
    let [data, addresses] = match level.sweep.direction {
        Direction::Up => ["data up", "addresses up"],
        Direction::Down => ["data down", "addresses down"],
    };
    let outer = format_args!("sweep {}, level {}", level.sweep.number(), level.table.level);
    radio.label_within(level.data(0).start, outer, data);
    radio.label_within(level.address(0).start, outer, addresses);
}

/// Names the rest of a sweep after its `last` level, and says so if that leaves workers `busy`.
pub(super) fn end_sweep(radio: &Radio, last: Level, busy: usize) {
    let sweep = last.sweep;
    if last.end() < sweep.end() {
        radio.label_within(last.end(), format_args!("sweep {}", sweep.number()), "all off");
    }
    if busy > 0 {
        explain!(
            radio,
            last.address(0).start,
            "Relay {} has {}, but no room for another level, so this sweep is short",
            sweep.relay,
            counted(busy as u64, "busy worker")
        );
    }
}

/// Says what a worker has `sent` in its `cell` going up, and why it keeps other packets.
pub(super) fn explain_cell(radio: &Radio, level: Level, cell: u64, sent: u64, kept: &Packets) {
    let round = level.data(cell).start;
    if !radio.is_explained(round) {
        return;
    }
    let me = radio.name();
    let Sweep { relay, start, .. } = level.sweep;
    let own = rounds(round, level.data_rounds());
    let sent = counted(sent, "old packet");
    explain!(radio, round, "{me} has {own}, and sends {sent} to relay {relay}");
    let waiting = || keys_through(relay).filter_map(|key| kept.own.first(key));
    if waiting().any(|packet| packet.is_old_at(start)) {
        explain!(radio, round, "{me} has more old packets than fit, so it needs a larger cell");
    } else if waiting().next().is_some() {
        explain!(radio, round, "{me} has packets that are too new for this sweep");
    }
    if kept.own.count(relay) > 0 {
        let packets = counted(kept.own.count(relay), "packet");
        explain!(
            radio,
            round,
            "{me} keeps {packets} for {relay}, which only the other relay takes"
        );
    }
}

/// Says that the packet of `round` is a bit of the address for `worker`.
pub(super) fn explain_one(radio: &Radio, round: Round, worker: Name) {
    let relay = radio.name();
    explain!(
        radio,
        round,
        "Relay {relay} spells {worker} the address of a larger cell: this is a 1"
    );
}
