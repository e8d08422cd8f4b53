//! What is tried at one size.

use channel_model::Fraction;
use channel_record::WAKE_TO_SEND;
use channel_record::words::grouped;
use channel_traffic::Pattern;
use indicatif::ProgressBar;

use super::findings::{FindingKind, NotStable, Stop, ratio};
use super::harness::{Fingerprints, Harness};
use crate::error::Result;
use crate::experiment::{Horizon, STARVATION_FACTOR, Trial};
use crate::stability::{Stability, highest_stable, rounds_for_losses};

/// How many rungs the search goes down at a time: to about a quarter of the rate.
const STRIDE: u64 = 4;

impl Harness {
    /// Tries the station at this size. The error is why it cannot be tried.
    pub(super) fn examine(mut self, bar: &ProgressBar) -> Result<Harness> {
        match self.find_stable_rate(bar).and_then(|rate| self.repeat(rate)) {
            Ok(()) | Err(Stop::Failed) => {}
            Err(Stop::OutOfBudget) => self.report.out_of_budget = true,
            Err(Stop::Impossible(why)) => return Err(why),
        }
        Ok(self)
    }

    /// Lowers the rate until all traffic has been stable, and returns that rate, or else the lowest
    /// tried. Traffic that is stable at one rate is taken to be so at all lower ones.
    fn find_stable_rate(&mut self, bar: &ProgressBar) -> Result<Fraction, Stop> {
        let rates = self.ladder();
        let mut rung = 0;
        for choice in self.choices.clone() {
            let trial = self.base.with(|settings| choice.apply(settings, self.report.stations))?;
            let is_stable = |rung| self.is_stable(choice.pattern, &trial, rates[rung as usize]);
            let Some(stable) = highest_stable(rung, rates.len() as u64, STRIDE, is_stable)? else {
                let lowest = rates[rates.len() - 1];
                let longest = self.at_rate(&trial, lowest)?.with_rounds(self.horizon.longest)?;
                let what = format!("the lowest tried, the queue {}", self.why_not_stable());
                self.report.note(FindingKind::NeverStable, &longest, what);
                return Ok(lowest);
            };
            rung = stable;
            bar.inc(1);
        }
        let rate = rates[rung as usize];
        self.report.stable_rate = self.outlasts_losses(rate)?.then(|| ratio(rate));
        Ok(rate)
    }

    /// What the queue did at the last rate that was not stable.
    fn why_not_stable(&self) -> String {
        match self.report.not_stable {
            Some(NotStable { nobody_transmitted: true, .. }) => {
                format!("never fell, as nobody transmitted; {WAKE_TO_SEND}")
            }
            Some(NotStable { drops: true, .. }) => "was level only as over 1% was dropped".into(),
            Some(NotStable { rounds_to_decide: Some(rounds), .. }) => {
                format!("was not seen to level off; about {} rounds should tell", grouped(rounds))
            }
            _ => "kept growing".into(),
        }
    }

    /// Whether the queue levels off at `rate` in `trial`, which has `pattern`. If it does, a packet
    /// that waits and waits is noted as starved.
    fn is_stable(&mut self, pattern: Pattern, trial: &Trial, rate: Fraction) -> Result<bool, Stop> {
        let mut last = self.decide(&self.at_rate(trial, rate)?)?;
        if last.starves() && !self.report.has_found(FindingKind::Starved) {
            let rounds = STARVATION_FACTOR * last.judgement.rounds;
            last = self.run(&last.trial.with_rounds(rounds)?, &mut ())?;
            if last.starves() {
                let what = format!(
                    "a packet was starved: it still waited after {} of {} rounds, \
                     though the queue was stable",
                    grouped(last.summary.metrics.oldest_waiting),
                    grouped(rounds)
                );
                self.report.note(FindingKind::Starved, &last.trial, what);
            }
        }
        let is_stable =
            last.judgement.stability == Stability::Stable || last.judgement.awaits_losses;
        if !is_stable {
            self.report.not_stable = Some(NotStable::new(pattern, &last));
        }
        Ok(is_stable)
    }

    /// Whether `rate` is still stable in a run that is long enough to lose many messages. The runs
    /// that found the rate may all have been too short for that.
    fn outlasts_losses(&mut self, rate: Fraction) -> Result<bool, Stop> {
        let trial = self.at_rate(&self.base, rate)?;
        if rounds_for_losses(&trial.scenario) <= self.horizon.first {
            return Ok(true);
        }
        let horizon = Horizon { longest: trial.runner.longest_run(), ..self.horizon };
        let last = trial.run_until_decided(horizon, |trial| self.run(trial, &mut ()))?;
        let stability = last.judgement.stability;
        if stability != Stability::Stable {
            self.report.not_stable = Some(NotStable::new(Pattern::Uniform, &last));
        }
        if stability == Stability::Unstable {
            let what = "the queue kept growing once messages had been lost".into();
            self.report.note(FindingKind::NeverStable, &last.trial, what);
        }
        Ok(stability == Stability::Stable)
    }

    /// Makes the same run twice, at `rate` and under full load.
    fn repeat(&mut self, rate: Fraction) -> Result<(), Stop> {
        for (pattern, rate) in [(Pattern::Uniform, rate), (Pattern::Moving, Fraction::ONE)] {
            let trial = self.base.with(|settings| settings.pattern.set(pattern))?;
            let trial = self.at_rate(&trial, rate)?;
            let [mut first, mut second] = <[Fingerprints; 2]>::default();
            let summary = self.run(&trial, &mut first)?.summary;
            if pattern == Pattern::Uniform && self.report.stable_rate.is_some() {
                self.report.offered_rate = summary.offered_rate;
                self.report.offers_less = summary.offers_less();
                self.report.busiest = summary.busiest;
            }
            // Forks of one Python agree in the order of a set of strings, where new ones differ.
            self.run(&trial.clone().started_anew(), &mut second)?;
            if let Some(round) = first.first_difference(&second) {
                let what = format!(
                    "two runs differ from round {round} on, so it depends on more than its inputs; \
                     take randomness from its seed alone"
                );
                self.report.note(FindingKind::RunsDiffer, &trial, what);
                break;
            }
        }
        Ok(())
    }
}
