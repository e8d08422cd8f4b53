//! A hub that other hosts can reach is not open to all, unless its user says so.

use crate::harness::{Finished, Folder, Process};

/// Starts a hub on all of this machine's addresses, and returns it with the one on loopback.
fn wide_hub(folder: &Folder, flags: &str) -> (Process, String) {
    let arguments = format!("--listen 0.0.0.0:0 --stations 3 --rounds 99 {flags}");
    let mut hub = folder.start("channel-hub", &arguments);
    let port = hub.line_after("listening on 0.0.0.0:");
    (hub, format!("127.0.0.1:{port}"))
}

/// Runs the hub's stations with `token`, and returns what the hub has said.
fn join(hub: Process, address: &str, token: &str) -> Finished {
    let mut folder = Folder::new();
    folder.set("CHANNEL_TOKEN", token);
    let _stations = [(); 3].map(|()| folder.station(address, ""));
    hub.finish().expect(0, &[])
}

fn assert_refuses_a_stranger(address: &str) {
    Folder::new().station(address, "").finish().expect(2, &["it has no token"]);
}

#[test]
fn without_a_token_the_hub_makes_a_new_one_and_says_how_to_pass_it_on() {
    let tokens = ["first", "second"].map(|_| {
        let mut folder = Folder::new();
        let (mut hub, address) = wide_hub(folder.set("CHANNEL_TOKEN", ""), "");
        let token = hub.line_after("export CHANNEL_TOKEN=");
        assert_refuses_a_stranger(&address);
        join(hub, &address, &token);
        token
    });
    assert!(tokens[0] != tokens[1] && tokens[0].len() == 32, "{tokens:?}");
}

#[test]
fn no_token_opens_the_hub() {
    let folder = Folder::new();
    let (hub, address) = wide_hub(&folder, "--no-token");
    assert!(!join(hub, &address, "").stderr.contains("CHANNEL_TOKEN"));
    folder.cluster("--no-token --rounds 99").expect(0, &[]);
}

#[test]
fn a_token_that_is_set_wins_over_no_token_and_is_not_printed() {
    let mut folder = Folder::new();
    let (hub, address) = wide_hub(folder.set("CHANNEL_TOKEN", "sesame"), "--no-token");
    assert_refuses_a_stranger(&address);
    let said = join(hub, &address, "sesame").stderr;
    assert!(!said.contains("sesame") && !said.contains("anybody"), "{said}");
}
