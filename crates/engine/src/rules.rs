//! What the referee enforces.

use std::collections::BTreeMap;

use channel_model::{Class, Load, Name, Round, Setup};

use crate::secrets::Secrets;

/// The rules of one run.
#[derive(Clone, Debug)]
pub struct Rules {
    /// The algorithm's name, which is only passed on to the stations.
    pub algorithm: String,
    /// The algorithm's parameters, likewise.
    pub parameters: BTreeMap<String, String>,
    /// What the algorithm promises not to do.
    pub class: Class,
    /// n.
    pub stations: u64,
    /// k.
    pub cap: u64,
    /// The (ρ, β) that the traffic is held to.
    pub load: Load,
    /// The run ends before this round.
    pub end: Round,
    /// Whether it ends sooner, once the traffic is over and all is delivered.
    pub until_delivered: bool,
    /// The source of handles, content and the stations' own seeds.
    pub seed: u64,
    /// Whether a collision sounds different from silence.
    pub collision_detection: bool,
    /// Whether a sender is told that its packet was delivered or adopted.
    pub acknowledgements: bool,
    /// The size of a packet's content, unless it is injected with its own.
    pub content_bytes: usize,
    /// The run stops when more packets than this are queued.
    pub queue_limit: u64,
}

impl Rules {
    /// What station `name` is told before round 0.
    pub fn setup(&self, name: Name) -> Setup {
        Setup {
            algorithm: self.algorithm.clone(),
            name,
            stations: self.stations,
            cap: self.cap,
            seed: Secrets::new(self.seed).station_seed(name),
            collision_detection: self.collision_detection,
            acknowledgements: self.acknowledgements,
            parameters: self.parameters.clone(),
        }
    }
}
