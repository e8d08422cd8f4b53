//! What one run says of a claim, and which of several runs says the worst.

use std::cmp::Ordering;
use std::fmt;

use channel_model::Fraction;
use channel_record::words::{grouped, limit_text};
use channel_record::{Finding, Summary};
use serde::{Deserialize, Serialize};

use super::{Coverage, Observation, STARVATION_FACTOR, Trial};
use crate::error::Result;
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
    /// The bound is claimed only for large n, and runs with small n exceed it.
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
        drops: bool,
        /// The length of the run that was judged.
        #[serde(skip)]
        rounds: u64,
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

/// What one run says of one claim.
#[derive(Clone, Serialize)]
pub(crate) struct Evidence {
    #[serde(flatten)]
    pub(crate) seen: Seen,
    pub(crate) ratio: f64,
    #[serde(skip)]
    pub(crate) verdict: Verdict,
    /// Whether the claim is that traffic does harm, so that the mildest run is the worst for it.
    #[serde(skip)]
    claims_harm: bool,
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
            verdict: if *holds == Some(false) { Verdict::Fails } else { Verdict::Holds },
            claims_harm: false,
        }
    }

    /// For a claim that the queue is as `claimed`: stable, or unstable.
    pub(crate) fn of_growth(judged: &Judgement, claimed: Stability) -> Evidence {
        let Judgement { stability, means: mean_queues @ [_, second, third], drops, rounds, .. } =
            *judged;
        let verdict = match stability {
            Stability::Undecided => Verdict::Undecided,
            _ if stability == claimed => Verdict::Holds,
            _ => Verdict::Fails,
        };
        Evidence {
            seen: Seen::Growth { stability, mean_queues, drops, rounds },
            ratio: third / second.max(1.0),
            verdict,
            claims_harm: claimed == Stability::Unstable,
        }
    }

    /// For a claim that a packet starves in `run`.
    pub(crate) fn of_starvation(run: &Observation) -> Evidence {
        let metrics = &run.summary.metrics;
        Evidence {
            seen: Seen::Wait { waited: metrics.oldest_waiting, rounds: metrics.rounds_completed },
            ratio: metrics.oldest_waiting as f64 / metrics.rounds_completed as f64,
            verdict: if run.starves() { Verdict::Holds } else { Verdict::Fails },
            claims_harm: true,
        }
    }

    /// Orders evidence on one claim. The greater is the worse for it.
    pub(crate) fn compare(&self, other: &Evidence) -> Ordering {
        let by_ratio = self.ratio.total_cmp(&other.ratio);
        let by_ratio = if self.claims_harm { by_ratio.reverse() } else { by_ratio };
        self.verdict.cmp(&other.verdict).then(by_ratio)
    }

    /// The ratio to two places. That to a bound is not rounded to 1 from either side, as there the
    /// bound begins to fail.
    fn ratio_text(&self) -> String {
        let text = format!("{:.2}", self.ratio);
        match self.seen {
            Seen::Value { .. } if text == "1.00" && self.ratio < 1.0 => "<1.00".into(),
            Seen::Value { .. } if text == "1.00" && self.ratio > 1.0 => ">1.00".into(),
            _ => text,
        }
    }
}

/// Why a claim that no run has refuted is undecided all the same.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case", tag = "kind")]
pub(crate) enum Doubt {
    /// A run stopped before its end, and might have refuted the claim later.
    CutShort { failure: String },
    /// The budget did not pay for the runs that every claim needs. One of `budget` rounds would.
    OutOfBudget { budget: u64 },
    /// The ratio to the bound kept rising `with` a quantity, for as far as that was followed.
    StillRising { with: &'static str },
    /// A packet starves in the run of `command`, whose rate is below one that is claimed stable.
    Starves { command: String },
    /// A search built a `queue` far beyond the largest of the `patterns` that stability is judged by.
    BeyondPatterns { queue: u64, patterns: u64 },
}

impl Doubt {
    /// The doubt that a run leaves if it stopped before its end.
    pub(crate) fn of_stop(summary: &Summary) -> Option<Doubt> {
        summary.failure.as_ref().map(|failure| Doubt::CutShort { failure: failure.to_string() })
    }

    /// The doubt of stability that `starving` leaves, which is a stable trial that starves a packet.
    /// No pattern splits its rate between holding the channel and filling the starved station. So
    /// there is a doubt if the packet still starves in a longer run with a tenth of the rate to spare.
    pub(crate) fn of_starvation(starving: &Trial) -> Result<Option<Doubt>> {
        let slower = starving.with(|settings| {
            settings.rate.set(starving.scenario.load.rate * Fraction::new(9u8, 10u8));
            // A pattern may need a burst to plant its packet. Stability is claimed for every burst.
            settings.burst.set(starving.scenario.load.burst.max(Fraction::from(10u64)));
            settings.rounds.set(STARVATION_FACTOR * starving.scenario.horizon());
        })?;
        let run = slower.run(&mut ())?;
        let starves = run.starves().then(|| Doubt::Starves { command: slower.command() });
        Ok(Doubt::of_stop(&run.summary).or(starves))
    }
}

impl fmt::Display for Doubt {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Doubt::CutShort { failure } => write!(f, "a run was cut short in {failure}"),
            Doubt::OutOfBudget { budget } => {
                write!(
                    f,
                    "the budget is too small for this system. Give --budget {budget} or more."
                )
            }
            Doubt::StillRising { with } => write!(
                f,
                "the ratio to the bound was still rising with {with}, and heading past 1. A larger \
                 --budget, or more --rounds, may refute it."
            ),
            Doubt::BeyondPatterns { queue, patterns } => write!(
                f,
                "no pattern queued over {} packets, but the search queued {}. \
                 See whether that grows with --budget.",
                grouped(*patterns),
                grouped(*queue)
            ),
            Doubt::Starves { command } => write!(
                f,
                "a packet starves below the claimed rate. If the rest of that rate went to its \
                 station, the queue might grow. See it with\n  {command}"
            ),
        }
    }
}

/// The runs that could have refuted a claim, and the worst of them.
#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub(crate) runs: u64,
    pub(crate) worst: Option<Evidence>,
    /// Repeats the worst run, unless its traffic was not kept.
    pub(crate) command: Option<String>,
    /// The first reason that was found not to trust a verdict of "holds".
    pub(crate) doubt: Option<Doubt>,
}

impl Tally {
    /// Counts `runs`, of which the worst gave `evidence`. Of equally bad runs the first is kept.
    pub(crate) fn add(
        &mut self,
        runs: u64,
        evidence: Evidence,
        command: impl FnOnce() -> Option<String>,
    ) {
        self.runs += runs;
        if self.worst.as_ref().is_none_or(|worst| evidence.compare(worst).is_gt()) {
            self.worst = Some(evidence);
            self.command = command();
        }
    }

    /// Notes `doubt`, unless there is one already.
    pub(crate) fn add_doubt(&mut self, doubt: Option<Doubt>) {
        self.doubt = self.doubt.take().or(doubt);
    }

    pub(crate) fn verdict(&self) -> Verdict {
        let of_runs = self.worst.as_ref().map_or(Verdict::Undecided, |worst| worst.verdict);
        if self.doubt.is_some() { of_runs.max(Verdict::Undecided) } else { of_runs }
    }

    pub(crate) fn fails(&self) -> bool {
        self.verdict() >= Verdict::Fails
    }

    /// The header of [`cells`](Tally::cells).
    pub(crate) fn header(has_coverage: bool) -> Vec<&'static str> {
        let coverage = if has_coverage { &Coverage::HEADER[..] } else { &[] };
        [&["Runs"], coverage, &["Worst seen", "Ratio", "Verdict"]].concat()
    }

    /// The claim's cells in a table, with those of `coverage` if the table has such columns.
    pub(crate) fn cells(&self, coverage: Option<&Coverage>) -> Vec<String> {
        let worst = self.worst.as_ref();
        let mut cells = vec![grouped(self.runs)];
        cells.extend(coverage.into_iter().flat_map(Coverage::cells));
        cells.push(worst.map_or("-".into(), |worst| worst.seen.to_string()));
        cells.push(worst.map_or("-".into(), Evidence::ratio_text));
        cells.push(self.verdict().to_string());
        cells
    }
}

impl Serialize for Tally {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            runs: u64,
            #[serde(flatten)]
            worst: &'a Option<Evidence>,
            verdict: Verdict,
            command: &'a Option<String>,
            doubt: Option<&'a Doubt>,
        }
        let Tally { runs, worst, command, doubt } = self;
        let doubt = doubt.as_ref().filter(|_| !self.fails());
        Fields { runs: *runs, worst, verdict: self.verdict(), command, doubt }.serialize(serializer)
    }
}
