//! Gathers what a heuristic is told once its turn has ended.

use std::sync::Arc;

use crate::{
    bidding::Embedder,
    heuristic::{Fate, Origin, Prices, Verdict},
    model::{Embedding, NodeId},
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct PendingVerdict {
    /// The prices of the turn that is under way, if one is.
    prices: Option<Arc<Prices>>,
    last_loss: Option<Box<LostBid>>,
}

#[cfg_attr(test, derive(Clone, Debug))]
struct LostBid {
    embedding: Embedding,
    /// The nodes and links that it did not get.
    rows: Vec<NodeId>,
}

impl PendingVerdict {
    /// Starts a turn at these prices.
    pub(super) fn start(&mut self, prices: &Arc<Prices>) {
        *self = Self { prices: Some(prices.clone()), last_loss: None };
    }

    pub(super) fn is_owed(&self) -> bool {
        self.prices.is_some()
    }

    pub(super) fn forget(&mut self) {
        *self = Self::default();
    }

    pub(super) fn note_loss(&mut self, embedding: &Embedding, rows: Vec<NodeId>) {
        self.last_loss = Some(Box::new(LostBid { embedding: embedding.clone(), rows }));
    }

    /// Tells the heuristic of a seat that it has won or been evicted from.
    pub(super) fn tell_of_seat(
        &mut self,
        fate: Fate,
        seat: &Embedding,
        origin: Origin,
        embedder: &mut Embedder,
    ) {
        let mut verdict = self.close(fate, Some(seat.clone()), embedder);
        verdict.origin = Some(origin);
        embedder.learn(&verdict);
    }

    /// Tells the heuristic that its turn has ended without a seat.
    pub(super) fn tell_of_loss(&mut self, fate: Fate, embedder: &mut Embedder) {
        let (embedding, rows) = self.last_loss.take().map(|bid| (bid.embedding, bid.rows)).unzip();
        let mut verdict = self.close(fate, embedding, embedder);
        for row in rows.unwrap_or_default() {
            match embedder.catalog.link_in_row(row) {
                Some(link) => verdict.lost_links.push(link),
                None => verdict.lost.push(row),
            }
        }
        embedder.learn(&verdict);
    }

    fn close(
        &mut self,
        fate: Fate,
        embedding: Option<Embedding>,
        embedder: &mut Embedder,
    ) -> Verdict {
        let mut bid = 0.0;
        let mut price = 0.0;
        if let Some(embedding) = &embedding {
            bid = embedder.score(embedding).unwrap_or(0.0);
            if let Some(prices) = &self.prices {
                price = prices.of_embedding(&embedder.catalog, embedding);
            }
        }
        self.forget();
        Verdict {
            fate,
            embedding,
            price,
            bid,
            lost: Vec::new(),
            lost_links: Vec::new(),
            origin: None,
        }
    }
}
