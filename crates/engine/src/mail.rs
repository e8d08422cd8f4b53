//! What each station has yet to be told, and the reports that tell it.

use std::collections::VecDeque;
use std::iter::once_with;
use std::mem;

use channel_model::protocol::{Call, Report};
use channel_model::{
    Content, Control, DEFAULT_CONTROL_WORDS, Feedback, Heard, Message, Name, Packet, Record, Round,
};

use crate::ledger::{Ledger, PacketKey};
use crate::medium::Reception;

/// About how many bytes one list of a report may have, so that the report fits well in a frame.
const LIST_BYTES: usize = 128 * 1024;
/// What an entry of a list is taken to need beside its content, with up to 8 control words.
const ENTRY_BYTES: usize = 128;
/// What each control word of a longer message is taken to need. In JSON that is up to 23 bytes, as
/// content takes two for each of its own.
const WORD_BYTES: usize = 12;

#[derive(Default)]
struct Mailbox {
    /// The station's next report, with what it has received, heard and refused so far.
    report: Report,
    /// The packets that have joined the station's queue, with their rounds. News leaves them out.
    arrivals: VecDeque<(PacketKey, Round)>,
    /// The packets that have returned to the station, with their rounds of arrival.
    returned: VecDeque<(PacketKey, Round)>,
    /// How many packets have ever arrived or returned.
    arrived: u64,
    /// How many entries the report's longer packets and messages count for, beyond one each.
    excess: usize,
}

#[derive(Default)]
pub(crate) struct Mail {
    boxes: Vec<Mailbox>,
    /// The bytes of an entry with the run's usual content.
    usual_bytes: usize,
    /// How many entries of the usual size fill a list.
    capacity: usize,
    /// Whether a list has become full since [`Mail::take_has_full`].
    has_full: bool,
    /// The station whose report was composed last, until that is thrown away.
    sent: Option<Name>,
}

impl Mailbox {
    /// Counts a packet that is longer than usual, as those of a live run are, as several entries.
    #[inline]
    fn weigh(&mut self, content: &Content, usual_bytes: usize) {
        if content.len() + ENTRY_BYTES > usual_bytes {
            self.excess += (content.len() + ENTRY_BYTES) / usual_bytes;
        }
    }
}

/// Copies a few words without a call.
#[inline]
fn copy(control: &Control) -> Control {
    match control[..] {
        [] => Control::new(),
        [one] => Control::from_buf_and_len([one, 0, 0], 1),
        [one, two] => Control::from_buf_and_len([one, two, 0], 2),
        [one, two, three] => Control::from_buf([one, two, three]),
        _ => Control::from_slice(control),
    }
}

impl Mail {
    pub(crate) fn new(stations: u64, content_bytes: usize) -> Mail {
        let boxes = Name::all(stations).map(|_| Mailbox::default()).collect();
        let usual_bytes = content_bytes + ENTRY_BYTES;
        let capacity = (LIST_BYTES / usual_bytes).max(1);
        Mail { boxes, usual_bytes, capacity, ..Mail::default() }
    }

    #[inline]
    pub(crate) fn arrive(&mut self, name: Name, key: PacketKey, round: Round) {
        let mailbox = &mut self.boxes[name.index()];
        mailbox.arrivals.push_back((key, round));
        mailbox.arrived += 1;
    }

    /// Forgets an arrival. An adopter may pass on what it heard before it has been told of it.
    #[cold]
    pub(crate) fn withdraw(&mut self, name: Name, key: PacketKey) {
        let Mailbox { arrivals, returned, .. } = &mut self.boxes[name.index()];
        for list in [arrivals, returned] {
            list.retain(|(other, _)| *other != key);
        }
    }

    /// Returns a packet, which first arrived in `round`, to its sender.
    pub(crate) fn send_back(&mut self, name: Name, key: PacketKey, round: Round) {
        let mailbox = &mut self.boxes[name.index()];
        mailbox.returned.push_back((key, round));
        mailbox.arrived += 1;
    }

    /// Notes that a station had no room to adopt the packet of `round`.
    pub(crate) fn refuse(&mut self, name: Name, round: Round) {
        let refused = &mut self.boxes[name.index()].report.refused;
        refused.push(round);
        self.has_full |= refused.len() >= self.capacity;
    }

    /// Throws away all that a station has yet to be told.
    pub(crate) fn wipe(&mut self, name: Name) {
        self.boxes[name.index()] = Mailbox::default();
    }

    /// How many packets have ever arrived at a station.
    #[inline]
    pub(crate) fn arrived(&self, name: Name) -> u64 {
        self.boxes[name.index()].arrived
    }

    #[inline]
    pub(crate) fn has_arrivals(&self, name: Name) -> bool {
        let Mailbox { arrivals, returned, .. } = &self.boxes[name.index()];
        !arrivals.is_empty() || !returned.is_empty()
    }

    #[inline(always)]
    pub(crate) fn receive(&mut self, packet: &Packet) {
        let mailbox = &mut self.boxes[packet.destination.index()];
        mailbox.weigh(&packet.content, self.usual_bytes);
        mailbox.report.received.extend(once_with(|| packet.clone()));
        self.has_full |= mailbox.report.received.len() + mailbox.excess >= self.capacity;
    }

    /// Records what a station heard in `round`, if that is of the `wanted` kind.
    #[inline]
    pub(crate) fn record_if(
        &mut self,
        wanted: Record,
        name: Name,
        round: Round,
        reception: Reception,
    ) {
        let kind =
            if let Reception::Silence = reception { Record::Silences } else { Record::Messages };
        if kind == wanted {
            self.record(name, round, reception);
        }
    }

    /// Records what a station heard, once for each round, however many of its steps ask for that.
    #[inline(always)]
    fn record(&mut self, name: Name, round: Round, reception: Reception) {
        let mailbox = &mut self.boxes[name.index()];
        if mailbox.report.heard.last().is_some_and(|last| last.round == round) {
            return;
        }
        if let Some(packet) = reception.packet() {
            mailbox.weigh(&packet.content, self.usual_bytes);
        }
        let heard = &mut mailbox.report.heard;
        match reception {
            Reception::Silence => heard.push(Heard { round, feedback: Feedback::Silence }),
            Reception::Collision => heard.push(Heard { round, feedback: Feedback::Collision }),
            Reception::Message(Message { packet, control }) => {
                if control.len() > DEFAULT_CONTROL_WORDS {
                    mailbox.excess += (control.len() * WORD_BYTES).div_ceil(self.usual_bytes);
                }
                let message = || Message { packet: packet.clone(), control: copy(control) };
                heard.extend(once_with(|| Heard { round, feedback: Feedback::Message(message()) }));
            }
        }
        self.has_full |= heard.len() + mailbox.excess >= self.capacity;
    }

    /// Marks the sender's own message of `round` as taken, if it has recorded that.
    pub(crate) fn acknowledge(&mut self, sender: Name, round: Round) {
        if let Some(heard) = self.boxes[sender.index()].report.heard.last_mut()
            && heard.round == round
            && let Feedback::Message(message) = &mut heard.feedback
        {
            heard.feedback = Feedback::Acknowledged(mem::take(message));
        }
    }

    #[inline]
    pub(crate) fn take_has_full(&mut self) -> bool {
        mem::take(&mut self.has_full)
    }

    /// Whether a station must be sent news, although it has not asked to be called.
    pub(crate) fn is_full(&self, name: Name) -> bool {
        let Mailbox { report, excess, .. } = &self.boxes[name.index()];
        report.refused.len().max(report.received.len().max(report.heard.len()) + excess)
            >= self.capacity
    }

    /// Makes a station's next report. If its returns and arrivals do not all fit, the report is
    /// only news, and `call` needs another.
    #[inline(always)]
    pub(crate) fn compose(&mut self, name: Name, call: Call, ledger: &mut Ledger) -> &mut Report {
        let mailbox = &mut self.boxes[name.index()];
        self.sent = Some(name);
        mailbox.report.call = Call::News;
        if call == Call::News {
            return &mut mailbox.report;
        }
        while let Some(&(key, round)) = mailbox.returned.front() {
            if mailbox.report.returned.len() + mailbox.excess >= self.capacity {
                return &mut mailbox.report;
            }
            let arrival = ledger.tell(key, round);
            mailbox.weigh(&arrival.packet.content, self.usual_bytes);
            mailbox.report.returned.push(arrival);
            mailbox.returned.pop_front();
        }
        while let Some(&(key, round)) = mailbox.arrivals.front() {
            if mailbox.report.arrivals.len() + mailbox.excess >= self.capacity {
                return &mut mailbox.report;
            }
            let arrival = ledger.tell(key, round);
            mailbox.weigh(&arrival.packet.content, self.usual_bytes);
            mailbox.report.arrivals.push(arrival);
            mailbox.arrivals.pop_front();
        }
        if mailbox.arrivals.capacity() > self.capacity {
            mailbox.arrivals.shrink_to(self.capacity);
        }
        mailbox.report.call = call;
        &mut mailbox.report
    }

    #[inline]
    pub(crate) fn report(&mut self, name: Name) -> &mut Report {
        &mut self.boxes[name.index()].report
    }

    /// Empties the report that was composed last.
    #[inline(always)]
    pub(crate) fn discard_sent(&mut self) {
        if let Some(name) = self.sent.take() {
            let mailbox = &mut self.boxes[name.index()];
            let Report { arrivals, received, heard, ended, returned, refused, .. } =
                &mailbox.report;
            let packets = arrivals.len() | received.len() | returned.len();
            if packets | heard.len() | ended.len() | refused.len() != 0 {
                mailbox.report.clear();
            }
            mailbox.excess = 0;
        }
    }
}

#[cfg(test)]
mod tests {
    use channel_model::Handle;

    use super::*;
    use crate::Injection;

    #[test]
    fn many_or_long_arrivals_go_ahead_as_news() {
        let long = Content::from(&[7; 65_536][..]);
        for (count, content, expected) in [(2000, None, [963, 963, 74]), (5, Some(long), [2, 2, 1])]
        {
            let mut mail = Mail::new(3, 8);
            let mut ledger = Ledger::new(3, 1, 8);
            let packet = Injection { source: Name(1), destination: Name(2) };
            for _ in 0..count {
                mail.arrive(Name(1), ledger.inject(Round(0), packet, content.clone()).0, Round(0));
            }
            let call = Call::Before(Round(1));
            let reports = [(); 3].map(|()| {
                mail.discard_sent();
                mail.compose(Name(1), call, &mut ledger).clone()
            });
            assert_eq!(reports.each_ref().map(|report| report.arrivals.len()), expected);
            assert_eq!(reports.map(|report| report.call), [Call::News, Call::News, call]);
        }
    }

    #[test]
    fn long_packets_fill_a_list_sooner() {
        for (bytes, expected) in [(0, 963), (8, 963), (1400, 81), (65_536, 2)] {
            let mut mail = Mail::new(3, 8);
            let content = vec![0; bytes][..].into();
            let packet = Packet { handle: Handle(1), destination: Name(2), content };
            let full = (1..).find(|_| {
                mail.receive(&packet);
                mail.take_has_full()
            });
            assert!(
                full == Some(expected) && mail.is_full(Name(2)) && !mail.is_full(Name(1)),
                "{full:?}"
            );
        }
    }
}
