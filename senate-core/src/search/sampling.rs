//! Fresh starts all over the cluster, for a tenant's own rules. A rule that judges the whole bundle
//! at its last placement gives neither backtracking nor the repair a hint of which choice was wrong.

use super::{slot_lists::SlotLists, tuning::SAMPLING};
use crate::{
    heuristic::{Draft, Problem},
    model::{Embedding, Placement, Random},
};

/// How one attempt lays the bundle over the nodes. Racks and zones are listed in runs or in turns,
/// so a bundle that lies close together or evenly apart meets rules that chance rarely does.
#[derive(Clone, Copy, PartialEq)]
enum BundleSpacing {
    EvenlyApart,
    SideBySide,
    Together,
    AtRandom,
}

impl BundleSpacing {
    fn of_attempt(attempt: usize) -> Self {
        match attempt % 8 {
            0 => Self::EvenlyApart,
            1 => Self::SideBySide,
            2 => Self::Together,
            _ => Self::AtRandom,
        }
    }
}

struct Sampler<'a> {
    problem: Problem<'a>,
    /// For each slot that is no twin of an earlier one, its placements in the order of the nodes.
    options: Vec<Vec<Placement>>,
    random: Random,
    steps: usize,
}

pub(super) fn search(problem: Problem<'_>, candidates: &SlotLists) -> Option<Embedding> {
    let mut options = vec![Vec::new(); problem.plan.bundle.len()];
    for slot in problem.plan.first_slots() {
        options[slot].extend(candidates.of(slot).iter().map(|candidate| candidate.placement));
        options[slot].sort_by_key(|placement: &Placement| placement.node);
    }
    let random = Random::new(problem.list.offset.into());
    let mut sampler = Sampler { problem, options, random, steps: 0 };
    let mut attempt = 0;
    while sampler.steps <= SAMPLING.steps {
        let draft = sampler.fill(BundleSpacing::of_attempt(attempt));
        if draft.is_complete() {
            return draft.finish();
        }
        attempt += 1;
    }
    None
}

impl<'a> Sampler<'a> {
    /// Places slots until one finds no place.
    fn fill(&mut self, spacing: BundleSpacing) -> Draft<'a> {
        let plan = self.problem.plan;
        let length = plan.bundle.len();
        let origin = self.random.unit();
        let mut draft = Draft::new(self.problem);
        for slot in 0..length {
            let options = &self.options[plan.twin(slot).unwrap_or(slot)];
            let position = match spacing {
                BundleSpacing::EvenlyApart => origin + slot as f64 / length as f64,
                BundleSpacing::SideBySide => origin + slot as f64 / options.len() as f64,
                BundleSpacing::Together | BundleSpacing::AtRandom => origin,
            };
            let first = (position * options.len() as f64) as usize;
            for tried in 0..(SAMPLING.tries + length).min(options.len()) {
                let at = match spacing {
                    BundleSpacing::AtRandom => self.random.below(options.len()),
                    _ => (first + tried) % options.len(),
                };
                self.steps += 1;
                if draft.place(options[at]).is_some() {
                    break;
                }
            }
            if draft.placed().len() == slot {
                break;
            }
        }
        draft
    }
}
