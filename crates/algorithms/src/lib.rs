//! The built-in algorithms, one to a file. An algorithm knows the world only through a
//! [`Radio`](channel_model::Radio).

mod adjust_window;
mod beacon;
mod contention;
mod count_hop;
mod dispatch;
mod k_clique;
mod k_cycle;
mod k_dispatch;
mod k_star;
mod k_subsets;
mod ladder;
mod mbtf;
mod of_rrw;
mod orchestra;
mod pair_slots;
mod parameters;
mod patience;
mod queues;
mod round_robin;
mod rrw;
mod schedule;
mod sending;
mod subsets;
mod tdma;
mod token;
mod tsch;
mod twelve_oclock;
mod wide_dispatch;
mod words;

use channel_model::{Fault, Program, Setup};

use patience::Sends;
use token::Discipline::{Mbtf, Rrw};

type Start = fn(Setup) -> Program;

/// Each algorithm has a line here, and one in the table of `channel-claims`.
const ALGORITHMS: &[(&str, Start)] = &[
    ("orchestra", |setup| Program::new(setup, orchestra::run)),
    ("count-hop", |setup| Program::new(setup, count_hop::run)),
    ("adjust-window", |setup| Program::new(setup, adjust_window::run)),
    ("k-cycle", |setup| Program::new(setup, k_cycle::run)),
    ("k-clique", |setup| Program::new(setup, k_clique::run)),
    ("k-subsets", |setup| Program::new(setup, |radio| k_subsets::run(radio, Mbtf))),
    ("k-subsets-rrw", |setup| Program::new(setup, |radio| k_subsets::run(radio, Rrw))),
    ("dispatch", |setup| Program::new(setup, dispatch::run)),
    ("k-dispatch", |setup| Program::new(setup, k_dispatch::run)),
    ("wide-dispatch", |setup| Program::new(setup, wide_dispatch::run)),
    ("ladder", |setup| Program::new(setup, ladder::run)),
    ("k-star", |setup| Program::new(setup, k_star::run)),
    ("beacon", |setup| Program::new(setup, beacon::run)),
    ("tdma", |setup| Program::new(setup, tdma::run)),
    ("rrw", |setup| Program::new(setup, |radio| patience::run(radio, Sends::All))),
    ("of-rrw", |setup| Program::new(setup, |radio| patience::run(radio, Sends::Old))),
    ("mbtf", |setup| Program::new(setup, mbtf::run)),
    ("aloha", |setup| Program::new(setup, contention::aloha)),
    ("backoff", |setup| Program::new(setup, contention::backoff)),
    ("tsch-minimal", |setup| Program::new(setup, tsch::minimal)),
    ("tsch-orchestra", |setup| Program::new(setup, tsch::orchestra)),
    ("round-robin", |setup| Program::new(setup, round_robin::run)),
    ("twelve-oclock", |setup| Program::new(setup, twelve_oclock::run)),
];

/// The names of the built-in algorithms.
pub fn names() -> impl Iterator<Item = &'static str> {
    ALGORITHMS.iter().map(|(name, _)| *name)
}

/// The program of the station that `setup` describes. If its algorithm is not built in, the program
/// gives up and says so.
pub fn start(setup: Setup) -> Program {
    match ALGORITHMS.iter().find(|(name, _)| *name == setup.algorithm) {
        Some((_, start)) => start(setup),
        None => Program::new(setup, |radio| async move {
            let name = &radio.setup().algorithm;
            Err(Fault(format!(
                "it has no algorithm called {name}; give the hub a built-in --algorithm"
            )))
        }),
    }
}
