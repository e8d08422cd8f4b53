//! TSCH, the time-slotted mode of IEEE 802.15.4, as a baseline: one hop on one frequency. Nobody
//! sends beacons or routing traffic. Its schedule Orchestra is no relation of the paper's Orchestra.
//!
//! A packet is sent in its destination's cells, which others share. After a failure the sender
//! skips a random number of those cells, and after too many it drops the packet.

use std::collections::BTreeMap;

use channel_model::{Fault, Feedback, Listen, Name, Radio, Random, Round, Slots};

use crate::parameters::parameter;
use crate::queues::Queues;

const ROOT: Name = Name(0);

/// The minimal schedule: one cell in each slotframe, in which everybody is on.
pub(crate) async fn minimal(radio: Radio) -> Result<(), Fault> {
    let shared = Slots::every(Round(0), parameter(&radio, "slotframe")?);
    follow(&radio, &[shared], shared, |_| shared).await
}

/// Orchestra's receiver-based cells, and its shared and beacon cells. With the rule for the root, the
/// root always listens, and each station has cells of its own for sending to it.
pub(crate) async fn orchestra(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let always = Slots::every(Round(0), 1);
    let slotframe = parameter(&radio, "slotframe")?;
    let to_root = parameter(&radio, "root_slotframe")?;
    let is_root = |name| name == ROOT && to_root > 0;
    let cells = |offset: u64, period: u64| Slots::every(Round(offset % period), period);
    let mut listens = vec![if is_root(me) { always } else { cells(me.number(), slotframe) }];
    // The offsets differ, so that two slotframes of one length still cost two cells.
    for (offset, name) in [(0, "shared_slotframe"), (1, "beacon_slotframe")] {
        let period = parameter(&radio, name)?;
        if period > 0 && !is_root(me) {
            listens.push(cells(offset, period));
        }
    }
    let most_often = listens.iter().copied().min_by_key(|cells| cells.period);
    let looks = most_often.filter(|_| !radio.may_peek()).unwrap_or(always);
    let cells_for = |to: Name| {
        if is_root(to) { cells(me.number(), to_root) } else { cells(to.number(), slotframe) }
    };
    follow(&radio, &listens, looks, cells_for).await
}

/// What is kept of a destination since the last success.
struct Backoff {
    exponent: u32,
    /// How often the first packet for the destination has failed.
    failures: u64,
    not_before: Round,
}

/// Listens in the rounds `listens`, learns of arrivals in the rounds `looks`, and sends each packet
/// in the cells for its destination.
async fn follow(
    radio: &Radio,
    listens: &[Slots],
    looks: Slots,
    cells_for: impl Fn(Name) -> Slots,
) -> Result<(), Fault> {
    let min_exponent = parameter(radio, "min_exponent")?;
    let max_exponent = parameter(radio, "max_exponent")?;
    let retries: u64 = parameter(radio, "retries")?;
    let mut random = Random::new(radio.setup().seed, 0);
    let mut held = Queues::default();
    let mut backoffs = BTreeMap::<Name, Backoff>::new();
    let mut next_look = radio.now();
    for cells in listens {
        radio.listen(Listen::on(cells.from(radio.now())));
    }
    loop {
        held.add_all(radio.take());
        let attempts = held.keys().into_iter().filter_map(|to| {
            let not_before = backoffs.get(&to).map_or(Round(0), |backoff| backoff.not_before);
            Some((cells_for(to).next(not_before.max(radio.now())), held.first(to)?))
        });
        let first = attempts.min_by(|a, b| a.0.cmp(&b.0).then(a.1.cmp_arrival(b.1)));
        let Some((round, packet)) = first else {
            next_look = radio.peek_after_arrival(looks.from(radio.now())).await + 1;
            continue;
        };
        // A packet for another destination may yet arrive, and have an earlier cell.
        let look = looks.next(next_look.max(radio.now()));
        if look < round {
            radio.peek(look).await;
            next_look = look + 1;
            continue;
        }
        let to = packet.destination();
        if let Feedback::Acknowledged(_) = radio.attempt(round, &[], packet).await.feedback {
            held.pop(to);
            backoffs.remove(&to);
            continue;
        }
        let fresh = Backoff { exponent: min_exponent, failures: 0, not_before: round };
        let backoff = backoffs.entry(to).or_insert(fresh);
        backoff.exponent = u32::min(backoff.exponent + 1, max_exponent);
        backoff.not_before =
            round + (1 + random.below(1 << backoff.exponent)) * cells_for(to).period;
        backoff.failures += 1;
        if backoff.failures > retries {
            backoff.failures = 0;
            if let Some(packet) = held.pop(to) {
                radio.drop_packet(packet);
            }
        }
    }
}
