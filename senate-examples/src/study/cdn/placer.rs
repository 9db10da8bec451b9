//! The study's three heuristics. Each decides how many of the budget's caches every node gets.

use senate_actors::{Embedding, Heuristic, Measurement, Reaction, Request};

/// Caches that the miss-rate heuristic moves after one measurement.
pub const MOVES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CacheStrategy {
    Balanced,
    Traffic,
    MissRate,
}

impl CacheStrategy {
    pub const ALL: [Self; 3] = [Self::Balanced, Self::Traffic, Self::MissRate];

    pub fn name(self) -> &'static str {
        match self {
            Self::Balanced => "balanced",
            Self::Traffic => "traffic",
            Self::MissRate => "miss-rate",
        }
    }
}

pub struct CachePlacer {
    strategy: CacheStrategy,
    /// For each node, the share of the caches that it should have.
    weights: Vec<f64>,
    /// For each node, the caches in the last embedding.
    caches: Vec<f64>,
}

impl CachePlacer {
    pub fn new(strategy: CacheStrategy, nodes: usize) -> Self {
        Self { strategy, weights: vec![1.0; nodes], caches: vec![0.0; nodes] }
    }

    /// Moves caches from the nodes that miss least to those that miss most, one for each pair.
    fn follow_misses(&mut self, miss_rates: &[f64]) {
        let mut by_rate: Vec<usize> = (0..miss_rates.len()).collect();
        by_rate.sort_by(|&a, &b| miss_rates[a].total_cmp(&miss_rates[b]));
        // A node with users keeps its last cache, or it would only ask for it back.
        let caches_kept = |node: usize| if miss_rates[node] > 0.0 { 1.0 } else { 0.0 };
        let donors = by_rate.iter().filter(|&&node| self.caches[node] > caches_kept(node));
        self.weights.clone_from(&self.caches);
        for (&donor, &taker) in donors.zip(by_rate.iter().rev()).take(MOVES) {
            if miss_rates[taker] > miss_rates[donor] {
                self.weights[donor] -= 1.0;
                self.weights[taker] += 1.0;
            }
        }
    }
}

impl Heuristic for CachePlacer {
    /// Gives each cache in turn to the node that is furthest below its share and still has room.
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let mut draft = request.draft();
        self.caches.fill(0.0);
        while !draft.is_complete() {
            let need = |node: usize| self.weights[node] / (self.caches[node] + 0.5);
            let options = draft.options().map(|(placement, _)| placement);
            let best = options.max_by(|a, b| {
                need(a.node.index()).total_cmp(&need(b.node.index())).then(b.node.cmp(&a.node))
            })?;
            draft.place(best)?;
            self.caches[best.node.index()] += 1.0;
        }
        draft.finish()
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        match (self.strategy, measurement.metric.as_str()) {
            (CacheStrategy::Traffic, "requests") => self.weights.clone_from(&measurement.values),
            (CacheStrategy::MissRate, "miss-rate") => self.follow_misses(&measurement.values),
            _ => return Reaction::Stay,
        }
        Reaction::Reembed
    }
}
