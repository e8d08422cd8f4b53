//! A live run's part of the settings. It is no key, as only the hub can keep time.

use std::time::Duration;

use channel_engine::Live;

use crate::text::Text;
use crate::{Key, Role, Scenario, ScenarioError, Settings};

/// The stations' addresses are 10.77.0.1 to 10.77.0.254.
const MAX_STATIONS: u64 = 254;

impl Settings {
    /// Makes the run live. A round takes 1 ms, unless it has another length.
    pub fn go_live(&mut self) {
        self.is_live = true;
        if self.round_length().is_none() {
            let text = Text::flag(&Key::RoundTime.flag(), "1ms".into());
            self.round_time.put(Duration::from_millis(1), text);
        }
    }

    /// Whether a live run's ports are held to a (ρ, β). A pattern comes with a rate, so it shapes too.
    pub(crate) fn is_shaped(&self) -> bool {
        self.rate.is_set() || self.burst.is_set() || self.pattern.is_set()
    }

    /// How a run of `n` stations is live, if it is.
    pub(crate) fn live(&self, n: u64) -> Result<Option<Live>, ScenarioError> {
        if !self.is_live {
            return Ok(None);
        }
        if n > MAX_STATIONS {
            let problem =
                format!("a live run has at most {MAX_STATIONS} stations, as each gets an address");
            return Err(self.error(Key::Stations, problem));
        }
        Ok(Some(if self.is_shaped() { Live::Shaped } else { Live::Measured }))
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
        settings.algorithm.set(&ran.algorithm);
        settings.stations.set(ran.stations);
        settings.rounds.set(rounds);
        settings.rate.set(ran.load.rate);
        // Otherwise the replay measures the burst again.
        if ran.channel.live == Some(Live::Shaped) {
            settings.burst.set(ran.load.burst);
        }
        settings
    }
}
