//! What the system can deny the hub.

use std::env::temp_dir;
use std::io;
use std::net::SocketAddr;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SystemError {
    #[error("cannot start: {0}")]
    Start(#[from] io::Error),
    #[error("cannot make a token: {0}")]
    Token(getrandom::Error),
    #[error(
        "this run needs {needed} open files, but the limit is {limit}; raise it with ulimit -n, or use fewer stations"
    )]
    Files { needed: u64, limit: u64 },
    #[error(
        "cannot listen on {0}: {1}; choose another with --listen, where port 0 picks a free one"
    )]
    Listen(SocketAddr, io::Error),
    #[error("cannot keep the journal of --rejoin in {folder}: {0}; TMPDIR names another folder", folder = temp_dir().display())]
    Journal(Box<dyn std::error::Error>),
}
