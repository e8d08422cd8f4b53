//! Tests of both encodings.

mod examples;
mod frames;
mod fuzz;
mod lines;
