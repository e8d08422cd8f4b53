//! No bytes may panic or hang the reading of frames. `FUZZ_CASES` sets how many seeds are tried.

use channel_wire::{Hello, ToHub, ToStation, WireError, decode_value};
use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::examples::{answers, frame, from_hub, hello, link_to, plan_of_every_step};

fn cases() -> u64 {
    std::env::var("FUZZ_CASES").map_or(20_000, |cases| cases.parse().unwrap())
}

/// One of the examples' frames, with its length, damaged in a few places.
fn damaged(seed: u64) -> Vec<u8> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut below = |limit: usize| random.next_u32() as usize % limit;
    let mut frames = vec![frame(&hello()), frame(&plan_of_every_step())];
    frames.extend(from_hub().iter().map(frame));
    frames.extend(answers().iter().map(frame));
    let mut bytes = frames.swap_remove(below(frames.len()));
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
fn reads_as<T: Serialize + DeserializeOwned + PartialEq>(body: &[u8], seed: u64) -> bool {
    let Ok(value) = decode_value::<T>(body) else { return false };
    assert!(decode_value::<T>(&frame(&value)[4..]).unwrap() == value, "with seed {seed}");
    true
}

#[test]
fn damaged_frames_are_refused_or_read_as_something_whole() {
    let mut read = [0; 3];
    for seed in 0..cases() {
        let bytes = damaged(seed);
        let body = bytes.get(4..).unwrap_or_default();
        read[0] += u64::from(reads_as::<Hello>(body, seed));
        read[1] += u64::from(reads_as::<ToHub>(body, seed));
        read[2] += u64::from(reads_as::<ToStation>(body, seed));
    }
    assert!(read.iter().all(|count| (cases() / 200..cases() / 2).contains(count)), "{read:?}");
}

#[tokio::test]
async fn a_damaged_stream_ends_in_an_error() {
    let (mut frames, mut malformed) = (0, 0);
    for seed in 0..cases().min(1000) {
        let mut link = link_to([damaged(seed), damaged(!seed)].concat()).await;
        let mut result =
            if seed % 2 == 0 { link.receive_greeting().await.map(drop) } else { Ok(()) };
        while result.is_ok() {
            result = link.receive_answer().await.map(|_| frames += 1);
        }
        malformed += u64::from(matches!(result, Err(WireError::Malformed(_))));
    }
    assert!(frames > 0 && malformed > 0, "{frames} {malformed}");
}
