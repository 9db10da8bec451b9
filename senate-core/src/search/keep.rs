//! A tenant that embeds again leaves each placement where it is, unless moving it gains.

use crate::model::is_less;
use crate::{
    heuristic::{Problem, route::reroute},
    model::{Choice, Embedding, Placement, Placements},
};

/// Sums in another order differ by their rounding.
const ROUNDING: f64 = 1e-12;
/// The slots that each old placement is tried in.
const TRIES: usize = 4;

/// An embedding that scores no less than `found`, and has more of `current` in it if it can.
pub(crate) fn keep_in_place(problem: Problem<'_>, seat: &Embedding, found: Embedding) -> Embedding {
    let Problem { catalog, plan, policy, conditions, .. } = problem;
    // A utility that the heuristic states itself cannot be worked out for other placements.
    let (current, stated) =
        (seat.placements(), found.routes.as_ref().map_or(found.utility, |it| it.gross_utility));
    let by_plan = plan.utility_of(catalog, found.placements());
    if by_plan.is_none_or(|utility| (utility - stated).abs() > ROUNDING * stated) {
        return found;
    }
    let least = (found.utility, policy.score(found.utility, found.placements()));
    let as_good = |placements: Placements| {
        let utility = plan.utility_of(catalog, &placements)?;
        let embedding = reroute(problem, Embedding::unrouted(placements, utility), seat.routes())?;
        let score = policy.score(embedding.utility, embedding.placements());
        let is_valid = || plan.validate(catalog, &conditions.room, &embedding).is_ok();
        (!is_less(embedding.utility, least.0) && !is_less(score, least.1) && is_valid())
            .then_some(embedding)
    };
    if let Some(kept) = keep_all(problem, current, found.placements()).and_then(as_good) {
        return kept;
    }
    // Some move gains. The others are taken back one by one.
    let (mut best, mut gone) = (found, current.to_vec());
    let mut moved: Vec<_> = (0..plan.bundle.len()).collect();
    moved.retain(|&slot| {
        gone.iter()
            .position(|old| *old == best.placements[slot])
            .map(|at| gone.remove(at))
            .is_none()
    });
    for old in gone {
        let slots = moved.iter().enumerate().filter(|(_, slot)| plan.bundle[**slot] == old.service);
        let restored = slots.take(TRIES).find_map(|(at, &slot)| {
            let mut placements = best.placements.clone();
            placements[slot] = old;
            Some((at, as_good(placements)?))
        });
        if let Some((at, embedding)) = restored {
            moved.remove(at);
            best = embedding;
        }
    }
    best
}

/// All of `current` that can stay, and the best place around that for each other slot.
fn keep_all(
    problem: Problem<'_>,
    current: &[Placement],
    found: &[Placement],
) -> Option<Placements> {
    let Problem { catalog, plan, list, conditions, .. } = problem;
    let value = |placement: Placement, beside: &[Placement]| {
        let fits = conditions.room.admits(catalog, placement.function, placement.node, beside);
        (fits
            && plan.limits.allow(placement, beside)
            && plan.labels_allow(catalog, placement.node, beside))
        .then_some(())?;
        if list.additive { plan.value(&Choice::new(catalog, placement, &[])) } else { Some(0.0) }
    };
    let (mut slots, mut beside) = (vec![None; plan.bundle.len()], Placements::new());
    for (at, &old) in current.iter().enumerate() {
        let is_free =
            |slot: &usize| plan.bundle.get(*slot) == Some(&old.service) && slots[*slot].is_none();
        if let Some(slot) = [at].into_iter().chain(0..slots.len()).find(is_free)
            && value(old, &beside).is_some()
        {
            slots[slot] = Some(old);
            beside.push(old);
        }
    }
    let mut placed = Placements::new();
    for (slot, &service) in plan.bundle.iter().enumerate() {
        let best = || {
            let listed =
                list.all(catalog, slot).map(|o| Placement::new(service, o.function, o.node));
            let options = found.iter().copied().filter(|p| p.service == service).chain(listed);
            let allowed = options.filter(|&p| plan.allows(&Choice::new(catalog, p, &placed)));
            let valued =
                allowed.filter_map(|placement| Some((placement, value(placement, &beside)?)));
            valued.reduce(|a, b| if b.1 > a.1 { b } else { a }).map(|(placement, _)| placement)
        };
        let placement = slots[slot].or_else(best)?;
        beside.extend(slots[slot].is_none().then_some(placement));
        placed.push(placement);
    }
    Some(placed)
}
