//! Builds and starts the programs.

use std::ffi::OsStr;
use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::path::{Path, PathBuf};
use std::process::{Child, ChildStderr, ChildStdout, Command, Stdio};
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;
use tempfile::TempDir;

/// Only so that a hang fails its test instead of stalling the suite.
pub(crate) const HANG: Duration = Duration::from_secs(120);

pub(crate) fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Cargo builds only this package's program for its tests, so the others are built here.
static PROGRAMS: LazyLock<&Path> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_BIN_EXE_channel-hub")).parent().unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    let programs = ["station", "channel-lab", "via-zero-station", "via-zero-sim", "via-zero-lab"];
    cargo
        .args(["build", "--workspace", "--exclude=capped-channel"])
        .args(programs.map(|name| format!("--bin={name}")));
    // Naming this test, which is built already, turns on the features of the dev-dependencies, so
    // that no library is built a second time without them.
    cargo.args(["--test=cluster", "--target-dir"]);
    cargo.arg(folder.parent().unwrap()).args(folder.ends_with("release").then_some("--release"));
    let built = cargo.current_dir(workspace()).output().unwrap();
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    folder
});

pub(crate) fn program(name: &str) -> PathBuf {
    PROGRAMS.join(name)
}

/// A scratch folder, in which the programs run.
pub(crate) struct Folder(TempDir, Vec<(&'static str, String)>);

impl Folder {
    pub(crate) fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap(), Vec::new())
    }

    /// Sets a variable for the programs that start from now on.
    pub(crate) fn set(&mut self, variable: &'static str, value: &str) -> &mut Folder {
        self.1.push((variable, value.into()));
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Folder {
        fs::write(self.path(name), content).unwrap();
        self
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// One column of a CSV file.
    pub(crate) fn column(&self, file: &str, name: &str) -> Vec<String> {
        let mut table = csv::Reader::from_path(self.path(file)).unwrap();
        let place = table.headers().unwrap().iter().position(|it| it == name).unwrap();
        table.records().map(|row| row.unwrap()[place].into()).collect()
    }

    /// `program`, with arguments split as a shell would.
    pub(crate) fn command(&self, program: impl AsRef<OsStr>, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(shell_words::split(arguments).unwrap()).current_dir(self.0.path());
        command.env_remove("RUST_LOG").env_remove("CHANNEL_TOKEN").envs(self.1.clone());
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(crate) fn start(&self, name: &str, arguments: &str) -> Process {
        Process::start(&mut self.command(program(name), arguments))
    }

    pub(crate) fn sim(&self, arguments: &str) -> Finished {
        self.start("channel-lab", &format!("sim {arguments}")).finish()
    }

    /// Runs a hub that spawns its stations.
    pub(crate) fn cluster(&self, arguments: &str) -> Finished {
        self.start("channel-hub", &format!("--spawn {arguments}")).finish()
    }

    /// Starts a hub on a free port, and returns it with its address.
    pub(crate) fn hub(&self, arguments: &str) -> (Process, String) {
        let mut hub =
            self.start("channel-hub", &format!("--listen 127.0.0.1:0 --json {arguments}"));
        let address = hub.line_after("listening on ");
        (hub, address)
    }

    /// Starts a hub on a free port, after `limits` for the shell's `ulimit`.
    pub(crate) fn limited_hub(&self, limits: &str, arguments: &str) -> Process {
        let script =
            format!("'ulimit {limits} && exec \"$@\"' sh '{}'", program("channel-hub").display());
        let arguments = format!("-c {script} --listen 127.0.0.1:0 --json {arguments}");
        Process::start(&mut self.command("sh", &arguments))
    }

    pub(crate) fn station(&self, hub: &str, arguments: &str) -> Process {
        self.start("station", &format!("--hub {hub} {arguments}"))
    }

    /// Waits until the trace `name` shows that a run is under way.
    pub(crate) fn await_rounds(&self, name: &str) {
        self.await_bytes(name, 10_000);
    }

    /// Waits until the file `name` has grown by `count` bytes.
    pub(crate) fn await_bytes(&self, name: &str, count: u64) {
        let length = || fs::metadata(self.path(name)).map_or(0, |file| file.len());
        let before = length();
        eventually("the run goes on", || length() > before + count);
    }
}

pub(crate) fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < HANG, "gave up waiting until {what}");
        thread::sleep(Duration::from_millis(2));
    }
}

/// A process that is killed if its test ends first.
pub(crate) struct Process {
    child: Child,
    stderr: Option<BufReader<ChildStderr>>,
    said: String,
}

impl Process {
    pub(crate) fn start(command: &mut Command) -> Process {
        let mut child = command.spawn().unwrap();
        Process { stderr: child.stderr.take().map(BufReader::new), child, said: String::new() }
    }

    /// Reads stderr up to a line with `text`, and returns the rest of that line.
    pub(crate) fn line_after(&mut self, text: &str) -> String {
        loop {
            let from = self.said.len();
            let count = self.stderr.as_mut().unwrap().read_line(&mut self.said).unwrap();
            assert!(count > 0, "no {text:?} in {}", self.said);
            if let Some((_, rest)) = self.said[from..].split_once(text) {
                return rest.trim().into();
            }
        }
    }

    pub(crate) fn take_stdout(&mut self) -> ChildStdout {
        self.child.stdout.take().unwrap()
    }

    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Waits until it has exited and its pipes are closed. Built-in stations that it
    /// spawned share its stderr, so this also proves that none is left.
    pub(crate) fn finish(mut self) -> Finished {
        fn read_all(pipe: Option<impl Read + Send + 'static>) -> thread::JoinHandle<String> {
            thread::spawn(|| {
                pipe.map_or(String::new(), |pipe| std::io::read_to_string(pipe).unwrap())
            })
        }
        let (stdout, stderr) = (read_all(self.child.stdout.take()), read_all(self.stderr.take()));
        eventually("the process exits", || self.child.try_wait().unwrap().is_some());
        let exited = Instant::now();
        eventually("all that it started are gone", || stdout.is_finished() && stderr.is_finished());
        let outlived_by = exited.elapsed();
        let stderr = self.said.clone() + &stderr.join().unwrap();
        assert!(!stderr.contains("panicked"), "{stderr}");
        Finished {
            status: self.child.wait().unwrap().code(),
            stdout: stdout.join().unwrap(),
            stderr,
            outlived_by,
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

#[derive(Debug)]
pub(crate) struct Finished {
    /// `None` if a signal ended it.
    pub(crate) status: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
    /// How much longer the processes that it started were there.
    pub(crate) outlived_by: Duration,
}

impl Finished {
    /// Asserts the exit status, and that stderr has each of `phrases`.
    #[track_caller]
    pub(crate) fn expect(self, status: i32, phrases: &[&str]) -> Finished {
        assert_eq!(self.status, Some(status), "{self:#?}");
        for phrase in phrases {
            assert!(self.stderr.contains(phrase), "no {phrase:?} in {}", self.stderr);
        }
        self
    }

    #[track_caller]
    pub(crate) fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|_| panic!("{self:#?}"))
    }
}
