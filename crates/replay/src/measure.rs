//! The reading of a file in order of time: whether it fits the round limit, and its burst.

use channel_engine::BurstMeter;
use channel_model::{Fraction, Round};

use crate::ReplayOptions;
use crate::error::FileError;
use crate::frame::SECOND;
use crate::source::Source;
use crate::stream::{Mapping, Stream, Timed};
use crate::survey::Survey;

pub(crate) struct Measure {
    pub(crate) rate: Fraction,
    pub(crate) burst: Fraction,
    pub(crate) last_round: Round,
    pub(crate) warning: Option<String>,
}

impl Measure {
    /// The rate and burst that `options` give if the traffic fits them, or else its own.
    pub(crate) fn of(
        source: &Source,
        survey: &Survey,
        mapping: &Mapping,
        options: &ReplayOptions,
    ) -> Result<Measure, FileError> {
        let last_round = mapping.timescale.round(survey.latest).min(options.round_limit);
        let mean = Fraction::new(survey.packets, last_round.0 + 1).min(Fraction::ONE);
        let rate = options.rate.or(options.load).unwrap_or(mean);
        let mut meter = BurstMeter::new(rate);
        let mut stream = Stream::new(source, mapping)?;
        let mut previous = None::<Timed>;
        let mut first_excess = None;
        let mut warning = None;
        while let Some(packet) = stream.next()? {
            if packet.round >= options.round_limit {
                let why = past_the_limit(packet, previous.filter(|_| survey.has_times()), options);
                return Err(FileError::At(packet.place, why));
            }
            meter.add(packet.round);
            if first_excess.is_none() && options.burst.is_some_and(|given| meter.burst() > given) {
                first_excess = Some(packet);
            }
            // Stretching hides a jump of the clock from the round limit.
            if let Some(previous) = previous.replace(packet)
                && options.load.is_some()
                && survey.packets > 2
                && (packet.time - previous.time) * 100 > (survey.latest - survey.earliest) * 99
            {
                warning = Some(format!(
                    "over 99% of the replay's time passes between {} and {}, so --load packs the \
                     rest into bursts; if the clock jumped there, cut the file",
                    previous.place, packet.place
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
            return Err(FileError::At(packet.place, why));
        }
        Ok(Measure { rate, burst: options.burst.unwrap_or(meter.burst()), last_round, warning })
    }
}

/// Why `packet` cannot run. `previous` is the packet before it, in a file with times.
fn past_the_limit(packet: Timed, previous: Option<Timed>, options: &ReplayOptions) -> String {
    let gap = previous.map_or(String::new(), |previous| {
        format!(", and comes {} after {}", span(packet.time - previous.time), previous.place)
    });
    let longer = if previous.is_some() { ", or a longer --round-time" } else { "" };
    format!(
        "it falls in round {}, past the limit of {} rounds{gap}; correct the file, or give --load \
         RATE to fit it to a mean rate{longer}{}",
        packet.round,
        options.round_limit,
        options.more_rounds(packet.round.0.into())
    )
}

fn span(nanoseconds: i128) -> String {
    let seconds = nanoseconds as f64 / SECOND as f64;
    let units = [("years", 31_557_600.0), ("days", 86_400.0), ("hours", 3600.0)];
    match units.into_iter().find(|(_, length)| seconds >= *length) {
        Some((unit, length)) => format!("{:.1} {unit}", seconds / length),
        None => format!("{seconds} seconds"),
    }
}
