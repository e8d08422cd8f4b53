//! The laboratory: the hub's engine and the stations' algorithms in one process.
//!
//! [`main`] makes a simulator of your own algorithm, as `channel_station::main` makes a station.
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
pub mod cli;
#[doc(hidden)]
pub mod sim;

mod attack;
mod audit;
mod check;
mod error;
mod evidence;
mod listing;
mod own;
mod report;
mod runner;
mod stability;
mod standings;
mod sweep;
mod table;
mod timeline;
mod verify;

pub use own::main;
