//! The fields of one entry of a key that repeats: a `[[table]]` in a file, or `NAME=VALUE` words
//! after a flag.

use std::collections::BTreeMap;
use std::fmt::Display;

use crate::text::{Text, choose};
use crate::{Key, ScenarioError};

/// One entry's fields, each with the place where it was set.
#[derive(Clone, Debug)]
pub(crate) struct Fields {
    entry: Text,
    known: &'static [&'static str],
    given: BTreeMap<&'static str, Text>,
}

impl Fields {
    /// An entry that a program made, so that its fields have no places of their own.
    pub(crate) fn unwritten(key: Key, entry: Text) -> Fields {
        Fields { entry, known: key.fields(), given: BTreeMap::new() }
    }

    /// The field `name`, if it is given.
    pub(crate) fn get(&self, name: &str) -> Option<&Text> {
        assert!(self.known.contains(&name), "{name} is declared as a field");
        self.given.get(name)
    }

    /// The field `name` as `reader` takes it, if it is given.
    pub(crate) fn read<T>(
        &self,
        name: &str,
        reader: impl FnOnce(&Text) -> Result<T, ScenarioError>,
    ) -> Result<Option<T>, ScenarioError> {
        self.get(name).map(reader).transpose()
    }

    /// The field `name`, which must be given. `what` says what it may be.
    pub(crate) fn require(&self, name: &str, what: &str) -> Result<&Text, ScenarioError> {
        self.get(name).ok_or_else(|| self.error(format!("this has no {name}; give it {what}")))
    }

    /// An error about the entry as a whole.
    pub(crate) fn error(&self, problem: impl Display) -> ScenarioError {
        self.entry.error(problem)
    }

    /// An error about the field `name`, or about the entry if that field is not written.
    pub(crate) fn error_at(&self, name: &str, problem: impl Display) -> ScenarioError {
        self.get(name).unwrap_or(&self.entry).error(problem)
    }
}

impl Text {
    /// Each entry of a `key` whose entries are tables, as `reader` takes it.
    pub(crate) fn tables<T>(
        &self,
        key: Key,
        reader: fn(Fields) -> Result<T, ScenarioError>,
    ) -> Result<Vec<T>, ScenarioError> {
        self.entries().map(|entry| reader(entry.fields(key.fields())?)).collect()
    }

    fn fields(&self, known: &'static [&'static str]) -> Result<Fields, ScenarioError> {
        let parts = if self.parts.is_empty() { self.words(known)? } else { self.parts.clone() };
        let mut given = BTreeMap::new();
        for (name, value) in parts {
            let name = choose(&name, "field", known.iter().copied(), |name| name);
            let name = name.map_err(|error| value.error(error))?;
            if given.insert(name, value.clone()).is_some() {
                return Err(value.error(format!("{name} is set twice")));
            }
        }
        Ok(Fields { entry: self.clone(), known, given })
    }

    /// Splits `a=1 b = 10 s, c=x` into its fields. Each name is the last word before an `=`.
    fn words(&self, known: &[&str]) -> Result<Vec<(String, Text)>, ScenarioError> {
        let is_gap = |letter: char| letter.is_whitespace() || letter == ',';
        let misshapen =
            || self.error(format!("write its fields as NAME=VALUE, of {}", known.join(", ")));
        let mut parts = Vec::new();
        let mut rest = self.text.trim_matches(is_gap);
        while !rest.is_empty() {
            let (before, value) = rest.rsplit_once('=').ok_or_else(misshapen)?;
            let (earlier, name) = before.trim_end().rsplit_once(is_gap).unwrap_or(("", before));
            let name = name.trim();
            let text = value.trim().trim_matches(['"', '\'']);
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
