//! The limits that every scenario keeps to, whether a user, a program or a stored trace gives it.

use std::collections::HashSet;
use std::fmt::Display;

use channel_claims::{AlgorithmInfo, Size};
use channel_engine::{FaultKind, MAX_FAULTS, StationFault};
use channel_model::{Fraction, MAX_CONTENT_BYTES, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS};
use channel_traffic::{Flow, Flows};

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
    pub(crate) problem: String,
}

fn refuse(key: Key, problem: impl Display) -> Refusal {
    refuse_entry(key, 0, problem)
}

fn refuse_entry(key: Key, entry: usize, problem: impl Display) -> Refusal {
    Refusal { key, entry, problem: problem.to_string() }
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

/// Checks a fault's fields against each other. An error has the field that is to blame.
pub(crate) fn check_fault(fault: &StationFault) -> Result<(), (&'static str, &'static str)> {
    let is_loss = fault.kind == FaultKind::Loss;
    if fault.length == Some(0) {
        Err(("for", "a fault lasts at least one round"))
    } else if fault.every.is_some_and(|every| fault.length.is_none_or(|length| length >= every)) {
        Err(("every", "a fault that repeats must end first; give it a shorter for"))
    } else if is_loss && fault.loss.is_none() {
        Err(("loss", "this has no loss; give it a rate, such as 30%"))
    } else if !is_loss && fault.loss.is_some() {
        Err(("loss", "only a fault of the kind loss has this"))
    } else if !is_loss && fault.from.is_some() {
        Err(("from", "only a fault of the kind loss has this"))
    } else {
        Ok(())
    }
}

/// Checks a flow's fields against each other. An error has the field that is to blame.
pub(crate) fn check_flow(flow: &Flow) -> Result<(), (&'static str, &'static str)> {
    let is_name = |name: &String| {
        (1..=64).contains(&name.chars().count()) && !name.contains(char::is_control)
    };
    if flow.copy_count() == 0 {
        Err(("destination", "a packet's source and destination must differ"))
    } else if flow.packets == 0 || flow.gap() == Some(0.0) {
        Err(("packets", "a flow's packets and its gap must be above 0"))
    } else if flow.stop.is_some_and(|stop| stop <= flow.start) {
        Err(("stop", "a flow must stop after its start"))
    } else if !flow.name.iter().all(is_name) {
        Err(("name", "a name has 1 to 64 characters, on one line"))
    } else {
        Ok(())
    }
}

fn check_flows(flows: &Flows, stations: u64) -> Result<(), Refusal> {
    let mut names = HashSet::new();
    let mut copies = 0;
    for (entry, flow) in flows.each.iter().enumerate() {
        let refusal = |problem: &dyn Display| refuse_entry(Key::Flow, entry, problem);
        for range in flow.destinations().into_iter().chain([flow.source]) {
            StationRange::from(range).among(stations).map_err(|error| refusal(&error))?;
        }
        check_flow(flow).map_err(|(_, problem)| refusal(&problem))?;
        copies += flow.copy_count();
        if entry == MAX_FLOWS {
            return Err(refusal(&format!(
                "a run may have at most {MAX_FLOWS} flows; give a flow a range of sources, or use a replay"
            )));
        } else if copies > MAX_COPIES {
            return Err(refusal(&format!(
                "with this the flows have {copies} pairs of a source and a destination in all, and \
                 the limit is {MAX_COPIES}"
            )));
        } else if !names.insert(flows.name(entry)) {
            return Err(refusal(&format!("another flow is called {:?} too", flows.name(entry))));
        }
    }
    Ok(())
}

/// Checks the stations and the cap. No claim may be evaluated before this has passed.
pub(crate) fn check_size(
    size: Size,
    info: Option<&AlgorithmInfo>,
    registry: &Registry,
) -> Result<(), Refusal> {
    let Size { n, k } = size;
    if !(MIN_STATIONS..=MAX_STATIONS).contains(&n) {
        let problem = format!("a run has from {MIN_STATIONS} to {MAX_STATIONS} stations");
        return Err(refuse(Key::Stations, problem));
    }
    let problem = match info {
        _ if k > n => format!("the cap cannot exceed the number of stations, {n}"),
        _ if k < 2 => "the cap must be at least 2, for a sender and a receiver".into(),
        Some(AlgorithmInfo { name, cap, .. }) if !cap.allows(size) => {
            let others = registry.built_in().iter().filter(|other| other.cap.allows(size));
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
        check_size(self.size(), self.info(), &self.registry)?;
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
        for (entry, claim) in self.your_claims.iter().enumerate() {
            if self.your_claims[..entry].contains(claim) {
                return Err(refuse_entry(
                    Key::Claim,
                    entry,
                    format!("\"{claim}\" is claimed twice"),
                ));
            }
        }
        if let Some(flows) = self.flows() {
            check_flows(flows, self.stations)?;
        }
        self.check_channel()
    }

    fn check_channel(&self) -> Result<(), Refusal> {
        let channel = &self.channel;
        let faults = &channel.impairments.faults;
        if faults.len() > MAX_FAULTS {
            let problem = format!(
                "a run may have at most {MAX_FAULTS} faults; give one a range of stations, or every"
            );
            return Err(refuse_entry(Key::Fault, MAX_FAULTS, problem));
        }
        for (entry, fault) in faults.iter().enumerate() {
            let stations = StationRange::from(fault.station).among(self.stations);
            stations.map_err(|error| refuse_entry(Key::Fault, entry, error))?;
            check_fault(fault).map_err(|(_, problem)| refuse_entry(Key::Fault, entry, problem))?;
        }
        let mains = channel.radio.as_ref().map_or(0, |radio| radio.mains.len());
        if channel.impairments.jam_rate >= Some(Fraction::ONE) {
            Err(refuse(Key::JamRate, "this must be below 1"))
        } else if channel.content_bytes > MAX_CONTENT_BYTES {
            Err(refuse(Key::ContentBytes, format!("this may be at most {MAX_CONTENT_BYTES}")))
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
        for (entry, claim) in self.your_claims.iter().enumerate() {
            let value = claim.stable_rates_at(symbols).and(claim.bound_at(symbols));
            value.map_err(|error| refuse_entry(Key::Claim, entry, error))?;
        }
        Ok(())
    }
}
