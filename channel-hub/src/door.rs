//! The listening socket. Connections are greeted in the background, so a stranger delays nothing.

use std::io;
use std::net::SocketAddr;
use std::time::Duration;

use channel_wire::{Hello, Link, ToStation, WireError};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::time::{sleep, timeout};

/// How long a connection may take to say hello.
const GREETING_TIME: Duration = Duration::from_secs(10);
/// Files that the hub needs besides a socket for each station.
const OTHER_FILES: u64 = 32;

/// A station that has said hello in the right version.
pub(crate) struct Visitor {
    pub(crate) link: Link,
    pub(crate) hello: Hello,
    pub(crate) peer: SocketAddr,
}

impl Visitor {
    pub(crate) fn refuse(self, reason: String) {
        refuse(self.link, self.peer, reason);
    }
}

fn refuse(link: Link, peer: SocketAddr, reason: String) {
    tracing::warn!(%peer, reason, "refused a station");
    link.close_with(&ToStation::Refused(reason));
}

pub(crate) struct Door {
    address: SocketAddr,
    pub(crate) visitors: mpsc::Receiver<Visitor>,
}

impl Door {
    pub(crate) fn open(address: SocketAddr, stations: u64) -> Result<Door, String> {
        allow_files(stations + OTHER_FILES)?;
        let (listener, address) = listen(address).map_err(|error| {
            format!("cannot listen on {address}: {error}; choose another with --listen, where port 0 picks a free one")
        })?;
        let (sender, visitors) = mpsc::channel(64);
        tokio::spawn(accept(listener, sender));
        Ok(Door { address, visitors })
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
    }
}

/// Raises the limit on open files as far as is allowed, and fails if that is below `needed`.
fn allow_files(needed: u64) -> Result<(), String> {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(u64::MAX).min(needed + 4096);
    if current.is_some_and(|current| current < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
    match getrlimit(Resource::Nofile).current {
        Some(limit) if limit < needed => Err(format!(
            "this run needs {needed} open files, but the limit is {limit}; raise it with ulimit -n, or use fewer stations"
        )),
        _ => Ok(()),
    }
}

fn listen(address: SocketAddr) -> io::Result<(TcpListener, SocketAddr)> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    // `TcpListener::bind` has a backlog of 128, which many stations starting at once overflow.
    let listener = socket.listen(8192)?;
    let address = listener.local_addr()?;
    Ok((listener, address))
}

async fn accept(listener: TcpListener, visitors: mpsc::Sender<Visitor>) {
    loop {
        match listener.accept().await {
            Ok((stream, peer)) => drop(tokio::spawn(greet(stream, peer, visitors.clone()))),
            Err(error) => {
                tracing::debug!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(50)).await;
            }
        }
    }
}

async fn greet(stream: TcpStream, peer: SocketAddr, visitors: mpsc::Sender<Visitor>) {
    let Ok(mut link) = Link::new(stream) else { return };
    match timeout(GREETING_TIME, link.receive_hello()).await {
        Ok(Ok(hello)) => drop(visitors.send(Visitor { link, hello, peer }).await),
        Ok(Err(error @ WireError::Version(_))) => refuse(link, peer, error.to_string()),
        Ok(Err(error)) => tracing::debug!(%peer, %error, "dropped a stranger"),
        Err(_) => tracing::debug!(%peer, "dropped a connection that did not say hello"),
    }
}
