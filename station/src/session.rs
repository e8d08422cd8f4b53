//! A station's life: join, answer calls, leave.

use std::io;
use std::mem::{replace, take};
use std::time::Duration;

use channel_model::protocol::{Call, Plan, Step};
use channel_model::{Name, Program, Setup};
use channel_wire::{Hello, Link, MAX_FRAME_BYTES, ToHub, ToStation, UNREACHABLE_AFTER, WireError};

use crate::args::Args;

/// A plan up to this size fits the hub's socket buffer, however late the hub reads it.
const SHORT_PLAN_BYTES: usize = 32 * 1024;
/// A chunk of a plan ends with the step that takes it beyond this size.
const CHUNK_BYTES: usize = MAX_FRAME_BYTES / 2;
/// The most that a step takes in a frame, beside its content, control words or sentence.
const STEP_BYTES: usize = 128;
/// The most that a control word takes in a frame.
const WORD_BYTES: usize = 9;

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
    let hello = Hello::new(args.id.map(Name), channel_wire::token_from_environment()?);
    let hub = args.hub.as_ref().expect("clap requires it, unless completions are asked for");
    let link = Link::connect(hub, Duration::from_secs(args.wait.into())).await;
    let mut link = link.map_err(|why| Error::Unreachable(hub.clone(), args.wait, why))?;
    link.limit_delivery(Some(UNREACHABLE_AFTER));
    link.send(&hello).await?;
    let mut program = None;
    let mut was_long = false;
    loop {
        let mut report = match link.receive().await? {
            ToStation::Report(report) => report,
            // A second welcome is a reboot.
            ToStation::Welcome(setup) => {
                tracing::info!(name = setup.name.0, algorithm = setup.algorithm, "joined");
                program = Some(start(setup));
                continue;
            }
            ToStation::Refused(reason) => return Err(Error::Refused(reason)),
            ToStation::Goodbye => return Ok(()),
        };
        let Some(program) = &mut program else { return Err(Error::OutOfTurn) };
        tracing::trace!(call = ?report.call, arrivals = report.arrivals.len(), "report");
        program.tell(&mut report);
        let answered = match report.call {
            Call::News => Ok(()),
            Call::End(_) => link.send(&ToHub::Account(program.account())).await,
            Call::Start(_) | Call::Before(_) | Call::After(_) => {
                let mut plan = Plan::default();
                program.answer(&mut plan);
                // The hub may leave a long plan waiting, which is no sign that it is unreachable.
                let is_long = plan_bytes(&plan) > SHORT_PLAN_BYTES;
                if is_long != replace(&mut was_long, is_long) {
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

/// Sends a plan in as many chunks as keep each well inside a frame.
async fn send_plan(link: &mut Link, plan: Plan) -> Result<(), WireError> {
    if plan_bytes(&plan) <= CHUNK_BYTES {
        return link.send(&ToHub::Plan(plan)).await;
    }
    let mut steps = Vec::new();
    let mut bytes = 0;
    for step in plan.steps {
        if bytes > CHUNK_BYTES {
            link.send(&ToHub::Plan(Plan { steps: take(&mut steps), more: true, ..plan })).await?;
            bytes = 0;
        }
        bytes += step_bytes(&step);
        steps.push(step);
    }
    link.send(&ToHub::Plan(Plan { steps, ..plan })).await
}

/// The most that a plan takes in frames.
fn plan_bytes(plan: &Plan) -> usize {
    plan.steps.iter().map(step_bytes).sum()
}

fn step_bytes(step: &Step) -> usize {
    let variable = match step {
        Step::Transmit(_, message) | Step::Attempt(_, message) => {
            let content = message.packet.as_ref().map_or(0, |packet| packet.content.len());
            content + WORD_BYTES * message.control.len()
        }
        Step::Explain(_, sentence) => sentence.len(),
        _ => 0,
    };
    STEP_BYTES + variable
}

#[cfg(test)]
mod tests {
    use channel_model::{Handle, MAX_CONTENT_BYTES, MAX_CONTROL_WORDS, Message, Packet, Round};

    use super::*;

    #[test]
    fn the_longest_step_is_counted_in_full_and_fits_a_frame_after_a_full_chunk() {
        let content = vec![0; MAX_CONTENT_BYTES][..].into();
        let packet = Some(Packet { handle: Handle(u64::MAX), destination: Name(4095), content });
        let control = vec![u64::MAX; MAX_CONTROL_WORDS].into();
        let step = Step::Transmit(Round::NEVER, Message { packet, control });
        let mut frame = Vec::new();
        channel_wire::encode_value(&step, &mut frame).unwrap();
        assert!((frame.len()..MAX_FRAME_BYTES - CHUNK_BYTES).contains(&step_bytes(&step)));
    }
}
