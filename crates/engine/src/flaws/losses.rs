//! Which listeners miss a round's message. That depends on the seed, the station and the round alone.

use channel_model::{Fraction, Name, Round};

use super::{Chosen, FaultKind, Flaws, StationFault, draw, threshold};
use crate::secrets::Secrets;

/// How a station's losses come about, at one rate.
#[derive(Clone, Copy)]
enum Process {
    /// A round is bad if its draw is below this.
    Independent(u64),
    Spells(Spells),
}

/// Gilbert's chain of good and bad rounds, in a form that can be entered at any round: now and then
/// the state is drawn afresh, and in between it stays, or alternates if spells are shorter than
/// chance would make them.
#[derive(Clone, Copy)]
struct Spells {
    fresh: Chosen,
    alternates: bool,
    /// The thresholds for a bad state in round 0, and in a later fresh round.
    bad_at_first: u64,
    bad: u64,
}

/// A stretch of rounds with no fresh one but its first, which is bad or not.
#[derive(Clone, Copy, Default)]
struct Stretch {
    first: u64,
    is_bad: bool,
    /// The next fresh round in the block of the last round that was asked for, or that block's end.
    end: u64,
    ends_with_block: bool,
}

impl Process {
    fn new(loss: Fraction, spell: Option<Fraction>) -> Process {
        let loss = loss.to_f64();
        let Some(spell) = spell.filter(|_| loss > 0.0) else {
            return Process::Independent(threshold(loss));
        };
        let recovers = 1.0 / spell.to_f64();
        let (turns_bad, stays_bad) = ((loss * recovers / (1.0 - loss)).min(1.0), 1.0 - recovers);
        let fresh = 1.0 - (stays_bad - turns_bad).abs();
        Process::Spells(Spells {
            fresh: Chosen::new(fresh, 4.0),
            alternates: turns_bad > stays_bad,
            bad_at_first: threshold(loss),
            bad: threshold(turns_bad.min(stays_bad) / fresh),
        })
    }
}

impl Spells {
    fn is_bad(&self, key: u64, known: &mut Stretch, round: u64) -> bool {
        if round >= known.end {
            *known = self.stretch_of(key, *known, round);
        }
        known.is_bad ^ (self.alternates && (round - known.first) % 2 == 1)
    }

    /// `known` is an earlier stretch, or empty.
    fn stretch_of(&self, key: u64, known: Stretch, round: u64) -> Stretch {
        let block = round / self.fresh.block;
        // The last fresh round of a block up to `round`, and the one after.
        let search = |block: u64| {
            let goes_on = !known.ends_with_block && known.end > block * self.fresh.block;
            let mut next = match goes_on {
                true => Some(known.end),
                false => self.fresh.next(key, block, block * self.fresh.block),
            };
            let mut last = None;
            while let Some(fresh) = next.filter(|&fresh| fresh <= round) {
                (last, next) = (next, self.fresh.next(key, block, fresh + 1));
            }
            (last, next)
        };
        let (last, next) = search(block);
        let unseen = known.end / self.fresh.block..block;
        let first = last.or_else(|| unseen.rev().find_map(|block| search(block).0));
        let first = first.unwrap_or(known.first);
        let is_bad = draw(!key, first) < if first == 0 { self.bad_at_first } else { self.bad };
        let end = next.unwrap_or((block + 1) * self.fresh.block);
        Stretch { first, is_bad, end, ends_with_block: next.is_none() }
    }
}

struct Listener {
    key: u64,
    /// What is known of its spells at the channel's rate.
    known: Stretch,
    /// Its faults of the kind loss, the last first.
    own: Vec<(StationFault, Process, Stretch)>,
}

pub(crate) struct Losses {
    usual: Process,
    listeners: Vec<Listener>,
}

impl Losses {
    pub(crate) fn new(flaws: &Flaws, stations: u64, secrets: Secrets) -> Losses {
        let process =
            |loss: Option<Fraction>| Process::new(loss.unwrap_or(0.into()), flaws.loss_burst);
        let listener = |(name, faults): (Name, Vec<StationFault>)| Listener {
            key: secrets.loss_key(name),
            known: Stretch::default(),
            own: faults
                .iter()
                .rev()
                .map(|it| (*it, process(it.loss), Stretch::default()))
                .collect(),
        };
        let listeners = Name::all(stations).zip(flaws.by_station(FaultKind::Loss, stations));
        Losses { usual: process(flaws.loss), listeners: listeners.map(listener).collect() }
    }

    /// Whether `listener` would miss a message in `round`. Its rounds must not decrease.
    #[inline]
    pub(crate) fn misses(&mut self, listener: Name, round: Round) -> bool {
        let Listener { key, known, own } = &mut self.listeners[listener.index()];
        let own = own.iter_mut().find(|(fault, ..)| fault.covers(round));
        match own.map_or((&self.usual, known), |(_, process, known)| (&*process, known)) {
            (Process::Independent(bad), _) => draw(*key, round.0) < *bad,
            (Process::Spells(spells), known) => spells.is_bad(*key, known, round.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use channel_model::Random;

    use super::*;

    fn losses(loss: &str, spell: Option<&str>) -> Losses {
        let (loss, loss_burst) = (loss.parse().ok(), spell.map(|it| it.parse().unwrap()));
        Losses::new(&Flaws { loss, loss_burst, ..Flaws::default() }, 3, Secrets::new(1))
    }

    fn bad_rounds(losses: &mut Losses, name: u16, rounds: u64) -> Vec<bool> {
        (0..rounds).map(|round| losses.misses(Name(name), Round(round))).collect()
    }

    #[test]
    fn the_share_and_the_mean_spell_are_as_asked() {
        for (loss, spell, mean) in [
            ("0.1", None, 1.0 / 0.9),
            ("0.3", None, 1.0 / 0.7),
            ("0.3", Some("1"), 1.0),
            ("0.3", Some("1.2"), 1.2),
            ("0.5", Some("1"), 1.0),
            ("0.5", Some("2"), 2.0),
            ("0.1", Some("8"), 8.0),
            ("0.75", Some("3"), 3.0),
            ("0.4", Some("50"), 50.0),
        ] {
            let bad = bad_rounds(&mut losses(loss, spell), 1, 1_000_000);
            let missed = bad.iter().filter(|&&bad| bad).count() as f64;
            let spells = bad.chunk_by(|a, b| a == b).filter(|run| run[0]).count() as f64;
            let share = missed / 1e6 / loss.parse::<f64>().unwrap();
            let is_near = |ratio: f64| (0.97..1.03).contains(&ratio);
            assert!(is_near(share) && is_near(missed / spells / mean), "{loss} {spell:?}: {share}");
        }
    }

    #[test]
    fn a_round_is_the_same_whichever_others_were_asked_for() {
        let mut random = Random::new(1, 0);
        for spell in [None, Some("1"), Some("1.3"), Some("5"), Some("300")] {
            let all = bad_rounds(&mut losses("0.3", spell), 2, 200_000);
            let (mut sparse, mut round, mut missed) = (losses("0.3", spell), 0, 0);
            while let Some(&expected) = all.get(round as usize) {
                assert_eq!(sparse.misses(Name(2), Round(round)), expected, "{spell:?} {round}");
                missed += u32::from(expected);
                let reach = [2, 10, 100, 3000][random.below(4) as usize];
                round += random.below(reach);
            }
            assert!(missed > 50);
            // A far round is found without those between.
            sparse.misses(Name(2), Round(999_999_999_999));
        }
    }

    #[test]
    fn listeners_miss_independently() {
        let mut losses = losses("0.5", Some("4"));
        let [one, other] = [0, 1].map(|name| bad_rounds(&mut losses, name, 200_000));
        let both = one.iter().zip(other).filter(|&(&one, other)| one && other).count();
        assert!((48_000..52_000).contains(&both), "{both}");
    }
}
