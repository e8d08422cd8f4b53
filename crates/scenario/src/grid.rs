//! Sweep files: scenarios in which any key may be a list or a range.

use channel_claims::Quantity;

use crate::file::{self, Target};
use crate::keys::SweepValues;
use crate::length::{Length, WarmUp};
use crate::ranges::values;
use crate::value::Setting;
use crate::worst::{Search, Worst};
use crate::{Algorithms, Key, Role, Scenario, ScenarioArgs, ScenarioError, Settings, Traffic};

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
    warm_up: Option<WarmUp<Length>>,
    options: Settings,
    axes: Vec<Axis>,
    algorithms: Algorithms,
}

type Axis = (Target, Vec<Setting>);

impl Grid {
    /// Reads a sweep file, with flags over it. `own` has the names of the user's own stations,
    /// which are added to the algorithms. A lone one instead runs all of the file's algorithms that
    /// are not built in, if there are any.
    pub fn read(args: &ScenarioArgs, own: &[String]) -> Result<Grid, ScenarioError> {
        let path = args.file.as_deref().ok_or_else(|| {
            ScenarioError("a sweep needs a file; configs/sweeps has examples".into())
        })?;
        let mut axes = file::entries(path, Key::ALL, values)?;
        let keys = args.flags.keys.iter().map(|(key, setting)| (Target::Key(*key), setting));
        for (target, setting) in keys.chain(
            args.flags
                .parameters
                .iter()
                .map(|(name, setting)| (Target::Parameter(name.clone()), setting)),
        ) {
            let replaces_share = matches!(target, Target::Key(Key::Rate | Key::Load));
            axes.retain(|(other, _)| {
                *other != target && !(replaces_share && *other == Target::Key(Key::Share))
            });
            axes.push((target, vec![setting.clone()]));
        }
        let mut options = Settings::default();
        for &key in Key::ALL.iter().filter(|key| key.about().section == "sweep") {
            match &take(&mut axes, key)[..] {
                [] => {}
                [one] => Target::Key(key).set(&mut options, one.clone()),
                [first, ..] => return Err(first.error("this takes one value")),
            }
        }
        let seeds = take(&mut axes, Key::Seed)
            .iter()
            .map(|seed| seed.whole(0..=u64::MAX))
            .collect::<Result<Vec<_>, _>>()?;
        let seeds = if seeds.is_empty() { vec![1] } else { seeds };
        add_own(&mut axes, own)?;
        let algorithms = if own.is_empty() { Algorithms::BuiltIn } else { Algorithms::Any };
        let SweepValues {
            warm_up,
            bisect,
            worst,
            goal,
            budget,
            log_x,
            log_y,
            share: _,
            x: _,
            y: _,
        } = SweepValues::read(&options.keys)?;
        check_values(&axes, algorithms, bisect.is_some())?;
        for (_, replays) in
            axes.iter_mut().filter(|(target, _)| *target == Target::Key(Key::Replay))
        {
            replays.iter_mut().try_for_each(Setting::read_once)?;
        }
        for (key, is_misplaced, problem) in [
            (Key::Worst, bisect.is_some(), "bisect finds a rate for one pattern; leave one out"),
            (Key::Goal, worst.is_none(), "this goes with worst = \"patterns\" or \"attack\""),
            (Key::Budget, worst != Some(Search::Attack), "this goes with worst = \"attack\""),
        ] {
            if is_misplaced && options.has(key) {
                return Err(options.error(key, problem));
            }
        }
        let goal = goal.unwrap_or(Quantity::Delay);
        let worst = worst.map(|search| Worst { search, goal, budget });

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
        let logarithmic = (log_x.unwrap_or(false), log_y.unwrap_or(false));
        let grid = Grid {
            varied,
            points: count,
            seeds,
            warm_up,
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
    pub fn replays(&self) -> impl Iterator<Item = std::path::PathBuf> {
        let replays = self.axes.iter().filter(|(target, _)| *target == Target::Key(Key::Replay));
        replays.flat_map(|(_, files)| files).map(Setting::path)
    }

    /// What is left out of each run of `scenario`.
    pub fn warm_up(&self, scenario: &Scenario) -> Result<WarmUp, ScenarioError> {
        match &self.warm_up {
            None => Ok(WarmUp::Rounds(0)),
            Some(WarmUp::Share(share)) => Ok(WarmUp::Share(*share)),
            Some(WarmUp::Rounds(length)) => {
                length.rounds(scenario.round_time()).map(WarmUp::Rounds)
            }
        }
    }

    /// Each key's values, and the one of them that it has in a combination.
    fn choices(&self, point: usize) -> impl Iterator<Item = (&Axis, &Setting)> {
        let mut stride = self.points;
        self.axes.iter().map(move |axis| {
            stride /= axis.1.len();
            (axis, &axis.1[point / stride % axis.1.len()])
        })
    }

    /// The value of each varied key in a combination.
    pub fn values(&self, point: usize) -> Vec<&str> {
        let varied = self.choices(point).filter(|((_, all), _)| all.len() > 1);
        varied.map(|(_, setting)| &*setting.text).collect()
    }

    /// A combination's run and the settings that give it, or why it makes no sense. The (ρ, β) of
    /// flows depends on the seed, so it is not measured until the settings are resolved with one.
    pub fn run(&self, point: usize) -> Result<(Settings, Scenario), ScenarioError> {
        let mut settings = Settings::default();
        for ((target, all), setting) in self.choices(point) {
            let mut setting = setting.clone();
            // As flags, these let the file have keys that only some of their values use.
            if all.len() > 1 && matches!(target, Target::Key(Key::Algorithm | Key::Pattern)) {
                setting.folder = None;
            }
            target.set(&mut settings, setting);
        }
        // Beside the user's own stations, the built-in algorithms are only there for comparison.
        if self.algorithms == Algorithms::Any
            && settings.get(Key::Algorithm).is_some_and(|name| name.built_in().is_ok())
        {
            settings.unset(|key| key == Key::Claim);
        }
        resolve(settings, self.algorithms)
    }

    /// Fails if a claim has no value in some combination, which is no reason to skip that.
    fn check_claims(&self) -> Result<(), ScenarioError> {
        if self.axes.iter().all(|(target, _)| *target != Target::Key(Key::Claim)) {
            return Ok(());
        }
        let runs = (0..self.points).filter_map(|point| self.run(point).ok());
        // The (ρ, β) of flows is not known until they are run.
        runs.filter(|(_, scenario)| scenario.flows().is_none())
            .try_for_each(|(settings, mut scenario)| settings.add_claims(&mut scenario))
    }

    /// Fails if nothing can run, or if a key does nothing in any run.
    fn check_used(&self) -> Result<(), ScenarioError> {
        let (mut unused, mut any_runs) = (Vec::from_iter(&self.axes), false);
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
        match any_runs {
            true => Err(unused[0].1[0].error("no run of this sweep makes use of this")),
            false => self.run(0).map(drop),
        }
    }

    /// The one of `columns` that the file chooses for the chart's [`Key::X`] or [`Key::Y`].
    pub fn axis<'a>(
        &self,
        axis: Key,
        columns: &[&'a str],
    ) -> Result<Option<&'a str>, ScenarioError> {
        let choose = |setting: &Setting| setting.choice("column", columns.iter().copied(), |it| it);
        self.options.get(axis).map(choose).transpose()
    }
}

fn take(axes: &mut Vec<Axis>, key: Key) -> Vec<Setting> {
    axes.extract_if(.., |(target, _)| *target == Target::Key(key))
        .flat_map(|(_, values)| values)
        .collect()
}

fn as_flags(names: &[String]) -> Vec<Setting> {
    names.iter().map(|name| Setting::flag("name", name.trim().into())).collect()
}

/// Fails if one of the `--name`s of the user's stations is given twice, or is an algorithm's.
pub fn check_station_names(names: &[String]) -> Result<(), ScenarioError> {
    let own = as_flags(names);
    for (index, name) in own.iter().enumerate() {
        if name.is_in_this_program() {
            return Err(name.error("this is a built-in algorithm; give your station another name"));
        } else if own[..index].iter().any(|other| other.text == name.text) {
            return Err(name.error("two stations have this name"));
        }
    }
    Ok(())
}

/// Adds the user's stations to the values of `algorithm`.
fn add_own(axes: &mut Vec<Axis>, names: &[String]) -> Result<(), ScenarioError> {
    let own = as_flags(names);
    let Some((_, listed)) = axes.iter_mut().find(|it| it.0 == Target::Key(Key::Algorithm)) else {
        axes.splice(..0, (!own.is_empty()).then_some((Target::Key(Key::Algorithm), own)));
        return Ok(());
    };
    let is_among =
        |name: &Setting, all: &[Setting]| all.iter().any(|it| it.text.trim() == name.text.trim());
    match listed.iter().find(|name| !name.is_in_this_program() && !is_among(name, &own)) {
        Some(name) if own.len() > 1 => {
            return Err(
                name.error("this is not built in, and no --name says which station runs it")
            );
        }
        Some(_) => {}
        None => listed.extend(Vec::from_iter(own.into_iter().filter(|it| !is_among(it, listed)))),
    }
    Ok(())
}

/// A value that is wrong whatever it is combined with is an error, and not a reason to skip.
fn check_values(axes: &[Axis], algorithms: Algorithms, bisects: bool) -> Result<(), ScenarioError> {
    let has = |key| axes.iter().any(|(target, _)| *target == Target::Key(key));
    for (target, settings) in axes {
        let &Target::Key(key) = target else { continue };
        for setting in settings {
            match key {
                Key::Rate | Key::Share if bisects => {
                    return Err(setting.error("bisect finds the rate; leave this out"));
                }
                Key::Replay | Key::Flow if bisects => {
                    return Err(setting.error("bisect needs a pattern; vary load or share instead"));
                }
                Key::Share if has(Key::Flow) && has(Key::Load) => {
                    return Err(setting.error("give a load or a share, not both"));
                }
                Key::Share if has(Key::Rate) => {
                    return Err(setting.error("give a rate or a share, not both"));
                }
                Key::AdversaryName | Key::AdversaryCommand => key.check(setting)?,
                Key::Replay => {}
                Key::Algorithm => _ = setting.algorithm(algorithms, false)?,
                // Whether such a number is in range is up to each combination.
                _ if setting.fraction().is_ok()
                    && (key == Key::Cap || !matches!(key.role(), Role::Run | Role::Sweep)) => {}
                _ => key.check(setting)?,
            }
        }
    }
    Ok(())
}

fn resolve(
    mut settings: Settings,
    algorithms: Algorithms,
) -> Result<(Settings, Scenario), ScenarioError> {
    let share = settings.keys.remove(&Key::Share);
    let mut scenario = settings.outline(algorithms)?;
    if let Some(share) = share {
        if scenario.claims.shared_rates().is_none() {
            settings.add_claims(&mut scenario)?;
        }
        let rates = scenario.claims.shared_rates().ok_or_else(|| {
            let (name, cure) = (&scenario.algorithm, "--claim \"stable for rho < 1/2\" states one");
            share.error(format!("{name} claims no limit to take a share of; {cure}"))
        })?;
        let key = if let Traffic::Generated(_) | Traffic::Own { .. } = scenario.traffic {
            Key::Rate
        } else {
            Key::Load
        };
        scenario = settings.set(key, rates.limit() * share.fraction()?).outline(algorithms)?;
    }
    Ok((settings.used_by(&scenario), scenario))
}
