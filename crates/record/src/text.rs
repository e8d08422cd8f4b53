//! The summary for people.

use std::fmt::{self, Display, Formatter};

use channel_claims::{Bound, Quantity, Whose};
use channel_engine::Rules;
use channel_replay::Replay;
use channel_scenario::{Scenario, Traffic};
use channel_traffic::{Arrivals, Bursts, Generated};

use crate::words::{beside, brief, duration, grouped, limit_text, of_length, percent, printable};
use crate::{
    DelaySeconds, Finding, Shortfall, Summary, Verdict, describe_radio, flaws, flows, live,
};

/// The most endpoints listed. The JSON has all.
const ENDPOINTS_SHOWN: usize = 8;

fn row(f: &mut Formatter<'_>, label: &str, text: impl Display) -> fmt::Result {
    write!(f, "\n{label:<9}{}", printable(&text.to_string()).replace('\n', "\\n"))
}

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Rules { algorithm, class, stations, cap, rounds, seed, .. } = &self.scenario.rules;
        let rounds = rounds.unwrap_or_default();
        let time = of_length(&self.scenario) + &beside(&self.scenario, rounds);
        let rounds = grouped(rounds);
        write!(
            f,
            "{algorithm} ({class}): {stations} stations, cap {cap}, {rounds} rounds{time}, seed {seed}"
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
            _ => {
                let time = self.scenario.seconds(metrics.oldest_waiting as f64);
                let time = time.map_or(String::new(), |it| format!(", {}", duration(it)));
                format!(" (the oldest for {} rounds{time})", grouped(metrics.oldest_waiting))
            }
        };
        row(
            f,
            "packets",
            format!("{injected} injected, {delivered} delivered, {queued} still queued{oldest}"),
        )?;
        flaws::dropped(metrics.dropped).map_or(Ok(()), |dropped| row(f, "", dropped))?;
        self.ports.iter().try_for_each(|counts| row(f, "ports", live::ports(counts)))?;

        let delay = metrics.delay.as_ref().map_or("none: nothing was delivered".into(), |delay| {
            let [p50, p99, max] = [delay.p50, delay.p99, delay.max].map(grouped);
            format!(
                "mean {:.1}, median {p50}, 99th percentile {p99}, largest {max} rounds",
                delay.mean
            )
        });
        row(f, "delay", delay)?;
        if let Some(DelaySeconds { max, mean, p50, p99 }) = self.delay_seconds {
            let [max, mean, p50, p99] = [max, mean, p50, p99].map(duration);
            row(f, "", format!("mean {mean}, median {p50}, 99th percentile {p99}, largest {max}"))?;
        }
        if self.shortfall.is_some() && metrics.delivered > 0 {
            row(f, "", self.left_out())?;
        }
        if let Some(wait) = self.undelivered_wait() {
            row(f, "", wait)?;
        }
        self.write_bounds(f, Quantity::Delay)?;
        let plural = if metrics.max_queue == 1 { "" } else { "s" };
        row(f, "queue", format!("largest {} packet{plural}", grouped(metrics.max_queue)))?;
        self.write_bounds(f, Quantity::Queue)?;

        let (energy, always_on) =
            (&metrics.energy, self.scenario.stations * metrics.rounds_completed);
        let share = percent(energy.total, always_on);
        let (total, always_on, most) = (grouped(energy.total), grouped(always_on), energy.max_on);
        row(
            f,
            "energy",
            format!("{total} units, {share} of always-on ({always_on}); at most {most} on at once"),
        )?;
        if let Some(busiest) = &self.busiest {
            row(f, "", format!("the busiest is {busiest}"))?;
        }
        if let Some(power) = &self.power {
            row(f, "battery", power)?;
            power.worst.map_or(Ok(()), |worst| row(f, "", worst.draw))?;
        }
        let (collisions, hops, bits) =
            (grouped(metrics.collisions), metrics.max_hops, metrics.max_control_bits);
        row(
            f,
            "messages",
            format!("collisions {collisions}, most hops {hops}, most control bits {bits}"),
        )?;
        flaws::harm(&self.scenario, metrics).map_or(Ok(()), |harm| row(f, "", harm))?;
        self.write_bounds(f, Quantity::Hops)
    }

    /// What to say of a bound that the run kept.
    pub fn holds_text(&self, bound: &Bound) -> &'static str {
        match bound.outlasts(self.metrics.rounds_completed) {
            true => "holds, but so short a run cannot exceed it",
            false => "holds",
        }
    }

    fn write_bounds(&self, f: &mut Formatter<'_>, what: Quantity) -> fmt::Result {
        let findings = self.distinct_bounds().filter(|(found, _)| found.bound.what == what);
        for (Finding { bound, observed, holds }, printed) in findings {
            let whose = match (bound.whose, printed) {
                (Whose::Checked, true) => "the paper's bound",
                (Whose::Checked, false) => "checked bound",
                (Whose::Paper, _) => "the paper's bound, not checked:",
                (Whose::Yours, _) => "your bound",
            };
            let outcome = match (holds, bound.whose) {
                (true, _) => self.holds_text(bound).into(),
                (false, Whose::Checked | Whose::Yours) => {
                    format!("FAILS, at {}", grouped(*observed))
                }
                (false, Whose::Paper) => format!("exceeded, at {}", grouped(*observed)),
            };
            let mut limit = limit_text(bound);
            if what == Quantity::Delay && bound.most < u64::MAX {
                limit += &beside(&self.scenario, bound.most);
            }
            let claim = match bound.parts() {
                (formula, Some(condition)) => format!("{formula} = {limit} (for {condition})"),
                (formula, None) if formula == limit => format!("of {limit} {}", what.unit()),
                (formula, None) => format!("{formula} = {limit}"),
            };
            row(f, "", format!("{whose} {claim}, {outcome}"))?;
        }
        Ok(())
    }

    fn verdict_text(&self) -> String {
        let checked = self.bounds.iter().any(|found| found.bound.whose != Whose::Paper);
        let bounds = self.bounds_outcome();
        let outcome = match (&self.failure, self.verdict) {
            (Some(failure), Verdict::Violation) => format!("VIOLATION in {failure}"),
            (Some(failure), _) => format!("STOPPED in {failure}"),
            (None, Verdict::BoundFailed) => format!("FAILED: {bounds}"),
            (None, _) if checked => format!("OK: no violation, and {bounds}"),
            (None, _) => format!("OK: no violation; {bounds}"),
        };
        let shortfall = self.shortfall.as_ref().map(Shortfall::to_string);
        match Vec::from_iter(shortfall.into_iter().chain(self.ports.iter().flat_map(live::losses)))
        {
            caveats if caveats.is_empty() => outcome,
            caveats => format!("{outcome}. BUT {}", caveats.join(", and ")),
        }
    }
}

fn write_scenario(f: &mut Formatter<'_>, scenario: &Scenario) -> fmt::Result {
    for (name, value) in &scenario.parameters {
        row(f, "with", format!("{name} = {value}"))?;
    }
    let [rate, burst] = [scenario.load.rate, scenario.load.burst].map(brief);
    let load = format!("{}rate {rate}, burst {burst}", live::origin_of_load(scenario));
    let live = live::heading(scenario);
    match &scenario.traffic {
        Traffic::Generated(recipe) => {
            row(f, "traffic", format!("{live}{}; {load}", recipe_text(recipe)))?
        }
        Traffic::Flows(flows) => {
            row(f, "traffic", format!("{live}{}; {load}", flows::heading(flows)))?;
            flows::lines(flows, scenario).try_for_each(|line| row(f, "", line))?;
        }
        Traffic::Own { adversary } => {
            row(f, "traffic", format!("from {}; {load}", adversary.label()))?
        }
        Traffic::Unstated {} if !live.is_empty() => row(f, "traffic", format!("live; {load}"))?,
        Traffic::Unstated {} => row(f, "traffic", load)?,
        Traffic::Replay { replay } => {
            row(f, "traffic", format!("{} (SHA-256 {:.12}); {load}", replay.name, replay.sha256))?;
            write_replay(f, replay)?;
        }
    }
    let with = |on: bool| if on { "with" } else { "no" };
    let (detection, acknowledgements) =
        (with(scenario.channel.collision_detection), with(scenario.channel.acknowledgements));
    let bytes = scenario.channel.content_bytes;
    let size = match (&scenario.traffic, scenario.channel.live) {
        (_, None) => format!("{bytes} bytes a packet"),
        (Traffic::Unstated {}, _) => "an IP packet a round".into(),
        _ => format!("an IP packet or {bytes} bytes a round"),
    };
    row(
        f,
        "channel",
        format!("{size}, {detection} collision detection, {acknowledgements} acknowledgements"),
    )?;
    flaws::lines(scenario).into_iter().try_for_each(|line| row(f, "", line))?;
    scenario.channel.radio.iter().try_for_each(|radio| row(f, "radio", describe_radio(radio)))
}

/// The traffic and the channel's flaws, in a line each.
pub fn describe_setting(scenario: &Scenario) -> Vec<String> {
    let [rate, burst] = [scenario.load.rate, scenario.load.burst].map(brief);
    let traffic = match &scenario.traffic {
        Traffic::Generated(recipe) => {
            vec![format!("{}; rate {rate}, burst {burst}", recipe_text(recipe))]
        }
        Traffic::Flows(flows) => flows::lines(flows, scenario).collect(),
        Traffic::Own { adversary } => vec![format!("traffic from {}", adversary.label())],
        Traffic::Replay { replay } => vec![format!("a replay of {}", replay.name)],
        Traffic::Unstated {} => Vec::new(),
    };
    [traffic, flaws::lines(scenario)].concat()
}

fn recipe_text(recipe: &Generated) -> String {
    let mut text = recipe.pattern.to_string();
    match (recipe.source, recipe.destination) {
        (Some(source), Some(destination)) => text += &format!(", from {source} to {destination}"),
        (Some(source), None) => text += &format!(", from {source}"),
        (None, Some(destination)) => text += &format!(", to {destination}"),
        (None, None) => {}
    }
    if let Some(dwell) = recipe.dwell {
        text += &format!(", every {} rounds", grouped(dwell));
    }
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
        text += &format!(", in rounds of {} ms", brief(seconds * 1000.into()));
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
