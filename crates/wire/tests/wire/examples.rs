//! The examples of docs/protocol.md as values, in the page's order. They have every message and
//! step.

use channel_model::protocol::{Account, Arrival, Call, Guard, Plan, Report, Step, Tally, Watch};
use channel_model::{
    Adopt, Feedback, Handle, Heard, Listen, Message, Name, Packet, Record, Round, Setup, Slots,
    Then, Until,
};
use channel_wire::{Hello, Link, ToHub, ToStation};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

/// The largest integer that JavaScript keeps.
const SAFE: u64 = (1 << 53) - 1;

fn packet() -> Packet {
    Packet { handle: Handle(SAFE), destination: Name(4), content: [0, 255][..].into() }
}

fn message(packet: Option<Packet>, control: &[u64]) -> Message {
    Message { packet, control: control.into() }
}

pub(crate) fn hello() -> Hello {
    Hello::new(Some(Name(2)), Some("secret".into()))
}

pub(crate) fn from_hub() -> Vec<ToStation> {
    let setup = Setup {
        algorithm: "my-idea".into(),
        name: Name(2),
        stations: 8,
        cap: 3,
        seed: 99,
        acknowledgements: true,
        parameters: [("p".into(), "1/4".into())].into(),
        first_round: Round(40),
        imperfect: true,
        queue_capacity: Some(16),
        control_words: 8,
        explain: vec![Round(0)..Round(100_000)],
        ..Setup::default()
    };
    let arrival = |round, adopted| Arrival { round: Round(round), adopted, packet: packet() };
    let feedback = Feedback::Message(message(None, &[SAFE, SAFE + 1]));
    vec![
        ToStation::Refused("another station has name 2".into()),
        ToStation::Welcome(setup),
        ToStation::Goodbye,
        ToStation::Report(Report {
            call: Call::After(Round(7)),
            arrivals: vec![arrival(5, true)],
            heard: vec![Heard { round: Round(7), feedback }],
            ended: vec![3],
            ..Report::default()
        }),
        ToStation::Report(Report {
            call: Call::Before(Round(45)),
            returned: vec![arrival(41, false)],
            refused: vec![Round(43)],
            ..Report::default()
        }),
    ]
}

pub(crate) fn answers() -> Vec<ToHub> {
    let mut held = Tally::default();
    held.add(&packet());
    vec![
        ToHub::Plan(Plan::default()),
        ToHub::Plan(Plan { steps: vec![Step::Wake(Round(9))], idle_until: Round(12), more: false }),
        ToHub::Account(Account { received: Tally::default(), held }),
    ]
}

pub(crate) fn plan_of_every_step() -> ToHub {
    let nine = Round(9);
    let watch = |tag, then| Some(Watch { tag, then });
    let runs = Listen::on(Slots::runs(Round(1), 2, 5).from(Round(2)).before(Round(12)));
    let runs = runs.until(Until::Flag).adopt(Adopt::For(Name(4), Name(7)));
    let relay = Listen::on(Slots::every(nine, 4)).until(Until::Silences(2)).adopt(Adopt::Any);
    let hear = Listen::on(Slots::span(nine, 1)).record(Record::Messages);
    let steps = vec![
        Step::Wake(nine),
        Step::Transmit(nine, message(Some(packet()), &[])),
        Step::Transmit(nine, message(None, &[3, u64::MAX])),
        Step::Attempt(nine, message(Some(packet()), &[3])),
        Step::Adopt(Handle(SAFE)),
        Step::Drop(Handle(SAFE)),
        Step::Declare { period: 6, slots: Slots::span(Round(2), 2), record: Record::Messages },
        Step::Peek(Round(50), 1),
        Step::PeekAfterArrival(Slots::every(Round(49), 7), 0),
        Step::IgnoreCollisions,
        Step::Label(nine, "phase 2, data".into()),
        Step::Explain(nine, "2 sends its oldest packet".into()),
        Step::GiveUp("expected a grant".into()),
        Step::Listen(hear, watch(0, Then::Report)),
        Step::Listen(relay, None),
        Step::Listen(Listen::on(Slots::every(nine, 1)).until(Until::Arrival), watch(3, Then::Wake)),
        Step::Listen(Listen::on(Slots::every(nine, 1)).until(Until::Turn(3)), watch(0, Then::Wake)),
        Step::Listen(runs.record(Record::Silences), None),
        Step::Guard(Guard { round: Round(10), idle_until: Round(0), tag: 0 }),
        Step::ProvisionalListen(Listen::on(Slots::span(Round(12), 3)), None),
        Step::Guard(Guard { round: Round(20), idle_until: Round(25), tag: 7 }),
        Step::ProvisionalWake(Round(30)),
    ];
    ToHub::Plan(Plan { steps, ..Plan::default() })
}

/// `value` in bincode, after the four bytes of its length.
pub(crate) fn frame(value: &impl serde::Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    channel_wire::encode_value(value, &mut bytes).unwrap();
    bytes
}

/// The hub's end of a connection on which `bytes` are sent, and which is then closed.
pub(crate) async fn link_to(bytes: impl Into<Vec<u8>>) -> Link {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let mut peer = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
    let bytes = bytes.into();
    tokio::spawn(async move { peer.write_all(&bytes).await });
    Link::new(listener.accept().await.unwrap().0).unwrap()
}
