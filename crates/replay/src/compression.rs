//! gzip, zstd and lz4. A stream that is cut off gives all that it can, and then `UnexpectedEof`.
//!
//! The readers of `ruzstd` and `lz4_flex` stop after one frame, where a file may have many. At a
//! cut, the first loses its whole window and the second reports a clean end. So [`Frames`] drives them.

use std::io::{self, ErrorKind, Read};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::BlockDecodingStrategy::UptoBlocks;

use crate::bytes::Bytes;

/// A packed file may unpack to this size, or to [`MAX_RATIO`] times its own if that is more.
const MIN_ALLOWANCE: u64 = 64 << 20;
const MAX_RATIO: u64 = 200;
/// An empty last block of zstd, and room for a checksum. It makes the decoder release its window.
const ZSTD_ENDING: &[u8] = &[1, 0, 0, 0, 0, 0, 0];

#[derive(Clone, Copy)]
pub(crate) enum Packing {
    Gzip,
    Zstd,
    Lz4,
    /// A frame that both zstd and lz4 pass over.
    Skippable,
}

impl Packing {
    pub(crate) fn of(head: &[u8]) -> Option<Packing> {
        match head {
            [0x1f, 0x8b, ..] => Some(Packing::Gzip),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Packing::Zstd),
            [0x04, 0x22, 0x4d, 0x18, ..] => Some(Packing::Lz4),
            [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Packing::Skippable),
            _ => None,
        }
    }
}

/// The most that `bytes` may unpack to.
pub(crate) fn allowance(bytes: &Bytes) -> u64 {
    bytes.len().saturating_mul(MAX_RATIO).max(MIN_ALLOWANCE)
}

/// What `bytes` hold, unpacked if they are packed.
pub(crate) fn content(bytes: &Bytes) -> io::Result<Box<dyn Read>> {
    let limit = allowance(bytes) + 1;
    let bytes = bytes.clone();
    Ok(match Packing::of(&bytes.magic()?) {
        None => Box::new(bytes),
        Some(Packing::Gzip) => Box::new(Limited(MultiGzDecoder::new(bytes).take(limit))),
        Some(_) => {
            let lz4 = lz4_flex::frame::FrameDecoder::new(Input { bytes, ran_out: false });
            let frames = Frames { lz4, zstd: ruzstd::decoding::FrameDecoder::new(), current: None };
            Box::new(Limited(frames.take(limit)))
        }
    })
}

/// Makes it an error to reach a reader's limit.
struct Limited<R>(io::Take<R>);

impl<R: Read> Read for Limited<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.0.limit() == 0 {
            return Err(io::Error::other(
                "a packed file may unpack to 64 MiB or 200 times its size, whichever is more; \
                 if it really is that large, unpack it first",
            ));
        }
        self.0.read(buffer)
    }
}

/// The compressed bytes, and whether a decoder has asked for more than there are.
struct Input {
    bytes: Bytes,
    ran_out: bool,
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.ran_out |= count == 0 && !buffer.is_empty();
        Ok(count)
    }
}

/// Decompresses a run of zstd or lz4 frames.
struct Frames {
    /// The lz4 decoder owns the input, and lends it to the zstd decoder.
    lz4: lz4_flex::frame::FrameDecoder<Input>,
    zstd: ruzstd::decoding::FrameDecoder,
    /// The kind of the frame that is being read, or `None` between frames.
    current: Option<Packing>,
}

impl Frames {
    /// Reads from the current frame or else the next, and gives 0 at its end.
    fn read_frame(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let input = self.lz4.get_mut();
        if self.current.is_none() {
            input.ran_out |= input.bytes.len() < 4;
            self.current = Packing::of(&input.bytes.magic()?);
            if let Some(Packing::Zstd) = self.current {
                self.zstd.reset(&mut *input).map_err(io::Error::other)?;
            }
        }
        match self.current {
            None | Some(Packing::Gzip) => Err(io::Error::other("no frame begins here")),
            Some(Packing::Lz4) => self.lz4.read(buffer),
            Some(Packing::Zstd) => self.read_zstd(buffer),
            Some(Packing::Skippable) => {
                let mut header = [0; 8];
                input.read_exact(&mut header)?;
                io::copy(&mut input.take(u64::from_le_bytes(header) >> 32), &mut io::sink())
                    .map(|_| 0)
            }
        }
    }

    fn read_zstd(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let input = self.lz4.get_mut();
        while self.zstd.can_collect() == 0 && !self.zstd.is_finished() {
            match self.zstd.decode_blocks(&mut *input, UptoBlocks(1)) {
                Err(_) if input.ran_out => self.zstd.decode_blocks(ZSTD_ENDING, UptoBlocks(1)),
                decoded => decoded,
            }
            .map_err(io::Error::other)?;
        }
        match (self.zstd.read(buffer)?, self.zstd.get_checksum_from_data()) {
            (0, stated @ Some(_)) if stated != self.zstd.get_calculated_checksum() => {
                Err(io::Error::other("its checksum is wrong"))
            }
            (count, _) => Ok(count),
        }
    }
}

impl Read for Frames {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let input = self.lz4.get_mut();
            let is_between_frames = self.current.is_none() && !input.ran_out;
            if buffer.is_empty() || (is_between_frames && input.bytes.len() == 0) {
                return Ok(0);
            }
            match self.read_frame(buffer) {
                Ok(count @ 1..) => return Ok(count),
                _ if self.lz4.get_ref().ran_out => {
                    return Err(io::Error::new(ErrorKind::UnexpectedEof, "its packing is cut off"));
                }
                Ok(_) => self.current = None,
                Err(error) => {
                    return Err(io::Error::other(format!(
                        "it cannot be unpacked ({error}); if zstd -d or lz4 -d can, replay their output"
                    )));
                }
            }
        }
    }
}
