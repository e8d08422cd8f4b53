//! From the keys of `[radio]` to the figures that a station's charge is worked out with.

use channel_engine::Hardware;
use channel_model::{Fraction, Name};

use crate::flows::Frame;
use crate::keys::RadioValues;
use crate::value::{Setting, normalise};
use crate::{Key, ScenarioError, Settings};

/// The name of a radio whose figures are all the user's.
pub const OWN_PROFILE: &str = "own";

/// Published figures for a round of 10 ms. docs/charge.md has their sources.
struct Profile {
    name: &'static str,
    asleep_ua: u64,
    /// In nC, as are the others.
    idle: u64,
    /// For a frame and for each of its bytes: transmitting, with an acknowledgement, receiving, and
    /// with an acknowledgement.
    frames: [[u64; 2]; 4],
}

const PROFILES: [Profile; 2] = [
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

impl Setting {
    /// The place of a profile among the published ones.
    pub(crate) fn profile(&self) -> Result<usize, ScenarioError> {
        self.choice("radio profile", 0..PROFILES.len(), |place| PROFILES[place].name)
    }

    /// A charge, a current or a capacity.
    pub(crate) fn figure(&self) -> Result<Fraction, ScenarioError> {
        let figure = self.fraction().ok().filter(|it| *it <= 1_000_000_000.into());
        figure.ok_or_else(|| self.error("this must be a number from 0 to 10^9, without its unit"))
    }

    /// Some of `n` stations, in order: `none`, or stations and ranges between commas.
    pub(crate) fn station_list(&self, n: u64) -> Result<Vec<Name>, ScenarioError> {
        let mut is_listed = vec![false; n as usize];
        for text in self.text.split(',').filter(|text| normalise(text) != "none") {
            let range = self.part(text.into(), self.place.clone()).stations(n)?;
            is_listed[*range.start() as usize..=*range.end() as usize].fill(true);
        }
        Ok(Name::all(n).filter(|name| is_listed[name.index()]).collect())
    }
}

impl Settings {
    /// The run's radio, if any key of `[radio]` is set.
    pub(crate) fn hardware(&self, frame: Frame) -> Result<Option<Hardware>, ScenarioError> {
        let Some(first) = self.keys.range(Key::Profile..=Key::ReceiveAckByteUc).next() else {
            return Ok(None);
        };
        let given = RadioValues::read(&self.keys)?;
        let profile = given.profile.map(|place| &PROFILES[place]);
        let micro = |nano: u64| Fraction::new(nano, 1000u16);
        let (idle, frames) = match (profile, given.idle_uc, given.transmit_uc, given.receive_uc) {
            (Some(profile), ..) => (micro(profile.idle), profile.frames.map(|it| it.map(micro))),
            (None, Some(idle), Some(transmit), Some(receive)) => {
                let [transmit, receive] =
                    [(transmit, given.transmit_byte_uc), (receive, given.receive_byte_uc)]
                        .map(|(frame, byte)| [frame, byte.unwrap_or(0.into())]);
                (idle, [transmit, transmit, receive, receive])
            }
            _ => {
                return Err(first.1.error(
                    "this needs a radio; set a profile, such as --radio cc2650, or your own idle_uc, \
                     transmit_uc and receive_uc",
                ));
            }
        };
        if frame.round_time.is_none() {
            return Err(first.1.error(
                "a current needs the length of a round; set one, such as --round-time 10ms",
            ));
        }
        if given.battery_mah == Some(0.into()) {
            return Err(self.error(Key::BatteryMah, "a battery holds more than 0 mAh"));
        }
        let mains = self.get(Key::Mains).map(|it| it.station_list(frame.stations)).transpose()?;
        let [transmit, transmit_ack, receive, receive_ack] = frames;
        Ok(Some(Hardware {
            profile: profile.map_or(OWN_PROFILE, |it| it.name).into(),
            battery_mah: given.battery_mah.unwrap_or(2200.into()),
            mains: mains.unwrap_or(vec![Name(0)]),
            header_bytes: given.header_bytes.unwrap_or(23),
            asleep_ua: given.asleep_ua.unwrap_or(profile.map_or(0, |it| it.asleep_ua).into()),
            idle_uc: given.idle_uc.unwrap_or(idle),
            transmit_uc: given.transmit_uc.unwrap_or(transmit[0]),
            transmit_byte_uc: given.transmit_byte_uc.unwrap_or(transmit[1]),
            transmit_ack_uc: given.transmit_ack_uc.unwrap_or(transmit_ack[0]),
            transmit_ack_byte_uc: given.transmit_ack_byte_uc.unwrap_or(transmit_ack[1]),
            receive_uc: given.receive_uc.unwrap_or(receive[0]),
            receive_byte_uc: given.receive_byte_uc.unwrap_or(receive[1]),
            receive_ack_uc: given.receive_ack_uc.unwrap_or(receive_ack[0]),
            receive_ack_byte_uc: given.receive_ack_byte_uc.unwrap_or(receive_ack[1]),
        }))
    }
}
