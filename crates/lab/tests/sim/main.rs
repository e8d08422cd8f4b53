//! Tests of the engine and the algorithms in one process.

mod harness;
mod locality;
mod properties;
mod radio;
mod results;
