//! Tables as people save them.

use crate::harness::{DEFAULTS, gzip, play, refused, refused_with, try_play};
use channel_replay::ReplayOptions;

const CLEAN: &str = "round,source,destination\n0,1,2\n3,2,0\n12,0,1\n";

#[test]
fn an_ordinary_file_gives_the_clean_result() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect()
    };
    let texts = [
        CLEAN.into(),
        CLEAN.trim().into(),
        CLEAN.replace(',', ";").replace("12", "12,0"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "   "),
        CLEAN.replace(',', " ,\u{a0}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', ",,\n\n ,,\n"),
        CLEAN.replace('2', "2.0"),
        CLEAN.replace("12", "1.2E+01"),
        CLEAN.replace("12", "1.200E+01"),
        format!("\u{feff}{CLEAN}\u{1a}"),
        format!("sep=,\nTraffic by round from source to destination\n\"Monday\n\n{CLEAN}"),
        format!("```csv\n{CLEAN}```\n"),
        format!("# {CLEAN}# the end"),
        "DST,Note,Round,Src\n2, \"a, \"\"b\"\"\nc\" ,0,1\n1,5\" disk,12,0\n0,,3,2\n".into(),
        "round,src,dst\n0,1,2\nround,src,dst\n3,2,0\n12,0,1\n".into(),
        "time,round,src,dst\nnoon,0,1,2\n,3,2,0\n,12,0,1\n".into(),
    ];
    let files = texts.into_iter().map(String::into_bytes).chain([
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        gzip(CLEAN.as_bytes()),
        b"round,caf\xe9,src,dst\n0,\xff\xfe,1,2\n3,\x80,2,0\n12,,0,1\n".to_vec(),
    ]);
    for file in files {
        let played = play(&file);
        let file = String::from_utf8_lossy(&file);
        assert_eq!(played.packets, ["0 1>2", "3 2>0", "12 0>1"], "{file}");
        assert!(played.replay.warnings.is_empty() && played.replay.endpoints.is_empty(), "{file}");
    }
    for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
        refused(utf16("", bytes), "in UTF-16 with a byte-order mark");
    }
}

#[test]
fn a_windows_code_page_keeps_its_units_spaces_and_names() {
    let file = b"Time (\xb5s);from;to\n0;K\xfcche;hub\n1\xa0250\xa0000;hub\xa0;k\xfcche\n";
    let played = try_play(file, ReplayOptions { gateway: Some("Küche"), ..DEFAULTS }).unwrap();
    assert_eq!(played.packets, ["0 Küche>hub", "1250 hub>Küche"]);
    // A stray byte does not change how the rest of its line is read.
    let stray = play(b"round,from,to,note\n0,Zo\xc3\xab,a,\xe2\x86\n1,a,Zo\xc3\xab,\n");
    assert_eq!(stray.quietly(), ["0 Zoë>a", "1 a>Zoë"]);
}

#[test]
fn names_in_a_code_page_never_merge() {
    let table = |one: &[u8], other: &[u8]| {
        [b"round,from,to\n0,hub,", one, b"\n1,hub,", other, b"\n"].concat()
    };
    // 节点甲 and 节点乙 in GBK.
    let apart = play(table(b"\xbd\xda\xb5\xe3\xbc\xd7", b"\xbd\xda\xb5\xe3\xd2\xd2"));
    assert_eq!(apart.replay.endpoints.len(), 3);
    // 张 and 斟 in GBK, and ア and チ in Shift JIS, differ as capital and small letters do elsewhere.
    for (one, other) in [(b"\xd5\xc5", b"\xd5\xe5"), (b"\x83\x41", b"\x83\x61")] {
        refused(table(one, other), "may be one name or two");
        refused(table(one, other), "line 3");
        refused([b"time,from,to\n0,a,b\n1,", &one[..], b",", other].concat(), "one name or two");
    }
    assert_eq!(play(table("Шлюз".as_bytes(), "шлюз".as_bytes())).replay.endpoints, ["hub", "Шлюз"]);
}

#[test]
fn lines_are_counted_alike_with_every_ending() {
    let text = "Title\n\nround,source,destination,note\n\n0,1,2,\"two\nlines\"\n,,\n\n1,2,2\n";
    for ending in ["\n", "\r\n", "\r"] {
        refused(text.replace('\n', ending), "line 9: source and destination are both 2");
    }
}

#[test]
fn a_wireshark_export_skips_and_counts() {
    let played = play(
        r#""No.","Time","Source","Destination","Protocol","Info"
"1","0.000000","Apple_01:02:03","Broadcast","ARP","Who has 10.0.0.2? Tell 10.0.0.1"
"2","0.002000","10.0.0.1","10.0.0.2","TCP","1 → 2 [SYN, ACK]"
"3","0.003000","10.0.0.1","224.0.0.251","MDNS","""QM"" question"
"4","0.004000","10.0.0.1","10.0.0.255","NBNS",""
"5","0.005000","","02:00:00:00:00:01 (RA)","802.11","Acknowledgement"
"6","0.006000","10.0.0.2","10.0.0.2","UDP",""
"7","0.007000","02-00-00-00-00-0A","02:00:00:00:00:01 (02:00:00:00:00:01) (RA)","802.11",""
"8","0.008000","0x0001","0xffff","ZigBee",""
"#,
    );
    assert_eq!(played.packets, ["0 10.0.0.1>10.0.0.2", "5 02:00:00:00:00:0a>02:00:00:00:00:01"]);
    let skipped = played.replay.skipped;
    assert_eq!(
        (skipped.group_addressed, skipped.self_addressed, skipped.without_addresses),
        (4, 1, 1)
    );
}

#[test]
fn names_stay_text_and_doubtful_readings_are_told() {
    let played = play(b"round,from,to\n0,Zo\xeb,Zo\xe9\n1,ZO\xcb,7\n2,7,7\n");
    assert_eq!(played.packets, ["0 Zoë>Zoé", "1 Zoë>7"]);
    let forms = play("round,from,to\n0,Zoë,a\n1,Zoe\u{308},ａ\0\n");
    assert_eq!(play("round,from,to\n0,a,hub\n1,a,hub.\n").packets, ["0 a>hub", "1 a>hub"]);
    assert_eq!(forms.packets, ["0 Zoë>a", "1 Zoë>a"]);
    let [mixed, respelt] = &played.replay.warnings[..] else { panic!("{:?}", played.replay) };
    assert!(mixed.contains("line 2 has the name \"Zoë\"") && respelt.contains("\"ZOË\""));
}

#[test]
fn a_table_cut_off_in_its_last_row_runs_with_a_warning() {
    for last in ["2", "2,a", "2,a,", "2,a,b", "2,a,\"b"] {
        let replay = play(format!("time,src,dst,size\n1,a,bb,60\n{last}")).replay;
        assert_eq!((replay.packets, replay.cut_off.as_deref()), (1, Some("line 3")), "{last}");
    }
}

#[test]
fn a_faulty_or_ambiguous_table_names_the_cause() {
    for (text, phrase) in [
        ("Title\nround,source,goal\n0,1,2\n", "line 2: no column is called destination"),
        ("0,1,2\n1,2,0\n", "needs a header"),
        ("round,src,Source,dst\n", "\"src\" and \"Source\" could both be the source"),
        ("time,src,dst\n0,5,1,2\n", "line 2: it has 4 cells, but the header has 3"),
        ("round,src,dst,x\n0,1,2,\"a\n1,1,2,b\n", "line 2: a quote opens here"),
        ("round,src,dst,x\n0,1,2,\"a\n1,1,2,\"b\"\n", "line 2: a quote opens here"),
        ("round,src,dst\n0,1,2\n1.5,1,2\n", "line 3: round \"1.5\" is not a whole number"),
        ("round,src,dst\n0,1,2\n#REF!,1,2\n", "line 3: round \"#REF!\""),
        ("round,src,dst\n0,1,-2\n", "line 2: destination \"-2\" is not a whole number"),
        (
            "round,src,dst\n0,1,2\n0,1,broadcast\n",
            "line 3: its source or its destination is not a station",
        ),
        ("round,src,dst\n0,1,2\n0,,2\n", "line 3: its source or"),
    ] {
        refused(text, phrase);
    }
    let three = ReplayOptions { stations: Some(3), ..DEFAULTS };
    refused_with(
        "round,src,dst\n0,1,2\n0,3,2\n0,1,1\n",
        three,
        "line 3: station 3 is out of range",
    );
}
