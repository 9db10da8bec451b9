//! The link or the limit on latency that keeps out a bundle which the nodes would hold. It is found by
//! searching again without it.

use std::sync::Arc;

use super::obstacles::FitFinding;
use crate::{
    heuristic::{Conditions, Plan, Problem, Room, RoomIndex},
    model::{Amount, Catalog, Embedding, FlowRequest, FlowSet, LinkId, is_within},
    search::{Found, Goal, search},
};

/// `problem` is the tenant's without its flows. `left` follows the word "room" in the explanation: it is
/// " left" for the free room, and empty for the whole capacity.
pub(super) fn examine_flows(problem: Problem<'_>, traffic: &FlowSet, left: &str) -> FitFinding {
    let found = search_with(problem, traffic.clone());
    if found.embedding.is_some() {
        return FitFinding::Fits;
    }
    let why = find_bottleneck(problem, traffic, left);
    if found.exhaustive { FitFinding::Impossible(why) } else { FitFinding::GaveUp(Some(why)) }
}

/// Lifts one demand after another, and blames the first without which the bundle fits.
fn find_bottleneck(problem: Problem<'_>, traffic: &FlowSet, left: &str) -> String {
    let seat_with = |traffic: FlowSet| search_with(problem, traffic).embedding;
    if let Some(seat) = seat_with(without_bandwidth(traffic))
        && let Some(why) = full_link(problem, traffic, &seat, left)
    {
        return why;
    }
    let without_demands = without_limits(&without_bandwidth(traffic));
    if let Some(seat) = seat_with(without_demands.clone())
        && let Some(why) = broken_limit(problem, traffic, &seat, left)
    {
        return why;
    }
    if let Some(why) = failed_link(problem, without_demands) {
        return why;
    }
    if seat_with(FlowSet { latency_cost: 0.0, ..traffic.clone() }).is_some() {
        return "its latency would cost more than it is worth".into();
    }
    format!("no links join the ends of its flows, on the nodes with room{left}")
}

fn search_with(problem: Problem<'_>, traffic: FlowSet) -> Found {
    let plan = &Plan { traffic: Some(Arc::new(traffic)), ..problem.plan.clone() };
    search(Problem { plan, ..problem }, Goal::Lightest)
}

fn without_bandwidth(traffic: &FlowSet) -> FlowSet {
    let flows = traffic.flows.iter().map(|flow| FlowRequest { bandwidth: Amount::ZERO, ..*flow });
    FlowSet { flows: flows.collect(), ..*traffic }
}

fn without_limits(traffic: &FlowSet) -> FlowSet {
    let flows =
        traffic.flows.iter().map(|flow| FlowRequest { max_latency: f64::INFINITY, ..*flow });
    FlowSet { flows: flows.collect(), max_latency: f64::INFINITY, latency_cost: 0.0 }
}

fn describe(catalog: &Catalog, link: LinkId) -> String {
    let [a, b] = catalog.link(link).ends.map(|end| catalog.node_name(end));
    format!("the link between {a} and {b}")
}

/// Names the link on the seat's routes that lacks the most bandwidth.
fn full_link(
    problem: Problem<'_>,
    traffic: &FlowSet,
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

/// Names the first limit on latency that the seat's routes break.
fn broken_limit(
    problem: Problem<'_>,
    traffic: &FlowSet,
    seat: &Embedding,
    left: &str,
) -> Option<String> {
    let too_far = |limit: f64, what: &str| {
        format!(
            "the nodes with room{left} are too far apart for the max_latency of {limit} ms on {what}"
        )
    };
    let mut total = 0.0;
    for (number, (flow, path)) in (1..).zip(traffic.flows.iter().zip(seat.routes())) {
        let latency = path.latency(problem.catalog);
        if !is_within(latency, flow.max_latency) {
            return Some(too_far(flow.max_latency, &format!("flow {number}")));
        }
        total += latency;
    }
    if is_within(total, traffic.max_latency) {
        return None;
    }
    Some(too_far(traffic.max_latency, "its flows together"))
}

/// Names a link that is down, and that the tenant would use if all links were up.
fn failed_link(problem: Problem<'_>, traffic: FlowSet) -> Option<String> {
    let Problem { catalog, conditions, .. } = problem;
    let is_up = |row| conditions.room.on(row).is_some();
    if catalog.topology.links.iter().all(|link| is_up(link.row)) {
        return None;
    }
    let open: Vec<_> = catalog.rows().map(|row| is_up(row) || catalog.is_link(row)).collect();
    let index = RoomIndex::default();
    let conditions =
        &Conditions::new(Room::new(&catalog.capacities, &open, &index), conditions.prices);
    let seat = search_with(Problem { conditions, ..problem }, traffic).embedding?;
    let down = seat
        .routes()
        .iter()
        .flat_map(|path| path.links(catalog))
        .find(|&link| !is_up(catalog.link(link).row))?;
    Some(format!("it needs {}, which is down", describe(catalog, down)))
}
