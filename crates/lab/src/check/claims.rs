//! The runs that are made for the user's claims, near the edge of what each speaks of.

use channel_claims::{Claim, ClaimError, Quantity};
use channel_model::{Fraction, Load};
use channel_traffic::Pattern;

use super::trial::{Bench, Stop, Trial, ladder};
use crate::error::Error;

/// The burst with which a bound is also tried, unless the user has given one.
const LARGE_BURST: u64 = 10;
/// A run for a bound has at least this many packets, if the budget allows.
const PACKETS: f64 = 64.0;

impl Bench {
    /// Tries each claim under all patterns, unless a run has refuted it already.
    pub(super) fn try_claims(&mut self) -> Result<(), Stop> {
        let mut tried = Vec::new();
        for index in 0..self.standings.0.len() {
            let claim = self.standings.0[index].claim.clone();
            let trials = self.trials(&claim).map_err(|why| Error::input("--claim", why));
            for trial in trials.map_err(Stop::Impossible)? {
                let is_stability = claim.quantity().is_none();
                if self.standings.0[index].fails() || tried.contains(&(trial, is_stability)) {
                    continue;
                }
                tried.push((trial, is_stability));
                match is_stability {
                    true => drop(self.settled(trial)?),
                    false => drop(self.run(trial, &mut ())?),
                }
            }
        }
        Ok(())
    }

    /// At a high rate of those that `claim` speaks of, and for a bound also at half that with a burst.
    fn trials(&self, claim: &Claim) -> Result<Vec<Trial>, ClaimError> {
        let Some(rates) = claim.rates(self.size)? else { return Ok(Vec::new()) };
        let large = (claim.quantity().is_some() && self.burst.is_none()).then_some(LARGE_BURST);
        let half = rates.limit() * Fraction::new(1u8, 2u8);
        let mut trials = Vec::new();
        for (rate, burst) in
            [(rates.high_rate(), None)].into_iter().chain(large.map(|it| (half, Some(it))))
        {
            // A condition of another shape than "rho < ..." may rule that rate out.
            for rate in [rate].into_iter().chain(ladder(self.rounds)) {
                let given = burst.map(Fraction::from).or(self.burst);
                let load = Load { rate, burst: given.unwrap_or(Fraction::ONE) };
                if claim.applies(self.size, load)? {
                    let rounds = self.length_for(claim, load)?;
                    trials.extend(Pattern::all().map(|pattern| Trial {
                        pattern,
                        rate,
                        rounds,
                        burst,
                    }));
                    break;
                }
            }
        }
        Ok(trials)
    }

    /// Long enough for a packet to wait well past a bound on the delay.
    fn length_for(&self, claim: &Claim, load: Load) -> Result<u64, ClaimError> {
        let Some(bound) = claim.bound(self.size, load)? else { return Ok(self.rounds) };
        let waits = if bound.what == Quantity::Delay { bound.most.saturating_mul(4) } else { 0 };
        Ok(waits.max((PACKETS / load.rate.to_f64()) as u64).clamp(self.rounds, self.budget))
    }
}
