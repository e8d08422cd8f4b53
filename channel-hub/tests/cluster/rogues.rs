//! Stations that break the rules over TCP are caught, with the round and the station named.

use channel_model::protocol::{
    Account, Arrival, Call, Guard, MAX_GUARDED_PLANS, MAX_SENTENCES, MAX_STEPS, MAX_TAGS, Plan,
    Report, Step, Watch,
};
use channel_model::{
    Adopt, Feedback, Handle, Listen, Message, Name, Packet, Record, Round, Slots, Then,
};
use channel_wire::{Hello, Link, ToHub, ToStation};
use serde_json::{Value, json};
use tokio::net::TcpStream;

use crate::harness::{Finished, Folder};

/// What a station plans, given its name and the hub's report.
type Script = fn(u16, &Report) -> Vec<Step>;

/// Speaks the protocol with no `Radio` to keep it honest. It accounts for no packet at all.
async fn follow(address: String, name: u16, script: Script) -> Option<()> {
    let mut link = Link::new(TcpStream::connect(address).await.unwrap()).unwrap();
    link.send(&Hello::new(Some(Name(name)), None)).await.unwrap();
    loop {
        let ToStation::Report(report) = link.receive().await.ok()? else { continue };
        if let Call::End(_) = report.call {
            link.send(&ToHub::Account(Account::default())).await.ok()?;
            continue;
        }
        let steps = script(name, &report);
        for chunk in steps.chunks(50_000) {
            link.send(&ToHub::Plan(Plan { steps: chunk.to_vec(), more: true, ..Plan::default() }))
                .await
                .ok()?;
        }
        // Station 3 promises, from the start, to be idle until round 20.
        let idle_until = Round(if name == 3 { 20 } else { 0 });
        link.send(&ToHub::Plan(Plan { idle_until, ..Plan::default() })).await.ok()?;
    }
}

/// Runs four scripted stations for 30 rounds. Station 1 gets a packet for 0 in round 0.
fn run(folder: &Folder, arguments: &str, script: Script) -> Finished {
    folder.write("traffic.csv", "round,source,destination\n0,1,0\n");
    let own =
        if arguments.contains("--algorithm") { "" } else { "--algorithm own --class general" };
    let scenario = "--stations 4 --rounds 30 --replay traffic.csv --trace trace.jsonl";
    let (hub, address) = folder.hub(&format!("{own} {scenario} {arguments}"));
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    for station in
        (0..4).map(|name| runtime.spawn(follow(address.clone(), name, script))).collect::<Vec<_>>()
    {
        runtime.block_on(station).unwrap();
    }
    hub.finish()
}

#[track_caller]
fn catches(arguments: &str, script: Script, kind: &str, round: u64, stations: &[u16]) {
    let hub = run(&Folder::new(), arguments, script)
        .expect(1, &[&format!("error: round {round}: station")]);
    let summary = hub.json();
    let failure = &summary["failure"];
    let found = json!([failure["kind"], failure["round"], failure["stations"], summary["verdict"]]);
    assert_eq!(found, json!([kind, round, stations, "violation"]), "{failure}");
    assert!(failure["message"].as_str().unwrap().contains(&stations[0].to_string()));
}

fn on(round: u64) -> Listen {
    Listen::on(Slots::span(Round(round), 1))
}

fn listen(round: u64) -> Step {
    Step::Listen(on(round), None)
}

fn hear(round: u64) -> Step {
    Step::Listen(on(round).record(Record::Messages), Some(Watch { tag: 0, then: Then::Report }))
}

fn signal(round: u64, words: &[u64]) -> Step {
    Step::Transmit(Round(round), Message { packet: None, control: words.into() })
}

fn send(round: u64, packet: Packet) -> Step {
    Step::Transmit(Round(round), Message { packet: Some(packet), ..Message::default() })
}

/// Station 1 wakes in round 5, and then does what `act` says with its packet.
fn sender(report: &Report, act: fn(Packet) -> Vec<Step>) -> Vec<Step> {
    match report.arrivals.first().cloned() {
        None => vec![Step::Wake(Round(5))],
        Some(Arrival { packet, .. }) => act(packet),
    }
}

fn heard_packet(report: &Report) -> Packet {
    report.heard[0].message().unwrap().packet.clone().unwrap()
}

fn only(station: u16, name: u16, steps: impl FnOnce() -> Vec<Step>) -> Vec<Step> {
    if name == station { steps() } else { Vec::new() }
}

#[test]
fn more_on_than_the_cap() {
    catches(
        "--cap 2",
        |name, _| vec![listen(if name == 1 { 3 } else { 7 })],
        "over-cap",
        7,
        &[0, 2, 3],
    );
}

fn guard(round: u64) -> Step {
    Step::Guard(Guard { round: Round(round), idle_until: Round(0), tag: 0 })
}

#[test]
fn guards_and_confirmed_steps_count_towards_the_cap_and_withdrawn_ones_do_not() {
    // Station 2's guard passes in round 3 and fails in round 5, so it is off in round 7.
    let script: Script = |name, report| match (name, report.call) {
        (0, _) => vec![signal(3, &[0]), signal(5, &[1]), listen(7), signal(8, &[0]), listen(9)],
        (1, _) => vec![listen(7), listen(9)],
        (2, Call::Start(_)) => vec![guard(3), guard(5), Step::ProvisionalListen(on(7), None)],
        (2, _) => vec![guard(8), Step::ProvisionalListen(on(9), None)],
        _ => vec![],
    };
    catches("--cap 2", script, "over-cap", 9, &[0, 1, 2]);
    let script: Script = |name, _| vec![if name == 1 { listen(3) } else { guard(7) }];
    catches("--cap 2", script, "over-cap", 7, &[0, 2, 3]);
}

#[test]
fn too_many_sentences_tags_or_plans_with_guards() {
    let sentences: Script =
        |name, _| only(2, name, || vec![Step::Explain(Round(2), String::new()); MAX_SENTENCES + 1]);
    catches("", sentences, "bad-plan", 0, &[2]);
    let tags: Script = |name, report| match (name, report.call) {
        (2, Call::Start(_)) => vec![hear(7); MAX_TAGS + 1],
        _ => vec![],
    };
    catches("", tags, "bad-plan", 7, &[2]);
    let guards: Script = |name, report| match (name, report.call) {
        (2, Call::Start(round) | Call::Before(round)) => {
            vec![guard(1 << 30), Step::Wake(round + 1)]
        }
        _ => vec![],
    };
    catches("--rounds 70000", guards, "bad-plan", MAX_GUARDED_PLANS as u64, &[2]);
}

#[test]
fn provisional_steps_that_are_too_early_or_too_many() {
    let scripts: [Script; 3] = [
        |name, _| only(2, name, || vec![guard(5), Step::ProvisionalWake(Round(5))]),
        |name, _| only(2, name, || vec![guard(5), guard(4)]),
        |name, _| only(2, name, || (0..=MAX_STEPS as u64).map(guard).collect()),
    ];
    for script in scripts {
        catches("", script, "bad-plan", 0, &[2]);
    }
}

#[test]
fn a_packet_sent_twice() {
    let script: Script = |name, report| match name {
        0 => vec![listen(5)],
        1 => sender(report, |packet| vec![send(5, packet.clone()), send(6, packet)]),
        _ => vec![],
    };
    catches("", script, "not-held", 6, &[1]);
}

#[test]
fn an_invented_packet() {
    fn invented() -> Packet {
        Packet { handle: Handle(12345), destination: Name(0), content: [0; 8][..].into() }
    }
    catches("", |name, _| only(2, name, || vec![send(9, invented())]), "not-held", 9, &[2]);
}

#[test]
fn a_packet_that_was_heard_but_not_adopted() {
    let script: Script = |name, report| match (name, report.call) {
        (1, _) => sender(report, |packet| vec![send(5, packet)]),
        (2, Call::Start(_)) => vec![hear(5)],
        (2, _) => vec![send(8, heard_packet(report))],
        _ => vec![],
    };
    catches("", script, "not-held", 8, &[2]);
}

#[test]
fn changed_content_size_or_destination() {
    let scripts: [Script; 3] = [
        |name, report| {
            only(1, name, || {
                sender(report, |old| vec![send(6, Packet { content: [0; 8][..].into(), ..old })])
            })
        },
        |name, report| {
            only(1, name, || {
                sender(report, |old| {
                    vec![send(6, Packet { content: old.content[..7].into(), ..old })]
                })
            })
        },
        |name, report| {
            only(1, name, || {
                sender(report, |old| vec![send(6, Packet { destination: Name(9999), ..old })])
            })
        },
    ];
    for script in scripts {
        catches("", script, "altered-packet", 6, &[1]);
    }
}

/// Station 1 sends in round 5. Station 2 adopts by choice, and station 3 by rule.
fn two_adopt(name: u16, report: &Report) -> Vec<Step> {
    match (name, report.call) {
        (1, _) => sender(report, |packet| vec![send(5, packet)]),
        (2, Call::Start(_)) => vec![hear(5)],
        (2, _) => vec![Step::Adopt(heard_packet(report).handle)],
        (3, _) => vec![Step::Listen(on(5).adopt(Adopt::Any), None)],
        _ => vec![],
    }
}

#[test]
fn two_adopters() {
    catches("", two_adopt, "two-adopters", 5, &[2, 3]);
}

#[test]
fn a_relay_in_a_direct_algorithm() {
    catches(
        "--class direct",
        |name, report| if name == 2 { vec![] } else { two_adopt(name, report) },
        "not-direct",
        5,
        &[3],
    );
}

#[test]
fn adopting_what_was_not_heard() {
    let script: Script = |name, report| match (name, report.call) {
        (2, Call::Start(_)) => vec![hear(4)],
        (2, _) => vec![Step::Adopt(Handle(1))],
        _ => vec![],
    };
    catches("", script, "not-heard", 4, &[2]);
}

#[test]
fn acting_in_the_past() {
    fn then(report: &Report, first: Step, second: Step) -> Vec<Step> {
        vec![if report.call == Call::Start(Round(0)) { first } else { second }]
    }
    catches(
        "",
        |name, report| only(2, name, || then(report, hear(4), signal(4, &[1]))),
        "in-the-past",
        4,
        &[2],
    );
    catches("", |name, _| only(2, name, || vec![Step::Wake(Round(4))]), "in-the-past", 4, &[2]);
    catches(
        "",
        |name, report| only(3, name, || then(report, hear(4), listen(19))),
        "in-the-past",
        20,
        &[3],
    );
}

#[test]
fn nine_control_words() {
    catches(
        "",
        |name, _| only(0, name, || vec![signal(1, &[1; 8]), signal(2, &[1; 9])]),
        "too-many-words",
        2,
        &[0],
    );
}

#[test]
fn control_words_or_no_packet_in_a_plain_algorithm() {
    catches(
        "--class plain",
        |name, _| only(2, name, || vec![signal(3, &[0])]),
        "not-plain",
        3,
        &[2],
    );
    catches(
        "--class plain",
        |name, _| only(2, name, || vec![signal(3, &[])]),
        "not-plain",
        3,
        &[2],
    );
}

#[test]
fn a_control_word_under_the_name_of_ladder() {
    let script: Script = |name, _| only(2, name, || vec![signal(3, &[0])]);
    catches("--algorithm ladder", script, "not-plain", 3, &[2]);
}

#[test]
fn being_on_outside_a_declared_schedule() {
    fn declare() -> Step {
        Step::Declare { period: 4, slots: Slots::span(Round(1), 2), record: Record::Nothing }
    }
    let script: Script = |name, _| only(2, name, || vec![declare(), signal(10, &[1]), listen(11)]);
    catches("--class oblivious", script, "not-oblivious", 11, &[2]);
    let late: Script = |name, report| {
        only(2, name, || {
            vec![if report.call == Call::Start(Round(0)) { hear(4) } else { declare() }]
        })
    };
    catches("", late, "bad-plan", 4, &[2]);
}

#[test]
fn plans_that_make_no_sense() {
    catches(
        "",
        |name, _| only(2, name, || vec![signal(3, &[1]), signal(3, &[2])]),
        "bad-plan",
        3,
        &[2],
    );
    catches(
        "",
        |name, _| only(2, name, || vec![Step::Listen(Listen::on(Slots::every(Round(0), 0)), None)]),
        "bad-plan",
        0,
        &[2],
    );
    catches(
        "",
        |name, _| only(2, name, || vec![Step::Wake(Round(25)); MAX_STEPS + 1]),
        "bad-plan",
        0,
        &[2],
    );
}

#[test]
fn a_false_account_of_what_is_held_or_received() {
    catches("", |_, _| vec![], "wrong-account", 30, &[1]);
    let delivers: Script = |name, report| match name {
        0 => vec![listen(5)],
        1 => sender(report, |packet| vec![send(5, packet)]),
        _ => vec![],
    };
    catches("", delivers, "wrong-account", 30, &[0]);
}

#[test]
fn two_honest_transmitters_collide_and_neither_is_heard() {
    // In round 6 + its name, each says what round 5 sounded like.
    let script: Script = |name, report| match (name, report.call) {
        (3, _) => vec![],
        (_, Call::After(_)) => {
            let sound = report
                .heard
                .first()
                .map_or(0, |heard| if heard.feedback == Feedback::Collision { 1 } else { 2 });
            let mut steps = vec![signal(6 + u64::from(name), &[sound])];
            steps.extend(report.received.iter().map(|_| Step::GiveUp("received".into())));
            steps
        }
        (1, _) => sender(report, |packet| vec![send(5, packet), hear(5)]),
        (2, _) => vec![signal(5, &[7]), hear(5)],
        _ => vec![hear(5)],
    };
    for (flag, sound) in [("", 0), ("--collision-detection", 1)] {
        let folder = Folder::new();
        let summary = run(&folder, flag, script).json();
        assert_eq!(
            json!([summary["collisions"], summary["delivered"], summary["queued"]]),
            json!([1, 0, 1])
        );
        let trace: Vec<Value> =
            folder.read("trace.jsonl").lines().map(|line| line.parse().unwrap()).collect();
        assert_eq!(
            trace[2],
            json!({"round": 5, "on": [0, 1, 2], "transmit": [1, 2], "outcome": "collision"})
        );
        assert!(trace[3..6].iter().all(|line| line["control"] == json!([sound])), "{trace:?}");
    }
}

#[test]
fn a_flood_of_long_sentences_is_cut_to_size() {
    let folder = Folder::new();
    let flood: Script = |name, report| match (name, report.call) {
        (0, Call::Start(_)) => vec![Step::Explain(Round(2), "x".repeat(900_000))],
        (2, Call::Start(_)) => vec![Step::Explain(Round(2), "again".into()); MAX_STEPS + 1],
        _ => Vec::new(),
    };
    // The scripts account for no packet, which is found only after the last round.
    let summary = run(&folder, "", flood).expect(1, &[]).json();
    assert_eq!(summary["failure"]["kind"], "wrong-account");
    let trace = folder.read("trace.jsonl");
    let line = trace.lines().find(|line| line.starts_with(r#"{"round":2,"#)).unwrap();
    let mut expected = vec![json!([0, "x".repeat(253) + "…"])];
    expected.extend(vec![json!([2, "again"]); 8]);
    expected.push(json!([2, "(more sentences are left out)"]));
    assert_eq!(line.parse::<Value>().unwrap()["explain"], json!(expected));
}
