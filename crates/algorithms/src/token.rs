//! Round-Robin-Withholding and Move-Big-To-Front, and the baselines `rrw` and `mbtf`.
//!
//! In both, a token moves on to the next member in each of a group's rounds, unless its holder
//! *keeps* it. Under RRW a holder keeps it whenever it sends. Under MBTF it keeps it only if it is
//! *big*, with at least as many packets as there are members, and then it also moves to the front
//! of the list. So a member that has heard the rounds in which the token was kept knows where it is.

use channel_model::{Fault, Held, Listen, Message, Radio, Record, Round, Slots, Then, Until};

use crate::schedule;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discipline {
    Rrw,
    Mbtf,
}

impl Discipline {
    /// Sends one of `queued` packets as the holder among `members`. Returns whether it keeps the token.
    pub(crate) fn send(
        self,
        radio: &Radio,
        round: Round,
        packet: Held,
        queued: u64,
        members: u64,
    ) -> bool {
        let big = queued >= members;
        match self {
            Discipline::Rrw => radio.send(round, packet),
            Discipline::Mbtf => radio.transmit(round, &[big.into()], Some(packet)),
        }
        self == Discipline::Rrw || big
    }

    /// Whether the sender of `message` keeps the token.
    pub(crate) fn keeps(self, message: &Message) -> bool {
        self == Discipline::Rrw || message.is_flagged()
    }
}

/// One member's view of a group's token. Time is counted in the group's own rounds, its *turns*.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    members: u16,
    /// This member's place on the list. It need not know the others'.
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

/// All stations in one group that is always on.
pub(crate) async fn run(radio: Radio, discipline: Discipline) -> Result<(), Fault> {
    let n = radio.stations();
    schedule::always_on(&radio, Record::Messages);
    let mut token = Token::new(n, radio.name().number());
    radio.wake(Round(0)).await;
    loop {
        for heard in radio
            .heard()
            .filter(|heard| heard.message().is_some_and(|message| discipline.keeps(message)))
        {
            token.kept(discipline, heard.round.0);
        }
        let (now, queued) = (radio.now(), radio.queued());
        let (from, passes) = match token.passes_away(now.0) {
            0 => {
                let send = |packet| discipline.send(&radio, now, packet, queued, n);
                (now + 1, if radio.take().next().is_some_and(send) { 0 } else { n - 1 })
            }
            passes => (now, passes),
        };
        let until_its_turn = match discipline {
            Discipline::Rrw if passes > 0 => {
                Listen::on(Slots::every(from, 1)).until(Until::Silences(passes))
            }
            // A big holder changes the list, and with it the wait.
            _ => Listen::on(Slots::span(from, passes)).until(Until::Flag),
        };
        radio.wait(until_its_turn, Then::Wake).await;
    }
}
