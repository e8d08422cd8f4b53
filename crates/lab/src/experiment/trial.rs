//! A run that is yet to be made, and the ways to make it.

use channel_engine::{Injection, Jam, Observer, WithJams};
use channel_model::{MAX_ROUNDS, Round};
use channel_record::Summary;
use channel_run::shell;
use channel_scenario::{Key, Role, Scenario, ScenarioError, Settings};
use channel_traffic::{Listed, Pattern};

use super::memory::Relay;
use super::{Experiment, Observation, Runner, cluster};
use crate::error::{Error, Result};
use crate::sim::{simulate, simulate_against};
use crate::stability::{Growth, cycle};

/// How long the runs are that judge stability: the first, and the longest that may follow.
#[derive(Clone, Copy)]
pub(crate) struct Horizon {
    pub(crate) first: u64,
    pub(crate) longest: u64,
}

impl Horizon {
    /// From a length that the user has given, up to 8 times that.
    pub(crate) fn given(rounds: u64) -> Horizon {
        Horizon { first: rounds, longest: rounds.saturating_mul(8).min(MAX_ROUNDS) }
    }

    /// Ends at `longest` if it would go further.
    pub(crate) fn at_most(self, longest: u64) -> Horizon {
        Horizon { first: self.first.min(longest), longest: self.longest.min(longest) }
    }
}

/// A valid run on some stations, within an [`Experiment`].
#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) experiment: Experiment,
    pub(crate) runner: Runner,
    pub(crate) settings: Settings,
    /// What `settings` resolve to.
    pub(crate) scenario: Scenario,
}

impl Trial {
    /// This trial with `change` made to its settings.
    pub(crate) fn with(&self, change: impl FnOnce(&mut Settings)) -> Result<Trial, ScenarioError> {
        let mut settings = self.settings.clone();
        change(&mut settings);
        self.experiment.trial(self.runner.clone(), settings)
    }

    pub(crate) fn with_rounds(&self, rounds: u64) -> Result<Trial, ScenarioError> {
        self.with(|settings| settings.rounds.set(rounds))
    }

    /// This trial with the default pattern in place of its traffic, at the same (ρ, β). Jams that
    /// came with the traffic go with it, and leave the kind of jammer open.
    pub(crate) fn without_traffic(&self) -> Result<Trial> {
        let scenario = &self.scenario;
        let bare = self.with(|settings| {
            // A duration may have been in the rounds of a replay's own times.
            if let Some(rounds) = scenario.rounds.filter(|_| settings.has(Key::Rounds)) {
                settings.rounds.set(rounds);
            }
            settings.unset(|key| key.role() != Role::Run);
            if scenario.channel.impairments.adversary_jams() {
                settings.jam.clear();
            }
            settings.stations.set(scenario.stations);
            settings.rate.set(scenario.load.rate);
            settings.burst.set(scenario.load.burst);
        });
        bare.map_err(|why| {
            Error::input("an attack keeps to the (ρ, β) of the traffic, which is", why)
        })
    }

    /// Whether the channel is jammed, and neither the user nor the traffic says in which rounds.
    pub(crate) fn leaves_jams_open(&self) -> bool {
        let impairments = &self.scenario.channel.impairments;
        impairments.jams() && !impairments.adversary_jams() && !self.settings.jam.is_set()
    }

    /// This trial under each kind of jammer if it leaves that open, and otherwise as it is.
    pub(crate) fn under_each_jammer(self) -> Result<Vec<Trial>, ScenarioError> {
        if !self.leaves_jams_open() {
            return Ok(vec![self]);
        }
        Jam::BUILT_IN.into_iter().map(|jam| self.with(|settings| settings.jam.set(jam))).collect()
    }

    /// This trial under each pattern, in the order of [`Pattern::all`], and each of those [under each
    /// jammer](Trial::under_each_jammer). Its own traffic must be a pattern with no options, as
    /// [`without_traffic`](Trial::without_traffic) makes it.
    pub(crate) fn under_each_pattern(&self) -> Result<Vec<Trial>, ScenarioError> {
        let mut trials = Vec::new();
        for pattern in Pattern::all() {
            trials
                .extend(self.with(|settings| settings.pattern.set(pattern))?.under_each_jammer()?);
        }
        Ok(trials)
    }

    /// The lengths that judge stability, unless a command has reasons for others.
    pub(crate) fn usual_horizon(&self) -> Horizon {
        let first = cycle(&self.scenario).saturating_mul(64).max(16_000);
        Horizon { first, longest: self.runner.longest_run() }
    }

    /// This trial with a new process for each station, also where Python would be forked.
    pub(crate) fn started_anew(mut self) -> Trial {
        self.experiment.forks = None;
        self
    }

    /// The runner of forks, if the stations can be forked.
    fn forked_runner(&self) -> Option<Runner> {
        let Runner::Own(command) = &self.runner else { return None };
        self.experiment.forks.as_ref()?.stand_in(command, self.scenario.stations).map(Runner::Own)
    }

    fn words(&self, runner: &Runner) -> Vec<String> {
        [runner.words(&self.settings), self.experiment.timeout_flag(runner)].concat()
    }

    /// The shell command that makes this run.
    pub(crate) fn command(&self) -> String {
        shell::command_line(self.words(&self.runner))
    }

    /// Makes the run, however it ends, and shows `observer` its rounds.
    pub(crate) fn run(&self, observer: &mut (impl Observer + Send)) -> Result<Observation> {
        let scenario = &self.scenario;
        let memory = &self.experiment.memory;
        let mut growth = Growth::new(scenario.traffic_within(scenario.horizon()));
        let observer = &mut Relay::to(observer, |observer, record| {
            growth.add(record);
            observer.round(record)
        });
        let mut stderr = String::new();
        let summary = match (&self.runner, scenario.own_adversary()) {
            (Runner::Sim, None) => {
                memory.simulate(scenario, observer, |observer| simulate(scenario, observer))
            }
            (Runner::Sim, Some(_)) => simulate(scenario, &mut memory.pausing(scenario, observer)),
            _ if self.settings.has(Key::AdversaryName) => {
                let why =
                    "an adversary in Rust can play only against the algorithms in its own program";
                return Err(self.settings.error(Key::AdversaryName, why).into());
            }
            _ => {
                let mut observer = memory.pausing(scenario, observer);
                let words = self.words(self.forked_runner().as_ref().unwrap_or(&self.runner));
                let (summary, said) = cluster::run(&words, scenario, &mut observer)?;
                stderr = said;
                summary
            }
        };
        let judgement = growth.judge(&summary);
        Ok(Observation { trial: self.clone(), summary, judgement, stderr })
    }

    /// Makes the run. A stop that may not happen again is an error.
    pub(crate) fn result(&self) -> Result<Observation> {
        self.run(&mut ())?.repeatable()
    }

    /// Makes ever longer runs with `run`, until one decides stability or `horizon` allows no longer
    /// one. Returns the last.
    pub(crate) fn run_until_decided<E: From<ScenarioError>>(
        &self,
        horizon: Horizon,
        mut run: impl FnMut(&Trial) -> Result<Observation, E>,
    ) -> Result<Observation, E> {
        run(&self.with_rounds(horizon.first)?)?.lengthen_until_decided(horizon.longest, run)
    }

    /// Simulates `rounds` of this trial with `traffic` and `jams` in place of its own, and with
    /// `jammer` if that is given. This is the quick way for a search, with no file for the traffic and
    /// no verdict on stability.
    pub(crate) fn simulate_with(
        &self,
        traffic: &[(Round, Injection)],
        jammer: Option<Jam>,
        jams: &[Round],
        rounds: u64,
        observer: &mut (impl Observer + Send),
    ) -> Summary {
        let mut scenario = self.scenario.with_rounds(rounds);
        scenario.rules.channel.impairments.jam = jammer.or(scenario.channel.impairments.jam);
        self.experiment.memory.simulate(&scenario, observer, |observer| {
            simulate_against(&scenario, &mut WithJams(Listed(traffic), jams), observer)
        })
    }
}
