//! The jams of an attack, and changes to them that keep within the jammer's (λ, b).

use channel_engine::{Bucket, Jam};
use channel_model::{Load, Round};

/// How a run of a search is jammed.
#[derive(Clone, Default)]
pub(super) struct Jams {
    /// Who chooses the rounds: a built-in jammer, or as [`Jam::Adversary`] the search itself. `None`
    /// if the search has no say, as the scenario has no jammer or names one.
    pub(super) jammer: Option<Jam>,
    /// The rounds that the search has chosen, or after a run those that were jammed, in order.
    pub(super) rounds: Vec<Round>,
}

impl Jams {
    /// The jams that `jammer` chooses as a run goes on.
    pub(super) fn by(jammer: Option<Jam>) -> Jams {
        Jams { jammer, rounds: Vec::new() }
    }

    /// Those of `rounds`, which are in order, that a jammer of type `load` can pay for.
    fn within(load: Load, rounds: impl Iterator<Item = Round>) -> Jams {
        let mut bucket = Bucket::new(load);
        let affordable = rounds.filter(|&round| {
            bucket.advance(round);
            bucket.take()
        });
        Jams { jammer: Some(Jam::Adversary), rounds: affordable.collect() }
    }

    /// The same rounds as a list, which no longer follows what happens on the channel.
    pub(super) fn fixed(&self) -> Jams {
        Jams { jammer: self.jammer.and(Some(Jam::Adversary)), rounds: self.rounds.clone() }
    }

    /// The rounds that a run has to be told of. A built-in jammer needs none.
    pub(super) fn listed(&self) -> &[Round] {
        if self.jammer == Some(Jam::Adversary) { &self.rounds } else { &[] }
    }

    fn before(&self, end: Round) -> impl Iterator<Item = Round> {
        self.rounds.iter().copied().take_while(move |&round| round < end)
    }

    fn from(&self, start: Round) -> impl Iterator<Item = Round> {
        self.rounds.iter().copied().skip_while(move |&round| round < start)
    }

    /// These jams with a pause from `start`, which refills the bucket, and then as many as that
    /// allows in the `length` rounds from `end`.
    pub(super) fn saved_up(&self, load: Load, start: Round, end: Round, length: u64) -> Jams {
        let burst = (end.0..end.0 + length).map(Round);
        Jams::within(load, self.before(start).chain(burst).chain(self.from(end + length)))
    }

    /// These jams with those from round `old` on moved to begin at `new`, in place of any there.
    pub(super) fn moved(&self, load: Load, old: Round, new: Round) -> Jams {
        let later = self.from(old).map(|round| new + (round - old));
        Jams::within(load, self.before(old.min(new)).chain(later))
    }
}
