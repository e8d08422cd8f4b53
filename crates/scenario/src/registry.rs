//! The algorithms and adversaries that a program knows by name.

use std::fmt;
use std::sync::Arc;

use channel_claims::{AlgorithmInfo, Survives, built_in_algorithms};
use channel_model::{Delivery, Program, Setup};
use channel_traffic::{Adversary, Terms};

use crate::file::Target;
use crate::text::{choose, normalise};
use crate::{Key, ScenarioError, Settings, Texts};

/// Which algorithms a program can run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithms {
    /// Only those in the [`Registry`].
    BuiltIn,
    /// Also one of another name, if the scenario gives its `class`. So a slip of the pen is still
    /// caught.
    Declared,
    /// One of any name: the user supplies the stations.
    Any,
}

impl Algorithms {
    /// The algorithm of a run that names none. A user's station must not get a built-in algorithm's
    /// name, as that comes with bounds which say nothing of it.
    pub(crate) fn default_name(self) -> &'static str {
        if self == Algorithms::Any { "own" } else { "orchestra" }
    }
}

/// An algorithm of the user's own.
pub struct LinkedAlgorithm {
    /// What `algorithm` calls the algorithm.
    pub name: String,
    /// The algorithm's cap, class and claims. A file or a flag replaces the first two, and adds to
    /// the claims.
    pub defaults: Texts,
    /// Makes a station.
    pub start: Box<dyn Fn(Setup) -> Program + Send + Sync>,
}

type StartAdversary = dyn Fn(&Terms) -> Box<dyn Adversary> + Send + Sync;

/// An adversary of the user's own.
pub struct LinkedAdversary {
    /// What `adversary_name` calls the adversary.
    pub name: String,
    /// Makes the adversary for one run.
    pub start: Box<StartAdversary>,
}

/// The built-in algorithms, and the algorithms and adversaries that a user's crate has linked into
/// this program. The default has only the built-in ones. Clones are cheap.
#[derive(Clone, Default)]
pub struct Registry {
    algorithms: Arc<[LinkedAlgorithm]>,
    adversaries: Arc<[LinkedAdversary]>,
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Registry").finish_non_exhaustive()
    }
}

impl Registry {
    /// Adds these to what is built in. Fails if a name or a default cannot be used.
    pub fn new(
        algorithms: Vec<LinkedAlgorithm>,
        adversaries: Vec<LinkedAdversary>,
    ) -> Result<Registry, ScenarioError> {
        let error =
            |kind, name, why| ScenarioError(format!("this program's {kind} {name:?}: {why}"));
        let mut taken = Vec::from_iter(built_in_algorithms().iter().map(|info| info.name.into()));
        for LinkedAlgorithm { name, defaults, .. } in &algorithms {
            let checked = take_name(name, &mut taken).and(defaults.settings(&Registry::default()));
            checked.map_err(|why| error("algorithm", name, why))?;
        }
        let mut taken = Vec::new();
        for LinkedAdversary { name, .. } in &adversaries {
            take_name(name, &mut taken).map_err(|why| error("adversary", name, why))?;
        }
        Ok(Registry { algorithms: algorithms.into(), adversaries: adversaries.into() })
    }

    /// The built-in algorithms.
    pub fn built_in(&self) -> &'static [AlgorithmInfo] {
        built_in_algorithms()
    }

    /// The linked algorithms. The first is the default.
    pub fn linked_algorithms(&self) -> &[LinkedAlgorithm] {
        &self.algorithms
    }

    /// The linked adversaries.
    pub fn linked_adversaries(&self) -> &[LinkedAdversary] {
        &self.adversaries
    }

    /// The built-in algorithm of exactly this name.
    pub fn info(&self, name: &str) -> Option<&'static AlgorithmInfo> {
        self.built_in().iter().find(|info| info.name == name)
    }

    /// The linked algorithm of this name, in any letter case.
    pub fn linked(&self, name: &str) -> Option<&LinkedAlgorithm> {
        self.algorithms.iter().find(|linked| normalise(&linked.name) == normalise(name))
    }

    /// The linked adversary of this name, in any letter case.
    pub fn adversary(&self, name: &str) -> Result<&LinkedAdversary, ScenarioError> {
        if self.adversaries.is_empty() {
            return Err(ScenarioError::new(
                "only a program made with channel_lab::Lab has named adversaries; here give \
                 --pattern or --adversary-command",
            ));
        }
        choose(name, "adversary", self.adversaries.iter(), |linked| &linked.name)
    }

    /// The proper name of the built-in or linked algorithm that a user calls `name`.
    pub fn find(&self, name: &str) -> Result<&str, ScenarioError> {
        let linked = self.algorithms.iter().map(|linked| linked.name.as_str());
        let names = linked.chain(self.built_in().iter().map(|info| info.name));
        choose(name, "algorithm", names, |name| name)
    }

    /// The proper name of the algorithm that a user calls `name`, if it is among `algorithms`.
    pub(crate) fn algorithm_name<'a>(
        &'a self,
        name: &'a str,
        algorithms: Algorithms,
        has_class: bool,
    ) -> Result<&'a str, ScenarioError> {
        match self.find(name) {
            Ok(name) => Ok(name),
            Err(unknown) if algorithms != Algorithms::Any && !has_class => Err(unknown),
            Err(_) if algorithms == Algorithms::BuiltIn => Err(ScenarioError::new(
                "this is not built in; run it with channel-hub --spawn --station-command CMD",
            )),
            Err(_) => check_name(name.trim()),
        }
    }

    /// The names of the built-in algorithms for this `delivery` whose survival passes `test`, in words.
    pub fn survivors(&self, delivery: Delivery, test: impl Fn(Survives) -> bool) -> String {
        let fitting = self.built_in().iter().filter(|info| info.objection_to(delivery).is_none());
        let surviving = fitting.filter(|info| test(info.survives));
        let mut names = Vec::from_iter(surviving.map(|info| info.name));
        let last = names.pop().unwrap_or_default();
        format!("{} and {last}", names.join(", "))
    }
}

fn check_name(name: &str) -> Result<&str, ScenarioError> {
    let is_allowed = |letter: char| letter.is_alphanumeric() || "-_.".contains(letter);
    if name.starts_with(char::is_alphanumeric) && name.len() <= 64 && name.chars().all(is_allowed) {
        return Ok(name);
    }
    Err(ScenarioError::new("a name has up to 64 letters, digits, dots, dashes and underscores"))
}

/// Adds `name` to those that are `taken`, unless it is among them or is no name.
fn take_name(name: &str, taken: &mut Vec<String>) -> Result<(), ScenarioError> {
    let name = normalise(check_name(name)?);
    if taken.contains(&name) {
        return Err(ScenarioError::new("that name is taken; give it another"));
    }
    taken.push(name);
    Ok(())
}

impl Texts {
    /// The built-in or linked algorithms, or `own` stations, that `algorithm` names, with commas between them.
    pub fn algorithms(
        &self,
        registry: &Registry,
        own: &[String],
    ) -> Result<Vec<String>, ScenarioError> {
        let Some(names) = self.0.get(&Target::Key(Key::Algorithm)) else { return Ok(Vec::new()) };
        let found = names.text.split(',').map(|name| {
            let station = own.iter().find(|station| *station == name.trim()).cloned();
            station.map_or_else(|| registry.find(name).map(String::from), Ok)
        });
        found.collect::<Result<_, _>>().map_err(|error| names.error(error))
    }
}

impl Settings {
    /// These settings over the defaults of their algorithm, if that is linked. The first linked one
    /// is the default where no station comes from outside.
    pub fn with_linked(&self, algorithms: Algorithms) -> Settings {
        let mut settings = self.clone();
        let linked = match self.algorithm() {
            Some(name) => self.registry.linked(&name),
            None => self.registry.algorithms.first().filter(|_| algorithms == Algorithms::BuiltIn),
        };
        let Some(linked) = linked else { return settings };
        if !self.algorithm.is_set() {
            settings.algorithm.set(&linked.name);
        }
        for (target, default) in &linked.defaults.0 {
            let &Target::Key(key) = target else { continue };
            let text =
                self.text(key).map_or(default.clone(), |text| text.over(Some(default), target));
            settings.read(key, &text).expect("both texts have been read before");
        }
        settings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn algorithm(name: &str, key: Key, value: &str) -> LinkedAlgorithm {
        let mut defaults = Texts::default();
        defaults.add(key, value);
        let start = Box::new(|setup| Program::new(setup, |_| async { Ok(()) }));
        LinkedAlgorithm { name: name.into(), defaults, start }
    }

    #[test]
    fn a_name_or_a_default_that_cannot_be_used_is_refused() {
        for (names, (key, value), phrase) in [
            (&["Orchestra"][..], (Key::Cap, "2"), "that name is taken"),
            (&["my-idea", "my_idea"], (Key::Cap, "2"), "that name is taken"),
            (&["my idea!"], (Key::Cap, "2"), "a name has up to 64"),
            (&["mine"], (Key::Class, "plane"), "did you mean plain"),
            (&["mine"], (Key::Claim, "delay <= n +"), "algorithm \"mine\": --claim"),
        ] {
            let algorithms = names.iter().map(|name| algorithm(name, key, value)).collect();
            let error = Registry::new(algorithms, Vec::new()).unwrap_err();
            assert!(error.to_string().contains(phrase), "{error}");
        }
    }

    #[test]
    fn claims_add_to_those_of_a_linked_algorithm_and_none_is_printed_twice() {
        let mine = algorithm("mine", Key::Claim, "hops <= 2");
        let registry = Registry::new(vec![mine], Vec::new()).unwrap();
        let mut flags = Texts::default();
        flags.add(Key::Claim, "delay <= n");
        flags.add(Key::Claim, "hops  <=  2");
        let once = flags.settings(&registry).unwrap().with_linked(Algorithms::BuiltIn);
        let printed = ["--algorithm", "mine", "--claim", "hops <= 2", "--claim", "delay <= n"];
        assert_eq!(once.flags(), printed);
        assert_eq!(once.resolve(Algorithms::BuiltIn).unwrap().your_claims.len(), 2);
    }
}
