//! Each claim beside the worst that its runs showed.

use channel_claims::{Claims, Formula, Whose};
use channel_record::Finding;
use serde::Serialize;

use super::Tried;
use super::grid::{Harm, PROOFS, Proof, Purpose, claimants};
use crate::experiment::{Evidence, Observation, Tally, Verdict};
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
    /// That something stays within a limit.
    Limit,
    /// That something stays within a limit, up to a factor that is not stated.
    Order,
    /// That an adversary does harm in every run.
    Proof,
}

#[derive(Serialize)]
pub(super) struct Row {
    #[serde(flatten)]
    claim: Claim,
    #[serde(flatten)]
    tally: Tally,
    /// The places of its runs among all that were tried.
    #[serde(skip)]
    pub(super) places: Vec<usize>,
}

impl Row {
    pub(super) fn is_checked_and_fails(&self) -> bool {
        self.claim.checked && self.tally.fails()
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let Claim { subject, text, paper, checked, .. } = &self.claim;
        let whose = crate::table::whose(*paper, *checked);
        [vec![subject.to_string(), text.clone(), whose.into()], self.tally.cells()].concat()
    }

    /// A paragraph on the claim, unless it holds.
    pub(super) fn remark(&self) -> Option<String> {
        let Claim { subject, text, kind, .. } = &self.claim;
        let worst = self.tally.worst.as_ref()?;
        let remark = match worst.verdict {
            Verdict::Holds => return None,
            _ if *kind == Kind::Order => format!(
                "stays undecided, as no run can refute a bound without a constant. These runs need a \
                 constant of {:.2}.",
                worst.ratio
            ),
            verdict => format!("{verdict}. Repeat it with\n  {}", self.tally.command.as_ref()?),
        };
        Some(format!("\n\n{subject}: {text} {remark}"))
    }
}

/// The row of `claim`, if it speaks of any run. `test` judges each run that was made for it.
fn row(
    claim: Claim,
    tried: &[Tried],
    test: impl Fn(&Observation) -> Option<Evidence>,
) -> Option<Row> {
    let mut row = Row { claim, tally: Tally::default(), places: Vec::new() };
    for (place, Tried { purpose, run }) in tried.iter().enumerate() {
        if purpose.subject() == row.claim.subject
            && matches!(purpose, Purpose::Proof(_)) == (row.claim.kind == Kind::Proof)
            && let Some(evidence) = test(run)
        {
            row.tally.add(1, evidence, || Some(run.trial.command()));
            row.places.push(place);
        }
    }
    (row.tally.runs > 0).then_some(row)
}

pub(super) fn judge(tried: &[Tried]) -> Vec<Row> {
    let mut rows = Vec::new();
    for claims in claimants() {
        rows.extend(stability_rows(claims, tried));
        let bounds = claims.bounds.iter().chain(claims.verified_only);
        rows.extend(bounds.filter_map(|formula| bound_row(claims, formula, tried)));
    }
    rows.extend(PROOFS.iter().filter_map(|proof| proof_row(proof, tried)));
    rows
}

fn stability_rows(claims: &Claims, tried: &[Tried]) -> Vec<Row> {
    let also_printed = claims.printed_stability().is_some() && claims.stable_as_printed.is_none();
    let both = [(claims.stable, also_printed, true), (claims.stable_as_printed, true, false)];
    let rows = both.into_iter().filter_map(|(stable, paper, checked)| {
        let stable = stable?;
        let text = format!("stable for {}", stable.text);
        let claim = Claim { subject: claims.name, text, paper, checked, kind: Kind::Limit };
        row(claim, tried, |Observation { summary, judgement, .. }| {
            let applies =
                stable.rates(summary.scenario.size()).contains(summary.scenario.load.rate);
            applies.then(|| Evidence::of_growth(judgement, Stability::Stable))
        })
    });
    rows.collect()
}

fn bound_row(claims: &Claims, formula: &Formula, tried: &[Tried]) -> Option<Row> {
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
        tried,
        |Observation { summary, .. }| {
            let bound = formula.evaluate(summary.scenario.size(), summary.scenario.load)?;
            let mut evidence = Evidence::of_bound(&Finding::new(bound, &summary.metrics));
            evidence.verdict = match evidence.verdict {
                _ if formula.is_order => Verdict::Undecided,
                Verdict::Fails if formula.for_large_n => Verdict::NotForSmallN,
                verdict => verdict,
            };
            Some(evidence)
        },
    )
}

fn proof_row(proof: &Proof, tried: &[Tried]) -> Option<Row> {
    let (subject, text) = (proof.subject, proof.claim.into());
    let claim = Claim { subject, text, paper: true, checked: true, kind: Kind::Proof };
    row(claim, tried, |run| {
        Some(match proof.harm {
            Harm::Instability => Evidence::of_growth(&run.judgement, Stability::Unstable),
            Harm::Starvation => Evidence::of_starvation(run),
        })
    })
}
