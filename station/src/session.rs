//! A station's life: join, answer calls, leave.

use std::io;
use std::time::Duration;

use channel_model::protocol::{Call, Plan, Step};
use channel_model::{Name, Program, Setup};
use channel_wire::{Hello, Link, MAX_FRAME_BYTES, ToHub, ToStation, UNREACHABLE_AFTER, WireError};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};

use crate::args::Args;

/// A plan up to this size fits the hub's socket buffer, however late the hub reads it.
const SHORT_PLAN_BYTES: usize = 32 * 1024;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Error {
    #[error("cannot start: {0}")]
    Runtime(io::Error),
    #[error(transparent)]
    Token(#[from] channel_wire::TokenError),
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
    let token = channel_wire::token_from_environment()?;
    let mut link = connect(args).await?;
    link.limit_delivery(Some(UNREACHABLE_AFTER));
    link.send(&Hello::new(args.id.map(Name), token)).await?;
    let mut program = match link.receive().await? {
        ToStation::Welcome(setup) => {
            tracing::info!(name = setup.name.0, algorithm = setup.algorithm, "joined");
            start(setup)
        }
        ToStation::Refused(reason) => return Err(Error::Refused(reason)),
        ToStation::Goodbye => return Ok(()),
        ToStation::Report(_) => return Err(Error::OutOfTurn),
    };
    let mut was_long = false;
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
                // The hub may leave a long plan waiting, which is no sign that it is unreachable.
                let is_long = plan.steps.iter().map(most_bytes).sum::<usize>() > SHORT_PLAN_BYTES;
                if is_long != std::mem::replace(&mut was_long, is_long) {
                    link.limit_delivery((!is_long).then_some(UNREACHABLE_AFTER));
                }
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
    if plan.steps.iter().map(most_bytes).sum::<usize>() <= MAX_FRAME_BYTES / 2 {
        return link.send(&ToHub::Plan(plan)).await;
    }
    let (mut steps, mut bytes) = (Vec::new(), 0);
    for step in plan.steps {
        if bytes > MAX_FRAME_BYTES / 2 {
            let chunk = Plan { steps: std::mem::take(&mut steps), more: true, ..Plan::default() };
            link.send(&ToHub::Plan(chunk)).await?;
            bytes = 0;
        }
        bytes += most_bytes(&step);
        steps.push(step);
    }
    link.send(&ToHub::Plan(Plan { steps, ..plan })).await
}

/// The most that a step takes in a frame.
fn most_bytes(step: &Step) -> usize {
    let packet = if let Step::Transmit(_, message) = step { message.packet.as_ref() } else { None };
    128 + packet.map_or(0, |packet| packet.content.len())
}
