//! What a user has set: text for each key, with the place where it was set.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use crate::keys::Values;
use crate::value::Setting;
use crate::{Key, ScenarioError};

/// What a user has set.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(crate) keys: BTreeMap<Key, Setting>,
    pub(crate) parameters: BTreeMap<String, Setting>,
    pub(crate) is_live: bool,
}

impl Settings {
    /// Sets `key` as its flag would.
    pub fn set(&mut self, key: Key, value: impl Display) -> &mut Settings {
        self.keys.remove(&key);
        self.add(key, value)
    }

    /// As one more flag would: it is added to the others if `key` repeats, and else replaces them.
    pub fn add(&mut self, key: Key, value: impl Display) -> &mut Settings {
        let mut setting = Setting::flag(&key.flag(), value.to_string());
        if key.repeats() {
            setting.place = format!("--{} {:?}", key.flag(), setting.text);
            setting = Setting::repeated(vec![setting]).expect("there is an entry");
            if let Some(earlier) = self.keys.get_mut(&key).filter(|it| it.is_flag()) {
                earlier.parts.append(&mut setting.parts);
                return self;
            }
        }
        self.keys.insert(key, setting);
        self
    }

    /// Sets one of the algorithm's parameters, as `--parameter` would.
    pub fn set_parameter(&mut self, name: &str, value: impl Display) -> &mut Settings {
        let whole = Setting::flag("parameter", format!("{name}={value}"));
        self.parameters.insert(name.into(), Setting { text: value.to_string(), ..whole });
        self
    }

    /// Leaves the keys that `which` picks to their defaults.
    pub fn unset(&mut self, which: impl Fn(Key) -> bool) -> &mut Settings {
        self.keys.retain(|key, _| !which(*key));
        self
    }

    /// Keeps the parameters that `which` picks, by their names and by whether a flag set them.
    pub fn keep_parameters(&mut self, which: impl Fn(&str, bool) -> bool) {
        self.parameters.retain(|name, setting| which(name, setting.is_flag()));
    }

    /// Fails if a parameter is set that `is_known` does not know.
    pub fn expect_parameters(&self, is_known: impl Fn(&str) -> bool) -> Result<(), ScenarioError> {
        let unknown = self.parameters.iter().find(|(name, _)| !is_known(name));
        unknown.map_or(Ok(()), |(_, it)| Err(it.error("none of the algorithms has this parameter")))
    }

    /// Whether `key` is set.
    pub fn has(&self, key: Key) -> bool {
        self.keys.contains_key(&key)
    }

    /// The values that are set, each in its key's type.
    pub fn values(&self) -> Result<Values, ScenarioError> {
        Values::read(&self.keys)
    }

    /// An error about `key`, which names the place where it is set, if it is.
    pub fn error(&self, key: Key, problem: impl Display) -> ScenarioError {
        self.get(key).map_or_else(|| ScenarioError::new(&problem), |it| it.error(&problem))
    }

    pub(crate) fn get(&self, key: Key) -> Option<&Setting> {
        self.keys.get(&key)
    }

    /// Whether `setting` is from the file, and a flag has replaced the `key` that it goes with.
    pub(crate) fn is_overridden(&self, setting: &Setting, key: Key) -> bool {
        !setting.is_flag() && self.get(key).is_some_and(Setting::is_flag)
    }

    /// The flags that set all this, and need no file.
    pub fn flags(&self) -> Vec<String> {
        let keys = self.keys.iter().flat_map(|(key, setting)| match key.about().value {
            "" => vec![format!("--{}={}", key.flag(), setting.text)],
            _ if key.repeats() => {
                setting.entries().flat_map(|entry| flag(&key.flag(), &entry.text)).collect()
            }
            "FILE" => {
                // So that it is taken neither for a flag nor for the user's home.
                let path = setting.path();
                let is_odd = path.to_string_lossy().starts_with(['-', '~']);
                flag(&key.flag(), Path::new(if is_odd { "." } else { "" }).join(path).display())
            }
            _ => flag(&key.flag(), &setting.text),
        });
        let parameters = self.parameters.iter();
        keys.chain(
            parameters.flat_map(|(name, it)| flag("parameter", format!("{name}={}", it.text))),
        )
        .collect()
    }
}

/// The words that give the flag `name` this value, even one that begins with a dash.
pub fn flag(name: &str, value: impl Display) -> Vec<String> {
    match value.to_string() {
        value if value.starts_with('-') => vec![format!("--{name}={value}")],
        value => vec![format!("--{name}"), value],
    }
}
