//! Many runs, and what they show together. `verify`, `check`, `attack`, `sweep` and `compare` each
//! plan their runs and render the results, and leave the rest to this module.
//!
//! An [`Experiment`] has the threads and the memory that all runs of one command share. A [`Trial`]
//! is a run that is yet to be made, and an [`Observation`] what came of it. A [`Scoreboard`] keeps
//! the worst [`Evidence`] against each claim.

mod cluster;
mod coverage;
mod evidence;
mod forks;
mod memory;
mod observation;
mod runner;
mod scoreboard;
mod trial;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use channel_run::console;
use channel_scenario::{ScenarioError, Settings, count, flag, seconds};
use rayon::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};
pub(crate) use coverage::{Axis, Coverage, Trend};
pub(crate) use evidence::{Doubt, Evidence, LEGEND, Seen, Tally, Verdict};
use forks::ForkServers;
pub(crate) use forks::stand_in;
use memory::MemoryBudget;
pub(crate) use observation::{Observation, Outcome, STARVATION_FACTOR};
pub(crate) use runner::{Runner, this_program};
pub(crate) use scoreboard::{Entry, Scoreboard};
pub(crate) use trial::{Horizon, Trial};

/// The flags of every command that makes many runs.
#[derive(clap::Args, Default)]
pub(crate) struct ExperimentArgs {
    /// How many runs to make at once [default: one for each core]
    #[arg(long, value_name = "COUNT", value_parser = |text: &str| count(text, 1..=1024))]
    threads: Option<u64>,
    /// How long to wait for a station's process to join, or for a whole answer; 0 waits for ever
    /// [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    timeout: Option<Duration>,
}

/// What all runs of one command share. Clones share it too.
#[derive(Clone)]
pub(crate) struct Experiment {
    threads: Arc<ThreadPool>,
    memory: Arc<MemoryBudget>,
    /// The hub's `--timeout`, for runs on real processes.
    timeout: Option<Duration>,
    /// Where Python stations are forked from, unless each is to be started anew.
    forks: Option<Arc<ForkServers>>,
}

impl Experiment {
    pub(crate) fn new(args: &ExperimentArgs) -> Result<Experiment> {
        let threads = start_threads(args.threads.unwrap_or(0) as usize)?;
        let memory = MemoryBudget::new(threads.current_num_threads(), start_threads(1)?);
        Ok(Experiment {
            threads: threads.into(),
            memory: memory.into(),
            timeout: args.timeout,
            forks: Some(Arc::default()),
        })
    }

    /// The run that `settings` describe, on the stations of `runner`.
    pub(crate) fn trial(&self, runner: Runner, settings: Settings) -> Result<Trial, ScenarioError> {
        let scenario = runner.resolve(&settings)?;
        Ok(Trial { experiment: self.clone(), runner, settings, scenario })
    }

    /// The `--timeout` for a command on the stations of `runner`, if they need one.
    pub(crate) fn timeout_flag(&self, runner: &Runner) -> Vec<String> {
        let timeout = self.timeout.filter(|_| *runner != Runner::Sim);
        timeout.map(|wait| flag("timeout", wait.as_secs_f64())).unwrap_or_default()
    }

    /// Does `work` for each item, several at a time, and returns the results in the items' order.
    /// An item is taken from the iterator only when a thread is free for it.
    pub(crate) fn run_all<I: Send, T: Send>(
        &self,
        items: impl Iterator<Item = I> + Send,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let numbered = |(place, item)| Ok((place, work(item)?));
        let results: Result<Vec<(usize, T)>> =
            self.threads.install(|| items.enumerate().par_bridge().map(numbered).collect());
        let mut results = results?;
        results.sort_unstable_by_key(|(place, _)| *place);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    /// Does as [`run_all`](Experiment::run_all), and shows a progress bar for the `count` items.
    pub(crate) fn run_all_with_progress<I: Send, T: Send>(
        &self,
        count: usize,
        items: impl Iterator<Item = I> + Send,
        work: impl Fn(I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let bar = console::progress_bar(count as u64, "runs");
        self.run_all(items, |item| work(item).inspect(|_| bar.inc(1)))
    }
}

/// Starts `count` threads, or with 0 one for each core.
fn start_threads(count: usize) -> Result<ThreadPool> {
    let threads = ThreadPoolBuilder::new().num_threads(count).build();
    threads.map_err(|why| Error::Io { doing: "start threads".into(), error: io::Error::other(why) })
}
