//! Noticing a host that is gone without closing its connections.
//!
//! The kernel answers for a process that is busy or in a debugger, so neither counts as gone.

use std::io;
use std::time::Duration;

use socket2::{SockRef, TcpKeepalive};
use tokio::net::TcpStream;

/// How long another host may be unreachable before its connection fails.
pub const UNREACHABLE_AFTER: Duration = Duration::from_secs(10);
const PROBES: u32 = 6;
const BETWEEN_PROBES: Duration = Duration::from_secs(1);

/// Loopback cannot be cut, and thousands of probes at once could overflow its queue.
fn is_remote(stream: &TcpStream) -> bool {
    stream.peer_addr().is_ok_and(|peer| !peer.ip().to_canonical().is_loopback())
}

/// Has the kernel probe the connection while it is idle.
pub(crate) fn start(stream: &TcpStream) -> io::Result<()> {
    if !is_remote(stream) {
        return Ok(());
    }
    let probes = TcpKeepalive::new()
        .with_time(UNREACHABLE_AFTER - BETWEEN_PROBES * PROBES)
        .with_interval(BETWEEN_PROBES)
        .with_retries(PROBES);
    SockRef::from(stream).set_tcp_keepalive(&probes)
}

/// No probe goes out while bytes are unacknowledged, so those need a limit of their own.
pub(crate) fn limit_delivery(stream: &TcpStream, limit: Option<Duration>) {
    #[cfg(target_os = "linux")]
    if is_remote(stream) {
        let _ = SockRef::from(stream).set_tcp_user_timeout(limit);
    }
    #[cfg(not(target_os = "linux"))]
    let _ = (stream, limit);
}
