//! The paper's classes of algorithms (section 2, "Routing algorithms").

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// What an algorithm promises not to do. The hub holds every station to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Class {
    /// Every message is a packet and nothing else.
    pub plain: bool,
    /// No station relays another's packet.
    pub direct: bool,
    /// Who is on in which round is fixed before round 0.
    pub oblivious: bool,
}

impl Class {
    fn words(self) -> impl Iterator<Item = &'static str> {
        [(self.plain, "plain"), (self.direct, "direct"), (self.oblivious, "oblivious")]
            .into_iter()
            .filter_map(|(promised, word)| promised.then_some(word))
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
        let has = |word| words.iter().any(|other| other == word);
        Ok(Class { plain: has("plain"), direct: has("direct"), oblivious: has("oblivious") })
    }
}
