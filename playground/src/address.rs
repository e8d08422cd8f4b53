//! From a page's address to a run that a browser can make.

use channel_record::words::{clipped, grouped};
use channel_scenario::shell::command_line;
use channel_scenario::{Algorithms, Key, Registry, Role, Scenario, ScenarioError, Texts, Traffic};

use crate::hand::Hand;

/// The length of a run that sets none, and the most for traffic by hand. The timeline has so many
/// rounds whole.
const USUAL_ROUNDS: u64 = 2000;
const MOST_ROUNDS: u64 = 200_000;
const MOST_STATIONS: u64 = 64;
const MOST_BURST: u64 = 10_000;
const MOST_CONTENT_BYTES: u64 = 256;
/// The most bytes of all names and values together.
const MOST_BYTES: usize = 16_384;

/// What an address asks for.
pub(crate) struct Request {
    pub(crate) scenario: Scenario,
    /// The lines for a shell that make the same run on a cluster. A replay cannot be empty, so
    /// traffic by hand has none before its first packet.
    pub(crate) command: Option<String>,
    pub(crate) hand: Option<Hand>,
}

impl Request {
    /// Reads an address. Its names are those of the run flags, and `hand`.
    pub(crate) fn read(address: &[(String, String)]) -> Result<Request, ScenarioError> {
        if address.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() > MOST_BYTES
        {
            return Err(ScenarioError::new("the address is too long; it may have 16 KiB"));
        }
        let mut flags = Texts::default();
        flags.add(Key::Rounds, &USUAL_ROUNDS.to_string());
        let mut hand = None;
        for (name, value) in address {
            match (name.as_str(), value.split_once('=')) {
                ("hand", _) => hand = Some(value.parse::<Hand>()?),
                ("parameter", Some((name, value))) => flags.add_parameter(name, value),
                _ => flags.add(key_called(name)?, value),
            }
        }
        let mut settings = flags.settings(&Registry::default())?;
        let mut scenario = settings.resolve(Algorithms::BuiltIn)?;
        check_size(&scenario, if hand.is_some() { USUAL_ROUNDS } else { MOST_ROUNDS })?;

        let mut lines = Vec::new();
        if hand.as_ref().is_some_and(Hand::is_empty) {
            scenario.traffic = Traffic::Unstated {};
            return Ok(Request { scenario, command: None, hand });
        } else if let Some(hand) = &hand {
            // Left to their defaults, these would be measured from the replay.
            settings.stations.set(scenario.stations);
            settings.rate.set(scenario.load.rate);
            settings.burst.set(scenario.load.burst);
            settings.set_replay(hand.file());
            scenario = settings.resolve(Algorithms::BuiltIn)?;
            lines.push(hand.command());
        }
        lines.push(format!("scripts/run-cluster.sh {}", command_line(settings.flags())));
        Ok(Request { scenario, command: Some(lines.join("\n")), hand })
    }
}

/// The key whose flag is `name`. An address may come from anybody, and ends up in a command, so it
/// can name no file and no program.
fn key_called(name: &str) -> Result<Key, ScenarioError> {
    let is_allowed = |key: &Key| matches!(key.role(), Role::Run | Role::Aim(_) | Role::Pacing);
    Key::of_a_run().filter(is_allowed).find(|key| key.flag() == name).ok_or_else(|| {
        ScenarioError::new(format!(
            "the playground has no setting {:?}; it takes the run flags that need no file, flow or \
             program, such as stations=4 or parameter=NAME=VALUE",
            clipped(name, 40)
        ))
    })
}

/// Fails if the run would keep a visitor waiting, or fill a phone's memory.
fn check_size(scenario: &Scenario, most_rounds: u64) -> Result<(), ScenarioError> {
    let limits = [
        ("stations", scenario.stations, MOST_STATIONS),
        ("rounds", scenario.end().0, most_rounds),
        ("packets in a burst", scenario.load.burst.to_f64().ceil() as u64, MOST_BURST),
        ("bytes in a packet", scenario.channel.content_bytes as u64, MOST_CONTENT_BYTES),
    ];
    match limits.into_iter().find(|(_, value, most)| value > most) {
        Some((what, value, most)) => Err(ScenarioError::new(format!(
            "the playground takes at most {} {what} here, and this run has {}; channel-lab sim \
             makes larger runs",
            grouped(most),
            grouped(value)
        ))),
        None => Ok(()),
    }
}
