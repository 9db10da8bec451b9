//! The promises that hold at every step, checked from outside against what the members really hold.

use std::{collections::HashMap, sync::Arc};

use crate::{
    driver::Sim,
    election::Certificate,
    model::{Amounts, Catalog, NodeId, Priority, SittingNo, TenantId, add, fits, subtract},
    protocol::{Lease, Orchestrator, cost_of, message::Address},
};

/// The error says which promise is broken, and how.
pub(super) type Audit = Result<(), String>;

/// A lease on some node, by its owner and the sitting in which that won it.
type LeaseKey = (TenantId, SittingNo);

/// What an owner's leases on one node take together: only one of them runs at a time.
pub(crate) fn usage<'a>(catalog: &Catalog, leases: impl Iterator<Item = &'a Lease>) -> Amounts {
    let mut most = cost_of(catalog, &[]);
    for lease in leases {
        for (most, demand) in most.iter_mut().zip(lease.demand(catalog)) {
            *most = demand.max(*most);
        }
    }
    most
}

/// The nodes and links that the ballots' numbers stand for; `None` in a whole sitting.
fn rows_of(certificate: &Certificate) -> Option<&[NodeId]> {
    certificate.scope.territory().map(|territory| territory.rows())
}

fn are_equal(a: &Certificate, b: &Certificate) -> bool {
    a.roll() == b.roll() && rows_of(a) == rows_of(b)
}

/// Whether they are the certificates of two committees that have no tenant, node or link in common.
pub(crate) fn share_nothing(a: &Certificate, b: &Certificate) -> bool {
    let (Some(rows), Some(other_rows)) = (rows_of(a), rows_of(b)) else { return false };
    rows.iter().all(|row| other_rows.binary_search(row).is_err())
        && a.roll().iter().all(|ballot| b.ballot(ballot.author).is_none())
}

/// Remembers enough of earlier steps to judge each new one.
#[derive(Default)]
pub(super) struct Auditor {
    /// The certificates that orchestrators have really reached, by the number of the sitting. Its committees
    /// have one each.
    certificates: HashMap<u64, Vec<Arc<Certificate>>>,
    /// Each node's leases when it was last checked.
    leases: HashMap<NodeId, Vec<LeaseKey>>,
    /// The sitting in which each tenant won the seat that it was last seen in.
    seats: HashMap<TenantId, SittingNo>,
    priorities: HashMap<TenantId, Priority>,
    /// Leases that have run out, unrenewed.
    expired: Vec<LeaseKey>,
    equals_may_evict: bool,
}

impl Auditor {
    pub(super) fn new(equals_may_evict: bool) -> Self {
        Self { equals_may_evict, ..Self::default() }
    }

    pub(super) fn certificates(&self, sitting: SittingNo) -> &[Arc<Certificate>] {
        self.certificates.get(&sitting.0).map_or(&[], |all| all)
    }

    /// That of the tenant's own committee.
    pub(super) fn certificate(
        &self,
        sitting: SittingNo,
        id: TenantId,
    ) -> Option<&Arc<Certificate>> {
        self.certificates(sitting).iter().find(|certificate| certificate.ballot(id).is_some())
    }

    /// Checks a member that has just acted. If that is a node with a new reservation, it gives the owner.
    pub(super) fn audit(&mut self, sim: &Sim, member: Address) -> Result<Option<TenantId>, String> {
        if let Address::Node(node) = member {
            return self.audit_node(sim, node);
        }
        if let Address::Tenant(id) = member
            && let Some(tenant) = sim.tenants.get(id)
        {
            self.audit_eviction(sim, id, tenant)?;
            self.audit_belief(sim, id)?;
            self.audit_certificate(tenant)?;
        }
        Ok(None)
    }

    /// Checks a node that has just ticked, and says whether a lease has run out there.
    pub(super) fn audit_expiries(&mut self, sim: &Sim, id: NodeId) -> Result<bool, String> {
        let node = &sim.nodes[id.index()];
        // A node that has closed or restarted since it was last checked has ended its leases on purpose.
        if !node.is_serving() {
            return Ok(false);
        }
        let Some(known) = self.leases.get(&id) else { return Ok(false) };
        let is_gone = |&(owner, sitting): &LeaseKey| node.ledger.lease(owner, sitting).is_none();
        let gone: Vec<_> = known.iter().copied().filter(is_gone).collect();
        if gone.is_empty() {
            return Ok(false);
        }
        self.expired.extend(&gone);
        for (owner, _) in gone {
            self.audit_belief(sim, owner)?;
        }
        self.audit_node(sim, id)?;
        Ok(true)
    }

    /// Promise 3: nobody is evicted but for a winner that was agreed since, and that may displace it.
    fn audit_eviction(&mut self, sim: &Sim, id: TenantId, tenant: &Orchestrator) -> Audit {
        let own = *self.priorities.entry(id).or_insert(tenant.priority());
        if let Some((sitting, _)) = tenant.seat() {
            self.seats.insert(id, sitting);
            return Ok(());
        }
        let Some(seated_in) = self.seats.remove(&id) else { return Ok(()) };
        if !tenant.is_preempted() {
            return Ok(());
        }
        let may_evict =
            |priority: &Priority| *priority > own || (self.equals_may_evict && *priority == own);
        for certificate in
            self.certificates.values().flatten().filter(|later| later.sitting >= seated_in)
        {
            for ballot in certificate.roll() {
                if ballot.displaces.contains(&id)
                    && self.priorities.get(&ballot.author).is_some_and(may_evict)
                {
                    return Ok(());
                }
            }
        }
        let name = sim.observer.name(Address::Tenant(id));
        Err(format!("promise 3: {name} was evicted for no agreed winner that may displace it"))
    }

    /// Promise 2: an owner gives up its seat before any of its leases runs out.
    fn audit_belief(&self, sim: &Sim, id: TenantId) -> Audit {
        if let Some((sitting, _)) = sim.tenants.get(id).and_then(|tenant| tenant.seat())
            && self.expired.contains(&(id, sitting))
        {
            let name = sim.observer.name(Address::Tenant(id));
            return Err(format!("promise 2: {name} counts on a lease that has run out"));
        }
        Ok(())
    }

    /// All who finish a sitting hold the same roll, or those of committees that share nothing.
    fn audit_certificate(&mut self, tenant: &Orchestrator) -> Audit {
        let Some(new) = tenant.certificate() else { return Ok(()) };
        let sitting = new.sitting.0;
        let known = self.certificates.entry(sitting).or_default();
        if known.iter().any(|old| Arc::ptr_eq(old, new) || are_equal(old, new)) {
            return Ok(());
        }
        if !known.iter().all(|old| share_nothing(old, new)) {
            return Err(format!("sitting {sitting} ended with two different rolls"));
        }
        known.push(new.clone());
        Ok(())
    }

    /// Promises 1 and 3. It gives the owner of the first new reservation, if there is one.
    fn audit_node(&mut self, sim: &Sim, id: NodeId) -> Result<Option<TenantId>, String> {
        let ledger = &sim.nodes[id.index()].ledger;
        let catalog = &*sim.clerk.catalog;
        let known = self.leases.remove(&id).unwrap_or_default();
        let mut leases = Vec::new();
        let mut used = cost_of(catalog, &[]);
        let mut reserved_for = None;
        for (&owner, holding) in &ledger.holdings {
            add(&mut used, &usage(catalog, holding.leases.iter()));
            for lease in &holding.leases {
                leases.push((owner, lease.sitting));
                if known.binary_search(&(owner, lease.sitting)).is_err() {
                    self.audit_reservation(sim, id, owner, lease, &holding.leases)?;
                    reserved_for.get_or_insert(owner);
                }
            }
        }
        leases.sort_unstable();
        self.leases.insert(id, leases);
        if used != ledger.used || !fits(&used, &ledger.capacity) {
            let name = sim.observer.name(Address::Node(id));
            return Err(format!(
                "promise 1: {name} holds {used:?}, counts {:?}, and has {:?}",
                ledger.used, ledger.capacity
            ));
        }
        Ok(reserved_for)
    }

    /// Promise 3: a new lease adds to the owner's others at most what the present sitting agreed.
    fn audit_reservation(
        &self,
        sim: &Sim,
        node: NodeId,
        owner: TenantId,
        new: &Lease,
        all: &[Lease],
    ) -> Audit {
        let catalog = &*sim.clerk.catalog;
        let others = all.iter().filter(|other| other.sitting != new.sitting);
        let mut increase = new.demand(catalog);
        subtract(&mut increase, &usage(catalog, others));
        let is_current = sim.nodes[node.index()].current_sitting() == Some(new.sitting);
        let certificate = self.certificate(new.sitting, owner);
        let wrong = match certificate.and_then(|certificate| certificate.agreed(owner, node)) {
            _ if !is_current => "for a sitting that is over",
            None => "that did not win there",
            Some(agreed) if !fits(&increase, agreed) => "for more than was agreed",
            Some(_) => return Ok(()),
        };
        let node = sim.observer.name(Address::Node(node));
        let owner = sim.observer.name(Address::Tenant(owner));
        Err(format!("promise 3: {node} took a reservation from {owner} {wrong}"))
    }
}
