//! What is tried at one size.

use channel_model::Fraction;
use channel_record::Summary;
use channel_record::words::grouped;
use channel_traffic::Pattern;
use indicatif::ProgressBar;

use super::trial::{Bench, Fingerprints, Stop, Trial, ratio};
use super::{Kind, Load, Outcome};
use crate::error::Error;
use crate::stability::{Growth, Judgement, Stability, highest_stable, settle};

/// A rate is tried only if a first run has at least this many packets.
const LEAST_PACKETS: u64 = 8;
/// How much longer the run is that tells a starved packet from a slow one.
const CONFIRMATION: u64 = 4;
/// How many rungs the search goes down at a time: to about a quarter of the rate.
const STRIDE: u64 = 4;

/// Tries the station at one size. The error is why it cannot be tried.
pub(super) fn examine(mut bench: Bench, bar: &ProgressBar) -> Result<Outcome, Error> {
    let examined = bench.search(bar).and_then(|rate| bench.repeat(rate));
    match examined {
        Ok(()) | Err(Stop::Failed) => Ok(bench.outcome),
        Err(Stop::Impossible(why)) => Err(why),
    }
}

/// The rates to choose from, falling: 1, 9/10, 3/4, 1/2, 1/3, 1/4, 1/6, 1/8, 1/12 and so on.
fn ladder(rounds: u64) -> Vec<Fraction> {
    let parts = (0..).flat_map(|power| [2u64 << power, 3 << power]);
    let low = parts.take_while(|part| part * LEAST_PACKETS <= rounds).map(|part| (1, part));
    let rates = [(1u64, 1), (9, 10), (3, 4)].into_iter().chain(low);
    rates.map(|(packets, rounds)| Fraction::new(packets, rounds)).collect()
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
                let trial = Trial { pattern, rate: rates[rates.len() - 1], rounds: self.budget };
                let what = match self.outcome.not_stable.as_ref().and_then(|it| it.rounds_to_decide)
                {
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

    fn judge(&mut self, trial: Trial) -> Result<(Summary, Judgement), Stop> {
        let mut growth = Growth::new(trial.rounds);
        let summary = self.run(trial, &mut growth)?;
        let judged = growth.judge(&summary);
        Ok((summary, judged))
    }

    /// Whether the queue levels off. If it does, a packet that waits and waits is starved.
    fn is_stable(&mut self, pattern: Pattern, rate: Fraction) -> Result<bool, Stop> {
        let mut last = self.judge(Trial { pattern, rate, rounds: self.rounds })?;
        settle(last.1, self.budget, |rounds| {
            last = self.judge(Trial { pattern, rate, rounds })?;
            Ok(last.1)
        })?;
        if last.1.stability == Stability::Stable && starves(&last) && !self.has_found(Kind::Starved)
        {
            let trial = Trial { pattern, rate, rounds: CONFIRMATION * last.1.rounds };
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
        let Judgement { stability, rounds_to_decide, .. } = last.1;
        if stability != Stability::Stable {
            let (rate, pattern) = (ratio(rate), pattern.name());
            self.outcome.not_stable = Some(Load { rate, pattern, stability, rounds_to_decide });
        }
        Ok(stability == Stability::Stable)
    }

    /// Makes the same run twice, at `rate` and under full load.
    fn repeat(&mut self, rate: Fraction) -> Result<(), Stop> {
        for (pattern, rate) in [(Pattern::Uniform, rate), (Pattern::Moving, Fraction::ONE)] {
            let trial = Trial { pattern, rate, rounds: self.rounds };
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
