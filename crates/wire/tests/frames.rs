//! The bytes on the wire are a promise, and no bytes may panic the decoder.

use channel_model::protocol::{Account, Arrival, Call, Plan, Report, Step, Tally, Watch};
use channel_model::{
    Adopt, Feedback, Handle, Heard, Listen, Message, Name, Packet, Record, Round, Setup, Slots,
    Then, Until,
};
use channel_wire::v1::{Frame, decode, encode};
use channel_wire::{Hello, MAX_FRAME_BYTES, ToHub, ToStation, encode_value};

fn hex(value: &impl Frame) -> String {
    let mut bytes = Vec::new();
    encode(value, &mut bytes).unwrap();
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn packet() -> Packet {
    Packet {
        handle: Handle(0x12_3456_789a_bcde),
        destination: Name(300),
        content: b"hello"[..].into(),
    }
}

fn message() -> Message {
    Message { packet: Some(packet()), control: [7, 1000].into_iter().collect() }
}

fn plan() -> ToHub {
    let slots = Slots::runs(Round(1), 2, 3).from(Round(4)).before(Round(5));
    let listen = Listen::on(slots)
        .until(Until::Silences(6))
        .adopt(Adopt::For(Name(7), Name(8)))
        .record(Record::Silences);
    let steps = vec![
        Step::Wake(Round(9)),
        Step::Transmit(Round(10), message()),
        Step::Listen(listen, Some(Watch { tag: 11, then: Then::Wake })),
        Step::Adopt(Handle(12)),
        Step::Declare { period: 13, slots, record: Record::Messages },
        Step::GiveUp("no".into()),
    ];
    ToHub::Plan(Plan { steps, idle_until: Round(14), more: true }, Vec::new())
}

fn report() -> ToStation {
    let Packet { handle, destination, content } = packet();
    ToStation::Report(
        Report {
            call: Call::After(Round(3)),
            arrivals: vec![Arrival {
                handle,
                destination,
                content,
                round: Round(2),
                adopted: true,
            }],
            received: vec![packet()],
            heard: vec![Heard { round: Round(3), feedback: Feedback::Message(message()) }],
            ended: vec![4],
        },
        Default::default(),
    )
}

#[test]
fn version_1_has_these_bytes() {
    let setup = Setup {
        algorithm: "tdma".into(),
        name: Name(2),
        stations: 8,
        cap: 3,
        seed: 99,
        collision_detection: true,
        acknowledgements: false,
        parameters: [("p".into(), "1".into())].into(),
    };
    let mut received = Tally::default();
    received.add(&packet());
    let frames = [
        hex(&Hello::new(Some(Name(5)), Some("key".into()))),
        hex(&ToStation::Refused("no".into())),
        hex(&ToStation::Welcome(setup, Default::default())),
        hex(&report()),
        hex(&ToStation::Goodbye),
        hex(&plan()),
        hex(&ToHub::Account(Account { received, held: Tally::default() })),
        hex(&ToHub::Plan(
            Plan { steps: vec![Step::Label(Round(15), "data".into())], ..Plan::default() },
            Vec::new(),
        )),
    ];
    assert_eq!(frames.join("\n"), include_str!("version-1.hex").trim());
}

/// The model's `Serialize` is released too, and was once the wire's.
#[test]
fn the_types_of_the_model_still_serialize_as_in_version_1() {
    let (mut model, mut wire) = (Vec::new(), Vec::new());
    let (ToHub::Plan(its_plan, _), ToStation::Report(its_report, _)) = (plan(), report()) else {
        unreachable!()
    };
    // Each after the number of its variant.
    encode_value(&(0, its_plan), &mut model)
        .and(encode_value(&(2u32, its_report), &mut model))
        .unwrap();
    encode(&plan(), &mut wire).and(encode(&report(), &mut wire)).unwrap();
    assert_eq!(model, wire);
}

#[test]
fn frames_read_back_whole_and_only_whole() {
    let mut bytes = Vec::new();
    encode(&plan(), &mut bytes).unwrap();
    assert_eq!(decode::<ToHub>(&bytes[4..]).unwrap(), plan());
    for cut in 4..bytes.len() {
        assert!(decode::<ToHub>(&bytes[4..cut]).is_err(), "cut at {cut}");
    }
    bytes.push(0);
    assert!(decode::<ToHub>(&bytes[4..]).unwrap_err().to_string().contains("1 bytes too many"));
}

#[test]
fn a_length_of_2_to_the_64_is_an_error_wherever_it_stands() {
    let huge = [253, 255, 255, 255, 255, 255, 255, 255, 255];
    // A list of steps, a reason, control words, and content.
    for before in [&[0][..], &[0, 1, 5], &[0, 1, 1, 0, 0], &[0, 1, 1, 0, 1, 0, 0]] {
        assert!(decode::<ToHub>(&[before, &huge].concat()).is_err());
    }
}

#[test]
fn a_frame_over_the_limit_is_not_written() {
    let mut bytes = Vec::new();
    let error = encode(&ToStation::Refused("x".repeat(MAX_FRAME_BYTES)), &mut bytes).unwrap_err();
    assert!(error.to_string().contains("over the limit of 1048576") && bytes.is_empty());
}
