//! Which columns are read: by `--columns`, and by the names of tshark and Zeek.

use crate::harness::{file, play, refused, try_columns};

#[test]
fn named_columns_need_no_header_and_replace_one() {
    for (text, columns) in [
        ("1 2 10\n2 0 11.5\n", "source,destination,time"),
        ("% sym\n% 2 3 3\n1\t2\t7\t10\n2\t0\t7\t11.5", "source, destination, _, time"),
        ("# Nodes: 3 Edges: 2\n# 1 2 3\n10 1 2\n# 4 5 6\n11.5 2 0 late again\n", "t src dst"),
        ("10,0;1;2\n11,5;2;0\n", "time,source,destination"),
        ("Top 10 of 2024\nwhen,who,whom\n10,1,2\n11.5,2,0\n", "time,source,destination"),
        ("time,dst,src\n10,1,2\ntime,dst,src\n11.5,2,0\n", "time,source,destination"),
        ("0,1,2,x\n1500,2,0,y\n", "round,source,destination"),
        ("10000|1|2\n11500|2|0\n", "time_ms,source,destination,_"),
        ("2024-02-29 23:59:59 1 2\n2024-03-01 00:00:00.5 2 0\n", "date,time,source,destination"),
    ] {
        let played = try_columns(text, columns).unwrap();
        assert_eq!(played.quietly(), ["0 1>2", "1500 2>0"], "{text}");
    }
}

#[test]
fn faulty_columns_name_the_cause() {
    for (text, columns, phrase) in [
        ("", "destination,time", "no column is called source; name the columns in order"),
        ("a 1\n", "source,time", "no column is called destination"),
        ("", "source,destination,weight,time", "\"weight\" would not be read"),
        ("", "source,src,destination,time", "could both be the source"),
        ("", "source,destination,time", "it is empty"),
        (
            "a b\nb c\n",
            "source,destination,time",
            "at least 3 cells with a round or time in cell 3",
        ),
        ("1x,a,b\n2,b,c\n", "time,source,destination", "line 1: time \"1x\" is not"),
        ("1,2,\n2,3,5\n", "source,destination,time", "line 1: time \"\" is not"),
        ("1x a b\n2 b c\n", "time,source,destination", "line 1: time \"1x\" is not"),
        ("1,a,b\n2,5,b,c\n", "time,source,destination", "4 cells, but the first row has 3"),
    ] {
        let error = try_columns(text, columns).unwrap_err();
        assert!(error.contains(phrase), "no {phrase:?} in {error}");
    }
}

#[test]
fn a_row_takes_the_first_field_that_it_has() {
    let fields = |names: &str, rows: &str| play(format!("frame.time_epoch,{names}\n{rows}"));
    let ip = fields("ip.src,ip.dst,ipv6.src,ipv6.dst", "0,,,::1,::2\n1,,,,\n2,1.0.0.1,1.0.0.2,,");
    assert_eq!(ip.quietly(), ["0 ::1>::2", "2000 1.0.0.1>1.0.0.2"]);
    let wpan = fields("wpan.src64,wpan.src16,wpan.dst16", "0,long,0x0001,0x0002\n1,long,,0x0002\n");
    assert_eq!(wpan.packets, ["0 0x0001>0x0002", "1000 long>0x0002"]);
    assert_eq!(fields("mstp.src,mstp.dst", "0,1,2\n1,1,255\n").quietly(), ["0 1>2"]);
    let [one, two] = ["01:00:00:00:00:01", "c3:00:00:00:00:02"];
    let rows = format!("0,{two},{one}\n1,{two},\n");
    let bluetooth = fields("btle.advertising_address,btle.scanning_address", &rows);
    assert_eq!(bluetooth.replay.skipped.group_addressed, 1);
    assert_eq!(bluetooth.packets, [format!("0 {one}>{two}")]);
    let exported = fields("Source,Destination,Protocol", &format!("0,{one},{two},LE LL\n"));
    assert_eq!(exported.packets, bluetooth.packets);
    for names in ["wlan.sa,wlan.da", "zbee_nwk.src,zbee_nwk.dst", "ip.src_host,ip.dst_host"] {
        assert_eq!(fields(names, "0,a,b\n").quietly(), ["0 a>b"]);
    }

    let layers = fields("ip.src,ip.dst,eth.src,eth.dst", "0,a,b,c,d\n");
    assert_eq!(layers.packets, ["0 c>d"]);
    layers.says("of which eth.src and eth.dst are used; --columns chooses others");
    assert_eq!(fields("wlan.sa,wlan.da,ip.src,ip.dst", "0,a,b,c,d\n").packets, ["0 c>d"]);
}

#[test]
fn of_several_addresses_in_a_cell_the_first_counts() {
    let many = vec!["2001:db8::1"; 40].join(",");
    for (names, cell, source) in [
        ("src\tdst", "10.0.0.1,10.0.0.9", "10.0.0.1"),
        ("src\tdst", "02:00:00:00:00:01 02:00:00:00:00:09", "02:00:00:00:00:01"),
        ("ipv6.src\tipv6.dst", &many, "2001:db8::1"),
        ("ip.src_host\tip.dst_host", "a.example,b.example", "a.example"),
        ("src\tdst", "Smith, Jo", "Smith, Jo"),
    ] {
        assert_eq!(
            play(format!("time\t{names}\n0\t{cell}\tb\n")).packets,
            [format!("0 {source}>b")]
        );
    }
}

#[test]
fn a_zeek_log_is_read_as_text_or_as_json() {
    let fields =
        "#separator \\x09\n#fields\tts\tagent\tid.orig_h\tid.resp_h\n#types\ttime\ts\ta\ta\n";
    let text = format!("{fields}10.5\t\"x\t::1\t::2\n#close\tnow\n{fields}12.0\t-\t::2\t::1\n");
    let json = r#"{"ts":1700000010.5,"id.orig_h":"::1","id.resp_h":"::2","tunnel_parents":["x"]}
{"id.resp_h":"::1","id.orig_h":"::2","ts":1700000012,"service":"dns"}
"#;
    for log in [&text, json] {
        let played = play(log);
        assert_eq!(played.packets, ["0 ::1>::2", "1500 ::2>::1"]);
        played.says("the rows of a Zeek log are connections");
    }
    refused(format!("{text}#fields\tts\tid.resp_h\tid.orig_h\n"), "line 10: its #fields are not");
    assert_eq!(play(format!("{json}{{\"ts\":17")).replay.cut_off.as_deref(), Some("line 3"));
    refused(format!("{json}oops\n"), "line 3: expected value in column 1");
}

#[test]
fn zeeks_endpoints_and_time_win_over_any_other_column() {
    let expected = ["0 10.0.0.1>10.0.0.9", "1000 10.0.0.2>10.0.0.9", "2000 10.0.0.3>10.0.0.9"];
    assert_eq!(play(file("zeek-files.log")).packets, expected);
    for others in
        ["from\tto", "src\tdst", "source\tsrc", "src_ip\tdst_ip", "time\tdate", "round\tt"]
    {
        let log = format!("#fields\tts\t{others}\tid.orig_h\tid.resp_h\n5\tx\ty\t::1\t::2\n");
        assert_eq!(play(log).packets, ["0 ::1>::2"], "{others}");
    }
    // An older files.log, and a weird.log whose first row is of no connection.
    for log in [
        "#fields\tts\ttx_hosts\trx_hosts\tsource\n5\t::1\t::2,::3\tHTTP\n6\t(empty)\t::2\tHTTP\n",
        r#"{"ts":5,"tx_hosts":["::1"],"rx_hosts":["::2"],"source":"HTTP"}"#,
        "{\"ts\":4,\"source\":\"IP\"}\n{\"ts\":5,\"id.orig_h\":\"::1\",\"id.resp_h\":\"::2\"}",
    ] {
        assert_eq!(play(log).packets, ["0 ::1>::2"], "{log}");
    }
}

#[test]
fn a_long_connection_may_be_logged_any_number_of_rows_late() {
    // Enough rows for two sorted runs, in which the times interleave.
    let times = (1..140_000).map(|row| row * 7919 % 140_000).chain([0]);
    let row = |time: u64| {
        format!("{}.{:03}\t::{}\t::9\n", 1_700_000_000 + time / 1000, time % 1000, 1 + time % 3)
    };
    let played =
        play(format!("#fields\tts\tid.orig_h\tid.resp_h\n{}", String::from_iter(times.map(row))));
    let expected = (0..140_000).map(|time| format!("{time} ::{}>::9", 1 + time % 3));
    assert!(played.packets.into_iter().eq(expected));
}
