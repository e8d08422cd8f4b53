//! Which endpoint becomes which station.

use channel_replay::ReplayOptions;

use crate::harness::{DEFAULTS, play, refused_with, try_play};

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
