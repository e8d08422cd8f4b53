//! The imperfect channel in words.

use channel_claims::{Survival, Survives, survivors};
use channel_engine::{
    Dropped, Ending, Failure, FailureKind, FaultKind, Flaws, Jam, Metrics, Mishap, MishapCause,
    StationFault,
};
use channel_model::Fraction;
use channel_scenario::Scenario;

use crate::words::{beside, brief, grouped, percent, rounded};

/// The most faults listed. The JSON has all.
const SHOWN: usize = 8;

fn share(share: Fraction) -> String {
    format!("{}%", rounded(100.0 * share.to_f64()))
}

/// A line for each way in which the channel is not the paper's.
pub fn lines(scenario: &Scenario) -> Vec<String> {
    let flaws @ Flaws { loss, loss_burst, jam_rate, jam_burst, jam, queue_capacity, faults } =
        &scenario.channel.flaws;
    let mut lines = Vec::new();
    if let Some(loss) = loss.filter(|loss| loss.numerator() > 0) {
        lines.push(format!("each listener misses {} of messages", share(loss)));
    }
    if let Some(spell) = loss_burst.filter(|_| flaws.loses()) {
        lines.push(format!("losses come in spells of {} rounds on average", brief(spell)));
    }
    if let (true, Some(rate), Some(burst), Some(jam)) = (flaws.jams(), jam_rate, jam_burst, jam) {
        lines.push(format!("a jammer ({jam}); rate {}, burst {}", brief(*rate), brief(*burst)));
    }
    lines.extend(
        queue_capacity.map(|most| format!("a station has room for {} packets", grouped(most))),
    );
    lines.extend(scenario.channel.peek.then(|| "a station may peek with its radio off".into()));
    lines.extend(faults.iter().take(SHOWN).map(|fault| fault_line(fault, scenario)));
    let more = faults.len().checked_sub(SHOWN).filter(|more| *more > 0);
    lines.extend(more.map(|more| format!("and {more} more faults, which --json lists")));
    lines
}

fn fault_line(fault: &StationFault, scenario: &Scenario) -> String {
    let &StationFault { kind, station: [first, last], at, length, every, loss } = fault;
    let who =
        if first == last { format!("station {first}") } else { format!("each of {first}-{last}") };
    let what = match kind {
        FaultKind::Outage => "has an outage".into(),
        FaultKind::Reboot => "reboots".into(),
        FaultKind::Loss => format!("misses {}", loss.map(share).unwrap_or_default()),
    };
    let rounds = |count: u64| format!("{} rounds{}", grouped(count), beside(scenario, count));
    let length = length.map_or("for ever".into(), |length| format!("for {}", rounds(length)));
    let every = every.map(|every| format!(", every {}", rounds(every))).unwrap_or_default();
    format!("{who} {what} from round {}{} {length}{every}", grouped(at.0), beside(scenario, at.0))
}

/// How many packets were dropped and why, unless none was.
pub fn dropped(dropped: Dropped) -> Option<String> {
    let Dropped { queue_full, given_up, rebooted } = dropped;
    let causes = [
        (queue_full, "dropped at a full queue"),
        (given_up, "given up"),
        (rebooted, "lost in reboots"),
    ];
    let causes = causes.into_iter().filter(|(count, _)| *count > 0);
    let causes = Vec::from_iter(causes.map(|(count, why)| format!("{} {why}", grouped(count))));
    (!causes.is_empty()).then(|| causes.join(", "))
}

/// What losses and jamming did, if the channel has any.
pub fn harm(scenario: &Scenario, metrics: &Metrics) -> Option<String> {
    let flaws = &scenario.channel.flaws;
    let missed = flaws
        .loses()
        .then(|| format!("{} packets sent were missed by their takers", grouped(metrics.missed)));
    let jammed = flaws.jams().then(|| {
        let share = percent(metrics.jammed, metrics.rounds_completed);
        format!("{} rounds with somebody on were jammed ({share} of all)", grouped(metrics.jammed))
    });
    Some(Vec::from_iter(missed.into_iter().chain(jammed)).join("; "))
        .filter(|text| !text.is_empty())
}

/// How an algorithm that `survives` so much fares on a channel with these `flaws`.
pub fn survival(survives: Survives, flaws: &Flaws) -> Survival {
    let threats = [(flaws.loses(), survives.loss), (flaws.jams(), survives.jamming)];
    threats.into_iter().filter_map(|(has, it)| has.then_some(it)).min().unwrap_or(Survival::Yes)
}

/// Which algorithms are made for a channel with these `flaws`.
fn way_out(flaws: &Flaws) -> String {
    format!("{} survive this channel", survivors(|it| survival(it, flaws) == Survival::Yes))
}

/// Says so if the algorithm is not made for this channel.
pub fn warning(scenario: &Scenario) -> Option<String> {
    let (algorithm, flaws) = (&scenario.algorithm, &scenario.channel.flaws);
    let what = match survival(scenario.claims.survives?, flaws) {
        Survival::Yes => return None,
        Survival::Collides => {
            "follows a token, so a station that misses a message falls out of step; it keeps the cap \
             and loses no packet, but from then on may collide and deliver nothing"
        }
        Survival::No => "needs every message, so the run is likely to stop when one is missed",
    };
    Some(format!("{algorithm} {what}; {}", way_out(flaws)))
}

pub(crate) fn notes(scenario: &Scenario) -> impl Iterator<Item = String> {
    let flaws = &scenario.channel.flaws;
    let has_bounds =
        channel_claims::find(&scenario.algorithm).is_some_and(|it| it.stable.is_some());
    let unproved = (flaws.any() && has_bounds).then(|| {
        format!(
            "what is proved of {} is for the perfect channel, and does not apply",
            scenario.algorithm
        )
    });
    warning(scenario).into_iter().chain(unproved).chain(jammer_note(flaws))
}

/// How this kind of jammer could mislead.
pub fn jammer_note(flaws: &Flaws) -> Option<String> {
    let note = match flaws.jam.filter(|_| flaws.jams())? {
        Jam::Random => {
            "a random jammer leaves out what its burst does not allow, so it stays below its rate; \
             a larger --jam-burst brings it nearer"
        }
        Jam::Greedy => {
            "a greedy jammer takes the same evenly spaced rounds with every seed, and these may \
             always hit a schedule's turns or always miss them; for interference give --jam random"
        }
        _ => return None,
    };
    Some(note.into())
}

/// What ended a run. If the algorithm needs every message, that names the one which it missed.
pub(crate) fn explained(scenario: &Scenario, ending: &Ending) -> Option<Failure> {
    let (mut failure, flaws) = (ending.failure.clone()?, &scenario.channel.flaws);
    let is_fragile = scenario.claims.survives.is_some_and(|it| survival(it, flaws) == Survival::No);
    let is_own_doing = failure.kind.is_violation() || failure.kind == FailureKind::StationGaveUp;
    if let Some(mishap) = ending.mishap.as_ref().filter(|_| is_fragile && is_own_doing) {
        let Mishap { round, station, sender, control, packet, cause } = mishap;
        let what = match (packet, &control[..]) {
            (Some(id), []) => format!("packet {id}"),
            (Some(id), words) => format!("message with packet {id} and control words {words:?}"),
            (None, words) => format!("message with control words {words:?}"),
        };
        let cause = match cause {
            MishapCause::Loss => "a loss",
            MishapCause::Outage => "an outage",
            MishapCause::Jam => "jamming",
        };
        failure.message += &format!(
            ". This was the channel's doing: through {cause}, station {station} missed station \
             {sender}'s {what} in round {round}, and {} needs every message; {}",
            scenario.algorithm,
            way_out(flaws)
        );
    }
    Some(failure)
}
