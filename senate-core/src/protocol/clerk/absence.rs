//! Members that have gone silent or restarted, and how they come back: always empty.

use std::collections::{BTreeMap, BTreeSet};

use super::{Clerk, Task, pricing::Pricing};
use crate::{
    model::{Catalog, NodeId, TenantId, Terms},
    protocol::message::{Address, EventKind, NodeChange, Note, Outbox, RawEvent, Reason},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Absent {
    pub(super) dropped: BTreeSet<TenantId>,
    pub(super) lost: BTreeSet<NodeId>,
    /// Those of them that may be there again.
    pub(super) returning: BTreeSet<Address>,
    /// For each row, whether the user wants it up.
    up: Vec<bool>,
    /// Rows that are to be told so afresh.
    pub(super) unsure: BTreeSet<NodeId>,
}

impl Absent {
    pub(super) fn new(up: Vec<bool>) -> Self {
        let (dropped, lost, returning, unsure) = Default::default();
        Self { dropped, lost, returning, up, unsure }
    }

    /// The user's changes, with those that losses and returns call for. A lost node takes its links down.
    pub(super) fn complete(
        &mut self,
        mut changes: BTreeMap<NodeId, NodeChange>,
        catalog: &Catalog,
    ) -> BTreeMap<NodeId, NodeChange> {
        self.up.resize(catalog.nodes.len(), false);
        for (row, change) in
            changes.iter().filter(|(_, change)| !matches!(change, NodeChange::Drain(_)))
        {
            self.up[row.index()] = matches!(change, NodeChange::Open(_));
        }
        let is_cut_off = |row| {
            catalog.link_in_row(row).is_some_and(|link| {
                catalog.link(link).ends.iter().any(|end| self.lost.contains(end))
            })
        };
        changes.retain(|row, _| !self.lost.contains(row));
        changes
            .iter_mut()
            .filter(|(row, _)| is_cut_off(**row))
            .for_each(|(_, change)| *change = NodeChange::Close);
        for row in std::mem::take(&mut self.unsure) {
            let capacity =
                (self.up[row.index()] && !is_cut_off(row)).then(|| catalog.capacity(row).into());
            let change = match self.lost.contains(&row) {
                true => NodeChange::Reset(capacity),
                false => capacity.map_or(NodeChange::Close, NodeChange::Open),
            };
            changes.entry(row).or_insert(change);
        }
        changes
    }
}

impl Clerk {
    /// Nothing that the member held stands.
    pub(super) fn write_off(&mut self, member: Address, out: &mut Outbox) {
        match member {
            Address::Tenant(id) => {
                if self.awaited.contains_key(&id) {
                    self.void_sitting(id, out);
                }
                self.drop_member(id, out);
            }
            Address::Node(node) => self.lose_node(node, out),
            Address::Clerk | Address::User => {}
        }
    }

    pub(super) fn miss(&mut self, members: Vec<Address>, out: &mut Outbox) {
        for member in members {
            if !matches!(member, Address::Tenant(id) if !self.knows(id)) {
                self.absent.returning.remove(&member);
                self.write_off(member, out);
            }
        }
    }

    /// One that it has never known may hold leases from an earlier clerk, so it comes in as the dropped do.
    pub(super) fn adopt(
        &mut self,
        unknown: Vec<(TenantId, Terms)>,
        mut members: Vec<Address>,
        out: &mut Outbox,
    ) {
        if !unknown.is_empty() {
            self.picture.all_stale = true;
            self.announce_change(out);
        }
        for (id, terms) in unknown {
            if !self.knows(id) {
                self.admit(id, terms);
                self.dequeue(id);
                self.absent.dropped.insert(id);
                out.notes.push(Note::Joined(id));
            }
            members.push(Address::Tenant(id));
        }
        for member in members {
            match member {
                Address::Tenant(id) if self.knows(id) => self.check(id),
                Address::Node(node) if self.is_lost(node) => self.absent.returning.extend([member]),
                _ => {}
            }
        }
    }

    /// A holder that a new clerk was not told of has lost its host. Its leases must run out like any other's.
    pub(super) fn drop_if_unknown(&mut self, id: TenantId) {
        if !self.knows(id) {
            self.absent.dropped.insert(id);
            self.leaving.insert(id, Reason::Crashed);
            self.picture.all_stale = true;
        }
    }

    pub(crate) fn absentees(&self) -> impl Iterator<Item = Address> {
        let tenants = self.absent.dropped.iter().copied().map(Address::Tenant);
        tenants.chain(self.absent.lost.iter().copied().map(Address::Node))
    }

    fn drop_member(&mut self, id: TenantId, out: &mut Outbox) {
        self.awaited.remove(&id);
        self.orders.remove(&id);
        self.reports.retain(|(other, _)| *other != id);
        self.dequeue(id);
        self.timetable.set_seated(id, false);
        (self.picture.all_stale, self.whole) = (true, false);
        if self.absent.dropped.insert(id) {
            tracing::warn!(tenant = id.0, "member dropped");
            self.membership.remove(id);
            out.notes.push(Note::Dropped(id));
        }
    }

    fn lose_node(&mut self, node: NodeId, out: &mut Outbox) {
        if let Some(Task::Census(task)) = &mut self.task {
            task.give_up_on(node);
        }
        if self.absent.lost.insert(node) {
            tracing::warn!(node = node.0, "node lost");
            out.event(|| RawEvent::new(EventKind::NodeLost).nodes([node]));
            self.picture.stale.push(node);
            self.follow_ends(node);
            self.whole = false;
            // Only the owners know what they had there.
            self.must_order_all = true;
        }
    }

    pub(super) fn regain_node(&mut self, node: NodeId, out: &mut Outbox) {
        if self.absent.lost.remove(&node) {
            self.absent.returning.remove(&Address::Node(node));
            out.event(|| RawEvent::new(EventKind::NodeReturned).nodes([node]));
            self.follow_ends(node);
        }
    }

    fn follow_ends(&mut self, node: NodeId) {
        let links =
            self.catalog.neighbours(node).iter().map(|(_, link)| self.catalog.link(*link).row);
        self.absent.unsure.extend(links);
        self.pricing.iter_mut().for_each(Pricing::outdate);
    }

    /// For when every lease of the dropped has run out, and every owner has heard of the lost.
    pub(super) fn invite_back(&mut self) {
        for member in std::mem::take(&mut self.absent.returning) {
            match member {
                Address::Tenant(id) if self.is_dropped(id) && !self.leaving.contains_key(&id) => {
                    self.order(id).vacate = true
                }
                Address::Node(node) if self.is_lost(node) => _ = self.absent.unsure.insert(node),
                _ => {}
            }
        }
    }
}
