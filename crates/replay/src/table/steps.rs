//! How a table's times step from row to row, which shows two ways of misreading them.

use super::layout::Layout;

#[derive(Default)]
pub(super) struct Steps {
    pub(super) last: Option<i128>,
    forward: u64,
    backward: u64,
    still: u64,
    /// A time such as 1.71E+09, as a spreadsheet shows one that is too long for its column.
    abridged: Option<String>,
}

impl Steps {
    pub(super) fn add(&mut self, time: i128, text: &str) {
        match self.last.replace(time) {
            Some(last) if time > last => self.forward += 1,
            Some(last) if time < last => self.backward += 1,
            Some(_) => self.still += 1,
            None => {}
        }
        if self.abridged.is_none() && text.len() < 16 && text.contains("E+") {
            self.abridged = Some(text.into());
        }
    }

    pub(super) fn note(&self, layout: &Layout, may_be_gaps: bool) -> Option<String> {
        let Steps { forward, backward, still, .. } = *self;
        let (moves, all) = (forward + backward, forward + backward + still);
        let is_rounded = match self.abridged {
            Some(_) => still > moves,
            None => (still > 1 && moves == 0) || (still >= 20 && still >= 9 * moves),
        };
        // Gaps that are taken for times step backwards about as often as forwards.
        let is_disordered =
            backward >= 3 && if may_be_gaps { backward * 3 >= moves } else { backward * 2 > moves };
        let as_gaps = may_be_gaps.then(|| {
            format!(
                "; if each is the gap since the previous packet, --columns {} adds them up",
                layout.with_gaps()
            )
        });
        if is_disordered {
            let way_out = "; if the rows were in order, check that this is the column of times";
            Some(format!(
                "the replay's time steps backwards in {backward} of {} rows, which are replayed in \
                 order of time{}",
                all + 1,
                as_gaps.unwrap_or(way_out.into())
            ))
        } else if is_rounded {
            let example = self.abridged.as_ref().map(|text| format!(", as to {text}"));
            Some(format!(
                "{still} of the replay's {} rows have the time of the row before, so times may have \
                 been rounded{}; export them again with all their digits{}",
                all + 1,
                example.unwrap_or_default(),
                as_gaps.filter(|_| moves <= 1 && self.last > Some(0)).unwrap_or_default()
            ))
        } else {
            None
        }
    }
}
