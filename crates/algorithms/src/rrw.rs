//! The baseline `rrw`: Round-Robin-Withholding among stations that are always on.
//!
//! A token goes round in order of name. Its holder sends until it has no packet left, and then a
//! silent round passes it on. So a station's turn comes again after n silences.

use channel_model::{Fault, Listen, Radio, Record, Round, Slots, Then, Until, explain};

use crate::schedule;
use crate::token::Discipline::Rrw;

/// The most packets that a holder plans to send before it wakes again. The number changes no
/// result.
const PACKETS_AHEAD: u64 = 256;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    schedule::always_on(&radio, Record::Nothing);
    radio.ignore_collisions();
    let listen = |from, until| Listen::on(Slots::every(from, 1)).until(until);
    match me.number() {
        0 => radio.wake(Round(0)).await,
        place => _ = radio.wait(listen(Round(0), Until::Silences(place)), Then::Wake).await,
    }
    loop {
        let now = radio.now();
        if radio.queued() == 0 {
            explain!(radio, now, "{me} has the token but no packet, so its silence passes it on");
            radio.wait(listen(now, Until::Turn(n)), Then::Wake).await;
        } else if radio.is_imperfect() {
            // If the holder's own round sounds silent, the token has moved on.
            let packet = radio.take().next().expect("the queue is not empty");
            Rrw.send(&radio, now, packet, false);
            radio.wait(Listen::on(Slots::span(now, 1)).record(Record::Silences), Then::Wake).await;
            if radio.heard().next().is_some() {
                radio.wait(listen(now + 1, Until::Silences(n - 1)), Then::Wake).await;
            }
        } else {
            let count = radio.queued().min(PACKETS_AHEAD);
            for (round, packet) in Slots::span(now, count).rounds().zip(radio.take()) {
                Rrw.send(&radio, round, packet, false);
            }
            radio.wake(now + count).await;
        }
    }
}
