//! The terminal of a live run, which the hub shares with the last command.
//!
//! The status has the bottom line, and all else scrolls above it. So it mixes with no command's output.

use std::io::{self, Write, stderr, stdin};
use std::time::Duration;

use channel_engine::RoundRecord;
use channel_run::words::{duration, grouped, percent};
use nix::sys::signal::{SigSet, Signal};
use rustix::process::getpgrp;
use rustix::termios::{
    OptionalActions, Termios, tcgetattr, tcgetpgrp, tcgetwinsize, tcsetattr, tcsetpgrp,
};

const SAVE_CURSOR: &str = "\x1b7";
const RESTORE_CURSOR: &str = "\x1b8";

/// The figures of the status line.
#[derive(Default)]
pub(super) struct Progress {
    stations: u64,
    round_length: Duration,
    queued: u64,
    delivered: u64,
    total_delay: u64,
    energy: u64,
}

impl Progress {
    pub(super) fn new(stations: u64, round_length: Duration) -> Progress {
        Progress { stations, round_length, ..Progress::default() }
    }

    pub(super) fn add(&mut self, record: &RoundRecord) {
        self.queued = record.queued;
        self.energy += record.on.len() as u64;
        if let Some(packet) = record.delivered {
            self.delivered += 1;
            self.total_delay += record.round - packet.injected;
        }
    }

    /// The status line after so many `rounds`, with packets `held` at the ports.
    pub(super) fn line(&self, rounds: u64, held: u64, late_rounds: u64) -> String {
        let seconds = self.round_length.as_secs_f64();
        let delay = match self.delivered {
            0 => "none yet".into(),
            count => duration(self.total_delay as f64 / count as f64 * seconds),
        };
        let energy = percent(self.energy, self.stations * rounds);
        let [rounds, queued, late] = [rounds, self.queued + held, late_rounds].map(grouped);
        format!(
            "round {rounds} | queue {queued} | mean delay {delay} | energy {energy} | {late} late"
        )
    }
}

/// Dropping this value leaves the terminal as it was found, whatever a command has done to it.
pub(super) struct Terminal {
    /// The modes of stdin, if that is a terminal that the hub has in the foreground.
    modes: Option<Termios>,
    shows_status: bool,
}

impl Terminal {
    pub(super) fn take() -> Terminal {
        let modes = tcgetattr(stdin()).ok().filter(|_| tcgetpgrp(stdin()) == Ok(getpgrp()));
        let is_capable = std::env::var("TERM").is_ok_and(|kind| kind != "dumb");
        let shows_status = is_capable && tcgetpgrp(stderr()) == Ok(getpgrp());
        if shows_status {
            // The cursor must not be in the bottom line.
            write("\n\x1b[A");
        }
        Terminal { modes, shows_status }
    }

    /// Draws the status line. The scrolling region is set each time, as the window may have been
    /// resized, or a program may have reset it.
    pub(super) fn show(&self, status: impl FnOnce() -> String) {
        if self.shows_status {
            let (rows, columns) = size();
            let status = String::from_iter(status().chars().take(columns - 1));
            let bottom =
                format!("\x1b[1;{}r\x1b[{rows};1H\x1b[2K\x1b[0;7m{status}\x1b[0m", rows - 1);
            write(&format!("{SAVE_CURSOR}{bottom}{RESTORE_CURSOR}"));
        }
    }

    /// Gives the bottom line back.
    pub(super) fn end_status(&mut self) {
        if std::mem::take(&mut self.shows_status) {
            write(&format!("{SAVE_CURSOR}\x1b[r\x1b[{};1H\x1b[2K{RESTORE_CURSOR}", size().0));
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.end_status();
        let Some(modes) = &self.modes else { return };
        // A shell at a station leaves the foreground to a group that is gone. If it is with one that
        // lives, the user has put the hub in the background.
        let is_gone = |group| rustix::process::test_kill_process_group(group).is_err();
        if tcgetpgrp(stdin()).is_ok_and(|group| group == getpgrp() || is_gone(group)) {
            // The signal would stop a process that does this from the background.
            let _ = SigSet::from(Signal::SIGTTOU).thread_block();
            let _ = tcsetpgrp(stdin(), getpgrp());
            let _ = tcsetattr(stdin(), OptionalActions::Now, modes);
        }
    }
}

/// The terminal's rows and columns.
fn size() -> (usize, usize) {
    let size = tcgetwinsize(stderr()).ok().filter(|size| size.ws_row > 2 && size.ws_col > 1);
    size.map_or((24, 80), |size| (size.ws_row.into(), size.ws_col.into()))
}

fn write(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
