//! What a capture holds in the place of its frames' checksums.
//!
//! No file says so reliably. The first reading verifies each checksum as the link type defines it,
//! and counts what else the wrong ones could be. The counts then choose the convention.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use itertools::Itertools;
use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

use crate::error::FileError;

/// The signal strengths that Texas Instruments' radios report, in dB with or without their offset.
const TI_STRENGTHS: RangeInclusive<i8> = -110..=80;
pub(crate) const TI_GOOD_FRAME: u8 = 0x80;

/// How the checksums of a capture are read.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Hash,
    Serialize,
    Deserialize,
    IntoStaticStr,
    VariantArray,
)]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum Checksums {
    /// Take whichever other convention the file shows.
    #[default]
    Auto,
    /// Verify each checksum as the link type defines it.
    Verify,
    /// A checksum may be left 0, as by ns-3.
    Zero,
    /// An 802.15.4 frame may end in 32 bits of checksum, and not 16.
    Crc32,
    /// An 802.15.4 frame ends in its signal strength and a bit that says whether it was good.
    Ti,
    /// Take every frame as good, whatever its checksum.
    Ignore,
}

/// What the end of one frame could be.
#[derive(Clone, Copy, Default)]
pub(crate) struct Trailer {
    /// Whether the frame ends in the checksum that its link type defines.
    pub(crate) is_right: bool,
    pub(crate) is_zero: bool,
    /// Whether the frame ends in a right CRC-32, where the link type defines a shorter checksum.
    pub(crate) is_crc32: bool,
    /// The last two bytes, on a link that TI's sniffers capture.
    pub(crate) status: Option<[u8; 2]>,
}

impl Trailer {
    pub(crate) fn of(sum: &[u8], is_right: bool) -> Trailer {
        Trailer { is_right, is_zero: sum.iter().all(|&byte| byte == 0), ..Trailer::default() }
    }
}

/// Judges the checksums of one interface, and counts what they could be.
#[derive(Clone, Debug, Default)]
pub(crate) struct Checker {
    convention: Checksums,
    frames: u64,
    /// How many frames each convention would pass.
    passed: [u64; Checksums::VARIANTS.len()],
    /// How many frames have what could be a TI radio's signal strength.
    ti_strength: u64,
}

impl Checker {
    pub(crate) fn passes(&mut self, trailer: Trailer) -> bool {
        let Trailer { is_right, is_zero, is_crc32, status } = trailer;
        let passes = |convention| match convention {
            Checksums::Auto | Checksums::Verify => is_right,
            Checksums::Zero => is_right || is_zero,
            Checksums::Crc32 => is_right || is_crc32,
            Checksums::Ti => status.map_or(is_right, |[_, last]| last & TI_GOOD_FRAME != 0),
            Checksums::Ignore => true,
        };
        self.frames += 1;
        for (count, convention) in self.passed.iter_mut().zip(Checksums::VARIANTS) {
            *count += u64::from(passes(*convention));
        }
        let strength = status.filter(|[level, _]| TI_STRENGTHS.contains(&level.cast_signed()));
        self.ti_strength += u64::from(strength.is_some());
        passes(self.convention)
    }

    /// The convention that was given, or else the one that the frames so far show.
    fn shown(&self) -> Checksums {
        let [_, right, zero, crc32, ti, _] = self.passed;
        let percent = |count: u64| count * 100 / self.frames.max(1);
        // Of random bytes, 50% have TI's bit set, and 75% could be a strength.
        let is_like_ti =
            percent(ti) >= 90 || (percent(ti) >= 25 && percent(self.ti_strength) >= 95);
        match self.convention {
            // 32 bits do not fit by chance.
            Checksums::Auto if crc32 > right => Checksums::Crc32,
            Checksums::Auto if (zero - right) * 2 > self.frames => Checksums::Zero,
            Checksums::Auto if percent(right) < 5 && is_like_ti => Checksums::Ti,
            Checksums::Auto => Checksums::Verify,
            given => given,
        }
    }

    /// What a user who gave no convention should know, or an error if the frames follow none.
    fn note(&self) -> Result<Option<&'static str>, FileError> {
        let right = self.passed[Checksums::Verify as usize];
        Ok(Some(match self.shown() {
            Checksums::Zero => {
                "the replay's checksums are left 0, as by ns-3, so such frames are taken as good \
                 (--checksums zero); --checksums verify skips them"
            }
            Checksums::Crc32 => {
                "the replay's 802.15.4 checksums are taken to have 32 bits (--checksums crc32); \
                 --checksums verify allows only 16"
            }
            Checksums::Ti => {
                "the replay's frames are taken to end in a TI sniffer's signal strength and \
                 good-frame bit (--checksums ti); --checksums verify reads a checksum there"
            }
            // So few may be right by chance.
            _ if right < self.frames / 20 => {
                return Err(FileError::new(
                    "nearly all checksums of an interface are wrong, and follow no known convention; if \
                 its frames are good, give --checksums ignore, and to skip them, --checksums verify",
                ));
            }
            _ if right * 2 < self.frames => {
                "most of the replay's checksums are wrong, and follow no known convention; if its \
                 frames are good, give --checksums ignore"
            }
            _ => return Ok(None),
        }))
    }
}

/// A checker for each link type and interface, as a file may merge several sniffers.
#[derive(Clone, Debug, Default)]
pub(crate) struct Checkers {
    given: Checksums,
    each: BTreeMap<(u16, u64), Checker>,
}

impl Checkers {
    pub(crate) fn new(given: Checksums) -> Checkers {
        Checkers { given, each: BTreeMap::new() }
    }

    pub(crate) fn of(&mut self, link_type: u16, interface: u64) -> &mut Checker {
        let new = || Checker { convention: self.given, ..Checker::default() };
        self.each.entry((link_type, interface)).or_insert_with(new)
    }

    /// Starts the counts anew, and holds each checker to the convention that it has shown.
    pub(crate) fn settle(&mut self) {
        for checker in self.each.values_mut() {
            *checker = Checker { convention: checker.shown(), ..Checker::default() };
        }
    }

    /// Whether the conventions shown would have judged any frame differently.
    pub(crate) fn have_misjudged(&self) -> bool {
        self.given == Checksums::Auto && self.taken() > Some(Checksums::Verify)
    }

    /// The convention, if one was given or any frame has a checksum. Of several, an unusual one.
    pub(crate) fn taken(&self) -> Option<Checksums> {
        let shown = self.each.values().filter(|checker| checker.frames > 0).map(Checker::shown);
        shown.max().or(Some(self.given).filter(|given| *given != Checksums::Auto))
    }

    /// The notes on the conventions that were worked out.
    pub(crate) fn finish(&self) -> Result<Vec<String>, FileError> {
        let chosen = self.each.values().filter(|_| self.given == Checksums::Auto);
        let notes: Vec<_> = chosen.map(Checker::note).try_collect()?;
        Ok(notes.into_iter().flatten().unique().map(String::from).collect())
    }
}
