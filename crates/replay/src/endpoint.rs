//! Senders and receivers, as files name them.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr};

use unicode_normalization::UnicodeNormalization;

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
}

/// A name. Spellings that differ only in letter case or in Unicode form are equal.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Label {
    pub(crate) text: Box<str>,
    key: Box<str>,
}

impl From<&str> for Label {
    fn from(text: &str) -> Label {
        let key = match text.is_ascii() {
            true => text.to_ascii_lowercase(),
            false => text.nfkc().flat_map(char::to_lowercase).collect(),
        };
        Label { text: text.into(), key: key.into() }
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

/// How Wireshark's names for group addresses begin.
const GROUP_PREFIXES: [&str; 9] = [
    "ipv4mcast",
    "ipv6mcast",
    "spanning-tree-",
    "lldp_multicast",
    "cdp/vtp/",
    "pvst+",
    "slow-protocols",
    "isis-all-",
    "nearest-",
];
const GROUP_NAMES: [&str; 3] = ["broadcast", "multicast", "0xffff"];

impl Endpoint {
    pub(crate) fn is_group(&self) -> bool {
        match self {
            Endpoint::Number(_) | Endpoint::Extended(_) => false,
            Endpoint::Mac(bytes) => bytes[0] & 1 == 1,
            Endpoint::Ip(address) => address.is_multicast() || *address == Ipv4Addr::BROADCAST,
            Endpoint::Short { address, .. } => *address == 0xffff,
            Endpoint::Name(Label { key, .. }) => {
                GROUP_NAMES.contains(&&**key)
                    || GROUP_PREFIXES.iter().any(|start| key.starts_with(start))
            }
        }
    }

    /// Whether it would be the broadcast address of a subnet of the usual sizes.
    pub(crate) fn may_be_subnet_broadcast(&self) -> bool {
        matches!(self, Endpoint::Ip(IpAddr::V4(address)) if address.octets()[3] == 255)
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
            Endpoint::Mac(bytes) => f.write_str(&hex(bytes)),
            Endpoint::Extended(bytes) => f.write_str(&hex(bytes)),
            Endpoint::Ip(address) => address.fmt(f),
            Endpoint::Short { pan: None, address } => write!(f, "{address:#06x}"),
            Endpoint::Short { pan: Some(pan), address } => {
                write!(f, "{address:#06x} in PAN {pan:#06x}")
            }
        }
    }
}
