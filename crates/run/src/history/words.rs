//! Steps and feedback in plain words.

use channel_model::protocol::Step;
use channel_model::{Adopt, Feedback, Heard, Message, Round, Slots, Until};

pub(super) fn heard_words(heard: &Heard) -> String {
    let what = match &heard.feedback {
        Feedback::Silence => "silence".into(),
        Feedback::Collision => "a collision".into(),
        Feedback::Message(message) => message_words(message),
        Feedback::Acknowledged(message) => message_words(message) + ", acknowledged,",
    };
    format!("{what} in round {}", heard.round)
}

pub(super) fn step_words(step: &Step) -> String {
    match step {
        Step::Wake(round) => format!("to wake in round {round}"),
        Step::Transmit(round, message) => {
            format!("to send {} in round {round}", message_words(message))
        }
        Step::Listen(listen, _) => {
            let until = match listen.until {
                Until::End => String::new(),
                Until::Silences(count) => format!(", until silence number {count}"),
                Until::Messages(count) => format!(", until message number {count}"),
                Until::Flag => ", until a flag".into(),
                Until::Arrival => ", until a packet arrives".into(),
                Until::Turn(members) => format!(", until it has a packet in its turn of {members}"),
            };
            let adopt = match listen.adopt {
                Adopt::Nothing => String::new(),
                Adopt::Any => ", adopting any packet".into(),
                Adopt::For(first, last) => format!(", adopting packets for {first} to {last}"),
            };
            format!("to listen in {}{until}{adopt}", slots_words(&listen.slots))
        }
        Step::ProvisionalWake(round) => {
            format!("provisionally {}", step_words(&Step::Wake(*round)))
        }
        Step::ProvisionalListen(listen, watch) => {
            format!("provisionally {}", step_words(&Step::Listen(*listen, *watch)))
        }
        Step::Guard(guard) => format!("to listen in round {}, as a guard", guard.round),
        Step::Adopt(handle) => format!("to adopt packet {handle}"),
        Step::Declare { period, slots, .. } => {
            format!("to be on in {}, and again every {period} rounds", slots_words(slots))
        }
        Step::GiveUp(_) => "to give up".into(),
        Step::Label(round, _) => format!("to label round {round}"),
        Step::Explain(round, _) => format!("to explain round {round}"),
        Step::Attempt(round, message) => {
            format!("to attempt {} in round {round}", message_words(message))
        }
        Step::Drop(handle) => format!("to drop packet {handle}"),
        Step::Peek(round, _) => format!("to peek in round {round}"),
        Step::PeekAfterArrival(slots, _) => {
            format!("to peek after an arrival, in {}", slots_words(slots))
        }
        Step::IgnoreCollisions => "to ignore collisions".into(),
    }
}

fn message_words(Message { packet, control }: &Message) -> String {
    let packet = packet
        .as_ref()
        .map(|packet| format!("packet {} for {}", packet.handle, packet.destination));
    match (packet, &control[..]) {
        (None, []) => "an empty message".into(),
        (None, words) => format!("control words {words:?}"),
        (Some(packet), []) => packet,
        (Some(packet), words) => format!("{packet} with control words {words:?}"),
    }
}

fn slots_words(slots: &Slots) -> String {
    let &Slots { run, period, end, .. } = slots;
    let first = slots.start.max(slots.origin);
    let span = match end - first {
        0 => return "no round".into(),
        1 => format!("round {first}"),
        _ if end >= Round::NEVER => format!("the rounds from {first} on"),
        _ => format!("rounds {first} to {}", end.0 - 1),
    };
    if run == period { span } else { format!("{run} in {period} of {span}") }
}
