//! Replays some bytes.

use std::io::Write;

use channel_model::Round;
use channel_replay::{Checksums, Replay, ReplayOptions};
use channel_traffic::View;
use flate2::Compression;
use flate2::write::GzEncoder;

pub(crate) const DEFAULTS: ReplayOptions = ReplayOptions {
    stations: None,
    rate: None,
    burst: None,
    load: None,
    round_nanoseconds: 1_000_000,
    round_limit: Round(100_000_000),
    checksums: Checksums::Auto,
    columns: None,
    gateway: None,
};

pub(crate) struct Played {
    pub(crate) replay: Replay,
    /// Each as `round source>destination`, by endpoint.
    pub(crate) packets: Vec<String>,
    pub(crate) rounds: Vec<u64>,
}

pub(crate) fn try_play(bytes: impl AsRef<[u8]>, options: ReplayOptions) -> Result<Played, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes.as_ref()).unwrap();
    let replay = Replay::open(file.path(), options).map_err(|error| error.to_string())?;
    let (mut packets, mut rounds) = (Vec::new(), Vec::new());
    let mut adversary = replay.adversary().unwrap();
    while let Some(round) = adversary.next_round() {
        let mut injected = Vec::new();
        adversary.inject(&View { round, ..View::default() }, &mut injected).unwrap();
        for packet in injected {
            let [source, destination] = [packet.source, packet.destination].map(|name| {
                replay.endpoints.get(name.0 as usize).cloned().unwrap_or(name.to_string())
            });
            packets.push(format!("{round} {source}>{destination}"));
            rounds.push(round.0);
        }
    }
    drop(adversary);
    assert_eq!(replay.frames, packets.len() as u64 + replay.skipped.total());
    Ok(Played { replay, packets, rounds })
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
