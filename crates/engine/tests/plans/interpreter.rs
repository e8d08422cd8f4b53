//! A plain, slow interpreter of plans, written from docs/protocol.md and docs/model.md.
//!
//! The interpreter looks at every step of every station in every round. It uses the model's data
//! types, but none of their logic and none of the engine's, so that the two can check
//! each other.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;

use channel_engine::{FaultKind, Impairments, Jam};
use channel_model::protocol::{Account, Arrival, Call, Guard, Plan, Report, Step, Tally, Watch};
use channel_model::{
    Adopt, Class, Feedback, Handle, Heard, Listen, Message, Packet, Record, Round, Slots, Then,
    Until,
};

/// The stations, as either referee sees them.
pub(crate) trait Programs {
    fn tell(&mut self, to: usize, report: Report);
    fn plan(&mut self, from: usize) -> Plan;
    fn restart(&mut self, name: usize, round: u64);
    fn account(&mut self, from: usize) -> Account;
}

/// All that decides a run, but for the stations.
#[derive(Clone, Debug)]
pub(crate) struct Game {
    pub(crate) stations: usize,
    pub(crate) cap: usize,
    pub(crate) rounds: u64,
    pub(crate) until_delivered: bool,
    pub(crate) queue_limit: usize,
    pub(crate) class: Class,
    /// Whether a packet is done once it is on the air alone, whoever listens.
    pub(crate) is_broadcast: bool,
    pub(crate) collision_detection: bool,
    pub(crate) acknowledgements: bool,
    pub(crate) content_bytes: usize,
    pub(crate) has_own_content: bool,
    pub(crate) peek: bool,
    /// Whether anybody reads the stages and the sentences.
    pub(crate) is_read: bool,
    /// None is left to chance: a fault's loss is 1, and a jammer has the rate 1/4 and the burst 2.
    pub(crate) impairments: Impairments,
    /// Each packet, after its round and its source.
    pub(crate) traffic: Vec<(u64, usize, Packet)>,
}

impl Game {
    /// Whether a fault of some kind befalls a station in a round.
    fn has(&self, kind: FaultKind, name: usize, round: u64) -> bool {
        self.impairments.faults.iter().any(|fault| {
            let mut beginnings =
                (fault.at.0..=round).step_by(fault.every.unwrap_or(1 << 40) as usize);
            (fault.kind == kind
                && (fault.station[0].index()..=fault.station[1].index()).contains(&name))
                && beginnings.any(|began| round - began < fault.length.unwrap_or(u64::MAX))
        })
    }

    pub(crate) fn is_imperfect(&self) -> bool {
        self.impairments != Impairments::default()
    }
}

/// A round in which a station was on, a packet was injected, or something was said.
/// Packets go by their ids.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Played {
    pub(crate) round: u64,
    pub(crate) on: Vec<usize>,
    pub(crate) senders: Vec<usize>,
    pub(crate) outcome: String,
    pub(crate) packet: Option<usize>,
    pub(crate) control: Vec<u64>,
    pub(crate) adopter: Option<usize>,
    pub(crate) injected: Vec<usize>,
    pub(crate) stage: Option<String>,
    pub(crate) sentences: Vec<(usize, String)>,
    pub(crate) queued: usize,
    pub(crate) reboot: Vec<usize>,
    pub(crate) outage: Vec<usize>,
    pub(crate) missed: Vec<usize>,
    pub(crate) refused: Vec<usize>,
    pub(crate) dropped: Vec<(usize, String)>,
    pub(crate) receiver_missed: bool,
}

/// What ended a run: the kind, the round and the stations.
pub(crate) type Fault = (&'static str, u64, Vec<usize>);

/// What came of a game.
#[derive(Default)]
pub(crate) struct Course {
    pub(crate) played: Vec<Played>,
    pub(crate) rounds_completed: u64,
    /// What may be reported. There are several if one station broke several rules in one round.
    pub(crate) faults: Vec<Fault>,
    /// A word for each kind of thing that took effect.
    pub(crate) seen: BTreeSet<&'static str>,
}

struct Listening {
    listen: Listen,
    watch: Option<Watch>,
    silences: u64,
    messages: u64,
    last_was_silent: bool,
    /// How many packets had ever arrived, at the call that the step answers.
    arrived: usize,
    /// Whether an arrival has made the current slot the last.
    in_last_slot: bool,
    over: bool,
    /// The guards that can withdraw the step, by their numbers.
    depends_on: Vec<usize>,
}

/// A call that has yet to be answered.
#[derive(Clone, Copy)]
struct Question {
    call: Call,
    idle_until: u64,
    arrived: usize,
}

#[derive(Default)]
struct Station {
    wakes: Vec<u64>,
    /// Each provisional wake's round, and the guards that can withdraw it, by their numbers.
    provisional_wakes: Vec<(u64, Vec<usize>)>,
    /// Each guard with its number, and the guards that can withdraw it.
    guards: Vec<(Guard, usize, Vec<usize>)>,
    /// The promises of the guards that have failed in this round.
    guard_promises: Vec<u64>,
    /// Each transmission's round, and its message or the rule that the message breaks.
    transmissions: Vec<(u64, Result<Message, &'static str>)>,
    /// The rounds of those transmissions whose packets do not come back.
    attempts: Vec<u64>,
    /// Each peek's round and tag.
    peeks: Vec<(u64, u32)>,
    /// Each peek after an arrival: its slots, its tag, and how many packets had ever arrived.
    arrival_peeks: Vec<(Slots, u32, usize)>,
    ignores_collisions: bool,
    /// How each packet came, by handle.
    came: BTreeMap<u64, Arrival>,
    returned: Vec<Arrival>,
    refused: Vec<Round>,
    listening: Vec<Listening>,
    declared: Vec<(u64, Slots, Record)>,
    queue: Vec<Packet>,
    arrived: usize,
    received: Vec<Packet>,
    untold: Report,
    question: Option<Question>,
    idle_until: u64,
}

fn in_pattern(slots: Slots, round: u64) -> bool {
    round >= slots.start.0
        && round >= slots.origin.0
        && (round - slots.origin.0) % slots.period < slots.run
}

/// The first slot from `round` on, as if the slots had no end.
fn next_slot(slots: Slots, round: u64) -> u64 {
    let round = round.max(slots.start.0).max(slots.origin.0);
    let run_began = round - (round - slots.origin.0) % slots.period;
    if in_pattern(slots, round) { round } else { run_began.saturating_add(slots.period) }
}

fn require(holds: bool, kind: &'static str) -> Result<(), &'static str> {
    if holds { Ok(()) } else { Err(kind) }
}

fn is_violation(fault: &Fault) -> bool {
    !["StationGaveUp", "QueueLimit"].contains(&fault.0)
}

pub(crate) fn tally<'a>(packets: impl IntoIterator<Item = &'a Packet>) -> Tally {
    let mut tally = Tally::default();
    for packet in packets {
        let mut bytes = packet.handle.0.to_le_bytes().to_vec();
        bytes.extend(u32::from(packet.destination.0).to_le_bytes());
        bytes.extend(&*packet.content);
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        let words = bytes.as_chunks().0.iter().map(|word| u32::from_le_bytes(*word));
        let hash =
            words.fold(2_166_136_261, |hash: u32, word| (hash ^ word).wrapping_mul(16_777_619));
        tally = Tally { count: tally.count + 1, digest: tally.digest.wrapping_add(hash) };
    }
    tally
}

impl Listening {
    fn has_slot(&self, round: u64) -> bool {
        !self.over && in_pattern(self.listen.slots, round) && round < self.listen.slots.end.0
    }
}

impl Station {
    fn declared_slot(&self, round: u64) -> Option<Record> {
        let has = |&&(period, slots, _): &&(u64, Slots, Record)| {
            in_pattern(slots, round % period) && round % period < slots.end.0
        };
        self.declared.iter().find(has).map(|part| part.2)
    }

    fn listens(&self, round: u64) -> impl Iterator<Item = &Listen> {
        self.listening.iter().filter(move |step| step.has_slot(round)).map(|step| &step.listen)
    }

    fn wakes_in(&self, round: u64) -> bool {
        self.wakes.contains(&round) || self.provisional_wakes.iter().any(|wake| wake.0 == round)
    }

    fn is_on(&self, round: u64) -> bool {
        self.wakes_in(round)
            || self.guards.iter().any(|(guard, ..)| guard.round.0 == round)
            || self.transmissions.iter().any(|planned| planned.0 == round && planned.1.is_ok())
            || self.listens(round).next().is_some()
            || self.declared_slot(round).is_some()
    }

    fn arrive(&mut self, packet: &Packet, round: u64, adopted: bool) {
        let arrival = Arrival { round: Round(round), adopted, packet: packet.clone() };
        self.came.insert(packet.handle.0, arrival.clone());
        self.untold.arrivals.push(arrival);
        self.queue.push(packet.clone());
        self.arrived += 1;
    }

    fn check_holds(&self, packet: &Packet) -> Result<(), &'static str> {
        let held = self.queue.iter().find(|held| held.handle == packet.handle);
        require(held.ok_or("NotHeld")? == packet, "AlteredPacket")
    }
}

struct Interpreter<'a, P> {
    game: &'a Game,
    programs: &'a mut P,
    stations: Vec<Station>,
    round: u64,
    /// Each label and each sentence, between its round and its station.
    labels: Vec<(u64, String, usize)>,
    sentences: Vec<(u64, String, usize)>,
    /// In quarters.
    jam_tokens: u64,
    /// What this round's line says of reboots, the packets that are to be dropped in it, and who
    /// hears silence whatever is sent.
    going_down: Vec<(usize, Vec<Packet>)>,
    drops: Vec<(usize, Handle)>,
    missed_by: Vec<usize>,
    /// The sender and the packet, if one was heard in this round.
    heard: Option<(usize, Handle)>,
    adopters: BTreeSet<usize>,
    /// The round of every guard that was ever planned, by its number.
    guard_rounds: Vec<u64>,
    /// The numbers of the guards in the plan that is being read.
    plans_guards: Vec<usize>,
    course: Course,
}

pub(crate) fn interpret(game: &Game, programs: &mut impl Programs) -> Course {
    let mut interpreter = Interpreter {
        game,
        programs,
        stations: (0..game.stations).map(|_| Station::default()).collect(),
        round: 0,
        labels: Vec::new(),
        sentences: Vec::new(),
        jam_tokens: 8,
        going_down: Vec::new(),
        drops: Vec::new(),
        missed_by: Vec::new(),
        heard: None,
        adopters: BTreeSet::new(),
        guard_rounds: Vec::new(),
        plans_guards: Vec::new(),
        course: Course::default(),
    };
    interpreter.run();
    let mut course = interpreter.course;
    let violations = course.faults.iter().filter(|fault| is_violation(fault));
    match violations.map(|fault| fault.2[0]).min() {
        Some(lowest) => course.faults.retain(|fault| is_violation(fault) && fault.2[0] == lowest),
        None => course.faults.truncate(1),
    }
    course
}

impl<P: Programs> Interpreter<'_, P> {
    fn run(&mut self) {
        let game = self.game;
        let all = Vec::from_iter(0..self.game.stations);
        self.call(&all, Call::Start(Round(0)));
        while !self.has_failed() && self.round < game.rounds {
            let traffic_is_over = game.traffic.iter().all(|injection| injection.0 < self.round);
            if game.until_delivered && traffic_is_over && self.queued() == 0 {
                self.see("all delivered");
                break;
            }
            self.reboot();
            if self.has_failed() {
                return;
            }
            self.begin_round();
            let (on, sent) = self.check_round();
            if self.has_failed() {
                return;
            }
            self.play_round(on, sent);
            self.round += 1;
            self.course.rounds_completed = self.round;
        }
        if self.has_failed() {
            return;
        }
        for &name in &all {
            self.read_answer(name);
        }
        if self.has_failed() {
            return;
        }
        let is_down = |name| self.round > 0 && game.has(FaultKind::Reboot, name, self.round - 1);
        let (down, all): (Vec<_>, Vec<_>) = all.into_iter().partition(|&name| is_down(name));
        self.course.seen.extend(down.first().map(|_| "down at the end"));
        for &name in &all {
            self.tell(name, Call::End(Round(self.round)));
        }
        for name in all {
            let Station { received, queue, .. } = &self.stations[name];
            let right = Account { received: tally(received), held: tally(queue) };
            if self.programs.account(name) != right {
                return self.fail("WrongAccount", [name]);
            }
        }
    }

    fn see(&mut self, what: &'static str) {
        self.course.seen.insert(what);
    }

    fn fail(&mut self, kind: &'static str, stations: impl IntoIterator<Item = usize>) {
        self.course.faults.push((kind, self.round, Vec::from_iter(stations)));
    }

    fn has_failed(&self) -> bool {
        !self.course.faults.is_empty()
    }

    /// After a violation the round's calls go on, since a lower station may have one too.
    fn has_hung_up(&self) -> bool {
        self.has_failed() && !self.course.faults.iter().any(is_violation)
    }

    fn queued(&self) -> usize {
        self.stations.iter().map(|station| station.queue.len()).sum()
    }

    /// How many entries make a list long.
    fn long(&self) -> usize {
        (128 * 1024 / (self.game.content_bytes + 128)).max(1)
    }

    fn tell(&mut self, name: usize, call: Call) {
        let mut report = Report { call, ..take(&mut self.stations[name].untold) };
        report.ended.sort();
        if call == Call::News {
            self.see("news");
            self.stations[name].untold.arrivals = take(&mut report.arrivals);
        }
        report.refused = take(&mut self.stations[name].refused);
        let mut returned =
            if call == Call::News { Vec::new() } else { take(&mut self.stations[name].returned) };
        loop {
            report.returned = returned.drain(..returned.len().min(self.long())).collect();
            let arrivals = match (returned.len(), report.arrivals.len() > self.long()) {
                (0, false) => return self.programs.tell(name, report),
                (0, true) => report.arrivals.drain(..self.long()).collect(),
                _ => Vec::new(),
            };
            self.see(if returned.is_empty() { "arrivals as news" } else { "returned as news" });
            let received = take(&mut report.received);
            let heard = take(&mut report.heard);
            let returned = take(&mut report.returned);
            let refused = take(&mut report.refused);
            let news = Report { arrivals, received, heard, returned, refused, ..Report::default() };
            self.programs.tell(name, news);
        }
    }

    /// Calls all of `names`, and then reads the answers that no promise has put off.
    fn call(&mut self, names: &[usize], call: Call) {
        for &name in names {
            self.read_answer(name);
            if self.has_hung_up() {
                return;
            }
            self.tell(name, call);
            let Station { question, idle_until, guard_promises, arrived, .. } =
                &mut self.stations[name];
            if let Some(promise) = guard_promises.drain(..).min() {
                self.course.seen.extend((promise < *idle_until).then_some("promise shortened"));
                *idle_until = promise;
            }
            *question = Some(Question { call, idle_until: take(idle_until), arrived: *arrived });
        }
        self.read_due_answers();
    }

    fn read_due_answers(&mut self) {
        for name in 0..self.game.stations {
            if self.stations[name].question.is_some_and(|asked| asked.idle_until <= self.round) {
                self.read_answer(name);
            }
        }
    }

    fn read_answer(&mut self, name: usize) {
        let Some(question) = self.stations[name].question.take() else { return };
        if question.idle_until > self.round {
            self.see("answer read before its promise ran out");
        }
        self.plans_guards.clear();
        while !self.has_hung_up() {
            let Plan { steps, idle_until, more } = self.programs.plan(name);
            let accepted = require(!more || !steps.is_empty(), "BadPlan").and_then(|()| {
                steps.into_iter().try_for_each(|step| self.accept(name, question, step))
            });
            if let Err(kind) = accepted {
                return self.fail(kind, [name]);
            }
            if !more {
                return self.stations[name].idle_until = idle_until.0;
            }
            self.see(if self.plans_guards.is_empty() { "chunk" } else { "chunk after a guard" });
        }
    }

    fn explain(&mut self, name: usize, round: u64, earliest: u64, mut sentence: String) {
        if round < earliest {
            self.see("late sentence");
            sentence = format!("About round {round}: {sentence}");
        }
        if sentence.len() > 256 {
            self.see("cut sentence");
            while sentence.len() > 253 {
                sentence.pop();
            }
            sentence.push('…');
        }
        let round = round.max(earliest);
        match self.sentences.iter().filter(|said| (said.0, said.2) == (round, name)).count() {
            ..8 => self.sentences.push((round, sentence, name)),
            8 => self.sentences.push((round, "(more sentences are left out)".into(), name)),
            _ => self.see("too many sentences"),
        }
    }

    fn accept(&mut self, name: usize, asked: Question, step: Step) -> Result<(), &'static str> {
        let queued = self.stations.iter().flat_map(|station| &station.queue);
        let sizes = Vec::from_iter(queued.map(|packet| (packet.handle, packet.content.len())));
        let game = self.game;
        let station = &mut self.stations[name];
        let earliest = asked.idle_until.max(match asked.call {
            Call::Before(round) => round.0,
            Call::After(round) => round.0 + 1,
            _ => self.round,
        });
        let may_plan = |round| require(round >= earliest, "InThePast");
        let may_wake = |round| {
            may_plan(round).and(require(asked.call != Call::Before(Round(round)), "InThePast"))
        };
        let well_formed =
            |slots: Slots| require(1 <= slots.run && slots.run <= slots.period, "BadPlan");
        let is_provisional =
            matches!(step, Step::ProvisionalWake(_) | Step::ProvisionalListen(..) | Step::Guard(_));
        let depends_on = if is_provisional { self.plans_guards.clone() } else { Vec::new() };
        let after_guards = |round| {
            require(depends_on.iter().all(|&guard| self.guard_rounds[guard] < round), "BadPlan")
        };
        match step {
            Step::ProvisionalWake(round) => {
                may_wake(round.0).and(after_guards(round.0))?;
                station.provisional_wakes.push((round.0, depends_on));
            }
            Step::Guard(guard) => {
                may_plan(guard.round.0).and(after_guards(guard.round.0))?;
                station.guards.push((guard, self.guard_rounds.len(), depends_on));
                self.plans_guards.push(self.guard_rounds.len());
                self.guard_rounds.push(guard.round.0);
            }
            Step::Wake(round) => {
                may_wake(round.0)?;
                station.wakes.push(round.0);
            }
            Step::Transmit(round, message) => {
                may_plan(round.0)?;
                let is_plain = message.packet.is_some() && message.control.is_empty();
                let resized = message.packet.as_ref().filter(|packet| {
                    packet.content.len() != game.content_bytes
                        && !sizes.contains(&(packet.handle, packet.content.len()))
                });
                let checked = require(message.control.len() <= 8, "TooManyWords")
                    .and(require(is_plain || !game.class.plain, "NotPlain"))
                    .and(resized.map_or(Ok(()), |packet| station.check_holds(packet)));
                station.transmissions.push((round.0, checked.map(|()| message)));
            }
            Step::Listen(listen, watch) | Step::ProvisionalListen(listen, watch) => {
                well_formed(listen.slots)?;
                let zero = [Until::Silences(0), Until::Messages(0), Until::Turn(0)];
                require(!zero.contains(&listen.until), "BadPlan")?;
                let first = next_slot(listen.slots, 0);
                match watch.map(|watch| watch.then) {
                    _ if first < listen.slots.end.0 => may_plan(first)?,
                    Some(Then::Wake) => may_wake(first)?,
                    Some(Then::Report) => return Err("BadPlan"),
                    None => return Ok(()),
                }
                after_guards(first)?;
                station.listening.push(Listening {
                    listen,
                    watch,
                    silences: 0,
                    messages: 0,
                    last_was_silent: false,
                    arrived: asked.arrived,
                    in_last_slot: false,
                    over: false,
                    depends_on,
                });
            }
            Step::Adopt(handle) => {
                let in_time =
                    asked.call == Call::After(Round(self.round)) && asked.idle_until <= self.round;
                let from_another = |(sender, heard)| {
                    sender != name && heard == handle && !self.missed_by.contains(&name)
                };
                require(in_time && self.heard.is_some_and(from_another), "NotHeard")?;
                self.adopters.insert(name);
            }
            Step::Declare { period, slots, record } => {
                well_formed(slots)?;
                require(matches!(asked.call, Call::Start(_)), "BadPlan")?;
                let first = next_slot(slots, 0);
                if first < slots.end.0 {
                    let follows =
                        |last: &(u64, Slots, Record)| last.0 == period && last.1.end.0 <= first;
                    require(
                        slots.end.0 <= period && station.declared.last().is_none_or(follows),
                        "BadPlan",
                    )?;
                    station.declared.push((period, slots, record));
                    self.course.seen.extend((self.round > 0).then_some("declared after a reboot"));
                }
            }
            Step::Label(round, stage) => {
                require(stage.len() <= 64, "BadPlan")?;
                may_plan(round.0)?;
                self.labels.push((round.0, stage.into(), name));
            }
            Step::Explain(Round(round), sentence) => self.explain(name, round, earliest, sentence),
            Step::GiveUp(_) => return Err("StationGaveUp"),
            Step::Peek(round, tag) => {
                require(game.peek, "BadPlan")?;
                may_wake(round.0)?;
                station.peeks.push((round.0, tag));
            }
            Step::PeekAfterArrival(slots, tag) => {
                require(game.peek, "BadPlan")?;
                well_formed(slots)?;
                let first = next_slot(slots, 0);
                if first < slots.end.0 {
                    may_plan(first)?;
                }
                station.arrival_peeks.push((slots, tag, asked.arrived));
            }
            Step::Attempt(round, message) => {
                self.accept(name, asked, Step::Transmit(round, message))?;
                self.stations[name].attempts.push(round.0);
            }
            Step::Drop(handle) => {
                require(self.game.class.best_effort, "NotBestEffort")?;
                let called = match asked.call {
                    Call::Before(round) | Call::After(round) => round.0,
                    _ => self.round,
                };
                require(asked.idle_until <= called, "InThePast")?;
                require(
                    self.stations[name].queue.iter().any(|held| held.handle == handle),
                    "NotHeld",
                )?;
                self.drops.push((name, handle));
            }
            Step::IgnoreCollisions => {
                require(matches!(asked.call, Call::Start(_)), "BadPlan")?;
                self.stations[name].ignores_collisions = self.game.is_imperfect();
            }
        }
        Ok(())
    }

    /// Takes stations down and starts others, before the round.
    fn reboot(&mut self) {
        let game = self.game;
        let round = self.round;
        let is_down = |name, round| game.has(FaultKind::Reboot, name, round);
        let changes =
            |name: &usize| is_down(*name, round) != (round > 0 && is_down(*name, round - 1));
        let (down, up): (Vec<_>, Vec<_>) =
            (0..game.stations).filter(changes).partition(|&name| is_down(name, round));
        for &name in &down {
            self.read_answer(name);
        }
        if self.has_failed() {
            return;
        }
        for name in down {
            self.course.seen.extend(self.stations[name].guards.first().map(|_| "guard rebooted"));
            self.going_down.push((name, take(&mut self.stations[name]).queue));
            self.labels.retain(|label| label.2 != name || label.0 < round);
            self.sentences.retain(|said| said.2 != name || said.0 < round);
        }
        for &name in &up {
            self.programs.restart(name, round);
        }
        for &name in &up {
            self.see("restarted");
            self.tell(name, Call::Start(Round(round)));
            self.stations[name].question =
                Some(Question { call: Call::Start(Round(round)), idle_until: 0, arrived: 0 });
        }
        for &name in &up {
            self.read_answer(name);
        }
    }

    /// A message that is wrong in itself is a violation from the start of its round.
    fn note_bad_messages(&mut self) {
        for (name, station) in self.stations.iter().enumerate() {
            let due = station.transmissions.iter().filter(|planned| planned.0 == self.round);
            let kinds = due.filter_map(|planned| planned.1.as_ref().err());
            self.course.faults.extend(kinds.map(|&kind| (kind, self.round, vec![name])));
        }
    }

    /// Reads the answers whose promises run out, and makes the `before` calls.
    fn begin_round(&mut self) {
        let round = self.round;
        if self
            .stations
            .iter()
            .any(|station| station.question.is_some_and(|question| question.idle_until == round))
        {
            self.see("answer read when its promise ran out");
        }
        self.note_bad_messages();
        self.read_due_answers();
        self.note_bad_messages();
        let mut woken = Vec::new();
        for (name, station) in self.stations.iter_mut().enumerate() {
            for step in &mut station.listening {
                step.in_last_slot = step.has_slot(round)
                    && match step.listen.until {
                        Until::Arrival => {
                            station.untold.arrivals.len() + station.returned.len() > 0
                        }
                        Until::Turn(members) => {
                            let is_turn = step.last_was_silent && step.silences % members == 0;
                            is_turn && station.arrived > step.arrived
                        }
                        _ => false,
                    };
                let is_next_slot = in_pattern(step.listen.slots, round) && !step.has_slot(round);
                let wakes = step.in_last_slot || is_next_slot;
                if let Some(watch) = step.watch.take_if(|watch| wakes && watch.then == Then::Wake) {
                    self.course.seen.insert(if is_next_slot {
                        "wake after a step"
                    } else {
                        "wake in a step"
                    });
                    station.untold.ended.push(watch.tag);
                    station.wakes.push(round);
                }
            }
            let arrived = station.arrived;
            let is_due = |(slots, _, before): &mut (Slots, u32, usize)| {
                in_pattern(*slots, round) && round < slots.end.0 && arrived > *before
            };
            let mut peeks =
                Vec::from_iter(station.arrival_peeks.extract_if(.., is_due).map(|peek| peek.1));
            self.course.seen.extend(peeks.first().map(|_| "peek after an arrival"));
            for &(_, tag) in station.peeks.iter().filter(|peek| peek.0 == round) {
                self.course.seen.insert("peek");
                peeks.push(tag);
            }
            woken.extend((station.wakes_in(round) || !peeks.is_empty()).then_some(name));
            station.untold.ended.extend(peeks);
        }
        self.call(&woken, Call::Before(Round(round)));
    }

    /// Who is on, and who transmits what.
    fn check_round(&mut self) -> (Vec<usize>, Vec<(usize, Message)>) {
        let game = self.game;
        let round = self.round;
        let on =
            Vec::from_iter((0..game.stations).filter(|&name| self.stations[name].is_on(round)));
        let mut sent: Vec<(usize, Message)> = Vec::new();
        for name in 0..game.stations {
            let due =
                self.stations[name].transmissions.extract_if(.., |planned| planned.0 == round);
            for (_, message) in Vec::from_iter(due) {
                let checked = message.and_then(|message| {
                    if sent.iter().any(|other| other.0 == name) {
                        self.fail("BadPlan", [name]);
                    }
                    sent.push((name, message.clone()));
                    message.packet.map_or(Ok(()), |packet| self.stations[name].check_holds(&packet))
                });
                checked.unwrap_or_else(|kind| self.fail(kind, [name]));
            }
        }
        let undeclared =
            on.iter().find(|&&name| self.stations[name].declared_slot(round).is_none());
        if let Some(&name) = undeclared.filter(|_| game.class.oblivious) {
            self.fail("NotOblivious", [name]);
        } else if on.len() > game.cap {
            self.fail("OverCap", on.clone());
        }
        (on, sent)
    }

    fn id_of(&self, handle: Handle) -> usize {
        self.game.traffic.iter().position(|injection| injection.2.handle == handle).unwrap()
    }

    fn note_drop(&mut self, played: &mut Played, id: usize, cause: &'static str) {
        self.see(cause);
        played.dropped.push((id, cause.into()));
    }

    fn is_full(&self, name: usize) -> bool {
        self.game
            .impairments
            .queue_capacity
            .is_some_and(|most| self.stations[name].queue.len() as u64 >= most)
    }

    /// Whether the jammer spends its tokens on these messages.
    fn jams(&mut self, on_air: &[&(usize, Message)]) -> bool {
        self.jam_tokens = self.jam_tokens.min(8) + 1;
        let wants = match self.game.impairments.jam {
            Some(Jam::Greedy) => true,
            Some(Jam::Messages) => !on_air.is_empty(),
            Some(Jam::Control) => on_air.iter().any(|(_, message)| !message.control.is_empty()),
            Some(Jam::Random | Jam::Bursts | Jam::Adversary) | None => false,
        };
        let jams = wants && self.jam_tokens >= 4;
        self.jam_tokens -= if jams { 4 } else { 0 };
        jams
    }

    /// On an imperfect channel, a packet that was given up and not taken comes back.
    fn send_back(&mut self, sender: usize, packet: &Packet) {
        let Station { untold, returned, came, attempts, arrived, .. } = &mut self.stations[sender];
        let is_untold = untold
            .arrivals
            .iter()
            .chain(&*returned)
            .any(|arrival| arrival.packet.handle == packet.handle);
        if !self.game.is_imperfect() || is_untold {
        } else if attempts.contains(&self.round) {
            self.see("kept after an attempt");
        } else {
            returned.push(came[&packet.handle.0].clone());
            *arrived += 1;
            self.see("returned");
        }
    }

    fn play_round(&mut self, on: Vec<usize>, sent: Vec<(usize, Message)>) {
        let game = self.game;
        let round = self.round;
        let senders = sent.iter().map(|(name, _)| *name).collect();
        let mut played = Played { round, on: on.clone(), senders, ..Played::default() };
        for (name, queue) in take(&mut self.going_down) {
            played.reboot.push(name);
            let ids = BTreeSet::from_iter(queue.iter().map(|packet| self.id_of(packet.handle)));
            for id in ids {
                self.note_drop(&mut played, id, "rebooted");
            }
        }
        let is_out = |name: usize| game.has(FaultKind::Outage, name, round);
        played.outage = on.iter().copied().filter(|&name| is_out(name)).collect();
        self.course.seen.extend(played.outage.first().map(|_| "outage"));
        let on_air = Vec::from_iter(sent.iter().filter(|(name, _)| !is_out(*name)));
        self.course.seen.extend((on_air.len() < sent.len()).then_some("transmitted in an outage"));
        let noise = if game.collision_detection { Feedback::Collision } else { Feedback::Silence };
        let (alone, feedback, mut outcome) = match (&on_air[..], &sent[..]) {
            _ if self.jams(&on_air) && !on.is_empty() => (None, noise, "Jammed"),
            (&[only], _) | ([], [only]) => (Some(only), Feedback::Message(only.1.clone()), "Light"),
            ([], _) => (None, Feedback::Silence, "Silent"),
            _ => (None, noise, "Collision"),
        };
        let misses = |&name: &usize| match alone {
            Some(&(sender, _)) => {
                is_out(sender)
                    || is_out(name)
                    || name != sender && game.has(FaultKind::Loss, name, round)
            }
            None => is_out(name) || self.stations[name].ignores_collisions,
        };
        let missed_by = Vec::from_iter(on.iter().copied().filter(misses));
        if feedback == Feedback::Collision && missed_by.iter().any(|&name| !is_out(name)) {
            self.see("ignored a collision");
        }
        let mut carried = None;
        if let Some((sender, message)) = alone {
            played.control = message.control.to_vec();
            played.missed = missed_by.iter().copied().filter(|name| name != sender).collect();
            carried = message.packet.as_ref().map(|packet| (*sender, packet));
        }
        played.packet = carried.map(|(_, packet)| self.id_of(packet.handle));
        (self.heard, self.missed_by) =
            (carried.map(|(sender, packet)| (sender, packet.handle)), missed_by.clone());
        self.adopters.clear();
        let mut called = on.clone();
        called.retain(|&name| {
            self.hear(name, if missed_by.contains(&name) { &Feedback::Silence } else { &feedback })
        });
        for (sender, message) in
            sent.iter().filter(|other| alone.is_none_or(|alone| alone.0 != other.0))
        {
            if let Some(packet) = &message.packet {
                self.send_back(*sender, packet);
            }
        }
        let listening =
            carried.map(|carried| carried.1.destination.0.into()).filter(|to| on.contains(to));
        let is_received = listening.is_some_and(|to| !missed_by.contains(&to));
        let is_broadcast = game.is_broadcast && !on_air.is_empty();
        played.receiver_missed = if game.is_broadcast {
            carried.is_some() && on_air.is_empty()
        } else {
            listening.is_some() && !is_received
        };
        self.course.seen.extend(played.receiver_missed.then_some("missed by its destination"));
        let after = Call::After(Round(round));

        match carried {
            None => self.call(&called, after),
            Some((sender, packet)) if is_received || is_broadcast => {
                outcome = "Delivered";
                if is_received {
                    let destination = &mut self.stations[usize::from(packet.destination.0)];
                    destination.received.push(packet.clone());
                    destination.untold.received.push(packet.clone());
                } else if listening.is_some() {
                    self.see("broadcast that its destination missed");
                } else {
                    self.see("broadcast while its destination was off");
                }
                self.take_from(sender, packet, true);
                self.call(&called, after);
            }
            Some((sender, packet)) => {
                // An acknowledgement has to wait for the listeners' answers.
                let last = called.extract_if(.., |name| *name == sender && game.acknowledgements);
                let last = Vec::from_iter(last);
                let by_rule = self.adopters.len();
                self.call(&called, after);
                let adopters: Vec<_>;
                (played.refused, adopters) = take(&mut self.adopters)
                    .into_iter()
                    .partition(|&name| self.is_full(name) && !game.class.direct);
                for &name in &played.refused {
                    self.see("refused");
                    self.stations[name].refused.push(Round(round));
                }
                match adopters[..] {
                    [] => {}
                    [first, ..] if game.class.direct => self.fail("NotDirect", [first]),
                    [adopter] => {
                        self.see(if by_rule > 0 {
                            "adopted by a rule"
                        } else {
                            "adopted by a step"
                        });
                        self.course
                            .seen
                            .extend(listening.map(|_| "adopted although its destination was on"));
                        self.take_from(sender, packet, true);
                        self.stations[adopter].arrive(packet, round, true);
                        played.adopter = Some(adopter);
                    }
                    ref several => self.fail("TwoAdopters", several.to_vec()),
                }
                outcome = "Adopted";
                if played.adopter.is_none() {
                    let could_adopt = !game.class.direct && played.refused.is_empty();
                    played.receiver_missed |= could_adopt && !played.missed.is_empty();
                    outcome = if played.receiver_missed { "Missed" } else { "Unclaimed" };
                    self.send_back(sender, packet);
                }
                self.call(&last, after);
            }
        }

        for (name, handle) in take(&mut self.drops) {
            match self.stations[name].queue.iter().find(|held| held.handle == handle).cloned() {
                Some(packet) => {
                    self.take_from(name, &packet, false);
                    self.note_drop(&mut played, self.id_of(handle), "given_up");
                }
                None => self.fail("NotHeld", [name]),
            }
        }
        for (id, (_, source, packet)) in
            game.traffic.iter().enumerate().filter(|injection| injection.1.0 == round)
        {
            played.injected.push(id);
            if game.has(FaultKind::Reboot, *source, round) {
                self.note_drop(&mut played, id, "rebooted");
            } else if self.is_full(*source) {
                self.note_drop(&mut played, id, "queue_full");
            } else {
                self.stations[*source].arrive(packet, round, false);
            }
        }
        if self.queued() > game.queue_limit {
            self.fail("QueueLimit", []);
        }
        let labels = self.labels.extract_if(.., |label| game.is_read && label.0 == round);
        let stage = labels.max().map(|label| label.1);
        let sentences = self.sentences.extract_if(.., |said| game.is_read && said.0 == round);
        let mut sentences = Vec::from_iter(sentences.map(|(_, text, name)| (name, text)));
        sentences.sort_by_key(|said| said.0);
        self.course.seen.extend(stage.is_some().then_some("label"));
        self.course.seen.extend(sentences.first().map(|_| "sentence"));
        let queued = self.queued();
        if on.len() + played.injected.len() + played.reboot.len() + played.dropped.len() > 0 {
            self.see(outcome);
            let outcome = outcome.into();
            self.course.played.push(Played { outcome, stage, sentences, queued, ..played });
        } else if stage.is_some() || !sentences.is_empty() {
            self.see("commentary on an idle round");
            let idle = Played { round, outcome: "Silent".into(), ..Played::default() };
            self.course.played.push(Played { stage, sentences, queued, ..idle });
        }
        for name in on {
            let Report { received, heard, .. } = &self.stations[name].untold;
            if received.len().max(heard.len()).max(self.stations[name].refused.len()) >= self.long()
            {
                self.read_answer(name);
                if !self.has_failed() {
                    self.tell(name, Call::News);
                }
            }
        }
    }

    /// Takes a packet from a station that has dropped it, or else sent it to a receiver.
    fn take_from(&mut self, sender: usize, packet: &Packet, was_sent: bool) {
        let Station { queue, untold, returned, .. } = &mut self.stations[sender];
        queue.retain(|held| held.handle != packet.handle);
        returned.retain(|back| back.packet.handle != packet.handle);
        if untold.arrivals.extract_if(.., |new| new.packet.handle == packet.handle).count() > 0 {
            self.course.seen.insert("passed on before it was listed");
        }
        for heard in untold.heard.iter_mut().filter(|heard| heard.round.0 == self.round) {
            if let (Feedback::Message(message), true) =
                (&heard.feedback, self.game.acknowledgements && was_sent)
            {
                heard.feedback = Feedback::Acknowledged(message.clone());
                self.course.seen.insert("acknowledged");
            }
        }
    }

    /// Gives a station that is on its feedback. Returns whether it must be called for that.
    fn hear(&mut self, name: usize, feedback: &Feedback) -> bool {
        let round = self.round;
        let station = &mut self.stations[name];
        let seen = &mut self.course.seen;
        let (message, wanted, word) = match feedback {
            Feedback::Silence => (None, Record::Silences, "recorded silence"),
            Feedback::Collision => (None, Record::Messages, "recorded collision"),
            Feedback::Message(message) | Feedback::Acknowledged(message) => {
                (Some(message), Record::Messages, "recorded message")
            }
        };
        let declared = station.declared_slot(round);
        seen.extend(declared.map(|_| "declared slot"));
        let guards =
            Vec::from_iter(station.guards.extract_if(.., |guard| guard.0.round.0 == round));
        if declared == Some(wanted)
            || station.listens(round).any(|listen| listen.record == wanted)
            || !guards.is_empty() && wanted == Record::Messages
        {
            station.untold.heard.push(Heard { round: Round(round), feedback: feedback.clone() });
            seen.insert(word);
        }
        for (guard, number, earlier) in guards {
            let failure = match message {
                Some(message) if message.control.last() > Some(&0) => "guard heard a flag",
                Some(_) => {
                    seen.insert(if earlier.is_empty() {
                        "guard passed"
                    } else {
                        "two guards passed"
                    });
                    continue;
                }
                None if *feedback == Feedback::Collision => "guard heard noise",
                None if self.heard.is_some() => "guard missed a message",
                None => "guard heard silence",
            };
            seen.insert(failure);
            let mut stands = |depends_on: &[usize], word| {
                seen.extend(depends_on.contains(&number).then_some(word));
                !depends_on.contains(&number)
            };
            station.guards.retain(|guard| stands(&guard.2, "guard withdrawn"));
            station.provisional_wakes.retain(|wake| stands(&wake.1, "wake withdrawn"));
            station.listening.retain(|step| stands(&step.depends_on, "listen withdrawn"));
            station.guard_promises.push(guard.idle_until.0);
            station.untold.ended.push(guard.tag);
        }
        let is_confirmed = |wake: &(u64, Vec<usize>)| wake.0 == round && !wake.1.is_empty();
        seen.extend(station.provisional_wakes.iter().any(is_confirmed).then_some("wake confirmed"));
        let packet = message.and_then(|message| message.packet.as_ref());
        let to = packet
            .filter(|_| self.heard.is_some_and(|(sender, _)| sender != name))
            .map(|packet| packet.destination);
        for step in station.listening.iter_mut().filter(|step| step.has_slot(round)) {
            let Listen { slots, until, adopt, .. } = step.listen;
            let rule = match (adopt, to) {
                (Adopt::Any, Some(_)) => Some("rule any"),
                (Adopt::For(first, last), Some(to)) if first <= to && to <= last => {
                    Some("rule for")
                }
                _ => None,
            };
            self.adopters.extend(rule.map(|_| name));
            step.last_was_silent = *feedback == Feedback::Silence;
            step.silences += u64::from(step.last_was_silent);
            step.messages += u64::from(message.is_some());
            let stop = match until {
                Until::Arrival if step.in_last_slot => Some("until arrival"),
                Until::Turn(_) if step.in_last_slot => Some("until turn"),
                Until::Silences(count) if step.silences == count => Some("until silences"),
                Until::Messages(count) if step.messages == count => Some("until messages"),
                Until::Flag if message.is_some_and(|message| message.control.last() > Some(&0)) => {
                    Some("until flag")
                }
                _ => (next_slot(slots, round + 1) >= slots.end.0).then_some("until end"),
            };
            step.over = stop.is_some();
            seen.extend(step.depends_on.first().map(|_| "listen confirmed"));
            let report = step.watch.take_if(|watch| step.over && watch.then == Then::Report);
            station.untold.ended.extend(report.map(|watch| watch.tag));
            seen.extend(rule.into_iter().chain(stop).chain(report.map(|_| "report after a step")));
        }
        station.listening.retain(|step| !step.over || step.watch.is_some());
        !station.untold.ended.is_empty()
    }
}
