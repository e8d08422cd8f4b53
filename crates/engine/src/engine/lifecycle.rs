//! What happens between rounds: stations start, go down for a reboot, start again, and give their
//! accounts at the end.

use channel_model::protocol::Call;
use channel_model::{Name, Round};

use super::{Engine, Next, Stage};
use crate::record::DropCause;

/// The work of cancelling a station's steps, which goes through the whole timer wheel.
const WORK_TO_CANCEL: usize = 4096;

impl Engine {
    /// Calls every station before round 0.
    pub(super) fn begin_start(&mut self) {
        for name in Name::all(self.rules.stations) {
            self.calls.add(name);
        }
        self.begin_calls(Some(Call::Start(Round(0))), Stage::Started);
    }

    /// Moves to the round of the next reboots, and reads the plans that are still owed by the
    /// stations which go down.
    #[cold]
    pub(super) fn begin_reboots(&mut self) {
        self.move_to(self.reboots.next_round());
        self.record.reboot = self.reboots.advance();
        for &name in &self.record.reboot {
            self.calls.add_if_owing(name, |_| true);
        }
        self.begin_calls(None, Stage::TakeDown);
    }

    /// Makes the stations that go down forget all but their packets.
    #[cold]
    pub(super) fn take_down(&mut self) {
        for &name in &self.record.reboot {
            self.scheduler.cancel(name, self.played);
            self.commentary.cancel(name, self.played);
            self.mail.wipe(name);
            self.medium.ignore_collisions(name, false);
            self.calls.answered(name, Round(0));
            self.work.add(WORK_TO_CANCEL);
        }
        self.to_restart = self.reboots.starting().iter().rev().copied().collect();
        self.stage = Stage::Restart;
    }

    /// Has the caller start each station that comes back, then calls them all, and then goes on with
    /// the round.
    #[cold]
    pub(super) fn restart(&mut self) -> Option<Next> {
        if self.failures.any() {
            self.stage = Stage::Open;
        } else if let Some(name) = self.to_restart.pop() {
            self.calls.add(name);
            return Some(Next::Restart(name));
        } else if !self.begin_calls(Some(Call::Start(self.played)), Stage::Restart) {
            for &name in self.reboots.starting() {
                self.scheduler.follow_schedule(name, self.played);
            }
            self.begin_gathering();
        }
        None
    }

    /// Drops the packets of the stations that went down. This waits until the round is sure to be
    /// played, as only its record can show the drops.
    #[cold]
    pub(super) fn lose_packets_in_reboots(&mut self) {
        for name in self.record.reboot.clone() {
            for packet in self.ledger.wipe(name) {
                self.record.add_drop(packet, DropCause::Rebooted);
            }
        }
    }

    /// Moves past the last round, and reads the plans that are still owed.
    #[cold]
    pub(super) fn begin_end(&mut self) {
        self.move_to(self.end);
        for name in Name::all(self.rules.stations) {
            self.calls.add_if_owing(name, |_| true);
        }
        self.begin_calls(None, Stage::End);
    }

    /// Tells the stations that are up that the run is over, so that they give their accounts.
    #[cold]
    pub(super) fn announce_end(&mut self) {
        self.accounts_due = Name::all(self.rules.stations).zip(self.ledger.accounts()).collect();
        self.accounts_due.retain(|&(name, _)| !self.reboots.is_down(name));
        for &(name, _) in &self.accounts_due {
            self.calls.add(name);
        }
        self.accounts_due.reverse();
        self.begin_calls(Some(Call::End(self.played)), Stage::Accounts);
    }
}
