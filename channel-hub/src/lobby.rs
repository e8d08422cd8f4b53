//! Stations that have joined and wait for the rest.

use channel_model::Name;
use channel_wire::Link;

use crate::door::Visitor;

pub(crate) struct Lobby {
    /// By the name that each asked for.
    named: Vec<Option<Link>>,
    /// These get the names that are left, once it is known which those are.
    unnamed: Vec<Link>,
}

impl Lobby {
    pub(crate) fn new(stations: u64) -> Lobby {
        Lobby { named: Name::all(stations).map(|_| None).collect(), unnamed: Vec::new() }
    }

    /// The names that would be left without a station if the run began now.
    pub(crate) fn missing(&self) -> Vec<Name> {
        let names = Name::all(self.named.len() as u64);
        names.filter(|name| self.named[name.index()].is_none()).skip(self.unnamed.len()).collect()
    }

    /// Takes a visitor in, or refuses it. Returns whether it took it in.
    pub(crate) fn admit(&mut self, visitor: Visitor) -> bool {
        let Some(name) = visitor.name else {
            self.unnamed.push(visitor.link);
            return true;
        };
        let seat = &mut self.named[name.index()];
        if seat.as_mut().is_some_and(|link| link.probe().is_ok()) {
            visitor.refuse_as_double(name);
            return false;
        }
        *seat = Some(visitor.link);
        true
    }

    /// Frees the places of those that have gone.
    pub(crate) fn sweep(&mut self) {
        for seat in &mut self.named {
            seat.take_if(|link| link.probe().is_err());
        }
        self.unnamed.retain_mut(|link| link.probe().is_ok());
    }

    /// All that have joined; in order of name, if none is missing.
    pub(crate) fn into_links(self) -> impl Iterator<Item = Link> {
        let mut unnamed = self.unnamed.into_iter();
        self.named.into_iter().filter_map(move |link| link.or_else(|| unnamed.next()))
    }
}
