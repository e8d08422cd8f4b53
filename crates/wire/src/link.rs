//! Frames over a TCP connection.

use std::io::{self, ErrorKind};
use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use bytes::{Buf, BytesMut};
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::io::{AsyncReadExt, AsyncWriteExt, Interest};
use tokio::net::TcpStream;

use crate::codec::{decode_hello, too_long};
use crate::{Hello, MAX_FRAME_BYTES, WireError, decode, encode, keepalive};

/// Anybody can send a greeting, so it gets little memory.
const MAX_HELLO_BYTES: usize = 2048;
const READ_BYTES: usize = 4096;

/// One end of a connection. All its futures may be dropped and made again without losing a byte.
pub struct Link {
    stream: TcpStream,
    incoming: BytesMut,
    outgoing: Vec<u8>,
    /// How much of `outgoing` is written.
    written: usize,
}

impl Link {
    /// Takes over a connection.
    pub fn new(stream: TcpStream) -> io::Result<Link> {
        stream.set_nodelay(true)?;
        keepalive::start(&stream)?;
        Ok(Link { stream, incoming: BytesMut::new(), outgoing: Vec::new(), written: 0 })
    }

    /// Makes the connection fail when what was written is not taken within `limit`, be the other
    /// host unreachable or its buffer full. `None` leaves that to the system, which takes minutes.
    pub fn limit_delivery(&self, limit: Option<Duration>) {
        keepalive::limit_delivery(&self.stream, limit);
    }

    /// Adds a frame to those that [`flush`](Link::flush) writes.
    pub fn queue(&mut self, value: &impl Serialize) -> Result<(), WireError> {
        encode(value, &mut self.outgoing)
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

    /// Writes a frame.
    pub async fn send(&mut self, value: &impl Serialize) -> Result<(), WireError> {
        self.queue(value)?;
        self.flush().await
    }

    /// Writes a last frame if that needs no waiting, and closes the connection.
    pub fn close_with(mut self, value: &impl Serialize) {
        if self.queue(value).is_ok() {
            let _ = self.stream.try_write(&self.outgoing[self.written..]);
        }
    }

    /// Reads a frame.
    pub async fn receive<T: DeserializeOwned>(&mut self) -> Result<T, WireError> {
        self.read_frame(MAX_FRAME_BYTES, decode).await
    }

    /// Reads a frame, and meanwhile writes queued ones, so that neither end waits for the other.
    pub async fn receive_while_flushing<T: DeserializeOwned>(&mut self) -> Result<T, WireError> {
        while self.written < self.outgoing.len() {
            if let Some(value) = self.take_frame(MAX_FRAME_BYTES, decode) {
                return value;
            }
            self.stream.ready(Interest::READABLE | Interest::WRITABLE).await?;
            match self.stream.try_write(&self.outgoing[self.written..]) {
                Ok(count) => self.written += count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                Err(error) => return Err(error.into()),
            }
            self.try_read()?;
        }
        self.receive().await
    }

    /// Reads a station's first frame.
    pub async fn receive_hello(&mut self) -> Result<Hello, WireError> {
        self.read_frame(MAX_HELLO_BYTES, decode_hello).await
    }

    async fn read_frame<T>(
        &mut self,
        limit: usize,
        decode: impl Fn(&[u8]) -> Result<T, WireError>,
    ) -> Result<T, WireError> {
        loop {
            if let Some(value) = self.take_frame(limit, &decode) {
                return value;
            }
            self.incoming.reserve(READ_BYTES);
            if self.stream.read_buf(&mut self.incoming).await? == 0 {
                return Err(WireError::Closed);
            }
        }
    }

    /// The next frame, if all of it has been read.
    #[inline]
    fn take_frame<T>(
        &mut self,
        limit: usize,
        decode: impl Fn(&[u8]) -> Result<T, WireError>,
    ) -> Option<Result<T, WireError>> {
        let (length, rest) = self.incoming.split_first_chunk()?;
        let length = u32::from_be_bytes(*length) as usize;
        if length > limit {
            return Some(Err(too_long(length, limit)));
        }
        let value = decode(rest.get(..length)?);
        self.incoming.advance(4 + length);
        Some(value)
    }

    fn try_read(&mut self) -> Result<(), WireError> {
        self.incoming.reserve(READ_BYTES);
        match self.stream.try_read_buf(&mut self.incoming) {
            Ok(0) => Err(WireError::Closed),
            Err(error) if error.kind() != ErrorKind::WouldBlock => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Fails if the connection is known to be gone and nothing from it is left to read. It does
    /// not wait.
    pub fn probe(&mut self) -> Result<(), WireError> {
        if self.incoming.is_empty() { self.try_read() } else { Ok(()) }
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
