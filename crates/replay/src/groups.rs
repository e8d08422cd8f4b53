//! The names that stand for broadcast and multicast addresses in tables. All are in lower case.

const SURE_NAMES: &[&str] = &["broadcast", "multicast", "0xffff"];
/// How Wireshark's names for the commonest groups begin.
const SURE_BEGINNINGS: &[&str] = &[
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

/// Zigbee's broadcasts, and more of Wireshark's names.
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

/// Whether `name` is a group's, whatever else the file shows.
pub(crate) fn is_sure(name: &str) -> bool {
    is_among(name, SURE_NAMES, SURE_BEGINNINGS)
}

/// Whether `name` is a group's if it never sends.
pub(crate) fn is_likely(name: &str) -> bool {
    is_among(name, LIKELY_NAMES, LIKELY_BEGINNINGS)
}

/// Whether `name` is enough like a group's to tell the user, if it never sends.
pub(crate) fn is_possible(name: &str) -> bool {
    POSSIBLE_PARTS.iter().any(|part| name.contains(part))
        || name.split(['-', '_', ' ', '.']).any(|word| POSSIBLE_WORDS.contains(&word))
}
