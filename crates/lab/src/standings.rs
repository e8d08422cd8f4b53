//! How the user's own claims fare over many runs.

use channel_claims::Claim;
use channel_record::{Finding, Summary};
use channel_scenario::Scenario;
use serde::Serialize;

use crate::evidence::{Evidence, LEGEND, Seen, Verdict};
use crate::stability::{Judgement, Stability};
use crate::table::table;

/// A claim beside the worst that its runs showed.
#[derive(Clone)]
pub(crate) struct Standing {
    pub(crate) claim: Claim,
    /// How many runs could have refuted it.
    runs: u64,
    pub(crate) worst: Option<Evidence>,
    /// Repeats the worst run, unless its traffic was not kept.
    pub(crate) command: Option<String>,
    /// Whether those runs lost messages by chance.
    is_lossy: bool,
}

impl Standing {
    pub(crate) fn fails(&self) -> bool {
        self.worst.as_ref().is_some_and(|worst| worst.verdict == Verdict::Fails)
    }

    /// Counts `runs`, of which the worst gave `evidence`.
    fn add(&mut self, runs: u64, evidence: Evidence, command: impl FnOnce() -> Option<String>) {
        self.runs += runs;
        if self.worst.as_ref().is_none_or(|worst| evidence.compare(worst).is_gt()) {
            (self.worst, self.command) = (Some(evidence), command());
        }
    }

    fn cells(&self) -> Vec<String> {
        let untried = ["-", "-", "undecided"].map(String::from);
        let worst = self.worst.as_ref().map_or(untried, Evidence::cells);
        [self.claim.to_string(), self.runs.to_string()].into_iter().chain(worst).collect()
    }

    /// What to do next, if anything.
    fn remark(&self) -> Option<String> {
        let seen = self.worst.as_ref().map(|worst| &worst.seen);
        let remark = match (self.worst.as_ref().map(|worst| worst.verdict), &self.command) {
            (Some(Verdict::Holds), _) if self.is_lossy => {
                "held under the losses of one seed. Another --seed or more --rounds may refute it."
                    .into()
            }
            (Some(Verdict::Holds), _) => return None,
            _ if matches!(seen, Some(Seen::Growth { sheds: true, .. })) => {
                "is undecided: the queue was level only as over 1% of the packets were dropped. \
                 Give the stations more room, or claim a lower rate."
                    .into()
            }
            (None, _) => {
                "is undecided: no run was within its conditions and long enough to refute \
                          it. Change the rate or the size, or give more --rounds."
                    .into()
            }
            (Some(Verdict::Undecided), _) => {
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
        };
        Some(format!("\n\n\"{}\" {remark}", self.claim))
    }
}

impl Serialize for Standing {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut fields = match &self.worst {
            Some(worst) => serde_json::json!(worst),
            None => serde_json::json!({ "verdict": Verdict::Undecided }),
        };
        fields["claim"] = self.claim.to_string().into();
        fields["runs"] = self.runs.into();
        fields["command"] = self.command.clone().into();
        fields.serialize(serializer)
    }
}

/// One [`Standing`] for each claim.
#[derive(Clone, Default, Serialize)]
pub(crate) struct Standings(pub(crate) Vec<Standing>);

impl Standings {
    pub(crate) fn new(claims: &[Claim]) -> Standings {
        let untried = |claim: &Claim| Standing {
            claim: claim.clone(),
            runs: 0,
            worst: None,
            command: None,
            is_lossy: false,
        };
        Standings(claims.iter().map(untried).collect())
    }

    /// Holds a run against each bound that applies to it.
    pub(crate) fn add_run(&mut self, summary: &Summary, command: impl Fn() -> String) {
        self.add_search(summary, 1, summary.metrics.rounds_completed, || Some(command()));
    }

    /// The same for the worst of `runs`, the longest of which had `rounds`.
    pub(crate) fn add_search(
        &mut self,
        Summary { scenario, metrics, failure, .. }: &Summary,
        runs: u64,
        rounds: u64,
        command: impl Fn() -> Option<String>,
    ) {
        for standing in &mut self.0 {
            let Ok(Some(bound)) = standing.claim.bound(scenario.size(), scenario.load) else {
                continue;
            };
            let is_too_short = bound.outlasts(rounds);
            let found = Finding::new(bound, metrics);
            standing.is_lossy |= scenario.channel.flaws.loses();
            if !found.holds || (failure.is_none() && !is_too_short) {
                standing.add(runs, Evidence::of_bound(&found), &command);
            }
        }
    }

    /// Holds the last of the runs that `judged` some traffic against each claim of stability.
    pub(crate) fn add_growth(
        &mut self,
        scenario: &Scenario,
        judged: &Judgement,
        command: impl Fn() -> String,
    ) {
        for standing in self.0.iter_mut().filter(|it| it.claim.quantity().is_none()) {
            if standing.claim.applies(scenario.size(), scenario.load) == Ok(true) {
                standing.add(1, Evidence::of_growth(judged, Stability::Stable), || Some(command()));
            }
        }
    }

    /// Adds the runs of `other`, which has the same claims.
    pub(crate) fn merge(mut self, other: Standings) -> Standings {
        for (standing, Standing { runs, worst, command, is_lossy, .. }) in
            self.0.iter_mut().zip(other.0)
        {
            standing.is_lossy |= is_lossy;
            if let Some(evidence) = worst {
                standing.add(runs, evidence, || command);
            }
        }
        self
    }

    /// The claim that fared worst, of those that were tried, with its evidence.
    pub(crate) fn worst(&self) -> Option<(&Standing, &Evidence)> {
        let tried = self.0.iter().rev().filter_map(|it| Some((it, it.worst.as_ref()?)));
        tried.max_by(|one, other| one.1.compare(other.1))
    }

    pub(crate) fn any_fails(&self) -> bool {
        self.0.iter().any(Standing::fails)
    }

    /// The table, and what to do about each claim that does not hold. `None` without claims.
    pub(crate) fn text(&self) -> Option<String> {
        let header = ["Your claim", "Runs", "Worst seen", "Ratio", "Verdict"];
        let table = table(&header, self.0.iter().map(Standing::cells));
        let remarks = String::from_iter(self.0.iter().filter_map(Standing::remark));
        (!self.0.is_empty()).then(|| format!("{table}\n\n{LEGEND}{remarks}"))
    }
}
