//! Count-Hop (section 4.1): direct, and stable for every rate below 1 under cap 2.
//!
//! Station 0 coordinates. A phase carries the packets that are old at its start, with a stage for
//! each receiver. In a stage the workers report how many packets they have for the receiver, the
//! coordinator grants each its place, and then they send one after another.

use channel_model::{Fault, Listen, Name, Radio, Record, Round, Slots, Then};

use crate::queues::Batch;
use crate::sending::send_all;

const COORDINATOR: Name = Name(0);

/// The rounds of one receiver's stage.
struct Stage {
    receiver: Name,
    /// Substage 1: each worker but the receiver reports its count.
    reports: Round,
    /// Substage 2: each worker is told its offset and the total.
    grants: Round,
    /// Substage 3: the packets.
    data: Round,
}

impl Stage {
    fn new(start: Round, receiver: Name, n: u64) -> Stage {
        let grants = start + if receiver == COORDINATOR { n - 1 } else { n - 2 };
        Stage { receiver, reports: start, grants, data: grants + (n - 1) }
    }

    fn report_round(&self, worker: Name) -> Round {
        let skips_receiver = COORDINATOR < self.receiver && self.receiver < worker;
        self.reports + (worker.number() - 1 - u64::from(skips_receiver))
    }

    fn grant_round(&self, worker: Name) -> Round {
        self.grants + (worker.number() - 1)
    }
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let mut old = Batch::default();
    // The paper's first phase is n rounds in which everybody is off.
    let mut start = Round(n);
    loop {
        let phase = start;
        for receiver in Name::all(n) {
            let stage = Stage::new(start, receiver, n);
            if receiver == COORDINATOR {
                radio.wake(if me == COORDINATOR { phase } else { stage.report_round(me) }).await;
                old.fill(radio.take_old_at(phase));
            }
            let count = old.count_after(0, receiver);
            let [offset, total] = match me {
                COORDINATOR => coordinate(&radio, &stage, count).await?,
                _ => work(&radio, &stage, count).await?,
            };
            if me == receiver {
                radio.listen(Listen::on(Slots::span(stage.data, total)));
            }
            if count > 0 {
                send_all(&radio, (stage.data + offset).onwards().zip(old.take_for(receiver))).await;
            }
            start = stage.data + total;
        }
    }
}

/// A worker's first two substages. Returns its offset and the total.
async fn work(radio: &Radio, stage: &Stage, count: u64) -> Result<[u64; 2], Fault> {
    let me = radio.name();
    if me != stage.receiver {
        radio.signal(stage.report_round(me), &[count]);
    }
    radio.idle_until(stage.data);
    radio.hear(stage.grant_round(me)).await.words()
}

/// The coordinator's first two substages. Its own packets go first.
async fn coordinate(radio: &Radio, stage: &Stage, count: u64) -> Result<[u64; 2], Fault> {
    let reports = Slots::span(stage.reports, stage.grants - stage.reports);
    radio.label(stage.reports, "counts");
    radio.label(stage.grants, "grants");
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
        radio.signal(stage.grant_round(worker), &[offset, total]);
    }
    if total > 0 {
        radio.label(stage.data, "data");
    }
    Ok([0, total])
}
