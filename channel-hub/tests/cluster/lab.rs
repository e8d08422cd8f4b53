//! Sweeps and attacks with a user's own station.

use crate::harness::{Folder, program};

#[test]
fn a_sweep_runs_an_own_station_beside_the_built_in_ones() {
    let folder = Folder::new();
    folder.write(
        "s.toml",
        "algorithm = ['tdma']\nstations = 3\nrounds = 300\n[adversary]\nrate = [0.1, 0.2]",
    );
    let sweep = |name: &str| {
        let station = program(name);
        let flags = format!("--name mine --out {name} --station-command '{}'", station.display());
        folder.start("channel-lab", &format!("sweep s.toml {flags}")).finish()
    };
    sweep("via-zero-station").expect(0, &["4 runs to make"]);
    let results = folder.read("via-zero-station/results.csv");
    let algorithms: Vec<_> =
        results.lines().skip(1).map(|row| row.split(',').nth(1).unwrap()).collect();
    assert_eq!(algorithms, ["tdma", "tdma", "mine", "mine"]);
    assert!(results.lines().last().unwrap().contains(",ok,"), "{results}");
    // The built-in station has no such algorithm, so the sweep stops and says so.
    sweep("station").expect(3, &["no algorithm called mine", "in: channel-hub --station-command"]);
}

#[test]
fn in_a_sweep_with_an_own_station_claims_are_about_that_alone() {
    let folder = Folder::new();
    let file = "algorithm = ['tdma']\nstations = 3\nrounds = 300\n\
                claim = ['hops <= 0', 'stable for rho <= 1/4']\n[adversary]\nshare = 0.5";
    let sweep = format!("sweep s.toml --out out {}", crate::own::via_zero());
    let said = ["1 runs refute a claim of yours", "--algorithm own", "--rate 0.125"];
    folder.write("s.toml", file).start("channel-lab", &sweep).finish().expect(1, &said);
    let results = folder.read("out/results.csv");
    let built_in = results.lines().nth(1).unwrap();
    assert!(built_in.contains("--rate 1/12") && !built_in.contains("--claim"), "{built_in}");
}

#[test]
fn an_attack_on_real_processes_finds_what_one_in_the_simulator_does() {
    let folder = Folder::new();
    let attack = |out: &str, more: &str| {
        let flags =
            "--algorithm count-hop --stations 3 --burst 5 --rounds 200 --budget 20000 --json";
        folder
            .start("channel-lab", &format!("attack {flags} --out {out} {more}"))
            .finish()
            .expect(0, &[])
            .json()
    };
    let own = attack("own.csv", &format!("--station-command '{}'", program("station").display()));
    let built_in = attack("sim.csv", "");
    assert_eq!(
        (&own["found"], folder.read("own.csv")),
        (&built_in["found"], folder.read("sim.csv"))
    );
    let flags = built_in["command"].as_str().unwrap().strip_prefix("channel-hub --spawn").unwrap();
    assert_eq!(
        folder.cluster(&format!("{flags} --json")).expect(0, &[]).json(),
        built_in["summary"]
    );
}

/// A folder with `own.sh`, which starts the example's station.
fn with_script(sweep: &str) -> Folder {
    let folder = Folder::new();
    let station = program("via-zero-station");
    folder.write("s.toml", sweep).write("own.sh", format!("exec '{}' \"$@\"\n", station.display()));
    folder
}

#[test]
fn several_stations_are_compared() {
    let folder = with_script("algorithm = ['tdma']\nstations = 3\nrounds = 200");
    let sweep = |names: &str| {
        let stations = "--station-command 'sh own.sh' --station-command 'sh ./own.sh'";
        folder.start("channel-lab", &format!("sweep s.toml --out out {stations} {names}")).finish()
    };
    sweep("--name a").expect(2, &["give 2 of --name"]);
    sweep("--name a --name a").expect(2, &["two stations have this name"]);
    sweep("--name a --name tdma").expect(2, &["--name tdma: this is a built-in"]);
    sweep("--name a --name b").expect(0, &["3 runs to make"]);
    let results = folder.read("out/results.csv");
    assert!(
        results.contains("'sh own.sh' --algorithm a")
            && results.contains("'sh ./own.sh' --algorithm b")
    );
}

#[test]
fn a_failed_run_is_in_no_mean_and_no_line() {
    // The example relays, which its class here forbids.
    let folder = with_script(
        "algorithm = ['dispatch']\nclass = 'direct'\nstations = 4\nrounds = 400\n[adversary]\nrate = [0.1, 0.2]",
    );
    let lab = |arguments| folder.start("channel-lab", arguments).finish();
    lab("sweep s.toml --out out --station-command 'sh own.sh' --name rogue")
        .expect(1, &["2 runs had"]);
    let means = folder.read("out/means.csv");
    assert!(means.lines().last().unwrap().contains("uniform,1,undecided,,,,,,,"), "{means}");
    lab("report out --out page --svg svg").expect(0, &[]);
    let page = folder.read("page");
    let top = &page[..page.find("<table>").unwrap()];
    assert!(
        top.contains("Failed runs: 2") && top.contains("rogue, rate 0.2: a violation in round"),
        "{top}"
    );
    let chart = folder.read("svg/mean_delay-by-rate.svg");
    assert!(chart.contains(">dispatch<") && !chart.contains("rogue"));
}

#[test]
fn a_station_that_is_given_no_name_is_not_orchestra() {
    let folder = with_script("");
    let station = "--station-command 'sh own.sh' --stations 4 --rounds 200 --cap 2";
    let text = folder.cluster(station).expect(0, &[]).stdout;
    assert!(!text.contains("orchestra") && !text.contains("paper"), "{text}");

    let lab = |arguments: &str| folder.start("channel-lab", arguments).finish().expect(0, &[]);
    let found = lab(&format!("attack {station} --out found --budget 2000 --json")).json();
    let cluster = folder.cluster(&format!("{station} --json")).expect(0, &[]).json();
    let sim = folder.start("via-zero-sim", "--stations 4 --rounds 200 --cap 2 --json").finish();
    assert_eq!(sim.expect(0, &[]).json(), cluster);
    for summary in [&cluster, &found["summary"]] {
        assert_eq!(summary["algorithm"], "own");
        assert_eq!(summary["bounds"], serde_json::json!([]));
    }

    let named = "--station-command 'sh own.sh' --stations 4 --rounds 200 --algorithm orchestra";
    let cluster = folder.cluster(named).expect(1, &["routes directly"]);
    assert!(!cluster.stderr.contains("the default name"));
    let attack = |flags: &str| {
        let arguments = format!("attack {named} --out found --budget 2000 {flags}");
        folder.start("channel-lab", &arguments).finish().expect(1, &[])
    };
    let text = attack("").stdout;
    assert!(text.contains("found     a violation") && !text.contains("18,446"), "{text}");
    let found = attack("--json").json();
    assert!(
        found["patterns"]["uniform"].as_u64() < Some(200) && found["violations"][0] == "uniform"
    );
}

#[test]
fn the_default_name_is_blamed_if_stations_that_join_by_hand_break_its_rules() {
    let folder = Folder::new();
    let (hub, address) = folder.hub("--stations 4 --rounds 200");
    let join = |_| folder.start("via-zero-station", &format!("--hub {address}"));
    let _stations = Vec::from_iter((0..4).map(join));
    hub.finish().expect(1, &["routes directly", "the default name"]);
}

#[test]
fn an_attack_shows_a_violation_in_round_0() {
    let folder = with_script("");
    let flags =
        "--station-command 'sh own.sh' --algorithm mine --class oblivious --stations 3 --json";
    let found = folder
        .start("channel-lab", &format!("attack {flags} --out found"))
        .finish()
        .expect(1, &[])
        .json();
    assert_eq!(found["summary"]["failure"]["round"], 0);
    let flags = found["command"].as_str().unwrap().strip_prefix("channel-hub").unwrap();
    folder.cluster(flags).expect(1, &["round 0"]);
}

#[test]
fn an_own_station_takes_part_in_a_comparison_unless_it_breaks() {
    let [sound, broken] = ["via-zero-station", "station"].map(program);
    let compare = format!(
        "compare --algorithm tdma --stations 3 --rate 0.05 --rounds 900 --round-time 10ms --radio 6tisch \
         --seeds 2 --json --name sound --station-command '{}' --name broken --station-command '{}'",
        sound.display(),
        broken.display()
    );
    let run = Folder::new().start("channel-lab", &compare).finish();
    let result = run.expect(1, &["a run of broken gave no result"]).json();
    let rows = result["rows"].as_array().unwrap();
    let own = rows.iter().find(|row| row["algorithm"] == "sound").unwrap();
    assert!(rows.len() == 2 && own["lifetime_days"].as_f64() > Some(0.0), "{result}");
    assert!(result["not_ranked"][0]["reason"].to_string().contains("no algorithm called broken"));
}
