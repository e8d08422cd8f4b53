//! Broadcast and chosen jams on real processes.

use crate::harness::Folder;
use crate::python::python_folder;

#[test]
fn an_attack_with_jams_repeats_on_a_cluster_and_passes_the_audit() {
    let folder = Folder::new();
    let attack = "attack --algorithm of-rrw --delivery heard --parameter patience=1 --rate 1/2 \
                  --jam-rate 1/4 --jam-burst 1 --out worst.csv --json --rounds 5000 --budget 1e6 \
                  --claim 'delay <= 2(n(patience+1)+beta+b)/(1-rho-lambda)'";
    let found = folder.start("channel-lab", attack).finish().expect(0, &[]).json();
    assert_eq!(found["claims"][0]["verdict"], "holds");
    assert!(folder.read("worst.csv").contains(",jam,,attack\n"));

    let flags = found["command"].as_str().unwrap().strip_prefix("channel-hub --spawn").unwrap();
    let repeated = folder.cluster(&format!("{flags} --json --trace t")).expect(0, &[]).json();
    assert_eq!(repeated, found["summary"]);
    folder.start("channel-lab", "audit t").finish().expect(0, &[]);
}

#[test]
fn a_live_run_is_no_broadcast() {
    for flags in ["--algorithm round-robin", "--algorithm rrw --delivery heard"] {
        Folder::new()
            .cluster(&format!("--live {flags}"))
            .expect(2, &["cannot have delivery heard"]);
    }
}

#[test]
#[ignore = "needs python3"]
fn a_round_robin_in_python_delivers_as_the_built_in_one() {
    let folder = python_folder();
    let run =
        "--delivery heard --cap 1 --stations 2 --rate 1/3 --burst 5 --rounds 500 --jam-rate 0.1";
    let own = "--station-command 'python3 -m round_robin' --packets own.csv --json";
    let summary = folder.cluster(&format!("{run} {own}")).expect(0, &[]).json();
    folder.sim(&format!("{run} --algorithm round-robin --packets sim.csv")).expect(0, &[]);
    assert!(summary["delivered"].as_u64() > Some(100) && summary["jammed"].as_u64() > Some(10));
    assert_eq!(folder.read("own.csv"), folder.read("sim.csv"));
}
