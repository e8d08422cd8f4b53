//! From the keys of `[radio]` to the figures that a station's charge is worked out with.

use std::fmt;
use std::time::Duration;

use channel_engine::EnergyModel;
use channel_model::{Fraction, Name};

use crate::length::{Dimensions, Length};
use crate::stations::listed;
use crate::text::Text;
use crate::{Key, ScenarioError, Settings};

/// The name of a radio whose figures are all the user's.
pub const OWN_PROFILE: &str = "own";
/// The length of a round that every profile is for.
pub(crate) const PROFILE_ROUND: Duration = Duration::from_millis(10);
/// The most bytes that IEEE 802.15.4 allows in a frame.
const LONGEST_FRAME: u64 = 127;
/// The sleep current of `cc2650`, which every other radio gets too unless it is given its own.
const ASLEEP_UA: u64 = 16;
/// The keep-alive period of Contiki-NG and TSCH-Sim.
const SYNC_SECONDS: f64 = 60.0;

/// What a reader must know of the radio that was asked for.
#[derive(Clone, Debug)]
pub enum RadioCaveat {
    /// The profile's charges are not for such short rounds, so the run has no radio.
    ShortRound,
    /// The profile's charges are not for frames of this many bytes, so the run has no radio.
    LongFrame(u64),
    /// Neither the profile nor the user gives a sleep current.
    AssumedSleep,
}

impl fmt::Display for RadioCaveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let none = "so there is no current or lifetime";
        let own = "or give your own idle_uc, transmit_uc and receive_uc";
        match self {
            RadioCaveat::ShortRound => write!(
                f,
                "the profile's radio needs rounds of 10 ms or more, {none}; make them longer, {own}"
            ),
            RadioCaveat::LongFrame(bytes) => write!(
                f,
                "the profile's radio sends frames of up to {LONGEST_FRAME} bytes, and a packet with its \
                 header has {bytes}, {none}; lower content_bytes, {own}"
            ),
            RadioCaveat::AssumedSleep => write!(
                f,
                "this radio is taken to sleep at {ASLEEP_UA} µA, as cc2650 does; asleep_ua sets that"
            ),
        }
    }
}

/// Published figures for a round of 10 ms. docs/charge.md has their sources.
#[derive(Debug)]
pub struct Profile {
    name: &'static str,
    /// Whether the profile's source gives the sleep current.
    states_sleep: bool,
    /// The charge for a round of idle listening, in nC.
    idle: u64,
    /// The charge in nC for a frame, and for each of its bytes: transmitting, with an acknowledgement, receiving, and
    /// with an acknowledgement.
    frames: [[u64; 2]; 4],
}

static PROFILES: [Profile; 2] = [
    Profile {
        name: "cc2650",
        states_sleep: true,
        idle: 21_820,
        frames: [[13_670, 399], [36_550, 345], [21_820, 259], [38_340, 244]],
    },
    Profile {
        name: "6tisch",
        states_sleep: false,
        idle: 6400,
        frames: [[49_500, 0], [54_500, 0], [22_600, 0], [32_600, 0]],
    },
];

impl Text {
    pub(crate) fn profile(&self) -> Result<&'static Profile, ScenarioError> {
        self.choice("radio profile", PROFILES.iter(), |profile| profile.name)
    }

    /// A charge, a current or a capacity.
    pub(crate) fn figure(&self) -> Result<Fraction, ScenarioError> {
        let figure = self.fraction().ok().filter(|figure| *figure <= 1_000_000_000.into());
        figure.ok_or_else(|| self.error("this must be a number from 0 to 10^9, without its unit"))
    }
}

impl Settings {
    /// The run's radio, if any key of `[radio]` is set and such a radio could exist.
    pub(crate) fn radio(
        &self,
        run: Dimensions,
    ) -> Result<(Option<EnergyModel>, Option<RadioCaveat>), ScenarioError> {
        let Some((_, first)) = self.texts().find(|(key, _)| key.about().section == "radio") else {
            return Ok((None, None));
        };
        let header_bytes = self.header_bytes().unwrap_or(23);
        let frame_bytes = header_bytes + self.packet_bytes();
        let is_short = |time| time < Fraction::new(PROFILE_ROUND.as_millis(), 1000u16);
        let misfit = if run.round_time.is_some_and(is_short) {
            Some(RadioCaveat::ShortRound)
        } else {
            (frame_bytes > LONGEST_FRAME).then_some(RadioCaveat::LongFrame(frame_bytes))
        };
        // The user's charges take the place of all that a profile has, if that does not fit.
        let profile = self.profile().filter(|_| misfit.is_none());
        let micro = |nano: u64| Fraction::new(nano, 1000u16);
        let (idle, frames) = match (profile, self.idle_uc(), self.transmit_uc(), self.receive_uc())
        {
            (Some(profile), ..) => {
                (micro(profile.idle), profile.frames.map(|charges| charges.map(micro)))
            }
            (None, Some(idle), Some(transmit), Some(receive)) => {
                let [transmit, receive] =
                    [(transmit, self.transmit_byte_uc()), (receive, self.receive_byte_uc())]
                        .map(|(frame, byte)| [frame, byte.unwrap_or(0.into())]);
                (idle, [transmit, transmit, receive, receive])
            }
            _ if self.profile.is_set() => return Ok((None, misfit)),
            _ => {
                return Err(first.error(
                    "this needs a radio; set a profile, such as --radio cc2650, or your own idle_uc, \
                     transmit_uc and receive_uc",
                ));
            }
        };
        let Some(round_time) = run.round_time else {
            return Err(first.error(
                "a current needs the length of a round; set one, such as --round-time 10ms",
            ));
        };
        if self.battery_mah() == Some(0.into()) {
            return Err(self.error(Key::BatteryMah, "a battery holds more than 0 mAh"));
        }
        let mains = self.mains().map(|ranges| listed(&ranges, run.stations)).transpose();
        let mains = mains.map_err(|error| self.error(Key::Mains, error))?;
        let [transmit, transmit_ack, receive, receive_ack] = frames;
        let sync_every = match self.sync_every() {
            Some(given) => Length::rounds_of(&given, run.round_time)?,
            None => Some((SYNC_SECONDS / round_time.to_f64()).round().max(1.0) as u64),
        };
        let self_discharge = self.self_discharge().unwrap_or(Fraction::new(1u8, 100u8));
        let is_assumed =
            !self.asleep_ua.is_set() && !self.profile().is_some_and(|profile| profile.states_sleep);
        let model = EnergyModel {
            profile: profile.map_or(OWN_PROFILE, |profile| profile.name).into(),
            battery_mah: self.battery_mah().unwrap_or(2200.into()),
            mains: mains.unwrap_or(vec![Name(0)]),
            header_bytes,
            asleep_ua: self.asleep_ua().unwrap_or(ASLEEP_UA.into()),
            idle_uc: self.idle_uc().unwrap_or(idle),
            transmit_uc: self.transmit_uc().unwrap_or(transmit[0]),
            transmit_byte_uc: self.transmit_byte_uc().unwrap_or(transmit[1]),
            transmit_ack_uc: self.transmit_ack_uc().unwrap_or(transmit_ack[0]),
            transmit_ack_byte_uc: self.transmit_ack_byte_uc().unwrap_or(transmit_ack[1]),
            receive_uc: self.receive_uc().unwrap_or(receive[0]),
            receive_byte_uc: self.receive_byte_uc().unwrap_or(receive[1]),
            receive_ack_uc: self.receive_ack_uc().unwrap_or(receive_ack[0]),
            receive_ack_byte_uc: self.receive_ack_byte_uc().unwrap_or(receive_ack[1]),
            sync_every,
            self_discharge: Some(self_discharge).filter(|share| share.numerator() > 0),
        };
        Ok((Some(model), is_assumed.then_some(RadioCaveat::AssumedSleep)))
    }
}
