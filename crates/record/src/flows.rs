//! What became of each flow's packets.
//!
//! A round's record does not say which flow a packet is of. So the flows are drawn once more from the
//! seed, in step with the records, and an audit can do the same.

use std::collections::BTreeMap;

use channel_engine::RoundRecord;
use channel_model::Name;
use channel_scenario::Scenario;
use channel_traffic::{Destination, Flow, Need};
use serde::Serialize;

/// One flow's figures. A packet that was dropped or still waits is later than all others.
#[derive(Clone, Debug, Serialize)]
pub struct FlowResult {
    /// The flow's name.
    pub name: String,
    /// How many packets the flow brought.
    pub injected: u64,
    /// How many of the injected packets were delivered.
    pub delivered: u64,
    /// The delay within which 99% of the injected packets arrived, if so many did.
    pub p99_of_injected_seconds: Option<f64>,
    /// The share of the injected packets that were in time, if the flow has a need.
    pub within_share: Option<f64>,
    /// The station with the least share in time, or the lowest of several.
    pub worst_station: Option<Name>,
    /// The share in time at the worst station.
    pub worst_station_share: Option<f64>,
    /// The need that the shares are of.
    #[serde(skip)]
    pub need: Option<Need>,
}

/// The packets of one flow, or all packets of traffic that has no flows.
#[derive(Clone, Debug)]
pub struct Tally {
    /// The flow's name.
    pub name: String,
    /// How many packets the flow has brought.
    pub injected: u64,
    /// How many of the delivered packets had each delay.
    delays: BTreeMap<u64, u64>,
    need: Option<Need>,
    /// Whether a packet counts for its destination, and not for its source.
    by_destination: bool,
    /// With a need: each station's packets, and those of them that were in time.
    stations: BTreeMap<Name, [u64; 2]>,
}

impl Tally {
    fn new(name: String, need: Option<Need>, by_destination: bool) -> Tally {
        let (delays, stations) = Default::default();
        Tally { name, injected: 0, delays, need, by_destination, stations }
    }

    fn station(&mut self, source: Name, destination: Name) -> Option<&mut [u64; 2]> {
        let station = if self.by_destination { destination } else { source };
        self.need.map(|_| self.stations.entry(station).or_default())
    }

    /// Adds the packets of the same flow in another run.
    pub fn merge(&mut self, other: &Tally) {
        self.injected += other.injected;
        for (delay, count) in &other.delays {
            *self.delays.entry(*delay).or_default() += count;
        }
        for (station, [injected, in_time]) in &other.stations {
            let counts = self.stations.entry(*station).or_default();
            *counts = [counts[0] + injected, counts[1] + in_time];
        }
    }

    /// How many packets were delivered `within` this many rounds, or at all.
    pub fn in_time(&self, within: Option<u64>) -> u64 {
        self.delays.range(..=within.unwrap_or(u64::MAX)).map(|(_, count)| count).sum()
    }

    /// The least delay that `count` of the delivered packets do not exceed.
    pub fn delay_of_rank(&self, count: u64) -> Option<u64> {
        let mut seen = 0;
        self.delays.iter().find_map(|(delay, packets)| {
            seen += packets;
            (seen >= count).then_some(*delay)
        })
    }

    /// The flow's figures in runs of `scenario`.
    pub fn result(&self, scenario: &Scenario) -> FlowResult {
        let share = |[injected, in_time]: [u64; 2]| in_time as f64 / injected as f64;
        let shares = self.stations.iter().map(|(station, counts)| (*station, share(*counts)));
        let worst = shares.min_by(|(_, one), (_, other)| one.total_cmp(other));
        let p99 = self.delay_of_rank((self.injected * 99).div_ceil(100));
        let judged = self.need.filter(|_| self.injected > 0);
        FlowResult {
            name: self.name.clone(),
            injected: self.injected,
            delivered: self.in_time(None),
            p99_of_injected_seconds: p99.and_then(|delay| scenario.seconds(delay as f64)),
            within_share: judged.map(|need| share([self.injected, self.in_time(need.within)])),
            worst_station: worst.map(|(station, _)| station),
            worst_station_share: worst.map(|(_, share)| share),
            need: self.need,
        }
    }
}

/// Whether a flow's stations are told apart by where its packets go: it has one source, and that
/// sends to a range or is the gateway.
fn fans_out(flow: &Flow) -> bool {
    let [first, last] = flow.source;
    match flow.destination {
        Destination::Each(_) => first == last,
        Destination::One(_) => last == Name(0),
        Destination::Random => false,
    }
}

/// Sorts a run's packets into their flows, round by round.
pub struct FlowMeter {
    /// A tally for each flow.
    pub tallies: Vec<Tally>,
    /// The flow of each packet that is yet to be injected.
    upcoming: Box<dyn Iterator<Item = usize> + Send>,
    /// By id, the flow of each packet that waited in the last round, unless that is the first flow.
    waiting: BTreeMap<u64, usize>,
    /// The packets that left in the last round.
    left: Vec<u64>,
}

impl FlowMeter {
    /// The meter of a summary, if the run's packets are those of its flows and no others.
    pub fn of_flows(scenario: &Scenario) -> Option<FlowMeter> {
        let has_only_flows = scenario.flows().is_some() && scenario.channel.live.is_none();
        has_only_flows.then(|| FlowMeter::new(scenario, None))
    }

    /// A meter in which each flow that states no need has the `usual` one.
    pub fn new(scenario: &Scenario, usual: Option<Need>) -> FlowMeter {
        let mut meter = FlowMeter {
            tallies: vec![Tally::new("all packets".into(), usual, false)],
            upcoming: Box::new(std::iter::empty()),
            waiting: BTreeMap::new(),
            left: Vec::new(),
        };
        if let Some(flows) = scenario.flows().filter(|flows| !flows.each.is_empty()) {
            let tally = |(index, flow): (usize, &Flow)| {
                Tally::new(flows.name(index), flow.need.or(usual), fans_out(flow))
            };
            meter.tallies = flows.each.iter().enumerate().map(tally).collect();
            meter.upcoming = Box::new(flows.packet_flows(scenario.seed));
        }
        meter
    }

    fn index_of(&self, id: u64) -> usize {
        self.waiting.get(&id).copied().unwrap_or(0)
    }

    /// The name of the flow of a packet that still waits, or that left in the last round.
    pub fn name_of(&self, id: u64) -> &str {
        &self.tallies[self.index_of(id)].name
    }

    /// Counts a round.
    pub fn add(&mut self, record: &RoundRecord) {
        while let Some(id) = self.left.pop() {
            self.waiting.remove(&id);
        }
        for &(id, source, destination) in &record.inject {
            let index = self.upcoming.next().unwrap_or(0);
            if index > 0 {
                self.waiting.insert(id, index);
            }
            let tally = &mut self.tallies[index];
            tally.injected += 1;
            if let Some([injected, _]) = tally.station(source, destination) {
                *injected += 1;
            }
        }
        for packet in &record.dropped {
            self.left.push(packet.id);
        }
        if let Some(packet) = record.delivered {
            self.left.push(packet.id);
            let index = self.index_of(packet.id);
            let tally = &mut self.tallies[index];
            let delay = record.round - packet.injected;
            *tally.delays.entry(delay).or_default() += 1;
            let is_in_time =
                tally.need.and_then(|need| need.within).is_none_or(|most| delay <= most);
            if let Some([_, in_time]) = tally.station(packet.source, packet.destination) {
                *in_time += u64::from(is_in_time);
            }
        }
    }

    /// Each flow's figures.
    pub fn results(&self, scenario: &Scenario) -> Vec<FlowResult> {
        self.tallies.iter().map(|tally| tally.result(scenario)).collect()
    }
}
