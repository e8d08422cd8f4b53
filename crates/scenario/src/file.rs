//! Scenario files.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::text::{Origin, Text, choose, normalise};
use crate::{Key, Registry, ScenarioError, fields};

/// The version of the scenario format. A file that does not give one has this.
const FORMAT: u64 = 1;
const MAX_BYTES: u64 = 1 << 20;
const BACKSLASHES: &str = "; write a path with forward slashes, or in 'single quotes'";

/// What a flag or a line of a file sets.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Target {
    Key(Key),
    Parameter(String),
}

impl Target {
    pub(crate) fn name(&self) -> &str {
        match self {
            Target::Key(key) => key.name(),
            Target::Parameter(name) => name,
        }
    }
}

/// Reads the values of the key of this name. Only in a sweep are there several.
pub(crate) type ReadValues =
    fn(&ScenarioFile, &str, &Spanned<DeValue>) -> Result<Vec<Text>, ScenarioError>;

/// What the file of a single run sets.
pub(crate) fn read(path: &Path) -> Result<BTreeMap<Target, Text>, ScenarioError> {
    let keys = Vec::from_iter(Key::of_a_run());
    let one: ReadValues = |file, name, value| Ok(vec![file.value(name, value)?]);
    let entries = entries(path, &keys, one)?.into_iter();
    Ok(entries.filter_map(|(target, mut values)| Some((target, values.pop()?))).collect())
}

/// What a file sets, in order. The file may have these `keys`.
pub(crate) fn entries(
    path: &Path,
    keys: &[Key],
    read: ReadValues,
) -> Result<Vec<(Target, Vec<Text>)>, ScenarioError> {
    let text = with_plain_spaces(read_text(path)?);
    let breaks = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let file = ScenarioFile { path: path.into(), text, breaks };
    let table = DeTable::parse(&file.text).map_err(|error| {
        let span = error.span().unwrap_or_default();
        let line: String =
            file.text.lines().nth(file.line(&span) - 1).unwrap_or("").chars().take(80).collect();
        let cause = error.message();
        let advice = if path.extension().is_some_and(|extension| extension == "py") {
            let path = path.display();
            format!("; to run a station, give --station-command \"python3 {path}\", in quotes")
        } else if cause.contains("duplicate") {
            String::new()
        } else {
            advice(&line)
        };
        file.error(&span, format!("this is not TOML ({cause}): {:?}{advice}", line.trim()))
    })?;
    let mut found = Vec::new();
    file.check_format(table.get_ref())?;
    file.read_table("", table.get_ref(), keys, read, &mut found)?;
    Ok(found)
}

/// The file's text, from UTF-8 or from UTF-16 with a byte-order mark, and with any line ending.
fn read_text(path: &Path) -> Result<String, ScenarioError> {
    let mut bytes = Vec::new();
    let read = File::open(path).and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes));
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let path = path.display();
    match read {
        Err(error) => {
            let algorithm = Registry::default().find(&path.to_string()).map(String::from);
            let hint =
                algorithm.map(|name| format!("; for the algorithm, give --algorithm {name}"));
            let hint = hint.unwrap_or_default();
            Err(ScenarioError(format!("cannot read the scenario {path}: {error}{hint}")))
        }
        Ok(length) if length as u64 > MAX_BYTES || text.contains('\0') => {
            Err(ScenarioError(format!(
                "{path} is not a scenario, which is TOML text of at most 1 MiB, in UTF-8 or in \
                 UTF-16 with a byte-order mark; traffic goes after --replay"
            )))
        }
        // DOS programs end a file with Ctrl-Z.
        Ok(_) => Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n")),
    }
}

/// Text pasted from a page has no-break spaces, which TOML allows only in strings and comments.
fn with_plain_spaces(text: String) -> String {
    if DeTable::parse(&text).is_ok() {
        return text;
    }
    let tidy = |line: &str| {
        let start = line.find(['"', '\'']).unwrap_or(0);
        let end = line.rfind(['"', '\'']).unwrap_or(0);
        let plain = |part: &str| part.replace('\u{a0}', " ");
        [plain(&line[..start]), line[start..end].into(), plain(&line[end..])].concat()
    };
    text.split_inclusive('\n').map(tidy).collect()
}

/// What to do about a line that is not TOML, if it shows a common slip.
fn advice(line: &str) -> String {
    let value = line.split_once('=').map(|(_, value)| value.split('#').next().unwrap_or("").trim());
    let is_bare = |value: &str| !value.starts_with(['"', '\'', '[', '{']);
    match value {
        _ if line.contains(['“', '”', '„', '‘', '’']) => "; use straight quotes".into(),
        _ if line.contains(['\u{200b}', '\u{feff}']) => {
            "; it holds an invisible space, so type it again".into()
        }
        None if line.starts_with('[') => String::new(),
        None => "; write KEY = VALUE, begin a title with #, or give traffic after --replay".into(),
        Some("") => "; give it a value".into(),
        Some(value) if value.contains('\\') => BACKSLASHES.into(),
        Some(value) if value.bytes().all(|byte| byte.is_ascii_digit() || byte == b',') => {
            let slip = value.contains(',');
            if slip { "; write decimals after a point, and no commas" } else { "" }.into()
        }
        Some("true" | "false") => String::new(),
        Some(value) if is_bare(value) => format!("; put the value in quotes: {value:?}"),
        Some(_) => String::new(),
    }
}

/// What to say of a key that stands in the wrong table.
fn belongs(key: Key) -> String {
    match key.about().section {
        "" => "belongs at the top, above every [section]".into(),
        home => format!("belongs under [{home}]"),
    }
}

/// A table's names, each with its place and its value, as the file has them.
fn in_order<'a, 'b>(
    table: &'a DeTable<'b>,
) -> Vec<(Range<usize>, &'a str, &'a Spanned<DeValue<'b>>)> {
    let entries = table.iter().map(|(name, value)| (name.span(), name.get_ref().as_ref(), value));
    let mut entries = Vec::from_iter(entries);
    entries.sort_by_key(|(span, ..)| span.start);
    entries
}

pub(crate) struct ScenarioFile {
    path: Arc<Path>,
    text: String,
    /// Where each line ends.
    breaks: Vec<usize>,
}

impl ScenarioFile {
    fn line(&self, span: &Range<usize>) -> usize {
        1 + self.breaks.partition_point(|&end| end < span.start)
    }

    pub(crate) fn error(&self, span: &Range<usize>, problem: impl Display) -> ScenarioError {
        ScenarioError(format!("{} line {}: {problem}", self.path.display(), self.line(span)))
    }

    /// Checks the file's `format`. This comes first, as a later format's keys would otherwise be called misspelt.
    fn check_format(&self, table: &DeTable) -> Result<(), ScenarioError> {
        let format = table.iter().find(|(name, _)| normalise(name.get_ref()) == "format");
        match format.map(|(_, value)| self.value("format", value)).transpose()? {
            Some(format) if format.whole(FORMAT..=FORMAT).is_err() => {
                Err(format.error(format!("this release reads scenario format {FORMAT}")))
            }
            _ => Ok(()),
        }
    }

    fn read_table(
        &self,
        section: &str,
        table: &DeTable,
        keys: &[Key],
        read: ReadValues,
        found: &mut Vec<(Target, Vec<Text>)>,
    ) -> Result<(), ScenarioError> {
        for (span, name, value) in in_order(table) {
            let here = |problem: &dyn Display| self.error(&span, problem);
            if section == "parameters" {
                found.push((Target::Parameter(name.into()), read(self, name, value)?));
            } else if let ("", DeValue::Table(table)) = (section, value.get_ref())
                && keys.iter().all(|key| normalise(key.name()) != normalise(name))
            {
                let mut sections: Vec<_> = keys
                    .iter()
                    .map(|key| key.about().section)
                    .filter(|section| !section.is_empty())
                    .chain(["parameters"])
                    .collect();
                sections.sort_unstable();
                sections.dedup();
                let section = choose(name, "section", sections.into_iter(), |name| name)
                    .map_err(|error| here(&error))?;
                self.read_table(section, table, keys, read, found)?;
            } else if normalise(name) == Key::Profile.flag() {
                return Err(here(
                    &"radio is a section; write [radio], and under it profile = \"cc2650\"",
                ));
            } else if let Some(key) = Key::of_symbol(name) {
                return Err(here(&format!(
                    "{name} is set with {}, which {}",
                    key.name(),
                    belongs(key)
                )));
            } else if !section.is_empty() || normalise(name) != "format" {
                let key = choose(name, "key", keys.iter().copied(), Key::name)
                    .map_err(|error| here(&error))?;
                // A replay's round_time has always stood beside its file, and faults are the channel's.
                let is_at_home = key.about().section == section
                    || matches!(
                        (key, section),
                        (Key::RoundTime, "adversary") | (Key::Fault, "channel")
                    );
                if !is_at_home {
                    return Err(here(&format!("{} {}", key.name(), belongs(key))));
                } else if found.iter().any(|(target, _)| *target == Target::Key(key)) {
                    return Err(here(&format!("{} is set twice", key.name())));
                }
                let values = if key.repeats() {
                    vec![self.repeated(key, keys, value)?]
                } else {
                    read(self, name, value)?
                };
                found.push((Target::Key(key), values));
            }
        }
        Ok(())
    }

    /// The entries of a key that repeats: tables or texts, in a list or alone.
    fn repeated(
        &self,
        key: Key,
        keys: &[Key],
        value: &Spanned<DeValue>,
    ) -> Result<Text, ScenarioError> {
        let name = key.name();
        let entry = |entry: &Spanned<DeValue>| match entry.get_ref() {
            DeValue::Table(table) if !key.fields().is_empty() => {
                self.table(key, keys, &entry.span(), table)
            }
            _ => self.value(name, entry),
        };
        let entries = match value.get_ref() {
            DeValue::Array(list) => list.iter().map(entry).collect::<Result<_, _>>()?,
            _ => vec![entry(value)?],
        };
        Text::repeated(entries)
            .ok_or_else(|| self.error(&value.span(), format!("{name} is empty; leave it out")))
    }

    /// One `[[key]]`, with the text that its flag would take.
    fn table(
        &self,
        key: Key,
        keys: &[Key],
        span: &Range<usize>,
        table: &DeTable,
    ) -> Result<Text, ScenarioError> {
        let mut parts = Vec::new();
        let mut words = Vec::new();
        for (span, name, value) in in_order(table) {
            let is_named = |other: &str| normalise(other) == normalise(name);
            // TOML takes all that follows a table's heading to be in it.
            if let Some(stray) = keys.iter().find(|other| is_named(other.name()))
                && !key.fields().iter().any(|field| is_named(field))
            {
                return Err(self.error(&span, format!("{name} {}", belongs(*stray))));
            } else if let DeValue::Array(_) | DeValue::Table(_) = value.get_ref() {
                let key = key.name();
                let problem = format!(
                    "{name} takes one value, also in a sweep; add a [[{key}]] for each other"
                );
                return Err(self.error(&span, problem));
            }
            let field = self.value(name, value)?;
            words.push(fields::written(name, &field.text));
            parts.push((name.into(), field));
        }
        Ok(Text { parts, ..self.placed(words.join(" "), span, format!("[[{}]]", key.name())) })
    }

    /// `text` from this file, which errors show as `written`.
    fn placed(&self, text: String, span: &Range<usize>, written: String) -> Text {
        let ScenarioError(place) = self.error(span, written);
        Text::new(text, Origin::File { path: self.path.clone(), line: self.line(span) }, place)
    }

    pub(crate) fn value(
        &self,
        name: &str,
        value: &Spanned<DeValue>,
    ) -> Result<Text, ScenarioError> {
        let span = value.span();
        let written = self.text.get(span.clone()).unwrap_or_default();
        let text = match value.get_ref() {
            DeValue::String(text) => text.to_string(),
            DeValue::Array(_) | DeValue::Table(_) => {
                return Err(
                    self.error(&span, format!("{name} takes one value, not a list or a table; channel-lab sweep runs files with lists"))
                );
            }
            // A number is taken as it is written, so that 0.9 is exactly nine tenths.
            _ => written.into(),
        };
        if written.contains(char::REPLACEMENT_CHARACTER) {
            return Err(self.error(&span, format!("{name} is not UTF-8; save the file as UTF-8")));
        }
        // TOML reads "data\traffic.csv" as holding a tab.
        if normalise(name) == Key::Replay.name() && text.contains(char::is_control) {
            return Err(self.error(&span, format!("{name} holds an escape{BACKSLASHES}")));
        }
        Ok(self.placed(text, &span, format!("{name} = {written}")))
    }
}
