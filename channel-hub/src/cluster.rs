//! The station processes, as the engine sees them.

use std::time::Duration;

use channel_engine::{FailureKind, Problem, Rules, Stations, list_names};
use channel_model::Name;
use channel_model::protocol::{Account, Call, Plan, Report};
use channel_run::console;
use channel_wire::{Link, ToHub, ToStation, WireError};
use tokio::time::Interval;

use crate::args::Args;
use crate::children::Children;
use crate::door::Door;
use crate::lobby::Lobby;
use crate::patience::{self, Patience};

pub(crate) struct Cluster {
    rules: Rules,
    door: Door,
    children: Option<Children>,
    /// By name.
    links: Vec<Link>,
    /// Once the end is announced, a station may leave without being lost.
    ending: bool,
    clock: Interval,
    join_timeout: Duration,
    answer_timeout: Duration,
}

impl Cluster {
    pub(crate) fn new(args: &Args, rules: &Rules, door: Door) -> Cluster {
        Cluster {
            rules: rules.clone(),
            children: args
                .spawns()
                .then(|| Children::new(args.station_command.clone(), door.address())),
            door,
            links: Vec::new(),
            ending: false,
            clock: patience::clock(),
            join_timeout: args.join_timeout(),
            answer_timeout: args.answer_timeout(),
        }
    }

    /// Waits for all stations, and tells each who it is.
    pub(crate) async fn gather(&mut self) -> Result<(), Problem> {
        let mut lobby = Lobby::new(self.rules.stations);
        let filled = self.fill(&mut lobby).await;
        self.links = lobby.into_links().collect();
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
        while !lobby.missing().is_empty() {
            tokio::select! {
                Some(visitor) = self.door.visitors.recv() => {
                    tracing::debug!(peer = %visitor.peer, name = ?visitor.hello.name, "a station says hello");
                    if lobby.admit(visitor) {
                        patience = Patience::new(self.join_timeout);
                    }
                }
                _ = self.clock.tick() => {
                    console::check_signals()?;
                    lobby.sweep();
                    self.check_missing(lobby.missing(), &mut patience)?;
                }
            }
        }
        Ok(())
    }

    fn check_missing(
        &mut self,
        missing: Vec<Name>,
        patience: &mut Patience,
    ) -> Result<(), Problem> {
        for &name in &missing {
            if let Some(status) =
                self.children.as_mut().and_then(|children| children.exit_status(name))
            {
                return Err(FailureKind::NotJoined
                    .blame(name, format!("ended before the run began ({status})")));
            }
        }
        if !patience.runs_out() {
            return Ok(());
        }
        let (plural, names) = (if missing.len() == 1 { "" } else { "s" }, list_names(&missing));
        let message = format!(
            "station{plural} {names} did not join within {patience}; --timeout sets the wait"
        );
        Err(FailureKind::NotJoined.problem(missing, message))
    }

    /// Says goodbye to the stations, and ends those that the hub started.
    pub(crate) async fn dismiss(mut self) {
        for link in self.links {
            link.close_with(&ToStation::Goodbye);
        }
        if let Some(children) = &mut self.children {
            children.let_leave().await;
        }
    }

    /// Does `work` on a station's link, and looks after the rest of the cluster while it waits.
    async fn with_link<T>(
        &mut self,
        name: Name,
        work: impl AsyncFn(&mut Link) -> Result<T, WireError>,
    ) -> Result<T, Problem> {
        let mut patience = Patience::new(self.answer_timeout);
        loop {
            tokio::select! {
                biased;
                result = work(&mut self.links[name.index()]) => {
                    return result.map_err(|error| self.broken(name, &error));
                }
                _ = self.clock.tick() => {}
            }
            self.patrol()?;
            if patience.runs_out() {
                let what = format!("has been silent for {patience}; --timeout sets the wait");
                return Err(FailureKind::StationSilent.blame(name, what));
            }
        }
    }

    /// Looks for a signal, for latecomers, and for stations that have died while off.
    fn patrol(&mut self) -> Result<(), Problem> {
        console::check_signals()?;
        while let Ok(visitor) = self.door.visitors.try_recv() {
            visitor.refuse(format!("the run has all its {} stations", self.rules.stations));
        }
        for name in Name::all(if self.ending { 0 } else { self.rules.stations }) {
            self.links[name.index()].probe().map_err(|error| self.broken(name, &error))?;
        }
        Ok(())
    }

    fn broken(&mut self, name: Name, error: &WireError) -> Problem {
        if let WireError::Malformed(what) = error {
            return FailureKind::BadFrame.blame(name, format!("broke the protocol: {what}"));
        }
        match self.children.as_mut().and_then(|children| children.exit_status(name)) {
            Some(status) => {
                FailureKind::StationLost.blame(name, format!("was lost: it ended ({status})"))
            }
            None => FailureKind::StationLost.blame(name, format!("was lost: {error}")),
        }
    }

    async fn write(&mut self, name: Name, frame: &ToStation) -> Result<(), Problem> {
        self.links[name.index()].queue(frame).map_err(|error| self.broken(name, &error))?;
        self.with_link(name, Link::flush).await
    }
}

impl Stations for Cluster {
    async fn send(&mut self, to: Name, report: &mut Report) -> Result<(), Problem> {
        tracing::trace!(station = to.0, call = ?report.call, "report");
        self.ending |= matches!(report.call, Call::End(_));
        self.write(to, &ToStation::Report(std::mem::take(report))).await
    }

    async fn plan(&mut self, from: Name, plan: &mut Plan) -> Result<(), Problem> {
        match self.with_link(from, Link::receive).await? {
            ToHub::Plan(answer) => *plan = answer,
            ToHub::Account(_) => {
                return Err(
                    FailureKind::BadFrame.blame(from, "sent its account when a plan was due")
                );
            }
        }
        Ok(())
    }

    async fn account(&mut self, from: Name) -> Result<Account, Problem> {
        match self.with_link(from, Link::receive).await? {
            ToHub::Account(account) => Ok(account),
            ToHub::Plan(_) => {
                Err(FailureKind::BadFrame.blame(from, "sent a plan when its account was due"))
            }
        }
    }

    async fn tend(&mut self) -> Result<(), Problem> {
        // Lets the runtime look at the sockets.
        tokio::task::yield_now().await;
        self.patrol()
    }
}
