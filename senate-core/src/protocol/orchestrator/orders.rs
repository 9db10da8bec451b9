//! How an orchestrator follows the clerk's orders and its tenant's revisions.

use std::sync::Arc;

use super::Orchestrator;
use crate::{
    embed::{Measurement, Plan, Reaction, resolve_bundle},
    outcome::EventKind,
    protocol::{Happening, Outbox, message::Order},
};

/// Something a tenant tells its own orchestrator. It waits until the clerk says it is due, and
/// never crosses the network.
pub struct Revision(pub(crate) RevisionKind);

pub(crate) enum RevisionKind {
    Replan { plan: Plan, keep_heuristic: bool },
    Measure(Measurement),
}

impl Orchestrator {
    pub(super) fn obey(&mut self, order: &Order, out: &mut Outbox) {
        if order.vacate {
            self.tenure.abort(out);
        }
        if let Some((sitting, _)) = self.seat()
            && (order.vacate || order.lapsed.contains(&sitting))
        {
            let why = if order.vacate { "it gave up its seat" } else { "a node ended its lease" };
            out.event(|| Happening::of(self.id, EventKind::Unseated).detail(why));
            self.tenure.vacate(out);
        }
        self.wants_new_seat |= order.reembed;
        while self.revised < order.revisions
            && let Some(Revision(revision)) = self.revisions.pop_front()
        {
            self.revised += 1;
            match revision {
                RevisionKind::Replan { plan, keep_heuristic } => self.replan(plan, keep_heuristic),
                RevisionKind::Measure(measurement) => self.react(&measurement),
            }
        }
        self.standing_changed = true;
    }

    fn replan(&mut self, mut plan: Plan, keep_heuristic: bool) {
        if keep_heuristic {
            plan.heuristic = self.embedder.plan.heuristic.clone();
        }
        self.embedder.set_plan(Arc::new(plan), !keep_heuristic);
        (self.wants_new_seat, self.hook_failure) = (true, None);
        self.barred.clear();
    }

    fn react(&mut self, measurement: &Measurement) {
        match self.embedder.observe(measurement) {
            Reaction::Stay => {}
            Reaction::Reembed => self.wants_new_seat = true,
            Reaction::Rebundle(services) => match resolve_bundle(&services, &self.embedder.catalog)
            {
                Ok(bundle) => {
                    self.replan(Plan { bundle, ..Plan::clone(&self.embedder.plan) }, true)
                }
                Err(why) => self.embedder.failure = Some(format!("its new bundle is wrong: {why}")),
            },
        }
    }
}
