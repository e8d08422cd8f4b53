//! The scenario's part of a command line.

use std::path::{Path, PathBuf};

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint};

use crate::value::expand_home;
use crate::{Key, Scenario, ScenarioError, Settings};

/// `[SCENARIO] [RUN FLAGS]`.
#[derive(Clone, Debug, Default)]
pub struct ScenarioArgs {
    /// The scenario file.
    pub file: Option<PathBuf>,
    /// What the flags alone set.
    pub flags: Settings,
}

impl ScenarioArgs {
    /// The file's settings, with the flags over them.
    pub fn settings(&self) -> Result<Settings, ScenarioError> {
        self.file_settings().map(|file| self.with_flags(file))
    }

    /// Reads the settings of the file alone.
    pub fn file_settings(&self) -> Result<Settings, ScenarioError> {
        self.file.as_deref().map_or(Ok(Settings::default()), crate::file::read)
    }

    /// The `settings` of the file, with the flags over them.
    pub fn with_flags(&self, mut settings: Settings) -> Settings {
        settings.keys.extend(self.flags.keys.clone());
        settings.parameters.extend(self.flags.parameters.clone());
        settings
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

impl clap::Args for ScenarioArgs {
    fn augment_args(command: Command) -> Command {
        let heading = "Run flags (each overrides the scenario key of its name)";
        let flags = Key::of_a_run().map(|key| {
            let about = key.about();
            let help = format!("{} [default: {}]", about.help, about.default);
            let flag = Arg::new(key.name()).long(key.flag()).help(help).help_heading(heading);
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
            .help("A scenario file in TOML; the flags suffice without one");
        let parameters = Arg::new("parameter")
            .long("parameter")
            .value_name("NAME=VALUE")
            .value_parser(parameter)
            .action(ArgAction::Append)
            .help("Set one of the algorithm's [parameters]")
            .help_heading(heading);
        command.args_override_self(true).arg(scenario).args(flags).arg(parameters)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for ScenarioArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut flags = Settings::default();
        for key in Key::of_a_run() {
            for text in matches.get_many::<String>(key.name()).into_iter().flatten() {
                flags.add(key, text);
            }
        }
        for (name, value) in matches.get_many::<(String, String)>("parameter").into_iter().flatten()
        {
            flags.set_parameter(name, value);
        }
        Ok(ScenarioArgs { file: matches.get_one("scenario").cloned(), flags })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
