//! Stages and sentences: what becomes of them, and that they change nothing in a run.

use channel_engine::{Observer, RoundRecord, Rules, drive};
use channel_model::protocol::{Call, MAX_STEPS, Plan, Report, Step};
use channel_model::{Fault, Name, Program, Radio, Round, explain};
use channel_record::Summary;
use channel_run::traffic_source;
use serde_json::{Value, json};

use crate::harness::{Rounds, Scratch, assert_has, explained, play, rules, scenario};

/// The summary, the exchanges and the rounds that are not idle, all without commentary; and how
/// many rounds had some.
fn course(settings: &str, is_read: bool) -> ((Value, u64, Vec<RoundRecord>), usize) {
    let mut scenario = scenario(settings);
    scenario.rules.explain = if is_read { Rules::EVERY_ROUND.into() } else { Vec::new() };
    let mut traffic = traffic_source(&scenario).unwrap();
    let mut rounds = Rounds::default();
    let observer: &mut dyn Observer = &mut rounds;
    let ending = drive(&scenario, &mut *traffic, observer, &mut channel_algorithms::start, None);
    let said = rounds.0.iter().filter(|it| it.stage.is_some() || !it.explain.is_empty()).count();
    let active = rounds.0.into_iter().filter(|record| !record.is_idle());
    let bare = active.map(|record| RoundRecord { stage: None, explain: Vec::new(), ..record });
    ((json!(Summary::of(&scenario, &ending)), ending.exchanges, bare.collect()), said)
}

#[test]
fn a_reader_changes_nothing_in_a_run_of_any_algorithm() {
    let mut said = 0;
    for algorithm in channel_algorithms::names() {
        let survives = ["beacon", "tdma", "backoff"].contains(&algorithm);
        let kind = if survives { "reboot" } else { "outage" };
        let fault = &format!("rate=0.1 fault=kind={kind},station=0-1,at=7,for=2,every=900");
        for more in [
            "rate=0.05 burst=3",
            "rate=0.9 burst=300 pattern=starve",
            "rate=0.3 pattern=feed-sender",
            "rate=0.1 loss=0.02 peek=true",
            fault,
        ] {
            let settings = format!("algorithm={algorithm} stations=4 rounds=19000 {more}");
            let (unread, unsaid) = course(&settings, false);
            let (read, count) = course(&settings, true);
            assert!(read == unread && unsaid == 0, "{settings}");
            said += count;
        }
    }
    assert!(said > 200_000, "{said}");
}

#[test]
fn a_trace_with_sentences_passes_its_audit_and_has_the_same_packet_list() {
    let folder = Scratch::new();
    for algorithm in channel_algorithms::names() {
        let run = format!(
            "$lab sim --algorithm {algorithm} --stations 3 --rate 0.1 --rounds 4000 --drain 50 \
             --radio cc2650 --round-time 10ms --json"
        );
        let [read, _] = folder.shell(&format!("{run} --packets read.csv --trace t"), 0);
        let [unread, _] = folder.shell(&format!("{run} --packets unread.csv"), 0);
        assert_eq!(read, unread);
        assert!(folder.read("read.csv") == folder.read("unread.csv"), "{algorithm}");
        assert_eq!(folder.shell("$lab audit t --json", 0)[0], read);
    }
}

/// Each sentence, after its round and its station.
fn sentences(rounds: &[RoundRecord]) -> Vec<(u64, u16, &str)> {
    let said = rounds.iter().flat_map(|record| {
        record.explain.iter().map(|(name, sentence)| (record.round.0, name.0, &sentence[..]))
    });
    said.collect()
}

#[test]
fn commentary_is_shown_in_its_own_round_even_if_all_are_off() {
    let (ending, rounds) = play("", &[(4, 0, 1)], async |radio: Radio| {
        if radio.name() == Name(2) {
            radio.label_within(Round(2), format_args!("phase {}", 1), "rest");
            radio.label_within(Round(4), "x".repeat(60), "work");
            explain!(radio, Round(99), "last");
            explain!(radio, Round(100), "after the end");
        }
        explain!(radio, Round(4), "I am {}", radio.name());
        Ok(())
    });
    assert_eq!((ending.failure, ending.metrics.energy.total), (None, 0));
    let shown = rounds.iter().map(|it| (it.round.0, it.stage.as_deref(), it.queued));
    assert!(shown.eq([(2, Some("phase 1, rest"), 0), (4, Some("work"), 1), (99, None, 1)]));
    let expected = [(4, 0, "I am 0"), (4, 1, "I am 1"), (4, 2, "I am 2"), (4, 3, "I am 3")];
    assert_eq!(sentences(&rounds), [&expected[..], &[(99, 2, "last")]].concat());
}

#[test]
fn a_sentence_that_is_late_or_beyond_a_limit_is_marked_and_is_no_violation() {
    let (ending, rounds) = play("", &[], async |radio: Radio| {
        if radio.name() == Name(1) {
            radio.hear(Round(3)).await;
            radio.explain(Round(3), "silence");
            radio.explain(Round(5), "é".repeat(1 << 20));
            radio.explain(Round(6), "a".repeat(256));
            (0..20).for_each(|number| radio.explain(Round(7), number));
            // These lie beyond the run's end, and fill the station's room.
            for round in Round(100).onwards().take(MAX_STEPS + 1) {
                radio.explain(round, "");
            }
            radio.explain(Round(8), "no room");
        } else {
            radio.explain(Round(8), "room");
        }
        Ok(())
    });
    assert_eq!(ending.failure, None);
    let said = sentences(&rounds);
    let cut = "é".repeat(126) + "…";
    let whole = "a".repeat(256);
    assert_eq!(said[..3], [(4, 1, "About round 3: silence"), (5, 1, &cut), (6, 1, &whole)]);
    assert_eq!(said[10..12], [(7, 1, "7"), (7, 1, "(more sentences are left out)")]);
    assert_eq!(said[12..], [(8, 0, "room"), (8, 2, "room"), (8, 3, "room")]);
}

#[test]
fn a_sentence_that_nobody_reads_is_not_even_made() {
    let mut rules = rules("algorithm=own stations=3 cap=2");
    rules.explain = vec![Round(10)..Round(20)];
    let mut program = Program::new(rules.welcome(Name(0), Round(0)), async |radio: Radio| {
        let mut made = Vec::new();
        for round in [9, 10, 19, 20] {
            explain!(radio, Round(round), "{:?}", made.push(round));
        }
        Err(Fault(format!("{made:?}")))
    });
    let call = Call::Start(Round(0));
    program.tell(&mut Report { call, ..Default::default() });
    let mut plan = Plan::default();
    program.answer(&mut plan);
    assert_eq!(plan.steps[2..], [Step::GiveUp("[10, 19]".into())]);
}

#[test]
fn count_hop_says_why_one_packet_waits_until_it_is_delivered() {
    let folder = Scratch::new();
    folder.write("one.csv", "round,source,destination\n4,1,2\n");
    folder.shell("$lab sim --algorithm count-hop --stations 3 --replay one.csv --trace t", 0);
    let [text, _] = folder.shell("$lab timeline t", 0);
    let mut rest = &text[..];
    for phrase in [
        "[phase 1, all off] all off",
        "[phase 2, receiver 0, counts]",
        "new #0 1→2",
        "1 got a new packet during phase 2, which must wait for phase 3",
        "1 tells the coordinator: I have 0 old packets for 2",
        "[phase 3, receiver 0, counts]",
        "1 keeps 1 old packet for a later turn: now 0 receives",
        "1 keeps 1 old packet for a later turn: now 1 receives",
        "1 tells the coordinator: I have 1 old packet for 2",
        "The coordinator tells 1: 2 gets 1 packet in round 23, and your offset is 0",
        "The coordinator tells 2: listen for 1 packet in round 23",
        "[phase 3, receiver 2, data] 1 delivers #0 to 2",
    ] {
        rest = rest.split_once(phrase).unwrap_or_else(|| panic!("no {phrase:?} in {text}")).1;
    }
    assert!(!folder.shell("$lab timeline t --no-explain", 0)[0].contains("coordinator"));
}

#[test]
fn beacons_stages_cover_its_unused_slots_and_its_sleep() {
    let rounds = explained("algorithm=beacon stations=4 extra=5 sleep=2 rate=0.001 rounds=14");
    let stages = rounds.iter().filter_map(|it| Some((it.round.0, it.stage.as_deref()?)));
    let first = [(0, "frame 1, up"), (3, "frame 1, down"), (6, "frame 1, slots")];
    assert!(stages.eq(first.into_iter().chain([(11, "frame 1, sleep"), (13, "frame 2, up")])));
}

#[test]
fn sentences_from_a_trace_stay_text_and_are_of_known_stations() {
    let folder = Scratch::new();
    folder.shell("$lab sim --algorithm count-hop --stations 3 --rounds 50 --trace t", 0);
    let trace = folder.read("t");
    let hostile = format!(r"</script><b>\u001b[2J\n{}", "x".repeat(9000));
    folder.write("hostile", &trace.replace("In phase 1", &hostile));
    let [text, _] = folder.shell("$lab timeline hostile && $lab report hostile --out a.html", 0);
    assert_has(&text, &[r"(0) </script><b>\u{1b}[2J\nxxx", "x…\n"]);
    let page = folder.read("a.html");
    assert_has(&page, &[r"\u003c/script>\u003cb>"]);
    assert!(!page.contains("</script><b>") && !page.contains(&"x".repeat(256)));

    folder.write("stranger", &trace.replace(r#"[0,"In phase 1"#, r#"[3,"In phase 1"#));
    assert_has(&folder.shell("$lab audit stranger", 1)[1], &["a sentence is of no known station"]);
}

#[test]
fn a_page_asks_only_for_the_first_and_the_chosen_rounds_and_counts_every_stage() {
    let folder = Scratch::new();
    let run = "$lab sim --algorithm count-hop --stations 3 --rate 1 --rounds 150000";
    folder.shell(&format!("{run} --report a.html --report-from 120000"), 0);
    folder.shell(&format!("{run} --report b.html --report-from 120000 --trace /dev/null"), 0);
    folder.shell(&format!("{run} --report c.html --no-explain"), 0);
    let [short, whole, bare] = ["a.html", "b.html", "c.html"].map(|name| folder.read(name));
    let lacks = |page: &str| page.matches("\"lacks_sentences\":true").count();
    assert_eq!([&short, &whole, &bare].map(|page| lacks(page)), [1, 0, 0]);
    assert!(short.contains("has its turn") && !bare.contains("has its turn"));
    let stages = |page: &str| {
        page.split_once("By stage").unwrap().1.split_once("</svg>").unwrap().0.to_string()
    };
    assert_eq!(stages(&short), stages(&whole));
    assert_has(&stages(&short), &[">counts<", ">grants<", ">data<"]);
}

#[test]
fn a_shortfall_is_told_once() {
    let folder = Scratch::new();
    let run = "$lab sim --algorithm count-hop --rate 0.9 --rounds 300 --report a.html";
    let [summary, _] = folder.shell(run, 0);
    for text in [summary, folder.read("a.html")] {
        assert_eq!(text.matches("are undelivered").count(), 1);
    }
}
