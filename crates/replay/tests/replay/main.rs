//! Replays of files that the tests build, and of those in `tests/files`.

mod build;
mod captures;
mod checksums;
mod columns;
mod containers;
mod files;
mod foreign;
mod fuzz;
mod harness;
mod limits;
mod links;
mod outputs;
#[path = "../../../traffic/tests/traffic/sleepers.rs"]
mod sleepers;
mod sniffers;
mod stations;
mod tables;
mod times;
mod tshark;
mod uplinks;
mod workbooks;
