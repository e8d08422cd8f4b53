//! The algorithms and adversaries that a user's crate has linked into this program. Like the table
//! of built-in algorithms, they are the same for as long as it runs.

use std::sync::OnceLock;

use channel_model::{Program, Setup};
use channel_traffic::{Adversary, Terms};

use crate::value::{Setting, normalise};
use crate::{Key, ScenarioError, Settings};

static LINKED: OnceLock<Linked> = OnceLock::new();

/// Which algorithms a program can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithms {
    /// Only the built-in ones, and those that are [`Linked`].
    BuiltIn,
    /// Also one of another name, if the scenario gives its `class`. So a slip of the pen is still
    /// caught.
    Declared,
    /// One of any name: the user supplies the stations.
    Any,
}

/// All that is linked.
#[derive(Default)]
pub struct Linked {
    /// The first is the default.
    pub algorithms: Vec<LinkedAlgorithm>,
    /// `adversary_name` chooses among them.
    pub adversaries: Vec<LinkedAdversary>,
}

/// An algorithm of the user's own.
pub struct LinkedAlgorithm {
    /// What `algorithm` calls it.
    pub name: String,
    /// The cap, class and claims of a run that does not set those, as flags would give them.
    pub defaults: Vec<(Key, String)>,
    /// Makes a station.
    pub start: Box<dyn Fn(Setup) -> Program + Send + Sync>,
}

type StartAdversary = dyn Fn(&Terms) -> Box<dyn Adversary> + Send + Sync;

/// An adversary of the user's own.
pub struct LinkedAdversary {
    /// What `adversary_name` calls it.
    pub name: String,
    /// Makes it for one run.
    pub start: Box<StartAdversary>,
}

impl Linked {
    /// What was installed, or else nothing.
    pub fn get() -> &'static Linked {
        static NOTHING: Linked = Linked { algorithms: Vec::new(), adversaries: Vec::new() };
        LINKED.get().unwrap_or(&NOTHING)
    }

    /// Checks the names and the defaults, and makes them known to every scenario.
    pub fn install(self) -> Result<(), ScenarioError> {
        let algorithms = self.algorithms.iter().map(|it| ("algorithm", &it.name));
        let names = algorithms.chain(self.adversaries.iter().map(|it| ("adversary", &it.name)));
        let mut seen = Vec::new();
        for (kind, name) in names {
            let mut setting = Setting::flag(kind, name.clone());
            setting.place = format!("this program's {kind} {name:?}");
            let (_, built_in) = setting.algorithm(Algorithms::Any, true)?;
            if kind == "algorithm" && built_in.is_some() || seen.contains(&(kind, normalise(name)))
            {
                return Err(setting.error("that name is taken; give it another"));
            }
            seen.push((kind, normalise(name)));
        }
        for algorithm in &self.algorithms {
            let mut settings = Settings::default();
            algorithm.complete(&mut settings);
            let place = format!("this program's algorithm {:?}", algorithm.name);
            settings.values().map_err(|why| ScenarioError::new(format!("{place}: {why}")))?;
        }
        LINKED.set(self).map_err(|_| ScenarioError::new("a program can run only one Lab"))
    }

    /// The algorithm of this name, in any letter case.
    pub fn algorithm(&self, name: &str) -> Option<&LinkedAlgorithm> {
        self.algorithms.iter().find(|it| normalise(&it.name) == normalise(name))
    }

    /// The adversary of this name.
    pub fn adversary(&self, name: &str) -> Option<&LinkedAdversary> {
        self.adversaries.iter().find(|it| it.name == name)
    }
}

impl LinkedAlgorithm {
    fn complete(&self, settings: &mut Settings) {
        let unset = Vec::from_iter(self.defaults.iter().filter(|(key, _)| !settings.has(*key)));
        for (key, value) in unset {
            settings.add(*key, value);
        }
    }
}

impl Settings {
    /// The built-in or linked algorithms that `algorithm` names, with commas between them.
    pub fn algorithms(&self) -> Result<Vec<String>, ScenarioError> {
        let names = self.get(Key::Algorithm).into_iter().flat_map(|all| {
            all.text.split(',').map(|name| all.part(name.into(), all.place.clone()))
        });
        names.map(|name| Ok(name.algorithm(Algorithms::BuiltIn, false)?.0.to_string())).collect()
    }

    /// With the defaults of their algorithm, if that is linked. The first linked one is the
    /// default where no station comes from outside.
    pub fn with_linked(&self, algorithms: Algorithms) -> Settings {
        let (linked, mut settings) = (Linked::get(), self.clone());
        let algorithm = match self.get(Key::Algorithm) {
            Some(name) => linked.algorithm(&name.text),
            None => linked.algorithms.first().filter(|_| algorithms == Algorithms::BuiltIn),
        };
        if let Some(algorithm) = algorithm {
            if !self.has(Key::Algorithm) {
                settings.set(Key::Algorithm, &algorithm.name);
            }
            algorithm.complete(&mut settings);
        }
        settings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_or_a_default_that_cannot_be_used_is_refused() {
        for (names, (key, value), phrase) in [
            (&["Orchestra"][..], (Key::Cap, "2"), "that name is taken"),
            (&["my-idea", "my_idea"], (Key::Cap, "2"), "that name is taken"),
            (&["my idea!"], (Key::Cap, "2"), "a name has up to 64"),
            (&["mine"], (Key::Class, "plane"), "did you mean plain"),
            (&["mine"], (Key::Claim, "delay <= n +"), "algorithm \"mine\": --claim"),
        ] {
            let algorithm = |name: &&str| LinkedAlgorithm {
                name: name.to_string(),
                defaults: vec![(key, value.into())],
                start: Box::new(|setup| Program::new(setup, |_| async { Ok(()) })),
            };
            let algorithms = names.iter().map(algorithm).collect();
            let error = Linked { algorithms, adversaries: Vec::new() }.install().unwrap_err();
            assert!(error.to_string().contains(phrase), "{error}");
        }
    }
}
