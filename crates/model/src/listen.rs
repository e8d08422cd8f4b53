//! Listening steps, which the hub carries out without asking the station again.

use serde::{Deserialize, Serialize};

use crate::{Name, Slots};

/// Be on in some slots. A transmission planned for one of them takes place all the same.
///
/// ```
/// # use channel_model::{Adopt, Listen, Round, Slots, Until};
/// // Every fourth round, relay what nobody receives, until two of those rounds were silent.
/// Listen::on(Slots::every(Round(0), 4)).adopt(Adopt::Any).until(Until::Silences(2));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[must_use]
pub struct Listen {
    /// When to be on.
    pub slots: Slots,
    /// What ends the step before its slots run out.
    pub until: Until,
    /// Which undelivered packets to adopt.
    pub adopt: Adopt,
    /// Which feedback to keep for [`Radio::heard`](crate::Radio::heard).
    pub record: Record,
}

impl Listen {
    /// Be on in all of `slots`, receive what is addressed to this station, and no more.
    #[inline]
    pub fn on(slots: Slots) -> Listen {
        Listen { slots, until: Until::End, adopt: Adopt::Nothing, record: Record::Nothing }
    }

    /// Stop early on this condition.
    #[inline]
    pub fn until(self, until: Until) -> Listen {
        Listen { until, ..self }
    }

    /// Adopt these packets if they are heard and not delivered.
    #[inline]
    pub fn adopt(self, adopt: Adopt) -> Listen {
        Listen { adopt, ..self }
    }

    /// Keep this feedback.
    #[inline]
    pub fn record(self, record: Record) -> Listen {
        Listen { record, ..self }
    }
}

/// What ends a listening step early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Until {
    /// Nothing: the step lasts to its last slot.
    End,
    /// This many of the step's slots have sounded silent.
    Silences(u64),
    /// This many messages were heard in the step's slots.
    Messages(u64),
    /// A message was heard whose last control word is not 0.
    Flag,
    /// A slot begins, and a packet has arrived that no call has yet told the station of. That slot
    /// is the last; [`Then::Wake`] wakes the station in it.
    Arrival,
    /// As [`Arrival`](Until::Arrival), but counting every packet that has arrived since the step
    /// was planned, and only in a slot that follows a multiple of this many silent ones: the
    /// station's turn for a token that silence passes on.
    Turn(u64),
}

/// Which heard packets a listener adopts when their destination is off.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Adopt {
    /// No packet.
    Nothing,
    /// Every packet.
    Any,
    /// Packets whose destination is from the first name to the second, both included.
    For(Name, Name),
}

impl Adopt {
    /// Whether the rule takes a packet for `destination`.
    #[inline]
    pub fn covers(self, destination: Name) -> bool {
        match self {
            Adopt::Nothing => false,
            Adopt::Any => true,
            Adopt::For(first, last) => (first..=last).contains(&destination),
        }
    }
}

/// Which feedback a listener keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Record {
    /// No feedback.
    Nothing,
    /// Everything but silence.
    Messages,
    /// Only silence.
    Silences,
}

/// When the hub calls a station whose listening step has ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Then {
    /// Right after the step's last round.
    Report,
    /// At the start of what would have been the step's next slot, in which the station is then on.
    /// A step with no slots ends at once.
    Wake,
}
