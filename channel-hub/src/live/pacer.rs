//! The pacer of a live run, which also attends to the ports, the commands and the terminal while it
//! waits for the next round.

use std::cell::RefCell;
use std::time::{Duration, Instant};

use channel_engine::{FailureKind, Problem};
use channel_model::Round;
use channel_run::console;
use channel_run::deadline::Deadline;

use super::LiveState;
use super::clock::{RoundClock, Timer};
use super::ports::Collected;
use super::terminal::Terminal;
use crate::cluster::Cluster;

/// How often the commands are checked.
const CHECK_EVERY: Duration = Duration::from_millis(10);
/// How often the status line is drawn.
const DRAW_EVERY: Duration = Duration::from_millis(200);

pub(super) struct Pacer {
    /// The last round whose time has come.
    pub(super) round: Round,
    pub(super) clock: RoundClock,
    pub(super) terminal: Terminal,
    next_check: Instant,
    next_draw: Instant,
}

impl Pacer {
    /// Starts the clock and takes the terminal, once round 0 has been played.
    pub(super) fn start(round_length: Duration) -> Pacer {
        let now = Instant::now();
        let clock = RoundClock::new(round_length, now);
        Pacer {
            round: Round(0),
            clock,
            terminal: Terminal::take(),
            next_check: now,
            next_draw: now,
        }
    }

    /// Waits for the time of the next round, and fills the ports' queues for it. Returns false
    /// instead if the run is to end.
    pub(super) async fn await_round(
        &mut self,
        timer: &Timer,
        state: &RefCell<LiveState>,
        cluster: &mut Cluster,
    ) -> Result<bool, Problem> {
        let Pacer { clock, terminal, .. } = self;
        loop {
            let now = Instant::now();
            if now >= self.next_check {
                self.next_check = now + CHECK_EVERY;
                let LiveState { commands, ports, .. } = &mut *state.borrow_mut();
                if commands.advance(ports)? {
                    // A lost port takes its commands with it, and is then the cause.
                    return console::check_signals().and(ports.collect()).map(|_| false);
                }
            }
            if now >= self.next_draw {
                self.next_draw = now + DRAW_EVERY;
                let LiveState { progress, queues, .. } = &*state.borrow();
                let rounds = self.round.0 + 1;
                terminal.show(|| progress.line(rounds, queues.counts.held, clock.late_rounds));
            }

            let due = clock.due;
            // The wait for a long round is broken up, for the commands and the status line.
            let wake = if clock.length > CHECK_EVERY { due.min(self.next_check) } else { due };
            let sleep = async || timer.until(wake).await;
            if let Some(Err(error)) = cluster.wait(sleep, &mut Deadline::default()).await? {
                let message = format!("the clock has failed: {error}");
                return Err(FailureKind::Input.problem([], message));
            }

            let LiveState { ports, queues, .. } = &mut *state.borrow_mut();
            let Collected { packets, dropped, leaving } = ports.collect()?;
            // The clock is read after the ports, so there is room for all that came in lost time.
            let now = Instant::now();
            if now >= due {
                queues.make_up_for(clock.begin(now));
            }
            for (from, packet) in packets {
                queues.offer(from, packet);
            }
            queues.counts.queue_full += dropped;
            if let Some(name) = leaving {
                console::say(format!(
                    "station {name}'s port was asked to stop, which ends the run"
                ));
                return Ok(false);
            }
            if now >= due {
                self.round += 1;
                return Ok(true);
            }
        }
    }
}
