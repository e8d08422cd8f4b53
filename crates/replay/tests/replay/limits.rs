//! Huge and endless input.

use channel_replay::Replay;

use crate::build::LITTLE;
use crate::harness::{DEFAULTS, PACKERS, refused};

#[test]
fn huge_input_is_refused_at_a_stated_limit() {
    let header = "time,src,dst\n";
    refused(
        format!("{header}{}", "x".repeat(2 << 20)),
        "line 2: this is no capture, and a line may have at most 1 MiB",
    );
    refused(format!("{header}0,a,\"{}", "x\n".repeat(1 << 20)), "line 2: a quote opens here");
    refused(format!("{header}0,a,{}\n", "x".repeat(257)), "longer than 256 bytes");
    let crowd: String = (0..50_001).map(|row| format!("0,a{row},b{row}x\n")).collect();
    refused(format!("{header}{crowd}"), "line 50002: a replay may have at most 100000 endpoints");

    for pack in PACKERS {
        let filler = pack(&LITTLE.block(0x7777, &vec![0; 1 << 20]));
        refused([pack(&LITTLE.section()), filler.repeat(70)].concat(), "may unpack to 64 MiB");
    }
    // A zstd frame that asks for a window of 2 GiB.
    refused(b"\x28\xb5\x2f\xfd\x00\xa8\x01\0\0", "it cannot be unpacked");
}

#[cfg(unix)]
#[test]
fn an_endless_device_is_refused() {
    let error = Replay::open("/dev/zero", DEFAULTS).unwrap_err();
    assert!(error.to_string().contains("at most 256 MiB"), "{error}");
}
