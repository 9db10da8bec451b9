//! Wraps a user's heuristic and policy, so that every call into them is marked as users' code.

use std::sync::Arc;

use parking_lot::Mutex;

use crate::{
    heuristic::{
        Heuristic, HeuristicSource, Measurement, Proposal, Reaction, Request, Verdict, user_code,
    },
    model::{Embedding, Placement, Policy},
};

/// The object that answers for a tenant in one run.
pub(super) fn instantiate(source: &HeuristicSource) -> Box<dyn Heuristic> {
    match source {
        HeuristicSource::Builtin(builtin) => builtin.instance(),
        HeuristicSource::Shared(shared) => Box::new(UserHeuristic(shared.clone())),
        HeuristicSource::Factory(make) => {
            let made = user_code(|| make());
            Box::new(UserHeuristic(Arc::new(Mutex::new(made))))
        }
    }
}

struct UserHeuristic(Arc<Mutex<Box<dyn Heuristic>>>);

impl Heuristic for UserHeuristic {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        user_code(|| self.0.lock().embed(request))
    }

    fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
        user_code(|| self.0.lock().ceiling(request))
    }

    fn is_flexible(&self) -> bool {
        user_code(|| self.0.lock().is_flexible())
    }

    fn accepts(&mut self, proposal: &Proposal<'_>) -> bool {
        user_code(|| self.0.lock().accepts(proposal))
    }

    fn observe(&mut self, measurement: &Measurement) -> Reaction {
        user_code(|| self.0.lock().observe(measurement))
    }

    fn learn(&mut self, verdict: &Verdict) {
        user_code(|| self.0.lock().learn(verdict));
    }
}

/// A built-in policy stays as it is.
pub(super) fn mark_policy(policy: Arc<dyn Policy>) -> Arc<dyn Policy> {
    if policy.as_builtin().is_some() { policy } else { Arc::new(UserPolicy(policy)) }
}

struct UserPolicy(Arc<dyn Policy>);

impl Policy for UserPolicy {
    fn score(&self, utility: f64, placements: &[Placement]) -> f64 {
        user_code(|| self.0.score(utility, placements))
    }

    fn max_factor(&self, placed: &[Placement], bundle_len: usize) -> Option<f64> {
        user_code(|| self.0.max_factor(placed, bundle_len))
    }

    fn name(&self) -> &str {
        self.0.name()
    }
}
