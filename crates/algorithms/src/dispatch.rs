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

use channel_model::{Control, Fault, Heard, Listen, Name, Radio, Record, Round, Slots, Then};

use crate::queues::{Batch, Grouping};
use crate::sending::send_all;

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

/// Where steps 3 to 6 begin, in a phase whose workers have `parts` parts.
fn later_steps(phase: Round, workers: u64, parts: u64) -> [Round; 4] {
    let reports = phase + 2 * workers;
    [reports, reports + parts, reports + parts + parts, reports + parts + parts + workers]
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    phases(radio, |station| station, Parts::Narrow).await
}

/// The phases, in which all stations of a `group` count as one destination and receive together.
pub(crate) async fn phases(radio: Radio, group: impl Grouping, kind: Parts) -> Result<(), Fault> {
    let mut old = Batch::default();
    let mut phase = Round(0);
    loop {
        radio.wake(phase + radio.name().number().saturating_sub(1)).await;
        old.fill_by(group, radio.take_old_at(phase));
        phase = match radio.name() {
            Name(0) => coordinate(&radio, group, kind, phase, &mut old).await?,
            _ => work(&radio, group, kind, phase, &mut old).await?,
        };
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
    phase: Round,
    old: &mut Batch,
) -> Result<Round, Fault> {
    let turn = radio.name().number() - 1;
    let workers = radio.stations() - 1;
    let counts = old.counts(group);
    let size = match kind {
        Parts::Narrow => (counts.len() as u64).div_ceil(NARROW_PAIRS),
        Parts::Wide => counts.len() as u64,
    };
    radio.signal(phase + turn, &[size]);
    radio.idle_until(phase + 2 * workers);
    let told = radio.hear(phase + workers + turn).await;
    let [before, all_parts, width] = match kind {
        Parts::Narrow => told.words().map(|[before, all]| [before, all, NARROW_PAIRS])?,
        Parts::Wide => told.words()?,
    };
    let parts = counts.chunks(width.max(NARROW_PAIRS) as usize);

    let [reports, answers, grants, data] = later_steps(phase, workers, all_parts);
    for (round, part) in (reports + before).onwards().zip(parts.clone()) {
        radio.signal(round, part.as_flattened());
    }
    radio.listen(
        Listen::on(Slots::span(answers + before, parts.len() as u64)).record(Record::Messages),
    );
    radio.idle_until(data);
    let [first, count, total] = radio.hear(grants + turn).await.words()?;

    radio.listen(Listen::on(Slots::span(data + first, count)));
    for (round, part) in (answers + before).onwards().zip(parts) {
        for (&[destination, _], &slot) in part.iter().zip(words(&radio.recall(round))?) {
            let packets = old.take_in(group, Name::new(destination));
            send_all(radio, (data + slot).onwards().zip(packets)).await;
        }
    }
    Ok(data + total)
}

/// Station 0's phase. Returns the start of the next.
async fn coordinate(
    radio: &Radio,
    group: impl Grouping,
    kind: Parts,
    phase: Round,
    old: &mut Batch,
) -> Result<Round, Fault> {
    let workers = radio.stations() - 1;
    let listen = |first, count| Listen::on(Slots::span(first, count)).record(Record::Messages);
    radio.label(phase, "sizes");
    radio.wait(listen(phase, workers), Then::Report).await;
    let mut sizes = Vec::with_capacity(workers as usize);
    for round in Slots::span(phase, workers).rounds() {
        let [size] = radio.recall(round).words()?;
        if size > workers {
            return Err(Fault(format!("was told of {size} parts or pairs in round {round}")));
        }
        sizes.push(size);
    }
    let width = sizes.iter().sum::<u64>().div_ceil(workers).max(NARROW_PAIRS);
    let parts_of = |&size: &u64| match kind {
        Parts::Narrow => size,
        Parts::Wide => size.div_ceil(width),
    };
    let all_parts = sizes.iter().map(parts_of).sum();
    let mut before = 0;
    for (round, size) in (phase + workers).onwards().zip(&sizes) {
        match kind {
            Parts::Narrow => radio.signal(round, &[before, all_parts]),
            Parts::Wide => radio.signal(round, &[before, all_parts, width]),
        }
        before += parts_of(size);
    }

    let [reports, answers, grants, data] = later_steps(phase, workers, all_parts);
    if all_parts > 0 {
        radio.label(reports, "parts");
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
    radio.label(grants, "grants");
    for (round, worker) in grants.onwards().zip(1..=workers) {
        let block = group(Name::new(worker)).index();
        radio.signal(round, &[next[block], counts[block], total]);
    }
    let mut allot = |&[destination, count]: &[u64; 2]| {
        next[destination as usize] += count;
        next[destination as usize] - count
    };
    if total > 0 {
        radio.label(data, "data");
    }
    radio.listen(Listen::on(Slots::span(data, counts[0])));
    let own = Vec::from_iter(own.iter().map(|pair| (Name::new(pair[0]), data + allot(pair))));
    for (round, part) in answers.onwards().zip(&parts) {
        radio.signal(round, &part.as_chunks().0.iter().map(&mut allot).collect::<Control>());
    }
    for (destination, first) in own {
        send_all(radio, first.onwards().zip(old.take_in(group, destination))).await;
    }
    Ok(data + total)
}
