//! Which of a scenario's founders run in one process. A founder is a tenant that is there from the start.

use std::sync::Arc;

use super::TenantId;

const BLOCK: usize = u32::BITS as usize;

/// A set of founders, each with a *position*: its place among them in id order.
#[derive(Clone, Debug)]
pub struct Founders {
    count: usize,
    /// `None` if they are the first `count` ids, so that ids are positions.
    subset: Option<Arc<Subset>>,
}

#[derive(Debug)]
struct Subset {
    ids: Vec<TenantId>,
    blocks: Vec<Block>,
}

/// A run of `BLOCK` ids.
#[derive(Clone, Copy, Debug, Default)]
struct Block {
    /// A bit for each id that is in the set.
    members: u32,
    /// The position of the first of those.
    first_position: u32,
}

impl Founders {
    pub(crate) fn all(count: usize) -> Self {
        Self { count, subset: None }
    }

    /// `ids` are in order.
    #[cfg_attr(not(feature = "nats"), allow(dead_code, reason = "only a host has just some"))]
    pub(crate) fn some(ids: Vec<TenantId>) -> Self {
        let end = ids.last().map_or(0, |last| last.index() + 1);
        let mut blocks = vec![Block::default(); end.div_ceil(BLOCK)];
        for (position, id) in (0..).zip(&ids) {
            let block = &mut blocks[id.index() / BLOCK];
            if block.members == 0 {
                block.first_position = position;
            }
            block.members |= 1 << (id.index() % BLOCK);
        }
        Self { count: ids.len(), subset: Some(Arc::new(Subset { ids, blocks })) }
    }

    /// `None` for any other tenant.
    #[inline]
    pub fn position(&self, id: TenantId) -> Option<usize> {
        let Some(subset) = &self.subset else {
            return (id.index() < self.count).then_some(id.index());
        };
        let block = subset.blocks.get(id.index() / BLOCK)?;
        let bit = 1 << (id.index() % BLOCK);
        if block.members & bit == 0 {
            return None;
        }
        let earlier = (block.members & (bit - 1)).count_ones();
        Some((block.first_position + earlier) as usize)
    }

    /// The founder at this position.
    pub fn id(&self, position: usize) -> TenantId {
        match &self.subset {
            Some(subset) => subset.ids[position],
            None => TenantId::new(position),
        }
    }

    /// In order.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = TenantId> {
        (0..self.count).map(|position| self.id(position))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_the_members_before() {
        let ids = [0, 3, 31, 32, 200, 255].map(TenantId);
        let founders = Founders::some(ids.into());
        assert!(founders.ids().eq(ids));
        for id in (0..400).map(TenantId) {
            assert_eq!(founders.position(id), ids.iter().position(|&member| member == id));
        }
    }
}
