//! Count-Hop (section 4.1): direct, and stable for every rate below 1 under cap 2.
//!
//! Station 0 coordinates. A phase carries the packets that are old at its start, with a stage for
//! each receiver. In a stage the workers report how many packets they have for the receiver, the
//! coordinator grants each its place, and then they send one after another.

use std::fmt;

use channel_model::{Fault, Listen, Name, Radio, Record, Round, Slots, Then, explain};

use crate::queues::Batch;
use crate::sending::send_all;
use crate::words::{counted, explain_new_packets, rounds};

const COORDINATOR: Name = Name(0);

/// The rounds of one receiver's stage.
struct Stage {
    /// The number of the phase, from 1.
    phase: u64,
    receiver: Name,
    /// Substage 1: each worker but the receiver reports its count.
    reports: Round,
    /// Substage 2: each worker is told its offset and the total.
    grants: Round,
    /// Substage 3: the packets.
    data: Round,
}

impl Stage {
    fn new(phase: u64, start: Round, receiver: Name, n: u64) -> Stage {
        let grants = start + if receiver == COORDINATOR { n - 1 } else { n - 2 };
        Stage { phase, receiver, reports: start, grants, data: grants + (n - 1) }
    }

    fn report_round(&self, worker: Name) -> Round {
        let skips_receiver = COORDINATOR < self.receiver && self.receiver < worker;
        self.reports + (worker.number() - 1 - u64::from(skips_receiver))
    }

    fn grant_round(&self, worker: Name) -> Round {
        self.grants + (worker.number() - 1)
    }
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "phase {}, receiver {}", self.phase, self.receiver)
    }
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let mut old = Batch::default();
    if me == COORDINATOR {
        radio.label(Round(0), "phase 1, all off");
        explain!(radio, Round(0), "In phase 1 all are off, so packets wait for phase 2");
    }
    let mut start = Round(n);
    for phase in 2.. {
        let began = start;
        radio.wake(began + me.number().saturating_sub(1)).await;
        old.fill(radio.take_old_at(began));
        for receiver in Name::all(n) {
            let stage = Stage::new(phase, start, receiver, n);
            let count = old.count_after(0, receiver);
            if radio.is_explained(start) {
                explain_waiting(&radio, &stage, began, old.len() - count);
            }
            let [offset, total] = match me {
                COORDINATOR => coordinate(&radio, &stage, count).await?,
                _ => work(&radio, &stage, count).await?,
            };
            if me == receiver {
                radio.listen(Listen::on(Slots::span(stage.data, total)));
            }
            if count > 0 {
                let packets = (stage.data + offset).onwards().zip(old.take_for(receiver));
                let packets = packets.inspect(|&(round, _)| {
                    explain!(radio, round, "{me} has its turn, and sends {receiver} an old packet")
                });
                send_all(&radio, packets).await;
            }
            start = stage.data + total;
        }
    }
    Ok(())
}

/// A worker's first two substages. Returns its offset and the total.
async fn work(radio: &Radio, stage: &Stage, count: u64) -> Result<[u64; 2], Fault> {
    let me = radio.name();
    let receiver = stage.receiver;
    if me != receiver {
        let round = stage.report_round(me);
        radio.signal(round, &[count]);
        let packets = counted(count, "old packet");
        explain!(radio, round, "{me} tells the coordinator: I have {packets} for {receiver}");
    }
    radio.idle_until(stage.data);
    radio.hear(stage.grant_round(me)).await.words()
}

/// The coordinator's first two substages. Its own packets go first.
async fn coordinate(radio: &Radio, stage: &Stage, count: u64) -> Result<[u64; 2], Fault> {
    let reports = Slots::span(stage.reports, stage.grants - stage.reports);
    radio.label_within(stage.reports, stage, "counts");
    radio.label_within(stage.grants, stage, "grants");
    radio.wait(Listen::on(reports).record(Record::Messages), Then::Report).await;

    let workers = Name::all(radio.stations()).skip(1);
    let mut offsets = Vec::with_capacity(radio.stations() as usize);
    let mut total = count;
    for worker in workers.clone() {
        offsets.push(total);
        if worker != stage.receiver {
            let [count] = radio.recall(stage.report_round(worker)).words()?;
            total = total.saturating_add(count);
        }
    }
    for (worker, offset) in workers.zip(offsets) {
        let round = stage.grant_round(worker);
        let words = [offset, total];
        radio.signal(round, &words);
        explain!(radio, round, "The coordinator tells {worker}: {}", grant(stage, worker, words));
    }
    if total > 0 {
        radio.label_within(stage.data, stage, "data");
    }
    Ok([0, total])
}

/// What a grant means to a worker.
fn grant(stage: &Stage, worker: Name, [offset, total]: [u64; 2]) -> String {
    let &Stage { receiver, data, .. } = stage;
    let packets = format!("{} in {}", counted(total, "packet"), rounds(data, total));
    match total {
        0 => format!("nobody has an old packet for {receiver}, so its turn ends without data"),
        _ if worker == receiver => format!("listen for {packets}"),
        _ => format!("{receiver} gets {packets}, and your offset is {offset}"),
    }
}

/// Says in a station's first round of a stage why its other packets wait. `later` of them are old,
/// in a phase that `began` in that round.
#[cold]
fn explain_waiting(radio: &Radio, stage: &Stage, began: Round, later: u64) {
    let me = radio.name();
    let &Stage { phase, receiver, .. } = stage;
    let round = match me {
        COORDINATOR => stage.reports,
        _ if me == receiver => stage.grant_round(me),
        _ => stage.report_round(me),
    };
    if me == COORDINATOR {
        explain!(
            radio,
            round,
            "It is {receiver}'s turn to receive. Phase {phase} carries only old packets, which came \
             before round {began}, and new ones wait for the next phase"
        );
    }
    if later > 0 {
        let packets = counted(later, "old packet");
        explain!(radio, round, "{me} keeps {packets} for a later turn: now {receiver} receives");
    }
    explain_new_packets(radio, round, phase);
}
