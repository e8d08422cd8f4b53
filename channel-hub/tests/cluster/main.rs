//! Tests of the real programs, as processes on loopback TCP.

mod check;
mod completions;
mod faults;
mod handover;
mod harness;
mod imperfect;
mod imports;
mod input;
mod joining;
mod json;
mod kills;
mod lab;
mod layout;
mod outputs;
mod own;
mod python;
mod recorded;
mod rejoin;
mod released;
mod resources;
mod rogues;
mod same_bytes;
mod signals;
mod strangers;
mod timeouts;
