//! How an orchestrator follows the clerk's orders and its tenant's revisions.

use std::sync::Arc;

use super::Orchestrator;
use crate::{
    embed::{Fate, Measurement, Plan, Reaction, resolve_bundle},
    message::{Control, Counter, EventKind, Note, Order, Outbox, RawEvent, Reason, Revision},
};

impl Orchestrator {
    pub(super) fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Revise(revision) => self.revisions.push_back(revision),
            Control::CrashAfter(messages) => {
                self.crash_in = messages;
                if self.is_crashed() {
                    out.event(|| RawEvent::of(self.id, EventKind::Crashed));
                }
            }
            _ => out.count(Counter::Stranger),
        }
    }

    pub(super) fn obey(&mut self, order: &Order, out: &mut Outbox) {
        if order.vacate {
            self.deployer.abort(out);
        }
        if order.evict.as_ref().is_some_and(|certificate| certificate.displaces(self.id))
            && let Some(seat) = &self.deployer.seat
        {
            self.orchestration.voting.teach(Fate::Preempted, Some(&seat.embedding));
            self.setback = Some(Reason::Preempted);
            out.notes.push(Note::Preempted(self.id));
            self.deployer.vacate(out);
        }
        if let Some((sitting, _)) = self.seat()
            && (order.vacate || order.lapsed.contains(&sitting))
        {
            let why = if order.vacate { "it gave up its seat" } else { "a node ended its lease" };
            out.event(|| RawEvent::of(self.id, EventKind::Unseated).detail(why));
            self.deployer.vacate(out);
        }
        if let Some(won) = self.deployer.held_back.take_if(|_| order.deploy || order.vacate)
            && !order.vacate
        {
            self.deployer.deploy(won.0, self.embedder().name.clone(), won.1, out);
        }
        self.wants_new_seat |= order.reembed;
        while self.revised < order.revisions
            && let Some(revision) = self.revisions.pop_front()
        {
            self.revised += 1;
            match revision {
                Revision::Replan { plan, keep_heuristic } => self.replan(plan, keep_heuristic),
                Revision::Measure(measurement) => self.react(&measurement),
            }
        }
        self.standing_changed = true;
    }

    fn replan(&mut self, mut plan: Plan, keep_heuristic: bool) {
        plan.terms = self.embedder().plan.terms;
        if keep_heuristic {
            plan.heuristic = self.embedder().plan.heuristic.clone();
        }
        self.orchestration.voting.embedder.set_plan(Arc::new(plan), !keep_heuristic);
        (self.wants_new_seat, self.hook_failure) = (true, None);
        self.orchestration.voting.barred.clear();
    }

    fn react(&mut self, measurement: &Measurement) {
        match self.orchestration.voting.embedder.observe(measurement) {
            Reaction::Stay => {}
            Reaction::Reembed => self.wants_new_seat = true,
            Reaction::Rebundle(services) => {
                match resolve_bundle(&services, &self.embedder().catalog) {
                    Ok(bundle)
                        if self
                            .embedder()
                            .plan
                            .traffic
                            .iter()
                            .flat_map(|it| &it.flows)
                            .any(|it| it.slots_needed() > bundle.len()) =>
                    {
                        self.orchestration.voting.embedder.failure =
                            Some("its new bundle is too short for its flows".into());
                    }
                    Ok(bundle) => {
                        self.replan(Plan { bundle, ..Plan::clone(&self.embedder().plan) }, true)
                    }
                    Err(why) => {
                        self.orchestration.voting.embedder.failure =
                            Some(format!("its new bundle is wrong: {why}"))
                    }
                }
            }
        }
    }
}
