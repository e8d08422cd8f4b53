//! What version 2 adds: its bytes, and its examples in docs/protocol.md.

use channel_model::protocol::{Arrival, Call, Conditions, ExtraStep, Notices, Plan, Report, Step};
use channel_model::{Handle, Message, Name, Packet, Round, Setup, Slots};
use channel_wire::json::{decode_line, encode_line};
use channel_wire::v2::{decode_answer, decode_call, encode_answer, encode_call};
use channel_wire::{ToHub, ToStation};

/// The lines of the page's `jsonl` blocks that begin with `start`.
fn examples(start: &str) -> Vec<String> {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/protocol.md");
    let page = std::fs::read_to_string(page).unwrap();
    let blocks = page.split("```jsonl\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    blocks.flat_map(str::lines).filter(|line| line.starts_with(start)).map(String::from).collect()
}

fn packet() -> Packet {
    Packet { handle: Handle(77), destination: Name(4), content: [0, 255][..].into() }
}

fn calls() -> [ToStation; 3] {
    let setup = Setup {
        algorithm: "my-idea".into(),
        name: Name(2),
        stations: 8,
        cap: 3,
        seed: 5,
        acknowledgements: true,
        ..Setup::default()
    };
    let (mut conditions, mut notices) = (Conditions::default(), Notices::default());
    (conditions.first_round, conditions.imperfect, conditions.queue_capacity) =
        (Round(40), true, Some(16));
    let Packet { handle, destination, content } = packet();
    notices.returned =
        vec![Arrival { handle, destination, content, round: Round(41), adopted: false }];
    notices.refused = vec![Round(43)];
    let report = |call| Report { call, ..Report::default() };
    [
        ToStation::Welcome(setup, conditions),
        ToStation::Report(report(Call::Start), Notices::default()),
        ToStation::Report(report(Call::Before(Round(45))), notices),
    ]
}

fn plan() -> ToHub {
    let extra = vec![
        ExtraStep::Attempt(
            Round(45),
            Message { packet: Some(packet()), control: [3].into_iter().collect() },
        ),
        ExtraStep::Drop(Handle(77)),
        ExtraStep::Peek(Round(50), 1),
        ExtraStep::PeekAfterArrival(Slots::every(Round(49), 7), 0),
        ExtraStep::IgnoreCollisions,
    ];
    ToHub::Plan(Plan { steps: vec![Step::Wake(Round(60))], ..Plan::default() }, extra)
}

#[test]
fn the_examples_are_what_the_hub_writes_and_reads() {
    let mut bytes = Vec::new();
    calls().iter().for_each(|call| encode_line::<2>(call, Round(40), &mut bytes).unwrap());
    assert_eq!(String::from_utf8(bytes).unwrap(), examples(r#"{"type""#).join("\n") + "\n");

    let steps = examples(r#"{"step""#).join(",");
    let line = format!(r#"{{"type":"plan","steps":[{steps},{{"step":"wake","round":60}}]}}"#);
    assert_eq!(decode_line::<2>(line.as_bytes()).unwrap(), plan());
    let refusal = decode_line::<1>(line.as_bytes()).unwrap_err().to_string();
    assert!(refusal.contains("a step of protocol version 2"), "{refusal}");
}

#[test]
fn it_has_these_bytes_which_read_back() {
    let mut frames = Vec::from_iter(calls().map(|call| {
        let mut bytes = Vec::new();
        encode_call(&call, &mut bytes).unwrap();
        assert_eq!(decode_call(&bytes[4..]).unwrap(), call);
        bytes
    }));
    let bytes = frames.push_mut(Vec::new());
    encode_answer(&plan(), bytes).unwrap();
    assert_eq!(decode_answer(&bytes[4..]).unwrap(), plan());
    assert!((4..bytes.len()).all(|cut| decode_answer(&bytes[4..cut]).is_err()));
    let frames = Vec::from_iter(frames.iter().map(hex::encode)).join("\n");
    assert_eq!(frames, include_str!("version-2.hex").trim());
}
