//! What people and programs call a table's columns.

use crate::frame::SECOND;

/// One column's names, as [`simplify`] leaves them. An earlier group wins over a later one.
pub(super) type Names = &'static [&'static [&'static str]];

/// What the column that orders a table's rows holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum TimeKind {
    Round,
    Time,
    /// Times in a column that is called a date, so that 20240301 in it is one.
    Date,
    /// The time since the row before.
    Gap,
}

pub(super) const ROUND: Names = &[&["round"], &["rounds"]];
pub(super) const TIME: Names = &[
    &["time"],
    &["timestamp", "datetime", "frametimeepoch"],
    &["frametimerelative", "wscoltime", "seconds", "ts", "t"],
    &["frametime"],
    &["receivedat", "resultreceivedat", "createdat", "unixtime", "epoch"],
];
/// Wireshark's columns for one format of time.
pub(super) const FORMATTED_TIME: Names = &[
    &["wscolutcymdtime"],
    &["wscolabsymdtime"],
    &["wscolutcydoytime"],
    &["wscolabsydoytime"],
    &["wscolreltime", "relativetime"],
    &["wscolutctime", "utctime"],
    &["wscolabstime", "absolutetime"],
    &["wscolclstime"],
];
pub(super) const GAP: Names = &[
    &["gap"],
    &["frametimedeltadisplayed", "wscoldeltatimedis", "deltatimedisplayed"],
    &["frametimedelta", "wscoldeltatime", "deltatime", "timedelta", "delta"],
    &["interarrival", "interarrivaltime", "iat"],
];
/// The names of times that are in seconds without saying so.
pub(super) const IN_SECONDS: [&str; 3] = ["seconds", "frametimeepoch", "frametimerelative"];
pub(super) const DATE: Names = &[&["date"]];
pub(super) const SOURCE: Names = &[
    &["source", "src"],
    &["sender", "from", "transmitter", "wscolsource", "wscoldefsrc", "sourceaddress"],
];
pub(super) const DESTINATION: Names = &[
    &["destination", "dst", "dest"],
    &["receiver", "to", "target", "wscoldestination", "wscoldefdst", "destinationaddress"],
];
/// How the source's name ends in a log of uplinks, if no column has a usual name. The earlier wins.
#[rustfmt::skip]
pub(super) const DEVICE: &[&str] = &[
    "deviceid", "devid", "deveui", "deviceeui", "devicename", "devaddr", "nodeid", "moteid",
    "sensorid", "meterid", "tagid", "canid", "device", "node", "mote", "sensor", "meter",
];
pub(super) const FRAME_NUMBER: Names = &[&["no", "framenumber"]];
pub(super) const PROTOCOL: Names = &[&["protocol", "wscolprotocol"]];
/// The columns by which our own packet list is known.
pub(super) const PACKET_LIST: [&str; 4] = ["id", "injected", "delivered", "hops"];
pub(super) const INJECTED: Names = &[&["injected"]];
pub(super) const ID: Names = &[&["id"]];

/// Zeek's time, and its endpoints, which older files.log call by the second names. They win over
/// any other column, such as `source` in files.log and `from` in smtp.log.
pub(super) const ZEEK_TIME: Names = &[&["ts"]];
pub(super) const ZEEK_ENDS: &[[&str; 2]] = &[["id.orig_h", "id.resp_h"], ["tx_hosts", "rx_hosts"]];

/// The fields of tshark, as pairs of a source and a destination. A frame has only some,
/// so within a layer a row takes the first that is not empty. An earlier layer wins over a later one.
pub(super) const FIELDS: &[&[[&str; 2]]] = &[
    &[["eth.src", "eth.dst"], ["wlan.ta", "wlan.ra"]],
    &[
        ["ip.src", "ip.dst"],
        ["ipv6.src", "ipv6.dst"],
        ["src_ip", "dst_ip"],
        ["source_ip", "destination_ip"],
        ["src_addr", "dst_addr"],
    ],
    &[
        ["eth.src_resolved", "eth.dst_resolved"],
        ["wlan.ta_resolved", "wlan.ra_resolved"],
        ["wlan.sa", "wlan.da"],
        ["wlan.sa_resolved", "wlan.da_resolved"],
        ["wpan.src16", "wpan.dst16"],
        ["wpan.src64", "wpan.dst64"],
        ["mstp.src", "mstp.dst"],
        ["bluetooth.src", "bluetooth.dst"],
        ["bthci_acl.src.bd_addr", "bthci_acl.dst.bd_addr"],
        // The advertiser is the destination of a request, and otherwise the source.
        ["btle.scanning_address", "btle.target_address"],
        ["btle.initiator_address", "btle.advertising_address"],
        ["btle.advertising_address", "btle.advertising_address"],
        ["_ws.col.unres_dl_src", "_ws.col.unres_dl_dst"],
        ["_ws.col.dl_src", "_ws.col.dl_dst"],
        ["_ws.col.res_dl_src", "_ws.col.res_dl_dst"],
    ],
    &[
        ["ip.src_host", "ip.dst_host"],
        ["ipv6.src_host", "ipv6.dst_host"],
        ["6lowpan.src", "6lowpan.dst"],
        ["zbee_nwk.src", "zbee_nwk.dst"],
        ["zbee_nwk.src64", "zbee_nwk.dst64"],
        ["arp.src.proto_ipv4", "arp.dst.proto_ipv4"],
        ["_ws.col.unres_net_src", "_ws.col.unres_net_dst"],
        ["_ws.col.net_src", "_ws.col.net_dst"],
        ["_ws.col.res_net_src", "_ws.col.res_net_dst"],
    ],
    &[
        ["arp.src.hw_mac", "arp.dst.hw_mac"],
        ["_ws.col.unres_src", "_ws.col.unres_dst"],
        ["_ws.col.res_src", "_ws.col.res_dst"],
    ],
];

/// What may follow the name of a time column, and the nanoseconds in that unit.
pub(super) const UNITS: [(&[&str], Option<i128>); 8] = [
    (&["", "utc"], None),
    (&["s", "sec", "secs", "seconds"], Some(SECOND)),
    (&["ms", "msec", "millis", "milliseconds"], Some(1_000_000)),
    (&["us", "µs", "μs", "microseconds"], Some(1000)),
    (&["ns", "nanoseconds"], Some(1)),
    (&["minutes"], Some(60 * SECOND)),
    (&["hours"], Some(3600 * SECOND)),
    (&["days"], Some(86_400 * SECOND)),
];

/// Whether a row's addresses are Bluetooth's, by their field or by Wireshark's name for its protocol.
pub(super) fn is_bluetooth(field: Option<&str>, protocol: Option<&str>) -> bool {
    field.is_some_and(|field| field.starts_with("bt") || field.starts_with("bluetooth"))
        || matches!(protocol, Some("LE LL" | "L2CAP" | "ATT" | "SMP"))
}

/// Whether a row's addresses are BACnet's, by their field or by its protocol.
pub(super) fn is_bacnet(field: Option<&str>, protocol: Option<&str>) -> bool {
    field == Some("mstp.dst") || protocol.is_some_and(|name| name.starts_with("BACnet"))
}

/// A name with only its letters and digits, in lower case.
pub(super) fn simplify(name: &str) -> String {
    name.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}
