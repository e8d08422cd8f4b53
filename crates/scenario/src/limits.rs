//! The limits that every scenario keeps to, whether a user, a program or a stored trace gives it.

use std::collections::HashSet;
use std::fmt::Display;

use channel_claims::{AlgorithmInfo, Size};
use channel_engine::{FaultKind, MAX_FAULTS, StationFault};
use channel_model::{
    Delivery, Fraction, MAX_CONTENT_BYTES, MAX_CONTROL_WORDS, MAX_ROUNDS, MAX_STATIONS, Name,
};
use channel_traffic::Flows;

use crate::stations::StationRange;
use crate::text::{Text, is_writable};
use crate::{Key, Registry, Scenario, ScenarioError};

const MAX_BURST: u64 = 10_000_000;
const MAX_CLAIMS: usize = 32;
const MAX_FLOWS: usize = 10_000;
/// The most copies of all flows together. A periodic flow keeps a phase for each of its copies.
const MAX_COPIES: u64 = 1_000_000;

/// A value that no run can have.
pub(crate) struct Refusal {
    pub(crate) key: Key,
    /// Which entry is at fault, if the key repeats.
    pub(crate) entry: usize,
    /// Which of that entry's fields, or empty if no single one is.
    pub(crate) field: &'static str,
    pub(crate) problem: String,
}

fn refuse(key: Key, problem: impl Display) -> Refusal {
    refuse_entry(key, 0, problem)
}

fn refuse_entry(key: Key, entry: usize, problem: impl Display) -> Refusal {
    Refusal { key, entry, field: "", problem: problem.to_string() }
}

/// Checks each of the `entries` of `key`. An error of `check` has the field that is to blame.
fn check_each<T>(
    key: Key,
    entries: &[T],
    mut check: impl FnMut(usize, &T) -> Result<(), (&'static str, String)>,
) -> Result<(), Refusal> {
    entries.iter().enumerate().try_for_each(|(entry, value)| {
        check(entry, value).map_err(|(field, problem)| Refusal { key, entry, field, problem })
    })
}

pub(crate) fn check_rate(rate: Fraction) -> Result<(), ScenarioError> {
    if rate.numerator() == 0 || rate > Fraction::ONE {
        Err(ScenarioError::new(
            "the rate must be above 0 and at most 1, as a round carries one packet",
        ))
    } else if !is_writable(rate) {
        Err(ScenarioError::new("the rate has more than 12 decimal places; round it"))
    } else {
        Ok(())
    }
}

/// Checks a burst that is given. One that is measured may be any.
pub(crate) fn check_burst(burst: Fraction) -> Result<(), ScenarioError> {
    if (Fraction::ONE..=MAX_BURST.into()).contains(&burst) {
        return Ok(());
    }
    Err(ScenarioError(format!("the burst must be from 1 to {MAX_BURST}")))
}

impl Text {
    pub(crate) fn rate(&self) -> Result<Fraction, ScenarioError> {
        let rate = self.fraction()?;
        check_rate(rate).map(|()| rate).map_err(|error| self.error(error))
    }

    pub(crate) fn burst(&self) -> Result<Fraction, ScenarioError> {
        let burst = self.fraction()?;
        check_burst(burst).map(|()| burst).map_err(|error| self.error(error))
    }
}

fn check_range(range: [Name; 2], stations: u64) -> Result<(), (&'static str, String)> {
    StationRange::from(range).among(stations).map(drop).map_err(|error| ("", error.to_string()))
}

fn check_faults(faults: &[StationFault], stations: u64) -> Result<(), Refusal> {
    check_each(Key::Fault, faults, |entry, fault| {
        check_range(fault.station, stations)?;
        let is_loss = fault.kind == FaultKind::Loss;
        let never_ends = |every| fault.length.is_none_or(|length| length >= every);
        Err(if entry == MAX_FAULTS {
            let cure = "give one a range of stations, or every";
            ("", format!("a run may have at most {MAX_FAULTS} faults; {cure}"))
        } else if fault.length == Some(0) {
            ("for", "a fault lasts at least one round".into())
        } else if fault.every.is_some_and(never_ends) {
            ("every", "a fault that repeats must end first; give it a shorter for".into())
        } else if is_loss && fault.loss.is_none() {
            ("loss", "this has no loss; give it a rate, such as 30%".into())
        } else if !is_loss && (fault.loss.is_some() || fault.from.is_some()) {
            let field = if fault.loss.is_some() { "loss" } else { "from" };
            (field, "only a fault of the kind loss has this".into())
        } else {
            return Ok(());
        })
    })
}

fn check_flows(flows: &Flows, stations: u64) -> Result<(), Refusal> {
    let mut names = HashSet::new();
    let mut copies = 0;
    check_each(Key::Flow, &flows.each, |entry, flow| {
        check_range(flow.source, stations)?;
        check_range(flow.destinations().unwrap_or(flow.source), stations)?;
        copies += flow.copy_count();
        let name = flows.name(entry);
        Err(if entry == MAX_FLOWS {
            let cure = "give a flow a range of sources, or use a replay";
            ("", format!("a run may have at most {MAX_FLOWS} flows; {cure}"))
        } else if copies > MAX_COPIES {
            let pairs = "pairs of a source and a destination in all";
            (
                "",
                format!("with this the flows have {copies} {pairs}, and the limit is {MAX_COPIES}"),
            )
        } else if flow.copy_count() == 0 {
            ("destination", "a packet's source and destination must differ".into())
        } else if flow.packets == 0 || flow.gap() == Some(0.0) {
            ("packets", "a flow's packets and its gap must be above 0".into())
        } else if flow.stop.is_some_and(|stop| stop <= flow.start) {
            ("stop", "a flow must stop after its start".into())
        } else if !(1..=64).contains(&name.chars().count()) || name.contains(char::is_control) {
            ("name", "a name has 1 to 64 characters, on one line".into())
        } else if !names.insert(name.clone()) {
            ("name", format!("another flow is called {name:?} too"))
        } else {
            return Ok(());
        })
    })
}

/// Checks the stations, the cap and the rule of delivery. No claim may be evaluated before this has
/// passed.
pub(crate) fn check_system(
    size: Size,
    delivery: Delivery,
    info: Option<&AlgorithmInfo>,
    registry: &Registry,
) -> Result<(), Refusal> {
    let Size { n, k } = size;
    if let Some(info) = info
        && let Some(objection) = info.objection_to(delivery)
    {
        return Err(refuse(Key::Delivery, format!("{} {objection}", info.name)));
    }
    if !(delivery.least_stations()..=MAX_STATIONS).contains(&n) {
        let problem =
            format!("a run has from 3 to {MAX_STATIONS} stations, or from 2 with delivery heard");
        return Err(refuse(Key::Stations, problem));
    } else if let Some(info) = info.filter(|info| n < info.least_stations()) {
        let problem = format!("{} needs {} stations or more", info.name, info.least_stations());
        return Err(refuse(Key::Stations, problem));
    }
    let problem = match info {
        _ if k > n => format!("the cap cannot exceed the number of stations, {n}"),
        _ if k < 2 && delivery.is_routing() => "the cap must be at least 2, for a sender and a \
                                                receiver; with delivery heard it may be 1"
            .into(),
        _ if k == 0 => "the cap must be at least 1, for a sender".into(),
        Some(AlgorithmInfo { name, cap, .. }) if !cap.allows(size) => {
            let works = |other: &&AlgorithmInfo| {
                other.cap.allows(size)
                    && n >= other.least_stations()
                    && other.objection_to(delivery).is_none()
            };
            let others = registry.built_in().iter().filter(works);
            let others = Vec::from_iter(others.map(|other| other.name)).join(", ");
            format!("{name} needs {}; these work with {k}: {others}", cap.needed(n))
        }
        _ => return Ok(()),
    };
    Err(refuse(Key::Cap, problem))
}

impl Scenario {
    /// Checks every value but those of the claims' formulas.
    pub(crate) fn check_limits(&self) -> Result<(), Refusal> {
        check_system(self.size(), self.channel.delivery, self.info(), &self.registry)?;
        check_rate(self.load.rate).map_err(|error| refuse(Key::Rate, error))?;
        if self.rounds > Some(MAX_ROUNDS) {
            return Err(refuse(Key::Rounds, format!("a run has at most {MAX_ROUNDS} rounds")));
        } else if self.end().0 > MAX_ROUNDS {
            return Err(refuse(
                Key::Drain,
                format!("with this the run has over {MAX_ROUNDS} rounds"),
            ));
        } else if self.drain.is_some() && self.channel.live.is_some() {
            return Err(refuse(
                Key::Drain,
                "the programs of a live run cannot be told to stop sending",
            ));
        } else if self.your_claims.len() > MAX_CLAIMS {
            let problem = format!("a run may have at most {MAX_CLAIMS} claims");
            return Err(refuse_entry(Key::Claim, MAX_CLAIMS, problem));
        }
        check_each(Key::Claim, &self.your_claims, |entry, claim| {
            let is_repeated = self.your_claims[..entry].contains(claim);
            if is_repeated { Err(("", format!("\"{claim}\" is claimed twice"))) } else { Ok(()) }
        })?;
        if let Some(flows) = self.flows() {
            check_flows(flows, self.stations)?;
        }
        self.check_channel()
    }

    fn check_channel(&self) -> Result<(), Refusal> {
        let channel = &self.channel;
        check_faults(&channel.impairments.faults, self.stations)?;
        let mains = channel.radio.as_ref().map_or(0, |radio| radio.mains.len());
        if channel.live.is_some() && channel.delivery == Delivery::Heard {
            let problem = "a live run carries IP packets to their destinations, so it cannot have \
                           delivery heard, nor an algorithm that needs it";
            Err(refuse(Key::Delivery, problem))
        } else if channel.impairments.jam_rate >= Some(Fraction::ONE) {
            Err(refuse(Key::JamRate, "this must be below 1"))
        } else if channel.content_bytes > MAX_CONTENT_BYTES {
            Err(refuse(Key::ContentBytes, format!("this may be at most {MAX_CONTENT_BYTES}")))
        } else if channel.control_words > Some(MAX_CONTROL_WORDS) {
            Err(refuse(Key::ControlWords, format!("this may be at most {MAX_CONTROL_WORDS}")))
        } else if channel.radio.as_ref().is_some_and(|radio| radio.sync_every == Some(0)) {
            Err(refuse(Key::SyncEvery, "this must be at least one round"))
        } else if mains as u64 > self.stations {
            Err(refuse(Key::Mains, "this lists more stations than the run has"))
        } else {
            Ok(())
        }
    }

    /// Fails if a claim of the user's has no value for this run.
    pub(crate) fn check_claims(&self) -> Result<(), Refusal> {
        let symbols = self.symbols();
        check_each(Key::Claim, &self.your_claims, |_, claim| {
            let value = claim.stable_rates_at(symbols).and(claim.bound_at(symbols));
            value.map(drop).map_err(|error| ("", error.to_string()))
        })
    }
}
