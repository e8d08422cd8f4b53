//! Which runs to make. The same sizes, shares of the claimed rate, bursts and patterns serve every
//! algorithm.

use channel_claims::{ALGORITHMS, Cap, Claims, Origin, Size};
use channel_model::Fraction;
use channel_scenario::{Key, Settings};
use channel_traffic::Pattern;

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
    Claims(&'static Claims),
    /// To carry out a proof.
    Proof(&'static Proof),
}

impl Purpose {
    pub(super) fn subject(self) -> &'static str {
        match self {
            Purpose::Claims(claims) => claims.name,
            Purpose::Proof(proof) => proof.pattern.name(),
        }
    }
}

/// A claim that some adversary does harm.
pub(super) struct Proof {
    pub(super) claim: &'static str,
    /// The adversary.
    pub(super) pattern: Pattern,
    pub(super) harm: Harm,
    /// The rate at which it does so to an algorithm of some size, if it claims to.
    rate: fn(&Claims, Size) -> Option<Fraction>,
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

pub(super) static PROOFS: [Proof; 4] = [
    Proof {
        claim: "orchestra's delay has no bound at ρ = 1",
        pattern: Pattern::Starve,
        harm: Harm::Starvation,
        rate: |claims, _| (claims.name == "orchestra").then_some(Fraction::ONE),
    },
    Proof {
        claim: "nothing with cap 2 is stable at ρ = 1",
        pattern: Pattern::Sleeper,
        harm: Harm::Instability,
        rate: |_, size| (size.k == 2).then_some(Fraction::ONE),
    },
    Proof {
        claim: "nothing oblivious is stable above k/n",
        pattern: Pattern::LeastOn,
        harm: Harm::Instability,
        rate: |claims, size| just_above(size.station_share()).filter(|_| claims.class.oblivious),
    },
    Proof {
        claim: "nor, if direct, above k(k-1)/(n(n-1))",
        pattern: Pattern::LeastPaired,
        harm: Harm::Instability,
        rate: |claims, size| {
            just_above(size.pair_share()).filter(|_| claims.class.oblivious && claims.class.direct)
        },
    },
];

pub(super) struct Case {
    pub(super) purpose: Purpose,
    pub(super) settings: Settings,
}

/// The algorithms whose own claims are tried. The baselines only meet the proofs.
pub(super) fn claimants() -> impl Iterator<Item = &'static Claims> {
    ALGORITHMS.iter().filter(|claims| claims.origin != Origin::Baseline)
}

pub(super) fn subjects() -> Vec<&'static str> {
    claimants()
        .map(|claims| claims.name)
        .chain(PROOFS.iter().map(|proof| proof.pattern.name()))
        .collect()
}

fn sizes(claims: &'static Claims) -> impl Iterator<Item = Size> {
    let size =
        |(n, k)| Size { n, k: if claims.cap == Cap::Free { k } else { claims.cap.default_for(n) } };
    let sizes: Vec<_> =
        SIZES.into_iter().map(size).filter(|size| claims.cycle(*size) <= LONGEST_CYCLE).collect();
    // One that is slow even at six stations gets four instead.
    let extra = (sizes.len() == 1).then(|| size((4, 2)));
    sizes.into_iter().chain(extra)
}

/// (ρ, β): half of each claimed limit, and nine tenths of it or the limit itself.
fn loads(claims: &Claims, size: Size) -> Vec<(Fraction, u64)> {
    let mut loads = Vec::new();
    for rates in
        claims.stable.iter().chain(&claims.stable_as_printed).map(|stable| stable.rates(size))
    {
        let half = rates.limit() * Fraction::new(1u8, 2u8);
        loads.extend([(half, 2), (half, 200), (rates.high_rate(), 1)]);
    }
    loads.sort_unstable();
    loads.dedup();
    loads
}

fn base(claims: &Claims, size: Size, rate: Fraction) -> Settings {
    let mut settings = Settings::default();
    settings
        .set(Key::Algorithm, claims.name)
        .set(Key::Stations, size.n)
        .set(Key::Cap, size.k)
        .set(Key::Rate, rate);
    settings
}

pub(super) fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for claims in claimants() {
        for size in sizes(claims) {
            for (rate, burst) in loads(claims, size) {
                for pattern in PATTERNS {
                    let mut settings = base(claims, size, rate);
                    settings.set(Key::Burst, burst).set(Key::Pattern, pattern);
                    if pattern == Pattern::Pair {
                        settings.set(Key::Source, 1).set(Key::Destination, size.n - 1);
                    }
                    cases.push(Case { purpose: Purpose::Claims(claims), settings });
                }
            }
        }
    }
    for proof in &PROOFS {
        for claims in ALGORITHMS {
            for (size, rate) in
                sizes(claims).filter_map(|size| Some((size, (proof.rate)(claims, size)?)))
            {
                let mut settings = base(claims, size, rate);
                settings.set(Key::Pattern, proof.pattern);
                cases.push(Case { purpose: Purpose::Proof(proof), settings });
            }
        }
    }
    cases
}
