//! The listening socket. Connections are greeted in the background, so a stranger delays nothing.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use channel_engine::Rules;
use channel_model::Name;
use channel_wire::{Hello, Link, ToStation, WireError};
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout, timeout_at};

use crate::error::SystemError;
use crate::token::Token;

/// How long a connection may take to say hello, and how long if others wait for its place.
const GREETING_TIME: Duration = Duration::from_secs(10);
const CROWDED_GREETING_TIME: Duration = Duration::from_millis(250);
/// Further refusals are logged at the debug level only.
const LOGGED_REFUSALS: u64 = 10;

/// A station or a port whose greeting has passed: its release, its token and the name that it asks
/// for.
pub(crate) struct Candidate {
    pub(crate) link: Link,
    /// The name that the station or port asks for.
    pub(crate) name: Option<Name>,
    pub(crate) peer: SocketAddr,
    pub(crate) came: Instant,
}

/// Why a station or a port may not join.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Refusal {
    #[error(transparent)]
    Greeting(WireError),
    #[error("it has no token; set CHANNEL_TOKEN to the hub's")]
    NoToken,
    #[error("its CHANNEL_TOKEN is not the hub's")]
    WrongToken,
    #[error("it asks for name {name}, but names go from 0 to {last}")]
    NoSuchName { name: Name, last: Name },
    #[error(
        "it speaks protocol version 1, but this scenario's channel is imperfect, which needs version 2: \
         there a packet that nobody takes returns to its sender, and stations may reboot; use this \
         release's channel.py, or see docs/protocol.md"
    )]
    NeedsVersion2,
    #[error("another station has name {0}")]
    NameTaken(Name),
    #[error("the run has all its {0} stations")]
    Full(u64),
    #[error("the run has all its stations and {0} spares")]
    EnoughSpares(u64),
    #[error("it is a port, and the hub runs without --live")]
    NotLive,
    #[error("station {0} is not among the hub's --ports")]
    NoPort(Name),
    #[error("station {0} has a port already")]
    PortTaken(Name),
}

impl Candidate {
    pub(crate) fn refuse(self, reason: impl Display) {
        static REFUSALS: AtomicU64 = AtomicU64::new(0);
        let peer = self.peer;
        let reason = reason.to_string();
        match REFUSALS.fetch_add(1, Ordering::Relaxed) + 1 {
            ..LOGGED_REFUSALS => tracing::warn!(%peer, reason, "refused a station"),
            LOGGED_REFUSALS => {
                tracing::warn!(%peer, reason, "refused a station; RUST_LOG=debug shows further ones");
            }
            _ => tracing::debug!(%peer, reason, "refused a station"),
        }
        self.link.close_with(&ToStation::Refused(reason));
    }
}

/// What a greeting is checked against, and where the connections that pass go.
#[derive(Clone)]
struct Admission {
    last: Name,
    token: Option<Token>,
    is_imperfect: bool,
    stations: mpsc::Sender<Candidate>,
    /// `None` unless the run is live.
    ports: Option<mpsc::Sender<Candidate>>,
}

/// Where the hub listens, and the stations and ports that have said hello there, as they come.
pub(crate) struct Listener {
    pub(crate) address: SocketAddr,
    pub(crate) stations: mpsc::Receiver<Candidate>,
    pub(crate) ports: mpsc::Receiver<Candidate>,
}

/// Listens on `address`, and holds at most `room` connections that have yet to say hello.
pub(crate) fn listen(
    address: SocketAddr,
    rules: &Rules,
    token: Option<Token>,
    room: usize,
) -> Result<Listener, SystemError> {
    let listener = bind(address).map_err(|error| SystemError::Listen(address, error))?;
    let is_imperfect = rules.channel.impairments.any();
    let address = listener.local_addr()?;
    let last = Name::new(rules.stations - 1);
    let (stations, to_stations) = mpsc::channel(rules.stations as usize + 64);
    let (ports, to_ports) = mpsc::channel(rules.stations as usize + 64);
    let ports = rules.channel.live.and(Some(ports));
    tokio::spawn(accept(listener, Admission { last, token, is_imperfect, stations, ports }, room));
    Ok(Listener { address, stations: to_stations, ports: to_ports })
}

fn bind(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    // `TcpListener::bind` has a backlog of 128, which many stations starting at once overflow.
    socket.listen(8192)
}

async fn accept(listener: TcpListener, admission: Admission, room: usize) {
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
        greetings.push_back((Instant::now(), tokio::spawn(admission.clone().greet(stream, peer))));
    }
}

impl Admission {
    async fn greet(self, stream: TcpStream, peer: SocketAddr) {
        let Ok(mut link) = Link::new(stream) else { return };
        let (name, checked) = match timeout(GREETING_TIME, link.receive_greeting()).await {
            Ok(Ok(hello)) => (hello.name, self.check(&hello)),
            Ok(Err(
                error @ (WireError::OtherRelease | WireError::Version(_) | WireError::Greeting(_)),
            )) => (None, Err(Refusal::Greeting(error))),
            Ok(Err(error)) => return tracing::debug!(%peer, %error, "dropped a stranger"),
            Err(_) => return tracing::debug!(%peer, "dropped a connection that did not say hello"),
        };
        let candidate = Candidate { link, name, peer, came: Instant::now() };
        let queue = match checked {
            Ok(queue) => queue,
            Err(refusal) => return candidate.refuse(refusal),
        };
        tracing::debug!(%peer, ?name, "a station says hello");
        let _ = queue.send(candidate).await;
    }

    /// The queue for a greeting that passes. The token comes first, so that one without it learns
    /// nothing of the run.
    fn check(&self, hello: &Hello) -> Result<&mpsc::Sender<Candidate>, Refusal> {
        let last = self.last;
        match (&self.token, &hello.token, hello.name) {
            (Some(_), None, _) => Err(Refusal::NoToken),
            (Some(token), Some(shown), _) if !token.matches(shown) => Err(Refusal::WrongToken),
            (_, _, Some(name)) if name > last => Err(Refusal::NoSuchName { name, last }),
            _ if hello.is_from_port() => self.ports.as_ref().ok_or(Refusal::NotLive),
            _ if hello.needs_perfect_channel && self.is_imperfect => Err(Refusal::NeedsVersion2),
            _ => Ok(&self.stations),
        }
    }
}
