//! Judges stability from the growth of the queue. docs/stability.md explains the rule.
//!
//! A run of T rounds gives three mean queue sizes, over the rounds from T/8 to T/4, from there to
//! T/2, and from there to T. Each span is twice the one before, so a queue that grows linearly
//! doubles from one to the next, and one that grows like the square root of time gains 41%.
//!
//! Of an algorithm's claims the rule knows only the length of its cycle, so it can refute the rest.

mod growth;

use std::cmp::Reverse;

use channel_engine::FailureKind;
use channel_model::MAX_ROUNDS;
use channel_record::Summary;
use channel_scenario::{Scenario, Traffic};
use channel_traffic::Flows;
use serde::{Deserialize, Serialize};

pub(crate) use growth::{Growth, QueueSum};

/// The fewest of the algorithm's cycles that can show a queue to be level, and to keep growing.
const STABLE_CYCLES: u64 = 16;
const UNSTABLE_CYCLES: u64 = 512;
/// The fewest periods of traffic that pauses or moves, and the fewest packets in the second half.
const PERIODS: u64 = 32;
const PACKETS: u64 = 32;
/// A backlog may hide growth of one in this many packets.
const HIDDEN_PART: u64 = 50;
/// A stable run may drop one in this many.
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
    /// If the run is undecided and the traffic can go on: about how many rounds would tell.
    pub(crate) rounds_to_decide: Option<u64>,
    /// The next length worth trying, if there is one.
    next: Option<u64>,
}

impl Judgement {
    /// The length of the next run that is worth making, if it may have at most `longest` rounds.
    pub(crate) fn next_length(&self, longest: u64) -> Option<u64> {
        // The last step may be shortened to fit, but a leap far past the limit is no use.
        let fits = |next: &u64| self.rounds < longest && *next <= longest.max(4 * self.rounds);
        self.next.filter(fits).map(|next| next.min(longest))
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

/// The length from which a run shows all of its flows at work: each that repeats has had its periods,
/// and each has begun well before the first span. The flows that would take longest are
/// ignored, as long as together they bring at most 1% of the packets that repeating flows do in `rounds`.
fn rounds_to_show(flows: &Flows, rounds: u64) -> u64 {
    let mut needs = Vec::from_iter(flows.each.iter().map(|flow| {
        let periods = (PERIODS as f64 * flow.gap().unwrap_or(0.0)) as u64;
        let packets = flow.gap().map_or(1.0, |gap| rounds as f64 / gap) * flow.batch() as f64;
        (periods.max(flow.start.0.saturating_mul(16)).min(MAX_ROUNDS), packets)
    }));
    needs.sort_by_key(|(needed, _)| Reverse(*needed));
    let mut spare = flows.mean_rate() * rounds as f64 / 100.0;
    let counts = needs.into_iter().find(|(_, packets)| {
        spare -= packets;
        spare < 0.0
    });
    counts.map_or(0, |(needed, _)| needed)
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
        let rise = means[2] - means[1];
        let late = self.injected[1];

        let (traffic_shown, burst) = match &scenario.traffic {
            Traffic::Generated(recipe) => {
                let pauses =
                    recipe.bursts.filter(|spans| spans.off > 0).map(|spans| spans.on + spans.off);
                (PERIODS * pauses.max(recipe.dwell).unwrap_or(0), self.burst as f64)
            }
            // In an overload their measured burst grows with the run, as the queue does.
            Traffic::Flows(flows) => (rounds_to_show(flows, rounds), self.burst as f64),
            _ => (0, scenario.load.burst.to_f64()),
        };
        let cycles = |count: u64| cycle(scenario).saturating_mul(count).max(traffic_shown);

        let noise = (0.1 * second + 1.0).min(late as f64 / 100.0);
        let is_level = rise <= noise && self.hidden() <= late / HIDDEN_PART;
        let shows_level = rounds >= cycles(STABLE_CYCLES) && late >= PACKETS && failure.is_none();

        // A stable queue may fill up with a few bursts, and with the traffic of many cycles.
        let per_cycle = scenario.load.rate.to_f64() * cycle(scenario) as f64;
        let filling = 4.0 * burst + 16.0 * per_cycle.max(1.0);
        let grows = second > 1.25 * first + 1.0 && third > 1.25 * second + 1.0;
        let start = self.first_delivery.map_or(u64::MAX, |round| 16 * round);
        let settled = cycles(UNSTABLE_CYCLES).max(start);
        let broke_a_rule =
            failure.as_ref().is_some_and(|failure| failure.kind != FailureKind::QueueLimit);

        let drops = is_level && shows_level && self.dropped > late / DROPPED_PART;
        let stability = if is_level && shows_level && !drops {
            Stability::Stable
        } else if grows && third >= filling && rounds >= settled && !broke_a_rule {
            Stability::Unstable
        } else {
            Stability::Undecided
        };
        let goes_on = scenario.replay().is_none()
            && scenario.flows().is_none_or(|flows| flows.mean_rate() > 0.0);
        let mut judgement = Judgement {
            stability,
            rounds,
            means,
            draining: rise < -noise,
            drops,
            ..Judgement::default()
        };
        if stability == Stability::Undecided && !broke_a_rule && !drops && goes_on {
            let settled = if start == u64::MAX { cycles(UNSTABLE_CYCLES) } else { settled };
            let least =
                cycles(STABLE_CYCLES).max(rounds_for(2 * PACKETS + 2, scenario)).max(2 * rounds);
            // When the queue will have outgrown all filling up, if it goes on as it has.
            let outgrown = (1.1 * rounds as f64 * filling / third.max(1.0)) as u64;
            let ample =
                rounds_for(if rise > 0.0 { 8 * filling as u64 } else { 0 }.max(2048), scenario);
            judgement.rounds_to_decide = Some(settled.max(least).max(4 * rounds).max(ample));
            let next = if !grows {
                least
            } else if rounds >= settled && start < u64::MAX {
                outgrown.max(least)
            } else {
                // The queue may yet level off, long before it could be called unstable.
                settled.max(outgrown).min(4 * rounds).max(least)
            };
            judgement.next = failure.is_none().then_some(next);
        }
        judgement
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
    use channel_model::{Name, Round};
    use channel_scenario::{Algorithms, Settings};

    use super::*;

    /// Judges a made-up run at rate 1 in which two pairs' queues follow these curves.
    fn judge(queues: [fn(f64) -> f64; 2]) -> Stability {
        let run = |rounds| {
            let mut settings = Settings::default();
            settings.stations.set(3u64);
            settings.rounds.set(rounds);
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
        while let Some(rounds) = judged.next_length(100_000) {
            judged = run(rounds).unwrap();
        }
        judged.stability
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
