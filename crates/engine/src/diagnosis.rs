//! Finds the missed message that most likely made a run fail. This only watches the rounds.

use std::collections::BTreeMap;

use channel_model::{Name, Round};

use crate::record::{Outcome, RoundRecord};

/// A message that the channel kept from a station.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MissedReception {
    /// The round in which the message was sent.
    pub round: Round,
    /// The station that missed the message.
    pub station: Name,
    /// The station that sent the message.
    pub sender: Name,
    /// The message's control words.
    pub control: Vec<u64>,
    /// The id of the message's packet.
    pub packet: Option<u64>,
    /// Why the message was missed.
    pub cause: MissCause,
}

/// Why a message was missed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum MissCause {
    Loss,
    Outage,
    Jam,
}

pub(crate) struct Diagnosis {
    /// For each station, the first message that it was to record and missed.
    first_wanted: BTreeMap<Name, MissedReception>,
    /// The first message that any station missed, wanted or not.
    first: Option<MissedReception>,
    stations: usize,
}

impl Diagnosis {
    pub(crate) fn new(stations: u64) -> Diagnosis {
        Diagnosis { first_wanted: BTreeMap::new(), first: None, stations: stations as usize }
    }

    /// Whether a resolved round kept its only message from somebody, and some station has yet to
    /// miss a message that it wanted.
    #[inline]
    pub(crate) fn needs_to_see(&self, record: &RoundRecord) -> bool {
        (record.outcome == Outcome::Jammed || !record.missed.is_empty())
            && record.transmit.len() == 1
            && self.first_wanted.len() < self.stations
    }

    /// Looks at a round that it [needs to see](Diagnosis::needs_to_see). A record leaves out what a
    /// jammed message held, and who was to record it, so these come beside it.
    pub(crate) fn observe(
        &mut self,
        record: &RoundRecord,
        control: &[u64],
        packet: Option<u64>,
        recorders: impl Iterator<Item = Name>,
    ) {
        let sender = record.transmit[0];
        let is_jammed = record.outcome == Outcome::Jammed;
        let missed_by = if is_jammed { &record.on } else { &record.missed };
        let miss = |station: Name| {
            let cause = if is_jammed {
                MissCause::Jam
            } else if record.outage.contains(&station) || record.outage.contains(&sender) {
                MissCause::Outage
            } else {
                MissCause::Loss
            };
            MissedReception {
                round: record.round,
                station,
                sender,
                control: control.to_vec(),
                packet,
                cause,
            }
        };
        if self.first.is_none() {
            self.first = missed_by.iter().copied().find(|&name| name != sender).map(miss);
        }
        for name in
            recorders.filter(|name| *name != sender && missed_by.binary_search(name).is_ok())
        {
            self.first_wanted.entry(name).or_insert_with(|| miss(name));
        }
    }

    /// The first wanted message that one of the stations `at_fault` missed. If there is none, that of
    /// any station, and then the first message that was missed at all.
    pub(crate) fn likely_cause(&self, at_fault: &[Name]) -> Option<MissedReception> {
        let rank = |miss: &&MissedReception| (!at_fault.contains(&miss.station), miss.round);
        self.first_wanted.values().min_by_key(rank).or(self.first.as_ref()).cloned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Shows a round in which station 0 sends to stations 1 to 3, of which some miss the message.
    fn show(diagnosis: &mut Diagnosis, record: RoundRecord, recorders: &[u16]) {
        let record = RoundRecord { on: Name::all(4).collect(), transmit: vec![Name(0)], ..record };
        assert!(diagnosis.needs_to_see(&record));
        diagnosis.observe(&record, &[7], None, recorders.iter().copied().map(Name));
    }

    fn missed(round: u64, station: u16) -> RoundRecord {
        RoundRecord { round: Round(round), missed: vec![Name(station)], ..RoundRecord::default() }
    }

    fn cause(diagnosis: &Diagnosis, at_fault: u16) -> Option<(u64, u16, MissCause)> {
        let miss = diagnosis.likely_cause(&[Name(at_fault)])?;
        Some((miss.round.0, miss.station.0, miss.cause))
    }

    #[test]
    fn the_first_wanted_message_of_a_station_at_fault_is_the_likeliest_cause() {
        let diagnosis = &mut Diagnosis::new(4);
        assert_eq!(cause(diagnosis, 3), None);
        show(diagnosis, missed(1, 1), &[2, 3]);
        assert_eq!(cause(diagnosis, 3), Some((1, 1, MissCause::Loss)));
        show(diagnosis, RoundRecord { outage: vec![Name(2)], ..missed(2, 2) }, &[2, 3]);
        assert_eq!(cause(diagnosis, 3), Some((2, 2, MissCause::Outage)));
        let jam =
            RoundRecord { round: Round(3), outcome: Outcome::Jammed, ..RoundRecord::default() };
        show(diagnosis, jam, &[0, 2, 3]);
        show(diagnosis, missed(4, 3), &[3]);
        assert_eq!(cause(diagnosis, 3), Some((3, 3, MissCause::Jam)));
        assert_eq!(cause(diagnosis, 0), Some((2, 2, MissCause::Outage)));
    }
}
