//! Which runs a sweep has. There may be a million, so little is kept of each.

use std::collections::HashSet;

use channel_record::{VERSION, shorter_than_cycle};
use channel_scenario::{Grid, Length, Linked, Scenario, ScenarioError, Worst};
use sha2::{Digest, Sha256};

use super::stations::{OtherCode, Station};
use crate::experiment::Runner;
use crate::table::json;

/// The reason for skipping a combination that makes sense.
pub(super) const REPEATED: &str = "it is the same run as an earlier combination";

/// One combination with one seed.
pub(super) struct Run {
    /// A hash of all that decides its result, under which the journal keeps it.
    pub(super) key: u128,
    /// Its combination's number in the grid.
    pub(super) point: usize,
    pub(super) seed: u64,
    /// Whether it has code of the user's own.
    pub(super) is_own: bool,
}

pub(super) struct Layout {
    pub(super) grid: Grid,
    /// In the order of the results.
    pub(super) runs: Vec<Run>,
    /// The warning for the first run that is shorter than its algorithm's cycle, and how many are.
    pub(super) short: Option<(String, usize)>,
    stations: Vec<Station>,
    /// Each skipped combination's number, and the reason.
    pub(super) skips: Vec<(usize, String)>,
}

fn hash(text: &str) -> u128 {
    u128::from_be_bytes(*Sha256::digest(text).first_chunk().expect("a digest has 32 bytes"))
}

impl Layout {
    /// Skips each combination that makes no sense or repeats an earlier one. Fails if the warm-up
    /// is a whole run.
    pub(super) fn new(grid: Grid, stations: Vec<Station>) -> Result<Layout, ScenarioError> {
        let (mut runs, mut skips, mut seen, mut short) =
            (Vec::new(), Vec::new(), HashSet::new(), None);
        let mut other_code = OtherCode::default();
        for point in 0..grid.points {
            let (settings, scenario) = match grid.run(point) {
                Ok(run) => run,
                Err(reason) => {
                    skips.push((point, reason.to_string()));
                    continue;
                }
            };
            let (rounds, given) = (scenario.horizon(), grid.warm_up(&scenario)?);
            let warm_up = given.of(rounds);
            if warm_up >= rounds {
                let why =
                    format!("warm_up is {warm_up} rounds, and leaves nothing of a run of {rounds}");
                return Err(ScenarioError::new(why));
            }
            if !seen.insert(hash(&json(&scenario))) {
                skips.push((point, REPEATED.into()));
                continue;
            }
            if let Some(warning) = shorter_than_cycle(&scenario).filter(|_| grid.bisect.is_none()) {
                short.get_or_insert((warning, 0)).1 += grid.seeds.len();
            }
            let station = station_for(&stations, &scenario);
            let (runner, code) = station.map_or((&Runner::Sim, ""), |it| (&it.runner, &it.code));
            let code = [code, &other_code.of(&scenario)].concat();
            let mut rest = format!(
                "{} {given:?} {:?}{code}",
                shell_words::join(runner.words(&settings)),
                grid.bisect
            );
            if let Some(Worst { search, goal, budget }) = &grid.worst {
                let budget = Length::rounds_of(budget, scenario.round_time())?;
                rest += &format!(" {search:?} {goal} {budget:?}");
            }
            runs.extend(grid.seeds.iter().map(|&seed| {
                let described = json(&scenario.with(|rules| rules.seed = seed));
                let key = hash(&format!("{VERSION} {described} {rest}"));
                Run { key, point, seed, is_own: !code.is_empty() }
            }));
        }
        Ok(Layout { grid, runs, short, stations, skips })
    }

    /// The runs of each combination that has any.
    pub(super) fn points(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunks(self.grid.seeds.len())
    }

    /// Each skipped combination, and the reason.
    pub(super) fn skipped(&self) -> impl ExactSizeIterator<Item = [String; 2]> {
        self.skips.iter().map(|(point, reason)| {
            let values = self.grid.varied.iter().zip(self.grid.values(*point));
            let values = Vec::from_iter(values.map(|(key, value)| format!("{key} = {value}")));
            [values.join(", "), reason.clone()]
        })
    }

    /// Where the stations of one of its scenarios are.
    pub(super) fn runner(&self, scenario: &Scenario) -> &Runner {
        station_for(&self.stations, scenario).map_or(&Runner::Sim, |station| &station.runner)
    }
}

/// `None` for an algorithm that is built in or linked.
fn station_for<'a>(stations: &'a [Station], scenario: &Scenario) -> Option<&'a Station> {
    let named = stations.iter().find(|station| station.name == scenario.algorithm);
    let is_linked = Linked::get().algorithm(&scenario.algorithm).is_some();
    named.or(stations.first()).filter(|_| !scenario.claims.built_in && !is_linked)
}
