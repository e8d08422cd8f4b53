//! What a sweep tells its user before its runs, and after them.

use channel_record::offers_less;
use channel_record::words::{grouped, rounded};
use channel_run::console::{self, Status};

use super::journal::Done;
use super::layout::{Layout, Run};
use super::row::Row;
use crate::experiment::Verdict;

/// How many skipped combinations are printed. skipped.csv has all.
const SKIPS_SHOWN: usize = 10;

/// Says which of this shard's `runs` will be made, and what will not.
pub(super) fn announce(layout: &Layout, runs: &[&Run], done: &Done) {
    for [values, reason] in layout.skipped().take(SKIPS_SHOWN) {
        console::say(format!("skipped {values}: {reason}"));
    }
    let count = |test: &dyn Fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count();
    let outdated = count(&|run| done.has_outdated(run.key));
    let before = outdated + count(&|run| done.has(run.key));
    let (due, skips) = (runs.len() - before, layout.skipped().len());
    console::say(format!("{due} runs to make, {before} done before, {skips} combinations skipped"));
    if outdated > 0 {
        console::say(format!(
            "note: {outdated} of those done before are from an earlier release, and are run again to be judged anew"
        ));
    }
    if let reused @ 1.. = count(&|run| run.is_own && done.has(run.key)) {
        console::say(format!(
            "note: {reused} runs of your own station or adversary are reused, as its program and the files that its \
             command names are unchanged; if other code of it has changed, give --fresh"
        ));
    }
    if let Some((first, count)) = &layout.short {
        console::say(format!("warning: in {count} runs, such as this one, {first}"));
    }
}

/// The first row of some kind, and how many there are.
type Examples = Option<(Row, usize)>;

/// What a reader of the tables must know.
#[derive(Default)]
pub(super) struct Conclusion {
    undecided: usize,
    rounds_to_decide: u64,
    offered_less: Examples,
    failed_later: Examples,
    failed: Examples,
    refuting: Examples,
    claims_undecided: usize,
}

impl Conclusion {
    pub(super) fn add(&mut self, row: &Row) {
        if let Some(rounds) = row.rounds_to_decide {
            self.undecided += 1;
            self.rounds_to_decide = self.rounds_to_decide.max(rounds);
        }
        self.claims_undecided += usize::from(row.claims_verdict == Some(Verdict::Undecided));
        let injected = row.injected as f64;
        let is_low = |offered| offers_less(injected * row.rate / offered, injected);
        let kinds = [
            (&mut self.offered_less, row.offered_rate.is_some_and(is_low)),
            (&mut self.failed_later, row.failure.is_some() && !row.has_failed()),
            (&mut self.failed, row.has_failed()),
            (&mut self.refuting, row.refutes()),
        ];
        for (examples, _) in kinds.into_iter().filter(|(_, is_such)| *is_such) {
            examples.get_or_insert_with(|| (row.clone(), 0)).1 += 1;
        }
    }

    /// Says it, and returns the exit status.
    pub(super) fn tell(self) -> Status {
        if let count @ 1.. = self.undecided {
            let rounds = grouped(self.rounds_to_decide);
            console::say(format!(
                "note: the stability of {count} runs is undecided; about {rounds} rounds should tell"
            ));
        }
        if let Some((Row { offered_rate: Some(offered), rate, .. }, count)) = self.offered_less {
            let (offered, rate) = (rounded(offered), rounded(rate));
            console::say(format!(
                "note: {count} runs offered less than their rate, such as {offered} at rate {rate}; see offered_rate"
            ));
        }
        if let Some((Row { failure: Some(why), command, .. }, _)) = self.failed_later {
            console::say(format!("warning: {why}\n  {command}"));
        }
        if let count @ 1.. = self.claims_undecided {
            console::say(format!("note: {count} runs leave your claim of stability undecided"));
        }
        let status = self.refuting.map_or(Status::Clean, |(row, count)| {
            let [worst, command] =
                [row.claims_worst, row.claims_command].map(Option::unwrap_or_default);
            Status::Failed.because(format!(
                "{count} runs refute a claim of yours, such as {worst}\n  {command}"
            ))
        });
        self.failed.map_or(status, |(Row { command, worst_command, .. }, count)| {
            let command = worst_command.unwrap_or(command);
            Status::Failed.because(format!(
                "{count} runs had a violation, broke down or exceeded a checked bound, such as\n  {command}"
            ))
        })
    }
}
