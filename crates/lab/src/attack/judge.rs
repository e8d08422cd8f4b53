//! Runs traffic against the algorithm, and scores it.

use std::path::Path;

use channel_claims::Quantity;
use channel_engine::{Observer, Problem, RoundRecord};
use channel_model::{Load, Name, Round};
use channel_record::{Summary, Verdict, largest};
use channel_run::files::replace;
use channel_scenario::{Key, Role, Scenario, Settings};
use channel_traffic::{Injection, Listed, Pattern};

use crate::error::{Error, Result};
use crate::runner::Runner;
use crate::sim::simulate_against;

/// Traffic is held in memory, several lists at a time.
const MAX_PACKETS: f64 = 20e6;

/// What a search makes as large as possible.
#[derive(Clone, Copy)]
pub(super) struct Aim {
    pub(super) goal: Quantity,
    /// The user's bound on that, if to exceed it is enough.
    pub(super) most: Option<u64>,
}

impl Aim {
    pub(super) fn is_refuted_by(self, score: Score) -> bool {
        self.most.is_some_and(|most| score.value > most)
    }

    /// Whether there is no need to look for worse traffic than this.
    pub(super) fn is_met_by(self, score: Score) -> bool {
        score.violation || self.is_refuted_by(score)
    }
}

pub(super) type Packets = Vec<(Round, Injection)>;

/// The harm that traffic did. A violation beats every value, and so does a breakdown on an
/// imperfect channel, which counts as one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    pub(super) violation: bool,
    /// The goal's value.
    pub(super) value: u64,
}

impl Score {
    /// Whether it does as much harm as `other`. One violation is as bad as another.
    pub(super) fn reaches(self, other: Score) -> bool {
        self.violation || self >= other
    }
}

/// Traffic, and what came of it.
#[derive(Clone)]
pub(super) struct Scored {
    pub(super) traffic: Packets,
    pub(super) score: Score,
    /// The round in which the worst packet came, or the queue peaked.
    pub(super) focus: Round,
    /// How many rounds it takes to reach the score.
    pub(super) rounds: u64,
}

/// Keeps a run's traffic, and where it did most harm.
#[derive(Default)]
struct Peaks {
    traffic: Option<Packets>,
    /// The largest so far: its value, its focus, and its last round.
    delay: (u64, Round, Round),
    queue: (u64, Round, Round),
    hops: (u64, Round, Round),
}

impl Observer for Peaks {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        if let Some(traffic) = &mut self.traffic {
            traffic.extend(record.inject.iter().map(|&(_, source, destination)| {
                (record.round, Injection { source, destination })
            }));
        }
        for packet in record.delivered.iter().chain(&record.dropped) {
            if record.round - packet.injected > self.delay.0 {
                self.delay = (record.round - packet.injected, packet.injected, record.round);
            }
            if u64::from(packet.hops) > self.hops.0 {
                self.hops = (packet.hops.into(), packet.injected, record.round);
            }
        }
        if record.queued > self.queue.0 {
            self.queue = (record.queued, record.round, record.round);
        }
        Ok(())
    }
}

/// The run of `given`, which resolve to `scenario`, with any pattern of the same (ρ, β) in place of
/// its traffic.
pub(crate) fn without_traffic(
    runner: &Runner,
    given: &Settings,
    scenario: &Scenario,
) -> Result<(Settings, Scenario)> {
    if scenario.channel.flaws.adversary_jams() {
        let why =
            "an attack saves packets, and not your adversary's jams; choose a jammer with --jam";
        return Err(given.error(Key::JamRate, why).into());
    }
    let mut bare = given.clone();
    bare.unset(|key| key.role() != Role::Run);
    let Load { rate, burst } = scenario.load;
    bare.set(Key::Stations, scenario.stations).set(Key::Rate, rate).set(Key::Burst, burst);
    // A duration may have been in the rounds of a replay's own times.
    if let Some(rounds) = scenario.rounds.filter(|_| given.has(Key::Rounds)) {
        bare.set(Key::Rounds, rounds);
    }
    let scenario = runner.resolve(&bare).map_err(|why| {
        Error::input("an attack keeps to the (ρ, β) of the traffic, which is", why)
    })?;
    Ok((bare, scenario))
}

#[derive(Clone)]
pub(super) struct Judge {
    pub(super) runner: Runner,
    /// The scenario as it was given, and without its traffic.
    given: Settings,
    pub(super) bare: Settings,
    pub(super) scenario: Scenario,
    /// The longest run.
    pub(super) rounds: u64,
    pub(super) aim: Aim,
}

impl Judge {
    pub(super) fn new(
        runner: Runner,
        given: Settings,
        scenario: &Scenario,
        aim: Aim,
    ) -> Result<Judge> {
        let (bare, scenario) = without_traffic(&runner, &given, scenario)?;
        let (Load { rate, burst }, rounds) = (scenario.load, scenario.rounds.unwrap_or(0));
        if rate.to_f64() * rounds as f64 + burst.to_f64() > MAX_PACKETS {
            return Err(bare.error(Key::Rounds, format!("an attack holds at most {MAX_PACKETS} packets; give fewer --rounds than {rounds}")).into());
        }
        Ok(Judge { runner, given, bare, scenario, rounds, aim })
    }

    pub(super) fn aimed(&self, aim: Aim) -> Judge {
        Judge { aim, ..self.clone() }
    }

    /// Scores a built-in pattern, or with none the scenario's own traffic, over `rounds`.
    pub(super) fn pattern(&self, pattern: Option<Pattern>, rounds: u64) -> Result<Scored> {
        let mut settings = pattern.map_or(self.given.clone(), |pattern| {
            self.bare.clone().set(Key::Pattern, pattern).clone()
        });
        let mut peaks = Peaks { traffic: Some(Vec::new()), ..Peaks::default() };
        let summary = self.runner.result(settings.set(Key::Rounds, rounds), &mut peaks)?;
        let traffic = peaks.traffic.take().unwrap_or_default();
        Ok(self.score(traffic, &summary, &peaks))
    }

    /// Scores listed traffic over `rounds`.
    pub(super) fn listed(&self, traffic: Packets, rounds: u64) -> Result<Scored> {
        let mut peaks = Peaks::default();
        let summary = if traffic.is_empty() {
            return Ok(Scored { traffic, score: Score::default(), focus: Round(0), rounds });
        } else if self.runner == Runner::Sim {
            simulate_against(
                &self.scenario.with(|rules| rules.rounds = Some(rounds)),
                &mut Listed(&traffic),
                &mut peaks,
            )
        } else {
            let file = tempfile::NamedTempFile::new()
                .map_err(|error| Error::Io { doing: "make a temporary file".into(), error })?;
            self.runner.result(&self.save(&traffic, rounds, file.path())?, &mut peaks)?
        };
        Ok(self.score(traffic, &summary, &peaks))
    }

    fn score(&self, mut traffic: Packets, summary: &Summary, peaks: &Peaks) -> Scored {
        let (metrics, end) = (&summary.metrics, summary.metrics.rounds_completed);
        let has_failed = summary.verdict == Verdict::Violation || summary.has_broken_down();
        if let Some(failure) = summary.failure.as_ref().filter(|_| has_failed) {
            // A failure in round 0 comes before any injection, but a replay needs a packet.
            if traffic.is_empty() {
                traffic.push((failure.round, Injection { source: Name(1), destination: Name(2) }));
            }
            let rounds = summary.scenario.horizon().min(failure.round.0 + 1);
            let score = Score { violation: true, value: largest(self.aim.goal, metrics) };
            return Scored { traffic, score, focus: failure.round, rounds };
        }
        let (value, focus, last) = match self.aim.goal {
            Quantity::Queue => peaks.queue,
            Quantity::Hops if peaks.hops.0 >= metrics.max_hops.into() => peaks.hops,
            Quantity::Hops => (metrics.max_hops.into(), Round(end - 1), Round(end - 1)),
            Quantity::Delay if peaks.delay.0 >= metrics.oldest_waiting => peaks.delay,
            Quantity::Delay => {
                (metrics.oldest_waiting, Round(end - metrics.oldest_waiting), Round(end - 1))
            }
        };
        Scored { traffic, score: Score { violation: false, value }, focus, rounds: last.0 + 1 }
    }

    /// Writes `traffic` to `path`, and returns the settings that replay it.
    fn save(&self, traffic: &Packets, rounds: u64, path: &Path) -> Result<Settings> {
        let written = replace(path, |file| {
            writeln!(file, "round,source,destination")?;
            traffic.iter().try_for_each(|(round, packet)| {
                writeln!(file, "{round},{},{}", packet.source, packet.destination)
            })
        });
        written.map_err(Error::cannot("write", path))?;
        Ok(self.bare.clone().set(Key::Rounds, rounds).set(Key::Replay, path.display()).clone())
    }

    /// Saves traffic, and runs the file, whose (ρ, β) is checked as any replay's is. Returns that
    /// run, and the command that repeats it, on a cluster if it can.
    pub(super) fn save_and_replay(&self, best: &Scored, path: &Path) -> Result<(Summary, String)> {
        let settings = self.save(&best.traffic, best.rounds, path)?;
        let is_built_in = self.runner == Runner::Sim && self.scenario.claims.built_in;
        let on_cluster = if is_built_in { &Runner::Cluster } else { &self.runner };
        Ok((self.runner.run(&settings, &mut ())?.summary, on_cluster.command(&settings)))
    }
}
