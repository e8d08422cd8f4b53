//! Lines to and from an adversary's process, within limits of time and size.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, ChildStdout, Stdio};
use std::time::{Duration, Instant};

use channel_engine::{FailureKind, Problem};
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::console::check_signals;
use crate::deadline::{Deadline, TICK};
use crate::guard::Guard;
use crate::process::{CommandLine, Process};

const MAX_LINE_BYTES: usize = 1 << 20;
/// Lines that need no answer are sent once there are this many bytes of them.
const BATCH_BYTES: usize = 1 << 15;

/// An adversary's process and its pipes. Dropping this value ends the process and its children.
pub(super) struct Pipes {
    process: Process,
    /// `None` once the process reads no more.
    stdin: Option<ChildStdin>,
    stdout: BufReader<ChildStdout>,
    unsent: Vec<u8>,
    timeout: Duration,
    _guard: Guard,
}

fn lost(what: String) -> Problem {
    FailureKind::AdversaryLost.problem([], format!("the adversary {what}"))
}

/// The time allowed for one line or batch, however it trickles.
struct Wait {
    deadline: Deadline,
    last_tick: Instant,
    /// What the adversary has failed to do if the time is up.
    task: &'static str,
}

impl Wait {
    fn new(timeout: Duration, task: &'static str) -> Wait {
        Wait { deadline: Deadline::after(timeout), last_tick: Instant::now(), task }
    }

    /// Waits until `pipe` is ready, or for a tick.
    fn on(&mut self, pipe: impl AsFd, ready: PollFlags) -> Result<(), Problem> {
        let tick = Timespec::try_from(TICK).expect("a tick is short");
        let _ = poll(&mut [PollFd::new(&pipe, ready)], Some(&tick));
        check_signals()?;
        if self.last_tick.elapsed() >= TICK {
            self.last_tick = Instant::now();
            if self.deadline.tick() {
                let Wait { task, deadline, .. } = self;
                let message = format!(
                    "the adversary did not {task} within {deadline}; it must read every line and \
                     flush each answer, and --adversary-timeout gives it longer"
                );
                return Err(FailureKind::AdversarySilent.problem([], message));
            }
        }
        Ok(())
    }
}

impl Pipes {
    /// Starts `command`, which then has `timeout` for each answer and each batch of input.
    pub(super) fn open(command: &str, timeout: Duration) -> Result<Pipes, Problem> {
        Pipes::spawn(command, timeout)
            .map_err(|error| lost(format!("could not be started with {command}: {error}")))
    }

    fn spawn(command: &str, timeout: Duration) -> io::Result<Pipes> {
        let mut command = command.parse::<CommandLine>().map_err(io::Error::other)?.command();
        let guard = Guard::start()?;
        command.env_remove("CHANNEL_TOKEN").process_group(guard.group());
        let mut process = Process::start(command.stdin(Stdio::piped()).stdout(Stdio::piped()))?;
        let (stdin, stdout) = process.take_pipes().expect("both are piped");
        rustix::io::ioctl_fionbio(&stdin, true)?;
        rustix::io::ioctl_fionbio(&stdout, true)?;
        Ok(Pipes {
            process,
            stdin: Some(stdin),
            stdout: BufReader::new(stdout),
            unsent: Vec::new(),
            timeout,
            _guard: guard,
        })
    }

    pub(super) fn send(&mut self, message: &impl serde::Serialize) -> Result<(), Problem> {
        serde_json::to_writer(&mut self.unsent, message).expect("a message is valid JSON");
        self.unsent.push(b'\n');
        if self.unsent.len() < BATCH_BYTES { Ok(()) } else { self.flush() }
    }

    /// Writes what is unsent. A process that has gone is noticed only by [`Pipes::receive`], so that
    /// the round in which the run stops does not depend on timing.
    fn flush(&mut self) -> Result<(), Problem> {
        let mut rest = &self.unsent[..];
        let mut wait = Wait::new(self.timeout, "read its input");
        while let Some(stdin) = self.stdin.as_mut().filter(|_| !rest.is_empty()) {
            match stdin.write(rest) {
                Ok(count) => rest = &rest[count..],
                Err(error) if is_transient(&error) => wait.on(stdin, PollFlags::OUT)?,
                Err(_) => self.stdin = None,
            }
        }
        self.unsent.clear();
        Ok(())
    }

    /// Sends what is unsent, and returns the next line.
    pub(super) fn receive(&mut self) -> Result<Vec<u8>, Problem> {
        self.flush()?;
        let mut line = Vec::new();
        let mut wait = Wait::new(self.timeout, "answer");
        loop {
            let room = (MAX_LINE_BYTES + 1 - line.len()) as u64;
            match (&mut self.stdout).take(room).read_until(b'\n', &mut line) {
                Ok(_) if line.ends_with(b"\n") => return check_signals().map(|()| line),
                Ok(_) if line.len() > MAX_LINE_BYTES => {
                    let message = "the adversary wrote a line of more than 1 MiB; give equal \
                                   packets a count, or spread them over turns";
                    return Err(FailureKind::AdversaryBreach.problem([], message));
                }
                Err(error) if is_transient(&error) => {
                    wait.on(self.stdout.get_ref(), PollFlags::IN)?
                }
                _ => {
                    return Err(lost(match self.process.await_exit() {
                        Some(status) => format!("ended before it answered ({status})"),
                        None => "closed its stdout before it answered".into(),
                    }));
                }
            }
        }
    }
}

fn is_transient(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

impl Drop for Pipes {
    fn drop(&mut self) {
        self.stdin = None;
        self.process.await_exit();
    }
}
