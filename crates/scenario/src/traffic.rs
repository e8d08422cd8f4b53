//! From the keys of `[adversary]` to a run's traffic, its (ρ, β) and its length.

use channel_claims::{AlgorithmInfo, Rates, Symbols};
use channel_engine::{FailureKind, Problem, ROUND_LIMIT, TrafficSource};
use channel_model::{Delivery, Fraction, Load, MAX_ROUNDS, Name, Round};
use channel_replay::{Replay, ReplayFile, ReplayOptions};
use channel_traffic::{Bursts, CustomAdversary, Generated, Pattern, PatternPart, Terms};

use crate::length::{Dimensions, Length};
use crate::scenario::stable_rates;
use crate::text::Text;
use crate::{Envelope, Key, OwnAdversary, Scenario, ScenarioError, Settings, Traffic};

/// What a run is offered, and for how long.
pub(crate) struct Offer {
    pub(crate) traffic: Traffic,
    pub(crate) envelope: Envelope,
    pub(crate) rounds: Option<u64>,
}

impl Scenario {
    /// The source of the traffic, for one run, unless that needs another process.
    pub fn traffic_in_process(&self) -> Result<Box<dyn TrafficSource + '_>, Problem> {
        let refuse = |why| Err(FailureKind::Input.problem([], why));
        match &self.traffic {
            Traffic::Generated(recipe) => {
                Ok(recipe.traffic_source(self.stations, self.load, self.seed))
            }
            Traffic::Flows(flows) => Ok(flows.traffic_source(self.seed)),
            Traffic::Replay { replay } => replay.traffic_source(),
            Traffic::Own { adversary: OwnAdversary::Linked { name } } => {
                let linked = self.registry.adversary(name).expect("the scenario was checked");
                Ok(Box::new(CustomAdversary::linked(&*linked.start, &Terms::of(self))?))
            }
            Traffic::Own { adversary: OwnAdversary::Command { .. } } => {
                refuse("no program can be started here")
            }
            Traffic::Unstated {} => refuse("the scenario does not state its traffic"),
        }
    }
}

impl Settings {
    /// Makes `file` the replay, with the effect that `--replay` has.
    pub fn set_replay(&mut self, file: ReplayFile) {
        let text = Text::flag(&Key::Replay.flag(), file.path.display().to_string());
        self.replay.put(file, text);
    }

    /// Reads the replay, if that is the traffic, into a private copy. A command that makes many runs
    /// does this first, so that all see the same traffic even if the file changes or is a pipe.
    /// Printed commands still name the user's file.
    pub fn read_inputs_once(&mut self) -> Result<(), ScenarioError> {
        if let Some(file) = self.replay().filter(|_| !self.is_replaced(Key::Replay)) {
            let copy = ReplayFile::copy_of(&file.path);
            self.replay.exchange(copy.map_err(|error| self.error(Key::Replay, error))?);
        }
        Ok(())
    }

    /// The replay, if the traffic is one. In a replay with times, `load` and `round_time` both set
    /// the pace, so a flag for either replaces the other in the file.
    pub(crate) fn open_replay(&self, delivery: Delivery) -> Result<Option<Replay>, ScenarioError> {
        let Some(file) = self.replay() else { return Ok(None) };
        let columns = self.columns();
        let gateway = self.gateway();
        let options = ReplayOptions {
            stations: self.stations(),
            delivery,
            rate: self.rate(),
            burst: self.burst(),
            load: self.load(),
            round_nanoseconds: self.round_length().map_or(1_000_000, |time| time.as_nanos() as u64),
            round_limit: if self.rounds.is_set() { Round(MAX_ROUNDS) } else { ROUND_LIMIT },
            checksums: self.checksums().unwrap_or_default(),
            columns: columns.as_ref(),
            gateway: gateway.as_deref(),
            needs_gateway: !self.mains.is_set()
                && self.texts().any(|(key, _)| key.about().section == "radio"),
        };
        let open = |options| Replay::open(file.clone(), options).map_err(ScenarioError::new);
        let (Some(load), Some(time)) = (self.load.text(), self.round_time.text()) else {
            return open(options).map(Some);
        };
        if self.is_overridden(load, Key::RoundTime) {
            let replay = open(ReplayOptions { load: None, ..options })?;
            return if replay.round_time.is_some() { Ok(replay) } else { open(options) }.map(Some);
        }
        let replay = open(options)?;
        if replay.round_time.is_some() && !self.is_overridden(time, Key::Load) {
            return Err(time.error("load sets the length of a round too; give only one of them"));
        }
        Ok(Some(replay))
    }

    /// The run's traffic. `replay` is from [`open_replay`](Settings::open_replay).
    pub(crate) fn offer(
        &self,
        replay: Option<Replay>,
        run: Dimensions,
        info: Option<&AlgorithmInfo>,
        system: Symbols,
    ) -> Result<Offer, ScenarioError> {
        let rounds = run.rounds;
        if let Some(mut replay) = replay {
            self.check_use_in(&replay)?;
            self.fit_jams(&mut replay, system.jammer)?;
            if let Some(info) = info.filter(|info| info.has_coordinator) {
                let endpoint = replay.endpoints.first().map(|endpoint| format!(" ({endpoint})"));
                replay.warnings.push(format!(
                    "station 0{} is {}'s coordinator, and so is on more than the others; --gateway \
                     NAME gives that job to another of the replay's endpoints",
                    endpoint.unwrap_or_default(),
                    info.name
                ));
            }
            let envelope = Envelope::Given(replay.load);
            return Ok(Offer {
                traffic: Traffic::Replay { replay: replay.into() },
                envelope,
                rounds,
            });
        } else if let Some(tables) = self.flow() {
            let traffic = Traffic::Flows(self.flows(&tables, run)?);
            return Ok(Offer { traffic, envelope: Envelope::Measured, rounds });
        }
        let traffic = match self.own_adversary()? {
            Some(adversary) => Traffic::Own { adversary },
            None if self.is_live && !self.pattern.is_set() => Traffic::Unstated {},
            None => Traffic::Generated(self.generated(run)?),
        };
        let envelope = if self.is_live && !self.is_shaped() {
            Envelope::Measured
        } else {
            let rate = self.rate().unwrap_or_else(|| self.default_rate(info, system));
            Envelope::Given(Load { rate, burst: self.burst().unwrap_or(Fraction::ONE) })
        };
        let cycle = info.map_or(0, |info| (info.cycle)(system));
        let usual_rounds = cycle.saturating_mul(20).clamp(100_000, 10_000_000);
        Ok(Offer { traffic, envelope, rounds: rounds.or((!self.is_live).then_some(usual_rounds)) })
    }

    fn default_rate(&self, info: Option<&AlgorithmInfo>, system: Symbols) -> Fraction {
        let yours =
            stable_rates(&self.claim().unwrap_or_default(), system).map(Rates::default_rate);
        yours.or_else(|| info?.default_rate(system)).unwrap_or(Fraction::new(1u8, 4u8))
    }

    fn generated(&self, run: Dimensions) -> Result<Generated, ScenarioError> {
        let rounds = |length| Length::rounds_of(&length, run.round_time);
        let pattern = self.pattern().unwrap_or(Pattern::Uniform);
        let [source, destination] = self.ends(run.stations)?;
        let dwell = rounds(self.dwell())?.unwrap_or(run.stations * run.stations);
        let bursts = match (rounds(self.on())?, rounds(self.off())?) {
            (Some(on), Some(off)) => Some(Bursts { on, off }),
            (None, None) => None,
            (on, _) => {
                let alone = if on.is_some() { Key::On } else { Key::Off };
                return Err(self.error(alone, "on and off go together; set both"));
            }
        };
        Ok(Generated {
            pattern,
            source: pattern.reads(PatternPart::Source).then_some(source),
            destination: pattern.reads(PatternPart::Destination).then_some(destination),
            dwell: pattern.reads(PatternPart::Dwell).then_some(dwell),
            arrivals: self.arrivals().unwrap_or_default(),
            bursts,
        })
    }

    /// A pattern's source and destination among `n` stations.
    fn ends(&self, n: u64) -> Result<[Name; 2], ScenarioError> {
        let (source, destination) = (self.source(), self.destination());
        for (key, station) in [(Key::Source, source), (Key::Destination, destination)] {
            if station >= Some(n) {
                return Err(self.error(key, format!("this must be a station from 0 to {}", n - 1)));
            }
        }
        if source.is_some() && source == destination {
            return Err(
                self.error(Key::Destination, "a packet's source and destination must differ")
            );
        }
        let second = 2 % n;
        let source = source.unwrap_or(if destination == Some(1) { second } else { 1 });
        Ok([source, destination.unwrap_or(if source == second { 1 } else { second })]
            .map(Name::new))
    }
}
