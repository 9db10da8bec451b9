//! The promises that hold once a senate has settled.

use std::collections::BTreeMap;

use super::promises::{Verdict, usage};
use crate::{
    driver::Sim,
    heuristic::{Conditions, FreeRoom, OptionList, Prices, Problem},
    model::{Amount, BuiltinPolicy, Embedding, FunctionId, Grid, NodeId, TenantId, add},
    outcome::Journal,
    protocol::{
        Lease,
        message::{Address, Standing},
    },
    search::{Goal, search},
};

/// Whether a member that runs has something to tell the clerk.
pub(crate) fn has_news(sim: &Sim<Journal>) -> bool {
    sim.nodes.iter().any(|it| it.has_news() && !it.is_crashed())
        || sim
            .tenants
            .iter()
            .any(|(id, it)| it.has_news() && !it.is_crashed() && !sim.clerk.is_dropped(id))
}

/// The clerk misses just those who have crashed, and each node is open if it should be.
pub(crate) fn audit_attendance(sim: &Sim<Journal>, up: &[bool]) -> Verdict {
    let (catalog, is_crashed) =
        (&sim.clerk.catalog, |row: NodeId| sim.nodes[row.index()].is_crashed());
    let should_be_open = |row: NodeId| {
        up[row.index()]
            && !is_crashed(row)
            && !catalog
                .link_in_row(row)
                .is_some_and(|link| catalog.link(link).ends.into_iter().any(is_crashed))
    };
    let tenants =
        sim.tenants.iter().filter(|(id, it)| it.is_crashed() != sim.clerk.is_dropped(*id));
    let nodes = sim.nodes.iter().filter(|it| {
        it.is_crashed() != sim.clerk.is_lost(it.id()) || it.is_serving() != should_be_open(it.id())
    });
    match tenants
        .map(|(id, _)| Address::Tenant(id))
        .chain(nodes.map(|it| Address::Node(it.id())))
        .next()
    {
        Some(member) => {
            Err(format!("the clerk is wrong about whether {} is there", sim.observer.name(member)))
        }
        None => Ok(()),
    }
}

/// What runs for each owner on each node, sorted.
pub(crate) type Running = BTreeMap<(TenantId, NodeId), Vec<FunctionId>>;

/// Promises 2 and 6, in a settled senate. Returns what the tenants have running.
pub(crate) fn audit_settled(sim: &Sim<Journal>) -> Result<Running, String> {
    let (mut claimed, mut held) = (Running::new(), Running::new());
    let members = || sim.tenants.iter().filter(|(id, _)| !sim.clerk.is_dropped(*id));
    for (id, (_, seat)) in members().filter_map(|(id, tenant)| Some((id, tenant.seat()?))) {
        seat.placements()
            .iter()
            .for_each(|p| claimed.entry((id, p.node)).or_default().push(p.function));
        audit_routes(sim, id, seat)?;
        for &(link, load) in seat.load() {
            let holding = sim.nodes[link.index()].ledger.holdings.get(&id);
            if holding.is_none_or(|it| usage(&sim.clerk.catalog, it.leases.iter())[0] != load) {
                return Err(format!(
                    "promise 2: {} lacks a link of its routes",
                    sim.observer.name(Address::Tenant(id))
                ));
            }
            claimed.entry((id, link)).or_default();
        }
    }
    for node in sim.nodes.iter().filter(|node| !node.is_crashed()) {
        for (&owner, holding) in &node.ledger.holdings {
            let [Lease { committed: true, functions, .. }] = &holding.leases[..] else {
                return Err(format!(
                    "promise 2: {} has a half-done deployment",
                    sim.observer.name(Address::Tenant(owner))
                ));
            };
            held.insert((owner, node.id()), functions.to_vec());
        }
    }
    claimed.values_mut().chain(held.values_mut()).for_each(|functions| functions.sort_unstable());
    if let Some(&(owner, node)) =
        claimed.keys().chain(held.keys()).find(|key| claimed.get(key) != held.get(key))
    {
        let (owner, node) =
            (sim.observer.name(Address::Tenant(owner)), sim.observer.name(Address::Node(node)));
        return Err(format!(
            "promise 2: the ledger of {node} differs from what {owner} believes it holds"
        ));
    }
    members().try_for_each(|(id, tenant)| audit_wait(sim, id, tenant.standing()))?;
    Ok(held)
}

/// Promise 2: every hop of every route is a link that is up, and that the seat has a lease on.
fn audit_routes(sim: &Sim<Journal>, id: TenantId, seat: &Embedding) -> Verdict {
    let catalog = &sim.clerk.catalog;
    let is_held = |hop: &[NodeId]| {
        let row = catalog.link_between(hop[0], hop[1]).map(|link| catalog.link(link).row);
        row.is_some_and(|row| {
            sim.nodes[row.index()].is_serving() && seat.load().iter().any(|(held, _)| *held == row)
        })
    };
    let is_whole = seat.routes().iter().flat_map(|path| path.nodes().windows(2)).all(is_held);
    is_whole.then_some(()).ok_or_else(|| {
        format!("promise 2: a route of {} is broken", sim.observer.name(Address::Tenant(id)))
    })
}

/// Promise 6: it would fit neither what is left, nor in place of tenants of lower priority.
fn audit_wait(sim: &Sim<Journal>, id: TenantId, standing: Standing) -> Verdict {
    let (catalog, plan) = (&*sim.clerk.catalog, &*standing.plan);
    // Only a built-in heuristic is sure to find what this search finds.
    if standing.seat.is_some() || standing.trouble.is_some() || !plan.has_builtin_heuristic() {
        return Ok(());
    }
    let is_lower =
        |owner| sim.tenants.get(owner).is_some_and(|it| it.priority() < plan.terms.priority);
    let (mut room, mut outranks_any) = (Grid::zeros(0, catalog.width()), false);
    for node in &sim.nodes {
        let mut free = node.ledger.free();
        // What a crashed node still has in its ledger is nobody's seat.
        let holdings = node.ledger.holdings.iter().filter(|_| !node.is_crashed());
        for (_, holding) in holdings.filter(|(owner, _)| is_lower(**owner)) {
            add(&mut free, &usage(catalog, holding.leases.iter()));
            outranks_any = true;
        }
        room.push(&free);
    }
    if !outranks_any && sim.clerk.has_standing_prices() {
        return Ok(());
    }
    let (room, prices) = (
        FreeRoom::new(room, sim.nodes.iter().map(|node| node.is_serving()).collect()),
        Prices::default(),
    );
    let (list, conditions) =
        (&OptionList::new(plan, catalog, 0), &Conditions::new(room.room(), &prices));
    let problem = Problem { catalog, plan, list, policy: &BuiltinPolicy::Private, conditions };
    match search(problem, Goal::Lightest).embedding {
        Some(_) => Err(format!(
            "promise 6: {} is unseated, but would fit",
            sim.observer.name(Address::Tenant(id))
        )),
        None => Ok(()),
    }
}

/// The user must be shown the same.
pub(super) fn audit_outcome(sim: &Sim<Journal>) -> Verdict {
    let seated = sim
        .tenants
        .iter()
        .filter(|(id, it)| !sim.clerk.is_dropped(*id) && it.seat().is_some())
        .count();
    let outcome = sim.observer.outcome();
    let is_true = |row: NodeId, used: &[Amount], is_up: bool| {
        let node = &sim.nodes[row.index()];
        is_up == node.is_serving() && (node.is_crashed() || node.ledger.used.starts_with(used))
    };
    let same_ledgers = outcome.nodes().all(|it| is_true(it.id(), it.used(), it.is_up()))
        && outcome
            .links()
            .all(|it| is_true(outcome.catalog().link(it.id()).row, &[it.used()], it.is_up()));
    if outcome.seated() == seated && same_ledgers {
        Ok(())
    } else {
        Err("the outcome differs from what the members hold".into())
    }
}
