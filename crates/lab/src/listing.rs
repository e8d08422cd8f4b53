//! `channel-lab algorithms`.

use channel_claims::{AlgorithmInfo, Cap, Claim, Claimant, Origin, Survives, Whose};
use channel_model::{Class, Load};
use channel_record::words::limit_text;
use channel_run::console::{self, Status};
use channel_scenario::{Algorithms, Key, Registry, Scenario, Settings, Texts};
use serde::Serialize;

use crate::error::Result;
use crate::table::{json, table};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Give the claims as numbers, for this many stations [default with any other number: 8]
    #[arg(long, value_name = "N")]
    stations: Option<String>,
    /// The cap, for the algorithms in which it is free [default: 3]
    #[arg(long, value_name = "K")]
    cap: Option<String>,
    /// The injection rate ρ [default: each algorithm's own]
    #[arg(long, allow_negative_numbers = true)]
    rate: Option<String>,
    /// The burstiness β [default: 1]
    #[arg(long, allow_negative_numbers = true)]
    burst: Option<String>,
    /// Print a JSON list
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Entry {
    name: &'static str,
    origin: Origin,
    /// A number, or `k` or `n`.
    cap: String,
    class: Class,
    /// The system and the load that the numbers are for.
    #[serde(flatten)]
    case: Option<Case>,
    claims: Vec<ListedClaim>,
    /// Why the algorithm cannot run in the system asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    refused: Option<String>,
    /// What the claims assume without proof in the system asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    assumption: Option<String>,
    survives: Survives,
    /// The table's cells for each claim that applies: what it says, and who makes it. Without such a
    /// claim they have the reason.
    #[serde(skip)]
    cells: Vec<[String; 2]>,
}

#[derive(Clone, Copy, Serialize)]
struct Case {
    stations: u64,
    #[serde(flatten)]
    load: Load,
}

/// A claim in JSON, which lists one that the paper shares with us under each.
#[derive(Clone, Copy, Serialize)]
struct ListedClaim {
    /// `stability`, or what a bound limits.
    what: &'static str,
    whose: Whose,
    formula: &'static str,
    /// The highest rate, or the bound's value. Null without numbers, or where it does not apply.
    limit: Option<f64>,
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let given = [
        (Key::Stations, &args.stations),
        (Key::Cap, &args.cap),
        (Key::Rate, &args.rate),
        (Key::Burst, &args.burst),
    ];
    let mut flags = Texts::default();
    for (key, value) in given {
        if let Some(value) = value {
            flags.add(key, value);
        }
    }
    let settings = flags.settings(registry)?;
    // Checks the numbers as for an algorithm that takes any.
    let stations = settings.resolve(Algorithms::Any)?.stations;
    let numbers = given.iter().any(|(_, value)| value.is_some()).then_some(&settings);
    let entries = registry.built_in().iter().map(|info| entry(info, numbers, stations));
    let entries = Vec::from_iter(entries);
    console::print(if args.json { json(&entries) } else { text(&entries) })?;
    Ok(Status::Clean)
}

fn entry(info: &'static AlgorithmInfo, numbers: Option<&Settings>, stations: u64) -> Entry {
    let resolved = numbers.cloned().map(|mut settings| {
        settings.algorithm.set(info.name);
        if info.cap != Cap::Free {
            settings.cap.clear();
        }
        settings.resolve(Algorithms::BuiltIn)
    });
    let resolved = resolved.transpose();
    let scenario = resolved.as_ref().ok().and_then(Option::as_ref);
    let mut entry = Entry {
        name: info.name,
        origin: info.origin,
        cap: scenario.map_or(info.cap.to_string(), |scenario| scenario.cap.to_string()),
        class: info.class,
        case: scenario.map(|scenario| Case { stations, load: scenario.load }),
        claims: Vec::new(),
        refused: resolved.as_ref().err().map(ToString::to_string),
        assumption: scenario.and_then(|scenario| (info.assumption)(scenario.size())),
        survives: info.survives,
        cells: Vec::new(),
    };
    for claim in info.claims.iter().filter(|claim| !claim.is_only_verified) {
        let (limit, value) = scenario.and_then(|scenario| evaluate(claim, scenario)).unzip();
        let what = claim.quantity().map_or("stability", |what| what.name());
        let whose = claim.claimant.whose();
        let listed = ListedClaim { what, whose, formula: claim.formula(), limit };
        entry.claims.push(listed);
        if claim.claimant == Claimant::PaperAndUs {
            entry.claims.push(ListedClaim { whose: Whose::Paper, ..listed });
        }
        let shown = if scenario.is_some() { value } else { Some(claim.to_string()) };
        entry.cells.extend(shown.map(|shown| [shown, claim.claimant.to_string()]));
    }
    if entry.refused.is_some() || entry.cells.is_empty() {
        let reason = if entry.refused.is_some() { "cannot run; see below" } else { "none" };
        entry.cells = vec![[reason.into(), String::new()]];
    }
    entry
}

/// The limit that `claim` sets in `scenario`, as a number and in words, if it applies.
fn evaluate(claim: &Claim, scenario: &Scenario) -> Option<(f64, String)> {
    if let Some(rates) = claim.stable_rates_at(scenario.symbols()).ok()? {
        return Some((rates.limit().to_f64(), format!("stable for {rates}")));
    }
    let bound = claim.bound_at(scenario.symbols()).ok()??;
    let words = format!("{} ≤ {} at ρ = {}", bound.what, limit_text(&bound), scenario.load.rate);
    Some((bound.limit, words))
}

fn text(entries: &[Entry]) -> String {
    let mut rows = Vec::new();
    for entry in entries {
        let mut lead = [entry.name.into(), entry.cap.clone(), entry.class.to_string()];
        for cells in &entry.cells {
            rows.push([&std::mem::take(&mut lead)[..], cells].concat());
        }
    }
    let table = table(&["Algorithm", "Cap", "Class", "Claim", "Whose"], rows);
    let table = format!("{table}\n\n{}", survival(entries));
    let Some(Case { stations, load, .. }) = entries.iter().find_map(|entry| entry.case) else {
        return table;
    };
    let remarks = entries.iter().flat_map(|entry| entry.refused.iter().chain(&entry.assumption));
    let remarks = String::from_iter(remarks.map(|remark| format!("\n{remark}")));
    format!("{stations} stations, burst {}\n{table}{remarks}", load.burst)
}

fn survival(entries: &[Entry]) -> String {
    let rows = entries.iter().map(|entry| {
        let Survives { loss, jamming, reboots } = entry.survives;
        let reboots = if reboots { "yes" } else { "refused" };
        vec![entry.name.into(), loss.to_string(), jamming.to_string(), reboots.into()]
    });
    table(&["Survives", "Loss and outages", "Jamming", "Reboots"], rows)
        + "\nOne that collides keeps the cap and loses no packet, but its stations fall out of step."
}
