//! An algorithm's class, with the one word that the paper does not have.

use std::fmt;
use std::ops::Deref;

use channel_model::Class;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const BEST_EFFORT: &str = "best-effort";

/// What an algorithm promises not to do, and whether it may drop packets. It dereferences to the
/// promises.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FullClass {
    /// The paper's classes.
    pub promises: Class,
    /// Whether it may drop packets.
    pub best_effort: bool,
}

impl FullClass {
    /// The words that a class is written with, beside `general` for none.
    pub const WORDS: [&str; 4] = ["plain", "direct", "oblivious", BEST_EFFORT];

    /// The class that `has` some of those words.
    pub fn with(has: impl Fn(&str) -> bool) -> FullClass {
        let [plain, direct, oblivious, best_effort] = FullClass::WORDS.map(has);
        FullClass { promises: Class { plain, direct, oblivious }, best_effort }
    }

    fn words(self) -> impl Iterator<Item = &'static str> {
        let has = [self.plain, self.direct, self.oblivious, self.best_effort];
        FullClass::WORDS.into_iter().zip(has).filter_map(|(word, has)| has.then_some(word))
    }
}

impl From<Class> for FullClass {
    fn from(promises: Class) -> FullClass {
        FullClass { promises, best_effort: false }
    }
}

impl Deref for FullClass {
    type Target = Class;
    fn deref(&self) -> &Class {
        &self.promises
    }
}

impl fmt::Display for FullClass {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.best_effort {
            true => f.pad(&Vec::from_iter(self.words()).join(", ")),
            false => self.promises.fmt(f),
        }
    }
}

impl Serialize for FullClass {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.words())
    }
}

impl<'de> Deserialize<'de> for FullClass {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<FullClass, D::Error> {
        let words = Vec::<String>::deserialize(deserializer)?;
        Ok(FullClass::with(|word| words.iter().any(|other| other == word)))
    }
}
