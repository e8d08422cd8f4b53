//! Stations that wait for a place: for the run to begin, and after that as spares for a lost one.

use std::time::Duration;

use channel_model::Name;
use channel_wire::{Link, WireError};

use crate::listener::{Candidate, Refusal};

/// How much longer than the hub needs to notice a loss a spare may wait for a taken name.
const MARGIN: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(crate) struct WaitingRoom {
    /// Everybody who waits, in order of arrival.
    pub(crate) all: Vec<Candidate>,
    stations: u64,
    allows_spares: bool,
    run_has_begun: bool,
    /// The lost station for which no spare was found. One that can replace it always gets in.
    wanted: Option<Name>,
}

impl WaitingRoom {
    pub(crate) fn new(stations: u64, allows_spares: bool) -> WaitingRoom {
        WaitingRoom { stations, allows_spares, ..WaitingRoom::default() }
    }

    /// Takes a candidate in and returns true, or else refuses it.
    pub(crate) fn admit(&mut self, candidate: Candidate) -> bool {
        if let Err(refusal) = self.check(candidate.name) {
            candidate.refuse(refusal);
            return false;
        }
        self.all.push(candidate);
        true
    }

    fn check(&mut self, name: Option<Name>) -> Result<(), Refusal> {
        if !self.run_has_begun {
            self.all.retain_mut(|other| other.name != name || other.link.probe().is_ok());
            let taken = name.filter(|_| self.all.iter().any(|other| other.name == name));
            return taken.map_or(Ok(()), |name| Err(Refusal::NameTaken(name)));
        }
        if !self.allows_spares {
            return Err(name.map_or(Refusal::Full(self.stations), Refusal::NameTaken));
        }
        self.drop_gone(Link::probe_past_frames);
        let is_wanted = self.wanted.is_some_and(|wanted| name.is_none_or(|name| name == wanted));
        if !is_wanted && self.all.len() as u64 >= self.stations {
            return Err(Refusal::EnoughSpares(self.stations));
        }
        tracing::info!(?name, "a spare waits");
        Ok(())
    }

    /// Forgets the waiting stations whose links fail `probe`.
    pub(crate) fn drop_gone(&mut self, probe: fn(&mut Link) -> Result<(), WireError>) {
        self.all.retain_mut(|candidate| probe(&mut candidate.link).is_ok());
    }

    /// The names that would be left without a station if the run began now.
    pub(crate) fn missing(&self) -> Vec<Name> {
        let mut free = Vec::from_iter(Name::all(self.stations).map(Some));
        let mut nameless = 0;
        for candidate in &self.all {
            match candidate.name {
                Some(name) => free[name.index()] = None,
                None => nameless += 1,
            }
        }
        free.into_iter().flatten().skip(nameless).collect()
    }

    /// Gives station `name`'s place to one that asks for that name, or else to one that takes any.
    /// The first call begins the run, so those that come later are spares.
    pub(crate) fn take(&mut self, name: Name) -> Option<Candidate> {
        let find = |asked| self.all.iter().position(|candidate| candidate.name == asked);
        let index = find(Some(name)).or_else(|| find(None));
        self.run_has_begun = true;
        self.wanted = index.is_none().then_some(name);
        Some(self.all.remove(index?))
    }

    /// Refuses spares that ask for the name of a station that has proved to be alive: had it been
    /// lost when they came, the hub would have noticed within `notice_time`.
    pub(crate) fn refuse_doubles(&mut self, notice_time: Duration) {
        let limit = notice_time.saturating_add(MARGIN);
        let is_double =
            |spare: &mut Candidate| spare.name.is_some() && spare.came.elapsed() > limit;
        for spare in self.all.extract_if(.., is_double) {
            let name = spare.name.unwrap_or_default();
            spare.refuse(Refusal::NameTaken(name));
        }
    }
}
