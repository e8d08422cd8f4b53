//! Senders and receivers, as files name them.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::IpAddr;
use std::sync::Arc;

use itertools::Itertools;
use unicode_normalization::UnicodeNormalization;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Endpoint {
    Number(u64),
    /// A name, or an address of any other kind as it is written.
    Name(Label),
    Mac([u8; 6]),
    Ip(IpAddr),
}

/// A name. Spellings that differ only in letter case, Unicode form or a final dot are equal.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Label {
    pub(crate) text: Arc<str>,
    /// The text in lower case and in one Unicode form.
    pub(crate) key: Arc<str>,
}

impl From<&str> for Label {
    fn from(text: &str) -> Label {
        let name = text.trim_end_matches('.');
        let key = if name.is_ascii() {
            name.to_ascii_lowercase()
        } else {
            name.nfkc().flat_map(char::to_lowercase).collect()
        };
        Label { text: text.into(), key: key.into() }
    }
}

impl Label {
    /// Why this spelling may be another name than the equal `other`, if both are in an unknown code
    /// page. They are surely one name if they differ in letters that are ASCII in every code page.
    pub(crate) fn doubt(&self, other: &Label) -> Option<String> {
        // The byte after one that is not ASCII may be the second half of a character.
        fn sure_letters(text: &str) -> impl Iterator<Item = char> {
            let letters = " ".chars().chain(text.chars()).zip(text.chars());
            letters
                .filter(|(before, letter)| before.is_ascii() && letter.is_ascii())
                .map(|(_, letter)| letter)
        }
        let (one, other) = (&self.text, &other.text);
        (one != other && sure_letters(one).eq(sure_letters(other))).then(|| {
            format!(
                "{one:?} and {other:?} may be one name or two, as the file does not say which code \
                 page it is in; save it as UTF-8"
            )
        })
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Label) -> bool {
        self.key == other.key
    }
}

impl Hash for Label {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.key.hash(hasher);
    }
}

impl Endpoint {
    pub(crate) fn named(name: impl AsRef<str>) -> Endpoint {
        Endpoint::Name(name.as_ref().into())
    }

    /// An address that has no bit to mark a group, as 802.15.4's long ones and Bluetooth's.
    pub(crate) fn of_bytes<'a>(bytes: impl Iterator<Item = &'a u8>) -> Endpoint {
        Endpoint::named(format!("{:02x}", bytes.format(":")))
    }

    pub(crate) fn number(&self) -> Option<u64> {
        if let Endpoint::Number(number) = self { Some(*number) } else { None }
    }

    pub(crate) fn quoted(&self) -> String {
        format!("{:?}", self.to_string())
    }

    /// Whether a table's endpoint is a MAC address, also of eight bytes, or with its first three
    /// replaced by their vendor's name as in `Apple_01:02:03`.
    pub(crate) fn is_mac(&self) -> bool {
        let Endpoint::Name(name) = self else { return matches!(self, Endpoint::Mac(_)) };
        let bytes = name.key.rsplit('_').next().unwrap_or_default().split(':');
        let is_byte = |text: &str| text.len() == 2 && u8::from_str_radix(text, 16).is_ok();
        bytes.clone().count() >= 3 && bytes.into_iter().all(is_byte)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Endpoint::Number(number) => number.fmt(f),
            Endpoint::Name(name) => name.text.fmt(f),
            Endpoint::Mac(bytes) => Endpoint::of_bytes(bytes.iter()).fmt(f),
            Endpoint::Ip(address) => address.fmt(f),
        }
    }
}
