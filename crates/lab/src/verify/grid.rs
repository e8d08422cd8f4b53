//! Which runs to make. The same sizes, shares of the claimed rate, bursts and patterns serve every
//! algorithm.

use channel_claims::{AlgorithmInfo, Cap, Origin, Size, Symbols, built_in_algorithms};
use channel_model::{Fraction, Name, Round};
use channel_scenario::Settings;
use channel_traffic::{Flow, Pattern, Timing};

/// (n, k). Some divide nicely and some do not. The cap counts only where it is free.
const SIZES: [(u64, u64); 4] = [(3, 2), (6, 4), (8, 5), (9, 3)];
/// Algorithms whose cycle is longer than this at some size take too long there.
const LONGEST_CYCLE: u64 = 5000;

const PATTERNS: [Pattern; 6] = {
    use Pattern::*;
    [Uniform, Pair, OneSource, Moving, BehindToken, Sleeper]
};

/// What a run is for.
#[derive(Clone, Copy)]
pub(super) enum Purpose {
    /// To try an algorithm's claims.
    Claims(&'static AlgorithmInfo),
    /// To carry out a proof.
    Proof(&'static Proof),
}

impl Purpose {
    pub(super) fn subject(self) -> &'static str {
        match self {
            Purpose::Claims(info) => info.name,
            Purpose::Proof(proof) => proof.subject,
        }
    }
}

/// A claim that some adversary does harm.
pub(super) struct Proof {
    /// The pattern that it is carried out with, or else the one algorithm that it is about.
    pub(super) subject: &'static str,
    pub(super) claim: &'static str,
    /// Sets the adversary's traffic, in settings that have its rate.
    traffic: fn(&mut Settings, Size),
    pub(super) harm: Harm,
    /// The rate at which it does so to an algorithm of some size, if it claims to.
    rate: fn(&AlgorithmInfo, Size) -> Option<Fraction>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Harm {
    /// The queue grows without limit.
    Instability,
    /// A packet waits for ever.
    Starvation,
}

/// A tenth above `limit`, if that is a rate.
fn just_above(limit: Fraction) -> Option<Fraction> {
    Some(limit * Fraction::new(11u8, 10u8)).filter(|rate| *rate <= Fraction::ONE)
}

/// Station 0 gets one packet a phase for each subset that it shares with station 1, on top of enough
/// to be big in all of them. So it keeps those tokens, and one packet from 1 to 0 never leaves.
fn starve_in_subsets(settings: &mut Settings, size: Size) {
    let rate = size.pair_share();
    let phase = size.subsets().expect("the sizes are small");
    let shared = rate * phase.into();
    let gap = Fraction::new(rate.denominator(), rate.numerator());
    let once = |from, to| Flow::single(Name(from), Name(to));
    settings.set_flows(&[
        Flow { timing: Timing::Every(gap), ..once(0, 1) },
        Flow { packets: shared.numerator() as u64 * 2 * size.k, ..once(0, 1) },
        Flow { start: Round((size.k + 1) * phase), ..once(1, 0) },
    ]);
    settings.rate.clear();
    settings.load.set(rate);
    settings.rounds.set(phase);
}

pub(super) static PROOFS: [Proof; 5] = [
    Proof {
        subject: "starve",
        claim: "orchestra's delay has no bound at ρ = 1",
        traffic: |settings, _| settings.pattern.set(Pattern::Starve),
        harm: Harm::Starvation,
        rate: |info, _| (info.name == "orchestra").then_some(Fraction::ONE),
    },
    Proof {
        subject: "k-subsets",
        claim: "delay has no bound at ρ = k(k-1)/(n(n-1))",
        traffic: starve_in_subsets,
        harm: Harm::Starvation,
        rate: |info, size| (info.name == "k-subsets").then(|| size.pair_share()),
    },
    Proof {
        subject: "sleeper",
        claim: "nothing with cap 2 is stable at ρ = 1",
        traffic: |settings, _| settings.pattern.set(Pattern::Sleeper),
        harm: Harm::Instability,
        rate: |_, size| (size.k == 2).then_some(Fraction::ONE),
    },
    Proof {
        subject: "least-on",
        claim: "nothing oblivious is stable above k/n",
        traffic: |settings, _| settings.pattern.set(Pattern::LeastOn),
        harm: Harm::Instability,
        rate: |info, size| just_above(size.station_share()).filter(|_| info.class.oblivious),
    },
    Proof {
        subject: "least-paired",
        claim: "nor, if direct, above k(k-1)/(n(n-1))",
        traffic: |settings, _| settings.pattern.set(Pattern::LeastPaired),
        harm: Harm::Instability,
        rate: |info, size| {
            just_above(size.pair_share()).filter(|_| info.class.oblivious && info.class.direct)
        },
    },
];

pub(super) struct Case {
    pub(super) purpose: Purpose,
    pub(super) settings: Settings,
}

/// The algorithms whose own claims are tried. The baselines only meet the proofs.
pub(super) fn claimants() -> impl Iterator<Item = &'static AlgorithmInfo> {
    built_in_algorithms().iter().filter(|info| info.origin != Origin::Baseline)
}

pub(super) fn subjects() -> Vec<&'static str> {
    let algorithms = Vec::from_iter(claimants().map(|info| info.name));
    let patterns = PROOFS.iter().map(|proof| proof.subject).filter(|it| !algorithms.contains(it));
    algorithms.iter().copied().chain(patterns).collect()
}

fn sizes(info: &'static AlgorithmInfo) -> impl Iterator<Item = Size> {
    let size =
        |(n, k)| Size { n, k: if info.cap == Cap::Free { k } else { info.cap.default_for(n) } };
    let sizes: Vec<_> = SIZES
        .into_iter()
        .map(size)
        .filter(|size| (info.cycle)(Symbols::of(*size)) <= LONGEST_CYCLE)
        .collect();
    // One that is slow even at six stations gets four instead.
    let extra = (sizes.len() == 1).then(|| size((4, 2)));
    sizes.into_iter().chain(extra)
}

/// (ρ, β): half of each claimed limit, and nine tenths of it or the limit itself.
fn loads(info: &AlgorithmInfo, size: Size) -> Vec<(Fraction, u64)> {
    let mut loads = Vec::new();
    let stable = info.claims.iter().map(|claim| claim.stable_rates_at(Symbols::of(size)));
    for rates in stable.flatten().flatten() {
        let half = rates.limit() * Fraction::new(1u8, 2u8);
        loads.extend([(half, 2), (half, 200), (rates.high_rate(), 1)]);
    }
    loads.sort_unstable();
    loads.dedup();
    loads
}

fn base(info: &AlgorithmInfo, size: Size, rate: Fraction) -> Settings {
    let mut settings = Settings::default();
    settings.algorithm.set(info.name);
    settings.stations.set(size.n);
    settings.cap.set(size.k);
    settings.rate.set(rate);
    settings
}

pub(super) fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for info in claimants() {
        for size in sizes(info) {
            for (rate, burst) in loads(info, size) {
                for pattern in PATTERNS {
                    let mut settings = base(info, size, rate);
                    settings.burst.set(burst);
                    settings.pattern.set(pattern);
                    if pattern == Pattern::Pair {
                        settings.source.set(1u64);
                        settings.destination.set(size.n - 1);
                    }
                    cases.push(Case { purpose: Purpose::Claims(info), settings });
                }
            }
        }
    }
    for proof in &PROOFS {
        for info in built_in_algorithms() {
            for (size, rate) in
                sizes(info).filter_map(|size| Some((size, (proof.rate)(info, size)?)))
            {
                let mut settings = base(info, size, rate);
                (proof.traffic)(&mut settings, size);
                cases.push(Case { purpose: Purpose::Proof(proof), settings });
            }
        }
    }
    cases
}
