//! The runs that are made for the user's claims, near the edge of what each speaks of.

use channel_claims::{Claim, ClaimError, Quantity};
use channel_model::{Fraction, Load};
use channel_scenario::Key;

use super::harness::{Harness, Stop};
use crate::error::Error;

/// The burst with which a bound is also tried, unless the user has given one.
const LARGE_BURST: u64 = 10;
/// A run for a bound has at least this many packets, if the horizon allows.
const PACKETS: f64 = 64.0;

impl Harness {
    /// Tries each claim under all patterns, unless a run has refuted it already.
    pub(super) fn try_claims(&mut self) -> Result<(), Stop> {
        let mut tried = Vec::new();
        for index in 0..self.scoreboard.0.len() {
            let claim = self.scoreboard.0[index].claim.clone();
            let loads = self.loads_for(&claim).map_err(|why| Error::input("--claim", why));
            for (load, rounds) in loads.map_err(Stop::Impossible)? {
                let mut trial = self.at_rate(&self.base, load.rate)?.with_rounds(rounds)?;
                if load.burst != trial.scenario.load.burst {
                    trial = trial.with(|settings| settings.burst.set(load.burst))?;
                }
                for trial in trial.under_each_pattern()? {
                    let is_stability = claim.quantity().is_none();
                    let run = (trial.command(), is_stability);
                    if self.scoreboard.0[index].tally.fails() || tried.contains(&run) {
                        continue;
                    }
                    tried.push(run);
                    if is_stability {
                        self.decide(&trial)?;
                    } else {
                        self.run(&trial, &mut ())?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The (ρ, β) to try `claim` at, each with the length of its runs: a high rate of those that the
    /// claim speaks of, and for a bound also half its limit with a large burst.
    fn loads_for(&self, claim: &Claim) -> Result<Vec<(Load, u64)>, ClaimError> {
        let symbols = self.base.scenario.symbols();
        let Some(rates) = claim.rates_at(symbols)? else { return Ok(Vec::new()) };
        let mut wanted = vec![(rates.high_rate(), self.base.scenario.load.burst)];
        if claim.quantity().is_some() && !self.base.settings.has(Key::Burst) {
            wanted.push((rates.limit() * Fraction::new(1u8, 2u8), LARGE_BURST.into()));
        }
        let mut loads = Vec::new();
        for (rate, burst) in wanted {
            // A condition of another shape than "rho < ..." may rule that rate out.
            for rate in [rate].into_iter().chain(self.ladder()) {
                let load = Load { rate, burst };
                if claim.applies_at(symbols.under(load))? {
                    loads.push((load, self.length_for(claim, load)?));
                    break;
                }
            }
        }
        Ok(loads)
    }

    /// A length in which a packet can wait well past a bound on the delay.
    fn length_for(&self, claim: &Claim, load: Load) -> Result<u64, ClaimError> {
        let Some(bound) = claim.bound_at(self.base.scenario.symbols().under(load))? else {
            return Ok(self.horizon.first);
        };
        let for_waits =
            if bound.what == Quantity::Delay { bound.most.saturating_mul(4) } else { 0 };
        let for_packets = (PACKETS / load.rate.to_f64()) as u64;
        Ok(for_waits.max(for_packets).clamp(self.horizon.first, self.horizon.longest))
    }
}
