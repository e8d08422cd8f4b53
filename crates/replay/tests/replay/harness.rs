//! Replays some bytes.

use std::io::Write;

use channel_model::Round;
use channel_replay::{Checksums, Replay, ReplayError, ReplayOptions};
use flate2::Compression;
use flate2::write::GzEncoder;
use lz4_flex::frame::{BlockSize, FrameEncoder, FrameInfo};

use crate::sleepers::{lenient_rules, turns};

pub(crate) const DEFAULTS: ReplayOptions = ReplayOptions {
    delivery: channel_model::Delivery::Destination,
    stations: None,
    rate: None,
    burst: None,
    load: None,
    round_nanoseconds: 1_000_000,
    round_limit: Round(100_000_000),
    checksums: Checksums::Auto,
    columns: None,
    gateway: None,
    needs_gateway: false,
};

#[derive(Debug)]
pub(crate) struct Played {
    pub(crate) replay: Replay,
    /// Each packet as `round source>destination`, by endpoint.
    pub(crate) packets: Vec<String>,
    pub(crate) rounds: Vec<u64>,
}

impl Played {
    #[track_caller]
    pub(crate) fn says(&self, phrase: &str) {
        let notes = &self.replay.warnings;
        assert!(notes.iter().any(|note| note.contains(phrase)), "no {phrase:?} in {notes:?}");
    }

    /// The packets, which must have come without a note.
    #[track_caller]
    pub(crate) fn quietly(self) -> Vec<String> {
        assert_eq!(self.replay.warnings, [""; 0]);
        self.packets
    }
}

/// One of the files in `tests/files`.
pub(crate) fn file(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

pub(crate) fn try_columns(bytes: impl AsRef<[u8]>, columns: &str) -> Result<Played, String> {
    let columns = columns.parse().map_err(|error: ReplayError| error.to_string())?;
    try_play(bytes, ReplayOptions { columns: Some(&columns), ..DEFAULTS })
}

pub(crate) fn try_play(bytes: impl AsRef<[u8]>, options: ReplayOptions) -> Result<Played, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    let replay = Replay::open(file.path(), options).map_err(|error| error.to_string())?;
    let mut packets = Vec::new();
    let mut rounds = Vec::new();
    let rules = lenient_rules(replay.stations, replay.last_round.0 + 1);
    let injected = turns(&rules, &mut *replay.traffic_source().unwrap()).unwrap();
    for (round, source, destination) in injected.concat() {
        let [source, destination] = [source, destination].map(|name| {
            replay.endpoints.get(usize::from(name)).cloned().unwrap_or(name.to_string())
        });
        packets.push(format!("{round} {source}>{destination}"));
        rounds.push(round);
    }
    assert_eq!(replay.frames, packets.len() as u64 + replay.skipped.total());
    Ok(Played { replay, packets, rounds })
}

pub(crate) fn through(gateway: &str) -> ReplayOptions<'_> {
    ReplayOptions { gateway: Some(gateway), ..DEFAULTS }
}

#[track_caller]
pub(crate) fn play(bytes: impl AsRef<[u8]>) -> Played {
    try_play(bytes, DEFAULTS).unwrap()
}

#[track_caller]
pub(crate) fn refused_with(bytes: impl AsRef<[u8]>, options: ReplayOptions, phrase: &str) {
    match try_play(bytes, options) {
        Ok(played) => panic!("expected {phrase:?}, but got {:?}", played.packets),
        Err(error) => assert!(error.contains(phrase), "no {phrase:?} in {error}"),
    }
}

#[track_caller]
pub(crate) fn refused(bytes: impl AsRef<[u8]>, phrase: &str) {
    refused_with(bytes, DEFAULTS, phrase);
}

pub(crate) fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

pub(crate) fn zstd(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Fastest)
}

pub(crate) fn lz4(bytes: &[u8]) -> Vec<u8> {
    let info = FrameInfo::new().block_size(BlockSize::Max64KB).content_checksum(true);
    let mut encoder = FrameEncoder::with_frame_info(info, Vec::new());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Packer = fn(&[u8]) -> Vec<u8>;
pub(crate) const PACKERS: [Packer; 3] = [gzip, zstd, lz4];
