//! Before round 0: starting the stations, and waiting until all have joined.

use std::os::unix::process::ExitStatusExt;

use channel_engine::{FailureKind, Problem, list_names};
use channel_model::Name;
use channel_run::console;
use channel_wire::ToStation;

use crate::cluster::Cluster;
use crate::lobby::Lobby;
use crate::patience::Patience;
use crate::rejoin::MAX_TRIES;

impl Cluster {
    /// Waits for all stations, and tells each who it is.
    pub(crate) async fn gather(&mut self) -> Result<(), Problem> {
        let mut lobby = Lobby::new(self.rules.stations);
        let filled = self.fill(&mut lobby).await;
        self.links = lobby.into_links().map(|link| Some(self.adjust(link))).collect();
        filled?;
        for name in Name::all(self.rules.stations) {
            self.write(name, &ToStation::Welcome(self.rules.setup(name))).await?;
        }
        Ok(())
    }

    async fn fill(&mut self, lobby: &mut Lobby) -> Result<(), Problem> {
        if let Some(children) = &mut self.children {
            for name in Name::all(self.rules.stations) {
                console::check_signals()?;
                children.start(name)?;
                tokio::task::yield_now().await;
            }
        }
        let mut patience = Patience::new(self.join_timeout);
        let mut restarts = if self.rejoin.is_some() { MAX_TRIES } else { 0 };
        while !lobby.missing().is_empty() {
            tokio::select! {
                Some(visitor) = self.door.visitors.recv() => {
                    if lobby.admit(visitor) {
                        patience = Patience::new(self.join_timeout);
                    }
                }
                _ = self.clock.tick() => {
                    console::check_signals()?;
                    lobby.sweep();
                    let missing = lobby.missing();
                    self.check_children(&missing, &mut restarts)?;
                    if patience.runs_out() {
                        return Err(not_joined(missing, &patience));
                    }
                }
            }
        }
        Ok(())
    }

    /// Fails if a missing station's process has ended, unless it was killed and may be restarted.
    fn check_children(&mut self, missing: &[Name], restarts: &mut u32) -> Result<(), Problem> {
        let Some(children) = &mut self.children else { return Ok(()) };
        for &name in missing {
            let Some(status) = children.exit_status(name) else { continue };
            if status.signal().is_none() || *restarts == 0 {
                let what = format!("ended before the run began ({status})");
                return Err(FailureKind::NotJoined.blame(name, what));
            }
            *restarts -= 1;
            children.start(name)?;
        }
        Ok(())
    }
}

fn not_joined(missing: Vec<Name>, patience: &Patience) -> Problem {
    let (plural, names) = (if missing.len() == 1 { "" } else { "s" }, list_names(&missing));
    let message =
        format!("station{plural} {names} did not join within {patience}; --timeout sets the wait");
    FailureKind::NotJoined.problem(missing, message)
}
