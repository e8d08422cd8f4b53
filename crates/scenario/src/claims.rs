//! The user's own claims, from `--claim`, a file's `claim = [...]` or `Lab::claim`.

use channel_claims::Claim;

use crate::ScenarioError;
use crate::text::{Origin, Text};

impl Text {
    /// Each entry as a claim.
    pub(crate) fn claims(&self) -> Result<Vec<Claim>, ScenarioError> {
        self.entries()
            .map(|entry| entry.text.parse().map_err(|why| entry.claim_error(why)))
            .collect()
    }

    /// These claims, followed by any of the `later` ones that are not among them. A printed command
    /// repeats the claims that its `Lab` has anyway.
    pub(crate) fn with_claims(&self, later: &Text) -> Text {
        let is_same = |one: &Text, other: &Text| {
            one.text.split_whitespace().eq(other.text.split_whitespace())
        };
        let is_new = |claim: &Text| !self.entries().any(|earlier| is_same(earlier, claim));
        let mut all = self.clone();
        all.parts.extend(later.parts.iter().filter(|(_, claim)| is_new(claim)).cloned());
        all
    }

    /// Prefixes `problem` with the flag, or the file and line. The problem quotes the claim itself.
    pub(crate) fn claim_error(&self, problem: impl std::fmt::Display) -> ScenarioError {
        ScenarioError(match &self.origin {
            Origin::File { path, line } => format!("{} line {line}: {problem}", path.display()),
            Origin::Flag | Origin::Axis => format!("--claim: {problem}"),
        })
    }
}
