//! The claims, algorithm by algorithm. docs/errata.md argues for those that are not the paper's.

use channel_model::{Class, Fraction};

use crate::Quantity::{Delay, Hops, Queue};
use crate::Rates::{Below, UpTo};
use crate::Whose::{Checked, Paper};
use crate::bound::{Formula, whole};
use crate::shapes::{
    clique_half, clique_pairs, clique_rounds, cycle_cap, cycle_groups, final_window, first_window,
    log2, star_groups, subsets, subsets_limit,
};
use crate::{Cap, Claims, Origin, Parameter, Size, Stability};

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
    K_STAR,
    TDMA,
    RRW,
    OF_RRW,
    MBTF,
    ALOHA,
    BACKOFF,
];

const DIRECT: Class = Class { plain: false, direct: true, oblivious: false };
const PLAIN_OBLIVIOUS: Class = Class { plain: true, direct: false, oblivious: true };
const DIRECT_OBLIVIOUS: Class = Class { plain: false, direct: true, oblivious: true };
const ALL_THREE: Class = Class { plain: true, direct: true, oblivious: true };

const UP_TO_ONE: Option<Stability> =
    Some(Stability { text: "ρ ≤ 1", rates: |_| UpTo(Fraction::ONE) });
const BELOW_ONE: Option<Stability> =
    Some(Stability { text: "ρ < 1", rates: |_| Below(Fraction::ONE) });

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
    parameters: &[],
    cycle: |Size { n, .. }| n,
    too_large: |_| None,
    most_rounds: |_| None,
};

/// Theorem 1.
const ORCHESTRA_QUEUE: Formula =
    Formula::new(Queue, Checked, "2n³+β", |c| Some(whole(2 * c.n.pow(3)) + &c.beta));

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
        Formula::new(Delay, Checked, "2((n-1)(2n-1)+β)/(1-ρ)", |c| {
            Some(whole(2) * (whole((c.n - 1) * (2 * c.n - 1)) + &c.beta) / c.slack()?)
        }),
        // Theorem 3.
        Formula::new(Delay, Paper, "2(n²+β)/(1-ρ)", |c| {
            Some(whole(2) * (whole(c.n * c.n) + &c.beta) / c.slack()?)
        }),
    ],
    cycle: |Size { n, .. }| (n - 1) * (2 * n - 1),
    ..BASELINE
};

const ADJUST_WINDOW: Claims = Claims {
    name: "adjust-window",
    origin: Origin::Paper,
    cap: Cap::Fixed(2),
    class: Class { plain: true, direct: false, oblivious: false },
    stable: BELOW_ONE,
    bounds: &[
        Formula::new(Delay, Checked, "2L*", |c| Some(whole(2) * final_window(c)?)),
        // Theorem 4.
        Formula {
            for_large_n: true,
            ..Formula::new(Delay, Paper, "(18n³log²n+2β)/(1-ρ) for large n", |c| {
                Some(
                    (whole(18 * c.n.pow(3)) * log2(c.n)?.pow(2) + whole(2) * &c.beta)
                        / c.slack()?,
                )
            })
        },
    ],
    cycle: |Size { n, .. }| first_window(n) / 4,
    ..BASELINE
};

/// Theorem 5, with k lowered as the algorithm lowers it.
fn cycle_rate_as_printed(size: Size) -> Fraction {
    Fraction::new(cycle_cap(size) - 1, size.n - 1)
}

const K_CYCLE: Claims = Claims {
    name: "k-cycle",
    origin: Origin::Paper,
    cap: Cap::Free,
    class: PLAIN_OBLIVIOUS,
    stable: Some(Stability {
        text: "ρ < 1/ℓ",
        rates: |size| Below(Fraction::new(1u8, cycle_groups(size))),
    }),
    stable_as_printed: Some(Stability {
        text: "ρ < (k-1)/(n-1)",
        rates: |size| Below(cycle_rate_as_printed(size)),
    }),
    bounds: &[Formula::new(Delay, Paper, "(32+β)n for ρ < (k-1)/(n-1)", |c| {
        (c.rate < cycle_rate_as_printed(c.size())).then(|| (whole(32) + &c.beta) * whole(c.n))
    })],
    cycle: |size| 8 * cycle_cap(size) * cycle_groups(size),
    ..BASELINE
};

/// Theorem 7, for the sizes that the paper's description covers.
const CLIQUE_DELAY: Formula =
    Formula::new(Delay, Checked, "8(n²/k)(1+β/2k) for ρ ≤ k²/(2n(2n-k))", |c| {
        let Size { n, k } = c.size();
        let covered = k % 2 == 0 && 2 * n % k == 0 && 3 * k <= 2 * n;
        (covered && c.rate <= Fraction::new(k * k, 2 * n * (2 * n - k)))
            .then(|| whole(8 * n * n) / whole(k) * (whole(1) + &c.beta / whole(2 * k)))
    });

const K_CLIQUE: Claims = Claims {
    name: "k-clique",
    most_rounds: clique_rounds,
    origin: Origin::Paper,
    cap: Cap::Free,
    stable: Some(Stability {
        text: "ρ < 1/m",
        rates: |size| Below(Fraction::new(1u8, clique_pairs(size))),
    }),
    bounds: &[
        Formula::new(Delay, Checked, "4m(2h+β) for ρ ≤ 1/(2m)", |c| {
            let (m, h) = (clique_pairs(c.size()), clique_half(c.size()));
            (c.rate <= Fraction::new(1u8, 2 * m)).then(|| whole(4 * m) * (whole(2 * h) + &c.beta))
        }),
        CLIQUE_DELAY,
        Formula { whose: Paper, ..CLIQUE_DELAY },
    ],
    cycle: |size| 2 * clique_half(size) * clique_pairs(size),
    ..BASELINE
};

/// Theorem 8.
const SUBSETS_QUEUE: Formula = Formula::new(Queue, Checked, "2C(n,k)(n²+β)", |c| {
    let count = whole(subsets(c.size())?);
    (c.rate <= c.size().pair_share()).then(|| whole(2) * count * (whole(c.n * c.n) + &c.beta))
});

const K_SUBSETS: Claims = Claims {
    name: "k-subsets",
    origin: Origin::Paper,
    cap: Cap::Free,
    class: DIRECT_OBLIVIOUS,
    stable: Some(Stability {
        text: "ρ ≤ k(k-1)/(n(n-1))", rates: |size| UpTo(size.pair_share())
    }),
    bounds: &[SUBSETS_QUEUE, Formula { whose: Paper, ..SUBSETS_QUEUE }],
    cycle: |size| subsets(size).unwrap_or(u64::MAX).saturating_mul(size.k),
    too_large: subsets_limit,
    ..BASELINE
};

const K_SUBSETS_RRW: Claims = Claims {
    name: "k-subsets-rrw",
    class: ALL_THREE,
    stable: Some(Stability {
        text: "ρ < k(k-1)/(n(n-1))", rates: |size| Below(size.pair_share())
    }),
    bounds: &[],
    ..K_SUBSETS
};

const DISPATCH: Claims = Claims {
    name: "dispatch",
    has_coordinator: true,
    origin: Origin::Ours,
    cap: Cap::Fixed(2),
    class: DIRECT,
    stable: BELOW_ONE,
    bounds: &[
        Formula::new(Delay, Checked, "2(H+β)/(1-ρ)", |c| {
            let overhead = 3 * (c.n - 1) + 2 * (c.n - 1) * (c.n - 1).div_ceil(4);
            Some(whole(2) * (whole(overhead) + &c.beta) / c.slack()?)
        }),
        Formula::new(Delay, Checked, "(18(n-1)+6β)/(2-3ρ) for ρ < 2/3", |c| {
            (c.rate < Fraction::new(2u8, 3u8)).then(|| {
                (whole(18 * (c.n - 1)) + whole(6) * &c.beta) / (whole(2) - whole(3) * &c.rho)
            })
        }),
    ],
    cycle: |Size { n, .. }| 20 * n,
    ..BASELINE
};

const K_STAR: Claims = Claims {
    name: "k-star",
    has_coordinator: true,
    origin: Origin::Ours,
    cap: Cap::Free,
    class: PLAIN_OBLIVIOUS,
    stable: Some(Stability {
        text: "ρ < 1/⌈(n-1)/(k-1)⌉",
        rates: |size| Below(Fraction::new(1u8, star_groups(size))),
    }),
    bounds: &[Formula::new(Hops, Checked, "2", |_| Some(whole(2)))],
    cycle: |size| 2 * size.k * star_groups(size),
    ..BASELINE
};

fn tdma_rate(Size { n, .. }: Size) -> Fraction {
    Fraction::new(1u8, n * (n - 1))
}

const TDMA: Claims = Claims {
    name: "tdma",
    cap: Cap::Fixed(2),
    stable: Some(Stability { text: "ρ ≤ 1/(n(n-1))", rates: |size| UpTo(tdma_rate(size)) }),
    bounds: &[Formula::new(Delay, Checked, "βn(n-1)+1", |c| {
        (c.rate <= tdma_rate(c.size())).then(|| &c.beta * whole(c.n * (c.n - 1)) + whole(1))
    })],
    cycle: |Size { n, .. }| n * (n - 1),
    ..BASELINE
};

const RRW: Claims = Claims { name: "rrw", stable: BELOW_ONE, ..BASELINE };

const OF_RRW: Claims = Claims {
    name: "of-rrw",
    stable: BELOW_ONE,
    bounds: &[Formula::new(Delay, Checked, "2(n+β)/(1-ρ)", |c| {
        Some(whole(2) * (whole(c.n) + &c.beta) / c.slack()?)
    })],
    ..BASELINE
};

const MBTF: Claims =
    Claims { name: "mbtf", class: DIRECT_OBLIVIOUS, stable: UP_TO_ONE, ..BASELINE };

const ALOHA: Claims = Claims {
    name: "aloha",
    parameters: &[Parameter {
        name: "probability",
        default: |size| Fraction::new(1u8, size.n),
        allowed: "from 0.000001 to 1",
        allows: |value| (Fraction::new(1u8, 1_000_000u32)..=Fraction::ONE).contains(&value),
    }],
    ..BASELINE
};

const BACKOFF: Claims = Claims {
    name: "backoff",
    parameters: &[Parameter {
        name: "max_window",
        default: |_| 1024.into(),
        allowed: "a whole number of rounds, 1 or more",
        allows: |value| value.denominator() == 1 && value >= Fraction::ONE,
    }],
    ..BASELINE
};
