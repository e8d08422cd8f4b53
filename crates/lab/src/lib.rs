//! The laboratory: the hub's engine and the stations' algorithms in one process.
//!
//! A [`Lab`] has every command of `channel-lab`, for your own algorithms and [adversaries](Adversary).
//! [`main`] makes only a simulator of one algorithm, as `channel_station::main` makes a station.
//!
//! ```no_run
//! use channel_model::{Fault, Program, Radio};
//!
//! async fn my_algorithm(radio: Radio) -> Result<(), Fault> {
//!     // See `Radio` for what to write here.
//!     Ok(())
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     channel_lab::main(|setup| Program::new(setup, my_algorithm))
//! }
//! ```

#[doc(hidden)]
pub mod sim;

mod attack;
mod audit;
mod check;
mod cli;
mod code;
mod compare;
mod error;
mod experiment;
mod hunt;
mod interval;
mod lab;
mod listing;
mod own;
mod report;
mod stability;
mod stations;
mod sweep;
mod table;
mod timeline;
mod verify;

pub use channel_traffic::{Adversary, Moves, Seen, Terms};
pub use lab::Lab;
pub use own::main;
