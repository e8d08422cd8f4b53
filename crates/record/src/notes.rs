//! What a reader should know before trusting a run's numbers.

use std::fmt::{self, Display, Formatter};

use channel_claims::Rates;
use channel_engine::{Jam, Metrics, PortCounts, ROUND_LIMIT};
use channel_model::Fraction;
use channel_scenario::{OWN_PROFILE, RadioCaveat, Replaced, Scenario, Traffic};
use channel_traffic::Arrivals;
use serde::{Serialize, Serializer};

use crate::impairments;
use crate::shortfall::{Shortfall, is_overload, offers_less};
use crate::words::{beside, brief, counted, duration, grouped, rounded};

/// A caveat on a run. In JSON a note is the string that `Display` gives.
#[derive(Clone, Debug)]
#[allow(missing_docs, reason = "the texts in `Display` say what each is")]
pub enum Note {
    /// Worded elsewhere: by the reader of a replay's file, or in a stored summary.
    Text(String),
    Replaced(Replaced),
    FlowsOverload {
        packets_a_round: f64,
    },
    FlowsStartLate {
        first: String,
        more: usize,
    },
    /// The [`warning`](impairments::warning) that the algorithm is not made for the channel.
    UnsuitedAlgorithm(String),
    ProofsDoNotApply {
        algorithm: String,
    },
    RandomJammer,
    GreedyJammer,
    ClaimOutsideConditions {
        claim: String,
    },
    ClaimWithoutValue {
        claim: String,
    },
    ClaimOfStability {
        claim: String,
    },
    OtherRoundTime {
        profile: String,
        seconds: f64,
    },
    Radio(RadioCaveat),
    LiveCharge {
        content_bytes: usize,
    },
    /// `time` is the same length in seconds, from [`beside`].
    PortHold {
        rounds: u64,
        time: String,
    },
    RateBeyondProof {
        algorithm: String,
        rate: Fraction,
        proved: Rates,
        has_finite_queues: bool,
    },
    ReplayUnfinished {
        packets_left: u64,
    },
    RoundLimit,
    LowerOffer {
        offered: f64,
        rate: Fraction,
        cause: Option<OfferLimit>,
    },
    Shortfall(Shortfall),
    /// An older trace has a built-in bound that this release does not.
    UnknownBound {
        formula: String,
    },
}

/// What kept a pattern below its rate.
#[derive(Clone, Copy, Debug)]
pub enum OfferLimit {
    /// The pattern has rounds in which it is off.
    Pauses,
    /// The bucket left out Poisson arrivals.
    Burst,
}

impl Serialize for Note {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl Display for Note {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Note::Text(text) | Note::UnsuitedAlgorithm(text) => f.write_str(text),
            Note::Replaced(replaced) => replaced.fmt(f),
            Note::FlowsOverload { packets_a_round } => write!(
                f,
                "the flows bring {} packets a round, and a round carries one, so the queue grows \
                 without limit; give longer gaps, shorter rounds or --load",
                rounded(*packets_a_round)
            ),
            Note::FlowsStartLate { first, more: 0 } => {
                write!(f, "the run ends before {first} starts")
            }
            Note::FlowsStartLate { first, more } => {
                write!(f, "the run ends before {first} and {more} more start")
            }
            Note::ProofsDoNotApply { algorithm } => write!(
                f,
                "what is proved of {algorithm} is for the perfect channel, and does not apply"
            ),
            Note::RandomJammer => f.write_str(
                "a random jammer leaves out what its burst does not allow, so it stays below its \
                 rate; a larger --jam-burst brings it nearer",
            ),
            Note::GreedyJammer => f.write_str(
                "a greedy jammer takes the same evenly spaced rounds with every seed, and these may \
                 always hit a schedule's turns or always miss them; for interference give --jam random",
            ),
            Note::ClaimOutsideConditions { claim } => write!(
                f,
                "your claim \"{claim}\" is not tested, as this run is outside its conditions"
            ),
            Note::ClaimWithoutValue { claim } => write!(
                f,
                "your claim \"{claim}\" is not tested, as it has no value at the rate and burst that \
                 were measured"
            ),
            Note::ClaimOfStability { claim } => write!(
                f,
                "your claim \"{claim}\" is undecided, as one run is not judged for stability; \
                 channel-lab check, attack and sweep judge it"
            ),
            Note::OtherRoundTime { profile, seconds } => write!(
                f,
                "the charges of {profile} are for rounds of 10 ms, and are used unchanged for rounds \
                 of {}",
                duration(*seconds)
            ),
            Note::Radio(caveat) => caveat.fmt(f),
            Note::LiveCharge { content_bytes } => write!(
                f,
                "the currents count {content_bytes} bytes for each packet, whatever its real size; \
                 --content-bytes sets that"
            ),
            Note::PortHold { rounds, time } => write!(
                f,
                "a delay begins at the injection, and before that a port held packets back for up \
                 to {}{time}",
                counted(*rounds, "round")
            ),
            Note::RateBeyondProof { algorithm, rate, proved, has_finite_queues } => write!(
                f,
                "rate {} is beyond what {algorithm} can carry under all traffic ({proved}), so {}",
                brief(*rate),
                if *has_finite_queues {
                    "queues may overflow"
                } else {
                    "the queue may grow without limit"
                }
            ),
            Note::ReplayUnfinished { packets_left } => write!(
                f,
                "the run ended before the last {} of the replay's packets",
                grouped(*packets_left)
            ),
            Note::RoundLimit => write!(
                f,
                "not all was delivered in {} rounds; give --rounds to run longer",
                grouped(ROUND_LIMIT.0)
            ),
            Note::LowerOffer { offered, rate, cause } => {
                let why = match cause {
                    Some(OfferLimit::Pauses) => ", as it pauses",
                    Some(OfferLimit::Burst) => {
                        ", as Poisson arrivals beyond the burst are left out; a larger --burst lets \
                         more in"
                    }
                    None => "",
                };
                let offered = rounded(*offered);
                write!(f, "the traffic offered a rate of {offered}, and not {}{why}", brief(*rate))
            }
            Note::Shortfall(shortfall) => shortfall.fmt(f),
            Note::UnknownBound { formula } => write!(
                f,
                "this release has no bound {formula} for this run, so its limit is taken from the \
                 trace"
            ),
        }
    }
}

/// The notes on a run of `scenario`. Some are only for a run that `reached_its_end`.
pub(crate) fn of_run(scenario: &Scenario, metrics: &Metrics, reached_its_end: bool) -> Vec<Note> {
    let mut notes = Vec::from_iter(replay_file(scenario));
    notes.extend(scenario.replaced.iter().copied().map(Note::Replaced));
    notes.extend(flows(scenario));
    notes.extend(impairments::warning(scenario).map(Note::UnsuitedAlgorithm));
    if scenario.channel.impairments.any() && scenario.proved_rates().is_some() {
        notes.push(Note::ProofsDoNotApply { algorithm: scenario.algorithm.clone() });
    }
    notes.extend(jammer(scenario));
    notes.extend(untested_claims(scenario));
    notes.extend(radio(scenario));
    let is_live = scenario.channel.live.is_some();
    if is_live && scenario.channel.radio.is_some() {
        notes.push(Note::LiveCharge { content_bytes: scenario.channel.content_bytes });
    }
    notes.extend(rate_beyond_proof(scenario));
    if reached_its_end {
        if let Some(replay) = scenario.replay().filter(|replay| metrics.injected < replay.packets) {
            notes.push(Note::ReplayUnfinished { packets_left: replay.packets - metrics.injected });
        }
        if scenario.rounds.is_none() && !is_live && metrics.queued > 0 {
            notes.push(Note::RoundLimit);
        }
    }
    notes.extend(lower_offer(scenario, metrics));
    notes
}

/// The notes that hold for every algorithm in a comparison on `scenario`.
pub fn of_comparison(scenario: &Scenario) -> Vec<Note> {
    let mut notes = radio(scenario);
    notes.extend(jammer(scenario));
    notes.extend(replay_file(scenario));
    notes
}

/// Says so if a live run's ports held packets back.
pub(crate) fn port_hold(scenario: &Scenario, ports: &PortCounts) -> Option<Note> {
    let rounds = ports.longest_hold;
    (rounds > 0).then(|| Note::PortHold { rounds, time: beside(scenario, rounds) })
}

fn replay_file(scenario: &Scenario) -> impl Iterator<Item = Note> {
    scenario.replay().into_iter().flat_map(|replay| &replay.warnings).cloned().map(Note::Text)
}

fn flows(scenario: &Scenario) -> Vec<Note> {
    let Some(flows) = scenario.flows() else { return Vec::new() };
    let mut notes = Vec::new();
    if is_overload(flows) {
        notes.push(Note::FlowsOverload { packets_a_round: flows.mean_rate() });
    }
    let mut late =
        flows.each.iter().enumerate().filter(|(_, flow)| flow.start >= scenario.traffic_end());
    if let Some((first, _)) = late.next() {
        notes.push(Note::FlowsStartLate { first: flows.name(first), more: late.count() });
    }
    notes
}

/// How the scenario's kind of jammer could mislead.
fn jammer(scenario: &Scenario) -> Option<Note> {
    let impairments = &scenario.channel.impairments;
    match impairments.jam.filter(|_| impairments.jams())? {
        Jam::Random => Some(Note::RandomJammer),
        Jam::Greedy => Some(Note::GreedyJammer),
        _ => None,
    }
}

/// A note for each claim of the user's that the run can neither keep nor refute.
fn untested_claims(scenario: &Scenario) -> impl Iterator<Item = Note> {
    scenario.your_claims.iter().filter_map(|claim| {
        let text = claim.to_string();
        match claim.applies_at(scenario.symbols()) {
            Ok(false) => Some(Note::ClaimOutsideConditions { claim: text }),
            Err(_) => Some(Note::ClaimWithoutValue { claim: text }),
            Ok(true) => {
                claim.quantity().is_none().then_some(Note::ClaimOfStability { claim: text })
            }
        }
    })
}

/// Says why a radio gives no currents, or what they rest on.
fn radio(scenario: &Scenario) -> Vec<Note> {
    let mut notes = Vec::from_iter(scenario.radio_caveat.clone().map(Note::Radio));
    if let Some(radio) =
        scenario.channel.radio.as_ref().filter(|radio| radio.profile != OWN_PROFILE)
        && let Some(time) = scenario.round_time().filter(|time| *time != Fraction::new(1u8, 100u8))
    {
        notes.push(Note::OtherRoundTime { profile: radio.profile.clone(), seconds: time.to_f64() });
    }
    notes
}

fn rate_beyond_proof(scenario: &Scenario) -> Option<Note> {
    let rate = scenario.load.rate;
    let proved = scenario.proved_rates().filter(|rates| !rates.contains(rate))?;
    let has_finite_queues = scenario.channel.impairments.queue_capacity.is_some();
    Some(Note::RateBeyondProof {
        algorithm: scenario.algorithm.clone(),
        rate,
        proved,
        has_finite_queues,
    })
}

/// Says so if the traffic fell short of its rate by more than rounding and chance.
pub(crate) fn lower_offer(scenario: &Scenario, metrics: &Metrics) -> Option<Note> {
    let rate = scenario.load.rate;
    let rounds = scenario.traffic_within(metrics.rounds_completed) as f64;
    let injected = metrics.injected as f64;
    if scenario.measures_load() || !offers_less(rate.to_f64() * rounds, injected) {
        return None;
    }
    let cause = match &scenario.traffic {
        Traffic::Generated(recipe) if recipe.bursts.is_some() => Some(OfferLimit::Pauses),
        Traffic::Generated(recipe) if recipe.arrivals == Arrivals::Poisson => {
            Some(OfferLimit::Burst)
        }
        _ => None,
    };
    Some(Note::LowerOffer { offered: injected / rounds, rate, cause })
}
