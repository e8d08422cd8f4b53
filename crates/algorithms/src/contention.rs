//! The baselines that collide: slotted ALOHA, and binary exponential backoff.
//!
//! Everybody is always on, so a packet that is heard is delivered, and a sender that does not hear
//! its own packet knows that it collided. On an imperfect channel a sender waits for an
//! acknowledgement.

use channel_model::{Fault, Feedback, Fraction, Listen, Radio, Random, Record, Slots, Then, Until};

use crate::parameters::parameter;
use crate::schedule;

/// A station that has a packet transmits it in each round with a fixed probability.
pub(crate) async fn aloha(radio: Radio) -> Result<(), Fault> {
    let probability: Fraction = parameter(&radio, "probability")?;
    let (hits, all) = (probability.numerator() as u64, probability.denominator() as u64);
    contend(&radio, |random, _| (0..).take_while(|_| random.below(all) >= hits).count() as u64)
        .await
}

/// After its c-th collision a packet waits for a random number of rounds below 2^c, or below the
/// largest window.
pub(crate) async fn backoff(radio: Radio) -> Result<(), Fault> {
    let max_window: u64 = parameter(&radio, "max_window")?;
    contend(&radio, |random, collisions| {
        random.below(2u64.saturating_pow(collisions).min(max_window))
    })
    .await
}

/// Sends the packets in order. Before each attempt it waits for `pause` rounds, which depends on
/// how often the packet has collided.
async fn contend(radio: &Radio, pause: impl Fn(&mut Random, u32) -> u64) -> Result<(), Fault> {
    schedule::always_on(radio, Record::Nothing);
    let mut random = Random::new(radio.setup().seed, 0);
    loop {
        let Some(packet) = radio.take().next() else {
            radio
                .wait(Listen::on(Slots::every(radio.now(), 1)).until(Until::Arrival), Then::Wake)
                .await;
            continue;
        };
        let mut collisions = 0u32;
        loop {
            let round = radio.now() + pause(&mut random, collisions);
            match radio.attempt(round, &[], &packet).await.feedback {
                Feedback::Acknowledged(_) => break,
                Feedback::Message(_) if !radio.is_imperfect() => break,
                _ => {}
            }
            collisions = collisions.saturating_add(1);
        }
    }
}
