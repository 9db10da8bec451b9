//! Which reservations a node may grant: only those of an agreed winner of the current sitting.

use std::collections::BTreeMap;

use crate::{
    model::{Amounts, Digest, NodeId, SittingNo, TenantId, fits},
    protocol::message::{Refusal, Reservation},
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct SittingGate {
    /// This sitting and all before it are over.
    closed: SittingNo,
    /// The sitting whose certificates it accepts, and the digest of that sitting's roster.
    current: Option<(SittingNo, Digest)>,
    /// Reservations that wait for the clerk to vouch for their sitting.
    unvouched: Vec<(TenantId, Box<Reservation>)>,
    /// Leases that have ended although their sitting is not over, so that a repeat cannot revive them.
    ended: BTreeMap<(SittingNo, TenantId), Refusal>,
}

impl SittingGate {
    pub(super) fn current(&self) -> Option<SittingNo> {
        Some(self.current?.0)
    }

    pub(super) fn close_up_to(&mut self, last: SittingNo) {
        self.closed = self.closed.max(last);
        if self.current().is_some_and(|current| current <= last) {
            self.current = None;
        }
        self.ended.retain(|(sitting, _), _| *sitting > last);
    }

    /// The clerk has vouched for this sitting. False if the node knows that it is over.
    pub(super) fn open(&mut self, sitting: SittingNo, roster: Digest) -> bool {
        if sitting <= self.closed {
            return false;
        }
        self.close_up_to(SittingNo(sitting.0 - 1));
        self.current = Some((sitting, roster));
        true
    }

    /// Whether only the clerk can say if this sitting is the current one.
    pub(super) fn is_unknown(&self, sitting: SittingNo) -> bool {
        sitting > self.closed && Some(sitting) != self.current()
    }

    /// Keeps the reservation until the clerk answers, and says whether the clerk must be asked.
    pub(super) fn hold(&mut self, owner: TenantId, asked: Box<Reservation>) -> bool {
        let is_first = self.unvouched.last().is_none_or(|(_, last)| last.sitting != asked.sitting);
        self.unvouched.push((owner, asked));
        is_first
    }

    pub(super) fn take_held(&mut self, sitting: SittingNo) -> Vec<(TenantId, Box<Reservation>)> {
        let held = std::mem::take(&mut self.unvouched);
        if held.iter().all(|(_, asked)| asked.sitting == sitting) {
            return held;
        }
        let (answered, others) = held.into_iter().partition(|(_, asked)| asked.sitting == sitting);
        self.unvouched = others;
        answered
    }

    pub(super) fn holds_any(&self) -> bool {
        !self.unvouched.is_empty()
    }

    pub(super) fn drop_held(&mut self) {
        self.unvouched.clear();
    }

    /// Promise 3. `increase` gives what the reservation would take beyond what the owner holds on the node.
    /// It gives what the owner's seat is worth.
    pub(super) fn check(
        &self,
        owner: TenantId,
        asked: &Reservation,
        node: NodeId,
        increase: &dyn Fn() -> Amounts,
    ) -> Result<f64, Refusal> {
        let certificate = asked.certificate.as_ref().ok_or(Refusal::NoCertificate)?;
        let (current, roster) = self.current.ok_or(Refusal::Stale)?;
        if asked.sitting != current || certificate.sitting != current {
            return Err(Refusal::Stale);
        }
        if !certificate.is_complete_for(roster) {
            return Err(Refusal::Incomplete);
        }
        let agreed = certificate.agreed(owner, node).ok_or(Refusal::NotAWinner)?;
        if !fits(&increase(), agreed) {
            return Err(Refusal::MoreThanAgreed);
        }
        Ok(certificate.ballot(owner).map_or(0.0, |ballot| ballot.total.to_f64()))
    }

    /// The owner's lease of this sitting must not start again. The first reason stands.
    pub(super) fn bar(&mut self, owner: TenantId, sitting: SittingNo, why: Refusal) {
        if sitting > self.closed {
            self.ended.entry((sitting, owner)).or_insert(why);
        }
    }

    pub(super) fn why_barred(&self, owner: TenantId, sitting: SittingNo) -> Option<Refusal> {
        self.ended.get(&(sitting, owner)).cloned()
    }
}
