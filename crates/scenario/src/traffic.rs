//! Which traffic a run has, and which keys go with that.

use channel_replay::{Replay, ReplayFile, ReplayOptions};
use channel_traffic::Pattern;

use crate::value::{Setting, normalise};
use crate::{Key, Role, Scenario, ScenarioError, Settings};

/// The keys that choose the traffic. A flag for one replaces the others in a file.
const CHOOSERS: [Key; 5] =
    [Key::AdversaryCommand, Key::AdversaryName, Key::Replay, Key::Flow, Key::Pattern];

#[derive(Clone, Copy)]
enum Kind {
    Replay,
    Flows,
    /// The key that names the adversary.
    Own(Key),
    Pattern(Pattern),
    /// The ports of a live run, with nothing beside them.
    Ports,
}

impl Kind {
    /// Why it has no use for `key`, unless it has one.
    fn refuses(self, key: Key) -> Option<String> {
        Some(match (key.role(), self) {
            (Role::Own, Kind::Own(chooser)) if key == chooser => return None,
            (_, Kind::Own(Key::AdversaryCommand)) if key == Key::AdversaryTimeout => return None,
            _ if key == Key::AdversaryTimeout => "this is only for an --adversary-command".into(),
            (Role::Aim(_) | Role::Replay | Role::Flows | Role::Scale | Role::Own, Kind::Own(chooser)) => {
                format!("--{} chooses the traffic; leave one out", chooser.flag())
            }
            (Role::Pacing, Kind::Own(_)) => {
                "this is for a pattern, and your adversary chooses when to inject".into()
            }
            (Role::Own, _) => "give an adversary or other traffic, not both".into(),
            (Role::Aim(_) | Role::Pacing, Kind::Ports) => {
                "this is for a pattern, and a live run has none unless --pattern names one".into()
            }
            (Role::Scale, Kind::Pattern(_) | Kind::Ports) => "this is only for a replay or flows".into(),
            (Role::Replay, Kind::Pattern(_) | Kind::Flows | Kind::Ports) => "this is only for a replay".into(),
            (Role::Aim(_) | Role::Pacing | Role::Flows, Kind::Replay) => {
                "a replay takes its traffic from its file alone".into()
            }
            (Role::Flows, Kind::Pattern(_)) => "give flows or a pattern, not both".into(),
            (Role::Aim(_) | Role::Pacing, Kind::Flows) => {
                "this is for a pattern, and the traffic is given as flows; leave one out".into()
            }
            (_, Kind::Flows) if matches!(key, Key::Rate | Key::Burst) => {
                "flows are never thinned, so their rate and burst are measured; load scales them to \
                 a mean rate"
                    .into()
            }
            (Role::Aim(Some(part)), Kind::Pattern(pattern)) if !pattern.reads(part) => {
                let readers = Pattern::all().filter(|other| other.reads(part));
                let readers = Vec::from_iter(readers.map(Pattern::name)).join(" or ");
                format!("the pattern is {pattern}, and this is only for {readers}")
            }
            _ => return None,
        })
    }
}

impl Settings {
    /// Whether `key` is from a file whose traffic a flag has replaced.
    fn is_replaced(&self, key: Key) -> bool {
        let by = |other| self.get(key).is_some_and(|it| self.is_overridden(it, other));
        CHOOSERS.into_iter().any(by)
    }

    /// Without the keys that the chosen traffic has no use for. Such a key is an error, unless it
    /// is from a file whose traffic a flag has replaced.
    pub(crate) fn for_traffic(&self) -> Result<Settings, ScenarioError> {
        let chooses = |key| self.has(key) && !self.is_replaced(key);
        let kind = match self.get(Key::Pattern) {
            _ if chooses(Key::AdversaryCommand) => Kind::Own(Key::AdversaryCommand),
            _ if chooses(Key::AdversaryName) => Kind::Own(Key::AdversaryName),
            _ if chooses(Key::Replay) => Kind::Replay,
            _ if chooses(Key::Flow) => Kind::Flows,
            Some(pattern) => Kind::Pattern(pattern.variant("pattern")?),
            None if self.is_live => Kind::Ports,
            None => Kind::Pattern(Pattern::Uniform),
        };
        let mut used = self.clone();
        for (&key, setting) in &self.keys {
            let Some(why) = kind.refuses(key) else { continue };
            if !self.is_replaced(key) {
                return key.check(setting).and(Err(setting.error(why)));
            }
            used.keys.remove(&key);
        }
        Ok(used)
    }

    /// Reads the replay, if that is the traffic, into a private copy. A command that makes many runs
    /// does this first, so that all see the same traffic even if the file changes or is a pipe.
    /// Printed commands still name the user's file.
    pub fn read_inputs_once(&mut self) -> Result<(), ScenarioError> {
        let is_used = !self.is_replaced(Key::Replay);
        self.keys.get_mut(&Key::Replay).filter(|_| is_used).map_or(Ok(()), Setting::read_once)
    }

    /// Makes `file` the replay.
    pub fn set_replay(&mut self, file: ReplayFile) -> &mut Settings {
        let named = Setting::flag(&Key::Replay.flag(), file.path.display().to_string());
        self.keys.insert(Key::Replay, Setting { replay: Some(file), ..named });
        self
    }

    /// Opens a replay. If it has times, `load` and `round_time` both set its pace, so a flag for
    /// either replaces the other in the file.
    pub(crate) fn open_replay(
        &self,
        options: ReplayOptions,
        open: impl Fn(ReplayOptions) -> Result<Replay, ScenarioError>,
    ) -> Result<Replay, ScenarioError> {
        let (Some(load), Some(time)) = (self.get(Key::Load), self.get(Key::RoundTime)) else {
            return open(options);
        };
        if self.is_overridden(load, Key::RoundTime) {
            let replay = open(ReplayOptions { load: None, ..options })?;
            return if replay.round_time.is_some() { Ok(replay) } else { open(options) };
        }
        let replay = open(options)?;
        if replay.round_time.is_some() && !self.is_overridden(time, Key::Load) {
            return Err(time.error("load sets the length of a round too; give only one of them"));
        }
        Ok(replay)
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
        let timed = scenario.replay().filter(|replay| replay.round_time.is_some());
        used.unset(|key| match key {
            Key::Class => scenario.claims.built_in,
            Key::RoundTime => timed.is_some_and(|replay| replay.stretched_to.is_some()),
            Key::Load => timed.is_some_and(|replay| replay.stretched_to.is_none()),
            _ => false,
        });
        if let Some(replay) = scenario.replay() {
            used.keys.retain(|key, setting| why_unused(*key, setting, replay).is_none());
        }
        used.parameters.retain(|name, _| {
            scenario.parameters.keys().any(|known| normalise(known) == normalise(name))
        });
        used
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
