//! A tenant's allowed placements, listed once so that searches do not ask its utility again.
//!
//! Where most nodes of a pool are the same to the tenant, one *pooled* option stands for them all.
//! Every other allowed node has *named* options of its own.

use smallvec::SmallVec;

use crate::model::{Catalog, FunctionId, NodeId, PoolId, share_of};

/// A function on one node.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeOption {
    pub(crate) function: FunctionId,
    pub(crate) node: NodeId,
    /// Zero where the utility is not additive, and has to be asked each time.
    pub(crate) value: f64,
}

/// A function on any node of a pool, but for the list's exceptions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PoolOption {
    pub(crate) function: FunctionId,
    pub(crate) pool: PoolId,
    pub(crate) value: f64,
    /// Out of 2^16; lower for the pools that the tenant turns to first, other things being equal.
    pub(crate) reluctance: u16,
}

/// A list for each slot of the bundle. Slots for one service share theirs.
#[derive(Clone, Debug)]
pub(super) struct BySlot<T> {
    pub(super) all: Vec<T>,
    /// Where each slot's list starts and ends in `all`.
    pub(super) spans: SmallVec<[(u32, u32); 6]>,
}

impl<T> BySlot<T> {
    #[inline]
    fn of(&self, slot: usize) -> &[T] {
        self.spans.get(slot).map_or(&[], |&(start, end)| &self.all[start as usize..end as usize])
    }
}

#[derive(Clone, Debug)]
pub(super) struct Pooled {
    pub(super) options: BySlot<PoolOption>,
    /// The nodes of those pools that are not like the rest, in order.
    pub(super) exceptions: Vec<NodeId>,
}

#[derive(Clone, Debug)]
pub(crate) struct OptionList {
    pub(super) named: BySlot<NodeOption>,
    pub(super) pooled: Option<Box<Pooled>>,
    /// Where in each pool the tenant starts to look, so that tenants with tied values spread out.
    pub(crate) offset: u32,
    pub(crate) additive: bool,
    /// Set if the utility gave a value that is not finite.
    pub(crate) unsound: Option<f64>,
}

impl OptionList {
    /// The options for one node lie side by side.
    #[inline]
    pub(crate) fn named(&self, slot: usize) -> &[NodeOption] {
        self.named.of(slot)
    }

    /// The options for one pool lie side by side.
    #[inline]
    pub(crate) fn pooled(&self, slot: usize) -> &[PoolOption] {
        self.pooled.as_ref().map_or(&[], |pooled| pooled.options.of(slot))
    }

    pub(crate) fn has_pooled(&self) -> bool {
        self.pooled.is_some()
    }

    /// The nodes that pooled options leave out, in order.
    #[inline]
    pub(crate) fn exceptions(&self) -> &[NodeId] {
        self.pooled.as_ref().map_or(&[], |pooled| &pooled.exceptions)
    }

    #[inline]
    pub(crate) fn is_exception(&self, node: NodeId) -> bool {
        self.exceptions().binary_search(&node).is_ok()
    }

    /// Whether a pooled option of the slot stands for the node.
    #[inline]
    pub(crate) fn is_pooled(&self, catalog: &Catalog, slot: usize, node: NodeId) -> bool {
        self.pooled(slot).iter().any(|option| option.pool == catalog.pools().of(node))
            && !self.is_exception(node)
    }

    /// Every placement allowed for the slot, node by node.
    pub(crate) fn all<'a>(
        &'a self,
        catalog: &'a Catalog,
        slot: usize,
    ) -> impl Iterator<Item = NodeOption> + 'a {
        self.some(catalog, slot, usize::MAX)
    }

    /// The same, with at most `most` nodes of each pool.
    pub(crate) fn some<'a>(
        &'a self,
        catalog: &'a Catalog,
        slot: usize,
        most: usize,
    ) -> impl Iterator<Item = NodeOption> + 'a {
        let by_pool = self.pooled(slot).chunk_by(|a, b| a.pool == b.pool);
        let spelt_out = by_pool.flat_map(move |options| {
            let nodes = self.nodes_of(catalog, options[0].pool).take(most);
            nodes.flat_map(|node| options.iter().map(move |option| option.on(node)))
        });
        self.named(slot).iter().copied().chain(spelt_out)
    }

    /// The nodes that a pool's options stand for, from the tenant's offset on.
    fn nodes_of<'a>(&'a self, catalog: &'a Catalog, pool: PoolId) -> impl Iterator<Item = NodeId> {
        let members = catalog.pools().members(pool);
        let (before, from) = members.split_at(share_of(self.offset, members.len()));
        from.iter().chain(before).copied().filter(|&node| !self.is_exception(node))
    }

    /// The number of named options, which take most of its memory.
    pub(crate) fn len(&self) -> usize {
        self.named.all.len()
    }
}

impl PoolOption {
    #[inline]
    pub(crate) fn on(&self, node: NodeId) -> NodeOption {
        NodeOption { function: self.function, node, value: self.value }
    }
}
