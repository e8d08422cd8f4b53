//! Counts the engine's work, so that it pauses every few milliseconds without a clock.

/// The steps, calls and rounds since the last pause.
pub(super) struct Work {
    done: usize,
    /// How much work calls for a pause.
    budget: usize,
    /// Whether a signal has come, so that a crowded round need not be seen through.
    pub(super) is_interrupted: bool,
}

/// How much work may pass between pauses, if packets have this much content to copy and check.
fn budget(content_bytes: usize) -> usize {
    (1 << 16) / (1 + content_bytes / 1024)
}

impl Work {
    pub(super) fn new(content_bytes: usize) -> Work {
        Work { done: 0, budget: budget(content_bytes), is_interrupted: false }
    }

    #[inline]
    pub(super) fn add(&mut self, amount: usize) {
        self.done += amount;
    }

    /// Pauses often enough for packets with this much content too.
    pub(super) fn expect_content(&mut self, bytes: usize) {
        self.budget = self.budget.min(budget(bytes));
    }

    /// Whether to pause now, after which the count begins anew. Only a very busy round is broken into.
    #[inline]
    pub(super) fn take_pause(&mut self, is_between_rounds: bool) -> bool {
        let is_due =
            self.done >= self.budget && (is_between_rounds || self.done >= 2 * self.budget);
        if is_due {
            self.done = 0;
        }
        is_due
    }
}
