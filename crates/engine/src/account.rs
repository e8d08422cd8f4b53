//! Compares a station's account at the end of a run with the ledger, and finds what it lost.

use channel_model::Name;
use channel_model::protocol::{Account, Tally};

use crate::failure::{FailureKind, Problem};
use crate::ledger::{Ledger, PacketKey};
use crate::record::PacketRecord;

/// Checks what station `name` says against the `truth`, which is the ledger's.
pub(crate) fn check(
    name: Name,
    said: Account,
    truth: Account,
    ledger: &Ledger,
) -> Result<(), Problem> {
    if said == truth {
        return Ok(());
    }
    let (verb, said, truth) = if said.received == truth.received {
        ("holds", said.held, truth.held)
    } else {
        ("received", said.received, truth.received)
    };
    let mut what = format!("says at the end that it {verb} {} packets, but ", said.count);
    if said.count == truth.count {
        what += "not those in the ledger";
    } else {
        what += &format!("the ledger has {}", truth.count);
    }
    if verb == "holds" && said.count < truth.count {
        let digest = truth.digest.wrapping_sub(said.digest);
        what += &describe_loss(name, Tally { count: truth.count - said.count, digest }, ledger);
    }
    Err(FailureKind::WrongAccount.blame(name, what))
}

fn describe_loss(name: Name, missing: Tally, ledger: &Ledger) -> String {
    let held = Vec::from_iter(ledger.keys_of(name).map(|key| (key, ledger.hash(key))));
    let lost = identify(&held, missing, |key| ledger.failed_send(key).is_some());
    let suspects = lost.as_ref().unwrap_or(&held).iter().map(|&(key, _)| key);
    let order = |&key: &PacketKey| {
        let round = ledger.failed_send(key).map(|send| send.round());
        (round.is_none(), round, ledger.record(key).id)
    };
    let Some(first) = suspects.min_by_key(order) else { return String::new() };
    let PacketRecord { id, source: from, destination: to, .. } = ledger.record(first);
    let handle = ledger.packet(first).handle;
    let packet = format!("packet {id} from {from} to {to} (handle {handle})");
    match ledger.failed_send(first) {
        Some(send) => format!(
            "; the first that it sent and lost is {}{packet}, which {} in round {}; a packet stays \
             with its sender unless it is delivered or adopted",
            if lost.is_some() { "" } else { "probably " },
            if send.collided { "collided" } else { "went unclaimed" },
            send.round()
        ),
        None if lost.is_some() => format!("; it lost {packet}, which it never sent"),
        None => "; it never sent the missing ones".into(),
    }
}

/// Which of the `held` packets, given with their hashes, add up to the `missing` tally.
///
/// There are too many subsets to try, so this tries the likely ones: no packet, those that `were_sent`
/// in vain, and all; and each of these with one packet more or less.
fn identify(
    held: &[(PacketKey, u32)],
    missing: Tally,
    were_sent: impl Fn(PacketKey) -> bool,
) -> Option<Vec<(PacketKey, u32)>> {
    let guesses: [&dyn Fn(PacketKey) -> bool; 3] = [&|_| false, &were_sent, &|_| true];
    guesses.into_iter().find_map(|guess| {
        let guessed = held.iter().filter(|(key, _)| guess(*key));
        let (count, digest) = guessed
            .fold((0, 0), |(count, digest), (_, hash)| (count + 1, hash.wrapping_add(digest)));
        let mut corrections = held.iter().filter(|&&(key, hash)| {
            let corrected = if guess(key) {
                Tally { count: count - 1, digest: digest.wrapping_sub(hash) }
            } else {
                Tally { count: count + 1, digest: digest.wrapping_add(hash) }
            };
            corrected == missing
        });
        let correction = corrections.next().map(|(key, _)| *key);
        // Two packets with one hash cannot be told apart.
        let fits = corrections.next().is_none()
            && (correction.is_some() || missing == Tally { count, digest });
        let is_lost = |(key, _): &(PacketKey, u32)| guess(*key) != (Some(*key) == correction);
        fits.then(|| held.iter().copied().filter(is_lost).collect())
    })
}
