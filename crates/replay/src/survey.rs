//! Who sends and receives a file's packets, and over what time.

use std::cmp::Reverse;

use crate::endpoint::Endpoint;
use crate::error::FileError;
use crate::frame::Skipped;
use crate::groups;
use crate::log::Log;
use crate::spool::Entry;

#[derive(Clone, Default)]
pub(crate) struct Survey {
    pub(crate) packets: u64,
    pub(crate) skipped: Skipped,
    pub(crate) earliest: i128,
    pub(crate) latest: i128,
    /// The endpoints that have a packet, with the busiest first.
    pub(crate) endpoints: Vec<Activity>,
}

/// What one endpoint does.
#[derive(Clone)]
pub(crate) struct Activity {
    pub(crate) endpoint: Endpoint,
    /// The packets that the endpoint sends and receives.
    pub(crate) packets: u64,
    pub(crate) sent: u64,
    /// Orders endpoints by appearance: by time, by line or frame, and a source before its destination.
    pub(crate) appearance: (i128, u64, bool),
}

impl Survey {
    /// Surveys the packets between endpoints that `has_station`, which is given their indices.
    pub(crate) fn of(log: &Log, has_station: impl Fn(u64) -> bool) -> Result<Survey, FileError> {
        // No file says how large its subnets are, or what a name stands for, but no group sends.
        let is_group =
            Vec::from_iter(log.endpoints.iter().map(|(endpoint, sends)| {
                !sends && !log.is_own_output && groups::is_likely(endpoint)
            }));
        let mut survey = Survey { skipped: log.skipped, ..Survey::default() };
        let mut activities = vec![None; log.endpoints.len()];
        for entry in log.packets.sorted() {
            let Entry { time, place, ends, .. } = entry?;
            let [from, to] = ends;
            let has_destination = from != to && !is_group[to as usize] && has_station(to);
            let is_routing = log.delivery.is_routing();
            if is_routing && is_group[to as usize] {
                survey.skipped.group_addressed += 1;
                continue;
            } else if !has_station(from) || is_routing && !has_destination {
                survey.skipped.dropped_endpoint += 1;
                continue;
            } else if survey.packets == 0 {
                survey.earliest = time;
            }
            survey.packets += 1;
            survey.latest = time;
            let receiver = has_destination.then_some((to as usize, false));
            for (index, sends) in std::iter::once((from as usize, true)).chain(receiver) {
                // A table gives the same stations however its rows are sorted. A capture is a
                // record of the order in which frames were seen.
                let appearance = (if log.is_capture { 0 } else { time }, place, !sends);
                let activity = activities[index].get_or_insert_with(|| {
                    let endpoint = log.endpoints.keys()[index].clone();
                    Activity { endpoint, packets: 0, sent: 0, appearance }
                });
                activity.packets += 1;
                activity.sent += u64::from(sends);
                activity.appearance = activity.appearance.min(appearance);
            }
        }
        survey.endpoints = activities.into_iter().flatten().collect();
        survey.endpoints.sort_by_key(|activity| (Reverse(activity.packets), activity.appearance));
        Ok(survey)
    }

    /// Refuses a file that gives no packet, and says why it gives none.
    pub(crate) fn check_usable(&self, log: &Log) -> Result<(), FileError> {
        let mut why = match (self.packets, log.frames) {
            (0, 0) => "it has no packets".to_string(),
            (0, _) => format!("it has no usable packet, only {}", self.skipped),
            _ => return Ok(()),
        };
        for note in &log.notes {
            why += &format!("; {note}");
        }
        if let Some(place) = log.cut_off {
            why += &format!("; it is cut off in {place}");
        }
        if self.skipped.dropped_endpoint > log.skipped.dropped_endpoint {
            why += "; the busiest endpoints send each other nothing, so give more --stations";
        }
        Err(FileError::new(why))
    }
}
