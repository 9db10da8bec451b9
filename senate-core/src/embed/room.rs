//! How much a tenant may ask for on each node.

use smallvec::SmallVec;

use crate::model::{Amount, Amounts, Catalog, FunctionId, Grid, NodeId, Placement};

/// The few nodes where a tenant's room is not the common one, in node order.
#[derive(Debug, Default)]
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
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline]
    fn find(&self, node: NodeId) -> Result<usize, usize> {
        self.0.binary_search_by_key(&node, |(node, _)| *node)
    }
}

#[derive(Debug)]
pub(crate) struct Room<'a> {
    pub(crate) common: &'a Grid,
    /// Whether each node takes placements.
    pub(crate) open: &'a [bool],
    pub(crate) exceptions: Exceptions,
}

impl<'a> Room<'a> {
    pub(crate) fn new(common: &'a Grid, open: &'a [bool]) -> Self {
        Self { common, open, exceptions: Exceptions::default() }
    }

    #[inline]
    pub(crate) fn on(&self, node: NodeId) -> Option<&[Amount]> {
        if !*self.open.get(node.index())? {
            return None;
        }
        match self.exceptions.find(node) {
            Ok(at) => self.exceptions.0[at].1.as_deref(),
            Err(_) => Some(self.common.row(node.index())),
        }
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
            return crate::model::fits(cost, room);
        }
        let mut demand = Amounts::from_slice(cost);
        for beside in placed.iter().filter(|p| p.node == node) {
            crate::model::add(&mut demand, catalog.costs.row(beside.function.index()));
        }
        crate::model::fits(&demand, room)
    }
}
