//! The sections that tell what was run: the parameters, the traffic, the channel and the radio.

use channel_engine::{EnergyModel, FaultKind, Impairments, Live, StationFault, list_names};
use channel_model::{Delivery, Fraction, Name};
use channel_replay::Replay;
use channel_scenario::{Scenario, Traffic};
use channel_traffic::{Arrivals, Bursts, Destination, Flow, Flows, Generated, Timing};

use super::{Role, Section};
use crate::words::{beside, brief, counted, duration, grouped, need_text, rounded, time_text};

/// The most flows, faults or endpoints that are listed. The JSON has all.
const MOST_LISTED: usize = 8;

pub(super) fn sections(scenario: &Scenario) -> Vec<Section> {
    let section = |label, lines: Vec<String>| Section::new(label, Role::Setting, lines);
    let mut sections = Vec::new();
    for (name, value) in &scenario.parameters {
        sections.push(section("with", vec![format!("{name} = {value}")]));
    }
    sections.push(section("traffic", traffic(scenario)));
    sections.push(section("channel", [vec![channel(scenario)], impairments(scenario)].concat()));
    if let Some(radio) = &scenario.channel.radio {
        sections.push(section("radio", vec![describe_radio(radio)]));
    }
    sections
}

/// The traffic and the channel's impairments in short, for a heading above several runs.
pub fn describe_setting(scenario: &Scenario) -> Vec<String> {
    let traffic = match &scenario.traffic {
        Traffic::Generated(recipe) => vec![format!("{}; {}", pattern(recipe), envelope(scenario))],
        Traffic::Flows(flows) => flow_lines(flows, scenario),
        Traffic::Own { adversary } => vec![format!("traffic from {}", adversary.label())],
        Traffic::Replay { replay } => {
            vec![format!("a replay of {}: {}", replay.name, replay_counts(replay))]
        }
        Traffic::Unstated {} => Vec::new(),
    };
    [traffic, impairments(scenario)].concat()
}

/// The radio and the batteries in words.
pub fn describe_radio(radio: &EnergyModel) -> String {
    let EnergyModel { profile, battery_mah, mains, self_discharge, .. } = radio;
    let mains = match mains[..] {
        [] => "nobody".into(),
        [one] => format!("station {one}"),
        _ => format!("stations {}", list_names(mains)),
    };
    let mut text = format!("{profile}, batteries of {} mAh", brief(*battery_mah));
    text.extend(self_discharge.map(|share| format!(" that lose {} a year", percentage(share))));
    text += &format!(", {mains} on the mains");
    text.extend(
        radio.sync_every.map(|every| format!(", in sync every {}", counted(every, "round"))),
    );
    text
}

/// The first few `lines`, and then how many more there are.
pub(super) fn first_few(lines: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let more = lines.len().saturating_sub(MOST_LISTED);
    let mut listed = Vec::from_iter(lines.take(MOST_LISTED));
    if more > 0 {
        listed
            .push(format!("and {} more, which the run's JSON summary lists", grouped(more as u64)));
    }
    listed
}

fn each_station([first, last]: [Name; 2]) -> String {
    if first == last { format!("station {first}") } else { format!("each of {first}-{last}") }
}

fn traffic(scenario: &Scenario) -> Vec<String> {
    let is_live = scenario.channel.live.is_some();
    let live = if is_live { "live, and beside it " } else { "" };
    let (source, details) = match &scenario.traffic {
        Traffic::Generated(recipe) => (format!("{live}{}; ", pattern(recipe)), Vec::new()),
        Traffic::Flows(flows) => {
            let count = counted(flows.each.len() as u64, "flow");
            let scaled = flows.scaled_to.map(|load| format!(", scaled to load {load}"));
            (format!("{live}{count}{}; ", scaled.unwrap_or_default()), flow_lines(flows, scenario))
        }
        Traffic::Own { adversary } => (format!("from {}; ", adversary.label()), Vec::new()),
        Traffic::Replay { replay } => {
            (format!("{} (SHA-256 {:.12}); ", replay.name, replay.sha256), replay_lines(replay))
        }
        Traffic::Unstated {} if is_live => ("live; ".into(), Vec::new()),
        Traffic::Unstated {} => (String::new(), Vec::new()),
    };
    let drain = scenario
        .drain
        .map(|drain| format!("then the queues drain, for at most {}", time_text(drain, scenario)));
    [vec![source + &envelope(scenario)], details, Vec::from_iter(drain)].concat()
}

/// The traffic's rate and burst.
fn envelope(scenario: &Scenario) -> String {
    let origin = match scenario.channel.live {
        Some(Live::Shaped) => "shaped to ",
        Some(Live::Measured) => "measured as ",
        None => "",
    };
    format!("{origin}rate {}, burst {}", brief(scenario.load.rate), brief(scenario.load.burst))
}

fn pattern(recipe: &Generated) -> String {
    let mut text = recipe.pattern.to_string();
    match (recipe.source, recipe.destination) {
        (Some(source), Some(destination)) => text += &format!(", from {source} to {destination}"),
        (Some(source), None) => text += &format!(", from {source}"),
        (None, Some(destination)) => text += &format!(", to {destination}"),
        (None, None) => {}
    }
    if let Some(dwell) = recipe.dwell {
        text += &format!(", every {} rounds", grouped(dwell));
    }
    if recipe.arrivals == Arrivals::Poisson {
        text += ", Poisson arrivals";
    }
    if let Some(Bursts { on, off }) = recipe.bursts {
        text += &format!(", {} rounds on and {} off", grouped(on), grouped(off));
    }
    text
}

fn flow_lines(flows: &Flows, scenario: &Scenario) -> Vec<String> {
    first_few(flows.each.iter().map(|flow| flow_line(flow, scenario)))
}

fn flow_line(flow: &Flow, scenario: &Scenario) -> String {
    let gap = flow.gap().unwrap_or_default();
    let time = scenario.seconds(gap).map(|time| format!(" ({})", duration(time)));
    let gap = format!("{} rounds{}", rounded(gap), time.unwrap_or_default());
    let start = format!("round {}{}", grouped(flow.start.0), beside(scenario, flow.start.0));
    let mut when = match flow.timing {
        Timing::Once => format!("once, in {start}"),
        Timing::Every(_) => format!("every {gap}"),
        Timing::Poisson(_) => format!("at Poisson times, {gap} apart on average"),
    };
    if flow.timing != Timing::Once {
        when.extend(flow.together.then_some(", all together"));
        when.extend((flow.start.0 > 0).then(|| format!(", from {start}")));
    }
    when.extend(
        flow.stop
            .map(|stop| format!(", until round {}{}", grouped(stop.0), beside(scenario, stop.0))),
    );
    when.extend(flow.need.map(|need| format!("; needs {}", need_text(need, scenario))));
    let to = match flow.destination {
        Destination::One(station) => station.to_string(),
        Destination::Each(range) => each_station(range),
        Destination::Random => "random stations".into(),
    };
    let name = flow.name.as_ref().map(|name| format!("{name}, ")).unwrap_or_default();
    format!(
        "{name}{} to {to}: {} {when}",
        each_station(flow.source),
        counted(flow.packets, "packet")
    )
}

/// How many of a replay's frames became packets, and how many were skipped.
fn replay_counts(replay: &Replay) -> String {
    let mut counts =
        format!("{} from {}", counted(replay.packets, "packet"), counted(replay.frames, "frame"));
    if let Some(load) = replay.stretched_to {
        counts += &format!(", stretched to load {load}");
    }
    if let Some(seconds) = replay.round_time {
        counts += &format!(", in rounds of {} ms", brief(seconds * 1000.into()));
    }
    if replay.skipped.total() > 0 {
        counts += &format!("; skipped {}", replay.skipped);
    }
    counts
}

fn replay_lines(replay: &Replay) -> Vec<String> {
    let endpoints = replay.endpoints.iter().enumerate();
    let endpoints = endpoints.map(|(station, name)| format!("station {station} is {name}"));
    [vec![replay_counts(replay)], first_few(endpoints)].concat()
}

fn channel(scenario: &Scenario) -> String {
    let channel = &scenario.channel;
    let bytes = channel.content_bytes;
    let size = match (&scenario.traffic, channel.live) {
        (_, None) => format!("{bytes} bytes a packet"),
        (Traffic::Unstated {}, Some(_)) => "an IP packet a round".into(),
        (_, Some(_)) => format!("an IP packet or {bytes} bytes a round"),
    };
    let with = |is_on: bool| if is_on { "with" } else { "no" };
    let words = channel
        .control_words
        .map(|words| format!(", up to {} a message", counted(words as u64, "control word")));
    let words = words.unwrap_or_default();
    format!(
        "{size}{words}, {} collision detection, {} acknowledgements",
        with(channel.collision_detection),
        with(channel.acknowledgements)
    )
}

fn percentage(share: Fraction) -> String {
    format!("{}%", rounded(100.0 * share.to_f64()))
}

/// A line for each way in which the channel is not the paper's.
fn impairments(scenario: &Scenario) -> Vec<String> {
    let impairments @ Impairments {
        loss,
        loss_burst,
        jam_rate,
        jam_burst,
        jam,
        queue_capacity,
        faults,
    } = &scenario.channel.impairments;
    let mut lines = Vec::new();
    if scenario.channel.delivery == Delivery::Heard {
        lines.push("broadcast: a packet is delivered once it is heard, whoever listens".into());
    }
    if let Some(loss) = loss.filter(|loss| loss.numerator() > 0) {
        lines.push(format!("each listener misses {} of messages", percentage(loss)));
    }
    if let Some(length) = loss_burst.filter(|_| impairments.loses()) {
        lines.push(format!("losses come in bursts of {} rounds on average", brief(length)));
    }
    if impairments.jams()
        && let (Some(rate), Some(burst), Some(jam)) = (jam_rate, jam_burst, jam)
    {
        lines.push(format!("a jammer ({jam}); rate {}, burst {}", brief(*rate), brief(*burst)));
    }
    if let Some(capacity) = queue_capacity {
        lines.push(format!("a station has room for {} packets", grouped(*capacity)));
    }
    if scenario.channel.peek {
        lines.push("a station may peek with its radio off".into());
    }
    lines.extend(first_few(faults.iter().map(|fault| fault_line(fault, scenario))));
    lines
}

fn fault_line(fault: &StationFault, scenario: &Scenario) -> String {
    let &StationFault { kind, station, at, length, every, loss, from } = fault;
    let who = each_station(station);
    let what = match kind {
        FaultKind::Outage => "has an outage".into(),
        FaultKind::Reboot => "reboots".into(),
        FaultKind::Loss => {
            let senders = from.map(|senders| format!(" of what {} sends", each_station(senders)));
            format!(
                "misses {}{}",
                loss.map(percentage).unwrap_or_default(),
                senders.unwrap_or_default()
            )
        }
    };
    let rounds = |count: u64| format!("{} rounds{}", grouped(count), beside(scenario, count));
    let length = length.map_or("for ever".into(), |length| format!("for {}", rounds(length)));
    let every = every.map(|every| format!(", every {}", rounds(every))).unwrap_or_default();
    format!("{who} {what} from round {}{} {length}{every}", grouped(at.0), beside(scenario, at.0))
}
