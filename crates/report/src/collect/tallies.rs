//! Totals by outcome, stage, station and pair of stations.

use channel_engine::{Outcome, PacketRecord, RoundRecord, Waits};
use channel_model::Round;
use channel_record::words::clipped;
use strum::VariantArray;

/// The most rows and columns in the map of delays.
const MAP_SIDE: usize = 64;
/// The most stages that are counted apart.
const STAGES: usize = 12;

/// What the rounds and the energy were spent on.
pub(crate) struct Spent {
    /// The rounds with each [`Outcome`]. Rounds with every station off are not counted.
    outcomes: [u64; Outcome::VARIANTS.len()],
    /// The rounds in each innermost stage, in order of first appearance.
    pub(crate) stages: Vec<(String, u64)>,
    /// The current stage's place in `stages`, unless it has none.
    stage: Option<usize>,
    /// The current stage's first round.
    stage_since: u64,
    /// The rounds in which each station transmitted.
    pub(crate) transmitting: Vec<u64>,
}

impl Spent {
    pub(super) fn new(stations: usize) -> Spent {
        let transmitting = vec![0; stations];
        Spent {
            outcomes: Default::default(),
            stages: Vec::new(),
            stage: None,
            stage_since: 0,
            transmitting,
        }
    }

    pub(super) fn add(&mut self, record: &RoundRecord) {
        self.outcomes[record.outcome as usize] += u64::from(!record.on.is_empty());
        for station in &record.transmit {
            self.transmitting[station.index()] += 1;
        }
        let Some(stage) = &record.stage else { return };
        self.end(record.round.0);
        let stage = clipped(stage.rsplit_once(", ").map_or(stage, |(_, innermost)| innermost), 64);
        self.stage = self.stages.iter().position(|(name, _)| *name == stage);
        if self.stage.is_none() && self.stages.len() < STAGES {
            self.stage = Some(self.stages.len());
            self.stages.push((stage, 0));
        }
    }

    /// Ends the current stage before `round`.
    pub(super) fn end(&mut self, round: u64) {
        if let Some(index) = self.stage {
            self.stages[index].1 += round.saturating_sub(self.stage_since);
        }
        self.stage = None;
        self.stage_since = round;
    }

    pub(crate) fn rounds(&self, outcome: Outcome) -> u64 {
        self.outcomes[outcome as usize]
    }
}

/// The packets from one block of stations to another.
#[derive(Clone, Copy, Default)]
pub(crate) struct Pair {
    pub(crate) delivered: u64,
    pub(crate) waiting: u64,
    pub(crate) dropped: u64,
    /// The longest waits of the delivered and the dropped packets.
    ended: Waits,
    delay_sum: u128,
    /// When the oldest of the waiting packets came.
    first_waiting: Option<Round>,
}

impl Pair {
    pub(crate) fn mean_delay(&self) -> Option<f64> {
        (self.delivered > 0).then(|| self.delay_sum as f64 / self.delivered as f64)
    }

    /// How long the packets waited, in a run that ended before round `end`.
    pub(crate) fn waits(&self, end: u64) -> Waits {
        Waits { queued: self.first_waiting.map_or(0, |since| Round(end) - since), ..self.ended }
    }

    /// Whether the mean leaves out so many packets that it misleads.
    pub(crate) fn is_short(&self) -> bool {
        channel_record::leaves_out_many(
            (self.waiting + self.dropped) as f64 / self.injected() as f64,
        )
    }

    pub(crate) fn injected(&self) -> u64 {
        self.delivered + self.waiting + self.dropped
    }
}

/// Delays by source and destination.
pub(crate) struct Pairs {
    pub(crate) stations: usize,
    /// The stations in one row or column.
    pub(crate) block: usize,
    pub(crate) side: usize,
    /// The cells row by row, with a row for each block of sources.
    pub(crate) cells: Vec<Pair>,
}

impl Pairs {
    pub(super) fn new(stations: usize) -> Pairs {
        let block = stations.div_ceil(MAP_SIDE);
        let side = stations.div_ceil(block);
        Pairs { stations, block, side, cells: vec![Pair::default(); side * side] }
    }

    fn of(&mut self, packet: &PacketRecord) -> &mut Pair {
        let [row, column] =
            [packet.source, packet.destination].map(|name| name.index() / self.block);
        &mut self.cells[row * self.side + column]
    }

    pub(super) fn deliver(&mut self, packet: &PacketRecord, delay: u64) {
        let pair = self.of(packet);
        pair.delivered += 1;
        pair.delay_sum += u128::from(delay);
        pair.ended.delivered = pair.ended.delivered.max(delay);
    }

    pub(super) fn drop(&mut self, packet: &PacketRecord, wait: u64) {
        let pair = self.of(packet);
        pair.dropped += 1;
        pair.ended.dropped = pair.ended.dropped.max(wait);
    }

    pub(super) fn wait(&mut self, packet: &PacketRecord) {
        let pair = self.of(packet);
        pair.waiting += 1;
        pair.first_waiting = Some(pair.first_waiting.unwrap_or(Round::NEVER).min(packet.injected));
    }
}
