//! Runs scenarios and hand-written stations, and keeps every round.

use channel_engine::{Ending, Observer, Problem, RoundRecord, Rules};
use channel_lab::sim::{drive, programs, simulate};
use channel_model::{Fault, Name, Program, Radio, Round};
use channel_run::{Driver, Summary};
use channel_scenario::{Algorithms, Scenario, Settings};
use channel_traffic::{Injection, Listed};

/// The scenario of settings such as `algorithm=tdma stations=5`.
pub(crate) fn scenario(settings: &str) -> Scenario {
    let mut all = Settings::default();
    for setting in settings.split_whitespace() {
        let (key, value) = setting.split_once('=').unwrap();
        all.set(key, value);
    }
    all.resolve(Algorithms::Any).unwrap()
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

/// From (round, source, destination).
pub(crate) fn traffic(packets: &[(u64, u64, u64)]) -> Vec<(Round, Injection)> {
    let injection = |from, to| Injection { source: Name::new(from), destination: Name::new(to) };
    packets.iter().map(|&(round, from, to)| (Round(round), injection(from, to))).collect()
}

pub(crate) fn rules(settings: &str) -> Rules {
    channel_run::rules(&scenario(settings))
}

/// Runs `algorithm` on every station against listed packets.
pub(crate) fn play<F: Future<Output = Result<(), Fault>> + 'static>(
    settings: &str,
    packets: &[(u64, u64, u64)],
    algorithm: impl Fn(Radio) -> F,
) -> (Ending, Vec<RoundRecord>) {
    let rules = rules(&format!("algorithm=own stations=4 cap=4 rounds=100 burst=1e4 {settings}"));
    let (traffic, mut rounds) = (traffic(packets), Rounds::default());
    let ending = drive(
        Driver::new(&rules, &mut Listed(&traffic), &mut rounds as &mut dyn Observer),
        &mut programs(&rules, |setup| Program::new(setup, &algorithm)),
    );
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
