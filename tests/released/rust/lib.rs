//! The frozen crate in `src` as one library, since its programs have the names of today's example.
#![allow(dead_code)]

extern crate self as via_zero;

#[path = "src/lib.rs"]
mod algorithm;
#[path = "src/bin/via-zero-lab.rs"]
mod lab;
#[path = "src/bin/via-zero-sim.rs"]
mod sim;
#[path = "src/bin/via-zero-station.rs"]
mod station;

use algorithm::run;
