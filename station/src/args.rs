//! The command line.

use std::io::{self, Write};
use std::process::ExitCode;

use channel_model::Fraction;
use clap::{CommandFactory, Parser};
use clap_complete::Shell;

/// One station on a shared channel. The hub tells it n, k, the algorithm and its name.
#[derive(Parser)]
#[command(name = "station", version)]
#[command(after_help = "If the hub has a CHANNEL_TOKEN, set the same one here.")]
pub(crate) struct Args {
    /// The hub to join
    #[arg(long, value_name = "HOST:PORT", value_parser = address, required = true)]
    pub(crate) hub: Option<String>,
    /// Ask for this name [default: a free one]
    #[arg(long, value_name = "N", value_parser = count::<u16>)]
    pub(crate) id: Option<u16>,
    /// How long to keep trying to reach the hub; 0 tries for ever
    #[arg(long, value_name = "SECONDS", default_value_t = 60, value_parser = count::<u32>)]
    pub(crate) wait: u32,
    /// Print a completion script for a shell
    #[arg(long, value_name = "SHELL", exclusive = true)]
    pub(crate) completions: Option<Shell>,
}

pub(crate) fn print_completions(shell: Shell) -> ExitCode {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Args::command(), "station", &mut script);
    io::stdout().write_all(&script).map_or(ExitCode::from(3), |()| ExitCode::SUCCESS)
}

/// A whole number, which may be written `1000` or `1e3`.
fn count<T: TryFrom<u128>>(text: &str) -> Result<T, &'static str> {
    let whole = text.parse::<Fraction>().ok().filter(|number| number.denominator() == 1);
    whole
        .and_then(|number| number.numerator().try_into().ok())
        .ok_or("this is not a whole number, or too large")
}

fn address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err("write it as HOST:PORT, such as 127.0.0.1:7700"),
    }
}
