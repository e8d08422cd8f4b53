//! Scenario files as people save them, and the keys of a replay.

use channel_model::{Fraction, Name, Round};
use channel_scenario::{Algorithms, Registry, Scenario, ScenarioArgs, Settings, Traffic};
use channel_traffic::{Destination, Flow, Need, Timing};
use clap::Parser;

#[derive(Parser)]
struct Command {
    #[command(flatten)]
    scenario: ScenarioArgs,
}

/// Resolves a file that lies beside `data/t.csv`.
fn resolve(file: impl AsRef<[u8]>, flags: &str) -> Result<Scenario, String> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.toml");
    std::fs::write(&path, file).unwrap();
    std::fs::create_dir(folder.path().join("data")).unwrap();
    std::fs::write(folder.path().join("data/t.csv"), "time,src,dst\n0,a,b\n1,b,a\n").unwrap();
    let words = ["sim", path.to_str().unwrap()].into_iter().chain(flags.split_whitespace());
    let settings = Command::parse_from(words).scenario.settings(&Registry::default());
    settings
        .and_then(|settings| settings.resolve(Algorithms::BuiltIn))
        .map_err(|error| error.to_string())
}

#[test]
fn an_ordinary_file_gives_the_clean_result() {
    let clean = "format = 1\nalgorithm = \"tdma\"\nstations = 12\n[adversary]\nrate = 0.25\n";
    let texts = [
        clean.into(),
        format!("\u{feff}{clean}\u{1a}"),
        clean.replace('\n', "\r"),
        clean.replace('\n', " \t\r\n\r\n  "),
        clean.replace(' ', "\u{a0}"),
        clean.to_uppercase(),
        clean.replace("12", "12.0").replace("= 1\n", "= 1.0\n"),
        clean.replace("0.25", "\" 0,25 \"").replace("tdma", " tdma "),
    ];
    let files = texts.into_iter().map(String::into_bytes).chain([
        [b"# caf\xe9\n", clean.as_bytes()].concat(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ]);
    for file in files {
        let channel_engine::Rules { algorithm, stations, load, .. } =
            resolve(&file, "").unwrap().rules;
        assert_eq!(format!("{algorithm} {stations} {}", load.rate), "tdma 12 0.25");
    }
    let unmarked = Vec::from_iter(clean.encode_utf16().flat_map(u16::to_le_bytes));
    assert!(resolve(unmarked, "").unwrap_err().contains("UTF-16 with a byte-order mark"));
}

#[test]
fn a_slip_is_named_with_its_line_and_its_cure() {
    for (line, phrase) in [
        (&b"rate = 0,9"[..], "write decimals after a point"),
        (b"rate = 2/7", "put the value in quotes: \"2/7\""),
        (b"pattern = one-sink", "put the value in quotes"),
        ("pattern = “pair”".as_bytes(), "use straight quotes"),
        ("rate\u{200b} = 1".as_bytes(), "invisible"),
        (b"My experiment", "begin a title with #"),
        (b"burst = \"1,500\"", "is ambiguous"),
        (b"replay = \"C:\\Users\\x.csv\"", "forward slashes"),
        (b"replay = \"data\\t.csv\"", "forward slashes"),
        (b"replay = \"caf\xe9.csv\"", "save the file as UTF-8"),
        (b"load = 0.5", "only for a replay"),
        (b"load = 2", "at most 1"),
    ] {
        let error = resolve([b"\r\n[adversary]\r", line].concat(), "").unwrap_err();
        assert!(error.contains("x.toml line 3") && error.contains(phrase), "{error}");
    }
}

#[test]
fn load_and_round_time_replace_each_other_only_from_a_flag() {
    let last_round = |keys: &str, flags: &str| match resolve(
        format!("[adversary]\nreplay = 'data\\t.csv'\n{keys}"),
        flags,
    )?
    .traffic
    {
        Traffic::Replay { replay } => Ok::<_, String>(replay.last_round.0),
        _ => panic!("not a replay"),
    };
    assert_eq!(last_round("", ""), Ok(1000));
    assert_eq!(last_round("load = 0.1", ""), Ok(19));
    assert_eq!(last_round("load = 0.1", "--round-time 0,5s"), Ok(2));
    assert_eq!(last_round("round_time = '1s'", "--load 1/4"), Ok(7));
    assert!(last_round("", "--load 1 --round-time 1s").unwrap_err().contains("only one of them"));
}

#[test]
fn utf16_without_its_mark_is_refused_with_the_cure() {
    let file = Vec::from_iter("stations = 4".encode_utf16().flat_map(u16::to_le_bytes));
    assert!(resolve(file, "").unwrap_err().contains("byte-order mark"));
}

#[test]
fn a_flag_replaces_a_value_of_the_file_even_if_that_is_wrong() {
    assert_eq!(resolve("stations = 'many'", "--stations 5").unwrap().stations, 5);
}

#[test]
fn what_a_program_sets_is_held_to_the_limits_of_the_flags() {
    type Edit = fn(&mut Settings);
    let edits: [(Edit, &str); 5] = [
        (|settings| settings.stations.set(2u64), "--stations 2: a run has from 3"),
        (|settings| settings.rate.set(2u64), "--rate 2: the rate must be"),
        (|settings| settings.rate.set(Fraction::new(1u8, u64::MAX)), "12 decimal places"),
        (|settings| settings.burst.set(0u64), "--burst 0: the burst must be"),
        (|settings| settings.rounds.set(u64::MAX), "a run has at most"),
    ];
    for (edit, phrase) in edits {
        let mut settings = Settings::default();
        edit(&mut settings);
        let error = settings.resolve(Algorithms::BuiltIn).unwrap_err().to_string();
        assert!(error.contains(phrase), "{error}");
    }
}

#[test]
fn the_printed_flags_of_typed_flows_give_the_same_flows() {
    let gap = Fraction::new(7u8, 3u8);
    let flow = |timing, destination| Flow {
        source: [Name(1), Name(3)],
        destination,
        timing,
        packets: 2,
        together: true,
        start: Round(5),
        ..Flow::single(Name(0), Name(1))
    };
    let flows = [
        Flow { name: Some("stop = \"a\", b's".into()), ..flow(Timing::Once, Destination::Random) },
        Flow {
            name: Some("emergency stop".into()),
            stop: Some(Round(9)),
            need: Some(Need { within: Some(3), share: Fraction::ONE }),
            ..flow(Timing::Every(gap), Destination::One(Name(0)))
        },
        flow(Timing::Poisson(gap), Destination::Each([Name(2), Name(4)])),
    ];
    let mut settings = Settings::default();
    settings.set_flows(&flows);
    settings.rounds.set(50u64);
    let words = ["sim".into()].into_iter().chain(settings.flags());
    let reread = Command::parse_from(words).scenario.settings(&Registry::default()).unwrap();
    for settings in [settings, reread] {
        assert_eq!(settings.resolve(Algorithms::BuiltIn).unwrap().flows().unwrap().each, flows);
    }
}
