//! How a table's times step from row to row, which shows if they are rounded, or are really gaps.

use super::header::{Dialect, Header};
use crate::frame::SECOND;

/// A number from here on, which is three years, counts from 1970 and not from a capture's start.
pub(super) const EPOCH_TIMES: i128 = 100_000_000 * SECOND;
/// Packets are seldom logged more rows late than this.
const MANY_ROWS: u64 = 65_536;

#[derive(Default)]
pub(super) struct Steps {
    /// The time of the last row.
    pub(super) last: Option<i128>,
    pub(super) forward: u64,
    backward: u64,
    still: u64,
    last_frame_number: Option<u64>,
    /// Whether a row has no frame number, or none above that of the row before.
    is_out_of_frame_order: bool,
    /// The latest time among the first hundred rows, and whether one far down the table is before it.
    early: i128,
    is_scrambled: bool,
    /// A time such as 1.71E+09, as a spreadsheet shows one that is too long for its column.
    abridged: Option<String>,
}

impl Steps {
    pub(super) fn add(&mut self, time: i128, text: &str, frame_number: Option<u64>) {
        match self.last.replace(time) {
            Some(last) if time > last => self.forward += 1,
            Some(last) if time < last => self.backward += 1,
            Some(_) => self.still += 1,
            None => {}
        }
        match self.forward + self.backward + self.still {
            ..100 => self.early = self.early.max(time),
            MANY_ROWS.. => self.is_scrambled |= time < self.early,
            _ => {}
        }
        self.is_out_of_frame_order |= frame_number <= self.last_frame_number;
        self.last_frame_number = frame_number;
        if self.abridged.is_none() && time >= EPOCH_TIMES && text.len() < 16 && text.contains("E+")
        {
            self.abridged = Some(text.into());
        }
    }

    /// An error if the times cannot be right as they were read, or a note if they may not be.
    pub(super) fn judge(
        &self,
        Header { layout, dialect, .. }: &Header,
        are_numbers: bool,
    ) -> Result<Option<String>, String> {
        let Steps { forward, backward, still, .. } = *self;
        let moves = forward + backward;
        let rows = moves + still + 1;
        let may_be_gaps = are_numbers && !layout.is_zeek && self.last < Some(EPOCH_TIMES);
        let as_gaps = format!(
            "; if each is the gap since the previous packet, --columns {} adds them up",
            layout.with_time_called("gap")
        );
        let steps_back = format!("the replay's time steps backwards in {backward} of {rows} rows");
        let repeats =
            format!("{still} of the replay's {rows} rows have the time of the row before");
        let export = "export them again with all their digits";
        if may_be_gaps && backward >= 3 && backward * 3 >= moves {
            // Gaps that are taken for times step backwards about as often as forwards.
            let is_unlikely = !self.is_out_of_frame_order || self.is_scrambled;
            if is_unlikely && forward * 3 >= moves && *dialect != Dialect::Named {
                let though = if self.is_scrambled { "" } else { ", though their numbers rise" };
                return Err(format!(
                    "{steps_back}{though}{as_gaps}, and if each is a time, \
                     --columns {} sorts them",
                    layout.with_time_called("time")
                ));
            }
            Ok(Some(format!("{steps_back}, which are replayed in order of time{as_gaps}")))
        } else if backward >= 3 && backward * 2 > moves {
            Ok(Some(format!(
                "{steps_back}, which are replayed in order of time; if the rows were in order, \
                 check that this is the column of times"
            )))
        } else if let Some(text) = self.abridged.as_ref().filter(|_| still > moves) {
            Err(format!("{repeats}, since times were rounded, as to {text}; {export}"))
        } else if (still > 1 && moves == 0) || (still >= 20 && still >= 9 * moves) {
            let as_gaps =
                if may_be_gaps && moves <= 1 && self.last > Some(0) { &as_gaps } else { "" };
            Ok(Some(format!("{repeats}, so times may have been rounded; {export}{as_gaps}")))
        } else {
            Ok(None)
        }
    }
}
