//! How much a tenant may ask for on each node: a view of the room that is common to all tenants,
//! with the few differences that hold for this one.

use smallvec::SmallVec;

use crate::model::{
    Amount, Amounts, Catalog, Cursor, FunctionId, Grid, NodeId, Placement, PoolId, RoomIndex,
    RoomMeasure, RoomTree, Scope, SparseGrid, Tightest, add, fits,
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

    pub(crate) fn nodes(&self) -> impl Iterator<Item = NodeId> {
        self.0.iter().map(|(node, _)| *node)
    }

    #[inline]
    fn find(&self, node: NodeId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&node, |(node, _)| *node)
    }
}

/// Its methods take and give the catalogue's ids, and so do `exceptions`. Its other tables have the local
/// numbers of its scope.
#[derive(Clone, Debug)]
pub(crate) struct Room<'a> {
    scope: &'a Scope,
    common: &'a Grid,
    /// Whether each node takes placements.
    open: &'a [bool],
    index: &'a RoomIndex,
    /// The nodes that the tenant has voted on, in order, each with the losses it may still take there.
    voted_on: &'a [(NodeId, u8)],
    /// On those nodes it has only what the winners left, and nothing after its last loss.
    left_by_winners: Option<&'a SparseGrid>,
    pub(crate) exceptions: Exceptions,
}

impl<'a> Room<'a> {
    /// `index` must not have seen less room on any node than `common` has.
    pub(crate) fn new(common: &'a Grid, open: &'a [bool], index: &'a RoomIndex) -> Self {
        let exceptions = Exceptions::default();
        Self {
            scope: Scope::WHOLE,
            common,
            open,
            index,
            voted_on: &[],
            left_by_winners: None,
            exceptions,
        }
    }

    /// All the capacity of every node, up or down.
    pub(crate) fn when_empty(catalog: &'a Catalog) -> Self {
        let empty = catalog.when_empty();
        Self::new(&catalog.capacities, &empty.all_open, &empty.index)
    }

    #[inline]
    pub(crate) fn numbered_by(self, scope: &'a Scope) -> Self {
        Self { scope, ..self }
    }

    pub(crate) fn scope(&self) -> &'a Scope {
        self.scope
    }

    pub(crate) fn after_votes(self, voted_on: &'a [(NodeId, u8)], left: &'a SparseGrid) -> Self {
        Self { voted_on, left_by_winners: Some(left), ..self }
    }

    pub(crate) fn without_exceptions(&self) -> Self {
        Self::new(self.common, self.open, self.index).numbered_by(self.scope)
    }

    /// The same room, on only the nodes that `open` marks, by their local numbers.
    pub(crate) fn only_on(&self, open: &'a [bool]) -> Self {
        Self { open, ..self.clone() }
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
        self.exceptions.0.is_empty() && self.voted_on.is_empty()
    }

    /// `None` if the tenant may not use the node.
    #[inline(always)]
    pub(crate) fn on(&self, node: NodeId) -> Option<&[Amount]> {
        let local = self.scope.local(node)?;
        if !*self.open.get(local.index())? {
            return None;
        }
        if let Ok(at) = self.exceptions.find(node) {
            return self.exceptions.0[at].1.as_deref();
        }
        match self.voted_on.binary_search_by_key(&local, |(node, _)| *node) {
            Ok(at) if self.voted_on[at].1 == 0 => None,
            Ok(_) => self.left_by_winners?.get(local),
            Err(_) => Some(self.common.row(local.index())),
        }
    }

    /// What is there for anyone. It is empty outside the scope.
    #[inline]
    pub(crate) fn common_on(&self, node: NodeId) -> &[Amount] {
        self.scope.local(node).map_or(&[], |local| self.common.row(local.index()))
    }

    #[inline]
    fn tree(&self, catalog: &Catalog, pool: PoolId) -> &RoomTree {
        self.index.of(self.scope.catalog(catalog).pools(), self.common, pool)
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
        self.tree(catalog, pool).may_hold_anywhere(demand)
            || self
                .exceptions
                .nodes()
                .any(|node| catalog.pools().of(node) == pool && self.on(node).is_some())
    }

    /// Shows `accept` each node of the pool that has room for `demand` until it says true, and gives
    /// that node. The exceptions come first, and the rest from the cursor on.
    pub(crate) fn find_in(
        &self,
        catalog: &Catalog,
        pool: PoolId,
        cursor: &mut Cursor,
        demand: &[Amount],
        mut accept: impl FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        self.find_in_dyn(catalog, pool, cursor, demand, &mut accept)
    }

    fn find_in_dyn(
        &self,
        catalog: &Catalog,
        pool: PoolId,
        cursor: &mut Cursor,
        demand: &[Amount],
        accept: &mut dyn FnMut(NodeId) -> bool,
    ) -> Option<NodeId> {
        for node in self.exceptions.nodes() {
            if catalog.pools().of(node) == pool && self.holds(node, demand) && accept(node) {
                return Some(node);
            }
        }
        let mut accept_common = |local| {
            let node = self.scope.global(local);
            self.exceptions.find(node).is_err() && self.holds(node, demand) && accept(node)
        };
        let found = self.tree(catalog, pool).find(cursor, demand, &mut accept_common)?;
        Some(self.scope.global(found))
    }

    /// Replaces `best` with the node of the pool that has the least room by the measure, if one has
    /// less than it, holds `demand` and is accepted. The exceptions are left out.
    pub(crate) fn find_tighter(
        &self,
        catalog: &Catalog,
        pool: PoolId,
        demand: &[Amount],
        measure: &RoomMeasure<'_>,
        best: &mut Tightest,
        accept: &dyn Fn(NodeId) -> bool,
    ) {
        let accept_common = |local| {
            let node = self.scope.global(local);
            self.exceptions.find(node).is_err() && accept(node)
        };
        let mut found = *best;
        self.tree(catalog, pool).find_tighter(
            self.common,
            demand,
            measure,
            &mut found,
            &accept_common,
        );
        if found.room < best.room {
            *best = Tightest { node: self.scope.global(found.node), ..found };
        }
    }

    #[inline]
    pub(crate) fn holds(&self, node: NodeId, demand: &[Amount]) -> bool {
        self.on(node).is_some_and(|room| fits(demand, room))
    }

    /// For each resource, a node of the pool that has the most of it in common room.
    pub(crate) fn roomiest(&self, catalog: &Catalog, pool: PoolId) -> Vec<NodeId> {
        let roomiest = self.tree(catalog, pool).roomiest(self.common);
        roomiest.into_iter().map(|local| self.scope.global(local)).collect()
    }
}
