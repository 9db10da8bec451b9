//! Why a tenant that wants a seat has none.

use std::collections::BTreeSet;

use super::Outcome;
use crate::{
    embed::{Conditions, Cursor, Goal, OptionList, Plan, Prices, Problem, Room, guarded, search},
    message::Reason,
    model::{Amount, BuiltinPolicy, FunctionId, NodeId},
    sitting::Admission,
};

/// What a search of some room came to.
enum Finding {
    Fits,
    Impossible(String),
    GaveUp,
}

pub(super) fn explain(outcome: &Outcome, plan: &Plan) -> (Reason, String) {
    let catalog = outcome.catalog();
    let explained = guarded(|| {
        let (list, prices) = (OptionList::new(plan, catalog, 0), Prices::default());
        let examine = |room, words| {
            let conditions = &Conditions::new(room, &prices);
            let policy = &BuiltinPolicy::Private;
            examine(Problem { catalog, plan, list: &list, policy, conditions }, words)
        };
        let all = Room::new(&catalog.capacities, &outcome.left.open, &outcome.capacity_index);
        let when_empty = match examine(all, "") {
            Finding::Impossible(why) => return (Reason::Infeasible, why),
            finding => finding,
        };
        let gave_up = "each service fits alone, but a bounded search gave up on the whole bundle";
        match (when_empty, examine(outcome.left.room(), " left")) {
            (_, Finding::Fits)
                if outcome.admission == Admission::Priced && !outcome.prices.is_free() =>
            {
                (Reason::PricedOut, "it fits, but is worth less than the standing price".into())
            }
            (_, Finding::Fits) => {
                (Reason::NotFound, "its heuristic found no embedding, though one fits".into())
            }
            (Finding::Fits, Finding::Impossible(why)) => (Reason::NoRoom, why),
            (Finding::Fits, _) => (Reason::NoRoom, format!("{gave_up} in the room left")),
            _ => (Reason::NotFound, format!("{gave_up}, even with no other tenant")),
        }
    });
    explained.unwrap_or_else(|why| (Reason::HeuristicFailed, why))
}

/// `left` is the word for the room, if it is not all capacity.
fn examine(problem: Problem<'_>, left: &str) -> Finding {
    let found = search(problem, Goal::Lightest);
    if found.embedding.is_some() {
        return Finding::Fits;
    }
    let mut slots =
        (0..problem.plan.bundle.len()).filter(|&slot| problem.plan.twin(slot).is_none());
    let why = slots.find_map(|slot| lone_obstacle(problem, slot, left));
    match why.or_else(|| joint_obstacle(problem, left)) {
        Some(why) => Finding::Impossible(why),
        None if found.exhaustive => {
            Finding::Impossible("each service fits alone, but not all together".into())
        }
        None => Finding::GaveUp,
    }
}

/// What keeps one service out even by itself, if anything does.
fn lone_obstacle(problem: Problem<'_>, slot: usize, left: &str) -> Option<String> {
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
fn joint_obstacle(problem: Problem<'_>, left: &str) -> Option<String> {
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
