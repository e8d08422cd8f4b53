//! A live run's part of the settings. It is no key, as only the hub can keep time.

use channel_engine::Live;
use channel_model::Name;

use crate::value::Setting;
use crate::{Key, Role, Scenario, ScenarioError, Settings};

/// Their addresses are 10.77.0.1 to 10.77.0.254.
const MAX_STATIONS: u64 = 254;

impl Settings {
    /// Makes the run live. Its rounds take 1 ms, unless they have another length.
    pub fn go_live(&mut self) {
        self.is_live = true;
        if !self.has(Key::RoundTime) {
            self.set(Key::RoundTime, "1ms");
        }
    }

    /// How a run of `n` stations is live, if it is. A pattern comes with a rate, so it shapes too.
    pub(crate) fn live(&self, n: u64) -> Result<Option<Live>, ScenarioError> {
        if !self.is_live {
            return Ok(None);
        }
        if n > MAX_STATIONS {
            let problem =
                format!("a live run has at most {MAX_STATIONS} stations, as each gets an address");
            return Err(self.error(Key::Stations, problem));
        }
        let is_shaped = [Key::Rate, Key::Burst, Key::Pattern].into_iter().any(|key| self.has(key));
        Ok(Some(if is_shaped { Live::Shaped } else { Live::Measured }))
    }

    /// Refuses traffic that cannot run beside a live run's.
    pub(crate) fn check_background(&self) -> Result<(), ScenarioError> {
        let chosen = [Key::Replay, Key::AdversaryCommand, Key::AdversaryName];
        match chosen.into_iter().find(|&key| self.is_live && self.has(key)) {
            Some(key) => Err(self.error(key, "only a pattern or flows can run beside --live")),
            None => Ok(()),
        }
    }

    /// The settings, but for the file, that replay the first `rounds` of the live run `ran`.
    pub fn replaying(&self, ran: &Scenario, rounds: u64) -> Settings {
        let mut settings = self.used_by(ran);
        settings.is_live = false;
        settings.unset(|key| key.role() != Role::Run);
        settings.set(Key::Algorithm, &ran.algorithm).set(Key::Stations, ran.stations);
        settings.set(Key::Rounds, rounds).set(Key::Rate, ran.load.rate);
        // Otherwise the replay measures it again.
        if ran.channel.live == Some(Live::Shaped) {
            settings.set(Key::Burst, ran.load.burst);
        }
        settings
    }
}

/// The stations among `n` that the `text` of `--flag` lists, such as `0,5-7`.
pub fn station_list(flag: &str, text: &str, n: u64) -> Result<Vec<Name>, ScenarioError> {
    Setting::flag(flag, text.into()).station_list(n)
}
