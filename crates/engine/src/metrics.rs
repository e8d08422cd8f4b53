//! The numbers of a run.

use channel_model::{Load, Round, control_bits};
use hdrhistogram::Histogram;
use serde::Serialize;

use crate::airtime::{Airtime, FrameCounter};
use crate::load_meter::LoadMeter;
use crate::{DropCause, Outcome, PacketRecord, PortCounts, RoundRecord, Rules};

/// Delays below this are counted exactly in a plain array, which is faster than the histogram.
const SHORT_DELAYS: u64 = 1 << 18;

/// A run's results. docs/outputs.md defines each.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[allow(missing_docs)]
pub struct Metrics {
    pub rounds_completed: u64,
    pub injected: u64,
    pub delivered: u64,
    pub queued: u64,
    pub max_queue: u64,
    pub oldest_waiting: u64,
    pub max_hops: u32,
    pub max_control_bits: u32,
    pub collisions: u64,
    pub delay: Option<Delays>,
    pub energy: Energy,
    // A summary writes these at its end.
    #[serde(skip)]
    pub dropped: Dropped,
    /// The longest that a dropped packet had waited.
    #[serde(skip)]
    pub oldest_dropped: u64,
    #[serde(skip)]
    pub missed: u64,
    #[serde(skip)]
    pub jammed: u64,
    /// Each station's frames. Empty unless the run has an energy model.
    #[serde(skip)]
    pub airtime: Vec<Airtime>,
    /// The delay within which 99% of the injected packets were delivered, if so many were.
    #[serde(skip)]
    pub p99_of_injected: Option<u64>,
    /// The traffic's (ρ, β), if the run measures it.
    #[serde(skip)]
    pub measured: Option<Load>,
    /// Set by the caller of a live run.
    #[serde(skip)]
    pub ports: Option<PortCounts>,
}

/// How many packets were dropped, by [`DropCause`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct Dropped {
    pub queue_full: u64,
    pub given_up: u64,
    pub rebooted: u64,
}

impl Dropped {
    /// How many packets were dropped for any cause.
    pub fn total(self) -> u64 {
        self.queue_full + self.given_up + self.rebooted
    }
}

impl Metrics {
    /// How long the run's packets waited.
    pub fn waits(&self) -> Waits {
        Waits {
            delivered: self.delay.as_ref().map_or(0, |delay| delay.max),
            queued: self.oldest_waiting,
            dropped: self.oldest_dropped,
        }
    }
}

/// The longest that a packet waited, in rounds from its injection, for each fate that it can have.
/// A fate that no packet had counts as 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Waits {
    /// The largest delay of a delivered packet.
    pub delivered: u64,
    /// The age of the oldest packet that is still queued at the end.
    pub queued: u64,
    /// The largest age at which a packet was dropped.
    pub dropped: u64,
}

/// What became of the packet that waited longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WaitEnd {
    /// The packet was delivered, so its wait is a delay.
    Delivered,
    /// The packet still waits, so its delay is at least its wait.
    Queued,
    /// The packet was dropped.
    Dropped,
}

impl Waits {
    /// The longest wait of any packet. Every delay bound is held against this.
    pub fn longest(self) -> u64 {
        self.without_dropped().max(self.dropped)
    }

    /// What became of the packet that waited longest. In a tie, the earlier variant wins.
    pub fn longest_end(self) -> WaitEnd {
        match self.longest() {
            longest if longest == self.delivered => WaitEnd::Delivered,
            longest if longest == self.queued => WaitEnd::Queued,
            _ => WaitEnd::Dropped,
        }
    }

    /// The documented field `max_wait`, which leaves out dropped packets. Judge nothing by it.
    pub fn without_dropped(self) -> u64 {
        self.delivered.max(self.queued)
    }
}

/// The delays of the delivered packets.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[allow(missing_docs)]
pub struct Delays {
    pub max: u64,
    pub mean: f64,
    pub p50: u64,
    pub p99: u64,
}

/// Energy, at one unit for each station that is on in a round.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[allow(missing_docs)]
pub struct Energy {
    pub total: u64,
    pub max_on: u64,
    pub transmitting: u64,
    pub listening: u64,
    pub per_station: Vec<u64>,
}

/// Works out the metrics from the rounds' records.
#[derive(Default)]
pub struct Meter {
    metrics: Metrics,
    max_delay: u64,
    delay_sum: u128,
    short_delays: Vec<u64>,
    long_delays: Option<Histogram<u64>>,
    frames: Option<Box<FrameCounter>>,
    load: Option<LoadMeter>,
}

impl Meter {
    /// A meter that has seen no round.
    pub fn new(rules: &Rules) -> Meter {
        let mut meter = Meter::default();
        meter.metrics.energy.per_station = vec![0; rules.stations as usize];
        meter.frames = FrameCounter::new(rules).map(Box::new);
        meter.load = rules.measures_load().then(LoadMeter::default);
        meter
    }

    /// Counts a round.
    pub fn add(&mut self, record: &RoundRecord) {
        for station in &record.on {
            self.metrics.energy.per_station[station.index()] += 1;
        }
        self.add_without_energy(record);
    }

    /// Counts a round, for a caller that keeps each station's energy itself and
    /// [sets](Meter::set_energy) it at the end.
    #[inline(always)]
    pub(crate) fn add_without_energy(&mut self, record: &RoundRecord) {
        let metrics = &mut self.metrics;
        metrics.energy.max_on = metrics.energy.max_on.max(record.on.len() as u64);
        metrics.energy.transmitting += record.transmit.len() as u64;
        match record.outcome {
            Outcome::Collision => metrics.collisions += 1,
            Outcome::Jammed => metrics.jammed += 1,
            _ => {}
        }
        metrics.missed += u64::from(record.receiver_missed);
        metrics.max_control_bits = metrics.max_control_bits.max(control_bits(&record.control));
        metrics.injected += record.inject.len() as u64;
        metrics.max_queue = metrics.max_queue.max(record.queued);
        if let Some(packet) = &record.delivered {
            metrics.delivered += 1;
            metrics.max_hops = metrics.max_hops.max(packet.hops);
            self.add_delay(record.round - packet.injected);
        }
        if !record.drop.is_empty() {
            self.add_drops(record);
        }
        if let Some(frames) = &mut self.frames {
            frames.add(record);
        }
        if let Some(load) = self.load.as_mut().filter(|_| !record.inject.is_empty()) {
            load.add(record.round, record.inject.len() as u64);
        }
    }

    #[inline(never)]
    fn add_drops(&mut self, record: &RoundRecord) {
        let Metrics { dropped, oldest_dropped, max_hops, .. } = &mut self.metrics;
        for (packet, cause) in record.drops() {
            *max_hops = packet.hops.max(*max_hops);
            *oldest_dropped = (record.round - packet.injected).max(*oldest_dropped);
            match cause {
                DropCause::QueueFull => dropped.queue_full += 1,
                DropCause::GivenUp => dropped.given_up += 1,
                DropCause::Rebooted => dropped.rebooted += 1,
            }
        }
    }

    /// Sets each station's energy, and notes that `max_on` stations were on in some round.
    pub(crate) fn set_energy(&mut self, per_station: Vec<u64>, max_on: u64) {
        let energy = &mut self.metrics.energy;
        energy.per_station = per_station;
        energy.max_on = energy.max_on.max(max_on);
    }

    #[inline(always)]
    fn add_delay(&mut self, delay: u64) {
        self.max_delay = self.max_delay.max(delay);
        self.delay_sum += u128::from(delay);
        if delay < SHORT_DELAYS {
            if delay as usize >= self.short_delays.len() {
                self.short_delays.resize(delay as usize + 1, 0);
            }
            self.short_delays[delay as usize] += 1;
        } else {
            let histogram = || Histogram::new(5).expect("five digits are allowed");
            let recorded = self.long_delays.get_or_insert_with(histogram).record(delay);
            recorded.expect("the histogram grows to fit any number of rounds");
        }
    }

    /// The least delay that `percent` of the delivered packets do not exceed.
    fn percentile(&self, percent: u64) -> u64 {
        self.delay_of_rank((self.metrics.delivered * percent).div_ceil(100))
    }

    /// The least delay that `rank` of the delivered packets do not exceed.
    fn delay_of_rank(&self, rank: u64) -> u64 {
        let short = (0..).zip(self.short_delays.iter().copied());
        let long = self.long_delays.iter().flat_map(Histogram::iter_recorded);
        let mut counts =
            short.chain(long.map(|bin| (bin.value_iterated_to(), bin.count_at_value())));
        let mut seen = 0;
        let found = counts.find(|(_, count)| {
            seen += count;
            seen >= rank
        });
        found.map_or(self.max_delay, |(delay, _)| delay.min(self.max_delay))
    }

    /// The metrics of a run that ended before round `end`, with these packets undelivered.
    pub fn finish(self, end: Round, waiting: impl Iterator<Item = PacketRecord>) -> Metrics {
        let delay = (self.metrics.delivered > 0).then(|| Delays {
            max: self.max_delay,
            mean: self.delay_sum as f64 / self.metrics.delivered as f64,
            p50: self.percentile(50),
            p99: self.percentile(99),
        });
        let rank = (self.metrics.injected * 99).div_ceil(100);
        let p99_of_injected =
            (1..=self.metrics.delivered).contains(&rank).then(|| self.delay_of_rank(rank));
        let airtime = self.frames.map_or(Vec::new(), |frames| frames.stations);
        let mut metrics =
            Metrics { rounds_completed: end.0, delay, airtime, p99_of_injected, ..self.metrics };
        metrics.measured = self.load.map(|meter| meter.load(end.0));
        for packet in waiting {
            metrics.queued += 1;
            metrics.oldest_waiting = metrics.oldest_waiting.max(end - packet.injected);
            metrics.max_hops = metrics.max_hops.max(packet.hops);
        }
        metrics.energy.total = metrics.energy.per_station.iter().sum();
        metrics.energy.listening = metrics.energy.total - metrics.energy.transmitting;
        metrics
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn delays_of(delays: impl IntoIterator<Item = u64>) -> Delays {
        let mut meter = Meter::default();
        for delay in delays {
            meter.metrics.delivered += 1;
            meter.add_delay(delay);
        }
        meter.finish(Round(0), std::iter::empty()).delay.unwrap()
    }

    #[test]
    fn percentiles_are_nearest_rank() {
        assert_eq!(delays_of(1..=200), Delays { max: 200, mean: 100.5, p50: 100, p99: 198 });
        assert_eq!(delays_of([7]), Delays { max: 7, mean: 7.0, p50: 7, p99: 7 });
    }

    #[test]
    fn a_packet_that_was_not_delivered_is_later_than_all() {
        for (injected, p99) in [(200, Some(198)), (202, Some(200)), (203, None)] {
            let mut meter = Meter::default();
            meter.metrics.injected = injected;
            meter.metrics.delivered = 200;
            for delay in 1..=200 {
                meter.add_delay(delay);
            }
            assert_eq!(meter.finish(Round(0), std::iter::empty()).p99_of_injected, p99);
        }
    }

    #[test]
    fn long_delays_are_right_to_five_digits() {
        let delays = delays_of([5, 123_456_789, 999_999_999_999]);
        assert!((123_456_789..123_456_789 + 1235).contains(&delays.p50), "{delays:?}");
        assert_eq!((delays.p99, delays.max), (999_999_999_999, 999_999_999_999));
    }
}
