//! Times, and how they become rounds.

use channel_model::Fraction;
use channel_replay::ReplayOptions;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::build::{LITTLE, ethernet};
use crate::harness::{DEFAULTS, file, play, refused, refused_with, try_columns, try_play};

fn table(column: &str, cells: &[&str]) -> String {
    let rows: String = cells.iter().map(|cell| format!("{cell}\ta\tb\n")).collect();
    format!("{column}\tsrc\tdst\n{rows}")
}

fn at_load(load: &str) -> ReplayOptions<'_> {
    ReplayOptions { load: Some(load.parse().unwrap()), ..DEFAULTS }
}

#[test]
fn every_spelling_of_a_time_is_read_exactly() {
    for cells in [
        ["0", "1.25"],
        ["1.000", "2.250"],
        ["1,000", "2,25"],
        ["-0.25", "1e0"],
        ["0.30000000000000004", "1.5499999999999998"],
        ["1700000000.000000001", "1700000001.251"],
        ["1,000", "1,001.25"],
        ["1.000", "1.001,25"],
        ["999,5", "1 000,75"],
        ["2024-02-29 23:59:59", "2024-03-01 00:00:00.25"],
        ["2024-03-01T12:00:00Z", "2024-03-01T13:30:01,25+01:30"],
        ["2024/03/01", "2024/03/01 0:00:01.250"],
        ["01.03.2024 12:00", "1.3.24 12:00:01,25"],
        ["12/03/2024 23:59:59", "13/03/2024 00:00:00.25"],
        ["3/12/2024 11:59:59 PM", "3/13/2024 12:00:00.25 AM"],
        ["01/02/2024 10:00:00", "01/02/2024 10:00:01.25"],
        ["Mar  1, 2024 10:00:00.000000000 CET", "Fri, 1 March 2024 10:00:01.25 CET"],
        ["23:59:59", "00:00:00.25"],
        ["24:59:59", "01:00:00.25"],
        ["1.", "2.25"],
        ["2024/366 23:59:59", "2025/001 00:00:00.25"],
        ["2024-060T23:59:59Z", "2024-03-01 00:00:00.250000Z"],
        ["59.000000s", "1m 0.250000s"],
        ["59m 59s", "1h 0m 0,25s"],
        ["-1m 0.25s", "- 59s"],
        ["20240229T235959Z", "20240301T010000.25+0100"],
        ["20240229T2359", "20240229T235901,25"],
        ["20240229 235959", "20240301_000000.25"],
        ["20240229235959", "20240301000000.25"],
        ["2024-03-01 11:59:59 a.m.", "2024-03-01 12:00:00.25 p. m."],
        ["2024-03-01T10:00:00+01:00[Europe/Paris]", "2024-03-01T09:00:01.25Z"],
        ["24-03-01 23:59:59", "24-03-02 00:00:00.25"],
        ["99/12/31 23:59:59", "00/01/01 00:00:00.25"],
        ["24.02.29 23:59:59", "24.03.01 00:00:00.25"],
        ["24-Mar-01 23:59:59", "24-Mar-02 00:00:00.25"],
        ["24-03-01 23:59:59", "25-03-01 00:00:00.25"],
        ["31/12/23 23:59:59", "01/01/24 00:00:00.25"],
        ["12/13/24 23:59:59", "12/14/24 00:00:00.25"],
    ] {
        assert_eq!(play(table("time", &cells)).rounds, [0, 1250], "{cells:?}");
    }
    assert_eq!(play(table("Time (ms)", &["5", "1255"])).rounds, [0, 1250]);
    assert_eq!(play(table("timestamp_us", &["0", "1250000"])).rounds, [0, 1250]);
    assert_eq!(play(table("round", &["1,000", "1,250"])).rounds, [1000, 1250]);
    assert_eq!(play("time;src;dst\n1,000;a;b\n2,250;a;b\n").rounds, [0, 1250]);
    let basic = ["20240229\t235959", "20240301\t000000.25"];
    assert_eq!(play(table("date\ttime", &basic)).rounds, [0, 1250]);
    assert_eq!(play(table("date", &["20240229", "20240301"])).rounds, [0, 86_400_000]);
    assert_eq!(play(table("time", &["20240229", "20240301"])).rounds, [0, 72_000]);
    let apart = ["2024-03-01\t10:00:00", "2024-03-02\t10:00:00"];
    assert_eq!(play(table("Date\tTime", &apart)).rounds, [0, 86_400_000]);
}

#[test]
fn unix_times_are_read_in_the_unit_that_their_size_shows() {
    let played = play(file("epoch-ms.csv"));
    assert_eq!(played.rounds, [0, 500, 1000]);
    played.says("Unix times in milliseconds");
    for (cells, unit) in [
        (["1700000000000.5", "1,700,000,001,250.5"], "milliseconds"),
        (["1700000000000000", "1.70000000125E+15"], "microseconds"),
        (["1700000000000000001", "1700000001250000001"], "nanoseconds"),
    ] {
        let played = play(table("ts", &cells));
        assert_eq!(played.rounds, [0, 1250]);
        played.says(unit);
    }
    let named = table("time_us", &["1700000000000", "1700001250000"]);
    assert_eq!(play(named).quietly(), ["0 a>b", "1250 a>b"]);
    // The ticks of .NET, and nanoseconds since a boot.
    for cell in ["638400000000000000", "250000000000"] {
        refused(table("time", &[cell]), "is too large for seconds, and no Unix time");
    }
}

#[test]
fn times_of_day_are_refused_if_their_days_are_in_doubt() {
    let rows = |rows: &str| format!("time,src,dst\n{}", rows.replace(' ', ",hub\n") + ",hub\n");
    refused(file("several-days.csv"), "line 4: its sender's time of day steps back by hours");
    refused(file("several-days.csv"), "may be several days; give each time its date");
    refused(rows("1:00:00,a 23:00:00,a 1:00:00,b 23:00:00,b"), "start again with a new sender");
    for (text, hours) in [
        ("9:00:00,a 17:00:00,a 10:00:00,b 16:00:00,b", [0, 1, 7, 8]),
        ("17:00:00,a 13:00:00,a 10:00:00,a 9:00:00,a", [0, 1, 4, 8]),
        ("22:00:00,a 23:00:00,b 1:00:00,c 2:00:00,d", [0, 1, 3, 4]),
        ("1:00:00,a 23:00:00,a 1:00:00,a 23:00:00,a", [0, 22, 24, 46]),
        // Elapsed times, as a spreadsheet saves them.
        ("1:00:00,a 20:00:00,a 2:00:00,a 9606:00:00,a", [0, 1, 19, 9605]),
    ] {
        let hourly = ReplayOptions { round_nanoseconds: 3_600_000_000_000, ..DEFAULTS };
        assert_eq!(try_play(rows(text), hourly).unwrap().rounds, hours, "{text}");
    }
}

#[test]
fn a_zone_may_have_any_name() {
    for zone in [
        "W. Europe Standard Time",
        "Pacific Standard Time (Mexico)",
        "GMT Standard Time",
        "Russia TZ 2 Standard Time",
        "Paris, Madrid (heure d’été)",
        "中国标准时间",
        "AMT",
        "PMST",
        "America/New_York",
    ] {
        let cells = ["12:59:59", "13:00:00.25"].map(|time| format!("Mar  1, 2024 {time} {zone}"));
        assert_eq!(play(table("frame.time", &[&cells[0], &cells[1]])).rounds, [0, 1250], "{zone}");
    }
    let afternoon = ["3/1/2024 12:59:59 PM AMT", "3/1/2024 1:00:00.25 PM AMT"];
    assert_eq!(play(table("time", &afternoon)).rounds, [0, 1250]);
}

#[test]
fn a_year_of_two_digits_is_first_only_if_that_keeps_the_dates_together() {
    play(table("time", &["24-03-01", "24-03-02"])).says("read with the year first");
    // A first date that reads the same in both orders does not decide.
    assert_eq!(play(table("time", &["24.05.24", "24.05.25"])).rounds, [0, 86_400_000]);
    let seconds = ReplayOptions { round_nanoseconds: 86_400_000_000_000, ..DEFAULTS };
    // As dates in 2013, these would be a day closer.
    let leap = try_play(table("time", &["13/02/24", "13/03/24"]), seconds).unwrap();
    assert_eq!(leap.quietly(), ["0 a>b", "29 a>b"]);
}

#[test]
fn gaps_are_added_up_over_every_row() {
    let expected = ["0 a>b", "1250 b>a", "1500 a>b"];
    for (column, [first, skipped, second, third]) in [
        ("gap", ["0", "1", "0.25", "0.25"]),
        ("frame.time_delta", ["7", "1", "0.25", "0.25"]),
        ("Delta time displayed", ["*REF*", "1.0s", "0.25s", "0.25s"]),
        ("delta_ms", ["0", "1000", "250", "250"]),
        ("gap", ["0:00:00", "0:00:01", "0:00:00.25", "0:00:00.25"]),
    ] {
        let rows = format!("{first},a,b\n{skipped},a,broadcast\n{second},b,a\n{third},a,b\n");
        assert_eq!(play(format!("{column},src,dst\n{rows}")).quietly(), expected, "{column}");
    }
    assert_eq!(play(table("gap\ttime", &["5\t1", "5\t2"])).rounds, [0, 1000]);
    refused(table("gap", &["2024-03-01"]), "its column is of gaps");
}

#[test]
fn gaps_that_are_called_times_get_the_flag_that_adds_them_up() {
    let cells = ["0", "9", "2", "8", "1", "7", "3"];
    let file = table("time_ms", &cells);
    play(&file).says("backwards in 3 of 7 rows");
    play(&file).says("--columns gap_ms,source,destination adds them up");
    let added = try_columns(&file, "gap_ms,source,destination").unwrap();
    assert_eq!((added.rounds, added.replay.warnings), (vec![0, 9, 11, 19, 20, 27, 30], vec![]));
    // No long file of times is so far out of order, unless the user says so.
    let long = table("time", &cells.repeat(9400));
    refused(&long, "--columns gap,source,destination adds them up");
    assert_eq!(try_columns(long, "time,source,destination").unwrap().replay.last_round.0, 9000);

    // A table that is sorted by another column has its frame numbers out of order too.
    let numbered = |numbers: [u8; 7]| {
        let rows =
            Vec::from_iter(numbers.iter().zip(cells).map(|(no, time)| format!("{no}\t{time}")));
        table("No.\tTime", &Vec::from_iter(rows.iter().map(String::as_str)))
    };
    refused(numbered([1, 2, 3, 4, 5, 6, 7]), "though their numbers rise");
    assert_eq!(play(numbered([1, 7, 3, 6, 2, 5, 4])).replay.last_round.0, 9000);

    let newest_first = ["10:00:04", "10:00:03", "10:00:02", "10:00:01"];
    play(table("time", &newest_first)).says("check that this is the column of times");
    play(table("time", &["1", "3", "2", "4", "5", "7", "6", "8"])).quietly();
}

#[test]
fn rounded_times_are_noted_and_those_that_lost_their_digits_are_refused() {
    refused(table("time", &["1.71E+09", "1.71E+09", "1.71E+09", "1.71001E+09"]), "as to 1.71E+09");
    play(table("time", &["1.00E+00", "1.00E+00", "1.00E+00", "2.00E+00"])).quietly();
    play(table("time", &["2024-03-01"; 3])).says("may have been rounded");
    play(table("time", &[["5"; 15], ["6"; 15]].concat())).says("28 of the replay's 30 rows");
    refused_with(table("time", &["1710000000"; 3]), at_load("1"), "may have been rounded");
    play(table("time", &["1", "1", "1", "2", "2", "3"])).quietly();
    play(table("round", &["0"; 30])).quietly();
}

#[test]
fn later_times_count_from_a_reference() {
    assert_eq!(play(table("time", &["*REF*", "0.5"])).quietly(), ["0 a>b", "500 a>b"]);
    for (cells, rounds) in [
        (["0", "2", "*REF*", "0.5"], [0, 2000, 2000, 2500]),
        (["1700000000", "1700000002", "*REF*", "1700000003"], [0, 2000, 2000, 3000]),
        (["*REF*", "1700000002", "1700000003", "1700000004"], [0, 0, 1000, 2000]),
        (["*REF*", "10:00:01", "*REF*", "10:00:04"], [0, 0, 0, 3000]),
    ] {
        let played = play(table("time", &cells));
        assert_eq!(played.rounds, rounds);
        played.says("*REF* hides the time of the replay's line");
    }
}

#[test]
fn a_spreadsheets_dates_are_refused_until_the_column_names_its_unit() {
    let cells = ["45352.5", "45352.75"];
    refused(
        table("time", &cells),
        "time_s or time_days, as by --columns time_days,source,destination",
    );
    for (column, last) in [("time_days", 21_600_000), ("time_s", 250), ("frame.time_relative", 250)]
    {
        let played = play(table(column, &cells));
        assert_eq!((played.rounds, played.replay.warnings), (vec![0, last], vec![]));
    }
}

#[test]
fn a_time_with_two_readings_or_none_is_refused() {
    for (column, cells, phrase) in [
        ("time", ["1", "1,250"], "line 3: time \"1,250\" is ambiguous"),
        ("round", ["1", "2.000"], "line 3: round \"2.000\" is ambiguous"),
        ("time", ["01/02/2024 10:00", "02/02/2024 10:00"], "the day or the month comes first"),
        ("time", ["13/02/2024", "02/14/2024"], "in another order"),
        ("time", ["5", "2024-03-01"], "is a date, but the first row's is a number"),
        ("time", ["2024-03-01 10:00 CET", "2024-03-01 11:00 CEST"], "another zone"),
        ("time", ["0", "2023-02-29"], "line 3: time \"2023-02-29\" is not seconds"),
        ("time", ["12:34", "12:35"], "line 2: time \"12:34\" is not"),
        ("time", ["0", "1e25"], "beyond a billion years"),
    ] {
        refused(table(column, &cells), phrase);
    }
}

#[test]
fn rows_out_of_order_give_the_sorted_result() {
    let sorted = play("time,src,dst\n1,a,b\n1.0002,c,a\n2,d,c\n");
    let shuffled = play("time,src,dst\n1.0002,c,a\n2,d,c\n1,a,b\n");
    assert_eq!(shuffled.packets, ["0 a>b", "0 c>a", "1000 d>c"]);
    assert_eq!(shuffled.replay.endpoints, sorted.replay.endpoints);
}

#[test]
fn a_clock_that_jumps_is_refused_with_the_place_and_the_way_out() {
    let frames = [0, 1, 1_700_000_000].map(|second| (second * 1_000_000, ethernet(2, 4)));
    let file = LITTLE.pcap(1, 1_000_000, &frames);
    for phrase in ["frame 3: it falls in round 1700000000000", "53.9 years after frame 2", "--load"]
    {
        refused(&file, phrase);
    }
    let stretched = try_play(&file, at_load("0.1")).unwrap();
    assert_eq!(stretched.rounds, [0, 0, 29]);
    assert!(stretched.replay.warnings[0].contains("between frame 2 and frame 3"));
}

#[test]
fn load_stretches_or_squeezes_time() {
    let slow = try_play(table("time", &["10", "11", "13", "14"]), at_load("4/9")).unwrap();
    assert_eq!(slow.rounds, [0, 2, 6, 8]);
    assert_eq!(slow.replay.round_time, Some(Fraction::new(1u8, 2u8)));
    let fast = try_play(table("round", &["100", "200", "900"]), at_load("1")).unwrap();
    assert_eq!(fast.rounds, [0, 0, 2]);
    refused_with(table("time", &["1", "1"]), at_load("0.5"), "nothing to stretch");
    refused_with(table("time", &["1", "2"]), at_load("1e-9"), "give a higher --load, or --rounds");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_stretched_replay_takes_the_fewest_rounds_that_keep_to_its_load(
        times in prop::collection::btree_set(0..u64::MAX, 2..40),
        percent in 1..=100u64,
    ) {
        let cells: Vec<_> = times.iter().map(u64::to_string).collect();
        let cells: Vec<_> = cells.iter().map(String::as_str).collect();
        let played = try_play(table("time_ns", &cells), at_load(&format!("{percent}/100"))).unwrap();
        let rounds = (100 * times.len() as u64).div_ceil(percent);
        prop_assert_eq!((played.rounds[0], played.rounds[times.len() - 1]), (0, rounds - 1));
        prop_assert_eq!(played.replay.load.rate, Fraction::new(percent, 100u8));
    }
}
