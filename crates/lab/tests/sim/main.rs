//! Tests of the engine and the algorithms in one process.

mod adversaries;
mod attack;
mod audit;
mod baselines;
mod branches;
mod charge;
mod claims;
mod commands;
mod compare;
mod flows;
mod harness;
mod imperfect;
mod locality;
mod lost;
mod memory;
mod misleading;
mod paths;
mod pictures;
mod properties;
mod radio;
mod replays;
mod results;
mod stability;
mod sweep;
mod tsch;
mod worst;
