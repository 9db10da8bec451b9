//! Makes a tenant's option list, by asking its utility about as few nodes as it can.

use smallvec::SmallVec;

use super::{
    interface::Plan,
    option_list::{BySlot, NodeOption, OptionList, PoolOption, Pooled},
    plan::NodesToAsk,
};
use crate::model::{Catalog, Choice, FunctionId, NodeId, Placement, Random, ServiceId, mix};

impl OptionList {
    /// `shuffle` sets the order of the nodes; 0 keeps the catalogue's.
    pub(crate) fn new(plan: &Plan, catalog: &Catalog, shuffle: u64) -> Self {
        let mut valuer = Valuer { plan, catalog, additive: plan.is_additive(), unsound: None };
        let NodesToAsk { mut nodes, others_alike } = plan.nodes_to_ask(catalog);
        let typical = valuer.take_typical(&mut nodes, others_alike);
        let pooled = (!typical.is_empty()).then(|| Box::new(valuer.pooled(&typical, shuffle)));
        if shuffle != 0 {
            Random::new(shuffle).shuffle(&mut nodes);
        }
        let named = by_slot(plan, catalog, &nodes, |service, function, &node| {
            Some(NodeOption { function, node, value: valuer.value(service, function, node)? })
        });
        let Valuer { additive, unsound, .. } = valuer;
        Self { named, pooled, offset: shuffle as u32, additive, unsound }
    }
}

/// Lists what `option` makes of each function on each site.
fn by_slot<S, T>(
    plan: &Plan,
    catalog: &Catalog,
    sites: &[S],
    mut option: impl FnMut(ServiceId, FunctionId, &S) -> Option<T>,
) -> BySlot<T> {
    let functions: usize = plan.services().map(|s| catalog.implementations(s).len()).sum();
    let mut all = Vec::with_capacity((functions * sites.len()).min(1024));
    let mut spans = SmallVec::new();
    for (slot, &service) in plan.bundle.iter().enumerate() {
        if let Some(twin) = plan.twin(slot) {
            spans.push(spans[twin]);
            continue;
        }
        let start = all.len() as u32;
        for site in sites {
            for &function in catalog.implementations(service) {
                if let Some(option) = option(service, function, site) {
                    all.push(option);
                }
            }
        }
        spans.push((start, all.len() as u32));
    }
    BySlot { all, spans }
}

/// A node that stands for its pool, and those that it does not stand for.
struct Typical {
    node: NodeId,
    unlike: Vec<NodeId>,
}

/// Asks a tenant's utility about placements on their own.
struct Valuer<'a> {
    plan: &'a Plan,
    catalog: &'a Catalog,
    additive: bool,
    unsound: Option<f64>,
}

impl Valuer<'_> {
    fn value(&mut self, service: ServiceId, function: FunctionId, node: NodeId) -> Option<f64> {
        if !self.additive {
            return Some(0.0);
        }
        let placement = Placement { service, function, node };
        let value = self.plan.value(&Choice::new(self.catalog, placement, &[]))?;
        if !value.is_finite() {
            self.unsound = Some(value);
            return None;
        }
        Some(value)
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
        for &node in listed.iter() {
            counts[pools.of(node).index()] += 1;
        }
        let mut found = Vec::new();
        for pool in pools.of_nodes() {
            let members = pools.members(pool);
            let is_majority = |count: usize| count > 1 && 2 * count > members.len();
            if !others_alike && !is_majority(counts[pool.index()]) {
                continue;
            }
            let mut prints = Vec::new();
            for &node in listed.iter().filter(|&&node| pools.of(node) == pool) {
                prints.push((self.fingerprint(node), node));
            }
            prints.sort_unstable();
            let mut unlisted =
                members.iter().copied().filter(|node| listed.binary_search(node).is_err());
            let mut alike = prints.chunk_by(|a, b| a.0 == b.0);
            let (typical_print, node) = if others_alike && let Some(node) = unlisted.next() {
                (self.fingerprint(node), node)
            } else if let Some(majority) = alike.find(|run| is_majority(run.len())) {
                majority[0]
            } else {
                continue;
            };
            let mut unlike = Vec::new();
            for &(print, other) in &prints {
                if print != typical_print {
                    unlike.push(other);
                }
            }
            if !others_alike {
                unlike.extend(unlisted);
            }
            unlike.sort_unstable();
            listed.retain(|node| pools.of(*node) != pool || unlike.binary_search(node).is_ok());
            found.push(Typical { node, unlike });
        }
        found
    }

    fn pooled(&mut self, typical: &[Typical], shuffle: u64) -> Pooled {
        let Self { plan, catalog, .. } = *self;
        let mut random = Random::new(mix(shuffle, 1));
        // Each pool's reluctance and typical node, the least reluctant first.
        let mut order: SmallVec<[(f64, NodeId); 32]> = SmallVec::new();
        let mut exceptions = Vec::new();
        for Typical { node, unlike } in typical {
            let reluctance = if shuffle == 0 { 0.0 } else { random.unit() };
            let at = order.partition_point(|&(other, _)| other <= reluctance);
            order.insert(at, (reluctance, *node));
            exceptions.extend_from_slice(unlike);
        }
        exceptions.sort_unstable();
        let options = by_slot(plan, catalog, &order, |service, function, &(reluctance, node)| {
            Some(PoolOption {
                function,
                pool: catalog.pools().of(node),
                value: self.value(service, function, node)?,
                reluctance: (reluctance * 65536.0) as u16,
            })
        });
        Pooled { options, exceptions }
    }
}
