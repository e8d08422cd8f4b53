//! One run, as summaries and traces describe it.

use std::fmt;
use std::ops::Deref;

use channel_claims::{AlgorithmInfo, Bound, Claim, Rates, Size, Symbols};
use channel_engine::{ChannelRules, Rules};
use channel_model::{Fraction, Load, Name, Round};
use channel_replay::Replay;
use channel_traffic::{Flows, Generated};
use serde::{Deserialize, Serialize, Serializer};

use crate::limits::Refusal;
use crate::{Key, LinkedAlgorithm, OwnAdversary, RadioCaveat, Registry};

/// Every value that decides a run's result, checked. A scenario dereferences to its rules.
///
/// What is claimed of the run is worked out when it is asked for, so it is never stale.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Scenario {
    /// What the engine enforces.
    pub rules: Rules,
    /// Where the packets come from.
    pub traffic: Traffic,
    /// The user's own claims, whether or not they apply to this run.
    pub your_claims: Vec<Claim>,
    /// The algorithms and adversaries that the scenario's names refer to.
    pub registry: Registry,
    /// The file's entries that flags took the place of. A stored scenario does not have these.
    pub replaced: Vec<Replaced>,
    /// Why the run has no radio although one is set, or what was assumed of it. A stored scenario
    /// does not have this.
    pub radio_caveat: Option<RadioCaveat>,
    /// The length of a round in seconds.
    pub(crate) round_time: Option<Fraction>,
    pub(crate) awaits_measurement: bool,
}

/// How a run's traffic comes by its (ρ, β).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Envelope {
    /// The traffic is held to this rate and burst.
    Given(Load),
    /// The traffic is not held back, and its rate and burst are yet to be measured. No bound applies
    /// until [`Scenario::measured_as`] gives them.
    Measured,
}

/// Flags for a key that repeats have replaced all of a file's entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Replaced {
    pub(crate) key: Key,
    pub(crate) entries: usize,
}

impl fmt::Display for Replaced {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.key.name();
        match self.entries {
            1 => write!(f, "--{name} replaced the file's {name}"),
            entries => write!(f, "--{name} replaced all {entries} of the file's {name}s"),
        }
    }
}

/// A scenario as the first line of a trace has it, not yet checked.
#[derive(Deserialize)]
struct Stored {
    #[serde(flatten)]
    rules: Rules,
    #[serde(flatten)]
    traffic: Traffic,
    /// The traces of the first release have this only within their replay.
    #[serde(default, deserialize_with = "channel_replay::stored_round_time")]
    round_time: Option<Fraction>,
    #[serde(default)]
    claims: Vec<Claim>,
}

impl TryFrom<Stored> for Scenario {
    type Error = String;

    fn try_from(Stored { rules, traffic, round_time, claims }: Stored) -> Result<Scenario, String> {
        let scenario = Scenario {
            awaits_measurement: rules.measures_load(),
            rules,
            traffic,
            your_claims: claims,
            registry: Registry::default(),
            replaced: Vec::new(),
            radio_caveat: None,
            round_time,
        };
        let checked = scenario.check_limits().and_then(|()| scenario.check_claims());
        checked.map_err(|Refusal { key, problem, .. }| format!("{}: {problem}", key.name()))?;
        Ok(scenario)
    }
}

impl Deref for Scenario {
    type Target = Rules;
    fn deref(&self) -> &Rules {
        &self.rules
    }
}

/// Writes the fields in the order that summaries document.
impl Serialize for Scenario {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct InOrder<'a> {
            #[serde(flatten)]
            rules: &'a Rules,
            #[serde(flatten)]
            traffic: &'a Traffic,
            #[serde(flatten)]
            channel: &'a ChannelRules,
            #[serde(skip_serializing_if = "Option::is_none")]
            round_time: Option<Fraction>,
            #[serde(skip_serializing_if = "<[Claim]>::is_empty")]
            claims: &'a [Claim],
        }
        let in_order = InOrder {
            rules: self,
            traffic: &self.traffic,
            channel: &self.channel,
            round_time: self.round_time(),
            claims: &self.your_claims,
        };
        in_order.serialize(serializer)
    }
}

impl Scenario {
    /// This scenario with another length. The traffic is still held to the same (ρ, β), which flows
    /// may exceed in a longer run.
    pub fn with_rounds(&self, rounds: u64) -> Scenario {
        let mut scenario = self.clone();
        scenario.rules.rounds = Some(rounds);
        scenario
    }

    /// This scenario once its traffic is known to be of type `load`.
    pub fn measured_as(&self, load: Load) -> Scenario {
        let mut scenario = Scenario { awaits_measurement: false, ..self.clone() };
        scenario.rules.load = load;
        scenario
    }

    /// The (ρ, β) of the traffic, if it is known.
    pub fn envelope(&self) -> Envelope {
        if self.awaits_measurement { Envelope::Measured } else { Envelope::Given(self.load) }
    }

    /// The number of stations and the cap (n and k).
    pub fn size(&self) -> Size {
        Size { n: self.stations, k: self.cap }
    }

    /// What claims about this run are evaluated against.
    pub fn symbols(&self) -> Symbols<'_> {
        let load = if let Envelope::Given(load) = self.envelope() { Some(load) } else { None };
        let jammer = self.channel.impairments.jammer();
        Symbols { size: self.size(), load, jammer, parameters: &self.parameters }
    }

    /// The algorithm's description, if it is built in.
    pub fn info(&self) -> Option<&'static AlgorithmInfo> {
        self.registry.info(&self.algorithm)
    }

    /// The algorithm, if a user's crate has linked it into this program.
    pub fn linked(&self) -> Option<&LinkedAlgorithm> {
        self.registry.linked(&self.algorithm)
    }

    /// About how many rounds pass before every station of a built-in algorithm has had its chance to
    /// send to every other.
    pub fn cycle(&self) -> Option<u64> {
        self.info().map(|info| (info.cycle)(self.symbols()))
    }

    /// The rates that a built-in algorithm is proved stable for: on this channel if its theorems
    /// [cover](Scenario::is_covered_by_proof) that, and otherwise on the perfect one.
    pub fn proved_rates(&self) -> Option<Rates> {
        self.info()?.nominal_rates(self.symbols())
    }

    /// Whether a built-in algorithm is proved stable at some rate on this very channel.
    pub fn is_covered_by_proof(&self) -> bool {
        self.theorems().is_some_and(|info| info.proved_rates(self.symbols()).is_some())
    }

    /// What is known of the algorithm, unless the channel has an impairment that no theorem allows.
    fn theorems(&self) -> Option<&'static AlgorithmInfo> {
        self.info().filter(|_| !self.channel.impairments.any_but_jamming())
    }

    /// The most rates that the user claims to be stable.
    pub fn your_rates(&self) -> Option<Rates> {
        stable_rates(&self.your_claims, self.symbols())
    }

    /// The rates that a `share` is a share of: the user's, or else the algorithm's own.
    pub fn shared_rates(&self) -> Option<Rates> {
        self.your_rates().or_else(|| self.proved_rates())
    }

    /// The bounds that apply. The built-in ones are theorems about the perfect channel or a jammer,
    /// and are left out on another. A claim of the user's that has no value at a measured (ρ, β) sets
    /// no bound.
    pub fn bounds(&self) -> impl Iterator<Item = Bound> {
        let symbols = self.symbols();
        let yours =
            self.your_claims.iter().filter_map(move |claim| claim.bound_at(symbols).ok()?);
        self.theorems().into_iter().flat_map(move |info| info.bounds(symbols)).chain(yours)
    }

    /// The replay, if the traffic is one.
    pub fn replay(&self) -> Option<&Replay> {
        if let Traffic::Replay { replay } = &self.traffic { Some(replay) } else { None }
    }

    /// The adversary, if it is the user's own.
    pub fn own_adversary(&self) -> Option<&OwnAdversary> {
        if let Traffic::Own { adversary } = &self.traffic { Some(adversary) } else { None }
    }

    /// The flows, if the traffic is made of those.
    pub fn flows(&self) -> Option<&Flows> {
        if let Traffic::Flows(flows) = &self.traffic { Some(flows) } else { None }
    }

    /// The length of a round in seconds, if it is given or a replay has times.
    pub fn round_time(&self) -> Option<Fraction> {
        self.round_time.or_else(|| self.replay()?.round_time)
    }

    /// How many seconds `rounds` take, if a round has a length.
    pub fn seconds(&self, rounds: f64) -> Option<f64> {
        self.round_time().map(|time| rounds * time.numerator() as f64 / time.denominator() as f64)
    }

    /// The endpoint that `station` stands for, in a replay that has those.
    pub fn endpoint(&self, station: Name) -> Option<&str> {
        Some(self.replay()?.endpoints.get(station.index())?)
    }

    /// How many of the first `rounds` rounds the traffic lasts for.
    pub fn traffic_within(&self, rounds: u64) -> u64 {
        let end = self.replay().map_or(Round::NEVER, |replay| replay.last_round + 1);
        rounds.min(end.min(self.traffic_end()).0)
    }

    /// The run's length if it has one, or else that of its replay.
    pub fn horizon(&self) -> u64 {
        self.rounds.unwrap_or(self.traffic_within(u64::MAX))
    }
}

/// The most rates that any of `claims` calls stable.
pub(crate) fn stable_rates(claims: &[Claim], symbols: Symbols) -> Option<Rates> {
    claims.iter().filter_map(|claim| claim.stable_rates_at(symbols).ok()?).max()
}

/// Where a run's packets come from.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(untagged)]
pub enum Traffic {
    /// A file.
    Replay {
        /// What is known of the file.
        replay: Box<Replay>,
    },
    /// `[[flow]]` tables.
    Flows(Flows),
    /// A pattern.
    Generated(Generated),
    /// An adversary of the user's own.
    Own {
        /// The adversary's name or command.
        adversary: OwnAdversary,
    },
    /// Only the ports of a live run. And a trace that another program wrote need not say.
    Unstated {},
}
