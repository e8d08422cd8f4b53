//! What a sweep tells its user before its runs, and after them.

use std::path::Path;

use channel_record::offers_less;
use channel_record::words::{grouped, rounded};
use channel_run::console::{self, Status};

use super::columns::Row;
use super::index::Stored;
use super::plan::Plan;
use crate::experiment::Verdict;

/// How many skipped combinations are printed. skipped.csv has all.
const SKIPS_SHOWN: usize = 10;

fn count_resumable(runs: &[Stored]) -> usize {
    runs.iter().filter(|stored| **stored == Stored::Resumable).count()
}

/// Says what is skipped, and that `due` of this shard's `runs` will be made.
pub(super) fn announce(plan: &Plan, runs: &[Stored], due: usize, resumes: bool) {
    for (combination, reason) in plan.skipped().take(SKIPS_SHOWN) {
        console::warn(format!("skipped {combination}: {reason}"));
    }
    let done = runs.len() - due;
    let skips = plan.skipped().len();
    console::progress(format!(
        "{due} runs to make, {done} done before, {skips} combinations skipped"
    ));
    let resumable = count_resumable(runs);
    if resumable > 0 && !resumes {
        console::note(format!(
            "{resumable} stored runs are made again, as they are of your own station or \
             adversary, or of another build; if no code has changed, --resume reuses them"
        ));
    }
    for counts in &plan.skipped_frames {
        console::note(counts);
    }
    if let Some((first, count)) = &plan.too_short {
        console::warn(format!("in {count} runs, such as this one, {first}"));
    }
}

/// What a shard says when it has finished, and the sweep still has `undone` runs.
pub(super) fn unfinished(plan: &Plan, undone: &[Stored], out: &Path) -> String {
    let all = plan.runs.len();
    let mut text = format!(
        "{} of {all} runs are done. The shard that finishes last writes the results to {}.",
        all - undone.len(),
        out.display()
    );
    if let resumable @ 1.. = count_resumable(undone) {
        text += &format!(
            " {resumable} more are stored by another submission or build, and count only with --resume."
        );
    }
    text
}

/// The first row of some kind, and how many there are.
#[derive(Default)]
struct Examples(Option<(Row, usize)>);

impl Examples {
    fn add_if(&mut self, is_such: bool, row: &Row) {
        if is_such {
            self.0.get_or_insert_with(|| (row.clone(), 0)).1 += 1;
        }
    }
}

/// What a reader of the tables must know.
#[derive(Default)]
pub(super) struct Conclusion {
    undecided: usize,
    rounds_to_decide: u64,
    claims_undecided: usize,
    offered_less: Examples,
    failed: Examples,
    stopped: Examples,
    refuting: Examples,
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
        self.offered_less.add_if(row.offered_rate.is_some_and(is_low), row);
        self.failed.add_if(row.has_failed(), row);
        self.stopped.add_if(row.has_stopped(), row);
        self.refuting.add_if(row.refutes(), row);
    }

    /// Prints the notes and the errors, and returns the exit status.
    pub(super) fn tell(self) -> Status {
        if let count @ 1.. = self.undecided {
            let rounds = grouped(self.rounds_to_decide);
            console::note(format!(
                "the stability of {count} runs is undecided; about {rounds} rounds should tell"
            ));
        }
        if let Some((Row { offered_rate: Some(offered), rate, .. }, count)) = self.offered_less.0 {
            let [offered, rate] = [offered, rate].map(rounded);
            console::note(format!(
                "{count} runs offered less than their rate, such as {offered} at rate {rate}; see offered_rate"
            ));
        }
        if let count @ 1.. = self.claims_undecided {
            console::note(format!("{count} runs leave a claim of yours undecided"));
        }
        if let Some((Row { stop: Some(stop), command, .. }, count)) = self.stopped.0 {
            console::warn(format!(
                "{count} runs stopped at their queue_limit, and are in no mean, such as\n  \
                 {command}\n  {stop}"
            ));
        }
        let mut status = Status::Clean;
        if let Some((row, count)) = self.refuting.0 {
            let [worst, command] =
                [row.claims_worst, row.claims_command].map(Option::unwrap_or_default);
            status = Status::Failed.because(format!(
                "{count} runs refute a claim of yours, such as {worst}\n  {command}"
            ));
        }
        if let Some((Row { command, worst_command, .. }, count)) = self.failed.0 {
            let command = worst_command.unwrap_or(command);
            status = Status::Failed.because(format!(
                "{count} runs had a violation, broke down or exceeded a checked bound, such as\n  {command}"
            ));
        }
        status
    }
}
