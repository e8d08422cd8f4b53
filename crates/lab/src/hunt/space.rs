//! The cases that a claim speaks of, and the runs that try them.

use std::cmp::Ordering;
use std::ops::Range;

use channel_claims::{Cap, Claim, ClaimError, Quantity, Rates};
use channel_model::{Fraction, Load, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS};
use channel_scenario::Role;
use channel_traffic::Pattern;

use super::{Scope, TrafficChoice};
use crate::error::{Error, Result};
use crate::experiment::{Axis, Runner, Trial};
use crate::stability::{cycle, rounds_for, rounds_for_losses};

/// The bursts that are always tried, unless the user pins one.
const BURSTS: [u64; 2] = [1, 10];
/// The (n, k) that are tried too, where the algorithm takes any cap and the user has set none.
const OTHER_CAPS: [(u64, u64); 2] = [(6, 4), (8, 5)];
/// A size that the user has not asked for is left out if the algorithm's cycle is longer there.
const LONGEST_CYCLE: u64 = 5000;
/// A claim that speaks of this large a burst of jams is taken to set no limit on that.
const HIGHEST_JAM_LIMIT: u64 = 1000;
/// The limit on a burst of jams is found to one part in at most so many.
const FINEST_JAM_STEPS: u64 = 1_000_000;
const BILLION: u64 = 1_000_000_000;

/// A number of stations, with a cap unless the scope's own is meant.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct System {
    pub(super) stations: u64,
    cap: Option<u64>,
}

/// How near a rate is to the claim's limit: 1/2, 9/10, 99/100, 999/1000 and so on. Where the claim
/// includes its limit, the third level is the limit itself, and the last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Level(pub(super) u32);

impl Level {
    pub(super) const HALF: Level = Level(0);
    pub(super) const NINE_TENTHS: Level = Level(1);
    const TOP: Level = Level(2);

    fn share_of(self, rates: Rates) -> Option<Fraction> {
        let is_included = rates.contains(rates.limit());
        match self {
            Level::HALF => Some(Fraction::new(1u8, 2u8)),
            Level::TOP if is_included => Some(Fraction::ONE),
            _ if is_included && self > Level::TOP => None,
            Level(nines) => Some(Fraction::new(10u64.pow(nines) - 1, 10u64.pow(nines))),
        }
    }
}

/// All that tells one run of a hunt from another, but for its length.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Case {
    pub(super) system: System,
    pub(super) level: Level,
    pub(super) burst: Fraction,
    /// The jammer's burst, if there is a jammer.
    pub(super) jam_burst: Fraction,
    pub(super) traffic: TrafficChoice,
    /// What is added to the scope's seed.
    pub(super) seed_offset: u64,
}

impl Case {
    pub(super) fn compare(self, other: Case, axis: Axis) -> Ordering {
        match axis {
            Axis::Stations => self.system.stations.cmp(&other.system.stations),
            Axis::Burst => self.burst.cmp(&other.burst),
            Axis::Rate => self.level.cmp(&other.level),
            Axis::JamBurst => self.jam_burst.cmp(&other.jam_burst),
        }
    }

    /// The jammer's burst if that is `axis`, and otherwise the burst of packets.
    pub(super) fn burst_along(self, axis: Axis) -> Fraction {
        if axis == Axis::JamBurst { self.jam_burst } else { self.burst }
    }

    /// This case with another [burst along](Case::burst_along) `axis`.
    pub(super) fn with_burst(self, axis: Axis, burst: Fraction) -> Case {
        if axis == Axis::JamBurst {
            Case { jam_burst: burst, ..self }
        } else {
            Case { burst, ..self }
        }
    }
}

/// The cases of one claim within a scope.
#[derive(Clone, Copy)]
pub(super) struct Space<'a> {
    pub(super) scope: &'a Scope,
    pub(super) claim: &'a Claim,
    pub(super) budget: u64,
}

/// What a run takes of the budget: its rounds, and as many as starting its stations is worth.
pub(super) fn cost(trial: &Trial) -> u64 {
    let start = if trial.runner == Runner::Sim { 50 } else { 200 };
    trial.scenario.horizon() + start * trial.scenario.stations
}

pub(super) fn total_cost(runs: &[(Case, Trial)]) -> u64 {
    runs.iter().map(|(_, trial)| cost(trial)).sum()
}

/// The last number in `range` that `is_within` a limit, by bisection. The first is taken to be.
fn last_within<E>(range: Range<u64>, is_within: impl Fn(u64) -> Result<bool, E>) -> Result<u64, E> {
    let Range { start: mut inside, end: mut outside } = range;
    while outside - inside > 1 {
        let middle = inside.midpoint(outside);
        *(if is_within(middle)? { &mut inside } else { &mut outside }) = middle;
    }
    Ok(inside)
}

fn claim_error(why: ClaimError) -> Error {
    Error::input("--claim", why)
}

impl Space<'_> {
    /// The systems that the survey tries, from the smallest.
    pub(super) fn systems(self) -> Result<Vec<System>> {
        let plain = |stations| System { stations, cap: None };
        if let Some(sizes) = &self.scope.sizes {
            return Ok(sizes.iter().copied().map(plain).collect());
        }
        let trial = |system: &System| self.scope.trial(system.stations, system.cap).ok();
        let settings = &self.scope.settings;
        let info = settings.algorithm.get().and_then(|name| settings.registry.info(&name));
        let has_any_cap = !settings.cap.is_set() && info.is_some_and(|info| info.cap == Cap::Free);
        let other_caps = OTHER_CAPS.iter().filter(|_| has_any_cap);

        let mut systems = Vec::from_iter(Scope::USUAL_SIZES.map(plain));
        systems.push(plain(settings.stations.get().unwrap_or(8)));
        systems.extend(other_caps.map(|&(stations, cap)| System { stations, cap: Some(cap) }));
        systems.retain(|system| {
            let is_asked_for = settings.stations.get() == Some(system.stations);
            trial(system)
                .is_some_and(|trial| is_asked_for || cycle(&trial.scenario) <= LONGEST_CYCLE)
        });
        let is_claimed =
            |trial: Trial| matches!(self.claim.rates_at(trial.scenario.symbols()), Ok(Some(_)));
        let mut all = (MIN_STATIONS..=MAX_STATIONS).map(plain);
        systems.extend(all.find(|system| trial(system).is_some_and(is_claimed)));
        systems.sort();
        systems.dedup();
        Ok(systems)
    }

    /// Whether the burst of packets or of jams that `axis` is may vary. The jammer is part of the
    /// channel, so its burst varies only for a claim that speaks of it.
    pub(super) fn varies_burst(self, axis: Axis) -> bool {
        let Scope { settings, pins_burst, pins_jam_burst, .. } = self.scope;
        if axis == Axis::JamBurst {
            !pins_jam_burst && settings.jam_rate.is_set() && self.claim.mentions_jam_burst()
        } else {
            !pins_burst
        }
    }

    /// The scope's own burst, and then the others that are tried.
    fn bursts(self) -> Vec<Fraction> {
        let own = self.scope.settings.burst.get().unwrap_or(Fraction::ONE);
        let others = BURSTS.map(Fraction::from).into_iter();
        let others = others.filter(|burst| *burst != own && self.varies_burst(Axis::Burst));
        [own].into_iter().chain(others).collect()
    }

    /// The bursts of jams that the survey tries: the scope's own, and if that may vary a large one. A
    /// claim that limits b is weakest at that limit, so the large one is the limit. If the claim is
    /// only about even larger bursts, it is the least of those.
    fn jam_bursts(self, system: System) -> Result<Vec<Fraction>> {
        let own = self.scope.settings.jam_burst.get().unwrap_or(Fraction::ONE);
        if !self.varies_burst(Axis::JamBurst) {
            return Ok(vec![own]);
        }
        // The most jams in a row rise at each multiple of 1-λ, so those must be among the steps.
        let jam_rate = self.scope.settings.jam_rate.get().unwrap_or(Fraction::ONE);
        let one = (10 * jam_rate.denominator()).min(FINEST_JAM_STEPS.into()) as u64;
        let applies = |steps| {
            Ok::<_, Error>(self.surveyed_case(system, Fraction::new(steps, one))?.is_some())
        };
        let usual = BURSTS[1] * one;
        let highest = HIGHEST_JAM_LIMIT * one;
        let steps = if !applies(highest)? {
            last_within(one..highest, applies)?
        } else if applies(usual)? {
            usual
        } else {
            last_within(usual..highest, |steps| applies(steps).map(|does| !does))? + 1
        };
        let large = Fraction::new(steps, one);
        Ok([own].into_iter().chain(Some(large).filter(|large| *large != own)).collect())
    }

    /// All traffic on `system`, under each kind of jammer with each of its bursts.
    pub(super) fn survey(self, system: System) -> Result<Vec<Case>> {
        let mut cases = Vec::new();
        for jam_burst in self.jam_bursts(system)? {
            let Some(case) = self.surveyed_case(system, jam_burst)? else { continue };
            let all = TrafficChoice::all(system.stations, &self.scope.jammers());
            cases.extend(all.into_iter().map(|traffic| Case { traffic, ..case }));
        }
        Ok(cases)
    }

    /// A case at the first burst and the highest rate that the claim speaks of. For a bound that rate
    /// is moderate, as short runs could not tell the traffic apart at a higher.
    fn surveyed_case(self, system: System, jam_burst: Fraction) -> Result<Option<Case>> {
        let traffic = TrafficChoice::WITHOUT_CHANCE;
        for level in [Level::TOP, Level::NINE_TENTHS, Level::HALF] {
            for burst in self.bursts() {
                let case = Case { system, level, burst, jam_burst, traffic, seed_offset: 0 };
                let is_suitable = self.claim.quantity().is_none() || self.is_moderate(case);
                if self.first_run(case)?.is_some() && is_suitable {
                    return Ok(Some(case));
                }
            }
        }
        Ok(None)
    }

    /// A run of the default traffic on the system and the channel of `case`.
    fn sized(self, case: Case) -> Result<Trial> {
        let trial = self.scope.trial(case.system.stations, case.system.cap)?;
        if !self.varies_burst(Axis::JamBurst) {
            return Ok(trial);
        }
        Ok(trial.with(|settings| settings.jam_burst.set(case.jam_burst))?)
    }

    /// Whether the rate is at most 9/10 of the limit, or is a limit that the claim includes.
    pub(super) fn is_moderate(self, case: Case) -> bool {
        case.level <= Level::NINE_TENTHS || self.share(case) == Some(Fraction::ONE)
    }

    /// `case` at each of the usual rates and bursts, and with each of `seeds`.
    pub(super) fn variations(self, case: Case, seeds: u64) -> Vec<Case> {
        let mut cases = Vec::new();
        for level in [Level::HALF, Level::NINE_TENTHS, Level::TOP] {
            for burst in self.bursts() {
                cases.extend((0..seeds).map(|seed_offset| Case {
                    level,
                    burst,
                    seed_offset,
                    ..case
                }));
            }
        }
        cases
    }

    /// The share of the claim's limit that the rate of `case` is.
    pub(super) fn share(self, case: Case) -> Option<Fraction> {
        let trial = self.sized(case).ok()?;
        case.level.share_of(self.rates(&trial, case.burst).ok()??)
    }

    /// The rates that the claim speaks of on the system of `trial`, with `burst`.
    fn rates(self, trial: &Trial, burst: Fraction) -> Result<Option<Rates>, ClaimError> {
        let symbols = trial.scenario.symbols();
        let Some(rates) = self.claim.rates_at(symbols)? else { return Ok(None) };
        let applies = |rate| self.claim.applies_at(symbols.under(Load { rate, burst }));
        if applies(rates.limit() * Level::TOP.share_of(rates).expect("every claim has it"))? {
            return Ok(Some(rates));
        }
        // A condition of another shape than "rho < ..." sets the limit, so it is found by bisection.
        let rate = |billionths: u64| Fraction::new(billionths, BILLION);
        let inside = last_within(0..BILLION, |billionths| applies(rate(billionths)))?;
        Ok((inside > 0).then(|| Rates::Below(rate(inside + 1))))
    }

    /// The first run of `case`, unless the claim does not speak of it.
    pub(super) fn first_run(self, case: Case) -> Result<Option<Trial>> {
        let stations = case.system.stations;
        let sized = self.sized(case)?;
        let rates = self.rates(&sized, case.burst).map_err(claim_error)?;
        let Some(rate) = rates.and_then(|rates| Some(rates.limit() * case.level.share_of(rates)?))
        else {
            return Ok(None);
        };
        let symbols = sized.scenario.symbols().under(Load { rate, burst: case.burst });
        if !self.claim.applies_at(symbols).map_err(claim_error)? {
            return Ok(None);
        }
        let trial = sized.with(|settings| {
            // A claim is about every adversary. Pauses or Poisson arrivals would offer less than ρ.
            settings.unset(|key| key.role() == Role::Pacing);
            case.traffic.apply(settings, stations);
            settings.rate.set(rate);
            settings.burst.set(case.burst);
            if case.seed_offset > 0 {
                settings.seed.set(sized.scenario.seed.wrapping_add(case.seed_offset));
            }
            // The default length may be more than the algorithm has the memory for.
            settings.rounds.set(1u64);
        })?;
        let packets = 128 + 4 * case.burst.to_f64() as u64;
        // feed-sender builds a backlog for n² rounds before it does any harm.
        let lead_in = if case.traffic.pattern == Pattern::FeedSender { stations.pow(2) } else { 0 };
        let cycles = cycle(&trial.scenario).max(lead_in).saturating_mul(16);
        let jams = 16 * case.jam_burst.to_f64() as u64;
        let usual = cycles.max(rounds_for(packets, &trial.scenario)).max(jams).max(1000);
        let rounds = usual.max(self.rounds_to_exceed(&trial).min(usual.saturating_mul(4)));
        let rounds = self.scope.horizon.map_or(rounds.min(MAX_ROUNDS), |horizon| horizon.first);
        Ok(Some(trial.with_rounds(rounds)?))
    }

    /// The first runs of those of `cases` that the claim speaks of.
    pub(super) fn first_runs(
        self,
        cases: impl IntoIterator<Item = Case>,
    ) -> Result<Vec<(Case, Trial)>> {
        let mut runs = Vec::new();
        for case in cases {
            runs.extend(self.first_run(case)?.map(|trial| (case, trial)));
        }
        Ok(runs)
    }

    /// A length in which a packet could wait well past the claim's bound on the delay, if it has one.
    fn rounds_to_exceed(self, trial: &Trial) -> u64 {
        let bound = self.claim.bound_at(trial.scenario.symbols()).ok().flatten();
        bound
            .filter(|bound| bound.what == Quantity::Delay)
            .map_or(0, |bound| bound.most.saturating_mul(2))
    }

    /// The most rounds that any run may have.
    pub(super) fn longest(self) -> u64 {
        self.scope.horizon.map_or(self.budget / 4, |horizon| horizon.longest)
    }

    /// `trial` at a length that shows what is rare or slow: the bound's own wait, many losses, or a
    /// slight overload.
    pub(super) fn long_run(self, trial: &Trial) -> Result<Trial> {
        let spare = trial.scenario.horizon().saturating_mul(16).min(self.budget / 64);
        let needed = self.rounds_to_exceed(trial).max(rounds_for_losses(&trial.scenario));
        let most = self.scope.horizon.map_or(MAX_ROUNDS, |horizon| horizon.longest);
        Ok(trial.with_rounds(needed.max(spare).max(trial.scenario.horizon()).min(most))?)
    }

    /// The run of `case` for a search with `budget`, unless that pays for too few runs of its length.
    /// The search chooses the jams, unless the user has named a jammer.
    pub(super) fn search_run(self, case: Case, budget: u64) -> Result<Option<Trial>> {
        let trial = self.first_run(case)?.filter(|trial| cost(trial) <= budget / 32);
        let open =
            |trial: Trial| trial.with(|settings| settings.jam = self.scope.settings.jam.clone());
        Ok(trial.map(open).transpose()?)
    }
}
