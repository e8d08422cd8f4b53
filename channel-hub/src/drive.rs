//! The hub's loop: carries the engine's reports to the cluster, and the answers back.

use channel_engine::{Ending, Next, Problem};
use channel_model::Round;
use channel_model::protocol::Plan;
use channel_run::{History, Session};

use crate::cluster::Cluster;

/// Plays the session's run, if the stations were `gathered`.
pub(crate) async fn drive(
    session: &mut Session,
    cluster: &mut Cluster,
    gathered: Result<(), Problem>,
    history: Option<&mut History>,
) -> Result<Ending, Problem> {
    let (mut driver, mut plan) = (session.begin(gathered, history)?, Plan::default());
    loop {
        let done = match driver.poll(Round::NEVER) {
            Next::Call(name) => cluster.send(name, driver.report(name)).await,
            Next::Plan(name) => {
                cluster.plan(name, &mut plan).await.map(|()| driver.take_plan(name, &mut plan))
            }
            Next::Account(name) => cluster.account(name).await.map(|it| driver.take_account(it)),
            Next::Pause => cluster.tend().await,
            Next::Played | Next::Limit => Ok(()),
            Next::Done => return Ok(driver.finish()),
        };
        done.unwrap_or_else(|problem| driver.fail(problem));
    }
}
