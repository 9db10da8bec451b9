//! Fresh starts all over the cluster, for a tenant's own rules. One that judges the whole bundle at
//! its last placement gives a depth-first search no hint of which early choice was wrong.

use super::candidates::Candidates;
use crate::{
    heuristic::{Draft, Problem},
    model::{Embedding, Placement, Random},
};

/// Placements tried in all.
const STEPS: usize = 200_000;
/// Placements tried for a slot, and one more for each slot of the bundle, before a fresh start.
const TRIES: usize = 16;

pub(super) fn search(problem: Problem<'_>, candidates: &Candidates) -> Option<Embedding> {
    let (length, mut random) = (candidates.slots.len(), Random::new(problem.list.offset.into()));
    let mut in_order: Vec<Placement> = candidates.all.iter().map(|c| c.placement).collect();
    for &(start, end) in &candidates.slots {
        in_order[start..end].sort_by_key(|placement| placement.node);
    }
    let mut steps = 0;
    for attempt in 0.. {
        let (origin, mut draft) = (random.unit(), Draft::new(problem));
        for (slot, &(start, end)) in candidates.slots.iter().enumerate() {
            let options = &in_order[start..end];
            // Racks and zones are listed in runs or in turns, so bundles that lie close together
            // or evenly apart meet rules that chance rarely does.
            let position = match attempt % 8 {
                0 => origin + slot as f64 / length as f64,
                1 => origin + slot as f64 / options.len() as f64,
                2 => origin,
                _ => random.unit(),
            };
            let first = (position * options.len() as f64) as usize;
            let placed = (0..(TRIES + length).min(options.len())).any(|tried| {
                let at = if attempt % 8 < 3 { first + tried } else { random.below(options.len()) };
                steps += 1;
                draft.place(options[at % options.len()]).is_some()
            });
            if !placed {
                break;
            }
        }
        if draft.is_complete() || steps > STEPS {
            return draft.finish();
        }
    }
    None
}
