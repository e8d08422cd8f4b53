//! Frames over a TCP connection.

use std::io::{self, ErrorKind};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt, Interest};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};

use crate::codec::{
    Encoding, MAX_FRAME_BYTES, WireError, decode_start, decode_value, encode_value,
};
use crate::inbox::Inbox;
use crate::messages::{Hello, ToHub, ToStation};
use crate::stamp::Stamp;
use crate::{json, keepalive, port};

/// Anybody can send a greeting, so it gets little memory.
const MAX_HELLO_BYTES: usize = 2048;
/// JSON may take six bytes for each byte of the token.
const MAX_HELLO_LINE_BYTES: usize = 8192;
const READ_BYTES: usize = 4096;

fn decode_hello(body: &[u8]) -> Result<Hello, WireError> {
    match decode_start(body) {
        Some(Stamp::STATION | Stamp::PORT) => decode_value(body),
        Some(stamp) if stamp.is_ours() => Err(WireError::OtherRelease),
        _ => Err(WireError::Stranger),
    }
}

/// One end of a connection. All its futures may be dropped and made again without losing a byte.
pub struct Link {
    stream: TcpStream,
    /// Bincode, unless this is the hub's end and the greeting was in JSON.
    encoding: Encoding,
    incoming: Inbox,
    outgoing: Vec<u8>,
    /// How much of `outgoing` is written.
    written: usize,
}

impl Link {
    /// Takes over a connection.
    pub fn new(stream: TcpStream) -> io::Result<Link> {
        stream.set_nodelay(true)?;
        keepalive::start(&stream)?;
        Ok(Link {
            stream,
            encoding: Encoding::Bincode,
            incoming: Inbox::default(),
            outgoing: Vec::new(),
            written: 0,
        })
    }

    /// Connects to a hub, which may start later. Keeps trying for `wait`, or for ever if that is
    /// zero.
    pub async fn connect(hub: &str, wait: Duration) -> io::Result<Link> {
        let deadline = Instant::now() + wait;
        let mut pause = Duration::from_millis(10);
        loop {
            let attempt = timeout(Duration::from_secs(5), TcpStream::connect(hub)).await;
            match attempt.unwrap_or_else(|late| Err(late.into())).and_then(Link::new) {
                Err(error) if wait.is_zero() || Instant::now() < deadline => {
                    tracing::info!(hub, %error, "no hub yet; trying again");
                }
                result => return result,
            }
            sleep(pause).await;
            pause = (pause * 2).min(Duration::from_millis(250));
        }
    }

    /// Makes the connection fail when what was written is not taken within `limit`, be the other
    /// host unreachable or its buffer full. `None` leaves that to the system, which takes minutes.
    pub fn limit_delivery(&self, limit: Option<Duration>) {
        keepalive::limit_delivery(&self.stream, limit);
    }

    /// Adds a frame to those that [`flush`](Link::flush) writes, in the encoding of the greeting.
    #[inline]
    pub fn queue(&mut self, frame: &ToStation) -> Result<(), WireError> {
        match self.encoding {
            Encoding::Bincode => encode_value(frame, &mut self.outgoing),
            Encoding::Json => json::encode_line(frame, &mut self.outgoing),
        }
    }

    /// Writes the queued frames.
    pub async fn flush(&mut self) -> Result<(), WireError> {
        while self.backlog() > 0 {
            match self.stream.write(&self.outgoing[self.written..]).await? {
                0 => return Err(WireError::Closed),
                count => self.written += count,
            }
        }
        self.outgoing.clear();
        self.written = 0;
        Ok(())
    }

    /// Writes a frame to the hub, from a Rust station or a port.
    pub async fn send(&mut self, frame: &impl Serialize) -> Result<(), WireError> {
        encode_value(frame, &mut self.outgoing)?;
        self.flush().await
    }

    /// Writes a last frame if that needs no waiting, and closes the connection.
    pub fn close_with(mut self, frame: &ToStation) {
        if self.queue(frame).is_ok() {
            let _ = self.stream.try_write(&self.outgoing[self.written..]);
        }
    }

    /// Reads a frame at a Rust station's end.
    pub async fn receive(&mut self) -> Result<ToStation, WireError> {
        self.read(|link| link.incoming.take(Encoding::Bincode, MAX_FRAME_BYTES, decode_value)).await
    }

    /// Reads a station's answer, in the encoding of its greeting.
    pub async fn receive_answer(&mut self) -> Result<ToHub, WireError> {
        self.read(Link::take_answer).await
    }

    /// Reads an answer, and meanwhile writes queued frames, so that neither end waits for the
    /// other.
    pub async fn receive_while_flushing(&mut self) -> Result<ToHub, WireError> {
        while self.backlog() > 0 {
            if let Some(answer) = self.take_answer() {
                return answer;
            }
            self.ready().await?;
            self.try_flush()?;
            self.try_read()?;
        }
        self.receive_answer().await
    }

    /// Reads the first frame or line, and adopts its encoding.
    pub async fn receive_greeting(&mut self) -> Result<Hello, WireError> {
        // No frame is long enough for its length to begin with another byte than 0.
        self.read(|link| match link.incoming.bytes.first()? {
            0 => link.incoming.take(Encoding::Bincode, MAX_HELLO_BYTES, decode_hello),
            _ => {
                link.encoding = Encoding::Json;
                link.incoming.take(Encoding::Json, MAX_HELLO_LINE_BYTES, json::decode_hello)
            }
        })
        .await
    }

    #[inline]
    fn take_answer(&mut self) -> Option<Result<ToHub, WireError>> {
        let decode = match self.encoding {
            Encoding::Bincode => decode_value,
            Encoding::Json => json::decode_line,
        };
        self.incoming.take(self.encoding, MAX_FRAME_BYTES, decode)
    }

    /// Reads until `take` finds something whole.
    async fn read<T>(
        &mut self,
        take: impl Fn(&mut Link) -> Option<Result<T, WireError>>,
    ) -> Result<T, WireError> {
        loop {
            if let Some(value) = take(self) {
                return value;
            }
            self.incoming.bytes.reserve(READ_BYTES);
            if self.stream.read_buf(&mut self.incoming.bytes).await? == 0 {
                return Err(WireError::Closed);
            }
        }
    }

    fn try_read(&mut self) -> Result<(), WireError> {
        self.incoming.bytes.reserve(READ_BYTES);
        match self.stream.try_read_buf(&mut self.incoming.bytes) {
            Ok(0) => Err(WireError::Closed),
            Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Fails if the connection is known to be gone and nothing from it is left to read. Never
    /// waits.
    pub fn probe(&mut self) -> Result<(), WireError> {
        if self.incoming.bytes.is_empty() { self.try_read() } else { Ok(()) }
    }

    /// Fails if the connection is known to be gone, even with frames left to read. Never waits.
    pub fn probe_past_frames(&mut self) -> Result<(), WireError> {
        self.probe()?;
        let ready = pin!(self.stream.ready(Interest::READABLE));
        match ready.poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Ok(ready)) if ready.is_read_closed() => Err(WireError::Closed),
            _ => Ok(()),
        }
    }
}

/// A port's link, at either end. Neither end may ever be made to wait for the other.
impl Link {
    /// Queues one of the frames of [`port`].
    pub fn post(&mut self, frame: &impl Serialize) {
        encode_value(frame, &mut self.outgoing).expect("a port's frames are short");
    }

    /// How many bytes are queued and not yet written.
    pub fn backlog(&self) -> usize {
        self.outgoing.len() - self.written
    }

    /// Writes as much as the connection takes at once.
    pub fn try_flush(&mut self) -> Result<(), WireError> {
        while self.backlog() > 0 {
            match self.stream.try_write(&self.outgoing[self.written..]) {
                Ok(count) => self.written += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(error.into()),
            }
        }
        if self.written > self.backlog() {
            self.outgoing.drain(..std::mem::take(&mut self.written));
        }
        Ok(())
    }

    /// Waits until there may be something to read, or room for the backlog.
    pub async fn ready(&self) -> Result<(), WireError> {
        let both = Interest::READABLE | Interest::WRITABLE;
        self.stream.ready(if self.backlog() > 0 { both } else { Interest::READABLE }).await?;
        Ok(())
    }

    /// Reads one of the frames of [`port`].
    pub async fn fetch<T: DeserializeOwned>(&mut self) -> Result<T, WireError> {
        self.read(Link::take_port_frame).await
    }

    /// Reads one of the frames of [`port`], if one has come, without waiting.
    pub fn try_fetch<T: DeserializeOwned>(&mut self) -> Result<Option<T>, WireError> {
        loop {
            if let Some(frame) = self.take_port_frame() {
                return frame.map(Some);
            }
            let had = self.incoming.bytes.len();
            self.try_read()?;
            if self.incoming.bytes.len() == had {
                return Ok(None);
            }
        }
    }

    fn take_port_frame<T: DeserializeOwned>(&mut self) -> Option<Result<T, WireError>> {
        self.incoming.take(Encoding::Bincode, port::MAX_FRAME_BYTES, decode_value)
    }
}
