//! The built-in algorithms, one to a file. They know the world only through a
//! [`Radio`](channel_model::Radio).

mod count_hop;
mod orchestra;
mod queues;
mod tdma;

use channel_model::{Fault, Program, Setup};

type Start = fn(Setup) -> Program;

/// Each algorithm has a line here, and one in the table of `channel-claims`.
const ALGORITHMS: &[(&str, Start)] = &[
    ("orchestra", |setup| Program::new(setup, orchestra::run)),
    ("count-hop", |setup| Program::new(setup, count_hop::run)),
    ("tdma", |setup| Program::new(setup, tdma::run)),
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
            Err(Fault(format!("it has no algorithm called {}", radio.setup().algorithm)))
        }),
    }
}
