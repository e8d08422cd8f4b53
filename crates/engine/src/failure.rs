//! Why a run ended early.

use std::fmt;

use channel_model::{Name, Round};
use serde::{Deserialize, Serialize};

/// The kinds of failure. docs/outputs.md describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[allow(missing_docs)]
pub enum FailureKind {
    OverCap,
    NotHeld,
    AlteredPacket,
    TwoAdopters,
    NotHeard,
    InThePast,
    TooManyWords,
    NotPlain,
    NotDirect,
    NotOblivious,
    NotBestEffort,
    BadPlan,
    BadFrame,
    WrongAccount,
    NotJoined,
    StationLost,
    StationSilent,
    StationGaveUp,
    QueueLimit,
    Input,
    Output,
    Interrupted,
    AdversaryBreach,
    AdversaryLost,
    AdversarySilent,
    PortLost,
}

impl FailureKind {
    /// Whether a station broke a rule, as opposed to the run being unable to go on.
    pub fn is_violation(self) -> bool {
        use FailureKind::*;
        !matches!(
            self,
            NotJoined
                | StationLost
                | StationSilent
                | StationGaveUp
                | QueueLimit
                | Input
                | Output
                | Interrupted
                | AdversaryBreach
                | AdversaryLost
                | AdversarySilent
                | PortLost
        )
    }

    /// A problem of this kind.
    #[cold]
    pub fn problem(self, stations: impl Into<Vec<Name>>, message: impl Into<String>) -> Problem {
        Problem(Box::new((self, stations.into(), message.into())))
    }

    /// A problem of this kind with one station. The message goes on from "station N".
    #[cold]
    pub fn blame(self, station: Name, what: impl fmt::Display) -> Problem {
        self.problem([station], format!("station {station} {what}"))
    }
}

/// A failure whose round only the engine knows. Boxed, as every step of a round might return one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem(Box<(FailureKind, Vec<Name>, String)>);

impl Problem {
    pub(crate) fn kind(&self) -> FailureKind {
        self.0.0
    }

    /// The failure that this problem is if it happens in `round`.
    pub fn in_round(self, round: Round) -> Failure {
        let (kind, stations, message) = *self.0;
        Failure { kind, round, stations, message }
    }
}

/// What ended a run early.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Failure {
    /// The kind of failure.
    pub kind: FailureKind,
    /// The round in which the failure happened.
    pub round: Round,
    /// The stations at fault, in order.
    pub stations: Vec<Name>,
    /// What happened, in words.
    pub message: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "round {}: {}", self.round, self.message)
    }
}

/// Picks the failure to report from those of a run's last round.
#[derive(Default)]
pub(crate) struct Failures(Option<Failure>);

impl Failures {
    /// A violation beats any other failure, and the lowest station's beats the rest. Among equals
    /// the first is kept.
    #[cold]
    pub(crate) fn note(&mut self, problem: Problem, round: Round) {
        let new = problem.in_round(round);
        let rank =
            |failure: &Failure| (!failure.kind.is_violation(), failure.stations.first().copied());
        if self.0.as_ref().is_none_or(|old| new.kind.is_violation() && rank(&new) < rank(old)) {
            self.0 = Some(new);
        }
    }

    #[inline]
    pub(crate) fn any(&self) -> bool {
        self.0.is_some()
    }

    /// Whether the run cannot go on, although no station is known to have broken a rule.
    #[inline]
    pub(crate) fn is_fatal(&self) -> bool {
        self.0.as_ref().is_some_and(|failure| !failure.kind.is_violation())
    }

    pub(crate) fn into_reported(self) -> Option<Failure> {
        self.0
    }
}

/// Names in words, such as "1, 2 and 5", cut short if there are many.
pub fn list_names(names: &[Name]) -> String {
    const SHOWN: usize = 12;
    let mut words: Vec<_> = names.iter().take(SHOWN).map(Name::to_string).collect();
    if names.len() > SHOWN {
        words.push(format!("{} more", names.len() - SHOWN));
    }
    match words.split_last() {
        Some((last, rest @ [_, ..])) => format!("{} and {last}", rest.join(", ")),
        _ => words.concat(),
    }
}
