//! When stations go down for a reboot, and when they start again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use channel_model::{Name, Round};

use crate::impairments::{FaultKind, Impairments, StationFault};

/// Follows a run's reboots. A station is down in each round that one of its reboots covers, so two
/// that overlap, or that follow one another at once, are one.
pub struct Reboots {
    faults: Vec<StationFault>,
    /// When each fault next begins or ends, which of the two, and the fault's index.
    changes: BinaryHeap<Reverse<(Round, Change, usize)>>,
    /// The round of the first of the `changes`. Every round asks for this.
    next_round: Round,
    /// For each station, how many faults are in force.
    in_force: Vec<u32>,
    /// The stations that start again before the round of the latest change, in order.
    starting: Vec<Name>,
}

/// What a fault does in a round. Beginnings come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Begins,
    Ends,
}

impl Reboots {
    /// The reboots of a run with this many stations, before round 0.
    pub fn new(impairments: &Impairments, stations: u64) -> Reboots {
        let mut faults = impairments.faults.clone();
        faults.retain(|fault| fault.kind == FaultKind::Reboot);
        let first_changes =
            (0..).zip(&faults).map(|(index, fault)| (fault.at, Change::Begins, index));
        Reboots {
            changes: first_changes.map(Reverse).collect(),
            next_round: faults.iter().map(|fault| fault.at).min().unwrap_or(Round::NEVER),
            faults,
            in_force: vec![0; stations as usize],
            starting: Vec::new(),
        }
    }

    /// The next round in which a station may go down or start again, or never.
    #[inline]
    pub fn next_round(&self) -> Round {
        self.next_round
    }

    /// Moves into the [next round](Reboots::next_round). Returns the stations that go down, in order.
    pub fn advance(&mut self) -> Vec<Name> {
        let now = self.next_round;
        let mut going_down = Vec::new();
        self.starting.clear();
        while let Some(&Reverse((round, change, index))) = self.changes.peek()
            && round == now
        {
            self.changes.pop();
            let fault = &self.faults[index];
            for name in fault.stations() {
                let in_force = &mut self.in_force[name.index()];
                *in_force = if change == Change::Begins { *in_force + 1 } else { *in_force - 1 };
                match (change, *in_force) {
                    (Change::Begins, 1) => going_down.push(name),
                    (Change::Ends, 0) => self.starting.push(name),
                    _ => {}
                }
            }
            if change == Change::Begins {
                self.changes.extend(
                    fault.length.map(|length| Reverse((now + length, Change::Ends, index))),
                );
                self.changes
                    .extend(fault.every.map(|every| Reverse((now + every, Change::Begins, index))));
            }
        }
        self.next_round = self.changes.peek().map_or(Round::NEVER, |&Reverse((round, ..))| round);
        self.starting.sort_unstable();
        going_down.sort_unstable();
        going_down
    }

    /// The stations that start again in the round of the latest [`advance`](Reboots::advance), in order.
    pub(crate) fn starting(&self) -> &[Name] {
        &self.starting
    }

    /// Whether a station is down now.
    #[inline]
    pub fn is_down(&self, name: Name) -> bool {
        self.in_force[name.index()] > 0
    }
}
