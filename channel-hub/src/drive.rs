//! The hub's loop: carries the engine's reports to the cluster, and the answers back.

use std::mem::take;

use channel_engine::{Ending, Next, Problem};
use channel_model::Round;
use channel_run::{History, Session};

use crate::cluster::Cluster;

/// Plays the session's run, if the stations were `gathered`.
pub(crate) async fn drive(
    session: &mut Session,
    cluster: &mut Cluster,
    gathered: Result<(), Problem>,
    history: Option<&mut History>,
) -> Result<Ending, Problem> {
    let mut driver = session.begin(gathered, history)?;
    loop {
        let done = match driver.poll(Round::NEVER) {
            Next::Call(name) => {
                let notices = driver.notices().map(take).unwrap_or_default();
                cluster.send(name, take(driver.report(name)), notices).await
            }
            Next::Plan(name) => cluster.plan(name).await.map(|(mut plan, extra)| {
                *driver.extra_steps() = extra;
                driver.take_plan(name, &mut plan);
            }),
            Next::Restart(name) => cluster.welcome(name, driver.welcome(name)).await,
            Next::Account(name) => cluster.account(name).await.map(|it| driver.take_account(it)),
            Next::Pause => cluster.tend().await,
            Next::Played | Next::Limit => Ok(()),
            Next::Done => return Ok(driver.finish()),
        };
        done.unwrap_or_else(|problem| driver.fail(problem));
    }
}
