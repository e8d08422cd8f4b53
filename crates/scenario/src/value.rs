//! One key's value: its text, where it was set, and the types that it can be read as.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use channel_model::{Class, Fraction};
use channel_replay::ReplayFile;
use strum::VariantArray;

use crate::ScenarioError;

const MAX_BURST: u64 = 10_000_000;

/// One value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Setting {
    pub(crate) text: String,
    /// How it was set, such as `--cap 2` or `x.toml line 4: cap = 2`.
    pub(crate) place: String,
    /// The folder of the file that set it. `None` for a flag.
    pub(crate) folder: Option<PathBuf>,
    /// The entries of a key that repeats, or the named fields of an entry that is a table.
    pub(crate) parts: Vec<(String, Setting)>,
    /// The replay that this names, once it has been [read](Setting::read_once).
    pub(crate) replay: Option<ReplayFile>,
}

impl Setting {
    pub(crate) fn flag(flag: &str, text: String) -> Setting {
        Setting { place: format!("--{flag} {text}"), text, ..Setting::default() }
    }

    /// Another value from the same file, or from a flag if this is.
    pub(crate) fn part(&self, text: String, place: String) -> Setting {
        Setting { text, place, folder: self.folder.clone(), ..Setting::default() }
    }

    /// The value of a key that repeats, unless there are no `entries`. Its place is the first one's.
    pub(crate) fn repeated(entries: Vec<Setting>) -> Option<Setting> {
        let whole = entries.first().map(|first| first.part(String::new(), first.place.clone()))?;
        let parts = entries.into_iter().map(|entry| (String::new(), entry)).collect();
        Some(Setting { parts, ..whole })
    }

    /// The entries of a key that repeats. The text of each is what its flag takes.
    pub(crate) fn entries(&self) -> impl Iterator<Item = &Setting> {
        self.parts.iter().map(|(_, entry)| entry)
    }

    pub(crate) fn is_flag(&self) -> bool {
        self.folder.is_none()
    }

    pub(crate) fn error(&self, problem: impl Display) -> ScenarioError {
        ScenarioError::new(format!("{}: {problem}", self.place))
    }

    pub(crate) fn word(&self) -> Result<String, ScenarioError> {
        Ok(self.text.clone())
    }

    /// A path, which in a file is relative to that file.
    pub(crate) fn path(&self) -> PathBuf {
        let folder = self.folder.as_deref().unwrap_or(Path::new(""));
        let as_written = folder.join(expand_home(self.text.clone().into()));
        // A file may pad it, or come from Windows.
        let tidied = folder.join(expand_home(self.text.trim().replace('\\', "/").into()));
        if !as_written.exists() && tidied.exists() { tidied } else { as_written }
    }

    /// Reads the replay that this names into a copy, from which every later run takes its traffic.
    pub(crate) fn read_once(&mut self) -> Result<(), ScenarioError> {
        self.replay = Some(ReplayFile::copy_of(&self.path()).map_err(|error| self.error(error))?);
        Ok(())
    }

    pub(crate) fn replay_file(&self) -> Result<ReplayFile, ScenarioError> {
        Ok(self.replay.clone().unwrap_or_else(|| self.path().into()))
    }

    pub(crate) fn fraction(&self) -> Result<Fraction, ScenarioError> {
        number(&self.text).map_err(|why| self.error(format!("this {why}")))
    }

    pub(crate) fn whole(&self, range: RangeInclusive<u64>) -> Result<u64, ScenarioError> {
        count(&self.text, range).map_err(|error| self.error(error))
    }

    pub(crate) fn rate(&self) -> Result<Fraction, ScenarioError> {
        let problem = "the rate must be above 0 and at most 1, as a round carries one packet";
        Some(self.fraction()?)
            .filter(|rate| rate.numerator() > 0 && *rate <= Fraction::ONE)
            .ok_or_else(|| self.error(problem))
    }

    pub(crate) fn burst(&self) -> Result<Fraction, ScenarioError> {
        Some(self.fraction()?)
            .filter(|burst| (Fraction::ONE..=MAX_BURST.into()).contains(burst))
            .ok_or_else(|| self.error(format!("the burst must be from 1 to {MAX_BURST}")))
    }

    /// One of `n` stations, a range of them such as `1-24`, or `all`.
    pub(crate) fn stations(&self, n: u64) -> Result<RangeInclusive<u64>, ScenarioError> {
        let (text, most) = (self.text.trim(), n - 1);
        let (first, last) = text.split_once(['-', '–']).unwrap_or((text, text));
        let problem = match [first, last].map(|end| count(end, 0..=u64::MAX)) {
            _ if normalise(text) == "all" => return Ok(0..=most),
            [Ok(first), Ok(last)] if first > last => format!("write the range as {last}-{first}"),
            [Ok(first), Ok(last)] if last <= most => return Ok(first..=last),
            [Ok(_), Ok(_)] => format!("the {n} stations are 0 to {most}; change this, or stations"),
            _ => format!("this must be a station, a range such as \"1-{most}\", or \"all\""),
        };
        Err(self.error(problem))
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
    let spelt_out = || exact.ok().filter(|it| it.denominator() == 1)?.numerator().try_into().ok();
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
    let advice = match options.clone().map(|it| (distance(it), it)).min_by_key(|it| it.0) {
        None => ", nor any other".into(),
        Some((0, option)) => return Ok(option),
        Some((distance, option)) if distance <= name(option).len().div_ceil(2) => {
            format!("; did you mean {}? Choose from {}", name(option), names())
        }
        Some(_) => format!(". Choose from {}", names()),
    };
    Err(ScenarioError::new(format!("there is no {noun} {word:?}{advice}")))
}
