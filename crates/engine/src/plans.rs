//! Checks each step of a plan, and hands it to the scheduler.

use channel_model::protocol::{
    Call, MAX_GUARDED_PLANS, MAX_LABEL_BYTES, MAX_SENTENCES, MAX_STEPS, Plan, Step, Watch,
};
use channel_model::{Handle, Listen, Message, Name, Round, Slots, Then, Until};

use crate::calls::Asked;
use crate::commentary::Commentary;
use crate::failure::FailureKind::{
    BadPlan, InThePast, NotBestEffort, NotHeard, NotPlain, StationGaveUp, TooManyWords,
};
use crate::failure::Problem;
use crate::ledger::Ledger;
use crate::mail::Mail;
use crate::medium::Medium;
use crate::queues::Queues;
use crate::record::RoundRecord;
use crate::rules::Rules;
use crate::scheduler::{OpenChain, Provisional, Scheduler};

/// The longest reason for giving up that is shown, in characters.
const MAX_REASON: usize = 1000;

/// How long a plan is with the chunks so far.
#[derive(Clone, Copy)]
pub(crate) struct PlanLength {
    /// The station's outstanding steps, with those of the plan.
    pub(crate) steps: usize,
    /// Sentences are counted apart, or a run with a reader could have fewer steps than one without.
    pub(crate) sentences: usize,
}

impl PlanLength {
    #[inline(always)]
    pub(crate) fn add(&mut self, chunk: &Plan) {
        self.steps += chunk.steps.len();
        // A plan that ends within the limit on steps need not be searched for sentences.
        if chunk.more || self.steps > MAX_STEPS {
            let sentences = chunk.steps.iter().filter(|step| matches!(step, Step::Explain(..)));
            let sentences = sentences.count();
            self.steps -= sentences;
            self.sentences += sentences;
        }
    }
}

/// All that one station's plan is checked against.
pub(crate) struct PlanReader<'a> {
    pub(crate) name: Name,
    /// The call that the plan answers.
    pub(crate) asked: &'a Asked,
    pub(crate) rules: &'a Rules,
    pub(crate) ledger: &'a Ledger,
    pub(crate) mail: &'a Mail,
    pub(crate) medium: &'a mut Medium,
    pub(crate) record: &'a RoundRecord,
    pub(crate) queues: &'a mut Queues,
    pub(crate) commentary: &'a mut Commentary,
    /// The plan's guards and provisional steps so far, in earlier chunks too.
    pub(crate) chain: Option<OpenChain>,
}

impl PlanReader<'_> {
    /// Moves the steps of a plan, or of a chunk of one, to `scheduler`. The `length` includes them.
    #[inline(always)]
    pub(crate) fn read(
        &mut self,
        plan: &mut Plan,
        PlanLength { steps, sentences }: PlanLength,
        scheduler: &mut Scheduler,
    ) -> Result<(), Problem> {
        if plan.more && plan.steps.is_empty() {
            return Err(BadPlan.blame(self.name, "sent an empty chunk of a plan"));
        }
        if steps > MAX_STEPS && steps - MAX_STEPS > self.ledger.held_by(self.name) {
            let what =
                format!("has over {MAX_STEPS} steps planned, beyond one for each of its packets");
            return Err(BadPlan.blame(self.name, what));
        }
        if sentences > MAX_SENTENCES
            && sentences - MAX_SENTENCES > 8 * self.ledger.held_by(self.name)
        {
            let what = format!("has over {MAX_SENTENCES} sentences in one plan");
            return Err(BadPlan.blame(self.name, what));
        }
        for step in &mut plan.steps {
            self.read_step(step, scheduler)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn read_step(&mut self, step: &mut Step, scheduler: &mut Scheduler) -> Result<(), Problem> {
        let name = self.name;
        let returns = matches!(step, Step::Transmit(..));
        match *step {
            Step::Wake(round) => scheduler.wake(name, self.check_wake(round)?, None),
            Step::Transmit(round, ref mut message) | Step::Attempt(round, ref mut message) => {
                self.check_round(round)?;
                match self.check_message(message) {
                    Ok(()) => scheduler.transmit(name, round, message, returns),
                    Err(problem) => scheduler.defer_violation(name, round, problem),
                }
            }
            Step::Listen(ref listen, watch) => {
                if let Some(first) = self.check_listen(listen, watch)? {
                    scheduler.listen(name, first, listen, watch, self.asked.arrived, self.mail);
                }
            }
            Step::ProvisionalWake(round) => {
                self.read_provisional(self.check_wake(round)?, Provisional::Wake, scheduler)?;
            }
            Step::ProvisionalListen(ref listen, watch) => {
                if let Some(first) = self.check_listen(listen, watch)? {
                    self.read_provisional(first, Provisional::Listen(listen, watch), scheduler)?;
                }
            }
            Step::Guard(_)
                if self.chain.is_none() && scheduler.chains_of(name) == MAX_GUARDED_PLANS =>
            {
                let what = format!("has guards outstanding from over {MAX_GUARDED_PLANS} plans");
                return Err(BadPlan.blame(name, what));
            }
            Step::Guard(guard) => {
                let round = self.check_round(guard.round)?;
                self.read_provisional(round, Provisional::Guard(guard), scheduler)?;
            }
            Step::Label(_, ref stage) if stage.len() > MAX_LABEL_BYTES => {
                let what = format!("sent a label of over {MAX_LABEL_BYTES} bytes");
                return Err(BadPlan.blame(name, what));
            }
            Step::Label(round, ref mut stage) => {
                self.check_round(round)?;
                if !self.rules.explain.is_empty() {
                    self.commentary.label(name, round, std::mem::take(stage));
                }
            }
            Step::Explain(round, ref sentence) => {
                if self.rules.explain.iter().any(|rounds| rounds.contains(&round)) {
                    self.commentary.explain(name, round, self.asked.earliest, sentence);
                }
            }
            Step::Adopt(handle) => {
                let in_time =
                    self.asked.call == Call::After(self.record.round) && !self.asked.deferred;
                let heard = self
                    .medium
                    .reception(name)
                    .packet()
                    .is_some_and(|packet| packet.handle == handle);
                if !in_time || !heard || self.medium.sender() == Some(name) {
                    let what = format!(
                        "adopted packet {handle}, which it had not just heard from another"
                    );
                    return Err(NotHeard.blame(name, what));
                }
                scheduler.adopt(name);
            }
            Step::Declare { period, slots, record } => {
                self.check_slots(&slots)?;
                let declared = match self.asked.call {
                    Call::Start(_) => scheduler.declare(name, period, slots, record),
                    _ => Err("the run has begun"),
                };
                declared.map_err(|why| {
                    BadPlan.blame(name, format!("declared a schedule, but {why}"))
                })?;
            }
            Step::GiveUp(ref reason) => {
                let reason: String = reason.chars().take(MAX_REASON).collect();
                return Err(StationGaveUp.blame(name, format!("gave up: {reason}")));
            }
            Step::Drop(handle) => {
                self.check_drop(handle)?;
                self.queues.plan_drop(name, handle);
            }
            Step::Peek(..) | Step::PeekAfterArrival(..) if !self.rules.channel.peek => {
                return Err(BadPlan.blame(name, "planned to peek, which needs --peek"));
            }
            Step::Peek(round, tag) => scheduler.peek(name, self.check_wake(round)?, tag),
            Step::PeekAfterArrival(slots, tag) => {
                self.check_slots(&slots)?;
                let Some(first) = slots.first() else { return Ok(()) };
                self.check_round(first)?;
                if self.mail.arrived(name) > self.asked.arrived {
                    scheduler.peek(name, first, tag);
                } else {
                    scheduler.peek_after_arrival(name, slots, tag);
                }
            }
            Step::IgnoreCollisions if !matches!(self.asked.call, Call::Start(_)) => {
                return Err(
                    BadPlan.blame(name, "chose to ignore collisions, but the run has begun")
                );
            }
            Step::IgnoreCollisions => {
                self.medium.ignore_collisions(name, self.rules.channel.impairments.any());
            }
        }
        Ok(())
    }

    /// Hands on a provisional step that begins in round `first`, unless that is too soon for the
    /// guard before it to decide.
    #[inline(always)]
    fn read_provisional(
        &mut self,
        first: Round,
        step: Provisional,
        scheduler: &mut Scheduler,
    ) -> Result<(), Problem> {
        let PlanReader { name, asked, mail, ref mut chain, .. } = *self;
        if let Some(OpenChain { last_guard, .. }) = *chain
            && first <= last_guard
        {
            let what = format!(
                "planned a provisional step in round {first}, but its guard is in round {last_guard}, \
                 and must be earlier"
            );
            return Err(BadPlan.blame(name, what));
        }
        scheduler.add_provisional(name, first, step, chain, asked.arrived, mail);
        Ok(())
    }

    /// Checks a listening step. Returns the round of its first slot, or of its wake if it has no
    /// slots, unless the step does nothing.
    #[inline(always)]
    fn check_listen(
        &self,
        listen: &Listen,
        watch: Option<Watch>,
    ) -> Result<Option<Round>, Problem> {
        self.check_slots(&listen.slots)?;
        if let Until::Silences(0) | Until::Messages(0) | Until::Turn(0) = listen.until {
            return Err(BadPlan.blame(self.name, "planned to listen until a count of 0"));
        }
        let first = listen.slots.next(Round(0));
        match watch.map(|watch| watch.then) {
            _ if first < listen.slots.end => self.check_round(first).map(Some),
            None => Ok(None),
            Some(Then::Wake) => self.check_wake(first).map(Some),
            Some(Then::Report) => {
                Err(BadPlan.blame(self.name, "wants a report on a step with no slots"))
            }
        }
    }

    fn check_drop(&self, handle: Handle) -> Result<(), Problem> {
        let Rules { class, algorithm, .. } = self.rules;
        if !class.best_effort {
            let what = format!("dropped packet {handle}, but {algorithm} is not best-effort");
            return Err(NotBestEffort.blame(self.name, what));
        }
        if self.asked.deferred {
            let what = format!("dropped packet {handle} while it had promised to be idle");
            return Err(InThePast.blame(self.name, what));
        }
        self.ledger.check_drop(self.name, handle).map(drop)
    }

    #[inline]
    fn check_round(&self, round: Round) -> Result<Round, Problem> {
        if round >= self.asked.earliest {
            Ok(round)
        } else {
            Err(too_early(self.name, self.asked, round))
        }
    }

    /// Checks the round of a wake or a peek. A second wake in one round would let a station hold
    /// the round up for ever.
    #[inline]
    fn check_wake(&self, round: Round) -> Result<Round, Problem> {
        if self.asked.call != Call::Before(round) {
            return self.check_round(round);
        }
        let what = format!("asked to be woken in round {round}, in which it had woken");
        Err(InThePast.blame(self.name, what))
    }

    #[inline]
    fn check_slots(&self, slots: &Slots) -> Result<(), Problem> {
        if slots.is_well_formed() {
            return Ok(());
        }
        let Slots { run, period, .. } = slots;
        Err(BadPlan
            .blame(self.name, format!("planned runs of {run} rounds with a period of {period}")))
    }

    /// Checks what can be known of a message before its round. A wrong message is not kept, so it
    /// takes no memory, whatever its size.
    #[inline(always)]
    fn check_message(&self, message: &Message) -> Result<(), Problem> {
        let Rules { class, algorithm, .. } = self.rules;
        let words = message.control.len();
        let most = self.rules.most_control_words();
        if words > most {
            let what = format!(
                "sent {words} control words, but the limit is {most}; --control-words sets it"
            );
            return Err(TooManyWords.blame(self.name, what));
        }
        if class.plain && (words > 0 || message.packet.is_none()) {
            let what = if words > 0 { "control words" } else { "a message without a packet" };
            let what = format!("sent {what}, but {algorithm} is a plain-packet algorithm");
            return Err(NotPlain.blame(self.name, what));
        }
        match &message.packet {
            Some(packet) if !self.ledger.may_have_size(packet) => {
                self.ledger.check(self.name, packet).map(drop)
            }
            _ => Ok(()),
        }
    }
}

#[cold]
fn too_early(name: Name, &Asked { earliest, deferred, .. }: &Asked, round: Round) -> Problem {
    let why = if deferred { "it had promised to be idle until" } else { "the earliest was" };
    InThePast.blame(name, format!("planned a step in round {round}, but {why} round {earliest}"))
}
