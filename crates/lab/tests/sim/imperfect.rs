//! The imperfect channel: what each algorithm survives, and the right values.

use std::collections::BTreeSet;

use channel_claims::{AlgorithmInfo, Cap, Survival, built_in_algorithms};
use channel_engine::{BurstMeter, FailureKind, Outcome, RoundRecord};
use channel_lab::sim::simulate;
use channel_model::{Fraction, Name, Random, Round};
use channel_record::{Summary, Verdict};

use crate::harness::{Rounds, Scratch, assert_has, lab, number, on_rounds, play, scenario, sim};

fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.below(choices.len() as u64) as usize]
}

/// Some faults of one kind for `n` stations. They are over by round 3000, unless they `repeat`.
fn faults(random: &mut Random, kind: &str, n: u64, repeat: bool) -> String {
    let fault = |_| {
        let (station, at, length) = (random.below(n), random.below(2500), 1 + random.below(300));
        let every = repeat.then(|| format!(",every={}", length + 1 + random.below(900)));
        let loss = (kind == "loss").then(|| format!(",loss={}%", 1 + random.below(50)));
        let more = every.unwrap_or_default() + &loss.unwrap_or_default();
        format!(" fault=kind={kind},station={station},at={at},for={length}{more}")
    };
    (0..3).map(fault).collect()
}

fn losses(random: &mut Random, n: u64) -> String {
    let (loss, spell) =
        (pick(random, &["2%", "0.1", "0.4"]), pick(random, &["", "loss_burst=1", "loss_burst=9"]));
    format!(
        "loss={loss} {spell} {} {}",
        faults(random, "outage", n, true),
        faults(random, "loss", n, true)
    )
}

fn jamming(random: &mut Random) -> String {
    let (rate, jam) =
        (pick(random, &["0.05", "1/3"]), pick(random, &["greedy", "random", "messages"]));
    format!("jam_rate={rate} jam_burst={} jam={jam}", 1 + random.below(9))
}

/// Settings for some size and traffic that suit an algorithm, and its number of stations.
fn system(random: &mut Random, info: &AlgorithmInfo) -> (String, u64) {
    let is_slow = info.name == "adjust-window";
    let n = if is_slow { 3 } else { 3 + random.below(6) };
    let cap = if info.cap == Cap::Free { 2 + random.below(n - 2) } else { info.cap.default_for(n) };
    let (pattern, rounds) =
        (pick(random, &["uniform", "moving", "one-sink"]), if is_slow { 40_000 } else { 4000 });
    // Ladder sends addresses only to workers with many packets.
    let burst = if info.name == "ladder" { 150 } else { 20 };
    let (detects, peek, seed) = (random.below(2) == 0, random.below(2) == 0, random.below(1000));
    let settings = format!(
        "algorithm={} stations={n} cap={cap} pattern={pattern} burst={burst} rounds={rounds} seed={seed} \
         collision_detection={detects} peek={peek}",
        info.name
    );
    (settings, n)
}

/// Each packet is delivered once, or queued, or dropped once for a stated cause.
#[track_caller]
fn assert_conserved(summary: &Summary, rounds: &[RoundRecord]) {
    let gone =
        rounds.iter().flat_map(|it| it.delivered.iter().chain(&it.dropped)).map(|packet| packet.id);
    let (gone, metrics) = (Vec::from_iter(gone), &summary.metrics);
    assert_eq!(BTreeSet::from_iter(&gone).len(), gone.len());
    assert_eq!(gone.len() as u64, metrics.delivered + metrics.dropped.total());
    assert_eq!(metrics.injected, gone.len() as u64 + metrics.queued);
    assert!(metrics.energy.max_on <= summary.scenario.cap);
}

/// How an algorithm fares in several runs with some `impairments`, at the worst.
fn survival(info: &AlgorithmInfo, impairments: impl Fn(&mut Random, u64) -> String) -> Survival {
    let (mut random, mut harmed, mut delivering) = (Random::new(1, 0), 0, 0);
    let fare = |_| {
        let (system, n) = system(&mut random, info);
        let (settings, mut rounds) =
            (format!("{system} {}", impairments(&mut random, n)), Rounds::default());
        let summary = simulate(&scenario(&settings), &mut rounds);
        let metrics = &summary.metrics;
        harmed += metrics.missed + metrics.jammed + metrics.dropped.total();
        if let Some(failure) = &summary.failure {
            let is_explained = failure.message.contains("This was the channel's doing");
            assert!(is_explained, "{settings}: {failure}");
            harmed += 1;
            return Survival::No;
        }
        assert_conserved(&summary, &rounds.0);
        assert!(summary.bounds.is_empty(), "{settings}");
        delivering += u32::from(metrics.delivered > 0);
        let collides_anyway = info.claims.is_empty();
        if metrics.collisions > 0 && !collides_anyway { Survival::Collides } else { Survival::Yes }
    };
    let worst = (0..16).map(fare).min().unwrap();
    assert!(harmed > 0, "nothing befell {}", info.name);
    // A jammer may have enough for every message, and k-Cycle's connectors may all be full.
    assert!(delivering >= 10 || worst == Survival::No, "{} delivers little", info.name);
    worst
}

/// Whether some pair gets under half of a light load through, on one of these `channels`.
fn starves(info: &AlgorithmInfo, channels: &[String]) -> bool {
    let pairs = [(1, 2), (2, 0), (0, 3), (3, 1)];
    let mut cases = channels.iter().flat_map(|channel| pairs.map(|pair| (channel, pair)));
    cases.any(|(channel, (source, destination))| {
        let settings = format!(
            "algorithm={} stations=4 rounds=6000 drain=3000 {channel} \
             flow=source={source},destination={destination},poisson=150",
            info.name
        );
        let metrics = simulate(&scenario(&settings), &mut ()).metrics;
        2 * metrics.delivered < metrics.injected
    })
}

#[test]
fn each_algorithm_survives_what_the_listing_says() {
    let listing: serde_json::Value = serde_json::from_str(&lab("algorithms --json", 0)).unwrap();
    for (info, listed) in built_in_algorithms().iter().zip(listing.as_array().unwrap()) {
        let name = info.name;
        let reboots = Scratch::new().shell(
            &format!(
                "$lab sim --algorithm {name} --rounds 9 --fault 'kind=reboot station=1'; true"
            ),
            0,
        );
        let comes_back = !reboots[1].contains("cannot come back from a reboot; those of ");
        if comes_back {
            assert_eq!(
                survival(info, |random, n| faults(random, "reboot", n, true)),
                Survival::Yes
            );
        }
        let loss = survival(info, losses);
        assert!(loss != Survival::Yes || !starves(info, &["loss=30%".into()]), "{name}");
        // The burst shifts the phase.
        let jammer = |period: u64| {
            (period..2 * period)
                .map(move |burst| format!("jam_rate=1/{period} jam_burst={burst}/{period}"))
        };
        let periodic = Vec::from_iter((2..=8).flat_map(jammer));
        let mut jamming = survival(info, |random, _| jamming(random));
        if jamming == Survival::Yes {
            assert!(!starves(info, &["jam_rate=0.3 jam=random".into()]), "{name}");
            if starves(info, &periodic) {
                jamming = Survival::Starves;
            }
        }
        let found = serde_json::json!({"loss": loss, "jamming": jamming, "reboots": comes_back});
        assert_eq!(found, listed["survives"], "{name}");
    }
}

#[test]
fn full_queues_harm_no_algorithm() {
    for info in built_in_algorithms() {
        let full = |random: &mut Random, _| {
            format!("rate=0.9 queue_capacity={}", pick(random, &[1, 3, 200]))
        };
        assert_eq!(survival(info, full), Survival::Yes, "{}", info.name);
    }
}

#[test]
fn beacon_is_safe_under_anything_and_delivers_all_once_that_is_over() {
    let (mut random, folder, mut seen) = (Random::new(2, 0), Scratch::new(), [0; 4]);
    for case in 0..150 {
        let (n, peek) = (3 + random.below(10), case % 2 == 0);
        let kinds =
            ["outage", "reboot", "loss"].map(|kind| faults(&mut random, kind, n, false)).concat();
        let room = pick(&mut random, &["", "queue_capacity=4"]);
        let lasting = [String::new(), losses(&mut random, n), jamming(&mut random)];
        let settings = format!(
            "algorithm=beacon stations={n} seed={case} peek={peek} rate=0.2 burst=9 on=3000 off=1e6 \
             rounds=12000 {room} {kinds} {}",
            lasting[case % 3]
        );
        let (summary, rounds) = sim(&settings);
        assert_conserved(&summary, &rounds);
        let metrics = &summary.metrics;
        assert!(
            rounds.iter().all(|it| it.transmit.len() <= 1) && metrics.max_hops <= 2,
            "{settings}"
        );
        assert!(metrics.queued == 0 || case % 3 > 0, "{settings}");
        let counts =
            [metrics.missed, metrics.jammed, metrics.dropped.rebooted, metrics.dropped.queue_full];
        seen.iter_mut().zip(counts).for_each(|(seen, count)| *seen += u32::from(count > 0));
        if case < 12 {
            let flags = String::from_iter(
                settings.split_whitespace().map(|it| format!(" --{}", it.replace('_', "-"))),
            );
            let [audit, _] =
                folder.shell(&format!("$lab sim {flags} --trace t >s && $lab audit t"), 0);
            assert_has(&audit, &["the stored summary agrees"]);
        }
    }
    assert!(seen.iter().all(|&runs| runs >= 40), "{seen:?}");
}

#[test]
fn tdma_with_one_busy_pair_delivers_what_is_not_lost_in_order() {
    for spell in ["", "loss_burst=20"] {
        let (summary, rounds) = sim(&format!(
            "algorithm=tdma stations=3 pattern=pair rate=1/5 rounds=240000 loss=30% {spell}"
        ));
        let (delivered, slots) = (summary.metrics.delivered, 40_000);
        assert_eq!(delivered + summary.missed, slots);
        assert!((0.685..0.715).contains(&(delivered as f64 / slots as f64)), "{delivered}");
        let packets = Vec::from_iter(rounds.iter().filter_map(|it| it.delivered));
        assert!(packets.iter().zip(0..).all(|(packet, id)| packet.id == id && packet.hops == 1));
    }
}

#[test]
fn two_algorithms_meet_the_same_losses_and_jams() {
    for impairments in ["loss=0.3", "loss=0.3 loss_burst=5", "jam_rate=0.3 jam_burst=3 jam=random"]
    {
        let run = |algorithm| {
            sim(&format!("algorithm={algorithm} stations=4 rate=0.4 rounds=5000 {impairments}")).1
        };
        let (all, mut agreed) = (run("aloha"), [0; 2]);
        for record in run("beacon") {
            let other = &all[record.round.0 as usize];
            assert_eq!(
                record.outcome == Outcome::Jammed,
                other.outcome == Outcome::Jammed && !record.on.is_empty()
            );
            agreed[1] += u32::from(record.outcome == Outcome::Jammed);
            let ([one], [two]) = (&record.transmit[..], &other.transmit[..]) else { continue };
            for name in record.on.iter().filter(|name| ![one, two].contains(name)) {
                assert_eq!(record.missed.contains(name), other.missed.contains(name));
                agreed[usize::from(record.missed.contains(name))] += 1;
            }
        }
        assert!(agreed.iter().all(|&count| count > 100), "{impairments}: {agreed:?}");
    }
}

#[test]
fn jams_keep_to_their_bucket_and_to_their_kind() {
    for jam in ["greedy", "random", "messages", "control", "bursts"] {
        let (summary, rounds) =
            sim(&format!("algorithm=beacon rounds=20000 jam_rate=1/9 jam_burst=5 jam={jam}"));
        let jammed = Vec::from_iter(rounds.iter().filter(|it| it.outcome == Outcome::Jammed));
        let mut meter = BurstMeter::new(Fraction::new(1u8, 9u8));
        for record in &jammed {
            meter.add(record.round);
        }
        assert!(
            meter.burst() <= 5.into()
                && jammed.len() as u64 == summary.jammed
                && summary.jammed > 800,
            "{jam}"
        );
        assert_eq!(
            jammed.iter().all(|it| !it.transmit.is_empty()),
            ["messages", "control", "bursts"].contains(&jam)
        );
        // A frame's second half has no control words.
        assert_eq!(jammed.iter().all(|it| it.round.0 % 28 < 14), jam == "control");
    }
}

#[test]
fn a_token_algorithm_takes_a_jam_for_a_silence_even_if_it_is_detected() {
    for info in built_in_algorithms().iter().filter(|it| it.survives.loss == Survival::Collides) {
        let settings = format!(
            "algorithm={} stations=6 rounds=4000 burst=9 jam_rate=0.2 jam=messages",
            info.name
        );
        let (summary, rounds) = sim(&settings);
        assert!(
            summary.jammed > 20 && rounds == sim(&format!("{settings} collision_detection=true")).1
        );
    }
}

#[test]
fn no_loss_and_no_jamming_are_the_perfect_channel() {
    for info in built_in_algorithms() {
        let settings = format!("algorithm={} stations=4 rounds=9000 burst=5", info.name);
        let (perfect, zero) =
            (sim(&settings), sim(&format!("{settings} loss=0 loss_burst=3 jam_rate=0%")));
        assert!(perfect.1 == zero.1 && perfect.0.bounds == zero.0.bounds, "{}", info.name);
    }
}

#[test]
fn peeking_saves_beacon_energy_and_changes_no_delivery() {
    let run = |peek| sim(&format!("algorithm=beacon stations=9 rounds=3200 rate=0.02 peek={peek}"));
    let [(woken, first), (peeking, second)] = [false, true].map(run);
    let deliveries = |rounds: &[RoundRecord]| {
        Vec::from_iter(rounds.iter().filter_map(|it| Some((it.round, it.delivered?))))
    };
    assert!(deliveries(&first) == deliveries(&second) && woken.metrics.delivered > 50);
    // In each of 100 frames a worker is on for its grant, and with no peek to look at its queue.
    let [woken, peeking] = [woken, peeking].map(|it| it.metrics.energy.per_station[1]);
    assert!((200..210).contains(&woken) && (100..125).contains(&peeking), "{woken} {peeking}");
}

#[test]
fn an_algorithm_that_needs_every_message_says_which_it_missed() {
    let outage = "--stations 5 --rounds 999 --fault 'kind=outage station=2 at=41 for=1'";
    let [_, said] = Scratch::new().shell(&format!("$lab sim --algorithm orchestra {outage}"), 3);
    assert_has(
        &said,
        &[
            "warning: orchestra needs every message",
            "This was the channel's doing: through an outage, station 2 missed station 0's message",
            "in round 41, and orchestra needs every message; beacon, tdma, aloha, backoff, tsch-minimal and tsch-orchestra survive",
        ],
    );
}

#[test]
fn a_packet_comes_back_first_with_its_round_and_without_room_or_a_hop() {
    let settings = "queue_capacity=2 fault=kind=outage,station=1,at=5,for=1";
    let (ending, rounds) = play(settings, &[(1, 0, 1), (1, 0, 2), (2, 0, 3)], async |radio| {
        assert!(radio.is_imperfect() && radio.queue_capacity() == Some(2));
        if radio.name() != Name(0) {
            radio.wake(Round(5)).await;
            radio.wake(Round(9)).await;
            return Ok(());
        }
        radio.wake(Round(5)).await;
        let sent = radio.take().next().unwrap();
        let packet = sent.packet();
        radio.send(Round(5), sent);
        radio.wake(Round(9)).await;
        let [back, other] = Vec::from_iter(radio.take()).try_into().unwrap();
        assert!(back.is_returned() && !other.is_returned() && back.cmp_arrival(&other).is_lt());
        assert_eq!((back.packet(), back.arrived()), (packet, Round(1)));
        radio.send(Round(9), back);
        radio.wake(Round::NEVER).await;
        drop(other);
        Ok(())
    });
    let metrics = &ending.metrics;
    assert_eq!((&ending.failure, metrics.delivered, metrics.max_hops), (&None, 1, 1));
    assert_eq!((metrics.missed, metrics.dropped.queue_full, metrics.queued), (1, 1, 1));
    assert!(rounds.iter().any(|it| it.outcome == Outcome::Missed && it.missed == [Name(1)]));
}

#[test]
fn only_a_best_effort_station_may_drop_and_only_a_permitted_one_peeks() {
    let run = |settings: &String| {
        play(settings, &[(10, 0, 1)], async |radio| {
            if radio.name() == Name(0) {
                let round =
                    radio.peek_after_arrival(channel_model::Slots::every(Round(0), 7)).await;
                assert_eq!(round, Round(14));
                radio.take().for_each(|packet| radio.drop_packet(packet));
                radio.wake(round).await;
            }
            Ok(())
        })
    };
    for (peek, on) in [("true", vec![14]), ("false", vec![0, 7, 14])] {
        let (ending, rounds) = run(&format!("class=best-effort peek={peek}"));
        assert_eq!(
            (ending.failure, ending.metrics.dropped.given_up, on_rounds(&rounds, 0)),
            (None, 1, on)
        );
    }
    assert_eq!(run(&"peek=true".into()).0.failure.unwrap().kind, FailureKind::NotBestEffort);
}

#[test]
fn a_rebooted_station_loses_its_queue_and_what_comes_while_it_is_down() {
    let folder = Scratch::new();
    folder.write("in.csv", "round,source,destination\n3,1,2\n5,1,2\n7,1,2\n8,1,2\n9,1,2\n");
    let flags = "--algorithm tdma --stations 3 --replay in.csv --queue-capacity 1 --packets p.csv";
    let [said, _] =
        folder.shell(&format!("$lab sim {flags} --fault 'kind=reboot station=1 at=5 for=3'"), 0);
    let rows = [
        "id,source,destination,injected,delivered,hops,dropped",
        "0,1,2,3,,0,rebooted",
        "1,1,2,5,,0,rebooted",
        "2,1,2,7,,0,rebooted",
        "3,1,2,8,9,1,",
        "4,1,2,9,15,1,",
    ];
    assert_eq!(Vec::from_iter(folder.read("p.csv").lines()), rows);
    assert_has(&said, &["3 lost in reboots", "station 1 reboots from round 5 for 3 rounds"]);
}

#[test]
fn a_run_that_drops_much_says_so_in_its_verdict() {
    let summary = sim("algorithm=tdma rate=0.5 pattern=pair queue_capacity=4 rounds=5000").0;
    assert_eq!(summary.verdict, Verdict::Ok);
    // The pair has 90 slots, and 4 packets are left in its queue.
    assert_has(
        &summary.to_string(),
        &["BUT 2,411 of 2,501 packets", "2,407 dropped at a full queue"],
    );
}

#[test]
fn the_audit_catches_a_forged_impairment() {
    let folder = Scratch::new();
    let impairments = "--loss 0.2 --jam-rate 0.1 --jam messages --queue-capacity 2 \
                 --fault 'kind=reboot station=2 at=300 for=40' --fault 'kind=outage station=3 at=99 for=80'";
    folder.shell(
        &format!(
            "$lab sim --algorithm beacon --stations 5 --rate 0.3 --rounds 900 {impairments} --trace t"
        ),
        0,
    );
    let trace = folder.read("t");
    folder.shell("$lab audit t", 0);
    for (genuine, forged, why) in [
        (r#""loss":"0.2""#, r#""loss":"0""#, "the misses are not those of any loss or outage"),
        (r#""jam_rate":"0.1""#, r#""jam_rate":"0.01""#, "the jamming exceeds rate 0.01"),
        (r#""outcome":"silent""#, r#""outcome":"jammed""#, "jam"),
        (r#""queue_capacity":2"#, r#""queue_capacity":1"#, "in round"),
        (r#""at":300"#, r#""at":301"#, "the reboots are not those of the scenario"),
        (r#""at":300"#, r#""at":280"#, "reboot"),
        (r#""for":80"#, r#""for":20"#, "the outages are not those of the scenario"),
        (r#""queue_full"]"#, r#""rebooted"]"#, "the drops are not those"),
        (r#""queue_full"]"#, r#""given_up"]"#, "is not best-effort"),
        (r#""outcome":"missed""#, r#""outcome":"unclaimed""#, "the outcome must be missed"),
        (r#""given_up":0"#, r#""given_up":1"#, "dropped"),
    ] {
        assert!(trace.contains(genuine), "{genuine}");
        folder.write("forged", &trace.replacen(genuine, forged, 1));
        assert_has(&folder.shell("$lab audit forged", 1)[1], &[why]);
    }
    folder.write("forged", &trace.replacen(r#""every":null"#, r#""every":0"#, 1));
    assert_has(
        &folder.shell("$lab audit forged", 2)[1],
        &["in the scenario, fault: a fault that repeats must end first"],
    );
}

#[test]
fn bad_input_names_its_key() {
    for (flags, phrase) in [
        ("--loss 1", "--loss 1: this must be at least 0 and below 1"),
        ("--loss 10%%", "--loss 10%%: this must be"),
        ("--loss 100%", "--loss 100%: this must be"),
        ("--loss -0.1", "--loss -0.1: this must be"),
        ("--jam-rate 1", "--jam-rate 1: this must be at least 0 and below 1"),
        (
            "--loss 0.1 --loss-burst 0.5",
            "--loss-burst 0.5: a burst of losses lasts at least one round",
        ),
        ("--loss 0.1 --loss-burst 5ms --round-time 10ms", "lasts at least one round"),
        ("--loss 0.8 --loss-burst 3", "at least p/(1-p) = 4 rounds"),
        ("--loss-burst 3", "--loss-burst 3: this needs a loss"),
        ("--jam random", "--jam random: this needs a jam_rate"),
        ("--jam-rate 0.1 --jam gready", "did you mean greedy?"),
        ("--queue-capacity 0", "--queue-capacity 0: this must be a whole number from 1"),
        ("--fault 'kind=outage station=8'", "station=8: the 8 stations are 0 to 7"),
        ("--fault 'kind=outage station=1 for=0'", "for=0: this must be a whole number from 1"),
        (
            "--fault 'kind=outage station=1 for=9 every=9'",
            "every=9: a fault that repeats must end first",
        ),
        ("--fault 'kind=outage station=1 at=1s'", "at=1s: a duration needs the length of a round"),
        ("--fault 'kind=crash station=1'", "Choose from outage, reboot, loss"),
        ("--fault 'kind=loss station=1'", "this has no loss"),
        ("--fault 'kind=reboot station=1 loss=0.1'", "only a fault of the kind loss has this"),
        ("--parameter extra=0.5", "this must be a whole number of slots"),
    ] {
        assert_has(&lab(&format!("sim --algorithm beacon {flags}"), 2), &[phrase]);
    }
    assert_eq!(scenario("loss=10%").channel.impairments.loss, Some(Fraction::new(1u8, 10u8)));
}

#[test]
fn a_sweep_over_loss_keeps_a_breakdown_and_calls_no_shedding_queue_stable() {
    let folder = Scratch::new();
    let file = "algorithm = ['dispatch', 'tdma']\nstations = 3\nrounds = 60000\n[adversary]\nrate = '1/7'\n\
                pattern = 'pair'\n[channel]\nloss = [0, '30%']\nqueue_capacity = 5\n";
    let [_, said] = folder.write("s.toml", file).shell("$lab sweep s.toml --out out", 1);
    assert_has(&said, &["1 runs had a violation, broke down"]);
    let [sound, broken, level, shedding] = &folder.rows("out/results.csv")[..] else { panic!() };
    assert_has(&broken["failure"], &["it stopped in round", "This was the channel's doing"]);
    assert_eq!(
        [sound, level, shedding].map(|it| &*it["stability"]),
        ["stable", "stable", "undecided"]
    );
    assert_eq!(
        [&*shedding["loss"], &shedding["rounds_to_decide"], &level["missed"]],
        ["0.3", "", "0"]
    );
    // The pair has a sixth of the rounds, and 70% of those carry a packet.
    let share = number(shedding, "delivered_share");
    assert!(
        (0.79..0.83).contains(&share)
            && number(shedding, "dropped") == number(shedding, "queue_full")
    );
    assert_has(
        &folder.page(),
        &["Failed runs: 1", "Packets were dropped", "leaves out many undelivered"],
    );
    assert_has(&folder.read("svg/delivered_share-by-loss.svg"), &["loss (share of messages)"]);
}

#[test]
fn check_and_attack_meet_the_same_channel() {
    let rate = |flags: &str| {
        let results = lab(&format!("check --algorithm tdma --sizes 3 --json {flags}"), 0);
        results.parse::<serde_json::Value>().unwrap()["sizes"][0].clone()
    };
    assert_eq!([rate(""), rate("--loss 0.4")].map(|it| it["stable_rate"].clone()), ["1/6", "1/12"]);
    assert_eq!(rate("--queue-capacity 9")["not_stable"]["drops"], true);

    let (folder, attack) =
        (Scratch::new(), "$lab attack --stations 4 --rounds 2000 --budget 1e5 --out w.csv");
    let [said, _] = folder.shell(&format!("{attack} --algorithm beacon --loss 0.3"), 0);
    assert_has(&said, &["missed by their receivers", "--loss 0.3"]);
    let [said, _] = folder.shell(&format!("{attack} --algorithm count-hop --loss 0.3"), 3);
    assert_has(&said, &["found     a breakdown", "This was the channel's doing"]);
}

#[test]
fn the_timeline_and_the_page_show_each_case() {
    let folder = Scratch::new();
    let impairments = "--loss 0.2 --jam-rate 0.05 --queue-capacity 2 --fault 'kind=reboot station=2 at=300 for=40' \
                 --fault 'kind=outage station=3 at=99 for=80'";
    let run =
        format!("$lab sim --algorithm beacon --stations 5 --rate 0.3 --rounds 400 {impairments}");
    folder.shell(
        &format!("{run} --trace t --report direct && $lab report t --out page --svg svg"),
        0,
    );
    let cases = [
        "missed by",
        "outage of 3",
        "reboot of 2",
        "no room at 0",
        "dropped at a full queue",
        "lost in a reboot",
    ];
    let [timeline, _] = folder.shell("$lab timeline t --from 0 --to 399", 0);
    assert_has(&timeline, &cases);
    assert_has(
        &timeline,
        &["m missed it, J jammed, ~ in an outage, R goes down", "sends, jammed", ", in vain"],
    );
    assert!(
        timeline.lines().any(|line| line.starts_with("  300 ") && line[11..].starts_with('R')),
        "{timeline}"
    );
    assert_has(&folder.read("page"), &cases);
    assert_has(&folder.read("svg/rounds.svg"), &["a packet missed", "jamming"]);
    assert!(folder.read("page") == folder.read("direct"));
}

#[test]
fn a_loss_from_some_senders_makes_one_direction_of_a_link_bad() {
    let flags = "--algorithm tdma --stations 3 --rounds 6000 --rate 0.9 \
                 --fault 'kind=loss station=0 from=2 loss=50%'";
    let folder = Scratch::new();
    let [said, _] = folder.shell(&format!("$lab sim {flags} --trace t && $lab audit t"), 0);
    assert_has(&said, &["misses 50% of what station 2 sends", "stored summary agrees"]);
    let trace = folder.read("t");
    let records = trace.lines().filter_map(|line| serde_json::from_str::<RoundRecord>(line).ok());
    let misses = Vec::from_iter(records.filter(|record| !record.missed.is_empty()));
    assert!((400..600).contains(&misses.len()), "{}", misses.len());
    assert!(misses.iter().all(|record| record.transmit == [Name(2)] && record.missed == [Name(0)]));
    folder.write("t", &trace.replace("\"from\":[2,2]", "\"from\":[1,1]"));
    assert_has(&folder.shell("$lab audit t", 1)[1], &["misses are not those of any loss"]);
}
