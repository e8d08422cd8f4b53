//! Control words, which go both ways.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// The largest integer that JavaScript tells from its neighbours.
const MAX_SAFE: u64 = (1 << 53) - 1;

/// A control word: a number where JavaScript keeps that exactly, and else a string of digits.
pub(super) struct Word(pub(super) u64);

impl Serialize for Word {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            word @ ..=MAX_SAFE => serializer.serialize_u64(word),
            word => serializer.collect_str(&word),
        }
    }
}

impl<'de> Deserialize<'de> for Word {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Word, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Word;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(
                    "a control word: a whole number below 2^53, or a string of digits below 2^64",
                )
            }
            // A larger number may have been rounded on its way here, and nobody could tell.
            fn visit_u64<E: de::Error>(self, word: u64) -> Result<Word, E> {
                match word {
                    ..=MAX_SAFE => Ok(Word(word)),
                    _ => Err(E::invalid_value(de::Unexpected::Unsigned(word), &self)),
                }
            }
            fn visit_str<E: de::Error>(self, digits: &str) -> Result<Word, E> {
                let word = digits.parse().ok().filter(|_| !digits.starts_with('+'));
                word.map(Word).ok_or_else(|| E::invalid_value(de::Unexpected::Str(digits), &self))
            }
        }
        deserializer.deserialize_any(Visitor)
    }
}
