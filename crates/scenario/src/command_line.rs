//! A command that the user gives as one piece of text.

use std::fmt;
use std::path::PathBuf;
use std::process::Command;
use std::str::FromStr;

use crate::ScenarioError;
use crate::text::expand_home;

/// A program and its arguments. Parsing splits the text into words as a shell would, and expands a
/// leading `~` in each. No shell runs the command.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CommandLine {
    /// The first word.
    pub program: PathBuf,
    /// The other words.
    pub arguments: Vec<PathBuf>,
}

impl CommandLine {
    /// The program, and then its arguments.
    pub fn words(&self) -> impl Iterator<Item = &PathBuf> {
        std::iter::once(&self.program).chain(&self.arguments)
    }

    /// A builder that starts the program with these arguments.
    pub fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.arguments);
        command
    }
}

impl FromStr for CommandLine {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<CommandLine, ScenarioError> {
        let words = shell_words::split(text).map_err(ScenarioError::new)?;
        let mut words = words.into_iter().map(|word| expand_home(word.into()));
        let program = words.next().ok_or(ScenarioError::new("the command is empty"))?;
        Ok(CommandLine { program, arguments: words.collect() })
    }
}

impl fmt::Display for CommandLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&shell_words::join(self.words().map(|word| word.to_string_lossy())))
    }
}
