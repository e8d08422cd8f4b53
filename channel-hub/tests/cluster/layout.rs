//! The dependency rules of docs/architecture.md, by which a reader can see that stations use only
//! local knowledge.

use std::collections::{BTreeMap, BTreeSet};
use std::process::Command;

use serde_json::Value;

use crate::harness::workspace;

/// Each workspace package's direct dependencies, dev-dependencies aside.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// A package, and what it may not reach.
const FORBIDDEN: &[(&str, &[&str])] = &[
    ("channel-hub", &["channel-algorithms", "channel-station", "channel-lab"]),
    (
        "channel-station",
        &[
            "channel-engine",
            "channel-traffic",
            "channel-replay",
            "channel-scenario",
            "channel-claims",
        ],
    ),
    ("channel-model", &["tokio", "channel-wire"]),
    // A browser has no sockets, signals or processes.
    ("channel-playground", &["tokio", "channel-run"]),
    (
        "channel-algorithms",
        &["tokio", "channel-wire", "channel-engine", "channel-traffic", "channel-claims"],
    ),
    (
        "channel-engine",
        &[
            "tokio",
            "channel-wire",
            "channel-algorithms",
            "channel-claims",
            "channel-replay",
            "channel-traffic",
        ],
    ),
];

/// The workspace's packages, as `cargo metadata` describes them.
fn packages() -> Vec<Value> {
    let mut cargo = Command::new(env!("CARGO"));
    let output = cargo
        .args(["metadata", "--no-deps", "--format-version", "1"])
        .current_dir(workspace())
        .output()
        .unwrap();
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    metadata["packages"].as_array().unwrap().clone()
}

fn graph() -> Graph {
    let name = |item: &Value| item["name"].as_str().unwrap().to_string();
    let entry = |package: &Value| {
        let dependencies = package["dependencies"].as_array().unwrap().iter();
        (
            name(package),
            dependencies.filter(|dependency| dependency["kind"] != "dev").map(name).collect(),
        )
    };
    packages().iter().map(entry).collect()
}

fn reaches(graph: &Graph, from: &str, to: &str) -> bool {
    graph.get(from).into_iter().flatten().any(|next| next == to || reaches(graph, next, to))
}

fn broken_rules(graph: &Graph) -> Vec<String> {
    let mut broken = Vec::new();
    for (package, forbidden) in FORBIDDEN {
        assert!(graph.contains_key(*package), "{package} is gone");
        let reached = forbidden.iter().filter(|other| reaches(graph, package, other));
        broken.extend(reached.map(|other| format!("{package} links {other}")));
    }
    let users =
        graph.iter().filter(|(name, uses)| *name != "channel-wire" && uses.contains("bincode"));
    broken.extend(users.map(|(name, _)| format!("{name} uses bincode")));
    // No build of the programs waits for the playground's tools.
    let users = graph.keys().filter(|name| {
        !["channel-playground", "channel-bindgen"].contains(&name.as_str())
            && ["wasm-bindgen", "wasm-bindgen-cli-support"]
                .iter()
                .any(|to| reaches(graph, name, to))
    });
    broken.extend(users.map(|name| format!("{name} links wasm-bindgen")));
    broken
}

#[test]
fn the_rules_hold() {
    assert_eq!(broken_rules(&graph()), [""; 0]);
}

#[test]
fn a_broken_rule_is_caught_even_at_one_remove() {
    let mut graph = graph();
    graph.get_mut("channel-run").unwrap().extend(["channel-algorithms".into(), "bincode".into()]);
    graph.get_mut("capped-channel").unwrap().insert("channel-playground".into());
    assert_eq!(
        broken_rules(&graph),
        [
            "channel-hub links channel-algorithms",
            "channel-run uses bincode",
            "capped-channel links wasm-bindgen"
        ]
    );
}
