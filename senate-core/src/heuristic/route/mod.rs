//! Paths for flows, and placements that leave room for them.

mod candidates;
mod partial;
mod reach;
mod router;
mod search;
mod tree;

use std::sync::Arc;

pub(crate) use partial::Partial;
pub(crate) use reach::within_reach;
pub(crate) use router::Router;
pub(crate) use search::place_and_route;

use super::Problem;
use crate::model::{Embedding, FlowRequest, Path, Routes, Traffic};

/// The paths that the heuristic chose or, with none, the cheapest that fit. `Ok(None)` if none do.
pub(crate) fn route_embedding(
    problem: Problem<'_>,
    embedding: Embedding,
) -> Result<Option<Embedding>, String> {
    let (routes, embedding) = embedding.without_routes();
    match (routes.as_deref(), &problem.plan.traffic) {
        (Some(Routes { paths, load: None, .. }), Some(traffic)) => {
            let (routes, latency) =
                traffic.routes(problem.catalog, embedding.placements(), paths.clone())?;
            Ok(with_routes(traffic, embedding, routes, latency))
        }
        (Some(Routes { paths, load: None, .. }), None) if !paths.is_empty() => {
            Err("it has routes, and no flows".into())
        }
        // A heuristic that knows nothing of links may give an answer again that was routed long ago.
        (routes, _) => Ok(reroute(problem, embedding, routes.map_or(&[], |routes| &routes.paths))),
    }
}

fn with_routes(
    traffic: &Traffic,
    embedding: Embedding,
    routes: Routes,
    latency: f64,
) -> Option<Embedding> {
    let utility = embedding.utility - traffic.latency_cost * latency;
    let routes = Some(Arc::new(Routes { gross_utility: embedding.utility, ..routes }));
    (utility >= 0.0).then(|| Embedding { utility, routes, ..embedding })
}

/// Routes an embedding's flows, on their `old` paths where those will still do.
pub(crate) fn reroute(
    problem: Problem<'_>,
    embedding: Embedding,
    old: &[Path],
) -> Option<Embedding> {
    let Some(traffic) = problem.plan.traffic.as_deref() else { return Some(embedding) };
    let route = |router, old| Partial::of_embedding(router, &embedding, old)?.finish();
    Router::in_turn(problem, traffic).find_map(|router| {
        route(router, old).or_else(|| route(router, old.first().map(|_| &[][..])?))
    })
}

pub(crate) fn cheapest_path(problem: Problem<'_>, flow: FlowRequest) -> Option<Path> {
    let latency_cost = problem.plan.traffic.as_ref().map_or(0.0, |own| own.latency_cost);
    let traffic = Traffic { flows: vec![flow], max_latency: f64::INFINITY, latency_cost };
    Router::in_turn(problem, &traffic).find_map(|router| Partial::new(router)?.into_paths().pop())
}
