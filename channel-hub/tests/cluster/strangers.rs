//! Whatever else connects to the hub's port neither holds up nor changes the run.

use std::io::Write;
use std::net::TcpStream;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use rand_chacha::ChaCha8Rng;
use rand_chacha::rand_core::{RngCore, SeedableRng};

use crate::faults::{ENDLESS, assert_goes_on};
use crate::harness::Folder;
use crate::joining::greet_from_another_release;
use crate::same_bytes::FILES;

/// Connects all kinds of strangers, who stay until the result is dropped.
fn crowd(address: &str) -> impl Sized + use<> {
    let say = |bytes: &[u8]| {
        let mut stream = TcpStream::connect(address).unwrap();
        // The hub may hang up before it has heard all.
        let _ = stream.write_all(bytes);
        stream
    };
    let mut noise = [0; 5000];
    ChaCha8Rng::seed_from_u64(1).fill_bytes(&mut noise);
    let mut streams = vec![
        say(b"GET / HTTP/1.1\r\nHost: hub\r\n\r\n"),
        say(&noise),
        say(&[&[0, 0, 0, 200], &noise[..200]].concat()),
        say(&[255; 4]),
    ];
    streams.extend((0..500).map(|_| say(b"")));
    let (mut slow, (stay, left)) = (say(&[0, 0, 1, 0]), mpsc::channel::<()>());
    thread::spawn(move || {
        while slow.write_all(b"C").is_ok()
            && left.recv_timeout(Duration::from_secs(1)) == Err(RecvTimeoutError::Timeout)
        {}
    });
    (streams, stay)
}

#[test]
fn before_and_during_a_run_and_with_more_of_them_than_the_hub_has_files() {
    for limits in ["-Sn 100", "-n 200"] {
        let folder = Folder::new();
        // Less than a stranger gets to say hello, so a hub that waited for one would give up.
        let mut hub = folder.limited_hub(limits, &format!("{ENDLESS} {FILES} --timeout 9"));
        let address = hub.line_after("listening on ");
        let early = crowd(&address);
        let _stations = [(); 4].map(|()| folder.station(&address, ""));
        folder.await_rounds("trace.jsonl");
        drop(early);
        let _late = crowd(&address);
        for _ in 0..30 {
            greet_from_another_release(&address);
        }
        let log = assert_goes_on(&folder, hub).stderr;
        // Besides the ten refusals: the address, the speed, and the interruption.
        assert_eq!((log.matches("refused").count(), log.lines().count()), (10, 13), "{log}");
    }
}
