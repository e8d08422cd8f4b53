//! The summary for people.

use std::fmt::{self, Display, Formatter};

use channel_claims::{Bound, Quantity, Whose};
use channel_model::Fraction;
use channel_replay::Replay;
use channel_scenario::{Scenario, Traffic};
use channel_traffic::{Arrivals, Bursts, Generated, Pattern};

use crate::console::printable;
use crate::{Finding, Summary, Verdict};

/// The most endpoints listed. The JSON has all.
const ENDPOINTS_SHOWN: usize = 8;

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

/// A bound's value: the largest whole number within it, unless that is too large to be exact.
pub fn limit_text(bound: &Bound) -> String {
    if bound.most == u64::MAX { format!("{:.3e}", bound.limit) } else { grouped(bound.most) }
}

fn row(f: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    write!(f, "\n{label:<9}{}", printable(&text.to_string()).replace('\n', "\\n"))
}

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Scenario { algorithm, class, stations, cap, rounds, seed, .. } = &self.scenario;
        let rounds = grouped(rounds.unwrap_or_default());
        write!(
            f,
            "{algorithm} ({class}): {stations} stations, cap {cap}, {rounds} rounds, seed {seed}"
        )?;
        write_scenario(f, &self.scenario)?;
        writeln!(f)?;
        self.write_results(f)?;
        for note in &self.notes {
            row(f, "note", note)?;
        }
        row(f, "verdict", self.verdict_text())
    }
}

impl Summary {
    fn write_results(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let metrics = &self.metrics;
        let [injected, delivered, queued] =
            [metrics.injected, metrics.delivered, metrics.queued].map(grouped);
        let oldest = match metrics.queued {
            0 => String::new(),
            _ => format!(" (the oldest for {} rounds)", grouped(metrics.oldest_waiting)),
        };
        row(
            f,
            "packets",
            format!("{injected} injected, {delivered} delivered, {queued} still queued{oldest}"),
        )?;

        let delay = metrics.delay.as_ref().map_or("none: nothing was delivered".into(), |delay| {
            let [p50, p99, max] = [delay.p50, delay.p99, delay.max].map(grouped);
            format!(
                "mean {:.1}, median {p50}, 99th percentile {p99}, largest {max} rounds",
                delay.mean
            )
        });
        row(f, "delay", delay)?;
        self.write_bounds(f, Quantity::Delay)?;
        row(f, "queue", format!("largest {} packets", grouped(metrics.max_queue)))?;
        self.write_bounds(f, Quantity::Queue)?;

        let (energy, always_on) =
            (&metrics.energy, self.scenario.stations * metrics.rounds_completed);
        let share = 100.0 * energy.total as f64 / always_on.max(1) as f64;
        let (total, always_on, most) = (grouped(energy.total), grouped(always_on), energy.max_on);
        row(
            f,
            "energy",
            format!(
                "{total} units, {share:.1}% of always-on ({always_on}); at most {most} on at once"
            ),
        )?;
        let (collisions, hops, bits) =
            (grouped(metrics.collisions), metrics.max_hops, metrics.max_control_bits);
        row(
            f,
            "messages",
            format!("collisions {collisions}, most hops {hops}, most control bits {bits}"),
        )?;
        self.write_bounds(f, Quantity::Hops)
    }

    fn write_bounds(&self, f: &mut Formatter<'_>, what: Quantity) -> fmt::Result {
        let findings = self.bounds.iter().filter(|found| found.bound.what == what);
        for Finding { bound, observed, holds } in findings.clone() {
            let shared =
                findings.clone().filter(|other| other.bound.formula == bound.formula).count() > 1;
            let whose = match (bound.whose, shared) {
                (Whose::Checked, true) => "the paper's bound",
                (Whose::Paper, true) => continue,
                (Whose::Checked, false) => "checked bound",
                (Whose::Paper, false) => "the paper's bound, not checked:",
            };
            let outcome = match (holds, bound.whose) {
                (true, _) => "holds".into(),
                (false, Whose::Checked) => format!("FAILS, at {}", grouped(*observed)),
                (false, Whose::Paper) => format!("exceeded, at {}", grouped(*observed)),
            };
            let (formula, limit) = (bound.formula, limit_text(bound));
            let claim = match formula.split_once(" for ") {
                Some((formula, condition)) => format!("{formula} = {limit} (for {condition})"),
                None if formula == limit => format!("of {limit} {what}"),
                None => format!("{formula} = {limit}"),
            };
            row(f, "", format!("{whose} {claim}, {outcome}"))?;
        }
        Ok(())
    }

    fn verdict_text(&self) -> String {
        let checked = self.bounds.iter().any(|found| found.bound.whose == Whose::Checked);
        match (&self.failure, self.verdict) {
            (Some(failure), Verdict::Violation) => format!("VIOLATION in {failure}"),
            (Some(failure), _) => format!("STOPPED in {failure}"),
            (None, Verdict::BoundFailed) => "FAILED: a checked bound was exceeded".into(),
            (None, _) if checked => "OK: no violation, and every checked bound holds".into(),
            (None, _) => "OK: no violation; no checked bound applies to this run".into(),
        }
    }
}

fn write_scenario(f: &mut Formatter<'_>, scenario: &Scenario) -> fmt::Result {
    for (name, value) in &scenario.parameters {
        row(f, "with", format!("{name} = {value}"))?;
    }
    let load =
        format!("rate {}, burst {}", number(scenario.load.rate), number(scenario.load.burst));
    match &scenario.traffic {
        Traffic::Generated(recipe) => {
            row(f, "traffic", format!("{}; {load}", recipe_text(recipe)))?
        }
        Traffic::Replay(replay) => {
            row(f, "traffic", format!("{} (SHA-256 {:.12}); {load}", replay.name, replay.sha256))?;
            write_replay(f, replay)?;
        }
    }
    let with = |on: bool| if on { "with" } else { "no" };
    let (detection, acknowledgements) =
        (with(scenario.collision_detection), with(scenario.acknowledgements));
    let bytes = scenario.content_bytes;
    row(
        f,
        "channel",
        format!(
            "{bytes} bytes a packet, {detection} collision detection, {acknowledgements} acknowledgements"
        ),
    )
}

/// Exactly, and also roughly if the fraction is hard to read.
fn number(value: Fraction) -> String {
    let text = value.to_string();
    if !text.contains('/') || text.len() <= 5 {
        return text;
    }
    let places = (2.0 - value.to_f64().log10().floor()).max(1.0) as usize;
    format!("{text} (about {:.places$})", value.to_f64())
}

fn recipe_text(recipe: &Generated) -> String {
    let mut text = match recipe.pattern {
        Pattern::Uniform => "uniform".into(),
        Pattern::Pair { source, destination } => format!("pair, from {source} to {destination}"),
        Pattern::OneSource { source } => format!("one-source, from {source}"),
        Pattern::OneSink { destination } => format!("one-sink, to {destination}"),
        Pattern::AllPairs => "all-pairs".into(),
        Pattern::Sleeper => "sleeper".into(),
        Pattern::LeastOn => "least-on".into(),
        Pattern::LeastPaired => "least-paired".into(),
        Pattern::BehindToken => "behind-token".into(),
        Pattern::Starve => "starve".into(),

        Pattern::Moving { dwell } => format!("moving, every {} rounds", grouped(dwell)),
    };
    if recipe.arrivals == Arrivals::Poisson {
        text += ", Poisson arrivals";
    }
    if let Some(Bursts { on, off }) = recipe.bursts {
        text += &format!(", {} rounds on and {} off", grouped(on), grouped(off));
    }
    text
}

fn write_replay(f: &mut Formatter<'_>, replay: &Replay) -> fmt::Result {
    let mut text =
        format!("{} packets from {} frames", grouped(replay.packets), grouped(replay.frames));
    if let Some(load) = replay.stretched_to {
        text += &format!(", stretched to load {load}");
    }
    if let Some(seconds) = replay.round_time {
        text += &format!(", in rounds of {} ms", number(seconds * 1000.into()));
    }
    if replay.skipped.total() > 0 {
        text += &format!("; skipped {}", replay.skipped);
    }
    row(f, "", text)?;
    for (station, endpoint) in replay.endpoints.iter().enumerate().take(ENDPOINTS_SHOWN) {
        row(f, "", format!("station {station} is {endpoint}"))?;
    }
    match replay.endpoints.len().saturating_sub(ENDPOINTS_SHOWN) {
        0 => Ok(()),
        more => row(f, "", format!("and {more} more, which --json lists")),
    }
}
