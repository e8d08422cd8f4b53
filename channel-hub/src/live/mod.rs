//! A live run: rounds that keep time, and packets from real programs.

mod args;
mod clock;
mod commands;
mod ports;
mod terminal;

use std::io;
use std::time::{Duration, Instant};

use channel_engine::{Ending, FailureKind, Problem, RoundRecord};
use channel_model::Round;
use channel_run::console::{self, Status};
use channel_run::deadline::Deadline;
use channel_run::{PortQueues, Session, sibling_program};
use tokio::sync::mpsc::Receiver;

use crate::children::Children;
use crate::cluster::Cluster;
use crate::listener::Candidate;
pub(crate) use args::{LiveArgs, Wishes};
use clock::{Alarm, Timetable};
use commands::Commands;
use ports::{Collected, Ports};
use terminal::{Progress, Terminal};

/// How often the commands are looked after, and how often the status is drawn.
const LOOK: Duration = Duration::from_millis(10);
const DRAW: Duration = Duration::from_millis(200);

pub(crate) struct Live {
    ports: Ports,
    port_queue: usize,
    commands: Commands,
    stations: u64,
    round_length: Duration,
    alarm: Alarm,
    /// From round 0 on.
    running: Option<(Timetable, Terminal)>,
    progress: Progress,
    next_look: Instant,
    next_draw: Instant,
    /// The last round whose time has come.
    pub(crate) round: Round,
}

/// What is left to say once a live run's summary is printed.
pub(crate) struct Afterword {
    failure: Option<String>,
}

impl Live {
    pub(crate) fn new(
        Wishes { ports, port_queue, commands }: Wishes,
        session: &Session,
        candidates: Receiver<Candidate>,
        children: Option<Children>,
    ) -> io::Result<Live> {
        let seconds = session.scenario().round_time().expect("a live run's rounds have a length");
        Ok(Live {
            ports: Ports::new(ports, candidates, children),
            port_queue,
            commands: Commands::new(commands, !session.reserves_stdout()),
            stations: session.rules().stations,
            round_length: Duration::from_nanos((seconds * 1_000_000_000.into()).numerator() as u64),
            alarm: Alarm::new()?,
            running: None,
            progress: Progress::default(),
            next_look: Instant::now(),
            next_draw: Instant::now(),
            round: Round(0),
        })
    }

    /// Waits for the ports, up to `timeout` for each.
    pub(crate) async fn gather(
        &mut self,
        cluster: &mut Cluster,
        timeout: Duration,
    ) -> Result<(), Problem> {
        self.ports.gather(cluster, timeout).await
    }

    pub(crate) fn queues(&self) -> PortQueues {
        PortQueues::new(self.stations, self.ports.names(), self.port_queue)
    }

    /// After a round was played: hands its delivery to the port at once.
    pub(crate) fn played(&mut self, record: &RoundRecord, queues: &mut PortQueues) {
        self.progress.add(record);
        if queues.delivered().is_some_and(|packet| !self.ports.deliver(packet)) {
            queues.counts.unread += 1;
        }
    }

    /// Waits for the time of the next round, and fills `queues` for it. Returns false instead if the
    /// run is to end.
    pub(crate) async fn await_round(
        &mut self,
        cluster: &mut Cluster,
        queues: &mut PortQueues,
    ) -> Result<bool, Problem> {
        let length = self.round_length;
        let (timetable, terminal) = self
            .running
            .get_or_insert_with(|| (Timetable::new(length, Instant::now()), Terminal::take()));
        loop {
            let now = Instant::now();
            if now >= self.next_look {
                self.next_look = now + LOOK;
                if self.commands.look(&self.ports)? {
                    // A lost port takes its commands with it, and is then the cause.
                    return console::check_signals().and(self.ports.collect()).map(|_| false);
                }
            }
            if now >= self.next_draw {
                self.next_draw = now + DRAW;
                let (held, late) = (queues.counts.held, timetable.late_rounds());
                terminal
                    .show(|| self.progress.line(self.stations, length.as_secs_f64(), held, late));
            }
            let (due, alarm) = (timetable.due(), &self.alarm);
            // Long rounds are broken into for the rest.
            let time = if length > LOOK { due.min(self.next_look) } else { due };
            let rung =
                cluster.wait(async || alarm.until(time).await, &mut Deadline::default()).await?;
            if let Some(Err(error)) = rung {
                return Err(
                    FailureKind::Input.problem([], format!("the clock has failed: {error}"))
                );
            }
            // The clock is read after the ports, so there is room for all that came in lost time.
            let (Collected { packets, dropped, leaving }, now) =
                (self.ports.collect()?, Instant::now());
            if now >= due {
                queues.make_up_for(timetable.begin(now));
            }
            packets.into_iter().for_each(|(from, packet)| queues.offer(from, packet));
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

    /// Ends the ports and the commands, and says how well time was kept.
    pub(crate) async fn dismiss(mut self, ending: &Ending) -> Afterword {
        self.running.iter_mut().for_each(|(_, terminal)| terminal.end_status());
        let (failure, were_cut_short) = (self.commands.failure(), self.commands.are_unfinished());
        self.ports.dismiss().await;
        self.commands.end().await;
        if let Some((timetable, terminal)) = self.running {
            drop(terminal);
            console::say(timetable);
        }
        if were_cut_short && ending.failure.is_none() {
            console::say(
                "warning: the rounds ran out before the last command ended; --rounds gives more",
            );
        }
        Afterword { failure: failure.filter(|_| ending.failure.is_none()) }
    }
}

impl Afterword {
    /// Prints the command that replays the run, whose stations may be the user's `own`, and a failure
    /// of the last command. Returns the hub's status in place of the run's.
    pub(crate) fn say(
        self,
        session: &Session,
        ending: &Ending,
        own: Option<String>,
        status: Status,
    ) -> Status {
        let metrics = &ending.metrics;
        // The replay is to show an algorithm's failure too.
        let repeats = |kind: FailureKind| kind.is_violation() || kind == FailureKind::StationGaveUp;
        let failure = ending.failure.as_ref().filter(|it| repeats(it.kind));
        let rounds = failure.map_or(metrics.rounds_completed, |it| it.round.0 + 1);
        match session.replay_flags(rounds, metrics.measured) {
            _ if metrics.injected == 0 => {}
            None => console::say("with --packets FILE or --trace FILE, a live run can be replayed"),
            Some(flags) => {
                let how = match own {
                    Some(command) => [
                        vec![program("channel-hub")],
                        channel_scenario::flag("station-command", command),
                    ]
                    .concat(),
                    None => vec![program("channel-lab"), "sim".into()],
                };
                console::say(format!(
                    "replay it with: {}",
                    shell_words::join([how, flags].concat())
                ));
            }
        }
        match self.failure.map(|failure| Status::CommandFailed.because(failure)) {
            Some(failed) if status == Status::Clean => failed,
            _ => status,
        }
    }
}

/// What the user can type to start one of the project's programs.
fn program(name: &str) -> String {
    let (path, folders) = (sibling_program(name), std::env::var_os("PATH").unwrap_or_default());
    let here = std::env::current_dir().unwrap_or_default();
    let found = std::env::split_paths(&folders).map(|it| it.join(name)).find(|it| it.is_file());
    match path.strip_prefix(here) {
        _ if found.and_then(|found| found.canonicalize().ok()).as_ref() == Some(&path) => {
            name.into()
        }
        Ok(near) if near.components().count() > 1 => near.display().to_string(),
        _ => path.display().to_string(),
    }
}
