//! The kinds of random scenario that a heuristic is checked on.

use std::time::Duration;

use super::random::{self, network_sketch, sketch};
use crate::{
    model::{Random, Terms, mix},
    scenario::{Change, ScenarioBuilder, Tenant},
};

/// The changes in a scenario over time, which come a second apart.
const CHANGES: u64 = 12;

#[derive(Clone, Copy)]
pub(super) enum Story {
    Batch,
    Network,
    OverTime,
}

impl Story {
    /// The simplest comes first, since a failure there is the easiest to read.
    pub(super) const ALL: [Self; 3] = [Self::Batch, Self::Network, Self::OverTime];

    pub(super) fn sketch(self, seed: u64) -> ScenarioBuilder {
        match self {
            Self::Batch => sketch(seed),
            Self::Network => network_sketch(seed),
            Self::OverTime if seed.is_multiple_of(2) => over_time(sketch(seed), seed),
            Self::OverTime => over_time(network_sketch(seed), seed),
        }
    }
}

fn over_time(mut sketch: ScenarioBuilder, seed: u64) -> ScenarioBuilder {
    let random = &mut Random::new(mix(seed, 4));
    for second in 1..=CHANGES {
        let change = random_change(&sketch, second, random).at(Duration::from_secs(second));
        let longer = sketch.clone().then(change);
        // Some changes make no sense by now, such as draining a node twice.
        if longer.clone().build().is_ok() {
            sketch = longer;
        }
    }
    sketch.then(Change::advance_to(Duration::from_secs(2 * CHANGES)))
}

fn random_change(sketch: &ScenarioBuilder, second: u64, random: &mut Random) -> Change {
    let (tenant, _) = &sketch.tenants[random.below(sketch.tenants.len())];
    let (_, request) = &sketch.tenants[random.below(sketch.tenants.len())];
    let (node, capacity) = &sketch.nodes[random.below(sketch.nodes.len())];
    let new_capacity = capacity.iter().map(|(resource, _)| (resource.clone(), 1 + second % 9));
    match random.below(10) {
        0 => Change::release(tenant.as_str()),
        1 | 2 => Change::reembed(tenant.as_str(), request.clone()),
        3 => Change::add_node(format!("late{second}"), new_capacity),
        4 => Change::resize_node(node.as_str(), new_capacity),
        5 if random.chance(0.5) => Change::drain_node(node.as_str()),
        5 => Change::reconvene(),
        _ => Change::submit(format!("u{second}"), with_random_terms(request.clone(), random)),
    }
}

fn with_random_terms(tenant: Tenant, random: &mut Random) -> Tenant {
    let mut tenant = tenant.priority(random.below(3) as i64);
    if random.chance(0.7) {
        tenant = tenant.lifetime(Duration::from_secs(1 + random.below(6) as u64));
    }
    if random.chance(0.3) {
        tenant = tenant.patience(Duration::from_secs(random.below(4) as u64));
    }
    tenant
}

/// Every scenario that lacks just one thing of `sketch`. Some of them do not build.
pub(super) fn simplifications(sketch: &ScenarioBuilder) -> Vec<ScenarioBuilder> {
    let mut simpler = Vec::new();
    let mut add_copy = |simplify: &dyn Fn(&mut ScenarioBuilder)| {
        let mut copy = sketch.clone();
        simplify(&mut copy);
        simpler.push(copy);
    };
    for at in (0..sketch.timeline.len()).rev() {
        add_copy(&|copy| drop(copy.timeline.remove(at)));
    }
    for at in 0..sketch.links.len() {
        add_copy(&|copy| drop(copy.links.remove(at)));
    }
    for at in 0..sketch.labels.len() {
        add_copy(&|copy| drop(copy.labels.remove(at)));
    }
    for (index, (_, tenant)) in sketch.tenants.iter().enumerate() {
        if tenant.network.is_some() {
            add_copy(&|copy| copy.tenants[index].1.network = None);
        }
        for flow in 0..tenant.get_flows().len() {
            add_copy(&|copy| drop(copy.tenants[index].1.network_mut().flows.remove(flow)));
        }
        if tenant.terms != Terms::default() {
            add_copy(&|copy| copy.tenants[index].1.terms = Terms::default());
        }
    }
    // Dropping a tenant gains the most, and those come first here.
    let mut all = random::simplifications(sketch);
    all.extend(simpler);
    all
}
