//! Finds the nodes that have room for a demand without looking at the rest, so that the many
//! tenants for whom a full cluster has no room do not each walk all of it.

use std::{ops::Range, sync::OnceLock};

use serde::{Deserialize, Serialize};

use crate::model::{Amount, Amounts, Catalog, Grid, NodeId, PoolId, fits, share_of};

/// A branch of this many nodes is not split.
const LEAF: usize = 8;

/// A tree for each pool, built by the first tenant that asks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RoomIndex {
    /// The room that the nodes are sorted by, if not the present one. With it the trees are the same
    /// whether they were kept up to date or are built afresh, as they are behind a wire.
    pub(crate) basis: Option<Grid>,
    #[serde(skip)]
    trees: OnceLock<Vec<Tree>>,
}

impl RoomIndex {
    #[inline]
    pub(crate) fn of(&self, catalog: &Catalog, room: &Grid, pool: PoolId) -> &Tree {
        let trees = self.trees.get_or_init(|| {
            let (pools, basis) = (catalog.pools(), self.basis.as_ref());
            pools.ids().map(|pool| Tree::new(pools.members(pool), basis, room)).collect()
        });
        &trees[pool.index()]
    }

    /// Takes in a node's new room.
    pub(crate) fn update(&mut self, catalog: &Catalog, room: &Grid, node: NodeId) {
        let Some(trees) = self.trees.get_mut() else { return };
        let pool = catalog.pools().of(node);
        if let Ok(member) = catalog.pools().members(pool).binary_search(&node) {
            let tree = &mut trees[pool.index()];
            let at = tree.positions[member] as usize;
            tree.refresh(1, 0..tree.nodes.len(), &(at..at + 1), room);
        }
    }
}

/// Where a tenant looks next in one pool.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    offset: u32,
    at: Option<usize>,
}

impl Cursor {
    /// Each offset starts somewhere else.
    pub(crate) fn new(offset: u32) -> Self {
        Self { offset, at: None }
    }
}

/// A k-d tree. Branch 1 is all of `nodes`, and branch n splits in the middle into 2n and 2n + 1.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    nodes: Vec<NodeId>,
    /// For each branch, the most of each resource on any of its nodes.
    most: Grid,
    /// Where each member of the pool is in `nodes`.
    positions: Vec<u32>,
}

impl Tree {
    fn new(members: &[NodeId], basis: Option<&Grid>, room: &Grid) -> Self {
        let (all, branches) =
            (0..members.len(), 2 * members.len().div_ceil(LEAF).next_power_of_two());
        let most = Grid::zeros(branches, room.width());
        let mut tree =
            Self { nodes: members.to_vec(), most, positions: (0..).take(all.len()).collect() };
        tree.split(1, all.clone(), basis.unwrap_or(room));
        tree.positions.sort_unstable_by_key(|&at| tree.nodes[at as usize]);
        if basis.is_some() {
            tree.refresh(1, all.clone(), &all, room);
        }
        tree
    }

    /// Works out `most` again for the branches that hold any of the `changed` positions.
    fn refresh(&mut self, branch: usize, span: Range<usize>, changed: &Range<usize>, room: &Grid) {
        if span.end <= changed.start || changed.end <= span.start {
            return;
        }
        let mut most = Amounts::from_elem(Amount::ZERO, room.width());
        let mut raise = |row: &[Amount]| {
            most.iter_mut().zip(row).for_each(|(most, room)| *most = *room.max(most))
        };
        if span.len() <= LEAF {
            self.nodes[span].iter().for_each(|node| raise(room.row(node.index())));
        } else {
            let middle = span.start + span.len() / 2;
            for (half, span) in
                [(2 * branch, span.start..middle), (2 * branch + 1, middle..span.end)]
            {
                self.refresh(half, span, changed, room);
                raise(self.most.row(half));
            }
        }
        self.most.row_mut(branch).copy_from_slice(&most);
    }

    /// For each resource, a node that has the most of it.
    pub(crate) fn roomiest(&self, room: &Grid) -> Vec<NodeId> {
        let with_most = |resource: usize| {
            let mut demand = Amounts::from_elem(Amount::ZERO, room.width());
            demand[resource] = self.most()[resource];
            let has_it = &mut |node: NodeId| fits(&demand, room.row(node.index()));
            self.find(&mut Cursor::new(0), &demand, has_it)
        };
        (0..room.width()).filter_map(with_most).collect()
    }

    fn split(&mut self, branch: usize, span: Range<usize>, room: &Grid) {
        let (nodes, most) = (&mut self.nodes[span.clone()], self.most.row_mut(branch));
        let mut least = Amounts::from_elem(Amount(u64::MAX), room.width());
        for node in &*nodes {
            for ((most, least), &room) in
                most.iter_mut().zip(&mut least).zip(room.row(node.index()))
            {
                (*most, *least) = (room.max(*most), room.min(*least));
            }
        }
        if span.len() <= LEAF {
            return;
        }
        let spread = |resource: usize| {
            let span = self.most.row(branch)[resource].0 - least[resource].0;
            span as f64 / self.most.row(1)[resource].0.max(1) as f64
        };
        if let Some(widest) = (0..room.width()).max_by(|&a, &b| spread(a).total_cmp(&spread(b))) {
            nodes.sort_by_key(|node| room.row(node.index())[widest]);
        }
        let middle = span.start + span.len() / 2;
        self.split(2 * branch, span.start..middle, room);
        self.split(2 * branch + 1, middle..span.end, room);
    }

    #[inline]
    pub(crate) fn most(&self) -> &[Amount] {
        self.most.row(1)
    }

    /// The first node that `stop` takes, among all that fit `demand` and some that do not. They
    /// come in a circle, and the cursor moves to that node.
    #[inline]
    pub(crate) fn find(
        &self,
        cursor: &mut Cursor,
        demand: &[Amount],
        stop: &mut impl FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        let all = self.nodes.len();
        let first = cursor.at.unwrap_or(share_of(cursor.offset, all));
        // With room to spare, the first will do.
        let found = if stop(self.nodes[first]) {
            first
        } else {
            let start = cursor.at.unwrap_or_else(|| self.start(cursor.offset, demand));
            let mut stop = |at: usize| at != first && stop(self.nodes[at]);
            [start..all, 0..start]
                .iter()
                .find_map(|wanted| self.find_below(1, 0..all, wanted, demand, &mut stop))?
        };
        cursor.at = Some(found);
        Some(self.nodes[found])
    }

    /// A position among the branches that may fit. The roomy nodes lie side by side, so with any
    /// other start most tenants would come to the same one first.
    fn start(&self, mut offset: u32, demand: &[Amount]) -> usize {
        let (mut branch, mut span) = (1, 0..self.nodes.len());
        while span.len() > LEAF {
            let [low, high] = [0, 1].map(|half| fits(demand, self.most.row(2 * branch + half)));
            let goes_high = high && (!low || offset >> 31 == 1);
            let middle = span.start + span.len() / 2;
            span = if goes_high { middle..span.end } else { span.start..middle };
            (branch, offset) =
                (2 * branch + usize::from(goes_high), offset << u32::from(low && high));
        }
        span.start + share_of(offset, span.len())
    }

    fn find_below(
        &self,
        branch: usize,
        span: Range<usize>,
        wanted: &Range<usize>,
        demand: &[Amount],
        stop: &mut impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let mut shared = span.start.max(wanted.start)..span.end.min(wanted.end);
        if shared.is_empty() || !fits(demand, self.most.row(branch)) {
            return None;
        }
        if span.len() <= LEAF {
            return shared.find(|&at| stop(at));
        }
        let middle = span.start + span.len() / 2;
        self.find_below(2 * branch, span.start..middle, wanted, demand, stop)
            .or_else(|| self.find_below(2 * branch + 1, middle..span.end, wanted, demand, stop))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    #[test]
    fn it_shows_every_node_that_fits_once() {
        let random = &mut Random::new(1);
        for nodes in (1..40).chain([64, 65, 129, 1000]) {
            let offset = random.bits() as u32;
            let mut draw = || [0; 3].map(|_| Amount(random.below(10) as u64));
            let mut room = Grid::zeros(0, 3);
            (0..nodes).for_each(|_| room.push(&draw()));
            let (all, demand): (Vec<_>, _) = ((0..nodes).map(NodeId).collect(), draw());
            let fitting = |node: &NodeId| fits(&demand, room.row(node.index()));
            let mut shown = Vec::new();
            Tree::new(&all, None, &room).find(&mut Cursor::new(offset), &demand, &mut |node| {
                shown.extend(Some(node).filter(fitting));
                false
            });
            shown.sort_unstable();
            assert!(all.into_iter().filter(fitting).eq(shown));
        }
    }
}
