//! What makes a channel imperfect: its description here, and a model of each part below.

pub(crate) mod jammer;
pub(crate) mod losses;
mod reboots;

use channel_model::{Fraction, Name, Round};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

pub use reboots::Reboots;

/// The most faults in a run. A round looks through all of a station's.
pub const MAX_FAULTS: usize = 1000;

/// A scenario's keys of the same names. The paper's channel has none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Flaws {
    /// The share of messages that each listener misses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<Fraction>,
    /// The mean length of a spell of losses, unless they are independent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss_burst: Option<Fraction>,
    /// λ.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jam_rate: Option<Fraction>,
    /// b.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jam_burst: Option<Fraction>,
    /// Which rounds are jammed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jam: Option<Jam>,
    /// How many packets a station has room for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub queue_capacity: Option<u64>,
    /// What goes wrong with single stations.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<StationFault>,
}

/// Which rounds a jammer spends its allowance on.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Jam {
    /// Each, as early as it may.
    #[default]
    Greedy,
    /// Each with probability λ, if it may.
    Random,
    /// Those in which somebody transmits.
    Messages,
    /// Those in which somebody transmits control words.
    Control,
    /// Those that an adversary of the user's own chooses.
    Adversary,
}

/// What a fault does to a station.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, Display, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum FaultKind {
    /// Its radio reaches nobody, and hears silence.
    Outage,
    /// It loses all that it has, is off, and then starts anew.
    Reboot,
    /// It has a rate of loss of its own.
    Loss,
}

/// A `[[fault]]`, in rounds.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct StationFault {
    /// What it does.
    pub kind: FaultKind,
    /// The first and the last station that it befalls.
    pub station: [Name; 2],
    /// When it first begins.
    pub at: Round,
    /// How long it lasts, unless for ever.
    #[serde(rename = "for")]
    pub length: Option<u64>,
    /// After how many rounds it begins again, unless never.
    pub every: Option<u64>,
    /// The rate, if its kind is loss.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub loss: Option<Fraction>,
}

impl StationFault {
    /// The stations that it befalls.
    pub fn stations(&self) -> impl Iterator<Item = Name> + use<> {
        (self.station[0].0..=self.station[1].0).map(Name)
    }

    /// Whether it is in force in `round`.
    #[inline]
    pub fn covers(&self, round: Round) -> bool {
        let since = self.every.map_or(round - self.at, |every| (round - self.at) % every);
        round >= self.at && self.length.is_none_or(|length| since < length)
    }

    /// Whether a run with this many stations can have it.
    fn is_possible(&self, stations: u64) -> bool {
        let [first, last] = self.station;
        let repeats_in_time = |every| self.length.is_some_and(|length| length < every);
        (first <= last && last.number() < stations && self.length != Some(0))
            && self.every.is_none_or(repeats_in_time)
            && self.loss.is_some() == (self.kind == FaultKind::Loss)
    }
}

fn is_positive(rate: Option<Fraction>) -> bool {
    rate.is_some_and(|rate| rate.numerator() > 0)
}

impl Flaws {
    /// Whether the channel is imperfect.
    pub fn any(&self) -> bool {
        is_positive(self.loss)
            || self.jams()
            || self.queue_capacity.is_some()
            || !self.faults.is_empty()
    }

    /// Whether a station may miss a message that another hears.
    pub fn loses(&self) -> bool {
        let is_deafening = |it: &StationFault| it.kind == FaultKind::Outage || is_positive(it.loss);
        is_positive(self.loss) || self.faults.iter().any(is_deafening)
    }

    /// Whether there is a jammer.
    pub fn jams(&self) -> bool {
        is_positive(self.jam_rate)
    }

    /// Whether an adversary of the user's own chooses the jams.
    pub fn adversary_jams(&self) -> bool {
        self.jams() && self.jam == Some(Jam::Adversary)
    }

    /// Whether a station reboots.
    pub fn reboots(&self) -> bool {
        self.faults.iter().any(|fault| fault.kind == FaultKind::Reboot)
    }

    /// Whether a run with this many stations can have them.
    pub fn are_possible(&self, stations: u64) -> bool {
        self.faults.len() <= MAX_FAULTS
            && self.faults.iter().all(|fault| fault.is_possible(stations))
            && self.jam_rate.is_none_or(|rate| rate < Fraction::ONE)
    }

    /// For each of some stations, its faults of one kind.
    pub fn by_station(&self, kind: FaultKind, stations: u64) -> Vec<Vec<StationFault>> {
        let mut lists = vec![Vec::new(); stations as usize];
        for fault in self.faults.iter().filter(|fault| fault.kind == kind) {
            fault.stations().for_each(|name| lists[name.index()].push(*fault));
        }
        lists
    }
}

/// A random number that depends on nothing but `key` and `count`, so that any round can be drawn
/// without those before it. It is SplitMix64's.
#[inline(always)]
fn draw(key: u64, count: u64) -> u64 {
    let mix = |word: u64, shift: u32, factor: u64| (word ^ word >> shift).wrapping_mul(factor);
    let word = key.wrapping_add(count.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    mix(mix(mix(word, 30, 0xbf58_476d_1ce4_e5b9), 27, 0x94d0_49bb_1331_11eb), 31, 1)
}

/// The least draw that has not happened, of something with this probability.
fn threshold(probability: f64) -> u64 {
    (probability * 2f64.powi(64)) as u64
}

/// Rounds that are each chosen with one probability. They are drawn a block at a time, by their gaps.
#[derive(Clone, Copy)]
struct Chosen {
    /// The rounds in a block.
    block: u64,
    /// ln(1 - probability).
    logarithm: f64,
}

impl Chosen {
    /// With about `per_block` chosen rounds in a block.
    fn new(probability: f64, per_block: f64) -> Chosen {
        let block = (per_block / probability).ceil().min(Round::NEVER.0 as f64) as u64;
        // The logarithms of `std` may differ in their last bit between platforms.
        Chosen { block, logarithm: libm::log1p(-probability) }
    }

    /// The first chosen round from `round` on, unless that is in a later block than `block`. Each
    /// step through a block must be from its start, or from the round after the last result.
    fn next(self, key: u64, block: u64, round: u64) -> Option<u64> {
        let uniform = ((draw(key, round) >> 11) + 1) as f64 / (1u64 << 53) as f64;
        let gap = if self.logarithm < 0.0 { libm::log(uniform) / self.logarithm } else { f64::MAX };
        Some(round.saturating_add(gap as u64)).filter(|&next| next < (block + 1) * self.block)
    }
}
