//! How long a run must be before its queue's trend is believed.

use std::cmp::Reverse;

use channel_model::MAX_ROUNDS;
use channel_scenario::{Scenario, Traffic};
use channel_traffic::Flows;

use super::{Growth, Trend, cycle, rounds_for};

/// The fewest of the algorithm's cycles that can show a queue to be level, and to keep growing.
const STABLE_CYCLES: u64 = 16;
const UNSTABLE_CYCLES: u64 = 512;
/// The fewest periods of anything that repeats, such as traffic that pauses or moves.
const PERIODS: u64 = 32;
/// The fewest packets in the second half of a stable run.
pub(super) const PACKETS: u64 = 32;
/// The fewest packets that a stable run can expect to lose, if the channel loses any.
const LOSSES: f64 = 16.0;
/// A run this many times as long as an event took has the event well before its first span.
const LONG_AFTER: u64 = 16;

/// The scales of time and of queue size against which one run is judged.
pub(super) struct Patience<'a> {
    scenario: &'a Scenario,
    /// The length of the run.
    rounds: u64,
    /// The length from which a run shows all of its traffic at work.
    traffic_shown: u64,
    /// The largest burst of packets.
    burst: f64,
    /// The algorithm's cycle. One that states none may be as slow as its first delivery was.
    slow_cycle: u64,
}

impl<'a> Patience<'a> {
    pub(super) fn new(scenario: &'a Scenario, growth: &Growth, rounds: u64) -> Patience<'a> {
        let (traffic_shown, burst) = match &scenario.traffic {
            Traffic::Generated(recipe) => {
                let pauses =
                    recipe.bursts.filter(|spans| spans.off > 0).map(|spans| spans.on + spans.off);
                (PERIODS * pauses.max(recipe.dwell).unwrap_or(0), growth.burst as f64)
            }
            // In an overload their measured burst grows with the run, as the queue does.
            Traffic::Flows(flows) => (rounds_to_show(flows, rounds), growth.burst as f64),
            _ => (0, scenario.load.burst.to_f64()),
        };
        // Adjust-Window, the slowest starter known, delivers within 512 cycles of 2n³ rounds.
        let first_delay = growth.first_delay.unwrap_or(2 * scenario.stations.pow(3));
        let slow_cycle = scenario.cycle().unwrap_or(cycle(scenario).max(first_delay));
        Patience { scenario, rounds, traffic_shown, burst, slow_cycle }
    }

    /// The length from which a level queue is stable, if the channel loses nothing.
    pub(super) fn until_stable(&self) -> u64 {
        cycle(self.scenario).saturating_mul(STABLE_CYCLES).max(self.traffic_shown)
    }

    /// The length at which the rate allows [`PACKETS`] in the second half.
    pub(super) fn until_packets(&self) -> u64 {
        rounds_for(2 * PACKETS + 2, self.scenario)
    }

    /// The length from which a `queue` that keeps its `trend` is beyond any that could level off.
    pub(super) fn until_unstable(&self, trend: Trend, queue: f64) -> Option<u64> {
        let rate = self.scenario.load.rate.to_f64();
        let per_cycle = (rate * self.slow_cycle as f64).max(1.0);
        // A stable queue may fill up with a few bursts, and with the traffic of many cycles.
        let mut filling = 4.0 * self.burst + 16.0 * per_cycle;
        if rate < 1.0 {
            // Windows that double, as Adjust-Window's do, grow linearly to about this size.
            filling /= 1.0 - rate;
        } else if rate == 1.0 {
            // Orchestra is stable at rate 1, and yet its queue grows to 2n³+β.
            filling = filling.max(4.0 * (self.scenario.stations.pow(3) as f64 + self.burst));
        }
        let times_longer = match trend {
            Trend::Linear if rate >= 1.0 => filling / queue,
            Trend::Linear => (filling / queue).max((self.wander(per_cycle) / queue).powi(2)),
            Trend::Sublinear if rate >= 1.0 => (filling / queue).powi(2),
            // At a share s of its limit a queue grows like the square root of time for 1/(1-s)²
            // cycles. The limit is unknown, so below rate 1 that may be any length.
            Trend::Sublinear | Trend::Unclear | Trend::Level => return None,
        };
        Some(((times_longer * self.rounds as f64).ceil() as u64).max(self.until_settled()))
    }

    /// More than a queue reaches in this run when it is loaded right up to its limit, whether by
    /// phases that each outlast the one before, or by the chance arrivals of flows.
    fn wander(&self, per_cycle: f64) -> f64 {
        let cycles = self.rounds as f64 / self.slow_cycle as f64;
        let batch = if self.scenario.flows().is_some() { self.burst } else { 0.0 };
        2.5 * (cycles * per_cycle * (per_cycle + batch)).sqrt()
    }

    /// The length from which neither a slow start nor a passing impairment explains growth.
    fn until_settled(&self) -> u64 {
        let impairments = &self.scenario.channel.impairments;
        let bad_spell = impairments.loss_burst.map_or(0, |rounds| rounds.to_f64() as u64);
        // Each jam of a burst may cost a cycle.
        let jams = impairments.jam_burst.map_or(0, |jams| jams.to_f64() as u64);
        let cycles = UNSTABLE_CYCLES.max(LONG_AFTER.saturating_mul(jams));
        let begun = impairments.faults.iter().filter(|fault| fault.at.0 < self.rounds);
        let faults = begun.filter_map(|fault| {
            let passed = (fault.at.0 + fault.length?).saturating_mul(LONG_AFTER);
            Some(passed.max(fault.every.unwrap_or(0).saturating_mul(PERIODS)))
        });
        let started = self.slow_cycle.max(bad_spell).saturating_mul(cycles);
        faults.fold(started.max(self.traffic_shown), u64::max)
    }

    /// A length that should decide an undecided run, which with its `trend` would be unstable from
    /// the length `unstable_from`.
    pub(super) fn ample(&self, trend: Trend, unstable_from: Option<u64>) -> u64 {
        let to_level_off = if trend == Trend::Sublinear && unstable_from.is_none() {
            // That is if the limit is 1. Close to a lower limit it takes longer.
            let slack = 1.0 - self.scenario.load.rate.to_f64();
            ((8.0 * self.slow_cycle as f64 / slack.powi(2)) as u64).max(16 * self.rounds)
        } else {
            4 * self.rounds
        };
        let packets = rounds_for(2048.max(32 * self.burst as u64), self.scenario);
        let needs = [to_level_off, packets, self.until_settled(), unstable_from.unwrap_or(0)];
        needs.into_iter().fold(0, u64::max).min(MAX_ROUNDS)
    }
}

/// The length in which the least of the channel's chances of loss has struck many packets. No shorter
/// run is stable, as one rare loss may put stations out of step for good.
pub(crate) fn rounds_for_losses(scenario: &Scenario) -> u64 {
    let impairments = &scenario.channel.impairments;
    let chances = impairments.faults.iter().filter_map(|fault| fault.loss).chain(impairments.loss);
    let least = chances.filter(|chance| chance.numerator() > 0).min();
    least.map_or(0, |least| rounds_for((LOSSES / least.to_f64()) as u64, scenario))
}

/// The length from which a run shows all of its flows at work: each that repeats has had its periods,
/// and each has begun well before the first span. The flows that would take longest are
/// ignored, as long as together they bring at most 1% of the packets that repeating flows do in `rounds`.
fn rounds_to_show(flows: &Flows, rounds: u64) -> u64 {
    let mut needs = Vec::from_iter(flows.each.iter().map(|flow| {
        let periods = (PERIODS as f64 * flow.gap().unwrap_or(0.0)) as u64;
        let packets = flow.gap().map_or(1.0, |gap| rounds as f64 / gap) * flow.batch() as f64;
        (periods.max(flow.start.0.saturating_mul(LONG_AFTER)).min(MAX_ROUNDS), packets)
    }));
    needs.sort_by_key(|(needed, _)| Reverse(*needed));
    let mut spare = flows.mean_rate() * rounds as f64 / 100.0;
    let counts = needs.into_iter().find(|(_, packets)| {
        spare -= packets;
        spare < 0.0
    });
    counts.map_or(0, |(needed, _)| needed)
}
