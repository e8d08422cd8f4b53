//! A value as the user wrote it, and the types that it can be read as.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use channel_model::{Class, Fraction};
use strum::VariantArray;

use crate::ScenarioError;

/// Where a value comes from.
#[derive(Clone, Debug)]
pub(crate) enum Origin {
    /// A flag, or a program that sets the value as the flag would.
    Flag,
    /// A line of a scenario file.
    File { path: Arc<Path>, line: usize },
    /// One of a sweep's several algorithms or patterns. Like a flag, it lets the file have keys that
    /// only the others use.
    Axis,
}

/// One value as it was written.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) text: String,
    pub(crate) origin: Origin,
    /// How an error names the value, such as `--cap 2` or `x.toml line 4: cap = 2`.
    pub(crate) place: String,
    /// The entries of a key that repeats, or the named fields of an entry that is a table.
    pub(crate) parts: Vec<(String, Text)>,
    /// How many of a file's entries these flags took the place of.
    pub(crate) replaced: usize,
}

impl Text {
    pub(crate) fn new(text: String, origin: Origin, place: String) -> Text {
        Text { text, origin, place, parts: Vec::new(), replaced: 0 }
    }

    pub(crate) fn flag(flag: &str, text: String) -> Text {
        let place = format!("--{flag} {text}");
        Text::new(text, Origin::Flag, place)
    }

    /// Another value of the same origin.
    pub(crate) fn part(&self, text: String, place: String) -> Text {
        Text::new(text, self.origin.clone(), place)
    }

    /// The value of a key that repeats, unless there are no `entries`. Errors about all of the entries
    /// name the first one's place.
    pub(crate) fn repeated(entries: Vec<Text>) -> Option<Text> {
        let whole = entries.first().map(|first| first.part(String::new(), first.place.clone()))?;
        let parts = entries.into_iter().map(|entry| (String::new(), entry)).collect();
        Some(Text { parts, ..whole })
    }

    /// The entries of a key that repeats. The text of each is what its flag takes.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &Text> {
        self.parts.iter().map(|(_, entry)| entry)
    }

    /// Whether a flag can override this value.
    pub(crate) fn is_from_file(&self) -> bool {
        matches!(self.origin, Origin::File { .. })
    }

    pub(crate) fn error(&self, problem: impl Display) -> ScenarioError {
        ScenarioError::new(format!("{}: {problem}", self.place))
    }

    pub(crate) fn word(&self) -> Result<String, ScenarioError> {
        Ok(self.text.clone())
    }

    /// A path, which in a file is relative to that file.
    pub(crate) fn path(&self) -> PathBuf {
        let folder = match &self.origin {
            Origin::File { path, .. } => path.parent().unwrap_or(Path::new("")),
            Origin::Flag | Origin::Axis => Path::new(""),
        };
        let as_written = folder.join(expand_home(self.text.clone().into()));
        // A file may pad it, or come from Windows.
        let tidied = folder.join(expand_home(self.text.trim().replace('\\', "/").into()));
        if !as_written.exists() && tidied.exists() { tidied } else { as_written }
    }

    pub(crate) fn fraction(&self) -> Result<Fraction, ScenarioError> {
        number(&self.text).map_err(|why| self.error(format!("this {why}")))
    }

    pub(crate) fn whole(&self, range: RangeInclusive<u64>) -> Result<u64, ScenarioError> {
        count(&self.text, range).map_err(|error| self.error(error))
    }

    /// A share below 1, such as `0.1` or `10%`.
    pub(crate) fn share_below_one(&self) -> Result<Fraction, ScenarioError> {
        let problem = "this must be at least 0 and below 1, such as 0.1 or 10%";
        share(&self.text).filter(|share| *share < Fraction::ONE).ok_or_else(|| self.error(problem))
    }

    pub(crate) fn class(&self) -> Result<Class, ScenarioError> {
        let known = ["general"].into_iter().chain(Class::WORDS);
        let words = self.text.split([',', ' ']).filter(|word| !word.is_empty());
        let words = words.map(|word| choose(word, "class", known.clone(), |word| word));
        let words = words.collect::<Result<Vec<_>, _>>().map_err(|error| self.error(error))?;
        Ok(Class::with(|word| words.contains(&word)))
    }

    pub(crate) fn switch(&self) -> Result<bool, ScenarioError> {
        normalise(&self.text).parse().map_err(|_| self.error("this must be true or false"))
    }

    /// The one of `options` that has this name, in any letter case.
    pub(crate) fn choice<'a, T: Copy>(
        &self,
        noun: &str,
        options: impl Iterator<Item = T> + Clone,
        name: impl Fn(T) -> &'a str,
    ) -> Result<T, ScenarioError> {
        choose(&self.text, noun, options, name).map_err(|error| self.error(error))
    }

    /// The variant of an enum that has this name.
    pub(crate) fn variant<T>(&self, noun: &str) -> Result<T, ScenarioError>
    where
        T: VariantArray + Copy + Into<&'static str>,
    {
        self.choice(noun, T::VARIANTS.iter().copied(), T::into)
    }
}

/// `path` with a leading `~` replaced by the user's home. A shell does not do that after `=`, in
/// quotes, or in a file.
pub fn expand_home(path: PathBuf) -> PathBuf {
    match (path.strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => path,
    }
}

/// A whole number in `range`, which may be written `1000000`, `1_000_000`, `1e6` or `12.0`.
pub fn count(text: &str, range: RangeInclusive<u64>) -> Result<u64, ScenarioError> {
    let exact = number(text);
    if exact == Err(AMBIGUOUS) {
        return Err(ScenarioError::new(format!("this {AMBIGUOUS}")));
    }
    let spelt_out =
        || exact.ok().filter(|exact| exact.denominator() == 1)?.numerator().try_into().ok();
    let number = text.trim().replace('_', "").parse().ok().or_else(spelt_out);
    number.filter(|number| range.contains(number)).ok_or_else(|| {
        let (least, most) = range.into_inner();
        ScenarioError::new(format!("this must be a whole number from {least} to {most}"))
    })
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

/// A number such as `0.1` or `10%`.
pub fn share(text: &str) -> Option<Fraction> {
    percentage(text).or_else(|| number(text).ok())
}

/// The share of some packets that a need asks for.
pub fn needed_share(text: &str) -> Result<Fraction, &'static str> {
    let share = share(text).filter(|share| *share <= Fraction::ONE);
    share.ok_or("this must be from 0 to 1, such as 0.999 or 99.9%")
}

/// The value of a number with a percent sign, if a trace can give it back.
pub(crate) fn percentage(text: &str) -> Option<Fraction> {
    let share = number(text.trim().strip_suffix('%')?).ok()? * Fraction::new(1u8, 100u8);
    Some(share).filter(|share| is_writable(*share))
}

/// Whether a flag or a trace can give `number` back exactly.
pub(crate) fn is_writable(number: Fraction) -> bool {
    number.to_string().parse() == Ok(number)
}

pub(crate) fn normalise(word: &str) -> String {
    word.trim().to_lowercase().replace(['_', ' '], "-")
}

/// The one of `options` whose name is `word`, or else an error that suggests the nearest.
pub(crate) fn choose<'a, T: Copy>(
    word: &str,
    noun: &str,
    options: impl Iterator<Item = T> + Clone,
    name: impl Fn(T) -> &'a str,
) -> Result<T, ScenarioError> {
    let wanted = normalise(word);
    let distance = |option| strsim::damerau_levenshtein(&wanted, &normalise(name(option)));
    let names = || Vec::from_iter(options.clone().map(&name)).join(", ");
    let advice = match options
        .clone()
        .map(|option| (distance(option), option))
        .min_by_key(|(distance, _)| *distance)
    {
        None => ", nor any other".into(),
        Some((0, option)) => return Ok(option),
        Some((distance, option)) if distance <= name(option).len().div_ceil(2) => {
            format!("; did you mean {}? Choose from {}", name(option), names())
        }
        Some(_) => format!(". Choose from {}", names()),
    };
    Err(ScenarioError::new(format!("there is no {noun} {word:?}{advice}")))
}
