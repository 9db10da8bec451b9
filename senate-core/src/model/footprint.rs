//! What an embedding takes on each node and link.

use smallvec::SmallVec;

use super::{Amount, Amounts, Catalog, Embedding, NodeId, Placement, add};

/// What some placements cost on each node they use, in node order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Footprint(pub(crate) SmallVec<[(NodeId, Amounts); 4]>);

impl Footprint {
    pub(crate) fn of(catalog: &Catalog, placements: &[Placement]) -> Self {
        let mut rows = Self::default().0;
        for placement in placements {
            let cost = catalog.cost(placement.function);
            match rows.binary_search_by_key(&placement.node, |(node, _)| *node) {
                Ok(at) => add(&mut rows[at].1, cost),
                Err(at) => rows.insert(at, (placement.node, Amounts::from_slice(cost))),
            }
        }
        Self(rows)
    }

    /// This counts the links of its routes too.
    #[inline]
    pub(crate) fn of_embedding(catalog: &Catalog, embedding: &Embedding) -> Self {
        let mut all = Self::of(catalog, embedding.placements());
        if !embedding.load().is_empty() {
            all.0.extend(embedding.load().iter().map(|&(row, load)| (row, catalog.as_row(load))));
            all.0.sort_by_key(|(row, _)| *row);
        }
        all
    }

    pub(crate) fn on(&self, node: NodeId) -> Option<&[Amount]> {
        let at = self.0.binary_search_by_key(&node, |(node, _)| *node).ok()?;
        Some(&self.0[at].1)
    }
}
