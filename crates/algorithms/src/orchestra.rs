//! Orchestra (section 3.1): stable at rate 1 under cap 3.
//!
//! Time is cut into seasons of n-1 rounds, each with a conductor who transmits throughout. The
//! other stations, the musicians, listen for one round each to learn when they must be on in the
//! conductor's *next* season. So a round has the conductor, a learner and a receiver on. The baton
//! goes round a list, but a conductor with a long queue moves to the front and keeps it.

use std::mem;

use channel_model::{Fault, Listen, Name, Radio, Record, Round, Slots, Then, explain};

use crate::queues::Batch;
use crate::words::counted;

/// The most seasons that a musician plans at once. The number changes no result.
const SEASONS_AHEAD: u64 = 32;

/// When a musician receives in a conductor's next season.
#[derive(Clone, Copy, Default)]
struct Lesson {
    offset: u16,
    count: u16,
}

/// The baton list, and the conductor's place on it.
struct Baton {
    list: Vec<Name>,
    place: usize,
}

impl Baton {
    fn conductor(&self) -> Name {
        self.list[self.place]
    }

    /// The conductors of this season and the next ones, for as long as none is big.
    fn conductors(&self) -> impl Iterator<Item = Name> {
        let (earlier, later) = self.list.split_at(self.place);
        later.iter().chain(earlier).copied()
    }

    /// Ends a season. A `big` conductor moves to the front, and keeps the baton.
    fn pass(&mut self, big: bool) {
        if big {
            self.list[..=self.place].rotate_right(1);
            self.place = 0;
        } else {
            self.place = if self.place + 1 < self.list.len() { self.place + 1 } else { 0 };
        }
    }
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let mut baton = Baton { list: Name::all(n).collect(), place: 0 };
    let mut lessons = vec![Lesson::default(); n as usize];
    let mut scheduled = Batch::default();
    let mut next = Batch::default();
    let mut played_until = Round(0);
    let mut big = false;

    for season in (0..).map(|number| Round(number * (n - 1))) {
        let conductor = baton.conductor();
        big = if conductor == me {
            mem::swap(&mut scheduled, &mut next);
            conduct(&radio, season, &mut scheduled, &mut next).await
        } else {
            if season >= played_until {
                // A conductor that was big mostly stays so, and would spoil a longer plan.
                let seasons = if big { 1 } else { SEASONS_AHEAD };
                played_until = play(&radio, season, seasons, &baton, &lessons).await;
            }
            learn(&radio, season, conductor, &mut lessons[conductor.index()])?
        };
        baton.pass(big);
    }
    Ok(())
}

/// Sends what was `scheduled`, teaches the `next` schedule, and returns whether this station is
/// big.
async fn conduct(radio: &Radio, season: Round, scheduled: &mut Batch, next: &mut Batch) -> bool {
    let me = radio.name();
    let n = radio.stations();
    radio.wake(season).await;
    let big = radio.queued() + scheduled.len() >= n * n - 1;
    let stage = if big { "big season" } else { "season" };
    radio.label_within(season, format_args!("conductor {me}"), stage);
    // The paper sends these in order of injection, which takes up to n bits to teach. Sorted by
    // destination, a lesson is two numbers.
    next.fill(radio.take().take(n as usize - 1));
    if radio.is_explained(season) {
        explain_season(radio, season, big, scheduled, next);
    }
    let mut offset = 0;
    for rank in 0..n - 1 {
        let round = season + rank;
        let musician = me.other(rank);
        let count = next.count_after(offset, musician);
        radio.transmit(round, &[offset, count, big.into()], scheduled.pop());
        explain!(radio, round, "{me} teaches {musician}: {}", lesson_in_words(offset, count));
        offset += count;
    }
    big
}

/// Receives as taught and listens to its lessons, from `season` on: for at most so many `seasons`,
/// until its own, or until a conductor is big. Returns the round that it has come to.
async fn play(
    radio: &Radio,
    mut season: Round,
    seasons: u64,
    baton: &Baton,
    lessons: &[Lesson],
) -> Round {
    let me = radio.name();
    let length = radio.stations() - 1;
    let end = season + seasons * length;
    for conductor in baton.conductors().take_while(|&conductor| conductor != me) {
        let Lesson { offset, count } = lessons[conductor.index()];
        radio.listen_provisionally(Listen::on(Slots::span(season + offset.into(), count.into())));
        let learning = season + me.rank_without(conductor);
        season += length;
        if season == end {
            radio.idle_until(end);
            let last = Listen::on(Slots::span(learning, 1)).record(Record::Messages);
            return radio.wait_provisionally(last, Then::Report).await;
        }
        // A big conductor changes the order, so its flag withdraws the later seasons.
        radio.guard(learning, season);
    }
    radio.wake_provisionally(season).await
}

/// Notes the `lesson` that it heard in `season`, and returns whether the conductor is big.
fn learn(
    radio: &Radio,
    season: Round,
    conductor: Name,
    lesson: &mut Lesson,
) -> Result<bool, Fault> {
    let [offset, count, big] =
        radio.recall(season + radio.name().rank_without(conductor)).words()?;
    *lesson = Lesson { offset: offset as u16, count: count as u16 };
    Ok(big != 0)
}

/// Says in a season's first round where the baton goes, and why the conductor's packets wait.
#[cold]
fn explain_season(radio: &Radio, season: Round, big: bool, scheduled: &Batch, next: &Batch) {
    let me = radio.name();
    let unscheduled = radio.queued();
    let packets = counted(scheduled.len() + next.len() + unscheduled, "packet");
    let size = if big { "big, so it keeps the baton" } else { "not big, so the baton moves on" };
    explain!(radio, season, "{me} has the baton, and conducts. With {packets} it is {size}");
    if next.len() > 0 {
        let packets = counted(next.len(), "packet");
        explain!(
            radio,
            season,
            "{me} sends only what it taught in its last season, and saves {packets} for its next"
        );
    }
    if unscheduled > 0 {
        let packets = counted(unscheduled, "packet");
        explain!(radio, season, "{me}'s next season is full, so {packets} must wait even longer");
    }
}

/// What a lesson means to a musician.
#[cold]
fn lesson_in_words(offset: u64, count: u64) -> String {
    match count {
        0 => "I have nothing for you in my next season".into(),
        _ => {
            format!("in my next season, listen for {} at offset {offset}", counted(count, "packet"))
        }
    }
}
