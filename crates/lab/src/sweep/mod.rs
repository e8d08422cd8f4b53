//! `channel-lab sweep`.

pub(crate) mod compare;
mod interval;
mod journal;
mod layout;
mod means;
mod measure;
mod remarks;
mod row;
mod stations;
pub(crate) mod stored;
mod tables;
mod worst;

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use channel_run::console::{self, Status};
use channel_scenario::{Grid, Key, ScenarioArgs, count, path_parser};

use crate::error::Result;
use crate::experiment::{Experiment, ExperimentArgs, Scoreboard};
use journal::{Done, Journal};
use layout::{Layout, Run};
use measure::Measurement;
use remarks::{Conclusion, announce};
use row::Row;
use stations::StationArgs;
use tables::About;

/// The version of every file in a sweep's folder.
const FORMAT: u32 = 1;
const RESULTS: &str = "results.csv";
pub(crate) const MEANS: &str = "means.csv";
const SKIPPED: &str = "skipped.csv";
const SWEEP: &str = "sweep.json";
/// The first is there only while the others belong together.
pub(crate) const FILES: [&str; 4] = [SWEEP, RESULTS, MEANS, SKIPPED];
/// Where the files go while a sweep that will replace them is under way.
const PREVIOUS: &str = "previous";
/// Where the traffic goes that attacks find.
const ATTACKS: &str = "attacks";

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
    #[command(flatten)]
    experiment: ExperimentArgs,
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

pub(crate) fn command(args: &Args) -> Result<Status> {
    let stations = args.stations.stations()?;
    let names = Vec::from_iter(stations.iter().map(|station| station.name.clone()));
    let layout = Layout::new(Grid::read(&args.scenario, &names)?, stations)?;
    let name = args.scenario.file.as_deref().and_then(|file| file.file_stem()).unwrap_or_default();
    let about = About::new(&name.to_string_lossy(), &layout.grid)?;
    let (out, journal) = (&args.out, Journal::open(&args.out, args.shard, args.fresh)?);

    let (runs, done) = (&layout.runs, Done::read(out)?);
    let mut due = Vec::from_iter(runs.iter().skip(args.shard.0 - 1).step_by(args.shard.1));
    announce(&layout, &due, &done);
    if runs.iter().any(|run| !done.has(run.key)) && tables::set_aside(out)? {
        console::say(format!(
            "the folder's earlier results are now in {}",
            out.join(PREVIOUS).display()
        ));
    }
    due.retain(|run| !done.has(run.key));
    drop(done);
    let journal = Mutex::new(journal);
    make(&due, &layout, &args.experiment, out, |run, row| {
        journal.lock().expect("no thread panics while it writes").add(run.key, row?)
    })?;
    drop(journal);

    // Other shards may have finished meanwhile.
    let done = Done::read(out)?;
    let (count, all) = (runs.iter().filter(|run| done.has(run.key)).count(), runs.len());
    if count < all {
        let out = out.display();
        console::print(format!(
            "{count} of {all} runs are done. The shard that finishes last writes the results to {out}."
        ))?;
        return Ok(Status::Clean);
    }
    let mut conclusion = Conclusion::default();
    about.write(out, &layout, &done, |row| conclusion.add(row))?;
    console::print(format!(
        "{count} runs are in {}, and their means in means.csv beside it.",
        out.join(RESULTS).display()
    ))?;
    Ok(conclusion.tell())
}

/// Makes `runs` on several threads, and hands what comes of each to `keep`. Attacks write to `out`.
fn make(
    runs: &[&Run],
    layout: &Layout,
    args: &ExperimentArgs,
    out: &Path,
    keep: impl Fn(&Run, Result<Row>) -> Result<()> + Sync,
) -> Result<()> {
    let experiment = Experiment::new(args)?;
    let grid = &layout.grid;
    // A combination is worked out when its first run is due, and forgotten after its last.
    let due = runs.chunk_by(|one, other| one.point == other.point).flat_map(|runs| {
        let point = Arc::new(grid.run(runs[0].point));
        runs.iter().map(move |run| (run, point.clone()))
    });
    experiment.run_all_with_progress(runs.len(), due, |(run, point)| {
        let (settings, scenario) = Result::as_ref(&point).map_err(Clone::clone)?;
        let settings = settings.clone().set(Key::Seed, run.seed).clone();
        let trial = experiment.trial(layout.runner(scenario).clone(), settings)?;
        let scoreboard = Scoreboard::new(&scenario.your_claims);
        let mut measurement = Measurement { grid, trial: &trial, scoreboard };
        let row = measurement.row().and_then(|mut row| {
            if let Some(worst) = grid.worst.as_ref().filter(|_| !row.has_failed()) {
                let file = out.join(ATTACKS).join(format!("{:032x}.csv", run.key));
                measurement.add_worst(&mut row, worst, &file)?;
            }
            Ok(row.with_claims(&measurement.scoreboard))
        });
        keep(run, row)
    })?;
    Ok(())
}
