//! A wrong account names the first packet that was lost, and how.

use channel_engine::FailureKind;
use channel_model::{Adopt, Listen, Name, Round, Slots};

use crate::harness::play;

/// What station 2 does with a packet for station 1, which is always off.
#[derive(Clone, Copy)]
enum Fate {
    Keep,
    Drop,
    /// It sends the packet in this round, and gives it up.
    Send(u64),
    /// It tries in this round, and keeps the packet.
    Attempt(u64),
    /// It tries in the first round, and gives the packet up in the second.
    Retry(u64, u64),
}
use Fate::*;

/// The failure's message, without its handle. Station 0 transmits in round 50, and station 3
/// adopts in round 60 and drops the packet.
fn message(fates: &'static [Fate], blamed: u16) -> String {
    let (ending, _) = play("", &vec![(0, 2, 1); fates.len()], |radio| async move {
        radio.wake(Round(1)).await;
        match radio.name().0 {
            0 => radio.signal(Round(50), &[]),
            3 => {
                radio.listen(Listen::on(Slots::span(Round(60), 1)).adopt(Adopt::Any));
                radio.wake(Round(61)).await;
                radio.take().for_each(drop);
            }
            _ => {}
        }
        let mut kept = Vec::new();
        for (packet, &fate) in Vec::from_iter(radio.take()).into_iter().zip(fates) {
            if let Attempt(round) | Retry(round, _) = fate {
                radio.attempt(Round(round), &[], &packet).await;
            }
            match fate {
                Keep | Attempt(_) => kept.push(packet),
                Send(round) | Retry(_, round) => radio.send(Round(round), packet),
                Drop => {}
            }
        }
        std::future::pending().await
    });
    let failure = ending.failure.unwrap();
    assert_eq!(
        (failure.kind, failure.round, failure.stations),
        (FailureKind::WrongAccount, Round(100), vec![Name(blamed)])
    );
    let told = failure.message.split("; ").nth(1).unwrap();
    match told.split_once(" (handle ") {
        Some((before, rest)) => format!("{before}{}", rest.split_once(')').unwrap().1),
        None => told.into(),
    }
}

#[test]
fn the_first_packet_that_was_sent_and_lost_is_named() {
    let cases: [(&[Fate], _, _); 10] = [
        (&[Send(7)], "packet 0", "went unclaimed in round 7"),
        (&[Keep, Send(50)], "packet 1", "collided in round 50"),
        (&[Keep, Keep, Send(9), Send(8), Send(10)], "packet 3", "went unclaimed in round 8"),
        (&[Keep, Retry(5, 20)], "packet 1", "went unclaimed in round 20"),
        // A packet that was tried and kept is not lost.
        (&[Attempt(3), Attempt(4), Keep, Send(9)], "packet 3", "went unclaimed in round 9"),
        (&[Attempt(3), Keep, Send(9), Send(10)], "packet 2", "went unclaimed in round 9"),
        (&[Keep, Keep, Drop, Send(9), Send(10)], "packet 3", "went unclaimed in round 9"),
        (&[Attempt(3), Drop, Drop, Send(9)], "packet 3", "went unclaimed in round 9"),
        // Nor is one that was adopted in the end.
        (&[Retry(5, 60), Send(70)], "packet 1", "went unclaimed in round 70"),
        // Here the digest does not tell, and the guess is wrong.
        (
            &[Attempt(3), Attempt(4), Send(8), Send(9)],
            "probably packet 0",
            "went unclaimed in round 3",
        ),
    ];
    for (fates, packet, how) in cases {
        let expected =
            format!("the first that it sent and lost is {packet} from 2 to 1, which {how}");
        assert_eq!(message(fates, 2), expected);
    }
}

#[test]
fn a_lost_packet_that_was_never_sent_is_said_to_be() {
    let never_sent = |id| format!("it lost packet {id} from 2 to 1, which it never sent");
    assert_eq!(message(&[Drop, Drop, Drop], 2), never_sent(0));
    assert_eq!(message(&[Attempt(3), Keep, Drop, Keep], 2), never_sent(2));
    assert_eq!(message(&[Keep, Keep, Drop, Drop], 2), "it never sent the missing ones");
    // That its last holder once sent it in vain is not the adopter's doing.
    assert_eq!(message(&[Retry(5, 60)], 3), never_sent(0));
}
