//! Lines to and from an adversary's process, within limits of time and size.

use std::io::{self, BufRead, BufReader, ErrorKind, Read, Write};
use std::os::fd::AsFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, ChildStdout, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use channel_engine::{FailureKind, Problem};
use channel_scenario::expand_home;
use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::console::check_signals;
use crate::deadline::{Deadline, TICK};
use crate::guard::Guard;

const MAX_LINE_BYTES: usize = 1 << 20;
/// Lines that need no answer are sent once there are this many bytes of them.
const BATCH_BYTES: usize = 1 << 15;
/// How long the process gets to leave by itself.
const GRACE: Duration = Duration::from_millis(500);

/// Dropping it ends the process, and all that this has started.
pub(super) struct Pipes {
    child: Child,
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
    pub(super) fn open(command: &str, timeout: Duration) -> Result<Pipes, Problem> {
        let open = || {
            let words = shell_words::split(command).map_err(io::Error::other)?;
            let mut words = words.into_iter().map(|word| expand_home(word.into()));
            let guard = Guard::start()?;
            let mut child = Command::new(words.next().unwrap_or_default())
                .args(words)
                .env_remove("CHANNEL_TOKEN")
                .process_group(guard.group())
                .stdin(Stdio::piped())
                .stdout(Stdio::piped())
                .spawn()?;
            let (stdin, stdout) = child.stdin.take().zip(child.stdout.take()).expect("piped");
            rustix::io::ioctl_fionbio(&stdin, true)?;
            rustix::io::ioctl_fionbio(&stdout, true)?;
            let (stdin, stdout) = (Some(stdin), BufReader::new(stdout));
            io::Result::Ok(Pipes {
                child,
                stdin,
                stdout,
                unsent: Vec::new(),
                timeout,
                _guard: guard,
            })
        };
        open().map_err(|error| lost(format!("could not be started with {command}: {error}")))
    }

    pub(super) fn send(&mut self, message: &impl serde::Serialize) -> Result<(), Problem> {
        serde_json::to_writer(&mut self.unsent, message).expect("a message is valid JSON");
        self.unsent.push(b'\n');
        if self.unsent.len() < BATCH_BYTES { Ok(()) } else { self.flush() }
    }

    /// A process that has gone is noticed only by [`receive`](Pipes::receive), so that the round
    /// in which the run stops does not depend on timing.
    fn flush(&mut self) -> Result<(), Problem> {
        let (mut rest, mut wait) = (&self.unsent[..], Wait::new(self.timeout, "read its input"));
        while let Some(stdin) = self.stdin.as_mut().filter(|_| !rest.is_empty()) {
            match stdin.write(rest) {
                Ok(count) => rest = &rest[count..],
                Err(error) if is_passing(&error) => wait.on(stdin, PollFlags::OUT)?,
                Err(_) => self.stdin = None,
            }
        }
        self.unsent.clear();
        Ok(())
    }

    /// Sends what is unsent, and returns the next line.
    pub(super) fn receive(&mut self) -> Result<Vec<u8>, Problem> {
        self.flush()?;
        let (mut line, mut wait) = (Vec::new(), Wait::new(self.timeout, "answer"));
        loop {
            let room = (MAX_LINE_BYTES + 1 - line.len()) as u64;
            match (&mut self.stdout).take(room).read_until(b'\n', &mut line) {
                Ok(_) if line.ends_with(b"\n") => return check_signals().map(|()| line),
                Ok(_) if line.len() > MAX_LINE_BYTES => {
                    let message = "the adversary wrote a line of more than 1 MiB; give equal \
                                   packets a count, or spread them over turns";
                    return Err(FailureKind::AdversaryBreach.problem([], message));
                }
                Err(error) if is_passing(&error) => {
                    wait.on(self.stdout.get_ref(), PollFlags::IN)?
                }
                _ => {
                    return Err(lost(match self.await_exit() {
                        Some(status) => format!("ended before it answered ({status})"),
                        None => "closed its stdout before it answered".into(),
                    }));
                }
            }
        }
    }

    fn await_exit(&mut self) -> Option<ExitStatus> {
        let began = Instant::now();
        while self.child.try_wait().ok()?.is_none() && began.elapsed() < GRACE {
            std::thread::sleep(Duration::from_millis(1));
        }
        self.child.try_wait().ok()?
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

impl Drop for Pipes {
    fn drop(&mut self) {
        self.stdin = None;
        self.await_exit();
        // It may have left the guard's group.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
