//! For `same_by`: a search among the nodes with each value of the label in turn.

use std::collections::BTreeSet;

use super::{Found, Goal, MARKUP, candidates::Candidates, first_try, persist};
use crate::{
    heuristic::Problem,
    model::{Embedding, share_of},
};

/// It takes the best of this many values that hold the bundle.
const CHOICES: usize = 4;
/// If a first try finds none, it persists with this many of the values that might.
const RETRIES: usize = 3;

pub(super) fn search(problem: Problem<'_>, goal: Goal, label: &str) -> Found {
    let Problem { catalog, list, policy, conditions, .. } = problem;
    let Some((domains, listed)) =
        catalog.domains(label).zip(Candidates::list(problem, goal, false, None))
    else {
        return Found::NOTHING;
    };
    // Those of the best candidates come first. A pool is listed by only a few nodes, so all others follow.
    let ranked: Vec<_> =
        listed.of(0).iter().filter_map(|it| domains.of(it.placement.node)).collect();
    let (count, mut seen) =
        (if list.pooled(0).is_empty() { 0 } else { domains.members.len() }, BTreeSet::new());
    drop(listed);
    let first = share_of(list.offset, count);
    let order = ranked
        .into_iter()
        .chain(first..count)
        .chain(0..first)
        .filter(|&domain| seen.insert(domain));
    let (mut found, mut undecided) = (Vec::new(), Vec::new());
    let choices = if goal == Goal::Best { CHOICES } else { 1 };
    for nodes in order.map(|domain| &domains.members[domain][..]) {
        match first_try(problem, goal, Some(nodes)) {
            Found { embedding: Some(embedding), .. } => found.push(embedding),
            first if !first.exhaustive => undecided.push((nodes, first)),
            _ => {}
        }
        if found.len() == choices {
            break;
        }
    }
    // It is reluctant to leave its first choice, or like tenants would all take the cheapest.
    let surplus = |(at, it): &(usize, Embedding)| {
        let markup = if *at == 0 { 1.0 } else { 1.0 + MARKUP };
        policy.score(it.utility, it.placements())
            - markup * conditions.prices.of_embedding(catalog, it)
    };
    let best = found
        .into_iter()
        .enumerate()
        .reduce(|a, b| if surplus(&b) > surplus(&a) { b } else { a })
        .map(|(_, it)| it);
    let mut exhaustive = undecided.len() <= RETRIES;
    let retry = |(nodes, first)| {
        let found = persist(problem, Some(nodes), first);
        exhaustive &= found.exhaustive;
        found.embedding
    };
    let embedding = best.or_else(|| undecided.into_iter().take(RETRIES).find_map(retry));
    Found { embedding, ceiling: None, exhaustive }
}
