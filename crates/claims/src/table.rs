//! The built-in algorithms' descriptions. docs/algorithms/ has the proofs of the claims that are ours.

use std::sync::LazyLock;

use channel_model::{Class, DEFAULT_CONTROL_WORDS, Delivery, Fraction};
use num_rational::BigRational;

use crate::Claimant::{OtherAuthors, Paper, PaperAndUs, Us};
use crate::number::{binomial, exact, whole};
use crate::shapes::{
    clique_half, clique_pairs, clique_rounds, cycle_cap, cycle_groups, dispatch_overhead,
    final_window, first_window, star_groups, subsets_limit,
};
use crate::symbols::Definition::{OfLoad, OfSystem};
use crate::symbols::Symbol;
use crate::{
    AlgorithmInfo, Cap, Claim, Claimant, Origin, Parameter, Size, Strength, Survives, Symbols,
    thinned_range,
};

/// Each algorithm has a line here, and one in the table of `channel-algorithms`.
const TABLE: &[fn() -> AlgorithmInfo] = &[
    orchestra,
    count_hop,
    adjust_window,
    k_cycle,
    k_clique,
    k_subsets,
    k_subsets_rrw,
    dispatch,
    k_dispatch,
    wide_dispatch,
    ladder,
    k_star,
    beacon,
    tdma,
    rrw,
    of_rrw,
    mbtf,
    aloha,
    backoff,
    tsch_minimal,
    tsch_orchestra,
    round_robin,
    twelve_oclock,
];

/// The built-in algorithms. Their claims are parsed at the first call.
pub fn built_in_algorithms() -> &'static [AlgorithmInfo] {
    static PARSED: LazyLock<Vec<AlgorithmInfo>> =
        LazyLock::new(|| TABLE.iter().map(|describe| describe()).collect());
    &PARSED
}

const DIRECT: Class = Class { direct: true, ..Class::GENERAL };
const PLAIN_OBLIVIOUS: Class = Class { plain: true, oblivious: true, ..Class::GENERAL };
const DIRECT_OBLIVIOUS: Class = Class { oblivious: true, ..DIRECT };
const ALL_THREE: Class = Class { plain: true, ..DIRECT_OBLIVIOUS };

fn claim(claimant: Claimant, text: &str) -> Claim {
    claim_with(&[], claimant, text)
}

/// A claim with symbols of its `own`.
fn claim_with(own: &[Symbol], claimant: Claimant, text: &str) -> Claim {
    Claim::new(claimant, text, own).expect("the tests read every built-in claim")
}

fn numbers(numbers: impl IntoIterator<Item = u64>) -> Vec<Fraction> {
    numbers.into_iter().map(Fraction::from).collect()
}

/// The primes along a [`thinned_range`]. Slotframes of such lengths overlap evenly.
fn primes(low: u64, high: u64) -> impl Iterator<Item = u64> {
    let is_prime = |number: &u64| (2..=number.isqrt()).all(|factor| !number.is_multiple_of(factor));
    thinned_range(low, high).filter_map(move |least| (least..).find(is_prime))
}

/// What an entry has unless it says otherwise: an always-on baseline, of which nothing is claimed.
fn baseline(name: &'static str) -> AlgorithmInfo {
    AlgorithmInfo {
        name,
        origin: Origin::Baseline,
        cap: Cap::All,
        class: ALL_THREE,
        delivery: Delivery::Destination,
        has_coordinator: false,
        claims: Vec::new(),
        survives: Survives::NOTHING,
        parameters: &[],
        cycle: |Symbols { size, .. }| size.n,
        control_words: |_| DEFAULT_CONTROL_WORDS,
        assumption: |_| None,
        usual_rate: None,
        unclaimed_rate: |_| None,
        too_large: |_| None,
        most_rounds: |_| None,
    }
}

fn orchestra() -> AlgorithmInfo {
    AlgorithmInfo {
        origin: Origin::Paper,
        cap: Cap::Fixed(3),
        class: DIRECT,
        // Theorem 1.
        claims: vec![claim(PaperAndUs, "stable for ρ ≤ 1"), claim(PaperAndUs, "queue ≤ 2n³+β")],
        cycle: |Symbols { size, .. }| 2 * size.n * (size.n - 1),
        ..baseline("orchestra")
    }
}

fn count_hop() -> AlgorithmInfo {
    AlgorithmInfo {
        has_coordinator: true,
        origin: Origin::Paper,
        cap: Cap::Fixed(2),
        class: DIRECT,
        claims: vec![
            claim(PaperAndUs, "stable for ρ < 1"),
            claim(Us, "delay ≤ 2((n-1)(2n-1)+β)/(1-ρ) for ρ < 1").printed_bare(),
            // Theorem 3.
            claim(Paper, "delay ≤ 2(n²+β)/(1-ρ) for ρ < 1").printed_bare(),
        ],
        cycle: |Symbols { size, .. }| (size.n - 1) * (2 * size.n - 1),
        ..baseline("count-hop")
    }
}

fn adjust_window() -> AlgorithmInfo {
    AlgorithmInfo {
        origin: Origin::Paper,
        cap: Cap::Fixed(2),
        class: Class { plain: true, ..Class::GENERAL },
        claims: vec![
            claim(PaperAndUs, "stable for ρ < 1"),
            claim_with(&[("L*", OfLoad(final_window))], Us, "delay ≤ 2L* for ρ < 1").printed_bare(),
            // Theorem 4.
            claim(Paper, "delay ≤ (18n³log2(n)²+2β)/(1-ρ) for ρ < 1")
                .printed_as("(18n³log²n+2β)/(1-ρ)", Some("large n"))
                .with_strength(Strength::ForLargeN),
        ],
        cycle: |Symbols { size, .. }| first_window(size.n) / 4,
        ..baseline("adjust-window")
    }
}

/// Theorem 5 is read with k', which is k lowered as the algorithm lowers it.
fn k_cycle() -> AlgorithmInfo {
    let own = &[
        ("ℓ", OfSystem(|symbols| cycle_groups(symbols.size))),
        ("k'", OfSystem(|symbols| cycle_cap(symbols.size))),
    ];
    AlgorithmInfo {
        survives: Survives::AS_A_TOKEN,
        origin: Origin::Paper,
        cap: Cap::Free,
        class: PLAIN_OBLIVIOUS,
        claims: vec![
            claim_with(own, Us, "stable for ρ < 1/ℓ"),
            claim_with(own, Paper, "stable for ρ < (k'-1)/(n-1)")
                .printed_as("ρ < (k-1)/(n-1)", None),
            claim_with(own, Paper, "delay ≤ (32+β)n for ρ < (k'-1)/(n-1)")
                .printed_as("(32+β)n", Some("ρ < (k-1)/(n-1)")),
        ],
        cycle: |Symbols { size, .. }| 8 * cycle_cap(size) * cycle_groups(size),
        ..baseline("k-cycle")
    }
}

fn k_clique() -> AlgorithmInfo {
    let own = &[
        ("h", OfSystem(|symbols| clique_half(symbols.size))),
        ("m", OfSystem(|symbols| clique_pairs(symbols.size))),
    ];
    // For the sizes that the paper's description covers: k is even, and divides 2n.
    let theorem_7 = "delay ≤ 8(n²/k)(1+β/(2k)) \
                     for ρ ≤ k²/(2n(2n-k)) and ⌊k/2⌋ = k/2 and ⌊2n/k⌋ = 2n/k and k ≤ 2n/3";
    AlgorithmInfo {
        survives: Survives::AS_A_TOKEN,
        most_rounds: clique_rounds,
        origin: Origin::Paper,
        cap: Cap::Free,
        claims: vec![
            claim_with(own, PaperAndUs, "stable for ρ < 1/m"),
            claim_with(own, Us, "delay ≤ 4m(2h+β) for ρ ≤ 1/(2m)"),
            claim(PaperAndUs, theorem_7).printed_as("8(n²/k)(1+β/2k)", Some("ρ ≤ k²/(2n(2n-k))")),
        ],
        cycle: |Symbols { size, .. }| 2 * clique_half(size) * clique_pairs(size),
        ..baseline("k-clique")
    }
}

fn k_subsets() -> AlgorithmInfo {
    AlgorithmInfo {
        survives: Survives::AS_A_TOKEN,
        origin: Origin::Paper,
        cap: Cap::Free,
        class: DIRECT_OBLIVIOUS,
        // Theorem 8.
        claims: vec![
            claim(PaperAndUs, "stable for ρ ≤ k(k-1)/(n(n-1))"),
            claim(PaperAndUs, "queue ≤ 2C(n,k)(n²+β) for ρ ≤ k(k-1)/(n(n-1))").printed_bare(),
        ],
        cycle: |Symbols { size, .. }| size.subsets().unwrap_or(u64::MAX).saturating_mul(size.k),
        too_large: subsets_limit,
        ..baseline("k-subsets")
    }
}

/// The burstiness of the packets that one of the C(n,k) subsets gets, in its own rounds.
fn subset_burst(symbols: Symbols) -> BigRational {
    let Size { n, k } = symbols.size;
    let holding_a_pair = binomial(n, k) * exact(symbols.size.pair_share());
    whole(k * (k - 1)) + symbols.beta() / holding_a_pair
}

/// In its own rounds, one of the γ subsets gets packets at the rate r with the burstiness b.
fn k_subsets_rrw() -> AlgorithmInfo {
    let own = &[
        ("γ", OfSystem(|symbols| symbols.size.subsets().unwrap_or(u64::MAX))),
        ("r", OfLoad(|symbols| symbols.rho() / exact(symbols.size.pair_share()))),
        ("b", OfLoad(subset_burst)),
    ];
    AlgorithmInfo {
        name: "k-subsets-rrw",
        class: ALL_THREE,
        claims: vec![
            claim(PaperAndUs, "stable for ρ < k(k-1)/(n(n-1))"),
            claim_with(own, Us, "delay ≤ γ(1+k/(1-r)²+b/(1-r)) for r < 1")
                .printed_bare()
                .only_verified(),
            // The remark after Theorem 8.
            claim_with(own, Paper, "delay ≤ γ(n+β) for r < 1")
                .printed_as("Θ(γ(n+β))", None)
                .with_strength(Strength::Order)
                .only_verified(),
        ],
        ..k_subsets()
    }
}

/// The claims of Dispatch and k-Dispatch, which differ in the control rounds of a phase (H).
fn dispatch_claims(overhead: fn(Symbols) -> u64) -> Vec<Claim> {
    let own = &[("H", OfSystem(overhead))];
    vec![
        claim(Us, "stable for ρ < 1"),
        claim_with(own, Us, "delay ≤ 2(H+β)/(1-ρ) for ρ < 1").printed_bare(),
        claim(Us, "delay ≤ (18(n-1)+6β)/(2-3ρ) for ρ < 2/3"),
    ]
}

fn dispatch() -> AlgorithmInfo {
    AlgorithmInfo {
        has_coordinator: true,
        origin: Origin::Ours,
        cap: Cap::Fixed(2),
        class: DIRECT,
        claims: dispatch_claims(|Symbols { size, .. }| dispatch_overhead(size.n, size.n)),
        cycle: |Symbols { size, .. }| 20 * size.n,
        ..baseline("dispatch")
    }
}

/// A worker has at most one entry for each of the ⌈n/(k-1)⌉ groups.
fn k_dispatch() -> AlgorithmInfo {
    AlgorithmInfo {
        name: "k-dispatch",
        cap: Cap::Free,
        claims: dispatch_claims(|Symbols { size, .. }| {
            dispatch_overhead(size.n, size.n.div_ceil(size.k - 1))
        }),
        ..dispatch()
    }
}

/// A part has at most n-1 pairs. The bound in ρ and β is lower, but no run may use it as its limit:
/// the stations are told the limit, and must not learn ρ or β from it.
fn wide_dispatch() -> AlgorithmInfo {
    AlgorithmInfo {
        name: "wide-dispatch",
        claims: vec![
            claim(Us, "stable for ρ < 1"),
            claim(Us, "delay ≤ 2(7(n-1)+β)/(1-ρ) for ρ < 1").printed_bare(),
        ],
        control_words: |Size { n, .. }| 2 * (n as usize - 1),
        ..dispatch()
    }
}

/// A test in `channel-algorithms` proves Ladder's table good for up to this many stations.
const PROVED_STATIONS: u64 = 47;

fn ladder() -> AlgorithmInfo {
    let if_good = |conditions| format!("{conditions}, given a good table if n > {PROVED_STATIONS}");
    AlgorithmInfo {
        has_coordinator: true,
        origin: Origin::Ours,
        cap: Cap::Fixed(2),
        class: Class { plain: true, ..Class::GENERAL },
        claims: vec![
            claim(Us, "stable for ρ < 1/46").printed_as(&if_good("ρ < 1/46"), None),
            claim(Us, "delay ≤ 384n+46β/(1-46ρ) for ρ < 1/46")
                .printed_as("384n+46β/(1-46ρ)", Some(&if_good("ρ < 1/46"))),
            claim(Us, "delay ≤ 384n for ρ < 1/46 and β ≤ (5.6-256ρ)n")
                .printed_as("384n", Some(&if_good("β ≤ (5.6-256ρ)n"))),
            claim(Us, "hops ≤ 2"),
        ],
        cycle: |Symbols { size, .. }| 256 * size.n,
        assumption: |Size { n, .. }| {
            (n > PROVED_STATIONS).then(|| {
                format!(
                    "ladder's stability and delay rest on a good table, and its table is proved \
                     good only for up to {PROVED_STATIONS} stations"
                )
            })
        },
        usual_rate: Some(Fraction::new(1u8, 50u8)),
        ..baseline("ladder")
    }
}

fn k_star() -> AlgorithmInfo {
    AlgorithmInfo {
        survives: Survives::AS_A_TOKEN,
        has_coordinator: true,
        origin: Origin::Ours,
        cap: Cap::Free,
        class: PLAIN_OBLIVIOUS,
        claims: vec![claim(Us, "stable for ρ < 1/⌈(n-1)/(k-1)⌉"), claim(Us, "hops ≤ 2")],
        cycle: |Symbols { size, .. }| 2 * size.k * star_groups(size),
        ..baseline("k-star")
    }
}

const EXTRA: Parameter = Parameter {
    name: "extra",
    default: |size| (2 * (size.n - 1)).into(),
    allowed: "a whole number of slots, from 0 to 1000000",
    allows: |value| value.denominator() == 1 && value <= 1_000_000.into(),
    tried: |Size { n, .. }| numbers(thinned_range(n.div_ceil(8), 8 * n).chain([0])),
};

const SLEEP: Parameter = Parameter {
    name: "sleep",
    default: |_| 0.into(),
    allowed: "a whole number of rounds, from 0 to 1000000000",
    allows: |value| value.denominator() == 1 && value <= 1_000_000_000.into(),
    tried: |Size { n, .. }| numbers(thinned_range(n.div_ceil(2), 3000.max(32 * n)).chain([0])),
};

/// The length of Beacon's frame (F).
fn beacon_frame(symbols: Symbols) -> u64 {
    2 * (symbols.size.n - 1) + EXTRA.whole(symbols) + SLEEP.whole(symbols)
}

/// D is the number of slots that a frame deals out. With none, nothing is claimed.
fn beacon() -> AlgorithmInfo {
    let own = &[("D", OfSystem(|symbols| EXTRA.whole(symbols))), ("F", OfSystem(beacon_frame))];
    AlgorithmInfo {
        has_coordinator: true,
        origin: Origin::Ours,
        cap: Cap::Fixed(2),
        class: Class::GENERAL,
        claims: vec![
            claim_with(own, Us, "stable for ρ < D/(2F)"),
            claim_with(own, Us, "delay ≤ F(1+4(D+β)/(D-2ρF)) for ρ < D/(2F)").printed_bare(),
            claim(Us, "hops ≤ 2"),
        ],
        survives: Survives::AS_A_SCHEDULE,
        parameters: &[EXTRA, SLEEP],
        cycle: |symbols| 2 * beacon_frame(symbols),
        unclaimed_rate: |symbols| {
            (EXTRA.whole(symbols) == 0).then(|| Fraction::new(1u8, 2 * beacon_frame(symbols)))
        },
        ..baseline("beacon")
    }
}

fn tdma() -> AlgorithmInfo {
    AlgorithmInfo {
        survives: Survives::AS_A_SCHEDULE,
        cap: Cap::Fixed(2),
        claims: vec![
            claim(Us, "stable for ρ ≤ 1/(n(n-1))"),
            claim(Us, "delay ≤ βn(n-1)+1 for ρ ≤ 1/(n(n-1))").printed_bare(),
        ],
        cycle: |Symbols { size, .. }| size.n * (size.n - 1),
        ..baseline("tdma")
    }
}

const PATIENCE: Parameter = Parameter {
    name: "patience",
    default: |_| 0.into(),
    allowed: "a whole number of rounds, from 0 to 1000000",
    allows: |value| value.denominator() == 1 && value <= 1_000_000.into(),
    tried: |_| Vec::new(),
};

/// A claim about RRW or OF-RRW with the patience J. A jammer jams at most ⌊b/(1-λ)⌋ rounds in a row,
/// so with that much patience it takes the token from nobody. The claims with λ and b need J ≥ 1,
/// as otherwise they would repeat the others.
fn token_claim(text: &str) -> Claim {
    claim_with(&[("J", OfSystem(|symbols| PATIENCE.whole(symbols)))], Us, text)
}

/// A holder that gets a packet after every J void rounds keeps the token, so patience costs rate.
fn rrw() -> AlgorithmInfo {
    AlgorithmInfo {
        survives: Survives::AS_A_TOKEN,
        claims: vec![
            token_claim("stable for ρ < 1 and J = 0").printed_as("ρ < 1", None),
            token_claim("stable for ρ < (1-λ)/(J+1) and J ≥ max(1, ⌊b/(1-λ)⌋)")
                .printed_as("ρ < (1-λ)/(J+1) and J ≥ ⌊b/(1-λ)⌋", None),
        ],
        parameters: &[PATIENCE],
        cycle: |symbols| symbols.size.n * (PATIENCE.whole(symbols) + 1),
        ..baseline("rrw")
    }
}

fn of_rrw() -> AlgorithmInfo {
    AlgorithmInfo {
        name: "of-rrw",
        claims: vec![
            claim(Us, "stable for ρ < 1"),
            token_claim("stable for ρ < 1-λ and J ≥ max(1, ⌊b/(1-λ)⌋)")
                .printed_as("ρ < 1-λ and J ≥ ⌊b/(1-λ)⌋", None),
            token_claim("delay ≤ 2(n+β)/(1-ρ) for ρ < 1 and J = 0").printed_bare(),
            token_claim("delay ≤ 2(n(J+1)+β+b)/(1-ρ-λ) for ρ < 1-λ and J ≥ max(1, ⌊b/(1-λ)⌋)")
                .printed_as("2(n(J+1)+β+b)/(1-ρ-λ)", Some("J ≥ ⌊b/(1-λ)⌋")),
        ],
        ..rrw()
    }
}

fn mbtf() -> AlgorithmInfo {
    AlgorithmInfo {
        survives: Survives::AS_A_TOKEN,
        class: DIRECT_OBLIVIOUS,
        claims: vec![claim(OtherAuthors("Chlebus et al."), "stable for ρ ≤ 1")],
        ..baseline("mbtf")
    }
}

const PROBABILITY: Parameter = Parameter {
    name: "probability",
    default: |size| Fraction::new(1u8, size.n),
    allowed: "from 0.000001 to 1",
    allows: |value| (Fraction::new(1u8, 1_000_000u32)..=Fraction::ONE).contains(&value),
    tried: |Size { n, .. }| {
        thinned_range(2, 4 * n).map(|rounds| Fraction::new(1u8, rounds)).collect()
    },
};

fn aloha() -> AlgorithmInfo {
    AlgorithmInfo { survives: Survives::ALL, parameters: &[PROBABILITY], ..baseline("aloha") }
}

const MAX_WINDOW: Parameter = Parameter {
    name: "max_window",
    default: |_| 1024.into(),
    allowed: "a whole number of rounds, 1 or more",
    allows: |value| value.denominator() == 1 && value >= Fraction::ONE,
    tried: |_| numbers((1..=12).map(|exponent| 1 << exponent)),
};

fn backoff() -> AlgorithmInfo {
    AlgorithmInfo { survives: Survives::ALL, parameters: &[MAX_WINDOW], ..baseline("backoff") }
}

const SLOTFRAME: Parameter = Parameter {
    name: "slotframe",
    default: |_| 7.into(),
    allowed: "a whole number of rounds, from 1 to 65535",
    allows: |value| value.denominator() == 1 && (1..=65_535).contains(&value.numerator()),
    tried: |_| numbers(primes(2, 997).chain([1])),
};

const UNICAST_SLOTFRAME: Parameter =
    Parameter { default: |_| 17.into(), tried: |_| numbers(primes(3, 997)), ..SLOTFRAME };

/// With n rounds in the root's slotframe, no two stations share a cell.
const ROOT_SLOTFRAME: Parameter = Parameter {
    name: "root_slotframe",
    default: |_| 7.into(),
    allowed: "a whole number of rounds up to 65535, or 0 for none",
    allows: |value| value.denominator() == 1 && value.numerator() <= 65_535,
    tried: |Size { n, .. }| numbers(primes(2, 2 * n).chain([0, n])),
};

/// A real network needs its shared cell, so tuning keeps that as frequent as the beacons' at least.
const SHARED_SLOTFRAME: Parameter = Parameter {
    name: "shared_slotframe",
    default: |_| 31.into(),
    tried: |_| numbers(primes(31, 397)),
    ..ROOT_SLOTFRAME
};

const BEACON_SLOTFRAME: Parameter = Parameter {
    name: "beacon_slotframe",
    default: |_| 397.into(),
    tried: |_| Vec::new(),
    ..ROOT_SLOTFRAME
};

const MIN_EXPONENT: Parameter = Parameter {
    name: "min_exponent",
    default: |_| 1.into(),
    allowed: "a whole number from 0 to 16",
    allows: |value| value.denominator() == 1 && value <= 16.into(),
    tried: |_| numbers(0..=3),
};

const MAX_EXPONENT: Parameter = Parameter {
    name: "max_exponent",
    default: |_| 5.into(),
    tried: |_| numbers(1..=8),
    ..MIN_EXPONENT
};

const RETRIES: Parameter = Parameter {
    name: "retries",
    default: |_| 7.into(),
    allowed: "a whole number from 0 to 1000000",
    allows: |value| value.denominator() == 1 && value <= 1_000_000.into(),
    tried: |_| numbers([3, 7, 15, 31]),
};

/// Nothing is claimed. Shared cells carry a light load only, so a run that sets no rate gets one.
fn tsch_minimal() -> AlgorithmInfo {
    AlgorithmInfo {
        class: Class { plain: true, best_effort: true, ..DIRECT },
        survives: Survives::AS_A_SCHEDULE,
        parameters: &[SLOTFRAME, MIN_EXPONENT, MAX_EXPONENT, RETRIES],
        cycle: |symbols| SLOTFRAME.whole(symbols),
        unclaimed_rate: |symbols| Some(Fraction::new(1u8, 4 * SLOTFRAME.whole(symbols))),
        ..baseline("tsch-minimal")
    }
}

fn tsch_orchestra() -> AlgorithmInfo {
    AlgorithmInfo {
        name: "tsch-orchestra",
        has_coordinator: true,
        parameters: &[
            UNICAST_SLOTFRAME,
            ROOT_SLOTFRAME,
            SHARED_SLOTFRAME,
            BEACON_SLOTFRAME,
            MIN_EXPONENT,
            MAX_EXPONENT,
            RETRIES,
        ],
        cycle: |symbols| UNICAST_SLOTFRAME.whole(symbols),
        unclaimed_rate: |symbols| Some(Fraction::new(1u8, 4 * UNICAST_SLOTFRAME.whole(symbols))),
        ..tsch_minimal()
    }
}

/// The i-th packet of a station's busy period leaves within i·n rounds of its start, and arrives at
/// least (i-β)n-1 rounds after it.
fn round_robin() -> AlgorithmInfo {
    AlgorithmInfo {
        delivery: Delivery::Heard,
        survives: Survives::AS_A_SCHEDULE,
        cap: Cap::Fixed(1),
        claims: vec![
            claim(Us, "stable for ρ ≤ 1/n"),
            claim(Us, "delay ≤ βn+1 for ρ ≤ 1/n").printed_bare(),
        ],
        ..baseline("round-robin")
    }
}

/// Each station may come to hold 3n packets before any is big, so the queue settles in n² rounds.
fn twelve_oclock() -> AlgorithmInfo {
    AlgorithmInfo {
        delivery: Delivery::Heard,
        cap: Cap::Fixed(2),
        class: DIRECT,
        claims: vec![claim(OtherAuthors("Hradovich et al."), "stable for ρ ≤ 1")],
        cycle: |Symbols { size, .. }| size.n * size.n,
        ..baseline("twelve-oclock")
    }
}
