//! The summary in a trace's last line, and its comparison with the one that the rounds give.

use channel_claims::Whose;
use channel_engine::{Failure, Metrics, PortCounts};
use channel_scenario::Scenario;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::Audited;
use super::format1::from_format_1;
use crate::flows::FlowResult;
use crate::{FORMAT, Finding, Summary, VERSION};

/// A stored summary. The named fields are those that no round can tell.
#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct StoredSummary {
    /// Idle rounds leave no line, so only the summary can say how many came last.
    pub(super) rounds_completed: u64,
    pub(super) failure: Option<Failure>,
    version: String,
    /// Some notes are about files and flags that a trace does not hold.
    notes: Vec<String>,
    ports: Option<PortCounts>,
    /// Tells which bounds the release that wrote the trace knew.
    bounds: Vec<Finding>,
    /// Every field as it was written.
    #[serde(skip)]
    written: Map<String, Value>,
}

/// A trace's first line.
pub(super) struct Header {
    pub(super) format: u64,
    pub(super) scenario: Scenario,
    /// The scenario's fields as they were written.
    pub(super) written: Map<String, Value>,
}

impl StoredSummary {
    pub(super) fn read(written: Map<String, Value>) -> Result<StoredSummary, serde_json::Error> {
        let fields = StoredSummary::deserialize(&written)?;
        Ok(StoredSummary { written, ..fields })
    }

    /// Judges the run again from the `metrics` of its rounds, and compares every field.
    pub(super) fn audit(self, header: Header, metrics: Metrics, flows: Vec<FlowResult>) -> Audited {
        let mut summary = Summary::new(&header.scenario, metrics, self.failure);
        summary.flow_results = flows;
        summary.ports = self.ports;
        summary.notes = self.notes;
        if header.format != FORMAT || self.version != VERSION {
            keep_to_stored_bounds(&mut summary, self.bounds);
        }
        summary.version = self.version;

        let Value::Object(recomputed) = json!(summary) else {
            unreachable!("a struct is an object")
        };
        let mut stored = self.written;
        if header.format < 2 {
            from_format_1(&mut stored, &recomputed);
        }
        Audited { summary, differences: differences(header, stored, recomputed) }
    }
}

/// Judges the run by the bounds that another release held it to, which may be fewer or others.
///
/// A stored bound that this release knows gets this release's limit. A bound that the trace lacks is
/// added if it is the user's or decides the verdict. So no edit of the bounds can hide a failure.
fn keep_to_stored_bounds(summary: &mut Summary, stored: Vec<Finding>) {
    let mut ours = std::mem::take(&mut summary.bounds);
    for Finding { bound: mut theirs, .. } in stored {
        let is_same = |Finding { bound, .. }: &Finding| {
            (bound.what, bound.whose, &bound.formula)
                == (theirs.what, theirs.whose, &theirs.formula)
        };
        if let Some(place) = ours.iter().position(is_same) {
            summary.bounds.push(ours.remove(place));
        } else if theirs.whose != Whose::Yours {
            let formula = &theirs.formula;
            summary.notes.push(format!(
                "this release has no bound {formula} for this run, so its limit is taken from the trace"
            ));
            theirs.most = theirs.limit as u64;
            summary.bounds.push(Finding::new(theirs, &summary.metrics));
        }
    }
    ours.retain(|found| found.bound.whose == Whose::Yours || found.fails_the_run());
    summary.bounds.extend(ours);
    summary.judge();
}

/// The fields of the `stored` summary that are not as they must be. A setting must be as the first
/// line has it, so no later default plays a part. A result must be as it was `recomputed`.
fn differences(
    header: Header,
    stored: Map<String, Value>,
    mut recomputed: Map<String, Value>,
) -> Vec<String> {
    let settings = json!(header.scenario);
    recomputed.retain(|field, _| match field.as_str() {
        // These are read from the stored summary.
        "version" | "notes" | "failure" => false,
        // These settings may be known only at the end.
        "rounds" => true,
        "rate" | "burst" => header.scenario.measures_load(),
        _ => settings.get(field).is_none(),
    });
    let mut expected = header.written;
    expected.extend(recomputed);
    expected.retain(|field, value| stored.get(field) != Some(value));
    expected.keys().cloned().collect()
}
