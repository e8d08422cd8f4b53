//! What can be wrong with a claim.

use std::ops::Range;

/// What an error about an unknown word says that the language has.
pub(crate) const VOCABULARY: &str = "a formula has numbers, n, k, rho, beta, lambda, b, + - * / ^, \
    log2, lg, ln, sqrt, ceil, floor, min, max, binomial and the algorithm's parameters";

/// A problem, and the bytes of the claim at which it lies.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Mistake {
    pub(crate) at: Range<usize>,
    pub(crate) problem: String,
}

impl Mistake {
    pub(crate) fn new(at: Range<usize>, problem: impl Into<String>) -> Mistake {
        Mistake { at, problem: problem.into() }
    }

    /// The error that points at this mistake in `claim`.
    pub(crate) fn within(self, claim: &str) -> ClaimError {
        const CONTEXT: usize = 80;
        let letters_before = |byte| claim.char_indices().take_while(|&(at, _)| at < byte).count();
        let at = letters_before(self.at.start)..letters_before(self.at.end);
        let first = at.start.saturating_sub(CONTEXT);
        let shown = claim.chars().skip(first).take(2 * CONTEXT);
        let excerpt =
            shown.map(|letter| if letter.is_control() { '\u{fffd}' } else { letter }).collect();
        let pointer = " ".repeat(at.start - first) + &"^".repeat(at.len().clamp(1, CONTEXT));
        ClaimError { problem: self.problem, excerpt, pointer }
    }
}

/// A claim cannot be read, or has no value for some run. The text points at the place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}\n  {excerpt}\n  {pointer}")]
pub struct ClaimError {
    problem: String,
    excerpt: String,
    pointer: String,
}
