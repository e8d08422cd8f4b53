//! Why a file cannot be replayed, and the wording that messages share.

use std::io;

use crate::frame::Place;

/// Why a file cannot be replayed. The text names the file and the place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReplayError(pub(crate) String);

/// A [`ReplayError`] without the file's name, which `Source::error` adds.
pub(crate) enum FileError {
    Unreadable(io::Error),
    InFile(String),
    At(Place, String),
}

impl FileError {
    /// Adds `more` to the explanation.
    pub(crate) fn and(mut self, more: &str) -> FileError {
        if let FileError::InFile(why) | FileError::At(_, why) = &mut self {
            *why += more;
        }
        self
    }
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> FileError {
        FileError::Unreadable(error)
    }
}

/// Text from the file, quoted and shortened for a message.
pub(crate) fn quoted(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first `most` of `items`, and how many more there are: `a, b and 3 more`.
pub(crate) fn listed(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let items = Vec::from_iter(items);
    if items.len() <= most {
        return items.join(", ");
    }
    format!("{} and {} more", items[..most].join(", "), items.len() - most)
}
