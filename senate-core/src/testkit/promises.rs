//! The promises that hold at every step, checked from outside against what the members really hold.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use crate::{
    driver::Sim,
    election::Certificate,
    model::{Amounts, Catalog, NodeId, Priority, SittingNo, TenantId, add, fits, subtract},
    outcome::Journal,
    protocol::{Lease, cost_of, message::Address},
};

pub(super) type Verdict = Result<(), String>;

#[derive(Default)]
pub(super) struct Auditor {
    /// The certificates that orchestrators have really reached.
    pub(super) certificates: BTreeMap<SittingNo, Arc<Certificate>>,
    leases: BTreeMap<NodeId, BTreeSet<(TenantId, SittingNo)>>,
    /// The sitting in which each tenant won the seat that it was last seen in.
    seats: BTreeMap<TenantId, SittingNo>,
    priorities: BTreeMap<TenantId, Priority>,
    /// Leases that have run out, unrenewed.
    expired: BTreeSet<(TenantId, SittingNo)>,
    preempt: bool,
}

/// What an owner's leases on one node take together: only one of them runs at a time.
pub(crate) fn usage<'a>(catalog: &Catalog, leases: impl Iterator<Item = &'a Lease>) -> Amounts {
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

    /// An owner gives up its seat before any of its leases runs out.
    fn audit_belief(&self, sim: &Sim<Journal>, id: TenantId) -> Verdict {
        match sim.tenants.get(id).and_then(|tenant| tenant.seat()) {
            Some((sitting, _)) if self.expired.contains(&(id, sitting)) => Err(format!(
                "promise 2: {} counts on a lease that has run out",
                sim.observer.name(Address::Tenant(id))
            )),
            _ => Ok(()),
        }
    }

    /// Checks a node that has just ticked, and says whether a lease has run out there.
    pub(super) fn audit_expiries(
        &mut self,
        sim: &Sim<Journal>,
        id: NodeId,
    ) -> Result<bool, String> {
        // A node that has closed or restarted since it was last checked has ended its leases on purpose.
        let ledger = &sim.nodes[id.index()].ledger;
        let known = self.leases.get(&id).into_iter().flatten().copied();
        let gone: Vec<_> = known
            .filter(|&(owner, sitting)| {
                ledger.lease(owner, sitting).is_none() && sim.nodes[id.index()].is_serving()
            })
            .collect();
        self.expired.extend(&gone);
        gone.iter().try_for_each(|&(owner, _)| {
            self.audit_belief(sim, owner).and_then(|()| self.audit_node(sim, id).map(drop))
        })?;
        Ok(!gone.is_empty())
    }

    /// Checks a member that has just acted. If that is a node with a new reservation, it gives the owner.
    pub(super) fn audit(
        &mut self,
        sim: &Sim<Journal>,
        member: Address,
    ) -> Result<Option<TenantId>, String> {
        match member {
            Address::Node(node) => return self.audit_node(sim, node),
            Address::Tenant(id) => {
                self.audit_eviction(sim, id)?;
                self.audit_belief(sim, id)?;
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
        Ok(None)
    }

    fn audit_node(&mut self, sim: &Sim<Journal>, id: NodeId) -> Result<Option<TenantId>, String> {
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
        let reserved_for = leases.difference(&known).next().map(|(owner, _)| *owner);
        self.leases.insert(id, leases);
        if used != node.ledger.used || !fits(&used, &node.ledger.capacity) {
            return Err(format!(
                "promise 1: {here} holds {used:?}, counts {:?}, and has {:?}",
                node.ledger.used, node.ledger.capacity
            ));
        }
        Ok(reserved_for)
    }
}
