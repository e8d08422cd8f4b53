//! Brings a sweep folder of format 1 up to date as it is read.
//!
//! Two releases wrote that format. The rows of the first lack most columns, and its rule for
//! stability could be fooled. The rows of both lack `longest_wait` and `stop`.

use std::collections::HashMap;

use channel_model::{Fraction, Load};
use channel_record::Verdict;
use channel_scenario::{Length, Search, WarmUp};
use serde::Deserialize;

use super::columns::Row;
use super::journal::Line;
use super::plan::{Plan, Run, short_hash};
use super::row::ratio;
use crate::code::hash_files;
use crate::stability::Stability;
use crate::table::json;

pub(super) const FIRST_RELEASE: &str = "An earlier release made this sweep, and its rule for \
    stability could be fooled by a large burst or a slow start. Run the sweep again to have it \
    judged anew.";

/// A row of the journal or of results.csv, with all that can be known of the columns that it lacks.
pub(super) fn from_format_1(mut row: Row) -> Row {
    if is_of_first_release(&row) {
        row.offered_rate = ratio(row.injected, row.rounds.saturating_sub(row.warm_up));
        let failed = row.verdict.filter(|verdict| verdict.is_failure());
        row.failure = failed.map(|_| "see results.csv".into());
    }
    if row.verdict == Some(Verdict::Stopped) {
        row.stop = Some(format!("it stopped early; to see where, run {}", row.command));
    }
    // The waits of dropped packets and of the warm-up were not kept.
    row.longest_wait = (row.dropped() == 0 && row.warm_up == 0).then(|| row.max_wait());
    row
}

pub(super) fn is_of_first_release(row: &Row) -> bool {
    row.judged_rounds.is_none()
}

/// A line of the journal, as if by no known build, and before the first submission.
pub(super) fn line(bytes: &[u8]) -> Option<Line> {
    #[derive(Deserialize)]
    struct OldLine {
        key: String,
        row: OldRow,
    }
    #[derive(Deserialize)]
    struct OldRow {
        cells: Row,
        command: String,
    }
    let OldLine { key, row: OldRow { cells, command } } = serde_json::from_slice(bytes).ok()?;
    let mut row = from_format_1(Row { command, ..cells });
    if is_of_first_release(&row) {
        row.stability = Stability::Undecided;
        row.notes = FIRST_RELEASE.into();
    }
    Some(Line { format: 1, key, build: String::new(), submission: 0, row })
}

/// The [`Run::key`] of each run of `plan`, by the key that a journal of format 1 has for it.
pub(super) fn keys(plan: &Plan) -> HashMap<u128, u128> {
    plan.combinations().filter_map(|runs| keys_of_combination(plan, runs)).flatten().collect()
}

/// Spells out the text that format 1 hashed: the version, the scenario, the command without a seed,
/// and the sweep's options as Rust's `{:?}` printed them then.
fn keys_of_combination(plan: &Plan, runs: &[Run]) -> Option<Vec<(u128, u128)>> {
    let (settings, mut scenario) = plan.grid.run(runs[0].point).ok()?;
    if scenario.flows().is_some() {
        scenario = scenario.measured_as(Load { rate: Fraction::ONE, burst: Fraction::ONE });
    }
    // RRW and OF-RRW had no parameter then.
    scenario.rules.parameters.retain(|name, value| (&**name, &**value) != ("patience", "0"));
    let command = shell_words::join(plan.runner(&scenario).words(&settings));
    let warm_up = match plan.grid.warm_up(&scenario).ok()? {
        WarmUp::Rounds(rounds) => format!("Rounds({rounds})"),
        WarmUp::Share(share) => format!(
            "Share(Fraction(Ratio {{ numer: {}, denom: {} }}))",
            share.numerator(),
            share.denominator()
        ),
    };
    let mut rest = format!("{command} {warm_up} {:?}", plan.grid.bisect);
    for files in plan.own_code(&scenario) {
        rest += &hash_files(files.program.iter().chain(&files.words).chain(&files.words));
    }
    if let Some(worst) = &plan.grid.worst {
        let search = if worst.search == Search::Attack { "Attack" } else { "Patterns" };
        let budget = Length::rounds_of(&worst.budget, scenario.round_time()).ok()?;
        rest += &format!(" {search} {} {budget:?}", worst.goal.name());
    }
    let keys = runs.iter().map(|run| {
        scenario.rules.seed = run.seed;
        (short_hash(format!("0.1.0 {} {rest}", json(&scenario))), run.key)
    });
    Some(keys.collect())
}
