//! What an algorithm survives of an imperfect channel. A test confirms each entry by running it.

use serde::Serialize;

/// How an algorithm fares under one kind of impairment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, strum::Display)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum Survival {
    /// The algorithm needs every message, and gives up or breaks a rule.
    No,
    /// The algorithm keeps the cap and loses no packet, but its stations fall out of step and collide.
    Collides,
    /// The algorithm stays in step, but jams that keep step with it can take all of a station's turns.
    Starves,
    /// The algorithm keeps the cap, stays in step, and goes on delivering a light load.
    Yes,
}

/// How an algorithm fares under each kind of impairment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Survives {
    /// Lost messages, and outages.
    pub loss: Survival,
    /// Jamming.
    pub jamming: Survival,
    /// Whether a station can start in any round, as it does after a reboot.
    pub reboots: bool,
}

impl Survives {
    pub(crate) const NOTHING: Survives =
        Survives { loss: Survival::No, jamming: Survival::No, reboots: false };
    /// All hear a jam alike, so a token is not lost to that.
    pub(crate) const AS_A_TOKEN: Survives =
        Survives { loss: Survival::Collides, jamming: Survival::Starves, reboots: false };
    pub(crate) const AS_A_SCHEDULE: Survives =
        Survives { jamming: Survival::Starves, ..Survives::ALL };
    pub(crate) const ALL: Survives =
        Survives { loss: Survival::Yes, jamming: Survival::Yes, reboots: true };
}
