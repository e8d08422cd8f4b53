//! The terminal of a live run, which the hub shares with the last command.
//!
//! The status has the bottom line, and all else scrolls above it. So it mixes with no command's output.

use std::io::{self, Write, stderr, stdin};

use channel_engine::RoundRecord;
use channel_run::words::{duration, grouped, percent};
use nix::sys::signal::{SigSet, Signal};
use rustix::process::getpgrp;
use rustix::termios::{
    OptionalActions, Termios, tcgetattr, tcgetpgrp, tcgetwinsize, tcsetattr, tcsetpgrp,
};

const SAVE_CURSOR: &str = "\x1b7";
const RESTORE_CURSOR: &str = "\x1b8";

/// The run so far.
#[derive(Default)]
pub(super) struct Progress {
    rounds: u64,
    queued: u64,
    delivered: u64,
    delays: u64,
    energy: u64,
}

impl Progress {
    pub(super) fn add(&mut self, record: &RoundRecord) {
        (self.rounds, self.queued) = (record.round.0 + 1, record.queued);
        self.energy += record.on.len() as u64;
        self.delivered += u64::from(record.delivered.is_some());
        self.delays += record.delivered.map_or(0, |packet| record.round - packet.injected);
    }

    /// For rounds of so many `seconds`, with packets `held` at the ports.
    pub(super) fn line(&self, stations: u64, seconds: f64, held: u64, late_rounds: u64) -> String {
        let delay = match self.delivered {
            0 => "none yet".into(),
            count => duration(self.delays as f64 / count as f64 * seconds),
        };
        let [rounds, queued, late] = [self.rounds, self.queued + held, late_rounds].map(grouped);
        let energy = percent(self.energy, stations * self.rounds);
        format!(
            "round {rounds} | queue {queued} | mean delay {delay} | energy {energy} | {late} late"
        )
    }
}

/// Dropping it leaves the terminal as it was found, whatever a command has done to it.
pub(super) struct Terminal {
    /// Those of stdin, if that is a terminal that the hub has in the foreground.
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

    /// Sets all anew each time, as the window may have another size, or a program have reset it.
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

/// Rows and columns.
fn size() -> (usize, usize) {
    let size = tcgetwinsize(stderr()).ok().filter(|size| size.ws_row > 2 && size.ws_col > 1);
    size.map_or((24, 80), |size| (size.ws_row.into(), size.ws_col.into()))
}

fn write(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}
