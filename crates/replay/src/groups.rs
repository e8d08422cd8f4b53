//! Broadcast and multicast addresses, and the names that stand for them in tables, in lower case.

use std::net::{IpAddr, Ipv4Addr};

use crate::endpoint::Endpoint;

const SURE_NAMES: &[&str] = &["broadcast", "multicast", "0xffff"];
/// How Wireshark's names for the commonest groups begin, and ours for 802.15.4's broadcast.
#[rustfmt::skip]
const SURE_BEGINNINGS: &[&str] = &[
    "ipv4mcast", "ipv6mcast", "spanning-tree-", "lldp_multicast", "cdp/vtp/", "pvst+",
    "slow-protocols", "isis-all-", "nearest-", "0xffff in pan",
];

/// Zigbee's broadcasts, and more of Wireshark's names, which a person might also give to a host.
const LIKELY_NAMES: &[&str] =
    &["0xfffb", "0xfffc", "0xfffd", "bridge-management", "cgmp", "foundry-dp", "gbpt", "isl-frame"];
#[rustfmt::skip]
const LIKELY_BEGINNINGS: &[&str] = &[
    // Bridges and switches.
    "mac-specific-ctrl-", "oam-multicast-", "provider-bridge", "reserved-future-std-",
    "stp-uplinkfast", "vlan-bridge", "ieee-1905", "ieee-802.1", "nortel-autodiscovery",
    "nortel-network-", "all-rbridges", "all-is-is-", "all-fcf-", "all-fcoe-", "all-enode-",
    // Industrial Ethernet: PROFINET, POWERLINK, substations, redundant rings and precision time.
    "pn-mc_", "eplv2_", "iec-tc57_01:", "iec-tc57_02:", "iec-tc57_04:", "iectc57_01:",
    "iectc57_02:", "iectc57_04:", "iec_00:0", "ieeei&ms_00:00:00", "ieeei&msocie_00:00:00",
    // Other protocol families.
    "ipv6-neighbor-discovery", "ms-nlb-virtserver-multicast", "dec-map-", "dec-mop-",
    "decnet-phase-", "netbios-", "appletalk-broadcast-", "appletalk-zone-", "esis-all-",
    "docsis-cm", "docsis-stp",
];

const POSSIBLE_WORDS: &[&str] = &["all", "everyone", "everybody", "group", "*", "0xff"];
const POSSIBLE_PARTS: &[&str] = &["multicast", "mcast", "broadcast", "bcast"];

fn is_among(name: &str, names: &[&str], beginnings: &[&str]) -> bool {
    names.contains(&name) || beginnings.iter().any(|start| name.starts_with(start))
}

/// Whether `endpoint` is a group, whatever else the file shows.
pub(crate) fn is_sure(endpoint: &Endpoint) -> bool {
    match endpoint {
        Endpoint::Number(_) => false,
        Endpoint::Mac(bytes) => bytes[0] & 1 == 1,
        Endpoint::Ip(address) => address.is_multicast() || *address == Ipv4Addr::BROADCAST,
        Endpoint::Name(name) => is_among(&name.key, SURE_NAMES, SURE_BEGINNINGS),
    }
}

/// Whether `endpoint` is a group if it never sends, as the last address of a usual subnet is.
pub(crate) fn is_likely(endpoint: &Endpoint) -> bool {
    match endpoint {
        Endpoint::Ip(IpAddr::V4(address)) => address.octets()[3] == 255,
        Endpoint::Name(name) => is_among(&name.key, LIKELY_NAMES, LIKELY_BEGINNINGS),
        _ => false,
    }
}

/// Whether `name` is enough like a group's to tell the user, if it never sends.
pub(crate) fn is_possible(name: &str) -> bool {
    POSSIBLE_PARTS.iter().any(|part| name.contains(part))
        || name.split(['-', '_', ' ', '.']).any(|word| POSSIBLE_WORDS.contains(&word))
}
