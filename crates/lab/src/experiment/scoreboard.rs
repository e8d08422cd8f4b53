//! How the user's own claims fare over many runs.

use channel_claims::Claim;
use channel_record::{Finding, Summary};
use channel_run::console::Status;
use serde::Serialize;

use super::{Doubt, Evidence, LEGEND, Observation, Seen, Tally, Verdict};
use crate::stability::Stability;
use crate::table::table;

/// A claim beside the worst that its runs showed.
#[derive(Clone, Serialize)]
pub(crate) struct Entry {
    pub(crate) claim: Claim,
    #[serde(flatten)]
    pub(crate) tally: Tally,
    /// Whether the runs lost messages by chance.
    #[serde(skip)]
    is_lossy: bool,
}

impl Entry {
    /// What the user can do next, if anything.
    fn advice(&self) -> Option<String> {
        if let Some(doubt) = self.tally.doubt.as_ref().filter(|_| !self.tally.fails()) {
            return Some(format!("is undecided: {doubt}"));
        }
        let Some(worst) = &self.tally.worst else {
            let advice = "is undecided: no run was within its conditions and long enough to refute \
                          it. Change the rate or the size, or give more --rounds.";
            return Some(advice.into());
        };
        Some(match (worst.verdict, &self.tally.command) {
            (Verdict::Holds, _) if self.is_lossy => {
                "held under the losses of one seed. Another --seed or more --rounds may refute it."
                    .into()
            }
            (Verdict::Holds, _) => return None,
            _ if matches!(worst.seen, Seen::Growth { drops: true, .. }) => {
                "is undecided: the queue was level only as over 1% of the packets were dropped. \
                 Give the stations more room, or claim a lower rate."
                    .into()
            }
            (Verdict::Undecided, _) => {
                "is undecided: the queue was seen neither to level off nor to keep growing. More \
                 --rounds may tell."
                    .into()
            }
            (_, Some(command)) if self.claim.quantity().is_none() => {
                format!("is REFUTED, as the queue keeps growing in\n  {command}")
            }
            (_, Some(command)) => format!("is REFUTED. Repeat it with\n  {command}"),
            (_, None) => {
                "is REFUTED. Attack it alone, with no --goal, to have its traffic saved.".into()
            }
        })
    }
}

/// One [`Entry`] for each claim.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Scoreboard(pub(crate) Vec<Entry>);

impl Scoreboard {
    pub(crate) fn new(claims: &[Claim]) -> Scoreboard {
        let untried = |claim: &Claim| Entry {
            claim: claim.clone(),
            tally: Tally::default(),
            is_lossy: false,
        };
        Scoreboard(claims.iter().map(untried).collect())
    }

    /// Holds a run against each bound that applies to it.
    pub(crate) fn test_bounds(&mut self, run: &Observation) {
        let rounds = run.summary.metrics.rounds_completed;
        self.test_search(&run.summary, 1, rounds, || Some(run.trial.command()));
    }

    /// Holds the `worst` of a search's `runs` against each bound that applies to it. The longest of
    /// those runs had `rounds`.
    pub(crate) fn test_search(
        &mut self,
        worst: &Summary,
        runs: u64,
        rounds: u64,
        command: impl Fn() -> Option<String>,
    ) {
        let scenario = &worst.scenario;
        for entry in &mut self.0 {
            let Ok(Some(bound)) = entry.claim.bound_at(scenario.symbols()) else {
                continue;
            };
            let could_refute = worst.failure.is_none() && !bound.outlasts(rounds);
            let found = Finding::new(bound, &worst.metrics);
            entry.is_lossy |= scenario.channel.impairments.loses();
            entry.tally.add_doubt(Doubt::of_stop(worst));
            if could_refute || !found.holds {
                entry.tally.add(runs, Evidence::of_bound(&found), &command);
            }
        }
    }

    /// Holds the run that judged some traffic against each claim of stability that applies to it.
    pub(crate) fn test_stability(&mut self, run: &Observation) {
        let scenario = &run.summary.scenario;
        for entry in self.0.iter_mut().filter(|entry| entry.claim.quantity().is_none()) {
            if entry.claim.applies_at(scenario.symbols()) == Ok(true) {
                let evidence = Evidence::of_growth(&run.judgement, Stability::Stable);
                entry.tally.add(1, evidence, || Some(run.trial.command()));
            }
        }
    }

    /// Adds the runs of `other`, which has the same claims.
    pub(crate) fn merge(mut self, other: Scoreboard) -> Scoreboard {
        for (entry, other) in self.0.iter_mut().zip(other.0) {
            entry.is_lossy |= other.is_lossy;
            entry.tally.add_doubt(other.tally.doubt);
            if let Some(evidence) = other.tally.worst {
                entry.tally.add(other.tally.runs, evidence, || other.tally.command);
            }
        }
        self
    }

    /// The claim that fared worst, of those that were tried, with its evidence.
    pub(crate) fn worst(&self) -> Option<(&Entry, &Evidence)> {
        let entries = self.0.iter().rev();
        let tried = entries.filter_map(|entry| Some((entry, entry.tally.worst.as_ref()?)));
        tried.max_by(|one, other| one.1.compare(other.1))
    }

    pub(crate) fn any_fails(&self) -> bool {
        self.0.iter().any(|entry| entry.tally.fails())
    }

    /// The exit status that the claims alone would give.
    pub(crate) fn status(&self) -> Status {
        match self.0.iter().map(|entry| entry.tally.verdict()).max() {
            None | Some(Verdict::Holds) => Status::Clean,
            Some(Verdict::Undecided) => Status::Undecided,
            Some(_) => Status::Failed,
        }
    }

    /// The table, and what to do about each claim that does not hold. `None` without claims.
    pub(crate) fn text(&self) -> Option<String> {
        let header = ["Your claim", "Runs", "Worst seen", "Ratio", "Verdict"];
        let row = |entry: &Entry| [vec![entry.claim.to_string()], entry.tally.cells()].concat();
        let table = table(&header, self.0.iter().map(row));
        let advice = |entry: &Entry| Some(format!("\n\n\"{}\" {}", entry.claim, entry.advice()?));
        let advice = String::from_iter(self.0.iter().filter_map(advice));
        (!self.0.is_empty()).then(|| format!("{table}\n\n{LEGEND}{advice}"))
    }
}
