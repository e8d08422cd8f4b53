//! Random games, and stations that plan at random from what they are told.

use std::collections::{BTreeMap, BTreeSet};

use channel_engine::{FaultKind, Impairments, Jam, StationFault};
use channel_model::protocol::{Account, Call, Guard, Plan, Report, Step, Watch};
use channel_model::{
    Adopt, Class, Fraction, Handle, Listen, Message, Name, Packet, Random, Record, Round, Slots,
    Then, Until,
};

use crate::interpreter::{Game, Programs, tally};

/// The tag of a monkey's first guard. Later ones count up.
const FIRST_GUARD: u32 = 1000;

/// Something that passed between the referee and a station.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Exchange {
    Told(usize, Report),
    Planned(usize, Plan),
    Restarted(usize, u64),
    Accounted(usize),
}

#[derive(Clone, Default)]
struct Monkey {
    call: Call,
    /// The packets that it has not yet planned to send.
    unsent: Vec<Packet>,
    /// The packet that it has just heard.
    heard: Option<Packet>,
    transmits_in: BTreeSet<u64>,
    first_round: u64,
    last_wake: u64,
    idle_until: u64,
    /// The period of the schedule that it may declare, and how much of that it has.
    period: u64,
    declared_until: u64,
    /// The round after the latest guard of the plan that it is making, which may have chunks.
    after_guard: u64,
    /// All its guards, in order of their tags.
    guards: Vec<Guard>,
}

/// Stations that plan mostly what could be meant, and now and then anything.
#[derive(Clone)]
pub(crate) struct Monkeys {
    random: Random,
    /// One choice in this many is wild.
    calm: u64,
    /// Lengths of time are multiplied by this.
    stretch: u64,
    class: Class,
    peek: bool,
    plans_ahead: bool,
    monkeys: Vec<Monkey>,
    pub(crate) log: Vec<Exchange>,
}

/// A game, whose packets are yet to get their handles, and its stations.
pub(crate) fn deal(seed: u64) -> (Game, Monkeys) {
    let mut troop = Monkeys {
        random: Random::new(seed, 0),
        calm: 1,
        stretch: 1,
        class: Class::default(),
        peek: seed.is_multiple_of(3),
        plans_ahead: seed % 11 < 5,
        monkeys: Vec::new(),
        log: Vec::new(),
    };
    troop.calm = troop.pick(&[4, 30, 300, 3000, u64::MAX, u64::MAX, u64::MAX, u64::MAX, u64::MAX]);
    troop.stretch = if troop.one_in(100) { 300 } else { 1 };
    let [plain, direct, oblivious] = [(); 3].map(|()| troop.one_in(12));
    troop.class = Class { plain, direct, oblivious, best_effort: seed.is_multiple_of(5) };
    let stations = 3 + troop.below(3);
    troop.monkeys.resize(stations as usize, Monkey::default());
    // Periods with a common one that is short beside the run, and some without.
    let periods = troop.pick(&[[12, 12], [12, 12], [1, 1], [1, 2], [3, 6], [2, 3], [40, 40]]);
    for name in 0..stations as usize {
        troop.monkeys[name].period = troop.pick(&periods);
    }

    let rounds = 60 * troop.stretch;
    let until_delivered = troop.one_in(8);
    let mut times = Vec::from_iter(
        (0..troop.below(if until_delivered { 3 } else { 50 })).map(|_| troop.below(rounds)),
    );
    times.sort();
    let traffic = times.into_iter().zip(1 << 60..).map(|(round, handle)| {
        let source = Name::new(troop.below(stations));
        let destination = source.other(troop.below(stations - 1));
        (
            round,
            source.index(),
            Packet {
                handle: Handle(handle),
                destination,
                content: vec![round as u8; troop.below(20) as usize][..].into(),
            },
        )
    });
    let traffic = traffic.collect();
    let impairments =
        if troop.one_in(2) { troop.impairments(stations) } else { Impairments::default() };
    let game = Game {
        traffic,
        stations: stations as usize,
        cap: stations as usize - usize::from(troop.one_in(12)),
        rounds,
        until_delivered,
        queue_limit: if troop.one_in(20) { 15 } else { 1000 },
        class: troop.class,
        is_broadcast: seed.is_multiple_of(7),
        collision_detection: troop.one_in(2),
        acknowledgements: troop.one_in(2) || impairments != Impairments::default(),
        // The interpreter does not know that longer packets fill a list sooner.
        is_read: seed % 4 < 2,
        has_own_content: troop.one_in(4) && troop.stretch == 1,
        peek: troop.peek,
        impairments,
        // One or two long packets fill a list.
        content_bytes: if troop.one_in(30) {
            troop.pick(&[44_000, 65_536])
        } else {
            troop.pick(&[0, 8, 8, 13])
        },
    };
    (game, troop)
}

impl Monkeys {
    fn below(&mut self, limit: u64) -> u64 {
        self.random.below(limit)
    }

    fn one_in(&mut self, count: u64) -> bool {
        self.below(count) == 0
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize].clone()
    }

    fn is_wild(&mut self) -> bool {
        self.one_in(self.calm)
    }

    fn number(&mut self, usual: u64, spread: u64) -> u64 {
        if !self.is_wild() {
            return usual.saturating_add(self.below(spread));
        }
        let any = self.below(u64::MAX);
        let less = usual.saturating_sub(1);
        self.pick(&[0, 1, less, less, 1 << 32, 1 << 63, u64::MAX - 1, u64::MAX, any])
    }

    fn impairments(&mut self, stations: u64) -> Impairments {
        let mut impairments = Impairments::default();
        if self.one_in(3) {
            impairments.jam = Some(self.pick(&[Jam::Greedy, Jam::Messages, Jam::Control]));
            (impairments.jam_rate, impairments.jam_burst) =
                (Some(Fraction::new(1u8, 4u8)), Some(2.into()));
        }
        impairments.queue_capacity = self.one_in(3).then(|| 1 + self.below(3));
        for _ in 0..self.below(5) {
            let kind = self.pick(&[FaultKind::Loss, FaultKind::Outage, FaultKind::Reboot]);
            let mut station = [(); 2].map(|()| Name::new(self.below(stations)));
            station = if self.one_in(4) {
                [station[0].min(station[1]), station[1]]
            } else {
                [station[0]; 2]
            };
            let at = Round(self.below(40 * self.stretch));
            let length = 1 + self.below(6 * self.stretch);
            let every = self.one_in(2).then(|| length + (1 + self.below(20)) * self.stretch);
            let length = Some(length).filter(|_| every.is_some() || !self.one_in(6));
            let loss = (kind == FaultKind::Loss).then_some(Fraction::ONE);
            impairments.faults.push(StationFault {
                kind,
                station,
                at,
                length,
                every,
                loss,
                from: None,
            });
        }
        impairments
    }

    /// Turns some transmissions among `steps` into attempts, and adds drops, peeks and the like.
    fn go_beyond_the_paper(&mut self, from: usize, earliest: u64, steps: &mut Vec<Step>) {
        let Monkey { call, idle_until, .. } = self.monkeys[from];
        for step in steps.iter_mut() {
            if let Step::Transmit(round, message) = step
                && self.one_in(4)
            {
                *step = Step::Attempt(*round, message.clone());
            }
        }
        let is_rash = self.is_wild() && self.one_in(10);
        if (self.class.best_effort && idle_until == 0 && self.one_in(6) || is_rash)
            && let Some(packet) = self.monkeys[from].unsent.pop()
        {
            steps.push(Step::Drop(Handle(self.number(packet.handle.0, 1))));
        }
        if self.peek && self.one_in(5) || is_rash {
            let tag = self.below(3) as u32;
            steps.push(if self.one_in(2) {
                Step::Peek(self.soon(earliest.saturating_add(1), 12), tag)
            } else {
                Step::PeekAfterArrival(self.slots(earliest), tag)
            });
        }
        if matches!(call, Call::Start(_)) && self.one_in(3) || is_rash && self.one_in(3) {
            steps.push(Step::IgnoreCollisions);
        }
    }

    /// Adds guards and provisional steps, mostly each after the guard before it.
    fn plan_ahead(&mut self, from: usize, earliest: u64, woken: bool, steps: &mut Vec<Step>) {
        // A few chains are longer than the engine takes in one go.
        let most = if self.one_in(30) { 60 } else { 7 };
        for _ in 0..self.below(most) {
            let first = earliest.max(self.monkeys[from].after_guard);
            let woken = woken && first == earliest;
            let step = match self.below(most / 2) {
                0 => Step::Guard(self.guard(from, first)),
                1 if self.one_in(2) => {
                    Step::ProvisionalWake(self.soon(first.saturating_add(woken.into()), 6))
                }
                _ => match self.listen(from, first, woken) {
                    Step::Listen(listen, watch) => Step::ProvisionalListen(listen, watch),
                    other => other,
                },
            };
            steps.push(step);
        }
    }

    /// A guard, often in a round in which somebody will transmit, so that it may pass.
    fn guard(&mut self, from: usize, earliest: u64) -> Guard {
        let busy = self.monkeys.iter().filter_map(|it| it.transmits_in.range(earliest..).next());
        let round = match busy.min().copied() {
            Some(busy) if !self.one_in(4) => Round(busy),
            _ => self.soon(earliest, 4),
        };
        let idle_until = if self.one_in(2) { self.soon(round.0, 6) } else { Round(0) };
        let monkey = &mut self.monkeys[from];
        let guard = Guard { round, idle_until, tag: FIRST_GUARD + monkey.guards.len() as u32 };
        monkey.guards.push(guard);
        monkey.after_guard = round.0.saturating_add(1);
        guard
    }

    fn soon(&mut self, earliest: u64, spread: u64) -> Round {
        Round(self.number(earliest, spread * self.stretch))
    }

    fn slots(&mut self, earliest: u64) -> Slots {
        let start = self.soon(earliest, 4);
        let run = self.number(1, 2);
        let origin = self.soon(earliest.saturating_sub(3), 6);
        let period = self.number(run, 3 * self.stretch);
        match self.below(4) {
            0 => Slots::span(start, 1),
            1 if self.one_in(10) => Slots { origin, run, period, start, end: Round::NEVER },
            _ => Slots { origin, run, period, start, end: self.soon(earliest, 14) },
        }
    }

    /// Slots in step with the station's schedule, so that they may well lie within it.
    fn slots_in_step(&mut self, from: usize, earliest: u64) -> Slots {
        let slots = self.slots(earliest);
        let period = self.monkeys[from].period;
        let run = 1 + self.below(period.min(3));
        let end = slots.end + self.below(4 * period);
        Slots { run, period: period * (1 + self.below(2)), end, ..slots }
    }

    fn record(&mut self) -> Record {
        self.pick(&[Record::Nothing, Record::Messages, Record::Messages, Record::Silences])
    }

    /// Only station 0 adopts as a rule, or two adopters would end most runs.
    fn may_adopt(&mut self, from: usize) -> bool {
        from == 0 && (!self.class.direct || self.one_in(10)) || self.one_in(self.calm.min(40))
    }

    fn listen(&mut self, from: usize, earliest: u64, woken: bool) -> Step {
        let count = self.number(1, 3);
        let [silences, messages, turn] =
            [Until::Silences, Until::Messages, Until::Turn].map(|until| until(count));
        let until = self.pick(&[
            Until::End,
            Until::End,
            silences,
            messages,
            turn,
            Until::Flag,
            Until::Arrival,
        ]);
        let [first, last] = [0, 2].map(|usual| Name(self.number(usual, 3) as u16));
        let adopt =
            self.pick(&[Adopt::Nothing, Adopt::Nothing, Adopt::Any, Adopt::For(first, last)]);
        let adopt = if self.may_adopt(from) { adopt } else { Adopt::Nothing };
        let in_step = self.monkeys[from].declared_until > 0 && self.one_in(2);
        let slots = if in_step { self.slots_in_step(from, earliest) } else { self.slots(earliest) };
        let record = if in_step && self.one_in(2) { Record::Nothing } else { self.record() };
        let tag = self.number(0, 3) as u32;
        let then = self.pick(&[Then::Report, Then::Wake]);
        let allowed = !slots.is_well_formed()
            || slots.first().is_some()
            || then == Then::Wake && !(woken && slots.next(Round(0)).0 == earliest);
        let watch = (self.one_in(2) && (allowed || self.is_wild())).then_some(Watch { tag, then });
        Step::Listen(Listen::on(slots).until(until).adopt(adopt).record(record), watch)
    }

    fn transmit(&mut self, from: usize, earliest: u64, steps: &mut Vec<Step>) {
        let round = self.soon(earliest, 5);
        if !self.monkeys[from].transmits_in.insert(round.0) && !self.is_wild() {
            return;
        }
        let mut packet = self.monkeys[from].unsent.pop();
        if self.is_wild() {
            packet = packet.or(self.monkeys[from].heard.clone()).map(|packet| {
                let flipped = Vec::from_iter(packet.content.iter().map(|byte| byte ^ 1));
                Packet {
                    handle: Handle(self.number(packet.handle.0, 1)),
                    destination: Name(self.number(packet.destination.0.into(), 2) as u16),
                    content: self.pick(&[packet.content, flipped[..].into(), b"other"[..].into()]),
                }
            });
        }
        let plain = self.class.plain && !self.is_wild();
        if packet.is_none() && (plain || !self.one_in(4)) {
            return;
        }
        let words = if plain { 0 } else { self.number(0, 3).min(9) };
        let control = (0..words).map(|_| self.number(0, 2)).collect();
        steps.push(Step::Transmit(round, Message { packet, control }));
        if self.one_in(2) {
            steps.push(self.hear(round));
        }
    }

    fn hear(&mut self, round: Round) -> Step {
        let watch = Watch { tag: self.number(0, 3) as u32, then: Then::Report };
        Step::Listen(Listen::on(Slots::span(round, 1)).record(Record::Messages), Some(watch))
    }

    /// An oblivious station's parts mostly leave no gap, so that any other step is allowed.
    fn declare(&mut self, from: usize, steps: &mut Vec<Step>) {
        let whole = if self.class.oblivious { !self.one_in(8) } else { self.one_in(2) };
        let period = self.monkeys[from].period;
        while let begin = self.monkeys[from].declared_until
            && begin < period
        {
            let end = period.min(begin + 1 + self.below(8));
            self.monkeys[from].declared_until = end;
            let slots = if whole { Slots::every(Round(begin), 1) } else { self.slots(begin) };
            let slots = Slots { end: Round(self.number(end, 1)), ..slots };
            let period = self.number(period, 1);
            let record = self.record();
            steps.push(Step::Declare { period, slots, record });
        }
    }
}

impl Programs for Monkeys {
    fn tell(&mut self, to: usize, report: Report) {
        let monkey = &mut self.monkeys[to];
        monkey.call = report.call;
        let failed = monkey.guards.iter().filter(|guard| report.ended.contains(&guard.tag));
        monkey.idle_until =
            failed.map(|guard| guard.idle_until.0).min().unwrap_or(monkey.idle_until);
        let arrivals = report.arrivals.iter().chain(&report.returned);
        monkey.unsent.extend(arrivals.map(|arrival| arrival.packet.clone()));
        let heard = report.heard.last().filter(|heard| report.call == Call::After(heard.round));
        monkey.heard = heard.and_then(|heard| heard.message()?.packet.clone());
        self.log.push(Exchange::Told(to, report));
        assert!(self.log.len() < 100_000, "the run does not advance");
    }

    fn restart(&mut self, name: usize, first_round: u64) {
        let period = self.monkeys[name].period;
        self.monkeys[name] = Monkey { first_round, period, ..Monkey::default() };
        self.log.push(Exchange::Restarted(name, first_round));
    }

    fn plan(&mut self, from: usize) -> Plan {
        let Monkey { call, idle_until, last_wake, first_round, .. } = self.monkeys[from];
        let (round, now) = match call {
            Call::Before(round) => (round.0, round.0),
            Call::After(round) => (round.0, round.0 + 1),
            _ => (first_round, first_round),
        };
        let earliest = now.max(idle_until);
        let woken = call == Call::Before(Round(earliest));
        let mut steps = Vec::new();
        if matches!(call, Call::Start(_)) && (self.class.oblivious || self.one_in(3))
            || self.is_wild() && self.one_in(8)
        {
            self.declare(from, &mut steps);
        }
        let is_own = self.monkeys[from].transmits_in.contains(&round);
        if let Some(packet) = self.monkeys[from].heard.clone()
            && (!is_own && idle_until <= round && self.may_adopt(from) || self.is_wild())
        {
            steps.push(Step::Adopt(Handle(self.number(packet.handle.0, 1))));
            // It cannot know that the packet was not delivered, so this is a gamble.
            if self.one_in(8) && self.monkeys[from].transmits_in.insert(earliest) {
                let message = Message { packet: Some(packet), ..Message::default() };
                steps.push(Step::Transmit(Round(earliest), message));
            }
        }
        if last_wake <= round || self.one_in(10) {
            let wake = self.soon(earliest.saturating_add(woken.into()), 12);
            self.monkeys[from].last_wake = last_wake.max(wake.0);
            steps.push(Step::Wake(wake));
        }
        for _ in 0..self.below(4) {
            match self.below(9) {
                0..=2 => self.transmit(from, earliest, &mut steps),
                3..=5 => steps.push(self.listen(from, earliest, woken)),
                6 if from == 0 => {
                    let round = self.soon(earliest, 4);
                    steps.push(self.hear(round));
                }
                7 => {
                    // Which of a round's labels is shown is not promised, so they are all alike.
                    let round = self.soon(earliest, 9);
                    let width = if self.is_wild() { 65 } else { round.0 as usize % 65 };
                    steps.push(Step::Label(round, format!("{round:width$}").into()));
                }
                8 if self.is_wild() => {
                    steps.push(Step::GiveUp("é".repeat(self.below(2000) as usize)))
                }
                8 => {
                    let round = self.soon(earliest.saturating_sub(2), 9);
                    for _ in 0..if self.one_in(9) { 11 } else { 1 } {
                        let sentence = "é".repeat(self.below(140) as usize);
                        steps.push(Step::Explain(round, sentence));
                    }
                }
                _ => {}
            }
        }
        if self.plans_ahead && self.one_in(3) {
            self.plan_ahead(from, earliest, woken, &mut steps);
            // An ordinary step after a guard does not depend on it.
            self.transmit(from, earliest, &mut steps);
        }
        self.go_beyond_the_paper(from, earliest, &mut steps);
        let more = !steps.is_empty() && self.one_in(8) || self.is_wild();
        let idle_until = if self.one_in(4) { self.soon(now, 12) } else { Round(0) };
        if !more {
            self.monkeys[from].idle_until = idle_until.0;
            self.monkeys[from].after_guard = 0;
        }
        let plan = Plan { steps, idle_until, more };
        self.log.push(Exchange::Planned(from, plan.clone()));
        plan
    }

    /// The monkeys put their reports together to find out who holds what.
    fn account(&mut self, from: usize) -> Account {
        self.log.push(Exchange::Accounted(from));
        let mut received = Vec::new();
        let mut last_seen = BTreeMap::<_, (Round, Option<_>)>::new();
        for exchange in &self.log {
            let (name, report) = match exchange {
                Exchange::Told(name, report) => (name, report),
                Exchange::Restarted(name, _) if *name == from => {
                    received.clear();
                    for (_, here) in last_seen.values_mut() {
                        *here = None;
                    }
                    continue;
                }
                Exchange::Planned(_, plan) => {
                    for step in &plan.steps {
                        if let Step::Drop(handle) = step {
                            last_seen.insert(handle.0, (Round::NEVER, None));
                        }
                    }
                    continue;
                }
                _ => continue,
            };
            received.extend(report.received.iter().filter(|_| *name == from));
            let delivered =
                report.received.iter().map(|packet| (packet.handle, Round::NEVER, None));
            let arrived = report.arrivals.iter().map(|arrival| {
                (arrival.packet.handle, arrival.round, (*name == from).then_some(arrival))
            });
            for (handle, round, here) in delivered.chain(arrived) {
                let last = last_seen.entry(handle.0).or_insert((round, here));
                *last = if round > last.0 { (round, here) } else { *last };
            }
        }
        let held =
            last_seen.values().filter_map(|last| last.1).map(|arrival| arrival.packet.clone());
        let received = tally(received);
        let held = Vec::from_iter(held);
        let forgets = self.one_in(self.calm.min(100)) && !held.is_empty();
        Account { received, held: tally(&held[forgets.into()..]) }
    }
}
