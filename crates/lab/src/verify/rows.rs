//! Each claim beside the worst that its runs showed.

use channel_claims::{Claims, Formula, Whose};
use channel_record::Finding;
use serde::Serialize;

use super::Trial;
use super::grid::{Harm, PROOFS, Proof, Purpose, claimants};
use crate::evidence::{Evidence, Seen, Verdict};
use crate::runner::Runner;
use crate::stability::Stability;

/// A claim, and who makes it.
#[derive(Serialize)]
struct Claim {
    /// An algorithm, or the adversary of a proof.
    subject: &'static str,
    #[serde(rename = "claim")]
    text: String,
    /// Whether the paper prints it, and whether we stand by it.
    paper: bool,
    checked: bool,
    #[serde(skip)]
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// That something stays within a limit. Its worst run is the one with the highest ratio.
    Limit,
    /// The same, but up to a factor that is not stated.
    Order,
    /// That an adversary does harm in every run. Its worst run is the mildest.
    Proof,
}

#[derive(Serialize)]
pub(super) struct Row {
    #[serde(flatten)]
    claim: Claim,
    runs: usize,
    #[serde(flatten)]
    worst: Evidence,
    /// Repeats the worst run.
    command: String,
    #[serde(skip)]
    pub(super) trials: Vec<usize>,
}

impl Row {
    pub(super) fn is_checked_and_fails(&self) -> bool {
        self.claim.checked && self.worst.verdict > Verdict::Undecided
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let Claim { subject, text, paper, checked, .. } = &self.claim;
        let whose = crate::table::whose(*paper, *checked);
        let lead = [subject.to_string(), text.clone(), whose.into(), self.runs.to_string()];
        lead.into_iter().chain(self.worst.cells()).collect()
    }

    /// A paragraph on it, unless it holds.
    pub(super) fn remark(&self) -> Option<String> {
        let Row { claim: Claim { subject, text, kind, .. }, worst, command, .. } = self;
        let remark = match worst.verdict {
            Verdict::Holds => return None,
            _ if *kind == Kind::Order => format!(
                "stays undecided, as no run can refute a bound without a constant. These runs need a \
                 constant of {:.2}.",
                worst.ratio
            ),
            verdict => format!("{verdict}. Repeat it with\n  {command}"),
        };
        Some(format!("\n\n{subject}: {text} {remark}"))
    }
}

/// The row of `claim`. `test` judges each trial that the claim speaks of.
fn row(claim: Claim, trials: &[Trial], test: impl Fn(&Trial) -> Option<Evidence>) -> Option<Row> {
    let is_proof = claim.kind == Kind::Proof;
    let own = trials.iter().enumerate().filter(|(_, Trial { purpose, .. })| {
        purpose.subject() == claim.subject && matches!(purpose, Purpose::Proof(_)) == is_proof
    });
    let tested: Vec<_> = own.filter_map(|(index, trial)| Some((index, test(trial)?))).collect();
    let indices: Vec<_> = tested.iter().map(|(index, _)| *index).collect();
    let (index, worst) = tested.into_iter().rev().max_by(|(_, a), (_, b)| match is_proof {
        true => a.verdict.cmp(&b.verdict).then(b.ratio.total_cmp(&a.ratio)),
        false => a.compare(b),
    })?;
    let command = Runner::Sim.command(&trials[index].settings);
    Some(Row { claim, runs: indices.len(), worst, command, trials: indices })
}

pub(super) fn judge(trials: &[Trial]) -> Vec<Row> {
    let mut rows = Vec::new();
    for claims in claimants() {
        rows.extend(stability_rows(claims, trials));
        let bounds = claims.bounds.iter().chain(claims.verified_only);
        rows.extend(bounds.filter_map(|formula| bound_row(claims, formula, trials)));
    }
    rows.extend(PROOFS.iter().filter_map(|proof| proof_row(proof, trials)));
    rows
}

fn stability_rows(claims: &Claims, trials: &[Trial]) -> Vec<Row> {
    let also_printed = claims.printed_stability().is_some() && claims.stable_as_printed.is_none();
    let both = [(claims.stable, also_printed, true), (claims.stable_as_printed, true, false)];
    let rows = both.into_iter().filter_map(|(stable, paper, checked)| {
        let stable = stable?;
        let text = format!("stable for {}", stable.text);
        let claim = Claim { subject: claims.name, text, paper, checked, kind: Kind::Limit };
        row(claim, trials, |Trial { summary, judged, .. }| {
            let applies =
                stable.rates(summary.scenario.size()).contains(summary.scenario.load.rate);
            applies.then(|| Evidence::of_growth(judged, Stability::Stable))
        })
    });
    rows.collect()
}

fn bound_row(claims: &Claims, formula: &Formula, trials: &[Trial]) -> Option<Row> {
    let Formula { what, text, .. } = *formula;
    let made_by = |whose| {
        formula.whose == whose
            || claims.bounds.iter().any(|it| (it.text, it.whose) == (text, whose))
    };
    let (paper, checked) = (made_by(Whose::Paper), made_by(Whose::Checked));
    if checked && formula.whose == Whose::Paper {
        return None;
    }
    let (text, kind) = match formula.is_order {
        true => (format!("{what} of {text}"), Kind::Order),
        false => (format!("{what} ≤ {text}"), Kind::Limit),
    };
    row(
        Claim { subject: claims.name, text, paper, checked, kind },
        trials,
        |Trial { summary, .. }| {
            let bound = formula.evaluate(summary.scenario.size(), summary.scenario.load)?;
            let evidence = Evidence::of_bound(&Finding::new(bound, &summary.metrics));
            let verdict = match evidence.verdict {
                _ if formula.is_order => Verdict::Undecided,
                Verdict::Fails if formula.for_large_n => Verdict::NotForSmallN,
                verdict => verdict,
            };
            Some(Evidence { verdict, ..evidence })
        },
    )
}

fn proof_row(proof: &Proof, trials: &[Trial]) -> Option<Row> {
    let (subject, text) = (proof.subject, proof.claim.into());
    let claim = Claim { subject, text, paper: true, checked: true, kind: Kind::Proof };
    row(claim, trials, |Trial { summary, judged, .. }| {
        if proof.harm == Harm::Instability {
            return Some(Evidence::of_growth(judged, Stability::Unstable));
        }
        // A packet has waited for most of the run, though the queue is stable.
        let (waited, rounds) = (summary.metrics.oldest_waiting, summary.metrics.rounds_completed);
        let starved = 2 * waited > rounds && judged.stability == Stability::Stable;
        Some(Evidence {
            seen: Seen::Wait { waited, rounds },
            ratio: waited as f64 / rounds as f64,
            verdict: if starved { Verdict::Holds } else { Verdict::Fails },
        })
    })
}
