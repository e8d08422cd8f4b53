//! What a traffic source may see and do. It is trusted no more than a station.

use channel_model::{Content, Round};

use super::Engine;
use crate::intake::{Injection, RefusedPacket};
use crate::record::RoundRecord;
use crate::rules::Rules;

/// A [traffic source](crate::TrafficSource)'s hold on the engine, between two rounds.
pub struct Injector<'a> {
    engine: &'a mut Engine,
    /// Whether a packet that the bucket cannot pay for is left out, instead of being refused.
    thins: bool,
}

impl<'a> Injector<'a> {
    #[inline(always)]
    pub(crate) fn new(engine: &'a mut Engine) -> Injector<'a> {
        Injector { engine, thins: false }
    }

    /// An injector for a source that shares the bucket with another, and so cannot know how much
    /// is left. Packets that the bucket cannot pay for are left out, and are no error.
    pub fn thinned(&mut self) -> Injector<'_> {
        Injector { engine: self.engine, thins: true }
    }

    /// The rules of the run.
    #[inline]
    pub fn rules(&self) -> &Rules {
        self.engine.rules()
    }

    /// The round that was just played, with the injections so far.
    #[inline]
    pub fn record(&self) -> &RoundRecord {
        self.engine.record()
    }

    /// Whether the run has failed, and ends with this round.
    pub fn has_failed(&self) -> bool {
        self.engine.failures.any()
    }

    /// How many more packets (ρ, β) allows in this round.
    pub fn allowance(&mut self) -> u64 {
        self.engine.intake.allowance(self.engine.record.round)
    }

    /// Injects a packet whose content comes from the run's seed.
    #[inline(always)]
    pub fn inject(&mut self, packet: Injection) -> Result<(), RefusedPacket> {
        match self.engine.inject(packet, None) {
            Err(_) if self.thins && self.allowance() == 0 => Ok(()),
            result => result,
        }
    }

    /// Injects a packet that carries `content`, and returns its id.
    pub fn inject_content(
        &mut self,
        packet: Injection,
        content: Content,
    ) -> Result<u64, RefusedPacket> {
        self.engine.inject(packet, Some(content))?;
        Ok(self.record().inject.last().expect("an admitted packet is recorded").0)
    }

    /// The earliest round that can be jammed, if the scenario leaves the jams to the traffic.
    pub fn next_jam(&mut self) -> Option<Round> {
        let unplayed = self.engine.played;
        Some(self.engine.medium.adversarys_jammer()?.next_free().max(unplayed))
    }

    /// Books a jam for a round that is yet to be played, or says why the rules forbid that.
    pub fn jam(&mut self, round: Round) -> Result<(), String> {
        let unplayed = self.engine.played;
        let unable = "it may not jam; that needs a jam_rate, and no jam other than adversary";
        let jammer = self.engine.medium.adversarys_jammer().ok_or(unable)?;
        jammer.book(round, unplayed)
    }
}
