//! Finding the project's other programs.

use std::path::PathBuf;

/// The program `name` beside this one, or else the bare name, which is looked for on `PATH`.
pub fn sibling_program(name: &str) -> PathBuf {
    let beside = std::env::current_exe().map(|this| this.with_file_name(name));
    beside.ok().filter(|path| path.is_file()).unwrap_or(name.into())
}
