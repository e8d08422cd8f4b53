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
//! k-Dispatch runs the same phases with a group of stations in place of each destination.

use channel_model::{Control, Fault, Heard, Listen, Name, Radio, Record, Round, Slots, Then};

use crate::queues::{Batch, Grouping};
use crate::sending::send_all;

const PAIRS_IN_A_PART: usize = 4;

/// Where steps 3 to 6 begin, in a phase whose workers have `parts` parts.
fn later_steps(phase: Round, workers: u64, parts: u64) -> [Round; 4] {
    let reports = phase + 2 * workers;
    [reports, reports + parts, reports + parts + parts, reports + parts + parts + workers]
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    in_groups(radio, |station| station).await
}

/// The phases, in which all stations of a `group` count as one destination and receive together.
pub(crate) async fn in_groups(radio: Radio, group: impl Grouping) -> Result<(), Fault> {
    let mut old = Batch::default();
    let mut phase = Round(0);
    loop {
        radio.wake(phase + radio.name().number().saturating_sub(1)).await;
        old.fill_by(group, radio.take_old_at(phase));
        phase = match radio.name() {
            Name(0) => coordinate(&radio, group, phase, &mut old).await?,
            _ => work(&radio, group, phase, &mut old).await?,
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
    phase: Round,
    old: &mut Batch,
) -> Result<Round, Fault> {
    let turn = radio.name().number() - 1;
    let workers = radio.stations() - 1;
    let counts = old.counts(group);
    let parts = counts.chunks(PAIRS_IN_A_PART);
    radio.signal(phase + turn, &[parts.len() as u64]);
    radio.idle_until(phase + 2 * workers);
    let [before, all_parts] = radio.hear(phase + workers + turn).await.words()?;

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
    phase: Round,
    old: &mut Batch,
) -> Result<Round, Fault> {
    let workers = radio.stations() - 1;
    let listen = |first, count| Listen::on(Slots::span(first, count)).record(Record::Messages);
    radio.label(phase, "sizes");
    radio.wait(listen(phase, workers), Then::Report).await;
    let mut parts_before = vec![0u64];
    for round in Slots::span(phase, workers).rounds() {
        let [parts] = radio.recall(round).words()?;
        parts_before.push(parts.saturating_add(parts_before[parts_before.len() - 1]));
    }
    let all_parts = parts_before[workers as usize];
    for (round, &before) in Slots::span(phase + workers, workers).rounds().zip(&parts_before) {
        radio.signal(round, &[before, all_parts]);
    }

    let [reports, answers, grants, data] = later_steps(phase, workers, all_parts);
    if all_parts > 0 {
        radio.label(reports, "parts");
        radio.wait(listen(reports, all_parts), Then::Report).await;
    }
    let mut parts = Vec::with_capacity(all_parts.min(workers * workers) as usize);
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
