//! Frames of bincode: round trips, limits, and greetings from another release.

use std::fmt::Debug;
use std::fs;
use std::path::Path;

use channel_model::Name;
use channel_model::protocol::SOURCE;
use channel_wire::port::ToPort;
use channel_wire::{
    Hello, MAX_FRAME_BYTES, ToHub, ToStation, WireError, decode_value, encode_value,
};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::examples::{answers, frame, from_hub, hello, link_to, plan_of_every_step};

fn assert_reads_back_only_whole<T: Serialize + DeserializeOwned + PartialEq + Debug>(value: &T) {
    let mut body = frame(value).split_off(4);
    assert_eq!(&decode_value::<T>(&body).unwrap(), value);
    for cut in 0..body.len() {
        assert!(decode_value::<T>(&body[..cut]).is_err(), "{value:?} cut at {cut}");
    }
    body.push(0);
    assert!(decode_value::<T>(&body).unwrap_err().to_string().contains("1 bytes too many"));
}

#[test]
fn frames_read_back_whole_and_only_whole() {
    from_hub().iter().for_each(assert_reads_back_only_whole);
    answers().iter().for_each(assert_reads_back_only_whole);
    assert_reads_back_only_whole(&plan_of_every_step());
}

#[test]
fn a_length_of_2_to_the_64_is_an_error_wherever_it_stands() {
    let huge = [253, 255, 255, 255, 255, 255, 255, 255, 255];
    // A list of steps, a reason, control words, and content.
    for before in [&[0][..], &[0, 1, 5], &[0, 1, 1, 0, 0], &[0, 1, 1, 0, 1, 0, 0]] {
        assert!(decode_value::<ToHub>(&[before, &huge].concat()).is_err());
    }
}

#[test]
fn a_frame_over_the_limit_is_not_written() {
    let mut bytes = Vec::new();
    let long = ToStation::Refused("x".repeat(MAX_FRAME_BYTES));
    let error = encode_value(&long, &mut bytes).unwrap_err();
    assert!(error.to_string().contains("over the limit of 1048576") && bytes.is_empty());
}

#[tokio::test]
async fn only_a_greeting_of_this_release_is_accepted() {
    let greet = async |bytes: &[u8]| link_to(bytes).await.receive_greeting().await;
    let mut station = frame(&hello());
    let mut port = frame(&Hello::of_port(Name(2), None));
    assert!(matches!(greet(&station).await, Ok(read) if read == hello() && !read.is_from_port()));
    assert!(
        matches!(greet(&port).await, Ok(read) if read.name == Some(Name(2)) && read.is_from_port())
    );

    // The checksum follows the frame's length, four letters, and a byte for its width.
    station[9] ^= 1;
    port[9] ^= 1;
    // What the stations of 9289cd9 and 8096c39 say, and a port of 8096c39.
    let released =
        [b"\0\0\0\x07CAPC\x01\0\0", b"\0\0\0\x07CAPC\x02\0\0", b"\0\0\0\x07CAPP\x01\x02\0"];
    for bytes in [&station[..], &port, released[0], released[1], released[2]] {
        assert!(matches!(greet(bytes).await, Err(WireError::OtherRelease)), "{bytes:?}");
    }
    assert!(matches!(greet(b"\0\0\0\x07HTTP\x01\0\0").await, Err(WireError::Stranger)));
}

#[test]
fn a_station_or_port_of_any_release_can_read_why_it_is_refused() {
    let bytes = b"\0\0\0\x04\0\x02no";
    assert_eq!(frame(&ToStation::Refused("no".into())), bytes);
    assert_eq!(frame(&ToPort::Refused("no".into())), bytes);
}

#[test]
fn the_releases_checksum_covers_every_type_of_the_model_that_can_be_sent() {
    let mut paths = vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("../model/src")];
    let mut covered = 0;
    while let Some(path) = paths.pop() {
        if path.is_dir() {
            paths.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
            continue;
        }
        let text = fs::read_to_string(&path).unwrap();
        if text.contains("Serialize") {
            assert!(SOURCE.contains(&text), "add {path:?} to channel_model::protocol::SOURCE");
            covered += 1;
        }
    }
    assert!(covered > 0);
}
