//! The formats that are not read: how each is known, and what to do with it.

/// How the files of each format begin, what they are, and the way out.
const FORMATS: &[(&[&[u8]], &str)] = &[
    (&[b"\x02\x21\x4c\x18"], "packed in lz4's legacy format; unpack it, or pack it without -l"),
    (&[b"\xfd7zX"], "packed with xz; unpack it, or use gzip, zstd or lz4"),
    (&[b"BZh"], "packed with bzip2; unpack it, or use gzip, zstd or lz4"),
    (&[b"7z\xbc\xaf", b"Rar!"], "a 7z or RAR archive; unpack it"),
    (&[b"\xd0\xcf\x11\xe0"], "an old or locked Excel workbook; save the sheet as CSV or .xlsx"),
    (&[b"SQLite format"], "an SQLite database; export its packets as CSV"),
    (&[b"PAR1"], "a Parquet table; export it as CSV"),
    (&[b"\x89HDF", b"MATLAB"], "an HDF5 or MATLAB file; export its packets as CSV"),
    (&[b"<?xml"], "XML; replay the capture that it came from, or save the table as CSV"),
    (&[b"snoop\0"], "a snoop capture; convert it with editcap -F pcapng"),
    (&[b"GMBU", b"RTSS"], "a Network Monitor capture; convert it with editcap -F pcapng"),
    (&[b"TRSNIFF", b"XCP\0"], "a Sniffer or NetXray capture; convert it with editcap -F pcapng"),
    (&[b"\x7fver"], "an OmniPeek capture; convert it with editcap -F pcapng"),
    (&[b"#Format=4"], "a Daintree capture; convert it with editcap -F pcapng"),
    (&[b"btsnoop\0"], HCI),
];

const HCI: &str = "a Bluetooth HCI log (btsnoop), of what one host told its own controller; replay an \
                   over-the-air capture instead, as from an nRF Sniffer";
const CAN: &str = "CAN traffic, whose frames name no sender or receiver; to take each id for a sender, \
                   export with tshark -T fields -E header=y -e frame.time_epoch -e can.id, and give \
                   --gateway bus";
const LORA: &str = "LoRaTap; export with tshark -Y 'lorawan.mhdr.mtype in {2,4}' -T fields -E header=y \
                    -e frame.time_epoch -e lorawan.fhdr.devaddr, and give --gateway NAME";

/// What the file that begins with `head` is, and what to do with it, if it is no table.
pub(crate) fn of_file(head: &[u8]) -> Option<&'static str> {
    let begins = |starts: &[&[u8]]| starts.iter().any(|start| head.starts_with(start));
    let text = String::from_utf8_lossy(head);
    match Vec::from_iter(text.split_whitespace().take(4))[..] {
        ["+" | "-" | "r" | "t" | "d", ..] if text.contains("ns3::") => Some(
            "an ns-3 ASCII trace, with several lines for each packet; have ns-3 write captures with \
             EnablePcap, and replay one of those",
        ),
        ["+" | "-" | "r" | "s" | "d" | "D", time, _, _] if time.parse::<f64>().is_ok() => Some(
            "an ns-2 trace, with several lines for each packet; keep one for each, as by grep '^+', \
             and name its columns, as by --columns _,time,source,destination",
        ),
        [time, bus, ..] if time.starts_with('(') && bus.contains("can") => Some(CAN),
        _ if head.get(257..262) == Some(b"ustar") => Some("a tar archive; unpack it"),
        _ => FORMATS.iter().find(|(starts, _)| begins(starts)).map(|(_, what)| *what),
    }
}

/// The note on frames of a link type that is not read: what they are, and what to do with them.
pub(crate) fn of_link_type(link_type: u16) -> String {
    match link_type {
        187 | 201 | 254 => format!("the capture holds {HCI}"),
        190 | 227 => format!("the capture holds {CAN}"),
        270 => format!("the capture holds {LORA}"),
        186 | 189 | 220 | 249 | 288 => "the capture holds USB traffic, which is not read".into(),
        _ => format!(
            "link type {link_type} is not read, but only Ethernet, 802.11, 802.15.4, Bluetooth LE, \
             BACnet MS/TP, PPP, Linux cooked and raw IP; if Wireshark shows its sources and \
             destinations, replay its CSV export"
        ),
    }
}
