//! The laboratory: the hub's engine and the stations' algorithms in one process.

#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod sim;

mod attack;
mod audit;
mod listing;
mod report;
mod runner;
mod stability;
mod sweep;
mod table;
mod timeline;
mod verify;
