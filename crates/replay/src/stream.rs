//! A file's packets in order of rounds, and the adversary that injects them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::io;

use channel_model::{Name, Round};
use channel_traffic::{Adversary, Injection, View};

use crate::endpoint::Endpoint;
use crate::frame::{Frame, Frames, Place};
use crate::source::Source;
use crate::timescale::Timescale;
use crate::{ReplayError, format};

/// A packet may stand this many packets later in the file than its time says.
const REORDER_WINDOW: usize = 65_536;

/// From a file's endpoints and times to stations and rounds.
#[derive(Clone, Debug)]
pub(crate) struct Mapping {
    pub(crate) stations: HashMap<Endpoint, Name>,
    pub(crate) timescale: Timescale,
}

/// Ordered by time, and at the same time as in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timed {
    pub(crate) time: i128,
    pub(crate) place: Place,
    pub(crate) round: Round,
    injection: Injection,
}

pub(crate) struct Stream<'a> {
    source: &'a Source,
    mapping: &'a Mapping,
    /// `None` once it is read to its end.
    frames: Option<Box<dyn Frames + 'a>>,
    window: BinaryHeap<Reverse<Timed>>,
    last: Round,
}

impl<'a> Stream<'a> {
    pub(crate) fn new(source: &'a Source, mapping: &'a Mapping) -> Result<Stream<'a>, ReplayError> {
        let frames = Some(format::frames(source)?);
        Ok(Stream { source, mapping, frames, window: BinaryHeap::new(), last: Round(0) })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Timed>, ReplayError> {
        while self.window.len() <= REORDER_WINDOW
            && let Some(frames) = &mut self.frames
        {
            match frames.next()? {
                None => self.frames = None,
                Some((_, Err(_skipped))) => {}
                Some((place, Ok(frame))) => self.admit(place, &frame)?,
            }
        }
        let next = self.window.pop().map(|Reverse(packet)| packet);
        self.last = next.map_or(self.last, |packet| packet.round);
        Ok(next)
    }

    fn admit(&mut self, place: Place, frame: &Frame) -> Result<(), ReplayError> {
        let name = |endpoint| self.mapping.stations.get(endpoint).copied();
        let Some((source, destination)) = name(&frame.source).zip(name(&frame.destination)) else {
            return Ok(());
        };
        let round = self.mapping.timescale.round(frame.time);
        if round < self.last {
            let problem = format!(
                "it falls in round {round}, but over {REORDER_WINDOW} later packets stand before \
                 it; sort the file by time"
            );
            return Err(self.source.error_at(place, problem));
        }
        let injection = Injection { source, destination };
        self.window.push(Reverse(Timed { time: frame.time, place, round, injection }));
        Ok(())
    }
}

pub(crate) struct Player<'a> {
    stream: Stream<'a>,
    next: Option<Timed>,
    /// How many packets the survey found that are yet to be read.
    unread: u64,
}

impl<'a> Player<'a> {
    pub(crate) fn new(stream: Stream<'a>, packets: u64) -> Result<Player<'a>, ReplayError> {
        let mut player = Player { stream, next: None, unread: packets };
        player.advance()?;
        Ok(player)
    }

    fn advance(&mut self) -> Result<(), ReplayError> {
        self.next = self.stream.next()?;
        if self.next.is_some() != (self.unread > 0) {
            return Err(self.stream.source.error("the file changed while it was being replayed"));
        }
        self.unread = self.unread.saturating_sub(1);
        Ok(())
    }
}

impl Adversary for Player<'_> {
    fn next_round(&self) -> Option<Round> {
        self.next.map(|packet| packet.round)
    }

    fn inject(&mut self, view: &View, packets: &mut Vec<Injection>) -> io::Result<()> {
        while let Some(packet) = self.next.filter(|packet| packet.round == view.round) {
            packets.push(packet.injection);
            self.advance().map_err(io::Error::other)?;
        }
        Ok(())
    }
}
