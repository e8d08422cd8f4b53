//! Senders and receivers, as files name them.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr};

use unicode_normalization::UnicodeNormalization;

use crate::groups;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Endpoint {
    Number(u64),
    Name(Label),
    Mac([u8; 6]),
    Ip(IpAddr),
    /// An 802.15.4 short address, which is unique only within its PAN.
    Short {
        pan: Option<u16>,
        address: u16,
    },
    /// An 802.15.4 extended address.
    Extended([u8; 8]),
    /// A Bluetooth device address. Unlike a MAC address, it has no bit that marks a group.
    Bluetooth([u8; 6]),
}

/// A name. Spellings that differ only in letter case or in Unicode form are equal.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Label {
    pub(crate) text: Box<str>,
    key: Box<str>,
}

impl From<&str> for Label {
    fn from(text: &str) -> Label {
        let key = if text.is_ascii() {
            text.to_ascii_lowercase()
        } else {
            text.nfkc().flat_map(char::to_lowercase).collect()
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
    pub(crate) fn number(&self) -> Option<u64> {
        if let Endpoint::Number(number) = self { Some(*number) } else { None }
    }

    pub(crate) fn quoted(&self) -> String {
        format!("{:?}", self.to_string())
    }

    pub(crate) fn is_group(&self) -> bool {
        match self {
            Endpoint::Number(_) | Endpoint::Extended(_) | Endpoint::Bluetooth(_) => false,
            Endpoint::Mac(bytes) => bytes[0] & 1 == 1,
            Endpoint::Ip(address) => address.is_multicast() || *address == Ipv4Addr::BROADCAST,
            Endpoint::Short { address, .. } => *address == 0xffff,
            Endpoint::Name(name) => groups::is_sure(&name.key),
        }
    }

    /// Whether the endpoint is a group unless it sends: the broadcast address of a usual
    /// subnet, or a name that Wireshark gives to groups and a person might give to a host.
    pub(crate) fn is_group_if_silent(&self) -> bool {
        match self {
            Endpoint::Ip(IpAddr::V4(address)) => address.octets()[3] == 255,
            Endpoint::Name(name) => groups::is_likely(&name.key),
            _ => false,
        }
    }

    /// Whether the endpoint's name has a word that names of groups have.
    pub(crate) fn sounds_like_a_group(&self) -> bool {
        matches!(self, Endpoint::Name(name) if groups::is_possible(&name.key))
    }

    /// Whether a table's endpoint is a MAC address, also of eight bytes, or with its first three
    /// replaced by their vendor's name as in `Apple_01:02:03`.
    pub(crate) fn is_mac(&self) -> bool {
        let Endpoint::Name(name) = self else {
            return matches!(
                self,
                Endpoint::Mac(_) | Endpoint::Extended(_) | Endpoint::Bluetooth(_)
            );
        };
        let bytes = name.key.rsplit('_').next().unwrap_or_default().split(':');
        let is_byte = |text: &str| text.len() == 2 && u8::from_str_radix(text, 16).is_ok();
        bytes.clone().count() >= 3 && bytes.into_iter().all(is_byte)
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let hex = |bytes: &[u8]| {
            bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(":")
        };
        match self {
            Endpoint::Number(number) => number.fmt(f),
            Endpoint::Name(name) => name.text.fmt(f),
            Endpoint::Mac(bytes) | Endpoint::Bluetooth(bytes) => f.write_str(&hex(bytes)),
            Endpoint::Extended(bytes) => f.write_str(&hex(bytes)),
            Endpoint::Ip(address) => address.fmt(f),
            Endpoint::Short { pan: None, address } => write!(f, "{address:#06x}"),
            Endpoint::Short { pan: Some(pan), address } => {
                write!(f, "{address:#06x} in PAN {pan:#06x}")
            }
        }
    }
}
