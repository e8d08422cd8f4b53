//! The built-in algorithms, one to a file. They know the world only through a
//! [`Radio`](channel_model::Radio).

mod count_hop;
mod orchestra;
mod queues;
mod tdma;

use channel_model::{Program, Setup};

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

/// The program of the station that `setup` describes, if its algorithm is built in.
pub fn start(setup: Setup) -> Option<Program> {
    let (_, start) = ALGORITHMS.iter().find(|(name, _)| *name == setup.algorithm)?;
    Some(start(setup))
}
