//! gzip, zstd and lz4. A stream that is cut off gives all that it can, and then `UnexpectedEof`.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, ErrorKind, Read};

use flate2::read::MultiGzDecoder;
use ruzstd::decoding::BlockDecodingStrategy::UptoBlocks;

const GZIP: &[u8] = b"\x1f\x8b";
/// An empty last block of zstd, and room for a checksum. It makes the decoder give up what it
/// keeps for later blocks to refer to.
const ZSTD_ENDING: &[u8] = &[1, 0, 0, 0, 0, 0, 0];

/// zstd and lz4 files are runs of frames.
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

pub(crate) fn is_packed(magic: &[u8]) -> bool {
    magic.starts_with(GZIP) || FrameKind::of(magic).is_some()
}

/// The content of `bytes`, which begin with `magic`.
pub(crate) fn unpack(magic: &[u8], bytes: Box<dyn Read>) -> Box<dyn Read> {
    if magic.starts_with(GZIP) {
        return Box::new(MultiGzDecoder::new(bytes));
    }
    let packed = Packed { put_back: VecDeque::new(), bytes: BufReader::new(bytes), ran_out: false };
    let lz4 = lz4_flex::frame::FrameDecoder::new(packed);
    Box::new(Unpacker { lz4, zstd: ruzstd::decoding::FrameDecoder::new(), frame: None })
}

/// The file's bytes. Neither decoder says reliably whether they ran out, so this does.
struct Packed {
    put_back: VecDeque<u8>,
    bytes: BufReader<Box<dyn Read>>,
    ran_out: bool,
}

impl Read for Packed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = (&mut self.put_back).chain(&mut self.bytes).read(buffer)?;
        self.ran_out |= count == 0 && !buffer.is_empty();
        Ok(count)
    }
}

struct Unpacker {
    /// It owns the bytes, and lends them to the other decoder.
    lz4: lz4_flex::frame::FrameDecoder<Packed>,
    zstd: ruzstd::decoding::FrameDecoder,
    /// `None` between frames.
    frame: Option<FrameKind>,
}

impl Unpacker {
    fn begin_frame(&mut self) -> io::Result<FrameKind> {
        let (packed, mut magic) = (self.lz4.get_mut(), [0; 4]);
        packed.read_exact(&mut magic)?;
        packed.put_back.extend(magic);
        let kind = FrameKind::of(&magic).ok_or_else(|| io::Error::other("no frame begins here"))?;
        if let FrameKind::Zstd = kind {
            self.zstd.reset(packed).map_err(io::Error::other)?;
        }
        Ok(kind)
    }

    /// Reads from the current frame, and gives 0 at its end.
    fn read_frame(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let kind = match self.frame {
            Some(kind) => kind,
            None => self.begin_frame()?,
        };
        self.frame = Some(kind);
        match kind {
            FrameKind::Lz4 => self.lz4.read(buffer),
            FrameKind::Zstd => self.read_zstd(buffer),
            FrameKind::Skippable => {
                let mut header = [0; 8];
                self.lz4.get_mut().read_exact(&mut header)?;
                let length = u64::from_le_bytes(header) >> 32;
                io::copy(&mut self.lz4.get_mut().take(length), &mut io::sink()).map(|_| 0)
            }
        }
    }

    fn read_zstd(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (zstd, packed) = (&mut self.zstd, self.lz4.get_mut());
        while zstd.can_collect() == 0 && !zstd.is_finished() {
            match zstd.decode_blocks(&mut *packed, UptoBlocks(1)) {
                Err(_) if packed.ran_out => zstd.decode_blocks(ZSTD_ENDING, UptoBlocks(1)),
                decoded => decoded,
            }
            .map_err(io::Error::other)?;
        }
        match (zstd.read(buffer)?, zstd.get_checksum_from_data()) {
            (0, stated @ Some(_)) if stated != zstd.get_calculated_checksum() => {
                Err(io::Error::other("its checksum is wrong"))
            }
            (count, _) => Ok(count),
        }
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let packed = self.lz4.get_mut();
            if buffer.is_empty()
                || (self.frame.is_none() && packed.bytes.fill_buf()?.is_empty() && !packed.ran_out)
            {
                return Ok(0);
            }
            match (self.read_frame(buffer), self.lz4.get_ref().ran_out) {
                (Ok(count @ 1..), _) => return Ok(count),
                (Ok(_), false) => self.frame = None,
                (_, true) => {
                    return Err(io::Error::new(ErrorKind::UnexpectedEof, "its packing is cut off"));
                }
                (Err(error), false) => {
                    return Err(io::Error::other(format!(
                        "it cannot be unpacked ({error}); if zstd -d or lz4 -d can, replay their output"
                    )));
                }
            }
        }
    }
}
