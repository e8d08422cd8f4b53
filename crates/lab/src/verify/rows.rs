//! Each claim beside the worst that its runs showed.

use channel_claims::{Claim, Claimant, Strength};
use channel_model::Fraction;
use channel_scenario::Settings;
use indicatif::ProgressBar;
use serde::Serialize;

use super::proofs::{Harm, Proof};
use crate::error::Result;
use crate::experiment::{
    Coverage, Evidence, Experiment, Observation, Runner, Tally, Trial, Verdict,
};
use crate::hunt::{Scope, hunt};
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
    tried: Coverage,
    #[serde(skip)]
    claimant: Claimant,
    #[serde(skip)]
    strength: Strength,
    #[serde(skip)]
    pub(super) effort: Effort,
}

/// The runs that were made for a row.
#[derive(Default)]
pub(super) struct Effort {
    pub(super) runs: u64,
    pub(super) rounds: u64,
    /// The runs, from those with the fewest stations.
    pub(super) trials: Vec<Trial>,
    /// What went wrong in the runs, apart from the row's claim.
    pub(super) faults: Vec<String>,
}

impl Effort {
    fn note_fault(&mut self, run: &Observation) {
        let fault = run.failure().or(run.summary.failure.as_ref().map(ToString::to_string));
        self.faults.extend(fault.map(|fault| format!("{fault}: {}", run.trial.command())));
    }
}

impl Row {
    fn new(subject: &'static str, claim: String, claimant: Claimant) -> Row {
        Row {
            subject,
            claim,
            paper: claimant.is_paper(),
            checked: claimant.is_checked(),
            tally: Tally::default(),
            tried: Coverage::default(),
            claimant,
            strength: Strength::Exact,
            effort: Effort::default(),
        }
    }

    /// Hunts for a counter-example to a claim about `algorithm`, as `check` does.
    pub(super) fn of_claim(
        experiment: &Experiment,
        algorithm: &'static str,
        claim: &Claim,
        budget: u64,
    ) -> Result<Row> {
        let mut settings = Settings::default();
        settings.algorithm.set(algorithm);
        if claim.mentions_jammer() {
            // This jammer can jam two rounds in a row, and the patience is just enough for that.
            settings.jam_rate.set(Fraction::new(1u8, 4u8));
            settings.jam_burst.set(2u64);
            settings.set_parameter("patience", 2.into());
        }
        let scope =
            Scope { pins_jam_burst: true, ..Scope::open(experiment, Runner::Sim, settings) };
        let hunted = hunt(&scope, claim, budget, &ProgressBar::hidden())?;
        let mut effort = Effort {
            runs: hunted.runs,
            rounds: hunted.rounds,
            trials: hunted.smallest,
            faults: vec![],
        };
        if let Some(run) = &hunted.failed {
            effort.note_fault(run);
        }
        Ok(Row {
            tally: hunted.entry.tally,
            tried: hunted.entry.coverage.unwrap_or_default(),
            strength: claim.strength,
            effort,
            ..Row::new(algorithm, claim.to_string(), claim.claimant)
        })
    }

    /// Carries out `proof`. The row has the run in which the adversary did least harm.
    pub(super) fn of_proof(experiment: &Experiment, proof: &Proof) -> Result<Row> {
        let decide = |settings| {
            let trial = experiment.trial(Runner::Sim, settings)?;
            trial.run_until_decided(trial.usual_horizon(), |trial| trial.run(&mut ()))
        };
        let runs = experiment.run_all(proof.cases().into_iter(), decide)?;
        let mut row = Row::new(proof.subject, proof.claim.into(), Claimant::PaperAndUs);
        for run in runs {
            let evidence = match proof.harm {
                Harm::Instability => Evidence::of_growth(&run.judgement, Stability::Unstable),
                Harm::Starvation => Evidence::of_starvation(&run),
            };
            row.tally.add(1, evidence, || Some(run.trial.command()));
            row.tried.add(&run.trial, None);
            row.effort.runs += 1;
            row.effort.rounds += run.summary.metrics.rounds_completed;
            row.effort.note_fault(&run);
            row.effort.trials.push(run.trial);
        }
        row.effort.trials.sort_by_key(|trial| trial.scenario.stations);
        Ok(row)
    }

    pub(super) fn is_checked_and_fails(&self) -> bool {
        self.checked && self.tally.fails()
    }

    pub(super) fn header() -> Vec<&'static str> {
        [vec!["Subject", "Claim", "Whose"], Tally::header(true)].concat()
    }

    pub(super) fn cells(&self) -> Vec<String> {
        let lead = vec![self.subject.to_string(), self.claim.clone(), self.claimant.to_string()];
        [lead, self.tally.cells(Some(&self.tried))].concat()
    }

    /// A paragraph on the claim, unless it holds.
    pub(super) fn remark(&self) -> Option<String> {
        let remark = match (self.tally.verdict(), &self.tally.doubt) {
            (Verdict::Holds, _) => return None,
            _ if self.strength == Strength::Order => format!(
                "stays undecided, as no run can refute a bound without a constant. These runs need a \
                 constant of {:.2}.",
                self.tally.worst.as_ref()?.ratio
            ),
            (Verdict::Undecided, Some(doubt)) => format!("is undecided: {doubt}"),
            (verdict, _) => {
                format!("{verdict}. Repeat it with\n  {}", self.tally.command.as_ref()?)
            }
        };
        Some(format!("\n\n{}: {} {remark}", self.subject, self.claim))
    }
}
