//! All the traffic that is tried at one size: each pattern, between each pair of stations.

use channel_engine::Jam;
use channel_scenario::Settings;
use channel_traffic::{Pattern, PatternPart};

/// Up to this many stations, each is tried as a source and as a destination.
const FEW_STATIONS: u64 = 8;

/// A station's place, which means the same at every size.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    FromFirst(u64),
    FromLast(u64),
}

impl Place {
    /// Every place among few stations. Among many, the first, the last and their neighbours.
    fn all(stations: u64) -> Vec<Place> {
        let tried = if stations <= FEW_STATIONS { stations } else { 6 };
        let front = (0..tried.div_ceil(2)).map(Place::FromFirst);
        front.chain((0..tried / 2).rev().map(Place::FromLast)).collect()
    }

    fn among(self, stations: u64) -> u64 {
        match self {
            Place::FromFirst(steps) => steps,
            Place::FromLast(steps) => stations - 1 - steps,
        }
    }
}

/// A pattern with the source and the destination that it needs, and a kind of jammer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct TrafficChoice {
    pub(crate) pattern: Pattern,
    source: Option<Place>,
    destination: Option<Place>,
    jam: Option<Jam>,
}

impl TrafficChoice {
    /// Traffic that is the same with every seed.
    pub(super) const WITHOUT_CHANCE: TrafficChoice =
        TrafficChoice { pattern: Pattern::AllPairs, source: None, destination: None, jam: None };

    /// Every choice for `stations`, under each of `jammers`.
    pub(crate) fn all(stations: u64, jammers: &[Option<Jam>]) -> Vec<TrafficChoice> {
        let mut all = Vec::new();
        for pattern in Pattern::all() {
            let places = |part| -> Vec<Option<Place>> {
                if pattern.reads(part) {
                    Place::all(stations).into_iter().map(Some).collect()
                } else {
                    vec![None]
                }
            };
            for source in places(PatternPart::Source) {
                for destination in places(PatternPart::Destination) {
                    if source.is_none() || source != destination {
                        let choice = |&jam| TrafficChoice { pattern, source, destination, jam };
                        all.extend(jammers.iter().map(choice));
                    }
                }
            }
        }
        all
    }

    /// Sets this traffic for `stations`, which are at least as many as it was chosen for.
    pub(crate) fn apply(self, settings: &mut Settings, stations: u64) {
        settings.pattern.set(self.pattern);
        if let Some(source) = self.source {
            settings.source.set(source.among(stations));
        }
        if let Some(destination) = self.destination {
            settings.destination.set(destination.among(stations));
        }
        if let Some(jam) = self.jam {
            settings.jam.set(jam);
        }
    }
}
