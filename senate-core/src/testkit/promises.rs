//! The promises, checked from outside against what the members really hold.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use crate::{
    embed::{Conditions, FreeRoom, Goal, OptionList, Prices, Problem, search},
    member::{Lease, cost_of},
    message::{Address, Standing},
    model::{
        Amounts, BuiltinPolicy, Catalog, Embedding, FunctionId, Grid, NodeId, Priority, TenantId,
        add, fits, subtract,
    },
    outcome::Journal,
    runtime::Sim,
    sitting::{Certificate, SittingNo},
};

type Verdict = Result<(), String>;

#[derive(Default)]
pub(super) struct Auditor {
    /// The certificates that orchestrators have really reached.
    pub(super) certificates: BTreeMap<SittingNo, Arc<Certificate>>,
    leases: BTreeMap<NodeId, BTreeSet<(TenantId, SittingNo)>>,
    /// The sitting in which each tenant won the seat that it was last seen in.
    seats: BTreeMap<TenantId, SittingNo>,
    priorities: BTreeMap<TenantId, Priority>,
    preempt: bool,
}

/// What an owner's leases on one node take together: only one of them runs at a time.
fn usage<'a>(catalog: &Catalog, leases: impl Iterator<Item = &'a Lease>) -> Amounts {
    leases.fold(cost_of(catalog, &[]), |most, lease| {
        most.iter().zip(lease.demand(catalog)).map(|(most, cost)| cost.max(*most)).collect()
    })
}

impl Auditor {
    pub(super) fn new(preempt: bool) -> Self {
        Self { preempt, ..Self::default() }
    }

    /// Nobody is evicted but for a winner that was agreed since, and that may displace it.
    fn audit_eviction(&mut self, sim: &Sim<Journal>, id: TenantId) -> Verdict {
        let Some(tenant) = sim.tenants.get(id) else { return Ok(()) };
        let own = *self.priorities.entry(id).or_insert(tenant.priority());
        if let Some((sitting, _)) = tenant.seat() {
            self.seats.insert(id, sitting);
        } else if let Some(since) = self.seats.remove(&id).filter(|_| tenant.is_preempted()) {
            let mut ballots = self.certificates.range(since..).flat_map(|(_, it)| it.roll());
            let outranks = |author| {
                self.priorities
                    .get(author)
                    .is_some_and(|&it| it > own || (self.preempt && it == own))
            };
            if !ballots.any(|ballot| ballot.displaces.contains(&id) && outranks(&ballot.author)) {
                let name = sim.observer.name(Address::Tenant(id));
                return Err(format!(
                    "promise 3: {name} was evicted for no agreed winner that may displace it"
                ));
            }
        }
        Ok(())
    }

    /// Checks a member that has just acted.
    pub(super) fn audit(&mut self, sim: &Sim<Journal>, member: Address) -> Verdict {
        match member {
            Address::Node(node) => return self.audit_node(sim, node),
            Address::Tenant(id) => {
                self.audit_eviction(sim, id)?;
                if let Some(certificate) =
                    sim.tenants.get(id).and_then(|tenant| tenant.certificate())
                {
                    let first = self
                        .certificates
                        .entry(certificate.sitting)
                        .or_insert_with(|| certificate.clone());
                    if !Arc::ptr_eq(first, certificate) && first.roll() != certificate.roll() {
                        return Err(format!(
                            "sitting {} ended with two different rolls",
                            certificate.sitting.0
                        ));
                    }
                }
            }
            Address::Clerk | Address::User => {}
        }
        Ok(())
    }

    fn audit_node(&mut self, sim: &Sim<Journal>, id: NodeId) -> Verdict {
        let (node, catalog, name) =
            (&sim.nodes[id.index()], &*sim.clerk.catalog, |address| sim.observer.name(address));
        let (known, here) = (self.leases.remove(&id).unwrap_or_default(), name(Address::Node(id)));
        let (mut used, mut leases) = (cost_of(catalog, &[]), BTreeSet::new());
        for (&owner, holding) in &node.ledger.holdings {
            add(&mut used, &usage(catalog, holding.leases.iter()));
            for lease in &holding.leases {
                leases.insert((owner, lease.sitting));
                if known.contains(&(owner, lease.sitting)) {
                    continue;
                }
                let mut increase = lease.demand(catalog);
                subtract(
                    &mut increase,
                    &usage(
                        catalog,
                        holding.leases.iter().filter(|other| other.sitting != lease.sitting),
                    ),
                );
                let agreed = self
                    .certificates
                    .get(&lease.sitting)
                    .and_then(|certificate| certificate.agreed(owner, id));
                let wrong = match agreed {
                    _ if node.current_sitting() != Some(lease.sitting) => {
                        "for a sitting that is over"
                    }
                    None => "that did not win there",
                    Some(agreed) if !fits(&increase, agreed) => "for more than was agreed",
                    Some(_) => continue,
                };
                return Err(format!(
                    "promise 3: {here} took a reservation from {} {wrong}",
                    name(Address::Tenant(owner))
                ));
            }
        }
        self.leases.insert(id, leases);
        if used != node.ledger.used || !fits(&used, &node.ledger.capacity) {
            return Err(format!(
                "promise 1: {here} holds {used:?}, counts {:?}, and has {:?}",
                node.ledger.used, node.ledger.capacity
            ));
        }
        Ok(())
    }
}

/// What runs for each owner on each node, sorted.
pub(super) type Running = BTreeMap<(TenantId, NodeId), Vec<FunctionId>>;

/// Promises 2 and 6, in a settled senate. Returns what the tenants have running.
pub(super) fn audit_settled(sim: &Sim<Journal>) -> Result<Running, String> {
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
    for node in &sim.nodes {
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
    audit_outcome(sim, members().filter(|(_, tenant)| tenant.seat().is_some()).count())?;
    Ok(held)
}

/// Promise 2: every hop of every route is a link that is up, and that the seat has a lease on.
fn audit_routes(sim: &Sim<Journal>, id: TenantId, seat: &Embedding) -> Verdict {
    let catalog = &sim.clerk.catalog;
    let is_held = |hop: &[NodeId]| {
        let row = catalog.link_between(hop[0], hop[1]).map(|link| catalog.link(link).row);
        row.is_some_and(|row| {
            sim.nodes[row.index()].is_open() && seat.load().iter().any(|(held, _)| *held == row)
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
        for (_, holding) in node.ledger.holdings.iter().filter(|(owner, _)| is_lower(**owner)) {
            add(&mut free, &usage(catalog, holding.leases.iter()));
            outranks_any = true;
        }
        room.push(&free);
    }
    if !outranks_any && sim.clerk.has_standing_prices() {
        return Ok(());
    }
    let (room, prices) = (
        FreeRoom::new(room, sim.nodes.iter().map(|node| node.is_open()).collect()),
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
fn audit_outcome(sim: &Sim<Journal>, seated: usize) -> Verdict {
    let outcome = sim.observer.outcome();
    let same_ledgers =
        outcome.nodes().all(|shown| shown.used() == &sim.nodes[shown.id().index()].ledger.used[..])
            && outcome
                .links()
                .zip(&sim.clerk.catalog.topology.links)
                .all(|(shown, link)| shown.used() == sim.nodes[link.row.index()].ledger.used[0]);
    if outcome.seated() == seated && same_ledgers {
        Ok(())
    } else {
        Err("the outcome differs from what the members hold".into())
    }
}
