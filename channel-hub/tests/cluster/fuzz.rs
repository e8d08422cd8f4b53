//! No plan may panic or hang the hub's engine, or get past its cap or its ledger.
//!
//! `FUZZ_CASES` sets how many seeds are tried. Overflow is checked unless `--release` is given.

use std::collections::BTreeSet;
use std::panic::catch_unwind;

use channel_engine::{Ending, Problem, Rules, Stations};
use channel_model::protocol::{Account, Call, Plan, Report, Step, Watch};
use channel_model::{
    Adopt, Class, Handle, Listen, Message, Name, Packet, Record, Round, Slots, Then, Until,
};
use channel_traffic::{Injection, Listed};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

const ROUNDS: u64 = 60;

/// Stations that plan at random: mostly what could be meant, and now and then anything.
struct Monkeys {
    random: ChaCha8Rng,
    /// One choice in this many is wild.
    calm: u64,
    /// By name: the last call, the packets that it holds, and the last one that it heard.
    seen: Vec<(Call, Vec<Packet>, Option<Packet>)>,
    plans: u64,
}

impl Monkeys {
    fn below(&mut self, limit: u64) -> u64 {
        self.random.next_u64() % limit
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize].clone()
    }

    fn is_wild(&mut self) -> bool {
        self.below(self.calm) == 0
    }

    fn number(&mut self, usual: u64, spread: u64) -> u64 {
        let (any, near) = (self.random.next_u64(), usual + self.below(spread));
        let edges = [0, 1, usual.saturating_sub(1), 1 << 32, 1 << 63, u64::MAX - 1, u64::MAX, any];
        if self.is_wild() { self.pick(&edges) } else { near }
    }

    fn slots(&mut self, now: u64) -> Slots {
        let [origin, start, end] = [now, now, now + 8].map(|usual| Round(self.number(usual, 6)));
        Slots { origin, run: self.number(1, 2), period: self.number(2, 4), start, end }
    }

    fn message(&mut self, from: Name) -> Message {
        let mut packet = self.seen[from.index()].1.pop();
        if self.is_wild() {
            packet = packet.or(self.seen[from.index()].2.clone()).map(|packet| Packet {
                handle: Handle(self.number(packet.handle.0, 1)),
                destination: Name(self.number(packet.destination.0.into(), 2) as u16),
                content: self.pick(&[packet.content, b"other"[..].into()]),
            });
        }
        let words = self.number(0, 3).min(12);
        Message { packet, control: (0..words).map(|_| self.number(0, 2)).collect() }
    }

    fn step(&mut self, from: Name, now: u64) -> Step {
        let record = self.pick(&[Record::Nothing, Record::Messages, Record::Silences]);
        let (wild, (call, _, heard)) = (self.is_wild(), self.seen[from.index()].clone());
        match self.below(8) {
            0 | 1 => Step::Wake(Round(self.number(now, 9))),
            2 | 3 => Step::Transmit(Round(self.number(now, 20)), self.message(from)),
            4 if wild || heard.is_some() => {
                Step::Adopt(Handle(self.number(heard.map_or(0, |packet| packet.handle.0), 1)))
            }
            5 if wild || call == Call::Start && self.below(20) == 0 => {
                Step::Declare { period: self.number(14, 4), slots: self.slots(0), record }
            }
            6 if wild => Step::GiveUp("é".repeat(self.below(2000) as usize)),
            _ => {
                let count = self.number(1, 3);
                let counts = [Until::Silences(count), Until::Messages(count)];
                let until =
                    self.pick(&[counts[0], counts[1], Until::End, Until::Flag, Until::Arrival]);
                let [first, last] = [0, 2].map(|usual| Name(self.number(usual, 2) as u16));
                let adopt = self.pick(&[
                    Adopt::Nothing,
                    Adopt::Nothing,
                    Adopt::Any,
                    Adopt::For(first, last),
                ]);
                let (tag, then) =
                    (self.number(0, 3) as u32, self.pick(&[Then::Report, Then::Wake]));
                let listen = Listen::on(self.slots(now)).until(until).adopt(adopt).record(record);
                Step::Listen(listen, self.pick(&[None, Some(Watch { tag, then })]))
            }
        }
    }
}

impl Stations for Monkeys {
    async fn send(&mut self, to: Name, report: &mut Report) -> Result<(), Problem> {
        let (call, held, heard) = &mut self.seen[to.index()];
        *call = report.call;
        held.extend(report.arrivals.drain(..).map(|arrival| Packet {
            handle: arrival.handle,
            destination: arrival.destination,
            content: arrival.content,
        }));
        *heard = report.heard.last().and_then(|heard| heard.message()?.packet.clone());
        Ok(())
    }

    async fn plan(&mut self, from: Name, plan: &mut Plan) -> Result<(), Problem> {
        self.plans += 1;
        assert!(self.plans < 100 * ROUNDS, "the run does not advance");
        let now = match self.seen[from.index()].0 {
            Call::Before(round) | Call::After(round) => round.0 + 1,
            _ => 0,
        };
        let steps = (0..=self.below(2)).map(|_| self.step(from, now)).collect();
        *plan = Plan { steps, idle_until: Round(self.number(now, 3)), more: self.is_wild() };
        Ok(())
    }

    async fn account(&mut self, _: Name) -> Result<Account, Problem> {
        Ok(Account::default())
    }
}

fn play(seed: u64) -> Ending {
    let random = ChaCha8Rng::seed_from_u64(seed);
    let mut monkeys = Monkeys { random, calm: 1, seen: vec![Default::default(); 4], plans: 0 };
    monkeys.calm = monkeys.pick(&[4, 20, 100, 1000]);
    let [plain, direct, oblivious] = [(); 3].map(|()| monkeys.below(12) == 0);
    let rules = Rules {
        algorithm: "monkeys".into(),
        parameters: Default::default(),
        class: Class { plain, direct, oblivious },
        stations: 4,
        cap: monkeys.pick(&[2, 3, 4, 4, 4]),
        end: Round(ROUNDS),
        until_delivered: false,
        seed,
        collision_detection: monkeys.pick(&[false, true]),
        acknowledgements: monkeys.pick(&[false, true]),
        content_bytes: monkeys.pick(&[0, 8]),
        queue_limit: 1000,
    };
    let traffic = Vec::from_iter((0..ROUNDS).map(|round| {
        let (source, destination) = (round % 4, (round + 1 + monkeys.below(3)) % 4);
        (
            Round(round),
            Injection { source: Name(source as u16), destination: Name(destination as u16) },
        )
    }));
    let runtime = tokio::runtime::Builder::new_current_thread().build().unwrap();
    let ending =
        runtime.block_on(channel_engine::run(&rules, &mut monkeys, &mut Listed(&traffic), &mut ()));
    let metrics = &ending.metrics;
    assert!(metrics.energy.max_on <= rules.cap);
    assert_eq!(metrics.injected, metrics.delivered + ending.undelivered().count() as u64);
    ending
}

#[test]
fn random_plans() {
    let cases = std::env::var("FUZZ_CASES").map_or(20_000, |cases| cases.parse().unwrap());
    let (mut kinds, mut delivered, mut whole) = (BTreeSet::new(), 0, 0);
    for seed in 0..cases {
        let ending = catch_unwind(|| play(seed)).unwrap_or_else(|_| panic!("with seed {seed}"));
        kinds.extend(ending.failure.map(|failure| format!("{:?}", failure.kind)));
        delivered += ending.metrics.delivered;
        whole += u64::from(ending.metrics.rounds_completed == ROUNDS);
    }
    // The plans get far enough to matter, and meet every check of a plan.
    assert!(delivered > cases / 20 && whole > cases / 100, "{delivered} {whole}");
    let expected = "AlteredPacket BadPlan InThePast NotDirect NotHeard NotHeld NotOblivious NotPlain \
                    OverCap StationGaveUp TooManyWords TwoAdopters WrongAccount";
    assert_eq!(Vec::from_iter(kinds).join(" "), expected);
}
