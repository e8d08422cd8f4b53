//! Every command of `channel-lab`, with Via-Zero, its claims and an adversary beside what is built
//! in.

use channel_lab::{Adversary, Lab, Moves, Seen, Terms};
use channel_model::{Name, Round};

/// Saves up a burst, and injects it into station 1 just when that has had its turn to send. If it
/// may jam, it jams the station's next turn too.
struct JustMissed {
    burst: u64,
    period: u64,
    last_turn: Option<Round>,
}

impl JustMissed {
    fn new(terms: &Terms) -> JustMissed {
        let burst = terms.burst.to_f64() as u64;
        let period = 2 * (terms.stations - 1);
        JustMissed { burst, period, last_turn: None }
    }
}

impl Adversary for JustMissed {
    fn see(&mut self, seen: Seen) {
        if seen.on().contains(&Name(1)) && seen.round().0.is_multiple_of(2) {
            self.last_turn = Some(seen.round());
        }
    }

    fn turn(&mut self, round: Round, moves: &mut Moves) {
        if self.last_turn == Some(round) && moves.allowance() >= self.burst {
            moves.inject(Name(1), Name(2), moves.allowance());
            if moves.next_jam().is_some_and(|first| first <= round + self.period) {
                moves.jam(round + self.period);
            }
        }
    }
}

fn main() -> std::process::ExitCode {
    Lab::new()
        .algorithm("via-zero", via_zero::run)
        .cap(2)
        .class("plain")
        .claim("stable for rho < 1/(2*(n-1))")
        .claim("hops <= 2")
        .adversary("just-missed", JustMissed::new)
        .main()
}
