//! The version number of a stored file.
//!
//! Any change to what a file holds raises its format. The reader calls [`check_format`], and then one
//! function for each older format, which brings the file up to the next. The rest of the program sees
//! only the newest format.

/// A stored file has a format that this release does not know.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "it has format {found}, but this release reads formats 1 to {newest}; open it with the release \
     that wrote it, or a later one"
)]
pub struct UnknownFormat {
    found: u64,
    newest: u64,
}

/// Refuses a file whose format is not one of 1 to `newest`.
pub fn check_format(found: u64, newest: u64) -> Result<(), UnknownFormat> {
    if (1..=newest).contains(&found) { Ok(()) } else { Err(UnknownFormat { found, newest }) }
}
