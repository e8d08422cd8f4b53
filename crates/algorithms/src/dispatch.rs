//! Dispatch (not in the paper): direct, cap 2, and a delay linear in n for rates below 2/3.
//!
//! Count-Hop spends rounds on every pair of stations in every phase. Here a worker reports only the
//! destinations that it has packets for, four to a message, and station 0 answers each such *part*
//! with the slots for its packets. A phase carries the packets that are old at its start:
//!
//! 1. n-1 rounds: each worker says how many parts it has. Their sum is S.
//! 2. n-1 rounds: each worker is told the parts before its own, and S.
//! 3. S rounds: the parts, as (destination, count) pairs.
//! 4. S rounds: the answers, with the first data slot of each pair.
//! 5. n-1 rounds: each worker is told when it receives, and the number of data slots.
//! 6. The data, in order of destination and then of source.
//!
//! k-Dispatch runs the same phases with a group of stations in place of each destination, and Wide
//! Dispatch with [wider parts](Parts::Wide).

use std::fmt::{self, Display};

use channel_model::{
    Control, Fault, Heard, Held, Listen, Name, Radio, Record, Round, Slots, Then, explain,
};

use crate::queues::{Batch, Grouping};
use crate::sending::send_all;
use crate::words::{counted, explain_new_packets, rounds};

/// The pairs that fit into a message of 8 control words.
const NARROW_PAIRS: u64 = 4;

/// How many pairs make a part.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parts {
    /// Always four.
    Narrow,
    /// As many as a worker has on average in this phase, and at least four (g). In step 1 a worker
    /// sends its number of pairs, and in step 2 it is also told g.
    Wide,
}

#[derive(Clone, Copy)]
struct Phase {
    /// Counted from 1.
    number: u64,
    start: Round,
}

impl Phase {
    /// Where steps 3 to 6 begin, if the workers have `parts` parts.
    fn later_steps(self, workers: u64, parts: u64) -> [Round; 4] {
        let reports = self.start + 2 * workers;
        [reports, reports + parts, reports + parts + parts, reports + parts + parts + workers]
    }
}

impl Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase {}", self.number)
    }
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    phases(radio, |station| station, Parts::Narrow).await
}

/// The phases, in which all stations of a `group` count as one destination and receive together.
pub(crate) async fn phases(radio: Radio, group: impl Grouping, kind: Parts) -> Result<(), Fault> {
    let mut old = Batch::default();
    let mut phase = Phase { number: 1, start: Round(0) };
    loop {
        radio.wake(phase.start + radio.name().number().saturating_sub(1)).await;
        old.fill_by(group, radio.take_old_at(phase.start));
        let end = match radio.name() {
            Name(0) => coordinate(&radio, group, kind, phase, &mut old).await?,
            _ => work(&radio, group, kind, phase, &mut old).await?,
        };
        phase = Phase { number: phase.number + 1, start: end };
    }
}

fn words(heard: &Heard) -> Result<&[u64], Fault> {
    let message =
        heard.message().ok_or_else(|| Fault(format!("heard nothing in round {}", heard.round)))?;
    Ok(&message.control)
}

/// A worker's phase. Returns the start of the next.
async fn work(
    radio: &Radio,
    group: impl Grouping,
    kind: Parts,
    phase: Phase,
    old: &mut Batch,
) -> Result<Round, Fault> {
    let me = radio.name();
    let turn = me.number() - 1;
    let workers = radio.stations() - 1;
    let counts = old.counts(group);
    let (size, unit) = match kind {
        Parts::Narrow => ((counts.len() as u64).div_ceil(NARROW_PAIRS), "part"),
        Parts::Wide => (counts.len() as u64, "destination"),
    };
    let round = phase.start + turn;
    radio.signal(round, &[size]);
    explain!(radio, round, "{me} tells the coordinator: I have {} to report", counted(size, unit));
    radio.idle_until(phase.start + 2 * workers);
    let told = radio.hear(phase.start + workers + turn).await;
    let [before, all_parts, width] = match kind {
        Parts::Narrow => told.words().map(|[before, all]| [before, all, NARROW_PAIRS])?,
        Parts::Wide => told.words()?,
    };
    let parts = counts.chunks(width.max(NARROW_PAIRS) as usize);

    let [reports, answers, grants, data] = phase.later_steps(workers, all_parts);
    for (round, part) in (reports + before).onwards().zip(parts.clone()) {
        radio.signal(round, part.as_flattened());
        explain!(radio, round, "{me} reports its old packets: {}", report(group, part));
    }
    explain_new_packets(radio, grants + turn, phase.number);
    radio.listen(
        Listen::on(Slots::span(answers + before, parts.len() as u64)).record(Record::Messages),
    );
    radio.idle_until(data);
    let [first, count, total] = radio.hear(grants + turn).await.words()?;

    radio.listen(Listen::on(Slots::span(data + first, count)));
    for (round, part) in (answers + before).onwards().zip(parts) {
        for (&[destination, _], &slot) in part.iter().zip(words(&radio.recall(round))?) {
            let packets = old.take_in(group, Name::new(destination));
            send_from(radio, data + slot, packets).await;
        }
    }
    Ok(data + total)
}

/// Station 0's phase. Returns the start of the next.
async fn coordinate(
    radio: &Radio,
    group: impl Grouping,
    kind: Parts,
    phase: Phase,
    old: &mut Batch,
) -> Result<Round, Fault> {
    let workers = radio.stations() - 1;
    let listen = |first, count| Listen::on(Slots::span(first, count)).record(Record::Messages);
    radio.label_within(phase.start, phase, "sizes");
    explain!(radio, phase.start, "{}", opening(phase));
    radio.wait(listen(phase.start, workers), Then::Report).await;
    let mut sizes = Vec::with_capacity(workers as usize);
    for round in Slots::span(phase.start, workers).rounds() {
        let [size] = radio.recall(round).words()?;
        if size > workers {
            return Err(Fault(format!("was told of {size} parts or pairs in round {round}")));
        }
        sizes.push(size);
    }
    let width = match kind {
        Parts::Narrow => NARROW_PAIRS,
        Parts::Wide => sizes.iter().sum::<u64>().div_ceil(workers).max(NARROW_PAIRS),
    };
    let parts_of = |&size: &u64| match kind {
        Parts::Narrow => size,
        Parts::Wide => size.div_ceil(width),
    };
    let all_parts = sizes.iter().map(parts_of).sum();
    let mut before = 0;
    for (worker, size) in (1..).zip(&sizes) {
        let round = phase.start + workers + (worker - 1);
        match kind {
            Parts::Narrow => radio.signal(round, &[before, all_parts]),
            Parts::Wide => radio.signal(round, &[before, all_parts, width]),
        }
        let meaning = || offset(before, all_parts, width);
        explain!(radio, round, "The coordinator tells {worker}: {}", meaning());
        before += parts_of(size);
    }

    let [reports, answers, grants, data] = phase.later_steps(workers, all_parts);
    if all_parts > 0 {
        radio.label_within(reports, phase, "parts");
        radio.wait(listen(reports, all_parts), Then::Report).await;
    }
    let mut parts = Vec::with_capacity(all_parts as usize);
    for round in Slots::span(reports, all_parts).rounds() {
        parts.push(Control::from_slice(words(&radio.recall(round))?));
    }
    let own = old.counts(group);
    let mut counts = vec![0u64; group(Name::new(workers)).index() + 1];
    for &[destination, count] in own.iter().chain(parts.iter().flat_map(|part| part.as_chunks().0))
    {
        let sum = counts.get_mut(destination as usize).filter(|_| count <= u32::MAX.into());
        *sum.ok_or_else(|| {
            Fault(format!("was told of {count} packets for destination {destination}"))
        })? += count;
    }

    // Each destination's next free slot.
    let mut next = Vec::with_capacity(counts.len());
    let mut total = 0;
    for count in &counts {
        next.push(total);
        total += count;
    }
    radio.label_within(grants, phase, "grants");
    for (round, worker) in grants.onwards().zip(1..=workers) {
        let block = group(Name::new(worker)).index();
        radio.signal(round, &[next[block], counts[block], total]);
        let listen = rounds(data + next[block], counts[block]);
        explain!(radio, round, "The coordinator tells {worker}: {}", grant(listen, data + total));
    }
    explain_new_packets(radio, grants, phase.number);
    let mut allot = |&[destination, count]: &[u64; 2]| {
        next[destination as usize] += count;
        next[destination as usize] - count
    };
    if total > 0 {
        radio.label_within(data, phase, "data");
    }
    radio.listen(Listen::on(Slots::span(data, counts[0])));
    let own = Vec::from_iter(own.iter().map(|pair| (Name::new(pair[0]), data + allot(pair))));
    for (round, part) in answers.onwards().zip(&parts) {
        let pairs = part.as_chunks().0;
        let slots = Control::from_iter(pairs.iter().map(&mut allot));
        radio.signal(round, &slots);
        explain!(radio, round, "The coordinator answers: {}", answer(group, pairs, &slots, data));
    }
    for (destination, first) in own {
        send_from(radio, first, old.take_in(group, destination)).await;
    }
    Ok(data + total)
}

/// Sends `packets` in the slots from `first` on.
fn send_from(
    radio: &Radio,
    first: Round,
    packets: impl Iterator<Item = Held>,
) -> impl Future<Output = ()> {
    let me = radio.name();
    let packets = first.onwards().zip(packets).inspect(move |(round, packet)| {
        let to = packet.destination();
        explain!(radio, *round, "{me} has its slot, and sends {to} an old packet");
    });
    send_all(radio, packets)
}

/// What a phase is for, in words.
fn opening(Phase { number, start }: Phase) -> String {
    format!(
        "Phase {number} carries only old packets, which came before round {start}, and new ones \
         wait for the next phase"
    )
}

/// A message of step 2 in words.
fn offset(before: u64, all: u64, width: u64) -> String {
    let parts = counted(all, "part");
    format!("the workers have {parts} of up to {width} destinations, and your offset is {before}")
}

/// A message of step 5 in words.
fn grant(listen: impl Display, end: Round) -> String {
    format!("listen in {listen}, and the next phase begins in round {end}")
}

/// A destination in words: a station's name, or a group's number.
fn destination(group: impl Grouping, number: u64) -> String {
    let has_groups = group(Name(1)) == group(Name(0));
    format!("{}{number}", if has_groups { "group " } else { "" })
}

/// A part in words.
fn report(group: impl Grouping, pairs: &[[u64; 2]]) -> String {
    let each = pairs.iter().map(|&[to, count]| format!("{count} for {}", destination(group, to)));
    Vec::from_iter(each).join(", ")
}

/// The answer to a part in words.
fn answer(group: impl Grouping, pairs: &[[u64; 2]], slots: &[u64], data: Round) -> String {
    let each = pairs.iter().zip(slots).map(|(&[to, count], &slot)| {
        format!("to {} in {}", destination(group, to), rounds(data + slot, count))
    });
    format!("send {}", Vec::from_iter(each).join(", "))
}
