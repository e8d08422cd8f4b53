//! The fields of one entry of a key that repeats: a `[[table]]` in a file, or `NAME=VALUE` words
//! after a flag.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::ScenarioError;
use crate::value::{Setting, choose};

/// One entry's fields, each with the place where it was set.
#[derive(Clone, Debug)]
pub struct Fields {
    entry: Setting,
    known: &'static [&'static str],
    given: BTreeMap<&'static str, Setting>,
}

impl Fields {
    /// The field `name`, if it is given.
    pub(crate) fn get(&self, name: &str) -> Option<&Setting> {
        assert!(self.known.contains(&name), "{name} is declared as a field");
        self.given.get(name)
    }

    /// The field `name` as `reader` takes it, if it is given.
    pub(crate) fn read<T>(
        &self,
        name: &str,
        reader: impl FnOnce(&Setting) -> Result<T, ScenarioError>,
    ) -> Result<Option<T>, ScenarioError> {
        self.get(name).map(reader).transpose()
    }

    /// The field `name`, which must be given. `what` says what it may be.
    pub(crate) fn require(&self, name: &str, what: &str) -> Result<&Setting, ScenarioError> {
        self.get(name).ok_or_else(|| self.error(format!("this has no {name}; give it {what}")))
    }

    /// An error about the entry as a whole.
    pub(crate) fn error(&self, problem: impl Display) -> ScenarioError {
        self.entry.error(problem)
    }
}

impl Setting {
    /// Each entry of a key that repeats, which may have the `known` fields.
    pub(crate) fn tables(
        &self,
        known: &'static [&'static str],
    ) -> Result<Vec<Fields>, ScenarioError> {
        self.entries().map(|entry| entry.fields(known)).collect()
    }

    fn fields(&self, known: &'static [&'static str]) -> Result<Fields, ScenarioError> {
        let parts = if self.parts.is_empty() { self.words(known)? } else { self.parts.clone() };
        let mut given = BTreeMap::new();
        for (name, value) in parts {
            let name = choose(&name, "field", known.iter().copied(), |it| it);
            let name = name.map_err(|error| value.error(error))?;
            if given.insert(name, value.clone()).is_some() {
                return Err(value.error(format!("{name} is set twice")));
            }
        }
        Ok(Fields { entry: self.clone(), known, given })
    }

    /// Splits `a=1 b = 10 s, c=x` into its fields. Each name is the last word before an `=`.
    fn words(&self, known: &[&str]) -> Result<Vec<(String, Setting)>, ScenarioError> {
        let is_gap = |letter: char| letter.is_whitespace() || letter == ',';
        let misshapen =
            || self.error(format!("write its fields as NAME=VALUE, of {}", known.join(", ")));
        let (mut parts, mut rest) = (Vec::new(), self.text.trim_matches(is_gap));
        while !rest.is_empty() {
            let (before, value) = rest.rsplit_once('=').ok_or_else(misshapen)?;
            let (earlier, name) = before.trim_end().rsplit_once(is_gap).unwrap_or(("", before));
            let (name, text) = (name.trim(), value.trim().trim_matches(['"', '\'']));
            if name.contains('=') || text.split(is_gap).skip(1).any(|word| known.contains(&word)) {
                return Err(misshapen());
            }
            let place = format!("{}: {name}={text}", self.place);
            parts.push((name.into(), self.part(text.into(), place)));
            rest = earlier.trim_end_matches(is_gap);
        }
        parts.reverse();
        Ok(parts)
    }
}
