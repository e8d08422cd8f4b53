//! What goes wrong with single stations, and when.

use channel_model::{Fraction, Name, Round};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

/// The most faults in a run. A round looks through all of a station's.
pub const MAX_FAULTS: usize = 1000;

/// What a fault does to a station.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum FaultKind {
    /// The station's radio reaches nobody, and hears silence.
    Outage,
    /// The station loses all that it has, is off, and then starts anew.
    Reboot,
    /// The station has a rate of loss of its own.
    Loss,
}

/// A `[[fault]]`, in rounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StationFault {
    /// What the fault does.
    pub kind: FaultKind,
    /// The first and the last station that the fault befalls.
    pub station: [Name; 2],
    /// The round in which the fault first begins.
    pub at: Round,
    /// How many rounds the fault lasts, unless for ever.
    #[serde(rename = "for")]
    pub length: Option<u64>,
    /// After how many rounds the fault begins again, unless never.
    pub every: Option<u64>,
    /// The share of messages that the station misses, if the kind is loss.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss: Option<Fraction>,
    /// The first and the last sender whose messages that loss applies to, unless it does to all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub from: Option<[Name; 2]>,
}

impl StationFault {
    /// The stations that the fault befalls.
    pub fn stations(&self) -> impl Iterator<Item = Name> + use<> {
        (self.station[0].0..=self.station[1].0).map(Name)
    }

    /// Whether a loss applies to the messages of `sender`.
    #[inline]
    pub fn affects(&self, sender: Name) -> bool {
        self.from.is_none_or(|[first, last]| (first..=last).contains(&sender))
    }

    /// In how many of the rounds before `end` the fault is in force.
    pub fn rounds_before(&self, end: Round) -> u64 {
        let since = end - self.at;
        let length = self.length.unwrap_or(since);
        self.every
            .map_or(since.min(length), |every| since / every * length + (since % every).min(length))
    }

    /// Whether the fault is in force in `round`.
    #[inline]
    pub fn covers(&self, round: Round) -> bool {
        let since = self.every.map_or(round - self.at, |every| (round - self.at) % every);
        round >= self.at && self.length.is_none_or(|length| since < length)
    }
}
