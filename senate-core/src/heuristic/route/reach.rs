//! The nodes that a tenant's limits on latency leave it, whatever the load.

use super::tree::PathTree;
use crate::model::{Catalog, Endpoint, FlowRequest, FlowSet, NodeId};

/// All that is within some latency of a fixed node.
#[derive(Clone, Copy)]
struct Circle {
    centre: NodeId,
    radius: f64,
}

/// Every node that a placement or a path of the tenant can be on, in order. `None` if the limits do
/// not tie each of its slots to some fixed node.
pub(crate) fn within_reach(
    traffic: &FlowSet,
    slots: usize,
    catalog: &Catalog,
) -> Option<Vec<NodeId>> {
    let of_slots = circles_of_slots(traffic, slots);
    let mut widest = Vec::new();
    for &circle in &of_slots {
        keep_widest(&mut widest, circle?)?;
    }
    for flow in &traffic.flows {
        let ends = [flow.from, flow.to].into_iter();
        let circles = ends.filter_map(|end| circle_of_flow(traffic, flow, end, &of_slots));
        keep_widest(&mut widest, circles.min_by(|a, b| a.radius.total_cmp(&b.radius))?)?;
    }
    let mut nodes = Vec::new();
    for Circle { centre, radius } in widest {
        let tree =
            PathTree::grow(catalog, centre, None, radius, |link| Some(catalog.latency(link)));
        nodes.extend(tree.reached().iter().map(|reached| reached.node));
    }
    nodes.sort_unstable();
    nodes.dedup();
    Some(nodes)
}

/// For each slot, the smallest circle that its flows are known to hold it in.
fn circles_of_slots(traffic: &FlowSet, slots: usize) -> Vec<Option<Circle>> {
    let mut circles: Vec<Option<Circle>> = vec![None; slots];
    let mut changed = true;
    while changed {
        changed = false;
        for flow in &traffic.flows {
            for (near, far) in [(flow.from, flow.to), (flow.to, flow.from)] {
                if let Endpoint::Slot(slot) = far
                    && let Some(new) = circle_of_flow(traffic, flow, near, &circles)
                    && circles[slot].is_none_or(|old| new.radius < old.radius)
                {
                    circles[slot] = Some(new);
                    changed = true;
                }
            }
        }
    }
    circles
}

/// A circle that holds the whole path of the flow, given what is known of this end.
fn circle_of_flow(
    traffic: &FlowSet,
    flow: &FlowRequest,
    end: Endpoint,
    of_slots: &[Option<Circle>],
) -> Option<Circle> {
    let Circle { centre, radius } = match end {
        Endpoint::Slot(slot) => of_slots[slot]?,
        Endpoint::Node(centre) => Circle { centre, radius: 0.0 },
    };
    Some(Circle { centre, radius: (radius + flow.max_latency).min(traffic.max_latency) })
}

/// Keeps the widest circle around each centre. `None` if this one has no limit.
fn keep_widest(widest: &mut Vec<Circle>, circle: Circle) -> Option<()> {
    if !circle.radius.is_finite() {
        return None;
    }
    match widest.iter_mut().find(|other| other.centre == circle.centre) {
        Some(other) => other.radius = other.radius.max(circle.radius),
        None => widest.push(circle),
    }
    Some(())
}
