//! A table's sources and destinations.

use std::net::IpAddr;

use super::number::{self, NOT_WHOLE, Reading};
use crate::endpoint::Endpoint;

const MAX_NAME_BYTES: usize = 256;
/// What programs write for a missing value.
const NOTHING: [&str; 8] = ["", "-", "n/a", "#n/a", "na", "nan", "null", "none"];
/// What Wireshark adds to the addresses of 802.11 control frames.
const ROLES: [&str; 3] = [" (TA)", " (RA)", " (BSSID)"];

/// The endpoint in a cell, if there is one. With `whole_only`, a number such as -1 or 1.5 is a
/// mistake and not a name.
pub(super) fn read(text: &str, whole_only: bool) -> Result<Option<Endpoint>, String> {
    if text.len() > MAX_NAME_BYTES {
        return Err(format!("is longer than {MAX_NAME_BYTES} bytes"));
    } else if NOTHING.iter().any(|nothing| text.eq_ignore_ascii_case(nothing)) {
        return Ok(None);
    } else if let Ok(number) = text.parse() {
        return Ok(Some(Endpoint::Number(number)));
    }
    let has_role = ROLES.iter().any(|role| text.ends_with(role));
    let text = text.split_once(" (").filter(|_| has_role).map_or(text, |(address, _)| address);
    if let Some(address) = mac(text).or_else(|| text.parse().ok().map(Endpoint::Ip)) {
        return Ok(Some(address));
    }
    // Without a mark, 12e3 is more likely a name in hexadecimal than a number.
    let is_hexadecimal = text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let whole = match number::read(text).filter(|_| !is_hexadecimal) {
        None => return Ok(Some(Endpoint::Name(text.into()))),
        Some(Reading::Sure(number, _)) => number.whole(),
        Some(Reading::Either { point, comma }) => {
            // Of 12.000 as 12 and as 12000, the mark is taken as decimal if that is whole.
            if text.contains('.') { point.whole() } else { comma.whole().or(point.whole()) }
        }
    };
    match whole {
        Some(number) => Ok(Some(Endpoint::Number(number))),
        None if whole_only => Err(NOT_WHOLE.into()),
        None => Ok(Some(Endpoint::Name(text.into()))),
    }
}

/// The first of the addresses in a cell, if it has several. tshark lists those of a tunnel, or of
/// the packet that an ICMP error quotes, after the packet's own. Only in one of its fields is a
/// list of names taken for that, as a person may write "Smith, Jo".
pub(super) fn first_of_several(text: &str, is_field: bool) -> Option<&str> {
    let is_mark = |letter| matches!(letter, ',' | ';' | ' ');
    let (first, _) = text.split_once(is_mark)?;
    let is_address = |part: &str| {
        part.is_empty() || part.parse::<IpAddr>().is_ok() || Endpoint::Name(part.into()).is_mac()
    };
    if text.split(is_mark).all(is_address) {
        return Some(first).filter(|first| !first.is_empty());
    }
    text.split_once(',').filter(|_| is_field).map(|(first, _)| first)
}

/// A MAC address of six bytes, or one of eight, which would also pass for an IPv6 address.
fn mac(text: &str) -> Option<Endpoint> {
    fn bytes<const N: usize>(text: &str) -> Option<[u8; N]> {
        let mut parts = text.split([':', '-']);
        let mut bytes = [0; N];
        for byte in &mut bytes {
            *byte = u8::from_str_radix(parts.next().filter(|part| part.len() == 2)?, 16).ok()?;
        }
        parts.next().is_none().then_some(bytes)
    }
    bytes(text).map(Endpoint::Mac).or_else(|| bytes(text).map(Endpoint::Extended))
}

/// Keeps a Bluetooth address from passing for a group. Half of all Bluetooth addresses have the
/// bit that marks a group in a MAC address.
pub(super) fn as_bluetooth(endpoint: Endpoint) -> Endpoint {
    match endpoint {
        Endpoint::Mac(bytes) if endpoint.is_group() && bytes != [0xff; 6] => {
            Endpoint::Bluetooth(bytes)
        }
        other => other,
    }
}
