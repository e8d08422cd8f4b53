//! A live run: rounds that keep time, and packets from real programs.
//!
//! The engine sees a run like any other. A [traffic source](traffic) injects what the ports have
//! sent, an [observer] hands deliveries back to them, and a [pacer] allows one round at a time.

mod clock;
mod commands;
mod observer;
mod pacer;
mod ports;
mod queues;
mod replay;
mod terminal;
mod traffic;

use std::cell::RefCell;
use std::io;
use std::time::Duration;

use channel_engine::{Driver, Ending, Problem};
use channel_model::Round;
use channel_run::{History, Session, console, traffic_source};
use channel_scenario::Traffic;
use tokio::sync::mpsc::Receiver;

use crate::children::Children;
use crate::cluster::Cluster;
use crate::drive::play_until;
use crate::listener::Candidate;
use crate::live_args::LiveConfig;
use clock::Timer;
use commands::Commands;
use observer::LiveObserver;
use pacer::Pacer;
use ports::Ports;
use queues::PortQueues;
pub(crate) use replay::advise_replay;
use traffic::LiveTraffic;

/// What the traffic source, the observer and the pacer share. They take turns on one thread. Each
/// borrows this state from a `RefCell`, and never across a wait.
struct LiveState {
    ports: Ports,
    queues: PortQueues,
    commands: Commands,
    progress: terminal::Progress,
}

pub(crate) struct Live {
    state: RefCell<LiveState>,
    round_length: Duration,
    timer: Timer,
    /// `None` until round 0 has been played.
    pacer: Option<Pacer>,
    /// How long the next port may take to join. Zero is for ever.
    join_timeout: Duration,
}

impl Live {
    /// A run whose ports come from `candidates`, and are `children` unless they are started by hand.
    pub(crate) fn new(
        config: LiveConfig,
        session: &Session,
        candidates: Receiver<Candidate>,
        children: Option<Children>,
        join_timeout: Duration,
    ) -> io::Result<Live> {
        let seconds = session.scenario.round_time().expect("a live run's rounds have a length");
        let round_length =
            Duration::from_nanos((seconds * 1_000_000_000.into()).numerator() as u64);
        let stations = session.scenario.stations;
        let state = RefCell::new(LiveState {
            queues: PortQueues::new(stations, &config.ports, config.port_queue),
            ports: Ports::new(config.ports, candidates, children),
            progress: terminal::Progress::new(stations, round_length),
            commands: Commands::new(config.commands, join_timeout, !session.reserves_stdout()),
        });
        Ok(Live { state, round_length, timer: Timer::new()?, pacer: None, join_timeout })
    }

    /// Waits for the ports.
    pub(crate) async fn gather(&mut self, cluster: &mut Cluster) -> Result<(), Problem> {
        self.state.get_mut().ports.gather(cluster, self.join_timeout).await
    }

    /// Plays the run, each round when its time has come.
    pub(crate) async fn play(
        &mut self,
        Session { scenario, outputs, .. }: &mut Session,
        cluster: &mut Cluster,
        history: &mut Option<History>,
    ) -> Result<Ending, Problem> {
        let state = &self.state;
        outputs.hide_progress();
        let background = match scenario.traffic {
            Traffic::Unstated {} => None,
            _ => Some(traffic_source(scenario)?),
        };
        let mut traffic = LiveTraffic { state, background };
        let mut observer = LiveObserver { state, outputs };
        let mut driver = Driver::new(scenario, &mut traffic, &mut observer)?;
        let mut last = Round(0);
        while !play_until(last, &mut driver, cluster, history).await {
            let pacer = self.pacer.get_or_insert_with(|| Pacer::start(self.round_length));
            match pacer.await_round(&self.timer, state, cluster).await {
                Ok(true) => last = pacer.round,
                Ok(false) => driver.engine.end_now(),
                Err(problem) => driver.engine.fail(problem),
            }
        }
        let mut ending = driver.engine.finish();
        ending.metrics.ports = Some(state.borrow().queues.counts);
        outputs.end_progress(&ending);
        Ok(ending)
    }

    /// Ends the ports and the commands, and says how well time was kept. Returns how the last
    /// command failed, in a run that did not fail itself.
    pub(crate) async fn dismiss(mut self, ending: &Ending) -> Option<String> {
        let LiveState { ports, commands, .. } = self.state.into_inner();
        if let Some(pacer) = &mut self.pacer {
            pacer.terminal.end_status();
        }
        let is_clean = ending.failure.is_none();
        let command_failure = commands.failure().filter(|_| is_clean);
        let was_cut_short = is_clean && commands.last_is_running();
        ports.dismiss().await;
        commands.end().await;
        if let Some(Pacer { clock, terminal, .. }) = self.pacer {
            drop(terminal);
            console::say(clock);
        }
        if was_cut_short {
            console::warn("the rounds ran out before the last command ended; --rounds gives more");
        }
        command_failure
    }
}
