//! The lockstep floor: what a round costs if the hub asks every station that is on.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::Command;
use std::time::Instant;

pub(crate) fn hub(stations: usize, cap: usize, rounds: usize) -> io::Result<()> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let (mut children, mut links) = (Vec::new(), Vec::new());
    for _ in 0..stations {
        let mut echo = Command::new(std::env::current_exe()?);
        children.push(echo.arg("echo").arg(listener.local_addr()?.to_string()).spawn()?);
        let (link, _) = listener.accept()?;
        link.set_nodelay(true)?;
        links.push(link);
    }
    let mut message = [0; 32];
    let began = Instant::now();
    for round in 0..rounds {
        let on = (0..cap).map(|place| (round * cap + place) % stations);
        on.clone().try_for_each(|station| links[station].write_all(&message))?;
        on.clone().try_for_each(|station| links[station].read_exact(&mut message))?;
    }
    println!("{rounds} {}", began.elapsed().as_secs_f64());
    drop(links);
    children.iter_mut().try_for_each(|child| child.wait().map(drop))
}

pub(crate) fn echo(hub: SocketAddr) -> io::Result<()> {
    let mut link = TcpStream::connect(hub)?;
    link.set_nodelay(true)?;
    let mut message = [0; 32];
    while link.read_exact(&mut message).is_ok() {
        link.write_all(&message)?;
    }
    Ok(())
}
