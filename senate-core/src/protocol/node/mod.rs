//! The node: it owns its capacity, and grants it only against a certificate. A link's owner is one too.

mod census;
mod gate;
mod hook;
mod leases;
mod ledger;

use std::sync::Arc;

use gate::SittingGate;
pub use hook::{Deployment, NodeHook};
use ledger::Ledger;
pub(crate) use ledger::{Lease, cost_of};

use super::{
    member::Member,
    message::{
        Address, Balance, Census, Control, Counter, Identity, IdleLease, Incarnation, Message,
        Outbox, Pulse, Refusal, Tick,
    },
    timing::Timing,
};
use crate::model::{Catalog, NodeId, SittingNo, TenantId, Ticket};

#[cfg_attr(test, derive(Clone, Debug))]
pub struct Node {
    pub(crate) ledger: Ledger,
    gate: SittingGate,
    /// Whether it takes new placements.
    is_open: bool,
    /// With its answer, in case the clerk asks again.
    last_census: Option<(Arc<Census>, Box<Balance>)>,
    /// Leases that it has ended by itself since then.
    lapsed: Vec<(TenantId, SittingNo)>,
    /// Whether the clerk should take another census.
    has_news: bool,
    /// How long it has had room that came back since the last census.
    ticks_uncounted: Tick,
    identity: Identity,
    timing: Timing,
}

impl Node {
    pub(crate) fn new(
        id: NodeId,
        is_open: bool,
        catalog: Arc<Catalog>,
        hook: Option<Arc<dyn NodeHook>>,
        timing: Timing,
    ) -> Self {
        Self {
            ledger: Ledger::new(id, catalog, hook),
            gate: SittingGate::default(),
            is_open,
            last_census: None,
            lapsed: Vec::new(),
            has_news: false,
            ticks_uncounted: 0,
            identity: Identity::default(),
            timing,
        }
    }

    pub fn id(&self) -> NodeId {
        self.ledger.node
    }

    pub(crate) fn current_sitting(&self) -> Option<SittingNo> {
        self.gate.current()
    }

    pub(crate) fn is_open(&self) -> bool {
        self.is_open
    }

    /// Whether it has news that the clerk has not collected.
    pub(crate) fn has_news(&self) -> bool {
        self.has_news || self.identity.is_new
    }

    /// Fails at this very moment, whatever the clerk is doing.
    pub(crate) fn fail(&mut self, out: &mut Outbox) {
        self.close(out);
        self.announce_news(out);
    }

    fn ticket(&self) -> Ticket {
        self.last_census.as_ref().map_or(Ticket::default(), |(census, _)| census.ticket)
    }

    fn is_dropped(&self, tenant: TenantId) -> bool {
        self.last_census.as_ref().is_some_and(|(census, _)| census.has_dropped(tenant))
    }

    fn close(&mut self, out: &mut Outbox) {
        self.is_open = false;
        let owners: Vec<_> = self.ledger.holdings.keys().copied().collect();
        for owner in owners {
            self.evict(owner, "the node went down", out);
        }
    }

    fn announce_news(&mut self, out: &mut Outbox) {
        self.has_news = true;
        out.send(Address::Clerk, Message::News);
    }

    fn pulse(&self, probe: Option<(Ticket, Tick)>, out: &mut Outbox) {
        out.send_pulse(Pulse { identity: self.identity, ticket: self.ticket(), probe });
    }

    fn restart(&mut self, incarnation: Incarnation, out: &mut Outbox) {
        // The hook must stop all that it runs.
        self.close(out);
        let Ledger { node, catalog, hook, .. } = &self.ledger;
        *self = Self::new(*node, false, catalog.clone(), hook.clone(), self.timing);
        self.identity = Identity::restarted(incarnation);
    }
}

impl Member for Node {
    fn address(&self) -> Address {
        Address::Node(self.id())
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (from, message) {
            (Address::User, Message::Control(control)) => match *control {
                Control::Leave => self.close(out),
                Control::Restart(incarnation) => self.restart(incarnation, out),
                _ => out.count(Counter::Stranger),
            },
            (Address::Tenant(owner), message) => self.hear_owner(owner, message, out),
            (Address::Clerk, message) => self.hear_clerk(message, out),
            _ => out.count(Counter::Stranger),
        }
    }

    fn tick(&mut self, out: &mut Outbox) {
        // Their owners will ask again.
        self.gate.drop_held();
        // A release may arrive long after its sender has stopped waiting, and has reported to the clerk.
        self.ticks_uncounted = if self.ledger.has_freed() { self.ticks_uncounted + 1 } else { 0 };
        if self.ticks_uncounted > self.timing.lease {
            self.has_news = true;
        }
        if self.identity.is_new {
            self.pulse(None, out);
        } else if self.has_news {
            self.announce_news(out);
        }
        for (owner, sitting) in self.ledger.tick(self.timing.lease) {
            self.end(owner, sitting, Refusal::NoLease, Some("the lease ran out"), out);
        }
    }

    fn idle_leases(&self) -> Option<Vec<IdleLease>> {
        // A host would renew the leases of a dropped owner, which must run out.
        let has_orphans = self.ledger.holdings.keys().any(|&owner| self.is_dropped(owner));
        let owes_word = self.has_news() || self.ledger.has_freed();
        let is_busy = has_orphans || owes_word || self.gate.holds_any();
        if is_busy { None } else { Some(self.ledger.idle_leases()) }
    }

    fn resume(&mut self, leases: &[IdleLease]) {
        self.ledger.resume(leases);
    }
}
