//! Planning a long series of transmissions a piece at a time.

use channel_model::{Held, Radio, Round};

/// How many rounds ahead packets are planned. The number changes no result, but a planned packet
/// takes several times the memory of a queued one.
const ROUNDS_AHEAD: u64 = 1 << 16;

/// Sends each packet in its round. The packets are in order of rounds, and the station's other
/// steps up to the last of them are planned already.
pub(crate) async fn send_all(radio: &Radio, packets: impl Iterator<Item = (Round, Held)>) {
    for (round, packet) in packets {
        if round > radio.now() + ROUNDS_AHEAD {
            radio.wake(round).await;
        }
        radio.send(round, packet);
    }
}
