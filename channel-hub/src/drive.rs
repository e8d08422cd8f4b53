//! The hub's loop: carries the engine's reports to the cluster, and the answers back.

use std::mem::take;

use channel_engine::{CallLog, Driver, Ending, Next, Observer, Problem};
use channel_model::Round;
use channel_run::{History, Session, traffic_source};

use crate::cluster::Cluster;

/// Plays a whole run, as fast as its stations answer.
pub(crate) async fn play(
    Session { scenario, outputs, .. }: &mut Session,
    cluster: &mut Cluster,
    history: &mut Option<History>,
) -> Result<Ending, Problem> {
    let mut traffic = traffic_source(scenario)?;
    let mut driver = Driver::new(scenario, &mut *traffic, outputs)?;
    while !play_until(Round::NEVER, &mut driver, cluster, history).await {}
    let ending = driver.engine.finish();
    outputs.end_progress(&ending);
    Ok(ending)
}

/// Plays the rounds up to and including `last`, and returns whether the run is over.
pub(crate) async fn play_until(
    last: Round,
    driver: &mut Driver<'_, impl Observer>,
    cluster: &mut Cluster,
    history: &mut Option<History>,
) -> bool {
    loop {
        let next = driver.poll(last);
        let engine = &mut driver.engine;
        let result = match next {
            Next::Call(name) => {
                let report = take(engine.report(name));
                if let Some(history) = history {
                    history.note_call(name, &report);
                }
                cluster.send(name, report).await
            }
            Next::Plan(name) => cluster.plan(name).await.map(|mut plan| {
                if let Some(history) = history {
                    history.note_plan(name, &plan);
                }
                engine.take_plan(&mut plan);
            }),
            Next::Restart(name) => cluster.welcome(name, engine.welcome(name)).await,
            Next::Account(name) => {
                cluster.account(name).await.map(|account| engine.take_account(account))
            }
            Next::Pause => cluster.tend().await,
            Next::Played => Ok(()),
            Next::Limit => return false,
            Next::Done => return true,
        };
        if let Err(problem) = result {
            engine.fail(problem);
        }
    }
}
