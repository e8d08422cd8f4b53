//! Bad input exits 2 before any process starts, and names its cause and place.

use crate::harness::Folder;

/// Both programs refuse, and the hub has neither listened nor started a station.
#[track_caller]
fn refused(folder: &Folder, arguments: &str, phrases: &[&str]) {
    assert_eq!(folder.sim(arguments).expect(2, phrases).stdout, "");
    let hub = folder.cluster(arguments).expect(2, phrases);
    assert!(!hub.stderr.contains("listening"));
}

#[test]
fn bad_flags() {
    for (arguments, phrases) in [
        ("--algorithm orchestar", &["--algorithm orchestar", "did you mean orchestra?"][..]),
        ("--pattern one-snik", &["did you mean one-sink?"]),
        ("--statoins 4", &["--stations"]),
        ("--rate 0", &["--rate 0: the rate must be above 0 and at most 1"]),
        ("--rate 1.01", &["--rate 1.01", "at most 1"]),
        ("--rate -0.5", &["--rate -0.5: this is negative"]),
        ("--rate 1/0", &["divides by zero"]),
        ("--burst 0.99", &["--burst 0.99: the burst must be from 1"]),
        ("--cap 2", &["--cap 2: orchestra needs cap 3", "count-hop"]),
        ("--algorithm tdma --cap 1", &["at least 2"]),
        ("--cap 9", &["cannot exceed the number of stations, 8"]),
        ("--stations 2", &["--stations 2", "from 3 to 4096"]),
        ("--stations 4097", &["from 2 to 4096"]),
        ("--rounds 0", &["--rounds 0", "from 1 to"]),
        ("--pattern pair --source 8", &["--source 8", "from 0 to 7"]),
        ("--pattern pair --source 3 --destination 3", &["must differ"]),
        ("--source 3", &["only for pair or one-source"]),
        ("--on 5", &["on and off go together"]),
        ("--content-bytes 65537", &["from 0 to 65536"]),
        ("--round-time 5", &["with its unit"]),
        ("--replay missing.csv", &["cannot read missing.csv"]),
        ("missing.toml", &["cannot read the scenario missing.toml"]),
        ("--trace missing/trace.jsonl", &["--trace missing/trace.jsonl: cannot write it"]),
        ("--packets .", &["--packets .: cannot write it"]),
    ] {
        refused(&Folder::new(), arguments, phrases);
    }
}

#[test]
fn bad_scenario_files() {
    for (text, phrase) in [
        (
            "rounds = 5\nstatoins = 4",
            "x.toml line 2: there is no key \"statoins\"; did you mean stations?",
        ),
        (
            "[adversery]\nrate = 1",
            "line 1: there is no section \"adversery\"; did you mean adversary?",
        ),
        ("\n\nrate = 1", "line 3: rate belongs under [adversary]"),
        ("[adversary]\nstations = 5", "line 2: stations belongs at the top"),
        ("algorithm = \"orchestra\"\n\n\ncap = 2", "x.toml line 4: cap = 2: orchestra needs cap 3"),
        ("[adversary]\nrate = 2/7", "line 2: this is not TOML"),
        ("stations = [3, 4]", "line 1: stations takes one value"),
        ("future = 1\nformat = 2", "line 2: format = 2: this release reads scenario format 1"),
        ("[channel]\nacknowledgements = 2", "true or false"),
    ] {
        refused(Folder::new().write("x.toml", text), "x.toml", &[phrase]);
    }
}

#[test]
fn bad_traffic_files() {
    for (rows, arguments, phrase) in [
        ("0,1,2\n1,5,2", "--stations 5", "t.csv line 3: station 5 is out of range"),
        ("0,1,4096", "", "t.csv line 2: station 4096 is out of range"),
        ("0,1,2\n3,2,2", "", "t.csv line 3: source and destination are both 2"),
        ("0,1,2\n-1,1,2", "", "t.csv line 3: round \"-1\""),
        ("0,1", "", "t.csv line 2: its source or its destination is not a station"),
        ("", "", "no packets"),
        ("0,1,2\n100000000,1,2", "", "line 3: it falls in round 100000000, past the limit"),
        (
            "0,1,2\n0,1,2\n0,1,2",
            "--rate 0.5 --burst 2",
            "line 4: in round 0 the traffic exceeds rate 0.5 and burst 2",
        ),
        ("0,1,2", "--pattern pair", "a replay takes its traffic from its file alone"),
    ] {
        let folder = Folder::new();
        folder.write("t.csv", format!("round,source,destination\n{rows}\n"));
        refused(&folder, &format!("--replay t.csv {arguments}"), &[phrase]);
    }
}
