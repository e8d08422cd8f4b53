//! `channel-lab sweep`.
//!
//! The [`Plan`] lists the runs. Each becomes a row of the [`columns`], which is added to the
//! [`journal`] at once. When the journal has all of them, the [`tables`] are written from it.

mod columns;
mod format1;
mod index;
mod journal;
mod measure;
mod plan;
mod remarks;
mod row;
pub(crate) mod stored;
mod submission;
mod tables;
mod worst;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use channel_run::console::{self, Status};
use channel_run::files::{ForceArg, OutputCheck, OutputKind};
use channel_scenario::{Grid, Registry, ScenarioArgs, path_parser};

use crate::code::{CodeFiles, this_build};
use crate::error::Result;
use crate::experiment::{Experiment, ExperimentArgs};
use crate::stations::StationArgs;
use columns::Row;
use index::{Index, Stored};
use journal::{Journal, Shard};
use measure::Measurement;
use plan::{Plan, Run};
use remarks::Conclusion;
use submission::Submission;
use tables::About;

/// The version of every file in a sweep's folder. [`format1`] reads the one before.
const FORMAT: u32 = 2;
const RESULTS: &str = "results.csv";
pub(crate) const MEANS: &str = "means.csv";
const SKIPPED: &str = "skipped.csv";
const SWEEP: &str = "sweep.json";
/// The files of a finished sweep. The first is there only while the others belong together.
pub(crate) const FILES: [&str; 4] = [SWEEP, RESULTS, MEANS, SKIPPED];
/// Where those files go while a sweep that will replace them is under way.
const PREVIOUS: &str = "previous";
/// Where the traffic goes that attacks find.
const ATTACKS: &str = "attacks";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder for the results. Built-in runs that this build has stored there are not made again
    #[arg(long, value_name = "DIR", value_parser = path_parser())]
    out: PathBuf,
    /// Also reuse the stored runs of your own station or adversary, and those of another build
    #[arg(long)]
    resume: bool,
    /// Forget the runs that are in that folder, and make all of them again
    #[arg(long, conflicts_with_all = ["shard", "resume"])]
    fresh: bool,
    /// Make only every N-th run, starting with the I-th, from 1
    #[arg(long, value_name = "I/N", default_value = "1/1")]
    shard: Shard,
    /// A name that the shards of one start of the sweep share, such as a job's id [default: a shard
    /// that starts for the second time begins a new submission]
    #[arg(long, value_name = "NAME", requires = "shard")]
    submission: Option<String>,
    #[command(flatten)]
    force: ForceArg,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    stations: StationArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

pub(crate) fn command(args: &Args, registry: &Registry) -> Result<Status> {
    let stations = args.stations.stations(registry)?;
    // A sweep may list thousands of replays, and the copy of each stays open.
    channel_run::process::raise_file_limit();
    let plan = Plan::new(Grid::read(&args.scenario, registry, &stations.names())?, stations)?;
    let name = args.scenario.file.as_deref().and_then(Path::file_stem).unwrap_or_default();
    let about = About::new(&name.to_string_lossy(), &plan.grid)?;
    let build = this_build()?;
    let out = &args.out;
    check_outputs(args, &plan)?;

    let journal = Journal { out };
    journal.create()?;
    if args.fresh {
        journal.clear()?;
    }
    let index = Index::read(journal, &plan, &build)?;
    let next = Submission {
        number: index.last_submission() + 1,
        sweep: format!("{:032x}", plan.hash()),
        shards: args.shard.count,
        name: args.submission.clone(),
    };
    let (writer, submission) = next.start(journal, args.shard)?;
    let is_done = |index: &Index, run: &Run| match index.stored(run, submission) {
        Stored::Missing => false,
        Stored::Resumable => args.resume,
        Stored::Current => true,
    };

    let due = Vec::from_iter(args.shard.runs(&plan.runs).filter(|run| !is_done(&index, run)));
    let stored = args.shard.runs(&plan.runs).map(|run| index.stored(run, submission));
    remarks::announce(&plan, &Vec::from_iter(stored), due.len(), args.resume);
    if !plan.runs.iter().all(|run| is_done(&index, run)) && tables::set_aside(out)? {
        let previous = out.join(PREVIOUS);
        console::say(format!("the folder's earlier results are now in {}", previous.display()));
    }
    drop(index);
    let writer = Mutex::new(writer);
    measure_all(args, &plan, &due, |run, row| {
        writer.lock().expect("no thread panics while it writes").add(run, &build, submission, row)
    })?;

    // Other shards may have finished meanwhile.
    let index = Index::read(journal, &plan, &build)?;
    let undone = plan.runs.iter().filter(|run| !is_done(&index, run));
    let undone = Vec::from_iter(undone.map(|run| index.stored(run, submission)));
    if !undone.is_empty() {
        console::print(remarks::unfinished(&plan, &undone, out))?;
        return Ok(Status::Clean);
    }
    let mut conclusion = Conclusion::default();
    tables::write(out, &about, &plan, &index, |row| conclusion.add(row))?;
    console::print(format!(
        "{} runs are in {}, and their means in means.csv beside it.",
        plan.runs.len(),
        out.join(RESULTS).display()
    ))?;
    Ok(conclusion.tell())
}

/// Fails if the sweep would replace a file that no sweep wrote, by its results or by moving the
/// earlier ones aside.
fn check_outputs(args: &Args, plan: &Plan) -> Result<()> {
    let inputs = args.scenario.file.iter().cloned().chain(plan.grid.replays());
    let mut check = OutputCheck::new(args.force, inputs);
    for folder in [args.out.clone(), args.out.join(PREVIOUS)] {
        check.admit_folder("--out", &folder)?;
        for name in FILES {
            let kind =
                if name == SWEEP { OutputKind::SweepDescription } else { OutputKind::SweepTable };
            check.admit("--out", &folder.join(name), kind)?;
        }
    }
    Ok(())
}

/// Measures the `due` runs, and hands each row to `store`.
fn measure_all(
    args: &Args,
    plan: &Plan,
    due: &[&Run],
    store: impl Fn(&Run, Row) -> Result<()> + Sync,
) -> Result<()> {
    let experiment = Experiment::new(&args.experiment)?;
    // A combination is worked out when its first run is due, and forgotten after its last.
    let runs = due.chunk_by(|one, other| one.point == other.point).flat_map(|runs| {
        let combination = Arc::new(plan.grid.run(runs[0].point));
        runs.iter().map(move |run| (run, combination.clone()))
    });
    experiment.run_all_with_progress(due.len(), runs, |(run, combination)| {
        let (settings, scenario) = Result::as_ref(&combination).map_err(Clone::clone)?;
        let mut settings = settings.clone();
        settings.seed.set(run.seed);
        let trial = experiment.trial(plan.runner(scenario), settings)?;
        let attack_file = args.out.join(ATTACKS).join(format!("{:032x}.csv", run.key));
        let row = Measurement::new(&plan.grid, &trial).row(&attack_file);
        // A change of code comes first, as it may be what made the run fail.
        plan.own_code(scenario).try_for_each(CodeFiles::expect_unchanged)?;
        store(run, row?)
    })?;
    Ok(())
}
