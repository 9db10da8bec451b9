//! From what a heuristic returns to an embedding that can be bid: checked, routed, settled among
//! equal places, and scored.

use super::ceilings::Ceilings;
use crate::{
    heuristic::{Conditions, Heuristic, Problem, Request, Scored, route::route_embedding},
    model::{Embedding, MAX_UTILITY},
    search::{keep_in_place, tighten},
};

pub(super) enum HeuristicAnswer {
    Bid(Scored),
    /// It is worth less than the standing price.
    PricedOut(Scored),
    NoEmbedding,
}

/// Asks the heuristic for an embedding that is worth the standing price. An error says what is
/// wrong with its answer. Every answer is held against the `ceilings`.
pub(super) fn ask(
    heuristic: &mut dyn Heuristic,
    request: &mut Request<'_>,
    mut ceilings: Option<&mut Ceilings>,
) -> Result<HeuristicAnswer, String> {
    let problem = request.problem;
    let Some(embedding) = heuristic.embed(request) else { return Ok(HeuristicAnswer::NoEmbedding) };
    let Some(first) = settle(heuristic, problem, embedding, ceilings.as_deref_mut())? else {
        return Ok(HeuristicAnswer::NoEmbedding);
    };
    if first.score >= problem.floor_price(&first.embedding) {
        return Ok(HeuristicAnswer::Bid(first));
    }
    // A heuristic that does not heed prices would otherwise wait for ever beside a free node.
    if !problem.plan.guarantees().maximises_surplus
        && let Some(open) = unpriced_rows(problem)
    {
        let room = problem.conditions.room.only_on(&open);
        let conditions = &Conditions { room, ..problem.conditions.clone() };
        let problem = Problem { conditions, ..problem };
        let mut request = Request { problem, tenant: request.tenant, random: request.random };
        // One that gives its first answer again, whatever the room, is priced out and not at fault.
        if let Some(embedding) = heuristic.embed(&mut request)
            && stays_on(&open, &embedding)
            && let Some(second) = settle(heuristic, problem, embedding, ceilings)?
        {
            return Ok(HeuristicAnswer::Bid(second));
        }
    }
    Ok(HeuristicAnswer::PricedOut(first))
}

/// For each node and link, whether the tenant may use it and it has no standing price. `None` if
/// there is no such node.
fn unpriced_rows(Problem { catalog, conditions, .. }: Problem<'_>) -> Option<Vec<bool>> {
    let floor = conditions.floor?;
    let is_unpriced = |row| floor.on(row, catalog.width()).iter().all(|&price| price == 0.0);
    let is_open =
        |row| conditions.room.on(row).is_some() && (catalog.is_link(row) || is_unpriced(row));
    catalog.nodes().any(is_open).then(|| catalog.rows().map(is_open).collect())
}

fn stays_on(open: &[bool], embedding: &Embedding) -> bool {
    embedding.placements().iter().all(|placed| open.get(placed.node.index()) != Some(&false))
}

/// Checks, routes and scores an answer. `Ok(None)` if its flows cannot be routed.
fn settle(
    heuristic: &dyn Heuristic,
    problem: Problem<'_>,
    embedding: Embedding,
    ceilings: Option<&mut Ceilings>,
) -> Result<Option<Scored>, String> {
    let Some(mut embedding) = validate_and_route(problem, embedding)? else { return Ok(None) };

    let guarantees = problem.plan.guarantees();
    if problem.conditions.is_alone && guarantees.maximises_surplus {
        tighten(problem, &mut embedding);
    }
    // A heuristic that has no state cannot have a reason of its own to leave its seat.
    if let Some(seat) = problem.conditions.current
        && (guarantees.stateless || heuristic.is_flexible())
    {
        embedding = keep_in_place(problem, seat, embedding);
    }

    if let Some(ceilings) = ceilings {
        ceilings.check(problem.catalog, &embedding);
    }
    let score = problem.policy.score(embedding.utility, embedding.placements());
    if !(0.0..=MAX_UTILITY).contains(&score) {
        return Err(format!("the system policy scored it {score:?}, not from 0 to 10^18"));
    }
    Ok(Some(Scored { embedding, score }))
}

/// `Ok(None)` if the placements are valid but their flows cannot be routed.
fn validate_and_route(
    problem: Problem<'_>,
    mut embedding: Embedding,
) -> Result<Option<Embedding>, String> {
    let Problem { catalog, plan, conditions, .. } = problem;
    let is_trusted = plan.guarantees().valid_answers;
    if !is_trusted && (plan.traffic.is_some() || embedding.routes.is_some()) {
        // Routing relies on valid placements.
        let (_, placements_only) = embedding.clone().without_routes();
        plan.validate(catalog, &conditions.room, &placements_only)?;
        let Some(routed) = route_embedding(problem, embedding)? else { return Ok(None) };
        embedding = routed;
    }
    // Even a trusted search passes on whatever values the tenant's utility gives.
    let has_sound_utility = (0.0..=MAX_UTILITY).contains(&embedding.utility);
    if !is_trusted || !has_sound_utility || cfg!(debug_assertions) {
        plan.validate(catalog, &conditions.room, &embedding)?;
    }
    Ok(Some(embedding))
}
