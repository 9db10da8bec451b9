//! Whether a bundle fits some room and, if not, what it lacks on the nodes, in words.

use std::cmp::Reverse;

use crate::{
    heuristic::{Problem, fit::Obstacle},
    model::{Amount, FunctionId, NodeId, ResourceId},
    search::{Goal, search},
};

/// What a search of some room came to.
pub(super) enum FitFinding {
    Fits,
    Impossible(String),
    /// With what it ran into, if that is known.
    GaveUp(Option<String>),
}

const NOT_TOGETHER: &str = "each service fits alone, but not all together";

/// `problem` has no flows. `left` is the word for the room, if it is not all capacity.
pub(super) fn examine_nodes(problem: Problem<'_>, left: &str) -> FitFinding {
    let found = search(problem, Goal::Lightest);
    if found.embedding.is_some() {
        return FitFinding::Fits;
    }
    if let Some(obstacle) = problem.obstacle(None, problem.plan.bundle.len()) {
        return FitFinding::Impossible(describe(problem, obstacle, left));
    }
    if !found.exhaustive {
        return FitFinding::GaveUp(None);
    }
    let same_by = problem.plan.label_limits.as_ref().and_then(|limits| limits.same_by.as_ref());
    FitFinding::Impossible(match same_by {
        Some(label) => format!("{NOT_TOGETHER} in one {label}"),
        None => NOT_TOGETHER.into(),
    })
}

fn describe(problem: Problem<'_>, obstacle: Obstacle, left: &str) -> String {
    let Problem { catalog, plan, .. } = problem;
    let slot_of = |part| plan.first_slots().nth(part).unwrap_or(0);
    let name_of = |resource| catalog.resource_name(ResourceId::new(resource));
    let too_few = |what: &str, found: usize| {
        let length = plan.bundle.len();
        format!("it needs {length} distinct {what}, and only {found} fit the room{left}")
    };
    match obstacle {
        Obstacle::NoHost { part } => describe_no_host(problem, slot_of(part), left),
        Obstacle::TooFewLabelValues { found } => {
            let label = plan.label_limits.as_ref().and_then(|limits| limits.distinct_by.as_deref());
            too_few(&format!("values of {}", label.unwrap_or_default()), found)
        }
        Obstacle::TooFewFunctions { found } => too_few("functions", found),
        Obstacle::TooFewNodes { found } => too_few("nodes", found),
        Obstacle::Shortage { resource, need, have } => {
            let resource = name_of(resource);
            format!("it needs {need:#} {resource} in all; the nodes it fits have {have:#}{left}")
        }
        Obstacle::ShortageOnMaxNodes { resource, need, have } => format!(
            "{NOT_TOGETHER}: it needs {need:#} {}, and within max_nodes there is at most {have:#}{left}",
            name_of(resource)
        ),
        Obstacle::TooFewInstances { part, found } => {
            let slot = slot_of(part);
            format!(
                "{NOT_TOGETHER}: the room{left} holds {found} of its {} instances of {}",
                plan.replicas(slot),
                catalog.service_name(plan.bundle[slot])
            )
        }
    }
}

/// Names a resource that every node is short of for the slot, if there is one.
fn describe_no_host(problem: Problem<'_>, slot: usize, left: &str) -> String {
    let Problem { catalog, plan, .. } = problem;
    let service = catalog.service_name(plan.bundle[slot]);
    let options = roomiest_options(problem, slot);
    if options.is_empty() {
        return format!("{service} has no allowed function on a node that is up");
    }
    for resource in catalog.resources() {
        let at = resource.index();
        let need = options.iter().map(|option| catalog.cost(option.function)[at]).min();
        let roomiest = options.iter().max_by_key(|option| {
            (option.room[at], catalog.capacity(option.node)[at], Reverse(option.node))
        });
        if let Some((need, roomiest)) = need.zip(roomiest)
            && need > roomiest.room[at]
        {
            return format!(
                "{service} needs {need:#} {}; the most{left} on a node is {:#}, on {}",
                catalog.resource_name(resource),
                roomiest.room[at],
                catalog.node_name(roomiest.node)
            );
        }
    }
    format!("each node it may use is short of some resource for {service}")
}

struct OpenOption<'a> {
    function: FunctionId,
    node: NodeId,
    room: &'a [Amount],
}

/// The slot's options on nodes that are up. The roomiest nodes of a pool speak for it, unless the
/// tenant cannot use them.
fn roomiest_options(problem: Problem<'_>, slot: usize) -> Vec<OpenOption<'_>> {
    let Problem { catalog, list, conditions, .. } = problem;
    let room = &conditions.room;
    let mut options = Vec::new();
    let mut add = |function, node| {
        if let Some(room) = room.on(node) {
            options.push(OpenOption { function, node, room });
        }
    };
    for option in list.named(slot) {
        add(option.function, option.node);
    }
    for option in list.pooled(slot) {
        let roomiest = room.roomiest(catalog, option.pool);
        let all_usable =
            roomiest.iter().all(|&node| !list.is_exception(node) && room.on(node).is_some());
        let nodes = if all_usable { &roomiest } else { catalog.pools().members(option.pool) };
        for &node in nodes.iter().filter(|&&node| !list.is_exception(node)) {
            add(option.function, node);
        }
    }
    options
}
