//! Follows the tutorial and the first run as a reader would, with nothing but the page.
//!
//! - A `python` or `toml` block is saved under the name that the text before it gives "as `NAME`".
//! - An `sh` block is typed into a shell. It must succeed, unless the text before it says that it
//!   "exits with status N".
//! - A `text` block has lines that the last `sh` block printed, in their order.

use std::os::unix::fs::symlink;

use crate::harness::{Finished, Folder, Process, program, workspace};

/// Keeps a shell's variables and folder for the next one, and stops at a command that fails.
const PRELUDE: &str = r#"source ~/.state
trap '{ export -p; printf "cd %q\n" "$PWD"; } >~/.state' EXIT
set -e -o pipefail
exec 2>&1"#;

/// A reader's terminal, which begins in a fresh clone.
struct Terminal {
    home: Folder,
}

impl Terminal {
    fn open() -> Terminal {
        let mut home = Folder::new();
        std::fs::create_dir(home.path("clone")).unwrap();
        for folder in ["examples", "scripts"] {
            symlink(workspace().join(folder), home.path("clone").join(folder)).unwrap();
        }
        let stand_in = workspace().join("channel-hub/tests/cluster/stand-in");
        for (variable, path) in
            [("HOME", home.path("")), ("PROGRAMS", program("")), ("STAND_IN", stand_in)]
        {
            home.set(variable, path.to_str().unwrap());
        }
        home.write(".state", "cd clone; PATH=$STAND_IN:$PATH");
        Terminal { home }
    }

    fn enter(&self, commands: &str) -> Finished {
        let script = format!("{PRELUDE}\n{commands}");
        Process::start(self.home.command("bash", "-c").arg(script)).finish()
    }

    fn save(&self, name: &str, listing: &str) {
        self.home.write(".listing", listing);
        self.enter(&format!("cp ~/.listing {name}")).expect(0, &[]);
    }
}

/// Does all that `page` says. Returns how many lines of output it compared, or what went otherwise.
fn follow(page: &str) -> Result<usize, String> {
    let terminal = Terminal::open();
    let mut printed = String::new();
    let mut compared = 0;
    let parts = Vec::from_iter(page.split("```"));
    for [text, block] in parts.as_chunks().0 {
        let text = text.replace('\n', " ");
        match block.split_once('\n').unwrap() {
            ("python" | "toml", listing) => {
                let (_, rest) = text.rsplit_once(" as `").ok_or("a listing has no file name")?;
                terminal.save(rest.split_once('`').unwrap().0, listing);
            }
            ("sh", commands) => {
                let promise = text.rsplit_once("exits with status ");
                let status = promise.map_or(0, |(_, rest)| rest[..1].parse().unwrap());
                let run = terminal.enter(commands);
                if run.status != Some(status) {
                    return Err(format!("{commands} did not exit with {status}: {run:#?}"));
                }
                printed = run.stdout;
            }
            ("text", shown) => {
                let mut lines = printed.lines();
                for line in shown.lines() {
                    if !lines.any(|real| real == line) {
                        return Err(format!("{line:?} is not in its place in\n{printed}"));
                    }
                    compared += 1;
                }
            }
            (language, _) => return Err(format!("a block is in {language:?}")),
        }
    }
    Ok(compared)
}

fn read(path: &str) -> String {
    std::fs::read_to_string(workspace().join(path)).unwrap()
}

#[track_caller]
fn assert_works(path: &str) {
    let compared = follow(&read(path)).unwrap_or_else(|fault| panic!("{path}: {fault}"));
    assert!(compared >= 20, "{path} shows only {compared} lines");
}

#[test]
fn the_first_run_works_as_printed() {
    assert_works("docs/first-run.md");
}

#[test]
#[ignore = "needs python3"]
fn the_tutorial_works_as_printed() {
    assert_works("docs/tutorial.md");
}

#[test]
fn the_examples_of_the_tutorial_are_its_listings() {
    let page = read("docs/tutorial.md");
    for name in ["eager", "turns", "pairs"] {
        let example = read(&format!("examples/python/{name}.py"));
        let (_docstring, code) = example.split_once("\n\n").unwrap();
        assert!(page.contains(code), "{name}.py");
    }
}

#[test]
fn a_wrong_page_is_caught() {
    let page = "```sh\ncargo build --release\nexport PATH=$PWD/target/release:$PATH\n\
                mkdir ~/mine\ncd ~/mine\n```\n\
                Save this as `a.toml`:\n```toml\nrounds = 5000\n```\n\
                This exits with status 1:\n```sh\nchannel-lab sim a.toml --claim 'queue <= 1'\n```\n\
                ```text\ntraffic  uniform; rate 1, burst 1\n\
                verdict  FAILED: this run refutes your bound\n```";
    assert_eq!(follow(page), Ok(2));
    for (right, wrong, fault) in [
        ("cargo build --release", "false", "did not exit with 0"),
        ("as `a.toml`", "as `b.toml`", "did not exit with 1"),
        (" as `a.toml`", "", "no file name"),
        ("rounds =", "round =", "did not exit with 1"),
        ("exits with status 1", "works", "did not exit with 0"),
        ("burst 1", "burst 2", "is not in its place"),
        ("your bound\n", "your bound\ntraffic  uniform; rate 1, burst 1\n", "is not in its place"),
    ] {
        let found = follow(&page.replace(right, wrong)).unwrap_err();
        assert!(found.contains(fault), "{wrong}: {found}");
    }
}
