//! From what a heuristic returns to an embedding that can be bid: checked, routed and scored.

use super::{caller::Caller, track_record::TrackRecord};
use crate::{
    heuristic::{
        Conditions, Origin, Problem, Request, Scored, SearchMethod, route::route_embedding,
    },
    model::{Embedding, MAX_UTILITY, NodeId},
    search::keep_in_place,
};

pub(super) enum HeuristicAnswer {
    Bid(Scored),
    /// It is worth less than the standing price.
    PricedOut(Scored),
    NoEmbedding,
}

/// Asks the heuristic for an embedding that is worth the standing price. An error says what is
/// wrong with its answer.
pub(super) fn ask(
    caller: &mut Caller<'_>,
    problem: Problem<'_>,
    record: &mut TrackRecord,
) -> Result<HeuristicAnswer, String> {
    let (embedding, method) = caller.embed(problem)?;
    record.note_answer(embedding.is_some(), method.is_some());
    let Some(embedding) = embedding else { return Ok(HeuristicAnswer::NoEmbedding) };
    let Some(first) = settle(caller, problem, embedding, method, record)? else {
        return Ok(HeuristicAnswer::NoEmbedding);
    };
    if first.score >= problem.floor_price(&first.embedding) {
        return Ok(HeuristicAnswer::Bid(first));
    }
    // A heuristic that does not heed prices would otherwise wait for ever beside a free node.
    let has_heeded_prices = method.is_some_and(|method| method.sought_surplus);
    if !has_heeded_prices && let Some(second) = ask_without_prices(caller, problem, record)? {
        return Ok(HeuristicAnswer::Bid(second));
    }
    Ok(HeuristicAnswer::PricedOut(first))
}

/// Shows the heuristic only the nodes that have no standing price.
fn ask_without_prices(
    caller: &mut Caller<'_>,
    problem: Problem<'_>,
    record: &mut TrackRecord,
) -> Result<Option<Scored>, String> {
    let Some(open) = unpriced_rows(problem) else { return Ok(None) };
    let room = problem.conditions.room.only_on(&open);
    let conditions = &Conditions { room, ..problem.conditions.clone() };
    let problem = Problem { conditions, ..problem };
    let (embedding, method) = caller.embed(problem)?;
    record.note_answer(embedding.is_some(), method.is_some());
    match embedding {
        // One that gives its first answer again, whatever the room, is priced out and not at fault.
        Some(embedding) if stays_in_room(problem, &embedding) => {
            settle(caller, problem, embedding, method, record)
        }
        _ => Ok(None),
    }
}

/// For each node and link of the sitting, whether the tenant may use it and it has no standing price. `None` if
/// there is no such node.
fn unpriced_rows(Problem { catalog, conditions, .. }: Problem<'_>) -> Option<Vec<bool>> {
    let floor = conditions.floor?;
    let is_unpriced = |row| floor.on(row, catalog.width()).iter().all(|&price| price == 0.0);
    let is_open =
        |row| conditions.room.on(row).is_some() && (catalog.is_link(row) || is_unpriced(row));
    let scope = conditions.room.scope();
    let has_node = scope.rows(catalog).any(|row| !catalog.is_link(row) && is_open(row));
    has_node.then(|| scope.rows(catalog).map(is_open).collect())
}

/// A node that does not exist is left for the validation to name.
fn stays_in_room(Problem { catalog, conditions, .. }: Problem<'_>, embedding: &Embedding) -> bool {
    let is_closed =
        |node: NodeId| node.index() < catalog.nodes.len() && conditions.room.on(node).is_none();
    !embedding.placements().iter().any(|placed| is_closed(placed.node))
}

/// Checks, routes and scores an answer. `Ok(None)` if its flows cannot be routed. It has a `method` if
/// it comes straight from the senate's search.
fn settle(
    caller: &mut Caller<'_>,
    problem: Problem<'_>,
    embedding: Embedding,
    method: Option<SearchMethod>,
    record: &mut TrackRecord,
) -> Result<Option<Scored>, String> {
    let Some(mut embedding) = validate_and_route(problem, embedding, method.is_some())? else {
        return Ok(None);
    };
    let mut origin = Origin::Answer;
    if let Some(seat) = problem.conditions.current
        && !method.is_some_and(|method| method.kept_seat)
        && caller.heuristic.is_flexible()
    {
        let kept = keep_in_place(problem, seat, embedding.clone());
        if kept != embedding && caller.accepts(problem.catalog, &kept, Origin::OldSeat) {
            embedding = kept;
            origin = Origin::OldSeat;
        }
    }
    record.hold_to_ceilings(problem.catalog, &embedding);
    let score = problem.policy.score(embedding.utility, embedding.placements());
    if !(0.0..=MAX_UTILITY).contains(&score) {
        return Err(format!("the system policy scored it {score:?}, not from 0 to 10^18"));
    }
    Ok(Some(Scored { embedding, score, origin }))
}

/// The checks of one answer to this request, for the test kit. It gives the answer with its routes, or
/// `Ok(None)` if there is none to bid.
pub(crate) fn check_answer(
    request: &Request<'_>,
    answer: Option<&Embedding>,
) -> Result<Option<Embedding>, String> {
    let is_from_search = request.findings.lock().method_behind(answer)?.is_some();
    match answer {
        Some(embedding) => validate_and_route(request.problem, embedding.clone(), is_from_search),
        None => Ok(None),
    }
}

/// `Ok(None)` if it leaves the committee's territory, or if the placements are valid but their flows cannot be
/// routed.
fn validate_and_route(
    problem: Problem<'_>,
    mut embedding: Embedding,
    is_from_search: bool,
) -> Result<Option<Embedding>, String> {
    let Problem { catalog, plan, conditions, .. } = problem;
    // A heuristic that picks its nodes without a look at the room cannot know of committees.
    if !is_from_search && leaves_territory(problem, &embedding) {
        return Ok(None);
    }
    if !is_from_search && (plan.traffic.is_some() || embedding.routes.is_some()) {
        // Routing relies on valid placements.
        let (_, placements_only) = embedding.clone().without_routes();
        plan.validate(catalog, &conditions.room, &placements_only)?;
        let Some(routed) = route_embedding(problem, embedding)? else { return Ok(None) };
        embedding = routed;
    }
    // Even the search passes on whatever values the tenant's utility gives.
    let has_sound_utility = (0.0..=MAX_UTILITY).contains(&embedding.utility);
    if !is_from_search || !has_sound_utility || cfg!(debug_assertions) {
        plan.validate(catalog, &conditions.room, &embedding)?;
    }
    Ok(Some(embedding))
}

/// A node or link that does not exist is left for the validation to name.
fn leaves_territory(
    Problem { catalog, conditions, .. }: Problem<'_>,
    embedding: &Embedding,
) -> bool {
    let Some(territory) = conditions.room.scope().territory() else { return false };
    let is_outside =
        |row: NodeId| row.index() < catalog.nodes.len() && territory.local(row).is_none();
    let mut links = embedding.routes().iter().flat_map(|path| path.links(catalog));
    embedding.placements().iter().any(|placed| is_outside(placed.node))
        || links.any(|link| is_outside(catalog.link(link).row))
}
