//! k-Subsets (section 6): oblivious and direct, at the highest rate that such an algorithm can
//! have.
//!
//! The γ subsets of k stations take turns round by round, and a phase is γ rounds. A station deals
//! its packets for each destination evenly to the subsets that hold them both, and each subset runs
//! MBTF on its own queues. With RRW in place of MBTF, messages are plain and no packet starves.

use std::collections::BTreeMap;

use channel_model::{Fault, Radio, Record, Round, explain};

use crate::queues::Queues;
use crate::schedule;
use crate::subsets::Subsets;
use crate::token::{Discipline, Token, explain_wait};
use crate::words::explain_new_packets;

pub(crate) async fn run(radio: Radio, discipline: Discipline) -> Result<(), Fault> {
    let me = radio.name();
    let k = radio.cap();
    let subsets = Subsets::new(radio.stations(), k);
    let period = subsets.count();

    // γ explodes, so each of the station's own subsets has just a number and a token. Queues exist
    // only while they have packets, and a dealing pointer only once it is used.
    let mut numbers = Vec::<u32>::new();
    let mut tokens = Vec::new();
    let mut cursor = subsets.holding(&[me]);
    loop {
        let subset = subsets.at(&cursor, me);
        numbers.push(subset.number as u32);
        tokens.push(Token::new(k, subset.place));
        if !subsets.advance(&mut cursor) {
            break;
        }
    }
    let index_of = |number: u64| numbers.partition_point(|&own| u64::from(own) < number);
    schedule::declare(
        &radio,
        period,
        numbers.iter().map(|&number| (Round(number.into()), 1)),
        Record::Messages,
    );
    let mut queues = Queues::default();
    let mut pointers = BTreeMap::new();

    for turn in 0.. {
        // A subset has one round in a phase, so all of the phase can be planned at its start.
        let phase = Round(turn * period);
        let first = phase + numbers[0].into();
        radio.wake(first).await;
        if me.number() == 0 {
            explain!(
                radio,
                phase,
                "Phase {} gives each of the {period} subsets of {k} stations a round, and each has \
                 its own token. Only old packets, which came before round {phase}, are dealt to them",
                turn + 1
            );
        }
        for heard in radio
            .heard()
            .filter(|heard| heard.message().is_some_and(|message| discipline.keeps(message)))
        {
            tokens[index_of(heard.round.0 % period)].kept(discipline, heard.round.0 / period);
        }
        for packet in radio.take_old_at(phase) {
            let to = packet.destination();
            let pointer = pointers.entry(to).or_insert_with(|| subsets.holding(&[me, to]));
            queues.push(index_of(subsets.at(pointer, me).number), packet);
            subsets.advance(pointer);
        }
        explain_new_packets(&radio, first, turn + 1);
        for index in queues.keys() {
            let round = phase + numbers[index].into();
            let passes = tokens[index].passes_away(turn);
            if passes == 0 {
                let big = queues.count(index) >= k;
                let packet = queues.pop(index).expect("a queue exists only while it has packets");
                discipline.send(&radio, round, packet, big);
            } else if radio.is_explained(round) {
                explain_wait(&radio, round, queues.count(index), passes);
            }
        }
    }
    Ok(())
}
