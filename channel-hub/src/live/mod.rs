//! A live run: rounds that keep time, and packets from real programs.
//!
//! The engine sees a run like any other. A [traffic source](traffic) injects what the ports have
//! sent, an [observer] hands deliveries back to them, and a [pacer] allows one round at a time.

mod clock;
mod commands;
mod config;
mod exit;
mod observer;
mod pacer;
mod ports;
mod procfs;
mod queues;
mod state;
mod terminal;
mod traffic;

use std::cell::RefCell;
use std::io;
use std::time::Duration;

use channel_engine::{Driver, Ending, Problem};
use channel_run::{History, OutputSink, Session, console};
use channel_scenario::Scenario;
use tokio::sync::mpsc::Receiver;

use crate::children::Children;
use crate::cluster::Cluster;
use crate::drive::play_until;
use crate::listener::Candidate;
use commands::Commands;
pub(crate) use config::{LiveArgs, LiveConfig};
use exit::ExitReport;
use observer::LiveObserver;
use pacer::Pacer;
use ports::Ports;
use queues::PortQueues;
use state::LiveState;
use traffic::LiveTraffic;

pub(crate) struct Live {
    state: RefCell<LiveState>,
    pacer: Pacer,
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
        let seconds = session.scenario().round_time().expect("a live run's rounds have a length");
        let length = Duration::from_nanos((seconds * 1_000_000_000.into()).numerator() as u64);
        let stations = session.rules().stations;
        let state = LiveState {
            queues: PortQueues::new(stations, &config.ports, config.port_queue),
            ports: Ports::new(config.ports, candidates, children),
            progress: terminal::Progress::new(stations, length),
            commands: Commands::new(config.commands, join_timeout, !session.reserves_stdout()),
        };
        Ok(Live { state: RefCell::new(state), pacer: Pacer::new(length)?, join_timeout })
    }

    /// Waits for the ports.
    pub(crate) async fn gather(&mut self, cluster: &mut Cluster) -> Result<(), Problem> {
        self.state.get_mut().ports.gather(cluster, self.join_timeout).await
    }

    /// Plays the run, each round when its time has come.
    pub(crate) async fn play(
        &mut self,
        scenario: &Scenario,
        mut sink: OutputSink<'_>,
        cluster: &mut Cluster,
        history: &mut Option<History>,
    ) -> Result<Ending, Problem> {
        let Live { state, pacer, .. } = self;
        sink.hide_progress();
        let mut traffic = LiveTraffic::new(state, scenario)?;
        let mut observer = LiveObserver { state, sink: &mut sink };
        let mut driver = Driver::new(scenario, &mut traffic, &mut observer)?;
        while !play_until(pacer.round(), &mut driver, cluster, history).await {
            match pacer.await_round(state, cluster).await {
                Ok(true) => {}
                Ok(false) => driver.engine.end_now(),
                Err(problem) => driver.engine.fail(problem),
            }
        }
        let mut ending = driver.engine.finish();
        ending.metrics.ports = Some(state.borrow().queues.counts);
        sink.finish(&ending);
        Ok(ending)
    }

    /// Ends the ports and the commands, and says how well time was kept.
    pub(crate) async fn dismiss(mut self, ending: &Ending) -> ExitReport {
        let LiveState { ports, commands, .. } = self.state.into_inner();
        self.pacer.end_status();
        let is_clean = ending.failure.is_none();
        let command_failure = commands.failure().filter(|_| is_clean);
        let was_cut_short = is_clean && commands.last_is_running();
        ports.dismiss().await;
        commands.end().await;
        self.pacer.finish();
        if was_cut_short {
            console::warn("the rounds ran out before the last command ended; --rounds gives more");
        }
        ExitReport { command_failure }
    }
}
