//! Keys' values as text, each with the place where it was set.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use channel_model::Fraction;

use crate::ScenarioError;

/// What a user has set.
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(crate) keys: BTreeMap<&'static str, Setting>,
    pub(crate) parameters: BTreeMap<String, Setting>,
}

impl Settings {
    /// Sets `key` as its flag would.
    ///
    /// # Panics
    /// If there is no such key.
    pub fn set(&mut self, key: &str, value: impl Display) -> &mut Settings {
        let key = crate::keys::find(key).unwrap_or_else(|| panic!("no key is called {key}"));
        self.keys.insert(key.name, Setting::flag(&key.flag(), value.to_string()));
        self
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Setting> {
        self.keys.get(key)
    }

    /// The value of `key` as `read` reads it, if it is set.
    pub(crate) fn read<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Setting) -> Result<T, ScenarioError>,
    ) -> Result<Option<T>, ScenarioError> {
        self.get(key).map(read).transpose()
    }

    pub(crate) fn whole(
        &self,
        key: &str,
        range: RangeInclusive<u64>,
    ) -> Result<Option<u64>, ScenarioError> {
        self.read(key, |setting| setting.whole(range))
    }
}

/// One value.
#[derive(Clone, Debug)]
pub(crate) struct Setting {
    pub(crate) text: String,
    /// How it was set, such as `--cap 2` or `x.toml line 4: cap = 2`.
    pub(crate) place: String,
    /// The folder of the file that set it. `None` for a flag.
    pub(crate) folder: Option<PathBuf>,
}

impl Setting {
    pub(crate) fn flag(flag: &str, text: String) -> Setting {
        Setting { place: format!("--{flag} {text}"), text, folder: None }
    }

    pub(crate) fn is_flag(&self) -> bool {
        self.folder.is_none()
    }

    pub(crate) fn error(&self, problem: impl Display) -> ScenarioError {
        ScenarioError(format!("{}: {problem}", self.place))
    }

    /// A path, which in a file is relative to that file.
    pub(crate) fn path(&self) -> PathBuf {
        let folder = self.folder.as_deref().unwrap_or(Path::new(""));
        let as_written = folder.join(&self.text);
        // A file may pad it, or come from Windows.
        let tidied = folder.join(self.text.trim().replace('\\', "/"));
        if !as_written.exists() && tidied.exists() { tidied } else { as_written }
    }

    pub(crate) fn fraction(&self) -> Result<Fraction, ScenarioError> {
        number(&self.text).map_err(|why| self.error(format!("this {why}")))
    }

    /// A whole number, which may be written `1000000`, `1_000_000`, `1e6` or `12.0`.
    pub(crate) fn whole(&self, range: RangeInclusive<u64>) -> Result<u64, ScenarioError> {
        if number(&self.text) == Err(AMBIGUOUS) {
            return Err(self.error(format!("this {AMBIGUOUS}")));
        }
        let spelt_out = || self.fraction().ok().filter(|number| number.denominator() == 1);
        let number = self.text.trim().replace('_', "").parse().ok();
        let number = number.or_else(|| spelt_out()?.numerator().try_into().ok());
        number.filter(|number| range.contains(number)).ok_or_else(|| {
            self.error(format!(
                "this must be a whole number from {} to {}",
                range.start(),
                range.end()
            ))
        })
    }

    pub(crate) fn switch(&self) -> Result<bool, ScenarioError> {
        normalise(&self.text).parse().map_err(|_| self.error("this must be true or false"))
    }

    /// One of `names`, in any letter case.
    pub(crate) fn choice<'a>(
        &self,
        noun: &str,
        names: impl Iterator<Item = &'a str> + Clone,
    ) -> Result<&'a str, ScenarioError> {
        choose(&self.text, noun, names).map_err(|problem| self.error(problem))
    }
}

const AMBIGUOUS: &str = "is ambiguous: its comma may group thousands or begin decimals; leave the \
                         comma out, or write a point";

/// A number, which may have underscores, or a decimal comma where that has only one meaning.
pub(crate) fn number(text: &str) -> Result<Fraction, &'static str> {
    let text = text.trim().replace('_', "");
    let is_thousands = |(whole, places): (&str, &str)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && places.len() == 3
            && whole.bytes().chain(places.bytes()).all(|byte| byte.is_ascii_digit())
    };
    if text.split_once(',').is_some_and(is_thousands) {
        return Err(AMBIGUOUS);
    }
    text.replacen(',', ".", 1).parse()
}

pub(crate) fn normalise(word: &str) -> String {
    word.trim().to_lowercase().replace(['_', ' '], "-")
}

/// The one of `names` that `word` is, or else a message that suggests the nearest.
pub(crate) fn choose<'a>(
    word: &str,
    noun: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Result<&'a str, String> {
    let wanted = normalise(word);
    let distances =
        names.clone().map(|name| (strsim::damerau_levenshtein(&wanted, &normalise(name)), name));
    let hint = match distances.min_by_key(|(distance, _)| *distance) {
        None => return Err(format!("there is no {noun} {word:?}, nor any other")),
        Some((0, name)) => return Ok(name),
        Some((distance, name)) if distance <= name.len().div_ceil(2) => {
            format!("; did you mean {name}?")
        }
        Some(_) => ".".into(),
    };
    let names: Vec<_> = names.collect();
    Err(format!("there is no {noun} {word:?}{hint} Choose from {}", names.join(", ")))
}
