//! Which kind of traffic the settings choose, and which keys go with that.

use channel_replay::{Checksums, Replay};
use channel_traffic::Pattern;

use crate::text::normalise;
use crate::{Key, Role, Scenario, ScenarioError, Settings};

/// The keys that choose the traffic. A flag for one replaces the others in a file.
const CHOOSERS: [Key; 5] =
    [Key::AdversaryCommand, Key::AdversaryName, Key::Replay, Key::Flow, Key::Pattern];

#[derive(Clone, Copy)]
enum TrafficKind {
    Replay,
    Flows,
    /// The key that names the adversary.
    Own(Key),
    Pattern(Pattern),
    /// The ports of a live run, with nothing beside them.
    Ports,
}

impl TrafficKind {
    /// Why this kind of traffic has no use for `key`, unless it has one.
    fn refuses(self, key: Key) -> Option<String> {
        Some(match (key.role(), self) {
            (Role::Own, TrafficKind::Own(chooser)) if key == chooser => return None,
            (_, TrafficKind::Own(Key::AdversaryCommand)) if key == Key::AdversaryTimeout => return None,
            _ if key == Key::AdversaryTimeout => "this is only for an --adversary-command".into(),
            (Role::Aim(_) | Role::Replay | Role::Flows | Role::Scale | Role::Own, TrafficKind::Own(chooser)) => {
                format!("--{} chooses the traffic; leave one out", chooser.flag())
            }
            (Role::Pacing, TrafficKind::Own(_)) => {
                "this is for a pattern, and your adversary chooses when to inject".into()
            }
            (Role::Own, _) => "give an adversary or other traffic, not both".into(),
            (Role::Aim(_) | Role::Pacing, TrafficKind::Ports) => {
                "this is for a pattern, and a live run has none unless --pattern names one".into()
            }
            (Role::Scale, TrafficKind::Pattern(_) | TrafficKind::Ports) => "this is only for a replay or flows".into(),
            (Role::Replay, TrafficKind::Pattern(_) | TrafficKind::Flows | TrafficKind::Ports) => "this is only for a replay".into(),
            (Role::Aim(_) | Role::Pacing | Role::Flows, TrafficKind::Replay) => {
                "a replay takes its traffic from its file alone".into()
            }
            (Role::Flows, TrafficKind::Pattern(_)) => "give flows or a pattern, not both".into(),
            (Role::Aim(_) | Role::Pacing, TrafficKind::Flows) => {
                "this is for a pattern, and the traffic is given as flows; leave one out".into()
            }
            (_, TrafficKind::Flows) if matches!(key, Key::Rate | Key::Burst) => {
                "flows are never thinned, so their rate and burst are measured; load scales them to \
                 a mean rate"
                    .into()
            }
            (Role::Aim(Some(part)), TrafficKind::Pattern(pattern)) if !pattern.reads(part) => {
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
    pub(crate) fn is_replaced(&self, key: Key) -> bool {
        let Some(text) = self.text(key) else { return false };
        CHOOSERS.into_iter().any(|chooser| self.is_overridden(text, chooser))
    }

    /// These settings without the keys that the chosen traffic has no use for. Such a key is an
    /// error, unless it is from a file whose traffic a flag has replaced.
    pub(crate) fn for_traffic(&self) -> Result<Settings, ScenarioError> {
        let chooses = |key| self.has(key) && !self.is_replaced(key);
        let kind = match self.pattern() {
            _ if chooses(Key::AdversaryCommand) => TrafficKind::Own(Key::AdversaryCommand),
            _ if chooses(Key::AdversaryName) => TrafficKind::Own(Key::AdversaryName),
            _ if chooses(Key::Replay) => TrafficKind::Replay,
            _ if chooses(Key::Flow) => TrafficKind::Flows,
            Some(pattern) => TrafficKind::Pattern(pattern),
            None if self.is_live => TrafficKind::Ports,
            None => TrafficKind::Pattern(Pattern::Uniform),
        };
        let mut used = self.clone();
        for (key, text) in self.texts() {
            let Some(why) = kind.refuses(key) else { continue };
            if !self.is_replaced(key) {
                return Err(text.error(why));
            }
            used.clear(key);
        }
        Ok(used)
    }

    /// Refuses a key that is for another kind of file than `replay`, unless it is from a scenario
    /// whose replay a flag has replaced.
    pub(crate) fn check_use_in(&self, replay: &Replay) -> Result<(), ScenarioError> {
        for (key, text) in self.texts().filter(|(_, text)| !self.is_overridden(text, Key::Replay)) {
            if let Some(why) = self.why_unused(key, replay) {
                return Err(text.error(why));
            }
        }
        Ok(())
    }

    /// These settings without the keys that `scenario`, which they resolved to, made no use of. A file
    /// may have such keys, but as flags they would be errors.
    pub fn used_by(&self, scenario: &Scenario) -> Settings {
        let mut used = self.for_traffic().unwrap_or_else(|_| self.clone());
        let timed = scenario.replay().filter(|replay| replay.round_time.is_some());
        used.unset(|key| match key {
            Key::Class => scenario.info().is_some(),
            Key::RoundTime => timed.is_some_and(|replay| replay.stretched_to.is_some()),
            Key::Load => timed.is_some_and(|replay| replay.stretched_to.is_none()),
            _ => scenario.replay().is_some_and(|replay| self.why_unused(key, replay).is_some()),
        });
        used.parameters.retain(|name, _| {
            scenario.parameters.keys().any(|known| normalise(known) == normalise(name))
        });
        used
    }

    /// Why the kind of file that `replay` is has no use for `key`, if it has none.
    fn why_unused(&self, key: Key, replay: &Replay) -> Option<&'static str> {
        match key {
            Key::Columns if replay.columns.is_none() => {
                Some("this is only for a table, and the replay is a capture or JSON Lines")
            }
            Key::Checksums
                if replay.checksums.is_none() && self.checksums() != Some(Checksums::Auto) =>
            {
                Some("this is only for a capture, and the replay is not one")
            }
            _ => None,
        }
    }
}
