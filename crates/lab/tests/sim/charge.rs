//! Currents and lifetimes, against sums made from the schedules.

use channel_claims::built_in_algorithms;
use channel_record::Consumption;
use serde_json::{Value, json};

use crate::harness::{Scratch, assert_has, lab, sim};

fn draws(settings: &str) -> Vec<Consumption> {
    sim(&format!("round_time=10ms self_discharge=0 {settings}")).0.power.unwrap().per_station
}

#[track_caller]
fn assert_near(found: f64, right: f64) {
    assert!((found - right).abs() <= 1e-9 * right, "{found} is not {right}");
}

/// In 6 s each of three stations is on in 400 rounds. Station 1 sends 10 frames of 23 + 8 bytes to 2.
#[test]
fn a_stations_charge_follows_from_its_schedule() {
    let tdma = "algorithm=tdma stations=3 rounds=600 flow=source=1,destination=2,packets=10";
    let (asleep, idle) = (16.0 * 2.0, 390.0 * 21.82);
    for (acknowledgements, sending, receiving) in [
        (false, 13.67 + 0.399 * 31.0, 21.82 + 0.259 * 31.0),
        (true, 36.55 + 0.345 * 31.0, 38.34 + 0.244 * 31.0),
    ] {
        let all = draws(&format!("{tdma} profile=cc2650 acknowledgements={acknowledgements}"));
        assert_near(all[0].current_ua, (asleep + 400.0 * 21.82) / 6.0);
        assert_near(all[1].current_ua, (asleep + idle + 10.0 * sending) / 6.0);
        assert_near(all[2].current_ua, (asleep + idle + 10.0 * receiving) / 6.0);
        assert_near(all[1].lifetime_days.unwrap(), 2.2e6 / all[1].current_ua / 24.0);
        assert_eq!(all[0].lifetime_days, None);
    }
    let all =
        draws(&format!("{tdma} profile=6tisch asleep_ua=0 idle_uc=1 mains=1-2 battery_mah=100"));
    assert_near(all[1].current_ua, (390.0 + 495.0) / 6.0);
    assert_near(all[2].receive_ua, 226.0 / 6.0);
    assert_near(all[0].lifetime_days.unwrap(), 1e5 / (400.0 / 6.0) / 24.0);
}

#[test]
fn overhearing_costs_a_frame_and_a_collision_or_a_miss_does_not() {
    let own = "algorithm=tsch-minimal stations=4 rounds=100 retries=0 asleep_ua=0 idle_uc=1 transmit_uc=100 \
               transmit_ack_uc=1000 receive_uc=10 receive_ack_uc=20";
    let currents = |more| {
        Vec::from_iter(draws(&format!("{own} {more}")).iter().map(|it| it.current_ua.round()))
    };
    // There are 15 cells in the one second.
    let one = currents("flow=source=1,destination=0 fault=kind=outage,station=3");
    assert_eq!(one, [34.0, 1014.0, 24.0, 15.0]);
    assert_eq!(currents("flow=source=1-2,destination=0"), [15.0, 1014.0, 1014.0, 15.0]);
}

#[test]
fn control_words_are_charged_by_the_byte() {
    // The one frame says how many others wait: 199 takes two bytes, and 99 one.
    for (packets, bytes) in [(100, 1.0), (200, 2.0)] {
        let all = draws(&format!(
            "algorithm=beacon stations=3 rounds=2 asleep_ua=0 idle_uc=0 transmit_uc=0 receive_uc=0 \
             transmit_byte_uc=1 flow=source=2,destination=0,packets={packets}"
        ));
        assert_near(all[2].current_ua, (23.0 + 8.0 + bytes) / 0.02);
    }
}

#[test]
fn a_radio_changes_no_round() {
    for info in built_in_algorithms() {
        let settings =
            format!("algorithm={} stations=4 rounds=3000 burst=5 round_time=10ms", info.name);
        let (without, with) = (sim(&settings), sim(&format!("{settings} profile=cc2650")));
        assert!(without.1 == with.1 && without.0.power.is_none(), "{}", info.name);
        assert!(with.0.power.unwrap().worst.unwrap().draw.current_ua >= 16.0);
    }
}

#[test]
fn an_audit_works_the_charge_out_again_and_the_page_shows_it() {
    let folder = Scratch::new();
    for algorithm in ["beacon", "tsch-orchestra"] {
        let run = format!(
            "$lab sim --algorithm {algorithm} --round-time 10ms --rounds 30s --radio cc2650 --rate 0.2 \
             --loss 0.1 --jam-rate 0.02 --fault 'kind=outage station=2 at=1s for=9s' \
             --fault 'kind=reboot station=3 at=4s for=1s' --trace t --report page"
        );
        assert_has(&folder.shell(&run, 0)[0], &["battery  the worst battery is station"]);
        assert_has(&folder.shell("$lab audit t", 0)[0], &["battery  ", "stored summary agrees"]);
    }
    assert_has(&folder.read("page"), &["charge went on", "listening idly", "Station 0 has no bar"]);
    folder.write("t", &folder.read("t").replace("\"current_ua\":", "\"current_ua\":1"));
    assert_has(&folder.shell("$lab audit t", 1)[1], &["differs from the rounds in power"]);
}

#[test]
fn a_station_that_is_not_kept_in_sync_pays_for_keep_alives() {
    // In 100 s, station 1 is acknowledged every 5 s, station 2 every 25 s, and station 3 never.
    let run = "algorithm=tdma stations=4 rounds=100s profile=cc2650 acknowledgements=true \
               flow=source=1,destination=0,every=5s flow=source=2,destination=0,start=25s \
               flow=source=2,destination=0,start=50s flow=source=2,destination=0,start=75s";
    let keep_alives = |more: &str| {
        let [with, without] =
            ["10s", "none"].map(|every| draws(&format!("{run} {more} sync_every={every}")));
        let extra =
            with.iter().zip(&without).map(|(with, without)| with.current_ua - without.current_ua);
        Vec::from_iter(extra.map(|current| (100.0 * current / (36.55 + 0.345 * 23.0)).round()))
    };
    assert_eq!(keep_alives(""), [0.0, 0.0, 8.0, 10.0]);
    assert_eq!(keep_alives("mains=0,2"), [0.0, 0.0, 0.0, 10.0]);
    assert_eq!(keep_alives("flow=source=0,destination=3,every=5s"), [0.0, 0.0, 8.0, 0.0]);
    let bad_uplink = "fault=kind=loss,station=0,from=3,loss=50%";
    assert_eq!(keep_alives(bad_uplink), [0.0, 0.0, 8.0, 20.0]);
    assert_eq!(keep_alives(&format!("{bad_uplink},for=40s"))[3], 13.0);
}

#[test]
fn by_default_a_battery_keeps_in_sync_and_discharges_itself() {
    let run = |more| {
        let settings = format!(
            "algorithm=tdma stations=3 rounds=10min flow=source=1,destination=2 profile=cc2650 {more}"
        );
        sim(&settings).0.power.unwrap().per_station[2]
    };
    let (usual, bare) = (run(""), run("sync_every=none self_discharge=0"));
    assert_near(usual.transmit_ua, bare.transmit_ua + (36.55 + 0.345 * 23.0) / 60.0);
    let yearly_uah = usual.current_ua * 24.0 * 365.25 + 22_000.0;
    assert_near(usual.lifetime_days.unwrap(), 365.25 * 2.2e6 / yearly_uah);
}

#[test]
fn a_drain_delivers_what_waits_and_changes_no_current() {
    let run = "--algorithm beacon --stations 5 --radio cc2650 --rounds 100 --loss 0.2 --json \
               --flow 'source=1-4 destination=0 every=2'";
    let folder = Scratch::new();
    let [cut, short, drained] = [0, 9, 9000].map(|drain| -> Value {
        let summary = &folder.shell(&format!("$lab sim {run} --drain {drain} --trace t"), 0)[0];
        assert_has(&folder.shell("$lab audit t", 0)[0], &["stored summary agrees"]);
        summary.parse().unwrap()
    });
    assert!(cut["queued"].as_u64() > short["queued"].as_u64() && short["rounds_completed"] == 109);
    assert!(drained["delivered"] == cut["injected"] && drained["rounds"] == 100);
    assert!(drained["rounds_completed"].as_u64() < Some(2000));
    assert!(cut["power"] == drained["power"] && cut["offered_rate"] == drained["offered_rate"]);
    folder.write("t", &folder.read("t").replace("\"rounds\":100", "\"rounds\":90"));
    assert_has(&folder.shell("$lab audit t", 1)[1], &["the run was already over"]);
}

#[test]
fn a_profile_gives_no_figures_for_a_radio_that_cannot_exist() {
    let run = |flags: &str| -> Value {
        lab(&format!("sim --algorithm rrw --rounds 999 --json --radio {flags}"), 0).parse().unwrap()
    };
    let usual = run("cc2650");
    assert!(
        usual["round_time"] == "0.01" && usual["power"].is_object() && usual["notes"] == json!([])
    );
    for (flags, why) in
        [("--round-time 9ms", "rounds of 10 ms or more"), ("--content-bytes 105", "has 128")]
    {
        let unfit = run(&format!("cc2650 {flags}"));
        assert!(unfit["power"].is_null());
        assert_has(&unfit["notes"].to_string(), &[why, "no current or lifetime"]);
        let own = run(&format!("cc2650 {flags} --idle-uc 1 --transmit-uc 2 --receive-uc 3"));
        assert!(own["power"].is_object() && own["radio"]["transmit_ack_uc"] == "2");
        assert_has(&lab(&format!("compare --rate 0.1 --radio cc2650 {flags}"), 2), &[why]);
    }
    let sleepy = run("6tisch --round-time 15ms --content-bytes 104");
    assert_eq!(sleepy["radio"]["asleep_ua"], "16");
    assert_has(
        &sleepy["notes"].to_string(),
        &["taken to sleep at 16 µA", "used unchanged for rounds of 15 ms"],
    );
    assert_eq!(run("6tisch --asleep-ua 1")["notes"], json!([]));
}

#[test]
fn a_radio_that_makes_no_sense_is_refused() {
    for (flags, phrase) in [
        ("--idle-uc 1 --transmit-uc 1 --receive-uc 1", "a current needs the length of a round"),
        ("--radio cc2650 --sync-every 0", "--sync-every 0: this must be"),
        ("--radio cc2650 --self-discharge 1", "below 1"),
        ("--radio cc2560", "did you mean cc2650?"),
        ("--round-time 1s --battery-mah 9", "--battery-mah 9: this needs a radio"),
        ("--round-time 1s --radio 6tisch --battery-mah 0", "more than 0 mAh"),
        ("--round-time 1s --radio 6tisch --battery-mah 9mAh", "without its unit"),
        ("--round-time 1s --radio 6tisch --mains 0,8", "the 8 stations are 0 to 7"),
    ] {
        assert_has(&lab(&format!("sim {flags}"), 2), &[phrase]);
    }
}
