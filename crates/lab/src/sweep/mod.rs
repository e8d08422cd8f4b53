//! `channel-lab sweep`.

mod interval;
mod journal;
mod means;
mod measure;
mod row;
mod stations;
pub(crate) mod stored;
pub(crate) mod tables;

use std::collections::BTreeSet;
use std::io;
use std::num::NonZero;
use std::path::PathBuf;
use std::sync::Mutex;

use channel_record::words::{grouped, rounded};
use channel_record::{VERSION, offers_less, shorter_than_cycle};
use channel_run::console::{self, Status};
use channel_scenario::{
    Grid, Key, Scenario, ScenarioArgs, ScenarioError, Settings, count, path_parser,
};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::error::{Error, Result};
use crate::runner::Runner;
use crate::table::json;
use journal::Journal;
use measure::Experiment;
use row::Row;
use stations::{Station, StationArgs};
use tables::About;

/// The version of every file in a sweep's folder.
const FORMAT: u32 = 1;
/// How many skipped combinations are printed. skipped.csv has all.
const SKIPS_SHOWN: usize = 10;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder for the results. A sweep that was stopped goes on from what is there
    #[arg(long, value_name = "DIR", value_parser = path_parser())]
    out: PathBuf,
    /// Forget the runs that are in that folder, and make all of them again
    #[arg(long, conflicts_with = "shard")]
    fresh: bool,
    /// Make only every N-th run, starting with the I-th, from 1
    #[arg(long, value_name = "I/N", value_parser = shard, default_value = "1/1")]
    shard: (usize, usize),
    /// How many runs to make at once [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = |text: &str| count(text, 1..=1024))]
    threads: Option<u64>,
    #[command(flatten)]
    stations: StationArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let number =
        |text| NonZero::new(count(text, 0..=u32::MAX.into()).ok()? as usize).map(NonZero::get);
    let parts = text.split_once('/').and_then(|(own, all)| number(own).zip(number(all)));
    parts.filter(|(own, all)| own <= all).ok_or("write it as I/N, with I from 1 to N")
}

/// One combination with one seed.
struct Run<'a> {
    /// Its place in the grid.
    point: usize,
    seed: u64,
    settings: &'a Settings,
    scenario: &'a Scenario,
    /// `None` for a built-in algorithm.
    station: Option<&'a Station>,
    /// A hash of all that decides its result, under which the journal keeps it.
    key: String,
}

fn runs<'a>(grid: &'a Grid, stations: &'a [Station]) -> Vec<Run<'a>> {
    let mut runs = Vec::new();
    for (point, run) in grid.points.iter().map(|point| &point.run).enumerate() {
        let Ok((settings, scenario)) = run else { continue };
        let station = stations.iter().find(|station| station.name == scenario.algorithm);
        let station = station.or(stations.first()).filter(|_| !scenario.claims.built_in);
        let (runner, code) = station.map_or((&Runner::Sim, ""), |it| (&it.runner, &it.code));
        let command = runner.command(settings);
        for &seed in &grid.seeds {
            let described = json(&scenario.with(|rules| rules.seed = seed));
            let identity = format!(
                "{VERSION} {described} {command} {:?} {:?}{code}",
                grid.warm_up, grid.bisect
            );
            let key = format!("{:.32x}", Sha256::digest(identity));
            runs.push(Run { point, seed, settings, scenario, station, key });
        }
    }
    runs
}

/// Skips each combination that repeats an earlier one. Fails if the warm-up is a whole run.
fn skip_pointless(grid: &mut Grid) -> Result<(), ScenarioError> {
    let mut seen = BTreeSet::new();
    for point in &mut grid.points {
        let Ok((_, scenario)) = &point.run else { continue };
        let (rounds, warm_up) = (scenario.horizon(), grid.warm_up.of(scenario.horizon()));
        if warm_up >= rounds {
            let why =
                format!("warm_up is {warm_up} rounds, and leaves nothing of a run of {rounds}");
            return Err(ScenarioError::new(why));
        }
        if !seen.insert(json(scenario)) {
            point.run = Err(ScenarioError::new("it is the same run as an earlier combination"));
        }
    }
    Ok(())
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let stations = args.stations.stations()?;
    let names = Vec::from_iter(stations.iter().map(|station| station.name.clone()));
    let mut grid = Grid::read(&args.scenario, &names)?;
    skip_pointless(&mut grid)?;
    let name = args.scenario.file.as_deref().and_then(|file| file.file_stem()).unwrap_or_default();
    let about = About::new(&name.to_string_lossy(), &grid)?;
    let runs = runs(&grid, &stations);
    let (out, journal) = (&args.out, Journal::open(&args.out, args.shard, args.fresh)?);

    let done = journal::read_all(out)?;
    let is_due = |run: &&Run| done.get(&run.key).is_none_or(Option::is_none);
    let share = Vec::from_iter(runs.iter().skip(args.shard.0 - 1).step_by(args.shard.1));
    announce(&grid, &share, &done);
    if runs.iter().any(|run| is_due(&run)) && tables::set_aside(out)? {
        console::say(format!(
            "the folder's earlier results are now in {}",
            out.join(tables::PREVIOUS).display()
        ));
    }
    make(&Vec::from_iter(share.into_iter().filter(is_due)), &grid, journal, args.threads)?;
    drop(done);

    // Other shards may have finished meanwhile.
    let done = journal::read_all(out)?;
    let rows = Vec::from_iter(
        runs.iter().filter_map(|run| Some((run.point, done.get(&run.key)?.as_ref()?))),
    );
    if rows.len() < runs.len() {
        let (done, all, out) = (rows.len(), runs.len(), out.display());
        console::print(format!(
            "{done} of {all} runs are done. The shard that finishes last writes the results to {out}."
        ))?;
        return Ok(Status::Clean);
    }
    about.write(out, &grid, &rows)?;
    let (count, results) = (rows.len(), out.join(tables::RESULTS));
    console::print(format!(
        "{count} runs are in {}, and their means in means.csv beside it.",
        results.display()
    ))?;
    Ok(conclude(rows.into_iter().map(|(_, row)| row)))
}

/// Says what will be run, and what will not.
fn announce(grid: &Grid, runs: &[&Run], done: &journal::Done) {
    let skipped = tables::skipped(grid);
    for [values, reason] in skipped.iter().take(SKIPS_SHOWN) {
        console::say(format!("skipped {values}: {reason}"));
    }
    let before = Vec::from_iter(runs.iter().filter_map(|run| Some((run, done.get(&run.key)?))));
    let (due, skips) = (runs.len() - before.len(), skipped.len());
    console::say(format!(
        "{due} runs to make, {} done before, {skips} combinations skipped",
        before.len()
    ));
    if let count @ 1.. = before.iter().filter(|(_, row)| row.is_none()).count() {
        console::say(format!(
            "note: {count} of those done before are from an earlier release, and are run again to be judged anew"
        ));
    }
    if let count @ 1.. =
        before.iter().filter(|(run, row)| run.station.is_some() && row.is_some()).count()
    {
        console::say(format!(
            "note: {count} runs of your own station are reused, as its program and the files that its \
             command names are unchanged; if other code of it has changed, give --fresh"
        ));
    }
    let mut short = runs
        .iter()
        .filter(|_| grid.bisect.is_none())
        .filter_map(|run| shorter_than_cycle(run.scenario));
    if let Some(first) = short.next() {
        console::say(format!("warning: in {} runs, such as this one, {first}", 1 + short.count()));
    }
}

fn make(runs: &[&Run], grid: &Grid, journal: Journal, threads: Option<u64>) -> Result<()> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0) as usize).build();
    let pool = pool.map_err(|error| Error::Io {
        doing: "start threads".into(),
        error: io::Error::other(error),
    })?;
    let (journal, bar) = (Mutex::new(journal), console::progress_bar(runs.len() as u64, "runs"));
    let made = pool.install(|| {
        runs.par_iter().with_max_len(1).try_for_each(|run| {
            let runner = run.station.map_or(&Runner::Sim, |station| &station.runner);
            let settings = run.settings.clone().set(Key::Seed, run.seed).clone();
            let row = Experiment { runner, grid, scenario: run.scenario, settings }.row()?;
            bar.inc(1);
            journal.lock().expect("no thread panics while it writes").add(&run.key, row)
        })
    });
    bar.finish_and_clear();
    made
}

/// Says what a reader of the tables must know, and returns the exit status.
fn conclude<'a>(rows: impl Iterator<Item = &'a Row> + Clone) -> Status {
    let undecided = rows.clone().filter_map(|row| row.rounds_to_decide);
    if let Some(rounds) = undecided.clone().max() {
        let (count, rounds) = (undecided.count(), grouped(rounds));
        console::say(format!(
            "note: the stability of {count} runs is undecided; about {rounds} rounds should tell"
        ));
    }
    let offers = rows.clone().filter_map(|row| Some((row, row.offered_rate?)));
    let mut low = offers.filter(|(row, offered)| {
        offers_less(row.injected as f64 * row.rate / offered, row.injected as f64)
    });
    if let Some((row, offered)) = low.next() {
        let (count, offered, rate) = (1 + low.count(), rounded(offered), rounded(row.rate));
        console::say(format!(
            "note: {count} runs offered less than their rate, such as {offered} at rate {rate}; see offered_rate"
        ));
    }
    if let Some(Row { failure: Some(why), command, .. }) =
        rows.clone().find(|row| row.failure.is_some() && !row.has_failed())
    {
        console::say(format!("warning: {why}\n  {command}"));
    }
    let mut failed = rows.filter(|row| row.has_failed());
    failed.next().map_or(Status::Clean, |row| {
        let (count, command) = (1 + failed.count(), &row.command);
        Status::Failed.because(format!(
            "{count} runs had a violation or exceeded a checked bound, such as\n  {command}"
        ))
    })
}
