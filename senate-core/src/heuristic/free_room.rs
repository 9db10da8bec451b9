//! What is free on every node, kept up to date at the cost of the nodes that change.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{Room, RoomIndex};
use crate::model::{Amount, Catalog, Grid, NodeId};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct FreeRoom {
    pub(crate) grid: Arc<Grid>,
    /// For each node, whether it takes placements.
    pub(crate) open: Vec<bool>,
    index: RoomIndex,
    /// Rows changed since the index was sorted.
    #[serde(skip)]
    changes: usize,
}

impl FreeRoom {
    pub(crate) fn new(grid: Grid, open: Vec<bool>) -> Self {
        Self { grid: Arc::new(grid), open, index: RoomIndex::default(), changes: 0 }
    }

    #[inline]
    pub(crate) fn room(&self) -> Room<'_> {
        Room::new(&self.grid, &self.open, &self.index)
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
            (self.index, self.changes) = (RoomIndex::default(), 0);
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
            self.index.update(catalog, grid, node);
        }
    }

    /// Follows a catalogue whose nodes have changed. New ones are closed.
    pub(crate) fn follow(&mut self, catalog: &Catalog) {
        (self.index, self.changes) = (RoomIndex::default(), 0);
        while self.open.len() < catalog.nodes.len() {
            self.open.push(false);
            Arc::make_mut(&mut self.grid).push(&vec![Amount::ZERO; catalog.width()]);
        }
    }

    pub(crate) fn encoded_size(&self) -> u64 {
        let basis = 1 + self.index.basis.as_ref().map_or(0, Grid::encoded_size);
        self.grid.encoded_size() + 8 + self.open.len() as u64 + basis
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        heuristic::Cursor,
        model::{Names, PoolId, Random},
    };

    #[test]
    fn an_index_that_is_kept_up_to_date_shows_nodes_in_the_order_of_a_fresh_one() {
        let (random, mut nodes) = (&mut Random::new(3), Names::new("node"));
        (0..100).for_each(|node| drop(nodes.define(&format!("n{node}"))));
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
        };
        let mut kept = FreeRoom::new(Grid::zeros(100, 2), vec![true; 100]);
        for _ in 0..500 {
            let [room, demand] = [0; 2].map(|_| [0; 2].map(|_| Amount(random.below(10) as u64)));
            let node = NodeId::new(random.below(100));
            kept.update(&catalog, [(node, random.chance(0.9).then_some(&room[..]))].into_iter());
            let mut bytes = Vec::new();
            crate::model::encode(&kept, &mut bytes);
            assert_eq!(bytes.len() as u64, kept.encoded_size());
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
