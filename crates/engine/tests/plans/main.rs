//! The engine and a plain interpreter get the same random plans, and must agree on every report,
//! on the order in which answers are read, on every round, and on what ends the run.
//!
//! `FUZZ_CASES` sets how many seeds are tried. Overflow is checked unless `--release` is given.

mod interpreter;
mod monkeys;

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::panic::catch_unwind;

use channel_engine::{
    ChannelRules, Ending, Engine, Injection, Next, Observer, Problem, RoundRecord, Rules,
};
use channel_model::protocol::Call;
use channel_model::{Delivery, Fraction, Load, Name, Round};

use interpreter::{Course, Game, Played, Programs, interpret};
use monkeys::{Exchange, Monkeys, deal};

fn indices(names: &[Name]) -> Vec<usize> {
    names.iter().map(|name| name.index()).collect()
}

fn played(record: &RoundRecord) -> Played {
    Played {
        round: record.round.0,
        on: indices(&record.on),
        senders: indices(&record.transmit),
        outcome: format!("{:?}", record.outcome),
        packet: record.packet.map(|id| id as usize),
        control: record.control.to_vec(),
        adopter: record.adopter.map(Name::index),
        injected: record.inject.iter().map(|packet| packet.0 as usize).collect(),
        stage: record.stage.clone().map(String::from),
        sentences: record.explain.iter().map(|(name, text)| (name.index(), text.clone())).collect(),
        queued: record.queued as usize,
        reboot: indices(&record.reboot),
        outage: indices(&record.outage),
        missed: indices(&record.missed),
        refused: indices(&record.refused),
        dropped: record.drop.iter().map(|(id, cause)| (*id as usize, cause.to_string())).collect(),
        receiver_missed: record.receiver_missed,
    }
}

struct Rounds(Vec<Played>);

impl Observer for Rounds {
    fn round(&mut self, record: &RoundRecord) -> Result<(), Problem> {
        self.0.push(played(record));
        Ok(())
    }
}

fn skips_quiet_rounds(seed: u64) -> bool {
    seed.is_multiple_of(2)
}

/// The rounds that no engine may skip.
fn eventful(rounds: &[Played]) -> Vec<Played> {
    let is_eventful = |it: &&Played| {
        it.senders.len() + it.injected.len() + it.reboot.len() + it.dropped.len() > 0
            || it.outcome != "Silent"
    };
    rounds.iter().filter(is_eventful).cloned().collect()
}

/// With an odd seed the engine is allowed one round at a time, as by a clock.
fn run_engine(game: &Game, seed: u64, monkeys: &mut Monkeys) -> (Ending, Vec<Played>) {
    let rules = Rules {
        algorithm: "monkeys".into(),
        parameters: Default::default(),
        class: game.class,
        stations: game.stations as u64,
        cap: game.cap as u64,
        load: Load { rate: Fraction::ONE, burst: 50.into() },
        rounds: (!game.until_delivered).then_some(game.rounds),
        drain: None,
        seed,
        explain: if game.is_read { Rules::EVERY_ROUND.into() } else { Vec::new() },
        channel: ChannelRules {
            delivery: if game.is_broadcast { Delivery::Heard } else { Delivery::Destination },
            live: None,
            collision_detection: game.collision_detection,
            acknowledgements: game.acknowledgements,
            content_bytes: game.content_bytes,
            control_words: None,
            queue_limit: game.queue_limit as u64,
            peek: game.peek,
            impairments: game.impairments.clone(),
            radio: None,
        },
    };
    let mut engine = Engine::new(&rules);
    if skips_quiet_rounds(seed) {
        engine.skip_quiet_rounds();
    }
    let mut traffic = game.traffic.iter().peekable();
    let mut rounds = Rounds(Vec::new());
    let last = if game.until_delivered { Round(game.rounds - 1) } else { Round::NEVER };
    let mut allowed = if seed % 2 == 1 { Round(0) } else { last };
    let fresh = monkeys.clone();
    if game.traffic.is_empty() {
        engine.end_if_delivered();
    }
    loop {
        match engine.poll(traffic.peek().map_or(allowed, |next| allowed.min(Round(next.0)))) {
            Next::Call(name) => {
                let report = engine.report(name).clone();
                assert!(
                    !matches!(report.call, Call::Before(round) | Call::After(round) if round > allowed)
                );
                monkeys.tell(name.index(), report);
            }
            Next::Plan(name) => engine.take_plan(&mut monkeys.plan(name.index())),
            Next::Restart(name) => {
                monkeys.restart(name.index(), engine.welcome(name).first_round.0)
            }
            Next::Account(name) => engine.take_account(monkeys.account(name.index())),
            Next::Played => {
                let round = engine.record().round.0;
                while let Some((_, source, packet)) = traffic.next_if(|next| next.0 == round) {
                    let source = Name(*source as u16);
                    let destination = packet.destination;
                    let content = game.has_own_content.then(|| packet.content.clone());
                    engine.inject(Injection { source, destination }, content).unwrap();
                }
                if traffic.peek().is_none() {
                    engine.end_if_delivered();
                }
                assert!(engine.show_round(&mut rounds).is_ok());
            }
            // Not all was delivered in time, so this game is one of a fixed length after all.
            Next::Limit if allowed == last => {
                *monkeys = fresh;
                return run_engine(&Game { until_delivered: false, ..game.clone() }, seed, monkeys);
            }
            Next::Limit => allowed += 1,
            Next::Pause => {}
            Next::Done => {
                assert!(engine.show_rest(&mut rounds).is_ok());
                return (engine.finish(), rounds.0);
            }
        }
    }
}

/// Gives the game's packets the handles and content that the engine drew for them.
fn name_packets(game: &mut Game, log: &[Exchange]) {
    for station in 0..game.stations {
        let arrivals = log.iter().flat_map(|exchange| match exchange {
            Exchange::Told(name, report) if *name == station => &report.arrivals[..],
            _ => &[],
        });
        let mut packets = game.traffic.iter_mut().filter(|injection| injection.1 == station);
        for told in arrivals.filter(|arrival| !arrival.adopted) {
            // Those between were dropped before the station was told of them.
            let Some((_, _, packet)) = packets.find(|packet| packet.0 == told.round.0) else {
                break;
            };
            packet.handle = told.packet.handle;
            if !game.has_own_content {
                packet.content = told.packet.content.clone();
            }
        }
    }
}

/// The first place at which the engine and the interpreter differ.
#[derive(Debug)]
struct Difference {
    what: &'static str,
    details: String,
}

fn compare<T: Debug + PartialEq>(
    what: &'static str,
    engine: &[T],
    interpreter: &[T],
) -> Result<(), Difference> {
    let places = 0..engine.len().max(interpreter.len());
    let mut pairs = places.map(|place| (engine.get(place), interpreter.get(place)));
    pairs.find(|pair| pair.0 != pair.1).map_or(Ok(()), |(engine, interpreter)| {
        Err(Difference {
            what,
            details: format!("engine: {engine:?}\ninterpreter: {interpreter:?}"),
        })
    })
}

/// Plays the game of `seed` on both. The engine's copy of it first goes through `tamper`.
fn play_both(seed: u64, tamper: fn(&mut Game)) -> Result<Course, Difference> {
    let (mut game, mut monkeys) = deal(seed);
    let mut engines_game = game.clone();
    let mut twins = monkeys.clone();
    tamper(&mut engines_game);
    let (ending, played) = run_engine(&engines_game, seed, &mut twins);
    name_packets(&mut game, &twins.log);
    let mut course = interpret(&game, &mut monkeys);

    compare("exchanges", &twins.log, &monkeys.log)?;
    if skips_quiet_rounds(seed) && !game.is_read {
        compare("rounds", &eventful(&played), &eventful(&course.played))?;
        course.seen.extend((played.len() < course.played.len()).then_some("quiet rounds skipped"));
    } else {
        compare("rounds", &played, &course.played)?;
    }
    let failure = ending.failure.as_ref().map(|failure| {
        (format!("{:?}", failure.kind), failure.round.0, indices(&failure.stations))
    });
    let faults = course.faults.iter().map(|fault| (fault.0.to_string(), fault.1, fault.2.clone()));
    let closest = faults.max_by_key(|fault| Some(fault) == failure.as_ref());
    compare("failure", failure.as_slice(), closest.as_slice())?;
    compare("length", &[ending.metrics.rounds_completed], &[course.rounds_completed])?;
    let rounds_on =
        |name| course.played.iter().filter(|played| played.on.contains(&name)).count() as u64;
    let energy = Vec::from_iter((0..game.stations).map(rounds_on));
    compare("energy", &ending.metrics.energy.per_station, &energy)?;
    let most_on = course.played.iter().map(|played| played.on.len() as u64).max();
    compare("most on", &[ending.metrics.energy.max_on], &[most_on.unwrap_or(0)])?;
    let queued = course.played.last().map_or(0, |round| round.queued);
    compare("undelivered", &[ending.undelivered().count()], &[queued])?;
    Ok(course)
}

/// The things that must each happen in several runs, so that no comparison is vacuous.
const SOMETIMES: &str = "Silent, Collision, Light, Delivered, Adopted, Unclaimed, \
    until end, until silences, until messages, until flag, until arrival, until turn, \
    wake after a step, wake in a step, report after a step, declared slot, label, \
    sentence, late sentence, cut sentence, too many sentences, commentary on an idle round, \
    recorded silence, recorded collision, recorded message, acknowledged, \
    rule any, rule for, adopted by a rule, adopted by a step, passed on before it was listed, \
    Missed, Jammed, missed by its destination, adopted although its destination was on, outage, \
    transmitted in an outage, returned, returned as news, kept after an attempt, refused, queue_full, \
    given_up, rebooted, restarted, down at the end, declared after a reboot, peek, \
    peek after an arrival, ignored a collision, NotBestEffort, chunk, news, arrivals as news, all delivered, \
    answer read when its promise ran out, answer read before its promise ran out, \
    broadcast that its destination missed, broadcast while its destination was off, \
    guard passed, two guards passed, guard heard a flag, guard heard noise, guard heard silence, \
    guard missed a message, guard rebooted, guard withdrawn, wake withdrawn, listen withdrawn, \
    wake confirmed, listen confirmed, chunk after a guard, promise shortened, quiet rounds skipped, \
    OverCap, NotHeld, AlteredPacket, TwoAdopters, NotHeard, InThePast, TooManyWords, NotPlain, \
    NotDirect, NotOblivious, BadPlan, WrongAccount, StationGaveUp, QueueLimit";

#[test]
fn random_plans() {
    let cases = std::env::var("FUZZ_CASES").map_or(8000, |cases| cases.parse().unwrap());
    let mut runs_with = BTreeMap::<_, u64>::new();
    let mut far = 0;
    for seed in 0..cases {
        let result = catch_unwind(|| play_both(seed, |_| ()));
        let course = match result.unwrap_or_else(|_| panic!("with seed {seed}")) {
            Ok(course) => course,
            Err(Difference { what, details }) => panic!("seed {seed}, {what}:\n{details}"),
        };
        far += u64::from(course.rounds_completed >= 50);
        for word in course.seen.into_iter().chain(course.faults.first().map(|fault| fault.0)) {
            *runs_with.entry(word).or_default() += 1;
        }
    }
    println!("{far} of {cases} runs got far; {runs_with:#?}");
    assert!(far > cases / 2);
    for word in SOMETIMES.split(", ") {
        assert!(runs_with.get(word).is_some_and(|&runs| runs >= 3), "hardly ever: {word}");
    }
}

#[test]
fn an_engine_that_plays_by_other_rules_is_caught() {
    let caught = |tamper: fn(&mut Game), place: &str| {
        (0..3000).any(|seed| play_both(seed, tamper).is_err_and(|found| found.what == place))
    };
    assert!(caught(|game| game.acknowledgements = false, "exchanges"));
    assert!(caught(|game| game.collision_detection = true, "exchanges"));
    assert!(caught(|game| game.impairments.faults.clear(), "exchanges"));
    assert!(caught(|game| game.impairments.jam_burst = Some(3.into()), "exchanges"));
    assert!(caught(|game| game.impairments.queue_capacity = None, "exchanges"));
    assert!(caught(|game| game.has_own_content = false, "exchanges"));
    assert!(caught(|game| game.is_broadcast = false, "exchanges"));
    assert!(caught(|game| game.class.direct = false, "exchanges"));
    assert!(caught(
        |game| game.traffic.sort_by_key(|injection| (injection.0, injection.1)),
        "rounds"
    ));
    assert!(caught(|game| game.is_read = !game.is_read, "rounds"));
    assert!(caught(|game| game.class.oblivious = true, "failure"));
}
