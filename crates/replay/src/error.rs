//! Why a file cannot be replayed, and the wording that messages share.

use std::io;
use std::path::Path;

/// Why a file cannot be replayed. The text names the file and the place.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ReplayError(pub(crate) String);

/// A place in a file, counted from 1.
#[derive(Clone, Copy, Debug, strum::Display)]
pub(crate) enum Place {
    #[strum(to_string = "line {0}")]
    Line(u64),
    #[strum(to_string = "frame {0}")]
    Frame(u64),
}

/// A [`ReplayError`] without the file's name.
pub(crate) struct FileError {
    pub(crate) sheet: Option<String>,
    pub(crate) place: Option<Place>,
    pub(crate) why: String,
}

impl FileError {
    pub(crate) fn new(why: impl ToString) -> FileError {
        FileError { sheet: None, place: None, why: why.to_string() }
    }

    pub(crate) fn at(place: Place, why: impl ToString) -> FileError {
        FileError { place: Some(place), ..FileError::new(why) }
    }

    pub(crate) fn in_file(self, path: &Path) -> ReplayError {
        let place = match (self.sheet, self.place) {
            (Some(sheet), Some(Place::Line(row))) => format!(" sheet {sheet:?} row {row}"),
            (Some(sheet), _) => format!(" sheet {sheet:?}"),
            (None, Some(place)) => format!(" {place}"),
            (None, None) => String::new(),
        };
        ReplayError(format!("{}{place}: {}", path.display(), self.why))
    }
}

impl From<io::Error> for FileError {
    fn from(error: io::Error) -> FileError {
        FileError::new(error)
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
