//! The link or the limit on latency that keeps out a bundle which the nodes would hold. It is found by
//! searching again without it.

use std::sync::Arc;

use super::explain::Finding;
use crate::{
    heuristic::{Conditions, Plan, Problem, Room, RoomIndex},
    model::{Amount, Catalog, Embedding, FlowRequest, LinkId, Traffic, is_within},
    search::{Found, Goal, search},
};

/// `problem` is the tenant's without its flows. `left` is the word for the room, if it is not all capacity.
pub(super) fn examine_flows(problem: Problem<'_>, traffic: &Traffic, left: &str) -> Finding {
    let found = search_with(problem, traffic.clone());
    if found.embedding.is_some() {
        return Finding::Fits;
    }
    let (weightless, unhurried) = (without_bandwidth(traffic), without_limits(traffic));
    let fits = |traffic: &Traffic| search_with(problem, traffic.clone()).embedding;
    let why = fits(&weightless)
        .and_then(|seat| full_link(problem, traffic, &seat, left))
        .or_else(|| broken_limit(problem, traffic, &fits(&without_limits(&weightless))?, left))
        .or_else(|| failed_link(problem, &unhurried))
        .unwrap_or_else(|| match fits(&Traffic { latency_cost: 0.0, ..traffic.clone() }) {
            Some(_) => "its latency would cost more than it is worth".into(),
            None => format!("no links join the ends of its flows, on the nodes with room{left}"),
        });
    if found.exhaustive { Finding::Impossible(why) } else { Finding::GaveUp(Some(why)) }
}

fn search_with(problem: Problem<'_>, traffic: Traffic) -> Found {
    let plan = &Plan { traffic: Some(Arc::new(traffic)), ..problem.plan.clone() };
    search(Problem { plan, ..problem }, Goal::Lightest)
}

fn without_bandwidth(traffic: &Traffic) -> Traffic {
    let flows = traffic.flows.iter().map(|flow| FlowRequest { bandwidth: Amount::ZERO, ..*flow });
    Traffic { flows: flows.collect(), ..*traffic }
}

fn without_limits(traffic: &Traffic) -> Traffic {
    let flows =
        traffic.flows.iter().map(|flow| FlowRequest { max_latency: f64::INFINITY, ..*flow });
    Traffic { flows: flows.collect(), max_latency: f64::INFINITY, latency_cost: 0.0 }
}

fn describe(catalog: &Catalog, link: LinkId) -> String {
    let [a, b] = catalog.link(link).ends.map(|end| catalog.node_name(end));
    format!("the link between {a} and {b}")
}

fn full_link(
    problem: Problem<'_>,
    traffic: &Traffic,
    seat: &Embedding,
    left: &str,
) -> Option<String> {
    let Problem { catalog, conditions, .. } = problem;
    let (routes, _) = traffic.routes(catalog, seat.placements(), seat.routes().to_vec()).ok()?;
    let rooms = routes
        .load?
        .into_iter()
        .filter_map(|(row, load)| Some((row, load, conditions.room.on(row)?[0])));
    let (row, load, room) = rooms
        .filter(|(_, load, room)| load > room)
        .max_by_key(|(_, load, room)| load.0 - room.0)?;
    let other = if traffic.has_limits() { "within its limit on latency" } else { "with room" };
    Some(format!(
        "it needs {load:#} of bandwidth on {}, which has {room:#}{left}, and it found no other way {other}",
        describe(catalog, catalog.link_in_row(row)?)
    ))
}

fn broken_limit(
    problem: Problem<'_>,
    traffic: &Traffic,
    seat: &Embedding,
    left: &str,
) -> Option<String> {
    let latencies = || seat.routes().iter().map(|path| path.latency(problem.catalog));
    let mut flows = (1..).zip(&traffic.flows).zip(latencies());
    let (what, limit) =
        match flows.find(|((_, flow), latency)| !is_within(*latency, flow.max_latency)) {
            Some(((number, flow), _)) => (format!("flow {number}"), flow.max_latency),
            None if is_within(latencies().sum(), traffic.max_latency) => return None,
            None => ("its flows together".into(), traffic.max_latency),
        };
    Some(format!(
        "the nodes with room{left} are too far apart for the max_latency of {limit} ms on {what}"
    ))
}

fn failed_link(problem: Problem<'_>, traffic: &Traffic) -> Option<String> {
    let Problem { catalog, conditions, .. } = problem;
    let is_up = |row| conditions.room.on(row).is_some();
    catalog.topology.links.iter().find(|link| !is_up(link.row))?;
    let (open, index): (Vec<_>, _) = (
        catalog.rows().map(|row| is_up(row) || catalog.is_link(row)).collect(),
        RoomIndex::default(),
    );
    let conditions =
        &Conditions::new(Room::new(&catalog.capacities, &open, &index), conditions.prices);
    let seat =
        search_with(Problem { conditions, ..problem }, without_bandwidth(traffic)).embedding?;
    let down = seat
        .routes()
        .iter()
        .flat_map(|path| path.links(catalog))
        .find(|&link| !is_up(catalog.link(link).row))?;
    Some(format!("it needs {}, which is down", describe(catalog, down)))
}
