//! What is said and heard on the channel.

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::{Packet, Round};

/// The most control words in one message, unless a run sets another limit.
pub const DEFAULT_CONTROL_WORDS: usize = 8;
/// The highest limit that a run may set on the control words in one message.
pub const MAX_CONTROL_WORDS: usize = 8192;

/// A message's control bits, as unsigned integers.
pub type Control = SmallVec<[u64; 3]>;

/// The size of control words: the sum of their bit lengths, counting 0 as one bit.
#[inline]
pub fn control_bits(words: &[u64]) -> u32 {
    words.iter().map(|word| (word | 1).ilog2() + 1).sum()
}

/// At most one packet, and control bits.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Message {
    /// The packet, unless the message is light.
    pub packet: Option<Packet>,
    /// The control words.
    pub control: Control,
}

impl Message {
    /// Whether the last control word is there and is not 0.
    #[inline]
    pub fn is_flagged(&self) -> bool {
        self.control.last().is_some_and(|&word| word != 0)
    }
}

/// What the channel tells a station that is on.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Feedback {
    /// Nobody transmitted; or several did, and there is no collision detection.
    Silence,
    /// Several transmitted. Only with collision detection.
    Collision,
    /// One station transmitted this.
    Message(Message),
    /// This station's own message, whose packet was delivered or adopted. Only with
    /// acknowledgements.
    Acknowledged(Message),
}

/// The feedback of one round.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Heard {
    /// The round.
    pub round: Round,
    /// What the channel said.
    pub feedback: Feedback,
}

impl Heard {
    /// The message, if one was heard.
    #[inline]
    pub fn message(&self) -> Option<&Message> {
        match &self.feedback {
            Feedback::Message(message) | Feedback::Acknowledged(message) => Some(message),
            Feedback::Silence | Feedback::Collision => None,
        }
    }

    /// The message's control words. It is a fault if there are not exactly `N`.
    #[inline]
    pub fn words<const N: usize>(&self) -> Result<[u64; N], Fault> {
        let words = self.message().and_then(|message| message.control[..].try_into().ok());
        words.ok_or_else(|| self.unexpected(N))
    }

    #[cold]
    fn unexpected(&self, expected: usize) -> Fault {
        let found = match (self.message(), &self.feedback) {
            (Some(message), _) => message.control.len().to_string(),
            (None, Feedback::Collision) => "a collision".into(),
            (None, _) => "silence".into(),
        };
        Fault(format!(
            "expected {expected} control words in round {}, but heard {found}",
            self.round
        ))
    }
}

/// Why an algorithm cannot go on. The hub ends the run, and shows the text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fault(pub String);
