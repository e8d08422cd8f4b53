//! A file's packets in order of rounds, and the traffic source that injects them.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use channel_engine::{FailureKind, Injection, Injector, Problem, TrafficSource};
use channel_model::{Name, Round};

use crate::ReplayError;
use crate::endpoint::Endpoint;
use crate::error::FileError;
use crate::frame::{Frame, Frames, Place};
use crate::source::Source;
use crate::timescale::Timescale;

/// A packet may stand this many packets later in the file than its time says.
const REORDER_WINDOW: usize = 65_536;
/// A packet list is in order of delivery, so it is read on until the next id comes. This many of
/// its packets may wait in memory for that.
const MAX_OVERTAKERS: usize = 10_000_000;

/// From a file's endpoints and times to stations and rounds.
#[derive(Clone, Debug)]
pub(crate) struct Mapping {
    pub(crate) stations: HashMap<Endpoint, Name>,
    pub(crate) timescale: Timescale,
}

/// A packet. Packets are ordered by time, and at the same time by id, or else as in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Timed {
    pub(crate) time: i128,
    /// The packet's id, or 0 in a file that has no ids.
    id: u64,
    pub(crate) place: Place,
    pub(crate) round: Round,
    injection: Injection,
}

pub(crate) struct Stream<'a> {
    source: &'a Source,
    mapping: &'a Mapping,
    /// The file's reader, or `None` once the file is read to its end.
    frames: Option<Box<dyn Frames + 'a>>,
    window: BinaryHeap<Reverse<Timed>>,
    last: Round,
    next_id: u64,
    /// Whether so many packets stood before the next id that it was not waited for.
    gave_up_waiting: bool,
}

impl<'a> Stream<'a> {
    pub(crate) fn new(source: &'a Source, mapping: &'a Mapping) -> Result<Stream<'a>, FileError> {
        let frames = Some(source.frames()?);
        Ok(Stream {
            source,
            mapping,
            frames,
            window: BinaryHeap::new(),
            last: Round(0),
            next_id: 0,
            gave_up_waiting: false,
        })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Timed>, FileError> {
        while (self.window.len() <= REORDER_WINDOW || self.waits_for_next_id())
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
        self.next_id = next.map_or(0, |packet| packet.id.saturating_add(1));
        Ok(next)
    }

    fn waits_for_next_id(&mut self) -> bool {
        let is_early = |Reverse(first): &Reverse<Timed>| first.id > self.next_id;
        let is_missing = self.window.peek().is_some_and(is_early);
        let has_room = self.window.len() <= MAX_OVERTAKERS;
        self.gave_up_waiting |= is_missing && !has_room;
        is_missing && has_room
    }

    fn admit(&mut self, place: Place, frame: &Frame) -> Result<(), FileError> {
        let name = |endpoint| self.mapping.stations.get(endpoint).copied();
        let Some((source, destination)) = name(&frame.source).zip(name(&frame.destination)) else {
            return Ok(());
        };
        let round = self.mapping.timescale.round(frame.time);
        if self.gave_up_waiting && frame.id.is_some_and(|id| id < self.next_id) {
            let why = format!(
                "over {MAX_OVERTAKERS} later packets stand before this one; sort the list by id, \
                 or replay the run's trace"
            );
            return Err(FileError::At(place, why));
        } else if round < self.last {
            let why = format!(
                "it falls in round {round}, but over {REORDER_WINDOW} later packets stand before \
                 it; sort the file by time"
            );
            return Err(FileError::At(place, why));
        }
        let injection = Injection { source, destination };
        let (time, id) = (frame.time, frame.id.unwrap_or(0));
        self.window.push(Reverse(Timed { time, id, place, round, injection }));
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
    pub(crate) fn new(stream: Stream<'a>, packets: u64) -> Result<Player<'a>, FileError> {
        let mut player = Player { stream, next: None, unread: packets };
        player.advance()?;
        Ok(player)
    }

    fn advance(&mut self) -> Result<(), FileError> {
        self.next = self.stream.next()?;
        if self.next.is_some() != (self.unread > 0) {
            return Err(FileError::InFile("the file changed while it was being replayed".into()));
        }
        self.unread = self.unread.saturating_sub(1);
        Ok(())
    }
}

impl TrafficSource for Player<'_> {
    fn next_round(&self) -> Option<Round> {
        self.next.map(|packet| packet.round)
    }

    fn inject(&mut self, injector: &mut Injector) -> Result<(), Problem> {
        let round = injector.record().round;
        while let Some(packet) = self.next.filter(|packet| packet.round == round) {
            injector.inject(packet.injection)?;
            self.advance().map_err(|error| self.stream.source.error(error))?;
        }
        Ok(())
    }
}

impl From<ReplayError> for Problem {
    fn from(error: ReplayError) -> Problem {
        FailureKind::Input.problem([], error.to_string())
    }
}
