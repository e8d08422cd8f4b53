//! What a capture holds in the place of its checksums.

use channel_replay::{Checksums, ReplayOptions};

use crate::build::{LITTLE, capture, corrupted, ethernet, with_crc16, with_crc32, wpan};
use crate::harness::{DEFAULTS, Played, play, refused, refused_with, try_play};

fn ending(bytes: [u8; 2]) -> Vec<u8> {
    [&wpan(1, 2)[..], &bytes].concat()
}

/// Nine frames like `good`, and then `bad`.
fn nine_and(good: &[u8], bad: Vec<u8>) -> Vec<u8> {
    capture(195, &[vec![good.to_vec(); 9], vec![bad]].concat())
}

fn given(checksums: Checksums) -> ReplayOptions<'static> {
    ReplayOptions { checksums, ..DEFAULTS }
}

fn outcome(Played { replay, .. }: &Played) -> (Option<Checksums>, u64, u64) {
    (replay.checksums, replay.packets, replay.skipped.corrupt)
}

#[test]
fn the_convention_is_the_files_and_a_bad_frame_among_good_ones_is_skipped() {
    let crc32 = with_crc32(&wpan(1, 2));
    for (convention, good, bad, note) in [
        (Checksums::Zero, ending([0, 0]), ending([0x12, 0x34]), "(--checksums zero)"),
        (Checksums::Ti, ending([0xd0, 0xe4]), ending([0xd0, 0x64]), "(--checksums ti)"),
        (Checksums::Crc32, crc32.clone(), corrupted(crc32), "(--checksums crc32)"),
    ] {
        let file = nine_and(&good, bad);
        let found = play(&file);
        assert_eq!(outcome(&found), (Some(convention), 9, 1));
        found.says(note);
        let told = try_play(&file, given(convention)).unwrap();
        assert_eq!(told.quietly(), found.packets);
        refused_with(&file, given(Checksums::Verify), "only 10 corrupt frames");
        let all = try_play(&file, given(Checksums::Ignore)).unwrap();
        assert_eq!(outcome(&all), (Some(Checksums::Ignore), 10, 0));
    }
}

#[test]
fn one_frame_does_not_change_the_convention() {
    let good = with_crc16(&wpan(1, 2));
    for bad in [ending([0, 0]), ending([0xd0, 0xe4]), corrupted(good.clone())] {
        let played = play(nine_and(&good, bad));
        assert_eq!(outcome(&played), (Some(Checksums::Verify), 9, 1));
        played.quietly();
    }
    assert_eq!(play(capture(1, &[ethernet(2, 4)])).replay.checksums, None);
}

#[test]
fn checksums_of_no_known_convention_name_the_way_out() {
    let noise = (0..200u16).map(|index| ending(index.wrapping_mul(40_503).to_le_bytes()));
    let mut frames = Vec::from_iter(noise);
    refused(capture(195, &frames), "give --checksums ignore");
    // One that is right by chance does not become the whole run.
    frames.push(with_crc16(&wpan(1, 2)));
    let file = capture(195, &frames);
    refused(&file, "give --checksums ignore, and to skip them, --checksums verify");
    assert_eq!(try_play(&file, given(Checksums::Verify)).unwrap().packets.len(), 1);
}

#[test]
fn each_interface_has_its_own_convention() {
    let mut file = [LITTLE.section(), LITTLE.interface(195, &[]).repeat(2)].concat();
    let (right, zero) = (with_crc16(&wpan(1, 2)), ending([0, 0]));
    for (interface, frame) in [(0, &right), (0, &right), (0, &zero), (1, &zero)] {
        file.extend(LITTLE.packet(interface, 0, frame, &[]));
    }
    assert_eq!(outcome(&play(file)), (Some(Checksums::Zero), 3, 1));
}
