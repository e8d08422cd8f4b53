//! What `/proc` says of other processes.

use std::fs;

/// Whether a TCP socket listens on `port`, or a UDP socket is bound to it, in the network namespace
/// of `process`. To connect instead would send the server a stranger.
pub(crate) fn is_listening(process: u32, port: u16) -> bool {
    const TCP_LISTEN: &str = "0A";
    const UDP_UNCONNECTED: &str = "07";
    let tables = [
        ("tcp", TCP_LISTEN),
        ("tcp6", TCP_LISTEN),
        ("udp", UDP_UNCONNECTED),
        ("udp6", UDP_UNCONNECTED),
    ];
    let suffix = format!(":{port:04X}");
    tables.into_iter().any(|(table, listening)| {
        let sockets = fs::read_to_string(format!("/proc/{process}/net/{table}"));
        sockets.unwrap_or_default().lines().any(|socket| {
            matches!(Vec::from_iter(socket.split_whitespace())[..],
                [_number, local, _remote, state, ..] if local.ends_with(&suffix) && state == listening)
        })
    })
}

/// Whether no thread of `process` or of its descendants is running or waiting for a disk.
pub(crate) fn is_asleep(process: u32) -> bool {
    // The state follows the name, which may have anything in it.
    let is_busy =
        |stat: String| stat.rsplit_once(") ").is_some_and(|(_, rest)| rest.starts_with(['R', 'D']));
    !thread_files(process, "stat").any(is_busy) && children(process).into_iter().all(is_asleep)
}

/// The ids of the children of `process`.
pub(crate) fn children(process: u32) -> Vec<u32> {
    let lists = String::from_iter(thread_files(process, "children"));
    lists.split_whitespace().filter_map(|id| id.parse().ok()).collect()
}

/// The content of the file `name` for each thread of `process`.
fn thread_files(process: u32, name: &str) -> impl Iterator<Item = String> {
    let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    threads.filter_map(move |thread| fs::read_to_string(thread.path().join(name)).ok())
}
