//! The orders that go out to orchestrators in the next batch.

use std::collections::BTreeMap;

use crate::{
    model::{SittingNo, TenantId},
    protocol::message::{Order, SeatAction},
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct PendingOrders {
    orders: BTreeMap<TenantId, Order>,
    is_for_everyone: bool,
    /// A winner that deploys in the batch after, once those whom it displaces have gone.
    deploys_next: Option<TenantId>,
}

impl PendingOrders {
    pub(crate) fn is_due(&self) -> bool {
        self.is_for_everyone || !self.orders.is_empty()
    }

    /// An order that asks for nothing but an answer.
    pub(crate) fn check(&mut self, id: TenantId) {
        self.orders.entry(id).or_default();
    }

    pub(crate) fn check_everyone(&mut self) {
        self.is_for_everyone = true;
    }

    pub(crate) fn instruct(&mut self, id: TenantId, action: SeatAction) {
        self.orders.entry(id).or_default().action = action;
    }

    /// A node has ended the tenant's lease of this sitting.
    pub(crate) fn tell_of_lapse(&mut self, id: TenantId, sitting: SittingNo) {
        self.orders.entry(id).or_default().lapsed.push(sitting);
    }

    pub(crate) fn deploy_afterwards(&mut self, winner: TenantId) {
        self.deploys_next = Some(winner);
    }

    pub(crate) fn cancel(&mut self, id: TenantId) {
        self.orders.remove(&id);
    }

    pub(crate) fn take(&mut self, everyone: &[TenantId]) -> BTreeMap<TenantId, Order> {
        if std::mem::take(&mut self.is_for_everyone) {
            for &id in everyone {
                self.check(id);
            }
        }
        std::mem::take(&mut self.orders)
    }

    /// The last batch has been answered.
    pub(crate) fn finish_batch(&mut self) {
        if let Some(winner) = self.deploys_next.take() {
            self.instruct(winner, SeatAction::Deploy);
        }
    }
}
