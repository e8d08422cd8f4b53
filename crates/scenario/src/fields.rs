//! The fields of one entry of a key that repeats: a `[[table]]` in a file, or `NAME=VALUE` words
//! after a flag.

use std::collections::BTreeMap;
use std::fmt::Display;

use channel_model::MAX_ROUNDS;

use crate::length::Dimensions;
use crate::text::{Text, choose};
use crate::{Key, ScenarioError};

/// One entry's fields, each with the place where it was set.
#[derive(Clone, Debug)]
pub struct Fields {
    entry: Text,
    known: &'static [&'static str],
    given: BTreeMap<&'static str, Text>,
}

impl Fields {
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

    /// The field `name` as a number of rounds from `least` on, if it is given.
    pub(crate) fn rounds(
        &self,
        name: &str,
        least: u64,
        run: Dimensions,
    ) -> Result<Option<u64>, ScenarioError> {
        self.read(name, |text| text.length(least..=MAX_ROUNDS)?.rounds(run.round_time))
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
        self.given.get(name).unwrap_or(&self.entry).error(problem)
    }
}

impl Text {
    /// Each entry of a `key` whose entries are tables.
    pub(crate) fn tables(&self, key: Key) -> Result<Vec<Fields>, ScenarioError> {
        self.entries().map(|entry| entry.fields(key.fields())).collect()
    }

    pub(crate) fn fields(&self, known: &'static [&'static str]) -> Result<Fields, ScenarioError> {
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

    /// Splits `a=1 b = 10 s, c="x=y"` into its fields. A value without quotes ends before the last
    /// word in front of the next `=`.
    fn words(&self, known: &[&str]) -> Result<Vec<(String, Text)>, ScenarioError> {
        let misshapen =
            || self.error(format!("write its fields as NAME=VALUE, of {}", known.join(", ")));
        let mut parts = Vec::new();
        let mut rest = self.text.trim_matches(is_gap);
        while !rest.is_empty() {
            let (name, after) = rest.split_once('=').ok_or_else(misshapen)?;
            let name = name.trim();
            let (value, later) = first_value(after.trim_start()).ok_or_else(misshapen)?;
            let hides_a_field = value.split(is_gap).skip(1).any(|word| known.contains(&word));
            if name.contains(is_gap) || (hides_a_field && name != "name") {
                return Err(misshapen());
            }
            let place = format!("{}: {name}={value}", self.place);
            parts.push((name.into(), self.part(value, place)));
            rest = later.trim_start_matches(is_gap);
        }
        Ok(parts)
    }
}

fn is_gap(letter: char) -> bool {
    letter.is_whitespace() || letter == ','
}

/// The value that `text` begins with, and what follows it. Within quotes, a doubled quote is one.
fn first_value(text: &str) -> Option<(String, &str)> {
    if let Some(quote) = text.chars().next().filter(|first| "\"'".contains(*first)) {
        let mut value = String::new();
        let mut rest = text;
        while let Some(inside) = rest.strip_prefix(quote) {
            let (part, after) = inside.split_once(quote)?;
            value.extend((rest != text).then_some(quote));
            value += part;
            rest = after;
        }
        return Some((value, rest));
    }
    let end = match text.split_once('=') {
        Some((before, _)) => before.trim_end().rfind(is_gap)?,
        None => text.len(),
    };
    Some((text[..end].trim_end_matches(is_gap).into(), &text[end..]))
}

/// A field as a flag has it.
pub(crate) fn written(name: &str, value: &str) -> String {
    let value = value.trim();
    if value.is_empty() || value.contains(['=', ',', '"', '\'']) {
        format!("{name}=\"{}\"", value.replace('"', "\"\""))
    } else {
        format!("{name}={value}")
    }
}
