//! The listening socket. Connections are greeted in the background, so a stranger delays nothing.

use std::collections::VecDeque;
use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use channel_model::Name;
use channel_wire::{Hello, Link, ToStation, WireError};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::token::Token;

/// How long a connection may take to say hello, and how long if others wait for its place.
const GREETING_TIME: Duration = Duration::from_secs(10);
const CROWDED_GREETING_TIME: Duration = Duration::from_millis(250);
/// Further refusals are logged at the debug level only.
const LOGGED_REFUSALS: u64 = 10;

/// A station that has said hello in the right version, with the token, and with no impossible name.
pub(crate) struct Visitor {
    pub(crate) link: Link,
    /// The name that it asks for.
    pub(crate) name: Option<Name>,
    pub(crate) peer: SocketAddr,
}

impl Visitor {
    pub(crate) fn refuse(self, reason: String) {
        static REFUSALS: AtomicU64 = AtomicU64::new(0);
        let peer = self.peer;
        match REFUSALS.fetch_add(1, Ordering::Relaxed) + 1 {
            ..LOGGED_REFUSALS => tracing::warn!(%peer, reason, "refused a station"),
            LOGGED_REFUSALS => {
                tracing::warn!(%peer, reason, "refused a station; RUST_LOG=debug shows further ones");
            }
            _ => tracing::debug!(%peer, reason, "refused a station"),
        }
        self.link.close_with(&ToStation::Refused(reason));
    }

    pub(crate) fn refuse_as_double(self, name: Name) {
        self.refuse(format!("another station has name {name}"));
    }
}

pub(crate) struct Door {
    address: SocketAddr,
    pub(crate) visitors: mpsc::Receiver<Visitor>,
}

/// Checks greetings, and passes on the good ones.
struct Porter {
    stations: u64,
    token: Option<Token>,
    visitors: mpsc::Sender<Visitor>,
}

impl Door {
    /// At most `room` connections are held that have yet to say hello.
    pub(crate) fn open(
        address: SocketAddr,
        stations: u64,
        token: Option<Token>,
        room: usize,
    ) -> Result<Door, String> {
        let (listener, address) = listen(address).map_err(|error| {
            format!("cannot listen on {address}: {error}; choose another with --listen, where port 0 picks a free one")
        })?;
        let (sender, visitors) = mpsc::channel(stations as usize + 64);
        let porter = Porter { stations, token, visitors: sender };
        tokio::spawn(accept(listener, Arc::new(porter), room));
        Ok(Door { address, visitors })
    }

    pub(crate) fn address(&self) -> SocketAddr {
        self.address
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

async fn accept(listener: TcpListener, porter: Arc<Porter>, room: usize) {
    let mut greetings = VecDeque::<(Instant, JoinHandle<()>)>::new();
    loop {
        let (stream, peer) = match listener.accept().await {
            Ok(connection) => connection,
            Err(error) => {
                tracing::debug!(%error, "cannot accept a connection");
                sleep(Duration::from_millis(50)).await;
                continue;
            }
        };
        // The oldest makes way, so idle connections cannot use up the files or keep a station out.
        if greetings.len() >= room
            && let Some((since, mut oldest)) = greetings.pop_front()
            && timeout_at(since + CROWDED_GREETING_TIME, &mut oldest).await.is_err()
        {
            oldest.abort();
            let _ = oldest.await;
        }
        greetings.push_back((Instant::now(), tokio::spawn(porter.clone().greet(stream, peer))));
    }
}

impl Porter {
    async fn greet(self: Arc<Porter>, stream: TcpStream, peer: SocketAddr) {
        let Ok(mut link) = Link::new(stream) else { return };
        let checked = match timeout(GREETING_TIME, link.receive_hello()).await {
            Ok(Ok(hello)) => self.check(&hello).map(|()| hello.name),
            Ok(Err(error @ (WireError::Version(_) | WireError::Greeting(_)))) => {
                Err(error.to_string())
            }
            Ok(Err(error)) => return tracing::debug!(%peer, %error, "dropped a stranger"),
            Err(_) => return tracing::debug!(%peer, "dropped a connection that did not say hello"),
        };
        match checked {
            Ok(name) => {
                tracing::debug!(%peer, ?name, "a station says hello");
                let _ = self.visitors.send(Visitor { link, name, peer }).await;
            }
            Err(reason) => Visitor { link, name: None, peer }.refuse(reason),
        }
    }

    /// The token comes first, so that one without it learns nothing of the run.
    fn check(&self, hello: &Hello) -> Result<(), String> {
        match (&self.token, &hello.token) {
            (Some(_), None) => return Err("it has no token; set CHANNEL_TOKEN to the hub's".into()),
            (Some(token), Some(shown)) if !token.matches(shown) => {
                return Err("its CHANNEL_TOKEN is not the hub's".into());
            }
            _ => {}
        }
        let last = self.stations - 1;
        match hello.name {
            Some(name) if u64::from(name.0) > last => {
                Err(format!("it asks for name {name}, but names go from 0 to {last}"))
            }
            _ => Ok(()),
        }
    }
}
