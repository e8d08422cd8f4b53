//! The few ranges of rounds that are kept whole, for the timeline.

use std::collections::{BTreeMap, VecDeque};

use channel_engine::{PacketRecord, RoundRecord};
use channel_model::protocol::MAX_SENTENCE_BYTES;
use channel_model::{Name, Round};
use channel_record::words::clipped;

use super::journeys::{Journey, Relays};
use super::queues::{Queues, Sizes};
use crate::Span;
use crate::marks::impairments;

/// The length of a window that the user did not choose.
const ROUNDS: u64 = 2000;
/// The rounds shown after the worst packet was delivered or dropped.
const MARGIN: u64 = 8;
/// The most injections listed in one round.
const INJECTIONS: usize = 32;
/// The most sentences kept of one round.
const SENTENCES: usize = 8;
/// How many rounds from the start are explained for a page, if no trace has all explained.
pub(super) const EXPLAINED_ROUNDS: u64 = 100_000;

/// A round as it is kept.
#[derive(Clone, Default)]
pub(crate) struct Frame {
    /// The round, with its injections, its label and its sentences cut to size. The transmitters'
    /// sentences come first.
    pub(crate) record: RoundRecord,
    /// How many packets were really injected.
    pub(crate) injected: usize,
    /// How many sentences there really were.
    pub(crate) explained: usize,
    /// What an imperfect channel did in the round, in words.
    pub(crate) impairments: Vec<String>,
    /// The new size of each queue that the round has touched.
    pub(crate) queues: Vec<(Name, u64)>,
    /// The journeys that end in the round, also cut to size.
    ended: Vec<Journey>,
}

impl Frame {
    /// Copies a round field by field, to reuse the memory.
    fn fill(&mut self, from: &RoundRecord, ended: &[Journey]) {
        let to = &mut self.record;
        to.round = from.round;
        to.packet = from.packet;
        to.outcome = from.outcome;
        to.adopter = from.adopter;
        to.delivered = from.delivered;
        to.on.clone_from(&from.on);
        to.transmit.clone_from(&from.transmit);
        to.control.clone_from(&from.control);
        to.inject.clear();
        to.inject.extend(from.inject.iter().take(INJECTIONS));
        to.stage = from.stage.as_ref().map(|stage| clipped(stage, 64).into());
        to.explain.clear();
        if !from.explain.is_empty() {
            let mut sentences = Vec::from_iter(&from.explain);
            sentences.sort_by_key(|(name, _)| from.transmit.binary_search(name).is_err());
            let kept = sentences.into_iter().take(SENTENCES);
            to.explain.extend(kept.map(|(name, text)| (*name, clipped(text, MAX_SENTENCE_BYTES))));
        }
        to.reboot.clone_from(&from.reboot);
        to.outage.clone_from(&from.outage);
        to.missed.clone_from(&from.missed);
        self.injected = from.inject.len();
        self.explained = from.explain.len();
        self.impairments = impairments(from);
        self.ended.clear();
        self.ended.extend(ended.iter().take(2 * INJECTIONS).cloned());
    }

    /// The ids of the packets that were heard or injected.
    pub(crate) fn packets(&self) -> impl Iterator<Item = u64> {
        self.record.packet.into_iter().chain(self.record.inject.iter().map(|new| new.0))
    }
}

/// Why a window is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    Chosen,
    Start,
    /// The window shows the packet with this id, which waited longest.
    Worst(u64),
    Failure,
}

/// A range of rounds, and the whole journey of each packet that appears in it.
pub(crate) struct Window {
    pub(crate) purpose: Purpose,
    pub(crate) span: Span,
    /// The last stage that began before the window.
    pub(crate) stage: Option<String>,
    /// The stations' queues before the window.
    pub(crate) queues: Sizes,
    pub(crate) frames: Vec<Frame>,
    /// Whether the stations explain themselves, but were not asked to in all of these rounds.
    pub(crate) lacks_sentences: bool,
    /// The journeys by packet id. Each is `None` until its packet is delivered or dropped, or the run ends.
    journeys: BTreeMap<u64, Option<Journey>>,
}

impl Window {
    fn new(purpose: Purpose, span: Span) -> Window {
        Window {
            purpose,
            span,
            stage: None,
            queues: Sizes::new(),
            frames: Vec::new(),
            lacks_sentences: false,
            journeys: BTreeMap::new(),
        }
    }

    fn add(&mut self, frame: &Frame) {
        let round = frame.record.round.0;
        if self.span.contains(round) {
            self.journeys.extend(frame.packets().map(|id| (id, None)));
            self.frames.push(frame.clone());
        } else if round < self.span.first {
            self.queues.extend(frame.queues.iter().copied());
            if let Some(stage) = &frame.record.stage {
                self.stage = Some(stage.to_string());
            }
        }
        for journey in &frame.ended {
            self.complete(journey);
        }
    }

    fn complete(&mut self, journey: &Journey) {
        let id = journey.packet.id;
        if self.journeys.last_key_value().is_some_and(|(last, _)| id <= *last)
            && let Some(wanted) = self.journeys.get_mut(&id)
        {
            *wanted = Some(journey.clone());
        }
    }

    pub(crate) fn journey(&self, id: u64) -> Option<&Journey> {
        self.journeys.get(&id)?.as_ref()
    }
}

/// The latest frames: enough for a window that ended [`ROUNDS`] rounds ago.
#[derive(Default)]
struct Recent {
    frames: VecDeque<Frame>,
    /// The last stage that began before these frames.
    stage: Option<String>,
    /// The stations' queues before these frames, and after them.
    queues_before: Sizes,
    queues: Queues,
}

impl Recent {
    fn add(&mut self, record: &RoundRecord, ended: &[Journey]) -> &Frame {
        let full = self.frames.len() as u64 > 2 * ROUNDS;
        let mut frame = self.frames.pop_front_if(|_| full).unwrap_or_default();
        if let Some(stage) = frame.record.stage.take() {
            self.stage = Some(stage.into_owned());
        }
        self.queues_before.extend(frame.queues.drain(..));
        frame.queues.extend(self.queues.add(record));
        frame.fill(record, ended);
        self.frames.push_back(frame);
        &self.frames[self.frames.len() - 1]
    }

    fn window(&self, purpose: Purpose, last: u64) -> Window {
        let mut window = Window::new(purpose, Span::ending(last, ROUNDS));
        window.stage.clone_from(&self.stage);
        window.queues.clone_from(&self.queues_before);
        for frame in &self.frames {
            window.add(frame);
        }
        window
    }
}

/// Keeps the windows.
pub(super) struct Recorder {
    relays: Relays,
    /// The journeys that end in the current round.
    ended: Vec<Journey>,
    recent: Recent,
    /// The windows whose rounds are known from the start.
    fixed: Vec<Window>,
    /// The first packet that was delivered or dropped after the longest wait so far, and when.
    worst: Option<(Journey, Round)>,
    /// The worst packet's window. A growing queue sets record after record, so the window is only
    /// made for a record that has stood for a while.
    worst_window: Option<Window>,
    /// The last rounds, once the run is over.
    closing: Option<Window>,
    oldest_waiting: Option<Journey>,
    /// Whether any round has had a sentence.
    has_sentences: bool,
}

impl Recorder {
    pub(super) fn new(chosen: Option<Span>) -> Recorder {
        let start = Window::new(Purpose::Start, Span { first: 0, last: ROUNDS - 1 });
        let chosen = chosen.map(|span| Window::new(Purpose::Chosen, span));
        Recorder {
            relays: Relays::default(),
            ended: Vec::new(),
            recent: Recent::default(),
            fixed: chosen.into_iter().chain([start]).collect(),
            worst: None,
            worst_window: None,
            closing: None,
            oldest_waiting: None,
            has_sentences: false,
        }
    }

    pub(super) fn add(&mut self, record: &RoundRecord) {
        self.has_sentences |= !record.explain.is_empty();
        self.ended.clear();
        self.ended.extend(self.relays.add(record));
        let frame = self.recent.add(record, &self.ended);
        for window in self.fixed.iter_mut().chain(&mut self.worst_window) {
            window.add(frame);
            for journey in &self.ended[frame.ended.len()..] {
                window.complete(journey);
            }
        }
        for journey in &self.ended {
            if self.is_worst(journey.age(record.round)) {
                self.worst = Some((journey.clone(), record.round));
                self.worst_window = None;
            }
        }
        if self.worst.as_ref().is_some_and(|(_, ended)| record.round >= *ended + ROUNDS) {
            self.keep_worst();
        }
    }

    /// Whether `wait` is longer than that of every packet that was delivered or dropped so far.
    fn is_worst(&self, wait: u64) -> bool {
        self.worst.as_ref().is_none_or(|(worst, ended)| wait > worst.age(*ended))
    }

    fn keep_worst(&mut self) {
        if let (Some((worst, ended)), None) = (&self.worst, &self.worst_window) {
            let mut window = self.recent.window(Purpose::Worst(worst.packet.id), ended.0 + MARGIN);
            window.journeys.insert(worst.packet.id, Some(worst.clone()));
            self.worst_window = Some(window);
        }
    }

    /// Makes the windows that depend on where the run ended.
    fn close(&mut self) {
        self.keep_worst();
        if let (Some(last), None) = (self.recent.frames.back(), &self.closing) {
            self.closing = Some(self.recent.window(Purpose::Failure, last.record.round.0));
        }
    }

    pub(super) fn add_waiting(&mut self, packet: PacketRecord) {
        self.close();
        let journey = self.relays.end(packet, None);
        let windows = self.fixed.iter_mut().chain(&mut self.worst_window).chain(&mut self.closing);
        for window in windows {
            window.complete(&journey);
        }
        if self.oldest_waiting.as_ref().is_none_or(|oldest| packet.id < oldest.packet.id) {
            self.oldest_waiting = Some(journey);
        }
    }

    /// The windows of a run that ended before round `end`. Their spans may reach beyond it.
    pub(super) fn finish(mut self, end: u64, failed: bool) -> Vec<Window> {
        self.close();
        let oldest = self.oldest_waiting.take();
        let oldest = oldest.filter(|oldest| self.is_worst(oldest.age(Round(end))));
        let mut windows = self.fixed;
        match (oldest, self.closing) {
            (Some(oldest), Some(mut closing)) => {
                closing.purpose = Purpose::Worst(oldest.packet.id);
                closing.journeys.insert(oldest.packet.id, Some(oldest));
                windows.push(closing);
            }
            (_, closing) => {
                windows.extend(self.worst_window.into_iter().chain(closing.filter(|_| failed)))
            }
        }
        for window in &mut windows {
            let mut late = window.frames.iter().filter(|it| it.record.round.0 >= EXPLAINED_ROUNDS);
            window.lacks_sentences = self.has_sentences
                && window.purpose != Purpose::Chosen
                && late.clone().next().is_some()
                && late.all(|frame| frame.explained == 0);
        }
        windows
    }
}
