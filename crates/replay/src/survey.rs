//! A reading of a file as it stands: its endpoints, its span of time, and what is skipped.

use std::collections::HashMap;

use crate::endpoint::Endpoint;
use crate::frame::{Clock, Frame, Place, Remarks, Skipped};
use crate::source::Source;
use crate::{ReplayError, format};

/// Each endpoint is kept in memory while the busiest are found.
const MAX_ENDPOINTS: usize = 100_000;

pub(crate) struct Survey {
    pub(crate) clock: Clock,
    pub(crate) packets: u64,
    pub(crate) skipped: Skipped,
    pub(crate) earliest: i128,
    pub(crate) latest: i128,
    pub(crate) endpoints: HashMap<Endpoint, Activity>,
    /// The first name that is spelt in a second way, and its first spelling.
    pub(crate) respelt: Option<(Place, Endpoint, Endpoint)>,
    pub(crate) remarks: Remarks,
}

/// What one endpoint does.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activity {
    /// Sent and received.
    pub(crate) packets: u64,
    pub(crate) sends: bool,
    /// Where the file first names it.
    pub(crate) place: Place,
    /// Orders endpoints by appearance, a source before its destination.
    pub(crate) appearance: (i128, Place, bool),
}

impl Survey {
    /// Reads the whole file, and settles in `source` the convention that its checksums follow.
    pub(crate) fn first(source: &mut Source) -> Result<Survey, ReplayError> {
        let survey = Survey::of(source, |_, _| false)?;
        let Some(corrected) = survey.remarks.checkers.corrected() else { return Ok(survey) };
        source.checkers = corrected;
        Survey::of(source, |_, _| false)
    }

    /// Reads the file. `leave_out` may count a frame as skipped, and then returns true.
    pub(crate) fn of(
        source: &Source,
        leave_out: impl Fn(&Frame, &mut Skipped) -> bool,
    ) -> Result<Survey, ReplayError> {
        let mut frames = format::frames(source)?;
        let mut survey = Survey {
            clock: frames.clock(),
            packets: 0,
            skipped: Skipped::default(),
            earliest: i128::MAX,
            latest: i128::MIN,
            endpoints: HashMap::new(),
            respelt: None,
            remarks: Remarks::default(),
        };
        while let Some((place, frame)) = frames.next()? {
            match frame {
                Err(skip) => survey.skipped.count(skip),
                Ok(frame) if leave_out(&frame, &mut survey.skipped) => {}
                Ok(frame) => survey.add(place, frame),
            }
            if survey.endpoints.len() > MAX_ENDPOINTS {
                let problem = format!(
                    "a replay may have at most {MAX_ENDPOINTS} endpoints; filter the file first"
                );
                return Err(source.error_at(place, problem));
            }
        }
        survey.remarks = frames.remarks();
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
            if let (None, Endpoint::Name(name)) = (&self.respelt, &endpoint)
                && let Some((first @ Endpoint::Name(spelling), _)) =
                    self.endpoints.get_key_value(&endpoint)
                && spelling.text != name.text
            {
                self.respelt = Some((place, endpoint.clone(), first.clone()));
            }
            let appearance = (time, place, !sends);
            let new = Activity { packets: 0, sends, place, appearance };
            let activity = self.endpoints.entry(endpoint).or_insert(new);
            activity.packets += 1;
            activity.sends |= sends;
            activity.appearance = activity.appearance.min(appearance);
        }
    }

    /// Refuses a file that gives no packet, and says why it gives none.
    pub(crate) fn check_usable(&self, source: &Source) -> Result<(), ReplayError> {
        let mut problem = match (self.packets, self.skipped.total()) {
            (0, 0) => "it has no packets".to_string(),
            (0, _) => format!("it has no usable packet, only {}", self.skipped),
            _ => return Ok(()),
        };
        for note in &self.remarks.notes {
            problem += &format!("; {note}");
        }
        if let Some(place) = self.remarks.cut_off {
            problem += &format!("; it is cut off in {place}");
        }
        if self.skipped.dropped_endpoint > 0 {
            problem += "; the busiest endpoints send each other nothing, so give more --stations";
        }
        Err(source.error(problem))
    }
}
