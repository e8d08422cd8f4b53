//! `channel-lab sweep`.

mod interval;
mod journal;
mod measure;
mod tables;

use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Mutex;

use channel_run::console::{self, Status};
use channel_scenario::{Grid, Scenario, ScenarioArgs, Settings};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::runner::Runner;
use crate::table::json;
use journal::Journal;
use tables::Layout;

/// The version of every file in a sweep's folder.
const FORMAT: u32 = 1;
/// How many skipped combinations are printed. skipped.csv has all.
const SKIPS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder for the results. A sweep that was stopped goes on from what is there
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Make only every N-th run, starting with the I-th, from 1
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1")]
    shard: (usize, usize),
    /// How many runs to make at once [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Run the algorithms that are not built in with this station, as channel-hub does
    #[arg(long, value_name = "CMD")]
    station_command: Option<String>,
    /// The name under which that station is added, unless the file lists an algorithm of your own
    #[arg(long, default_value = "own", requires = "station_command")]
    name: String,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let parts = text
        .split_once('/')
        .and_then(|(own, all)| own.parse::<NonZero<usize>>().ok().zip(all.parse().ok()));
    parts
        .filter(|(own, all)| own <= all)
        .map(|(own, all): (_, NonZero<usize>)| (own.get(), all.get()))
        .ok_or("write it as I/N, with I from 1 to N")
}

/// One combination with one seed.
struct Run<'a> {
    /// Its place in the grid.
    point: usize,
    seed: u64,
    settings: &'a Settings,
    runner: &'a Runner,
    /// A hash of all that decides its result, under which the journal keeps it.
    key: String,
}

fn runs<'a>(grid: &'a Grid, own: &'a Runner) -> Vec<Run<'a>> {
    let mut runs = Vec::new();
    for (point, run) in grid.points.iter().map(|point| &point.run).enumerate() {
        let Ok((settings, scenario)) = run else { continue };
        let runner = if scenario.claims().is_some() { &Runner::Sim } else { own };
        for &seed in &grid.seeds {
            let scenario = json(&Scenario { seed, ..scenario.clone() });
            let (version, command) = (env!("CARGO_PKG_VERSION"), runner.command(settings));
            let identity =
                format!("{version} {scenario} {command} {:?} {:?}", grid.warm_up, grid.bisect);
            runs.push(Run {
                point,
                seed,
                settings,
                runner,
                key: format!("{:.32x}", Sha256::digest(identity)),
            });
        }
    }
    runs
}

pub(crate) fn command(args: &Args) -> Result<Status, Status> {
    let bad_input = |error: String| Status::BadInput.because(error);
    let own_name = args.station_command.as_ref().map(|_| args.name.as_str());
    let mut grid =
        Grid::read(&args.scenario, own_name).map_err(|error| bad_input(error.to_string()))?;
    tables::skip_pointless(&mut grid).map_err(bad_input)?;
    let name = args
        .scenario
        .file
        .as_deref()
        .and_then(|file| file.file_stem())
        .unwrap_or_default()
        .to_string_lossy();
    let layout = Layout::new(&name, &grid).map_err(|error| bad_input(error.to_string()))?;
    let own = args.station_command.clone().map_or(Runner::Sim, Runner::Own);
    let runs = runs(&grid, &own);
    let (journal, done) = Journal::open(&args.out, args.shard).map_err(bad_input)?;

    let skipped = tables::skipped(&grid);
    skipped
        .iter()
        .take(SKIPS_SHOWN)
        .for_each(|[values, reason]| console::say(format!("skipped {values}: {reason}")));
    let share: Vec<_> = runs.iter().skip(args.shard.0 - 1).step_by(args.shard.1).collect();
    let due: Vec<_> = share.iter().copied().filter(|run| !done.contains_key(&run.key)).collect();
    console::say(format!(
        "{} runs to make, {} done before, {} combinations skipped",
        due.len(),
        share.len() - due.len(),
        skipped.len()
    ));
    let stopped = |error: String| Status::Stopped.because(error);
    make(&due, &grid, journal, args.threads).map_err(stopped)?;

    // Other shards may have finished meanwhile.
    let done = journal::read_all(&args.out).map_err(stopped)?;
    let rows: Vec<_> =
        runs.iter().filter_map(|run| Some((run.point, done.get(&run.key)?))).collect();
    let out = args.out.display();
    if rows.len() < runs.len() {
        console::print(format!(
            "{} of {} runs are done. The shard that finishes last writes the results to {out}.",
            rows.len(),
            runs.len()
        ))?;
        return Ok(Status::Clean);
    }
    layout
        .write(&args.out, &grid, &rows)
        .map_err(|error| stopped(format!("cannot write to {out}: {error}")))?;
    console::print(format!(
        "{} runs are in {}, and their means in means.csv beside it.",
        rows.len(),
        args.out.join("results.csv").display()
    ))?;
    let mut failed = rows.iter().filter(|(_, row)| row.has_failed());
    Ok(failed.next().map_or(Status::Clean, |(_, row)| {
        Status::Failed.because(format!(
            "{} runs had a violation or exceeded a checked bound, such as\n  {}",
            1 + failed.count(),
            row.command
        ))
    }))
}

fn make(runs: &[&Run], grid: &Grid, journal: Journal, threads: Option<u16>) -> Result<(), String> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0).into()).build();
    let (journal, bar) = (Mutex::new(journal), console::progress_bar(runs.len() as u64, "runs"));
    let made = pool.map_err(|error| error.to_string())?.install(|| {
        runs.par_iter().with_max_len(1).try_for_each(|run| {
            let row = measure::row(run.runner, run.settings.clone().set("seed", run.seed), grid)?;
            bar.inc(1);
            journal.lock().expect("no thread panics while it writes").add(&run.key, row)
        })
    });
    bar.finish_and_clear();
    made
}
