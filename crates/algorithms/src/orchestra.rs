//! Orchestra (section 3.1): stable at rate 1 under cap 3.
//!
//! Time is cut into seasons of n-1 rounds, each with a conductor who transmits throughout. The
//! other stations, the musicians, listen for one round each to learn when they must be on in the
//! conductor's *next* season. So a round has the conductor, a learner and a receiver on. The baton
//! goes round a list, but a conductor with a long queue moves to the front and keeps it.

use std::mem;

use channel_model::{Fault, Listen, Name, Radio, Round, Slots};

use crate::queues::Batch;

/// When a musician receives in a conductor's next season.
#[derive(Clone, Copy, Default)]
struct Lesson {
    offset: u16,
    count: u16,
}

pub(crate) async fn run(radio: Radio) -> Result<(), Fault> {
    let me = radio.name();
    let n = radio.stations();
    let mut baton_list: Vec<Name> = Name::all(n).collect();
    let mut baton = 0;
    let mut lessons = vec![Lesson::default(); baton_list.len()];
    let mut scheduled = Batch::default();
    let mut next = Batch::default();

    for season in Slots::every(Round(0), n - 1).rounds() {
        let conductor = baton_list[baton];
        let big = if conductor == me {
            mem::swap(&mut scheduled, &mut next);
            conduct(&radio, season, &mut scheduled, &mut next).await
        } else {
            play(&radio, season, conductor, &mut lessons[conductor.index()]).await?
        };
        if big {
            baton_list[..=baton].rotate_right(1);
            baton = 0;
        } else {
            baton = (baton + 1) % baton_list.len();
        }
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
    radio.label(season, if big { "big season" } else { "season" });
    // The paper sends these in order of injection, which takes up to n bits to teach. Sorted by
    // destination, a lesson is two numbers.
    next.fill(radio.take().take(n as usize - 1));
    let mut offset = 0;
    for rank in 0..n - 1 {
        let count = next.count_after(offset, me.other(rank));
        radio.transmit(season + rank, &[offset, count, big.into()], scheduled.pop());
        offset += count;
    }
    big
}

/// Receives as taught, learns the next `lesson`, and returns whether the conductor is big.
async fn play(
    radio: &Radio,
    season: Round,
    conductor: Name,
    lesson: &mut Lesson,
) -> Result<bool, Fault> {
    radio.listen(Listen::on(Slots::span(season + lesson.offset.into(), lesson.count.into())));
    radio.idle_until(season + (radio.stations() - 1));
    let [offset, count, big] =
        radio.hear(season + radio.name().rank_without(conductor)).await.words()?;
    *lesson = Lesson { offset: offset as u16, count: count as u16 };
    Ok(big != 0)
}
