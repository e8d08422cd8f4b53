//! Which runs a sweep has. There may be a million, so little is kept of each.

use std::collections::{BTreeSet, HashSet};

use channel_record::shorter_than_cycle;
use channel_scenario::{
    Grid, Key, Length, OwnAdversary, Scenario, ScenarioError, Settings, WarmUp,
};
use serde::Serialize;
use sha2::{Digest, Sha256};

use crate::code::CodeFiles;
use crate::error::Result;
use crate::experiment::Runner;
use crate::stations::Stations;
use crate::table::json;

/// One combination with one seed.
pub(super) struct Run {
    /// The hash of its [`Identity`] and its seed, under which the journal keeps the run.
    pub(super) key: u128,
    /// The combination's number in the grid.
    pub(super) point: usize,
    pub(super) seed: u64,
    /// Whether the run starts a station or an adversary of the user's, whose code may change unseen.
    pub(super) starts_own_code: bool,
}

/// Why a combination is not run.
#[derive(Debug, thiserror::Error)]
pub(super) enum Skip {
    #[error(transparent)]
    Invalid(ScenarioError),
    #[error("it is the same run as an earlier combination")]
    Repeated,
}

/// All that decides a combination's rows, apart from the seed and the program that makes them.
///
/// The journal's keys are hashes of this value's JSON. If that changes, `--resume` finds no stored run, so
/// leave a new field out of the JSON while it has its default.
#[derive(Serialize)]
struct Identity<'a> {
    scenario: &'a Scenario,
    /// The path of the replay, which a row's command names. The scenario has the hash of its content.
    replay: Option<String>,
    station_command: Option<&'a str>,
    /// The hashes of the files that the station's and the adversary's commands name.
    code: Vec<&'a str>,
    /// The longer runs that judge stability depend on whether these two keys are given.
    has_rounds: bool,
    has_queue_limit: bool,
    warm_up_rounds: u64,
    warm_up_share: Option<String>,
    bisect: Option<u64>,
    worst: Option<&'static str>,
    goal: Option<&'static str>,
    budget: Option<u64>,
}

pub(super) struct Plan {
    pub(super) grid: Grid,
    pub(super) stations: Stations,
    /// The files of the adversary's command. A sweep has at most one such command.
    adversary: Option<CodeFiles>,
    /// The runs, in the order of the results.
    pub(super) runs: Vec<Run>,
    /// Each skipped combination's number, and the reason.
    skips: Vec<(usize, Skip)>,
    /// The warning for the first run that is shorter than its algorithm's cycle, and how many are.
    pub(super) too_short: Option<(String, usize)>,
    /// For each replay that skips frames: how many, and why.
    pub(super) skipped_frames: BTreeSet<String>,
}

/// The first 128 bits of a SHA-256.
pub(super) fn short_hash(bytes: impl AsRef<[u8]>) -> u128 {
    u128::from_be_bytes(*Sha256::digest(bytes).first_chunk().expect("a digest has 32 bytes"))
}

impl Plan {
    /// Skips each combination that makes no sense or repeats an earlier one. Fails if no run is
    /// left, or if the warm-up is a whole run.
    pub(super) fn new(grid: Grid, stations: Stations) -> Result<Plan> {
        let mut plan = Plan {
            grid,
            stations,
            adversary: None,
            runs: vec![],
            skips: vec![],
            too_short: None,
            skipped_frames: BTreeSet::new(),
        };
        let mut seen = HashSet::new();
        for point in 0..plan.grid.points {
            match plan.grid.run(point) {
                Err(reason) => plan.skips.push((point, Skip::Invalid(reason))),
                Ok((_, scenario)) if !seen.insert(short_hash(json(&scenario))) => {
                    plan.skips.push((point, Skip::Repeated));
                }
                Ok((settings, scenario)) => plan.add(point, &settings, &scenario)?,
            }
        }
        if plan.runs.is_empty() {
            let (_, reason) = &plan.skips[0];
            return Err(ScenarioError::new(format!("this sweep has no run: {reason}")).into());
        }
        Ok(plan)
    }

    /// Adds a combination's run for each seed.
    fn add(&mut self, point: usize, settings: &Settings, scenario: &Scenario) -> Result<()> {
        let rounds = scenario.horizon();
        let warm_up = self.grid.warm_up(scenario)?.of(rounds);
        if warm_up >= rounds {
            let why =
                format!("warm_up is {warm_up} rounds, and leaves nothing of a run of {rounds}");
            return Err(ScenarioError::new(why).into());
        }
        if let Some(warning) = shorter_than_cycle(scenario).filter(|_| self.grid.bisect.is_none()) {
            self.too_short.get_or_insert((warning.to_string(), 0)).1 += self.grid.seeds.len();
        }
        if let Some(replay) = scenario.replay().filter(|replay| replay.skipped.total() > 0) {
            let (name, frames, skipped) = (&replay.name, replay.frames, replay.skipped);
            self.skipped_frames
                .insert(format!("of the {frames} frames in {name}, skipped {skipped}"));
        }
        if let Some(OwnAdversary::Command { command, .. }) = scenario.own_adversary() {
            self.adversary.get_or_insert_with(|| CodeFiles::named_by(command));
        }
        let identity = short_hash(json(&self.identity(settings, scenario)?));
        let starts_own_code = self.own_code(scenario).next().is_some();
        self.runs.extend(self.grid.seeds.iter().map(|&seed| {
            let key = short_hash(format!("{identity:032x} {seed}"));
            Run { key, point, seed, starts_own_code }
        }));
        Ok(())
    }

    fn identity<'a>(&'a self, settings: &Settings, scenario: &'a Scenario) -> Result<Identity<'a>> {
        let (warm_up_rounds, warm_up_share) = match self.grid.warm_up(scenario)? {
            WarmUp::Rounds(rounds) => (rounds, None),
            WarmUp::Share(share) => (0, Some(share.to_string())),
        };
        let replay = scenario.replay().and_then(|replay| replay.path());
        let worst = self.grid.worst.as_ref();
        let budget = worst.and_then(|worst| worst.budget.clone());
        Ok(Identity {
            scenario,
            replay: replay.map(|path| path.display().to_string()),
            station_command: self.stations.running(scenario).map(|station| &*station.command),
            code: self.own_code(scenario).map(|files| &*files.hash).collect(),
            has_rounds: settings.has(Key::Rounds),
            has_queue_limit: settings.has(Key::QueueLimit),
            warm_up_rounds,
            warm_up_share,
            bisect: self.grid.bisect,
            worst: worst.map(|worst| worst.search.into()),
            goal: worst.map(|worst| worst.goal.name()),
            budget: Length::rounds_of(&budget, scenario.round_time())?,
        })
    }

    /// The files of the user's station and of the user's adversary, as far as `scenario` starts those.
    pub(super) fn own_code(
        &self,
        scenario: &Scenario,
    ) -> impl Iterator<Item = &CodeFiles> + use<'_> {
        let station = self.stations.running(scenario).map(|station| &station.files);
        let has_command = matches!(scenario.own_adversary(), Some(OwnAdversary::Command { .. }));
        station.into_iter().chain(self.adversary.as_ref().filter(|_| has_command))
    }

    /// Where the stations of one of the sweep's scenarios are.
    pub(super) fn runner(&self, scenario: &Scenario) -> Runner {
        self.stations.running(scenario).map_or(Runner::Sim, |station| station.runner.clone())
    }

    /// A hash of all runs in their order, which the shards of one sweep have in common.
    pub(super) fn hash(&self) -> u128 {
        short_hash(Vec::from_iter(self.runs.iter().flat_map(|run| run.key.to_be_bytes())))
    }

    /// The runs of each combination that has any.
    pub(super) fn combinations(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunks(self.grid.seeds.len())
    }

    /// Each skipped combination in words, and the reason.
    pub(super) fn skipped(&self) -> impl ExactSizeIterator<Item = (String, &Skip)> {
        self.skips.iter().map(|(point, reason)| {
            let values = self.grid.varied.iter().zip(self.grid.values(*point));
            let values = Vec::from_iter(values.map(|(key, value)| format!("{key} = {value}")));
            (values.join(", "), reason)
        })
    }
}
