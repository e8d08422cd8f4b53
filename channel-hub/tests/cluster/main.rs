//! Tests of the real programs, as processes on loopback TCP.

mod completions;
mod faults;
mod fuzz;
mod harness;
mod input;
mod joining;
mod kills;
mod lab;
mod layout;
mod outputs;
mod rejoin;
mod resources;
mod rogues;
mod same_bytes;
mod strangers;
