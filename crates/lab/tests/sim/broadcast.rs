//! Broadcast: the rule of delivery, its algorithms, and what is refused.

use std::collections::{BTreeSet, VecDeque};

use channel_engine::{Outcome, RoundRecord};
use channel_model::{Name, Round};
use channel_record::Verdict;

use crate::harness::{Scratch, assert_has, explained, lab, play, sim};

#[test]
fn a_packet_is_done_once_it_is_on_the_air_alone_and_not_jammed() {
    let outcomes = |channel: &str| {
        let packets = [(0, 1, 2); 3];
        let (_, rounds) = play(&format!("delivery=heard {channel}"), &packets, async |radio| {
            for round in (1..4).map(Round).filter(|_| radio.name() == Name(1)) {
                radio.wake(round).await;
                radio.transmit(round, &[], radio.take().next());
            }
            Ok(())
        });
        Vec::from_iter(rounds[1..].iter().map(|record| record.outcome))
    };
    use Outcome::{Delivered, Jammed, Missed};
    assert_eq!(outcomes(""), [Delivered; 3]);
    assert_eq!(outcomes("loss=99%"), [Delivered; 3]);
    assert_eq!(outcomes("jam_rate=1/100 jam=messages"), [Jammed, Delivered, Delivered]);
    assert_eq!(outcomes("fault=kind=outage,station=1,at=2,for=1"), [Delivered, Missed, Delivered]);
}

#[test]
fn tdma_serves_two_stations_on_an_imperfect_channel() {
    let run = "algorithm=tdma delivery=heard stations=2 rate=1/10 rounds=1000 drain=99";
    for channel in ["jam_rate=1/4", "queue_capacity=3", "fault=kind=reboot,station=0-1,at=7,for=2"]
    {
        let metrics = sim(&format!("{run} {channel}")).0.metrics;
        assert_eq!([metrics.injected, metrics.delivered], [101; 2], "{channel}");
    }
}

/// The stations that are on in each round under 12 O'Clock, and the packet that is sent, given the
/// injections in `rounds`. One list stands for those of all stations.
fn twelve_oclock(n: usize, rounds: &[RoundRecord]) -> Vec<(Vec<usize>, Option<u64>)> {
    let mut queues = vec![VecDeque::new(); n];
    let mut list = Vec::from_iter(0..n);
    let mut big: Option<usize> = None;
    let mut is_last_cycle = false;
    let step = |record: &RoundRecord| {
        let place = record.round.0 as usize % n;
        let is_big = |station: usize| queues[station].len() > 3 * n;
        match big.filter(|_| place == 0) {
            Some(station) if is_last_cycle => {
                list.retain(|&other| other != station);
                list.insert(0, station);
                (big, is_last_cycle) = (None, false);
            }
            Some(station) => is_last_cycle = !is_big(station),
            None => big = big.or(Some(list[place]).filter(|&station| is_big(station))),
        }
        let sender = big.unwrap_or(list[place]);
        let mut on = vec![sender, list[(place + 1) % n]];
        on.sort_unstable();
        on.dedup();
        let sent = queues[sender].pop_front();
        for (id, source, _) in &record.inject {
            queues[source.index()].push_back(*id);
        }
        (on, sent)
    };
    rounds.iter().map(step).collect()
}

#[test]
fn twelve_oclock_follows_its_description() {
    for (n, traffic) in [
        (2, "rate=0.8 burst=19 on=20 off=25 pattern=moving dwell=7"),
        (3, "rate=0.8 burst=50 on=1 off=90 pattern=one-source"),
        (5, "rate=1 burst=40 pattern=moving dwell=60"),
        (8, "rate=0.9 burst=200 on=30 off=150 pattern=moving dwell=9"),
    ] {
        let (_, rounds) =
            sim(&format!("algorithm=twelve-oclock stations={n} rounds=4000 {traffic}"));
        let seen = |record: &RoundRecord| {
            (Vec::from_iter(record.on.iter().map(|name| name.index())), record.packet)
        };
        assert_eq!(Vec::from_iter(rounds.iter().map(seen)), twelve_oclock(n, &rounds), "{traffic}");
        let last_cycles = rounds.iter().filter(|record| record.control.first() == Some(&2));
        assert!(last_cycles.count() > 5 * n, "{traffic}");
    }
}

#[test]
fn twelve_oclock_explains_its_words_and_who_stays_off() {
    let rounds = explained(
        "algorithm=twelve-oclock stations=4 rate=0.5 burst=40 on=1 off=90 pattern=moving rounds=900",
    );
    let mut seen = BTreeSet::new();
    for record in &rounds {
        for (speaker, sentence) in &record.explain {
            let phrases =
                ["ordinary turn", "I am big", "my last cycle", "stays off", "its next turn"];
            let kind = phrases.iter().position(|phrase| sentence.contains(phrase)).unwrap();
            if kind <= 2 {
                assert_eq!(
                    (&record.transmit[..], record.control[0]),
                    (&[*speaker][..], kind as u64)
                );
            } else {
                assert!(!record.transmit.contains(speaker), "{sentence} in {record:?}");
            }
            seen.insert(kind);
        }
    }
    assert_eq!(seen.len(), 5);
}

#[test]
fn round_robin_reaches_its_bound_with_one_station_on() {
    let (summary, _) = sim("algorithm=round-robin stations=5 burst=3 pattern=pair source=0");
    let found = &summary.bounds[0];
    assert_eq!((found.observed, found.bound.most, summary.metrics.energy.max_on), (16, 16, 1));
}

#[test]
fn a_theorem_applies_only_with_enough_patience_and_no_other_impairment() {
    let bounds = |settings: &str| {
        let (summary, _) = sim(&format!("algorithm=of-rrw rate=1/2 rounds=3000 {settings}"));
        let is_disowned = summary.notes_text().contains("does not apply");
        assert_eq!((summary.verdict, is_disowned), (Verdict::Ok, summary.bounds.is_empty()));
        Vec::from_iter(summary.bounds.iter().map(|found| found.bound.most))
    };
    assert_eq!(bounds("delivery=heard"), [36]);
    assert_eq!(bounds("patience=2"), [100]);
    assert_eq!(bounds("patience=1 jam_rate=1/4"), [144]);
    assert_eq!(bounds("patience=2 jam_rate=1/4 jam_burst=1.5"), [212]);
    for beyond in ["jam_rate=1/4", "patience=1 jam_rate=1/4 jam_burst=1.5", "patience=1 loss=1%"] {
        assert_eq!(bounds(beyond), [0; 0], "{beyond}");
    }
}

#[test]
fn what_does_not_go_with_a_rule_of_delivery_is_refused() {
    for (flags, phrase) in [
        ("--algorithm k-cycle --delivery heard", "--delivery heard: k-cycle relays packets"),
        ("--algorithm round-robin --delivery destination", "round-robin is for broadcast"),
        ("--algorithm rrw --stations 2", "or from 2 with delivery heard"),
        ("--algorithm twelve-oclock --cap 1", "these work with 1: round-robin"),
        ("--algorithm round-robin --cap 0", "at least 1"),
        ("--algorithm count-hop --delivery heard --stations 2", "count-hop needs 3 stations"),
        ("--algorithm rrw --cap m", "or n for no cap"),
    ] {
        assert_has(&lab(&format!("sim {flags}"), 2), &[phrase]);
    }
}

#[test]
fn the_audit_holds_a_trace_to_its_own_rule_of_delivery() {
    let folder = Scratch::new();
    let channel = "--loss 20% --jam-rate 0.1 --fault 'kind=outage station=1 at=50 for=200'";
    let run = format!("$lab sim --algorithm round-robin --cap 2 --rounds 400 {channel} --trace t");
    folder.shell(&format!("{run} && $lab audit t"), 0);
    assert_has(&folder.read("t"), &[r#""outcome":"missed""#, r#""outcome":"jammed""#]);
    let [timeline, _] = folder.shell("$lab timeline t --to 399", 0);
    let line = timeline.lines().find(|line| line.contains(" 3 broadcasts #")).unwrap();
    assert_has(line, &["  . . . D . . . .  "]);

    let routed =
        folder.read("t").replace(r#""delivery":"heard","#, "").replace("round-robin", "own");
    let [_, said] = folder.write("routed", &routed).shell("$lab audit routed", 1);
    assert_has(&said, &["the outcome must be unclaimed, not delivered"]);
}

#[test]
fn a_cap_of_n_follows_the_stations_of_a_sweep() {
    let rows = Scratch::new().sweep(
        "algorithm = \"rrw\"\nstations = [2, 5]\ncap = [2, \"n\"]\nrounds = 2000\n\
         [channel]\ndelivery = \"heard\"",
    );
    let sizes =
        Vec::from_iter(rows.iter().map(|row| format!("{} {}", row["stations"], row["cap"])));
    assert_eq!(sizes, ["2 2", "5 5"]);
}

#[test]
fn a_comparison_has_one_rule_of_delivery_for_all() {
    let compare = |flags: &str| {
        let scenario = "--radio cc2650 --stations 4 --rate 0.01 --rounds 2000 --drain 2000";
        lab(&format!("compare {scenario} {flags}"), 0)
    };
    assert!(!compare("").contains("round-robin"));
    assert_has(&compare("--algorithm tdma,round-robin"), &["is for broadcast"]);
    let broadcast = compare("--delivery heard");
    assert!(broadcast.contains("| round-robin") && !broadcast.contains("beacon "), "{broadcast}");
}

#[test]
fn a_comparison_keeps_a_replays_jams_and_a_limit_on_control_words() {
    let folder = Scratch::new();
    folder.write("r.csv", "round,source,destination\n0,1,2\n3,jam,\n900,2,0\n");
    let compare = "$lab compare --radio cc2650 --algorithm tdma --jam-rate 1/4 --json";
    let said = folder.shell(&format!("{compare} --replay r.csv"), 0).concat();
    assert!(!said.contains("left out") && !said.contains("--jam random"), "{said}");
    assert_has(
        &folder.shell(&format!("{compare} --rate 0.001 --rounds 9000"), 0)[0],
        &["--jam random"],
    );

    let narrow = "compare --radio cc2650 --rate 1/5 --stations 16 --rounds 2000 --control-words 8";
    let said = lab(&format!("{narrow} --algorithm dispatch,wide-dispatch"), 0);
    assert_has(&said, &["wide-dispatch: needs 30 control words, and the scenario allows 8"]);
}

#[test]
fn a_claim_does_not_apply_if_the_jammer_leaves_it_no_rate() {
    let run = "sim --algorithm of-rrw --jam-rate 1/2 --rate 1/4 --rounds 100";
    assert_has(&lab(&format!("{run} --claim 'stable for rho + lambda < 1/2'"), 0), &["OK"]);
    lab(&format!("{run} --claim 'stable for rho < 1/2 - 1/2'"), 2);
}

#[test]
fn a_replay_needs_no_destinations() {
    let folder = Scratch::new();
    for table in [
        "round,source\n0,1\n0,0\n",
        "round,source,destination\n0,1,\n0,0,broadcast\n",
        "time,source,destination\n0,1,255.255.255.255\n0,0,ff:ff:ff:ff:ff:ff\n",
    ] {
        folder.write("t.csv", table);
        folder.shell("$lab sim --algorithm round-robin --replay t.csv --packets p.csv", 0);
        let rows = folder.rows("p.csv");
        let sent = rows.iter().map(|row| format!("{} in {}", row["source"], row["delivered"]));
        assert_eq!(Vec::from_iter(sent), ["1 in 1", "0 in 2"], "{table}");
        folder.shell("$lab sim --algorithm rrw --replay t.csv", 2);
    }
}

#[test]
fn a_replay_jams_the_rounds_that_it_lists_if_the_jammer_can_pay_for_them() {
    let folder = Scratch::new();
    folder.write("t.csv", "round,source\n0,1\n3,jam\n1,jam\n");
    let sim = |flags: &str, status| {
        let line = "$lab sim --algorithm round-robin --replay t.csv --packets p.csv";
        folder.shell(&format!("{line} {flags}"), status).concat()
    };
    sim("--jam-rate 1/2 --trace t && $lab audit t", 0);
    assert_eq!(folder.rows("p.csv")[0]["delivered"], "5");
    assert_has(&sim("--jam-rate 1/4", 2), &["in round 3 its jams exceed jam_rate 0.25"]);
    assert_has(&sim("", 0), &["jams are left out; --jam-rate"]);
    assert_has(&sim("--jam-rate 1/2 --jam control", 0), &["jams are left out; --jam adversary"]);
    assert_eq!(folder.rows("p.csv")[0]["delivered"], "1");
}
