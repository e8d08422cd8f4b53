//! The scenario keys. The flags, their help and the table in docs/scenarios.md come from here.

/// A key of a scenario file, and the flag of the same name.
#[derive(Debug)]
pub struct Key {
    /// Its table in the file. Empty for the top level.
    pub section: &'static str,
    /// Its name.
    pub name: &'static str,
    /// What its value is called in the help. Empty for a switch.
    pub value: &'static str,
    /// What it means.
    pub help: &'static str,
    /// Its value when it is not set.
    pub default: &'static str,
}

impl Key {
    /// The flag, without its dashes.
    pub fn flag(&self) -> String {
        self.name.replace('_', "-")
    }
}

pub(crate) fn find(name: &str) -> Option<&'static Key> {
    KEYS.iter().find(|key| key.name == name)
}

pub(crate) const fn key(
    section: &'static str,
    name: &'static str,
    value: &'static str,
    help: &'static str,
    default: &'static str,
) -> Key {
    Key { section, name, value, help, default }
}

/// All keys.
#[rustfmt::skip]
pub const KEYS: &[Key] = &[
    key("", "algorithm", "NAME", "The algorithm that the stations run", "orchestra"),
    key("", "stations", "N", "The number of stations, from 3 to 4096", "8, or a replay's endpoints"),
    key("", "cap", "K", "The most stations on in one round", "what the algorithm needs, or 3 where it is free"),
    key("", "rounds", "COUNT", "Run rounds 0 to COUNT-1; at most 10^12", "20 of the algorithm's cycles, within 100,000 to 10 million; for a replay, until all is delivered"),
    key("", "seed", "NUMBER", "The source of all randomness", "1"),
    key("", "class", "WORDS", "For an algorithm of your own: general, or any of plain, direct and oblivious", "general"),
    key("", "queue_limit", "PACKETS", "Stop with status 3 when more packets are queued", "what fits in about 2 GB"),
    key("adversary", "rate", "RATE", "The injection rate ρ, above 0 and at most 1, exactly: 0.9, 1 or 2/7", "the algorithm's highest stable rate, or half its limit if there is no highest, or 1/4 if none is claimed"),
    key("adversary", "burst", "BURST", "The burstiness β, from 1 to 10^7", "1"),
    key("adversary", "pattern", "NAME", "Where packets go: uniform, pair, one-source, one-sink, all-pairs or moving; or sleeper, least-on, least-paired, behind-token or starve, which watch the channel", "uniform"),
    key("adversary", "source", "STATION", "The source in pair and one-source", "1, or 2 if 1 is the destination"),
    key("adversary", "destination", "STATION", "The destination in pair and one-sink", "2, or 1 if 2 is the source"),
    key("adversary", "dwell", "ROUNDS", "How long moving stays with one pair", "n²"),
    key("adversary", "arrivals", "KIND", "greedy injects all that the bucket allows; poisson draws arrivals, and leaves out those that it does not allow", "greedy"),
    key("adversary", "on", "ROUNDS", "With off: inject for this many rounds, then pause", "no pauses"),
    key("adversary", "off", "ROUNDS", "With on: the length of a pause", "no pauses"),
    key("adversary", "replay", "FILE", "Take the traffic from a table or a capture, instead of a pattern", "none"),
    key("adversary", "round_time", "TIME", "The length of a round in a replay with times, such as 250us, 1ms or 2s", "1ms"),
    key("adversary", "load", "RATE", "Stretch or squeeze a replay's time to this mean rate, above 0 and at most 1", "the file's own pace"),
    key("channel", "collision_detection", "", "A collision sounds different from silence", "false"),
    key("channel", "acknowledgements", "", "A sender is told that its packet was delivered or adopted", "false"),
    key("channel", "content_bytes", "BYTES", "The size of each packet's content, from 0 to 65536", "8"),
];
