//! Members that have gone silent or restarted. An orchestrator is then *dropped*, and a node *lost*.

use std::collections::BTreeSet;

use crate::{
    model::{NodeId, TenantId},
    protocol::message::Address,
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Absences {
    absent: BTreeSet<Address>,
    /// Those of them that may be there again.
    returning: BTreeSet<Address>,
}

impl Absences {
    pub(crate) fn contains(&self, member: Address) -> bool {
        self.absent.contains(&member)
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = Address> {
        self.absent.iter().copied()
    }

    /// In id order.
    pub(crate) fn dropped(&self) -> Vec<TenantId> {
        let mut dropped = Vec::new();
        for member in self.all() {
            if let Address::Tenant(id) = member {
                dropped.push(id);
            }
        }
        dropped
    }

    /// In id order.
    pub(crate) fn lost(&self) -> Vec<NodeId> {
        let mut lost = Vec::new();
        for member in self.all() {
            if let Address::Node(node) = member {
                lost.push(node);
            }
        }
        lost
    }

    /// False if it was absent already.
    pub(crate) fn add(&mut self, member: Address) -> bool {
        self.absent.insert(member)
    }

    /// False if it was not absent.
    pub(crate) fn remove(&mut self, member: Address) -> bool {
        self.returning.remove(&member);
        self.absent.remove(&member)
    }

    /// If the member is absent, it is to be invited back.
    pub(crate) fn expect_back(&mut self, member: Address) {
        if self.contains(member) {
            self.returning.insert(member);
        }
    }

    pub(crate) fn stop_expecting(&mut self, member: Address) {
        self.returning.remove(&member);
    }

    pub(crate) fn expects_anyone(&self) -> bool {
        !self.returning.is_empty()
    }

    pub(crate) fn take_expected(&mut self) -> BTreeSet<Address> {
        std::mem::take(&mut self.returning)
    }
}
