//! The leaky bucket (section 2, "Dynamic packet generation"), in exact arithmetic.

use channel_model::{Fraction, Load, Round};

/// Allows at most ρt + β packets in any t consecutive rounds.
///
/// The bucket starts with β tokens, each round sets `tokens = min(tokens, β) + ρ`, and a packet costs one.
#[derive(Clone, Debug)]
pub struct Bucket {
    /// One token, in the units of the other fields.
    token: u128,
    rate: u128,
    burst: u128,
    tokens: u128,
    /// The first round that has not yet added its tokens.
    fresh: Round,
}

impl Bucket {
    /// A full bucket, before round 0. The rate must be above 0, and the burst at least 1.
    pub fn new(load: Load) -> Bucket {
        let token = load.rate.denominator() * load.burst.denominator();
        let rate = load.rate.numerator() * load.burst.denominator();
        let burst = load.burst.numerator() * load.rate.denominator();
        Bucket { token, rate, burst, tokens: burst, fresh: Round(0) }
    }

    /// Adds the tokens of the rounds up to `round`, unless they were added already.
    #[inline]
    pub fn advance(&mut self, round: Round) {
        if let Some(rounds) = round.0.checked_sub(self.fresh.0) {
            let saved = self.tokens + self.rate * u128::from(rounds);
            self.tokens = saved.min(self.burst) + self.rate;
            self.fresh = Round(round.0 + 1);
        }
    }

    /// Leaves the bucket with no tokens before `round`.
    pub fn empty(&mut self, round: Round) {
        self.tokens = 0;
        self.fresh = round;
    }

    /// Pays for one packet, if the tokens allow.
    #[inline]
    pub fn take(&mut self) -> bool {
        let allowed = self.tokens >= self.token;
        if allowed {
            self.tokens -= self.token;
        }
        allowed
    }

    /// Whether the bucket was full before the round that it last advanced to, and has paid nothing since.
    pub fn is_full(&self) -> bool {
        self.tokens == self.burst + self.rate
    }

    /// How many packets the bucket can pay for.
    pub fn tokens(&self) -> u64 {
        (self.tokens / self.token) as u64
    }

    /// The tokens with their fraction, in a unit that depends only on the load.
    pub fn level(&self) -> u128 {
        self.tokens
    }

    /// The next round that will allow a packet.
    #[inline]
    pub fn next_allowed(&self) -> Round {
        match self.token.checked_sub(self.tokens + self.rate + 1) {
            None => self.fresh,
            // A high rate needs no division.
            Some(short) if short < self.rate => Round(self.fresh.0 + 1),
            Some(short) => self.fresh + u64::try_from(short / self.rate + 1).unwrap_or(u64::MAX),
        }
    }
}

/// Finds the least β with which given traffic fits a rate.
#[derive(Debug)]
pub struct BurstMeter {
    rate: Fraction,
    /// The most by which an interval ending in `last` exceeds ρt, times the rate's denominator.
    /// The last round's own ρ is not yet taken off.
    excess: u128,
    peak: u128,
    last: Round,
}

impl BurstMeter {
    /// A meter that has seen no packet.
    pub fn new(rate: Fraction) -> BurstMeter {
        BurstMeter { rate, excess: 0, peak: 0, last: Round(0) }
    }

    /// Counts a packet. Rounds must not decrease.
    pub fn add(&mut self, round: Round) {
        self.add_many(round, 1);
    }

    /// Counts several packets of one round.
    pub fn add_many(&mut self, round: Round, packets: u64) {
        let added = self.rate.denominator() * u128::from(packets);
        let drained = self.rate.numerator() * u128::from(round - self.last);
        self.excess = self.excess.saturating_sub(drained) + added;
        self.peak = self.peak.max(self.excess);
        self.last = round;
    }

    /// The least burst that fits so far, and at least 1.
    pub fn burst(&self) -> Fraction {
        let peak = self.peak.saturating_sub(self.rate.numerator());
        Fraction::new(peak, self.rate.denominator()).max(Fraction::ONE)
    }
}
