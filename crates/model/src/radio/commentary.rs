//! What a station says for people to read.

use std::borrow::Cow;
use std::fmt::Display;

use super::Radio;
use crate::Round;
use crate::protocol::{MAX_LABEL_BYTES, MAX_SENTENCE_BYTES, Step};

/// Explains a round in a sentence, which is written as for [`format!`]. If nobody reads that round,
/// the sentence's arguments are not even evaluated. See [`Radio::explain`].
///
/// ```
/// use channel_model::{Radio, Round, explain};
///
/// fn report(radio: &Radio, round: Round) {
///     let count = radio.queued();
///     radio.signal(round, &[count]);
///     explain!(radio, round, "{} tells the leader: my queue has {count}", radio.name());
/// }
/// ```
#[macro_export]
macro_rules! explain {
    ($radio:expr, $round:expr, $($sentence:tt)+) => {
        match (&$radio, $round) {
            (radio, round) if radio.is_explained(round) => {
                radio.explain(round, ::std::format_args!($($sentence)+))
            }
            _ => {}
        }
    };
}

/// Commentary, which goes into the trace and its pictures. It switches nobody on.
impl Radio {
    /// Whether anybody reads the sentences about `round`. Let nothing but commentary depend on this.
    #[inline(always)]
    pub fn is_explained(&self, round: Round) -> bool {
        !self.setup.explain.is_empty() && self.is_in_explained_range(round)
    }

    #[cold]
    fn is_in_explained_range(&self, round: Round) -> bool {
        self.setup.explain.iter().any(|rounds| rounds.contains(&round))
    }

    /// Says what the station does in `round`, or why, if anybody reads that. [`explain!`] is the
    /// short way to call this with a format.
    ///
    /// No sentence is a violation. One of over 256 bytes is cut, one about a round that can no
    /// longer be planned is shown in the first that can, and a round takes 8 from each station.
    #[cold]
    pub fn explain(&self, round: Round, sentence: impl Display) {
        if self.is_explained(round) {
            let mut sentence = sentence.to_string();
            // This fits in a frame, and is still long enough for the hub to mark the cut.
            sentence.truncate(sentence.ceil_char_boundary(MAX_SENTENCE_BYTES + 1));
            self.plan(|| Step::Explain(round, sentence));
        }
    }

    /// Names the stage of the algorithm that begins in `round`, in up to 64 bytes. One station
    /// should do this for all. Stages nest, outermost first: `"phase 2, receiver 0, counts"`.
    #[inline]
    pub fn label(&self, round: Round, stage: impl Into<Cow<'static, str>>) {
        self.plan(|| Step::Label(round, stage.into()));
    }

    /// Like [`label`](Radio::label), for a `stage` within `outer` ones. Those are only formatted
    /// if the round [is explained](Radio::is_explained), and are left out if they do not fit.
    #[inline(always)]
    pub fn label_within(&self, round: Round, outer: impl Display, stage: &'static str) {
        let name = if self.is_explained(round) { nested(&outer, stage) } else { stage.into() };
        self.label(round, name);
    }
}

#[cold]
fn nested(outer: &dyn Display, stage: &'static str) -> Cow<'static, str> {
    let whole = format!("{outer}, {stage}");
    if whole.len() <= MAX_LABEL_BYTES { whole.into() } else { stage.into() }
}
