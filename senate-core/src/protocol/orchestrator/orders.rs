//! How an orchestrator follows the clerk's orders and its tenant's revisions.

use std::sync::Arc;

use super::voting::Voting;
use super::{Orchestrator, reporter::Reporter};
use crate::{
    election::Certificate,
    heuristic::{Fate, Measurement, Plan, Reaction, resolve_bundle},
    model::Epoch,
    protocol::message::{
        Control, Counter, EventKind, Incarnation, Note, Order, Outbox, RawEvent, Reason, Revision,
        SeatAction,
    },
};

impl Orchestrator {
    pub(super) fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Revise(command, revision) => {
                self.postponed.revisions.push_back((command, revision))
            }
            Control::Restart(incarnation) => self.restart(incarnation),
            Control::Leave => {
                self.deployer.abort(out);
                self.deployer.vacate(out);
            }
            _ => out.count(Counter::Stranger),
        }
    }

    /// It forgets all but what its tenant has asked for.
    fn restart(&mut self, incarnation: Incarnation) {
        let revisions = std::mem::take(&mut self.postponed.revisions);
        let embedder = self.embedder().afresh();
        let custom_rule = self.orchestration.custom_rule.take();
        *self = Self::new(self.id, embedder, custom_rule, self.timing, Epoch::default());
        self.reporter = Reporter::restarted(incarnation);
        self.postponed.revisions = revisions;
    }

    pub(super) fn obey(&mut self, order: &Order, out: &mut Outbox) {
        self.reporter.take_order(order);
        if order.is_to_vacate() {
            self.deployer.abort(out);
            self.deployer.drop_held_back();
        }
        if order.is_from_new_clerk {
            self.deployer.drop_held_back();
            self.deployer.confirm_seat(out);
        }
        match &order.action {
            SeatAction::Vacate => self.give_up_seat("it gave up its seat", out),
            SeatAction::Yield(certificate) => self.yield_seat(certificate, out),
            SeatAction::Reembed => self.circumstances.wants_new_seat = true,
            SeatAction::Keep | SeatAction::Deploy => {}
        }
        if self.seat().is_some_and(|(sitting, _)| order.lapsed.contains(&sitting)) {
            self.give_up_seat("a node ended its lease", out);
        }
        if let Some(change) = self.deployer.abandon(&order.lost, out) {
            self.note_seat_change(change, out);
        }
        // Only now, since what it held back may be on a node that is lost.
        if let SeatAction::Deploy = order.action {
            self.deployer.deploy_held_back(self.embedder().name.clone(), out);
        }
        self.apply_revisions(order);
        self.circumstances.has_changed = true;
    }

    fn give_up_seat(&mut self, why: &str, out: &mut Outbox) {
        if self.seat().is_some() {
            out.event(|| RawEvent::of(self.id, EventKind::Unseated).detail(why));
            self.deployer.vacate(out);
        }
    }

    /// Promise 3: it yields only to a certificate that names it.
    fn yield_seat(&mut self, certificate: &Certificate, out: &mut Outbox) {
        if let Some(seat) = self.deployer.seat()
            && certificate.displaces(self.id)
        {
            let Voting { verdict, embedder, .. } = &mut self.orchestration.voting;
            verdict.tell_of_seat(Fate::Preempted, &seat.embedding, seat.origin, embedder);
            self.circumstances.setback = Some(Reason::Preempted);
            out.notes.push(Note::Preempted(self.id));
            self.deployer.vacate(out);
        }
    }

    pub(super) fn has_revision_due(&self, order: &Order) -> bool {
        self.postponed.revisions.front().is_some_and(|(command, _)| *command <= order.commands)
    }

    fn apply_revisions(&mut self, order: &Order) {
        while self.has_revision_due(order)
            && let Some((_, revision)) = self.postponed.revisions.pop_front()
        {
            match revision {
                Revision::Replan { plan, keep_heuristic } => self.replan(plan, keep_heuristic),
                Revision::Measure(measurement) => self.react(&measurement),
            }
        }
    }

    fn replan(&mut self, mut plan: Plan, keep_heuristic: bool) {
        plan.terms = self.embedder().plan.terms;
        if keep_heuristic {
            plan.heuristic = self.embedder().plan.heuristic.clone();
        }
        self.embedder_mut().set_plan(Arc::new(plan), !keep_heuristic);
        self.circumstances.wants_new_seat = true;
        self.circumstances.hook_failure = None;
        self.orchestration.voting.barred.clear();
    }

    fn react(&mut self, measurement: &Measurement) {
        match self.embedder_mut().observe(measurement) {
            Reaction::Stay => {}
            Reaction::Reembed => self.circumstances.wants_new_seat = true,
            Reaction::Rebundle(services) => match self.plan_with_bundle(&services) {
                Ok(plan) => self.replan(plan, true),
                Err(why) => {
                    self.embedder_mut().failure = Some(format!("its new bundle is wrong: {why}"))
                }
            },
        }
    }

    fn plan_with_bundle(&self, services: &[String]) -> Result<Plan, String> {
        let plan = &self.embedder().plan;
        let bundle = resolve_bundle(services, &self.embedder().catalog)
            .map_err(|error| error.to_string())?;
        if let Some(traffic) = &plan.traffic
            && traffic.flows.iter().any(|flow| flow.slots_needed() > bundle.len())
        {
            return Err("it is too short for its flows".into());
        }
        Ok(Plan { bundle, ..Plan::clone(plan) })
    }
}
