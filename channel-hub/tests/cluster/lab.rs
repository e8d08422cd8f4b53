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
