//! What a bundle lacks on the nodes.

use std::collections::BTreeSet;

use crate::{
    heuristic::{Cursor, Problem},
    model::{Amount, FunctionId, NodeId},
};

/// What keeps one service out even by itself, if anything does.
pub(super) fn lone_obstacle(problem: Problem<'_>, slot: usize, left: &str) -> Option<String> {
    let Problem { catalog, list, conditions, plan, .. } = problem;
    let (room, service) = (&conditions.room, catalog.service_name(plan.bundle[slot]));
    let mut options: Vec<(FunctionId, NodeId)> =
        list.named(slot).iter().map(|listed| (listed.function, listed.node)).collect();
    for listed in list.pooled(slot) {
        let is_usable = |&node: &NodeId| !list.is_exception(node) && room.on(node).is_some();
        let fitting = room.find_in(
            catalog,
            listed.pool,
            &mut Cursor::new(0),
            catalog.cost(listed.function),
            |n| is_usable(&n),
        );
        // The roomiest nodes speak for their pool, unless the tenant cannot use them.
        let roomiest = room.roomiest(catalog, listed.pool);
        let nodes = if roomiest.iter().all(is_usable) {
            &roomiest
        } else {
            catalog.pools().members(listed.pool)
        };
        let nodes = nodes.iter().copied().filter(is_usable).chain(fitting);
        options.extend(nodes.map(|node| (listed.function, node)));
    }
    let options = || options.iter().filter_map(|&(f, node)| Some((f, node, room.on(node)?)));
    if options().any(|(function, node, _)| room.admits(catalog, function, node, &[])) {
        return None;
    }
    if options().next().is_none() {
        return Some(format!("{service} has no allowed function on a node that is up"));
    }
    let shortage = catalog.resources().find_map(|resource| {
        let need = options().map(|(function, ..)| catalog.cost(function)[resource.index()]).min()?;
        let (most, node) = options()
            .map(|(_, node, room)| (room[resource.index()], node))
            .max_by_key(|&(most, node)| {
                (most, catalog.capacity(node)[resource.index()], std::cmp::Reverse(node))
            })?;
        let (resource, node) = (catalog.resource_name(resource), catalog.node_name(node));
        (need > most).then(|| {
            format!(
                "{service} needs {need:#} {resource}; the most{left} on a node is {most:#}, on {node}"
            )
        })
    });
    Some(
        shortage.unwrap_or_else(|| {
            format!("each node it may use is short of some resource for {service}")
        }),
    )
}

/// What counting shows that the bundle as a whole lacks.
pub(super) fn joint_obstacle(problem: Problem<'_>, left: &str) -> Option<String> {
    let Problem { catalog, list, conditions, plan, .. } = problem;
    let (room, length) = (&conditions.room, plan.bundle.len());
    let (mut nodes, mut functions) = (BTreeSet::new(), BTreeSet::new());
    let mut needs = vec![Amount::ZERO; catalog.width()];
    for slot in 0..length {
        let mut fitting: Vec<_> = list.named(slot).iter().map(|d| (d.function, d.node)).collect();
        for listed in list.pooled(slot) {
            // With a node for every slot in one pool, nodes are not what it lacks.
            let enough = fitting.len() + length;
            room.find_in(
                catalog,
                listed.pool,
                &mut Cursor::new(0),
                catalog.cost(listed.function),
                |node| {
                    fitting.extend((!list.is_exception(node)).then_some((listed.function, node)));
                    fitting.len() == enough
                },
            );
        }
        fitting.retain(|&(function, node)| room.admits(catalog, function, node, &[]));
        for (resource, need) in needs.iter_mut().enumerate() {
            let least = fitting.iter().map(|&(function, _)| catalog.cost(function)[resource]).min();
            need.0 = need.0.saturating_add(least?.0);
        }
        nodes.extend(fitting.iter().map(|(_, node)| *node));
        functions.extend(fitting.iter().map(|(function, _)| *function));
    }
    let mut labels = plan.label_limits.iter().flat_map(|limits| &limits.distinct_by);
    if let Some(label) = labels.next().filter(|_| {
        plan.has_pools_for_its_labels(catalog)
            || (0..length).all(|slot| list.pooled(slot).is_empty())
    }) {
        let found = nodes
            .iter()
            .map(|&node| catalog.folded_label(node, label))
            .collect::<BTreeSet<_>>()
            .len();
        if found < length {
            return Some(format!(
                "it needs {length} distinct values of {label}, and only {found} fit the room{left}"
            ));
        }
    }
    for (limited, found, what) in [
        (plan.limits.distinct_nodes, nodes.len(), "nodes"),
        (plan.limits.distinct_functions, functions.len(), "functions"),
    ] {
        if limited && found < length {
            return Some(format!(
                "it needs {length} distinct {what}, and only {found} fit the room{left}"
            ));
        }
    }
    catalog.resources().zip(needs).filter(|_| nodes.len() < length).find_map(|(resource, need)| {
        let rooms = nodes.iter().filter_map(|&node| room.on(node));
        let all = Amount(rooms.fold(0, |all, room| room[resource.index()].0.saturating_add(all)));
        let resource = catalog.resource_name(resource);
        (need > all).then(|| {
            format!("it needs {need:#} {resource} in all; the nodes it fits have {all:#}{left}")
        })
    })
}
