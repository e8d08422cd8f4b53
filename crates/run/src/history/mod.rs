//! Remembers the last calls of each station, to tell what led to a violation.

mod words;

use std::collections::VecDeque;

use channel_engine::{CallLog, Failure};
use channel_model::protocol::{Arrival, Call, Guard, Plan, Report, Step};
use channel_model::{Feedback, Heard, Message, Name, Round};

use words::{heard_words, step_words};

/// How many calls are kept for each station.
const CALLS: usize = 4;
/// How many steps of a plan are kept: this many from its start, and as many from its end.
const KEPT_STEPS: usize = 16;
/// How many stations are told of, and how many entries of a list.
const SHOWN: usize = 4;

/// The last few calls of each station, by name.
pub struct History(Vec<VecDeque<Exchange>>);

/// A call and its answer. No packet's content is kept, so the size is bounded.
#[derive(Default)]
struct Exchange {
    call: Call,
    arrivals: Vec<(u64, Name)>,
    arrival_count: usize,
    heard: Vec<Heard>,
    heard_count: usize,
    steps: Vec<Step>,
    /// `None` until the station has answered.
    step_count: Option<usize>,
}

impl History {
    /// The history of `stations` stations before a run.
    pub fn new(stations: u64) -> History {
        History(Name::all(stations).map(|_| VecDeque::new()).collect())
    }

    /// The last rounds in which the stations at fault were called, if `failure` is a violation.
    pub fn leading_to(&self, failure: Option<&Failure>) -> Option<String> {
        let failure = failure.filter(|failure| failure.kind.is_violation())?;
        let mut lines = Vec::new();
        for name in failure.stations.iter().take(SHOWN) {
            lines.push(format!("the last rounds in which station {name} was called:"));
            for exchange in self.0.get(name.index())? {
                exchange.describe(failure.round, &mut lines);
            }
        }
        Some(lines.join("\n") + "\n--trace FILE records every round of the channel")
    }
}

impl CallLog for History {
    fn note_call(&mut self, to: Name, report: &Report) {
        let calls = &mut self.0[to.index()];
        // News belongs to the call that follows it.
        if calls.back().is_none_or(|last| last.call != Call::News) {
            if calls.len() == CALLS {
                calls.pop_front();
            }
            calls.push_back(Exchange::default());
        }
        let Some(exchange) = calls.back_mut() else { return };
        exchange.call = report.call;
        exchange.arrival_count += report.arrivals.len();
        for Arrival { packet, .. } in report.arrivals.iter().take(SHOWN - exchange.arrivals.len()) {
            exchange.arrivals.push((packet.handle.0, packet.destination));
        }
        exchange.heard_count += report.heard.len();
        for heard in &report.heard[report.heard.len().saturating_sub(SHOWN)..] {
            let feedback = match &heard.feedback {
                Feedback::Message(message) => Feedback::Message(outline(message)),
                Feedback::Acknowledged(message) => Feedback::Acknowledged(outline(message)),
                other => other.clone(),
            };
            exchange.heard.push(Heard { round: heard.round, feedback });
        }
        exchange.heard.drain(..exchange.heard.len().saturating_sub(SHOWN));
    }

    fn note_plan(&mut self, from: Name, plan: &Plan) {
        let Some(Exchange { steps, step_count, .. }) = self.0[from.index()].back_mut() else {
            return;
        };
        let planned = plan.steps.iter().filter(|step| !matches!(step, Step::Explain(..)));
        let count = planned.clone().count();
        *step_count.get_or_insert(0) += count;
        let last = planned.clone().skip(count.saturating_sub(KEPT_STEPS).max(KEPT_STEPS));
        for step in planned.take(KEPT_STEPS).chain(last) {
            steps.push(match step {
                Step::Transmit(round, message) => Step::Transmit(*round, outline(message)),
                Step::Attempt(round, message) => Step::Attempt(*round, outline(message)),
                Step::Label(round, _) => Step::Label(*round, "".into()),
                Step::GiveUp(_) => Step::GiveUp(String::new()),
                other => other.clone(),
            });
        }
        if steps.len() > 2 * KEPT_STEPS {
            steps.drain(KEPT_STEPS..steps.len() - KEPT_STEPS);
        }
    }
}

impl Exchange {
    /// Adds the exchange to `lines`. Of a long plan, shows the steps nearest to the `fault`.
    fn describe(&self, fault: Round, lines: &mut Vec<String>) {
        lines.push(match self.call {
            Call::News => "  since then".into(),
            Call::Start(_) => "  at the start".into(),
            Call::Before(round) => format!("  before round {round}"),
            Call::After(round) => format!("  after round {round}"),
            Call::End(round) => format!("  at the end, before round {round}"),
        });
        let mut list = |verb: &str, entries: Vec<String>, count: usize| {
            let left_out =
                (count > entries.len()).then(|| format!("{} more", count - entries.len()));
            for (index, entry) in entries.into_iter().chain(left_out).enumerate() {
                lines.push(format!("    {:7} {entry}", if index == 0 { verb } else { "and" }));
            }
        };
        let arrivals = self.arrivals.iter().map(|(handle, to)| format!("packet {handle} for {to}"));
        list("got", arrivals.collect(), self.arrival_count);
        list("heard", self.heard.iter().map(heard_words).collect(), self.heard_count);

        let mut nearest = Vec::from_iter(self.steps.iter().enumerate());
        nearest.sort_by_key(|(_, step)| distance(step, fault));
        nearest.truncate(SHOWN);
        nearest.sort_by_key(|(index, _)| *index);
        let mut steps = Vec::from_iter(nearest.into_iter().map(|(_, step)| step_words(step)));
        if self.step_count == Some(0) {
            steps.push("nothing".into());
        }
        list("planned", steps, self.step_count.unwrap_or(0));
    }
}

/// A message without its packet's content, and with few enough words to show.
fn outline(message: &Message) -> Message {
    let mut packet = message.packet.clone();
    if let Some(packet) = &mut packet {
        packet.content = [][..].into();
    }
    Message { packet, control: message.control.iter().copied().take(KEPT_STEPS).collect() }
}

fn distance(step: &Step, fault: Round) -> u64 {
    match step {
        Step::Wake(round)
        | Step::ProvisionalWake(round)
        | Step::Guard(Guard { round, .. })
        | Step::Transmit(round, _)
        | Step::Attempt(round, _)
        | Step::Peek(round, _) => round.0.abs_diff(fault.0),
        Step::Listen(listen, _) | Step::ProvisionalListen(listen, _) => {
            (listen.slots.start - fault).max(fault + 1 - listen.slots.end)
        }
        Step::Label(..) => u64::MAX,
        _ => 0,
    }
}
