//! The baseline `mbtf`: Move-Big-To-Front among stations that are always on.
//!
//! The token moves on in every round, unless its holder says that it is big. So a station wakes for
//! its turn, and after a big holder's message, which changes the list.

use channel_model::{Fault, Listen, Radio, Record, Round, Slots, Then, Until};

use crate::schedule;
use crate::token::{Discipline::Mbtf, Token};

/// The tags of the two. If both wake the station in one round, the lower comes first.
const WAS_BIG: u32 = 0;
const TURN: u32 = 1;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let n = radio.stations();
    schedule::always_on(&radio, Record::Nothing);
    let wake = |tag, listen| radio.watch(tag, listen, Then::Wake);
    let until_big = |from| Listen::on(Slots::every(from, 1)).until(Until::Flag);
    let mut token = Token::new(n, radio.name().number());
    // The next round in which it wakes for a turn, and the first in which it has not yet acted.
    let (mut alarm, mut fresh) = (Round(radio.name().number()), Round(0));
    wake(WAS_BIG, until_big(Round(0)));
    wake(TURN, Listen::on(Slots::span(alarm, 0)));
    loop {
        let (tag, now) = (radio.watched().await, radio.now());
        if tag == WAS_BIG {
            token.kept(Mbtf, now.0 - 1);
            wake(WAS_BIG, until_big(now));
        }
        if std::mem::replace(&mut fresh, now + 1) > now {
            continue;
        }
        let (passes, queued) = (token.passes_away(now.0), radio.queued());
        if passes == 0
            && let Some(packet) = radio.take().next()
        {
            Mbtf.send(&radio, now, packet, queued, n);
        }
        let turn = now + if passes == 0 { n } else { passes };
        if alarm <= now || turn < alarm {
            alarm = turn;
            wake(TURN, Listen::on(Slots::span(turn, 0)));
        }
    }
}
