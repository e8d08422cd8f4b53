//! What the hunt keeps of a run.

use channel_claims::Quantity;
use channel_engine::{Observer, Problem, RoundRecord};
use channel_model::{Fraction, Round};
use channel_record::Finding;

use super::space::{Case, Space};
use crate::error::Result;
use crate::experiment::{Evidence, Observation, Outcome, Seen, Trial};
use crate::stability::Stability;

/// A value has settled if twice the rounds raise it by at most this factor. One that grows like the
/// square root of time gains 41%.
const SETTLED_GAIN: f64 = 1.15;

/// The longest run of a case so far.
pub(super) struct Probe {
    pub(super) case: Case,
    pub(super) trial: Trial,
    /// The run's rate as a share of the claim's limit.
    pub(super) share: Fraction,
    pub(super) evidence: Evidence,
    /// How close the run came to refuting the claim: its ratio to the bound, or the queue that it is
    /// heading for.
    closeness: f64,
    /// Whether a longer run would show about the same.
    pub(super) is_settled: bool,
    /// Whether the queue was stable, and yet a packet waited for most of the run.
    pub(super) starves: bool,
    /// The length of the next run, if one is worth making.
    pub(super) longer: Option<u64>,
}

impl Probe {
    /// Makes the run of `trial`, which is one of `case`. Any `earlier` probe of that was shorter.
    pub(super) fn run(
        space: Space,
        case: Case,
        trial: &Trial,
        earlier: Option<&Probe>,
    ) -> Result<(Probe, Observation)> {
        let rounds = trial.scenario.horizon();
        let bound = space.claim.bound_at(trial.scenario.symbols()).ok().flatten();
        let mut first_half =
            Peak { what: bound.as_ref().map(|bound| bound.what), end: Round(rounds / 2), value: 0 };
        let run = trial.run(&mut first_half)?;
        let (evidence, closeness, is_settled, longer) = if let Some(bound) = bound {
            let found = Finding::new(bound, &run.summary.metrics);
            let evidence = Evidence::of_bound(&found);
            let ratio = evidence.ratio;
            // Chance may put a new worst value into any second half, so the earlier run counts too.
            let gained_little = |earlier: &Probe| {
                let doublings = (rounds as f64 / earlier.rounds() as f64).log2();
                ratio <= SETTLED_GAIN.powf(doublings) * earlier.closeness
            };
            let is_settled = found.observed as f64 <= SETTLED_GAIN * first_half.value as f64 + 1.0
                || earlier.is_some_and(gained_little);
            let longer = Some((4 * rounds).min(space.longest())).filter(|next| *next >= 2 * rounds);
            (evidence, ratio, is_settled, longer)
        } else {
            let judgement = run.judgement;
            let [_, second, third] = judgement.means;
            (
                Evidence::of_growth(&judgement, Stability::Stable),
                third + 16.0 * (third - second).max(0.0),
                // Only the closest cases get a run that is long enough for rare losses.
                judgement.stability != Stability::Undecided || judgement.awaits_losses,
                judgement.next_length(space.longest()),
            )
        };
        let probe = Probe {
            case,
            trial: trial.clone(),
            share: space.share(case).expect("a case that runs has a rate"),
            evidence,
            closeness,
            is_settled,
            starves: run.starves(),
            longer: longer.filter(|_| !is_settled && run.outcome() == Outcome::Completed),
        };
        Ok((probe, run))
    }

    /// The run's worst value, and the bound on it. Both are 0 for a claim of stability.
    pub(super) fn worst(&self) -> (f64, f64) {
        match self.evidence.seen {
            Seen::Value { observed, limit, .. } => (observed as f64, limit),
            _ => (0.0, 0.0),
        }
    }

    pub(super) fn rounds(&self) -> u64 {
        self.trial.scenario.horizon()
    }
}

/// The largest value of a quantity in the rounds before `end`.
struct Peak {
    what: Option<Quantity>,
    end: Round,
    value: u64,
}

impl Observer for Peak {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        let delivered = record.delivered.as_ref();
        let value = match self.what.filter(|_| record.round < self.end) {
            None => 0,
            Some(Quantity::Queue) => record.queued,
            Some(Quantity::Delay) => delivered.map_or(0, |packet| record.round - packet.injected),
            Some(Quantity::Hops) => delivered.map_or(0, |packet| packet.hops.into()),
        };
        self.value = self.value.max(value);
        Ok(())
    }

    fn needs_quiet_rounds(&self) -> bool {
        false
    }
}

/// The probe of each case that has been tried.
#[derive(Default)]
pub(super) struct Probes(Vec<Probe>);

impl Probes {
    pub(super) fn all(&self) -> impl Iterator<Item = &Probe> + Clone {
        self.0.iter()
    }

    pub(super) fn get(&self, case: &Case) -> Option<&Probe> {
        self.0.iter().find(|probe| probe.case == *case)
    }

    /// Adds `probe`, in place of any earlier one of its case.
    pub(super) fn insert(&mut self, probe: Probe) {
        self.0.retain(|earlier| earlier.case != probe.case);
        self.0.push(probe);
    }

    /// `cases` in order of how close they came to refuting the claim. Untried ones come first.
    pub(super) fn closest_first<'a>(&self, cases: impl IntoIterator<Item = &'a Case>) -> Vec<Case> {
        let closeness = |case| self.get(case).map_or(f64::INFINITY, |probe| probe.closeness);
        let mut ranked = Vec::from_iter(cases.into_iter().map(|case| (closeness(case), *case)));
        ranked.sort_by(|one, other| other.0.total_cmp(&one.0));
        ranked.into_iter().map(|(_, case)| case).collect()
    }
}
