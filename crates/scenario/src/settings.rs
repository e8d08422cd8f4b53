//! What a user has set: text for each key, with the place where it was set.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;

use channel_replay::Replay;
use channel_traffic::Pattern;

use crate::keys::Values;
use crate::value::{Setting, normalise};
use crate::{Key, Role, Scenario, ScenarioError};

/// What a user has set.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(crate) keys: BTreeMap<Key, Setting>,
    pub(crate) parameters: BTreeMap<String, Setting>,
}

impl Settings {
    /// Sets `key` as its flag would.
    pub fn set(&mut self, key: Key, value: impl Display) -> &mut Settings {
        self.keys.insert(key, Setting::flag(&key.flag(), value.to_string()));
        self
    }

    /// Leaves the keys that `which` picks to their defaults.
    pub fn unset(&mut self, which: impl Fn(Key) -> bool) -> &mut Settings {
        self.keys.retain(|key, _| !which(*key));
        self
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

    /// Without the keys that the chosen traffic has no use for. Such a key is an error, unless it
    /// is from a file whose traffic a flag has replaced.
    pub(crate) fn for_traffic(&self) -> Result<Settings, ScenarioError> {
        let pattern = match (self.get(Key::Replay), self.get(Key::Pattern)) {
            (Some(file), _) if !self.is_overridden(file, Key::Pattern) => None,
            (_, Some(pattern)) => Some(pattern.variant("pattern")?),
            (_, None) => Some(Pattern::Uniform),
        };
        let mut used = self.clone();
        for (&key, setting) in &self.keys {
            let (why, replacing): (String, _) = match (key.role(), pattern) {
                (Role::Replay, Some(_)) => ("this is only for a replay".into(), None),
                (Role::Aim(_) | Role::Pacing, None) => {
                    ("a replay takes its traffic from its file alone".into(), None)
                }
                (Role::Aim(Some(part)), Some(pattern)) if !pattern.reads(part) => {
                    let readers = Pattern::all().filter(|other| other.reads(part));
                    let readers = Vec::from_iter(readers.map(Pattern::name)).join(" or ");
                    (format!("the pattern is {pattern}, and this is only for {readers}"), None)
                }
                // Both set the pace, so a flag for either replaces the other in the file.
                _ if key == Key::RoundTime && self.has(Key::Load) => {
                    if self.get(Key::Load).is_some_and(|load| self.is_overridden(load, key)) {
                        used.keys.remove(&Key::Load);
                        continue;
                    }
                    let why = "load sets the length of a round too; give only one of them";
                    (why.into(), Some([Key::Load; 2]))
                }
                _ => continue,
            };
            let replacing = replacing.unwrap_or([Key::Pattern, Key::Replay]);
            if !replacing.into_iter().any(|other| self.is_overridden(setting, other)) {
                return key.check(setting).and(Err(setting.error(why)));
            }
            used.keys.remove(&key);
        }
        Ok(used)
    }

    /// Refuses a key that is for another kind of file than `replay`, unless it is from a scenario
    /// whose replay a flag has replaced.
    pub(crate) fn check_use_in(&self, replay: &Replay) -> Result<(), ScenarioError> {
        let kept = self.keys.iter().filter(|(_, it)| !self.is_overridden(it, Key::Replay));
        let mut faults = kept.filter_map(|(key, it)| Some(it.error(why_unused(*key, it, replay)?)));
        faults.next().map_or(Ok(()), Err)
    }

    /// Without the keys that `scenario`, which these resolved to, made no use of. A file is let off
    /// for those, but as flags they would be errors.
    pub fn used_by(&self, scenario: &Scenario) -> Settings {
        let mut used = self.for_traffic().unwrap_or_else(|_| self.clone());
        let has_times = scenario.replay().is_some_and(|replay| replay.round_time.is_some());
        used.unset(|key| match key {
            Key::Class => scenario.claims.built_in,
            _ => key == Key::RoundTime && !has_times,
        });
        if let Some(replay) = scenario.replay() {
            used.keys.retain(|key, setting| why_unused(*key, setting, replay).is_none());
        }
        used.parameters.retain(|name, _| {
            scenario.parameters.keys().any(|known| normalise(known) == normalise(name))
        });
        used
    }

    /// The flags that set all this, and need no file.
    pub fn flags(&self) -> Vec<String> {
        let keys = self.keys.iter().flat_map(|(key, setting)| match key.about().value {
            "" => vec![format!("--{}={}", key.flag(), setting.text)],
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

/// Why this kind of file has no use for `key`, if it has none.
fn why_unused(key: Key, setting: &Setting, replay: &Replay) -> Option<&'static str> {
    match key {
        Key::Columns if replay.columns.is_none() => {
            Some("this is only for a table, and the replay is a capture or JSON Lines")
        }
        Key::Checksums if replay.checksums.is_none() && normalise(&setting.text) != "auto" => {
            Some("this is only for a capture, and the replay is not one")
        }
        _ => None,
    }
}

/// The words that give the flag `name` this value, even one that begins with a dash.
pub fn flag(name: &str, value: impl Display) -> Vec<String> {
    match value.to_string() {
        value if value.starts_with('-') => vec![format!("--{name}={value}")],
        value => vec![format!("--{name}"), value],
    }
}
