//! The port processes, as the hub sees them.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::time::Duration;

use channel_engine::{FailureKind, Problem, list_names};
use channel_model::{Content, Name};
use channel_run::deadline::Deadline;
use channel_wire::port::{FromPort, MTU, ToPort};
use channel_wire::{Link, WireError};
use tokio::sync::mpsc::Receiver;

use crate::children::Children;
use crate::cluster::Cluster;
use crate::listener::{Candidate, Refusal};
use crate::supervisor::Loss;

/// What is kept for a port that does not read, beyond the system's buffers.
const MAX_BACKLOG_BYTES: usize = 1 << 20;
/// The most frames that are read from one port in a round, so that a flood cannot stall the run.
const FRAMES_A_ROUND: usize = 512;

/// What the ports have sent since they were last read.
#[derive(Default)]
pub(super) struct Collected {
    pub(super) packets: Vec<(Name, Content)>,
    /// How many packets the ports dropped for lack of room.
    pub(super) dropped: u64,
    /// A port that was started by hand, and has been asked to stop.
    pub(super) leaving: Option<Name>,
}

pub(super) struct Ports {
    names: Vec<Name>,
    links: BTreeMap<Name, Link>,
    candidates: Receiver<Candidate>,
    /// The ports' processes, unless they are started by hand.
    children: Option<Children>,
}

impl Ports {
    pub(super) fn new(
        names: Vec<Name>,
        candidates: Receiver<Candidate>,
        children: Option<Children>,
    ) -> Ports {
        Ports { names, links: BTreeMap::new(), candidates, children }
    }

    /// The process of a port that the hub has started.
    pub(super) fn process_id(&self, name: Name) -> Option<u32> {
        self.children.as_ref()?.process_id(name)
    }

    /// Waits, up to `timeout` for each, until all ports have joined and then made their devices.
    pub(super) async fn gather(
        &mut self,
        cluster: &mut Cluster,
        timeout: Duration,
    ) -> Result<(), Problem> {
        if let Some(children) = &mut self.children {
            self.names.iter().try_for_each(|&name| children.start(name))?;
        }
        let mut deadline = Deadline::after(timeout);
        while self.links.len() < self.names.len() {
            let candidates = &mut self.candidates;
            let Some(Some(candidate)) =
                cluster.wait(async || candidates.recv().await, &mut deadline).await?
            else {
                let missing =
                    self.names.iter().copied().filter(|name| !self.links.contains_key(name));
                let missing = Vec::from_iter(missing);
                let message = format!(
                    "no port joined within {deadline} for station {}; start channel-port for each, \
                     or name fewer with --ports; --timeout sets the wait",
                    list_names(&missing)
                );
                return Err(FailureKind::NotJoined.problem(missing, message));
            };
            self.links.retain(|_, link| link.probe().is_ok());
            if self.admit(candidate) {
                deadline = Deadline::after(timeout);
            }
        }
        for (&name, link) in &mut self.links {
            link.post(&ToPort::Welcome(channel_run::address(name).octets()));
            let _ = link.try_flush();
        }
        for (&name, link) in &mut self.links {
            let mut deadline = Deadline::after(timeout);
            let answer = async || link.flush().await.and(link.fetch().await);
            let what = match cluster.wait(answer, &mut deadline).await? {
                Some(Ok(FromPort::Ready)) => continue,
                Some(Ok(FromPort::Failed(why))) => why,
                Some(Ok(_)) => "sent a frame out of turn".into(),
                Some(Err(error)) => format!("was lost: {error}"),
                None => format!("made no device within {deadline}; --timeout sets the wait"),
            };
            return Err(blame(FailureKind::NotJoined, name, &what));
        }
        Ok(())
    }

    /// Takes a candidate in and returns true, or else refuses it.
    fn admit(&mut self, candidate: Candidate) -> bool {
        let name = candidate.name.unwrap_or_default();
        let refusal = match self.links.entry(name) {
            _ if !self.names.contains(&name) => Refusal::NoPort(name),
            Entry::Occupied(_) => Refusal::PortTaken(name),
            Entry::Vacant(place) => {
                place.insert(candidate.link);
                return true;
            }
        };
        candidate.refuse(refusal);
        false
    }

    /// Reads what the ports have sent, without waiting.
    pub(super) fn collect(&mut self) -> Result<Collected, Problem> {
        let mut collected = Collected::default();
        while let Ok(candidate) = self.candidates.try_recv() {
            self.admit(candidate);
        }
        for (&name, link) in &mut self.links {
            let what = match exchange(name, link, &mut collected) {
                Ok(false) => continue,
                Ok(true) if self.children.is_some() => "was lost: a signal ended it".into(),
                Ok(true) => return Ok(Collected { leaving: Some(name), ..collected }),
                Err(error) => Loss::Broken(error).describe(name, &mut self.children).1,
            };
            return Err(blame(FailureKind::PortLost, name, &what));
        }
        Ok(collected)
    }

    /// Hands a packet to the port of `destination`. Returns false instead if that port has left too
    /// much unread.
    pub(super) fn deliver(&mut self, destination: Name, packet: &[u8]) -> bool {
        let link = self.links.get_mut(&destination);
        let Some(link) = link.filter(|link| link.backlog() < MAX_BACKLOG_BYTES) else {
            return false;
        };
        link.post(&ToPort::Packet(packet.into()));
        // The next `collect` finds what is wrong.
        let _ = link.try_flush();
        true
    }

    /// Says goodbye, and ends the ports that the hub started, with all that runs in their namespaces.
    pub(super) async fn dismiss(mut self) {
        while let Ok(candidate) = self.candidates.try_recv() {
            self.admit(candidate);
        }
        for link in self.links.values_mut() {
            link.post(&ToPort::Goodbye);
            let _ = link.try_flush();
        }
        if let Some(children) = self.children {
            children.end().await;
        }
    }
}

fn blame(kind: FailureKind, name: Name, what: &str) -> Problem {
    kind.problem([name], format!("station {name}'s port {what}"))
}

/// Reads one port's frames into `collected`, and writes what it can of the port's backlog. Returns
/// whether the port is leaving.
fn exchange(name: Name, link: &mut Link, collected: &mut Collected) -> Result<bool, WireError> {
    for _ in 0..FRAMES_A_ROUND {
        match link.try_fetch()? {
            None => break,
            Some(FromPort::Packet(packet)) if packet.len() <= MTU => {
                collected.packets.push((name, packet))
            }
            Some(FromPort::Packet(_)) => {
                return Err(WireError::Malformed(format!("a packet has over {MTU} bytes")));
            }
            Some(FromPort::Dropped(count)) => collected.dropped += u64::from(count),
            Some(FromPort::Leaving) => return Ok(true),
            Some(_) => return Err(WireError::Malformed("a frame is out of turn".into())),
        }
    }
    link.try_flush().map(|()| false)
}
