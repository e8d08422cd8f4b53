//! The shared channel itself: what each station that is on hears (section 2, "Messages").

use channel_model::{Control, Message, Name, Packet, Round};

use crate::record::RoundRecord;

/// What makes a channel imperfect. The paper's channel has none.
pub trait Losses {
    /// Whether `listener` hears silence in place of another station's message in `round`.
    fn misses(&mut self, round: Round, listener: Name) -> bool;
}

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
    losses: Option<Box<dyn Losses>>,
    /// What was sent. It is stale unless exactly one station transmitted.
    message: Message,
    has_message: bool,
    is_noisy: bool,
    /// The stations that were on and did not hear the message, in order.
    missed: Vec<Name>,
}

impl Medium {
    pub(crate) fn new(detects_collisions: bool, losses: Option<Box<dyn Losses>>) -> Medium {
        Medium { detects_collisions, losses, ..Medium::default() }
    }

    /// Carries the message of a round's single transmitter, which `fill` puts in its place.
    #[inline(always)]
    pub(crate) fn carry(&mut self, round: &RoundRecord, fill: impl FnOnce(&mut Message)) {
        fill(&mut self.message);
        self.has_message = true;
        if let Some(losses) = &mut self.losses {
            self.missed.clear();
            let misses =
                |name: &Name| round.transmit != [*name] && losses.misses(round.round, *name);
            self.missed.extend(round.on.iter().copied().filter(misses));
        }
    }

    /// Carries a round with no transmitter, or several.
    #[inline(always)]
    pub(crate) fn carry_none(&mut self, round: &RoundRecord) {
        self.has_message = false;
        self.is_noisy = self.detects_collisions && !round.transmit.is_empty();
    }

    /// What was sent, whoever heard it.
    #[inline(always)]
    pub(crate) fn message(&self) -> Option<&Message> {
        self.has_message.then_some(&self.message)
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
            true if !self.missed.is_empty() && self.has_missed(listener) => Sound::Silence,
            true => Sound::Message(&self.message),
            false if self.is_noisy => Sound::Collision,
            false => Sound::Silence,
        }
    }

    #[inline(never)]
    fn has_missed(&self, listener: Name) -> bool {
        self.missed.binary_search(&listener).is_ok()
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
    use super::*;

    fn round(number: u64, transmit: &[u16]) -> RoundRecord {
        let (on, transmit) = (Name::all(3).collect(), transmit.iter().copied().map(Name).collect());
        RoundRecord { round: Round(number), on, transmit, ..RoundRecord::default() }
    }

    #[test]
    fn a_collision_sounds_like_silence_unless_it_is_detected() {
        for (detects, expected) in [(false, Sound::Silence), (true, Sound::Collision)] {
            let mut medium = Medium::new(detects, None);
            medium.carry_none(&round(0, &[0, 1]));
            assert_eq!([0, 2].map(|name| medium.sound(Name(name))), [expected; 2]);
            medium.carry_none(&round(1, &[]));
            assert_eq!(medium.sound(Name(2)), Sound::Silence);
        }
    }

    #[test]
    fn a_loss_lasts_one_round_and_spares_the_sender() {
        struct InRoundZero;
        impl Losses for InRoundZero {
            fn misses(&mut self, round: Round, listener: Name) -> bool {
                round == Round(0) && listener != Name(1)
            }
        }
        let mut medium = Medium::new(true, Some(Box::new(InRoundZero)));
        for (number, expected) in [(0, [true, true, false]), (1, [true; 3])] {
            medium.carry(&round(number, &[0]), |_| ());
            assert_eq!([0, 1, 2].map(|name| medium.sound(Name(name)) != Sound::Silence), expected);
        }
    }
}
