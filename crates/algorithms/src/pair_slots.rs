//! Sending in a fixed schedule that gives each destination slots of its own.

use channel_model::{Listen, Name, Radio, Round, Slots, Then, Until};

use crate::queues::Queues;

/// Keeps the station on in all `turns`, and sends each packet in the first free one of `slots_for`
/// its destination. `backlog` goes first, and gets the packets that find no slot. `on_send` is told
/// the round and the destination of each packet that is planned.
///
/// Each of `turns` comes with its last round. That is all that the station must wake for, unless
/// a packet arrives, since a packet's slot is known as soon as the packet is.
pub(crate) async fn serve(
    radio: &Radio,
    turns: &[(Slots, Round)],
    slots_for: impl Fn(Name) -> Slots,
    backlog: &mut Queues,
    on_send: impl Fn(Round, Name),
) {
    let watch = |tag: usize, from: Round| {
        let (slots, last) = turns[tag];
        let listen = Listen::on(slots.from(from).before(last)).until(Until::Arrival);
        radio.watch(tag as u32, listen, Then::Wake);
    };
    // For each destination, the round after its last taken slot.
    let mut free = vec![0; radio.stations() as usize];
    for destination in backlog.keys() {
        for round in slots_for(destination).rounds() {
            let Some(packet) = backlog.pop(destination) else { break };
            radio.send(round, packet);
            on_send(round, destination);
            free[destination.index()] = round.0 + 1;
        }
    }
    for tag in 0..turns.len() {
        watch(tag, radio.now());
    }

    let mut unfinished = turns.len();
    while unfinished > 0 {
        let tag = radio.watched().await as usize;
        let now = radio.now();
        for packet in radio.take() {
            let free = &mut free[packet.destination().index()];
            match slots_for(packet.destination()).from(now.max(Round(*free))).first() {
                Some(round) => {
                    on_send(round, packet.destination());
                    radio.send(round, packet);
                    *free = round.0 + 1;
                }
                None => backlog.add(packet),
            }
        }
        if now < turns[tag].1 { watch(tag, now + 1) } else { unfinished -= 1 }
    }
}
