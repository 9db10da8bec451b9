//! How a stepper moves.

use std::time::Duration;

use super::{Stepper, error::StepError, message::MessageView, sittings::RoundMark, step::Step};
use crate::{
    driver::Packet,
    model::{ScenarioError, ScenarioErrorKind::OverLimit, TenantId},
    outcome::Outcome,
    protocol::{message::Address, sitting::Pace},
    scenario::Change,
};

/// Every tick is simulated, so a longer wait would look like a hang.
const MOST_LEASES_TO_PASS: u64 = 100_000;
/// The network's clock has room for about 580 years. This leaves half of that to spare.
const END_OF_TIME: u64 = u64::MAX / 2;

/// What a step is about to do.
enum NextMove {
    Apply(usize, Change),
    Deliver(Address, Packet),
    Wait,
}

/// Moving on.
impl Stepper {
    /// Does one thing. If the senate has settled, that is the timeline's next change. Otherwise it delivers
    /// one message or, if none has arrived, lets network time pass until the next arrival or tick.
    ///
    /// It gives `None` if the senate is idle: it has come to rest, or can do nothing without the held messages.
    ///
    /// # Errors
    ///
    /// - [`StepError::TimedOut`] if the senate has not come to rest within the [time limit](Self::set_time_limit).
    /// - [`StepError::Run`] if the run has ended with an error, or if the test's own changes have made the
    ///   timeline's next one invalid. That change is then skipped.
    /// - [`StepError::BrokenPromise`] if the step broke a safety promise.
    pub fn step(&mut self) -> Result<Option<Step>, StepError> {
        self.check_for_failure()?;
        // Renewals never end, so with timers a run ends here and not with its last message.
        if self.timers_run() && self.is_at_rest() {
            return Ok(None);
        }
        if let Some(tried) = self.patience.take_overrun(self.sim.network.now(), self.timers_run()) {
            return Err(StepError::TimedOut {
                after: Duration::from_nanos(tried),
                waiting_for: self.awaited(),
                held: self.barriers.held().len(),
            });
        }
        let next = self.next_move();
        if matches!(next, NextMove::Wait) && !self.timers_run() && self.sim.network.is_empty() {
            return Ok(None);
        }
        self.make_move(next).map(Some)
    }

    /// Steps until the next round of a sitting has ended, or the senate is idle. It gives the steps, which
    /// are none if it was idle already.
    ///
    /// In lockstep, every member of the sitting then has that round's result as its [`roll`](Self::roll), and
    /// has answered it with its [`ballot`](Self::ballot). A tenant that sits alone holds all its rounds in one
    /// step. Eager pace has no rounds, so there one ends when the longest chain of gossip grows.
    ///
    /// Committees keep their own pace. So this follows the first in which a round ends, and the others may be
    /// anywhere in theirs.
    ///
    /// # Errors
    ///
    /// It fails as [`step`](Self::step) does.
    pub fn step_round(&mut self) -> Result<Vec<Step>, StepError> {
        let start = self.sittings.newest;
        let mut steps = Vec::new();
        let front = loop {
            let Some(step) = self.step()? else { return Ok(steps) };
            steps.push(step);
            match self.sittings.newest {
                Some(mark) if Some(mark) != start && mark.follows_a_round() => break mark,
                _ => {}
            }
        };
        let mut unaware: Vec<_> = self.sim.tenants.iter().map(|(id, _)| id).collect();
        while let Some(&id) = unaware.last() {
            if self.will_hear_of(front, id) {
                let Some(step) = self.step()? else { break };
                steps.push(step);
            } else {
                unaware.pop();
            }
        }
        Ok(steps)
    }

    /// Whether the orchestrator has yet to hear how the round before this mark ended.
    fn will_hear_of(&self, mark: RoundMark, id: TenantId) -> bool {
        let Some(member) = self.sim.tenants.get(id) else { return false };
        let Some(progress) = member.progress() else { return false };
        let own = RoundMark::of(&progress);
        let is_told_to_all = mark.has_ended || progress.sitting.procedure.pace == Pace::Lockstep;
        let sitting_goes_on = self.sim.clerk.is_sitting() && self.sittings.is_a_front(mark);
        is_told_to_all && sitting_goes_on && own.is_behind(mark) && !member.is_crashed()
    }

    /// Steps until the condition holds, and gives the steps. The condition is asked before each one.
    ///
    /// # Errors
    ///
    /// It fails with [`StepError::Idle`] if the senate goes idle first, and otherwise as [`step`](Self::step)
    /// does. So it ends even if the condition never holds.
    pub fn run_until(
        &mut self,
        mut condition: impl FnMut(&Self) -> bool,
    ) -> Result<Vec<Step>, StepError> {
        let mut steps = Vec::new();
        while !condition(self) {
            steps.push(self.step_or_fail()?);
        }
        Ok(steps)
    }

    /// Steps until the timeline is over and the senate has come to rest, and gives the outcome.
    ///
    /// A senate is at rest once it has settled. If timers run and the test has held or dropped messages, it
    /// must also stay settled for three leases, so that it has noticed who is gone and who is back.
    ///
    /// # Errors
    ///
    /// It fails with [`StepError::Idle`] if held messages keep the senate from settling, and otherwise as
    /// [`step`](Self::step) does.
    pub fn settle(&mut self) -> Result<Outcome, StepError> {
        self.check_for_failure()?;
        while !self.is_at_rest() {
            self.step_or_fail()?;
        }
        Ok(self.outcome())
    }

    /// Starts the timers, and takes every step that falls within this much network time.
    ///
    /// # Errors
    ///
    /// It refuses more than 100,000 [leases](Self::lease) at once. It never times out, and otherwise fails as
    /// [`step`](Self::step) does.
    pub fn pass_time(&mut self, time: Duration) -> Result<(), StepError> {
        self.check_for_failure()?;
        let now = self.sim.network.now();
        let most = self.patience.lease.saturating_mul(MOST_LEASES_TO_PASS);
        let most = Duration::from_nanos(most.min(END_OF_TIME.saturating_sub(now)));
        if time > most {
            let why = format!(
                "{time:?} is over the limit of {most:?} of network time at once; \
                 to end lifetimes, apply Change::advance_to"
            );
            return Err(ScenarioError::of_kind(OverLimit, why).into());
        }
        let end = now + time.as_nanos() as u64;
        self.sim.expect_faults();
        loop {
            let next = self.next_move();
            if matches!(next, NextMove::Wait) && self.sim.next_moment() > end {
                break;
            }
            self.make_move(next)?;
        }
        self.sim.wait_until(end);
        self.patience.note_input(end);
        Ok(())
    }

    /// Hands the senate a change, ahead of the rest of the timeline. It takes no step.
    ///
    /// A crash, a restart, a partition or its end strikes at once, even in the middle of a round. The clerk
    /// takes up any other change once the one before has settled.
    ///
    /// # Errors
    ///
    /// It fails if the change names something unknown, has a value that cannot be used, or does not suit the
    /// changes before it. The senate is then as it was.
    pub fn apply(&mut self, change: Change) -> Result<(), ScenarioError> {
        for (id, name) in self.record.borrow_mut().journal.take_forgotten() {
            self.registry.forget(id, &name);
        }
        let screened = self.sim.ready.len();
        self.dispatch(&change, false)?;
        self.barriers.screen(screened, &mut self.sim);
        self.events.extend(self.new_events.try_iter());
        Ok(())
    }

    /// Sets how much network time the senate gets to come to rest while timers run. It counts from the last
    /// change, hold, drop or release, or the last move of the scenario's clock. The default is 200
    /// [leases](Self::lease).
    pub fn set_time_limit(&mut self, limit: Duration) {
        self.patience.limit = u64::try_from(limit.as_nanos()).unwrap_or(u64::MAX);
    }

    fn is_at_rest(&self) -> bool {
        let is_quiet = !self.timers_run() || self.patience.is_quiet(self.sim.network.now());
        self.is_settled() && self.timeline.is_over() && is_quiet
    }

    fn step_or_fail(&mut self) -> Result<Step, StepError> {
        self.step()?.ok_or_else(|| StepError::Idle {
            is_settled: self.is_settled(),
            waiting_for: self.awaited(),
            held: self.barriers.held().len(),
        })
    }

    fn awaited(&self) -> Vec<String> {
        if self.is_settled() {
            return Vec::new();
        }
        let awaited = self.sim.clerk.waiting_for().into_iter();
        awaited.map(|member| self.names.member_name(member).as_str().into()).collect()
    }

    fn check_for_failure(&self) -> Result<(), StepError> {
        match self.sim.failure() {
            Some(error) => Err(StepError::Run(error.clone())),
            None => Ok(()),
        }
    }

    /// A change is taken only once the senate has settled, as on the runtime `sim`.
    fn next_move(&mut self) -> NextMove {
        if self.is_settled()
            && let Some((number, change)) = self.timeline.take(&self.registry)
        {
            return NextMove::Apply(number, change);
        }
        match self.sim.next_packet() {
            Some((to, packet)) => NextMove::Deliver(to, packet),
            None => NextMove::Wait,
        }
    }

    fn make_move(&mut self, next: NextMove) -> Result<Step, StepError> {
        let screened = self.sim.ready.len();
        let clock_before = self.record.borrow().clock;
        let took_time = matches!(next, NextMove::Wait);
        let mut delivered = None;
        let mut applied = None;
        let audit = match next {
            NextMove::Apply(number, change) => {
                self.dispatch(&change, true)
                    .map_err(|error| error.within_entry("timeline", "timeline event", number))?;
                applied = Some(change);
                Ok(())
            }
            NextMove::Deliver(to, packet) => {
                delivered = Some(MessageView::new(to, &packet, &self.sim.router, &self.names));
                self.deliver(to, packet)
            }
            NextMove::Wait => self.wait(),
        };
        self.barriers.screen(screened, &mut self.sim);

        let now = self.sim.network.now();
        self.patience.note_step(now, took_time, self.is_settled());
        if self.record.borrow().clock != clock_before {
            self.patience.note_input(now);
        }
        let events: Vec<_> = self.new_events.try_iter().collect();
        self.events.extend_from_slice(&events);
        self.check_for_failure()?;
        audit.map_err(StepError::BrokenPromise)?;
        Ok(Step { delivered, change: applied, elapsed: self.elapsed(), events })
    }

    /// The tenants of a timeline stay listed once they have left.
    fn dispatch(&mut self, change: &Change, is_of_timeline: bool) -> Result<(), ScenarioError> {
        let dispatch = self.registry.accept(change, is_of_timeline)?;
        self.names.follow(&dispatch, &self.registry.catalog);
        self.patience.note_input(self.sim.network.now());
        self.sim.apply(dispatch);
        Ok(())
    }

    fn deliver(&mut self, to: Address, packet: Packet) -> Result<(), String> {
        self.sim.deliver(to, packet);
        if let Address::Tenant(id) = to
            && let Some(member) = self.sim.tenants.get(id)
        {
            self.sittings.follow(id, member);
        }
        self.auditor.audit(&self.sim, to)?;
        Ok(())
    }

    fn wait(&mut self) -> Result<(), String> {
        if !self.timers_run() {
            self.sim.await_arrivals();
            return Ok(());
        }
        for member in self.sim.pass_time() {
            if let Address::Node(node) = member {
                self.auditor.audit_expiries(&self.sim, node)?;
            }
        }
        Ok(())
    }
}
