//! The node: it owns its capacity, and grants it only against a certificate. A link's owner is one too.

mod census;
mod hook;
mod ledger;

use std::{collections::BTreeMap, sync::Arc};

pub use hook::{Deployment, NodeHook};
use ledger::Ledger;
pub(crate) use ledger::{Lease, cost_of};

use super::{Member, timing::Timing};
use crate::{
    model::{Catalog, Digest, NodeId, SittingNo, TenantId, Ticket, fits},
    protocol::message::{
        Address, Balance, Census, Control, Counter, EventKind, Identity, Message, Outbox, RawEvent,
        Refusal, Reservation, Step, Tick, Warrant,
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
pub struct Node {
    pub(crate) ledger: Ledger,
    open: bool,
    census: Option<Arc<Census>>,
    /// The answer to `census`, in case the clerk asks again.
    balance: Option<Box<Balance>>,
    /// This sitting and all before it are over.
    closed: SittingNo,
    /// The sitting whose certificates it accepts, and the digest of its roster.
    current: Option<(SittingNo, Digest)>,
    /// Reservations that wait for the clerk to vouch for their sitting.
    unvouched: Vec<(TenantId, Box<Reservation>)>,
    /// Leases of sittings that are not over which have ended, so that a repeat cannot revive them.
    ended: BTreeMap<(SittingNo, TenantId), Refusal>,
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
            closed: SittingNo::default(),
            current: None,
            unvouched: Vec::new(),
            ended: BTreeMap::new(),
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
        Some(self.current?.0)
    }

    pub(crate) fn is_open(&self) -> bool {
        self.open
    }

    /// Whether it has news that the clerk has not collected.
    pub(crate) fn has_news(&self) -> bool {
        self.has_news || self.identity.is_new
    }

    fn ticket(&self) -> Ticket {
        self.census.as_ref().map_or(Ticket::default(), |census| census.ticket)
    }

    fn is_dropped(&self, tenant: TenantId) -> bool {
        self.census.as_ref().is_some_and(|census| census.dropped.binary_search(&tenant).is_ok())
    }

    fn close_sittings(&mut self, last: SittingNo) {
        self.closed = self.closed.max(last);
        self.current.take_if(|(current, _)| *current <= last);
        self.ended.retain(|(sitting, _), _| *sitting > last);
    }

    fn take_warrant(
        &mut self,
        Warrant { epoch, sitting, roster, catalog }: Warrant,
        out: &mut Outbox,
    ) {
        // Only a census takes it to another clerk.
        if epoch != self.ticket().epoch() {
            return out.count(Counter::Stale);
        }
        if let Some(roster) = roster.filter(|_| sitting > self.closed) {
            self.close_sittings(SittingNo(sitting.0 - 1));
            self.current = Some((sitting, roster));
            let newer = catalog.filter(|it| it.edition > self.ledger.catalog.edition);
            newer.into_iter().for_each(|catalog| self.ledger.catalog = catalog);
        }
        for (owner, asked) in std::mem::take(&mut self.unvouched) {
            if asked.sitting == sitting {
                let answer = self.reserve(owner, *asked);
                Self::answer(owner, sitting, answer, out);
            } else {
                self.unvouched.push((owner, asked));
            }
        }
    }

    /// Promise 3. It gives what the owner's seat is worth.
    fn check(&self, owner: TenantId, asked: &Reservation) -> Result<f64, Refusal> {
        let certificate = asked.certificate.as_ref().ok_or(Refusal::NoCertificate)?;
        let (current, roster) = self.current.ok_or(Refusal::Stale)?;
        if asked.sitting != current || certificate.sitting != current {
            return Err(Refusal::Stale);
        }
        if !certificate.is_complete_for(roster) {
            return Err(Refusal::Incomplete);
        }
        let agreed = certificate.agreed(owner, self.id()).ok_or(Refusal::NotAWinner)?;
        if !fits(&self.ledger.increase(owner, asked), agreed) {
            return Err(Refusal::MoreThanAgreed);
        }
        Ok(certificate.ballot(owner).map_or(0.0, |ballot| ballot.total.to_f64()))
    }

    fn reserve(&mut self, owner: TenantId, asked: Reservation) -> Result<Step, Refusal> {
        let worth = self.check(owner, &asked)?;
        match self.ledger.lease(owner, asked.sitting) {
            Some(lease)
                if (&lease.functions, lease.bandwidth) == (&asked.functions, asked.bandwidth) => {}
            Some(_) => return Err(Refusal::MoreThanAgreed),
            None if !self.open => return Err(Refusal::Closed),
            None => match self.ended.get(&(asked.sitting, owner)) {
                Some(why) => return Err(why.clone()),
                None => self.ledger.reserve(owner, asked, worth)?,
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
            None => Err(self.ended.get(&(sitting, owner)).cloned().unwrap_or(Refusal::NoLease)),
            Some(lease) if lease.committed => Ok(Step::Committed),
            Some(_) => {
                self.ledger
                    .commit(owner, sitting)
                    .inspect_err(|why| self.end(owner, sitting, why.clone(), None, out))?;
                tracing::debug!(sitting = sitting.0, "deployed");
                out.event(|| {
                    RawEvent::of(owner, EventKind::Deployed).sitting(sitting).nodes([self.id()])
                });
                Ok(Step::Committed)
            }
        }
    }

    /// `unasked` says why, if the owner does not know.
    fn end(
        &mut self,
        owner: TenantId,
        sitting: SittingNo,
        refusal: Refusal,
        unasked: Option<&str>,
        out: &mut Outbox,
    ) {
        let held = self.ledger.lease(owner, sitting).is_some();
        // A release can overtake its reservation.
        if sitting > self.closed {
            self.ended.entry((sitting, owner)).or_insert(refusal);
        }
        if !held {
            return;
        }
        out.event(|| {
            let event =
                RawEvent::of(owner, EventKind::Undeployed).sitting(sitting).nodes([self.id()]);
            unasked.into_iter().fold(event, RawEvent::detail)
        });
        let mut lapsed = self.ledger.end(owner, |ending| ending == sitting);
        lapsed.extend(unasked.map(|_| sitting));
        if !lapsed.is_empty() || self.is_dropped(owner) {
            self.lapsed.extend(lapsed.into_iter().map(|sitting| (owner, sitting)));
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
        if let Some(current) =
            self.current_sitting().filter(|&it| self.ledger.lease(owner, it).is_some())
        {
            self.ended.insert((current, owner), Refusal::NoLease);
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
        out.send(Address::Clerk, Message::News);
    }

    fn hear_user(&mut self, control: Control, out: &mut Outbox) {
        match control {
            Control::Leave => self.close(out),
            Control::Restart(incarnation) => {
                // So that the hook stops all that it runs.
                self.close(out);
                let Ledger { node, catalog, hook, .. } = &self.ledger;
                let blank = Self::new(*node, false, catalog.clone(), hook.clone(), self.timing);
                *self = Self { identity: Identity::restarted(incarnation), ..blank };
            }
            _ => out.count(Counter::Stranger),
        }
    }

    fn hear_owner(&mut self, owner: TenantId, message: Message, out: &mut Outbox) {
        let _span =
            tracing::debug_span!("deployment", node = self.id().0, tenant = owner.0).entered();
        // A dropped member may still give capacity back.
        if self.is_dropped(owner) && !matches!(message, Message::Release(_)) {
            return out.count(Counter::Stranger);
        }
        let (sitting, answer) = match message {
            Message::Reserve(asked) if self.identity.is_new => {
                (asked.sitting, Err(Refusal::Closed))
            }
            Message::Reserve(asked)
                if asked.sitting > self.closed && Some(asked.sitting) != self.current_sitting() =>
            {
                if self.unvouched.last().is_none_or(|(_, last)| last.sitting != asked.sitting) {
                    out.send(
                        Address::Clerk,
                        Message::Vouch(asked.sitting, self.ledger.catalog.functions.len() as u32),
                    );
                }
                return self.unvouched.push((owner, asked));
            }
            Message::Reserve(asked) => (asked.sitting, self.reserve(owner, *asked)),
            Message::Commit(sitting) => (sitting, self.commit(owner, sitting, out)),
            Message::Release(sitting) => {
                self.end(owner, sitting, Refusal::NoLease, None, out);
                (sitting, Ok(Step::Released))
            }
            Message::Renew(sitting, sent) => {
                let is_held = self.ledger.renew(owner, sitting, sent);
                return out.send(Address::Tenant(owner), Message::Renewed(sitting, sent, is_held));
            }
            _ => return out.count(Counter::Stranger),
        };
        Self::answer(owner, sitting, answer, out);
    }

    fn answer(
        owner: TenantId,
        sitting: SittingNo,
        answer: Result<Step, Refusal>,
        out: &mut Outbox,
    ) {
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
            (Address::User, Message::Control(control)) => self.hear_user(*control, out),
            (Address::Tenant(owner), message) => self.hear_owner(owner, message, out),
            (Address::Clerk, message) => self.hear_clerk(message, out),
            _ => out.count(Counter::Stranger),
        }
    }

    fn tick(&mut self, out: &mut Outbox) {
        // Their owners will ask again.
        self.unvouched.clear();
        // A release may arrive long after its sender has stopped waiting, and has reported to the clerk.
        self.ticks_uncounted = if self.ledger.freed { self.ticks_uncounted + 1 } else { 0 };
        self.has_news |= self.ticks_uncounted > self.timing.lease;
        if self.identity.is_new {
            self.identity.pulse(self.ticket(), None, out);
        } else if self.has_news {
            self.announce_news(out);
        }
        for (owner, sitting) in self.ledger.overdue(self.timing.lease) {
            self.end(owner, sitting, Refusal::NoLease, Some("the lease ran out"), out);
        }
    }
}
