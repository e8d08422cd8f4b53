//! What each station did in a round, and how every timeline shows it.

use channel_engine::{DropCause, Outcome, RoundRecord};
use channel_model::{Delivery, Name};
use channel_scenario::Scenario;
use strum::VariantArray;

use crate::draw::Shape;

/// The most stations or packets in one list.
const MOST_LISTED: usize = 6;

/// The state of a station that is on, or that goes down. The page's script knows a mark by its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray, strum::IntoStaticStr)]
pub(crate) enum Mark {
    Listening,
    Control,
    Transmitting,
    Delivered,
    Adopted,
    Collided,
    // Only an imperfect channel has the rest.
    Missed,
    Jammed,
    Outage,
    Rebooting,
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
    /// The marks that a run of `scenario` may have. A mark's place in the list is `mark as usize`.
    pub(crate) fn of(scenario: &Scenario) -> &'static [Mark] {
        if scenario.channel.impairments.any() {
            Mark::VARIANTS
        } else {
            &Mark::VARIANTS[..Mark::Missed as usize]
        }
    }

    pub(crate) fn look(self) -> Look {
        let (name, colour, sign, letter) = match self {
            Mark::Listening => ("listening", "#cfe3f3", None, 'o'),
            Mark::Control => ("transmitting control", "#5b93c7", None, 't'),
            Mark::Transmitting => ("transmitting a packet", "#123f70", None, 'T'),
            Mark::Delivered => ("delivered", "#009e73", Some((Shape::Circle, "#fff")), 'D'),
            Mark::Adopted => ("adopted", "#f0a818", Some((Shape::Diamond, "#222")), 'A'),
            Mark::Collided => ("collided", "#c8321e", Some((Shape::Cross, "#fff")), 'X'),
            Mark::Missed => ("missed it", "#f6d9d4", Some((Shape::Cross, "#c8321e")), 'm'),
            Mark::Jammed => ("jammed", "#6a3d9a", Some((Shape::Triangle, "#fff")), 'J'),
            Mark::Outage => ("in an outage", "#d9d9d9", Some((Shape::Square, "#555")), '~'),
            Mark::Rebooting => ("goes down", "#222", Some((Shape::Wedge, "#fff")), 'R'),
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

/// The stations that were on or went down, in order.
pub(crate) fn cells(record: &RoundRecord) -> Vec<Cells> {
    let mut cells: Vec<Cells> = Vec::new();
    let mut stations = [&record.on[..], &record.reboot].concat();
    stations.sort_unstable();
    for station in stations {
        let is_in = |names: &[Name]| names.binary_search(&station).is_ok();
        let mark = match (is_in(&record.transmit), record.outcome) {
            _ if is_in(&record.reboot) => Mark::Rebooting,
            _ if is_in(&record.outage) => Mark::Outage,
            _ if is_in(&record.missed) => Mark::Missed,
            (_, Outcome::Jammed) => Mark::Jammed,
            (true, Outcome::Collision) => Mark::Collided,
            (true, Outcome::Light) => Mark::Control,
            (true, Outcome::Delivered) if record.delivery == Delivery::Heard => Mark::Delivered,
            (false, _) if record.delivery == Delivery::Heard => Mark::Listening,
            (
                true,
                Outcome::Silent
                | Outcome::Delivered
                | Outcome::Adopted
                | Outcome::Unclaimed
                | Outcome::Missed,
            ) => Mark::Transmitting,
            _ if record.delivered.is_some_and(|packet| packet.destination == station) => {
                Mark::Delivered
            }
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

/// The transmitters that were not in an outage, or else the only one.
pub(crate) fn senders(record: &RoundRecord) -> Vec<Name> {
    let is_heard = |name: &&Name| record.transmit.len() == 1 || !record.outage.contains(name);
    record.transmit.iter().filter(is_heard).copied().collect()
}

/// The first few of some `items`.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>, gap: &str) -> String {
    let more = items.len().saturating_sub(MOST_LISTED);
    let text = Vec::from_iter(items.take(MOST_LISTED)).join(gap);
    if more == 0 { text } else { format!("{text} and {more} more") }
}

/// Why a packet was dropped, as the end of a sentence.
pub(crate) fn fate(cause: DropCause) -> &'static str {
    match cause {
        DropCause::QueueFull => "dropped at a full queue",
        DropCause::GivenUp => "given up",
        DropCause::Rebooted => "lost in a reboot",
    }
}

/// What an imperfect channel did in a round, but for jamming it.
pub(crate) fn impairments(record: &RoundRecord) -> Vec<String> {
    let RoundRecord { reboot, outage, missed, refused, drop, .. } = record;
    let lists = [
        ("reboot of", reboot),
        ("outage of", outage),
        ("missed by", missed),
        ("no room at", refused),
    ];
    let lists = lists.into_iter().filter(|(_, names)| !names.is_empty());
    let lists = lists
        .map(|(what, names)| format!("{what} {}", listed(names.iter().map(Name::to_string), ", ")));
    let drops = drop.chunk_by(|one, other| one.1 == other.1).map(|same| {
        format!("{} {}", listed(same.iter().map(|(id, _)| format!("#{id}")), ", "), fate(same[0].1))
    });
    lists.chain(drops).collect()
}
