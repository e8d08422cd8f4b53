//! Joins an engine to its traffic and its observer, wherever the stations are.

use channel_model::Round;

use crate::engine::{Engine, Injector, Next};
use crate::failure::Problem;
use crate::observer::Observer;
use crate::rules::Rules;
use crate::traffic_source::TrafficSource;

/// Polls an [`Engine`], and completes each round with its injections and its observer.
///
/// The caller is left with the stations: it answers each [`Next`] through [`Driver::engine`], and
/// need do nothing for `Played` or `Pause`.
pub struct Driver<'a, O: ?Sized> {
    /// The engine. Only the driver may poll it.
    pub engine: Engine,
    traffic: &'a mut dyn TrafficSource,
    observer: &'a mut O,
    /// The round of the traffic's next injection, or [`Round::NEVER`].
    next_injection: Round,
    traffic_end: Round,
    traffic_watches: bool,
}

impl<'a, O: Observer + ?Sized> Driver<'a, O> {
    /// A run before round 0, whose traffic has been started.
    pub fn new(
        rules: &Rules,
        traffic: &'a mut dyn TrafficSource,
        observer: &'a mut O,
    ) -> Result<Self, Problem> {
        let mut engine = Engine::new(rules);
        traffic.start(&mut Injector::new(&mut engine))?;
        let next_injection = traffic.next_round().unwrap_or(Round::NEVER);
        let traffic_end = rules.traffic_end();
        let traffic_watches = traffic.watches();
        if !traffic_watches && !observer.needs_quiet_rounds() {
            engine.skip_quiet_rounds();
        }
        let mut driver =
            Driver { engine, traffic, observer, next_injection, traffic_end, traffic_watches };
        driver.notice_traffic_end();
        Ok(driver)
    }

    /// Goes on until the engine needs something, and no further than round `last`.
    #[inline(always)]
    pub fn poll(&mut self, last: Round) -> Next {
        let next = self.engine.poll(self.next_injection.min(last));
        match next {
            Next::Played => self.complete_round(),
            Next::Pause => {
                let result = self.observer.pulse(self.engine.record().round);
                self.stop_on_error(result);
            }
            Next::Done => {
                let result = self.engine.show_rest(self.observer);
                self.stop_on_error(result);
            }
            _ => {}
        }
        next
    }

    #[inline(always)]
    fn complete_round(&mut self) {
        if self.traffic_watches {
            let result = self.traffic.observe(self.engine.record());
            self.stop_on_error(result);
        }
        if self.engine.record().round == self.next_injection {
            let result = self.traffic.inject(&mut Injector::new(&mut self.engine));
            self.stop_on_error(result);
            self.next_injection = self.traffic.next_round().unwrap_or(Round::NEVER);
        }
        self.notice_traffic_end();
        let result = self.engine.show_round(self.observer);
        self.stop_on_error(result);
    }

    #[inline(always)]
    fn notice_traffic_end(&mut self) {
        if self.next_injection >= self.traffic_end {
            self.next_injection = Round::NEVER;
            self.engine.end_if_delivered();
        }
    }

    #[inline(always)]
    fn stop_on_error(&mut self, result: Result<(), Problem>) {
        if let Err(problem) = result {
            self.engine.fail(problem);
        }
    }
}
