//! 12 O'Clock, after Hradovich, Klonowski and Kowalski: broadcast under cap 2 that is stable at
//! rate 1.
//!
//! A *cycle* is n rounds, with a turn for each station in the order of a list. A station listens in
//! the round before its turn. One that is *big*, with more than 3n packets, keeps the channel for
//! whole cycles, and the others hear that and stay off. In its last cycle it tells them all its
//! name, and it then moves to the front of the list.

use channel_model::{Fault, Name, Radio, Round, Slots, explain};

/// A message's first control word: the sender has an ordinary turn, is big, or is in its last cycle
/// as a big station. The last is followed by the sender's name.
const ORDINARY: u64 = 0;
const BIG: u64 = 1;
const LAST_CYCLE: u64 = 2;

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let n = radio.stations();
    let me = radio.name();
    let mut list = Vec::from_iter(Name::all(n));
    let mut turn = Round(me.number());
    loop {
        if let Some(before) = turn.0.checked_sub(1).map(Round) {
            let heard = radio.hear(before).await;
            match heard.message().map(|message| &message.control[..]) {
                Some(&[BIG]) => {
                    explain!(
                        radio,
                        turn,
                        "{me} has heard that a station is big, and stays off in its turn"
                    );
                    turn += n;
                    continue;
                }
                Some(&[LAST_CYCLE, name]) => {
                    move_to_front(&mut list, Name::new(name));
                    turn = next_cycle(before, n) + place_of(&list, me) as u64;
                    explain!(
                        radio,
                        before + 1,
                        "{me} moves {name} to the front, and has its next turn in round {turn}"
                    );
                    continue;
                }
                _ => {}
            }
        }
        radio.wake(turn).await;
        if is_big(&radio) {
            turn = keep_channel(&radio).await;
            move_to_front(&mut list, me);
        }
        send_until(&radio, turn + 1, &[ORDINARY]);
        turn += n;
    }
}

/// Sends in every round as a big station. Returns at the start of the cycle after its last.
async fn keep_channel(radio: &Radio) -> Round {
    while is_big(radio) {
        finish_cycle(radio, &[BIG]).await;
    }
    finish_cycle(radio, &[LAST_CYCLE, radio.name().number()]).await;
    radio.now()
}

/// Sends to the end of the current cycle, and wakes at the start of the next.
async fn finish_cycle(radio: &Radio, words: &[u64]) {
    let end = next_cycle(radio.now(), radio.stations());
    send_until(radio, end, words);
    radio.wake(end).await;
}

/// Sends a packet with `words` in each round from now to before `end`, while there are packets.
fn send_until(radio: &Radio, end: Round, words: &[u64]) {
    for (round, packet) in Slots::every(radio.now(), 1).before(end).rounds().zip(radio.take()) {
        radio.transmit(round, words, Some(packet));
        let meaning = match words[0] {
            ORDINARY => "this is an ordinary turn",
            BIG => "I am big, so stay off",
            _ => "this is my last cycle, so move me to the front",
        };
        explain!(radio, round, "{} sends, and says: {meaning}", radio.name());
    }
}

fn is_big(radio: &Radio) -> bool {
    radio.queued() > 3 * radio.stations()
}

/// The first round of the cycle after the one that has `round`.
fn next_cycle(round: Round, n: u64) -> Round {
    Round((round.0 / n + 1) * n)
}

fn place_of(list: &[Name], name: Name) -> usize {
    list.iter().position(|&other| other == name).expect("every station is on the list")
}

fn move_to_front(list: &mut [Name], name: Name) {
    let place = place_of(list, name);
    list[..=place].rotate_right(1);
}
