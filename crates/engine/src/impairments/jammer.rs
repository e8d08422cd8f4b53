//! The (λ, b) jammer, which jams at most λt + b of any t consecutive rounds.

use std::collections::VecDeque;

use channel_model::{Load, Round};
use serde::{Deserialize, Serialize};
use strum::{Display, IntoStaticStr, VariantArray};

use super::Impairments;
use super::chance::GeometricSampler;
use crate::bucket::Bucket;

/// About how many rounds a random jammer tries before it starts afresh.
const TRIES_IN_A_BLOCK: f64 = 1024.0;

/// The most jams that an adversary may have named, of rounds yet to be played.
pub const MAX_BOOKED_JAMS: usize = 1_000_000;

/// Which rounds a jammer spends its allowance on.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    Display,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Jam {
    /// Every round, as early as the allowance permits.
    #[default]
    Greedy,
    /// Each round with probability λ, if the allowance permits.
    Random,
    /// The rounds in which somebody transmits.
    Messages,
    /// The rounds in which somebody transmits control words.
    Control,
    /// The rounds in which somebody transmits, but in bursts: the jammer saves up its whole allowance,
    /// and then spends it all.
    Bursts,
    /// The rounds that an adversary of the user's own chooses, or that a replay lists.
    Adversary,
}

impl Jam {
    /// The jammers that choose their rounds themselves.
    pub const BUILT_IN: [Jam; 5] =
        [Jam::Greedy, Jam::Random, Jam::Messages, Jam::Control, Jam::Bursts];
}

pub(crate) struct Jammer {
    strategy: Jam,
    load: Load,
    bucket: Bucket,
    /// The key of a random jammer's draws.
    key: u64,
    /// Chooses the rounds that a random jammer tries.
    tries: GeometricSampler,
    /// The block of rounds that a random jammer is in.
    block: Option<u64>,
    /// The next round that a random jammer tries in its block.
    next: Option<u64>,
    /// Whether a jammer of the kind [`Jam::Bursts`] is in a burst.
    is_spending: bool,
    /// The rounds that an adversary has paid for, in order.
    booked: VecDeque<Round>,
}

impl Jammer {
    pub(crate) fn new(impairments: &Impairments, key: u64) -> Option<Jammer> {
        let load = impairments.jammer()?;
        Some(Jammer {
            strategy: impairments.jam.unwrap_or_default(),
            load,
            bucket: Bucket::new(load),
            key,
            tries: GeometricSampler::new(load.rate.to_f64(), TRIES_IN_A_BLOCK),
            block: None,
            next: None,
            is_spending: false,
            booked: VecDeque::new(),
        })
    }

    /// Whether `round` is jammed, given what is on the air. Rounds must increase, and any in which
    /// nobody transmits may be left out.
    pub(crate) fn jams(&mut self, round: Round, has_message: bool, has_control: bool) -> bool {
        match self.strategy {
            Jam::Greedy => self.allowance(round.0 + 1) > self.allowance(round.0),
            Jam::Random => self.jams_at_random(round.0),
            Jam::Messages => has_message && self.pays(round),
            Jam::Control => has_control && self.pays(round),
            Jam::Bursts => has_message && self.jams_in_burst(round),
            Jam::Adversary => {
                self.forget_before(round);
                self.booked.front() == Some(&round)
            }
        }
    }

    pub(crate) fn is_adversarys(&self) -> bool {
        self.strategy == Jam::Adversary
    }

    /// The first round after those that are booked which the bucket can pay for.
    pub(crate) fn next_free(&self) -> Round {
        self.bucket.next_allowed()
    }

    /// Pays for a jam in `round`, whether or not anybody will be on. `first` is the next to be played.
    /// An error says why the adversary may not jam that round.
    pub(crate) fn book(&mut self, round: Round, first: Round) -> Result<(), String> {
        self.forget_before(first);
        if round < first {
            return Err("that round has been played".into());
        } else if let Some(&last) = self.booked.back().filter(|&&last| last >= round) {
            return Err(format!("it has named round {last}, and must go in order"));
        } else if self.booked.len() >= MAX_BOOKED_JAMS {
            return Err(format!("at most {MAX_BOOKED_JAMS} jams may lie ahead"));
        } else if !self.pays(round) {
            let Load { rate, burst } = self.load;
            return Err(format!("that exceeds jam_rate {rate} and jam_burst {burst}"));
        }
        self.booked.push_back(round);
        Ok(())
    }

    fn forget_before(&mut self, round: Round) {
        self.booked.drain(..self.booked.partition_point(|&booked| booked < round));
    }

    /// How many of the first `rounds` may be jammed.
    fn allowance(&self, rounds: u64) -> u128 {
        let Load { rate, burst } = self.load;
        let rounds = u128::from(rounds);
        let earned = rounds * rate.numerator() * burst.denominator();
        let all = earned + burst.numerator() * rate.denominator();
        rounds.min(all / (rate.denominator() * burst.denominator()))
    }

    fn pays(&mut self, round: Round) -> bool {
        self.bucket.advance(round);
        self.bucket.take()
    }

    /// A burst begins when the bucket is full, and ends at the first message that it cannot pay for.
    fn jams_in_burst(&mut self, round: Round) -> bool {
        self.bucket.advance(round);
        self.is_spending = (self.is_spending || self.bucket.is_full()) && self.bucket.take();
        self.is_spending
    }

    /// Each block but the first begins with an empty bucket. That is safe whatever came before, so
    /// a block with nobody on need not be drawn.
    fn jams_at_random(&mut self, round: u64) -> bool {
        let block = round / self.tries.block;
        if self.block.replace(block) != Some(block) {
            let first = block * self.tries.block;
            self.next = self.tries.next(self.key, block, first);
            if first > 0 {
                self.bucket.empty(Round(first));
            }
        }
        let mut jams = false;
        while let Some(tried) = self.next.filter(|&tried| tried <= round) {
            jams = self.pays(Round(tried)) && tried == round;
            self.next = self.tries.next(self.key, block, tried + 1);
        }
        jams
    }
}

#[cfg(test)]
mod tests {
    use channel_model::Random;

    use super::*;
    use crate::bucket::BurstMeter;

    fn jammer(jam: Jam, rate: &str, burst: &str) -> Jammer {
        let [jam_rate, jam_burst] = [rate, burst].map(|text| text.parse().ok());
        let impairments = Impairments { jam: Some(jam), jam_rate, jam_burst, ..Default::default() };
        Jammer::new(&impairments, 7).unwrap()
    }

    #[test]
    fn every_strategy_keeps_to_its_bucket_and_uses_it() {
        let mut random = Random::new(1, 0);
        for jam in Jam::BUILT_IN {
            for (rate, burst) in [("0.1", "1"), ("2/7", "3.5"), ("0.9", "40")] {
                let mut jammer = jammer(jam, rate, burst);
                let Load { rate, burst } = jammer.load;
                let mut count = 0.0;
                let mut meter = BurstMeter::new(rate);
                for round in (0..50_000).map(Round) {
                    let [has_message, has_control] = [(); 2].map(|()| random.below(20) > 0);
                    if jammer.jams(round, has_message, has_message && has_control) {
                        assert!(has_message || matches!(jam, Jam::Greedy | Jam::Random));
                        assert!(has_control || jam != Jam::Control);
                        meter.add(round);
                        count += 1.0;
                    }
                }
                let used = count / 50_000.0 / rate.to_f64();
                let least = if matches!(jam, Jam::Random | Jam::Bursts) { 0.5 } else { 0.97 };
                assert!(meter.burst() <= burst && used > least, "{jam} {rate} {burst}: {used}");
            }
        }
    }

    #[test]
    fn a_greedy_jammer_takes_all_that_a_bucket_gives_and_an_adversary_gets_no_more() {
        let [mut greedy, mut paying, mut booked] =
            [Jam::Greedy, Jam::Messages, Jam::Adversary].map(|jam| jammer(jam, "2/7", "3.5"));
        for round in (0..1000).map(Round) {
            let is_free = booked.next_free() <= round;
            assert_eq!(booked.book(round, round).is_ok(), is_free, "{round}");
            let jams =
                [&mut greedy, &mut paying, &mut booked].map(|one| one.jams(round, true, true));
            assert_eq!(jams, [is_free; 3], "{round}");
        }
    }

    #[test]
    fn a_jammer_that_saves_up_always_takes_the_most_rounds_in_a_row() {
        let mut jammer = jammer(Jam::Bursts, "1/4", "3");
        let jammed = (0..36).filter(|&round| jammer.jams(Round(round), true, false));
        assert_eq!(Vec::from_iter(jammed), [0, 1, 2, 3, 16, 17, 18, 19, 32, 33, 34, 35]);
    }

    #[test]
    fn an_adversary_cannot_fill_the_memory_with_jams() {
        let mut jammer = jammer(Jam::Adversary, "1/2", "1");
        let refused = (0..).find(|count| jammer.book(Round(2 * count), Round(0)).is_err());
        assert_eq!(refused, Some(MAX_BOOKED_JAMS as u64));
    }

    #[test]
    fn a_random_jam_is_the_same_whichever_rounds_are_idle() {
        let [mut dense, mut sparse] = [(); 2].map(|()| jammer(Jam::Random, "0.4", "2"));
        let mut jammed = 0;
        for round in (0..60_000).map(Round) {
            let expected = dense.jams(round, false, false);
            if round.0 % 9000 < 700 && round.0 % 3 == 0 {
                assert_eq!(sparse.jams(round, false, false), expected);
                jammed += u32::from(expected);
            }
        }
        assert!(jammed > 100);
    }
}
