//! The run, round by round.

use channel_model::protocol::{Call, Plan};
use channel_model::{Handle, Name, Round};
use channel_traffic::{Adversary, Injection};

use crate::agenda::Agenda;
use crate::ledger::{Ledger, Slot};
use crate::seat::Seat;
use crate::{
    Failure, FailureKind, Meter, Metrics, Observer, Outcome, PacketRecord, Problem, RoundRecord,
    Rules, Stations,
};

/// About how many station-rounds pass between pulses.
const PULSE: usize = 1 << 14;

/// How a run ended.
pub struct Ending {
    /// Its results, up to where it ended.
    pub metrics: Metrics,
    /// What stopped it, unless it ran to its end.
    pub failure: Option<Failure>,
    /// How often a station was called and had to answer. This decides the speed on a network.
    pub exchanges: u64,
    ledger: Ledger,
}

impl Ending {
    /// A run that failed before it began.
    pub fn before_start(rules: &Rules, problem: Problem) -> Ending {
        Ending {
            metrics: Meter::new(rules.stations).finish(Round(0), std::iter::empty()),
            failure: Some(problem.in_round(Round(0))),
            exchanges: 0,
            ledger: Ledger::new(0, 0, 0),
        }
    }

    /// The packets that were not delivered, in order of injection.
    pub fn undelivered(&self) -> impl Iterator<Item = PacketRecord> {
        self.ledger.waiting_in_order()
    }
}

pub(crate) struct Engine<'a, S> {
    pub(crate) rules: &'a Rules,
    pub(crate) stations: &'a mut S,
    pub(crate) seats: Vec<Seat>,
    pub(crate) agenda: Agenda,
    pub(crate) ledger: Ledger,
    /// The current round, as far as it has come.
    pub(crate) record: RoundRecord,
    /// The packet heard in this round, and the stations that ask to adopt it.
    pub(crate) on_air: Option<(Handle, Slot)>,
    pub(crate) adopters: Vec<Name>,
    /// The stations to call at this stage of the round.
    pub(crate) callers: Vec<Name>,
    /// The most entries in one list of a report.
    pub(crate) chunk: usize,
    pub(crate) failure: Option<Failure>,
    pub(crate) exchanges: u64,
    // Buffers, so that a round allocates nothing.
    pub(crate) plan: Plan,
    injections: Vec<Injection>,
}

/// Runs `stations` against `adversary`, and holds them to `rules`.
pub async fn run(
    rules: &Rules,
    stations: &mut impl Stations,
    adversary: &mut dyn Adversary,
    observer: &mut impl Observer,
) -> Ending {
    let mut engine = Engine {
        rules,
        stations,
        seats: Name::all(rules.stations).map(|_| Seat::default()).collect(),
        agenda: Agenda::new(),
        ledger: Ledger::new(rules.stations, rules.seed, rules.content_bytes),
        record: RoundRecord::default(),
        on_air: None,
        adopters: Vec::new(),
        callers: Vec::new(),
        chunk: crate::exchange::chunk_size(rules.content_bytes),
        failure: None,
        exchanges: 0,
        plan: Plan::default(),
        injections: Vec::new(),
    };
    let mut meter = Meter::new(rules.stations);
    engine.start().await;
    let end = engine.play(adversary, observer, &mut meter).await;
    if engine.failure.is_none() {
        engine.audit(end).await;
    }
    let Engine { ledger, failure, exchanges, .. } = engine;
    Ending { metrics: meter.finish(end, ledger.waiting()), failure, exchanges, ledger }
}

impl<S: Stations> Engine<'_, S> {
    /// Notes a failure in the current round. Of a round's violations the lowest station's is
    /// kept, so the order in which they are found does not matter.
    #[cold]
    pub(crate) fn fail(&mut self, problem: Problem) {
        let failure = problem.in_round(self.record.round);
        let rank =
            |failure: &Failure| (!failure.kind.is_violation(), failure.stations.first().copied());
        let replaces = |old: &Failure| failure.kind.is_violation() && rank(&failure) < rank(old);
        if self.failure.as_ref().is_none_or(replaces) {
            self.failure = Some(failure);
        }
    }

    #[inline]
    pub(crate) fn check(&mut self, result: Result<(), Problem>) {
        if let Err(problem) = result {
            self.fail(problem);
        }
    }

    /// Plays the rounds in which something happens. Returns the first round not played.
    async fn play(
        &mut self,
        adversary: &mut dyn Adversary,
        observer: &mut impl Observer,
        meter: &mut Meter,
    ) -> Round {
        let mut played = Round(0);
        let mut injection = adversary.next_round();
        let watches = adversary.watches();
        let mut since_pulse = 0;
        while self.failure.is_none() {
            if self.rules.until_delivered && injection.is_none() && self.ledger.queued() == 0 {
                break;
            }
            let round = self.agenda.next_round().min(injection.unwrap_or(Round::NEVER));
            if round >= self.rules.end {
                return self.rules.end;
            }
            self.record.begin(round);
            if self.open_round() {
                self.ask_before().await;
            }
            self.check_round();
            if self.failure.is_some() {
                return round;
            }

            // From here on the round has happened, whatever else goes wrong in it.
            let undelivered = self.broadcast();
            if self.callers.is_empty() {
                self.settle(undelivered);
            } else {
                self.ask_after(undelivered).await;
            }
            if let (Outcome::Unclaimed, Some((handle, _))) = (self.record.outcome, self.on_air) {
                self.ledger.note_miss(handle, round, false);
            }
            if watches {
                adversary.observe(&self.record.view());
            }
            if injection == Some(round) {
                self.inject(adversary);
                injection = adversary.next_round();
            }
            self.record.queued = self.ledger.queued();
            if !self.record.on.is_empty() || !self.record.inject.is_empty() {
                meter.add(&self.record);
                let observed = observer.round(&self.record);
                self.check(observed);
                // Only now, so that a stage that begins in an idle round is shown in the next line.
                self.record.stage = None;
            }
            played = round + 1;

            since_pulse += 1 + self.record.on.len();
            if since_pulse >= PULSE {
                since_pulse = 0;
                let tended = self.stations.tend().await;
                self.check(tended.and(observer.pulse(played)));
            }
            if self.agenda.has_news {
                self.send_news().await;
            }
        }
        played
    }

    /// Calls the stations that asked to hear of the current round, and settles its packet.
    #[inline]
    async fn ask_after(&mut self, undelivered: Option<Slot>) {
        // A sender that is owed an acknowledgement must wait until the listeners have adopted.
        let waits = self.rules.acknowledgements && undelivered.is_some();
        let sender = self
            .record
            .transmit
            .first()
            .copied()
            .filter(|sender| waits && self.callers.contains(sender));
        if let Some(sender) = sender {
            self.callers.retain(|name| *name != sender);
        }
        self.call_all(Call::After(self.record.round)).await;
        self.settle(undelivered);
        if let Some(sender) = sender {
            self.callers.push(sender);
            self.call_all(Call::After(self.record.round)).await;
        }
    }

    #[inline]
    fn inject(&mut self, adversary: &mut dyn Adversary) {
        let round = self.record.round;
        if let Err(error) = adversary.inject(&self.record.view(), &mut self.injections) {
            self.fail(FailureKind::Input.problem([], error.to_string()));
        }
        for &packet in &self.injections {
            let (slot, id) = self.ledger.inject(round, packet);
            self.seats[packet.source.index()].arrive(slot, round);
            self.record.inject.push((id, packet.source, packet.destination));
        }
        self.injections.clear();
        if self.ledger.queued() > self.rules.queue_limit {
            let message = format!(
                "more than {} packets are queued; lower the rate or the rounds, or raise \
                 --queue-limit",
                self.rules.queue_limit
            );
            self.fail(FailureKind::QueueLimit.problem([], message));
        }
    }
}
