//! One heuristic for every tenant that a run will see.

use std::sync::Arc;

use super::{ChangeKind, Scenario};
use crate::heuristic::{Heuristic, HeuristicSource};

impl Scenario {
    /// Gives every tenant a new heuristic from `make` in every run: those of the start, and those that the
    /// timeline submits. A tenant that the timeline re-embeds keeps that heuristic, even if the change names
    /// another.
    ///
    /// [`with_heuristics`](Self::with_heuristics) leaves re-embeddings and an untimed timeline as they are.
    #[must_use]
    pub fn with_heuristics_for_all(
        self,
        make: impl Fn() -> Box<dyn Heuristic> + Send + Sync + 'static,
    ) -> Self {
        let make = Arc::new(make);
        let source = HeuristicSource::Factory(make.clone());
        self.with_heuristics(move || make()).replace_heuristics_in_timeline(&source)
    }

    fn replace_heuristics_in_timeline(mut self, source: &HeuristicSource) -> Self {
        let mut timeline = self.timeline.to_vec();
        for change in &mut timeline {
            match &mut change.kind {
                ChangeKind::Submit(batch) => {
                    for (_, tenant) in batch {
                        tenant.heuristic = Some(source.clone());
                    }
                }
                ChangeKind::Reembed(_, tenant) => tenant.heuristic = None,
                _ => {}
            }
        }
        self.timeline = timeline.into();
        self
    }
}
