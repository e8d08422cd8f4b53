//! The first reading of a file: its endpoints, its span of time, and what is skipped.

use std::collections::HashMap;

use channel_model::{MAX_STATIONS, MIN_STATIONS, Name};

use super::ReplayError;
use super::frame::{Clock, Endpoint, Skipped};
use super::source::Source;

pub(super) struct Survey {
    pub(super) clock: Clock,
    pub(super) packets: u64,
    pub(super) skipped: Skipped,
    pub(super) earliest: i128,
    pub(super) latest: i128,
    pub(super) stations: u64,
    pub(super) names: HashMap<Endpoint, Name>,
    /// The endpoints in order of appearance, unless they are station numbers.
    pub(super) endpoints: Vec<Endpoint>,
}

impl Survey {
    pub(super) fn of(source: &Source, stations: Option<u64>) -> Result<Survey, ReplayError> {
        let mut frames = source.frames()?;
        let mut survey = Survey {
            clock: frames.clock(),
            packets: 0,
            skipped: Skipped::default(),
            earliest: i128::MAX,
            latest: i128::MIN,
            stations: stations.unwrap_or(MIN_STATIONS),
            names: HashMap::new(),
            endpoints: Vec::new(),
        };
        while let Some((place, frame)) = frames.next()? {
            let frame = match frame {
                Ok(frame) => frame,
                Err(skip) => {
                    survey.skipped.count(skip);
                    continue;
                }
            };
            survey.packets += 1;
            survey.earliest = survey.earliest.min(frame.time);
            survey.latest = survey.latest.max(frame.time);
            for endpoint in [frame.source, frame.destination] {
                let named = survey.name(endpoint, stations.unwrap_or(MAX_STATIONS));
                named.map_err(|problem| source.error_at(place, problem))?;
            }
        }
        match (survey.packets, survey.skipped.total()) {
            (0, 0) => Err(source.error("it has no packets")),
            (0, _) => {
                Err(source.error(format!("it has no usable packet, only {}", survey.skipped)))
            }
            _ => Ok(survey),
        }
    }

    fn name(&mut self, endpoint: Endpoint, limit: u64) -> Result<(), String> {
        if self.names.contains_key(&endpoint) {
            return Ok(());
        }
        let number = if let Endpoint::Number(number) = endpoint {
            number
        } else {
            self.endpoints.push(endpoint.clone());
            self.endpoints.len() as u64 - 1
        };
        if number >= limit {
            return Err(format!(
                "station {number} is out of range: with {limit} stations, names go from 0 to {}",
                limit - 1
            ));
        }
        self.stations = self.stations.max(number + 1);
        self.names.insert(endpoint, Name::new(number));
        Ok(())
    }
}
