//! The scenario's part of a command line.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};

use crate::file::{self, Target};
use crate::text::{Origin, Text, expand_home};
use crate::{Key, Registry, Scenario, ScenarioError, Settings};

/// The values of a command line's run flags, or of a file, not yet read.
#[derive(Clone, Debug, Default)]
pub struct Texts(pub(crate) BTreeMap<Target, Text>);

impl Texts {
    /// Takes one more flag. If `key` repeats it joins the earlier ones, and else it replaces them.
    pub fn add(&mut self, key: Key, text: &str) {
        let target = Target::Key(key);
        if !key.repeats() {
            self.0.insert(target, Text::flag(&key.flag(), text.into()));
            return;
        }
        let entry = Text::entry(key, text.into());
        let all = self.0.entry(target).or_insert(entry.part(String::new(), entry.place.clone()));
        all.parts.push((String::new(), entry));
    }

    /// Takes one more `--parameter`.
    pub fn add_parameter(&mut self, name: &str, value: &str) {
        self.0.insert(Target::Parameter(name.into()), Text::parameter(name, value.into()));
    }

    /// The values of a `file`, with these flags over them.
    pub fn over(&self, mut file: Texts) -> Texts {
        for (target, flag) in &self.0 {
            file.0.insert(target.clone(), flag.over(file.0.get(target), target));
        }
        file
    }

    /// Reads every value into its type.
    pub fn settings(&self, registry: &Registry) -> Result<Settings, ScenarioError> {
        let mut settings = Settings::new(registry);
        for (target, text) in &self.0 {
            settings.read_target(target, text)?;
        }
        Ok(settings)
    }
}

impl Text {
    /// One of the flags of a `key` that repeats.
    pub(crate) fn entry(key: Key, text: String) -> Text {
        let place = format!("--{} {text:?}", key.flag());
        Text::new(text, Origin::Flag, place)
    }

    pub(crate) fn parameter(name: &str, value: String) -> Text {
        let place = format!("--parameter {name}={value}");
        Text::new(value, Origin::Flag, place)
    }

    /// What `target` comes to when these flags are given over the `earlier` value of a file. Claims
    /// add up, so that none is lost. Any other value is replaced.
    pub(crate) fn over(&self, earlier: Option<&Text>, target: &Target) -> Text {
        match earlier {
            Some(earlier) if *target == Target::Key(Key::Claim) => earlier.with_claims(self),
            Some(earlier) => Text { replaced: earlier.parts.len(), ..self.clone() },
            None => self.clone(),
        }
    }
}

/// `[SCENARIO] [RUN FLAGS]`.
#[derive(Clone, Debug, Default)]
pub struct ScenarioArgs {
    /// The scenario file.
    pub file: Option<PathBuf>,
    /// The run flags.
    pub flags: Texts,
}

impl ScenarioArgs {
    /// The file's settings, with the flags over them.
    pub fn settings(&self, registry: &Registry) -> Result<Settings, ScenarioError> {
        self.flags.over(self.read_file()?).settings(registry)
    }

    /// What the file alone has.
    pub fn read_file(&self) -> Result<Texts, ScenarioError> {
        Ok(Texts(self.file.as_deref().map(file::read).transpose()?.unwrap_or_default()))
    }

    /// The files that `scenario`, which these describe, is read from.
    pub fn inputs<'a>(&'a self, scenario: &'a Scenario) -> Vec<&'a Path> {
        let replay = scenario.replay().and_then(|replay| replay.path());
        self.file.as_deref().into_iter().chain(replay).collect()
    }
}

/// Reads a path on a command line, in which `~` is the user's home.
pub fn path_parser() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(expand_home)
}

fn parameter(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

const BASICS: &str = "Basics";

/// The group in which the help lists a key's flag.
fn heading(key: Key) -> &'static str {
    match (key, key.about().section) {
        (Key::Delivery | Key::CollisionDetection | Key::Acknowledgements | Key::Peek, _) => BASICS,
        (Key::ContentBytes | Key::ControlWords, _) => BASICS,
        (Key::Flow, _) | (_, "adversary") => "Traffic",
        (Key::Fault, _) | (_, "channel") => "Faults",
        (_, "radio") => "Battery",
        _ => BASICS,
    }
}

impl clap::Args for ScenarioArgs {
    fn augment_args(command: Command) -> Command {
        let flags = Key::of_a_run().map(|key| {
            let about = key.about();
            let help = format!("{} [default: {}]", about.help, about.default);
            let flag = Arg::new(key.name()).long(key.flag()).help(help).help_heading(heading(key));
            match about.value {
                "" => flag
                    .value_name("BOOL")
                    .num_args(0..=1)
                    .require_equals(true)
                    .default_missing_value("true"),
                value if key.repeats() => flag.value_name(value).action(ArgAction::Append),
                "FILE" => flag.value_name("FILE").value_hint(ValueHint::FilePath),
                value => flag.value_name(value).allow_negative_numbers(true),
            }
        });
        let scenario = Arg::new("scenario")
            .value_name("SCENARIO")
            .value_parser(path_parser())
            .help("A scenario file in TOML, which is optional. A flag overrides the key of its name, but claims add up")
            .help_heading(BASICS);
        let parameters = Arg::new("parameter")
            .long("parameter")
            .value_name("NAME=VALUE")
            .value_parser(parameter)
            .action(ArgAction::Append)
            .help("Set one of the algorithm's [parameters]")
            .help_heading(BASICS);
        command.args_override_self(true).arg(scenario).args(flags).arg(parameters)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for ScenarioArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Texts::default();
        for key in Key::of_a_run() {
            for text in matches.get_many::<String>(key.name()).into_iter().flatten() {
                flags.add(key, text);
            }
        }
        for (name, value) in matches.get_many::<(String, String)>("parameter").into_iter().flatten()
        {
            flags.add_parameter(name, value);
        }
        Ok(ScenarioArgs { file: matches.get_one("scenario").cloned(), flags })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
