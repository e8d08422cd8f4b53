//! When generated packets come.

use channel_engine::Bucket;
use channel_model::{Load, Random, Round};
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

/// How packets arrive within what the bucket allows.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, IntoStaticStr, VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Arrivals {
    /// As many packets as the bucket allows, as early as it allows.
    #[default]
    Greedy,
    /// A Poisson process of rate ρ, less the packets that the bucket does not allow.
    Poisson,
}

/// Traffic for `on` rounds, then none for `off` rounds, and so on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bursts {
    /// The rounds of each period with traffic; at least 1.
    pub on: u64,
    /// The rounds of each pause.
    pub off: u64,
}

impl Bursts {
    /// The first round with traffic, from `round` on.
    fn next_on(self, round: Round) -> Round {
        let into_cycle = round.0 % (self.on + self.off);
        if into_cycle < self.on { round } else { round + (self.on + self.off - into_cycle) }
    }

    /// The round that has `count` rounds with traffic before it.
    fn nth_on(self, count: u64) -> Round {
        Round((count / self.on).saturating_mul(self.on + self.off)) + count % self.on
    }
}

/// A draw from the exponential distribution with mean 1.
#[inline]
pub(crate) fn exponential(random: &mut Random) -> f64 {
    const STEPS: u64 = 1 << 53;
    // The logarithm of `std` may differ in its last bit between platforms.
    -libm::log((random.below(STEPS) + 1) as f64 / STEPS as f64)
}

/// A Poisson process, whose clock runs only in rounds with traffic.
struct Poisson {
    random: Random,
    rate: f64,
    time: f64,
}

impl Poisson {
    fn next(&mut self, bursts: Option<Bursts>) -> Round {
        self.time += exponential(&mut self.random) / self.rate;
        bursts.map_or(Round(self.time as u64), |bursts| bursts.nth_on(self.time as u64))
    }
}

/// Says how many packets each round gets.
pub(crate) struct Pacer {
    bucket: Bucket,
    bursts: Option<Bursts>,
    poisson: Option<Poisson>,
    next: Round,
}

impl Pacer {
    pub(crate) fn new(
        load: Load,
        arrivals: Arrivals,
        bursts: Option<Bursts>,
        random: Random,
    ) -> Pacer {
        let mut poisson = (arrivals == Arrivals::Poisson).then(|| Poisson {
            random,
            rate: load.rate.to_f64(),
            time: 0.0,
        });
        let next = poisson.as_mut().map_or(Round(0), |poisson| poisson.next(bursts));
        Pacer { bucket: Bucket::new(load), bursts, poisson, next }
    }

    pub(crate) fn next_round(&self) -> Round {
        self.next
    }

    /// Returns how many packets the next round gets, and moves on.
    #[inline(always)]
    pub(crate) fn release(&mut self) -> u64 {
        let round = self.next;
        let mut packets = 0;
        self.bucket.advance(round);
        if let Some(poisson) = &mut self.poisson {
            while self.next == round {
                if self.bucket.take() {
                    packets += 1;
                }
                self.next = poisson.next(self.bursts);
            }
        } else {
            while self.bucket.take() {
                packets += 1;
            }
            let allowed = self.bucket.next_allowed();
            self.next = self.bursts.map_or(allowed, |bursts| bursts.next_on(allowed));
        }
        packets
    }
}
