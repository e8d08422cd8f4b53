//! The shared channel itself: what each station that is on hears (section 2, "Messages").

use channel_model::{Control, Message, Name, Packet};

use crate::flaws::jammer::Jammer;
use crate::flaws::losses::Losses;
use crate::flaws::{FaultKind, StationFault};
use crate::record::{Outcome, RoundRecord};
use crate::rules::Rules;
use crate::secrets::Secrets;

/// What a station hears in a round.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Sound<'a> {
    Silence,
    Collision,
    Message(&'a Message),
}

/// The channel in the round that was played last.
#[derive(Default)]
pub(crate) struct Medium {
    detects_collisions: bool,
    /// What was on the air alone, and who sent it. They are stale if nothing was.
    message: Message,
    sender: Name,
    has_message: bool,
    is_noisy: bool,
    /// The stations that were on and heard silence whatever was on the air, in order.
    deaf: Vec<Name>,
    // The rest makes it imperfect.
    losses: Option<Losses>,
    jammer: Option<Jammer>,
    /// By station, or empty if there are none.
    outages: Vec<Vec<StationFault>>,
    ignores_collisions: Vec<bool>,
}

impl Medium {
    pub(crate) fn new(rules: &Rules) -> Medium {
        let (flaws, stations, secrets) =
            (&rules.channel.flaws, rules.stations, Secrets::new(rules.seed));
        let mut outages = flaws.by_station(FaultKind::Outage, stations);
        if outages.iter().all(Vec::is_empty) {
            outages.clear();
        }
        Medium {
            detects_collisions: rules.channel.collision_detection,
            losses: flaws.loses().then(|| Losses::new(flaws, stations, secrets)),
            jammer: Jammer::new(flaws, secrets.jam_key()),
            outages,
            ignores_collisions: vec![false; stations as usize],
            ..Medium::default()
        }
    }

    /// Carries the message of a single sender, which `fill` puts in its place.
    #[inline(always)]
    pub(crate) fn carry(&mut self, sender: Name, fill: impl FnOnce(&mut Message)) {
        fill(&mut self.message);
        (self.sender, self.has_message) = (sender, true);
    }

    /// Carries a round with no sender, or with a collision.
    #[inline(always)]
    pub(crate) fn carry_none(&mut self, is_collision: bool) {
        (self.has_message, self.is_noisy) = (false, self.detects_collisions && is_collision);
    }

    /// On an imperfect channel, before a round is carried: decides it, given who transmits and
    /// whether with control words. Notes the outages and the misses in `record`, and a jam or a
    /// collision as its outcome. Returns whose message is on the air alone.
    pub(crate) fn disturb(
        &mut self,
        record: &mut RoundRecord,
        transmissions: impl Iterator<Item = (Name, bool)>,
    ) -> Option<Name> {
        let RoundRecord { round, on, transmit, outage, missed, outcome, .. } = record;
        let round = *round;
        if !self.outages.is_empty() {
            let is_out =
                |name: &&Name| self.outages[name.index()].iter().any(|it| it.covers(round));
            outage.extend(on.iter().filter(is_out));
        }
        let is_out = |name: &Name| outage.binary_search(name).is_ok();
        let (mut senders, mut last, mut has_control) = (0, None, false);
        for (name, with_control) in transmissions.filter(|(name, _)| !is_out(name)) {
            (senders, last, has_control) = (senders + 1, Some(name), has_control || with_control);
        }
        let jams = |jammer: &mut Jammer| jammer.jams(round, senders > 0, has_control);
        let is_jammed = !on.is_empty() && self.jammer.as_mut().is_some_and(jams);

        self.deaf.clear();
        if is_jammed || senders > 1 {
            *outcome = if is_jammed { Outcome::Jammed } else { Outcome::Collision };
            if self.detects_collisions {
                let is_deaf = |name: &&Name| is_out(name) || self.ignores_collisions[name.index()];
                self.deaf.extend(on.iter().filter(is_deaf));
            }
            return None;
        }
        // All miss the message of a single transmitter that is in an outage.
        let sender = last.or(transmit.first().copied().filter(|_| transmit.len() == 1))?;
        let Some(losses) = &mut self.losses else { return Some(sender) };
        for &name in on.iter() {
            if last.is_none() || is_out(&name) || name != sender && losses.misses(name, round) {
                self.deaf.push(name);
                missed.extend(Some(name).filter(|&name| name != sender));
            }
        }
        Some(sender)
    }

    pub(crate) fn adversarys_jammer(&mut self) -> Option<&mut Jammer> {
        self.jammer.as_mut().filter(|jammer| jammer.is_adversarys())
    }

    pub(crate) fn ignore_collisions(&mut self, name: Name, ignores: bool) {
        self.ignores_collisions[name.index()] = ignores;
    }

    /// What was on the air alone, whoever heard it.
    #[inline(always)]
    pub(crate) fn message(&self) -> Option<&Message> {
        self.has_message.then_some(&self.message)
    }

    /// Who sent that.
    #[inline(always)]
    pub(crate) fn sender(&self) -> Name {
        self.sender
    }

    /// Moves the message's control words to `words`, which are empty, once everybody has heard them.
    #[inline(always)]
    pub(crate) fn take_control(&mut self, words: &mut Control) {
        if !self.message.control.is_empty() {
            std::mem::swap(&mut self.message.control, words);
        }
    }

    /// What `listener` heard, if it was on.
    #[inline(always)]
    pub(crate) fn sound(&self, listener: Name) -> Sound<'_> {
        match self.has_message {
            _ if !self.deaf.is_empty() && self.is_deaf(listener) => Sound::Silence,
            true => Sound::Message(&self.message),
            false if self.is_noisy => Sound::Collision,
            false => Sound::Silence,
        }
    }

    #[inline(never)]
    fn is_deaf(&self, listener: Name) -> bool {
        self.deaf.binary_search(&listener).is_ok()
    }
}

impl<'a> Sound<'a> {
    #[inline]
    pub(crate) fn packet(self) -> Option<&'a Packet> {
        if let Sound::Message(message) = self { message.packet.as_ref() } else { None }
    }
}

#[cfg(test)]
mod tests {
    use channel_model::Round;

    use super::*;

    /// What three stations that are on hear, as letters, if station 1 is in an outage.
    fn sounds(detects_collisions: bool, transmit: &[u16]) -> String {
        let (kind, station) = (FaultKind::Outage, [Name(1); 2]);
        let outage =
            StationFault { kind, station, at: Round(0), length: None, every: None, loss: None };
        let flaws = crate::Flaws { faults: vec![outage], ..Default::default() };
        let mut medium = Medium {
            detects_collisions,
            losses: Some(Losses::new(&flaws, 3, Secrets::new(1))),
            outages: vec![vec![], vec![outage], vec![]],
            ignores_collisions: vec![false, false, true],
            ..Medium::default()
        };
        let (on, transmit) =
            (Name::all(3).collect(), Vec::from_iter(transmit.iter().copied().map(Name)));
        let mut record = RoundRecord { on, transmit: transmit.clone(), ..RoundRecord::default() };
        match medium.disturb(&mut record, transmit.into_iter().map(|name| (name, false))) {
            Some(sender) => medium.carry(sender, |_| ()),
            None => medium.carry_none(record.outcome == Outcome::Collision),
        }
        Name::all(3).map(|name| format!("{:?}", medium.sound(name)).remove(0)).collect()
    }

    #[test]
    fn a_collision_sounds_like_silence_unless_it_is_detected_and_heeded() {
        assert_eq!([sounds(false, &[0, 2]), sounds(true, &[0, 2])], ["SSS", "CSS"]);
    }

    #[test]
    fn a_station_in_an_outage_hears_nothing_and_disturbs_nobody() {
        assert_eq!([&[0][..], &[1], &[0, 1]].map(|it| sounds(true, it)), ["MSM", "SSS", "MSM"]);
    }
}
