//! Which algorithms take part in a comparison, and what may be tuned of each.

use std::fmt;

use channel_claims::{AlgorithmInfo, Cap, Parameters, Size, Survival};
use channel_engine::Jam;
use channel_model::{DEFAULT_CONTROL_WORDS, Fraction};
use channel_record::impairments::survival;
use channel_record::shorter_than_cycle;
use channel_scenario::{Algorithms, Key, Registry, Scenario, ScenarioError, Settings, Traffic};

use super::Args;
use super::axis::{Axis, Point, axes_of};
use super::needs::Needs;
use crate::experiment::Runner;
use crate::stations::Stations;

/// The least and the most rounds that queues get to drain, unless the user or a need says otherwise.
const DRAIN: [u64; 2] = [60_000, 1_000_000];

/// What tells a candidate from the others.
#[derive(Clone, PartialEq)]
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
    /// What may be tuned.
    pub(super) axes: Vec<Axis>,
    /// The cap and the parameters before tuning.
    given: Parameters,
}

impl Candidate {
    /// The cap or a parameter before tuning, if it is a number.
    pub(super) fn value(&self, name: &str) -> Option<Fraction> {
        self.given.get(name)?.parse().ok()
    }

    /// Where tuning begins: with what is given, or in the middle of a range of the user's that lacks it.
    pub(super) fn start(&self) -> Point {
        let middle = |Axis { name, values, is_users }: &Axis| {
            let is_outside = self.value(name).is_none_or(|given| !values.contains(&given));
            (*is_users && is_outside).then(|| values[values.len() / 2])
        };
        self.axes.iter().map(middle).collect()
    }

    /// This candidate with each axis set to its value in `point`, if it has one there.
    pub(super) fn at(&self, point: &Point) -> Candidate {
        let mut tuned = self.clone();
        let mut words = Vec::new();
        for (Axis { name, .. }, value) in self.axes.iter().zip(point) {
            let Some(value) = *value else { continue };
            if name == Key::Cap.name() {
                tuned.settings.cap.set(value.to_f64() as u64);
            } else {
                tuned.settings.set_parameter(name, value);
            }
            words.push(format!("{name}={value}"));
        }
        tuned.name.tuning = words.join(" ");
        tuned
    }
}

/// A candidate that has no figures, and why.
#[derive(Clone)]
pub(super) struct Unranked {
    pub(super) name: CandidateName,
    pub(super) reason: String,
    /// The command that repeats the run that stopped or broke, if one did.
    pub(super) command: Option<String>,
    /// Whether the comparison fails for it.
    pub(super) is_failure: bool,
}

impl Unranked {
    /// A candidate that is not run.
    pub(super) fn excluded(name: &CandidateName, reason: String) -> Unranked {
        Unranked { name: name.clone(), reason, command: None, is_failure: false }
    }
}

/// What a comparison is of.
pub(super) struct Plan {
    /// What all runs have in common. Its algorithm is a stand-in.
    pub(super) scenario: Scenario,
    pub(super) needs: Needs,
    /// Each algorithm as it is given.
    pub(super) candidates: Vec<Candidate>,
    /// The candidates that are known not to work in this scenario, and so are not run.
    pub(super) excluded: Vec<Unranked>,
    /// The warning for the first candidate whose cycle is longer than the runs.
    pub(super) too_short: Option<String>,
}

impl Plan {
    /// Plans this program's algorithms, or those that `--algorithm` names, and the user's `stations`.
    pub(super) fn new(
        Args { scenario: args, needs, tune, .. }: &Args,
        registry: &Registry,
        stations: &Stations,
    ) -> Result<Plan, ScenarioError> {
        let file = args.read_file()?;
        let mut common = args.flags.over(file.clone()).settings(registry)?;
        common.read_inputs_once()?;
        let scenario = shared_scenario(&mut common)?;
        let delivery = scenario.channel.delivery;
        // An algorithm that is not in this program is that of the user's stations.
        let of_file = match file.algorithms(registry, &[]) {
            Err(error) if stations.0.is_empty() => return Err(error),
            names => names.unwrap_or_default(),
        };
        let named = args.flags.algorithms(registry, &stations.names())?;
        let is_chosen = |name: &str| named.is_empty() || named.iter().any(|other| other == name);
        // An algorithm for another rule of delivery is left out in silence, unless it is asked for.
        let is_wanted = |info: &&AlgorithmInfo| {
            let is_asked_for = named.iter().chain(&of_file).any(|name| name == info.name);
            is_chosen(info.name) && (is_asked_for || info.objection_to(delivery).is_none())
        };
        let built_in = registry.built_in().iter().filter(is_wanted);
        let linked = registry.linked_algorithms().iter().filter(|linked| is_chosen(&linked.name));
        let linked = linked.map(|linked| (&linked.name, Runner::Sim));
        let own = stations.0.iter().map(|station| (&station.name, station.runner.clone()));
        let own = Vec::from_iter(linked.chain(own));
        let takes = |info: &AlgorithmInfo, name: &str| {
            info.parameters.iter().any(|known| known.name == name)
        };
        let flags = args.flags.settings(registry)?;
        if own.is_empty() {
            flags.expect_parameters(|name| built_in.clone().any(|info| takes(info, name)))?;
        }

        let n = scenario.stations;
        let limit = common.cap.get().map(|cap| cap.among(n));
        let mut plan = Plan {
            needs: Needs::new(needs, &scenario)?,
            scenario,
            candidates: Vec::new(),
            excluded: Vec::new(),
            too_short: None,
        };
        for Axis { name, .. } in tune {
            let is_known =
                name == Key::Cap.name() || built_in.clone().any(|info| takes(info, name));
            let problem = if !plan.needs.any() {
                "tuning needs a need, such as --max-delay 2s"
            } else if !is_known && own.is_empty() {
                "none of the algorithms has this parameter"
            } else {
                continue;
            };
            return Err(ScenarioError::new(format!("--tune {name}: {problem}")));
        }
        for info in built_in {
            let mut settings = common.clone();
            settings.class.clear();
            let is_of_file = of_file.iter().any(|name| name == info.name);
            settings.keep_parameters(
                |name, is_flag| if is_flag { takes(info, name) } else { is_of_file },
            );
            let free = limit.filter(|_| info.cap == Cap::Free).map(|limit| limit.min(n - 1));
            let size = Size { n, k: free.unwrap_or(info.cap.default_for(n)) };
            settings.cap.set(size.k);
            let name = CandidateName { algorithm: info.name.into(), tuning: String::new() };
            match plan.objection(info, size, limit.unwrap_or(n)) {
                Some(reason) => plan.excluded.push(Unranked::excluded(&name, reason)),
                None => {
                    let axes = axes_of(info, size, free.unwrap_or(n - 1), &flags, tune)?;
                    plan.add(name, Runner::Sim, settings, axes);
                }
            }
        }
        for (name, runner) in own {
            let mut settings = common.clone();
            settings.keep_parameters(|_, is_flag| {
                is_flag || of_file.is_empty() || of_file.contains(name)
            });
            let name = CandidateName { algorithm: name.clone(), tuning: String::new() };
            plan.add(name, runner, settings, tune.clone());
        }
        Ok(plan)
    }

    /// Adds an algorithm as it is given, or excludes it if it cannot run.
    fn add(
        &mut self,
        name: CandidateName,
        runner: Runner,
        mut settings: Settings,
        axes: Vec<Axis>,
    ) {
        settings.algorithm.set(&name.algorithm);
        settings.claim.clear();
        let scenario = match runner.resolve(&settings) {
            // A linked algorithm's own rule of delivery would give it an easier task than the others.
            Ok(scenario) if scenario.channel.delivery != self.scenario.channel.delivery => {
                let reason = format!("needs delivery {}", scenario.channel.delivery);
                return self.excluded.push(Unranked::excluded(&name, reason));
            }
            Ok(scenario) => scenario,
            Err(why) => {
                return self.excluded.push(Unranked::excluded(&name, format!("cannot run: {why}")));
            }
        };
        self.too_short = self.too_short.take().or(shorter_than_cycle(&scenario));
        let mut settings = settings.used_by(&scenario);
        if !settings.has(Key::Drain) {
            let cycles = scenario.cycle().unwrap_or(0).saturating_mul(16).clamp(DRAIN[0], DRAIN[1]);
            let times = self.needs.of_flows.iter().filter_map(|flow| flow.need.within);
            settings.drain.set(times.fold(cycles, u64::max));
        }
        let mut given = scenario.parameters.clone();
        given.insert(Key::Cap.name().into(), scenario.cap.to_string());
        self.candidates.push(Candidate { name, runner, settings, axes, given });
    }

    /// Why an algorithm of this `size` is not worth running under a cap of `limit`, if it is not.
    fn objection(&self, info: &AlgorithmInfo, size: Size, limit: u64) -> Option<String> {
        let cap = size.k;
        let words = (info.control_words)(size);
        let allowed_words = self.scenario.channel.control_words;
        let impairments = &self.scenario.channel.impairments;
        let reasons = [
            info.objection_to(self.scenario.channel.delivery).map(String::from),
            (cap > limit).then(|| format!("needs cap {cap}, and the scenario allows {limit}")),
            allowed_words.filter(|&allowed| words > allowed.max(DEFAULT_CONTROL_WORDS)).map(
                |allowed| format!("needs {words} control words, and the scenario allows {allowed}"),
            ),
            match survival(info.survives, impairments) {
                Survival::No => Some("breaks when a message is missed".into()),
                Survival::Collides => Some("falls out of step when a message is missed".into()),
                Survival::Starves | Survival::Yes => None,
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
    let mut scenario = neutral.resolve(Algorithms::Any)?;
    // The default jammer falls in step with some schedules, and never meets others.
    if !common.has(Key::Jam) && scenario.channel.impairments.jam == Some(Jam::default()) {
        common.jam.set(Jam::Random);
        scenario.rules.channel.impairments.jam = Some(Jam::Random);
    }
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
    let radio = scenario.channel.radio.as_ref().ok_or_else(|| match &scenario.radio_caveat {
        Some(why) => common.error(Key::Profile, why),
        None => ScenarioError::new(
            "a comparison needs a radio for its lifetimes, such as --radio cc2650",
        ),
    })?;
    if radio.mains.len() as u64 == scenario.stations {
        return Err(common.error(Key::Mains, "a comparison needs a station with a battery"));
    }
    if !common.has(Key::Rounds) {
        common.rounds.set(scenario.horizon());
    }
    Ok(scenario)
}
