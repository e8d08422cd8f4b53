//! The claims, algorithm by algorithm. docs/errata.md argues for those that are not the paper's.

use channel_model::{Class, Fraction};

use crate::Quantity::{Delay, Hops, Queue};
use crate::Whose::{Checked, Paper};
use crate::expression::{Symbol, exact};
use crate::formula::{Formula, Stability};
use crate::number::whole;
use crate::shapes::{
    binomial, clique_half, clique_pairs, clique_rounds, cycle_cap, cycle_groups, dispatch_overhead,
    final_window, first_window, star_groups, subsets, subsets_limit,
};
use crate::{Cap, Claims, Origin, Parameter, Parameters, Size, Survives, Tuning};

/// Each algorithm has a line here, and one in the table of `channel-algorithms`.
pub const ALGORITHMS: &[Claims] = &[
    ORCHESTRA,
    COUNT_HOP,
    ADJUST_WINDOW,
    K_CYCLE,
    K_CLIQUE,
    K_SUBSETS,
    K_SUBSETS_RRW,
    DISPATCH,
    K_DISPATCH,
    K_STAR,
    BEACON,
    TDMA,
    RRW,
    OF_RRW,
    MBTF,
    ALOHA,
    BACKOFF,
    TSCH_MINIMAL,
    TSCH_ORCHESTRA,
];

const DIRECT: Class = Class { direct: true, ..Class::GENERAL };
const PLAIN_OBLIVIOUS: Class = Class { plain: true, oblivious: true, ..Class::GENERAL };
const DIRECT_OBLIVIOUS: Class = Class { direct: true, oblivious: true, ..Class::GENERAL };
const ALL_THREE: Class = Class { plain: true, direct: true, oblivious: true, ..Class::GENERAL };

const UP_TO_ONE: Option<Stability> = Some(Stability::new("ρ ≤ 1"));
const BELOW_ONE: Option<Stability> = Some(Stability::new("ρ < 1"));

fn numbers<const N: usize>(numbers: [u64; N]) -> Vec<Fraction> {
    numbers.map(Fraction::from).into()
}

/// What an entry has unless it says otherwise: an always-on baseline, of which nothing is claimed.
const BASELINE: Claims = Claims {
    name: "",
    has_coordinator: false,
    origin: Origin::Baseline,
    cap: Cap::All,
    class: ALL_THREE,
    stable: None,
    stable_as_printed: None,
    bounds: &[],
    verified_only: &[],
    survives: Survives::NOTHING,
    tuning: |_, _| None,
    parameters: &[],
    cycle: |Size { n, .. }| n,
    too_large: |_| None,
    most_rounds: |_| None,
};

/// Theorem 1.
const ORCHESTRA_QUEUE: Formula = Formula::new(Queue, Checked, "2n³+β");

const ORCHESTRA: Claims = Claims {
    name: "orchestra",
    origin: Origin::Paper,
    cap: Cap::Fixed(3),
    class: DIRECT,
    stable: UP_TO_ONE,
    bounds: &[ORCHESTRA_QUEUE, Formula { whose: Paper, ..ORCHESTRA_QUEUE }],
    cycle: |Size { n, .. }| 2 * n * (n - 1),
    ..BASELINE
};

const COUNT_HOP: Claims = Claims {
    name: "count-hop",
    has_coordinator: true,
    origin: Origin::Paper,
    cap: Cap::Fixed(2),
    class: DIRECT,
    stable: BELOW_ONE,
    bounds: &[
        Formula::new(Delay, Checked, "2((n-1)(2n-1)+β)/(1-ρ)").given("ρ < 1"),
        // Theorem 3.
        Formula::new(Delay, Paper, "2(n²+β)/(1-ρ)").given("ρ < 1"),
    ],
    cycle: |Size { n, .. }| (n - 1) * (2 * n - 1),
    ..BASELINE
};

const ADJUST_WINDOW: Claims = Claims {
    name: "adjust-window",
    origin: Origin::Paper,
    cap: Cap::Fixed(2),
    class: Class { plain: true, ..Class::GENERAL },
    stable: BELOW_ONE,
    bounds: &[
        Formula::new(Delay, Checked, "2L*").given("ρ < 1").with(&[("L*", final_window)]),
        // Theorem 4.
        Formula {
            for_large_n: true,
            ..Formula::new(Delay, Paper, "(18n³log²n+2β)/(1-ρ) for large n")
                .read_as("(18n³log2(n)²+2β)/(1-ρ) for ρ < 1")
        },
    ],
    cycle: |Size { n, .. }| first_window(n) / 4,
    ..BASELINE
};

/// Theorem 5 is read with k', which is k lowered as the algorithm lowers it.
const CYCLE_SYMBOLS: &[Symbol] =
    &[("ℓ", |case| whole(cycle_groups(case.size))), ("k'", |case| whole(cycle_cap(case.size)))];

const K_CYCLE: Claims = Claims {
    name: "k-cycle",
    survives: Survives::AS_A_TOKEN,
    origin: Origin::Paper,
    cap: Cap::Free,
    class: PLAIN_OBLIVIOUS,
    stable: Some(Stability::new("ρ < 1/ℓ").with(CYCLE_SYMBOLS)),
    stable_as_printed: Some(
        Stability::new("ρ < (k-1)/(n-1)").read_as("ρ < (k'-1)/(n-1)").with(CYCLE_SYMBOLS),
    ),
    bounds: &[Formula::new(Delay, Paper, "(32+β)n for ρ < (k-1)/(n-1)")
        .read_as("(32+β)n for ρ < (k'-1)/(n-1)")
        .with(CYCLE_SYMBOLS)],
    cycle: |size| 8 * cycle_cap(size) * cycle_groups(size),
    ..BASELINE
};

/// Theorem 7, for the sizes that the paper's description covers: k is even, and divides 2n.
const CLIQUE_DELAY: Formula = Formula::new(Delay, Checked, "8(n²/k)(1+β/2k) for ρ ≤ k²/(2n(2n-k))")
    .read_as("8(n²/k)(1+β/(2k))")
    .given("ρ ≤ k²/(2n(2n-k)) and ⌊k/2⌋ = k/2 and ⌊2n/k⌋ = 2n/k and k ≤ 2n/3");

const CLIQUE_SYMBOLS: &[Symbol] =
    &[("h", |case| whole(clique_half(case.size))), ("m", |case| whole(clique_pairs(case.size)))];

const K_CLIQUE: Claims = Claims {
    name: "k-clique",
    survives: Survives::AS_A_TOKEN,
    most_rounds: clique_rounds,
    origin: Origin::Paper,
    cap: Cap::Free,
    stable: Some(Stability::new("ρ < 1/m").with(CLIQUE_SYMBOLS)),
    bounds: &[
        Formula::new(Delay, Checked, "4m(2h+β) for ρ ≤ 1/(2m)").with(CLIQUE_SYMBOLS),
        CLIQUE_DELAY,
        Formula { whose: Paper, ..CLIQUE_DELAY },
    ],
    cycle: |size| 2 * clique_half(size) * clique_pairs(size),
    ..BASELINE
};

/// Theorem 8.
const SUBSETS_QUEUE: Formula =
    Formula::new(Queue, Checked, "2C(n,k)(n²+β)").given("ρ ≤ k(k-1)/(n(n-1))");

const K_SUBSETS: Claims = Claims {
    name: "k-subsets",
    survives: Survives::AS_A_TOKEN,
    origin: Origin::Paper,
    cap: Cap::Free,
    class: DIRECT_OBLIVIOUS,
    stable: Some(Stability::new("ρ ≤ k(k-1)/(n(n-1))")),
    bounds: &[SUBSETS_QUEUE, Formula { whose: Paper, ..SUBSETS_QUEUE }],
    cycle: |size| subsets(size).unwrap_or(u64::MAX).saturating_mul(size.k),
    too_large: subsets_limit,
    ..BASELINE
};

/// In its own rounds, one of the γ subsets gets packets at the rate r with the burstiness b.
const SUBSET_SYMBOLS: &[Symbol] = &[
    ("γ", |case| binomial(case.size)),
    ("r", |case| case.rho() / exact(case.size.pair_share())),
    ("b", |case| {
        let holding_a_pair = binomial(case.size) * exact(case.size.pair_share());
        whole(case.size.k * (case.size.k - 1)) + case.beta() / holding_a_pair
    }),
];

const K_SUBSETS_RRW: Claims = Claims {
    name: "k-subsets-rrw",
    class: ALL_THREE,
    stable: Some(Stability::new("ρ < k(k-1)/(n(n-1))")),
    bounds: &[],
    verified_only: &[
        Formula::new(Delay, Checked, "γ(1+k/(1-r)²+b/(1-r))").given("r < 1").with(SUBSET_SYMBOLS),
        // The remark after Theorem 8.
        Formula {
            is_order: true,
            ..Formula::new(Delay, Paper, "Θ(γ(n+β))")
                .read_as("γ(n+β) for r < 1")
                .with(SUBSET_SYMBOLS)
        },
    ],
    ..K_SUBSETS
};

const DISPATCH_DELAY: Formula = Formula::new(Delay, Checked, "2(H+β)/(1-ρ)").given("ρ < 1");
const DISPATCH_LINEAR_DELAY: Formula =
    Formula::new(Delay, Checked, "(18(n-1)+6β)/(2-3ρ) for ρ < 2/3");

const DISPATCH: Claims = Claims {
    name: "dispatch",
    has_coordinator: true,
    origin: Origin::Ours,
    cap: Cap::Fixed(2),
    class: DIRECT,
    stable: BELOW_ONE,
    bounds: &[
        DISPATCH_DELAY.with(&[("H", |case| dispatch_overhead(case.size.n, case.size.n))]),
        DISPATCH_LINEAR_DELAY,
    ],
    cycle: |Size { n, .. }| 20 * n,
    ..BASELINE
};

/// A worker has at most one entry for each of the ⌈n/(k-1)⌉ groups.
const K_DISPATCH: Claims = Claims {
    name: "k-dispatch",
    cap: Cap::Free,
    bounds: &[
        DISPATCH_DELAY.with(&[("H", |case| {
            dispatch_overhead(case.size.n, case.size.n.div_ceil(case.size.k - 1))
        })]),
        DISPATCH_LINEAR_DELAY,
    ],
    ..DISPATCH
};

const K_STAR: Claims = Claims {
    name: "k-star",
    survives: Survives::AS_A_TOKEN,
    has_coordinator: true,
    origin: Origin::Ours,
    cap: Cap::Free,
    class: PLAIN_OBLIVIOUS,
    stable: Some(Stability::new("ρ < 1/⌈(n-1)/(k-1)⌉")),
    bounds: &[Formula::new(Hops, Checked, "2")],
    cycle: |size| 2 * size.k * star_groups(size),
    ..BASELINE
};

/// D is the number of slots that a frame deals out, and F its length.
const BEACON_SYMBOLS: &[Symbol] =
    &[("D", |case| whole(2 * (case.size.n - 1))), ("F", |case| whole(4 * (case.size.n - 1)))];

const BEACON_PARAMETERS: [Parameter; 2] = [
    Parameter {
        name: "extra",
        default: |size| (2 * (size.n - 1)).into(),
        allowed: "a whole number of slots, from 0 to 1000000",
        allows: |value| value.denominator() == 1 && value <= 1_000_000.into(),
        tried: |Size { n, .. }| numbers([n / 2, 2 * (n - 1), 4 * (n - 1)]),
    },
    Parameter {
        name: "sleep",
        default: |_| 0.into(),
        allowed: "a whole number of rounds, from 0 to 1000000000",
        allows: |value| value.denominator() == 1 && value <= 1_000_000_000.into(),
        tried: |Size { n, .. }| numbers([0, 2, 8, 32].map(|it| it * (n - 1))),
    },
];

const BEACON: Claims = Claims {
    name: "beacon",
    has_coordinator: true,
    origin: Origin::Ours,
    cap: Cap::Fixed(2),
    class: Class::GENERAL,
    stable: Some(Stability::new("ρ < D/(2F)").with(BEACON_SYMBOLS)),
    bounds: &[
        Formula::new(Delay, Checked, "F(1+4(D+β)/(D-2ρF))")
            .given("ρ < D/(2F)")
            .with(BEACON_SYMBOLS),
        Formula::new(Hops, Checked, "2"),
    ],
    survives: Survives::ALL,
    parameters: &BEACON_PARAMETERS,
    tuning: |size, given| {
        let [extra, sleep] = BEACON_PARAMETERS.map(|it| it.value(size, given).numerator() as u64);
        let frame = 2 * (size.n - 1) + extra + sleep;
        let unclaimed_rate = (extra == 0).then(|| Fraction::new(1u8, 2 * frame));
        Some(Tuning { values: vec![("D", extra), ("F", frame)], cycle: 2 * frame, unclaimed_rate })
    },
    cycle: |Size { n, .. }| 8 * (n - 1),
    ..BASELINE
};

const TDMA: Claims = Claims {
    name: "tdma",
    survives: Survives::ALL,
    cap: Cap::Fixed(2),
    stable: Some(Stability::new("ρ ≤ 1/(n(n-1))")),
    bounds: &[Formula::new(Delay, Checked, "βn(n-1)+1").given("ρ ≤ 1/(n(n-1))")],
    cycle: |Size { n, .. }| n * (n - 1),
    ..BASELINE
};

const RRW: Claims =
    Claims { name: "rrw", survives: Survives::AS_A_TOKEN, stable: BELOW_ONE, ..BASELINE };

const OF_RRW: Claims = Claims {
    name: "of-rrw",
    survives: Survives::AS_A_TOKEN,
    stable: BELOW_ONE,
    bounds: &[Formula::new(Delay, Checked, "2(n+β)/(1-ρ)").given("ρ < 1")],
    ..BASELINE
};

const MBTF: Claims = Claims {
    name: "mbtf",
    survives: Survives::AS_A_TOKEN,
    class: DIRECT_OBLIVIOUS,
    stable: UP_TO_ONE,
    ..BASELINE
};

const ALOHA: Claims = Claims {
    name: "aloha",
    survives: Survives::ALL,
    parameters: &[Parameter {
        name: "probability",
        default: |size| Fraction::new(1u8, size.n),
        allowed: "from 0.000001 to 1",
        allows: |value| (Fraction::new(1u8, 1_000_000u32)..=Fraction::ONE).contains(&value),
        tried: |Size { n, .. }| vec![Fraction::new(1u8, n), Fraction::new(2u8, n)],
    }],
    ..BASELINE
};

const BACKOFF: Claims = Claims {
    name: "backoff",
    survives: Survives::ALL,
    parameters: &[Parameter {
        name: "max_window",
        default: |_| 1024.into(),
        allowed: "a whole number of rounds, 1 or more",
        allows: |value| value.denominator() == 1 && value >= Fraction::ONE,
        tried: |_| numbers([32, 1024]),
    }],
    ..BASELINE
};

const SLOTFRAME: Parameter = Parameter {
    name: "slotframe",
    default: |_| 7.into(),
    allowed: "a whole number of rounds, from 1 to 65535",
    allows: |value| value.denominator() == 1 && (1..=65_535).contains(&value.numerator()),
    tried: |_| numbers([2, 3, 7, 17, 47]),
};

const UNICAST_SLOTFRAME: Parameter =
    Parameter { default: |_| 17.into(), tried: |_| numbers([7, 17, 101, 397]), ..SLOTFRAME };

/// With n rounds in it, no two stations share a cell.
const ROOT_SLOTFRAME: Parameter =
    Parameter { name: "root_slotframe", tried: |size| numbers([3, 7, size.n]), ..SLOTFRAME };

const MIN_EXPONENT: Parameter = Parameter {
    name: "min_exponent",
    default: |_| 1.into(),
    allowed: "a whole number from 0 to 16",
    allows: |value| value.denominator() == 1 && value <= 16.into(),
    tried: |_| Vec::new(),
};

const MAX_EXPONENT: Parameter =
    Parameter { name: "max_exponent", default: |_| 5.into(), ..MIN_EXPONENT };

const RETRIES: Parameter = Parameter {
    name: "retries",
    default: |_| 7.into(),
    allowed: "a whole number from 0 to 1000000",
    allows: |value| value.denominator() == 1 && value <= 1_000_000.into(),
    tried: |_| numbers([7, 15]),
};

/// Nothing is claimed. Shared cells carry a light load only, so a run that sets no rate gets one.
fn shared_cells(slotframe: &Parameter, size: Size, given: &Parameters) -> Option<Tuning> {
    let cycle = slotframe.value(size, given).numerator() as u64;
    Some(Tuning { values: Vec::new(), cycle, unclaimed_rate: Some(Fraction::new(1u8, 4 * cycle)) })
}

const TSCH_MINIMAL: Claims = Claims {
    name: "tsch-minimal",
    class: Class { plain: true, direct: true, best_effort: true, ..Class::GENERAL },
    survives: Survives::ALL,
    parameters: &[SLOTFRAME, MIN_EXPONENT, MAX_EXPONENT, RETRIES],
    tuning: |size, given| shared_cells(&SLOTFRAME, size, given),
    cycle: |_| 7,
    ..BASELINE
};

const TSCH_ORCHESTRA: Claims = Claims {
    name: "tsch-orchestra",
    has_coordinator: true,
    parameters: &[UNICAST_SLOTFRAME, ROOT_SLOTFRAME, MIN_EXPONENT, MAX_EXPONENT, RETRIES],
    tuning: |size, given| shared_cells(&UNICAST_SLOTFRAME, size, given),
    cycle: |_| 17,
    ..TSCH_MINIMAL
};
