//! Finds the nodes that have room for a demand without looking at the rest, so that the many
//! tenants for whom a full cluster has no room do not each walk all of it.

use std::{ops::Range, sync::OnceLock};

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use super::{Amount, Amounts, Grid, NodeId, PoolId, Pools, fits, share_of};

/// A branch of this many nodes is not split.
const LEAF_NODES: usize = 8;

/// The most leaves that one search for the tightest node opens. It is exact in a pool of up to 256
/// nodes, and beyond that the cost of a lone arrival does not grow with the cluster.
const MOST_LEAVES_OPENED: usize = 32;

/// A tree for each pool, built by the first tenant that asks.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct RoomIndex {
    /// The room that the nodes are sorted by, if not the present one. With it the trees are the same
    /// whether they were kept up to date or are built afresh, as they are behind a wire.
    pub(crate) basis: Option<Grid>,
    #[serde(skip)]
    trees: OnceLock<Vec<RoomTree>>,
}

impl RoomIndex {
    #[inline]
    pub(crate) fn of(&self, pools: &Pools, room: &Grid, pool: PoolId) -> &RoomTree {
        &self.trees.get_or_init(|| self.build(pools, room))[pool.index()]
    }

    fn build(&self, pools: &Pools, room: &Grid) -> Vec<RoomTree> {
        let basis = self.basis.as_ref().unwrap_or(room);
        pools.ids().map(|pool| RoomTree::new(pools.members(pool), basis, room)).collect()
    }

    /// Takes in a node's new room.
    pub(crate) fn update(&mut self, pools: &Pools, room: &Grid, node: NodeId) {
        let Some(trees) = self.trees.get_mut() else { return };
        let pool = pools.of(node);
        if let Ok(member) = pools.members(pool).binary_search(&node) {
            let tree = &mut trees[pool.index()];
            let at = tree.positions[member] as usize;
            tree.refresh(tree.root(), &(at..at + 1), room);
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

/// Sums a node's room up in one number, for one demand.
pub(crate) struct RoomMeasure<'a> {
    pub(crate) base: f64,
    /// For each resource; never negative, and 0 for those that the demand does not take.
    pub(crate) weights: &'a [f64],
}

impl RoomMeasure<'_> {
    pub(crate) fn of(&self, room: impl Iterator<Item = Amount>) -> f64 {
        room.zip(self.weights).fold(self.base, |sum, (free, weight)| sum + weight * free.0 as f64)
    }
}

/// The node with the least room so far, and the measure of that room.
#[derive(Clone, Copy)]
pub(crate) struct Tightest {
    pub(crate) node: NodeId,
    pub(crate) room: f64,
}

/// Some nodes that lie side by side in a tree. The root is number 1, and branch n splits in the
/// middle into 2n and 2n + 1.
#[derive(Clone, Copy)]
struct Branch {
    number: usize,
    start: usize,
    end: usize,
}

impl Branch {
    fn span(self) -> Range<usize> {
        self.start..self.end
    }

    fn is_leaf(self) -> bool {
        self.end - self.start <= LEAF_NODES
    }

    fn halves(self) -> [Self; 2] {
        let middle = self.start + (self.end - self.start) / 2;
        [
            Self { number: 2 * self.number, start: self.start, end: middle },
            Self { number: 2 * self.number + 1, start: middle, end: self.end },
        ]
    }

    /// Its positions that are also in `other`.
    fn overlap(self, other: &Range<usize>) -> Range<usize> {
        self.start.max(other.start)..self.end.min(other.end)
    }
}

/// A k-d tree of one pool's nodes, by their room.
#[derive(Clone, Debug)]
pub(crate) struct RoomTree {
    nodes: Vec<NodeId>,
    /// For each branch, the most of each resource on any of its nodes.
    most: Grid,
    /// For each branch, the least of each resource on those of its nodes that have any.
    least: Grid,
    /// Where each member of the pool is in `nodes`.
    positions: Vec<u32>,
}

impl RoomTree {
    /// The members must be in order.
    fn new(members: &[NodeId], basis: &Grid, room: &Grid) -> Self {
        let branches = 2 * members.len().div_ceil(LEAF_NODES).next_power_of_two();
        let mut tree = Self {
            nodes: members.to_vec(),
            most: Grid::zeros(branches, room.width()),
            least: Grid::zeros(branches, room.width()),
            positions: vec![0; members.len()],
        };
        let (_, scale) = extremes(members, basis);
        tree.sort(tree.root(), basis, &scale);
        for (at, node) in tree.nodes.iter().enumerate() {
            tree.positions[members.partition_point(|member| member < node)] = at as u32;
        }
        tree.refresh(tree.root(), &(0..members.len()), room);
        tree
    }

    fn root(&self) -> Branch {
        Branch { number: 1, start: 0, end: self.nodes.len() }
    }

    /// Orders each branch by the resource in which its nodes differ most, as a share of `scale`.
    fn sort(&mut self, branch: Branch, room: &Grid, scale: &[Amount]) {
        if branch.is_leaf() {
            return;
        }
        let nodes = &mut self.nodes[branch.span()];
        let (least, most) = extremes(nodes, room);
        let spread = |r: usize| (most[r].0 - least[r].0) as f64 / scale[r].0.max(1) as f64;
        if let Some(widest) = (0..room.width()).max_by(|&a, &b| spread(a).total_cmp(&spread(b))) {
            nodes.sort_by_key(|node| room.row(node.index())[widest]);
        }
        for half in branch.halves() {
            self.sort(half, room, scale);
        }
    }

    /// Works out `most` and `least` again for the branches that hold any of the `changed` positions.
    fn refresh(&mut self, branch: Branch, changed: &Range<usize>, room: &Grid) {
        if branch.overlap(changed).is_empty() {
            return;
        }
        if branch.is_leaf() {
            let most = self.most.row_mut(branch.number);
            let least = self.least.row_mut(branch.number);
            most.fill(Amount::ZERO);
            least.fill(Amount(u64::MAX));
            for node in &self.nodes[branch.span()] {
                for (resource, &free) in room.row(node.index()).iter().enumerate() {
                    most[resource] = most[resource].max(free);
                    if free > Amount::ZERO {
                        least[resource] = least[resource].min(free);
                    }
                }
            }
            return;
        }
        let [low, high] = branch.halves();
        self.refresh(low, changed, room);
        self.refresh(high, changed, room);
        for r in 0..room.width() {
            let most = self.most.row(low.number)[r].max(self.most.row(high.number)[r]);
            let least = self.least.row(low.number)[r].min(self.least.row(high.number)[r]);
            self.most.row_mut(branch.number)[r] = most;
            self.least.row_mut(branch.number)[r] = least;
        }
    }

    /// False only if no node has room for the demand. A pool may have no node in a territory.
    #[inline]
    pub(crate) fn may_hold_anywhere(&self, demand: &[Amount]) -> bool {
        !self.nodes.is_empty() && fits(demand, self.most())
    }

    /// The most of each resource on any node.
    #[inline]
    pub(crate) fn most(&self) -> &[Amount] {
        self.most.row(1)
    }

    fn may_hold(&self, branch: Branch, demand: &[Amount]) -> bool {
        fits(demand, self.most.row(branch.number))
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

    /// The first node that `accept` takes, among all that fit `demand` and some that do not. They
    /// come in a circle, and the cursor moves to that node.
    pub(crate) fn find(
        &self,
        cursor: &mut Cursor,
        demand: &[Amount],
        accept: &mut impl FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        let count = self.nodes.len();
        if count == 0 {
            return None;
        }
        let first = cursor.at.unwrap_or(share_of(cursor.offset, count));
        // With room to spare, the first will do.
        let found = if accept(self.nodes[first]) {
            first
        } else {
            let accept_at = &mut |at: usize| accept(self.nodes[at]);
            self.find_below(self.root(), &(first + 1..count), demand, accept_at)
                .or_else(|| self.find_below(self.root(), &(0..first), demand, accept_at))?
        };
        cursor.at = Some(found);
        Some(self.nodes[found])
    }

    fn find_below(
        &self,
        branch: Branch,
        wanted: &Range<usize>,
        demand: &[Amount],
        accept_at: &mut impl FnMut(usize) -> bool,
    ) -> Option<usize> {
        let mut positions = branch.overlap(wanted);
        if positions.is_empty() || !self.may_hold(branch, demand) {
            return None;
        }
        if branch.is_leaf() {
            return positions.find(|&at| accept_at(at));
        }
        let [low, high] = branch.halves();
        self.find_below(low, wanted, demand, accept_at)
            .or_else(|| self.find_below(high, wanted, demand, accept_at))
    }

    /// Branch and bound, which opens the more promising half of each branch first.
    pub(crate) fn find_tighter(
        &self,
        room: &Grid,
        demand: &[Amount],
        measure: &RoomMeasure<'_>,
        best: &mut Tightest,
        accept: &dyn Fn(NodeId) -> bool,
    ) {
        // A node that holds the demand has at least that, and at least the branch's least.
        let with_bound = |branch: Branch| {
            if !self.may_hold(branch, demand) {
                return (branch, f64::INFINITY);
            }
            let least = self.least.row(branch.number).iter().zip(demand);
            (branch, measure.of(least.map(|(least, demand)| *least.max(demand))))
        };
        let mut leaves_opened = 0;
        let mut pending: SmallVec<[_; 16]> = smallvec![with_bound(self.root())];
        while leaves_opened < MOST_LEAVES_OPENED
            && let Some((branch, bound)) = pending.pop()
        {
            if bound >= best.room {
                continue;
            }
            if !branch.is_leaf() {
                let [low, high] = branch.halves().map(with_bound);
                pending.extend(if low.1 <= high.1 { [high, low] } else { [low, high] });
                continue;
            }
            leaves_opened += 1;
            for &node in &self.nodes[branch.span()] {
                let free = room.row(node.index());
                if !fits(demand, free) {
                    continue;
                }
                let measured = measure.of(free.iter().copied());
                if measured < best.room && accept(node) {
                    *best = Tightest { node, room: measured };
                }
            }
        }
    }
}

/// The least and the most of each resource on any of the nodes.
fn extremes(nodes: &[NodeId], room: &Grid) -> (Amounts, Amounts) {
    let mut least = Amounts::from_elem(Amount(u64::MAX), room.width());
    let mut most = Amounts::from_elem(Amount::ZERO, room.width());
    for node in nodes {
        for ((least, most), &free) in least.iter_mut().zip(&mut most).zip(room.row(node.index())) {
            *least = free.min(*least);
            *most = free.max(*most);
        }
    }
    (least, most)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    fn random_room(nodes: u32, random: &mut Random) -> Grid {
        let mut room = Grid::zeros(0, 3);
        for _ in 0..nodes {
            room.push(&[0; 3].map(|_| Amount(random.below(10) as u64)));
        }
        room
    }

    #[test]
    fn it_shows_every_node_that_fits_once() {
        let random = &mut Random::new(1);
        for nodes in (1..40).chain([64, 65, 129, 1000]) {
            let room = random_room(nodes, random);
            let demand = random_room(1, random).row(0).to_vec();
            let all: Vec<_> = (0..nodes).map(NodeId).collect();
            let has_room = |node: &NodeId| fits(&demand, room.row(node.index()));
            let mut shown = Vec::new();
            let mut cursor = Cursor::new(random.bits() as u32);
            RoomTree::new(&all, &room, &room).find(&mut cursor, &demand, &mut |node| {
                shown.push(node);
                false
            });
            shown.retain(has_room);
            shown.sort_unstable();
            assert!(all.into_iter().filter(has_room).eq(shown));
        }
    }

    #[test]
    fn it_finds_the_tightest_node_however_stale_its_order_is() {
        let random = &mut Random::new(2);
        let measure = RoomMeasure { base: 1.0, weights: &[1.0, 0.25, 0.0] };
        for nodes in (1..40).chain([64, 65, 129, 256]) {
            let basis = random_room(nodes, random);
            let room = random_room(nodes, random);
            let demand = [1 + random.below(9), 1 + random.below(9), 0].map(|n| Amount(n as u64));
            let all: Vec<_> = (0..nodes).map(NodeId).collect();
            let accept = |node: NodeId| node.0 % 3 != 1;
            let mut best = Tightest { node: NodeId(0), room: f64::INFINITY };
            let tree = RoomTree::new(&all, &basis, &room);
            tree.find_tighter(&room, &demand, &measure, &mut best, &accept);
            let rooms = all.iter().filter(|&&node| accept(node)).map(|node| room.row(node.index()));
            let fitting = rooms.filter(|free| fits(&demand, free));
            let measures = fitting.map(|free| measure.of(free.iter().copied()));
            assert_eq!(best.room, measures.fold(f64::INFINITY, f64::min));
        }
    }
}
