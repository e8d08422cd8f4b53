//! Which algorithms take part in a comparison, and with which caps and parameters.

use std::collections::HashSet;
use std::fmt;

use channel_claims::{AlgorithmInfo, Cap, Size, Survival};
use channel_model::Fraction;
use channel_record::impairments::survival;
use channel_record::shorter_than_cycle;
use channel_scenario::{
    Algorithms, Key, Registry, Scenario, ScenarioArgs, ScenarioError, Settings, Traffic,
};

use crate::experiment::Runner;
use crate::stations::Stations;
use crate::table::json;

/// The caps that are tried where the cap is free.
const CAPS: [u64; 4] = [2, 3, 4, 8];

/// What tells a candidate from the others.
#[derive(Clone)]
pub(super) struct CandidateName {
    pub(super) algorithm: String,
    /// What tuning has set, such as `extra=12 sleep=48`. Empty for the algorithm as it was given.
    pub(super) tuning: String,
}

impl fmt::Display for CandidateName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(format!("{} {}", self.algorithm, self.tuning).trim_end())
    }
}

/// One algorithm with one choice of cap and parameters.
#[derive(Clone)]
pub(super) struct Candidate {
    pub(super) name: CandidateName,
    pub(super) runner: Runner,
    pub(super) settings: Settings,
}

impl Candidate {
    fn new(algorithm: &str, runner: Runner, mut settings: Settings) -> Candidate {
        settings.algorithm.set(algorithm);
        settings.claim.clear();
        let name = CandidateName { algorithm: algorithm.into(), tuning: String::new() };
        Candidate { name, runner, settings }
    }

    /// This candidate with the cap or a parameter set.
    fn tuned(&self, key: &str, value: Fraction) -> Candidate {
        let mut tuned = self.clone();
        if key == Key::Cap.name() {
            tuned.settings.cap.set(value.numerator() as u64);
        } else {
            tuned.settings.set_parameter(key, value);
        }
        tuned.name.tuning = format!("{} {key}={value}", self.name.tuning).trim_start().into();
        tuned
    }
}

/// A candidate that has no figures, and why.
#[derive(Clone)]
pub(super) struct Unranked {
    pub(super) name: CandidateName,
    pub(super) reason: String,
    /// The command that repeats the run that broke, if one did.
    pub(super) command: Option<String>,
}

/// The runs of a comparison: each candidate with each seed.
pub(super) struct Plan {
    /// What all runs have in common. Its algorithm is a stand-in.
    pub(super) scenario: Scenario,
    pub(super) seeds: Vec<u64>,
    pub(super) candidates: Vec<Candidate>,
    /// The candidates that are known not to work in this scenario, and so are not run.
    pub(super) excluded: Vec<Unranked>,
    /// Each tuned algorithm's grid, in words.
    pub(super) grids: Vec<String>,
    /// The warning for the first candidate whose cycle is longer than the runs.
    pub(super) too_short: Option<String>,
}

impl Plan {
    /// Plans this program's algorithms, or those that `--algorithm` names, and the user's `stations`.
    pub(super) fn new(
        args: &ScenarioArgs,
        registry: &Registry,
        stations: &Stations,
        seeds: u64,
        tunes: bool,
    ) -> Result<Plan, ScenarioError> {
        let file = args.read_file()?;
        let mut common = args.flags.over(file.clone()).settings(registry)?;
        common.read_inputs_once()?;
        let scenario = shared_scenario(&mut common)?;
        // An algorithm that is not in this program is that of the user's stations.
        let of_file = match file.algorithms(registry) {
            Err(error) if stations.0.is_empty() => return Err(error),
            names => names.unwrap_or_default(),
        };
        let named = args.flags.algorithms(registry)?;
        let is_chosen = |name: &str| named.is_empty() || named.iter().any(|other| other == name);
        let built_in = registry.built_in().iter().filter(|info| is_chosen(info.name));
        let linked = registry.linked_algorithms().iter().filter(|linked| is_chosen(&linked.name));
        let linked = linked.map(|linked| (&linked.name, Runner::Sim));
        let own = stations.0.iter().map(|station| (&station.name, station.runner.clone()));
        let own = Vec::from_iter(linked.chain(own));
        let takes = |info: &AlgorithmInfo, name: &str| {
            info.parameters.iter().any(|known| known.name == name)
        };
        if own.is_empty() {
            let flags = args.flags.settings(registry)?;
            flags.expect_parameters(|name| built_in.clone().any(|info| takes(info, name)))?;
        }

        let limit = common.cap.get();
        let mut plan = Plan {
            seeds: (0..seeds).map(|count| scenario.seed.wrapping_add(count)).collect(),
            scenario,
            candidates: Vec::new(),
            excluded: Vec::new(),
            grids: Vec::new(),
            too_short: None,
        };
        for info in built_in {
            let mut settings = common.clone();
            settings.class.clear();
            let is_of_file = of_file.iter().any(|name| name == info.name);
            settings.keep_parameters(
                |name, is_flag| if is_flag { takes(info, name) } else { is_of_file },
            );
            plan.add_built_in(info, settings, limit, tunes);
        }
        for (name, runner) in own {
            let mut settings = common.clone();
            settings.keep_parameters(|_, is_flag| {
                is_flag || of_file.is_empty() || of_file.contains(name)
            });
            plan.candidates.push(Candidate::new(name, runner, settings));
        }
        plan.validate_candidates();
        Ok(plan)
    }

    /// Adds an algorithm as it is given, and if `tunes` with each combination of its tuned values.
    /// No more than `limit` stations may be on at once, if that is set.
    fn add_built_in(
        &mut self,
        info: &AlgorithmInfo,
        settings: Settings,
        limit: Option<u64>,
        tunes: bool,
    ) {
        let n = self.scenario.stations;
        let free = limit.filter(|_| info.cap == Cap::Free).map(|limit| limit.min(n - 1));
        let size = Size { n, k: free.unwrap_or(info.cap.default_for(n)) };
        let mut given = Candidate::new(info.name, Runner::Sim, settings);
        if let Some(reason) = self.objection(info, size.k, limit.unwrap_or(n)) {
            self.excluded.push(Unranked { name: given.name, reason, command: None });
            return;
        }
        given.settings.cap.set(size.k);
        self.candidates.push(given.clone());

        let caps =
            CAPS.into_iter().filter(|&k| info.cap == Cap::Free && k <= free.unwrap_or(n - 1));
        let mut axes = vec![(Key::Cap.name(), Vec::from_iter(caps.map(Fraction::from)))];
        axes.extend(info.parameters.iter().map(|known| (known.name, (known.tried)(size))));
        axes.retain(|(_, values)| !values.is_empty());
        if !tunes || axes.is_empty() {
            return;
        }
        let mut tuned = vec![given];
        let mut words = Vec::new();
        for (key, mut values) in axes {
            values.sort();
            values.dedup();
            let each = tuned
                .iter()
                .flat_map(|candidate| values.iter().map(|value| candidate.tuned(key, *value)));
            tuned = each.collect();
            let values = Vec::from_iter(values.iter().map(Fraction::to_string));
            words.push(format!("{key} {}", values.join(", ")));
        }
        self.candidates.extend(tuned);
        self.grids.push(format!("{}: {}", info.name, words.join("; ")));
    }

    /// Excludes the candidates that cannot run, and forgets each that repeats an earlier one.
    fn validate_candidates(&mut self) {
        let mut seen = HashSet::new();
        for mut candidate in std::mem::take(&mut self.candidates) {
            match candidate.runner.resolve(&candidate.settings) {
                Err(why) => {
                    let reason = format!("cannot run: {why}");
                    self.excluded.push(Unranked { name: candidate.name, reason, command: None });
                }
                Ok(scenario) if seen.insert(json(&scenario)) => {
                    self.too_short = self.too_short.take().or(shorter_than_cycle(&scenario));
                    candidate.settings = candidate.settings.used_by(&scenario);
                    self.candidates.push(candidate);
                }
                Ok(_) => {}
            }
        }
    }

    /// Why an algorithm that needs this `cap` is not worth running, if it is not.
    fn objection(&self, info: &AlgorithmInfo, cap: u64, limit: u64) -> Option<String> {
        let impairments = &self.scenario.channel.impairments;
        let reasons = [
            (cap > limit).then(|| format!("needs cap {cap}, and the scenario allows {limit}")),
            match survival(info.survives, impairments) {
                Survival::No => Some("breaks when a message is missed".into()),
                Survival::Collides => Some("falls out of step when a message is missed".into()),
                Survival::Yes => None,
            },
            (impairments.reboots() && !info.survives.reboots)
                .then(|| "cannot come back from a reboot".into()),
        ];
        let reasons = Vec::from_iter(reasons.into_iter().flatten());
        (!reasons.is_empty()).then(|| reasons.join(", and "))
    }
}

/// Checks all that does not depend on the algorithm, and fixes the length of the runs, which would.
fn shared_scenario(common: &mut Settings) -> Result<Scenario, ScenarioError> {
    let mut neutral = common.clone();
    neutral.algorithm.clear();
    neutral.claim.clear();
    let scenario = neutral.resolve(Algorithms::Any)?;
    if let Traffic::Generated(recipe) = &scenario.traffic {
        if !common.has(Key::Rate) {
            return Err(ScenarioError::new(
                "a comparison needs traffic: flows, a replay, or a pattern with its rate; \
                 configs/sensors.toml is an example",
            ));
        } else if recipe.pattern.watches() {
            let why = "this watches the channel, so each algorithm would get other traffic; choose \
                       another pattern";
            return Err(common.error(Key::Pattern, why));
        }
    }
    if scenario.own_adversary().is_some() {
        return Err(ScenarioError::new(
            "your own adversary sees the channel, so each algorithm would get other traffic; \
             compare them on flows or a replay",
        ));
    }
    let radio = scenario.channel.radio.as_ref().ok_or_else(|| {
        ScenarioError::new("a comparison needs a radio for its lifetimes, such as --radio cc2650")
    })?;
    if radio.mains.len() as u64 == scenario.stations {
        return Err(common.error(Key::Mains, "a comparison needs a station with a battery"));
    }
    if !common.has(Key::Rounds) {
        common.rounds.set(scenario.horizon());
    }
    Ok(scenario)
}
