//! What a reader should know before trusting a run's numbers. Each note is a sentence without its
//! capital and its full stop, and is worded where its condition is tested.

use channel_claims::Claim;
use channel_engine::{Jam, Metrics, ROUND_LIMIT};
use channel_model::{DEFAULT_CONTROL_WORDS, Fraction};
use channel_scenario::{OWN_PROFILE, Scenario, Traffic};
use channel_traffic::Arrivals;

use crate::impairments;
use crate::shortfall::{is_overload, offers_less};
use crate::words::{beside, brief, counted, duration, grouped, rounded};

/// The notes on a run of `scenario`. Some are only for a run that `reached_its_end`.
pub(crate) fn of_run(scenario: &Scenario, metrics: &Metrics, reached_its_end: bool) -> Vec<String> {
    let mut notes = replay_file(scenario);
    notes.extend(scenario.replaced.iter().map(ToString::to_string));
    notes.extend(flows(scenario));
    notes.extend(impairments::warning(scenario));
    notes.extend(channel_beyond_proof(scenario));
    notes.extend(scenario.info().and_then(|info| (info.assumption)(scenario.size())));
    notes.extend(long_messages(scenario));
    notes.extend(jammer(scenario).map(String::from));
    notes.extend(untested_claims(scenario));
    notes.extend(missing_jammer(scenario).map(String::from));
    notes.extend(radio(scenario));
    let is_live = scenario.channel.live.is_some();
    if is_live && scenario.channel.radio.is_some() {
        let bytes = scenario.channel.content_bytes;
        notes.push(format!(
            "the currents count {bytes} bytes for each packet, whatever its real size; \
             --content-bytes sets that"
        ));
    }
    notes.extend(rate_beyond_proof(scenario));
    if reached_its_end {
        if let Some(replay) = scenario.replay().filter(|replay| metrics.injected < replay.packets) {
            let left = grouped(replay.packets - metrics.injected);
            notes.push(format!("the run ended before the last {left} of the replay's packets"));
        }
        if scenario.rounds.is_none() && !is_live && metrics.queued > 0 {
            let limit = grouped(ROUND_LIMIT.0);
            notes.push(format!(
                "not all was delivered in {limit} rounds; give --rounds to run longer"
            ));
        }
    }
    notes.extend(lower_offer(scenario, metrics));
    notes
}

/// The notes that hold for every algorithm in a comparison on `scenario`.
pub fn of_comparison(scenario: &Scenario) -> Vec<String> {
    let mut notes = radio(scenario);
    notes.extend(jammer(scenario).map(String::from));
    notes.extend(replay_file(scenario));
    notes
}

/// Says so if a live run's ports held packets back.
pub(crate) fn port_hold(scenario: &Scenario, metrics: &Metrics) -> Option<String> {
    let rounds = metrics.ports.map(|ports| ports.longest_hold).filter(|&rounds| rounds > 0)?;
    let hold = counted(rounds, "round") + &beside(scenario, rounds);
    Some(format!(
        "a delay begins at the injection, and before that a port held packets back for up to {hold}"
    ))
}

fn replay_file(scenario: &Scenario) -> Vec<String> {
    scenario.replay().map(|replay| replay.warnings.clone()).unwrap_or_default()
}

fn flows(scenario: &Scenario) -> Vec<String> {
    let Some(flows) = scenario.flows() else { return Vec::new() };
    let mut notes = Vec::new();
    if is_overload(flows) {
        notes.push(format!(
            "the flows bring {} packets a round, and a round carries one, so the queue grows \
             without limit; give longer gaps, shorter rounds or --load",
            rounded(flows.mean_rate())
        ));
    }
    let mut late =
        flows.each.iter().enumerate().filter(|(_, flow)| flow.start >= scenario.traffic_end());
    if let Some(first) = late.next().map(|(index, _)| flows.name(index)) {
        notes.push(match late.count() {
            0 => format!("the run ends before {first} starts"),
            more => format!("the run ends before {first} and {more} more start"),
        });
    }
    notes
}

/// Says so if the algorithm's messages may be longer than the model's usually are.
fn long_messages(scenario: &Scenario) -> Option<String> {
    let needed = (scenario.info()?.control_words)(scenario.size());
    let allowed = scenario.most_control_words();
    let limit = if allowed < needed {
        format!("and control_words allows only {allowed}")
    } else {
        format!("so control_words is {allowed} and not {DEFAULT_CONTROL_WORDS}")
    };
    let algorithm = &scenario.algorithm;
    (needed > DEFAULT_CONTROL_WORDS)
        .then(|| format!("{algorithm} may need {needed} control words in a message, {limit}"))
}

/// How the scenario's kind of jammer could mislead.
fn jammer(scenario: &Scenario) -> Option<&'static str> {
    let impairments = &scenario.channel.impairments;
    match impairments.jam.filter(|_| impairments.jams())? {
        Jam::Random => Some(
            "a random jammer leaves out what its burst does not allow, so it stays below its \
             rate; a larger --jam-burst brings it nearer",
        ),
        Jam::Greedy => Some(
            "a greedy jammer takes the same evenly spaced rounds with every seed, and these may \
             always hit a schedule's turns or always miss them; for interference give --jam random",
        ),
        _ => None,
    }
}

/// Says so if a claim speaks of a jammer that the run lacks, as `b` is easily written for `beta`.
fn missing_jammer(scenario: &Scenario) -> Option<&'static str> {
    let is_mentioned = scenario.your_claims.iter().any(|claim| claim.mentions_jammer());
    (is_mentioned && !scenario.channel.impairments.jams()).then_some(
        "in a claim, lambda and b are the jammer's rate and burst, which are 0 without a \
         --jam-rate; the traffic's are rho and beta",
    )
}

/// A note for each claim of the user's that the run can neither keep nor refute.
fn untested_claims(scenario: &Scenario) -> impl Iterator<Item = String> {
    scenario.your_claims.iter().filter_map(|claim| {
        let fate = match claim.applies_at(scenario.symbols()) {
            Ok(false) => "not tested, as this run is outside its conditions",
            Err(_) => "not tested, as it has no value at the rate and burst that were measured",
            Ok(true) if claim.quantity().is_some() => return None,
            Ok(true) => {
                "undecided, as one run is not judged for stability; channel-lab check, attack and \
                 sweep judge it"
            }
        };
        Some(format!("your claim \"{claim}\" is {fate}"))
    })
}

/// Says why a radio gives no currents, or what they rest on.
fn radio(scenario: &Scenario) -> Vec<String> {
    let mut notes = Vec::from_iter(scenario.radio_caveat.iter().map(ToString::to_string));
    if let Some(profile) = scenario.channel.radio.as_ref().map(|radio| &radio.profile)
        && profile != OWN_PROFILE
        && let Some(time) = scenario.round_time().filter(|time| *time != Fraction::new(1u8, 100u8))
    {
        let time = duration(time.to_f64());
        notes.push(format!(
            "the charges of {profile} are for rounds of 10 ms, and are used unchanged for rounds \
             of {time}"
        ));
    }
    notes
}

fn channel_beyond_proof(scenario: &Scenario) -> Option<String> {
    let info = scenario.info()?;
    if scenario.proved_rates().is_none() || scenario.is_covered_by_proof() {
        return None;
    }
    let allows_jams = info.claims.iter().any(Claim::mentions_jammer);
    let jammer = if allows_jams { ", or a jammer with b/(1-λ) < patience+1" } else { "" };
    Some(format!(
        "what is proved of {} is for the perfect channel{jammer}, and does not apply",
        info.name
    ))
}

fn rate_beyond_proof(scenario: &Scenario) -> Option<String> {
    let proved = scenario.proved_rates().filter(|rates| !rates.contains(scenario.load.rate))?;
    let rate = brief(scenario.load.rate);
    let algorithm = &scenario.algorithm;
    let risk = match scenario.channel.impairments.queue_capacity {
        Some(_) => "queues may overflow",
        None => "the queue may grow without limit",
    };
    Some(format!(
        "rate {rate} is beyond what {algorithm} can carry under all traffic ({proved}), so {risk}"
    ))
}

/// Says so if the traffic fell short of its rate by more than rounding and chance.
pub(crate) fn lower_offer(scenario: &Scenario, metrics: &Metrics) -> Option<String> {
    let rate = scenario.load.rate;
    let rounds = scenario.traffic_within(metrics.rounds_completed) as f64;
    let injected = metrics.injected as f64;
    if scenario.measures_load() || !offers_less(rate.to_f64() * rounds, injected) {
        return None;
    }
    let why = match &scenario.traffic {
        Traffic::Generated(recipe) if recipe.bursts.is_some() => ", as it pauses",
        Traffic::Generated(recipe) if recipe.arrivals == Arrivals::Poisson => {
            ", as Poisson arrivals beyond the burst are left out; a larger --burst lets more in"
        }
        _ => "",
    };
    let offered = rounded(injected / rounds);
    Some(format!("the traffic offered a rate of {offered}, and not {}{why}", brief(rate)))
}
