//! What is tried at one size.

use channel_model::Fraction;
use channel_run::{Summary, grouped};
use indicatif::ProgressBar;

use super::trial::{Bench, Fingerprints, Stop, Trial, ratio};
use super::{Kind, Load, Outcome};
use crate::stability::{Growth, Stability, settle};

/// A rate is tried only if a first run has at least this many packets.
const LEAST_PACKETS: u64 = 8;
/// How much longer the run is that tells a starved packet from a slow one.
const CONFIRMATION: u64 = 4;

/// Tries the station at one size. The error is why it cannot be tried.
pub(super) fn examine(
    mut bench: Bench,
    patterns: &[&'static str],
    bar: &ProgressBar,
) -> Result<Outcome, String> {
    let examined = bench.search(patterns, bar).and_then(|rate| bench.repeat(rate));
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

fn starves(summary: &Summary) -> bool {
    summary.metrics.oldest_waiting > summary.metrics.rounds_completed / 2
}

impl Bench {
    /// Lowers the rate until every pattern has been stable. Returns it, or else the lowest tried.
    ///
    /// It takes a pattern that is stable at one rate to be so at all lower ones.
    fn search(&mut self, patterns: &[&'static str], bar: &ProgressBar) -> Result<Fraction, Stop> {
        let rates = ladder(self.rounds);
        let mut rung = 0;
        for &pattern in patterns {
            // The rung that suits the earlier patterns first, and then bisection below it.
            let (mut probe, mut stable) = (rung, rates.len());
            while rung < stable {
                if self.is_stable(pattern, rates[probe])? {
                    stable = probe;
                } else {
                    rung = probe + 1;
                    self.outcome.not_stable = Some(Load { rate: ratio(rates[probe]), pattern });
                }
                probe = rung.midpoint(stable);
            }
            if rung == rates.len() {
                let trial = Trial { pattern, rate: rates[rung - 1], rounds: 8 * self.rounds };
                let what = "the lowest tried, the queue kept growing; a slow algorithm needs more \
                            --rounds";
                self.find(Kind::NeverStable, trial, what.into());
                return Ok(trial.rate);
            }
            bar.inc(1);
        }
        self.outcome.stable_rate = Some(ratio(rates[rung]));
        Ok(rates[rung])
    }

    /// Whether the queue levels off. If it does, a packet that waits and waits is starved.
    fn is_stable(&mut self, pattern: &'static str, rate: Fraction) -> Result<bool, Stop> {
        let (summary, means) = settle(self.rounds, |rounds| {
            let mut growth = Growth::new(rounds);
            let summary = self.run(Trial { pattern, rate, rounds }, &mut growth)?;
            Ok((summary, growth.means()))
        })?;
        if means.stability() != Stability::Stable {
            return Ok(false);
        }
        if starves(&summary) && !self.has_found(Kind::Starved) {
            let rounds = CONFIRMATION * summary.metrics.rounds_completed;
            let (trial, mut growth) = (Trial { pattern, rate, rounds }, Growth::new(rounds));
            let longer = self.run(trial, &mut growth)?;
            if growth.means().stability() != Stability::Stable {
                return Ok(false);
            }
            if starves(&longer) {
                let (waited, rounds) = (grouped(longer.metrics.oldest_waiting), grouped(rounds));
                let what = format!(
                    "a packet was starved: it still waited after {waited} of {rounds} rounds, \
                     though the queue was stable"
                );
                self.find(Kind::Starved, trial, what);
            }
        }
        Ok(true)
    }

    /// Makes the same run twice, at `rate` and under full load.
    fn repeat(&mut self, rate: Fraction) -> Result<(), Stop> {
        for (pattern, rate) in [("uniform", rate), ("moving", Fraction::ONE)] {
            let trial = Trial { pattern, rate, rounds: self.rounds };
            let [mut first, mut second] = <[Fingerprints; 2]>::default();
            self.run(trial, &mut first)?;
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
