//! When stations go down, and when they start again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use channel_model::{Name, Round};

use super::{FaultKind, Flaws, StationFault};

/// A station is down in each round that one of its reboots covers. So two that overlap, or that
/// follow one another at once, are one.
pub struct Reboots {
    faults: Vec<StationFault>,
    /// When each fault next begins or ends, which of the two, and its index.
    changes: BinaryHeap<Reverse<(Round, Change, usize)>>,
    /// For each station, how many faults are in force.
    in_force: Vec<u32>,
}

/// Within a round, beginnings come first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Begins,
    Ends,
}

impl Reboots {
    /// Those of a run with this many stations, before round 0.
    pub fn new(flaws: &Flaws, stations: u64) -> Reboots {
        let faults = flaws.faults.iter().filter(|fault| fault.kind == FaultKind::Reboot);
        let faults = Vec::from_iter(faults.copied());
        let changes =
            faults.iter().enumerate().map(|(index, it)| Reverse((it.at, Change::Begins, index)));
        Reboots { changes: changes.collect(), faults, in_force: vec![0; stations as usize] }
    }

    /// The next round in which a station may go down or start again, or never.
    pub fn next_round(&self) -> Round {
        self.changes.peek().map_or(Round::NEVER, |change| change.0.0)
    }

    /// Moves into that round. Returns the stations that go down, and those that start, each in order.
    pub fn advance(&mut self) -> [Vec<Name>; 2] {
        let (now, [mut down, mut up]) = (self.next_round(), [Vec::new(), Vec::new()]);
        while let Some(&Reverse((_, change, index))) =
            self.changes.peek().filter(|it| it.0.0 == now)
        {
            self.changes.pop();
            let fault = &self.faults[index];
            for name in fault.stations() {
                let in_force = &mut self.in_force[name.index()];
                *in_force = if change == Change::Begins { *in_force + 1 } else { *in_force - 1 };
                match (change, *in_force) {
                    (Change::Begins, 1) => down.push(name),
                    (Change::Ends, 0) => up.push(name),
                    _ => {}
                }
            }
            if change == Change::Begins {
                let later = [(fault.length, Change::Ends), (fault.every, Change::Begins)];
                let later =
                    later.into_iter().filter_map(|(gap, change)| Some((now + gap?, change, index)));
                self.changes.extend(later.map(Reverse));
            }
        }
        down.sort_unstable();
        up.sort_unstable();
        [down, up]
    }

    /// Whether a station is down now.
    #[inline]
    pub fn is_down(&self, name: Name) -> bool {
        self.in_force[name.index()] > 0
    }
}
