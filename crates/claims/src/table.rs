//! The claims, algorithm by algorithm.

use channel_model::{Class, Fraction};

use crate::Quantity::{Delay, Queue};
use crate::Whose::{Checked, Paper};
use crate::bound::{Formula, whole};
use crate::{Cap, Claims, Rates, Size};

/// Each algorithm has a line here, and one in the table of `channel-algorithms`.
pub const ALGORITHMS: &[Claims] = &[ORCHESTRA, COUNT_HOP, TDMA];

const DIRECT: Class = Class { plain: false, direct: true, oblivious: false };

/// Theorem 1.
const ORCHESTRA_QUEUE: Formula = Formula {
    what: Queue,
    whose: Checked,
    text: "2n³+β",
    value: |c| Some(whole(2 * c.n.pow(3)) + &c.beta),
};

const ORCHESTRA: Claims = Claims {
    name: "orchestra",
    cap: Cap::Fixed(3),
    class: DIRECT,
    rates: |_| Rates::UpTo(Fraction::ONE),
    cycle: |Size { n, .. }| 2 * n * (n - 1),
    bounds: &[ORCHESTRA_QUEUE, Formula { whose: Paper, ..ORCHESTRA_QUEUE }],
};

const COUNT_HOP: Claims = Claims {
    name: "count-hop",
    cap: Cap::Fixed(2),
    class: DIRECT,
    rates: |_| Rates::Below(Fraction::ONE),
    cycle: |Size { n, .. }| (n - 1) * (2 * n - 1),
    bounds: &[
        // The paper's proof counts (n-1)² control rounds a phase, but there are (n-1)(2n-1).
        Formula {
            what: Delay,
            whose: Checked,
            text: "2((n-1)(2n-1)+β)/(1-ρ)",
            value: |c| Some(whole(2) * (whole((c.n - 1) * (2 * c.n - 1)) + &c.beta) / c.slack()?),
        },
        Formula {
            what: Delay,
            whose: Paper,
            text: "2(n²+β)/(1-ρ)",
            value: |c| Some(whole(2) * (whole(c.n * c.n) + &c.beta) / c.slack()?),
        },
    ],
};

const TDMA: Claims = Claims {
    name: "tdma",
    cap: Cap::Fixed(2),
    class: Class { plain: true, direct: true, oblivious: true },
    rates: |Size { n, .. }| Rates::UpTo(Fraction::new(1u8, n * (n - 1))),
    cycle: |Size { n, .. }| n * (n - 1),
    // A packet injected t rounds into a pair's busy spell is at most number ρ(t+1)+β of that
    // spell, and the pair sends one every n(n-1) rounds.
    bounds: &[Formula {
        what: Delay,
        whose: Checked,
        text: "βn(n-1)+1",
        value: |c| {
            let period = whole(c.n * (c.n - 1));
            (&c.rho * &period <= whole(1)).then(|| &c.beta * period + whole(1))
        },
    }],
};
