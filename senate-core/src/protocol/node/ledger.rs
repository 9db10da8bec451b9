//! A node's own account of who holds what, which the hook mirrors.

use std::{collections::BTreeMap, sync::Arc};

use smallvec::SmallVec;

use super::{Deployment, NodeHook};
use crate::{
    admission::Holder,
    heuristic::guarded,
    model::{
        Amount, Amounts, Catalog, FunctionId, NodeId, Priority, SittingNo, TenantId, add, fits,
        subtract,
    },
    protocol::message::{Functions, Refusal, Reservation, Tick},
};

#[derive(Clone, Debug)]
pub(crate) struct Lease {
    pub(crate) sitting: SittingNo,
    pub(crate) functions: Functions,
    pub(super) bandwidth: Amount,
    pub(crate) committed: bool,
    /// The global utility of the whole seat.
    worth: f64,
    pub(crate) ticks_unrenewed: Tick,
    /// When the newest renewal was sent, by its owner's clock.
    last_renewal: Tick,
}

/// All that one tenant has on the node: one lease, or two while it embeds again.
#[derive(Debug)]
#[cfg_attr(test, derive(Clone))]
pub(crate) struct Holding {
    name: Arc<str>,
    host: Option<Arc<str>>,
    /// Oldest first.
    pub(crate) leases: SmallVec<[Lease; 1]>,
    /// The most that any of the leases takes, of each resource.
    usage: Amounts,
    /// What the hook has started, each with its replica number.
    running: Vec<(FunctionId, usize)>,
}

#[cfg_attr(test, derive(Clone))]
pub(crate) struct Ledger {
    pub(super) node: NodeId,
    pub(super) catalog: Arc<Catalog>,
    pub(super) hook: Option<Arc<dyn NodeHook>>,
    pub(crate) capacity: Amounts,
    pub(crate) used: Amounts,
    /// Boxed, since a tree node has room for eleven and most nodes have fewer.
    pub(crate) holdings: BTreeMap<TenantId, Box<Holding>>,
    /// Whether capacity has come back since this was last cleared.
    pub(super) freed: bool,
}

pub(crate) fn cost_of(catalog: &Catalog, functions: &[FunctionId]) -> Amounts {
    let mut sum = Amounts::from_elem(Amount::ZERO, catalog.width());
    functions.iter().for_each(|&function| add(&mut sum, catalog.cost(function)));
    sum
}

fn demand_of(catalog: &Catalog, functions: &[FunctionId], bandwidth: Amount) -> Amounts {
    let mut all = cost_of(catalog, functions);
    add(&mut all, &[bandwidth]);
    all
}

impl Lease {
    pub(crate) fn demand(&self, catalog: &Catalog) -> Amounts {
        demand_of(catalog, &self.functions, self.bandwidth)
    }
}

impl Ledger {
    pub(super) fn new(
        node: NodeId,
        catalog: Arc<Catalog>,
        hook: Option<Arc<dyn NodeHook>>,
    ) -> Self {
        let (capacity, used) =
            (Amounts::from_slice(catalog.capacity(node)), cost_of(&catalog, &[]));
        Self { node, catalog, hook, capacity, used, holdings: BTreeMap::new(), freed: false }
    }

    pub(crate) fn free(&self) -> Amounts {
        let mut free = self.capacity.clone();
        subtract(&mut free, &self.used);
        free
    }

    pub(crate) fn lease(&self, owner: TenantId, sitting: SittingNo) -> Option<&Lease> {
        self.holdings.get(&owner)?.leases.iter().find(|lease| lease.sitting == sitting)
    }

    pub(super) fn holders(&self) -> Vec<Holder> {
        let holder = |owner, holding: &Holding| {
            let Lease { worth, functions, .. } = holding.leases.last()?;
            let (instances, demand) = (functions.len() as u32, holding.usage.clone());
            Some(Holder { owner, priority: Priority::default(), worth: *worth, instances, demand })
        };
        self.holdings.iter().filter_map(|(&owner, it)| holder(owner, it)).collect()
    }

    /// The owners that must go for the rest to fit `capacity`, or with none all. The most valuable stay.
    pub(super) fn excess(&self, capacity: Option<&[Amount]>) -> Vec<TenantId> {
        let (mut holders, mut rest) = (self.holders(), capacity.map(Amounts::from_slice));
        holders.sort_by(|a, b| b.worth.total_cmp(&a.worth));
        holders.retain(|holder| {
            let stays = rest.as_mut().filter(|rest| fits(&holder.demand, rest));
            stays.map(|rest| subtract(rest, &holder.demand)).is_none()
        });
        holders.iter().map(|holder| holder.owner).collect()
    }

    /// What a reservation would take beyond what the owner already holds.
    pub(super) fn increase(&self, owner: TenantId, asked: &Reservation) -> Amounts {
        let mut increase = demand_of(&self.catalog, &asked.functions, asked.bandwidth);
        subtract(&mut increase, self.holdings.get(&owner).map_or(&[], |holding| &holding.usage));
        increase
    }

    pub(super) fn reserve(
        &mut self,
        owner: TenantId,
        asked: Reservation,
        worth: f64,
    ) -> Result<(), Refusal> {
        let increase = self.increase(owner, &asked);
        let Reservation { name, host, sitting, functions, bandwidth, .. } = asked;
        if !fits(&increase, &self.free()) {
            return Err(Refusal::Full);
        }
        let holding = self.holdings.entry(owner).or_insert_with(|| {
            Box::new(Holding {
                name,
                host,
                leases: SmallVec::new(),
                usage: cost_of(&self.catalog, &[]),
                running: Vec::new(),
            })
        });
        holding.leases.push(Lease {
            sitting,
            functions,
            bandwidth,
            committed: false,
            worth,
            ticks_unrenewed: 0,
            last_renewal: 0,
        });
        add(&mut holding.usage, &increase);
        add(&mut self.used, &increase);
        Ok(())
    }

    pub(super) fn commit(&mut self, owner: TenantId, sitting: SittingNo) -> Result<(), Refusal> {
        let holding = self.holdings.get_mut(&owner).ok_or(Refusal::NoLease)?;
        let lease = holding.leases.iter_mut().find(|lease| lease.sitting == sitting);
        let lease = lease.ok_or(Refusal::NoLease)?;
        (lease.committed, lease.ticks_unrenewed) = (true, 0);
        self.run_newest(owner).map_err(Refusal::Hook)
    }

    /// Ends the owner's leases that `ends` picks. Returns those that went as well, because the
    /// hook could not start them again.
    pub(super) fn end(
        &mut self,
        owner: TenantId,
        ends: impl Fn(SittingNo) -> bool,
    ) -> Vec<SittingNo> {
        let Some(holding) = self.holdings.get_mut(&owner) else { return Vec::new() };
        holding.leases.retain(|lease| !ends(lease.sitting));
        let mut broken = Vec::new();
        let restarted = self.run_newest(owner).is_ok();
        if let Some(holding) = self.holdings.get_mut(&owner).filter(|_| !restarted) {
            broken.extend(holding.leases.drain(..).map(|lease| lease.sitting));
            let _ = self.run_newest(owner);
        }
        self.settle_usage(owner);
        broken
    }

    fn settle_usage(&mut self, owner: TenantId) {
        let Some(holding) = self.holdings.get_mut(&owner) else { return };
        let mut usage = cost_of(&self.catalog, &[]);
        for lease in &holding.leases {
            let cost = lease.demand(&self.catalog);
            usage.iter_mut().zip(cost).for_each(|(most, cost)| *most = cost.max(*most));
        }
        self.freed |= usage != holding.usage;
        subtract(&mut self.used, &holding.usage);
        add(&mut self.used, &usage);
        holding.usage = usage;
        if holding.leases.is_empty() {
            self.holdings.remove(&owner);
        }
    }

    /// Has the hook run exactly the functions of the owner's newest committed lease.
    fn run_newest(&mut self, owner: TenantId) -> Result<(), String> {
        let (Some(hook), Some(holding)) = (&self.hook, self.holdings.get_mut(&owner)) else {
            return Ok(());
        };
        let newest = holding.leases.iter().rfind(|lease| lease.committed);
        let mut to_start = newest.map(|lease| lease.functions.clone()).unwrap_or_default();
        let describe = |(function, replica)| Deployment {
            replica,
            tenant: &holding.name,
            host: holding.host.as_deref(),
            node: self.catalog.node_name(self.node),
            function: self.catalog.function_name(function),
            cost: self.catalog.cost(function),
        };
        holding.running.retain(|instance| {
            let stays = to_start
                .iter()
                .position(|wanted| *wanted == instance.0)
                .map(|at| to_start.remove(at));
            if stays.is_none()
                && let Err(why) = guarded(|| hook.undeploy(&describe(*instance)))
            {
                tracing::warn!(why, "the undeploy hook failed");
            }
            stays.is_some()
        });
        for function in to_start {
            let mut numbered = (0..=holding.running.len()).map(|replica| (function, replica));
            let instance =
                numbered.find(|it| !holding.running.contains(it)).unwrap_or((function, 0));
            guarded(|| hook.deploy(&describe(instance)).map_err(|error| error.to_string()))
                .flatten()?;
            holding.running.push(instance);
        }
        Ok(())
    }

    /// False if there is no such lease. Only the newest renewal extends it, or repeats of old ones could
    /// keep it after its owner has given it up.
    pub(super) fn renew(&mut self, owner: TenantId, sitting: SittingNo, sent: Tick) -> bool {
        let mut leases = self.holdings.get_mut(&owner).into_iter().flat_map(|it| &mut it.leases);
        let Some(lease) = leases.find(|lease| lease.sitting == sitting) else { return false };
        if sent > lease.last_renewal {
            (lease.last_renewal, lease.ticks_unrenewed) = (sent, 0);
        }
        true
    }

    /// Lets a tick pass, and returns the leases that have not been renewed within `term`.
    pub(super) fn overdue(&mut self, term: Tick) -> Vec<(TenantId, SittingNo)> {
        let mut overdue = Vec::new();
        for (&owner, holding) in &mut self.holdings {
            for lease in &mut holding.leases {
                lease.ticks_unrenewed += 1;
                overdue.extend((lease.ticks_unrenewed > term).then_some((owner, lease.sitting)));
            }
        }
        overdue
    }
}

#[cfg(test)]
impl std::fmt::Debug for Ledger {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { node, catalog, hook: _, capacity, used, holdings, freed } = self;
        (node, catalog.edition, capacity, used, holdings, freed).fmt(f)
    }
}
