//! What docs/open-questions.md says of Wide Dispatch and Ladder, beyond their vectors and bounds.

use channel_engine::Outcome;
use channel_model::Name;
use channel_record::Verdict;

use crate::harness::{assert_has, explained, lab, sim};

#[test]
fn wide_dispatch_has_dispatchs_deliveries_until_a_part_must_grow() {
    let deliveries = |algorithm: &str, rate: &str| {
        let (_, rounds) =
            sim(&format!("algorithm={algorithm} stations=24 rate={rate} rounds=20000"));
        Vec::from_iter(rounds.iter().filter_map(|record| Some((record.round, record.delivered?))))
    };
    assert!(deliveries("wide-dispatch", "0.3") == deliveries("dispatch", "0.3"));
    assert!(deliveries("wide-dispatch", "0.8") != deliveries("dispatch", "0.8"));
}

#[test]
fn wide_dispatchs_messages_depend_on_the_load_and_not_on_n() {
    // At ρ = 3/4 and β = 2, g ≤ ⌈7ρ/(1-ρ) + β/((1-ρ)(n-1))⌉ = 22.
    for stations in [32, 128] {
        let (summary, rounds) = sim(&format!(
            "algorithm=wide-dispatch stations={stations} rate=3/4 burst=2 pattern=all-pairs \
             control_words=44 rounds=60000"
        ));
        assert!(rounds.iter().any(|record| record.control.len() > 8));
        assert_eq!(summary.verdict, Verdict::Ok);
    }
}

#[test]
fn wide_dispatch_gets_the_words_that_any_traffic_needs_and_is_held_to_a_given_limit() {
    // Flows have no rate until they are measured. Here each worker has packets for all others.
    let run = "sim --algorithm wide-dispatch --stations 20 --rounds 999 \
               --flow 'source=0-19 destination=all'";
    assert_has(
        &lab(run, 0),
        &["up to 38 control words a message", "so control_words is 38 and not 8"],
    );
    assert_has(
        &lab(&format!("{run} --control-words 37 --json"), 1),
        &["too-many-words", "sent 38 control words, but the limit is 37", "allows only 37"],
    );
    let small = lab("sim --algorithm wide-dispatch --stations 5 --rounds 99 --json", 0);
    assert!(!small.contains("control_words"), "{small}");
    assert_has(&lab("sim --control-words 8193", 2), &["--control-words", "8192"]);
}

#[test]
fn ladder_spells_its_addresses_with_plain_packets() {
    let (summary, rounds) =
        sim("algorithm=ladder stations=6 rounds=768 flow=source=5,destination=2,packets=9");
    assert!(summary.scenario.class.plain && summary.metrics.max_control_bits == 0);
    // Nothing is old in the first sweep, so station 1 is the relay, from round 768 on.
    assert!(rounds.iter().all(|record| record.transmit.is_empty()));

    let (_, rounds) =
        sim("algorithm=ladder stations=6 rounds=1152 flow=source=5,destination=2,packets=9");
    let with = |outcome| {
        let matching = rounds.iter().filter(|record| record.outcome == outcome);
        Vec::from_iter(matching.map(|record| (record.round.0 - 768, record.packet.unwrap())))
    };
    let adopted = with(Outcome::Adopted);
    assert_eq!(adopted[..8], Vec::from_iter((40..48).zip(0..)));
    // The one busy worker is told m = 1 and i = 0 in its address rounds, from 88 to 95.
    assert_eq!(with(Outcome::Unclaimed), [(91, 7)]);
    assert!(adopted.len() == 9 && [96, 112].contains(&adopted[8].0));
    let relay_on =
        rounds.iter().filter(|record| record.round.0 >= 768 && record.on.contains(&Name(1)));
    assert_eq!(relay_on.count(), 5 * 8 + 1 + 16);
}

#[test]
fn ladder_says_where_its_claims_rest_on_a_good_table() {
    let assumption = "its table is proved good only for up to 47 stations";
    for command in ["sim --algorithm ladder --rounds 9", "algorithms"] {
        assert!(!lab(&format!("{command} --stations 47"), 0).contains(assumption));
        assert_has(&lab(&format!("{command} --stations 48"), 0), &[assumption]);
    }
    assert_has(&lab("sim --algorithm ladder --rounds 9", 0), &["rate 0.02"]);
}

#[test]
fn ladder_names_its_stages_and_says_why_packets_wait() {
    let rounds = explained(
        "algorithm=ladder stations=6 rounds=1536 flow=source=5,destination=2,packets=9 \
         flow=source=4,destination=1 flow=source=3,destination=2,packets=900,start=1",
    );
    let stages =
        rounds.iter().filter_map(|record| Some((record.round.0, record.stage.as_deref()?)));
    let first = [
        (0, "sweep 1, level 0, data up"),
        (48, "sweep 1, level 0, addresses up"),
        (96, "sweep 1, all off"),
        (384, "sweep 2, level 0, addresses down"),
        (432, "sweep 2, level 0, data down"),
    ];
    assert_eq!(Vec::from_iter(stages.take(5)), first);
    let said = rounds.iter().flat_map(|record| {
        record.explain.iter().map(|(_, sentence)| format!("{}: {sentence}\n", record.round))
    });
    assert_has(
        &String::from_iter(said),
        &[
            "40: 5 has packets that are too new for this sweep",
            "800: 4 keeps 1 packet for 1, which only the other relay takes",
            "808: 5 has rounds 808 to 815, and sends 8 old packets to relay 1",
            "808: 5 has more old packets than fit",
            "858: Relay 1 spells 5 the address of a larger cell: this is a 1",
            "Relay 1 has 1 busy worker, but no room for another level, so this sweep is short",
            "Relay 1 sends 2 a packet, and has ",
        ],
    );
}
