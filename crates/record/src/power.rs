//! Each station's mean current, what it went on, and how long a battery lasts.

use std::fmt;

use channel_engine::{Airtime, FaultKind, Frames, Impairments, Metrics, TIME_SOURCE};
use channel_model::{Fraction, Name, Round};
use channel_scenario::Scenario;
use serde::Serialize;

use crate::words::{YEAR_DAYS, lifetime, rounded};

/// What the radios drew.
#[derive(Clone, Debug, Serialize)]
pub struct Power {
    /// By station.
    pub per_station: Vec<Consumption>,
    /// The battery that is empty first, or the lowest of several. None if all are on the mains.
    pub worst: Option<WorstBattery>,
}

/// What one station drew. Each current is a mean over the run before its drain, and the last four add up to the first.
#[derive(Clone, Copy, Debug, Serialize)]
#[allow(missing_docs)]
pub struct Consumption {
    pub current_ua: f64,
    /// None on the mains, or with no current at all.
    pub lifetime_days: Option<f64>,
    pub asleep_ua: f64,
    pub idle_ua: f64,
    pub receive_ua: f64,
    /// With the keep-alives.
    pub transmit_ua: f64,
}

/// The station with a battery that drew most.
#[derive(Clone, Copy, Debug, Serialize)]
#[allow(missing_docs)]
pub struct WorstBattery {
    pub station: Name,
    #[serde(flatten)]
    pub draw: Consumption,
}

impl Power {
    /// Of `metrics` that cover the rounds from `start` on, if there were any and the scenario has a
    /// radio.
    pub fn of(scenario: &Scenario, metrics: &Metrics, start: Round) -> Option<Power> {
        let radio = scenario.channel.radio.as_ref()?;
        let end = scenario.traffic_end().min(Round(metrics.rounds_completed));
        let rounds = end - start;
        let seconds = scenario.seconds(rounds as f64).filter(|seconds| *seconds > 0.0)?;
        let has_battery = |name: &Name| !radio.mains.contains(name);
        let capacity_uah = 1000.0 * radio.battery_mah.to_f64();
        let leak_ua =
            capacity_uah * radio.self_discharge.map_or(0.0, Fraction::to_f64) / (24.0 * YEAR_DAYS);
        let draw = |name: Name| {
            let airtime = metrics.airtime.get(name.index())?;
            let Airtime { transmit, transmit_ack, receive, receive_ack, draining, .. } = *airtime;
            let current = |frames: Frames, each: Fraction, byte: Fraction| {
                let count = frames.count as f64;
                let bytes = frames.bytes as f64 + count * radio.header_bytes as f64;
                (count * each.to_f64() + bytes * byte.to_f64()) / seconds
            };
            let on = metrics.energy.per_station[name.index()] - draining;
            let idle = on - transmit.count - transmit_ack.count - receive.count - receive_ack.count;
            let asleep_ua = radio.asleep_ua.to_f64() * (1.0 - on as f64 / rounds as f64);
            let idle_ua = idle as f64 * radio.idle_uc.to_f64() / seconds;
            let receive_ua = current(receive, radio.receive_uc, radio.receive_byte_uc)
                + current(receive_ack, radio.receive_ack_uc, radio.receive_ack_byte_uc);
            let mut transmit_ua = current(transmit, radio.transmit_uc, radio.transmit_byte_uc)
                + current(transmit_ack, radio.transmit_ack_uc, radio.transmit_ack_byte_uc);
            if let Some(every) =
                radio.sync_every.filter(|_| has_battery(&name) && name != TIME_SOURCE)
            {
                let frames = Frames { count: keep_alives(airtime, every, [start, end]), bytes: 0 };
                transmit_ua += current(frames, radio.transmit_ack_uc, radio.transmit_ack_byte_uc)
                    / uplink_success(&scenario.channel.impairments, name, end);
            }
            let current_ua = asleep_ua + idle_ua + receive_ua + transmit_ua;
            let lifetime_days = (has_battery(&name) && current_ua + leak_ua > 0.0)
                .then(|| capacity_uah / (current_ua + leak_ua) / 24.0);
            Some(Consumption {
                current_ua,
                lifetime_days,
                asleep_ua,
                idle_ua,
                receive_ua,
                transmit_ua,
            })
        };
        let per_station = Name::all(scenario.stations).map(draw).collect::<Option<Vec<_>>>()?;
        let batteries = Name::all(scenario.stations).filter(has_battery);
        let worst = batteries
            .map(|station| WorstBattery { station, draw: per_station[station.index()] })
            .rev()
            .max_by(|one, other| one.draw.current_ua.total_cmp(&other.draw.current_ua));
        Some(Power { per_station, worst })
    }
}

/// How often a station went `every` rounds without being in sync, from `start` to `end`.
fn keep_alives(airtime: &Airtime, every: u64, [start, end]: [Round; 2]) -> u64 {
    let [first, last] = airtime.synced.unwrap_or([start; 2]);
    (first - start) / every + airtime.keep_alives + (end - last) / every
}

/// The mean chance, in the rounds before `end`, that the time source hears a frame of `sender`.
fn uplink_success(impairments: &Impairments, sender: Name, end: Round) -> f64 {
    let share = |share: Option<Fraction>| share.map_or(0.0, Fraction::to_f64);
    let mut loss = share(impairments.loss);
    for fault in &impairments.faults {
        if fault.kind == FaultKind::Loss && fault.station[0] == TIME_SOURCE && fault.affects(sender)
        {
            let in_force = fault.rounds_before(end) as f64 / end.0 as f64;
            loss += in_force * (share(fault.loss) - loss);
        }
    }
    (1.0 - loss) * (1.0 - share(impairments.jam_rate))
}

impl Consumption {
    /// How long a battery lasts at this current, in words.
    pub(crate) fn lasts(&self) -> String {
        lifetime(self.lifetime_days.unwrap_or(f64::INFINITY))
    }

    /// What the current went on, in µA.
    pub fn parts(&self) -> [(&'static str, f64); 4] {
        [
            ("asleep", self.asleep_ua),
            ("listening idly", self.idle_ua),
            ("receiving", self.receive_ua),
            ("transmitting", self.transmit_ua),
        ]
    }
}

impl fmt::Display for Consumption {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = self.parts().map(|(what, current)| format!("{} {what}", rounded(current)));
        write!(f, "{} µA ({})", rounded(self.current_ua), parts.join(", "))
    }
}

impl fmt::Display for Power {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.worst {
            Some(WorstBattery { station, draw }) => {
                let lasts = draw.lasts();
                let current = rounded(draw.current_ua);
                write!(
                    f,
                    "the worst battery is station {station}'s, at {current} µA, and lasts {lasts}"
                )
            }
            None => f.write_str("no station has a battery"),
        }
    }
}
