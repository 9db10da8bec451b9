//! A node's own account of who holds what, which the hook mirrors.

use std::{collections::BTreeMap, sync::Arc};

use smallvec::SmallVec;

use super::hook::{Deployment, NodeHook};
use crate::{
    admission::Holder,
    heuristic::guarded,
    model::{
        Amount, Amounts, Catalog, FunctionId, NodeId, Priority, SittingNo, TenantId, add, fits,
        subtract,
    },
    protocol::message::{Address, Functions, IdleLease, Refusal, Reservation, Tick},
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
    has_freed: bool,
}

pub(crate) fn cost_of(catalog: &Catalog, functions: &[FunctionId]) -> Amounts {
    let mut sum = Amounts::from_elem(Amount::ZERO, catalog.width());
    for &function in functions {
        add(&mut sum, catalog.cost(function));
    }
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
        Self {
            capacity: Amounts::from_slice(catalog.capacity(node)),
            used: cost_of(&catalog, &[]),
            holdings: BTreeMap::new(),
            has_freed: false,
            node,
            catalog,
            hook,
        }
    }

    /// What is held must fit the new capacity.
    pub(super) fn set_capacity(&mut self, capacity: Amounts) {
        self.capacity = capacity;
        self.has_freed = true;
    }

    pub(super) fn has_freed(&self) -> bool {
        self.has_freed
    }

    pub(super) fn take_freed(&mut self) -> bool {
        std::mem::take(&mut self.has_freed)
    }

    pub(crate) fn free(&self) -> Amounts {
        let mut free = self.capacity.clone();
        subtract(&mut free, &self.used);
        free
    }

    pub(crate) fn lease(&self, owner: TenantId, sitting: SittingNo) -> Option<&Lease> {
        self.holdings.get(&owner)?.leases.iter().find(|lease| lease.sitting == sitting)
    }

    /// Each has the default priority, since only the clerk knows the true one.
    pub(super) fn holders(&self) -> Vec<Holder> {
        let mut holders = Vec::with_capacity(self.holdings.len());
        for (&owner, holding) in &self.holdings {
            let Some(newest) = holding.leases.last() else { continue };
            holders.push(Holder {
                owner,
                priority: Priority::default(),
                worth: newest.worth,
                instances: newest.functions.len() as u32,
                demand: holding.usage.clone(),
            });
        }
        holders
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
        let lease = self.lease_mut(owner, sitting).ok_or(Refusal::NoLease)?;
        lease.committed = true;
        lease.ticks_unrenewed = 0;
        self.run_newest(owner).map_err(Refusal::Hook)
    }

    fn lease_mut(&mut self, owner: TenantId, sitting: SittingNo) -> Option<&mut Lease> {
        self.holdings.get_mut(&owner)?.leases.iter_mut().find(|lease| lease.sitting == sitting)
    }

    /// Ends the owner's lease of one sitting, or with `None` all its leases. It returns those that went
    /// as well, because the hook could not start them again.
    pub(super) fn end(&mut self, owner: TenantId, sitting: Option<SittingNo>) -> Vec<SittingNo> {
        let Some(holding) = self.holdings.get_mut(&owner) else { return Vec::new() };
        holding.leases.retain(|lease| sitting.is_some_and(|ending| lease.sitting != ending));
        let mut broken = Vec::new();
        if self.run_newest(owner).is_err()
            && let Some(holding) = self.holdings.get_mut(&owner)
        {
            broken.extend(holding.leases.drain(..).map(|lease| lease.sitting));
            // With no lease left this only stops functions, which cannot fail.
            let _ = self.run_newest(owner);
        }
        self.settle_usage(owner);
        broken
    }

    fn settle_usage(&mut self, owner: TenantId) {
        let Some(holding) = self.holdings.get_mut(&owner) else { return };
        let mut usage = cost_of(&self.catalog, &[]);
        for lease in &holding.leases {
            for (most, demand) in usage.iter_mut().zip(lease.demand(&self.catalog)) {
                *most = demand.max(*most);
            }
        }
        self.has_freed |= usage != holding.usage;
        subtract(&mut self.used, &holding.usage);
        add(&mut self.used, &usage);
        holding.usage = usage;
        if holding.leases.is_empty() {
            self.holdings.remove(&owner);
        }
    }

    /// Has the hook run exactly the functions of the owner's newest committed lease.
    fn run_newest(&mut self, owner: TenantId) -> Result<(), String> {
        let Some(hook) = &self.hook else { return Ok(()) };
        let Some(holding) = self.holdings.get_mut(&owner) else { return Ok(()) };
        let newest = holding.leases.iter().rfind(|lease| lease.committed);
        let mut to_start = newest.map(|lease| lease.functions.clone()).unwrap_or_default();
        let describe = |function, replica| Deployment {
            replica,
            tenant: &holding.name,
            host: holding.host.as_deref(),
            node: self.catalog.node_name(self.node),
            function: self.catalog.function_name(function),
            cost: self.catalog.cost(function),
        };
        // Stopping comes first, so that what runs never exceeds the capacity.
        for (function, replica) in std::mem::take(&mut holding.running) {
            if let Some(position) = to_start.iter().position(|&wanted| wanted == function) {
                to_start.remove(position);
                holding.running.push((function, replica));
            } else if let Err(why) = guarded(|| hook.undeploy(&describe(function, replica))) {
                tracing::warn!(why, "the undeploy hook failed");
            }
        }
        for function in to_start {
            let mut replica = 0;
            while holding.running.contains(&(function, replica)) {
                replica += 1;
            }
            let deploy =
                || hook.deploy(&describe(function, replica)).map_err(|error| error.to_string());
            guarded(deploy).flatten()?;
            holding.running.push((function, replica));
        }
        Ok(())
    }

    /// False if there is no such lease. Only the newest renewal extends it, or repeats of old ones could
    /// keep it after its owner has given it up.
    pub(super) fn renew(&mut self, owner: TenantId, sitting: SittingNo, sent: Tick) -> bool {
        let Some(lease) = self.lease_mut(owner, sitting) else { return false };
        if sent > lease.last_renewal {
            lease.last_renewal = sent;
            lease.ticks_unrenewed = 0;
        }
        true
    }

    pub(super) fn idle_leases(&self) -> Vec<IdleLease> {
        let mut idle = Vec::with_capacity(self.holdings.len());
        for (&owner, holding) in &self.holdings {
            for lease in &holding.leases {
                idle.push(IdleLease {
                    peer: Address::Tenant(owner),
                    sitting: lease.sitting,
                    renewed: lease.last_renewal,
                    age: lease.ticks_unrenewed,
                });
            }
        }
        idle
    }

    pub(super) fn resume(&mut self, leases: &[IdleLease]) {
        for idle in leases {
            if let Address::Tenant(owner) = idle.peer
                && let Some(lease) = self.lease_mut(owner, idle.sitting)
            {
                lease.last_renewal = idle.renewed;
                lease.ticks_unrenewed = idle.age;
            }
        }
    }

    /// Lets a tick pass, and returns the leases that have not been renewed within `term`.
    pub(super) fn tick(&mut self, term: Tick) -> Vec<(TenantId, SittingNo)> {
        let mut overdue = Vec::new();
        for (&owner, holding) in &mut self.holdings {
            for lease in &mut holding.leases {
                lease.ticks_unrenewed += 1;
                if lease.ticks_unrenewed > term {
                    overdue.push((owner, lease.sitting));
                }
            }
        }
        overdue
    }
}

#[cfg(test)]
impl std::fmt::Debug for Ledger {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { node, catalog, hook: _, capacity, used, holdings, has_freed } = self;
        (node, catalog.edition, capacity, used, holdings, has_freed).fmt(f)
    }
}
