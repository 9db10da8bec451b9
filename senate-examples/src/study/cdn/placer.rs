//! The study's three heuristics. Each decides how many of the budget's caches every node gets.

use senate_actors::{Embedding, Heuristic, Measurement, Reaction, Request};

/// Caches that the miss-rate heuristic moves after one measurement.
pub const MOVES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    Balanced,
    Traffic,
    MissRate,
}

impl Strategy {
    pub const ALL: [Self; 3] = [Self::Balanced, Self::Traffic, Self::MissRate];

    pub fn name(self) -> &'static str {
        ["balanced", "traffic", "miss-rate"][self as usize]
    }
}

pub struct Placer {
    strategy: Strategy,
    /// For each node, the share of the caches that it should have.
    weights: Vec<f64>,
    /// For each node, the caches in the last embedding.
    caches: Vec<f64>,
}

impl Placer {
    pub fn new(strategy: Strategy, nodes: usize) -> Self {
        Self { strategy, weights: vec![1.0; nodes], caches: vec![0.0; nodes] }
    }

    /// Moves caches from the nodes that miss least to those that miss most, one for each pair.
    fn follow_misses(&mut self, miss_rates: &[f64]) {
        let mut by_rate: Vec<usize> = (0..miss_rates.len()).collect();
        by_rate.sort_by(|&a, &b| miss_rates[a].total_cmp(&miss_rates[b]));
        // A node with users keeps its last cache, or it would only ask for it back.
        let donors = by_rate
            .iter()
            .filter(|&&node| self.caches[node] > if miss_rates[node] > 0.0 { 1.0 } else { 0.0 });
        self.weights.clone_from(&self.caches);
        for (&donor, &taker) in donors.zip(by_rate.iter().rev()).take(MOVES) {
            if miss_rates[taker] > miss_rates[donor] {
                self.weights[donor] -= 1.0;
                self.weights[taker] += 1.0;
            }
        }
    }
}

impl Heuristic for Placer {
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
            (Strategy::Traffic, "requests") => self.weights.clone_from(&measurement.values),
            (Strategy::MissRate, "miss-rate") => self.follow_misses(&measurement.values),
            _ => return Reaction::Stay,
        }
        Reaction::Reembed
    }
}
