//! Shows what spawned stations print on the hub's stderr, each line with its station's name.

use std::convert::Infallible;
use std::io::{self, BufRead, BufReader, PipeReader, Read};
use std::process::Command;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::Duration;

use channel_model::Name;
use channel_run::console;

/// A longer line is shown in pieces.
const LINE_BYTES: u64 = 16 * 1024;
const STACK_BYTES: usize = 128 * 1024;

pub(crate) struct Relay {
    /// Each thread has a clone, so the channel closes when the last one ends.
    busy: Sender<Infallible>,
    done: Receiver<Infallible>,
}

impl Relay {
    pub(crate) fn new() -> Relay {
        let (busy, done) = mpsc::channel();
        Relay { busy, done }
    }

    /// Takes the stdout and stderr of `command`. They share a pipe, which keeps their order.
    pub(crate) fn attach(&self, name: Name, command: &mut Command) -> io::Result<()> {
        let (reader, writer) = io::pipe()?;
        // Python holds back what it prints to a pipe, and loses that if it is killed.
        command.env("PYTHONUNBUFFERED", "1").stdout(writer.try_clone()?).stderr(writer);
        let busy = self.busy.clone();
        let relay = move || {
            show(name, reader);
            drop(busy);
        };
        thread::Builder::new().stack_size(STACK_BYTES).spawn(relay).map(drop)
    }

    /// Waits for the last lines, but not for ever: a process that left the group may hold a pipe.
    pub(crate) fn finish(self, patience: Duration) {
        drop(self.busy);
        let _ = self.done.recv_timeout(patience);
    }
}

fn show(name: Name, pipe: PipeReader) {
    let (mut pipe, mut line) = (BufReader::new(pipe), Vec::new());
    while let Ok(1..) = pipe.by_ref().take(LINE_BYTES).read_until(b'\n', &mut line) {
        let text = String::from_utf8_lossy(&line).replace('\t', "    ");
        console::say(format!("[station {name}] {}", text.trim_end_matches(['\n', '\r'])));
        line.clear();
    }
}
