//! What reading a file gives, whatever its format.

use std::io;

use channel_engine::MAX_BOOKED_JAMS;
use channel_model::{Delivery, Round};
use indexmap::IndexMap;

use crate::checksums::Checksums;
use crate::endpoint::Endpoint;
use crate::error::Place;
use crate::frame::{Pair, Skip, Skipped};
use crate::spool::{Entry, Spool};

/// Each endpoint is kept in memory while the busiest are found.
pub(crate) const MAX_ENDPOINTS: usize = 100_000;

#[derive(Debug, Default)]
pub(crate) struct Log {
    pub(crate) is_capture: bool,
    pub(crate) sha256: String,
    /// The names that a table's columns were given, if they were.
    pub(crate) columns: Option<String>,
    /// The sheet that was read, if the file is a workbook.
    pub(crate) sheet: Option<String>,
    /// Whether the packets' times are nanoseconds, and not rounds.
    pub(crate) has_times: bool,
    /// Whether the file is a run's own packet list, trace or capture, in which all are stations.
    pub(crate) is_own_output: bool,
    /// The number of stations, if the file states it.
    pub(crate) stations: Option<u64>,
    /// The convention of a capture's checksums.
    pub(crate) checksums: Option<Checksums>,
    pub(crate) frames: u64,
    pub(crate) skipped: Skipped,
    pub(crate) packets: Spool,
    /// The rounds that the file jams.
    pub(crate) jams: Vec<Round>,
    /// The rule of delivery that the file was read for.
    pub(crate) delivery: Delivery,
    /// The endpoints as they are first spelt, each with whether it sends.
    pub(crate) endpoints: IndexMap<Endpoint, bool, hashbrown::DefaultHashBuilder>,
    /// The frame or row in which the file ends too soon.
    pub(crate) cut_off: Option<Place>,
    /// Why some of the file could not be read, or may have been misread.
    pub(crate) notes: Vec<String>,
    /// Why the times may have been misread, which also explains an error in turning them into rounds.
    pub(crate) time_notes: Vec<String>,
    /// The first frame or row that was skipped, and what is wrong with it.
    pub(crate) first_skipped: Option<(u64, String)>,
    /// The note on the first name that is spelt in a second way.
    pub(crate) respelling: Option<String>,
    /// The first respelling that would be another name in some code page.
    pub(crate) doubt: Option<(Place, String)>,
}

impl Log {
    /// Adds the frame or row of number `place`.
    pub(crate) fn add(&mut self, place: u64, time: i128, id: u64, pair: Pair) -> io::Result<()> {
        let ends =
            pair.map(|(from, to)| (self.index(from, place), to.map(|to| self.index(to, place))));
        let distinct = |(from, to): (u64, Option<u64>)| {
            if to == Some(from) { Err(Skip::SelfAddressed) } else { Ok([from, to.unwrap_or(from)]) }
        };
        match ends.and_then(distinct) {
            Ok(ends) => {
                self.endpoints[ends[0] as usize] = true;
                self.packets.push(Entry { time, id, place, ends })?;
            }
            Err(skip) => {
                self.skipped.count(skip);
                self.first_skipped.get_or_insert_with(|| match ends {
                    Ok((end, _)) => {
                        let both = &self.endpoints.keys()[end as usize];
                        (place, format!("source and destination are both {both}, but must differ"))
                    }
                    Err(_) => (place, "its source or its destination is not a station".into()),
                });
            }
        }
        if self.endpoints.len() > MAX_ENDPOINTS {
            return Err(io::Error::other(format!(
                "a replay may have at most {MAX_ENDPOINTS} endpoints; filter the file first"
            )));
        }
        self.frames += 1;
        Ok(())
    }

    pub(crate) fn add_jam(&mut self, round: i128) -> Result<(), String> {
        if self.jams.len() == MAX_BOOKED_JAMS {
            return Err(format!("a replay may have at most {MAX_BOOKED_JAMS} jams"));
        }
        self.jams.push(round.try_into().map_or(Round::NEVER, Round));
        Ok(())
    }

    fn index(&mut self, endpoint: Endpoint, place: u64) -> u64 {
        let Some((index, known, _)) = self.endpoints.get_full(&endpoint) else {
            return self.endpoints.insert_full(endpoint, false).0 as u64;
        };
        if let (Endpoint::Name(name), Endpoint::Name(first)) = (&endpoint, known)
            && name.text != first.text
        {
            let place = Place::Line(place);
            self.respelling.get_or_insert_with(|| {
                format!("\"{endpoint}\" in the replay's {place} is taken to be \"{known}\"")
            });
            self.doubt = self.doubt.take().or_else(|| Some((place, name.doubt(first)?)));
        }
        index as u64
    }

    pub(crate) fn place(&self, number: u64) -> Place {
        if self.is_capture { Place::Frame(number) } else { Place::Line(number) }
    }
}
