//! Wording that the sentences of several algorithms share.

use std::fmt::{self, Display};

use channel_model::{Radio, Round, explain};

/// Such as "1 old packet" or "2 old packets". Nothing is formatted until it is shown.
pub(crate) fn counted(count: u64, noun: &str) -> impl Display {
    fmt::from_fn(move |f| write!(f, "{count} {noun}{}", if count == 1 { "" } else { "s" }))
}

/// Such as "round 5", "rounds 5 to 7" or "no round". Nothing is formatted until it is shown.
pub(crate) fn rounds(first: Round, count: u64) -> impl Display {
    fmt::from_fn(move |f| match count {
        0 => write!(f, "no round"),
        1 => write!(f, "round {first}"),
        _ => write!(f, "rounds {first} to {}", first + (count - 1)),
    })
}

/// Says why a station keeps packets back, once it has taken those that are old in `phase`.
#[inline]
pub(crate) fn explain_new_packets(radio: &Radio, round: Round, phase: u64) {
    if radio.is_explained(round) && radio.queued() > 0 {
        let me = radio.name();
        let what = if radio.queued() == 1 { "a new packet" } else { "new packets" };
        let next = phase + 1;
        explain!(
            radio,
            round,
            "{me} got {what} during phase {phase}, which must wait for phase {next}"
        );
    }
}
