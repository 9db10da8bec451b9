//! How much a tenant may ask for on each node.

use smallvec::SmallVec;

use super::{Cursor, RoomIndex};
use crate::model::{
    Amount, Amounts, Catalog, FunctionId, Grid, NodeId, Placement, PoolId, SparseGrid, add, fits,
};

/// The few nodes where a tenant's room is not the common one, in node order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Exceptions(SmallVec<[(NodeId, Option<Amounts>); 8]>);

impl Exceptions {
    /// `None` leaves no room at all.
    pub(crate) fn set(&mut self, node: NodeId, room: Option<Amounts>) {
        match self.find(node) {
            Ok(at) => self.0[at].1 = room,
            Err(at) => self.0.insert(at, (node, room)),
        }
    }

    #[inline]
    fn find(&self, node: NodeId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&node, |(node, _)| *node)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Room<'a> {
    common: &'a Grid,
    /// Whether each node takes placements.
    open: &'a [bool],
    index: &'a RoomIndex,
    /// Nodes that the tenant has voted on, in order, with the losses it may still take on each.
    /// It has only `left` there, and nothing after the last loss.
    tried: &'a [(NodeId, u8)],
    left: Option<&'a SparseGrid>,
    pub(crate) exceptions: Exceptions,
}

impl<'a> Room<'a> {
    /// `index` must not have seen less room on any node than `common` has.
    pub(crate) fn new(common: &'a Grid, open: &'a [bool], index: &'a RoomIndex) -> Self {
        Self { common, open, index, tried: &[], left: None, exceptions: Exceptions::default() }
    }

    pub(crate) fn after_votes(self, tried: &'a [(NodeId, u8)], left: &'a SparseGrid) -> Self {
        Self { tried, left: Some(left), ..self }
    }

    pub(crate) fn without_exceptions(&self) -> Self {
        Self::new(self.common, self.open, self.index)
    }

    /// Adds to the room on a node, unless the tenant may not use it.
    pub(crate) fn widen(&mut self, node: NodeId, more: &[Amount]) {
        if let Some(mut room) = self.on(node).map(Amounts::from_slice) {
            add(&mut room, more);
            self.exceptions.set(node, Some(room));
        }
    }

    #[inline]
    pub(crate) fn is_common(&self) -> bool {
        self.exceptions.0.is_empty() && self.tried.is_empty()
    }

    #[inline(always)]
    pub(crate) fn on(&self, node: NodeId) -> Option<&[Amount]> {
        if !*self.open.get(node.index())? {
            return None;
        }
        if let Ok(at) = self.exceptions.find(node) {
            return self.exceptions.0[at].1.as_deref();
        }
        match self.tried.binary_search_by_key(&node, |(node, _)| *node) {
            Ok(at) => self.left.filter(|_| self.tried[at].1 > 0)?.get(node),
            Err(_) => Some(self.common.row(node.index())),
        }
    }

    /// What is there for anyone.
    #[inline]
    pub(crate) fn common_on(&self, node: NodeId) -> &[Amount] {
        self.common.row(node.index())
    }

    /// Whether `function` fits on `node` beside what `placed` puts there.
    #[inline]
    pub(crate) fn admits(
        &self,
        catalog: &Catalog,
        function: FunctionId,
        node: NodeId,
        placed: &[Placement],
    ) -> bool {
        let Some(room) = self.on(node) else { return false };
        let cost = catalog.costs.row(function.index());
        if placed.iter().all(|p| p.node != node) {
            return fits(cost, room);
        }
        let mut demand = Amounts::from_slice(cost);
        for beside in placed.iter().filter(|p| p.node == node) {
            add(&mut demand, catalog.costs.row(beside.function.index()));
        }
        fits(&demand, room)
    }

    /// False only if no node of the pool has room for `demand`.
    #[inline]
    pub(crate) fn may_hold(&self, catalog: &Catalog, pool: PoolId, demand: &[Amount]) -> bool {
        fits(demand, self.index.of(catalog, self.common, pool).most())
            || self.exceptions.0.iter().any(|(node, _)| catalog.pools().of(*node) == pool)
    }

    /// Shows `stop` each node of the pool that has room for `demand` until it says true, and gives
    /// that node. The tenant's own come first, and the rest from the cursor on.
    #[inline]
    pub(crate) fn find_in(
        &self,
        catalog: &Catalog,
        pool: PoolId,
        cursor: &mut Cursor,
        demand: &[Amount],
        mut stop: impl FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        let mut stop = |node| self.on(node).is_some_and(|room| fits(demand, room)) && stop(node);
        let mut own = self.exceptions.0.iter().map(|(node, _)| *node);
        own.find(|&node| catalog.pools().of(node) == pool && stop(node)).or_else(|| {
            let mut stop = |node| self.exceptions.find(node).is_err() && stop(node);
            self.index.of(catalog, self.common, pool).find(cursor, demand, &mut stop)
        })
    }

    /// For each resource, a node of the pool that has the most of it in common room.
    pub(crate) fn roomiest(&self, catalog: &Catalog, pool: PoolId) -> Vec<NodeId> {
        self.index.of(catalog, self.common, pool).roomiest(self.common)
    }
}
