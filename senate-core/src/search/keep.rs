//! A tenant that embeds again leaves each placement where it is, unless moving it gains.

use crate::{
    heuristic::{Problem, route::reroute},
    model::{Choice, Embedding, Placement, Placements, is_less},
};

/// Sums in another order differ by their rounding.
const ROUNDING: f64 = 1e-12;
/// The slots that each old placement is tried in. Each try checks the whole bundle, so this bounds
/// the work for a long one.
const TRIES: usize = 4;

/// An embedding that scores no less than `found`, and has more of `seat` in it if it can.
pub(crate) fn keep_in_place(problem: Problem<'_>, seat: &Embedding, found: Embedding) -> Embedding {
    let Problem { catalog, plan, policy, .. } = problem;
    // A utility that the heuristic states itself cannot be worked out for other placements.
    let stated = found.gross_utility();
    let by_plan = plan.utility_of(catalog, found.placements());
    if by_plan.is_none_or(|utility| (utility - stated).abs() > ROUNDING * stated) {
        return found;
    }
    let score = policy.score(found.utility, found.placements());
    let reseating = Reseating { problem, seat, least_utility: found.utility, least_score: score };
    if let Some(placements) = reseating.keep_all(found.placements())
        && let Some(kept) = reseating.if_as_good(placements)
    {
        return kept;
    }
    reseating.take_back_moves(found)
}

struct Reseating<'a> {
    problem: Problem<'a>,
    seat: &'a Embedding,
    /// Those of the embedding that the heuristic found.
    least_utility: f64,
    least_score: f64,
}

impl Reseating<'_> {
    /// The placements as an embedding, if that is valid and loses nothing.
    fn if_as_good(&self, placements: Placements) -> Option<Embedding> {
        let Problem { catalog, plan, policy, conditions, .. } = self.problem;
        let utility = plan.utility_of(catalog, &placements)?;
        let unrouted = Embedding::unrouted(placements, utility);
        let embedding = reroute(self.problem, unrouted, self.seat.routes())?;
        let score = policy.score(embedding.utility, embedding.placements());
        if is_less(embedding.utility, self.least_utility) || is_less(score, self.least_score) {
            return None;
        }
        plan.validate(catalog, &conditions.room, &embedding).ok()?;
        Some(embedding)
    }

    /// All of the seat that can stay, and the best place around that for each other slot.
    fn keep_all(&self, found: &[Placement]) -> Option<Placements> {
        let bundle = &self.problem.plan.bundle;
        let mut kept = vec![None; bundle.len()];
        let mut taken = Placements::new();
        for (old_slot, &old) in self.seat.placements().iter().enumerate() {
            let is_free =
                |&slot: &usize| bundle.get(slot) == Some(&old.service) && kept[slot].is_none();
            if let Some(slot) = [old_slot].into_iter().chain(0..bundle.len()).find(is_free)
                && self.value_beside(old, &taken).is_some()
            {
                kept[slot] = Some(old);
                taken.push(old);
            }
        }
        let mut placed = Placements::new();
        for old in kept {
            if let Some(old) = old {
                placed.push(old);
                continue;
            }
            let new = self.best_next(found, &placed, &taken)?;
            taken.push(new);
            placed.push(new);
        }
        Some(placed)
    }

    /// The best placement to follow `placed`. Among equals it takes one that the heuristic found.
    fn best_next(
        &self,
        found: &[Placement],
        placed: &[Placement],
        taken: &[Placement],
    ) -> Option<Placement> {
        let Problem { catalog, plan, list, .. } = self.problem;
        let service = plan.bundle[placed.len()];
        let by_heuristic = found.iter().copied().filter(|placement| placement.service == service);
        let listed = list.all(catalog, placed.len());
        let listed = listed.map(|option| Placement::new(service, option.function, option.node));
        let mut best = None;
        for placement in by_heuristic.chain(listed) {
            if plan.allows(&Choice::new(catalog, placement, placed))
                && let Some(value) = self.value_beside(placement, taken)
                && best.is_none_or(|(_, most)| value > most)
            {
                best = Some((placement, value));
            }
        }
        best.map(|(placement, _)| placement)
    }

    /// `None` if the placement cannot go with the others, which may be in any order.
    fn value_beside(&self, placement: Placement, others: &[Placement]) -> Option<f64> {
        let Problem { catalog, plan, list, conditions, .. } = self.problem;
        if !conditions.room.admits(catalog, placement.function, placement.node, others)
            || !plan.limits_allow(catalog, placement, others)
        {
            return None;
        }
        if list.additive { plan.value(&Choice::new(catalog, placement, &[])) } else { Some(0.0) }
    }

    /// For where some move gains: it takes back the others, one by one.
    fn take_back_moves(&self, mut best: Embedding) -> Embedding {
        let bundle = &self.problem.plan.bundle;
        let mut abandoned = self.seat.placements().to_vec();
        let mut moved_slots = Vec::new();
        for (slot, placement) in best.placements().iter().enumerate() {
            if let Some(at) = abandoned.iter().position(|old| old == placement) {
                abandoned.remove(at);
            } else {
                moved_slots.push(slot);
            }
        }
        for old in abandoned {
            let slots = moved_slots.iter().copied().filter(|&slot| bundle[slot] == old.service);
            let restored = slots.take(TRIES).find_map(|slot| {
                let mut placements = best.placements.clone();
                placements[slot] = old;
                Some((slot, self.if_as_good(placements)?))
            });
            if let Some((slot, embedding)) = restored {
                moved_slots.retain(|&other| other != slot);
                best = embedding;
            }
        }
        best
    }
}
