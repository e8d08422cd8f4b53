//! A station's life: join, answer calls, leave.

use std::io;
use std::iter::from_fn;
use std::time::Duration;

use channel_model::protocol::{Call, ExtraStep, Plan, Step};
use channel_model::{Message, Name, Program, Setup};
use channel_wire::{
    Hello, Link, MAX_FRAME_BYTES, ToHub, ToStation, UNREACHABLE_AFTER, VERSION, WireError,
};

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

pub(crate) async fn run(args: &Args, mut start: impl FnMut(Setup) -> Program) -> Result<(), Error> {
    let mut hello = Hello::new(args.id.map(Name), channel_wire::token_from_environment()?);
    hello.version = VERSION;
    let mut begin = |setup: Setup, conditions| {
        tracing::info!(name = setup.name.0, algorithm = setup.algorithm, "joined");
        let mut program = start(setup);
        program.set_conditions(conditions);
        program
    };
    let (mut link, mut program) = loop {
        let link = Link::connect(&args.hub, Duration::from_secs(args.wait.into())).await;
        let mut link = link.map_err(|why| Error::Unreachable(args.hub.clone(), args.wait, why))?;
        link.limit_delivery(Some(UNREACHABLE_AFTER));
        link.greet(&hello).await?;
        match link.receive().await? {
            ToStation::Welcome(setup, conditions) => break (link, begin(setup, conditions)),
            // An older hub.
            ToStation::Refused(reason)
                if hello.version > 1 && reason.contains("protocol version") =>
            {
                hello.version -= 1;
            }
            ToStation::Refused(reason) => return Err(Error::Refused(reason)),
            ToStation::Goodbye => return Ok(()),
            ToStation::Report(..) => return Err(Error::OutOfTurn),
        }
    };
    let mut was_long = false;
    loop {
        let mut report = match link.receive().await? {
            ToStation::Report(report, mut notices) => {
                program.notify(&mut notices);
                report
            }
            ToStation::Goodbye => return Ok(()),
            ToStation::Refused(reason) => return Err(Error::Refused(reason)),
            ToStation::Welcome(setup, conditions) if conditions.first_round.0 > 0 => {
                program = begin(setup, conditions);
                continue;
            }
            ToStation::Welcome(..) => return Err(Error::OutOfTurn),
        };
        tracing::trace!(call = ?report.call, arrivals = report.arrivals.len(), "report");
        program.tell(&mut report);
        let answered = match report.call {
            Call::News => Ok(()),
            Call::End(_) => link.send(&ToHub::Account(program.account())).await,
            Call::Start | Call::Before(_) | Call::After(_) => {
                let (mut plan, mut extra) = (Plan::default(), Vec::new());
                program.answer(&mut plan);
                program.answer_extra(&mut extra);
                if link.version() == 1 && !extra.is_empty() {
                    plan.steps = vec![Step::GiveUp("its algorithm needs a newer hub".into())];
                }
                // The hub may leave a long plan waiting, which is no sign that it is unreachable.
                let is_long = plan_bytes(&plan, &extra) > SHORT_PLAN_BYTES;
                if is_long != std::mem::replace(&mut was_long, is_long) {
                    link.limit_delivery((!is_long).then_some(UNREACHABLE_AFTER));
                }
                send_plan(&mut link, plan, extra).await
            }
        };
        // A hub that has hung up may have said goodbye first, which the next read finds.
        if let Err(error @ WireError::Malformed(_)) = answered {
            return Err(error.into());
        }
    }
}

/// Sends a plan in as many chunks as keep each well inside a frame.
async fn send_plan(link: &mut Link, plan: Plan, extra: Vec<ExtraStep>) -> Result<(), WireError> {
    if plan_bytes(&plan, &extra) <= MAX_FRAME_BYTES / 2 {
        return link.send(&ToHub::Plan(plan, extra)).await;
    }
    let (mut steps, mut extra) = (plan.steps.into_iter().peekable(), extra.into_iter().peekable());
    loop {
        let mut bytes = 0;
        let mut fits = |more: usize| {
            bytes += more;
            bytes - more <= MAX_FRAME_BYTES / 2
        };
        let some = Vec::from_iter(from_fn(|| steps.next_if(|step| fits(step_bytes(step)))));
        let some_extra = Vec::from_iter(from_fn(|| extra.next_if(|step| fits(extra_bytes(step)))));
        let more = steps.peek().is_some() || extra.peek().is_some();
        link.send(&ToHub::Plan(Plan { steps: some, more, ..plan }, some_extra)).await?;
        if !more {
            return Ok(());
        }
    }
}

/// The most that a plan takes in frames.
fn plan_bytes(plan: &Plan, extra: &[ExtraStep]) -> usize {
    plan.steps.iter().map(step_bytes).chain(extra.iter().map(extra_bytes)).sum()
}

fn step_bytes(step: &Step) -> usize {
    most_bytes(if let Step::Transmit(_, message) = step { Some(message) } else { None })
}

fn extra_bytes(step: &ExtraStep) -> usize {
    most_bytes(if let ExtraStep::Attempt(_, message) = step { Some(message) } else { None })
}

fn most_bytes(message: Option<&Message>) -> usize {
    128 + message.and_then(|it| it.packet.as_ref()).map_or(0, |packet| packet.content.len())
}
