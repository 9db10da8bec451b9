//! The promises that hold once a senate has settled.

use std::collections::HashMap;

use super::promises::{Audit, usage};
use crate::{
    driver::Sim,
    heuristic::{Conditions, FreeRoom, OptionList, Prices, Problem},
    model::{Amount, BuiltinPolicy, Embedding, FunctionId, Grid, NodeId, TenantId, add},
    protocol::{
        Lease, Orchestrator,
        message::{Address, Standing},
    },
    search::{Goal, search},
};

/// What runs for each owner on each node, sorted. A link that an owner holds has no functions.
pub(crate) type RunningFunctions = HashMap<(TenantId, NodeId), Vec<FunctionId>>;

fn tenant_name(sim: &Sim, id: TenantId) -> String {
    sim.observer.name(Address::Tenant(id))
}

/// The tenants that the clerk has not given up on.
fn members(sim: &Sim) -> impl Iterator<Item = (TenantId, &Orchestrator)> {
    let not_dropped = sim.tenants.iter().filter(|(id, _)| !sim.clerk.is_dropped(*id));
    not_dropped.map(|(id, tenant)| (id, &**tenant))
}

/// Whether a member that runs has something to tell the clerk.
pub(crate) fn has_news(sim: &Sim) -> bool {
    if sim.nodes.iter().any(|node| node.has_news() && !node.is_crashed()) {
        return true;
    }
    sim.tenants
        .iter()
        .any(|(id, tenant)| tenant.has_news() && !tenant.is_crashed() && !sim.clerk.is_dropped(id))
}

/// The clerk misses just those who have crashed, and each node is open if it should be. `up` says of
/// each row whether the user wants it up.
pub(crate) fn audit_attendance(sim: &Sim, up: &[bool]) -> Audit {
    let wrong_about = |member| {
        Err(format!("the clerk is wrong about whether {} is there", sim.observer.name(member)))
    };
    for (id, tenant) in sim.tenants.iter() {
        if tenant.is_crashed() != sim.clerk.is_dropped(id) {
            return wrong_about(Address::Tenant(id));
        }
    }
    let catalog = &sim.clerk.catalog;
    for node in &sim.nodes {
        let row = node.id();
        let has_crashed_end = catalog.link_in_row(row).is_some_and(|link| {
            catalog.link(link).ends.iter().any(|end| sim.nodes[end.index()].is_crashed())
        });
        let should_serve = up[row.index()] && !node.is_crashed() && !has_crashed_end;
        if node.is_crashed() != sim.clerk.is_lost(row) || node.is_serving() != should_serve {
            return wrong_about(Address::Node(row));
        }
    }
    Ok(())
}

/// Promises 2 and 6, in a settled senate. It returns what the tenants have running.
pub(crate) fn audit_settled(sim: &Sim) -> Result<RunningFunctions, String> {
    let claimed = claimed_by_tenants(sim)?;
    let held = held_by_nodes(sim)?;
    let differing =
        claimed.keys().chain(held.keys()).filter(|&key| claimed.get(key) != held.get(key));
    if let Some(&(owner, node)) = differing.min() {
        let owner = tenant_name(sim, owner);
        let node = sim.observer.name(Address::Node(node));
        return Err(format!(
            "promise 2: the ledger of {node} differs from what {owner} believes it holds"
        ));
    }
    for (id, tenant) in members(sim) {
        audit_wait(sim, id, &tenant.standing())?;
    }
    Ok(held)
}

fn claimed_by_tenants(sim: &Sim) -> Result<RunningFunctions, String> {
    let mut claimed = RunningFunctions::new();
    for (id, tenant) in members(sim) {
        let Some((_, seat)) = tenant.seat() else { continue };
        for placement in seat.placements() {
            insert_sorted(claimed.entry((id, placement.node)).or_default(), placement.function);
        }
        audit_routes(sim, id, seat)?;
        for &(link, _) in seat.load() {
            claimed.entry((id, link)).or_default();
        }
    }
    Ok(claimed)
}

fn held_by_nodes(sim: &Sim) -> Result<RunningFunctions, String> {
    let mut held = RunningFunctions::new();
    for node in sim.nodes.iter().filter(|node| !node.is_crashed()) {
        for (&owner, holding) in &node.ledger.holdings {
            let [Lease { committed: true, functions, .. }] = &holding.leases[..] else {
                let owner = tenant_name(sim, owner);
                return Err(format!("promise 2: {owner} has a half-done deployment"));
            };
            let running = held.entry((owner, node.id())).or_default();
            for &function in functions {
                insert_sorted(running, function);
            }
        }
    }
    Ok(held)
}

fn insert_sorted(functions: &mut Vec<FunctionId>, function: FunctionId) {
    functions.insert(functions.partition_point(|&other| other < function), function);
}

/// Promise 2: every hop of every route is a link that is up, and on which the seat holds its load.
fn audit_routes(sim: &Sim, id: TenantId, seat: &Embedding) -> Audit {
    let catalog = &sim.clerk.catalog;
    let is_held = |row: NodeId| {
        sim.nodes[row.index()].is_serving() && seat.load().iter().any(|(held, _)| *held == row)
    };
    for route in seat.routes() {
        for hop in route.nodes().windows(2) {
            let link = catalog.link_between(hop[0], hop[1]);
            if !link.is_some_and(|link| is_held(catalog.link(link).row)) {
                return Err(format!("promise 2: a route of {} is broken", tenant_name(sim, id)));
            }
        }
    }
    for &(link, load) in seat.load() {
        let holding = sim.nodes[link.index()].ledger.holdings.get(&id);
        if holding.is_none_or(|holding| usage(catalog, holding.leases.iter())[0] != load) {
            return Err(format!("promise 2: {} lacks a link of its routes", tenant_name(sim, id)));
        }
    }
    Ok(())
}

/// Promise 6: one that waits would fit neither what is left, nor in place of tenants of lower priority.
fn audit_wait(sim: &Sim, id: TenantId, standing: &Standing) -> Audit {
    let catalog = &*sim.clerk.catalog;
    let plan = &*standing.plan;
    // Only a heuristic that follows the search is sure to find what this search finds.
    if standing.seat.is_some() || standing.trouble.is_some() || !standing.follows_search {
        return Ok(());
    }
    let is_lower =
        |owner| sim.tenants.get(owner).is_some_and(|other| other.priority() < plan.terms.priority);
    let mut room = Grid::zeros(0, catalog.width());
    let mut outranks_any = false;
    for node in &sim.nodes {
        let mut free = node.ledger.free();
        for (&owner, holding) in &node.ledger.holdings {
            // What a crashed node still has in its ledger is nobody's seat.
            if !node.is_crashed() && is_lower(owner) {
                add(&mut free, &usage(catalog, holding.leases.iter()));
                outranks_any = true;
            }
        }
        room.push(&free);
    }
    if !outranks_any && sim.clerk.has_standing_prices() {
        return Ok(());
    }
    let room = FreeRoom::new(room, sim.nodes.iter().map(|node| node.is_serving()).collect());
    let prices = Prices::default();
    let list = &OptionList::new(plan, catalog, 0);
    let conditions = &Conditions::new(room.room(), &prices);
    let problem = Problem { catalog, plan, list, policy: &BuiltinPolicy::Private, conditions };
    if search(problem, Goal::Lightest).embedding.is_some() {
        return Err(format!("promise 6: {} is unseated, but would fit", tenant_name(sim, id)));
    }
    Ok(())
}

/// The user is shown what the members hold.
pub(super) fn audit_outcome(sim: &Sim) -> Audit {
    let outcome = sim.observer.outcome();
    let matches_ledger = |row: NodeId, used: &[Amount], is_up: bool| {
        let node = &sim.nodes[row.index()];
        is_up == node.is_serving() && (node.is_crashed() || node.ledger.used.starts_with(used))
    };
    let seated = members(sim).filter(|(_, tenant)| tenant.seat().is_some()).count();
    let nodes_match =
        outcome.nodes().all(|node| matches_ledger(node.id(), node.used(), node.is_up()));
    let links_match = outcome.links().all(|link| {
        matches_ledger(outcome.catalog().link(link.id()).row, &[link.used()], link.is_up())
    });
    if outcome.seated() != seated || !nodes_match || !links_match {
        return Err("the outcome differs from what the members hold".into());
    }
    Ok(())
}
