//! gzip, zstd and lz4. A stream that is cut off gives all that it can, and then `UnexpectedEof`.
//!
//! The readers of `ruzstd` and `lz4_flex` stop after one frame, where a file may have many. At a
//! cut, the first loses its whole window and the second reports a clean end. So [`Frames`] drives them.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::BlockDecodingStrategy::UptoBlocks;

const GZIP: &[u8] = b"\x1f\x8b";
/// An empty last block of zstd, and room for a checksum. It makes the decoder release its window.
const ZSTD_ENDING: &[u8] = &[1, 0, 0, 0, 0, 0, 0];

#[derive(Clone, Copy)]
enum FrameKind {
    Zstd,
    Lz4,
    Skippable,
}

impl FrameKind {
    fn of(magic: &[u8]) -> Option<FrameKind> {
        match magic {
            b"\x28\xb5\x2f\xfd" => Some(FrameKind::Zstd),
            b"\x04\x22\x4d\x18" => Some(FrameKind::Lz4),
            [0x50..=0x5f, 0x2a, 0x4d, 0x18] => Some(FrameKind::Skippable),
            _ => None,
        }
    }
}

pub(crate) fn is_compressed(magic: &[u8]) -> bool {
    magic.starts_with(GZIP) || FrameKind::of(magic).is_some()
}

/// The content of `bytes`, which begin with `magic`. Reading over `allowance` bytes is an error.
pub(crate) fn decompress(magic: &[u8], bytes: Box<dyn Read>, allowance: u64) -> Box<dyn Read> {
    if magic.starts_with(GZIP) {
        return Box::new(Limited(MultiGzDecoder::new(bytes).take(allowance + 1)));
    }
    let input = Input { put_back: VecDeque::new(), bytes: BufReader::new(bytes), ran_out: false };
    let lz4 = lz4_flex::frame::FrameDecoder::new(input);
    let frames = Frames { lz4, zstd: ruzstd::decoding::FrameDecoder::new(), current: None };
    Box::new(Limited(frames.take(allowance + 1)))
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
    put_back: VecDeque<u8>,
    bytes: BufReader<Box<dyn Read>>,
    ran_out: bool,
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&mut self.put_back).chain(&mut self.bytes).read(buffer)?;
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
    current: Option<FrameKind>,
}

impl Frames {
    /// Reads from the current frame or else the next, and gives 0 at its end.
    fn read_frame(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let input = self.lz4.get_mut();
        if self.current.is_none() {
            let mut magic = [0; 4];
            input.read_exact(&mut magic)?;
            input.put_back.extend(magic);
            self.current = FrameKind::of(&magic);
            if let Some(FrameKind::Zstd) = self.current {
                self.zstd.reset(&mut *input).map_err(io::Error::other)?;
            }
        }
        match self.current.ok_or_else(|| io::Error::other("no frame begins here"))? {
            FrameKind::Lz4 => self.lz4.read(buffer),
            FrameKind::Zstd => self.read_zstd(buffer),
            FrameKind::Skippable => {
                let mut header = [0; 8];
                input.read_exact(&mut header)?;
                let length = u64::from_le_bytes(header) >> 32;
                io::copy(&mut input.take(length), &mut io::sink()).map(|_| 0)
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
            if buffer.is_empty() || (is_between_frames && input.bytes.fill_buf()?.is_empty()) {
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
