//! A slow network on loopback: each exchange with the hub takes longer by a fixed time.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

pub(crate) fn run(hub: SocketAddr, delay: Duration) -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    println!("{}", listener.local_addr()?);
    thread::spawn(move || -> io::Result<()> {
        loop {
            let (station, hub) = (listener.accept()?.0, TcpStream::connect(hub)?);
            forward(station.try_clone()?, hub.try_clone()?, Duration::ZERO)?;
            forward(hub, station, delay)?;
        }
    });
    io::copy(&mut io::stdin(), &mut io::sink()).map(drop)
}

/// Bytes are stamped as they come, so that the delay does not also limit the bandwidth.
fn forward(mut from: TcpStream, mut to: TcpStream, delay: Duration) -> io::Result<()> {
    to.set_nodelay(true)?;
    let (sender, in_flight) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = [0; 65_536];
        while let Ok(count @ 1..) = from.read(&mut bytes) {
            let _ = sender.send((Instant::now() + delay, bytes[..count].to_vec()));
        }
    });
    thread::spawn(move || {
        for (due, bytes) in in_flight {
            thread::sleep(due.saturating_duration_since(Instant::now()));
            to.write_all(&bytes)?;
        }
        to.shutdown(Shutdown::Write)
    });
    Ok(())
}
