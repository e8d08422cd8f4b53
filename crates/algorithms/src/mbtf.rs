//! The baseline `mbtf`: Move-Big-To-Front among stations that are always on.
//!
//! The token moves on in every round, unless its holder says that it is big. So a station wakes for
//! its turn, and after a big holder's message, which changes the list.

use channel_model::{Fault, Listen, Radio, Record, Round, Slots, Then, Until};

use crate::schedule;
use crate::token::{Discipline::Mbtf, Token, explain_wait};

/// The tags of the two steps that wake a station: after a big holder's message, and for its own
/// turn. If both end in one round, the lower comes first.
const WAS_BIG: u32 = 0;
const TURN: u32 = 1;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let n = radio.stations();
    schedule::always_on(&radio, Record::Nothing);
    let wake = |tag, listen| radio.watch(tag, listen, Then::Wake);
    let until_big = |from| Listen::on(Slots::every(from, 1)).until(Until::Flag);
    let mut token = Token::new(n, radio.name().number());
    // The next round in which the station wakes for a turn.
    let mut next_turn = Round(radio.name().number());
    let mut acted_in = None;
    wake(WAS_BIG, until_big(Round(0)));
    wake(TURN, Listen::on(Slots::span(next_turn, 0)));
    loop {
        let tag = radio.watched().await;
        let now = radio.now();
        if tag == WAS_BIG {
            token.kept(Mbtf, now.0 - 1);
            wake(WAS_BIG, until_big(now));
        }
        if acted_in.replace(now) == Some(now) {
            continue;
        }
        let passes = token.passes_away(now.0);
        let queued = radio.queued();
        if passes == 0
            && let Some(packet) = radio.take().next()
        {
            Mbtf.send(&radio, now, packet, queued >= n);
        } else if queued > 0 {
            explain_wait(&radio, now, queued, passes);
        }
        let turn = now + if passes == 0 { n } else { passes };
        if next_turn <= now || turn < next_turn {
            next_turn = turn;
            wake(TURN, Listen::on(Slots::span(turn, 0)));
        }
    }
}
