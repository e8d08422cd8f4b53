//! Sweep files: scenarios in which any key may be a list or a range.

use channel_claims::ALGORITHMS;
use channel_model::{Fraction, MAX_ROUNDS};

use crate::file::{self, Target};
use crate::keys::{Key, key};
use crate::ranges::values;
use crate::settings::Setting;
use crate::{Algorithms, Scenario, ScenarioArgs, ScenarioError, Settings};

const MAX_POINTS: usize = 100_000;
const MAX_RUNS: usize = 1_000_000;

/// The keys that only a sweep has. docs/sweeps.md describes them.
const SWEEP_KEYS: &[Key] = &[
    key("adversary", "share", "", "", ""),
    key("sweep", "warm_up", "", "", ""),
    key("sweep", "bisect", "", "", ""),
    key("sweep", "x", "", "", ""),
    key("sweep", "y", "", "", ""),
    key("sweep", "log_x", "", "", ""),
    key("sweep", "log_y", "", "", ""),
];

/// The keys whose values may suit one combination and not another.
const DEPENDENT_KEYS: [&str; 6] = ["cap", "source", "destination", "dwell", "on", "off"];

/// The beginning of a run that is left out of its means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum WarmUp {
    /// This many rounds.
    Rounds(u64),
    /// This share of them.
    Share(Fraction),
}

impl WarmUp {
    /// Its length in a run of `rounds`.
    pub fn of(self, rounds: u64) -> u64 {
        match self {
            WarmUp::Rounds(count) => count,
            WarmUp::Share(share) => {
                (share.numerator() * u128::from(rounds) / share.denominator()) as u64
            }
        }
    }
}

/// One combination of a sweep's values, for all seeds.
pub struct Point {
    /// The value of each varied key.
    pub values: Vec<String>,
    /// Its run, and the settings that give it; or why it makes no sense.
    pub run: Result<(Settings, Scenario), ScenarioError>,
}

/// A sweep, laid out.
pub struct Grid {
    /// The keys that have several values, other than the seed, in the file's order.
    pub varied: Vec<String>,
    /// Every combination, with the last key changing fastest.
    pub points: Vec<Point>,
    /// The seeds of each.
    pub seeds: Vec<u64>,
    /// What is left out of each run.
    pub warm_up: WarmUp,
    /// How often to halve the interval around the highest stable rate, if that is sought.
    pub bisect: Option<u64>,
    /// The `[sweep]` keys, of which the rest only shape the chart.
    options: Settings,
}

type Axis = (Target, Vec<Setting>);

impl Grid {
    /// Reads a sweep file, with flags over it. `own` is the name for the user's own stations, if
    /// there are any, which is added to the algorithms unless the file has one that is not built in.
    pub fn read(args: &ScenarioArgs, own: Option<&str>) -> Result<Grid, ScenarioError> {
        let path = args.file.as_deref().ok_or_else(|| {
            ScenarioError("a sweep needs a file; configs/sweeps has examples".into())
        })?;
        let mut axes = file::entries(path, SWEEP_KEYS, values)?;
        let keys = args.flags.keys.iter().map(|(key, setting)| (Target::Key(key), setting));
        for (target, setting) in keys.chain(
            args.flags
                .parameters
                .iter()
                .map(|(name, setting)| (Target::Parameter(name.clone()), setting)),
        ) {
            axes.retain(|(other, _)| {
                *other != target && (target.name(), other.name()) != ("rate", "share")
            });
            axes.push((target, vec![setting.clone()]));
        }
        let mut options = Settings::default();
        for key in SWEEP_KEYS.iter().filter(|key| key.section == "sweep") {
            match &take(&mut axes, key.name)[..] {
                [] => {}
                [one] => Target::Key(key.name).set(&mut options, one.clone()),
                [first, ..] => return Err(first.error("this takes one value")),
            }
        }
        let seeds = take(&mut axes, "seed")
            .iter()
            .map(|seed| seed.whole(0..=u64::MAX))
            .collect::<Result<Vec<_>, _>>()?;
        let seeds = if seeds.is_empty() { vec![1] } else { seeds };
        own.into_iter().for_each(|name| add_own(&mut axes, name));
        let algorithms = if own.is_some() { Algorithms::Any } else { Algorithms::BuiltIn };
        let bisect = options.whole("bisect", 1..=12)?;
        check_values(&axes, algorithms, bisect.is_some())?;

        let count =
            axes.iter().fold(1usize, |count, (_, values)| count.saturating_mul(values.len()));
        if count > MAX_POINTS || count * seeds.len() > MAX_RUNS {
            let limits = format!("at most {MAX_POINTS} combinations and {MAX_RUNS} runs");
            return Err(ScenarioError(format!(
                "{}: a sweep may have {limits}; split it",
                path.display()
            )));
        }
        let points: Vec<_> = (0..count).map(|number| point(&axes, number, algorithms)).collect();
        check_used(&axes, &points)?;
        let varied = axes
            .iter()
            .filter(|(_, values)| values.len() > 1)
            .map(|(target, _)| target.name().into())
            .collect();
        let warm_up = options.read("warm_up", warm_up)?.unwrap_or(WarmUp::Rounds(0));
        Ok(Grid { varied, points, seeds, warm_up, bisect, options })
    }

    /// The one of `columns` that the file chooses for the chart's `x` or `y`, and whether that axis
    /// is logarithmic.
    pub fn axis<'a>(
        &self,
        axis: &str,
        columns: &[&'a str],
    ) -> Result<(Option<&'a str>, bool), ScenarioError> {
        let column =
            self.options.read(axis, |setting| setting.choice("column", columns.iter().copied()))?;
        Ok((column, self.options.read(&format!("log_{axis}"), Setting::switch)?.unwrap_or(false)))
    }
}

fn take(axes: &mut Vec<Axis>, key: &'static str) -> Vec<Setting> {
    axes.extract_if(.., |(target, _)| *target == Target::Key(key))
        .flat_map(|(_, values)| values)
        .collect()
}

fn warm_up(setting: &Setting) -> Result<WarmUp, ScenarioError> {
    match setting.fraction()? {
        share if share < Fraction::ONE => Ok(WarmUp::Share(share)),
        _ => setting.whole(1..=MAX_ROUNDS).map(WarmUp::Rounds),
    }
}

fn add_own(axes: &mut Vec<Axis>, name: &str) {
    let own = Setting::flag("name", name.into());
    let is_built_in =
        |setting: &Setting| setting.choice("", ALGORITHMS.iter().map(|claims| claims.name)).is_ok();
    match axes.iter_mut().find(|(target, _)| *target == Target::Key("algorithm")) {
        Some((_, names)) if names.iter().all(is_built_in) => names.push(own),
        Some(_) => {}
        None => axes.insert(0, (Target::Key("algorithm"), vec![own])),
    }
}

/// A value that is wrong whatever it is combined with is an error, and not a reason to skip.
fn check_values(axes: &[Axis], algorithms: Algorithms, bisects: bool) -> Result<(), ScenarioError> {
    let has = |name| axes.iter().any(|(target, _)| *target == Target::Key(name));
    for (target, setting) in
        axes.iter().flat_map(|(target, values)| values.iter().map(move |value| (target, value)))
    {
        match target {
            Target::Key("rate" | "share") if bisects => {
                return Err(setting.error("bisect finds the rate; leave this out"));
            }
            Target::Key("replay") if bisects => return Err(setting.error("bisect needs a pattern")),
            Target::Key("share") if has("rate") => {
                return Err(setting.error("give a rate or a share, not both"));
            }
            Target::Key("share") => _ = setting.fraction()?,
            Target::Key(key) if DEPENDENT_KEYS.contains(key) => {
                _ = setting.whole(0..=MAX_ROUNDS)?
            }
            Target::Key("class" | "round_time" | "load") | Target::Parameter(_) => {}
            Target::Key("replay") => {
                _ = setting.path().metadata().map_err(|error| setting.error(error))?
            }
            Target::Key(_) => {
                let mut alone = Settings::default();
                target.set(&mut alone, setting.clone());
                alone.resolve(algorithms)?;
            }
        }
    }
    Ok(())
}

/// Fails if nothing can run, or if a key does nothing in any run.
fn check_used(axes: &[Axis], points: &[Point]) -> Result<(), ScenarioError> {
    let mut runs = points.iter().filter_map(|point| point.run.as_ref().ok()).peekable();
    if let (None, Err(reason)) = (runs.peek(), &points[0].run) {
        return Err(reason.clone());
    }
    let is_used = |target: &Target| {
        runs.clone().any(|(settings, _)| match target {
            Target::Key(key) => *key == "share" || settings.get(key).is_some(),
            Target::Parameter(name) => settings.parameters.contains_key(name),
        })
    };
    match axes.iter().find(|(target, _)| !is_used(target)) {
        Some((_, values)) => Err(values[0].error("no run of this sweep makes use of this")),
        None => Ok(()),
    }
}

fn point(axes: &[Axis], number: usize, algorithms: Algorithms) -> Point {
    let (mut settings, mut values, mut rest) = (Settings::default(), Vec::new(), number);
    for (target, choices) in axes.iter().rev() {
        let mut setting = choices[rest % choices.len()].clone();
        rest /= choices.len();
        if choices.len() > 1 {
            values.insert(0, setting.text.clone());
            // As flags, these let the file have keys that only some of their values use.
            if let Target::Key("algorithm" | "pattern") = target {
                setting.folder = None;
            }
        }
        target.set(&mut settings, setting);
    }
    Point { values, run: resolve(settings, algorithms) }
}

fn resolve(
    mut settings: Settings,
    algorithms: Algorithms,
) -> Result<(Settings, Scenario), ScenarioError> {
    let share = settings.keys.remove("share");
    let mut scenario = settings.resolve(algorithms)?;
    if let Some(share) = share {
        let rates = scenario.claims().and_then(|claims| claims.rates(scenario.size()));
        let rates = rates.ok_or_else(|| {
            share.error(format!("{} claims no limit to take a share of", scenario.algorithm))
        })?;
        let key = if settings.get("replay").is_some() { "load" } else { "rate" };
        scenario = settings.set(key, rates.limit() * share.fraction()?).resolve(algorithms)?;
    }
    Ok((settings.used_by(&scenario), scenario))
}
