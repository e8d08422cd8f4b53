//! Calling stations, and reading their plans.

use channel_model::protocol::{Call, MAX_TAGS, Plan};
use channel_model::{Name, Round};

use super::{Engine, Next, Stage};
use crate::calls::Need;
use crate::failure::FailureKind;
use crate::plans::{PlanLength, PlanReader};

impl Engine {
    /// Sends `call` to the stations that wait for one, or with no call reads the plans that are due,
    /// and then goes on at `then`. Returns whether there was any such station.
    #[inline(always)]
    pub(super) fn begin_calls(&mut self, call: Option<Call>, then: Stage) -> bool {
        let talks = self.calls.begin(call);
        if talks {
            self.stage = Stage::Talk;
            self.resume = then;
        } else {
            self.stage = then;
        }
        talks
    }

    /// What the current batch of calls needs from the caller, unless the batch is over.
    ///
    /// Once the run cannot go on, stations are left alone. After a violation they are still asked
    /// for their plans, as a lower station may have one in the same round.
    #[inline(always)]
    pub(super) fn talk(&mut self) -> Option<Next> {
        self.mail.discard_sent();
        while let Some(need) = self.calls.next() {
            match need {
                Need::Read(name) if self.failures.is_fatal() => self.calls.answered(name, Round(0)),
                Need::Read(name) => {
                    self.awaited = Some(name);
                    return Some(Next::Plan(name));
                }
                Need::Send(_, Call::News | Call::End(_)) if self.failures.any() => {
                    self.calls.skip()
                }
                Need::Send(..) if self.failures.is_fatal() => self.calls.skip(),
                Need::Send(name, call) => {
                    let arrived = self.mail.arrived(name);
                    let report = self.mail.compose(name, call, &mut self.ledger);
                    self.work.add(1 + report.arrivals.len());
                    let is_whole = report.call != Call::News || call == Call::News;
                    if is_whole && let Some(round) = self.calls.sent(name, report, arrived) {
                        self.scheduler.expect_plan(name, round);
                    }
                    if report.ended.len() > MAX_TAGS {
                        self.refuse_tags(name);
                    }
                    return Some(Next::Call(name));
                }
            }
        }
        self.stage = self.resume;
        None
    }

    /// Blames a station whose report has too many tags, and cuts the report to fit a frame.
    #[cold]
    fn refuse_tags(&mut self, name: Name) {
        self.mail.report(name).ended.truncate(MAX_TAGS);
        let what = format!("has over {MAX_TAGS} watched steps and guards that end together");
        self.failures.note(FailureKind::BadPlan.blame(name, what), self.record.round);
    }

    /// Answers [`Next::Plan`]. The steps of `plan` are left in no state to be used.
    #[inline(always)]
    pub fn take_plan(&mut self, plan: &mut Plan) {
        let name = self.awaited.take().expect("a plan was asked for");
        let asked = self.calls.asked(name).expect("an awaited station owes a plan");
        let outstanding = PlanLength { steps: self.scheduler.outstanding(name), sentences: 0 };
        let (mut length, chain) = self.unfinished_plan.take().unwrap_or((outstanding, None));
        length.add(plan);
        self.work.add(plan.steps.len());
        let Engine { rules, ledger, mail, medium, queues, record, commentary, .. } = self;
        let mut reader = PlanReader {
            name,
            asked,
            rules,
            ledger,
            mail,
            medium,
            queues,
            record,
            commentary,
            chain,
        };
        match reader.read(plan, length, &mut self.scheduler) {
            Ok(()) if plan.more => self.unfinished_plan = Some((length, reader.chain)),
            Ok(()) => self.calls.answered(name, plan.idle_until),
            Err(problem) => {
                self.awaited = Some(name);
                self.fail(problem);
            }
        }
    }
}
