//! Classes of algorithms: the paper's (section 2, "Routing algorithms"), and best-effort.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// What an algorithm promises not to do, and whether it may drop packets. The hub holds every station to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Class {
    /// Every message is a packet and nothing else.
    pub plain: bool,
    /// No station relays another's packet.
    pub direct: bool,
    /// Who is on in which round is fixed before round 0.
    pub oblivious: bool,
    /// A station may drop packets.
    pub best_effort: bool,
}

impl Class {
    /// The class that promises nothing, and may drop nothing.
    pub const GENERAL: Class =
        Class { plain: false, direct: false, oblivious: false, best_effort: false };

    /// The words that a class is written with, beside `general` for none.
    pub const WORDS: [&str; 4] = ["plain", "direct", "oblivious", "best-effort"];

    /// The class that `has` some of the [`WORDS`](Class::WORDS).
    pub fn with(has: impl Fn(&str) -> bool) -> Class {
        let [plain, direct, oblivious, best_effort] = Class::WORDS.map(has);
        Class { plain, direct, oblivious, best_effort }
    }

    fn words(self) -> impl Iterator<Item = &'static str> {
        let has = [self.plain, self.direct, self.oblivious, self.best_effort];
        Class::WORDS.into_iter().zip(has).filter_map(|(word, has)| has.then_some(word))
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words: Vec<_> = self.words().collect();
        f.pad(&if words.is_empty() { "general".into() } else { words.join(", ") })
    }
}

impl Serialize for Class {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.words())
    }
}

impl<'de> Deserialize<'de> for Class {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Class, D::Error> {
        let words = Vec::<String>::deserialize(deserializer)?;
        Ok(Class::with(|word| words.iter().any(|other| other == word)))
    }
}
