//! Each claim beside the worst that its runs showed.

use channel_claims::{Claim, Claimant, Strength};
use channel_record::Finding;
use serde::Serialize;

use super::Tried;
use super::grid::{Harm, PROOFS, Proof, Purpose, claimants};
use crate::experiment::{Evidence, Observation, Tally, Verdict};
use crate::stability::Stability;

/// A claim or a proof, beside the worst that its runs showed.
#[derive(Serialize)]
pub(super) struct Row {
    /// An algorithm, or the adversary of a proof.
    subject: &'static str,
    claim: String,
    /// Whether the paper prints the claim.
    paper: bool,
    /// Whether we stand by the claim.
    checked: bool,
    #[serde(flatten)]
    tally: Tally,
    #[serde(skip)]
    claimant: Claimant,
    #[serde(skip)]
    strength: Strength,
    /// The places of the row's runs among all that were tried.
    #[serde(skip)]
    pub(super) places: Vec<usize>,
}

impl Row {
    fn new(subject: &'static str, claim: String, claimant: Claimant, strength: Strength) -> Row {
        Row {
            subject,
            claim,
            paper: claimant.is_paper(),
            checked: claimant.is_checked(),
            tally: Tally::default(),
            claimant,
            strength,
            places: Vec::new(),
        }
    }

    /// The row with the evidence that `test` finds in the runs that were made for its subject, if
    /// there is any.
    fn tested(mut self, tried: &[Tried], test: impl Fn(&Tried) -> Option<Evidence>) -> Option<Row> {
        for (place, case) in tried.iter().enumerate() {
            if case.purpose.subject() == self.subject
                && let Some(evidence) = test(case)
            {
                self.tally.add(1, evidence, || Some(case.run.trial.command()));
                self.places.push(place);
            }
        }
        (self.tally.runs > 0).then_some(self)
    }

    pub(super) fn is_checked_and_fails(&self) -> bool {
        self.checked && self.tally.fails()
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let lead = vec![self.subject.to_string(), self.claim.clone(), self.claimant.to_string()];
        [lead, self.tally.cells()].concat()
    }

    /// A paragraph on the claim, unless it holds.
    pub(super) fn remark(&self) -> Option<String> {
        let worst = self.tally.worst.as_ref()?;
        let remark = match worst.verdict {
            Verdict::Holds => return None,
            _ if self.strength == Strength::Order => format!(
                "stays undecided, as no run can refute a bound without a constant. These runs need a \
                 constant of {:.2}.",
                worst.ratio
            ),
            verdict => format!("{verdict}. Repeat it with\n  {}", self.tally.command.as_ref()?),
        };
        Some(format!("\n\n{}: {} {remark}", self.subject, self.claim))
    }
}

pub(super) fn judge(tried: &[Tried]) -> Vec<Row> {
    let mut rows = Vec::new();
    for info in claimants() {
        rows.extend(info.claims.iter().filter_map(|claim| claim_row(info.name, claim, tried)));
    }
    rows.extend(PROOFS.iter().filter_map(|proof| proof_row(proof, tried)));
    rows
}

fn claim_row(algorithm: &'static str, claim: &Claim, tried: &[Tried]) -> Option<Row> {
    let row = Row::new(algorithm, claim.to_string(), claim.claimant, claim.strength);
    row.tested(tried, |Tried { purpose, run }| match purpose {
        Purpose::Claims(_) => evidence(claim, run),
        Purpose::Proof(_) => None,
    })
}

/// What `run` shows of `claim`, if the claim speaks of it.
fn evidence(claim: &Claim, run: &Observation) -> Option<Evidence> {
    let symbols = run.summary.scenario.symbols();
    let Some(bound) = claim.bound_at(symbols).ok()? else {
        let applies = claim.applies_at(symbols).ok()?;
        return applies.then(|| Evidence::of_growth(&run.judgement, Stability::Stable));
    };
    let mut evidence = Evidence::of_bound(&Finding::new(bound, &run.summary.metrics));
    evidence.verdict = match (claim.strength, evidence.verdict) {
        (Strength::Order, _) => Verdict::Undecided,
        (Strength::ForLargeN, Verdict::Fails) => Verdict::NotForSmallN,
        (_, verdict) => verdict,
    };
    Some(evidence)
}

fn proof_row(proof: &Proof, tried: &[Tried]) -> Option<Row> {
    let row = Row::new(proof.subject, proof.claim.into(), Claimant::PaperAndUs, Strength::Exact);
    row.tested(tried, |Tried { purpose, run }| match (purpose, proof.harm) {
        (Purpose::Claims(_), _) => None,
        (_, Harm::Instability) => Some(Evidence::of_growth(&run.judgement, Stability::Unstable)),
        (_, Harm::Starvation) => Some(Evidence::of_starvation(run)),
    })
}
