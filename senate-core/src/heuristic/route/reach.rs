//! The nodes that a tenant's limits on latency leave it, whatever the load.

use std::collections::BTreeMap;

use super::tree::Tree;
use crate::model::{Catalog, Endpoint, FlowRequest, NodeId, Traffic};

/// Every node that a placement or a path of the tenant can be on, in order. `None` if the limits do not
/// tie each of its slots to some fixed node.
pub(crate) fn within_reach(
    traffic: &Traffic,
    slots: usize,
    catalog: &Catalog,
) -> Option<Vec<NodeId>> {
    // For each slot, a fixed node and how far from it the slot can be.
    let mut tethers: Vec<Option<(NodeId, f64)>> = vec![None; slots];
    let tether = |tethers: &[Option<_>], end| match end {
        Endpoint::Slot(slot) => tethers[slot],
        Endpoint::Node(node) => Some((node, 0.0)),
    };
    let extended = |(node, radius): (NodeId, f64), flow: &FlowRequest| {
        (node, (radius + flow.max_latency).min(traffic.max_latency))
    };
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for flow in &traffic.flows {
            for (near, far) in [(flow.from, flow.to), (flow.to, flow.from)] {
                if let (Some(new), Endpoint::Slot(slot)) =
                    (tether(&tethers, near).map(|it| extended(it, flow)), far)
                    && tethers[slot].is_none_or(|(_, radius)| new.1 < radius)
                {
                    (tethers[slot], changed) = (Some(new), true);
                }
            }
        }
    }
    let mut radii: BTreeMap<NodeId, f64> = BTreeMap::new();
    let of_paths = traffic.flows.iter().map(|flow| {
        let ends = [flow.from, flow.to].into_iter().filter_map(|end| tether(&tethers, end));
        ends.map(|it| extended(it, flow)).reduce(|a, b| if b.1 < a.1 { b } else { a })
    });
    for around in tethers.iter().copied().chain(of_paths) {
        let (node, radius) = around.filter(|(_, radius)| radius.is_finite())?;
        radii.entry(node).and_modify(|most| *most = radius.max(*most)).or_insert(radius);
    }
    let around = |(&node, &radius): (&NodeId, &f64)| {
        Tree::grow(catalog, (node, None), radius, |link| Some(catalog.latency(link))).into_nodes()
    };
    let mut nodes: Vec<_> = radii.iter().flat_map(around).collect();
    nodes.sort_unstable();
    nodes.dedup();
    Some(nodes)
}
