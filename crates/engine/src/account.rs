//! Compares a station's account at the end of a run with the ledger, and finds what it lost.

use channel_model::Name;
use channel_model::protocol::{Account, Tally};

use crate::failure::{FailureKind, Problem};
use crate::ledger::{Ledger, Slot};

/// Checks what station `name` says against the `truth`, which is the ledger's.
pub(crate) fn check(
    name: Name,
    said: Account,
    truth: Account,
    ledger: &Ledger,
) -> Result<(), Problem> {
    let (verb, said, truth) = match said.received == truth.received {
        true if said.held == truth.held => return Ok(()),
        true => ("holds", said.held, truth.held),
        false => ("received", said.received, truth.received),
    };
    let mut what = format!("says at the end that it {verb} {} packets, but ", said.count);
    match said.count == truth.count {
        true => what += "not those in the ledger",
        false => what += &format!("the ledger has {}", truth.count),
    }
    if verb == "holds" && said.count < truth.count {
        let digest = truth.digest.wrapping_sub(said.digest);
        what += &describe_loss(name, Tally { count: truth.count - said.count, digest }, ledger);
    }
    Err(FailureKind::WrongAccount.blame(name, what))
}

fn describe_loss(name: Name, missing: Tally, ledger: &Ledger) -> String {
    let held = Vec::from_iter(ledger.slots_of(name).map(|slot| (slot, ledger.hash(slot))));
    let lost = identify(&held, missing, |slot| ledger.miss(slot).is_some());
    let suspects = lost.as_ref().unwrap_or(&held).iter().map(|&(slot, _)| slot);
    let order = |&slot: &Slot| {
        let round = ledger.miss(slot).map(|miss| miss.round());
        (round.is_none(), round, ledger.record(slot).id)
    };
    let Some(first) = suspects.min_by_key(order) else { return String::new() };
    let (record, handle) = (ledger.record(first), ledger.packet(first).handle);
    let (id, from, to) = (record.id, record.source, record.destination);
    let packet = format!("packet {id} from {from} to {to} (handle {handle})");
    match ledger.miss(first) {
        Some(miss) => format!(
            "; the first that it sent and lost is {}{packet}, which {} in round {}; a packet stays \
             with its sender unless it is delivered or adopted",
            if lost.is_some() { "" } else { "probably " },
            if miss.collided { "collided" } else { "went unclaimed" },
            miss.round()
        ),
        None if lost.is_some() => format!("; it lost {packet}, which it never sent"),
        None => "; it never sent the missing ones".into(),
    }
}

/// Which of the `held` packets, given with their hashes, add up to the `missing` tally.
///
/// There are too many subsets to try, so it tries the likely ones: no packet, those that `were_sent`
/// in vain, and all; and each of these with one packet more or less.
fn identify(
    held: &[(Slot, u32)],
    missing: Tally,
    were_sent: impl Fn(Slot) -> bool,
) -> Option<Vec<(Slot, u32)>> {
    let guesses: [&dyn Fn(Slot) -> bool; 3] = [&|_| false, &were_sent, &|_| true];
    guesses.into_iter().find_map(|guess| {
        let guessed = held.iter().filter(|(slot, _)| guess(*slot));
        let (count, digest) = guessed
            .fold((0, 0), |(count, digest), (_, hash)| (count + 1, hash.wrapping_add(digest)));
        let mut corrections = held.iter().filter(|&&(slot, hash)| {
            missing
                == match guess(slot) {
                    true => Tally { count: count - 1, digest: digest.wrapping_sub(hash) },
                    false => Tally { count: count + 1, digest: digest.wrapping_add(hash) },
                }
        });
        let correction = corrections.next().map(|(slot, _)| *slot);
        // Two packets with one hash cannot be told apart.
        let fits = corrections.next().is_none()
            && (correction.is_some() || missing == Tally { count, digest });
        let is_lost = |(slot, _): &(Slot, u32)| guess(*slot) != (Some(*slot) == correction);
        fits.then(|| held.iter().copied().filter(is_lost).collect())
    })
}
