//! Replays of files that the tests build.

mod build;
mod containers;
mod harness;
mod limits;
mod links;
mod stations;
mod tables;
mod times;
