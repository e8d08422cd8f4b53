//! No bytes may panic or hang the reading of frames. `FUZZ_CASES` sets how many seeds are tried.

use std::fmt::Debug;

use channel_wire::v1::{Frame, decode, encode};
use channel_wire::{Hello, Link, ToHub, ToStation, WireError, v2};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};

fn cases() -> u64 {
    std::env::var("FUZZ_CASES").map_or(20_000, |cases| cases.parse().unwrap())
}

/// One of the pinned frames, with its length, damaged in a few places.
fn damaged(seed: u64) -> Vec<u8> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut below = |limit: usize| random.next_u32() as usize % limit;
    let lines = Vec::from_iter(
        [include_str!("version-1.hex"), include_str!("version-2.hex")]
            .into_iter()
            .flat_map(str::lines),
    );
    let line = lines[below(lines.len())];
    let byte = |at| u8::from_str_radix(&line[at..at + 2], 16).unwrap();
    let mut bytes = Vec::from_iter((0..line.len()).step_by(2).map(byte));
    for _ in 0..=below(3) {
        let at = below(bytes.len());
        match below(6) {
            0 => bytes[at] ^= 1 << below(8),
            1 => bytes[at] = below(8) as u8,
            2 => bytes.insert(at, below(256) as u8),
            3 => bytes.truncate(at + 1),
            4 => bytes.extend_from_within(at..),
            // A number of 2, 4, 8 or 16 bytes, perhaps where a list's length stands.
            _ => {
                let width = below(4);
                let digits = (0..2 << width).map(|_| [0, 1, 127, 255][below(4)]);
                bytes.splice(at..=at, [251 + width as u8].into_iter().chain(digits));
            }
        }
    }
    bytes
}

/// Whether `body` is a `T`. If so, that must survive being written and read again.
fn reads_as<T: Frame + PartialEq>(body: &[u8], seed: impl Debug) -> bool {
    let Ok(value) = decode::<T>(body) else { return false };
    let mut again = Vec::new();
    encode(&value, &mut again).unwrap();
    assert!(decode::<T>(&again[4..]).unwrap() == value, "with seed {seed:?}");
    true
}

#[test]
fn damaged_frames_are_refused_or_read_as_something_whole() {
    let mut read = [0; 5];
    for seed in 0..cases() {
        let bytes = damaged(seed);
        let body = bytes.get(4..).unwrap_or_default();
        read[0] += u64::from(reads_as::<Hello>(body, seed));
        read[1] += u64::from(reads_as::<ToHub>(body, seed));
        read[2] += u64::from(reads_as::<ToStation>(body, seed));
        read[3] += u64::from(v2::decode_answer(body).is_ok());
        read[4] += u64::from(v2::decode_call(body).is_ok());
    }
    assert!(read.iter().all(|count| (cases() / 200..cases() / 2).contains(count)), "{read:?}");
}

#[tokio::test]
async fn a_damaged_stream_ends_in_an_error() {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let (mut frames, mut malformed) = (0, 0);
    for seed in 0..cases().min(1000) {
        let mut peer = TcpStream::connect(listener.local_addr().unwrap()).await.unwrap();
        peer.write_all(&[damaged(seed), damaged(!seed)].concat()).await.unwrap();
        drop(peer);
        let mut link = Link::new(listener.accept().await.unwrap().0).unwrap();
        let mut result =
            if seed % 2 == 0 { link.receive_greeting().await.map(drop) } else { Ok(()) };
        while result.is_ok() {
            result = link.receive_answer().await.map(|_| frames += 1);
        }
        malformed += u64::from(matches!(result, Err(WireError::Malformed(_))));
    }
    assert!(frames > 0 && malformed > 0, "{frames} {malformed}");
}
