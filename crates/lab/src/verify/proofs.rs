//! The paper's claims that some adversary does harm, and the runs that carry out their proofs.

use channel_claims::{AlgorithmInfo, Cap, Size, Symbols, built_in_algorithms};
use channel_model::{Fraction, Name, Round};
use channel_scenario::Settings;
use channel_traffic::{Flow, Pattern, Timing};

/// (n, k). Some divide nicely and some do not. The cap counts only where it is free.
const SIZES: [(u64, u64); 5] = [(3, 2), (6, 4), (8, 5), (9, 3), (12, 2)];
/// Algorithms whose cycle is longer than this at some size take too long there.
const LONGEST_CYCLE: u64 = 5000;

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

impl Proof {
    /// The adversary against each routing algorithm that the claim speaks of, at each size.
    pub(super) fn cases(&self) -> Vec<Settings> {
        let mut cases = Vec::new();
        for info in built_in_algorithms().iter().filter(|info| info.delivery.is_routing()) {
            for size in sizes(info) {
                let Some(rate) = (self.rate)(info, size) else { continue };
                let settings = cases.push_mut(Settings::default());
                settings.algorithm.set(info.name);
                settings.stations.set(size.n);
                settings.cap.set(size.k);
                settings.rate.set(rate);
                (self.traffic)(settings, size);
            }
        }
        cases
    }
}
