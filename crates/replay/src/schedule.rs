//! A file's packets in their rounds: the scale of time, the traffic's ρ and β, and its injection.

use std::io;
use std::sync::Arc;

use channel_engine::{BurstMeter, FailureKind, Injection, Injector, Problem, TrafficSource};
use channel_model::{Fraction, Load, MAX_ROUNDS, Name, Round};

use crate::ReplayOptions;
use crate::error::FileError;
use crate::frame::SECOND;
use crate::log::Log;
use crate::spool::Entry;
use crate::survey::Survey;

#[derive(Clone, Debug)]
pub(crate) struct Schedule {
    log: Arc<Log>,
    /// The station of each endpoint.
    names: Vec<Option<Name>>,
    stations: u64,
    /// From `origin` on, `rounds` rounds pass in every `ticks` of the file's clock.
    origin: i128,
    rounds: u64,
    ticks: u128,
}

#[derive(Clone, Copy)]
struct Packet {
    entry: Entry,
    round: Round,
    injection: Injection,
}

impl Schedule {
    /// `survey` is of the packets between the endpoints that have `names`.
    pub(crate) fn new(
        log: Arc<Log>,
        names: Vec<Option<Name>>,
        stations: u64,
        survey: &Survey,
        options: &ReplayOptions,
    ) -> Result<Schedule, FileError> {
        let Survey { packets, earliest, latest, .. } = *survey;
        let Some(load) = options.load else {
            let origin = if log.has_times { earliest } else { 0 };
            let ticks = if log.has_times { options.round_nanoseconds.into() } else { 1 };
            return Ok(Schedule { log, names, stations, origin, rounds: 1, ticks });
        };
        let limit = options.round_limit;
        let rounds = (u128::from(packets) * load.denominator()).div_ceil(load.numerator());
        if rounds > limit.0.into() {
            return Err(FileError::new(format!(
                "at load {load} its {packets} packets take {rounds} rounds, past the limit of \
                 {limit} rounds; give a higher --load{}",
                more_rounds(rounds - 1, limit)
            )));
        } else if earliest == latest {
            let why = "all its packets have the same time, so --load has nothing to stretch";
            return Err(FileError::new(why));
        }
        let ticks = latest.abs_diff(earliest);
        Ok(Schedule { log, names, stations, origin: earliest, rounds: rounds as u64 - 1, ticks })
    }

    pub(crate) fn round(&self, time: i128) -> Round {
        let round = time.abs_diff(self.origin).saturating_mul(self.rounds.into()) / self.ticks;
        Round(round.try_into().unwrap_or(u64::MAX))
    }

    /// The length of a round, if the file has times.
    pub(crate) fn round_seconds(&self) -> Option<Fraction> {
        let ticks_a_second = u128::from(self.rounds) * SECOND.unsigned_abs();
        self.log.has_times.then(|| Fraction::new(self.ticks, ticks_a_second))
    }

    fn packets(&self) -> impl Iterator<Item = io::Result<Packet>> {
        let packet = |entry: Entry| {
            let [source, destination] = entry.ends.map(|index| self.names[index as usize]);
            let source = source?;
            let destination = match destination.filter(|&destination| destination != source) {
                Some(destination) => destination,
                None if self.log.delivery.is_routing() => return None,
                // A broadcast's destination plays no part, but every packet has one.
                None => Name::new((source.number() + 1) % self.stations),
            };
            let injection = Injection { source, destination };
            Some(Packet { entry, round: self.round(entry.time), injection })
        };
        self.log.packets.sorted().filter_map(move |entry| entry.map(packet).transpose())
    }

    /// The rate and burst that `options` give if the traffic fits them, or else its own; and any warning.
    pub(crate) fn measure(
        &self,
        survey: &Survey,
        options: &ReplayOptions,
    ) -> Result<(Load, Option<String>), FileError> {
        let place = |packet: Packet| self.log.place(packet.entry.place);
        let last_round = self.round(survey.latest).min(options.round_limit);
        let mean = Fraction::new(survey.packets, last_round.0 + 1).min(Fraction::ONE);
        let rate = options.rate.or(options.load).unwrap_or(mean);
        let mut meter = BurstMeter::new(rate);
        let mut previous = None::<Packet>;
        let mut first_excess = None;
        let mut warning = None;
        for packet in self.packets() {
            let packet = packet?;
            if packet.round >= options.round_limit {
                let why = self.past_the_limit(packet, previous, options.round_limit);
                return Err(FileError::at(place(packet), why));
            }
            meter.add(packet.round);
            if first_excess.is_none() && options.burst.is_some_and(|given| meter.burst() > given) {
                first_excess = Some(packet);
            }
            // Stretching hides a jump of the clock from the round limit.
            if let Some(previous) = previous.replace(packet)
                && options.load.is_some()
                && survey.packets > 2
                && packet.entry.time.abs_diff(previous.entry.time) * 100 > self.ticks * 99
            {
                warning = Some(format!(
                    "over 99% of the replay's time passes between {} and {}, so --load packs the \
                     rest into bursts; if the clock jumped there, cut the file",
                    place(previous),
                    place(packet)
                ));
            }
        }
        if let Some((packet, given)) = first_excess.zip(options.burst) {
            let why = format!(
                "in round {} the traffic exceeds rate {rate} and burst {given}, and a replay is \
                 never altered to fit; at this rate it needs burst {}, or leave both out to have \
                 them measured",
                packet.round,
                meter.burst()
            );
            return Err(FileError::at(place(packet), why));
        }
        Ok((Load { rate, burst: options.burst.unwrap_or(meter.burst()) }, warning))
    }

    /// Why `packet`, which follows `previous`, cannot run.
    fn past_the_limit(&self, packet: Packet, previous: Option<Packet>, limit: Round) -> String {
        let log = &self.log;
        let previous = previous.filter(|_| log.has_times).map(|previous| previous.entry);
        let gap = previous.map_or(String::new(), |Entry { time, place, .. }| {
            format!(", and comes {} after {}", span(packet.entry.time - time), log.place(place))
        });
        let longer = if previous.is_some() { ", or a longer --round-time" } else { "" };
        format!(
            "it falls in round {}, past the limit of {limit} rounds{gap}; correct the file, or give \
             --load RATE to fit it to a mean rate{longer}{}",
            packet.round,
            more_rounds(packet.round.0.into(), limit)
        )
    }

    pub(crate) fn traffic_source(&self) -> Result<impl TrafficSource, Problem> {
        let mut packets = self.packets();
        Ok(Upcoming { next: packets.next().transpose().map_err(unreadable)?, packets })
    }
}

/// The advice to give `--rounds`, if that would make room for `round`.
fn more_rounds(round: u128, limit: Round) -> &'static str {
    let helps = limit.0 < MAX_ROUNDS && round < MAX_ROUNDS.into();
    if helps { ", or --rounds to lift the limit" } else { "" }
}

fn span(nanoseconds: i128) -> String {
    let seconds = nanoseconds as f64 / SECOND as f64;
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0)];
    match units.into_iter().find(|(_, length)| seconds >= *length) {
        Some((unit, length)) => format!("{:.1} {unit}", seconds / length),
        None => format!("{seconds} seconds"),
    }
}

/// The packets that are yet to be injected.
struct Upcoming<Packets> {
    next: Option<Packet>,
    packets: Packets,
}

impl<Packets: Iterator<Item = io::Result<Packet>>> TrafficSource for Upcoming<Packets> {
    fn next_round(&self) -> Option<Round> {
        self.next.map(|packet| packet.round)
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        let round = injector.record().round;
        while let Some(packet) = self.next.filter(|packet| packet.round == round) {
            injector.inject(packet.injection)?;
            self.next = self.packets.next().transpose().map_err(unreadable)?;
        }
        Ok(())
    }
}

fn unreadable(error: io::Error) -> Problem {
    FailureKind::Input.problem([], format!("cannot read the replay's sorted packets: {error}"))
}
