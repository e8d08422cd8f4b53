//! The shared channel itself, which resolves a round's transmissions to who heard what (section 2,
//! "Messages"). The perfect channel is the case in which the [`Interference`] does nothing.

use channel_model::{Control, Delivery, Message, Name, Packet};

use crate::impairments::Interference;
use crate::impairments::jammer::Jammer;
use crate::ledger::PacketKey;
use crate::record::{Outcome, RoundRecord};
use crate::rules::Rules;
use crate::secrets::Secrets;

/// A message that a station sends in the current round.
pub(crate) struct Transmission {
    pub(crate) sender: Name,
    pub(crate) message: Message,
    /// Whether the sender has let go of the packet, and so needs it back if nobody takes it.
    pub(crate) returns: bool,
    /// The packet's place in the ledger, once the sender is known to hold it.
    pub(crate) key: Option<PacketKey>,
}

/// What a station hears in a round.
#[derive(Clone, Copy)]
pub(crate) enum Reception<'a> {
    Silence,
    Collision,
    Message(&'a Message),
}

impl<'a> Reception<'a> {
    #[inline]
    pub(crate) fn packet(self) -> Option<&'a Packet> {
        if let Reception::Message(message) = self { message.packet.as_ref() } else { None }
    }
}

/// The channel in the current round.
pub(crate) struct Medium {
    /// The round's transmissions. Once it is resolved, only the one that is on the air alone is left.
    transmissions: Vec<Transmission>,
    /// The transmissions that collided, were jammed or were cut off, until the engine takes them.
    lost: Vec<Transmission>,
    /// Whether a collision or a jam can be heard.
    is_noisy: bool,
    /// The stations that are on, and hear silence in place of the message or the noise, in order.
    missed_by: Vec<Name>,
    detects_collisions: bool,
    /// For each station, whether it has chosen to hear noise as silence.
    ignores_collisions: Vec<bool>,
    interference: Interference,
    /// Whether the `interference` ever does anything.
    has_interference: bool,
}

impl Medium {
    pub(crate) fn new(rules: &Rules) -> Medium {
        let impairments = &rules.channel.impairments;
        Medium {
            transmissions: Vec::new(),
            lost: Vec::new(),
            is_noisy: false,
            missed_by: Vec::new(),
            detects_collisions: rules.channel.collision_detection,
            ignores_collisions: vec![false; rules.stations as usize],
            interference: Interference::new(impairments, rules.stations, Secrets::new(rules.seed)),
            has_interference: impairments.loses() || impairments.jams(),
        }
    }

    /// Whether, under these rules, all stations that are on in a round hear the same.
    pub(crate) fn all_hear_alike(rules: &Rules) -> bool {
        let impairments = &rules.channel.impairments;
        let may_ignore_noise = impairments.any() && rules.channel.collision_detection;
        !impairments.loses() && !may_ignore_noise
    }

    pub(crate) fn adversarys_jammer(&mut self) -> Option<&mut Jammer> {
        self.interference.jammer.as_mut().filter(|jammer| jammer.is_adversarys())
    }

    pub(crate) fn ignore_collisions(&mut self, name: Name, ignores: bool) {
        self.ignores_collisions[name.index()] = ignores;
    }

    /// Begins a round, which is silent so far.
    #[inline]
    pub(crate) fn begin(&mut self) {
        self.transmissions.clear();
        self.is_noisy = false;
        self.missed_by.clear();
    }

    #[inline]
    pub(crate) fn add(&mut self, transmission: Transmission) {
        self.transmissions.push(transmission);
    }

    /// The round's transmissions in order of senders, before the round is resolved.
    #[inline]
    pub(crate) fn transmissions(&mut self) -> &mut [Transmission] {
        if self.transmissions.len() > 1 {
            self.transmissions.sort_by_key(|transmission| transmission.sender);
        }
        &mut self.transmissions
    }

    /// Decides who hears what, and whether a packet is delivered. Notes the outcome, the outages and
    /// the misses in `record`. `is_on` says quickly whether `record` has a station on.
    #[inline(always)]
    pub(crate) fn resolve(&mut self, record: &mut RoundRecord, is_on: impl Fn(Name) -> bool) {
        // The fast exit: on the perfect channel, all hear a single message just as it was added.
        if self.has_interference || self.transmissions.len() > 1 {
            self.contend(record);
        }
        if let Some(Transmission { sender, message, .. }) = self.carried() {
            let hears = |name| is_on(name) && !self.is_missed_by(name);
            record.outcome = match &message.packet {
                None => Outcome::Light,
                Some(packet) if hears(packet.destination) => Outcome::Delivered,
                // A sender hears its own message, unless it is cut off.
                Some(_) if record.delivery == Delivery::Heard && hears(*sender) => {
                    Outcome::Delivered
                }
                Some(_) => Outcome::Unclaimed,
            };
        }
    }

    /// Sets aside the transmissions that are not on the air alone, and finds who misses the message
    /// or the noise.
    #[inline(never)]
    fn contend(&mut self, record: &mut RoundRecord) {
        let Medium { transmissions, lost, interference, missed_by, ignores_collisions, .. } = self;
        let RoundRecord { round, ref on, ref mut outage, ref mut missed, ref mut outcome, .. } =
            *record;
        if on.is_empty() {
            return;
        }
        outage.extend(interference.cut_off(on, round));
        let is_cut_off = |name: Name| outage.binary_search(&name).is_ok();
        let is_on_air = |transmission: &Transmission| !is_cut_off(transmission.sender);
        let on_air = transmissions.iter().filter(|transmission| is_on_air(transmission));
        let is_jammed = interference.jams(round, on_air.clone().map(|sent| &sent.message));

        if is_jammed || on_air.count() > 1 {
            *outcome = if is_jammed { Outcome::Jammed } else { Outcome::Collision };
            lost.append(transmissions);
            self.is_noisy = self.detects_collisions;
            if self.is_noisy {
                let misses = |&&name: &&Name| is_cut_off(name) || ignores_collisions[name.index()];
                missed_by.extend(on.iter().filter(misses));
            }
            return;
        }
        // The message of a single sender that is cut off stays, as one that everybody misses.
        if transmissions.len() > 1 {
            lost.extend(transmissions.extract_if(.., |transmission| !is_on_air(transmission)));
        }
        let Some(&Transmission { sender, ref message, .. }) = transmissions.first() else { return };
        for &listener in on {
            if is_cut_off(sender)
                || is_cut_off(listener)
                || listener != sender && interference.loses(round, sender, listener, message)
            {
                missed_by.push(listener);
                if listener != sender {
                    missed.push(listener);
                }
            }
        }
    }

    /// The transmission of a resolved round that is on the air alone, whoever hears it.
    #[inline]
    pub(crate) fn carried(&self) -> Option<&Transmission> {
        self.transmissions.first()
    }

    /// Takes one of the transmissions that collided, were jammed or were cut off. All must be taken
    /// before the next round.
    #[inline]
    pub(crate) fn take_lost(&mut self) -> Option<Transmission> {
        self.lost.pop()
    }

    /// Takes the carried transmission, once everybody has heard it.
    pub(crate) fn take_carried(&mut self) -> Option<Transmission> {
        self.transmissions.pop()
    }

    /// The transmission of a round that has only one, whether it is carried or lost.
    pub(crate) fn only_transmission(&self) -> Option<&Transmission> {
        self.carried().or(self.lost.first())
    }

    /// Who sent the message that is on the air alone.
    #[inline]
    pub(crate) fn sender(&self) -> Option<Name> {
        self.carried().map(|transmission| transmission.sender)
    }

    /// Moves the carried control words to `words`, which are empty, once everybody has heard them.
    #[inline]
    pub(crate) fn take_control(&mut self, words: &mut Control) {
        if let Some(Transmission { message, .. }) = self.transmissions.first_mut()
            && !message.control.is_empty()
        {
            std::mem::swap(&mut message.control, words);
        }
    }

    /// What `listener` hears, if it is on.
    #[inline]
    pub(crate) fn reception(&self, listener: Name) -> Reception<'_> {
        match self.carried() {
            _ if self.is_missed_by(listener) => Reception::Silence,
            Some(transmission) => Reception::Message(&transmission.message),
            None if self.is_noisy => Reception::Collision,
            None => Reception::Silence,
        }
    }

    #[inline]
    fn is_missed_by(&self, listener: Name) -> bool {
        !self.missed_by.is_empty() && contains(&self.missed_by, listener)
    }
}

/// A search that is kept out of line, as the perfect channel never needs it.
#[inline(never)]
fn contains(sorted: &[Name], name: Name) -> bool {
    sorted.binary_search(&name).is_ok()
}
