//! What can be done with [`Settings`] as a whole. `keys!` declares the struct.

use std::fmt::Display;
use std::path::Path;
use std::time::Duration;

use channel_model::Fraction;
use channel_replay::ReplayFile;

use crate::file::Target;
use crate::radio::PROFILE_ROUND;
use crate::text::Text;
use crate::{Key, Registry, ScenarioError, Settings};

/// Empty settings that can name only what is built in.
impl Default for Settings {
    fn default() -> Settings {
        Settings::new(&Registry::default())
    }
}

impl Settings {
    /// Sets a key or a parameter to what `text` says.
    pub(crate) fn read_target(
        &mut self,
        target: &Target,
        text: &Text,
    ) -> Result<(), ScenarioError> {
        match target {
            Target::Key(key) => self.read(*key, text)?,
            Target::Parameter(name) => _ = self.parameters.insert(name.clone(), text.clone()),
        }
        Ok(())
    }

    /// Whether `key` is set.
    pub fn has(&self, key: Key) -> bool {
        self.text(key).is_some()
    }

    /// The keys that are set, each with its text.
    pub(crate) fn texts(&self) -> impl Iterator<Item = (Key, &Text)> {
        Key::ALL.iter().filter_map(|&key| Some((key, self.text(key)?)))
    }

    /// Leaves the keys that `which` picks to their defaults.
    pub fn unset(&mut self, which: impl Fn(Key) -> bool) -> &mut Settings {
        for &key in Key::ALL.iter().filter(|key| which(**key)) {
            self.clear(key);
        }
        self
    }

    /// Sets one of the algorithm's parameters, as `--parameter` would.
    pub fn set_parameter(&mut self, name: &str, value: Fraction) {
        self.parameters.insert(name.into(), Text::parameter(name, value.to_string()));
    }

    /// Whether the parameter `name` is set.
    pub fn has_parameter(&self, name: &str) -> bool {
        self.parameters.contains_key(name)
    }

    /// Keeps the parameters that `which` picks, by their names and by whether a flag set them.
    pub fn keep_parameters(&mut self, which: impl Fn(&str, bool) -> bool) {
        self.parameters.retain(|name, text| which(name, !text.is_from_file()));
    }

    /// Fails if a parameter is set that `is_known` does not know.
    pub fn expect_parameters(&self, is_known: impl Fn(&str) -> bool) -> Result<(), ScenarioError> {
        match self.parameters.iter().find(|(name, _)| !is_known(name)) {
            Some((_, text)) => Err(text.error("none of the algorithms has this parameter")),
            None => Ok(()),
        }
    }

    /// `round_time`, or else the length of a round that the radio's profile is for.
    pub(crate) fn round_length(&self) -> Option<Duration> {
        self.round_time().or(self.profile().map(|_| PROFILE_ROUND))
    }

    /// The length of a round in seconds, as far as the keys tell it.
    pub fn round_seconds(&self) -> Option<Fraction> {
        self.round_length().map(|time| Fraction::new(time.as_nanos(), 1_000_000_000u64))
    }

    /// An error about `key`, which names the place where it is set, if it is.
    pub fn error(&self, key: Key, problem: impl Display) -> ScenarioError {
        self.text(key).map_or_else(|| ScenarioError::new(&problem), |text| text.error(&problem))
    }

    /// Whether `text` is from the file, and a flag has replaced the `key` that it goes with.
    pub(crate) fn is_overridden(&self, text: &Text, key: Key) -> bool {
        text.is_from_file() && self.text(key).is_some_and(|other| !other.is_from_file())
    }

    /// The flags that set all this, and need no file.
    pub fn flags(&self) -> Vec<String> {
        let keys = self.texts().flat_map(|(key, text)| match (key, self.replay()) {
            (Key::Replay, Some(ReplayFile { path, .. })) => {
                // So that the path is taken neither for a flag nor for the user's home.
                let is_odd = path.to_string_lossy().starts_with(['-', '~']);
                flag(&key.flag(), Path::new(if is_odd { "." } else { "" }).join(path).display())
            }
            _ if key.about().value.is_empty() => vec![format!("--{}={}", key.flag(), text.text)],
            _ if key.repeats() => {
                text.entries().flat_map(|entry| flag(&key.flag(), &entry.text)).collect()
            }
            _ => flag(&key.flag(), &text.text),
        });
        let parameters = self.parameters.iter().map(|(name, text)| format!("{name}={}", text.text));
        keys.chain(parameters.flat_map(|parameter| flag("parameter", parameter))).collect()
    }
}

/// The words that give the flag `name` this value, even one that begins with a dash.
pub fn flag(name: &str, value: impl Display) -> Vec<String> {
    match value.to_string() {
        value if value.starts_with('-') => vec![format!("--{name}={value}")],
        value => vec![format!("--{name}"), value],
    }
}
