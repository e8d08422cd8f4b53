//! Tests of the real programs, as processes on loopback TCP.

mod faults;
mod harness;
mod input;
mod layout;
mod outputs;
mod rogues;
mod same_bytes;
