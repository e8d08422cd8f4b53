//! The station processes, as the engine sees them.

use std::time::Duration;

use channel_engine::{FailureKind, Problem, Rules};
use channel_model::protocol::{Account, Call, Plan, Report};
use channel_model::{Name, Round, Setup};
use channel_run::deadline::Deadline;
use channel_wire::{Link, ToHub, ToStation, UNREACHABLE_AFTER, WireError};
use tokio::task::yield_now;

use crate::args::Args;
use crate::gather::gather;
use crate::rejoin::{MAX_TRIES, Rejoin};
use crate::supervisor::{Event, Loss, Supervisor};

pub(crate) struct Cluster {
    supervisor: Supervisor,
    rejoin: Option<Rejoin>,
    /// The stations' links, by name. `None` for a station that is lost and not replaced.
    links: Vec<Option<Link>>,
    /// How long a station may take for a whole answer. Zero is for ever.
    timeout: Duration,
    may_have_own_stations: bool,
    /// The plan that has more chunks to come.
    unfinished: Option<Answer>,
    /// Once the end is announced, a station may leave without being lost.
    ending: bool,
}

/// The likeliest cause of the silence of a user's station.
const FORGOT_TO_WAKE: &str = "; rounds pass only while an algorithm waits, so check that each of its \
    loops calls radio.wake(round), hear or wait for a later round. If it is only slow, --timeout sets the wait";

/// An answer that is being read.
struct Answer {
    sender: Name,
    /// The time that is left for all the chunks.
    deadline: Deadline,
    /// How many replacements of the sender were tried during this answer.
    tries: u32,
}

impl Cluster {
    pub(crate) fn new(supervisor: Supervisor, rejoin: Option<Rejoin>, args: &Args) -> Self {
        Cluster {
            supervisor,
            rejoin,
            links: Vec::new(),
            timeout: args.answer_timeout(),
            may_have_own_stations: args.may_have_own_stations(),
            unfinished: None,
            ending: false,
        }
    }

    /// Waits for all stations, up to `timeout` for each, and tells them who they are.
    pub(crate) async fn gather(&mut self, rules: &Rules, timeout: Duration) -> Result<(), Problem> {
        let restarts = if self.rejoin.is_some() { MAX_TRIES } else { 0 };
        gather(&mut self.supervisor, timeout, restarts).await?;
        for name in Name::all(rules.stations) {
            let station = self.supervisor.waiting.take(name);
            self.links.push(station.map(|station| self.limit_delivery(station.link)));
        }
        for name in Name::all(rules.stations) {
            self.welcome(name, rules.welcome(name, Round(0))).await?;
        }
        Ok(())
    }

    /// Says goodbye to the stations and the spares, and ends those that the hub started.
    pub(crate) async fn dismiss(mut self) {
        self.supervisor.admit_candidates();
        let spares = self.supervisor.waiting.all.into_iter().map(|spare| spare.link);
        for link in self.links.into_iter().flatten().chain(spares) {
            link.close_with(&ToStation::Goodbye);
        }
        if let Some(children) = self.supervisor.children {
            children.end().await;
        }
    }

    /// How long a station's host may be unreachable before the hub notices.
    fn notice_time(&self) -> Duration {
        self.timeout.max(UNREACHABLE_AFTER)
    }

    /// Makes a link that joins the run fail if its host is unreachable, unless `--timeout` is 0.
    fn limit_delivery(&self, link: Link) -> Link {
        link.limit_delivery((!self.timeout.is_zero()).then(|| self.notice_time()));
        link
    }

    /// Does `work` on a station's link, and looks after the other stations while it waits.
    /// The outer error ends the run; the inner one concerns this station alone.
    async fn with_link<T>(
        &mut self,
        name: Name,
        deadline: &mut Deadline,
        work: impl AsyncFn(&mut Link) -> Result<T, WireError>,
    ) -> Result<Result<T, Loss>, Problem> {
        loop {
            let Some(link) = &mut self.links[name.index()] else {
                return Err(FailureKind::StationLost.blame(name, "was lost"));
            };
            match self.supervisor.wait(work(link), deadline).await? {
                Event::Done(result) => return Ok(result.map_err(Loss::Broken)),
                Event::TimedOut => return Ok(Err(Loss::Silent(*deadline))),
                Event::Joined | Event::Check => self.check_links(Some(name)).await?,
            }
        }
    }

    /// Finds stations that have died while off. The `awaited` one is left to whoever waits for it.
    async fn check_links(&mut self, awaited: Option<Name>) -> Result<(), Problem> {
        if self.ending {
            return Ok(());
        }
        // In the middle of a round a station's last frames may yet show a violation.
        let reads_on = awaited.is_some() && self.rejoin.is_none();
        for name in Name::all(self.links.len() as u64).filter(|&name| Some(name) != awaited) {
            let Some(link) = &mut self.links[name.index()] else { continue };
            if let Err(error) = if reads_on { link.probe() } else { link.probe_past_frames() } {
                self.recover(name, Loss::Broken(error), &mut 0).await?;
            }
        }
        self.supervisor.waiting.refuse_doubles(self.notice_time());
        Ok(())
    }

    /// Replaces a lost station, or else fails. `tries` counts the replacements that were tried.
    async fn recover(&mut self, name: Name, loss: Loss, tries: &mut u32) -> Result<(), Problem> {
        let (kind, what) = loss.describe(name, &mut self.supervisor.children);
        let Some(rejoin) = self.rejoin.as_mut().filter(|_| !kind.is_violation()) else {
            let hint = match loss {
                Loss::Silent(_) if self.may_have_own_stations => FORGOT_TO_WAKE,
                Loss::Silent(_) | Loss::Slow(_) => "; --timeout sets the wait",
                Loss::Broken(_) => "",
            };
            return Err(kind.blame(name, what + hint));
        };
        // If the station is only stopped or cut off, it learns from the closed link that it is out.
        self.links[name.index()] = None;
        // Boxed, so that the futures of every exchange stay small.
        let link = Box::pin(rejoin.replace(&mut self.supervisor, name, what, tries)).await;
        self.ending |= link.is_err();
        self.links[name.index()] = Some(self.limit_delivery(link?));
        Ok(())
    }

    async fn write(&mut self, name: Name, frame: &ToStation) -> Result<(), Problem> {
        if let Some(rejoin) = &mut self.rejoin {
            rejoin.journals[name.index()].sent(frame)?;
        }
        let queued = self.links[name.index()].as_mut().map_or(Ok(()), |link| link.queue(frame));
        let written = match queued {
            Ok(()) => self.with_link(name, &mut Deadline::after(self.timeout), Link::flush).await?,
            Err(error) => Err(Loss::Broken(error)),
        };
        match written {
            Ok(()) => Ok(()),
            // A replacement gets the frame from the journal.
            Err(loss) => self.recover(name, loss, &mut 0).await,
        }
    }

    async fn read(&mut self, name: Name) -> Result<ToHub, Problem> {
        let begun = self.unfinished.take().filter(|plan| plan.sender == name);
        let has_begun = begun.is_some();
        let deadline = Deadline::after(self.timeout);
        let mut answer = begun.unwrap_or(Answer { sender: name, deadline, tries: 0 });
        let frame = loop {
            let loss =
                match self.with_link(name, &mut answer.deadline, Link::receive_answer).await? {
                    Ok(frame) => break frame,
                    Err(Loss::Silent(deadline)) if has_begun => Loss::Slow(deadline),
                    Err(loss) => loss,
                };
            self.recover(name, loss, &mut answer.tries).await?;
            answer.deadline = deadline;
        };
        self.unfinished = (!frame.is_last_chunk()).then_some(answer);
        if let Some(rejoin) = &mut self.rejoin {
            rejoin.journals[name.index()].received(&frame)?;
        }
        Ok(frame)
    }
}

/// What the engine asks for.
impl Cluster {
    /// Has a station start, or start anew. A replacement need not be told what came before.
    pub(crate) async fn welcome(&mut self, name: Name, setup: Setup) -> Result<(), Problem> {
        if let Some(rejoin) = &mut self.rejoin {
            rejoin.journals[name.index()].clear()?;
        }
        self.write(name, &ToStation::Welcome(setup)).await
    }

    pub(crate) async fn send(&mut self, to: Name, report: Report) -> Result<(), Problem> {
        tracing::trace!(station = to.0, call = ?report.call, "report");
        self.ending |= matches!(report.call, Call::End(_));
        self.write(to, &ToStation::Report(report)).await
    }

    pub(crate) async fn plan(&mut self, from: Name) -> Result<Plan, Problem> {
        let ToHub::Plan(plan) = self.read(from).await? else {
            return Err(FailureKind::BadFrame.blame(from, "sent its account when a plan was due"));
        };
        Ok(plan)
    }

    pub(crate) async fn account(&mut self, from: Name) -> Result<Account, Problem> {
        let ToHub::Account(account) = self.read(from).await? else {
            return Err(FailureKind::BadFrame.blame(from, "sent a plan when its account was due"));
        };
        Ok(account)
    }

    /// Looks for signals and lost stations, without waiting.
    pub(crate) async fn tend(&mut self) -> Result<(), Problem> {
        self.wait(yield_now, &mut Deadline::default()).await.map(drop)
    }

    /// Does `work`, which may be begun again, and looks after the stations while it waits. Returns
    /// `None` if the `deadline` passes first.
    pub(crate) async fn wait<T>(
        &mut self,
        mut work: impl AsyncFnMut() -> T,
        deadline: &mut Deadline,
    ) -> Result<Option<T>, Problem> {
        loop {
            match self.supervisor.wait(work(), deadline).await? {
                Event::Done(result) => return Ok(Some(result)),
                Event::TimedOut => return Ok(None),
                Event::Joined | Event::Check => self.check_links(None).await?,
            }
        }
    }
}
