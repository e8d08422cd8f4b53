//! What stations say for people to read: the names of stages, and sentences.
//!
//! Commentary is kept apart from the steps that act, and joins a round's record only while an
//! observer sees that. So it can change nothing in a run. For the same reason a sentence beyond a
//! limit of this file is cut or left out, and is no violation: that would fail only the runs that have a reader.

use std::borrow::Cow;
use std::collections::BTreeMap;

use channel_model::protocol::MAX_SENTENCE_BYTES;
use channel_model::{Name, Round};

use crate::failure::Problem;
use crate::observer::Observer;
use crate::record::RoundRecord;
use crate::rules::Rules;

/// The most sentences of one station in one round.
const MOST_IN_A_ROUND: usize = 8;
/// The most labels and sentences of one station that wait for their rounds.
const MOST_WAITING: usize = 1 << 18;
/// Stands in place of the first sentence that is beyond one of those limits.
const LEFT_OUT: &str = "(more sentences are left out)";

/// What one station says of one round.
#[derive(Default)]
struct Remarks {
    stage: Option<Cow<'static, str>>,
    sentences: Vec<String>,
}

impl Remarks {
    fn len(&self) -> usize {
        usize::from(self.stage.is_some()) + self.sentences.len()
    }
}

/// Keeps labels and sentences until their rounds are shown.
pub(crate) struct Commentary {
    waiting: BTreeMap<(Round, Name), Remarks>,
    /// How many labels and sentences each station has waiting.
    counts: Vec<usize>,
}

impl Commentary {
    pub(crate) fn new(rules: &Rules) -> Commentary {
        Commentary { waiting: BTreeMap::new(), counts: vec![0; rules.stations as usize] }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    /// Names the stage that begins in `round`.
    #[inline(never)]
    pub(crate) fn label(&mut self, name: Name, round: Round, stage: Cow<'static, str>) {
        let count = &mut self.counts[name.index()];
        if *count < MOST_WAITING {
            let remarks = self.waiting.entry((round, name)).or_default();
            *count += usize::from(remarks.stage.replace(stage).is_none());
        }
    }

    /// Adds a sentence to `round`. If that is too late, it goes to the `earliest` round, and says so.
    #[inline(never)]
    pub(crate) fn explain(&mut self, name: Name, round: Round, earliest: Round, sentence: &str) {
        let count = &mut self.counts[name.index()];
        if *count > MOST_WAITING {
            return;
        }
        let sentences = &mut self.waiting.entry((round.max(earliest), name)).or_default().sentences;
        if sentences.len() > MOST_IN_A_ROUND {
            return;
        }
        sentences.push(if *count == MOST_WAITING || sentences.len() == MOST_IN_A_ROUND {
            LEFT_OUT.into()
        } else if round < earliest {
            cut(&format!("About round {round}: {sentence}"))
        } else {
            cut(sentence)
        });
        *count += 1;
    }

    /// Forgets what a station has said of round `next` and later ones, as their steps are cancelled.
    pub(crate) fn cancel(&mut self, name: Name, next: Round) {
        let cancelled = self.waiting.extract_if((next, name).., |key, _| key.1 == name);
        self.counts[name.index()] -= cancelled.map(|(_, remarks)| remarks.len()).sum::<usize>();
    }

    /// Shows `observer` a round with its commentary, after the idle rounds before it that have some.
    #[inline(never)]
    pub(crate) fn show(
        &mut self,
        record: &mut RoundRecord,
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<(), Problem> {
        let left = record.drop.len() + usize::from(record.delivered.is_some());
        let queued_before = record.queued + left as u64 - record.inject.len() as u64;
        let shown = self.show_idle_rounds(record.round, queued_before, observer);
        shown.and(self.show_one(record, observer))
    }

    /// Shows `observer` the rounds before `end` that still have commentary, and so were idle.
    pub(crate) fn show_idle_rounds(
        &mut self,
        end: Round,
        queued: u64,
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<(), Problem> {
        while let Some((&(round, _), _)) = self.waiting.first_key_value()
            && round < end
        {
            self.show_one(&mut RoundRecord { round, queued, ..RoundRecord::default() }, observer)?;
        }
        Ok(())
    }

    fn show_one(
        &mut self,
        record: &mut RoundRecord,
        observer: &mut (impl Observer + ?Sized),
    ) -> Result<(), Problem> {
        while let Some(entry) = self.waiting.first_entry()
            && entry.key().0 == record.round
        {
            let ((_, name), remarks) = entry.remove_entry();
            self.counts[name.index()] -= remarks.len();
            record.stage = remarks.stage.or(record.stage.take());
            record.explain.extend(remarks.sentences.into_iter().map(|sentence| (name, sentence)));
        }
        let shown = observer.round(record);
        record.stage = None;
        record.explain.clear();
        shown
    }
}

/// `sentence` in at most [`MAX_SENTENCE_BYTES`], with an ellipsis if it was longer.
fn cut(sentence: &str) -> String {
    if sentence.len() <= MAX_SENTENCE_BYTES {
        return sentence.into();
    }
    let end = sentence.floor_char_boundary(MAX_SENTENCE_BYTES - '…'.len_utf8());
    format!("{}…", &sentence[..end])
}
