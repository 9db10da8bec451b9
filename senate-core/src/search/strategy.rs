//! The order in which the searches are tried, from the cheapest on.

use super::{
    depth_first,
    flows::place_and_route,
    goal::{Found, Goal},
    independent, repair, sampling,
    slot_lists::SlotLists,
    tuning::DEPTH_FIRST,
};
use crate::{
    heuristic::{Plan, Problem},
    model::{BuiltinPolicy, Domains, Embedding, NodeId, share_of},
};

pub(crate) fn search(problem: Problem<'_>, goal: Goal<'_>) -> Found {
    if goal.is_ceiling() {
        return ceiling(problem);
    }
    let Some(traffic) = problem.plan.traffic.as_deref() else { return place(problem, goal) };
    if let Goal::Scored(scorer) = goal {
        let found = place_and_route(problem, traffic, Some(scorer));
        if found.embedding.is_some() || found.exhaustive {
            return found;
        }
    }
    // Without a score, short paths come first, and those are the likeliest to fit.
    place_and_route(problem, traffic, None)
}

/// Flows and limits on labels only ever take from the surplus, so a ceiling can leave them out.
fn ceiling(problem: Problem<'_>) -> Found {
    let problem = Problem { policy: &BuiltinPolicy::Private, ..problem };
    if problem.plan.label_limits.is_none() {
        return place(problem, Goal::Ceiling);
    }
    let plan = Plan { label_limits: None, ..problem.plan.clone() };
    place(Problem { plan: &plan, ..problem }, Goal::Ceiling)
}

/// Places the bundle with no regard to flows.
fn place(problem: Problem<'_>, goal: Goal<'_>) -> Found {
    if goal.wants_the_best()
        && let Some(found) = independent::best(problem, goal)
    {
        return found;
    }
    let same_by = problem.plan.label_limits.as_ref().and_then(|limits| limits.same_by.as_ref());
    if let Some(label) = same_by {
        let Some(domains) = problem.catalog.domains(label) else { return Found::NOTHING };
        return place_in_one_domain(problem, goal, domains);
    }
    let found = first_try(problem, goal, None);
    if found.embedding.is_some() || found.exhaustive || goal.is_ceiling() {
        return found;
    }
    find_any(problem, None)
}

/// A short depth-first search. A `domain` narrows it to some nodes, which are in order.
fn first_try(problem: Problem<'_>, goal: Goal<'_>, domain: Option<&[NodeId]>) -> Found {
    let length = problem.plan.bundle.len();
    if length > DEPTH_FIRST.short_bundle && problem.obstacle(domain, length).is_some() {
        return Found::NOTHING;
    }
    let Some(candidates) = SlotLists::list(problem, goal, problem.has_own_code(), domain) else {
        return Found::NOTHING;
    };
    let steps = if goal.is_ceiling() { DEPTH_FIRST.last_steps } else { DEPTH_FIRST.first_steps };
    depth_first::search(problem, goal, candidates, steps)
}

/// Looks for any embedding at all, once the first try has given up.
fn find_any(problem: Problem<'_>, domain: Option<&[NodeId]>) -> Found {
    if problem.obstacle(domain, usize::MAX).is_some() {
        return Found::NOTHING;
    }
    let Some(candidates) = SlotLists::list(problem, Goal::Lightest, true, domain) else {
        return Found::NOTHING;
    };
    let mut embedding = None;
    if problem.has_own_rules() {
        embedding = sampling::search(problem, &candidates);
    }
    if embedding.is_none() {
        embedding = repair::search(problem, &candidates);
    }
    if embedding.is_some() {
        return Found { embedding, ceiling: None, exhaustive: false };
    }
    depth_first::search(problem, Goal::Lightest, candidates, DEPTH_FIRST.last_steps)
}

/// For `same_by`. A domain is the nodes with one value of the label.
fn place_in_one_domain(problem: Problem<'_>, goal: Goal<'_>, domains: &Domains) -> Found {
    let wanted = if goal.wants_the_best() { DEPTH_FIRST.domains } else { 1 };
    let mut embeddings = Vec::new();
    let mut undecided = Vec::new();
    let mut is_tried = vec![false; domains.members.len()];
    for domain in domains_in_order(problem, goal, domains) {
        if is_tried[domain] {
            continue;
        }
        is_tried[domain] = true;
        let nodes = &domains.members[domain][..];
        let found = first_try(problem, goal, Some(nodes));
        match found.embedding {
            Some(embedding) => embeddings.push(embedding),
            None if !found.exhaustive => undecided.push(nodes),
            None => {}
        }
        if embeddings.len() == wanted {
            break;
        }
    }
    let surplus = |embedding: &Embedding| {
        problem.policy.score(embedding.utility, embedding.placements())
            - problem.conditions.prices.of_embedding(problem.catalog, embedding)
    };
    let mut embedding =
        embeddings.into_iter().reduce(|a, b| if surplus(&b) > surplus(&a) { b } else { a });
    let mut exhaustive = undecided.len() <= DEPTH_FIRST.domains;
    for nodes in undecided.into_iter().take(DEPTH_FIRST.domains) {
        if embedding.is_some() {
            break;
        }
        let found = find_any(problem, Some(nodes));
        exhaustive &= found.exhaustive;
        embedding = found.embedding;
    }
    Found { embedding, ceiling: None, exhaustive }
}

/// The domains of the first slot's candidates, best first, and then all that those may have missed.
/// A domain may come more than once.
fn domains_in_order(
    problem: Problem<'_>,
    goal: Goal<'_>,
    domains: &Domains,
) -> impl Iterator<Item = usize> {
    let mut ranked = Vec::new();
    let mut count = 0;
    if let Some(candidates) = SlotLists::list(problem, goal, false, None) {
        ranked.extend(candidates.of(0).iter().filter_map(|best| domains.of(best.placement.node)));
        // A pool is listed by only a few of its nodes.
        if !problem.list.pooled(0).is_empty() {
            count = domains.members.len();
        }
    }
    let first = share_of(problem.list.offset, count);
    ranked.into_iter().chain(first..count).chain(0..first)
}
