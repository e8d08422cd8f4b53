//! Judges stability from the growth of the queue over doubling horizons.
//!
//! A run of T rounds gives three mean queue sizes, over the rounds from T/8 to T/4, from there to
//! T/2, and from there to T. Each span is twice the one before, so a queue that grows linearly
//! doubles from one to the next, and one that grows like the square root of time gains 41%.

use std::fmt;

use channel_engine::{Observer, Problem, RoundRecord};
use channel_scenario::Scenario;
use serde::Serialize;

/// How often the horizon is doubled for a run that does not look stable. A queue that is only
/// filling up to its steady size gets that long to level off.
const DOUBLINGS: u32 = 3;

/// What the growth of a queue says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Stability {
    Stable,
    Undecided,
    Unstable,
}

impl fmt::Display for Stability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Stability::Stable => "stable",
            Stability::Undecided => "undecided",
            Stability::Unstable => "unstable",
        })
    }
}

/// Watches the queue of a run of known length.
pub(crate) struct Growth {
    /// T/8, T/4, T/2 and T.
    marks: [u64; 4],
    /// The sum of the queue sizes of all rounds before each mark that has been passed.
    sums: Vec<u128>,
    sum: u128,
    since: u64,
    queued: u64,
}

impl Growth {
    pub(crate) fn new(rounds: u64) -> Growth {
        Growth {
            marks: [8, 4, 2, 1].map(|part| rounds / part),
            sums: Vec::new(),
            sum: 0,
            since: 0,
            queued: 0,
        }
    }

    /// Notes that the queue has this size from `round` on.
    #[inline]
    fn note(&mut self, round: u64, queued: u64) {
        let sum_before =
            |round: u64| self.sum + u128::from(round - self.since) * u128::from(self.queued);
        while let Some(&mark) = self.marks.get(self.sums.len()).filter(|&&mark| mark <= round) {
            self.sums.push(sum_before(mark));
        }
        (self.sum, self.since, self.queued) = (sum_before(round), round, queued);
    }

    /// The mean queue size in each of the three spans.
    pub(crate) fn means(mut self) -> Means {
        self.note(self.marks[3].max(self.since), 0);
        let mean = |span: usize| {
            (self.sums[span + 1] - self.sums[span]) as f64
                / (self.marks[span + 1] - self.marks[span]).max(1) as f64
        };
        Means([0, 1, 2].map(mean))
    }
}

impl Observer for Growth {
    #[inline]
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.note(record.round.0, record.queued);
        Ok(())
    }
}

/// The mean queue size in three spans, each twice as long as the one before.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Means(pub(crate) [f64; 3]);

impl Means {
    /// Stands for a queue that outgrew its limit before it could be measured.
    pub(crate) const OVERFLOWING: Means = Means([0.0, 1e9, 2e9]);

    /// Stable if the last doubling added at most 10% and one packet. Unstable if both added more
    /// than 25% and one packet.
    pub(crate) fn stability(self) -> Stability {
        let [first, second, third] = self.0;
        if third <= 1.1 * second + 1.0 {
            Stability::Stable
        } else if second > 1.25 * first + 1.0 && third > 1.25 * second + 1.0 {
            Stability::Unstable
        } else {
            Stability::Undecided
        }
    }
}

/// The first horizon for a scenario's algorithm and size.
pub(crate) fn first_horizon(scenario: &Scenario) -> u64 {
    let cycle = scenario.claims().map_or(0, |claims| claims.cycle(scenario.size()));
    cycle.saturating_mul(64).max(16_000)
}

/// Calls `run` with doubling horizons from `first` until it looks stable, or the doublings are
/// used up. Returns the last run.
pub(crate) fn settle<T, E>(
    first: u64,
    mut run: impl FnMut(u64) -> Result<(T, Means), E>,
) -> Result<(T, Means), E> {
    let mut last = run(first)?;
    for doubling in 1..=DOUBLINGS {
        if last.1.stability() == Stability::Stable {
            break;
        }
        last = run(first << doubling)?;
    }
    Ok(last)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(queue: fn(f64) -> f64) -> Stability {
        let run = |rounds| {
            let mut growth = Growth::new(rounds);
            (0..rounds).step_by(7).for_each(|round| growth.note(round, queue(round as f64) as u64));
            Ok::<_, ()>(((), growth.means()))
        };
        settle(8000, run).unwrap().1.stability()
    }

    #[test]
    fn the_rule_tells_growth_from_filling_up() {
        assert_eq!(judge(|_| 0.0), Stability::Stable);
        assert_eq!(judge(|round| round % 300.0), Stability::Stable);
        assert_eq!(judge(|round| round.min(15_000.0)), Stability::Stable);
        assert_eq!(judge(|round| round / 1000.0), Stability::Unstable);
        assert_eq!(judge(f64::sqrt), Stability::Unstable);
        assert_eq!(judge(|round| 100.0 * round.powf(0.2)), Stability::Undecided);
    }

    #[test]
    fn idle_rounds_count_in_the_means() {
        let mut growth = Growth::new(80);
        growth.note(15, 4);
        growth.note(50, 8);
        assert_eq!(growth.means(), Means([2.0, 4.0, 7.0]));
    }
}
