//! Judges stability from the growth of the queue. docs/stability.md explains the rule.
//!
//! A run of T rounds gives three mean queue sizes, over the rounds from T/8 to T/4, from there to
//! T/2, and from there to T. Each span is twice the one before, so a queue that grows linearly
//! doubles from one to the next, and one that grows like the square root of time gains 41%.
//!
//! Of an algorithm's claims the rule knows only the length of its cycle, so it can refute the rest.

mod growth;
mod patience;

use channel_engine::FailureKind;
use channel_record::Summary;
use channel_scenario::Scenario;
use serde::{Deserialize, Serialize};

pub(crate) use growth::{Growth, QueueSum};
use patience::Patience;
pub(crate) use patience::rounds_for_losses;

/// A backlog may hide growth of one in this many packets.
const HIDDEN_PART: u64 = 50;
/// A stable run may drop one in this many packets.
const DROPPED_PART: u64 = 100;

/// What the growth of a queue says.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Stability {
    Stable,
    #[default]
    Undecided,
    Unstable,
}

/// What one run says of stability.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Judgement {
    pub(crate) stability: Stability,
    /// The rounds that the verdict is based on, and the mean queue size in their three spans.
    pub(crate) rounds: u64,
    pub(crate) means: [f64; 3],
    /// Whether a backlog is still being worked off.
    pub(crate) draining: bool,
    /// Whether so many packets are dropped that a level queue says nothing, however long the run.
    pub(crate) drops: bool,
    /// Whether the run would be stable, had it been long enough to lose many messages.
    pub(crate) awaits_losses: bool,
    /// If the run is undecided and the traffic can go on: about how many rounds would tell.
    pub(crate) rounds_to_decide: Option<u64>,
    /// The shortest run that could decide, if a longer run can.
    soonest: Option<u64>,
    /// The length to try next, if nothing limits it.
    next: u64,
}

impl Judgement {
    /// The length of the next run, unless no run of at most `longest` rounds can be expected to decide.
    pub(crate) fn next_length(&self, longest: u64) -> Option<u64> {
        (self.soonest? <= longest).then(|| self.next.min(longest))
    }
}

/// The algorithm's cycle, or n² rounds for one that states none.
pub(crate) fn cycle(scenario: &Scenario) -> u64 {
    scenario.cycle().unwrap_or(scenario.stations.pow(2))
}

/// The rounds in which the scenario's rate allows this many packets.
pub(crate) fn rounds_for(packets: u64, scenario: &Scenario) -> u64 {
    (packets as f64 / scenario.load.rate.to_f64()).ceil() as u64
}

/// How the mean size of a queue moves from span to span.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Trend {
    /// The queue has stopped growing, and no backlog hides the growth of a part of it.
    Level,
    /// The queue is neither level, nor does it grow in every span.
    Unclear,
    /// The queue grows more slowly than time does.
    Sublinear,
    /// A steady share of all packets stays queued.
    Linear,
}

impl Growth {
    /// Judges the run whose rounds were added.
    pub(crate) fn judge(&self, summary: &Summary) -> Judgement {
        let Summary { scenario, metrics, failure, .. } = summary;
        // A run that stopped early is judged at the last mark that it reached.
        let mut rounds = self.rounds;
        while rounds > metrics.rounds_completed {
            rounds /= 2;
        }
        let means = [8, 4, 2]
            .map(|part| self.queue.mean(rounds / part, rounds / (part / 2)).unwrap_or(0.0));
        // What is left of the opening burst is no part of the growth, nor a measure for it.
        let backlog = self.burst.min(self.least) as f64;
        let [first, second, third] = means.map(|mean| (mean - backlog).max(0.0));
        let gains = |factor: f64| second > factor * first + 1.0 && third > factor * second + 1.0;
        let rise = means[2] - means[1];
        let late = self.injected[1];
        let noise = (0.1 * second + 1.0).min(late as f64 / 100.0);
        let trend = if rise <= noise && self.hidden() <= late / HIDDEN_PART {
            Trend::Level
        } else if gains(1.7) {
            Trend::Linear
        } else if gains(1.25) {
            Trend::Sublinear
        } else {
            Trend::Unclear
        };

        let patience = Patience::new(scenario, self, rounds);
        let unstable_from = patience.until_unstable(trend, third);
        let stays_level = trend == Trend::Level
            && rounds >= patience.until_stable()
            && late >= patience::PACKETS
            && failure.is_none();
        let drops = stays_level && self.dropped > late / DROPPED_PART;
        let is_broken =
            failure.as_ref().is_some_and(|failure| failure.kind != FailureKind::QueueLimit);
        let awaits_losses = stays_level && !drops && rounds < rounds_for_losses(scenario);
        let stability = if stays_level && !drops && !awaits_losses {
            Stability::Stable
        } else if unstable_from.is_some_and(|from| rounds >= from) && !is_broken {
            Stability::Unstable
        } else {
            Stability::Undecided
        };
        let draining = rise < -noise;
        let judged = Judgement {
            stability,
            rounds,
            means,
            draining,
            drops,
            awaits_losses,
            ..Judgement::default()
        };
        let traffic_ends = scenario.replay().is_some()
            || scenario.flows().is_some_and(|flows| flows.mean_rate() == 0.0);
        if stability != Stability::Undecided || failure.is_some() || drops || traffic_ends {
            return judged;
        }

        // The last two spans must be level, and those of a run four times as long are yet to come.
        let level_from = match trend {
            Trend::Level => rounds + 1,
            Trend::Unclear => 2 * rounds,
            Trend::Sublinear | Trend::Linear => 4 * rounds,
        };
        let needs =
            [patience.until_stable(), patience.until_packets(), rounds_for_losses(scenario)];
        let stable_from = needs.into_iter().fold(level_from, u64::max);
        let soonest = stable_from.min(unstable_from.unwrap_or(u64::MAX));
        // The estimate gets a margin, as a run that just missed it would have to be made again.
        let unstable_from = unstable_from.map(|from| from.saturating_add(from / 8));
        Judgement {
            rounds_to_decide: Some(patience.ample(trend, unstable_from).max(stable_from)),
            soonest: Some(soonest),
            next: stable_from.min(unstable_from.unwrap_or(u64::MAX)).max(2 * rounds),
            ..judged
        }
    }
}

/// The first of the places `from..end` on a ladder of falling rates that `is_stable`, taking all
/// after it to be so too. It goes down by `stride`, as low rates need long runs, and then bisects.
pub(crate) fn highest_stable<E>(
    mut from: u64,
    end: u64,
    stride: u64,
    mut is_stable: impl FnMut(u64) -> Result<bool, E>,
) -> Result<Option<u64>, E> {
    let (mut probe, mut stable) = (from, None);
    while from < stable.unwrap_or(end) {
        if is_stable(probe)? {
            stable = Some(probe);
        } else {
            from = probe + 1;
        }
        probe = stable.map_or((probe + stride).min(end - 1), |stable| from.midpoint(stable));
    }
    Ok(stable)
}

#[cfg(test)]
mod tests {
    use channel_engine::{Metrics, PacketRecord, RoundRecord};
    use channel_model::{Fraction, Name, Round};
    use channel_scenario::{Algorithms, Settings};

    use super::*;

    /// The last of the runs that judge two pairs' queues which follow these curves, in a scenario
    /// with a rate of so many `percent`.
    fn judge_at(percent: u64, longest: u64, queues: [fn(f64) -> f64; 2]) -> Judgement {
        let run = |rounds| {
            let mut settings = Settings::default();
            settings.stations.set(3u64);
            settings.rounds.set(rounds);
            settings.rate.set(Fraction::new(percent, 100u8));
            let scenario = settings.resolve(Algorithms::BuiltIn)?;
            let (mut growth, mut queued) = (Growth::new(rounds), [0; 2]);
            for round in 0..rounds {
                let (pair, source, destination) =
                    (round as usize % 2, Name(round as u16 % 2), Name(2));
                let wanted = queues[pair](round as f64) as u64;
                let new =
                    wanted.saturating_sub(queued[pair]).max(u64::from(wanted == queued[pair]));
                let leaves = wanted <= queued[pair];
                queued[pair] = queued[pair] + new - u64::from(leaves);
                let packet =
                    PacketRecord { id: 0, source, destination, injected: Round(0), hops: 1 };
                let record = RoundRecord {
                    round: Round(round),
                    inject: vec![(0, source, destination); new as usize],
                    delivered: leaves.then_some(packet),
                    queued: queued.iter().sum(),
                    ..RoundRecord::default()
                };
                growth.add(&record);
            }
            let mut metrics = Metrics { rounds_completed: rounds, ..Metrics::default() };
            metrics.energy.per_station = vec![0; 3];
            Ok::<_, channel_scenario::ScenarioError>(
                growth.judge(&Summary::new(&scenario, metrics, None)),
            )
        };
        let mut judged = run(1000).unwrap();
        while let Some(rounds) = judged.next_length(longest) {
            judged = run(rounds).unwrap();
        }
        judged
    }

    fn judge(queues: [fn(f64) -> f64; 2]) -> Stability {
        judge_at(100, 100_000, queues).stability
    }

    #[test]
    fn below_rate_1_only_linear_growth_is_beyond_doubt() {
        let judge = |queue| judge_at(50, 300_000, [|_| 0.0, queue]).stability;
        assert_eq!(judge(|round| round / 10.0), Stability::Unstable);
        assert_eq!(judge(|round| 10.0 * round.sqrt()), Stability::Undecided);
    }

    #[test]
    fn a_run_is_not_lengthened_in_vain() {
        let last = |longest| judge_at(50, longest, [|_| 0.0, |round| 2.0 * round.sqrt()]).rounds;
        assert_eq!([3999, 4000, 15_999].map(last), [1000, 4000, 4000]);
    }

    #[test]
    fn the_rule_tells_growth_from_filling_up() {
        let none = |_| 0.0;
        assert_eq!(judge([none, none]), Stability::Stable);
        assert_eq!(judge([none, |round| (round / 4.0).min(400.0)]), Stability::Stable);
        assert_eq!(judge([none, |round| round / 100.0]), Stability::Unstable);
        assert_eq!(judge([none, |round| 2.0 * round.sqrt()]), Stability::Unstable);
    }

    #[test]
    fn a_backlog_hides_no_growth() {
        let draining = |round: f64| 1e5 - round / 4.0;
        assert_eq!(judge([draining, |_| 0.0]), Stability::Stable);
        assert_eq!(judge([draining, |round| round / 10.0]), Stability::Undecided);
        assert_eq!(judge([|round| 1e5 + round / 100.0, |_| 0.0]), Stability::Undecided);
    }

    #[test]
    fn the_search_finds_the_first_stable_place_without_going_far_below_it() {
        for (from, first, stride) in
            (0..4).flat_map(|from| (0..22).map(move |first| (from, first, 1 + first % 5)))
        {
            let found = highest_stable(from, 20, stride, |place| {
                assert!((from..20).contains(&place) && place < first.max(from) + stride);
                Ok::<_, ()>(place >= first)
            });
            assert_eq!(found, Ok(Some(first.max(from)).filter(|first| *first < 20)));
        }
    }
}
