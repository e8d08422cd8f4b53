//! A table's sources and destinations.

use std::net::IpAddr;

use hashbrown::HashMap;

use super::number::{self, NOT_WHOLE, Reading, as_whole};
use crate::endpoint::Endpoint;

const MAX_NAME_BYTES: usize = 256;
/// What programs write for a missing value.
const NOTHING: [&str; 9] = ["", "-", "n/a", "#n/a", "na", "nan", "null", "none", "(empty)"];
/// What Wireshark adds to the addresses of 802.11 control frames.
const ROLES: [&str; 3] = [" (TA)", " (RA)", " (BSSID)"];

/// The endpoints of one table's cells. A few cells fill most rows, so each is read only once.
#[derive(Default)]
pub(super) struct Addresses(HashMap<Box<str>, Option<Endpoint>>);

impl Addresses {
    /// The most cells that are remembered.
    const CAPACITY: usize = 1 << 14;

    /// Does as [`read`]. `whole_only` must be the same in every call.
    pub(super) fn read(
        &mut self,
        text: &str,
        whole_only: bool,
    ) -> Result<Option<Endpoint>, String> {
        if let Some(known) = self.0.get(text) {
            return Ok(known.clone());
        }
        let endpoint = read(text, whole_only)?;
        if self.0.len() < Addresses::CAPACITY {
            self.0.insert(text.into(), endpoint.clone());
        }
        Ok(endpoint)
    }
}

/// The endpoint in a cell, if there is one. With `whole_only`, a number such as -1 or 1.5 is a
/// mistake and not a name.
pub(super) fn read(text: &str, whole_only: bool) -> Result<Option<Endpoint>, String> {
    if text.len() > MAX_NAME_BYTES {
        return Err(format!("is longer than {MAX_NAME_BYTES} bytes"));
    } else if let Ok(number) = text.parse() {
        return Ok(Some(Endpoint::Number(number)));
    } else if NOTHING.iter().any(|nothing| text.eq_ignore_ascii_case(nothing)) {
        return Ok(None);
    }
    let with_role = Some(text).filter(|text| ROLES.iter().any(|role| text.ends_with(role)));
    let text = with_role.and_then(|text| text.split(" (").next()).unwrap_or(text);
    if let Some(address) = mac(text).or_else(|| text.parse().ok().map(Endpoint::Ip)) {
        return Ok(Some(address));
    }
    // Without a mark, 12e3 is more likely a name in hexadecimal than a number.
    let is_hexadecimal = text.bytes().all(|byte| byte.is_ascii_hexdigit());
    let whole = number::read(text).filter(|_| !is_hexadecimal).map(|reading| match reading {
        Reading::Sure(number, _) => as_whole(number),
        // Of 12.000 as 12 and as 12000, the mark is taken as decimal if that is whole.
        Reading::Either { point, .. } if text.contains('.') => as_whole(point),
        Reading::Either { point, comma } => as_whole(comma).or(as_whole(point)),
    });
    match whole {
        Some(Some(number)) => Ok(Some(Endpoint::Number(number))),
        Some(None) if whole_only => Err(NOT_WHOLE.into()),
        _ => Ok(Some(Endpoint::named(text))),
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
    let byte = |part: &str| u8::from_str_radix(part, 16).ok().filter(|_| part.len() == 2);
    let bytes: Vec<u8> = text.split([':', '-']).map(byte).collect::<Option<_>>()?;
    let long = (bytes.len() == 8).then(|| Endpoint::of_bytes(bytes.iter()));
    long.or(bytes.try_into().ok().map(Endpoint::Mac))
}

/// Keeps a Bluetooth address from passing for a group. Half of all Bluetooth addresses have the
/// bit that marks a group in a MAC address.
pub(super) fn as_bluetooth(endpoint: Endpoint) -> Endpoint {
    match endpoint {
        Endpoint::Mac(bytes) if bytes[0] & 1 == 1 && bytes != [0xff; 6] => {
            Endpoint::of_bytes(bytes.iter())
        }
        other => other,
    }
}
