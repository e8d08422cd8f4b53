//! From the keys of `[radio]` to the figures that a station's charge is worked out with.

use channel_engine::EnergyModel;
use channel_model::{Fraction, Name};

use crate::length::Dimensions;
use crate::stations::listed;
use crate::text::Text;
use crate::{Key, ScenarioError, Settings};

/// The name of a radio whose figures are all the user's.
pub const OWN_PROFILE: &str = "own";

/// Published figures for a round of 10 ms. docs/charge.md has their sources.
#[derive(Debug)]
pub struct Profile {
    name: &'static str,
    asleep_ua: u64,
    /// The charge for a round of idle listening, in nC.
    idle: u64,
    /// The charge in nC for a frame, and for each of its bytes: transmitting, with an acknowledgement, receiving, and
    /// with an acknowledgement.
    frames: [[u64; 2]; 4],
}

static PROFILES: [Profile; 2] = [
    Profile {
        name: "cc2650",
        asleep_ua: 16,
        idle: 21_820,
        frames: [[13_670, 399], [36_550, 345], [21_820, 259], [38_340, 244]],
    },
    Profile {
        name: "6tisch",
        asleep_ua: 0,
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
    /// The run's radio, if any key of `[radio]` is set.
    pub(crate) fn radio(&self, run: Dimensions) -> Result<Option<EnergyModel>, ScenarioError> {
        let Some((_, first)) = self.texts().find(|(key, _)| key.about().section == "radio") else {
            return Ok(None);
        };
        let profile = self.profile();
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
            _ => {
                return Err(first.error(
                    "this needs a radio; set a profile, such as --radio cc2650, or your own idle_uc, \
                     transmit_uc and receive_uc",
                ));
            }
        };
        if run.round_time.is_none() {
            return Err(first.error(
                "a current needs the length of a round; set one, such as --round-time 10ms",
            ));
        }
        if self.battery_mah() == Some(0.into()) {
            return Err(self.error(Key::BatteryMah, "a battery holds more than 0 mAh"));
        }
        let mains = self.mains().map(|ranges| listed(&ranges, run.stations)).transpose();
        let mains = mains.map_err(|error| self.error(Key::Mains, error))?;
        let [transmit, transmit_ack, receive, receive_ack] = frames;
        Ok(Some(EnergyModel {
            profile: profile.map_or(OWN_PROFILE, |profile| profile.name).into(),
            battery_mah: self.battery_mah().unwrap_or(2200.into()),
            mains: mains.unwrap_or(vec![Name(0)]),
            header_bytes: self.header_bytes().unwrap_or(23),
            asleep_ua: self
                .asleep_ua()
                .unwrap_or(profile.map_or(0, |profile| profile.asleep_ua).into()),
            idle_uc: self.idle_uc().unwrap_or(idle),
            transmit_uc: self.transmit_uc().unwrap_or(transmit[0]),
            transmit_byte_uc: self.transmit_byte_uc().unwrap_or(transmit[1]),
            transmit_ack_uc: self.transmit_ack_uc().unwrap_or(transmit_ack[0]),
            transmit_ack_byte_uc: self.transmit_ack_byte_uc().unwrap_or(transmit_ack[1]),
            receive_uc: self.receive_uc().unwrap_or(receive[0]),
            receive_byte_uc: self.receive_byte_uc().unwrap_or(receive[1]),
            receive_ack_uc: self.receive_ack_uc().unwrap_or(receive_ack[0]),
            receive_ack_byte_uc: self.receive_ack_byte_uc().unwrap_or(receive_ack[1]),
        }))
    }
}
