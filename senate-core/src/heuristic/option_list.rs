//! A tenant's allowed placements, listed once so that searches do not ask its utility again.
//!
//! Where most nodes of a pool are the same to the tenant, one entry stands for them all.

use smallvec::SmallVec;

use super::Plan;
use crate::model::{
    Catalog, Choice, FunctionId, NodeId, Placement, PoolId, Random, ServiceId, mix, share_of,
};

#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeOption {
    pub(crate) function: FunctionId,
    pub(crate) node: NodeId,
    /// Zero where the utility is not additive, and has to be asked each time.
    pub(crate) value: f64,
}

/// A function on any node of a pool, but for the list's exceptions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PoolOption {
    pub(crate) function: FunctionId,
    pub(crate) pool: PoolId,
    pub(crate) value: f64,
    /// Out of 2^16; lower for the pools that the tenant turns to first, other things being equal.
    pub(crate) reluctance: u16,
}

/// A list for each slot of the bundle. Slots for one service share theirs.
#[derive(Clone, Debug)]
struct BySlot<T> {
    all: Vec<T>,
    slots: SmallVec<[(u32, u32); 6]>,
}

#[derive(Clone, Debug)]
struct Pooled {
    options: BySlot<PoolOption>,
    /// The nodes of those pools that are not like the rest, in order.
    exceptions: Vec<NodeId>,
}

#[derive(Clone, Debug)]
pub(crate) struct OptionList {
    named: BySlot<NodeOption>,
    pooled: Option<Box<Pooled>>,
    /// Where in each pool the tenant starts to look, so that tenants with tied values spread out.
    pub(crate) offset: u32,
    pub(crate) additive: bool,
    /// Set if the utility gave a value that is not finite.
    pub(crate) unsound: Option<f64>,
}

/// Asks a tenant's utility about placements on their own.
struct Valuer<'a> {
    plan: &'a Plan,
    catalog: &'a Catalog,
    additive: bool,
    unsound: Option<f64>,
}

impl OptionList {
    /// `shuffle` sets the order of the nodes; 0 keeps the catalogue's.
    pub(crate) fn new(plan: &Plan, catalog: &Catalog, shuffle: u64) -> Self {
        let mut valuer = Valuer { plan, catalog, additive: plan.is_additive(), unsound: None };
        let (mut nodes, others_alike) = plan.nodes(catalog);
        let typical = valuer.take_typical(&mut nodes, others_alike);
        let pooled = (!typical.is_empty()).then(|| valuer.pooled(&typical, shuffle));
        if shuffle != 0 {
            Random::new(shuffle).shuffle(&mut nodes);
        }
        let named = BySlot::new(plan, catalog, &nodes, |service, function, &node| {
            Some(NodeOption { function, node, value: valuer.value(service, function, node)? })
        });
        let Valuer { additive, unsound, .. } = valuer;
        Self { named, pooled: pooled.map(Box::new), offset: shuffle as u32, additive, unsound }
    }

    #[inline]
    pub(crate) fn named(&self, slot: usize) -> &[NodeOption] {
        self.named.of(slot)
    }

    #[inline]
    pub(crate) fn pooled(&self, slot: usize) -> &[PoolOption] {
        self.pooled.as_ref().map_or(&[], |pooled| pooled.options.of(slot))
    }

    /// The nodes that pool options leave out, in order.
    #[inline]
    pub(crate) fn exceptions(&self) -> &[NodeId] {
        self.pooled.as_ref().map_or(&[], |pooled| &pooled.exceptions)
    }

    #[inline]
    pub(crate) fn is_exception(&self, node: NodeId) -> bool {
        self.exceptions().binary_search(&node).is_ok()
    }

    /// Whether a pool option of the slot stands for the node.
    #[inline]
    pub(crate) fn is_pooled(&self, catalog: &Catalog, slot: usize, node: NodeId) -> bool {
        self.pooled(slot).iter().any(|option| option.pool == catalog.pools().of(node))
            && !self.is_exception(node)
    }

    /// Every placement allowed for the slot, node by node.
    pub(crate) fn all<'a>(
        &'a self,
        catalog: &'a Catalog,
        slot: usize,
    ) -> impl Iterator<Item = NodeOption> + 'a {
        self.some(catalog, slot, usize::MAX)
    }

    /// The same, with at most so many nodes of each pool.
    pub(crate) fn some<'a>(
        &'a self,
        catalog: &'a Catalog,
        slot: usize,
        most: usize,
    ) -> impl Iterator<Item = NodeOption> + 'a {
        let spelt_out =
            self.pooled(slot).chunk_by(|a, b| a.pool == b.pool).flat_map(move |options| {
                let members = catalog.pools().members(options[0].pool);
                let (before, from) = members.split_at(share_of(self.offset, members.len()));
                from.iter()
                    .chain(before)
                    .filter(|&&node| !self.is_exception(node))
                    .take(most)
                    .flat_map(|&node| {
                        options.iter().map(move |option| NodeOption {
                            function: option.function,
                            node,
                            value: option.value,
                        })
                    })
            });
        self.named(slot).iter().copied().chain(spelt_out)
    }

    pub(crate) fn len(&self) -> usize {
        self.named.all.len()
    }
}

impl<T> BySlot<T> {
    /// Lists what `option` makes of each function on each site.
    fn new<S>(
        plan: &Plan,
        catalog: &Catalog,
        sites: &[S],
        mut option: impl FnMut(ServiceId, FunctionId, &S) -> Option<T>,
    ) -> Self {
        let functions: usize = plan.services().map(|s| catalog.implementations(s).len()).sum();
        let all = Vec::with_capacity((functions * sites.len()).min(1024));
        let mut this = Self { all, slots: SmallVec::new() };
        for (slot, &service) in plan.bundle.iter().enumerate() {
            if let Some(twin) = plan.twin(slot) {
                this.slots.push(this.slots[twin]);
                continue;
            }
            let start = this.all.len() as u32;
            for site in sites {
                let functions = catalog.implementations(service).iter();
                this.all.extend(functions.filter_map(|&function| option(service, function, site)));
            }
            this.slots.push((start, this.all.len() as u32));
        }
        this
    }

    #[inline]
    fn of(&self, slot: usize) -> &[T] {
        self.slots.get(slot).map_or(&[], |&(start, end)| &self.all[start as usize..end as usize])
    }
}

/// A node that stands for its pool, and those that it does not stand for.
struct Typical {
    node: NodeId,
    unlike: Vec<NodeId>,
}

impl Valuer<'_> {
    #[inline]
    fn value(&mut self, service: ServiceId, function: FunctionId, node: NodeId) -> Option<f64> {
        if !self.additive {
            return Some(0.0);
        }
        let placement = Placement { service, function, node };
        let value = self.plan.value(&Choice::new(self.catalog, placement, &[]))?;
        if !value.is_finite() {
            self.unsound = Some(value);
        }
        value.is_finite().then_some(value)
    }

    /// The same for two nodes if the tenant cannot tell them apart.
    fn fingerprint(&mut self, node: NodeId) -> u64 {
        let mut print = 0;
        for service in self.plan.services() {
            for &function in self.catalog.implementations(service) {
                let value = self.value(service, function, node);
                print = mix(print, value.unwrap_or(f64::NAN).to_bits());
            }
        }
        print
    }

    /// Finds the pools that have a typical node, and takes all that are like it out of `listed`.
    fn take_typical(&mut self, listed: &mut Vec<NodeId>, others_alike: bool) -> Vec<Typical> {
        let pools = self.catalog.pools();
        let mut counts: SmallVec<[usize; 32]> = SmallVec::from_elem(0, pools.len());
        listed.iter().for_each(|&node| counts[pools.of(node).index()] += 1);
        let mut found = Vec::new();
        for (pool, count) in pools.of_nodes().zip(counts) {
            let members = pools.members(pool);
            let is_most = |count: usize| count > 1 && 2 * count > members.len();
            if !others_alike && !is_most(count) {
                continue;
            }
            let is_listed = |node: &NodeId| listed.binary_search(node).is_ok();
            let here = listed.iter().filter(|&&node| pools.of(node) == pool);
            let mut prints: Vec<_> = here.map(|&node| (self.fingerprint(node), node)).collect();
            prints.sort_unstable();
            let unlisted = || members.iter().copied().filter(|node| !is_listed(node));
            let (print, node) = match others_alike.then(|| unlisted().next()).flatten() {
                Some(node) => (self.fingerprint(node), node),
                None => match prints.chunk_by(|a, b| a.0 == b.0).find(|run| is_most(run.len())) {
                    Some(run) => run[0],
                    None => continue,
                },
            };
            let mut unlike: Vec<_> =
                prints.iter().filter(|other| other.0 != print).map(|other| other.1).collect();
            if !others_alike {
                unlike.extend(unlisted());
            }
            unlike.sort_unstable();
            listed.retain(|node| pools.of(*node) != pool || unlike.binary_search(node).is_ok());
            found.push(Typical { node, unlike });
        }
        found
    }

    fn pooled(&mut self, typical: &[Typical], shuffle: u64) -> Pooled {
        let (plan, catalog, pools) = (self.plan, self.catalog, self.catalog.pools());
        let mut random = Random::new(mix(shuffle, 1));
        // The odds of a uniform draw over the pool's size: larger pools come first more often.
        let mut draw = |node: NodeId| {
            let size = pools.members(pools.of(node)).len() * pools.of_nodes().len();
            let (draw, size) = (random.unit(), size as f64 / catalog.nodes().len() as f64);
            if shuffle == 0 { 0.0 } else { draw / (draw + (1.0 - draw) * size) }
        };
        let mut order: SmallVec<[_; 32]> = typical.iter().map(|t| (draw(t.node), t.node)).collect();
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let options =
            BySlot::new(plan, catalog, &order, |service, function, &(reluctance, node)| {
                let value = self.value(service, function, node)?;
                Some(PoolOption {
                    function,
                    pool: pools.of(node),
                    value,
                    reluctance: (reluctance * 65536.0) as u16,
                })
            });
        let mut exceptions: Vec<_> = typical.iter().flat_map(|t| &t.unlike).copied().collect();
        exceptions.sort_unstable();
        Pooled { options, exceptions }
    }
}
