//! What is tried at one size.

use channel_model::Fraction;
use channel_record::Summary;
use channel_record::words::grouped;
use channel_traffic::Pattern;
use indicatif::ProgressBar;

use super::trial::{Bench, Fingerprints, Stop, Trial, ladder, ratio};
use super::{Kind, Load, Outcome};
use crate::error::Error;
use crate::stability::{Judgement, Stability, highest_stable};
use crate::standings::Standings;

/// How much longer the run is that tells a starved packet from a slow one.
const CONFIRMATION: u64 = 4;
/// How many rungs the search goes down at a time: to about a quarter of the rate.
const STRIDE: u64 = 4;

/// Tries the station at one size. The error is why it cannot be tried.
pub(super) fn examine(mut bench: Bench, bar: &ProgressBar) -> Result<(Outcome, Standings), Error> {
    let examined = bench.search(bar).and_then(|rate| bench.repeat(rate));
    match examined.and_then(|()| bench.try_claims()) {
        Ok(()) | Err(Stop::Failed) => Ok((bench.outcome, bench.standings)),
        Err(Stop::Impossible(why)) => Err(why),
    }
}

/// Whether a packet has waited for most of the run, and not merely behind a backlog.
fn starves((summary, judged): &(Summary, Judgement)) -> bool {
    let metrics = &summary.metrics;
    metrics.oldest_waiting > metrics.rounds_completed / 2
        && !judged.draining
        && metrics.queued < metrics.delivered / 4
}

impl Bench {
    /// Lowers the rate until every pattern has been stable. Returns it, or else the lowest tried.
    ///
    /// It takes a pattern that is stable at one rate to be so at all lower ones.
    fn search(&mut self, bar: &ProgressBar) -> Result<Fraction, Stop> {
        let (rates, mut rung) = (ladder(self.rounds), 0);
        for pattern in Pattern::all() {
            let is_stable = |rung| self.is_stable(pattern, rates[rung as usize]);
            let Some(stable) = highest_stable(rung, rates.len() as u64, STRIDE, is_stable)? else {
                let trial = Trial::new(pattern, rates[rates.len() - 1], self.budget);
                let load = self.outcome.not_stable.as_ref();
                let what = match load.and_then(|it| it.rounds_to_decide) {
                    _ if load.is_some_and(|it| it.drops) => {
                        "was level only as over 1% was dropped".into()
                    }
                    Some(rounds) => format!(
                        "was not seen to level off; about {} rounds should tell",
                        grouped(rounds)
                    ),
                    None => "kept growing".into(),
                };
                self.find(Kind::NeverStable, trial, format!("the lowest tried, the queue {what}"));
                return Ok(trial.rate);
            };
            rung = stable;
            bar.inc(1);
        }
        self.outcome.stable_rate = Some(ratio(rates[rung as usize]));
        Ok(rates[rung as usize])
    }

    /// Whether the queue levels off. If it does, a packet that waits and waits is starved.
    fn is_stable(&mut self, pattern: Pattern, rate: Fraction) -> Result<bool, Stop> {
        let mut last = self.settled(Trial::new(pattern, rate, self.rounds))?;
        if last.1.stability == Stability::Stable && starves(&last) && !self.has_found(Kind::Starved)
        {
            let trial = Trial::new(pattern, rate, CONFIRMATION * last.1.rounds);
            last = self.judge(trial)?;
            if last.1.stability == Stability::Stable && starves(&last) {
                let (waited, rounds) =
                    (grouped(last.0.metrics.oldest_waiting), grouped(trial.rounds));
                let what = format!(
                    "a packet was starved: it still waited after {waited} of {rounds} rounds, \
                     though the queue was stable"
                );
                self.find(Kind::Starved, trial, what);
            }
        }
        let Judgement { stability, rounds_to_decide, sheds: drops, .. } = last.1;
        if stability != Stability::Stable {
            let (rate, pattern) = (ratio(rate), pattern.name());
            self.outcome.not_stable =
                Some(Load { rate, pattern, stability, rounds_to_decide, drops });
        }
        Ok(stability == Stability::Stable)
    }

    /// Makes the same run twice, at `rate` and under full load.
    fn repeat(&mut self, rate: Fraction) -> Result<(), Stop> {
        for (pattern, rate) in [(Pattern::Uniform, rate), (Pattern::Moving, Fraction::ONE)] {
            let trial = Trial::new(pattern, rate, self.rounds);
            let [mut first, mut second] = <[Fingerprints; 2]>::default();
            let summary = self.run(trial, &mut first)?;
            if pattern == Pattern::Uniform && self.outcome.stable_rate.is_some() {
                (self.outcome.offered_rate, self.outcome.offers_less) =
                    (summary.offered_rate, summary.lower_offer().is_some());
                self.outcome.busiest = summary.busiest;
            }
            self.run(trial, &mut second)?;
            if let Some(round) = first.first_difference(&second) {
                let what = format!(
                    "two runs differ from round {round} on, so it depends on more than its inputs; \
                     take randomness from its seed alone"
                );
                self.find(Kind::RunsDiffer, trial, what);
                break;
            }
        }
        Ok(())
    }
}
