//! The leaky bucket (section 2, "Dynamic packet generation"), in exact arithmetic.

use channel_model::{Fraction, Load, Round};
use num_traits::PrimInt;

/// Allows at most ρt + β packets in any t consecutive rounds.
///
/// The bucket starts with β tokens, each round sets `tokens = min(tokens, β) + ρ`, and a packet costs one.
#[derive(Clone, Debug)]
pub struct Bucket(Width);

/// Nearly all loads fit in 64 bits, which are twice as fast.
#[derive(Clone, Debug)]
enum Width {
    Narrow(Tokens<u64>),
    Wide(Box<Tokens<u128>>),
}

#[derive(Clone, Debug)]
struct Tokens<N> {
    /// One token, in the units of the other fields.
    token: N,
    rate: N,
    burst: N,
    tokens: N,
    /// The first round that has not yet added its tokens.
    fresh: Round,
}

impl Bucket {
    /// A full bucket, before round 0. The rate must be above 0, and the burst at least 1.
    pub fn new(Load { rate, burst }: Load) -> Bucket {
        let token = rate.denominator() * burst.denominator();
        let (rate, burst) =
            (rate.numerator() * burst.denominator(), burst.numerator() * rate.denominator());
        let fresh = Round(0);
        // Within these limits the tokens of 2^53 rounds can be added without an overflow.
        if rate < 1 << 10 && burst < 1 << 62 {
            let [token, rate, burst] = [token, rate, burst].map(|number| number as u64);
            return Bucket(Width::Narrow(Tokens { token, rate, burst, tokens: burst, fresh }));
        }
        Bucket(Width::Wide(Box::new(Tokens { token, rate, burst, tokens: burst, fresh })))
    }

    /// Adds the tokens of the rounds up to `round`, unless they were added already.
    #[inline]
    pub fn advance(&mut self, round: Round) {
        match &mut self.0 {
            Width::Narrow(tokens) => tokens.advance(round),
            Width::Wide(tokens) => tokens.advance(round),
        }
    }

    /// Leaves the bucket with no tokens before `round`.
    pub fn empty(&mut self, round: Round) {
        match &mut self.0 {
            Width::Narrow(tokens) => tokens.empty(round),
            Width::Wide(tokens) => tokens.empty(round),
        }
    }

    /// Pays for one packet, if the tokens allow.
    #[inline]
    pub fn take(&mut self) -> bool {
        match &mut self.0 {
            Width::Narrow(tokens) => tokens.take(),
            Width::Wide(tokens) => tokens.take(),
        }
    }

    /// How many packets the bucket can pay for.
    pub fn tokens(&self) -> u64 {
        match &self.0 {
            Width::Narrow(narrow) => narrow.tokens / narrow.token,
            Width::Wide(wide) => (wide.tokens / wide.token) as u64,
        }
    }

    /// The next round that will allow a packet.
    #[inline]
    pub fn next_allowed(&self) -> Round {
        match &self.0 {
            Width::Narrow(tokens) => tokens.next_allowed(),
            Width::Wide(tokens) => tokens.next_allowed(),
        }
    }
}

impl<N: PrimInt + From<u64>> Tokens<N> {
    #[inline]
    fn advance(&mut self, round: Round) {
        if let Some(rounds) = round.0.checked_sub(self.fresh.0) {
            self.tokens = (self.tokens + self.rate * rounds.into()).min(self.burst) + self.rate;
            self.fresh = Round(round.0 + 1);
        }
    }

    fn empty(&mut self, round: Round) {
        self.tokens = N::zero();
        self.fresh = round;
    }

    #[inline]
    fn take(&mut self) -> bool {
        let allowed = self.tokens >= self.token;
        if allowed {
            self.tokens = self.tokens - self.token;
        }
        allowed
    }

    #[inline]
    fn next_allowed(&self) -> Round {
        match self.token.checked_sub(&(self.tokens + self.rate + N::one())) {
            None => self.fresh,
            Some(short) if short < self.rate => Round(self.fresh.0 + 1),
            Some(short) => self.fresh + (short / self.rate + N::one()).to_u64().unwrap_or(u64::MAX),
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
