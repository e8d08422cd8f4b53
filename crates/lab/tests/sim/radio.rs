//! Each part of the `Radio`'s contract, on stations written for the purpose.
//!
//! A station asserts what it is told, and then signals, so that the test knows it got that far.

use channel_engine::{Outcome, RoundRecord};
use channel_model::{Adopt, Feedback, Listen, Name, Radio, Record, Round, Slots, Then, Until};

use crate::harness::{on_rounds, play};

fn outcomes(rounds: &[RoundRecord]) -> Vec<(u64, Outcome)> {
    let heard = rounds.iter().filter(|record| record.outcome != Outcome::Silent);
    heard.map(|record| (record.round.0, record.outcome)).collect()
}

fn listen_in(radio: &Radio, round: u64) {
    radio.listen(Listen::on(Slots::span(Round(round), 1)));
}

async fn send_first(radio: &Radio, round: u64) {
    radio.wake(Round(round)).await;
    radio.send(Round(round), radio.take().next().unwrap());
}

#[test]
fn idle_rounds_cost_nothing() {
    const LATE: u64 = 999_999_999_999;
    let (ending, rounds) = play("rounds=1e12", &[(LATE - 5, 0, 1)], |radio| async move {
        match radio.name().0 {
            0 => send_first(&radio, LATE).await,
            1 => listen_in(&radio, LATE),
            _ => {}
        }
        Ok(())
    });
    assert_eq!((ending.failure, rounds.len()), (None, 2));
    assert_eq!(ending.metrics.delay.unwrap().max, 5);
}

#[test]
fn a_station_learns_only_of_arrivals_before_the_round_that_it_is_on() {
    let (_, rounds) = play("", &[(3, 0, 1), (4, 0, 1), (6, 0, 1), (7, 0, 1)], |radio| async move {
        if radio.name() == Name(0) {
            radio.wake(Round(4)).await;
            let first = radio.queued();
            radio.hear(Round(7)).await;
            radio.signal(radio.now(), &[first, radio.queued()]);
        }
        Ok(())
    });
    assert_eq!(
        (rounds.last().unwrap().round, &rounds.last().unwrap().control[..]),
        (Round(8), &[1, 3][..])
    );
}

#[test]
fn a_periodic_step_stops_on_its_condition() {
    // Station 0 listens in rounds 0, 1, 5, 6, 10, 11, 15 and so on.
    for (until, then, on) in [
        (Until::Silences(2), Then::Report, &[0, 1, 5, 6, 7][..]),
        (Until::Silences(2), Then::Wake, &[0, 1, 5, 6, 10]),
        (Until::Messages(2), Then::Report, &[0, 1, 5, 6]),
        (Until::Flag, Then::Wake, &[0, 1, 5, 6, 10, 11, 15]),
        (Until::Arrival, Then::Wake, &[0, 1, 5, 6, 10]),
        (Until::Arrival, Then::Report, &[0, 1, 5, 6, 10, 11]),
        (Until::Turn(1), Then::Wake, &[0, 1, 5, 6, 10]),
        (Until::Turn(3), Then::Wake, &[0, 1, 5, 6, 10, 11]),
        (Until::End, Then::Wake, &[0, 1, 5, 6, 10, 11, 15, 16, 20]),
    ] {
        let (ending, rounds) = play("", &[(6, 0, 1)], |radio| async move {
            match radio.name().0 {
                0 => {
                    let slots = Slots::runs(Round(0), 2, 5).before(Round(18));
                    radio.signal(radio.wait(Listen::on(slots).until(until), then).await, &[9]);
                }
                1 => [(0, 0), (3, 1), (5, 0), (11, 1)]
                    .iter()
                    .for_each(|&(round, flag)| radio.signal(Round(round), &[flag])),
                _ => {}
            }
            Ok(())
        });
        assert_eq!((ending.failure, &on_rounds(&rounds, 0)[..]), (None, on), "{until:?} {then:?}");
        let last = rounds.iter().rfind(|record| record.transmit.contains(&Name(0)));
        assert_eq!(last.map(|record| record.round.0), on.last().copied());
    }
}

#[test]
fn watched_steps_run_side_by_side() {
    let (_, rounds) = play("", &[], |radio| async move {
        if radio.name() == Name(0) {
            for (tag, period) in [(1, 7), (2, 3)] {
                let listen = Listen::on(Slots::every(Round(1), period)).until(Until::Silences(2));
                radio.watch(tag, listen.record(Record::Silences), Then::Wake);
            }
            loop {
                let tag = radio.watched().await;
                radio.signal(radio.now(), &[tag.into(), radio.heard().count() as u64]);
            }
        }
        Ok(())
    });
    let said = rounds.iter().filter(|record| !record.control.is_empty());
    let said: Vec<_> = said.map(|record| (record.round.0, record.control.to_vec())).collect();
    assert_eq!(said, [(7, vec![2, 2]), (15, vec![1, 1])]);
}

#[test]
fn a_guard_withdraws_what_follows_it_unless_it_hears_a_message_without_a_flag() {
    // What stations 1 and 2 say in round 5, and when station 0's `await` returns.
    let cases: [(&str, &[&[u64]], u64); _] = [
        ("", &[&[7, 0]], 20),
        ("", &[&[]], 20),
        ("", &[&[0, 7]], 6),
        ("", &[], 6),
        ("", &[&[0], &[0]], 6),
        ("collision_detection=true", &[&[0], &[0]], 6),
        ("fault=kind=outage,station=0,at=5,for=1", &[&[0]], 6),
        ("fault=kind=loss,station=0,loss=0.9999,at=5,for=1", &[&[0]], 6),
        ("jam_rate=1/100 jam_burst=1 jam=control", &[&[0]], 6),
    ];
    for (settings, said, returns) in cases {
        let (ending, rounds) = play(settings, &[], |radio| async move {
            match radio.name().index() {
                0 => {
                    radio.guard(Round(2), Round(0));
                    radio.guard(Round(5), Round(15));
                    radio.listen_provisionally(Listen::on(Slots::span(Round(8), 2)));
                    listen_in(&radio, 12);
                    let now = radio.wake_provisionally(Round(20)).await;
                    let messages = radio.heard().filter(|heard| heard.message().is_some());
                    radio.signal(Round(30), &[now.0, messages.count() as u64]);
                }
                3 => radio.signal(Round(2), &[]),
                other if other <= said.len() => radio.signal(Round(5), said[other - 1]),
                _ => {}
            }
            Ok(())
        });
        let on: &[u64] = if returns == 20 { &[2, 5, 8, 9, 12, 20, 30] } else { &[2, 5, 12, 30] };
        assert_eq!((ending.failure, &on_rounds(&rounds, 0)[..]), (None, on), "{settings} {said:?}");
        let messages = if settings.is_empty() && said.len() == 1 { 2 } else { 1 };
        assert_eq!(rounds.last().unwrap().control[..], [returns, messages], "{settings} {said:?}");
    }
}

#[test]
fn an_ordinary_await_after_a_guard_ends_the_run() {
    let (ending, _) = play("", &[], async |radio| {
        radio.guard(Round(2), Round(0));
        radio.hear(Round(5)).await;
        Ok(())
    });
    assert!(ending.failure.unwrap().message.contains("must await wake_provisionally"));
}

#[test]
fn a_packet_is_relayed_by_rule_and_by_choice() {
    let (ending, rounds) = play("", &[(0, 0, 3)], |radio| async move {
        let adopting = |adopt| radio.listen(Listen::on(Slots::span(Round(1), 1)).adopt(adopt));
        match radio.name().0 {
            0 => send_first(&radio, 1).await,
            1 => {
                adopting(Adopt::For(Name(2), Name(3)));
                send_first(&radio, 2).await;
            }
            2 => {
                adopting(Adopt::For(Name(0), Name(2)));
                let heard = radio.hear(Round(2)).await;
                radio.adopt(heard.message().unwrap().packet.as_ref().unwrap().handle);
                // A rule takes nothing that is delivered.
                radio.listen(Listen::on(Slots::span(Round(3), 1)).adopt(Adopt::Any));
                send_first(&radio, 3).await;
            }
            _ => listen_in(&radio, 3),
        }
        Ok(())
    });
    assert_eq!((ending.failure, ending.metrics.max_hops), (None, 3));
    assert_eq!(
        outcomes(&rounds),
        [(1, Outcome::Adopted), (2, Outcome::Adopted), (3, Outcome::Delivered)]
    );
    assert_eq!((rounds[1].adopter, rounds[2].adopter), (Some(Name(1)), Some(Name(2))));
}

#[test]
fn a_sender_is_acknowledged_only_if_the_scenario_says_so() {
    for acknowledgements in [false, true] {
        let settings = format!("acknowledgements={acknowledgements}");
        let (ending, rounds) = play(&settings, &[(0, 0, 1), (0, 0, 3)], |radio| async move {
            match radio.name().0 {
                0 => {
                    radio.wake(Round(1)).await;
                    let packets: Vec<_> = radio.take().collect();
                    let mut acknowledged = Vec::new();
                    for (round, packet) in [(1, 0), (2, 0), (3, 1)] {
                        let heard = radio.attempt(Round(round), &[], &packets[packet]).await;
                        acknowledged
                            .push(matches!(heard.feedback, Feedback::Acknowledged(_)).into());
                    }
                    radio.signal(Round(4), &acknowledged);
                }
                1 => listen_in(&radio, 2),
                2 => radio.adopt(
                    radio.hear(Round(3)).await.message().unwrap().packet.as_ref().unwrap().handle,
                ),
                _ => {}
            }
            Ok(())
        });
        assert_eq!(ending.failure, None);
        assert_eq!(
            outcomes(&rounds)[..3],
            [(1, Outcome::Unclaimed), (2, Outcome::Delivered), (3, Outcome::Adopted)]
        );
        assert_eq!(rounds[4].control[..], [0, acknowledgements.into(), acknowledgements.into()]);
    }
}

#[test]
fn the_lowest_station_of_the_earliest_round_is_blamed() {
    // Station 3's fault shows when its plan is read, and station 1's only on the channel.
    let (ending, _) = play("", &[], |radio| async move {
        match radio.name().0 {
            0 => radio.signal(Round(6), &[0; 9]),
            1 => radio.signal(Round(5), &[0; 9]),
            3 => {
                radio.wake(Round(5)).await;
                radio.signal(Round(4), &[]);
            }
            _ => {}
        }
        Ok(())
    });
    let failure = ending.failure.unwrap();
    assert_eq!(
        (failure.round, failure.stations, ending.metrics.rounds_completed),
        (Round(5), vec![Name(1)], 5)
    );
}

#[test]
fn a_station_that_asks_reads_the_packets_delivered_to_it() {
    // So many that some come as news, ahead of the call. Station 0 sends one in each round from 1.
    const COUNT: usize = 2500;
    let sent = std::cell::RefCell::new(Vec::new());
    let sent = std::rc::Rc::new(sent);
    let (ending, rounds) = play("rounds=3000", &[(0, 0, 1); COUNT], |radio| {
        let sent = sent.clone();
        async move {
            if radio.name() == Name(0) {
                radio.wake(Round(1)).await;
                for (round, held) in Round(1).onwards().zip(radio.take()) {
                    sent.borrow_mut().push(held.packet());
                    radio.send(round, held);
                }
            } else if radio.name() == Name(1) {
                radio.keep_received();
                radio.listen(Listen::on(Slots::every(Round(0), 1)));
                radio.wake(Round(3)).await;
                let mut read = Vec::from_iter(radio.received());
                assert_eq!(read.len(), 2);
                radio.hear(Round(3)).await;
                read.extend(radio.received());
                assert_eq!(read.len(), 3);
                radio.wake(Round(2900)).await;
                read.extend(radio.received().take(1));
                read.extend(radio.received());
                assert!(read == *sent.borrow());
                radio.signal(Round(2999), &[read.len() as u64]);
            }
            Ok(())
        }
    });
    assert_eq!((ending.failure, &rounds.last().unwrap().control[..]), (None, &[COUNT as u64][..]));
}

#[test]
fn a_full_relay_is_told_once_of_each_round_in_which_it_could_not_adopt() {
    // Station 1 has room for one packet, and station 2 is never on.
    let (ending, rounds) = play("queue_capacity=1", &[(0, 0, 2), (0, 3, 2)], async |radio| {
        match radio.name().0 {
            0 => send_first(&radio, 2).await,
            1 => {
                radio.listen(Listen::on(Slots::span(Round(0), 10)).adopt(Adopt::Any));
                for round in [3, 8, 9].map(Round) {
                    radio.wake(round).await;
                    let refused = Vec::from_iter(radio.refused().map(|round| round.0));
                    radio.signal(round, &[&[radio.queued()], &refused[..]].concat());
                }
            }
            3 => {
                // The packet returns each time.
                send_first(&radio, 4).await;
                send_first(&radio, 6).await;
                assert_eq!(radio.refused().count(), 0);
            }
            _ => {}
        }
        Ok(())
    });
    let signals = rounds.iter().map(|record| &record.control[..]).filter(|words| !words.is_empty());
    assert_eq!(Vec::from_iter(signals), [&[1][..], &[1, 4, 6], &[1]]);
    assert_eq!((ending.failure, ending.metrics.queued), (None, 2));
}

#[test]
fn only_the_last_4096_refusals_are_kept() {
    let settings = "queue_capacity=1 rounds=6000";
    let (ending, rounds) = play(settings, &[(0, 0, 2), (0, 1, 2)], async |radio| {
        if radio.name() == Name(0) {
            for round in 1..=5000 {
                send_first(&radio, round).await;
            }
        } else if radio.name() == Name(1) {
            radio.wait(Listen::on(Slots::span(Round(0), 5001)).adopt(Adopt::Any), Then::Wake).await;
            assert!(radio.refused().eq((905..=5000).map(Round)));
            radio.signal(radio.now(), &[7]);
        }
        Ok(())
    });
    assert_eq!((ending.failure, &rounds.last().unwrap().control[..]), (None, &[7][..]));
}

#[test]
fn delivered_packets_are_not_kept_unasked() {
    for asks_late in [true, false] {
        let (ending, rounds) = play("", &[(0, 0, 1)], |radio| async move {
            if radio.name() == Name(0) {
                send_first(&radio, 2).await;
            } else if radio.name() == Name(1) {
                radio.hear(Round(2)).await;
                asks_late.then(|| radio.keep_received());
                radio.signal(Round(5), &[radio.received().count() as u64]);
            }
            Ok(())
        });
        assert_eq!(ending.metrics.delivered, 1);
        match ending.failure {
            None => assert!(asks_late && rounds.last().unwrap().control[..] == [0]),
            Some(failure) => assert!(!asks_late && failure.message.contains("keep_received")),
        }
    }
}
