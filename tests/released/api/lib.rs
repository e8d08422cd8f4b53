//! Uses every public item of version 0.1.0 as strictly as a user's crate can. Never edit it: if it
//! stops compiling, so does theirs.

#![allow(warnings, clippy::all)]

use std::borrow::Cow;
use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Add, AddAssign, Deref, Mul, Sub};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::process::ExitCode;
use std::str::FromStr;

use channel_model::protocol::{
    Account, Arrival, Call, MAX_LABEL_BYTES, MAX_STEPS, Plan, Report, Step, Tally, Watch,
};
use channel_model::{
    Adopt, Class, Content, Control, Fault, Feedback, Fraction, Handle, Heard, Held, Listen, Load,
    MAX_CONTENT_BYTES, MAX_CONTROL_WORDS, MAX_ROUNDS, MAX_STATIONS, MIN_STATIONS, Message, Name,
    Packet, Program, Radio, Random, Record, Round, Setup, Slots, Then, Until, control_bits,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Builds each struct from exactly these fields of exactly these types, and takes it apart again.
macro_rules! structs {
    ($($name:ident { $($field:ident: $type:ty),* })*) => {$(
        const _: fn($($type),*) -> $name = |$($field),*| $name { $($field),* };
        const _: fn($name) -> ($($type),*) = |$name { $($field),* }| ($($field),*);
    )*};
}

structs! {
    Account { received: Tally, held: Tally }
    Arrival { handle: Handle, destination: Name, content: Content, round: Round, adopted: bool }
    Class { plain: bool, direct: bool, oblivious: bool }
    Heard { round: Round, feedback: Feedback }
    Load { rate: Fraction, burst: Fraction }
    Message { packet: Option<Packet>, control: Control }
    Packet { handle: Handle, destination: Name, content: Content }
    Plan { steps: Vec<Step>, idle_until: Round, more: bool }
    Report { call: Call, arrivals: Vec<Arrival>, received: Vec<Packet>, heard: Vec<Heard>, ended: Vec<u32> }
    Setup {
        algorithm: String, name: Name, stations: u64, cap: u64, seed: u64,
        collision_detection: bool, acknowledgements: bool, parameters: BTreeMap<String, String>
    }
    Slots { origin: Round, run: u64, period: u64, start: Round, end: Round }
    Tally { count: u64, digest: u32 }
    Watch { tag: u32, then: Then }
}

fn other_structs(Listen { slots, until, adopt, record, .. }: Listen, control: Control) {
    let _: (Slots, Until, Adopt, Record) = (slots, until, adopt, record);
    let _: smallvec::SmallVec<[u64; 3]> = control;
    let _: (fn(String) -> Fault, fn(Fault) -> String) = (Fault, |Fault(reason)| reason);
    let _: (fn(u64) -> Handle, fn(Handle) -> u64) = (Handle, |Handle(number)| number);
    let _: (fn(u16) -> Name, fn(Name) -> u16) = (Name, |Name(number)| number);
    let _: (fn(u64) -> Round, fn(Round) -> u64) = (Round, |Round(number)| number);
}

/// Matches each enum with no wildcard, and builds each variant from fields of exactly these types.
macro_rules! enums {
    ($($name:ident { $($variant:ident $(($($field:ident: $type:ty),*))?),* })*) => {$(
        const _: fn($name) -> $name = |value| match value {$(
            $name::$variant $(($($field),*))? => $name::$variant $(($({ let it: $type = $field; it }),*))?,
        )*};
    )*};
}

enums! {
    Adopt { Nothing, Any, For(first: Name, last: Name) }
    Call { News, Start, Before(round: Round), After(round: Round), End(round: Round) }
    Feedback { Silence, Collision, Message(message: Message), Acknowledged(message: Message) }
    Record { Nothing, Messages, Silences }
    Then { Report, Wake }
    Until { End, Silences(count: u64), Messages(count: u64), Flag, Arrival, Turn(count: u64) }
}

fn step(step: Step) -> Step {
    match step {
        Step::Wake(round @ Round(_)) => Step::Wake(round),
        Step::Transmit(round @ Round(_), message @ Message { .. }) => Step::Transmit(round, message),
        Step::Listen(listen @ Listen { .. }, watch) => Step::Listen(listen, watch as Option<Watch>),
        Step::Adopt(handle @ Handle(_)) => Step::Adopt(handle),
        Step::Declare { period, slots, record } => {
            let (period, slots, record): (u64, Slots, Record) = (period, slots, record);
            Step::Declare { period, slots, record }
        }
        Step::GiveUp(reason) => Step::GiveUp(reason as String),
        Step::Label(round @ Round(_), stage) => Step::Label(round, stage as Cow<'static, str>),
    }
}

const _: () = {
    let _: [u64; 3] = [MIN_STATIONS, MAX_STATIONS, MAX_ROUNDS];
    let _: [usize; 4] = [MAX_CONTENT_BYTES, MAX_CONTROL_WORDS, MAX_LABEL_BYTES, MAX_STEPS];
    let _: Fraction = Fraction::ONE;
    assert!(MIN_STATIONS <= 3 && MAX_STATIONS >= 4096 && MAX_ROUNDS >= 1_000_000_000_000);
    assert!(MAX_CONTENT_BYTES >= 65_536 && MAX_CONTROL_WORDS >= 8);
    assert!(MAX_LABEL_BYTES >= 64 && MAX_STEPS >= 1 << 21);
    assert!(Round::NEVER.0 == (1 << 53) - 1);
};

fn plain_functions() {
    let _: fn(&[u64]) -> u32 = control_bits;
    let _: fn(Adopt, Name) -> bool = Adopt::covers;
    let _: [fn(Fraction) -> u128; 2] = [Fraction::numerator, Fraction::denominator];
    let _: fn(Fraction) -> f64 = Fraction::to_f64;
    let _: fn(&Heard) -> Option<&Message> = Heard::message;
    let _: fn(&Heard) -> Result<[u64; 2], Fault> = Heard::words::<2>;
    let _: fn(&Held) -> Name = Held::destination;
    let _: fn(&Held, Round) -> bool = Held::is_old_at;
    let _: fn(&Held) -> Round = Held::arrived;
    let _: fn(&Held, &Held) -> Ordering = Held::cmp_arrival;
    let _: fn(&Held) -> bool = Held::is_adopted;
    let _: fn(&Held) -> Packet = Held::packet;
    let _: fn(Slots) -> Listen = Listen::on;
    let _: fn(Listen, Until) -> Listen = Listen::until;
    let _: fn(Listen, Adopt) -> Listen = Listen::adopt;
    let _: fn(Listen, Record) -> Listen = Listen::record;
    let _: fn(&Message) -> bool = Message::is_flagged;
    let _: fn(u64) -> Name = Name::new;
    let _: fn(Name) -> u64 = Name::number;
    let _: fn(Name) -> usize = Name::index;
    let _: fn(Name, Name) -> u64 = Name::rank_without;
    let _: fn(Name, u64) -> Name = Name::other;
    let _: fn(&mut Program, &mut Report) = Program::tell;
    let _: fn(&mut Program, &mut Plan) = Program::answer;
    let _: fn(&mut Program) -> Account = Program::account;
    let _: fn(&Radio) -> &Setup = Radio::setup;
    let _: fn(&Radio) -> Name = Radio::name;
    let _: [fn(&Radio) -> u64; 3] = [Radio::stations, Radio::cap, Radio::queued];
    let _: fn(&Radio) -> Round = Radio::now;
    let _: fn(&Radio, Round) -> Heard = Radio::recall;
    let _: fn(&Radio, Round, &[u64], Option<Held>) = Radio::transmit;
    let _: fn(&Radio, Round, Held) = Radio::send;
    let _: fn(&Radio, Round, &[u64]) = Radio::signal;
    let _: fn(&Radio, Listen) = Radio::listen;
    let _: fn(&Radio, u32, Listen, Then) = Radio::watch;
    let _: fn(&Radio, Handle) = Radio::adopt;
    let _: fn(&Radio, u64, Slots, Record) = Radio::declare;
    let _: fn(&Radio, Round) = Radio::idle_until;
    let _: fn(u64, u64) -> Random = Random::new;
    let _: fn(&mut Random, u64) -> u64 = Random::below;
    let _: fn(&mut Report) = Report::clear;
    let _: fn(Round, u64, u64) -> Slots = Slots::runs;
    let _: [fn(Round, u64) -> Slots; 2] = [Slots::every, Slots::span];
    let _: [fn(Slots, Round) -> Slots; 2] = [Slots::from, Slots::before];
    let _: fn(&Slots) -> bool = Slots::is_well_formed;
    let _: fn(&Slots, Round) -> Round = Slots::next;
    let _: fn(&Slots) -> Option<Round> = Slots::first;
    let _: fn(&mut Tally, &Packet) = Tally::add;
    let _: fn(Setup) -> Program = channel_algorithms::start;
}

// The functions with `impl` in their signatures, each behind a copy of that signature.

fn fraction(numerator: impl Into<u128>, denominator: impl Into<u128>) -> Fraction {
    Fraction::new(numerator, denominator)
}
fn all(stations: u64) -> impl DoubleEndedIterator<Item = Name> + Clone + Send + 'static {
    Name::all(stations)
}
fn onwards(round: Round) -> impl Iterator<Item = Round> + Send + 'static {
    Round::onwards(round)
}
fn rounds(slots: Slots) -> impl Iterator<Item = Round> + Send + 'static {
    Slots::rounds(slots)
}
fn program<F>(setup: Setup, algorithm: impl FnOnce(Radio) -> F) -> Program
where
    F: Future<Output = Result<(), Fault>> + 'static,
{
    Program::new::<F>(setup, algorithm)
}
fn take(radio: &Radio) -> impl Iterator<Item = Held> {
    Radio::take(radio)
}
fn take_old_at(radio: &Radio, round: Round) -> impl Iterator<Item = Held> {
    Radio::take_old_at(radio, round)
}
fn heard(radio: &Radio) -> impl Iterator<Item = Heard> {
    Radio::heard(radio)
}
fn label(radio: &Radio, round: Round, stage: impl Into<Cow<'static, str>>) {
    Radio::label(radio, round, stage)
}
fn wake(radio: &Radio, round: Round) -> impl Future<Output = ()> {
    Radio::wake(radio, round)
}
fn wait(radio: &Radio, listen: Listen, then: Then) -> impl Future<Output = Round> {
    Radio::wait(radio, listen, then)
}
fn watched(radio: &Radio) -> impl Future<Output = u32> {
    Radio::watched(radio)
}
fn hear(radio: &Radio, round: Round) -> impl Future<Output = Heard> {
    Radio::hear(radio, round)
}
fn attempt(radio: &Radio, round: Round, control: &[u64], packet: &Held) -> impl Future<Output = Heard> {
    Radio::attempt(radio, round, control, packet)
}
fn names() -> impl Iterator<Item = &'static str> + Send + 'static {
    channel_algorithms::names()
}
fn station(start: impl FnOnce(Setup) -> Program) -> ExitCode {
    channel_station::main(start)
}
fn simulator(start: impl FnMut(Setup) -> Program) -> ExitCode {
    channel_lab::main(start)
}

macro_rules! implement {
    ($([$($type:ty),*]: { $($bounds:tt)* })*) => {$(
        const _: () = {
            const fn check<T: $($bounds)*>() {}
            $(check::<$type>();)*
        };
    )*};
}

implement! {
    [Account, Adopt, Arrival, Call, Class, Content, Feedback, Fraction, Handle, Heard, Listen, Load,
     Message, Name, Packet, Plan, Record, Report, Round, Setup, Slots, Step, Tally, Then, Until, Watch]:
        { Clone + Debug + Eq + Serialize + DeserializeOwned + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static }
    [Account, Adopt, Call, Class, Fraction, Handle, Listen, Load, Name, Record, Round, Slots, Tally,
     Then, Until, Watch]: { Copy }
    [Account, Call, Class, Message, Name, Plan, Report, Round, Setup, Tally]: { Default }
    [Class, Fraction, Handle, Name, Round]: { Display }
    [Fraction, Name, Round]: { Ord }
    [Handle, Name, Round]: { Hash }
    [Content]: { for<'a> From<&'a [u8]> + Deref<Target = [u8]> }
    [Fault]: { Clone + Eq + std::error::Error + Send + Sync + 'static }
    [Fraction]: { From<u64> + FromStr<Err = &'static str> + Mul<Output = Fraction> }
    [Held]: { Debug + Send + Sync + Unpin + 'static }
    [Program, Radio]: { Unpin + 'static }
    [Random]: { Clone + Debug + Send + Sync + 'static }
    [Round]: { Add<u64, Output = Round> + AddAssign<u64> + Sub<Output = u64> }
}
