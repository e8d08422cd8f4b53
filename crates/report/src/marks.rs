//! What each station did in a round, and how every timeline shows it.

use channel_engine::{Outcome, RoundRecord};

use crate::draw::Shape;

/// The state of a station that is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    Listening,
    Control,
    Transmitting,
    Delivered,
    Adopted,
    Collided,
}

/// No two marks differ in hue alone: each has its own lightness or sign.
pub(crate) struct Look {
    pub(crate) name: &'static str,
    pub(crate) colour: &'static str,
    /// A shape on the cell, and its colour.
    pub(crate) sign: Option<(Shape, &'static str)>,
    pub(crate) letter: char,
}

impl Mark {
    pub(crate) const ALL: [Mark; 6] = [
        Mark::Listening,
        Mark::Control,
        Mark::Transmitting,
        Mark::Delivered,
        Mark::Adopted,
        Mark::Collided,
    ];

    pub(crate) fn look(self) -> Look {
        let (name, colour, sign, letter) = match self {
            Mark::Listening => ("listening", "#cfe3f3", None, 'o'),
            Mark::Control => ("transmitting control", "#5b93c7", None, 't'),
            Mark::Transmitting => ("transmitting a packet", "#123f70", None, 'T'),
            Mark::Delivered => ("delivered", "#009e73", Some((Shape::Circle, "#fff")), 'D'),
            Mark::Adopted => ("adopted", "#f0a818", Some((Shape::Diamond, "#222")), 'A'),
            Mark::Collided => ("collided", "#c8321e", Some((Shape::Cross, "#fff")), 'X'),
        };
        Look { name, colour, sign, letter }
    }
}

/// Consecutive stations in the same state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cells {
    pub(crate) first: u16,
    pub(crate) count: u16,
    pub(crate) mark: Mark,
}

/// The stations that were on, in order.
pub(crate) fn cells(record: &RoundRecord) -> Vec<Cells> {
    let mut cells: Vec<Cells> = Vec::new();
    for &station in &record.on {
        let mark = match (record.transmit.binary_search(&station).is_ok(), record.outcome) {
            (true, Outcome::Collision | Outcome::Jammed) => Mark::Collided,
            (true, Outcome::Light) => Mark::Control,
            (
                true,
                Outcome::Silent
                | Outcome::Delivered
                | Outcome::Adopted
                | Outcome::Unclaimed
                | Outcome::Missed,
            ) => Mark::Transmitting,
            _ if record.delivered.is_some_and(|it| it.destination == station) => Mark::Delivered,
            _ if record.adopter == Some(station) => Mark::Adopted,
            _ => Mark::Listening,
        };
        match cells.last_mut() {
            Some(last) if last.mark == mark && last.first + last.count == station.0 => {
                last.count += 1
            }
            _ => cells.push(Cells { first: station.0, count: 1, mark }),
        }
    }
    cells
}
