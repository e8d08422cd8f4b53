//! What can be wrong with a row.

/// The `String`s are cells, and a `&str` before one names its column.
#[derive(Debug, thiserror::Error)]
pub(super) enum RowError {
    #[error("it has {0} cells, but {1} has {2}; put quotes around a cell that holds {3:?}")]
    Cells(usize, &'static str, usize, char),
    #[error("its #fields are not those of the log above it; replay one kind of log at a time")]
    OtherFields,
    #[error("{} {} is longer than {} bytes", .0, shown(.1), .2)]
    TooLong(&'static str, String, usize),
    #[error("{} {} is not a whole number from 0", .0, shown(.1))]
    NotWhole(&'static str, String),
    #[error(
        "{} is ambiguous: its mark may group thousands or begin decimals, and no other row shows \
         which; write thousands without a mark, and a time's decimals after a point",
        shown(.0)
    )]
    AmbiguousMark(String),
    #[error("time {} {}", shown(.0), .1)]
    Time(String, TimeError),
}

/// What can be wrong with a time.
#[derive(Debug, thiserror::Error)]
pub(super) enum TimeError {
    #[error("is beyond a billion years")]
    TooFar,
    #[error(
        "is not seconds such as 1.5, a date such as 2024-03-01 14:05:09.25, or a time of day such \
         as 14:05:09.25"
    )]
    Unreadable,
    #[error("has day and month in another order than an earlier row; write dates as 2024-03-01")]
    OtherOrder,
    #[error(
        "is ambiguous: no row shows whether the day or the month comes first; write dates as \
         2024-03-01"
    )]
    AmbiguousOrder,
    #[error("is {0}, but the first row's is {1}; write all alike")]
    OtherKind(&'static str, &'static str),
    #[error("is in another zone than the first row's; give all an offset such as +01:00")]
    OtherZone,
    #[error("is a date, but its column is of gaps since the row before; call the column time")]
    NoGap,
}

/// A cell, quoted and shortened for a message.
pub(super) fn shown(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}
