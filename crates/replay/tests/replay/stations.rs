//! Which endpoint becomes which station.

use channel_replay::ReplayOptions;

use crate::build::{capture, ipv4, wpan};
use crate::harness::{DEFAULTS, file, play, refused_with, through, try_play};

const THREE: ReplayOptions = ReplayOptions { stations: Some(3), ..DEFAULTS };

#[test]
fn the_busiest_are_kept_and_the_rest_accounted_for() {
    let table = "time,src,dst\n0,x,a\n5,a,b\n6,b,c\n7,c,a\n8,c,b\n9,y,c\n9,y,b\n9,a,a\n";
    let played = try_play(table, THREE).unwrap();
    assert_eq!(played.packets, ["0 a>b", "1000 b>c", "2000 c>a", "3000 c>b"]);
    let replay = played.replay;
    assert_eq!((replay.frames, replay.skipped.dropped_endpoint), (8, 3));
    assert_eq!(
        (replay.dropped.endpoints, replay.dropped.busiest),
        (2, vec!["y".into(), "x".into()])
    );
    assert_eq!(
        replay.warnings,
        ["kept the 3 busiest of 5 endpoints, and dropped y, x, with 3 of the 7 packets"]
    );
    let apart = "time,src,dst\n0,a,1\n0,a,2\n0,b,3\n0,b,4\n0,c,5\n0,c,6\n";
    refused_with(apart, THREE, "give more --stations");
}

#[test]
fn numbers_beside_times_are_stations_if_they_all_fit() {
    let table = "time,src,dst\n0,5,1\n1,1,3\n2,3,3\n";
    let replay = play(table).replay;
    assert_eq!((replay.stations, replay.endpoints.len(), replay.skipped.self_addressed), (6, 0, 1));
    assert_eq!(try_play(table, THREE).unwrap().replay.endpoints, ["1", "3", "5"]);
    let replay = play("time,src,dst\n0,90210,10001\n").replay;
    assert_eq!((replay.stations, replay.endpoints), (3, vec!["10001".into(), "90210".into()]));
}

#[test]
fn an_address_that_ends_in_255_is_a_host_if_it_sends() {
    let replay = play("time,src,dst\n0,10.0.0.1,10.0.1.255\n1,10.0.1.255,10.0.255.255\n").replay;
    assert_eq!(replay.endpoints, ["10.0.0.1", "10.0.1.255"]);
    assert_eq!(replay.skipped.group_addressed, 1);
}

#[test]
fn in_our_own_capture_an_address_that_ends_in_255_is_a_station() {
    let replay = play(file("own-capture-station-254.pcapng")).replay;
    assert_eq!((replay.packets, replay.endpoints.len()), (12, 5));
    let others = [ipv4([10, 77, 0, 1], [10, 77, 0, 2]), ipv4([10, 77, 0, 1], [10, 77, 0, 255])];
    assert_eq!(play(capture(101, &others)).replay.skipped.group_addressed, 1);
}

#[test]
fn of_two_equally_busy_endpoints_the_receiver_is_taken_for_the_gateway() {
    let options = ReplayOptions { needs_gateway: true, ..DEFAULTS };
    let played = try_play("time,src,dst\n0,door,hub\n1,door,hub\n", options).unwrap();
    assert_eq!(played.replay.endpoints, ["hub", "door"]);
}

#[test]
fn the_gateway_changes_places_with_station_0() {
    let table = "time,src,dst\n0,door,Hub\n1,boiler,02:00:00:00:00:0A\n2,door,Hub\n";
    let usual = play(table).packets;
    let mac = "02:00:00:00:00:0a";
    for (name, endpoints) in [
        (" hub", ["Hub", "door", "boiler", mac]),
        ("door", ["door", "Hub", "boiler", mac]),
        ("02-00-00-00-00-0A", [mac, "Hub", "boiler", "door"]),
    ] {
        let played = try_play(table, through(name)).unwrap();
        assert_eq!(played.replay.endpoints, endpoints);
        assert_eq!((&played.packets, played.replay.gateway), (&usual, Some(endpoints[0].into())));
    }
    let quietest = try_play(table, ReplayOptions { stations: Some(3), ..through(mac) }).unwrap();
    assert_eq!(quietest.replay.endpoints, [mac, "Hub", "door"]);
    refused_with(table, through("hob"), "one of the endpoints: \"door\", \"Hub\", \"boiler\"");

    let numbered = try_play("round,src,dst\n0,0,3\n1,1,0\n", through("3")).unwrap();
    assert_eq!(numbered.replay.endpoints, ["3", "1", "2", "0"]);
    assert_eq!(numbered.packets, ["0 0>3", "1 1>0"]);
}

#[test]
fn a_short_address_needs_its_pan_only_if_two_have_it() {
    let mut frames = [wpan(1, 2), wpan(1, 3)];
    frames[1][3] = 0;
    let file = capture(230, &frames);
    for (name, first) in
        [("0x0002", "0x0002 in PAN 0xabcd"), ("0x0001 in PAN 0xab00", "0x0001 in PAN 0xab00")]
    {
        assert_eq!(try_play(&file, through(name)).unwrap().replay.endpoints[0], first);
    }
    refused_with(&file, through("0x0001"), "could be any of");
}

#[test]
fn numbers_with_wide_gaps_are_ids_unless_the_stations_are_given() {
    play("round,src,dst\n0,1,9\n").says("8 stations are unused and still take their turns; number");
    let ids = play("time,src,dst\n0,1,9\n");
    assert_eq!(
        (ids.replay.stations, &ids.replay.endpoints[..]),
        (3, &["1".into(), "9".into()][..])
    );
    ids.says("--stations 10 reads them as station numbers");
    play("time,src,dst\n0,1,5\n").quietly();
    let ten = ReplayOptions { stations: Some(10), ..DEFAULTS };
    let numbered = try_play("time,src,dst\n0,1,9\n", ten).unwrap();
    assert!(numbered.replay.endpoints.is_empty());
    numbered.quietly();
}

#[test]
fn a_name_that_may_be_a_groups_is_judged_by_whether_it_sends() {
    let table = |rows: &str| play(format!("time,src,dst\n0,a,b\n{rows}"));
    assert_eq!(table("1,a,CGMP\n2,a,0xfffc\n").quietly(), ["0 a>b"]);
    assert_eq!(table("1,a,CGMP\n2,CGMP,a\n").quietly().len(), 3);
    table("1,a,all-nodes\n").says("may be a multicast's, but counts as a station: \"all-nodes\"");
    table("1,a,hall\n2,a,Mcast-1\n3,Mcast-1,a\n").quietly();
    let wireshark = "time,src,dst\n0,Apple_01:02:03,Cisco_04:05:06\n1,Apple_01:02:03,Lantastic\n";
    play(wireshark).says("station: \"Lantastic\"; if it is one");
}

#[test]
fn mac_and_ip_addresses_in_one_column_are_noted() {
    for mac in ["02:00:00:00:00:01", "Apple_01:02:03", "00:12:4b:00:01:02:03:04"] {
        let played = play(format!("time,src,dst\n0,{mac},02:00:00:00:00:02\n1,fe80::1,fe80::2\n"));
        played.says(&format!("such as {mac} and fe80::1, so one host may count as two"));
    }
}
