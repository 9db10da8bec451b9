//! The node: it owns its capacity, and grants it only against a certificate.

mod hook;
mod ledger;

use std::{collections::BTreeMap, sync::Arc};

pub use hook::{Deployment, NodeHook};
use ledger::Ledger;
pub(crate) use ledger::{Lease, cost_of};

use super::{Member, timing::Timing};
use crate::{
    message::{
        Address, Balance, Census, Counter, EventKind, Message, NodeChange, Note, Outbox, RawEvent,
        Refusal, Reservation, Step,
    },
    model::{Amounts, Catalog, NodeId, TenantId, fits},
    sitting::{SittingNo, Ticket},
};

pub struct Node {
    pub(crate) ledger: Ledger,
    open: bool,
    census: Option<Arc<Census>>,
    /// The answer to `census`, in case the clerk asks again.
    balance: Option<Box<Balance>>,
    /// Owners whose lease of the current sitting has ended, so that a repeat cannot revive it.
    ended: BTreeMap<TenantId, Refusal>,
    lapsed: Vec<(TenantId, SittingNo)>,
    /// Whether the clerk should take another census.
    has_news: bool,
    /// What the journal was last told.
    noted: Option<(Amounts, bool)>,
    timing: Timing,
}

impl Node {
    pub(crate) fn new(
        id: NodeId,
        open: bool,
        catalog: Arc<Catalog>,
        hook: Option<Arc<dyn NodeHook>>,
        timing: Timing,
    ) -> Self {
        Self {
            ledger: Ledger::new(id, catalog, hook),
            open,
            census: None,
            balance: None,
            ended: BTreeMap::new(),
            lapsed: Vec::new(),
            has_news: false,
            noted: None,
            timing,
        }
    }

    pub fn id(&self) -> NodeId {
        self.ledger.node
    }

    /// The sitting whose certificates it accepts.
    pub(crate) fn current_sitting(&self) -> Option<SittingNo> {
        Some(self.census.as_ref()?.sitting?.0)
    }

    pub(crate) fn is_open(&self) -> bool {
        self.open
    }

    /// Whether it has news that the clerk has not collected.
    pub(crate) fn has_news(&self) -> bool {
        self.has_news
    }

    fn ticket(&self) -> Ticket {
        self.census.as_ref().map_or(Ticket::default(), |census| census.ticket)
    }

    fn is_dropped(&self, tenant: TenantId) -> bool {
        self.census.as_ref().is_some_and(|census| census.dropped.binary_search(&tenant).is_ok())
    }

    /// Promise 3.
    fn check(&self, owner: TenantId, asked: &Reservation) -> Result<(), Refusal> {
        let certificate = asked.certificate.as_ref().ok_or(Refusal::NoCertificate)?;
        let (current, roster) =
            self.census.as_ref().and_then(|census| census.sitting).ok_or(Refusal::Stale)?;
        if asked.sitting != current || certificate.sitting != current {
            return Err(Refusal::Stale);
        }
        if !certificate.is_complete_for(roster) {
            return Err(Refusal::Incomplete);
        }
        let agreed = certificate.agreed(owner, self.id()).ok_or(Refusal::NotAWinner)?;
        if !fits(&self.ledger.increase(owner, &asked.functions), agreed) {
            return Err(Refusal::MoreThanAgreed);
        }
        Ok(())
    }

    fn reserve(&mut self, owner: TenantId, asked: Reservation) -> Result<Step, Refusal> {
        self.check(owner, &asked)?;
        match self.ledger.lease(owner, asked.sitting) {
            Some(lease) if lease.functions == asked.functions => {}
            Some(_) => return Err(Refusal::MoreThanAgreed),
            None if !self.open => return Err(Refusal::Closed),
            None => match self.ended.get(&owner) {
                Some(why) => return Err(why.clone()),
                None => self.ledger.reserve(owner, asked.name, asked.sitting, asked.functions)?,
            },
        }
        Ok(Step::Reserved)
    }

    fn commit(
        &mut self,
        owner: TenantId,
        sitting: SittingNo,
        out: &mut Outbox,
    ) -> Result<Step, Refusal> {
        match self.ledger.lease(owner, sitting) {
            None => Err(self.ended.get(&owner).cloned().unwrap_or(Refusal::NoLease)),
            Some(lease) if lease.committed => Ok(Step::Committed),
            Some(_) => {
                self.ledger
                    .commit(owner, sitting)
                    .inspect_err(|why| self.end(owner, sitting, why.clone(), out))?;
                tracing::debug!(sitting = sitting.0, "deployed");
                out.event(|| {
                    RawEvent::of(owner, EventKind::Deployed).sitting(sitting).nodes([self.id()])
                });
                Ok(Step::Committed)
            }
        }
    }

    fn end(&mut self, owner: TenantId, sitting: SittingNo, why: Refusal, out: &mut Outbox) {
        let held = self.ledger.lease(owner, sitting).is_some();
        // A release can overtake its reservation.
        if Some(sitting) == self.current_sitting() {
            self.ended.entry(owner).or_insert(why);
        }
        if !held {
            return;
        }
        out.event(|| {
            RawEvent::of(owner, EventKind::Undeployed).sitting(sitting).nodes([self.id()])
        });
        let broken = self.ledger.end(owner, |ending| ending == sitting);
        if !broken.is_empty() || self.is_dropped(owner) {
            self.lapsed.extend(broken.into_iter().map(|sitting| (owner, sitting)));
            self.announce_news(out);
        }
    }

    /// Ends all of an owner's leases without being asked.
    fn evict(&mut self, owner: TenantId, why: &str, out: &mut Outbox) {
        for lease in
            self.ledger.holdings.get(&owner).into_iter().flat_map(|holding| &holding.leases)
        {
            self.lapsed.push((owner, lease.sitting));
            out.event(|| {
                RawEvent::of(owner, EventKind::Undeployed)
                    .sitting(lease.sitting)
                    .nodes([self.id()])
                    .detail(why)
            });
        }
        if self.current_sitting().is_some_and(|current| self.ledger.lease(owner, current).is_some())
        {
            self.ended.insert(owner, Refusal::NoLease);
        }
        self.ledger.end(owner, |_| true);
    }

    fn close(&mut self, out: &mut Outbox) {
        self.open = false;
        for owner in self.ledger.holdings.keys().copied().collect::<Vec<_>>() {
            self.evict(owner, "the node went down", out);
        }
    }

    /// Fails at this very moment, whatever the clerk is doing.
    pub(crate) fn fail(&mut self, out: &mut Outbox) {
        self.close(out);
        self.announce_news(out);
    }

    fn announce_news(&mut self, out: &mut Outbox) {
        self.has_news = true;
        out.send(Address::Clerk, Message::LedgerChanged);
    }

    fn take_census(
        &mut self,
        census: Arc<Census>,
        change: Option<NodeChange>,
        out: &mut Outbox,
    ) -> Box<Balance> {
        let mut leaving = Vec::new();
        match change {
            Some(NodeChange::Open(capacity)) => {
                self.close(out);
                (self.ledger.capacity, self.ledger.freed, self.open) =
                    (capacity.into(), true, true);
            }
            Some(NodeChange::Drain) => {
                self.open = false;
                leaving.extend(self.ledger.holdings.keys());
            }
            Some(NodeChange::Close) => self.close(out),
            None => {}
        }
        (self.census, self.has_news) = (Some(census), false);
        self.ended.clear();
        let state = Some((self.ledger.used.clone(), self.open));
        if self.noted != state {
            out.notes.push(Note::Ledger {
                node: self.id(),
                used: self.ledger.used.clone(),
                open: self.open,
            });
            self.noted = state;
        }
        Box::new(Balance {
            free: self.open.then(|| self.ledger.free()),
            freed: std::mem::take(&mut self.ledger.freed) && self.open,
            strays: self.ledger.holdings.keys().any(|&owner| self.is_dropped(owner)),
            lapsed: std::mem::take(&mut self.lapsed),
            leaving,
        })
    }

    fn hear_owner(&mut self, owner: TenantId, message: Message, out: &mut Outbox) {
        let _span =
            tracing::debug_span!("deployment", node = self.id().0, tenant = owner.0).entered();
        // A dropped member may still give capacity back.
        if self.is_dropped(owner) && !matches!(message, Message::Release(_)) {
            return out.count(Counter::Stranger);
        }
        let (sitting, answer) = match message {
            Message::Reserve(asked) => (asked.sitting, self.reserve(owner, *asked)),
            Message::Commit(sitting) => (sitting, self.commit(owner, sitting, out)),
            Message::Release(sitting) => {
                self.end(owner, sitting, Refusal::NoLease, out);
                (sitting, Ok(Step::Released))
            }
            Message::Renew => return self.ledger.renew(owner),
            _ => return out.count(Counter::Stranger),
        };
        if answer == Err(Refusal::Stale) {
            out.count(Counter::Stale);
        }
        out.send(Address::Tenant(owner), Message::Receipt(sitting, answer));
    }
}

impl Member for Node {
    #[inline]
    fn address(&self) -> Address {
        Address::Node(self.id())
    }

    fn handle(&mut self, from: Address, message: Message, out: &mut Outbox) {
        match (from, message) {
            (Address::Tenant(owner), message) => self.hear_owner(owner, message, out),
            (Address::Clerk, Message::Census(census, _)) if census.ticket < self.ticket() => {
                out.count(Counter::Stale)
            }
            (Address::Clerk, Message::Census(census, change)) => {
                if census.ticket > self.ticket() {
                    self.balance =
                        Some(self.take_census(census, change.map(|change| *change), out));
                }
                if let Some(balance) = &self.balance {
                    out.send(Address::Clerk, Message::Balance(self.ticket(), balance.clone()));
                }
            }
            _ => out.count(Counter::Stranger),
        }
    }

    fn tick(&mut self, out: &mut Outbox) {
        for owner in self.ledger.overdue(self.timing.lease()) {
            self.evict(owner, "the lease ran out", out);
            self.has_news = true;
        }
        if self.has_news {
            self.announce_news(out);
        }
    }
}
