//! What the engine promises its caller, with stations that make one plan and then no more.

use channel_engine::{ChannelRules, Ending, Engine, FailureKind, Injection, Next, Rules};
use channel_model::protocol::{Account, Call, Plan, Report, Step};
use channel_model::{
    Content, Fraction, Listen, Load, MAX_CONTENT_BYTES, Message, Name, Round, Slots,
};

const ZERO_TO_ONE: Injection = Injection { source: Name(0), destination: Name(1) };

/// Three stations. Each answers its first call from `plans`, and sends each packet that it is told
/// of in the round that it is called before.
struct Bench {
    engine: Engine,
    plans: [Vec<Step>; 3],
    reports: Vec<(Name, Report)>,
}

impl Bench {
    fn new(plans: [Vec<Step>; 3]) -> Bench {
        let rules = Rules {
            algorithm: "test".into(),
            parameters: Default::default(),
            class: Default::default(),
            stations: 3,
            cap: 3,
            load: Load { rate: Fraction::new(1u8, 4u8), burst: 2.into() },
            rounds: Some(100),
            drain: None,
            seed: 1,
            explain: Vec::new(),
            channel: ChannelRules { content_bytes: 8, queue_limit: 100, ..ChannelRules::default() },
        };
        Bench { engine: Engine::new(&rules), plans, reports: Vec::new() }
    }

    /// Serves the stations until the engine wants something else.
    fn poll(&mut self, last: u64) -> Next {
        loop {
            match self.engine.poll(Round(last)) {
                Next::Call(name) => {
                    let report = self.engine.report(name).clone();
                    if let (Call::Before(round), [new]) = (report.call, &report.arrivals[..]) {
                        let packet = Some(new.packet.clone());
                        self.plans[name.index()]
                            .push(Step::Transmit(round, Message { packet, ..Message::default() }));
                    }
                    self.reports.push((name, report));
                }
                Next::Plan(name) => {
                    let steps = std::mem::take(&mut self.plans[name.index()]);
                    self.engine.take_plan(&mut Plan { steps, ..Plan::default() });
                }
                Next::Account(_) => self.engine.take_account(Account::default()),
                other => return other,
            }
        }
    }

    /// Plays up to `round`, and stops where packets can be injected in it.
    fn play_to(&mut self, round: u64) {
        loop {
            match self.poll(round) {
                Next::Played if self.engine.record().round == Round(round) => return,
                next => assert_eq!(next, Next::Played),
            }
        }
    }

    fn finish(mut self) -> Ending {
        while self.poll(u64::MAX) != Next::Done {}
        self.engine.finish()
    }
}

fn always() -> Listen {
    Listen::on(Slots::every(Round(0), 1))
}

#[test]
fn no_station_is_called_for_a_round_before_it_is_allowed() {
    let mut bench = Bench::new([vec![Step::Wake(Round(5))], vec![], vec![]]);
    assert_eq!(
        [4, 4, 4, 2].map(|last| bench.poll(last)),
        [Next::Played, Next::Limit, Next::Limit, Next::Limit]
    );
    assert!(bench.engine.record().is_idle() && bench.reports.len() == 3);
    assert_eq!(bench.poll(50), Next::Played);
    assert_eq!(bench.reports[3].1.call, Call::Before(Round(5)));
    let ending = bench.finish();
    assert_eq!((ending.failure, ending.metrics.rounds_completed), (None, 100));
}

#[test]
fn a_packet_of_any_length_is_delivered_with_its_own_bytes() {
    for length in [0, 5, 8, 1400, MAX_CONTENT_BYTES] {
        let content = Content::from(&Vec::from_iter((0..length).map(|byte| byte as u8))[..]);
        let wakes = vec![Step::Wake(Round(1)), Step::Wake(Round(3))];
        let mut bench = Bench::new([wakes, vec![Step::Listen(always(), None)], vec![]]);
        bench.play_to(0);
        bench.engine.inject(ZERO_TO_ONE, Some(content.clone())).unwrap();
        bench.play_to(1);
        assert_eq!(bench.engine.record().content.as_ref(), Some(&content));
        // The next packet takes its place in the ledger, but not its bytes.
        bench.engine.inject(ZERO_TO_ONE, None).unwrap();
        bench.play_to(2);
        assert_eq!(bench.engine.record().content, None);
        bench.play_to(3);
        let next = bench.engine.record().content.as_ref().unwrap();
        assert!(next.len() == 8 && *next != content);
    }
}

#[test]
fn traffic_beyond_its_rate_and_burst_fails_the_run_and_blames_no_station() {
    let mut bench = Bench::new(Default::default());
    for (round, packets) in [(0, 2), (3, 1), (6, 1)] {
        bench.play_to(round);
        for _ in 0..packets {
            if let Err(refused) = bench.engine.inject(ZERO_TO_ONE, None) {
                bench.engine.fail(refused.into());
            }
        }
    }
    let Ending { failure, metrics, .. } = bench.finish();
    let failure = failure.unwrap();
    assert_eq!(
        (failure.kind, &failure.stations[..], metrics.injected),
        (FailureKind::Input, &[][..], 3)
    );
    assert_eq!(
        failure.to_string(),
        "round 6: the traffic has a packet from 0 to 1, but that exceeds rate 0.25 and burst 2"
    );
}

#[test]
fn a_crowded_round_is_broken_into_and_an_interruption_ends_it() {
    // No two have the same slots, or they would be one piece of work.
    let step = |period| Step::Listen(Listen::on(Slots::every(Round(0), period)), None);
    let crowd = || Bench::new([(1..150_000).map(step).collect(), vec![], vec![]]);
    let mut bench = crowd();
    let pauses = (0..).take_while(|_| bench.poll(0) == Next::Pause).count();
    assert!(pauses >= 4, "{pauses}");

    // At whichever pause it comes, no further one is needed.
    let mut lengths = Vec::new();
    for pause in 1..=pauses {
        let mut bench = crowd();
        for _ in 0..pause {
            assert_eq!(bench.poll(0), Next::Pause);
        }
        bench.engine.fail(FailureKind::Interrupted.problem([], "interrupted"));
        assert!(matches!([bench.poll(0), bench.poll(0)], [Next::Played | Next::Done, Next::Done]));
        let ending = bench.engine.finish();
        assert_eq!(ending.failure.unwrap().kind, FailureKind::Interrupted);
        lengths.push(ending.metrics.rounds_completed);
    }
    lengths.dedup();
    assert_eq!(lengths, [0, 1], "before the round was played, and after");
}
