//! JSON Lines: the examples in docs/protocol.md, and what a mistake is told.

use channel_model::protocol::{Account, Arrival, Call, Plan, Report, Step, Tally, Watch};
use channel_model::{
    Adopt, Feedback, Handle, Heard, Listen, Message, Name, Packet, Record, Round, Setup, Slots,
    Then, Until,
};
use channel_wire::json::{decode_line, encode_line};
use channel_wire::{Hello, Link, MAX_FRAME_BYTES, ToHub, ToStation, WireError};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

const SAFE: u64 = (1 << 53) - 1;

/// The lines of the page's `json` blocks that begin with one of `starts`.
fn examples(starts: &[&str]) -> Vec<String> {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/protocol.md");
    let page = std::fs::read_to_string(page).unwrap();
    let blocks = page.split("```json\n").skip(1).map(|rest| rest.split("```").next().unwrap());
    let wanted = |line: &&str| starts.iter().any(|start| line.replace('"', "").starts_with(start));
    blocks.flat_map(str::lines).filter(wanted).map(String::from).collect()
}

const FROM_HUB: &[&str] = &["{type:refused", "{type:welcome", "{type:goodbye", "{type:report"];
const ANSWERS: &[&str] = &["{type:plan", "{type:account"];
const STEPS: &[&str] = &["{step:"];
const HELLO: &[&str] = &["{type:hello"];

fn packet() -> Packet {
    Packet { handle: Handle(SAFE), destination: Name(4), content: [0, 255][..].into() }
}

fn words(control: [u64; 2]) -> Message {
    Message { packet: None, control: control.into_iter().collect() }
}

fn in_plan(step: &str) -> String {
    format!(r#"{{"type":"plan","steps":[{step}]}}"#)
}

/// The hub's end of a connection on which `bytes` are sent.
async fn link_to(bytes: String) -> Link {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut peer = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    tokio::spawn(async move { peer.write_all(bytes.as_bytes()).await });
    Link::new(listener.accept().await.unwrap().0).unwrap()
}

#[test]
fn no_example_escapes_these_tests() {
    assert_eq!(examples(&[""]), examples(&[FROM_HUB, ANSWERS, STEPS, HELLO].concat()));
}

#[test]
fn the_hub_writes_the_examples() {
    let Packet { handle, destination, content } = packet();
    let messages = [
        ToStation::Refused("another station has name 2".into()),
        ToStation::Welcome(
            Setup {
                algorithm: "my-idea".into(),
                name: Name(2),
                stations: 8,
                cap: 3,
                seed: 99,
                collision_detection: true,
                acknowledgements: false,
                parameters: [("p".into(), "1/4".into())].into(),
            },
            Default::default(),
        ),
        ToStation::Goodbye,
        ToStation::Report(
            Report {
                call: Call::After(Round(7)),
                arrivals: vec![Arrival {
                    handle,
                    destination,
                    content,
                    round: Round(5),
                    adopted: true,
                }],
                received: vec![],
                heard: vec![Heard {
                    round: Round(7),
                    feedback: Feedback::Message(words([SAFE, SAFE + 1])),
                }],
                ended: vec![3],
            },
            Default::default(),
        ),
    ];
    let mut bytes = Vec::new();
    messages.iter().for_each(|message| encode_line::<1>(message, Round(0), &mut bytes).unwrap());
    assert_eq!(String::from_utf8(bytes).unwrap(), examples(FROM_HUB).join("\n") + "\n");
}

#[test]
fn the_examples_of_steps_mean_what_the_page_says() {
    let (nine, watch) = (Round(9), |tag, then| Some(Watch { tag, then }));
    let runs = Listen::on(Slots::runs(Round(1), 2, 5).from(Round(2)).before(Round(12)));
    let runs = runs.until(Until::Flag).adopt(Adopt::For(Name(4), Name(7)));
    let relay = Listen::on(Slots::every(nine, 4)).until(Until::Silences(2)).adopt(Adopt::Any);
    let hear = Listen::on(Slots::span(nine, 1)).record(Record::Messages);
    let steps = vec![
        Step::Wake(nine),
        Step::Transmit(nine, Message { packet: Some(packet()), ..Message::default() }),
        Step::Transmit(nine, words([3, u64::MAX])),
        Step::Adopt(Handle(SAFE)),
        Step::Declare { period: 6, slots: Slots::span(Round(2), 2), record: Record::Messages },
        Step::Label(nine, "data".into()),
        Step::GiveUp("expected a grant".into()),
        Step::Listen(hear, watch(0, Then::Report)),
        Step::Listen(relay, None),
        Step::Listen(Listen::on(Slots::every(nine, 1)).until(Until::Arrival), watch(3, Then::Wake)),
        Step::Listen(Listen::on(Slots::every(nine, 1)).until(Until::Turn(3)), watch(0, Then::Wake)),
        Step::Listen(runs.record(Record::Silences), None),
    ];
    let plan = decode_line::<1>(in_plan(&examples(STEPS).join(",")).as_bytes());
    assert_eq!(plan.unwrap(), ToHub::Plan(Plan { steps, ..Plan::default() }, Vec::new()));
}

#[tokio::test]
async fn the_examples_of_a_greeting_and_of_answers_are_read_with_either_line_ending() {
    let mut held = Tally::default();
    held.add(&packet());
    let answers = [
        ToHub::Plan(Plan::default(), Vec::new()),
        ToHub::Plan(
            Plan { steps: vec![Step::Wake(Round(9))], idle_until: Round(12), more: false },
            Vec::new(),
        ),
        ToHub::Account(Account { received: Tally::default(), held }),
    ];
    for ending in ["\n", "\r\n"] {
        let mut link = link_to(examples(&[HELLO, ANSWERS].concat()).join(ending) + ending).await;
        let Ok(channel_wire::Greeting::Station(hello)) = link.receive_greeting().await else {
            panic!()
        };
        assert!(hello == Hello::new(Some(Name(2)), Some("secret".into())));
        for answer in &answers {
            assert_eq!(&link.receive_answer().await.unwrap(), answer);
        }
        assert!(matches!(link.receive_answer().await, Err(WireError::Closed)));
    }
}

#[test]
fn a_mistake_is_named_with_its_place() {
    let step = |step: &str| in_plan(&format!(r#"{{"step":"wake","round":1}},{step}"#));
    let packet = r#""packet":{"handle":1,"destination":2,"content":"0g"}"#;
    for (line, told) in [
        (step(r#"{"step":"wake","rond":2}"#), "field `rond`, expected `round`, in step 2 of its"),
        (step(r#"{"step":"wake"}"#), r#"missing field `round`, in step 2 of its plan: {"step":"#),
        (step(r#"{"step":"Wake","round":2}"#), "unknown word `Wake`, expected one of `wake`"),
        (step(r#"{"step":"wake","round":2.0}"#), "`2.0`, expected a whole number"),
        (step(r#"{"step":"wake","round":-1}"#), "`-1`, expected a whole number"),
        (step(r#"{"step":"listen","slots":{"start":1,"ends":2}}"#), "unknown field `ends`"),
        (step(r#"{"step":"transmit","round":2,"control":[9007199254740992]}"#), "or a string"),
        (step(r#"{"step":"transmit","round":2,"control":["1e3"]}"#), "a control word"),
        (step(&format!(r#"{{"step":"transmit","round":2,{packet}}}"#)), "pairs of hex digits"),
        (r#"{"type":"plan","step":[]}"#.into(), "unknown field `step`, expected one of `steps`"),
        (r#"{"steps":[]}"#.into(), r#"missing field `type`, in the line {"steps":[]}"#),
        ("{'type': 'plan'}".into(), "not one JSON value (key must be a string at column 2)"),
        (r#"{"type":"plan"}{"type":"plan"}"#.into(), "trailing characters"),
        (String::new(), "not one JSON value"),
        (in_plan(&"[".repeat(100_000)), "recursion limit"),
        (format!(r#"{{"type":"{}"}}"#, "é".repeat(100_000)), "unknown word `éé"),
    ] {
        let error = decode_line::<1>(line.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(told) && error.chars().count() < 500, "{error}");
    }
}

#[tokio::test]
async fn a_line_may_be_as_long_as_a_frame_and_no_longer() {
    let padded = |length: usize| r#"{"type":"plan"}"#.to_owned() + &" ".repeat(length - 15);
    let lines = [examples(HELLO).concat(), padded(MAX_FRAME_BYTES), padded(MAX_FRAME_BYTES + 1)];
    let mut link = link_to(lines.join("\n")).await;
    link.receive_greeting().await.unwrap();
    assert_eq!(link.receive_answer().await.unwrap(), ToHub::Plan(Plan::default(), Vec::new()));
    let error = link.receive_answer().await.unwrap_err().to_string();
    assert!(error.contains("over the limit of 1048576"), "{error}");

    let greeting = link_to(padded(8193)).await.receive_greeting().await;
    assert!(greeting.err().unwrap().to_string().contains("over the limit of 8192"));
}
