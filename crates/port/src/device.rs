//! The TUN device.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::net::Ipv4Addr;
use std::os::fd::AsFd;
use std::path::Path;

use channel_wire::port::MTU;
use rustix::net::{self, AddressFamily, RecvFlags, SendFlags, SocketType};
use rustix::thread::{CapabilitySet, CapabilitySets, set_capabilities};
use tokio::net::unix::pipe::Receiver;
use tun_rs::{DeviceBuilder, SyncDevice};

use crate::error::Error;

const NAME: &str = "channel0";
/// How many packets the kernel keeps for a port that is not running.
const KERNEL_QUEUE: u32 = 8192;

pub(crate) struct Device {
    pub(crate) tun: SyncDevice,
    /// The device's file as a pipe, which is how tokio waits for any file without `unsafe`.
    pub(crate) outgoing: Receiver,
    /// The kernel's counters for this namespace's devices.
    counters: Option<File>,
}

pub(crate) fn exists() -> bool {
    Path::new("/sys/class/net").join(NAME).exists()
}

impl Device {
    /// Makes the device, in a namespace that may be `new`, and then gives up all privileges.
    pub(crate) fn create(address: [u8; 4], new: bool) -> Result<Device, Error> {
        let create = || {
            let builder = DeviceBuilder::new().name(NAME).mtu(MTU as u16).enable(false);
            let tun = builder.ipv4(Ipv4Addr::from(address), 24, None).build_sync()?;
            // The kernel would otherwise look for IPv6 routers, and the hub count those broadcasts.
            let _ = fs::write(format!("/proc/sys/net/ipv6/conf/{NAME}/disable_ipv6"), "1");
            bring_up(tun.if_index()?)?;
            if new {
                const LOOPBACK: u32 = 1;
                bring_up(LOOPBACK)?;
            }
            tun.set_nonblocking(true)?;
            let none = CapabilitySet::empty();
            set_capabilities(
                None,
                CapabilitySets { effective: none, permitted: none, inheritable: none },
            )?;
            let outgoing = Receiver::from_owned_fd_unchecked(tun.as_fd().try_clone_to_owned()?)?;
            Ok(Device { tun, outgoing, counters: File::open("/proc/self/net/dev").ok() })
        };
        create().map_err(Error::NoDevice)
    }

    /// How many packets the kernel has dropped on their way to this port, if it says.
    pub(crate) fn dropped(&self) -> Option<u64> {
        let mut file = self.counters.as_ref()?;
        let mut table = String::new();
        file.rewind().and_then(|()| file.read_to_string(&mut table)).ok()?;
        let row = table.lines().find_map(|row| row.trim().strip_prefix(NAME)?.strip_prefix(':'))?;
        // Eight columns on receiving come first, and then bytes, packets and errors.
        row.split_whitespace().nth(11)?.parse().ok()
    }
}

/// Brings a device up, with a long queue. Without real root only rtnetlink(7) can set that length.
fn bring_up(index: u32) -> io::Result<()> {
    const RTM_SETLINK: u16 = 19;
    const REQUEST_AND_ACK: u16 = 1 | 4;
    const IFF_UP: u32 = 1;
    const IFLA_TXQLEN: u16 = 13;
    let halves = |one: u16, other: u16| [one.to_ne_bytes(), other.to_ne_bytes()].concat();
    let words = |words: &[u32]| Vec::from_iter(words.iter().flat_map(|word| word.to_ne_bytes()));
    let header = [words(&[40]), halves(RTM_SETLINK, REQUEST_AND_ACK), words(&[0, 0])].concat();
    let link = words(&[0, index, IFF_UP, IFF_UP]);
    let length = [halves(8, IFLA_TXQLEN), words(&[KERNEL_QUEUE])].concat();

    let socket = net::socket(AddressFamily::NETLINK, SocketType::RAW, None)?;
    net::send(&socket, &[header, link, length].concat(), SendFlags::empty())?;
    let mut answer = [0; 20];
    net::recv(&socket, &mut answer, RecvFlags::empty())?;
    let [.., a, b, c, d] = answer;
    match i32::from_ne_bytes([a, b, c, d]) {
        0 => Ok(()),
        negated => Err(io::Error::from_raw_os_error(-negated)),
    }
}
