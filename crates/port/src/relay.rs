//! A port's loop. It never waits for the hub while its device has packets, nor the other way round.

use std::io::ErrorKind;

use channel_wire::Link;
use channel_wire::port::{FromPort, MTU, ToPort};

use crate::device::Device;
use crate::error::Error;

/// How much is kept for a hub that is not reading.
const MAX_BACKLOG_BYTES: usize = 16 << 20;
/// The most packets that are read from the device before the hub gets a turn.
const BATCH: usize = 64;

/// Carries packets both ways until the hub says goodbye.
pub(crate) async fn relay(link: &mut Link, device: &Device) -> Result<(), Error> {
    // One byte more, to tell a packet that is too long.
    let mut packet = [0; MTU + 1];
    let mut unreported = 0;
    let mut kernel_dropped = device.dropped().unwrap_or(0);
    loop {
        if unreported > 0 && link.backlog() < MAX_BACKLOG_BYTES {
            link.post(&FromPort::Dropped(std::mem::take(&mut unreported)));
        }
        // A hub that has hung up may have said goodbye first.
        let flushed = link.try_flush();
        while let Some(frame) = link.try_fetch()? {
            match frame {
                // A device that is down loses the packet, as a real one would.
                ToPort::Packet(delivered) => _ = device.tun.send(&delivered),
                ToPort::Goodbye => return Ok(()),
                ToPort::Refused(_) | ToPort::Welcome(_) => return Err(Error::OutOfTurn),
            }
        }
        flushed?;
        tokio::select! {
            ready = link.ready() => { ready?; continue }
            ready = device.outgoing.readable() => ready.map_err(Error::Device)?,
        };
        let mut count = 0;
        while count < BATCH {
            match device.outgoing.try_read(&mut packet) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => break,
                Err(error) => return Err(Error::Device(error)),
                Ok(length) if length > MTU || link.backlog() >= MAX_BACKLOG_BYTES => {
                    unreported = u32::saturating_add(unreported, 1);
                }
                Ok(length) => link.post(&FromPort::Packet(packet[..length].into())),
            }
            count += 1;
        }
        // The kernel's queue can have been full only if it had a whole batch.
        if count == BATCH
            && let Some(total) = device.dropped()
        {
            unreported = unreported.saturating_add(total.saturating_sub(kernel_dropped) as u32);
            kernel_dropped = total;
            tokio::task::yield_now().await;
        }
    }
}
