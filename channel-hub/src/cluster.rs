//! The station processes, as the engine sees them.

use std::time::Duration;

use channel_engine::{FailureKind, Problem, Rules, Stations};
use channel_model::Name;
use channel_model::protocol::{Account, Call, Plan, Report};
use channel_run::console;
use channel_wire::{Link, ToHub, ToStation, UNREACHABLE_AFTER, WireError};
use tokio::time::Interval;

use crate::args::Args;
use crate::children::Children;
use crate::door::Door;
use crate::patience::{self, Patience};
use crate::rejoin::Rejoin;

pub(crate) struct Cluster {
    pub(crate) rules: Rules,
    pub(crate) door: Door,
    pub(crate) children: Option<Children>,
    pub(crate) rejoin: Option<Rejoin>,
    /// By name. `None` for a station that is lost and not replaced.
    pub(crate) links: Vec<Option<Link>>,
    /// Once the end is announced, a station may leave without being lost.
    ending: bool,
    pub(crate) clock: Interval,
    pub(crate) join_timeout: Duration,
    pub(crate) answer_timeout: Duration,
}

/// Why a station's link is of no more use.
pub(crate) enum Loss {
    Broken(WireError),
    Silent(Patience),
}

impl Cluster {
    pub(crate) fn new(
        args: &Args,
        rules: &Rules,
        door: Door,
        children: Option<Children>,
        rejoin: Option<Rejoin>,
    ) -> Cluster {
        Cluster {
            rules: rules.clone(),
            door,
            children,
            rejoin,
            links: Vec::new(),
            ending: false,
            clock: patience::clock(),
            join_timeout: args.join_timeout(),
            answer_timeout: args.answer_timeout(),
        }
    }

    /// Says goodbye to the stations, and ends those that the hub started.
    pub(crate) async fn dismiss(mut self) {
        self.meet_latecomers();
        let spares = self.rejoin.into_iter().flat_map(|rejoin| rejoin.spares.into_links());
        for link in self.links.into_iter().flatten().chain(spares) {
            link.close_with(&ToStation::Goodbye);
        }
        if let Some(children) = &mut self.children {
            children.let_leave().await;
        }
    }

    /// How long a station's host may be unreachable before the hub notices.
    fn notice_time(&self) -> Duration {
        self.answer_timeout.max(UNREACHABLE_AFTER)
    }

    /// Makes a link that joins the run heed `--timeout`.
    pub(crate) fn adjust(&self, link: Link) -> Link {
        link.limit_delivery((!self.answer_timeout.is_zero()).then(|| self.notice_time()));
        link
    }

    /// Does `work` on a station's link, and looks after the rest of the cluster while it waits.
    /// The outer error ends the run; the inner one concerns this station alone.
    async fn with_link<T>(
        &mut self,
        name: Name,
        work: impl AsyncFn(&mut Link) -> Result<T, WireError>,
    ) -> Result<Result<T, Loss>, Problem> {
        let mut patience = Patience::new(self.answer_timeout);
        loop {
            let Some(link) = &mut self.links[name.index()] else {
                return Err(FailureKind::StationLost.blame(name, "was lost"));
            };
            tokio::select! {
                biased;
                result = work(link) => return Ok(result.map_err(Loss::Broken)),
                _ = self.clock.tick() => {}
            }
            self.patrol(Some(name)).await?;
            if patience.runs_out() {
                return Ok(Err(Loss::Silent(patience)));
            }
        }
    }

    /// Looks for a signal, for latecomers, and for stations that have died while off. The
    /// `awaited` one is left to whoever waits for it.
    async fn patrol(&mut self, awaited: Option<Name>) -> Result<(), Problem> {
        self.look_around()?;
        if self.ending {
            return Ok(());
        }
        // In the middle of a round a station's last frames may yet show a violation.
        let reads_on = awaited.is_some() && self.rejoin.is_none();
        for name in Name::all(self.rules.stations).filter(|&name| Some(name) != awaited) {
            let Some(link) = &mut self.links[name.index()] else { continue };
            if let Err(error) = if reads_on { link.probe() } else { link.probe_past_frames() } {
                self.recover(name, Loss::Broken(error), &mut 0).await?;
            }
        }
        let notice_time = self.notice_time();
        if let Some(rejoin) = &mut self.rejoin {
            rejoin.spares.refuse_doubles(notice_time);
        }
        Ok(())
    }

    /// What the hub does during any wait.
    pub(crate) fn look_around(&mut self) -> Result<(), Problem> {
        self.meet_latecomers();
        console::check_signals().and_then(|()| console::check_stdout())
    }

    fn meet_latecomers(&mut self) {
        while let Ok(visitor) = self.door.visitors.try_recv() {
            match (&mut self.rejoin, visitor.name) {
                (Some(rejoin), _) => rejoin.spares.admit(visitor),
                (None, Some(name)) => visitor.refuse_as_double(name),
                (None, None) => {
                    visitor.refuse(format!("the run has all its {} stations", self.rules.stations));
                }
            }
        }
    }

    /// Replaces a lost station, or else fails. `tries` counts the replacements that were tried.
    async fn recover(&mut self, name: Name, loss: Loss, tries: &mut u32) -> Result<(), Problem> {
        let (kind, what) = self.describe(name, &loss);
        if self.rejoin.is_none() || kind.is_violation() {
            let hint =
                if kind == FailureKind::StationSilent { "; --timeout sets the wait" } else { "" };
            return Err(kind.blame(name, what + hint));
        }
        // Boxed, so that the futures of every exchange stay small.
        let replaced = Box::pin(self.replace(name, what, tries)).await;
        self.ending |= replaced.is_err();
        replaced
    }

    /// The kind of a loss, and words that go on from "station N".
    pub(crate) fn describe(&mut self, name: Name, loss: &Loss) -> (FailureKind, String) {
        let ended = self.children.as_mut().and_then(|children| children.exit_status(name));
        match (loss, ended) {
            (Loss::Broken(WireError::Malformed(what)), _) => {
                (FailureKind::BadFrame, format!("broke the protocol: {what}"))
            }
            (Loss::Broken(_), Some(status)) => {
                (FailureKind::StationLost, format!("was lost: it ended ({status})"))
            }
            (Loss::Broken(error), None) => (FailureKind::StationLost, format!("was lost: {error}")),
            (Loss::Silent(patience), _) => {
                (FailureKind::StationSilent, format!("has been silent for {patience}"))
            }
        }
    }

    pub(crate) async fn write(&mut self, name: Name, frame: &ToStation) -> Result<(), Problem> {
        if let Some(rejoin) = &mut self.rejoin {
            rejoin.journals[name.index()].sent(frame)?;
        }
        let queued = self.links[name.index()].as_mut().map_or(Ok(()), |link| link.queue(frame));
        let written = match queued {
            Ok(()) => self.with_link(name, Link::flush).await?,
            Err(error) => Err(Loss::Broken(error)),
        };
        match written {
            Ok(()) => Ok(()),
            // A replacement gets the frame from the journal.
            Err(loss) => self.recover(name, loss, &mut 0).await,
        }
    }

    async fn read(&mut self, name: Name) -> Result<ToHub, Problem> {
        let mut tries = 0;
        loop {
            match self.with_link(name, Link::receive_answer).await? {
                Ok(frame) => {
                    if let Some(rejoin) = &mut self.rejoin {
                        rejoin.journals[name.index()].received(&frame)?;
                    }
                    return Ok(frame);
                }
                Err(loss) => self.recover(name, loss, &mut tries).await?,
            }
        }
    }
}

impl Stations for Cluster {
    async fn send(&mut self, to: Name, report: &mut Report) -> Result<(), Problem> {
        tracing::trace!(station = to.0, call = ?report.call, "report");
        self.ending |= matches!(report.call, Call::End(_));
        self.write(to, &ToStation::Report(std::mem::take(report))).await
    }

    async fn plan(&mut self, from: Name, plan: &mut Plan) -> Result<(), Problem> {
        match self.read(from).await? {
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
        match self.read(from).await? {
            ToHub::Account(account) => Ok(account),
            ToHub::Plan(_) => {
                Err(FailureKind::BadFrame.blame(from, "sent a plan when its account was due"))
            }
        }
    }

    async fn tend(&mut self) -> Result<(), Problem> {
        // Lets the runtime look at the sockets.
        tokio::task::yield_now().await;
        self.patrol(None).await
    }
}
