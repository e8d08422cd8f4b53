//! Runs scenarios and hand-written stations, and keeps every round.

use channel_engine::{Ending, Injection, Observer, Problem, RoundRecord, Rules, drive};
use channel_lab::sim::simulate;
use channel_model::{Fault, Name, Program, Radio, Round};
use channel_record::Summary;
use channel_scenario::{Algorithms, Key, Registry, Scenario, Texts};
use channel_traffic::Listed;

/// The scenario of settings such as `algorithm=tdma stations=5 fault=kind=outage,station=1`.
/// A name that is no key is a parameter.
pub(crate) fn scenario(settings: &str) -> Scenario {
    let mut all = Texts::default();
    for setting in settings.split_whitespace() {
        let (key, value) = setting.split_once('=').unwrap();
        match Key::of_a_run().find(|known| known.name() == key) {
            Some(key) => all.add(key, value),
            None => all.add_parameter(key, value),
        }
    }
    all.settings(&Registry::default()).unwrap().resolve(Algorithms::Any).unwrap()
}

#[derive(Default)]
pub(crate) struct Rounds(pub(crate) Vec<RoundRecord>);

impl Observer for Rounds {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.0.push(record.clone());
        Ok(())
    }
}

/// Runs a scenario that must end without a failure.
pub(crate) fn sim(settings: &str) -> (Summary, Vec<RoundRecord>) {
    let mut rounds = Rounds::default();
    let summary = simulate(&scenario(settings), &mut rounds);
    assert_eq!(summary.failure, None, "{settings}");
    (summary, rounds.0)
}

/// Like [`sim`], with a reader of the stages and sentences.
pub(crate) fn explained(settings: &str) -> Vec<RoundRecord> {
    let mut scenario = scenario(settings);
    scenario.rules.explain = Rules::EVERY_ROUND.into();
    let mut rounds = Rounds::default();
    assert_eq!(simulate(&scenario, &mut rounds).failure, None, "{settings}");
    rounds.0
}

/// From (round, source, destination).
pub(crate) fn traffic(packets: &[(u64, u64, u64)]) -> Vec<(Round, Injection)> {
    let injection = |from, to| Injection { source: Name::new(from), destination: Name::new(to) };
    packets.iter().map(|&(round, from, to)| (Round(round), injection(from, to))).collect()
}

pub(crate) fn rules(settings: &str) -> Rules {
    scenario(settings).rules
}

/// Runs `algorithm` on every station against listed packets.
pub(crate) fn play<F: Future<Output = Result<(), Fault>> + 'static>(
    settings: &str,
    packets: &[(u64, u64, u64)],
    algorithm: impl Fn(Radio) -> F,
) -> (Ending, Vec<RoundRecord>) {
    let rules = rules(&format!("algorithm=own stations=4 cap=4 rounds=100 burst=1e4 {settings}"));
    let rules = Rules { explain: Rules::EVERY_ROUND.into(), ..rules };
    let (traffic, mut rounds) = (traffic(packets), Rounds::default());
    let mut start = |setup| Program::new(setup, &algorithm);
    let ending =
        drive(&rules, &mut Listed(&traffic), &mut rounds as &mut dyn Observer, &mut start, None);
    (ending, rounds.0)
}

/// The rounds in which `station` was on.
pub(crate) fn on_rounds(rounds: &[RoundRecord], station: u16) -> Vec<u64> {
    rounds
        .iter()
        .filter(|record| record.on.contains(&Name(station)))
        .map(|record| record.round.0)
        .collect()
}

/// A scratch folder, in which `channel-lab` runs.
pub(crate) struct Scratch(tempfile::TempDir);

pub(crate) type Row = std::collections::BTreeMap<String, String>;

impl Scratch {
    pub(crate) fn new() -> Scratch {
        Scratch(tempfile::tempdir().unwrap())
    }

    pub(crate) fn path(&self, name: &str) -> std::path::PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, text: &str) -> &Scratch {
        std::fs::write(self.path(name), text).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn rows(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// Runs a line of shell with the folder as home, and `$lab` for the program. Asserts the exit
    /// status, and returns stdout and stderr.
    #[track_caller]
    pub(crate) fn shell(&self, line: &str, status: i32) -> [String; 2] {
        let mut shell = std::process::Command::new("bash");
        shell.args(["-c", line]).env("lab", env!("CARGO_BIN_EXE_channel-lab"));
        let output = shell.current_dir(self.0.path()).env("HOME", self.0.path()).output().unwrap();
        let said = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}\n{}\n{}", said[0], said[1]);
        said
    }

    /// Sweeps `file` into `out`, and returns the rows of results.csv.
    #[track_caller]
    pub(crate) fn sweep(&self, file: &str) -> Vec<Row> {
        self.write("s.toml", file).shell("$lab sweep s.toml --out out", 0);
        self.rows("out/results.csv")
    }

    /// The page of that sweep. Its figures are in `svg`.
    #[track_caller]
    pub(crate) fn page(&self) -> String {
        self.shell("$lab report out --out page --svg svg", 0);
        self.read("page")
    }
}

pub(crate) fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("{column} in {row:?}"))
}

#[track_caller]
pub(crate) fn assert_has(text: &str, phrases: &[&str]) {
    for phrase in phrases {
        assert!(text.contains(phrase), "no {phrase:?} in {text:.6000}");
    }
}

/// Runs `channel-lab`, and asserts its exit status. Returns its stdout, or if that is empty its stderr.
#[track_caller]
pub(crate) fn lab(arguments: &str, status: i32) -> String {
    let mut lab = std::process::Command::new(env!("CARGO_BIN_EXE_channel-lab"));
    let output = lab.args(shell_words::split(arguments).unwrap()).output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{arguments}\n{stdout}\n{stderr}");
    if stdout.is_empty() { stderr } else { stdout }
}
