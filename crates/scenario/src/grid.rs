//! Sweep files: scenarios in which any key may be a list or a range.

use std::collections::BTreeMap;
use std::path::PathBuf;

use channel_claims::Quantity;

use crate::file::{self, Target};
use crate::length::WarmUp;
use crate::ranges::values;
use crate::text::{Origin, Text, choose};
use crate::worst::{Search, Worst};
use crate::{
    Algorithms, Key, Registry, ReplayFile, Role, Scenario, ScenarioArgs, ScenarioError, Settings,
    Traffic,
};

const MAX_POINTS: usize = 100_000;
const MAX_RUNS: usize = 1_000_000;

/// A sweep's keys and their values. Its combinations are numbered, with the last key changing
/// fastest, and are worked out when asked for: all together they could fill the memory.
pub struct Grid {
    /// The keys that have several values, other than the seed, in the file's order.
    pub varied: Vec<String>,
    /// How many combinations there are.
    pub points: usize,
    /// The seeds of each.
    pub seeds: Vec<u64>,
    /// How often to halve the interval around the highest stable rate, if that is sought.
    pub bisect: Option<u64>,
    /// How the worst case of each run is sought, if it is.
    pub worst: Option<Worst>,
    /// Whether the chart's x and y are logarithmic.
    pub logarithmic: (bool, bool),
    /// The keys of `[sweep]`.
    options: Settings,
    /// The copy of each replay that all runs read.
    replays: BTreeMap<PathBuf, ReplayFile>,
    axes: Vec<Axis>,
    algorithms: Algorithms,
}

type Axis = (Target, Vec<Text>);

impl Grid {
    /// Reads a sweep file, with flags over it. `own` has the names of the user's own stations,
    /// which are added to the algorithms. A lone one instead runs all of the file's algorithms that
    /// are not built in, if there are any.
    pub fn read(
        args: &ScenarioArgs,
        registry: &Registry,
        own: &[String],
    ) -> Result<Grid, ScenarioError> {
        let path = args.file.as_deref().ok_or_else(|| {
            ScenarioError("a sweep needs a file; configs/sweeps has examples".into())
        })?;
        let mut axes = file::entries(path, Key::ALL, values)?;
        for (target, flag) in &args.flags.0 {
            let of_file = axes.iter().find(|(other, _)| other == target);
            let text = flag.over(of_file.and_then(|(_, values)| values.first()), target);
            let replaces_share = matches!(target, Target::Key(Key::Rate | Key::Load));
            axes.retain(|(other, _)| {
                other != target && !(replaces_share && *other == Target::Key(Key::Share))
            });
            axes.push((target.clone(), vec![text]));
        }
        let mut options = Settings::new(registry);
        for &key in Key::ALL.iter().filter(|key| key.about().section == "sweep") {
            match &take(&mut axes, key)[..] {
                [] => {}
                [one] => options.read(key, one)?,
                [first, ..] => return Err(first.error("this takes one value")),
            }
        }
        let seeds = take(&mut axes, Key::Seed)
            .iter()
            .map(|seed| seed.whole(0..=u64::MAX))
            .collect::<Result<Vec<_>, _>>()?;
        let seeds = if seeds.is_empty() { vec![1] } else { seeds };
        add_own(&mut axes, own, registry)?;
        let algorithms = if own.is_empty() { Algorithms::BuiltIn } else { Algorithms::Any };
        let bisect = options.bisect();
        let worst = options.worst();
        check_values(&axes, registry, algorithms, bisect.is_some())?;
        let replays = copy_replays(&axes)?;
        for (key, is_misplaced, problem) in [
            (Key::Worst, bisect.is_some(), "bisect finds a rate for one pattern; leave one out"),
            (Key::Goal, worst.is_none(), "this goes with worst = \"patterns\" or \"attack\""),
            (Key::Budget, worst != Some(Search::Attack), "this goes with worst = \"attack\""),
        ] {
            if is_misplaced && options.has(key) {
                return Err(options.error(key, problem));
            }
        }
        let goal = options.goal().unwrap_or(Quantity::Delay);
        let worst = worst.map(|search| Worst { search, goal, budget: options.budget() });

        let count =
            axes.iter().fold(1usize, |count, (_, values)| count.saturating_mul(values.len()));
        if count > MAX_POINTS || count * seeds.len() > MAX_RUNS {
            let limits = format!("at most {MAX_POINTS} combinations and {MAX_RUNS} runs");
            return Err(ScenarioError(format!(
                "{}: a sweep may have {limits}; split it",
                path.display()
            )));
        }
        let varied = axes
            .iter()
            .filter(|(_, values)| values.len() > 1)
            .map(|(target, _)| target.name().into())
            .collect();
        let logarithmic = (options.log_x().unwrap_or(false), options.log_y().unwrap_or(false));
        let grid = Grid {
            varied,
            points: count,
            seeds,
            replays,
            bisect,
            worst,
            logarithmic,
            options,
            axes,
            algorithms,
        };
        grid.check_used()?;
        grid.check_claims()?;
        Ok(grid)
    }

    /// The paths of the sweep's replays.
    pub fn replays(&self) -> impl Iterator<Item = PathBuf> {
        self.replays.keys().cloned()
    }

    /// What is left out of each run of `scenario`.
    pub fn warm_up(&self, scenario: &Scenario) -> Result<WarmUp, ScenarioError> {
        match self.options.warm_up() {
            None => Ok(WarmUp::Rounds(0)),
            Some(WarmUp::Share(share)) => Ok(WarmUp::Share(share)),
            Some(WarmUp::Rounds(length)) => {
                length.rounds(scenario.round_time()).map(WarmUp::Rounds)
            }
        }
    }

    /// Each key's values, and the one of them that it has in a combination.
    fn choices(&self, point: usize) -> impl Iterator<Item = (&Axis, &Text)> {
        let mut stride = self.points;
        self.axes.iter().map(move |axis| {
            stride /= axis.1.len();
            (axis, &axis.1[point / stride % axis.1.len()])
        })
    }

    /// The value of each varied key in a combination.
    pub fn values(&self, point: usize) -> Vec<&str> {
        let varied = self.choices(point).filter(|((_, all), _)| all.len() > 1);
        varied.map(|(_, text)| &*text.text).collect()
    }

    /// A combination's run and the settings that give it, or why it makes no sense. The (ρ, β) of
    /// flows depends on the seed, so it is not measured until the settings are resolved with one.
    pub fn run(&self, point: usize) -> Result<(Settings, Scenario), ScenarioError> {
        let registry = &self.options.registry;
        let mut settings = Settings::new(registry);
        for ((target, all), text) in self.choices(point) {
            let is_chooser = matches!(target, Target::Key(Key::Algorithm | Key::Pattern));
            let origin =
                if is_chooser && all.len() > 1 { Origin::Axis } else { text.origin.clone() };
            settings.read_target(target, &Text { origin, ..text.clone() })?;
        }
        if let Some(copy) = settings.replay().and_then(|file| self.replays.get(&file.path)) {
            settings.replay.exchange(copy.clone());
        }
        // Beside the user's own stations, the built-in algorithms are only there for comparison.
        let name = settings.algorithm().unwrap_or_default();
        if self.algorithms == Algorithms::Any
            && registry.find(&name).is_ok_and(|name| registry.info(name).is_some())
        {
            settings.claim.clear();
        }
        let (settings, scenario) = resolve(settings, self.algorithms)?;
        match self.options.cycles().zip(scenario.cycle()) {
            Some((cycles, cycle)) => {
                self.lasting(cycles.saturating_mul(cycle), settings, &scenario)
            }
            None => Ok((settings, scenario)),
        }
    }

    /// The run of `settings` for the `rounds` that its `cycles` take. Fails if its own `rounds` are fewer.
    fn lasting(
        &self,
        rounds: u64,
        mut settings: Settings,
        scenario: &Scenario,
    ) -> Result<(Settings, Scenario), ScenarioError> {
        if settings.rounds.is_set() && scenario.horizon() < rounds {
            let problem = format!("{} takes {rounds} rounds for its cycles", scenario.algorithm);
            return Err(settings.error(Key::Rounds, problem));
        }
        settings.rounds.set(rounds);
        resolve(settings, self.algorithms)
    }

    /// Fails if a claim has no value in some combination, which is no reason to skip that.
    fn check_claims(&self) -> Result<(), ScenarioError> {
        if self.axes.iter().all(|(target, _)| *target != Target::Key(Key::Claim)) {
            return Ok(());
        }
        let mut runs = (0..self.points).filter_map(|point| self.run(point).ok());
        runs.try_for_each(|(settings, scenario)| {
            settings.with_linked(self.algorithms).check_claims(&scenario)
        })
    }

    /// Fails if nothing can run, or if a key does nothing in any run.
    fn check_used(&self) -> Result<(), ScenarioError> {
        let mut unused = Vec::from_iter(&self.axes);
        let mut any_runs = false;
        for (settings, _) in (0..self.points).filter_map(|point| self.run(point).ok()) {
            any_runs = true;
            unused.retain(|(target, _)| match target {
                Target::Key(key) => *key != Key::Share && !settings.has(*key),
                Target::Parameter(name) => !settings.parameters.contains_key(name),
            });
            if unused.is_empty() {
                return Ok(());
            }
        }
        if !any_runs {
            return self.run(0).map(drop);
        }
        Err(unused[0].1[0].error("no run of this sweep makes use of this"))
    }

    /// The one of `columns` that the file chooses for the chart's [`Key::X`] or [`Key::Y`].
    pub fn axis<'a>(
        &self,
        axis: Key,
        columns: &[&'a str],
    ) -> Result<Option<&'a str>, ScenarioError> {
        let name = if axis == Key::X { self.options.x() } else { self.options.y() };
        let chosen = name.map(|name| choose(&name, "column", columns.iter().copied(), |name| name));
        chosen.transpose().map_err(|error| self.options.error(axis, error))
    }
}

fn take(axes: &mut Vec<Axis>, key: Key) -> Vec<Text> {
    axes.extract_if(.., |(target, _)| *target == Target::Key(key))
        .flat_map(|(_, values)| values)
        .collect()
}

/// Reads each of the replays among `axes` once.
fn copy_replays(axes: &[Axis]) -> Result<BTreeMap<PathBuf, ReplayFile>, ScenarioError> {
    let replays = axes.iter().filter(|(target, _)| *target == Target::Key(Key::Replay));
    let copy = |text: &Text| {
        let file = ReplayFile::copy_of(&text.path()).map_err(|error| text.error(error))?;
        Ok((file.path.clone(), file))
    };
    replays.flat_map(|(_, texts)| texts).map(copy).collect()
}

fn as_flags(names: &[String]) -> Vec<Text> {
    names.iter().map(|name| Text::flag("name", name.trim().into())).collect()
}

/// Fails if one of the `--name`s of the user's stations is given twice, or is an algorithm's.
pub fn check_station_names(names: &[String], registry: &Registry) -> Result<(), ScenarioError> {
    let own = as_flags(names);
    for (index, name) in own.iter().enumerate() {
        if registry.find(&name.text).is_ok() {
            return Err(name.error("this is a built-in algorithm; give your station another name"));
        } else if own[..index].iter().any(|other| other.text == name.text) {
            return Err(name.error("two stations have this name"));
        }
    }
    Ok(())
}

/// Adds the user's stations to the values of `algorithm`.
fn add_own(
    axes: &mut Vec<Axis>,
    names: &[String],
    registry: &Registry,
) -> Result<(), ScenarioError> {
    let own = as_flags(names);
    let Some((_, listed)) =
        axes.iter_mut().find(|(target, _)| *target == Target::Key(Key::Algorithm))
    else {
        axes.splice(..0, (!own.is_empty()).then_some((Target::Key(Key::Algorithm), own)));
        return Ok(());
    };
    let is_among =
        |name: &Text, all: &[Text]| all.iter().any(|other| other.text.trim() == name.text.trim());
    match listed.iter().find(|name| registry.find(&name.text).is_err() && !is_among(name, &own)) {
        Some(name) if own.len() > 1 => {
            return Err(
                name.error("this is not built in, and no --name says which station runs it")
            );
        }
        Some(_) => {}
        None => {
            listed.extend(Vec::from_iter(own.into_iter().filter(|name| !is_among(name, listed))))
        }
    }
    Ok(())
}

/// A value that is wrong whatever it is combined with is an error, and not a reason to skip.
fn check_values(
    axes: &[Axis],
    registry: &Registry,
    algorithms: Algorithms,
    bisects: bool,
) -> Result<(), ScenarioError> {
    let has = |key| axes.iter().any(|(target, _)| *target == Target::Key(key));
    let mut scratch = Settings::new(registry);
    for (target, texts) in axes {
        let &Target::Key(key) = target else { continue };
        for text in texts {
            let here = |error| text.error(error);
            match key {
                Key::Rate | Key::Share if bisects => {
                    return Err(text.error("bisect finds the rate; leave this out"));
                }
                Key::Replay | Key::Flow if bisects => {
                    return Err(text.error("bisect needs a pattern; vary load or share instead"));
                }
                Key::Share if has(Key::Flow) && has(Key::Load) => {
                    return Err(text.error("give a load or a share, not both"));
                }
                Key::Share if has(Key::Rate) => {
                    return Err(text.error("give a rate or a share, not both"));
                }
                Key::AdversaryName => _ = registry.adversary(&text.text).map_err(here)?,
                Key::AdversaryCommand => scratch.read(key, text)?,
                Key::Algorithm => {
                    _ = registry.algorithm_name(&text.text, algorithms, false).map_err(here)?
                }
                // Whether such a number is in range is up to each combination.
                _ if text.fraction().is_ok()
                    && (key == Key::Cap || !matches!(key.role(), Role::Run | Role::Sweep)) => {}
                _ => scratch.read(key, text)?,
            }
        }
    }
    Ok(())
}

fn resolve(
    mut settings: Settings,
    algorithms: Algorithms,
) -> Result<(Settings, Scenario), ScenarioError> {
    let mut scenario = settings.resolve_unmeasured(algorithms)?;
    if let Some(share) = settings.share() {
        let Some(rates) = scenario.shared_rates() else {
            settings.with_linked(algorithms).check_claims(&scenario)?;
            let name = &scenario.algorithm;
            let cure = "--claim \"stable for rho < 1/2\" states one";
            let problem = format!("{name} claims no limit to take a share of; {cure}");
            return Err(settings.error(Key::Share, problem));
        };
        settings.share.clear();
        match scenario.traffic {
            Traffic::Generated(_) | Traffic::Own { .. } => settings.rate.set(rates.limit() * share),
            _ => settings.load.set(rates.limit() * share),
        }
        scenario = settings.resolve_unmeasured(algorithms)?;
    }
    Ok((settings.used_by(&scenario), scenario))
}
