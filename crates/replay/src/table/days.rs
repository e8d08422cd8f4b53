//! The day on which each row of a table falls, if it has only a time of day.

use std::collections::HashMap;

use super::date::{DAY, HOUR, Parser};
use super::rows::Rows;
use crate::error::{FileError, Place};
use crate::log::MAX_ENDPOINTS;

const WAY_OUT: &str = "give each time its date, or if all are of one day, sort the rows by time";

#[derive(Default)]
pub(super) struct Days {
    /// Whether a cell shows that all are elapsed times, once that has been looked for.
    are_elapsed: Option<bool>,
    first_time: Option<i128>,
    last_time_of_day: i128,
    midnights: i128,
    /// The day and the time of each sender's last row.
    senders: HashMap<String, (i128, i128)>,
    /// Whether one sender has rows on both sides of a midnight.
    is_midnight_shown: bool,
    /// The first row whose sender steps back by an hour or more.
    step_back: Option<Place>,
}

impl Days {
    /// The midnights that have passed before the current row, whose time of day is `time`.
    pub(super) fn before(&mut self, rows: &Rows, time: i128) -> i128 {
        self.first_time.get_or_insert(time);
        let step = time - std::mem::replace(&mut self.last_time_of_day, time);
        if step < -12 * HOUR && !self.are_elapsed(rows) {
            self.midnights += 1;
        } else if step > 23 * HOUR && self.midnights > 0 {
            // A row from just before midnight, slightly out of order.
            self.midnights -= 1;
        }
        let sender = rows.row.cell(rows.address_column(0).column);
        if self.senders.len() < MAX_ENDPOINTS
            && let Some((day, last)) = self.senders.insert(sender.into(), (self.midnights, time))
        {
            self.is_midnight_shown |= day != self.midnights;
            if (self.midnights - day) * DAY + time - last <= -HOUR && !self.are_elapsed(rows) {
                self.step_back.get_or_insert(rows.row.place());
            }
        }
        self.midnights
    }

    fn are_elapsed(&mut self, rows: &Rows) -> bool {
        *self.are_elapsed.get_or_insert_with(|| {
            rows.search_times(|text| {
                Parser::default().read(text).filter(|moment| moment.is_elapsed)
            })
            .is_some()
        })
    }

    /// Refuses times whose days are in doubt. Rows that are all newest first step back in one day.
    pub(super) fn finish(&self, is_newest_first: bool) -> Result<(), FileError> {
        let span = self.midnights * DAY + self.last_time_of_day - self.first_time.unwrap_or(0);
        if let Some(place) = self.step_back.filter(|_| !is_newest_first) {
            let why =
                "its sender's time of day steps back by hours, so the file may be several days";
            Err(FileError::at(place, format!("{why}; {WAY_OUT}")))
        } else if self.midnights > 0 && span > DAY && !self.is_midnight_shown {
            let why =
                "its times of day start again with a new sender, so it may be several days or one";
            Err(FileError::new(format!("{why}; {WAY_OUT}")))
        } else {
            Ok(())
        }
    }
}
