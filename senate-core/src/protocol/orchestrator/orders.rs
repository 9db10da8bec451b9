//! How an orchestrator follows the clerk's orders and its tenant's revisions.

use std::sync::Arc;

use super::Orchestrator;
use crate::{
    bidding::Embedder,
    heuristic::{Fate, Measurement, Plan, Reaction, resolve_bundle},
    model::Epoch,
    protocol::message::{
        Control, Counter, EventKind, Identity, Note, Order, Outbox, RawEvent, Reason, Revision,
    },
};

impl Orchestrator {
    pub(super) fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Revise(command, revision) => self.revisions.push_back((command, revision)),
            Control::Restart(incarnation) => {
                let blank =
                    Self::new(self.id, self.embedder().afresh(), self.timing, Epoch::default());
                *self = Self {
                    identity: Identity::restarted(incarnation),
                    revisions: std::mem::take(&mut self.revisions),
                    ..blank
                };
            }
            Control::Leave => {
                self.deployer.abort(out);
                self.deployer.vacate(out);
            }
            _ => out.count(Counter::Stranger),
        }
    }

    pub(super) fn obey(&mut self, order: &Order, out: &mut Outbox) {
        (self.identity.is_new, self.owes_offer) = (false, order.wants_offer);
        if let Some(((timer, _), given)) = self.timer.as_deref_mut().zip(order.timer.as_deref()) {
            *timer = *given;
        }
        if order.vacate {
            self.deployer.abort(out);
        }
        if order.recall {
            self.deployer.held_back = None;
            self.deployer.doubt(out);
            self.report.timer = self.timer.as_ref().map(|it| Box::new(it.0));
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
        let progress = self.deployer.forsake(&order.lost, out);
        self.follow(progress, out);
        if let Some(won) = self.deployer.held_back.take_if(|_| order.deploy || order.vacate)
            && !order.vacate
        {
            self.deployer.deploy(won.0, self.embedder().name.clone(), won.1, out);
        }
        self.wants_new_seat |= order.reembed;
        let due =
            self.revisions.iter().take_while(|(command, _)| *command <= order.commands).count();
        for (_, revision) in self.revisions.drain(..due).collect::<Vec<_>>() {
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
            Reaction::Rebundle(services) => match self.rebundled(&services) {
                Ok(plan) => self.replan(plan, true),
                Err(why) => {
                    self.orchestration.voting.embedder.failure =
                        Some(format!("its new bundle is wrong: {why}"))
                }
            },
        }
    }

    fn rebundled(&self, services: &[String]) -> Result<Plan, String> {
        let Embedder { plan, catalog, .. } = self.embedder();
        let bundle = resolve_bundle(services, catalog)?;
        if plan
            .traffic
            .iter()
            .flat_map(|it| &it.flows)
            .any(|flow| flow.slots_needed() > bundle.len())
        {
            return Err("it is too short for its flows".into());
        }
        Ok(Plan { bundle, ..Plan::clone(plan) })
    }
}
