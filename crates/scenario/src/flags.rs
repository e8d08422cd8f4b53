//! The scenario's part of a command line.

use std::path::PathBuf;

use channel_traffic::Pattern;
use clap::{Arg, ArgAction, ArgMatches, Command, ValueHint, value_parser};

use crate::keys::KEYS;
use crate::settings::{Setting, normalise};
use crate::{Scenario, ScenarioError, Settings, Traffic};

/// `[SCENARIO] [RUN FLAGS]`.
#[derive(Clone, Debug, Default)]
pub struct ScenarioArgs {
    /// The scenario file.
    pub file: Option<PathBuf>,
    pub(crate) flags: Settings,
}

impl ScenarioArgs {
    /// The file's settings, with the flags over them.
    pub fn settings(&self) -> Result<Settings, ScenarioError> {
        let mut settings =
            self.file.as_deref().map_or(Ok(Settings::default()), crate::file::read)?;
        settings.keys.extend(self.flags.keys.clone());
        settings.parameters.extend(self.flags.parameters.clone());
        Ok(settings)
    }
}

impl Settings {
    /// Leaves `key` to its default.
    pub fn unset(&mut self, key: &str) -> &mut Settings {
        self.keys.remove(key);
        self
    }

    /// Without the keys that `scenario`, which these resolved to, made no use of. A file is let off
    /// for those, but as flags they would be errors.
    pub fn used_by(&self, scenario: &Scenario) -> Settings {
        let pattern = match scenario.traffic {
            Traffic::Generated(recipe) => Some(recipe.pattern),
            Traffic::Replay(_) => None,
        };
        let mut used = self.clone();
        used.keys.retain(|key, _| match *key {
            "class" => scenario.claims().is_none(),
            "replay" | "round_time" | "load" => pattern.is_none(),
            "pattern" | "arrivals" | "on" | "off" => pattern.is_some(),
            "source" => matches!(pattern, Some(Pattern::Pair { .. } | Pattern::OneSource { .. })),
            "destination" => {
                matches!(pattern, Some(Pattern::Pair { .. } | Pattern::OneSink { .. }))
            }
            "dwell" => matches!(pattern, Some(Pattern::Moving { .. })),
            _ => true,
        });
        used.parameters.retain(|name, _| {
            scenario.parameters.keys().any(|known| normalise(known) == normalise(name))
        });
        used
    }

    /// The flags that set all this, and need no file.
    pub fn flags(&self) -> Vec<String> {
        let mut flags = Vec::new();
        for (key, setting) in KEYS.iter().filter_map(|key| Some((key, self.get(key.name)?))) {
            let flag = format!("--{}", key.flag());
            match key.value {
                "" => flags.push(format!("{flag}={}", setting.text)),
                "FILE" => flags.extend([flag, setting.path().to_string_lossy().into()]),
                _ => flags.extend([flag, setting.text.clone()]),
            }
        }
        for (name, setting) in &self.parameters {
            flags.extend(["--parameter".into(), format!("{name}={}", setting.text)]);
        }
        flags
    }
}

fn parameter(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

impl clap::Args for ScenarioArgs {
    fn augment_args(command: Command) -> Command {
        let heading = "Run flags (each overrides the scenario key of its name)";
        let flags = KEYS.iter().map(|key| {
            let help = format!("{} [default: {}]", key.help, key.default);
            let flag = Arg::new(key.name).long(key.flag()).help(help).help_heading(heading);
            match key.value {
                "" => flag
                    .value_name("BOOL")
                    .num_args(0..=1)
                    .require_equals(true)
                    .default_missing_value("true"),
                "FILE" => flag.value_name("FILE").value_hint(ValueHint::FilePath),
                value => flag.value_name(value).allow_negative_numbers(true),
            }
        });
        let scenario = Arg::new("scenario")
            .value_name("SCENARIO")
            .value_parser(value_parser!(PathBuf))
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
        for key in KEYS {
            if let Some(text) = matches.get_one::<String>(key.name) {
                flags.set(key.name, text);
            }
        }
        for (name, value) in matches.get_many::<(String, String)>("parameter").into_iter().flatten()
        {
            let place = format!("--parameter {name}={value}");
            flags
                .parameters
                .insert(name.clone(), Setting { text: value.clone(), place, folder: None });
        }
        Ok(ScenarioArgs { file: matches.get_one("scenario").cloned(), flags })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
