//! The sources of traffic, each driven by the real engine.

mod adversary;
mod flows;
mod generated;
mod sleepers;
