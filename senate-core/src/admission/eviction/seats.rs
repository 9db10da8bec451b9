//! Who holds what on each node, for a tenant that may displace others.

use std::{cmp::Ordering, collections::BTreeMap};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::model::{
    Amount, Amounts, Measured, NodeId, Priority, TenantId, fits, fixed_size_items, subtract,
};

/// One tenant's share of one node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Holder {
    pub(crate) owner: TenantId,
    pub(crate) priority: Priority,
    /// The global utility of its whole seat.
    pub(crate) worth: f64,
    pub(crate) instances: u32,
    pub(crate) demand: Amounts,
}

impl Holder {
    /// The order of victims: the lowest priority goes first, and among equals the least worth.
    fn victim_order(&self, other: &Self) -> Ordering {
        self.priority.cmp(&other.priority).then(self.worth.total_cmp(&other.worth))
    }
}

/// Those who must go for the rest to fit a node that has shrunk to `capacity`. With `None`, all
/// must go. The room goes to the highest priority first, and among equals to the highest worth.
pub(crate) fn who_must_leave(
    mut holders: Vec<Holder>,
    capacity: Option<&[Amount]>,
) -> Vec<TenantId> {
    holders.sort_by(|a, b| b.victim_order(a));
    let mut room = capacity.map(Amounts::from_slice);
    let mut leaving = Vec::new();
    for holder in holders {
        match &mut room {
            Some(room) if fits(&holder.demand, room) => subtract(room, &holder.demand),
            _ => leaving.push(holder.owner),
        }
    }
    leaving
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Seats {
    /// For each node, its holders in the order of victims.
    holders: Measured<Vec<Vec<Holder>>>,
    nodes_of: Measured<BTreeMap<TenantId, SmallVec<[NodeId; 2]>>>,
    /// How many holders have each priority.
    #[serde(serialize_with = "fixed_size_items")]
    priorities: BTreeMap<Priority, u64>,
}

impl Seats {
    /// Replaces the holders of a node.
    pub(crate) fn set(&mut self, node: NodeId, mut holders: Vec<Holder>) {
        holders.sort_by(Holder::victim_order);
        for holder in &holders {
            self.nodes_of.edit(holder.owner, |nodes| nodes.push(node));
            *self.priorities.entry(holder.priority).or_default() += 1;
        }
        while self.holders.len() <= node.index() {
            self.holders.push(Vec::new());
        }
        for former in self.holders.replace(node.index(), holders) {
            self.forget(node, &former);
        }
    }

    fn forget(&mut self, node: NodeId, holder: &Holder) {
        self.nodes_of.edit(holder.owner, |nodes| {
            if let Some(at) = nodes.iter().position(|&other| other == node) {
                nodes.remove(at);
            }
        });
        let count = self.priorities.entry(holder.priority).or_insert(1);
        *count -= 1;
        if *count == 0 {
            self.priorities.remove(&holder.priority);
        }
    }

    pub(crate) fn on(&self, node: NodeId) -> &[Holder] {
        self.holders.get(node.index()).map_or(&[], Vec::as_slice)
    }

    /// What the tenant holds on each of its nodes.
    pub(crate) fn shares_of(&self, owner: TenantId) -> impl Iterator<Item = (NodeId, &Holder)> {
        let nodes = self.nodes_of.get(&owner).into_iter().flatten();
        nodes.filter_map(move |&node| {
            let share = self.on(node).iter().find(|holder| holder.owner == owner)?;
            Some((node, share))
        })
    }

    pub(crate) fn lowest_priority(&self) -> Option<Priority> {
        self.priorities.keys().next().copied()
    }
}
