//! Finds a (ρ, β) for traffic that can be seen only once.

use channel_model::{Fraction, Load, Round};

use crate::bucket::BurstMeter;

/// Measures the burst at every rate from 0.0001 to 1 that has two significant digits, because the
/// traffic's mean rate is known only at the end.
#[derive(Debug)]
pub(crate) struct LoadMeter {
    /// A meter for each rate, by rising rate.
    meters: Vec<(Fraction, BurstMeter)>,
    packets: u64,
}

impl Default for LoadMeter {
    fn default() -> LoadMeter {
        let decade = |unit: u32| (10..100u8).map(move |digits| Fraction::new(digits, unit));
        let rates = [100_000, 10_000, 1000, 100].into_iter().flat_map(decade);
        let meters = rates.chain([Fraction::ONE]).map(|rate| (rate, BurstMeter::new(rate)));
        LoadMeter { meters: meters.collect(), packets: 0 }
    }
}

impl LoadMeter {
    /// Counts a round's packets. Rounds must not decrease.
    pub(crate) fn add(&mut self, round: Round, packets: u64) {
        self.packets += packets;
        for (_, meter) in &mut self.meters {
            meter.add_many(round, packets);
        }
    }

    /// The mean rate over `rounds`, rounded up and at most 1, with the least burst that fits it.
    pub(crate) fn load(&self, rounds: u64) -> Load {
        let mean = Fraction::new(self.packets, rounds.max(1)).min(Fraction::ONE);
        let (rate, meter) = &self.meters[self.meters.partition_point(|(rate, _)| *rate < mean)];
        Load { rate: *rate, burst: meter.burst() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn measured(packets: &[(u64, u64)], rounds: u64) -> String {
        let mut meter = LoadMeter::default();
        for &(round, count) in packets {
            meter.add(Round(round), count);
        }
        let Load { rate, burst } = meter.load(rounds);
        format!("{} {}", rate.to_f64(), burst.to_f64())
    }

    #[test]
    fn the_rate_is_the_mean_rounded_up_and_the_burst_is_the_least_for_it() {
        // 5 packets in the 10 rounds from 20 to 29 are 0.17 more than the 4.83 of the burst.
        assert_eq!(measured(&[(20, 3), (29, 2)], 300), "0.017 4.83");
        assert_eq!(measured(&[(0, 1), (2, 1)], 4), "0.5 1");
        assert_eq!(measured(&[(0, 4), (1, 4)], 2), "1 6");
        assert_eq!(measured(&[], 0), "0.0001 1");
    }
}
