//! Runs traffic against the algorithm, and scores it.

use std::cmp::Reverse;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use channel_claims::Quantity;
use channel_engine::{Failure, Injection, Jam, MAX_BOOKED_JAMS, Observer, Problem, RoundRecord};
use channel_model::{Load, Name, Round};
use channel_record::{Summary, largest};
use channel_run::files::{OutputKind, replace};
use channel_scenario::{Key, ReplayFile};

use super::aims::Aim;
use super::jams::Jams;
use crate::error::{Error, Result};
use crate::experiment::{Observation, Outcome, Runner, Trial};

/// The most packets in a run of an attack, which holds the worst run's traffic in memory.
const MAX_PACKETS: f64 = 20e6;

pub(super) type Packets = Vec<(Round, Injection)>;
/// What a search may try in one run.
pub(super) type Candidate = (Packets, Jams);

/// The harm that traffic did. A violation beats every value, and so does a breakdown on an
/// imperfect channel, which counts as one.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Score {
    pub(super) violation: bool,
    /// The goal's value.
    pub(super) value: u64,
}

impl Score {
    /// Whether this is as much harm as `other`. One violation is as bad as another.
    pub(super) fn reaches(self, other: Score) -> bool {
        self.violation || self >= other
    }

    /// Whether the user's bound in `aim` is exceeded.
    pub(super) fn refutes(self, aim: Aim) -> bool {
        aim.most.is_some_and(|most| self.value > most)
    }

    /// Whether there is no need to look for worse traffic than this.
    pub(super) fn meets(self, aim: Aim) -> bool {
        self.violation || self.refutes(aim)
    }
}

/// Traffic, and what came of it.
#[derive(Clone, Default)]
pub(super) struct Scored {
    pub(super) traffic: Packets,
    pub(super) jams: Jams,
    pub(super) score: Score,
    /// The round in which the worst packet came, or the queue peaked.
    pub(super) focus: Round,
    /// How many rounds it takes to reach the score.
    pub(super) rounds: u64,
    /// For listed traffic, the round in which each packet left the queues, or else the run's end.
    pub(super) departures: Vec<Round>,
    /// Why the run stopped before its end, if it did and no station was to blame.
    pub(super) cut_short: Option<Failure>,
}

impl Scored {
    /// More harm ranks higher, and so does the same harm in fewer rounds. A replay needs a packet,
    /// so no traffic at all ranks lowest.
    pub(super) fn rank(&self) -> impl Ord + use<> {
        (!self.traffic.is_empty(), self.score, Reverse(self.rounds))
    }

    /// Removes the packets and the jams that come after the harm is done, but never all packets.
    pub(super) fn cut(&mut self) {
        let kept = self.traffic.partition_point(|(round, _)| *round < Round(self.rounds));
        self.traffic.truncate(kept.max(1));
        self.jams.rounds.retain(|round| round.0 < self.rounds);
    }
}

/// Finds when a run's goal is at its largest.
struct Peak {
    goal: Quantity,
    /// The largest value so far, of the queue or of the packets that have left it.
    value: u64,
    /// The round in which that packet came or that queue was seen, and that in which it was final.
    focus: Round,
    reached: Round,
    /// The run's traffic, if it is to be kept.
    traffic: Option<Packets>,
    /// The run's jams, if the search has a say in them.
    jams: Jams,
    /// The round in which each of the first packets left, for as many as are to be followed.
    departures: Vec<Round>,
}

impl Peak {
    fn new(goal: Quantity, jammer: Option<Jam>) -> Peak {
        let (focus, reached) = (Round(0), Round(0));
        Peak {
            goal,
            value: 0,
            focus,
            reached,
            traffic: None,
            jams: Jams::by(jammer),
            departures: Vec::new(),
        }
    }

    fn raise(&mut self, value: u64, focus: Round, reached: Round) {
        if value > self.value {
            self.value = value;
            self.focus = focus;
            self.reached = reached;
        }
    }

    /// Runs `trial`, and scores its own traffic.
    fn watch(mut self, trial: &Trial) -> Result<Scored> {
        let run = trial.run(&mut self)?.repeatable()?;
        let traffic = self.traffic.take().unwrap_or_default();
        Ok(self.score(traffic, &run.summary))
    }

    /// Scores `traffic`, whose run this has watched.
    fn score(mut self, mut traffic: Packets, summary: &Summary) -> Scored {
        let value = largest(self.goal, &summary.metrics);
        let end = summary.metrics.rounds_completed;
        let broken = summary.failure.as_ref().filter(|_| Outcome::of(summary).is_broken());
        if let Some(failure) = broken {
            // A failure in round 0 comes before any injection, but a replay needs a packet.
            if traffic.is_empty() {
                traffic.push((failure.round, Injection { source: Name(1), destination: Name(0) }));
            }
            self.focus = failure.round;
            self.reached = failure.round;
        } else {
            // A value that no round showed is that of a packet which is still queued at the end.
            let last = Round(end.saturating_sub(1));
            let came = if self.goal == Quantity::Delay { Round(end - value) } else { last };
            self.raise(value, came, last);
        }
        Scored {
            traffic,
            jams: self.jams,
            score: Score { violation: broken.is_some(), value },
            focus: self.focus,
            rounds: summary.scenario.horizon().min(self.reached.0 + 1),
            departures: self.departures.into_iter().map(|left| left.min(Round(end))).collect(),
            cut_short: summary.failure.clone().filter(|_| broken.is_none()),
        }
    }
}

impl Observer for Peak {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        let now = record.round;
        if let Some(traffic) = &mut self.traffic {
            let injected = record.inject.iter();
            traffic.extend(
                injected.map(|&(_, source, destination)| (now, Injection { source, destination })),
            );
        }
        if record.outcome == channel_engine::Outcome::Jammed && self.jams.jammer.is_some() {
            self.jams.rounds.push(now);
        }
        if self.goal == Quantity::Queue {
            self.raise(record.queued, now, now);
        }
        for packet in record.delivered.iter().chain(&record.dropped) {
            if let Some(left) = self.departures.get_mut(packet.id as usize) {
                *left = now;
            }
            match self.goal {
                Quantity::Delay => self.raise(now - packet.injected, packet.injected, now),
                Quantity::Hops => self.raise(packet.hops.into(), packet.injected, now),
                Quantity::Queue => {}
            }
        }
        Ok(())
    }

    fn needs_quiet_rounds(&self) -> bool {
        false
    }
}

#[derive(Clone)]
pub(super) struct Evaluator {
    /// The run as the user gave it.
    given: Trial,
    /// The given run without its traffic.
    pub(super) bare: Trial,
    /// The length of the longest run.
    pub(super) rounds: u64,
    pub(super) aim: Aim,
}

impl Evaluator {
    pub(super) fn new(given: Trial, aim: Aim) -> Result<Evaluator> {
        let bare = given.without_traffic()?;
        let rounds = bare.scenario.rounds.unwrap_or(0);
        let most = |Load { rate, burst }| rate.to_f64() * rounds as f64 + burst.to_f64();
        let jammer = bare.scenario.channel.impairments.jammer().filter(|_| bare.leaves_jams_open());
        if most(bare.scenario.load) > MAX_PACKETS {
            let why = format!(
                "an attack holds at most {MAX_PACKETS} packets; give fewer --rounds than {rounds}"
            );
            return Err(bare.settings.error(Key::Rounds, why).into());
        } else if jammer
            .is_some_and(|jammer| most(jammer).min(rounds as f64) > MAX_BOOKED_JAMS as f64)
        {
            let why = format!(
                "an attack chooses at most {MAX_BOOKED_JAMS} jams; give fewer --rounds than {rounds}, \
                 or name a jammer with --jam"
            );
            return Err(bare.settings.error(Key::Rounds, why).into());
        }
        Ok(Evaluator { given, bare, rounds, aim })
    }

    pub(super) fn aimed(&self, aim: Aim) -> Evaluator {
        Evaluator { aim, ..self.clone() }
    }

    /// The runs of `rounds` that a search starts from: under each pattern, and last the given one,
    /// each under every jammer that is open.
    pub(super) fn starting_points(&self, rounds: u64) -> Result<Vec<Trial>> {
        let mut trials = self.bare.with_rounds(rounds)?.under_each_pattern()?;
        trials.extend(self.given.with_rounds(rounds)?.under_each_jammer()?);
        Ok(trials)
    }

    /// The kind of jammer that `trial` has, if the search has a say in the jams.
    pub(super) fn jammer_of(&self, trial: &Trial) -> Option<Jam> {
        trial.scenario.channel.impairments.jam.filter(|_| self.bare.leaves_jams_open())
    }

    /// Scores a trial's own traffic, and keeps none of that.
    pub(super) fn score(&self, trial: &Trial) -> Result<Scored> {
        Peak::new(self.aim.goal, None).watch(trial)
    }

    /// Scores a trial's own traffic, and lists it.
    pub(super) fn record(&self, trial: &Trial) -> Result<Scored> {
        let peak = Peak::new(self.aim.goal, self.jammer_of(trial));
        Peak { traffic: Some(Vec::new()), ..peak }.watch(trial)
    }

    /// Scores listed traffic over `rounds`.
    pub(super) fn listed(&self, (traffic, jams): Candidate, rounds: u64) -> Result<Scored> {
        if traffic.is_empty() {
            return Ok(Scored { rounds, ..Scored::default() });
        }
        let departures = vec![Round::NEVER; traffic.len()];
        let mut peak = Peak { departures, ..Peak::new(self.aim.goal, jams.jammer) };
        let summary = if self.bare.runner == Runner::Sim {
            self.bare.simulate_with(&traffic, jams.jammer, jams.listed(), rounds, &mut peak)
        } else {
            self.replay(&traffic, &jams, rounds, &mut peak)?
        };
        Ok(peak.score(traffic, &summary))
    }

    /// Runs `traffic` as a replay, from a file that does not outlive the run.
    pub(super) fn replay(
        &self,
        traffic: &Packets,
        jams: &Jams,
        rounds: u64,
        observer: &mut (impl Observer + Send),
    ) -> Result<Summary> {
        let file = nameless_replay(traffic, jams)
            .map_err(|error| Error::Io { doing: "write a temporary file".into(), error })?;
        Ok(self.replaying(file, jams, rounds)?.run(observer)?.repeatable()?.summary)
    }

    /// The trial that replays `file`, which lists any `jams` that need it, for `rounds`.
    fn replaying(&self, file: ReplayFile, jams: &Jams, rounds: u64) -> Result<Trial> {
        Ok(self.bare.with(|settings| {
            settings.rounds.set(rounds);
            settings.set_replay(file);
            if let Some(jammer) = jams.jammer {
                settings.jam.set(jammer);
            }
        })?)
    }

    /// Saves traffic with its jams, and runs the file, which is checked as any replay is. The run's
    /// command repeats it on a cluster, unless the algorithm is linked into this program.
    pub(super) fn save_and_replay(&self, best: &Scored, path: &Path) -> Result<Observation> {
        let jams = best.jams.fixed();
        replace(path, |file| write_table(&best.traffic, &jams, file))
            .map_err(Error::cannot("write", path))?;
        let mut run = self.replaying(path.into(), &jams, best.rounds)?.run(&mut ())?;
        if run.trial.runner == Runner::Sim && run.trial.scenario.info().is_some() {
            run.trial.runner = Runner::Cluster;
        }
        Ok(run)
    }
}

/// Writes `traffic` and any listed `jams` as a table for `--replay`, in order of time.
fn write_table(traffic: &Packets, jams: &Jams, file: &mut dyn Write) -> io::Result<()> {
    writeln!(file, "{}", OutputKind::ATTACK_HEADER)?;
    let mut jams = jams.listed().iter().peekable();
    for (round, packet) in traffic {
        while let Some(jam) = jams.next_if(|&jam| jam <= round) {
            writeln!(file, "{jam},jam,,attack")?;
        }
        writeln!(file, "{round},{},{},attack", packet.source, packet.destination)?;
    }
    jams.try_for_each(|jam| writeln!(file, "{jam},jam,,attack"))
}

/// A replay of `traffic` in a file without a name, which no interrupt can leave behind.
fn nameless_replay(traffic: &Packets, jams: &Jams) -> io::Result<ReplayFile> {
    let mut file = BufWriter::new(tempfile::tempfile()?);
    write_table(traffic, jams, &mut file)?;
    Ok(ReplayFile::held("/dev/stdin".as_ref(), file.into_inner()?))
}
