//! The first reading of a file: its endpoints, its span of time, and what is skipped.

use std::cmp::Reverse;
use std::collections::{HashMap, HashSet};

use crate::endpoint::Endpoint;
use crate::error::FileError;
use crate::frame::{Clock, Findings, Frame, Place, Skip, Skipped};
use crate::source::Source;

/// Each endpoint is kept in memory while the busiest are found.
const MAX_ENDPOINTS: usize = 100_000;

#[derive(Default)]
pub(crate) struct Survey {
    pub(crate) packets: u64,
    pub(crate) skipped: Skipped,
    pub(crate) earliest: i128,
    pub(crate) latest: i128,
    pub(crate) endpoints: HashMap<Endpoint, Activity>,
    /// Where a name is first spelt in a second way, that spelling, and the first.
    pub(crate) respelling: Option<(Place, String, String)>,
    /// The first respelling that would be another name in some code page.
    doubt: Option<FileError>,
    pub(crate) findings: Findings,
}

/// What one endpoint does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activity {
    /// The packets that the endpoint sends and receives.
    pub(crate) packets: u64,
    pub(crate) sent: u64,
    /// Where the file first names the endpoint.
    pub(crate) place: Place,
    /// Orders endpoints by appearance, a source before its destination.
    pub(crate) appearance: (i128, Place, bool),
}

impl Survey {
    /// Reads the whole file, and settles in `source` the convention that its checksums follow.
    pub(crate) fn first(source: &mut Source) -> Result<Survey, FileError> {
        let mut survey = Survey::of(source, |_| None)?;
        if let Some(corrected) = survey.findings.checkers.corrected() {
            source.checkers = corrected;
            survey = Survey::of(source, |_| None)?;
        }
        survey.doubt.take().filter(|_| survey.findings.has_code_page).map_or(Ok(survey), Err)
    }

    /// Reads the file, without the frames that `skip` gives a reason to skip.
    pub(crate) fn of(
        source: &Source,
        skip: impl Fn(&Frame) -> Option<Skip>,
    ) -> Result<Survey, FileError> {
        let mut frames = source.frames()?;
        let mut survey = Survey { earliest: i128::MAX, latest: i128::MIN, ..Survey::default() };
        while let Some((place, frame)) = frames.next()? {
            match frame.and_then(|frame| skip(&frame).map_or(Ok(frame), Err)) {
                Ok(frame) => survey.add(place, frame),
                Err(reason) => survey.skipped.count(reason),
            }
            if survey.endpoints.len() > MAX_ENDPOINTS {
                let why = format!(
                    "a replay may have at most {MAX_ENDPOINTS} endpoints; filter the file first"
                );
                return Err(FileError::At(place, why));
            }
        }
        survey.findings = frames.finish()?;
        Ok(survey)
    }

    fn add(&mut self, place: Place, frame: Frame) {
        self.packets += 1;
        self.earliest = self.earliest.min(frame.time);
        self.latest = self.latest.max(frame.time);
        // A table gives the same stations however its rows are sorted. A capture is a record of
        // the order in which frames were seen.
        let time = if matches!(place, Place::Line(_)) { frame.time } else { 0 };
        for (endpoint, sends) in [(frame.source, true), (frame.destination, false)] {
            if let Endpoint::Name(name) = &endpoint
                && let Some((Endpoint::Name(first), _)) = self.endpoints.get_key_value(&endpoint)
                && first.text != name.text
            {
                self.respelling
                    .get_or_insert_with(|| (place, name.text.to_string(), first.text.to_string()));
                self.doubt =
                    self.doubt.take().or_else(|| Some(FileError::At(place, name.doubt(first)?)));
            }
            let appearance = (time, place, !sends);
            let new = Activity { packets: 0, sent: 0, place, appearance };
            let activity = self.endpoints.entry(endpoint).or_insert(new);
            activity.packets += 1;
            activity.sent += u64::from(sends);
            activity.appearance = activity.appearance.min(appearance);
        }
    }

    pub(crate) fn has_times(&self) -> bool {
        self.findings.clock == Clock::Nanoseconds
    }

    /// The endpoints, with the busiest first.
    pub(crate) fn busiest(&self) -> Vec<&Endpoint> {
        let mut endpoints = Vec::from_iter(&self.endpoints);
        endpoints.sort_by_key(|(_, activity)| (Reverse(activity.packets), activity.appearance));
        endpoints.into_iter().map(|(endpoint, _)| endpoint).collect()
    }

    /// The busiest endpoint, or of several the one that receives most.
    pub(crate) fn likeliest_gateway(&self) -> Option<&Endpoint> {
        let rank =
            |activity: &Activity| (Reverse(activity.packets), activity.sent, activity.appearance);
        self.endpoints
            .iter()
            .min_by_key(|(_, activity)| rank(activity))
            .map(|(endpoint, _)| endpoint)
    }

    /// The endpoints that are groups. No file says how large its subnets are, or what a name stands
    /// for, but no group sends.
    pub(crate) fn silent_groups(&self) -> HashSet<Endpoint> {
        let silent = self.endpoints.iter().filter(|(_, activity)| activity.sent == 0);
        silent.map(|(endpoint, _)| endpoint.clone()).filter(Endpoint::is_group_if_silent).collect()
    }

    /// Refuses a file that gives no packet, and says why it gives none.
    pub(crate) fn check_usable(&self) -> Result<(), FileError> {
        let mut why = match (self.packets, self.skipped.total()) {
            (0, 0) => "it has no packets".to_string(),
            (0, _) => format!("it has no usable packet, only {}", self.skipped),
            _ => return Ok(()),
        };
        for note in &self.findings.notes {
            why += &format!("; {note}");
        }
        if let Some(place) = self.findings.cut_off {
            why += &format!("; it is cut off in {place}");
        }
        if self.skipped.dropped_endpoint > 0 {
            why += "; the busiest endpoints send each other nothing, so give more --stations";
        }
        Err(FileError::InFile(why))
    }
}
