//! The bands above a timeline's rows: one for each stage, with inner stages below outer ones.

use crate::Span;
use crate::collect::Window;

/// The most rows of bands. The last one takes all deeper levels together.
const MOST_LEVELS: usize = 3;

/// A stage, and the rounds that it lasts for.
pub(super) struct Band<'a> {
    /// How many stages this one is within.
    pub(super) level: usize,
    pub(super) first: u64,
    /// The round after the stage's last.
    pub(super) end: u64,
    pub(super) name: &'a str,
}

/// The bands that reach into `span`, in order of their first rounds.
pub(super) fn of(window: &Window, span: Span) -> Vec<Band<'_>> {
    // A stage that began before the window is taken to begin just before it.
    let earlier = window.stage.as_deref().map(|stage| (window.span.first.saturating_sub(1), stage));
    let records = window.frames.iter().map(|frame| &frame.record);
    let begun = records.filter_map(|record| Some((record.round.0, record.stage.as_deref()?)));
    let mut bands = nested(earlier.into_iter().chain(begun), span.last + 1);
    bands.retain(|band| band.first <= span.last && band.end > span.first);
    bands
}

/// The bands of `stages` such as "phase 2, counts", which last until `end`. An outer stage goes on
/// while its name stays the same. A stage that is repeated whole begins its innermost level anew.
fn nested<'a>(stages: impl Iterator<Item = (u64, &'a str)>, end: u64) -> Vec<Band<'a>> {
    let mut bands = Vec::<Band>::new();
    // The place in `bands` of each level that has not ended.
    let mut open = Vec::<usize>::new();
    for (round, stage) in stages {
        let names = Vec::from_iter(stage.splitn(MOST_LEVELS, ", "));
        let same =
            open.iter().zip(&names).take_while(|(place, name)| bands[**place].name == **name);
        let mut kept = same.count();
        if kept == names.len() && kept == open.len() {
            kept -= 1;
        }
        for place in open.drain(kept..) {
            bands[place].end = round;
        }
        for (level, name) in names.into_iter().enumerate().skip(kept) {
            open.push(bands.len());
            bands.push(Band { level, first: round, end, name });
        }
    }
    bands
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_outer_stage_lasts_while_its_name_stays() {
        let stages =
            [(0, "a, x"), (2, "a, y"), (3, "a, y"), (4, "b, y"), (6, "b"), (7, "b, 1, 2, 3")];
        let bands = nested(stages.into_iter(), 9).into_iter();
        let bands = bands.map(|band| (band.level, band.name, band.first..band.end));
        let expected = [
            (0, "a", 0..4),
            (1, "x", 0..2),
            (1, "y", 2..3),
            (1, "y", 3..4),
            (0, "b", 4..9),
            (1, "y", 4..6),
            (1, "1", 7..9),
            (2, "2, 3", 7..9),
        ];
        assert_eq!(Vec::from_iter(bands), expected);
    }
}
