//! What makes a channel imperfect: a scenario's [`Impairments`], and the [`Interference`] that they
//! cause on the air.

mod chance;
mod faults;
pub(crate) mod jammer;
mod losses;

use channel_model::{Fraction, Load, Message, Name, Round};
use serde::{Deserialize, Serialize};

use crate::secrets::Secrets;
pub use faults::{FaultKind, MAX_FAULTS, StationFault};
use jammer::Jammer;
pub use jammer::{Jam, MAX_BOOKED_JAMS};
use losses::Losses;

/// The ways in which a channel is worse than the paper's, under the names of a scenario's keys.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Impairments {
    /// The share of messages that each listener misses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss: Option<Fraction>,
    /// The mean length of a burst of losses, unless losses are independent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss_burst: Option<Fraction>,
    /// The long-run share of jammed rounds (λ).
    #[serde(skip_serializing_if = "Option::is_none")]
    pub jam_rate: Option<Fraction>,
    /// The extra jams that are allowed in a burst (b).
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

fn is_positive(rate: Option<Fraction>) -> bool {
    rate.is_some_and(|rate| rate.numerator() > 0)
}

impl Impairments {
    /// Whether the channel is imperfect.
    pub fn any(&self) -> bool {
        self.jams() || self.any_but_jamming()
    }

    /// Whether the channel would be imperfect even without its jammer.
    pub fn any_but_jamming(&self) -> bool {
        self.loses() || self.queue_capacity.is_some() || !self.faults.is_empty()
    }

    /// Whether a listener may miss a message that is on the air alone, and is not jammed.
    pub fn loses(&self) -> bool {
        // Every field is named, so that the compiler asks about a new one.
        let Impairments {
            loss,
            faults,
            loss_burst: _,
            jam_rate: _,
            jam_burst: _,
            jam: _,
            queue_capacity: _,
        } = self;
        let loses =
            |fault: &StationFault| fault.kind == FaultKind::Outage || is_positive(fault.loss);
        is_positive(*loss) || faults.iter().any(loses)
    }

    /// Whether there is a jammer.
    pub fn jams(&self) -> bool {
        is_positive(self.jam_rate)
    }

    /// The jammer's rate and burst (λ and b), if there is one.
    pub fn jammer(&self) -> Option<Load> {
        let rate = self.jam_rate.filter(|_| self.jams())?;
        Some(Load { rate, burst: self.jam_burst.unwrap_or(Fraction::ONE) })
    }

    /// Whether the jams come with the traffic: from an adversary of the user's own, or a replay.
    pub fn adversary_jams(&self) -> bool {
        self.jams() && self.jam == Some(Jam::Adversary)
    }

    /// Whether a station reboots.
    pub fn reboots(&self) -> bool {
        self.faults.iter().any(|fault| fault.kind == FaultKind::Reboot)
    }

    /// Each station's faults of one kind.
    pub fn by_station(&self, kind: FaultKind, stations: u64) -> Vec<Vec<StationFault>> {
        let mut lists = vec![Vec::new(); stations as usize];
        for fault in self.faults.iter().filter(|fault| fault.kind == kind) {
            for name in fault.stations() {
                lists[name.index()].push(*fault);
            }
        }
        lists
    }
}

/// What the impairments do on the air, as answers to the [medium's](crate::medium) three questions:
/// who is cut off, whether the round is jammed, and who misses its message.
///
/// The medium asks only if [`Impairments::loses`] or [`Impairments::jams`]. Rounds with nobody on are
/// skipped, so an answer must not depend on which rounds were asked about. [`chance`] has such draws.
pub(crate) struct Interference {
    /// Each station's outages, or no lists at all if no station has one.
    outages: Vec<Vec<StationFault>>,
    pub(crate) jammer: Option<Jammer>,
    losses: Option<Losses>,
}

impl Interference {
    pub(crate) fn new(impairments: &Impairments, stations: u64, secrets: Secrets) -> Interference {
        let mut outages = impairments.by_station(FaultKind::Outage, stations);
        if outages.iter().all(Vec::is_empty) {
            outages.clear();
        }
        Interference {
            outages,
            jammer: Jammer::new(impairments, secrets.jam_key()),
            losses: impairments.loses().then(|| Losses::new(impairments, stations, secrets)),
        }
    }

    /// The stations of `on` whose radios reach nobody and hear nothing in `round`, in order.
    pub(crate) fn cut_off(&self, on: &[Name], round: Round) -> impl Iterator<Item = Name> {
        let candidates = if self.outages.is_empty() { &[] } else { on };
        let is_out =
            move |name: &Name| self.outages[name.index()].iter().any(|outage| outage.covers(round));
        candidates.iter().copied().filter(is_out)
    }

    /// Whether there is noise in `round`, given the messages that are on the air.
    pub(crate) fn jams<'a>(
        &mut self,
        round: Round,
        mut on_air: impl Iterator<Item = &'a Message> + Clone,
    ) -> bool {
        self.jammer.as_mut().is_some_and(|jammer| {
            let has_message = on_air.clone().next().is_some();
            let has_control = on_air.any(|message| !message.control.is_empty());
            jammer.jams(round, has_message, has_control)
        })
    }

    /// Whether `listener` misses the message that a sender has on the air alone in `round`.
    #[inline]
    pub(crate) fn loses(
        &mut self,
        round: Round,
        sender: Name,
        listener: Name,
        _message: &Message,
    ) -> bool {
        self.losses.as_mut().is_some_and(|losses| losses.misses(sender, listener, round))
    }
}
