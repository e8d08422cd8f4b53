//! Round-Robin-Withholding and Move-Big-To-Front.
//!
//! In both, a token moves on to the next member in each of a group's rounds, unless its holder
//! *keeps* it. Under RRW a holder keeps it whenever it sends. Under MBTF it keeps it only if it is
//! *big*, with at least as many packets as there are members, and then it also moves to the front
//! of the list. So a member that has heard the rounds in which the token was kept knows where it
//! is.

use channel_model::{Held, Message, Radio, Round, explain};

use crate::words::counted;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discipline {
    Rrw,
    Mbtf,
}

impl Discipline {
    /// Sends a packet as the holder. Only MBTF asks whether that is `big`.
    #[inline]
    pub(crate) fn send(self, radio: &Radio, round: Round, packet: Held, big: bool) {
        let me = radio.name();
        let meaning = match self {
            Discipline::Rrw => "so keeps the token",
            Discipline::Mbtf if big => "says: I am big, so I keep it and move to the front",
            Discipline::Mbtf => "says: I am not big, so the token moves on",
        };
        explain!(
            radio,
            round,
            "{me} has the token, sends to {}, and {meaning}",
            packet.destination()
        );
        match self {
            Discipline::Rrw => radio.send(round, packet),
            Discipline::Mbtf => radio.transmit(round, &[big.into()], Some(packet)),
        }
    }

    /// Whether the sender of `message` keeps the token.
    pub(crate) fn keeps(self, message: &Message) -> bool {
        self == Discipline::Rrw || message.is_flagged()
    }
}

/// Says why a member with `queued` packets sends none in `round`.
#[inline]
pub(crate) fn explain_wait(radio: &Radio, round: Round, queued: u64, passes_away: u64) {
    let me = radio.name();
    let packets = counted(queued, "packet");
    let steps = counted(passes_away, "step");
    explain!(
        radio,
        round,
        "{me} waits with {packets} for this round's token, which is {steps} away"
    );
}

/// One member's view of a group's token. Time is counted in the group's own rounds, its *turns*.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    members: u16,
    /// This member's place on the list. A member need not know the others' places.
    place: u16,
    /// A turn in which the front of the list holds the token, modulo `members`.
    front_turn: u16,
}

impl Token {
    pub(crate) fn new(members: u64, place: u64) -> Token {
        Token { members: members as u16, place: place as u16, front_turn: 0 }
    }

    fn holder(self, turn: u64) -> u16 {
        ((turn + u64::from(self.members - self.front_turn)) % u64::from(self.members)) as u16
    }

    /// How often the token must move on, from `turn`, to reach this member.
    pub(crate) fn passes_away(self, turn: u64) -> u64 {
        ((self.place + self.members - self.holder(turn)) % self.members).into()
    }

    /// Notes that the holder kept the token in `turn`.
    pub(crate) fn kept(&mut self, discipline: Discipline, turn: u64) {
        if discipline == Discipline::Rrw {
            self.front_turn = (self.front_turn + 1) % self.members;
            return;
        }
        let holder = self.holder(turn);
        self.place =
            if self.place == holder { 0 } else { self.place + u16::from(self.place < holder) };
        self.front_turn = ((turn + 1) % u64::from(self.members)) as u16;
    }
}
