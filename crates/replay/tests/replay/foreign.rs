//! Formats that are not read.

use crate::build::capture;
use crate::harness::{file, gzip, play, refused};

#[test]
fn each_is_refused_by_its_name_with_a_way_out() {
    for (bytes, name, way_out) in [
        (file("bluetooth-hci.btsnoop"), "Bluetooth HCI log (btsnoop)", "over-the-air capture"),
        (capture(201, &[vec![0; 8]]), "Bluetooth HCI log", "over-the-air capture"),
        (file("can-cooked.pcap"), "CAN traffic", "--gateway"),
        (capture(227, &[vec![0; 16]]), "CAN traffic", "--gateway"),
        (b"(1436509052.249713) vcan0 044#2A366C2A\n".into(), "CAN traffic", "--gateway"),
        (file("ns3-ascii.tr"), "ns-3 ASCII trace", "EnablePcap"),
        (gzip(&file("ns3-ascii.tr")), "ns-3 ASCII trace", "EnablePcap"),
        (b"+ 1.84 0 2 cbr 210 ------- 0 0.0 3.1 225 610\n".into(), "ns-2 trace", "grep"),
        (b"snoop\0\0\0\0\0\0\x02".into(), "snoop capture", "editcap"),
        (b"BZh41AY&SY\x80".into(), "bzip2", "unpack it"),
        (b"SQLite format 3\0".into(), "SQLite", "CSV"),
    ] {
        refused(&bytes, name);
        refused(&bytes, way_out);
    }
}

#[test]
fn a_title_may_begin_as_another_format_does() {
    assert_eq!(play("LOGGER 7\ntime,src,dst\n0,a,b\n").quietly(), ["0 a>b"]);
}
