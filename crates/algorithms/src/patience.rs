//! `rrw` and `of-rrw` with a `patience` J, after JRRW and OF-JRRW of Anantharamu, Chlebus, Kowalski
//! and Rokicki.
//!
//! A round is *void* if nothing is heard. The token moves on only after J+1 void rounds in a row, so
//! a jammer that cannot jam so many does not take it from its holder. The hub counts silences but
//! not runs of them, so here each station follows the token itself.

use channel_model::{Fault, Listen, Radio, Record, Round, Slots, Then, Until, explain};

use crate::parameters::parameter;
use crate::words::counted;
use crate::{of_rrw, rrw, schedule};

/// The most void rounds that a station has recorded before it reads them. The number changes no
/// result.
const VOIDS_AHEAD: u64 = 256;

/// Which packets the token's holder sends.
#[derive(Clone, Copy)]
pub(crate) enum Sends {
    /// All that it has, as in RRW.
    All,
    /// Those that it had when the token's trip began, as in OF-RRW.
    Old,
}

/// Where the token is, as far as the void rounds tell.
struct Token {
    stations: u64,
    patience: u64,
    holder: u64,
    /// The round in which the token last came to station 0.
    phase: Round,
    /// The latest void rounds in a row that the holder has had.
    voids: std::ops::Range<Round>,
}

impl Token {
    /// How many void rounds in a row the holder has had just before `round`.
    fn voids_before(&self, round: Round) -> u64 {
        if self.voids.end == round { round - self.voids.start } else { 0 }
    }

    fn note_void(&mut self, round: Round) {
        let earlier = self.voids_before(round);
        let next = round + 1;
        if earlier < self.patience {
            self.voids = Round(round.0 - earlier)..next;
            return;
        }
        self.voids = next..next;
        self.holder = (self.holder + 1) % self.stations;
        if self.holder == 0 {
            self.phase = next;
        }
    }

    /// The fewest void rounds from `round` on that bring the token to `station`.
    fn voids_to_reach(&self, station: u64, round: Round) -> u64 {
        let passes = (station + self.stations - self.holder) % self.stations;
        (passes * (self.patience + 1)).saturating_sub(self.voids_before(round))
    }
}

pub(crate) async fn run(radio: Radio, sends: Sends) -> Result<(), Fault> {
    match (parameter(&radio, "patience")?, sends) {
        (0, Sends::All) => rrw::run(radio).await,
        (0, Sends::Old) => of_rrw::run(radio).await,
        (patience, _) => follow_token(radio, sends, patience).await,
    }
}

async fn follow_token(radio: Radio, sends: Sends, patience: u64) -> Result<(), Fault> {
    let me = radio.name().number();
    let start = Round(0);
    let mut token = Token {
        stations: radio.stations(),
        patience,
        holder: 0,
        phase: start,
        voids: start..start,
    };
    schedule::always_on(&radio, Record::Nothing);
    radio.ignore_collisions();
    radio.wake(start).await;
    loop {
        let now = radio.now();
        let listen = if token.holder == me {
            let old_at = match sends {
                Sends::All => now,
                Sends::Old => token.phase,
            };
            // A packet that is jammed returns to the front of the queue.
            if let Some(packet) = radio.take_old_at(old_at).next() {
                radio.send(now, packet);
                explain!(radio, now, "{me} has the token, and sends");
            } else {
                let left = counted(patience + 1 - token.voids_before(now), "void round");
                explain!(
                    radio,
                    now,
                    "{me} has nothing that it may send, and the token moves on after {left}"
                );
            }
            Listen::on(Slots::span(now, 1))
        } else {
            let voids = token.voids_to_reach(me, now).min(VOIDS_AHEAD);
            Listen::on(Slots::every(now, 1)).until(Until::Silences(voids))
        };
        radio.wait(listen.record(Record::Silences), Then::Wake).await;
        for void in radio.heard() {
            token.note_void(void.round);
        }
    }
}
