//! The names that a user gives a table's columns.

use std::fmt;
use std::str::FromStr;

use super::layout::Layout;
use super::row::Row;
use crate::error::{ReplayError, quoted};

const FORM: &str = "name the columns in order, as in source,destination,_,time: a source, a \
                    destination, and a round, time or gap, with _ for each that is to be ignored";

/// A table's columns in order, each with a name that a header could have, or `_` to ignore it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Columns {
    names: Vec<String>,
    pub(super) layout: Box<Layout>,
}

impl FromStr for Columns {
    type Err = ReplayError;

    fn from_str(text: &str) -> Result<Columns, ReplayError> {
        let separator = [',', ';'].into_iter().find(|&mark| text.contains(mark));
        let row = Row::of(text.trim(), separator.unwrap_or(' '));
        let layout = Layout::of(&row).map_err(|why| ReplayError(format!("{why}; {FORM}")))?;
        let names = Vec::from_iter(row.cells().map(|name| name.replace([',', '"'], "")));
        for (column, name) in names.iter().enumerate() {
            let is_read = layout.used().chain(layout.protocol).any(|used| used == column);
            if !is_read && !matches!(name.as_str(), "_" | "") {
                return Err(ReplayError(format!("{} would not be read; {FORM}", quoted(name))));
            }
        }
        Ok(Columns { names, layout: layout.into() })
    }
}

impl fmt::Display for Columns {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.names.join(","))
    }
}
