//! What came of one run.

use channel_claims::Whose;
use channel_engine::FailureKind;
use channel_record::Summary;
use channel_scenario::ScenarioError;

use super::Trial;
use crate::error::{Error, Result};
use crate::stability::{Judgement, Stability};

/// How many times longer the run is that tells a starved packet from a slow one.
pub(crate) const STARVATION_FACTOR: u64 = 4;

/// How a run ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    /// The run got to its last round.
    Completed,
    /// A station broke a rule.
    Violation,
    /// A station gave up on an imperfect channel.
    Breakdown,
    /// More than `queue_limit` packets were queued.
    QueueLimit,
    /// A station or an adversary was lost, fell silent or gave up, which may not happen again.
    Aborted,
    /// A station never joined or the user interrupted, which says nothing of the algorithm.
    NotTried,
}

impl Outcome {
    pub(crate) fn of(summary: &Summary) -> Outcome {
        match summary.failure.as_ref().map(|failure| failure.kind) {
            None => Outcome::Completed,
            Some(kind) if kind.is_violation() => Outcome::Violation,
            Some(_) if summary.has_broken_down() => Outcome::Breakdown,
            Some(FailureKind::QueueLimit) => Outcome::QueueLimit,
            Some(FailureKind::NotJoined | FailureKind::Interrupted) => Outcome::NotTried,
            Some(_) => Outcome::Aborted,
        }
    }

    /// Whether the algorithm is to blame for the run's end.
    pub(crate) fn is_broken(self) -> bool {
        matches!(self, Outcome::Violation | Outcome::Breakdown)
    }
}

/// A run that got as far as its summary, however it ended.
pub(crate) struct Observation {
    pub(crate) trial: Trial,
    pub(crate) summary: Summary,
    /// What the run says of stability.
    pub(crate) judgement: Judgement,
    /// On real processes, the end of what the hub and its stations wrote to stderr.
    pub(crate) stderr: String,
}

impl Observation {
    pub(crate) fn outcome(&self) -> Outcome {
        Outcome::of(&self.summary)
    }

    /// Fails if the run stopped for a reason that may not come again, and so is no result.
    pub(crate) fn repeatable(self) -> Result<Observation> {
        match (self.outcome(), &self.summary.failure) {
            (Outcome::Aborted | Outcome::NotTried, Some(failure)) => Err(Error::Stopped {
                failure: failure.clone().into(),
                command: self.trial.command(),
                stderr: self.stderr,
            }),
            _ => Ok(self),
        }
    }

    /// The rule or the checked bound that the run broke, or why it broke down, if it did.
    pub(crate) fn failure(&self) -> Option<String> {
        match (self.outcome(), &self.summary.failure) {
            (Outcome::Violation, Some(failure)) => Some(format!("a violation in {failure}")),
            (Outcome::Breakdown, Some(failure)) => Some(format!("it stopped in {failure}")),
            _ => {
                let bound = &self.summary.exceeded(Whose::Checked)?.bound;
                Some(format!("it exceeded {} ≤ {}", bound.what, bound.formula))
            }
        }
    }

    /// Where the run stopped at its queue limit, if it did.
    pub(crate) fn stop(&self) -> Option<String> {
        let failure = self.summary.failure.as_ref()?;
        (self.outcome() == Outcome::QueueLimit).then(|| format!("it stopped in {failure}"))
    }

    /// Whether a packet has waited for most of a stable run, and not merely behind a backlog.
    pub(crate) fn starves(&self) -> bool {
        let metrics = &self.summary.metrics;
        self.judgement.stability == Stability::Stable
            && !self.judgement.draining
            && metrics.oldest_waiting > metrics.rounds_completed / 2
            && metrics.queued < metrics.delivered / 4
    }

    /// Goes on with ever longer runs, made by `run`, until one decides stability or the next would
    /// have over `longest` rounds. Returns the last, which is this one if none was needed.
    pub(crate) fn lengthen_until_decided<E: From<ScenarioError>>(
        mut self,
        longest: u64,
        mut run: impl FnMut(&Trial) -> Result<Observation, E>,
    ) -> Result<Observation, E> {
        while let Some(rounds) = self.judgement.next_length(longest) {
            self = run(&self.trial.with_rounds(rounds)?)?;
        }
        Ok(self)
    }
}
