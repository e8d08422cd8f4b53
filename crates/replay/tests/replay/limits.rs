//! Huge, endless and mangled input.

use channel_replay::Replay;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::build::{LITTLE, capture, ethernet};
use crate::harness::{DEFAULTS, gzip, refused, try_play};

#[test]
fn huge_input_is_refused_at_a_stated_limit() {
    let header = "time,src,dst\n";
    refused(
        format!("{header}{}", "x".repeat(2 << 20)),
        "line 2: this is no capture, and a table's line may have at most 1 MiB",
    );
    refused(format!("{header}0,a,\"{}", "x\n".repeat(1 << 20)), "line 2: a quote opens here");
    refused(format!("{header}0,a,{}\n", "x".repeat(257)), "longer than 256 bytes");
    let crowd: String = (0..50_001).map(|row| format!("0,a{row},b{row}x\n")).collect();
    refused(format!("{header}{crowd}"), "line 50002: a replay may have at most 100000 endpoints");
    refused(
        format!("{header}{}0,a,b\n", "1,a,b\n".repeat(65_537)),
        "line 65539: it falls in round 0, but over 65536",
    );

    let filler = gzip(&LITTLE.block(0x7777, &vec![0; 1 << 20]));
    refused([gzip(&LITTLE.section()), filler.repeat(65)].concat(), "may unpack to 64 MiB");
}

#[cfg(unix)]
#[test]
fn an_endless_device_is_refused() {
    let error = Replay::open("/dev/zero".as_ref(), DEFAULTS).unwrap_err();
    assert!(error.to_string().contains("at most 256 MiB"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1500,
        rng_seed: RngSeed::Fixed(6),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// The harness checks that every frame is accounted for.
    #[test]
    fn a_mangled_file_plays_in_order_or_is_refused_by_name(
        kind in 0..3usize,
        link in prop::sample::select(&[0, 1, 101, 105, 113, 127, 195, 215, 230, 276, 283][..]),
        frame in prop::collection::vec(prop_oneof![0..20u8, any::<u8>()], 0..48),
        edits in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 0..4),
    ) {
        let interface = LITTLE.interface(link, &LITTLE.option(9, &[6]));
        let mut file = match kind {
            0 => capture(link, &[ethernet(2, 4), frame]),
            1 => [LITTLE.section(), interface, LITTLE.packet(0, 5, &frame, &[])].concat(),
            _ => b"time;src;dst\n1/2/24 3:04:05,6 PM +01:00;\"a\";1,0\n1 Feb 2024 15:05Z;b;::1\n".into(),
        };
        for (index, byte) in edits {
            *index.get_mut(&mut file) = byte;
        }
        match try_play(file, DEFAULTS) {
            Ok(played) => prop_assert!(played.rounds.is_sorted() && !played.rounds.is_empty()),
            Err(error) => prop_assert!(error.contains(".tmp"), "{error}"),
        }
    }
}
