//! The hub's loop: carries the engine's reports to the cluster, and the answers back.

use std::mem::take;

use channel_engine::{Ending, Next, Problem};
use channel_model::Round;
use channel_run::{History, Session};

use crate::cluster::Cluster;
use crate::live::Live;

/// Plays the session's run, if the stations were `gathered`. A `live` one plays each round only when
/// its time has come.
pub(crate) async fn drive(
    session: &mut Session,
    cluster: &mut Cluster,
    gathered: Result<(), Problem>,
    history: Option<&mut History>,
    mut live: Option<&mut Live>,
) -> Result<Ending, Problem> {
    let mut driver = session.begin(gathered, history)?;
    if let Some(live) = &live {
        driver = driver.live(live.queues());
    }
    loop {
        let done = match driver.poll(live.as_ref().map_or(Round::NEVER, |live| live.round)) {
            Next::Call(name) => cluster.send(name, take(driver.report(name))).await,
            Next::Plan(name) => {
                cluster.plan(name).await.map(|mut plan| driver.take_plan(name, &mut plan))
            }
            Next::Restart(name) => cluster.welcome(name, driver.welcome(name)).await,
            Next::Account(name) => cluster.account(name).await.map(|it| driver.take_account(it)),
            Next::Pause => cluster.tend().await,
            next @ (Next::Played | Next::Limit) => match live.as_mut().zip(driver.ports()) {
                None => Ok(()),
                Some((live, (record, queues))) if next == Next::Played => {
                    live.played(record, queues);
                    Ok(())
                }
                Some((live, (_, queues))) => {
                    live.await_round(cluster, queues).await.map(|goes_on| {
                        if !goes_on {
                            driver.end_now();
                        }
                    })
                }
            },
            Next::Done => return Ok(driver.finish()),
        };
        done.unwrap_or_else(|problem| driver.fail(problem));
    }
}
