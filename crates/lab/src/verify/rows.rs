//! Each claim beside the worst that its runs showed.

use std::fmt;

use channel_claims::{Claims, Formula, Whose};
use channel_record::Finding;
use channel_record::words::grouped;
use serde::Serialize;

use super::Trial;
use super::grid::{Harm, PROOFS, Proof, Purpose, claimants};
use crate::runner::Runner;
use crate::stability::Stability;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Verdict {
    /// No run refuted it.
    Holds,
    Undecided,
    Fails,
    /// It is claimed only for large n, and the small n that were run exceed it.
    NotForSmallN,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Verdict::Holds => "holds",
            Verdict::Undecided => "undecided",
            Verdict::Fails => "FAILS",
            Verdict::NotForSmallN => "FAILS at small n",
        })
    }
}

#[derive(Serialize)]
pub(super) struct Row {
    /// An algorithm, or the adversary of a proof.
    pub(super) subject: &'static str,
    pub(super) claim: String,
    /// Whether the paper prints it, and whether we hold runs to it.
    paper: bool,
    checked: bool,
    runs: usize,
    #[serde(flatten)]
    worst: Worst,
    pub(super) verdict: Verdict,
    /// Repeats the worst run.
    pub(super) command: String,
    #[serde(skip)]
    pub(super) trials: Vec<usize>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Worst {
    Value { observed: u64, limit: f64, ratio: f64 },
    Growth { stability: Stability, mean_queues: [f64; 3], ratio: f64 },
    Wait { waited: u64, rounds: u64, ratio: f64 },
}

impl Worst {
    fn ratio(&self) -> f64 {
        let (Worst::Value { ratio, .. } | Worst::Growth { ratio, .. } | Worst::Wait { ratio, .. }) =
            self;
        *ratio
    }

    fn growth(trial: &Trial) -> Worst {
        let mean_queues @ [_, second, third] = trial.judged.means;
        Worst::Growth {
            stability: trial.judged.stability,
            mean_queues,
            ratio: third / second.max(1.0),
        }
    }
}

impl Row {
    pub(super) fn is_upheld(&self) -> bool {
        self.verdict == Verdict::Holds
    }

    pub(super) fn is_checked_and_fails(&self) -> bool {
        self.checked && !matches!(self.verdict, Verdict::Holds | Verdict::Undecided)
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let whose = crate::table::whose(self.paper, self.checked);
        let worst = match self.worst {
            Worst::Value { observed, limit, .. } => {
                format!("{} against {}", grouped(observed), grouped(limit as u64))
            }
            Worst::Growth { stability, mean_queues: [_, second, third], .. } => {
                format!("{stability}: {second:.0} to {third:.0}")
            }
            Worst::Wait { waited, rounds, .. } => {
                format!("{} of {} rounds", grouped(waited), grouped(rounds))
            }
        };
        let (runs, ratio) = (self.runs.to_string(), format!("{:.2}", self.worst.ratio()));
        vec![
            self.subject.into(),
            self.claim.clone(),
            whose.into(),
            runs,
            worst,
            ratio,
            self.verdict.to_string(),
        ]
    }
}

/// A claim, and who makes it.
struct Claim {
    subject: &'static str,
    text: String,
    paper: bool,
    checked: bool,
}

/// The row of `claim`. `test` judges each trial that the claim speaks of, and `sign` is 1 if a
/// high ratio is bad for the claim and -1 if a low one is.
fn row(
    claim: Claim,
    trials: &[Trial],
    sign: f64,
    test: impl Fn(&Trial) -> Option<(Verdict, Worst)>,
) -> Option<Row> {
    let own =
        trials.iter().enumerate().filter(|(_, trial)| trial.purpose.subject() == claim.subject);
    let tested: Vec<_> = own.filter_map(|(index, trial)| Some((index, test(trial)?))).collect();
    let indices: Vec<_> = tested.iter().map(|(index, _)| *index).collect();
    let (index, (verdict, worst)) = tested.into_iter().rev().max_by(|(_, a), (_, b)| {
        (a.0 as u8).cmp(&(b.0 as u8)).then((sign * a.1.ratio()).total_cmp(&(sign * b.1.ratio())))
    })?;
    let Claim { subject, text, paper, checked } = claim;
    let command = Runner::Sim.command(&trials[index].settings);
    Some(Row {
        subject,
        claim: text,
        paper,
        checked,
        runs: indices.len(),
        worst,
        verdict,
        command,
        trials: indices,
    })
}

pub(super) fn judge(trials: &[Trial]) -> Vec<Row> {
    let mut rows = Vec::new();
    for claims in claimants() {
        rows.extend(stability_rows(claims, trials));
        rows.extend(claims.bounds.iter().filter_map(|formula| bound_row(claims, formula, trials)));
    }
    rows.extend(PROOFS.iter().filter_map(|proof| proof_row(proof, trials)));
    rows
}

fn stability_rows(claims: &Claims, trials: &[Trial]) -> Vec<Row> {
    let also_printed = claims.printed_stability().is_some() && claims.stable_as_printed.is_none();
    let both = [(claims.stable, also_printed, true), (claims.stable_as_printed, true, false)];
    let rows = both.into_iter().filter_map(|(stable, paper, checked)| {
        let stable = stable?;
        let claim = Claim {
            subject: claims.name,
            text: format!("stable for {}", stable.text),
            paper,
            checked,
        };
        row(claim, trials, 1.0, |trial| {
            let scenario = &trial.summary.scenario;
            let verdict = match trial.judged.stability {
                Stability::Stable => Verdict::Holds,
                Stability::Undecided => Verdict::Undecided,
                Stability::Unstable => Verdict::Fails,
            };
            stable
                .rates(scenario.size())
                .contains(scenario.load.rate)
                .then(|| (verdict, Worst::growth(trial)))
        })
    });
    rows.collect()
}

fn bound_row(claims: &Claims, formula: &Formula, trials: &[Trial]) -> Option<Row> {
    let made_by = |whose| {
        claims.bounds.iter().any(|other| (other.text, other.whose) == (formula.text, whose))
    };
    let (paper, checked) = (made_by(Whose::Paper), made_by(Whose::Checked));
    if checked && formula.whose == Whose::Paper {
        return None;
    }
    let claim = Claim {
        subject: claims.name,
        text: format!("{} ≤ {}", formula.what, formula.text),
        paper,
        checked,
    };
    row(claim, trials, 1.0, |trial| {
        let Finding { bound, observed, holds } =
            trial.summary.bounds.iter().find(|found| found.bound.formula == formula.text)?;
        let verdict = match holds {
            true => Verdict::Holds,
            false if formula.for_large_n => Verdict::NotForSmallN,
            false => Verdict::Fails,
        };
        Some((
            verdict,
            Worst::Value {
                observed: *observed,
                limit: bound.limit,
                ratio: *observed as f64 / bound.limit,
            },
        ))
    })
}

/// A proof holds if its adversary does its harm in every run. The worst run is the mildest.
fn proof_row(proof: &Proof, trials: &[Trial]) -> Option<Row> {
    let claim = Claim {
        subject: proof.pattern.name(),
        text: proof.claim.into(),
        paper: true,
        checked: true,
    };
    row(claim, trials, -1.0, |trial| {
        let Purpose::Proof(Proof { harm, .. }) = trial.purpose else { return None };
        if *harm == Harm::Starvation {
            // A packet has waited for most of the run, though the queue is stable.
            let (waited, rounds) =
                (trial.summary.metrics.oldest_waiting, trial.summary.metrics.rounds_completed);
            let starved = 2 * waited > rounds && trial.judged.stability == Stability::Stable;
            let verdict = if starved { Verdict::Holds } else { Verdict::Fails };
            return Some((
                verdict,
                Worst::Wait { waited, rounds, ratio: waited as f64 / rounds as f64 },
            ));
        }
        let verdict = match trial.judged.stability {
            Stability::Unstable => Verdict::Holds,
            Stability::Undecided => Verdict::Undecided,
            Stability::Stable => Verdict::Fails,
        };
        Some((verdict, Worst::growth(trial)))
    })
}
