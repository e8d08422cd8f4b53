//! The sections that tell what was measured.

use channel_claims::{Quantity, Whose};
use channel_engine::WaitEnd;

use super::setting::first_few;
use super::{BoundRow, Role, Section};
use crate::flows::FlowResult;
use crate::words::{
    beside, counted, duration, grouped, limit_text, need_text, percent, percent_floor, rounded,
    wait_text,
};
use crate::{DelaySeconds, Finding, Summary, Verdict, impairments, live};

pub(super) fn sections(summary: &Summary) -> impl Iterator<Item = Section> {
    [
        Some(packets(summary)),
        flows(summary),
        ports(summary),
        Some(delay(summary)),
        Some(longest_wait(summary)),
        Some(queue(summary)),
        Some(energy(summary)),
        battery(summary),
        Some(messages(summary)),
    ]
    .into_iter()
    .flatten()
}

fn figure(name: &'static str, value: String) -> Role {
    Role::Result { name, value }
}

fn packets(Summary { scenario, metrics, .. }: &Summary) -> Section {
    let [injected, delivered, queued] =
        [metrics.injected, metrics.delivered, metrics.queued].map(grouped);
    let mut counts = format!("{injected} injected, {delivered} delivered, {queued} still queued");
    if metrics.queued > 0 {
        let oldest = metrics.waits().queued;
        let time = scenario.seconds(oldest as f64).map(|time| format!(", {}", duration(time)));
        counts +=
            &format!(" (the oldest for {} rounds{})", grouped(oldest), time.unwrap_or_default());
    }
    let lines = [counts].into_iter().chain(impairments::dropped(metrics.dropped));
    Section::new("packets", figure("Packets delivered", delivered), lines)
}

/// A line for each flow, unless a lone flow would only repeat the other sections.
fn flows(Summary { scenario, flow_results, .. }: &Summary) -> Option<Section> {
    if flow_results.len() < 2 && flow_results.iter().all(|flow| flow.need.is_none()) {
        return None;
    }
    let line = |flow: &FlowResult| {
        let mut line = format!(
            "{}: {} of {} delivered",
            flow.name,
            grouped(flow.delivered),
            grouped(flow.injected)
        );
        line.extend(
            flow.p99_of_injected_seconds.map(|time| format!(", 99% within {}", duration(time))),
        );
        if let (Some(need), Some(share)) = (flow.need, flow.within_share) {
            let outcome = if share >= need.share.to_f64() { "meets" } else { "MISSES" };
            line += &format!(
                "; {} in time, which {outcome} {}",
                percent_floor(share),
                need_text(need, scenario)
            );
        }
        if let (Some(station), Some(share @ ..1.0)) = (flow.worst_station, flow.worst_station_share)
        {
            line += &format!("; {} at station {station}", percent_floor(share));
        }
        line
    };
    let share = |flow: &FlowResult| {
        flow.within_share.unwrap_or(flow.delivered as f64 / flow.injected as f64)
    };
    let worst = flow_results.iter().map(share).fold(1.0, f64::min);
    let role = figure("In time, of the worst flow", percent_floor(worst));
    Some(Section::new("flows", role, first_few(flow_results.iter().map(line))))
}

fn ports(summary: &Summary) -> Option<Section> {
    let counts = summary.ports.as_ref()?;
    let role = figure("IP packets injected", grouped(counts.injected));
    Some(Section::new("ports", role, [live::ports(counts)]))
}

fn delay(summary: &Summary) -> Section {
    let name = "Mean delay, in rounds";
    let Some(delay) = &summary.metrics.delay else {
        let line = "none: nothing was delivered".into();
        return Section::new("delay", figure(name, "none".into()), [line]);
    };
    let spread = |mean: &str, [p50, p99, max]: [String; 3]| {
        format!("mean {mean}, median {p50}, 99th percentile {p99}, largest {max}")
    };
    let mean = format!("{:.1}", delay.mean);
    let mut lines = vec![spread(&mean, [delay.p50, delay.p99, delay.max].map(grouped)) + " rounds"];
    if let Some(DelaySeconds { max, mean, p50, p99 }) = summary.delay_seconds {
        lines.push(spread(&duration(mean), [p50, p99, max].map(duration)));
    }
    lines.extend(summary.left_out());
    Section::new("delay", figure(name, rounded(delay.mean)), lines)
}

/// Has no line of its own if the longest wait is the largest delay, which the section before gives.
fn longest_wait(summary: &Summary) -> Section {
    let wait = grouped(summary.longest_wait);
    let time = beside(&summary.scenario, summary.longest_wait);
    let waits = summary.metrics.waits();
    let line = match waits.longest_end() {
        WaitEnd::Delivered => None,
        WaitEnd::Queued => {
            Some(format!("the longest wait is at least {wait} rounds{time}, and not yet over"))
        }
        WaitEnd::Dropped => Some(format!("a packet was dropped after waiting {wait} rounds{time}")),
    };
    let section = Section::new("", figure("Longest wait, in rounds", wait_text(waits)), line);
    Section { bounds: summary.bound_rows(Quantity::Delay), ..section }
}

fn queue(summary: &Summary) -> Section {
    let largest = summary.metrics.max_queue;
    let line = format!("largest {}", counted(largest, "packet"));
    let section = Section::new("queue", figure("Largest queue", grouped(largest)), [line]);
    Section { bounds: summary.bound_rows(Quantity::Queue), ..section }
}

fn energy(Summary { scenario, metrics, busiest, .. }: &Summary) -> Section {
    let total = metrics.energy.total;
    let always_on = scenario.stations * metrics.rounds_completed;
    let mut lines = vec![format!(
        "{} units, {} of always-on ({}); at most {} on at once",
        grouped(total),
        percent(total, always_on),
        grouped(always_on),
        metrics.energy.max_on
    )];
    lines.extend(busiest.iter().map(|busiest| format!("the busiest is {busiest}")));
    let role = match metrics.delivered {
        0 => figure("Energy", grouped(total)),
        delivered => figure("Energy for each delivery", rounded(total as f64 / delivered as f64)),
    };
    Section::new("energy", role, lines)
}

fn battery(summary: &Summary) -> Option<Section> {
    let power = summary.power.as_ref()?;
    let draw = power.worst.map(|worst| worst.draw);
    let role = figure("The worst battery lasts", draw.map_or("–".into(), |draw| draw.lasts()));
    let lines = [power.to_string()].into_iter().chain(draw.map(|draw| draw.to_string()));
    Some(Section::new("battery", role, lines))
}

fn messages(summary @ Summary { scenario, metrics, .. }: &Summary) -> Section {
    let collisions = grouped(metrics.collisions);
    let counts = format!(
        "collisions {collisions}, most hops {}, most control bits {}",
        metrics.max_hops, metrics.max_control_bits
    );
    let lines = [counts].into_iter().chain(impairments::effects(scenario, metrics));
    let section = Section::new("messages", figure("Collisions", collisions), lines);
    Section { bounds: summary.bound_rows(Quantity::Hops), ..section }
}

impl Summary {
    /// Says which packets the delays leave out, if they are many.
    pub fn left_out(&self) -> Option<String> {
        self.shortfall.as_ref()?;
        let count = grouped(self.metrics.injected - self.metrics.delivered);
        let or_dropped = if self.dropped.total() > 0 { " or were dropped" } else { "" };
        Some(format!("these leave out the {count} packets that still wait{or_dropped}"))
    }

    /// The bounds on `what` in words. One that both we and the paper claim comes once.
    pub fn bound_rows(&self, what: Quantity) -> Vec<BoundRow> {
        let findings = self.distinct_bounds().filter(|(found, _)| found.bound.what == what);
        findings.map(|(found, is_in_paper)| self.bound_row(found, is_in_paper)).collect()
    }

    fn bound_row(&self, found: &Finding, is_in_paper: bool) -> BoundRow {
        let &Finding { ref bound, holds, .. } = found;
        let whose = match bound.whose {
            Whose::Checked if is_in_paper => "the paper's bound",
            Whose::Checked => "checked bound",
            Whose::Paper => "the paper's bound, not checked:",
            Whose::Yours => "your bound",
        };
        let outcome = match holds {
            Some(true) => "holds",
            Some(false) if bound.whose == Whose::Paper => "exceeded",
            Some(false) => "FAILS",
            None if self.failure.is_some() || self.verdict == Verdict::CutShort => {
                "undecided, as the run did not get to its end"
            }
            None => "undecided, as so short a run cannot exceed it",
        };
        let mut limit = limit_text(bound);
        if bound.what == Quantity::Delay && bound.most < u64::MAX {
            limit += &beside(&self.scenario, bound.most);
        }
        let statement = match bound.parts() {
            (formula, Some(condition)) => format!("{formula} = {limit} (for {condition})"),
            (formula, None) if formula == limit => format!("of {limit} {}", bound.what.unit()),
            (formula, None) => format!("{formula} = {limit}"),
        };
        BoundRow { finding: found.clone(), whose, statement, outcome }
    }
}
