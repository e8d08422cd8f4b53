//! The names that a user gives a table's columns.

use std::fmt;
use std::str::FromStr;

use super::error::shown;
use super::layout::Layout;
use super::row::Row;
use crate::error::ReplayError;

const FORM: &str = "name the columns in order, as in source,destination,_,time: a source, a \
                    destination, and a round, time or gap, with _ for each that is to be ignored";

/// A table's columns in order, each with a name that a header could have, or `_` to ignore it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Columns(String);

impl FromStr for Columns {
    type Err = ReplayError;

    fn from_str(text: &str) -> Result<Columns, ReplayError> {
        let separator = [b',', b';'].into_iter().find(|mark| text.as_bytes().contains(mark));
        let row = Row::of(text.trim().as_bytes(), separator.unwrap_or(b' '));
        let layout = Layout::of(&row).map_err(|flaw| ReplayError(format!("{flaw}; {FORM}")))?;
        let names = Vec::from_iter(row.cells().map(|name| name.replace([',', '"'], "")));
        let is_idle =
            |column: &usize| layout.used().chain(layout.protocol).all(|used| used != *column);
        let mut idle = (0..names.len()).filter(is_idle).map(|column| &names[column]);
        match idle.find(|name| !["_", ""].contains(&name.as_str())) {
            Some(name) => Err(ReplayError(format!("{} would not be read; {FORM}", shown(name)))),
            None => Ok(Columns(names.join(","))),
        }
    }
}

impl fmt::Display for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
