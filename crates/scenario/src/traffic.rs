//! The `[adversary]` keys that choose the traffic.

use channel_model::{Fraction, MAX_ROUNDS, Name};
use channel_replay::{Replay, ReplayOptions};
use channel_traffic::{Arrivals, Bursts, Generated, Pattern};

use crate::settings::number;
use crate::{ScenarioError, Settings};

/// Each pattern, and the keys that only it reads.
const PATTERNS: &[(&str, &[&str])] = &[
    ("uniform", &[]),
    ("pair", &["source", "destination"]),
    ("one-source", &["source"]),
    ("one-sink", &["destination"]),
    ("all-pairs", &[]),
    ("moving", &["dwell"]),
    ("sleeper", &[]),
    ("least-on", &[]),
    ("least-paired", &[]),
    ("behind-token", &[]),
    ("starve", &[]),
];
const PAIR_KEYS: [&str; 3] = ["source", "destination", "dwell"];
const PACING_KEYS: [&str; 4] = ["pattern", "arrivals", "on", "off"];
const REPLAY_KEYS: [&str; 2] = ["round_time", "load"];

/// The names of the built-in patterns.
pub fn pattern_names() -> impl Iterator<Item = &'static str> + Clone {
    PATTERNS.iter().map(|(name, _)| *name)
}

/// Refuses any of `keys` that is set, since it would do nothing. One in a file is let off if a
/// flag has replaced the file's traffic.
fn refuse<'a>(
    settings: &Settings,
    keys: impl IntoIterator<Item = &'a str>,
    why: &str,
) -> Result<(), ScenarioError> {
    let let_off =
        |setting| ["pattern", "replay"].iter().any(|key| settings.is_overridden(setting, key));
    let mut set = keys.into_iter().filter_map(|key| settings.get(key));
    set.find(|setting| !let_off(setting)).map_or(Ok(()), |setting| Err(setting.error(why)))
}

/// The length of a round, in nanoseconds.
pub(crate) fn round_time(settings: &Settings) -> Result<u64, ScenarioError> {
    let Some(setting) = settings.get("round_time") else { return Ok(1_000_000) };
    let text = setting.text.trim().to_lowercase();
    let units = [
        ("ns", 1),
        ("us", 1_000),
        ("µs", 1_000),
        ("μs", 1_000),
        ("ms", 1_000_000),
        ("s", 1_000_000_000),
    ];
    let time = units.into_iter().find_map(|(unit, nanoseconds)| {
        Some(number(text.strip_suffix(unit)?).ok()? * Fraction::from(nanoseconds))
    });
    time.filter(|time| time.denominator() == 1)
        .and_then(|time| time.numerator().try_into().ok().filter(|&nanoseconds| nanoseconds > 0))
        .ok_or_else(|| {
            setting
                .error("this must be a time of 1ns or more with its unit, such as 250us, 1ms or 2s")
        })
}

/// Whether `load` sets a replay's pace. A flag for the length of a round replaces a file's load.
pub(crate) fn is_stretched(settings: &Settings) -> bool {
    settings.get("load").is_some_and(|load| !settings.is_overridden(load, "round_time"))
}

/// The replay, if the traffic is one.
pub(crate) fn replay(
    settings: &Settings,
    options: ReplayOptions,
) -> Result<Option<Replay>, ScenarioError> {
    let Some(file) = settings.get("replay").filter(|file| !settings.is_overridden(file, "pattern"))
    else {
        refuse(settings, REPLAY_KEYS, "this is only for a replay")?;
        return Ok(None);
    };
    refuse(
        settings,
        PACING_KEYS.into_iter().chain(PAIR_KEYS),
        "a replay takes its traffic from its file alone",
    )?;
    if let Some(round_time) = settings.get("round_time")
        && is_stretched(settings)
        && !settings.is_overridden(round_time, "load")
    {
        return Err(round_time.error("load sets the length of a round too; give only one of them"));
    }
    let replay =
        Replay::open(&file.path(), options).map_err(|error| ScenarioError(error.to_string()))?;
    if replay.round_time.is_none() {
        refuse(settings, ["round_time"], "this replay has rounds, not times")?;
    }
    Ok(Some(replay))
}

/// The generated traffic for `n` stations.
pub(crate) fn generated(settings: &Settings, n: u64) -> Result<Generated, ScenarioError> {
    let arrivals = settings.read("arrivals", |kind| {
        kind.choice("kind of arrivals", ["greedy", "poisson"].into_iter())
    })?;
    let bursts = match (settings.get("on"), settings.get("off")) {
        (None, None) => None,
        (Some(on), Some(off)) => {
            Some(Bursts { on: on.whole(1..=MAX_ROUNDS)?, off: off.whole(0..=MAX_ROUNDS)? })
        }
        (Some(alone), None) | (None, Some(alone)) => {
            return Err(alone.error("on and off go together; set both"));
        }
    };
    let arrivals = if arrivals == Some("poisson") { Arrivals::Poisson } else { Arrivals::Greedy };
    Ok(Generated { pattern: pattern(settings, n)?, arrivals, bursts })
}

fn pattern(settings: &Settings, n: u64) -> Result<Pattern, ScenarioError> {
    let names = pattern_names();
    let name =
        settings.read("pattern", |setting| setting.choice("pattern", names))?.unwrap_or("uniform");
    let reads =
        |key: &str| PATTERNS.iter().any(|(pattern, keys)| *pattern == name && keys.contains(&key));
    for key in PAIR_KEYS.into_iter().filter(|key| !reads(key)) {
        let readers = PATTERNS.iter().filter(|(_, keys)| keys.contains(&key));
        let readers = readers.map(|(name, _)| *name).collect::<Vec<_>>().join(" or ");
        refuse(settings, [key], &format!("the pattern is {name}, and this is only for {readers}"))?;
    }

    let station = |key| if reads(key) { settings.whole(key, 0..=n - 1) } else { Ok(None) };
    let (source, destination) = (station("source")?, station("destination")?);
    if let Some(setting) =
        settings.get("destination").filter(|_| source.is_some() && source == destination)
    {
        return Err(setting.error("a packet's source and destination must differ"));
    }
    let source = Name::new(source.unwrap_or(if destination == Some(1) { 2 } else { 1 }));
    let destination = Name::new(destination.unwrap_or(if source == Name(2) { 1 } else { 2 }));
    Ok(match name {
        "pair" => Pattern::Pair { source, destination },
        "one-source" => Pattern::OneSource { source },
        "one-sink" => Pattern::OneSink { destination },
        "all-pairs" => Pattern::AllPairs,
        "moving" => {
            Pattern::Moving { dwell: settings.whole("dwell", 1..=MAX_ROUNDS)?.unwrap_or(n * n) }
        }
        "sleeper" => Pattern::Sleeper,
        "least-on" => Pattern::LeastOn,
        "least-paired" => Pattern::LeastPaired,
        "behind-token" => Pattern::BehindToken,
        "starve" => Pattern::Starve,
        _ => Pattern::Uniform,
    })
}
