//! What one run says of a claim, and which of several runs says the worst.

use std::cmp::Ordering;
use std::fmt;

use channel_record::Finding;
use channel_record::words::{grouped, limit_text};
use serde::{Deserialize, Serialize};

use crate::stability::{Judgement, Stability};

/// What stands under a table of evidence.
pub(crate) const LEGEND: &str = "Ratio: the worst value over its bound; for stability, the last mean \
    queue over the one before.\nA run can refute a claim. \"holds\" means only that none of these runs did.";

/// From the best for a claim to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Verdict {
    /// No run refuted it.
    Holds,
    Undecided,
    Fails,
    /// It is claimed only for large n, and the small n that were run exceed it.
    NotForSmallN,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Verdict::Holds => "holds",
            Verdict::Undecided => "undecided",
            Verdict::Fails => "FAILS",
            Verdict::NotForSmallN => "FAILS at small n",
        })
    }
}

/// What was seen in a run.
#[derive(Clone, Serialize)]
#[serde(untagged)]
pub(crate) enum Seen {
    Value {
        observed: u64,
        limit: f64,
        #[serde(skip)]
        limit_text: String,
    },
    Growth {
        stability: Stability,
        mean_queues: [f64; 3],
        /// Whether the queue is level only as packets are dropped.
        #[serde(skip)]
        sheds: bool,
    },
    Wait {
        waited: u64,
        rounds: u64,
    },
}

impl fmt::Display for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Seen::Value { observed, limit_text, .. } => {
                write!(f, "{} against {limit_text}", grouped(*observed))
            }
            Seen::Growth { stability, mean_queues: [_, second, third], .. } => {
                write!(f, "{stability}: {second:.0} to {third:.0}")
            }
            Seen::Wait { waited, rounds } => {
                write!(f, "{} of {} rounds", grouped(*waited), grouped(*rounds))
            }
        }
    }
}

#[derive(Clone, Serialize)]
pub(crate) struct Evidence {
    #[serde(flatten)]
    pub(crate) seen: Seen,
    pub(crate) ratio: f64,
    pub(crate) verdict: Verdict,
}

impl Evidence {
    pub(crate) fn of_bound(Finding { bound, observed, holds }: &Finding) -> Evidence {
        Evidence {
            seen: Seen::Value {
                observed: *observed,
                limit: bound.limit,
                limit_text: limit_text(bound),
            },
            ratio: if *observed == 0 { 0.0 } else { *observed as f64 / bound.limit },
            verdict: if *holds { Verdict::Holds } else { Verdict::Fails },
        }
    }

    /// For a claim that the queue is as `claimed`: stable, or unstable.
    pub(crate) fn of_growth(judged: &Judgement, claimed: Stability) -> Evidence {
        let Judgement { stability, means: mean_queues @ [_, second, third], sheds, .. } = *judged;
        let verdict = match stability {
            Stability::Undecided => Verdict::Undecided,
            _ if stability == claimed => Verdict::Holds,
            _ => Verdict::Fails,
        };
        Evidence {
            seen: Seen::Growth { stability, mean_queues, sheds },
            ratio: third / second.max(1.0),
            verdict,
        }
    }

    /// The greater is worse for a claim that sets a limit.
    pub(crate) fn compare(&self, other: &Evidence) -> Ordering {
        self.verdict.cmp(&other.verdict).then(self.ratio.total_cmp(&other.ratio))
    }

    /// The worst seen, the ratio and the verdict.
    pub(crate) fn cells(&self) -> [String; 3] {
        // It is not rounded to 1 from either side, as that is where a bound begins to fail.
        let is_close = matches!(self.seen, Seen::Value { .. }) && self.ratio != 1.0;
        let ratio = match format!("{:.2}", self.ratio) {
            text if is_close && text == "1.00" => {
                if self.ratio < 1.0 { "<1.00" } else { ">1.00" }.into()
            }
            text => text,
        };
        [self.seen.to_string(), ratio, self.verdict.to_string()]
    }
}
