//! A station's life: join, answer calls, leave.

use std::io;
use std::time::Duration;

use channel_model::protocol::{Call, Plan, Step};
use channel_model::{Name, Program, Setup};
use channel_wire::{Hello, Link, MAX_FRAME_BYTES, ToHub, ToStation, WireError};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};

/// One station on a shared channel. The hub tells it n, k, the algorithm and its name.
#[derive(clap::Parser)]
#[command(name = "station", version)]
pub(crate) struct Args {
    /// The hub to join
    #[arg(long, value_name = "HOST:PORT", value_parser = address)]
    hub: String,
    /// Ask for this name [default: a free one]
    #[arg(long, value_name = "N")]
    id: Option<u16>,
    /// How long to keep trying to reach the hub; 0 tries for ever
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    wait: u32,
}

fn address(text: &str) -> Result<String, &'static str> {
    match text.rsplit_once(':') {
        Some((host, port)) if !host.is_empty() && port.parse::<u16>().is_ok() => Ok(text.into()),
        _ => Err("write it as HOST:PORT, such as 127.0.0.1:7700"),
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("cannot start: {0}")]
    Runtime(io::Error),
    #[error("no hub answered at {0} within {1} s: {2}")]
    Unreachable(String, u32, io::Error),
    #[error("the hub refused this station: {0}")]
    Refused(String),
    #[error("lost the hub: {0}")]
    Lost(#[from] WireError),
    #[error("the hub sent a frame out of turn")]
    OutOfTurn,
}

pub(crate) async fn run(args: &Args, start: impl FnOnce(Setup) -> Program) -> Result<(), Error> {
    let mut link = connect(args).await?;
    link.send(&Hello::new(args.id.map(Name), None)).await?;
    let mut program = match link.receive().await? {
        ToStation::Welcome(setup) => {
            tracing::info!(name = setup.name.0, algorithm = setup.algorithm, "joined");
            start(setup)
        }
        ToStation::Refused(reason) => return Err(Error::Refused(reason)),
        ToStation::Goodbye => return Ok(()),
        ToStation::Report(_) => return Err(Error::OutOfTurn),
    };
    loop {
        let mut report = match link.receive().await? {
            ToStation::Report(report) => report,
            ToStation::Goodbye => return Ok(()),
            ToStation::Refused(reason) => return Err(Error::Refused(reason)),
            ToStation::Welcome(_) => return Err(Error::OutOfTurn),
        };
        tracing::trace!(call = ?report.call, arrivals = report.arrivals.len(), "report");
        program.tell(&mut report);
        let answered = match report.call {
            Call::News => Ok(()),
            Call::End(_) => link.send(&ToHub::Account(program.account())).await,
            Call::Start | Call::Before(_) | Call::After(_) => {
                let mut plan = Plan::default();
                program.answer(&mut plan);
                send_plan(&mut link, plan).await
            }
        };
        // A hub that has hung up may have said goodbye first, which the next read finds.
        if let Err(error @ WireError::Malformed(_)) = answered {
            return Err(error.into());
        }
    }
}

/// Keeps trying, as the hub may start later than the station.
async fn connect(args: &Args) -> Result<Link, Error> {
    let deadline = Instant::now() + Duration::from_secs(args.wait.into());
    let mut pause = Duration::from_millis(10);
    loop {
        let attempt = timeout(Duration::from_secs(5), TcpStream::connect(&args.hub)).await;
        let error = match attempt.unwrap_or_else(|late| Err(late.into())).and_then(Link::new) {
            Ok(link) => return Ok(link),
            Err(error) => error,
        };
        if args.wait > 0 && Instant::now() >= deadline {
            return Err(Error::Unreachable(args.hub.clone(), args.wait, error));
        }
        tracing::info!(hub = args.hub, %error, "no hub yet; trying again");
        sleep(pause).await;
        pause = (pause * 2).min(Duration::from_millis(250));
    }
}

/// Sends a plan in as many chunks as keep each well inside a frame.
async fn send_plan(link: &mut Link, plan: Plan) -> Result<(), WireError> {
    let (mut steps, mut bytes) = (Vec::new(), 0);
    for step in plan.steps {
        if bytes > MAX_FRAME_BYTES / 2 {
            let chunk = Plan { steps: std::mem::take(&mut steps), more: true, ..Plan::default() };
            link.send(&ToHub::Plan(chunk)).await?;
            bytes = 0;
        }
        bytes += 128;
        if let Step::Transmit(_, message) = &step {
            bytes += message.packet.as_ref().map_or(0, |packet| packet.content.len());
        }
        steps.push(step);
    }
    link.send(&ToHub::Plan(Plan { steps, ..plan })).await
}
