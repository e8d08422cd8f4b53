//! How claims fare over many runs.

use std::collections::BTreeSet;

use channel_claims::{Claim, Strength};
use channel_record::words::grouped;
use channel_record::{Finding, Summary};
use channel_run::console::Status;
use channel_scenario::Scenario;
use serde::Serialize;

use super::{Coverage, Doubt, Evidence, LEGEND, Observation, Seen, Tally, Verdict};
use crate::error::Result;
use crate::stability::Stability;
use crate::table::table;

/// A claim beside the worst that its runs showed.
#[derive(Clone, Serialize)]
pub(crate) struct Entry {
    pub(crate) claim: Claim,
    #[serde(flatten)]
    pub(crate) tally: Tally,
    /// What a hunt has tried, if there was one.
    #[serde(rename = "tried", skip_serializing_if = "Option::is_none")]
    pub(crate) coverage: Option<Coverage>,
    /// Whether the runs lost messages by chance.
    #[serde(skip)]
    is_lossy: bool,
    /// Whether the runs had a jammer.
    #[serde(skip)]
    is_jammed: bool,
    /// The values that the runs gave the claim's λ and parameters, which no command varies.
    #[serde(skip)]
    constants: BTreeSet<String>,
}

impl Entry {
    pub(crate) fn new(claim: &Claim) -> Entry {
        Entry {
            claim: claim.clone(),
            tally: Tally::default(),
            coverage: None,
            is_lossy: false,
            is_jammed: false,
            constants: BTreeSet::new(),
        }
    }

    /// Holds a run against the claim, if the claim speaks of it.
    pub(crate) fn test(&mut self, run: &Observation) {
        let command = || Some(run.trial.command());
        if self.claim.quantity().is_some() {
            self.test_bound(&run.summary, 1, run.summary.metrics.rounds_completed, command);
        } else if self.claim.applies_at(run.summary.scenario.symbols()) == Ok(true) {
            self.tally.add(1, Evidence::of_growth(&run.judgement, Stability::Stable), command);
            self.tally.add_doubt(Doubt::of_stop(&run.summary));
            self.note_setting(&run.summary.scenario);
        }
    }

    /// Notes what a verdict of "holds" from a run of `scenario` is limited to.
    fn note_setting(&mut self, scenario: &Scenario) {
        self.is_jammed |= scenario.channel.impairments.jams();
        self.constants.extend(self.claim.constants_at(scenario.symbols()));
    }

    /// Holds the `worst` of some `runs` against the claim, if that is a bound that applies to it. The
    /// longest of those runs had `rounds`.
    pub(crate) fn test_bound(
        &mut self,
        worst: &Summary,
        runs: u64,
        rounds: u64,
        command: impl FnOnce() -> Option<String>,
    ) {
        let Ok(Some(bound)) = self.claim.bound_at(worst.scenario.symbols()) else { return };
        let found = Finding::new(bound, &worst.metrics);
        self.is_lossy |= worst.scenario.channel.impairments.loses();
        self.note_setting(&worst.scenario);
        self.tally.add_doubt(Doubt::of_stop(worst));
        // A search's other runs may have tested a bound for which its worst is too short.
        let has_others = runs > 1 || rounds > worst.metrics.rounds_completed;
        let others_could =
            has_others && found.bound.is_within_reach_of(worst.scenario.load, rounds);
        if found.is_exceeded() || worst.failure.is_none() && (found.holds.is_some() || others_could)
        {
            let mut evidence = Evidence::of_bound(&found);
            evidence.verdict = match (self.claim.strength, evidence.verdict) {
                (Strength::Order, _) => Verdict::Undecided,
                (Strength::ForLargeN, Verdict::Fails) => Verdict::NotForSmallN,
                (_, verdict) => verdict,
            };
            self.tally.add(runs, evidence, command);
        }
    }

    /// The claim's cells in a table, from "Runs" on. They have the coverage if `is_hunted`.
    pub(crate) fn cells(&self, is_hunted: bool) -> Vec<String> {
        let coverage = is_hunted.then(|| self.coverage.clone().unwrap_or_default());
        self.tally.cells(coverage.as_ref())
    }

    /// What the user can do next, if anything.
    pub(crate) fn advice(&self) -> Option<String> {
        if let Some(doubt) = self.tally.doubt.as_ref().filter(|_| !self.tally.fails()) {
            return Some(format!("is undecided: {doubt}"));
        }
        let Some(worst) = &self.tally.worst else {
            let advice = "is undecided: no run was within its conditions and long enough to refute \
                          it. Change the system, or give more --rounds or --budget.";
            return Some(advice.into());
        };
        let seeds = self.coverage.as_ref().map_or(1, |coverage| coverage.seeds.len());
        Some(match (worst.verdict, &self.tally.command) {
            (Verdict::Holds, _) if self.claim.mentions_jammer() && !self.is_jammed => {
                "held without a jammer, where lambda and b are 0. A --jam-rate may refute it."
                    .into()
            }
            (Verdict::Holds, _) if self.is_lossy && seeds == 1 => {
                "held under the losses of one seed. Another --seed or more --rounds may refute it."
                    .into()
            }
            (Verdict::Holds, _) if !self.constants.is_empty() => {
                let values = Vec::from_iter(self.constants.clone()).join(", ");
                format!("held with {values}. Other values were not tried.")
            }
            (Verdict::Holds, _) => return None,
            _ if matches!(worst.seen, Seen::Growth { drops: true, .. }) => {
                "is undecided: the queue was level only as over 1% of the packets were dropped. \
                 Give the stations more room, or claim a lower rate."
                    .into()
            }
            (Verdict::Undecided, _) => match worst.seen {
                Seen::Growth { rounds, .. } => format!(
                    "is undecided: {} rounds were too few to show whether the queue levels off or \
                     keeps growing. More --rounds may tell, or with check a larger --budget.",
                    grouped(rounds)
                ),
                _ => "is undecided: no run can refute it.".into(),
            },
            (_, Some(command)) if self.claim.quantity().is_none() => {
                format!("is REFUTED, as the queue keeps growing in\n  {command}")
            }
            (_, Some(command)) if self.claim.mentions_jammer() && !self.is_jammed => {
                format!("is REFUTED without a jammer, where lambda and b are 0, by\n  {command}")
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
        Scoreboard(claims.iter().map(Entry::new).collect())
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
        for entry in &mut self.0 {
            entry.test_bound(worst, runs, rounds, &command);
        }
    }

    /// Holds the run that judged some traffic against each claim of stability that applies to it.
    pub(crate) fn test_stability(&mut self, run: &Observation) {
        for entry in self.0.iter_mut().filter(|entry| entry.claim.quantity().is_none()) {
            entry.test(run);
        }
    }

    /// Holds one pattern's run against the claims of stability, where the patterns stand for all
    /// traffic. A packet that starves may then leave [a doubt](Doubt::of_starvation).
    pub(crate) fn test_pattern(&mut self, run: &Observation) -> Result<()> {
        self.test_stability(run);
        let symbols = run.summary.scenario.symbols();
        for Entry { claim, tally, .. } in &mut self.0 {
            let is_stability = claim.quantity().is_none() && claim.applies_at(symbols) == Ok(true);
            if is_stability && tally.doubt.is_none() && run.starves() {
                tally.add_doubt(Doubt::of_starvation(&run.trial)?);
            }
        }
        Ok(())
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

    /// The header and the rows of the claims' table.
    pub(crate) fn table(&self) -> (Vec<&'static str>, Vec<Vec<String>>) {
        let is_hunted = self.0.iter().any(|entry| entry.coverage.is_some());
        let row = |entry: &Entry| [vec![entry.claim.to_string()], entry.cells(is_hunted)].concat();
        ([vec!["Your claim"], Tally::header(is_hunted)].concat(), self.0.iter().map(row).collect())
    }

    /// The table, and what to know about each claim. `None` without claims.
    pub(crate) fn text(&self) -> Option<String> {
        let (header, rows) = self.table();
        let mut text = format!("{}\n\n{LEGEND}", table(&header, rows));
        for entry in &self.0 {
            let coverage = entry.coverage.as_ref().filter(|_| !entry.tally.fails());
            let details = coverage.map(Coverage::details).unwrap_or_default();
            let tried = (!details.is_empty()).then(|| "was tried thus:".into());
            if let Some(advice) = entry.advice().or(tried) {
                text += &format!("\n\n\"{}\" {advice}", entry.claim);
                text.extend(details.iter().map(|line| format!("\n  {line}")));
            }
        }
        (!self.0.is_empty()).then_some(text)
    }
}
