//! The containers pcap and pcapng. An `UnexpectedEof` from here means that the file is cut off.
//!
//! No library reads all that we do. `pcap-file` refuses a file for an option that is not UTF-8, or
//! for times below a nanosecond. `pcap-parser` takes a damaged block for the end of a file that is
//! cut off, skips the older packet blocks, and misreads a big-endian time offset.

use std::io::{self, BufRead, BufReader, Read};

use super::{Captured, Order};
use crate::frame::SECOND;

/// The largest frame or block.
const MAX_BYTES: u64 = 16 << 20;
const MAX_INTERFACES: usize = 65_536;

/// The magic number of each variant of pcap, the nanoseconds in its ticks, and the length of its
/// records' headers. The last is Kuznetzov's modified pcap.
const PCAP_VARIANTS: [(u64, i128, u64); 3] =
    [(0xa1b2_c3d4, 1000, 16), (0xa1b2_3c4d, 1, 16), (0xa1b2_cd34, 1000, 24)];
/// What tcpdump keeps of a frame by default. Some writers exceed the snap length that they state.
const USUAL_SNAP_LENGTH: u64 = 262_144;
/// A bit of the link type's field, which says that the top four bits count the checksum's 16-bit words.
const CHECKSUM_KNOWN: u64 = 1 << 26;

// pcapng's types of block. That of a section is the same in both byte orders.
const SECTION: &[u8] = b"\n\r\r\n";
const INTERFACE: u64 = 1;
const OLD_PACKET: u64 = 2;
const SIMPLE_PACKET: u64 = 3;
const PACKET: u64 = 6;

// pcapng's options.
const PACKET_FLAGS: u64 = 2;
const TIME_RESOLUTION: u64 = 9;
const CHECKSUM_LENGTH: u64 = 13;
const TIME_OFFSET: u64 = 14;

const BYTE_ORDER: u64 = 0x1a2b_3c4d;
const CRC_ERROR: u64 = 1 << 24;

/// One frame of a container.
pub(super) struct Record<'a> {
    pub(super) time: i128,
    pub(super) link_type: u16,
    pub(super) interface: u64,
    /// Whether the capturing device found the frame damaged.
    pub(super) damaged: bool,
    pub(super) frame: Captured<'a>,
}

type Sink<'a> = &'a mut dyn FnMut(Record) -> io::Result<()>;

pub(crate) fn begins(head: &[u8]) -> bool {
    head.starts_with(SECTION)
        || PCAP_VARIANTS.iter().any(|(magic, ..)| Order::of(head, *magic).is_some())
}

/// Gives `sink` each frame of `content`, which begins with `head`.
pub(super) fn read(head: &[u8], content: Box<dyn Read>, sink: Sink) -> io::Result<()> {
    let input = &mut BufReader::with_capacity(1 << 16, content);
    for (magic, tick, header_bytes) in PCAP_VARIANTS {
        if let Some(order) = Order::of(head, magic) {
            return read_pcap(input, order, tick, header_bytes, sink);
        }
    }
    read_pcapng(input, sink)
}

fn read_pcap(
    input: &mut dyn BufRead,
    order: Order,
    tick: i128,
    header_bytes: u64,
    sink: Sink,
) -> io::Result<()> {
    let header = take(input, 24)?;
    let snap_length = field::<4>(order, &header, 16)?.max(USUAL_SNAP_LENGTH);
    let link = field::<4>(order, &header, 20)?;
    let has_crc32 = link & CHECKSUM_KNOWN != 0 && link >> 28 == 2;
    while !input.fill_buf()?.is_empty() {
        let header = take(input, header_bytes)?;
        let word = |offset| field::<4>(order, &header, offset);
        let [seconds, fraction, kept, length] = [word(0)?, word(4)?, word(8)?, word(12)?];
        if kept > snap_length {
            return Err(damage(format!("it claims {kept} bytes, more than the snap length")));
        }
        let time = i128::from(seconds) * SECOND + i128::from(fraction) * tick;
        let frame = Captured { bytes: &take(input, kept)?, whole: kept >= length, has_crc32 };
        sink(Record { time, link_type: link as u16, interface: 0, damaged: false, frame })?;
    }
    Ok(())
}

/// Each section has its own byte order and interfaces.
fn read_pcapng(input: &mut dyn BufRead, sink: Sink) -> io::Result<()> {
    let mut order = Order::Little;
    let mut interfaces = Vec::new();
    while !input.fill_buf()?.is_empty() {
        let header = take(input, 8)?;
        let mut framing = 12;
        if header.starts_with(SECTION) {
            order = Order::of(&take(input, 4)?, BYTE_ORDER)
                .ok_or_else(|| damage("a pcapng section has no byte-order mark"))?;
            interfaces.clear();
            framing += 4;
        }
        let total = field::<4>(order, &header, 4)?;
        let length = total.checked_sub(framing).filter(|length| length.is_multiple_of(4));
        let body =
            take(input, length.ok_or_else(|| damage(format!("a block claims {total} bytes")))?)?;
        if field::<4>(order, &take(input, 4)?, 0)? != total {
            return Err(damage("a block's two lengths differ"));
        }
        match field::<4>(order, &header, 0)? {
            INTERFACE if interfaces.len() == MAX_INTERFACES => {
                return Err(damage(format!("a section may have {MAX_INTERFACES} interfaces")));
            }
            INTERFACE => interfaces.push(interface(order, &body)?),
            PACKET => sink(packet(order, &body, field::<4>(order, &body, 0)?, &interfaces)?)?,
            OLD_PACKET => sink(packet(order, &body, field::<2>(order, &body, 0)?, &interfaces)?)?,
            SIMPLE_PACKET => {
                return Err(io::Error::other("it is a simple block, which has no time"));
            }
            _ => {}
        }
    }
    Ok(())
}

struct Interface {
    link_type: u16,
    ticks_per_second: i128,
    offset_seconds: i128,
    has_crc32: bool,
}

fn interface(order: Order, body: &[u8]) -> io::Result<Interface> {
    let option = |code| option(order, body, 8, code);
    let resolution = option(TIME_RESOLUTION).and_then(<[u8]>::first).map_or(6, |byte| *byte);
    let base: i128 = if resolution & 0x80 == 0 { 10 } else { 2 };
    let offset = option(TIME_OFFSET).and_then(|value| order.get::<8>(value, 0));
    Ok(Interface {
        link_type: field::<2>(order, body, 0)? as u16,
        ticks_per_second: base.saturating_pow((resolution & 0x7f).into()),
        offset_seconds: offset.unwrap_or(0).cast_signed().into(),
        // Writers differ on whether this counts bits or bytes.
        has_crc32: matches!(option(CHECKSUM_LENGTH), Some([4 | 32])),
    })
}

/// The frame in a block's `body`, which is from the interface of this `number` among `all`.
fn packet<'a>(
    order: Order,
    body: &'a [u8],
    number: u64,
    all: &[Interface],
) -> io::Result<Record<'a>> {
    let word = |offset| field::<4>(order, body, offset);
    let interface = all.get(number as usize).ok_or_else(|| {
        damage(format!("the frame is from interface {number}, which is not described"))
    })?;
    let ticks = i128::from(word(4)? << 32 | word(8)?);
    let [kept, length] = [word(12)? as usize, word(16)? as usize];
    let bytes =
        body[20..].get(..kept).ok_or_else(|| damage("the frame is longer than its block"))?;
    let flags = option(order, body, 20 + kept.next_multiple_of(4), PACKET_FLAGS);
    let flags = flags.and_then(|value| order.get::<4>(value, 0)).unwrap_or(0);
    let checksum_bytes = flags >> 5 & 0xf;
    let has_crc32 = checksum_bytes == 4 || (checksum_bytes == 0 && interface.has_crc32);
    Ok(Record {
        time: ticks * SECOND / interface.ticks_per_second + interface.offset_seconds * SECOND,
        link_type: interface.link_type,
        interface: number,
        damaged: flags & CRC_ERROR != 0,
        frame: Captured { bytes, whole: kept >= length, has_crc32 },
    })
}

/// The value of the option `code`, in the list that begins at `offset`.
fn option(order: Order, body: &[u8], mut offset: usize, code: u64) -> Option<&[u8]> {
    loop {
        let found = order.get::<2>(body, offset).filter(|&found| found != 0)?;
        let length = order.get::<2>(body, offset + 2)? as usize;
        if found == code {
            return body.get(offset + 4..offset + 4 + length);
        }
        offset += 4 + length.next_multiple_of(4);
    }
}

fn field<const N: usize>(order: Order, bytes: &[u8], offset: usize) -> io::Result<u64> {
    order.get::<N>(bytes, offset).ok_or_else(|| damage("a block is too short"))
}

fn take(input: &mut dyn BufRead, length: u64) -> io::Result<Vec<u8>> {
    if length > MAX_BYTES {
        return Err(damage(format!("it claims {length} bytes, and the limit is 16 MiB")));
    }
    let mut bytes = vec![0; length as usize];
    input.read_exact(&mut bytes).map(|()| bytes)
}

fn damage(what: impl std::fmt::Display) -> io::Error {
    let way_out = "editcap can save the frames before this one";
    io::Error::other(format!("the file is damaged here: {what}; {way_out}"))
}
