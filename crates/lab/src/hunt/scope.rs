//! What the user has fixed for all runs of a hunt, and what is left open.

use channel_engine::Jam;
use channel_scenario::{ScenarioError, Settings};

use crate::experiment::{Experiment, Horizon, Runner, Trial};

/// The stations and the channel that a hunt is on.
pub(crate) struct Scope {
    pub(crate) experiment: Experiment,
    pub(crate) runner: Runner,
    /// All but the traffic's pattern and rate, and the runs' length. Its stations, burst and seed are
    /// tried beside those that the hunt chooses.
    pub(crate) settings: Settings,
    /// The only numbers of stations to try, if the user has named them.
    pub(crate) sizes: Option<Vec<u64>>,
    /// Whether no other burst than that of the settings may be tried.
    pub(crate) pins_burst: bool,
    /// Whether no other burst of jams than that of the settings may be tried.
    pub(crate) pins_jam_burst: bool,
    /// Whether no other seed than that of the settings may be tried.
    pub(crate) pins_seed: bool,
    /// The lengths of the runs, if the user has given them.
    pub(crate) horizon: Option<Horizon>,
}

impl Scope {
    /// The numbers of stations that are always tried, unless the user names others.
    pub(crate) const USUAL_SIZES: [u64; 3] = [3, 4, 6];

    /// A scope in which nothing is pinned.
    pub(crate) fn open(experiment: &Experiment, runner: Runner, settings: Settings) -> Scope {
        Scope {
            experiment: experiment.clone(),
            runner,
            settings,
            sizes: None,
            pins_burst: false,
            pins_jam_burst: false,
            pins_seed: false,
            horizon: None,
        }
    }

    /// A run of the default traffic on `stations`, with `cap` or else the settings' own. A cap above
    /// the number of stations is lowered to that.
    pub(crate) fn trial(&self, stations: u64, cap: Option<u64>) -> Result<Trial, ScenarioError> {
        let mut settings = self.settings.clone();
        settings.stations.set(stations);
        let is_too_high = settings.cap.get().is_some_and(|cap| cap.among(stations) > stations);
        if let Some(cap) = cap.or(is_too_high.then_some(stations)) {
            settings.cap.set(cap);
        }
        let mut trial = self.experiment.trial(self.runner.clone(), settings)?;
        trial.settings = trial.settings.used_by(&trial.scenario);
        Ok(trial)
    }

    /// Each kind of jammer, if the channel is jammed and names no kind. Otherwise one `None`, which
    /// stands for what the settings say.
    pub(crate) fn jammers(&self) -> Vec<Option<Jam>> {
        if self.settings.jam_rate.is_set() && !self.settings.jam.is_set() {
            Jam::BUILT_IN.map(Some).into()
        } else {
            vec![None]
        }
    }
}
