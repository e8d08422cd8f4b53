//! Traffic that a visitor injects by hand. It runs as a replay, in the page as on a cluster.

use std::str::FromStr;

use channel_engine::{Bucket, Rules};
use channel_model::Round;
use channel_record::words::clipped;
use channel_scenario::shell::command_line;
use channel_scenario::{ReplayFile, ScenarioError};

const FILE_NAME: &str = "by-hand.csv";

/// The round, the source and the destination of each packet.
pub(crate) struct Hand(Vec<[u64; 3]>);

/// Reads a list such as `0-1-2,5-2-0`.
impl FromStr for Hand {
    type Err = ScenarioError;

    fn from_str(text: &str) -> Result<Hand, ScenarioError> {
        let packet = |entry: &str| {
            let numbers = entry.split('-').map(|number| number.parse().ok());
            let numbers = numbers.collect::<Option<Vec<u64>>>();
            numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(|| {
                let entry = clipped(entry, 40);
                let why = "must be a round, a source and a destination, as in 0-1-2";
                ScenarioError::new(format!("hand: {entry:?} {why}"))
            })
        };
        text.split_terminator(',').map(packet).collect::<Result<_, _>>().map(Hand)
    }
}

impl Hand {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn lines(&self) -> impl Iterator<Item = String> {
        let rows = self.0.iter().map(|numbers| numbers.map(|number| number.to_string()).join(","));
        ["round,source,destination".into()].into_iter().chain(rows)
    }

    /// The packets as a table to replay.
    pub(crate) fn file(&self) -> ReplayFile {
        let text = String::from_iter(self.lines().map(|line| line + "\n"));
        ReplayFile::in_memory(FILE_NAME, text.into_bytes())
    }

    /// The shell command that writes the same table.
    pub(crate) fn command(&self) -> String {
        format!(r"printf '%s\n' {} > {FILE_NAME}", command_line(self.lines()))
    }

    /// How many more packets the bucket allows in each round of a run, after those of that round.
    pub(crate) fn allowances(&self, rules: &Rules) -> Vec<u64> {
        let mut bucket = Bucket::new(rules.load);
        let allowance = |round| {
            bucket.advance(Round(round));
            for _ in self.0.iter().filter(|[injected, ..]| *injected == round) {
                bucket.take();
            }
            bucket.tokens()
        };
        (0..rules.traffic_end().min(rules.end()).0).map(allowance).collect()
    }
}
