//! What is free on every node, kept up to date at the cost of the nodes that change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::room::Room;
use crate::model::{Amount, Catalog, Grid, NodeId, RoomIndex, Scope, fixed_size_items};

/// It owns what a [`Room`] is a view of.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FreeRoom {
    /// How the rows below are numbered.
    pub(crate) scope: Scope,
    pub(crate) grid: Arc<Grid>,
    /// For each node, whether it takes placements.
    #[serde(serialize_with = "fixed_size_items")]
    pub(crate) open: Vec<bool>,
    index: RoomIndex,
    /// Rows changed since the index was sorted.
    #[serde(skip)]
    changes: usize,
}

impl FreeRoom {
    pub(crate) fn new(grid: Grid, open: Vec<bool>) -> Self {
        Self::of_scope(Scope::default(), grid, open)
    }

    pub(crate) fn of_scope(scope: Scope, grid: Grid, open: Vec<bool>) -> Self {
        Self { scope, grid: Arc::new(grid), open, index: RoomIndex::default(), changes: 0 }
    }

    /// A committee's part of the whole senate's room.
    pub(crate) fn within(&self, scope: &Scope) -> Self {
        let mut grid = Grid::zeros(0, self.grid.width());
        let mut open = Vec::new();
        for row in scope.territory().map_or(&[][..], |territory| territory.rows()) {
            grid.push(self.grid.row(row.index()));
            open.push(self.open[row.index()]);
        }
        Self::of_scope(scope.clone(), grid, open)
    }

    #[inline]
    pub(crate) fn room(&self) -> Room<'_> {
        Room::new(&self.grid, &self.open, &self.index).numbered_by(&self.scope)
    }

    /// Sets these nodes' room, in any order. `None` closes a node.
    pub(crate) fn update<'a>(
        &mut self,
        catalog: &Catalog,
        nodes: impl ExactSizeIterator<Item = (NodeId, Option<&'a [Amount]>)>,
    ) {
        // Sorting anew after so many changes costs each of them little, and keeps the search quick.
        self.changes += nodes.len();
        if self.changes >= self.open.len() {
            self.forget_index();
        } else if self.index.basis.is_none() {
            self.index.basis = Some(Grid::clone(&self.grid));
        }
        let grid = Arc::make_mut(&mut self.grid);
        for (node, room) in nodes {
            self.open[node.index()] = room.is_some();
            match room {
                Some(room) => grid.row_mut(node.index()).copy_from_slice(room),
                None => grid.row_mut(node.index()).fill(Amount::ZERO),
            }
            self.index.update(catalog.pools(), grid, node);
        }
    }

    /// Follows a catalogue whose nodes have changed. New ones are closed.
    pub(crate) fn follow(&mut self, catalog: &Catalog) {
        self.forget_index();
        while self.open.len() < catalog.nodes.len() {
            self.open.push(false);
            Arc::make_mut(&mut self.grid).push(&vec![Amount::ZERO; catalog.width()]);
        }
    }

    fn forget_index(&mut self) {
        self.index = RoomIndex::default();
        self.changes = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Cursor, Names, PoolId, Random, encoded_size};

    #[test]
    fn an_index_that_is_kept_up_to_date_shows_nodes_in_the_order_of_a_fresh_one() {
        let random = &mut Random::new(3);
        let mut nodes = Names::new("node");
        for node in 0..100 {
            nodes.define(&format!("n{node}")).unwrap();
        }
        let catalog = Catalog {
            nodes,
            resources: Names::new("resource"),
            functions: Names::new("function"),
            services: Names::new("service"),
            capacities: Grid::zeros(100, 2),
            costs: Grid::zeros(0, 2),
            float_costs: Vec::new(),
            implementations: Vec::new(),
            edition: Default::default(),
            labels: Vec::new(),
            telling_labels: Vec::new(),
            domains: Default::default(),
            topology: Default::default(),
            pools: Default::default(),
            when_empty: Default::default(),
        };
        let mut kept = FreeRoom::new(Grid::zeros(100, 2), vec![true; 100]);
        for _ in 0..500 {
            let [room, demand] = [0; 2].map(|_| [0; 2].map(|_| Amount(random.below(10) as u64)));
            let node = NodeId::new(random.below(100));
            kept.update(&catalog, [(node, random.chance(0.9).then_some(&room[..]))].into_iter());
            let mut bytes = Vec::new();
            crate::model::encode(&kept, &mut bytes);
            assert_eq!(bytes.len() as u64, encoded_size(&kept));
            let fresh: FreeRoom = crate::model::decode_exactly(&bytes).unwrap();
            let offset = random.bits() as u32;
            let [one, other] = [&kept, &fresh].map(|free| {
                let mut shown = Vec::new();
                free.room().find_in(
                    &catalog,
                    PoolId(0),
                    &mut Cursor::new(offset),
                    &demand,
                    |node| {
                        shown.push(node);
                        false
                    },
                );
                shown
            });
            assert_eq!(one, other);
        }
    }
}
