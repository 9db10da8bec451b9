//! What a node does for the owners of seats: reserve, commit, renew and release.

use super::Node;
use crate::{
    model::{SittingNo, TenantId},
    protocol::message::{
        Address, Counter, EventKind, Message, Outbox, RawEvent, Refusal, Reservation,
        SittingStatus, Step,
    },
};

impl Node {
    pub(super) fn hear_owner(&mut self, owner: TenantId, message: Message, out: &mut Outbox) {
        let _span =
            tracing::debug_span!("deployment", node = self.id().0, tenant = owner.0).entered();
        // A dropped member may still give capacity back.
        if self.is_dropped(owner) && !matches!(message, Message::Release(_)) {
            return out.count(Counter::Stranger);
        }
        match message {
            Message::Reserve(asked) => self.hear_reservation(owner, asked, out),
            Message::Commit(sitting) => {
                let result = self.commit(owner, sitting, out);
                answer(owner, sitting, result, out);
            }
            Message::Release(sitting) => {
                self.end(owner, sitting, Refusal::NoLease, None, out);
                answer(owner, sitting, Ok(Step::Released), out);
            }
            Message::Renew(sitting, sent) => {
                let is_held = self.ledger.renew(owner, sitting, sent);
                out.send(Address::Tenant(owner), Message::Renewed(sitting, sent, is_held));
            }
            _ => out.count(Counter::Stranger),
        }
    }

    fn hear_reservation(&mut self, owner: TenantId, asked: Box<Reservation>, out: &mut Outbox) {
        let sitting = asked.sitting;
        if self.identity.is_new {
            answer(owner, sitting, Err(Refusal::Closed), out);
        } else if self.gate.is_unknown(sitting) {
            let must_ask = self.gate.hold(owner, asked);
            if must_ask {
                let known_functions = self.ledger.catalog.functions.len() as u32;
                out.send(Address::Clerk, Message::Vouch(sitting, known_functions));
            }
        } else {
            answer(owner, sitting, self.reserve(owner, *asked), out);
        }
    }

    pub(super) fn take_sitting_status(&mut self, status: SittingStatus, out: &mut Outbox) {
        // Only a census takes the node to another clerk.
        if status.epoch != self.ticket().epoch() {
            return out.count(Counter::Stale);
        }
        let is_current = status.roster.is_some_and(|roster| self.gate.open(status.sitting, roster));
        if is_current
            && let Some(catalog) = status.catalog
            && catalog.edition > self.ledger.catalog.edition
        {
            self.ledger.catalog = catalog;
        }
        for (owner, asked) in self.gate.take_held(status.sitting) {
            answer(owner, status.sitting, self.reserve(owner, *asked), out);
        }
    }

    fn reserve(&mut self, owner: TenantId, asked: Reservation) -> Result<Step, Refusal> {
        let increase = || self.ledger.increase(owner, &asked);
        let worth = self.gate.check(owner, &asked, self.id(), &increase)?;
        if let Some(lease) = self.ledger.lease(owner, asked.sitting) {
            let is_repeat =
                lease.functions == asked.functions && lease.bandwidth == asked.bandwidth;
            return if is_repeat { Ok(Step::Reserved) } else { Err(Refusal::MoreThanAgreed) };
        }
        if !self.is_open {
            return Err(Refusal::Closed);
        }
        if let Some(why) = self.gate.why_barred(owner, asked.sitting) {
            return Err(why);
        }
        self.ledger.reserve(owner, asked, worth)?;
        Ok(Step::Reserved)
    }

    fn commit(
        &mut self,
        owner: TenantId,
        sitting: SittingNo,
        out: &mut Outbox,
    ) -> Result<Step, Refusal> {
        let Some(lease) = self.ledger.lease(owner, sitting) else {
            return Err(self.gate.why_barred(owner, sitting).unwrap_or(Refusal::NoLease));
        };
        if lease.committed {
            return Ok(Step::Committed);
        }
        if let Err(why) = self.ledger.commit(owner, sitting) {
            self.end(owner, sitting, why.clone(), None, out);
            return Err(why);
        }
        tracing::debug!(sitting = sitting.0, "deployed");
        out.event(|| self.event(EventKind::Deployed, owner, sitting));
        Ok(Step::Committed)
    }

    /// Ends one lease. `unasked` says why, if its owner does not know.
    pub(super) fn end(
        &mut self,
        owner: TenantId,
        sitting: SittingNo,
        refusal: Refusal,
        unasked: Option<&str>,
        out: &mut Outbox,
    ) {
        // A release can overtake its reservation.
        self.gate.bar(owner, sitting, refusal);
        if self.ledger.lease(owner, sitting).is_none() {
            return;
        }
        out.event(|| {
            let event = self.event(EventKind::Undeployed, owner, sitting);
            RawEvent { detail: unasked.map(String::from), ..event }
        });
        let mut lapsed = self.ledger.end(owner, Some(sitting));
        if unasked.is_some() {
            lapsed.push(sitting);
        }
        if !lapsed.is_empty() || self.is_dropped(owner) {
            self.lapsed.extend(lapsed.into_iter().map(|sitting| (owner, sitting)));
            self.announce_news(out);
        }
    }

    /// Ends all of an owner's leases without being asked.
    pub(super) fn evict(&mut self, owner: TenantId, why: &str, out: &mut Outbox) {
        let Some(holding) = self.ledger.holdings.get(&owner) else { return };
        for lease in &holding.leases {
            self.lapsed.push((owner, lease.sitting));
            self.gate.bar(owner, lease.sitting, Refusal::NoLease);
            out.event(|| self.event(EventKind::Undeployed, owner, lease.sitting).detail(why));
        }
        self.ledger.end(owner, None);
    }

    fn event(&self, kind: EventKind, owner: TenantId, sitting: SittingNo) -> RawEvent {
        RawEvent::of(owner, kind).sitting(sitting).nodes([self.id()])
    }
}

fn answer(owner: TenantId, sitting: SittingNo, result: Result<Step, Refusal>, out: &mut Outbox) {
    if result == Err(Refusal::Stale) {
        out.count(Counter::Stale);
    }
    out.send(Address::Tenant(owner), Message::Receipt(sitting, result));
}
