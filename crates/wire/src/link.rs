//! Frames over a TCP connection.

use std::io::{self, ErrorKind};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt, Interest};
use tokio::net::TcpStream;

use crate::inbox::Inbox;
use crate::{Hello, MAX_FRAME_BYTES, ToHub, ToStation, WireError};
use crate::{codec, decode, decode_line, encode, encode_line, json, keepalive};

/// Anybody can send a greeting, so it gets little memory.
const MAX_HELLO_BYTES: usize = 2048;
/// JSON may take six bytes for each byte of the token.
const MAX_HELLO_LINE_BYTES: usize = 8192;
const READ_BYTES: usize = 4096;

/// One end of a connection. All its futures may be dropped and made again without losing a byte.
pub struct Link {
    stream: TcpStream,
    is_json: bool,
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
            is_json: false,
            incoming: Inbox::default(),
            outgoing: Vec::new(),
            written: 0,
        })
    }

    /// Makes the connection fail when what was written is not taken within `limit`, be the other
    /// host unreachable or its buffer full. `None` leaves that to the system, which takes minutes.
    pub fn limit_delivery(&self, limit: Option<Duration>) {
        keepalive::limit_delivery(&self.stream, limit);
    }

    /// Adds a frame to those that [`flush`](Link::flush) writes, in the encoding of the greeting.
    #[inline]
    pub fn queue(&mut self, frame: &ToStation) -> Result<(), WireError> {
        match self.is_json {
            true => encode_line(frame, &mut self.outgoing),
            false => encode(frame, &mut self.outgoing),
        }
    }

    /// Writes the queued frames.
    pub async fn flush(&mut self) -> Result<(), WireError> {
        while self.written < self.outgoing.len() {
            match self.stream.write(&self.outgoing[self.written..]).await? {
                0 => return Err(WireError::Closed),
                count => self.written += count,
            }
        }
        self.outgoing.clear();
        self.written = 0;
        Ok(())
    }

    /// Writes a frame of bincode.
    pub async fn send(&mut self, value: &impl Serialize) -> Result<(), WireError> {
        encode(value, &mut self.outgoing)?;
        self.flush().await
    }

    /// Writes a last frame if that needs no waiting, and closes the connection.
    pub fn close_with(mut self, frame: &ToStation) {
        if self.queue(frame).is_ok() {
            let _ = self.stream.try_write(&self.outgoing[self.written..]);
        }
    }

    /// Reads a frame of bincode.
    pub async fn receive<T: DeserializeOwned>(&mut self) -> Result<T, WireError> {
        self.read(|link| link.incoming.take_frame(MAX_FRAME_BYTES, decode)).await
    }

    /// Reads a station's answer, in the encoding of its greeting.
    pub async fn receive_answer(&mut self) -> Result<ToHub, WireError> {
        self.read(Link::take_answer).await
    }

    /// Reads an answer, and meanwhile writes queued frames, so that neither end waits for the other.
    pub async fn receive_while_flushing(&mut self) -> Result<ToHub, WireError> {
        while self.written < self.outgoing.len() {
            if let Some(answer) = self.take_answer() {
                return answer;
            }
            self.stream.ready(Interest::READABLE | Interest::WRITABLE).await?;
            match self.stream.try_write(&self.outgoing[self.written..]) {
                Ok(count) => self.written += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error.into()),
            }
            self.try_read()?;
        }
        self.receive_answer().await
    }

    /// Reads a station's first frame, which sets the encoding.
    pub async fn receive_hello(&mut self) -> Result<Hello, WireError> {
        self.read(|link| {
            // No frame is long enough for its length to begin with another byte than 0.
            link.is_json = *link.incoming.bytes.first()? != 0;
            match link.is_json {
                true => link.incoming.take_line(MAX_HELLO_LINE_BYTES, json::decode_hello),
                false => link.incoming.take_frame(MAX_HELLO_BYTES, codec::decode_hello),
            }
        })
        .await
    }

    #[inline]
    fn take_answer(&mut self) -> Option<Result<ToHub, WireError>> {
        match self.is_json {
            true => self.incoming.take_line(MAX_FRAME_BYTES, decode_line),
            false => self.incoming.take_frame(MAX_FRAME_BYTES, decode),
        }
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

    /// Fails if the connection is known to be gone and nothing from it is left to read. It does
    /// not wait.
    pub fn probe(&mut self) -> Result<(), WireError> {
        if self.incoming.bytes.is_empty() { self.try_read() } else { Ok(()) }
    }

    /// Fails if the connection is known to be gone, even with frames left to read. It does not
    /// wait.
    pub fn probe_past_frames(&mut self) -> Result<(), WireError> {
        self.probe()?;
        let ready = pin!(self.stream.ready(Interest::READABLE));
        match ready.poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(Ok(ready)) if ready.is_read_closed() => Err(WireError::Closed),
            _ => Ok(()),
        }
    }
}
