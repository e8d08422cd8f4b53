//! Our own packet list and trace, also with what a later release may add to them.

use channel_replay::ReplayOptions;

use crate::harness::{DEFAULTS, gzip, play, refused, refused_with};

pub(crate) const TRACE: &str = r#"{"format":1,"scenario":{"stations":9,"new":[1]},"new":2}
{"round":3,"on":[0,1],"outcome":"silent","inject":[[0,2,1],[1,0,1,"new"]],"new":{}}
{"round":4,"outcome":"new"}
{"new":"kind of line"}
{"round":7,"inject":[[2,1,0]]}
{"summary":{"round":"new"}}
"#;
const INJECTED: [&str; 3] = ["3 2>1", "3 0>1", "7 1>0"];

#[test]
fn a_packet_list_is_injected_in_order_of_id() {
    let list = "id,source,destination,injected,delivered,hops,dropped,time\n\
                2,1,0,7,8,1,,0.1\n1,0,1,3,9,1,,0.2\n0,2,1,3,,0,queue_full,0.3\n";
    assert_eq!(play(list).quietly(), INJECTED);
    let reversed = list.lines().map(|row| Vec::from_iter(row.rsplit(',')).join(",") + "\n");
    assert_eq!(play(String::from_iter(reversed)).quietly(), INJECTED);
    refused(format!("{list}Total,3,2,13,17,2\n"), "line 5: id \"Total\" is not a whole number");
}

#[test]
fn a_packet_that_was_never_delivered_may_stand_any_number_of_rows_late() {
    let rows: String = (1..70_000).map(|id| format!("{id},0,1,{id},{id},1\n")).collect();
    let played = play(format!("id,source,destination,injected,delivered,hops\n{rows}0,2,1,0,,0\n"));
    assert_eq!((&*played.packets[0], played.packets.len()), ("0 2>1", 70_000));
}

#[test]
fn a_trace_gives_its_injections_and_its_number_of_stations() {
    for bytes in [TRACE.into(), gzip(TRACE.as_bytes()), format!("\u{feff}{TRACE}").into()] {
        let played = play(bytes);
        assert_eq!(played.replay.stations, 9);
        assert_eq!(played.quietly(), INJECTED);
    }
    let burst = TRACE.replace("[2,1,0]", &vec!["[2,1,0]"; 150_000].join(","));
    assert_eq!(play(burst).replay.packets, 150_002);
}

#[test]
fn a_trace_that_is_cut_short_runs_with_a_warning() {
    for (end, packets, place) in [("{\"summary", 3, "line 6"), ("[[2,1", 2, "line 5")] {
        let replay = play(&TRACE[..TRACE.find(end).unwrap()]).replay;
        assert_eq!((replay.packets, replay.cut_off.as_deref()), (packets, Some(place)));
    }
}

#[test]
fn a_faulty_trace_names_the_line() {
    for (old, new, phrase) in [
        ("\"format\":1", "\"format\":3", "this trace has format 3"),
        ("\"stations\":9", "\"stations\":5000", "claims 5000 stations"),
        ("[2,1,0]", "[2,1,9]", "line 5: station 9 is out of range"),
        ("[2,1,0]", "[2,1,1]", "line 5: source and destination are both 1"),
        ("[2,1,0]", "[2,1]", "line 5: invalid length 2, expected [id, source, destination]"),
        ("\"round\":7,", "", "line 5: it injects packets, but names no round"),
    ] {
        refused(TRACE.replace(old, new), phrase);
    }
    refused(TRACE.repeat(2), "line 7: the trace goes on after its summary");
    refused(r#"{"format":1,"algorithm":"orchestra"}"#, "it is JSON, but neither a trace");
    let fewer = ReplayOptions { stations: Some(3), ..DEFAULTS };
    refused_with(TRACE.replace("[2,1,0]", "[2,1,5]"), fewer, "station 5 is out of range");
}
