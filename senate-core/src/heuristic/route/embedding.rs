//! Routes a whole embedding, or one flow.

use super::{
    router::FlowRouter,
    routing::{Routing, with_routes},
};
use crate::{
    heuristic::interface::Problem,
    model::{Embedding, FlowRequest, FlowSet, Path},
};

/// Gives a heuristic's answer the paths that it chose or, with none, the cheapest that fit.
/// `Ok(None)` if none do, and an error if its own are wrong.
pub(crate) fn route_embedding(
    problem: Problem<'_>,
    embedding: Embedding,
) -> Result<Option<Embedding>, String> {
    let (routes, embedding) = embedding.without_routes();
    let Some(routes) = routes else { return Ok(reroute(problem, embedding, &[])) };
    // Only the senate works out a load. A heuristic that knows nothing of links may give an answer
    // again that the senate routed long ago.
    if routes.load.is_some() {
        return Ok(reroute(problem, embedding, &routes.paths));
    }
    match &problem.plan.traffic {
        Some(traffic) => {
            let (routes, latency) =
                traffic.routes(problem.catalog, embedding.placements(), routes.paths.clone())?;
            Ok(with_routes(traffic, embedding, routes, latency))
        }
        None if routes.paths.is_empty() => Ok(Some(embedding)),
        None => Err("it has routes, and no flows".into()),
    }
}

/// Routes an embedding's flows, on their `old` paths where those will still do.
pub(crate) fn reroute(
    problem: Problem<'_>,
    embedding: Embedding,
    old: &[Path],
) -> Option<Embedding> {
    let Some(traffic) = problem.plan.traffic.as_deref() else { return Some(embedding) };
    for router in FlowRouter::in_turn(problem, traffic) {
        let route = |old| Routing::of_embedding(router, &embedding, old)?.finish();
        let mut routed = route(old);
        if routed.is_none() && !old.is_empty() {
            routed = route(&[]);
        }
        if routed.is_some() {
            return routed;
        }
    }
    None
}

/// For a flow between two nodes, as if the tenant had no others.
pub(crate) fn cheapest_path(problem: Problem<'_>, flow: FlowRequest) -> Option<Path> {
    let latency_cost = problem.plan.traffic.as_ref().map_or(0.0, |own| own.latency_cost);
    let traffic = FlowSet { flows: vec![flow], max_latency: f64::INFINITY, latency_cost };
    FlowRouter::in_turn(problem, &traffic)
        .find_map(|router| Routing::start(router)?.path(0).cloned())
}
