//! `channel-lab compare`: a sweep over all algorithms that fit one scenario, and what follows from it.

mod entrants;
mod ranking;
mod shown;

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use channel_engine::FailureKind;
use channel_model::{Fraction, MAX_ROUNDS};
use channel_record::words::printable;
use channel_run::console::{self, Status};
use channel_run::files::{check_output, is_stdout, replace};
use channel_scenario::{Grid, Length, ScenarioArgs, count, path_parser, share};

use super::layout::{Layout, REPEATED};
use super::make;
use super::stations::StationArgs;
use super::tables::write_csv;
use crate::error::{Error, Result};
use crate::experiment::ExperimentArgs;
use crate::table::json;
use entrants::Field;
use ranking::{Needs, Ranking, Unranked};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A need: 99% of all packets are delivered within this time, such as 2s. With a need, caps and
    /// parameters are tuned
    #[arg(long, value_name = "TIME", value_parser = Length::parser("--max-delay", MAX_ROUNDS))]
    max_delay: Option<Length>,
    /// A need: at least this share of the packets is delivered, such as 0.999 or 99.9%
    #[arg(long, value_name = "SHARE", value_parser = delivery)]
    min_delivery: Option<Fraction>,
    /// How many seeds to run each with, from the scenario's own upwards
    #[arg(long, value_name = "COUNT", default_value = "5", value_parser = |text: &str| count(text, 1..=1000))]
    seeds: u64,
    /// Print one JSON object, with every row
    #[arg(long)]
    json: bool,
    /// Write every row to this file; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    csv: Option<PathBuf>,
    /// Write a page that plots lifetime against delay; - is stdout
    #[arg(long, value_name = "FILE", value_parser = path_parser())]
    report: Option<PathBuf>,
    #[command(flatten)]
    experiment: ExperimentArgs,
    #[command(flatten)]
    stations: StationArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
}

fn delivery(text: &str) -> Result<Fraction, &'static str> {
    let share = share(text).filter(|share| *share <= Fraction::ONE);
    share.ok_or("this must be from 0 to 1, such as 0.999 or 99.9%")
}

pub(crate) fn command(args: &Args) -> Result<Status> {
    let stations = args.stations.stations()?;
    let own = Vec::from_iter(stations.iter().map(|station| station.name.clone()));
    let tunes = args.max_delay.is_some() || args.min_delivery.is_some();
    let field = Field::new(&args.scenario, &own, tunes)?;
    let scenario = &field.scenario;
    let max_delay = Length::rounds_of(&args.max_delay, scenario.round_time())?;
    let needs = Needs { max_delay, min_delivery: args.min_delivery };
    let has_stdout = check_outputs(args, args.scenario.inputs(scenario))?;

    let seeds = Vec::from_iter((0..args.seeds).map(|count| scenario.seed.wrapping_add(count)));
    let settings = field.entrants.iter().map(|entrant| entrant.settings.clone()).collect();
    let layout = Layout::new(Grid::listed(settings, seeds, &own)?, stations)?;
    let ranking = rank(&field, &layout, needs, &args.experiment)?;

    let name = args.scenario.file.as_deref().and_then(Path::file_stem);
    let title = name.map_or("Comparison".into(), |name| name.to_string_lossy().into_owned());
    let comparison = shown::comparison(title, &field, &layout, &ranking);
    if args.json {
        console::print(json(&shown::object(&layout, &ranking, &comparison)))?;
    } else if has_stdout {
        console::say(printable(&shown::text(&comparison)));
    } else {
        console::print(printable(&shown::text(&comparison)))?;
    }
    if let Some(path) = &args.csv {
        write_csv(path, &[], shown::records(&ranking).map(Ok))?;
    }
    if let Some(path) = &args.report {
        let written = replace(path, |file| writeln!(file, "{}", comparison.page().html));
        written.map_err(Error::cannot("write", path))?;
    }
    Ok(match ranking.unranked.iter().find(|it| it.command.is_some()) {
        Some(broken) => Status::Failed.because(format!("a run of {} broke", broken.algorithm)),
        None if ranking.rows.is_empty() => Status::Failed.because("nothing could be ranked"),
        None if tunes && ranking.choice().is_none() => {
            Status::Failed.because("none meets the needs")
        }
        None => Status::Clean,
    })
}

/// Fails before any run if a file cannot be written. Returns whether one of them is stdout.
fn check_outputs<'a>(args: &'a Args, mut taken: Vec<&'a Path>) -> Result<bool> {
    taken.extend(args.json.then_some(Path::new("-")));
    for path in args.csv.iter().chain(&args.report) {
        let why = "the comparison already uses this file";
        match taken.contains(&path.as_path()) {
            true => return Err(Error::file(path, format!("{why}; name another"))),
            false => check_output(path, &taken, why).map_err(|why| Error::file(path, why))?,
        }
        taken.push(path);
    }
    Ok(taken.into_iter().any(is_stdout))
}

/// Makes the runs. An entrant that breaks with any seed is not ranked.
fn rank(field: &Field, layout: &Layout, needs: Needs, args: &ExperimentArgs) -> Result<Ranking> {
    let made = Mutex::new(Vec::new());
    make(&Vec::from_iter(&layout.runs), layout, args, Path::new(""), |run, row| {
        let row = match row {
            Ok(row) => match row.failure.clone().or(row.stop.clone()) {
                Some(why) => Err((why, row.command)),
                None => Ok(row),
            },
            Err(Error::Stopped { failure, command, .. })
                if failure.kind != FailureKind::Interrupted =>
            {
                Err((format!("it stopped in {failure}"), command))
            }
            Err(error) => return Err(error),
        };
        made.lock().expect("no thread panics while it adds").push((run.point, run.seed, row));
        Ok(())
    })?;
    let mut made = made.into_inner().expect("no thread panicked");
    made.sort_by_key(|&(point, seed, _)| (point, seed));

    let (mut sound, mut unranked) = (Vec::new(), field.unfit.clone());
    let mut leave_out = |point: usize, reason, command| {
        let entrant = &field.entrants[point];
        let (algorithm, tuning) = (entrant.algorithm.clone(), entrant.tuning.clone());
        unranked.push(Unranked { algorithm, tuning, reason, command });
    };
    for (point, reason) in layout.skips.iter().filter(|(_, reason)| reason != REPEATED) {
        leave_out(*point, format!("cannot run: {reason}"), None);
    }
    for runs in made.chunk_by(|one, other| one.0 == other.0) {
        let rows = runs.iter().map(|(_, seed, row)| row.clone().map_err(|why| (seed, why)));
        let entrant = &field.entrants[runs[0].0];
        match rows.collect::<Result<Vec<_>, _>>() {
            Ok(rows) if rows.iter().any(|row| row.injected == 0) => {
                return Err(Error::input("--rounds", "a run has no packet at all; make it longer"));
            }
            Ok(rows) => sound.push((entrant.algorithm.clone(), entrant.tuning.clone(), rows)),
            Err((seed, (why, command))) => {
                leave_out(runs[0].0, format!("broke with seed {seed}: {why}"), Some(command));
            }
        }
    }
    Ok(Ranking::new(sound, unranked, needs))
}
