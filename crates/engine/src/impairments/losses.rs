//! Which listeners miss a round's message. That depends on the seed, the station and the round alone.

use channel_model::{Fraction, Name, Round};

use super::chance::{GeometricSampler, draw, threshold};
use super::{FaultKind, Impairments, StationFault};
use crate::secrets::Secrets;

/// How a station's losses come about, at one rate.
#[derive(Clone, Copy)]
enum Process {
    /// A round is bad if its draw is below this threshold.
    Independent(u64),
    Bursts(GilbertElliott),
}

/// The Gilbert–Elliott chain of good and bad rounds, in a form that can be entered at any round. In
/// some *fresh* rounds the state is drawn anew. In between it stays, or alternates if bursts are
/// shorter than chance would make them.
#[derive(Clone, Copy)]
struct GilbertElliott {
    fresh: GeometricSampler,
    alternates: bool,
    /// The threshold for a bad state in round 0.
    bad_at_first: u64,
    /// The threshold for a bad state in a later fresh round.
    bad: u64,
}

/// Consecutive rounds of a [`GilbertElliott`] chain, of which only the first is fresh.
#[derive(Clone, Copy, Default)]
struct Run {
    first: u64,
    /// Whether the first round is bad.
    is_bad: bool,
    /// The next fresh round in the block of the last round that was asked for, or that block's end.
    end: u64,
    ends_with_block: bool,
}

impl Process {
    fn new(loss: Fraction, burst: Option<Fraction>) -> Process {
        let loss = loss.to_f64();
        let Some(burst) = burst.filter(|_| loss > 0.0) else {
            return Process::Independent(threshold(loss));
        };
        let recovers = 1.0 / burst.to_f64();
        let turns_bad = (loss * recovers / (1.0 - loss)).min(1.0);
        let stays_bad = 1.0 - recovers;
        let fresh = 1.0 - (stays_bad - turns_bad).abs();
        Process::Bursts(GilbertElliott {
            fresh: GeometricSampler::new(fresh, 4.0),
            alternates: turns_bad > stays_bad,
            bad_at_first: threshold(loss),
            bad: threshold(turns_bad.min(stays_bad) / fresh),
        })
    }
}

impl GilbertElliott {
    fn is_bad(&self, key: u64, known: &mut Run, round: u64) -> bool {
        if round >= known.end {
            *known = self.run_of(key, *known, round);
        }
        known.is_bad ^ (self.alternates && (round - known.first) % 2 == 1)
    }

    /// The run that has `round`. `known` is an earlier run, or empty.
    fn run_of(&self, key: u64, known: Run, round: u64) -> Run {
        let block = round / self.fresh.block;
        // The last fresh round of a block up to `round`, and the one after.
        let search = |block: u64| {
            let goes_on = !known.ends_with_block && known.end > block * self.fresh.block;
            let mut next = if goes_on {
                Some(known.end)
            } else {
                self.fresh.next(key, block, block * self.fresh.block)
            };
            let mut last = None;
            while let Some(fresh) = next.filter(|&fresh| fresh <= round) {
                last = next;
                next = self.fresh.next(key, block, fresh + 1);
            }
            (last, next)
        };
        let (last, next) = search(block);
        let unseen = known.end / self.fresh.block..block;
        let first = last.or_else(|| unseen.rev().find_map(|block| search(block).0));
        let first = first.unwrap_or(known.first);
        let is_bad = draw(!key, first) < if first == 0 { self.bad_at_first } else { self.bad };
        let end = next.unwrap_or((block + 1) * self.fresh.block);
        Run { first, is_bad, end, ends_with_block: next.is_none() }
    }
}

struct Listener {
    key: u64,
    /// The listener's latest run at the channel's rate of loss.
    known: Run,
    /// The listener's faults of the kind loss, the last first, each with its own latest run.
    own: Vec<(StationFault, Process, Run)>,
}

pub(super) struct Losses {
    usual: Process,
    listeners: Vec<Listener>,
}

impl Losses {
    pub(super) fn new(impairments: &Impairments, stations: u64, secrets: Secrets) -> Losses {
        let process =
            |loss: Option<Fraction>| Process::new(loss.unwrap_or(0.into()), impairments.loss_burst);
        let listener = |(name, faults): (Name, Vec<StationFault>)| Listener {
            key: secrets.loss_key(name),
            known: Run::default(),
            own: faults
                .iter()
                .rev()
                .map(|fault| (*fault, process(fault.loss), Run::default()))
                .collect(),
        };
        let listeners = Name::all(stations).zip(impairments.by_station(FaultKind::Loss, stations));
        Losses { usual: process(impairments.loss), listeners: listeners.map(listener).collect() }
    }

    /// Whether `listener` would miss a message of `sender` in `round`. A listener's rounds must not decrease.
    #[inline]
    pub(super) fn misses(&mut self, sender: Name, listener: Name, round: Round) -> bool {
        let Listener { key, known, own } = &mut self.listeners[listener.index()];
        let own = own.iter_mut().find(|(fault, ..)| fault.covers(round) && fault.affects(sender));
        match own.map_or((&self.usual, known), |(_, process, known)| (&*process, known)) {
            (Process::Independent(bad), _) => draw(*key, round.0) < *bad,
            (Process::Bursts(chain), known) => chain.is_bad(*key, known, round.0),
        }
    }
}

#[cfg(test)]
mod tests {
    use channel_model::Random;

    use super::*;

    fn losses(loss: &str, burst: Option<&str>) -> Losses {
        let loss = loss.parse().ok();
        let loss_burst = burst.map(|burst| burst.parse().unwrap());
        Losses::new(&Impairments { loss, loss_burst, ..Impairments::default() }, 3, Secrets::new(1))
    }

    fn bad_rounds(losses: &mut Losses, name: u16, rounds: u64) -> Vec<bool> {
        (0..rounds).map(|round| losses.misses(Name(0), Name(name), Round(round))).collect()
    }

    #[test]
    fn the_share_and_the_mean_burst_are_as_asked() {
        for (loss, burst, mean) in [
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
            let bad = bad_rounds(&mut losses(loss, burst), 1, 1_000_000);
            let missed = bad.iter().filter(|&&bad| bad).count() as f64;
            let bursts = bad.chunk_by(|a, b| a == b).filter(|run| run[0]).count() as f64;
            let share = missed / 1e6 / loss.parse::<f64>().unwrap();
            let is_near = |ratio: f64| (0.97..1.03).contains(&ratio);
            assert!(is_near(share) && is_near(missed / bursts / mean), "{loss} {burst:?}: {share}");
        }
    }

    #[test]
    fn a_round_is_the_same_whichever_others_were_asked_for() {
        let mut random = Random::new(1, 0);
        for burst in [None, Some("1"), Some("1.3"), Some("5"), Some("300")] {
            let all = bad_rounds(&mut losses("0.3", burst), 2, 200_000);
            let mut sparse = losses("0.3", burst);
            let mut round = 0;
            let mut missed = 0;
            while let Some(&expected) = all.get(round as usize) {
                assert_eq!(
                    sparse.misses(Name(0), Name(2), Round(round)),
                    expected,
                    "{burst:?} {round}"
                );
                missed += u32::from(expected);
                let reach = [2, 10, 100, 3000][random.below(4) as usize];
                round += random.below(reach);
            }
            assert!(missed > 50);
            // A far round is found without those between.
            sparse.misses(Name(0), Name(2), Round(999_999_999_999));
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
