//! `channel-lab algorithms`.

use channel_claims::{ALGORITHMS, Claims, Formula, Origin, Size, Stability, Survives, Whose};
use channel_model::{Class, Fraction, Load};
use channel_record::words::limit_text;
use channel_run::console::{self, Status};
use channel_scenario::{Algorithms, Key, Settings};
use serde::Serialize;

use crate::error::Result;
use crate::table::{json, table, whose};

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
    /// What the numbers are for.
    #[serde(flatten)]
    case: Option<Case>,
    claims: Vec<Claim>,
    /// Why it cannot run in the system asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    refused: Option<String>,
    survives: Survives,
}

#[derive(Clone, Copy, Serialize)]
struct Case {
    stations: u64,
    #[serde(flatten)]
    load: Load,
    #[serde(skip)]
    size: Size,
}

#[derive(Serialize)]
struct Claim {
    /// `stability`, or what a bound limits.
    what: String,
    whose: Whose,
    formula: &'static str,
    /// The highest rate, or the bound's value. Null without numbers, or where it does not apply.
    limit: Option<f64>,
    #[serde(skip)]
    shown: String,
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let given = [
        (Key::Stations, &args.stations),
        (Key::Cap, &args.cap),
        (Key::Rate, &args.rate),
        (Key::Burst, &args.burst),
    ];
    let mut settings = Settings::default();
    for (key, value) in given {
        if let Some(value) = value {
            settings.set(key, value);
        }
    }
    // Checks the numbers as for an algorithm that takes any.
    let any = settings.clone().set(Key::Algorithm, "any").resolve(Algorithms::Any)?;
    let numbers = given.iter().any(|(_, value)| value.is_some()).then_some(&settings);

    let free_cap = args.cap.as_ref().map(|_| any.cap);
    let entries: Vec<_> =
        ALGORITHMS.iter().map(|claims| entry(claims, numbers, any.stations, free_cap)).collect();
    console::print(if args.json { json(&entries) } else { text(&entries) })?;
    Ok(Status::Clean)
}

fn entry(
    claims: &Claims,
    numbers: Option<&Settings>,
    stations: u64,
    free_cap: Option<u64>,
) -> Entry {
    let cap = free_cap
        .filter(|_| claims.cap == channel_claims::Cap::Free)
        .unwrap_or(claims.cap.default_for(stations));
    let resolved = numbers.map(|settings| {
        settings
            .clone()
            .set(Key::Algorithm, claims.name)
            .set(Key::Cap, cap)
            .resolve(Algorithms::BuiltIn)
    });
    let (case, refused) = match resolved {
        Some(Ok(scenario)) => {
            (Some(Case { stations, load: scenario.load, size: scenario.size() }), None)
        }
        Some(Err(error)) => (None, Some(error.to_string())),
        None => (None, None),
    };
    let stable = [(claims.stable, Whose::Checked), (claims.printed_stability(), Whose::Paper)];
    let stable =
        stable.into_iter().filter_map(|(claim, whose)| Some(stability(claim?, whose, case)));
    let bounds = claims.bounds.iter().map(|formula| bound(claims, formula, case));
    Entry {
        name: claims.name,
        origin: claims.origin,
        cap: if case.is_some() { cap.to_string() } else { claims.cap.to_string() },
        class: claims.class,
        case,
        claims: stable.chain(bounds).collect(),
        refused,
        survives: claims.survives,
    }
}

fn stability(claim: Stability, whose: Whose, case: Option<Case>) -> Claim {
    let rates = case.map(|case| claim.rates(case.size));
    let shown =
        format!("stable for {}", rates.map_or(claim.text.into(), |rates| rates.to_string()));
    let limit = rates.map(|rates| Fraction::to_f64(rates.limit()));
    Claim { what: "stability".into(), whose, formula: claim.text, limit, shown }
}

fn bound(claims: &Claims, formula: &Formula, case: Option<Case>) -> Claim {
    let Formula { what, whose, text, .. } = *formula;
    let applying = case
        .map(|case| claims.about(case.size, case.load, &Default::default()).bounds)
        .unwrap_or_default();
    let value = applying.iter().find(|bound| (bound.whose, &*bound.formula) == (whose, text));
    let shown = match (case, value) {
        (None, _) => format!("{what} ≤ {text}"),
        (Some(case), Some(bound)) => {
            format!("{what} ≤ {} at ρ = {}", limit_text(bound), case.load.rate)
        }
        (_, None) => String::new(),
    };
    Claim {
        what: what.to_string(),
        whose,
        formula: text,
        limit: value.map(|bound| bound.limit),
        shown,
    }
}

fn text(entries: &[Entry]) -> String {
    let mut rows = Vec::new();
    for entry in entries {
        let mut lead = vec![entry.name.into(), entry.cap.clone(), entry.class.to_string()];
        for [claim, whose] in claim_cells(entry) {
            rows.push(
                [std::mem::replace(&mut lead, vec![String::new(); 3]), vec![claim, whose]].concat(),
            );
        }
    }
    let table = table(&["Algorithm", "Cap", "Class", "Claim", "Whose"], rows);
    let table = format!("{table}\n\n{}", survival(entries));
    let Some(Case { stations, load, .. }) = entries.iter().find_map(|entry| entry.case) else {
        return table;
    };
    let refusals: String =
        entries.iter().filter_map(|entry| Some(format!("\n{}", entry.refused.as_ref()?))).collect();
    format!("{stations} stations, burst {}\n{table}{refusals}", load.burst)
}

fn survival(entries: &[Entry]) -> String {
    let rows = entries.iter().map(|entry| {
        let Survives { loss, jamming, reboots } = entry.survives;
        let reboots = if reboots { "yes" } else { "refused" };
        vec![entry.name.into(), loss.to_string(), jamming.to_string(), reboots.into()]
    });
    table(&["Survives", "Loss and outages", "Jamming", "Reboots"], rows.collect::<Vec<_>>())
        + "\nOne that collides keeps the cap and loses no packet, but its stations fall out of step."
}

/// Each claim that applies, once, and who makes it.
fn claim_cells(entry: &Entry) -> Vec<[String; 2]> {
    if entry.refused.is_some() {
        return vec![["cannot run; see below".into(), String::new()]];
    }
    let made_by = |claim: &Claim, whose| {
        entry.claims.iter().any(|other| (other.formula, other.whose) == (claim.formula, whose))
    };
    let applying = entry.claims.iter().filter(|claim| !claim.shown.is_empty());
    let cells = applying.map(|claim| {
        [
            claim.shown.clone(),
            whose(made_by(claim, Whose::Paper), made_by(claim, Whose::Checked)).into(),
        ]
    });
    let mut cells: Vec<_> = cells.collect();
    cells.dedup();
    if cells.is_empty() { vec![["none".into(), String::new()]] } else { cells }
}
