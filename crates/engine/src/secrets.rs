//! Handles, content and stations' seeds, derived from the run's seed by keyed hashing.
//!
//! A packet's handle and content depend only on its source and on how many packets that source had
//! before. A global counter would tell a station about the traffic of others.

use std::hash::Hasher;

use channel_model::{Content, Handle, Name, Round};
use siphasher::sip128::{Hasher128, SipHasher13};

const PACKET_DOMAIN: u64 = 1;
const STATION_DOMAIN: u64 = 2;
const LOSS_DOMAIN: u64 = 3;
const JAM_DOMAIN: u64 = 4;

#[derive(Clone, Copy)]
pub(crate) struct Secrets {
    seed: u64,
}

impl Secrets {
    pub(crate) fn new(seed: u64) -> Secrets {
        Secrets { seed }
    }

    #[inline]
    fn hash(self, domain: u64, input: u64) -> (u64, u64) {
        let mut hasher = SipHasher13::new_with_keys(self.seed, domain);
        hasher.write_u64(input);
        let hash = hasher.finish128();
        (hash.h1 >> 11, hash.h2)
    }

    /// The seed of a station that starts in `round`.
    pub(crate) fn station_seed(self, name: Name, round: Round) -> u64 {
        self.hash(STATION_DOMAIN, round.0 << 16 | name.number()).0
    }

    pub(crate) fn loss_key(self, name: Name) -> u64 {
        self.hash(LOSS_DOMAIN, name.number()).1
    }

    pub(crate) fn jam_key(self) -> u64 {
        self.hash(JAM_DOMAIN, 0).1
    }

    /// The handle and the content of a source's packet number `serial`.
    #[inline]
    pub(crate) fn packet(self, source: Name, serial: u64) -> (Handle, ContentSeed) {
        let (handle, seed) = self.hash(PACKET_DOMAIN, serial << 16 | source.number());
        (Handle(handle), ContentSeed(seed))
    }
}

/// The 64 bits from which a packet's content of any length is generated, so that the ledger need not
/// store the content.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ContentSeed(u64);

impl ContentSeed {
    #[inline]
    pub(crate) fn content(self, length: usize) -> Content {
        // With the length known, this is one move.
        if length == 8 { self.0.to_le_bytes()[..].into() } else { self.generate(length) }
    }

    #[inline(never)]
    fn generate(self, length: usize) -> Content {
        if length < 8 {
            return self.0.to_le_bytes()[..length].into();
        }
        let next = |word: &u64| Some((word ^ word >> 29).wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ 1);
        let all = std::iter::successors(Some(self.0), next).map(u64::to_le_bytes);
        let mut words = Vec::with_capacity(length.div_ceil(8));
        words.extend(all.take(length.div_ceil(8)));
        words.as_flattened()[..length].into()
    }
}
