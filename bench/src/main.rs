//! The yardsticks of `scripts/bench.sh`. Each prints its rounds, its seconds and, if it routes, its
//! mean delay.

mod bare;
mod floor;
mod relay;

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use clap::Parser;

#[derive(Parser)]
enum Command {
    /// A hub with no logic, in lockstep with k of n processes over blocking loopback TCP
    Floor { stations: usize, cap: usize, rounds: usize },
    /// One of the floor's processes
    Echo { hub: SocketAddr },
    /// tdma at rate 1/2 as one loop over queues, with no stations and no checks
    Bare { stations: usize, rounds: u64 },
    /// Pass connections on to a hub, and delay what it sends; ends when stdin does
    Relay { hub: SocketAddr, microseconds: u64 },
}

fn main() -> io::Result<()> {
    match Command::parse() {
        Command::Floor { stations, cap, rounds } => floor::hub(stations, cap, rounds),
        Command::Echo { hub } => floor::echo(hub),
        Command::Bare { stations, rounds } => {
            bare::run(stations, rounds);
            Ok(())
        }
        Command::Relay { hub, microseconds } => {
            relay::run(hub, Duration::from_micros(microseconds))
        }
    }
}
