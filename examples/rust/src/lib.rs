//! Via-Zero, for cap 2: every packet goes by way of station 0, which is always on.
//!
//! The others take turns of two rounds. In the first a station hands station 0 a packet, and in the
//! second station 0 hands it one. So each has one round in 2(n-1) to send, and one to receive.

use std::collections::VecDeque;

use channel_model::{Adopt, Fault, Held, Listen, Name, Radio, Round, Slots, explain};

/// One station's part.
pub async fn run(radio: Radio) -> Result<(), Fault> {
    match radio.name() {
        Name(0) => relay(&radio).await,
        name => visit(&radio, name).await,
    }
    Ok(())
}

async fn visit(radio: &Radio, name: Name) {
    let first = Round(2 * (name.number() - 1));
    let period = 2 * (radio.stations() - 1);
    // After a reboot a station starts in a later round than 0.
    let start = radio.now();
    radio.listen(Listen::on(Slots::every(first + 1, period).from(start)));
    for round in Slots::every(first, period).from(start).rounds() {
        radio.wake(round).await;
        if let Some(packet) = radio.take().next() {
            explain!(radio, round, "{name} hands 0 a packet for {}", packet.destination());
            radio.send(round, packet);
        }
    }
}

async fn relay(radio: &Radio) {
    let start = radio.now();
    radio.listen(Listen::on(Slots::every(Round(0), 2).from(start)).adopt(Adopt::Any));
    let mut queues: Vec<VecDeque<Held>> =
        Name::all(radio.stations()).map(|_| VecDeque::new()).collect();
    for round in Slots::every(Round(1), 2).from(start).rounds() {
        let visitor = Name::new(1 + round.0 / 2 % (radio.stations() - 1));
        radio.wake(round).await;
        for packet in radio.take() {
            queues[packet.destination().index()].push_back(packet);
        }
        if let Some(packet) = queues[visitor.index()].pop_front() {
            explain!(radio, round, "It is {visitor}'s turn, so 0 hands it a packet");
            radio.send(round, packet);
        }
    }
}
