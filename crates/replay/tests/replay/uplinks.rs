//! Logs of uplinks, which name a device but no destination.

use channel_replay::{Replay, ReplayFile, ReplayOptions};

use crate::harness::{file, refused, through, try_play};

#[test]
fn every_row_goes_to_the_gateway() {
    refused(file("uplinks.csv"), "line 1: no column is called destination");
    refused(file("uplinks.csv"), "--gateway NAME");
    let played = try_play(file("uplinks.csv"), through("gw")).unwrap();
    assert_eq!(
        played.packets,
        ["0 meter-a>gw", "7000 meter-b>gw", "60000 meter-a>gw", "69000 meter-c>gw"]
    );
    assert_eq!(played.replay.endpoints[0], "gw");
    played.says("a packet from the device in its column 2 to gw");
}

#[test]
fn the_device_is_found_as_logs_name_it() {
    for log in [
        "gateway_id,Dev EUI,received_at\nx,7,2025-01-06T08:00:00Z\n",
        "Time, sensor\n0,7\n",
        "parameter;node;t\nx;7;0\n",
        "device_name,device_id,time\nx,7,0\n",
        "round,source\n0,7\n",
        r#"{"end_device_ids":{"device_id":"7"},"received_at":"2025-01-06T08:00:00.123456789Z"}"#,
        r#"{"time":"2025-01-06T08:00:00+00:00","deviceInfo":{"devEui":"7"},"rxInfo":[{}]}"#,
    ] {
        for gateway in ["gw", "0"] {
            let played = try_play(log, through(gateway)).unwrap();
            assert_eq!(played.packets, [format!("0 7>{gateway}")], "{log}");
        }
    }
    let columns = "source,_,time".parse().unwrap();
    let named = ReplayOptions { columns: Some(&columns), ..through("gw") };
    assert_eq!(try_play("a x 0\nb x 1\n", named).unwrap().packets, ["0 a>gw", "1000 b>gw"]);
}

#[test]
fn a_named_gateway_beside_numbers_or_long_addresses_is_no_slip() {
    for device in ["7", "70-B3-D5-7E-D0-00-00-01"] {
        let played = try_play(format!("time,dev_eui\n0,{device}\n"), through("gw")).unwrap();
        assert_eq!(played.replay.warnings.len(), 1, "{:?}", played.replay.warnings);
    }
}

#[test]
fn a_private_copy_is_read_anew_for_other_options() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/files/uplinks.csv");
    let copy = ReplayFile::copy_of(path.as_ref()).unwrap();
    for gateway in ["north", "south", "north"] {
        assert_eq!(Replay::open(copy.clone(), through(gateway)).unwrap().endpoints[0], gateway);
    }
}

#[test]
fn a_table_with_destinations_keeps_them() {
    for table in ["time,device\ntime,src,dst\n0,a,b\n", "time,device,ip.src,ip.dst\n0,x,a,b\n"] {
        assert_eq!(try_play(table, through("a")).unwrap().packets, ["0 a>b"]);
    }
}
