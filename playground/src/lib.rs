//! The simulator for a browser. `site/worker.js` calls these two functions, and all is JSON.

mod address;
mod hand;

use channel_engine::{Ending, Rules, TrafficSource, drive};
use channel_record::Summary;
use channel_report::{Collector, RunParts};
use channel_scenario::{Registry, ScenarioError, Traffic};
use channel_traffic::{Listed, Pattern};
use serde_json::{Value, json};
#[cfg(target_arch = "wasm32")]
use wasm_bindgen::prelude::wasm_bindgen;

use address::Request;

/// The algorithms and the patterns that a visitor can choose from.
#[cfg_attr(target_arch = "wasm32", wasm_bindgen)]
pub fn choices() -> String {
    let algorithms = Registry::default().built_in().iter();
    let algorithms = algorithms.map(|info| json!({"name": info.name, "origin": info.origin}));
    let patterns =
        Pattern::all().map(|pattern| json!({"name": pattern.name(), "watches": pattern.watches()}));
    json!({"algorithms": Vec::from_iter(algorithms), "patterns": Vec::from_iter(patterns)})
        .to_string()
}

/// Makes the run that an `address` describes, as a list of names and values. Returns what the page
/// shows of it, or else an `error`.
#[cfg_attr(target_arch = "wasm32", wasm_bindgen)]
pub fn run(address: &str) -> String {
    let pairs = serde_json::from_str::<Vec<_>>(address).map_err(ScenarioError::new);
    let shown = pairs.and_then(|pairs| Request::read(&pairs)).and_then(simulate);
    shown.unwrap_or_else(|error| json!({"error": error.to_string()})).to_string()
}

fn simulate(request: Request) -> Result<Value, ScenarioError> {
    let Request { mut scenario, command, hand } = request;
    scenario.rules.explain = Rules::EVERY_ROUND.into();
    let mut collector = Collector::new(scenario.stations, None);
    let mut play = |traffic: &mut dyn TrafficSource| {
        drive(&scenario, traffic, &mut collector, &mut channel_algorithms::start, None)
    };
    let ending = match (&scenario.traffic, scenario.traffic_in_process()) {
        (Traffic::Unstated {}, _) => play(&mut Listed(&[])),
        (_, Ok(mut traffic)) => play(&mut *traffic),
        (_, Err(problem)) => Ending::before_start(&scenario, problem),
    };
    for packet in ending.undelivered() {
        collector.add_waiting(packet);
    }
    let summary = Summary::of(&scenario, &ending);
    let RunParts { verdict, timeline, results, .. } = RunParts::of(collector, &summary);
    Ok(json!({
        "heading": summary.heading(),
        // As text, because JavaScript's numbers have 53 bits.
        "summary": serde_json::to_string(&summary).map_err(ScenarioError::new)?,
        "command": command,
        "verdict": verdict,
        "timeline": timeline,
        "results": results,
        "allowances": hand.map(|hand| hand.allowances(&scenario)),
    }))
}
