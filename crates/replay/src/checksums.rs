//! What a capture holds in the place of its frames' checksums.
//!
//! No file says so reliably. The first reading verifies each checksum as the link type defines it,
//! and counts what else the wrong ones could be. The counts then choose the convention.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use strum::{IntoStaticStr, VariantArray};

use crate::error::FileError;

/// The signal strengths that Texas Instruments' radios report, in dB with or without their offset.
const TI_STRENGTHS: RangeInclusive<i8> = -110..=80;
const TI_GOOD_FRAME: u8 = 0x80;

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
    right: u64,
    zero: u64,
    crc32: u64,
    ti_good: u64,
    ti_strength: u64,
}

impl Checker {
    pub(crate) fn passes(&mut self, trailer: Trailer) -> bool {
        let Trailer { is_right, is_zero, is_crc32, status } = trailer;
        let ti_good = status.map(|[_, last]| last & TI_GOOD_FRAME != 0);
        let strength = status.map(|[strength, _]| strength.cast_signed());
        self.frames += 1;
        self.right += u64::from(is_right);
        self.zero += u64::from(is_zero && !is_right);
        self.crc32 += u64::from(is_crc32);
        self.ti_good += u64::from(ti_good == Some(true));
        self.ti_strength += u64::from(strength.is_some_and(|level| TI_STRENGTHS.contains(&level)));
        match self.convention {
            Checksums::Auto | Checksums::Verify => is_right,
            Checksums::Zero => is_right || is_zero,
            Checksums::Crc32 => is_right || is_crc32,
            Checksums::Ti => ti_good.unwrap_or(is_right),
            Checksums::Ignore => true,
        }
    }

    /// The convention that was given, or else the one that the frames so far show.
    fn shown(&self) -> Checksums {
        let percent = |count: u64| count * 100 / self.frames.max(1);
        // Of random bytes, 50% have TI's bit set, and 75% could be a strength.
        let is_like_ti = percent(self.ti_good) >= 90
            || (percent(self.ti_good) >= 25 && percent(self.ti_strength) >= 95);
        match self.convention {
            // 32 bits do not fit by chance.
            Checksums::Auto if self.crc32 > 0 => Checksums::Crc32,
            Checksums::Auto if self.zero * 2 > self.frames => Checksums::Zero,
            Checksums::Auto if percent(self.right) < 5 && is_like_ti => Checksums::Ti,
            Checksums::Auto => Checksums::Verify,
            given => given,
        }
    }

    /// Whether so few checksums are right that they may be so by chance.
    fn is_unknown(&self) -> bool {
        self.shown() == Checksums::Verify && self.right < self.frames / 20
    }

    /// What a user who gave no convention should know.
    fn note(&self) -> Option<&'static str> {
        Some(match self.shown() {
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
            _ if self.right * 2 < self.frames => {
                "most of the replay's checksums are wrong, and follow no known convention; if its \
                 frames are good, give --checksums ignore"
            }
            _ => return None,
        })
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

    /// Checkers that keep to the conventions shown, if those would judge any frame differently.
    pub(crate) fn corrected(&self) -> Option<Checkers> {
        let differs = self.given == Checksums::Auto && self.taken() > Some(Checksums::Verify);
        let settled =
            |checker: &Checker| Checker { convention: checker.shown(), ..Checker::default() };
        let each = self.each.iter().map(|(key, checker)| (*key, settled(checker)));
        differs.then(|| Checkers { given: self.given, each: each.collect() })
    }

    /// The convention, if any frame has a checksum. Of several, an unusual one.
    pub(crate) fn taken(&self) -> Option<Checksums> {
        self.each.values().filter(|checker| checker.frames > 0).map(Checker::shown).max()
    }

    /// The notes on the conventions that were worked out, or an error if the frames follow none.
    pub(crate) fn finish(&self) -> Result<Vec<String>, FileError> {
        let chosen = self.each.values().filter(|_| self.given == Checksums::Auto);
        if chosen.clone().any(Checker::is_unknown) {
            let why = "nearly all checksums of an interface are wrong, and follow no known \
                       convention; if its frames are good, give --checksums ignore, and to skip \
                       them, --checksums verify";
            return Err(FileError::InFile(why.into()));
        }
        let notes = BTreeSet::from_iter(chosen.filter_map(Checker::note));
        Ok(notes.into_iter().map(String::from).collect())
    }
}
