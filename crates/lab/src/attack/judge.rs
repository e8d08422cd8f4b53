//! Runs traffic against the algorithm, and scores it.

use std::io::{BufWriter, Write};
use std::path::Path;

use channel_engine::{FailureKind, Metrics, Observer, Problem, RoundRecord};
use channel_model::{Load, Round};
use channel_run::Summary;
use channel_scenario::{Scenario, Settings};
use channel_traffic::{Injection, Listed};
use serde::Serialize;

use crate::runner::Runner;
use crate::sim::simulate_against;

/// Traffic is held in memory, several lists at a time.
const MAX_PACKETS: f64 = 20e6;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, clap::ValueEnum)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Goal {
    /// The longest that a packet waits
    #[default]
    Delay,
    /// The most packets queued
    Queue,
}

impl Goal {
    pub(super) fn of(self, metrics: &Metrics) -> u64 {
        match self {
            Goal::Delay => metrics.worst_delay(),
            Goal::Queue => metrics.max_queue,
        }
    }
}

pub(super) type Packets = Vec<(Round, Injection)>;

/// Traffic, and what came of it.
#[derive(Clone)]
pub(super) struct Scored {
    pub(super) traffic: Packets,
    /// The goal's value. A violation beats every value.
    pub(super) score: u64,
    /// The round in which the worst packet came, or the queue peaked.
    pub(super) focus: Round,
    /// How many rounds it takes to reach the score.
    pub(super) rounds: u64,
}

/// Keeps a run's traffic, and where it did most harm.
#[derive(Default)]
struct Witness {
    traffic: Option<Packets>,
    /// The largest so far: its value, its focus, and its last round.
    delay: (u64, Round, Round),
    queue: (u64, Round, Round),
}

impl Observer for Witness {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if let Some(traffic) = &mut self.traffic {
            traffic.extend(record.inject.iter().map(|&(_, source, destination)| {
                (record.round, Injection { source, destination })
            }));
        }
        if let Some(packet) =
            record.delivered.filter(|packet| record.round - packet.injected > self.delay.0)
        {
            self.delay = (record.round - packet.injected, packet.injected, record.round);
        }
        if record.queued > self.queue.0 {
            self.queue = (record.queued, record.round, record.round);
        }
        Ok(())
    }
}

pub(super) struct Judge {
    runner: Runner,
    /// The scenario as it was given, and without its traffic.
    given: Settings,
    bare: Settings,
    pub(super) scenario: Scenario,
    /// The longest run.
    pub(super) rounds: u64,
    goal: Goal,
}

impl Judge {
    pub(super) fn new(
        runner: Runner,
        given: Settings,
        scenario: &Scenario,
        goal: Goal,
    ) -> Result<Judge, String> {
        let mut bare = given.clone();
        for key in [
            "pattern",
            "source",
            "destination",
            "dwell",
            "arrivals",
            "on",
            "off",
            "replay",
            "round_time",
            "load",
        ] {
            bare.unset(key);
        }
        let Load { rate, burst } = scenario.load;
        bare.set("stations", scenario.stations).set("rate", rate).set("burst", burst);
        let scenario = runner.resolve(&bare).map_err(|error| error.to_string())?;
        let rounds = scenario.rounds.unwrap_or(0);
        if rate.to_f64() * rounds as f64 + burst.to_f64() > MAX_PACKETS {
            return Err(format!(
                "an attack holds at most {MAX_PACKETS} packets; give fewer --rounds than {rounds}"
            ));
        }
        Ok(Judge { runner, given, bare, scenario, rounds, goal })
    }

    /// Scores a built-in pattern, or with none the scenario's own traffic, over `rounds`.
    pub(super) fn pattern(&self, pattern: Option<&str>, rounds: u64) -> Result<Scored, String> {
        let mut settings = pattern.map_or(self.given.clone(), |pattern| {
            self.bare.clone().set("pattern", pattern).clone()
        });
        let mut witness = Witness { traffic: Some(Vec::new()), ..Witness::default() };
        let ran = self.runner.run(settings.set("rounds", rounds), &mut witness)?;
        let traffic = witness.traffic.take().unwrap_or_default();
        self.score(traffic, &ran.summary, &witness)
    }

    /// Scores listed traffic over `rounds`.
    pub(super) fn listed(&self, traffic: Packets, rounds: u64) -> Result<Scored, String> {
        let mut witness = Witness::default();
        let summary = if traffic.is_empty() {
            return Ok(Scored { traffic, score: 0, focus: Round(0), rounds });
        } else if self.runner == Runner::Sim {
            simulate_against(
                &Scenario { rounds: Some(rounds), ..self.scenario.clone() },
                &mut Listed(&traffic),
                &mut witness,
            )
        } else {
            let file = tempfile::NamedTempFile::new()
                .map_err(|error| format!("cannot make a temporary file: {error}"))?;
            self.runner.run(&self.save(&traffic, rounds, file.path())?, &mut witness)?.summary
        };
        self.score(traffic, &summary, &witness)
    }

    fn score(
        &self,
        traffic: Packets,
        summary: &Summary,
        witness: &Witness,
    ) -> Result<Scored, String> {
        let (metrics, end) = (&summary.metrics, summary.metrics.rounds_completed);
        match &summary.failure {
            Some(failure) if failure.kind.is_violation() => {
                let rounds = summary.scenario.rounds.unwrap_or(end).min(failure.round.0 + 1);
                return Ok(Scored { traffic, score: u64::MAX, focus: failure.round, rounds });
            }
            Some(failure) if failure.kind != FailureKind::QueueLimit => {
                return Err(failure.to_string());
            }
            _ => {}
        }
        let (score, focus, last) = match self.goal {
            Goal::Queue => witness.queue,
            Goal::Delay if witness.delay.0 >= metrics.oldest_waiting => witness.delay,
            Goal::Delay => {
                (metrics.oldest_waiting, Round(end - metrics.oldest_waiting), Round(end - 1))
            }
        };
        Ok(Scored { traffic, score, focus, rounds: last.0 + 1 })
    }

    /// Writes `traffic` to `path`, and returns the settings that replay it.
    fn save(&self, traffic: &Packets, rounds: u64, path: &Path) -> Result<Settings, String> {
        let write = || {
            let mut file = BufWriter::new(std::fs::File::create(path)?);
            writeln!(file, "round,source,destination")?;
            traffic.iter().try_for_each(|(round, packet)| {
                writeln!(file, "{round},{},{}", packet.source, packet.destination)
            })?;
            file.flush()
        };
        write().map_err(|error| format!("cannot write {}: {error}", path.display()))?;
        Ok(self.bare.clone().set("rounds", rounds).set("replay", path.display()).clone())
    }

    /// Saves traffic, and runs the file, whose (ρ, β) is checked as any replay's is. Returns that
    /// run, and the command that repeats it on a cluster.
    pub(super) fn save_and_replay(
        &self,
        best: &Scored,
        path: &Path,
    ) -> Result<(Summary, String), String> {
        let settings = self.save(&best.traffic, best.rounds, path)?;
        let on_cluster = if self.runner == Runner::Sim { &Runner::Cluster } else { &self.runner };
        Ok((self.runner.run(&settings, &mut ())?.summary, on_cluster.command(&settings)))
    }
}
