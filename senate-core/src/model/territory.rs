//! Some of the nodes and links, numbered from 0.
//!
//! A committee's ballots, prices and tables use these *local* numbers, so that none of them grows with the
//! senate. Both numberings have the type `NodeId`, and run in the same order.

use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Catalog, Hosts, LinkEntry, NodeClass, NodeId, Pools, fixed_size_items};

/// Marks an empty place in the table.
const NO_ROW: u32 = u32::MAX;

#[derive(Debug)]
pub(crate) struct Territory {
    /// In order. A row's position is its local number.
    rows: Vec<NodeId>,
    /// Each row with its local number, hashed with linear probing. Every look at a price or at the room
    /// goes through this, and a `HashMap` would take several times as long.
    table: Box<[(u32, u32)]>,
    catalog: OnceLock<Arc<Catalog>>,
}

impl Territory {
    /// `rows` are in order.
    pub(crate) fn new(rows: Vec<NodeId>) -> Self {
        let mut table = vec![(NO_ROW, 0); (2 * rows.len() + 1).next_power_of_two()];
        for (local, row) in (0..).zip(&rows) {
            let mut at = first_place(*row, table.len());
            while table[at].0 != NO_ROW {
                at = (at + 1) % table.len();
            }
            table[at] = (row.0, local);
        }
        Self { rows, table: table.into(), catalog: OnceLock::new() }
    }

    pub(crate) fn rows(&self) -> &[NodeId] {
        &self.rows
    }

    /// `None` for a row outside the territory.
    #[inline]
    pub(crate) fn local(&self, row: NodeId) -> Option<NodeId> {
        let mut at = first_place(row, self.table.len());
        loop {
            match self.table[at] {
                (NO_ROW, _) => return None,
                (found, local) if found == row.0 => return Some(NodeId(local)),
                _ => at = (at + 1) & (self.table.len() - 1),
            }
        }
    }

    #[inline]
    pub(crate) fn global(&self, local: NodeId) -> NodeId {
        self.rows[local.index()]
    }

    /// The territory's nodes and links under their local numbers, without functions or labels. Each pool
    /// keeps its id, and may be empty here.
    #[inline]
    pub(crate) fn catalog(&self, whole: &Catalog) -> &Arc<Catalog> {
        self.catalog.get_or_init(|| Arc::new(self.cut_from(whole)))
    }

    fn cut_from(&self, whole: &Catalog) -> Catalog {
        let mut part = Catalog::new(whole.resources.clone());
        for &row in &self.rows {
            let local = NodeId::new(part.nodes.push_hidden(whole.node_name(row)));
            part.capacities.push(whole.capacity(row));
            if let Some(link) = whole.link_in_row(row) {
                part.topology.links.push(LinkEntry { row: local, ..*whole.link(link) });
            }
        }
        part.pools = OnceLock::from(Pools::among(whole.pools(), &self.rows));
        part
    }
}

#[inline]
fn first_place(row: NodeId, places: usize) -> usize {
    // Multiplying by the golden ratio spreads runs and strides of ids evenly.
    ((u64::from(row.0.wrapping_mul(0x9E37_79B9)) * places as u64) >> 32) as usize
}

impl Serialize for Territory {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fixed_size_items(&self.rows, serializer)
    }
}

impl<'de> Deserialize<'de> for Territory {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::new(Vec::deserialize(deserializer)?))
    }
}

/// How a sitting numbers its rows: by a territory, or as the catalogue does if it sits whole.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Scope(Option<Arc<Territory>>);

impl Scope {
    pub(crate) const WHOLE: &'static Self = &Self(None);

    /// `rows` are in order.
    pub(crate) fn of(rows: Vec<NodeId>) -> Self {
        Self(Some(Arc::new(Territory::new(rows))))
    }

    #[inline]
    pub(crate) fn territory(&self) -> Option<&Territory> {
        self.0.as_deref()
    }

    /// `None` for a row outside the territory.
    #[inline]
    pub(crate) fn local(&self, row: NodeId) -> Option<NodeId> {
        match &self.0 {
            None => Some(row),
            Some(territory) => territory.local(row),
        }
    }

    /// For a row of an embedding that has been checked against the sitting's room.
    #[inline]
    pub(crate) fn local_of_own(&self, row: NodeId) -> NodeId {
        self.local(row).expect("a valid embedding stays in its territory")
    }

    #[inline]
    pub(crate) fn global(&self, local: NodeId) -> NodeId {
        self.0.as_ref().map_or(local, |territory| territory.global(local))
    }

    /// Every row of the scope, by the catalogue's ids.
    pub(crate) fn rows(&self, whole: &Catalog) -> impl ExactSizeIterator<Item = NodeId> {
        let count = self.0.as_ref().map_or(whole.nodes.len(), |territory| territory.rows.len());
        (0..count).map(|local| self.global(NodeId::new(local)))
    }

    /// The catalogue that local numbers refer to.
    #[inline]
    pub(crate) fn catalog<'a>(&'a self, whole: &'a Catalog) -> &'a Catalog {
        self.0.as_ref().map_or(whole, |territory| territory.catalog(whole))
    }

    pub(crate) fn shared_catalog(&self, whole: &Arc<Catalog>) -> Arc<Catalog> {
        self.0.as_ref().map_or(whole, |territory| territory.catalog(whole)).clone()
    }

    /// The same hosts under local numbers. A single node must be in the territory.
    pub(crate) fn local_hosts(&self, hosts: Hosts) -> Hosts {
        match hosts {
            Hosts::Node(node) => Hosts::Node(self.local_of_own(node)),
            Hosts::Class(mut class) if self.0.is_some() => {
                let NodeClass { with, without, .. } = Arc::make_mut(&mut class);
                for nodes in [with, without] {
                    nodes.retain_mut(|node| self.renumber(node));
                }
                Hosts::Class(class)
            }
            whole => whole,
        }
    }

    /// False, and no change, for a row outside the territory.
    fn renumber(&self, row: &mut NodeId) -> bool {
        let Some(local) = self.local(*row) else { return false };
        *row = local;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn a_territory_numbers_exactly_its_rows_in_order() {
        let random = &mut Random::new(1);
        for share in [0.0, 0.01, 0.5, 1.0] {
            let rows: Vec<_> = (0..2000).map(NodeId).filter(|_| random.chance(share)).collect();
            let territory = Territory::new(rows.clone());
            for row in (0..2000).chain([u32::MAX]).map(NodeId) {
                assert_eq!(territory.local(row), rows.binary_search(&row).ok().map(NodeId::new));
            }
        }
    }
}
