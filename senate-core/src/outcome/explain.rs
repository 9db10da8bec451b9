//! Why a tenant that wants a seat has none.

use super::{Outcome, Reason};
use crate::{
    embed::{Brief, Goal, Menu, Outlook, Plan, Prices, Room, Search, guarded},
    model::{BuiltinPolicy, Catalog, Grid},
};

pub(super) fn explain(outcome: &Outcome, plan: &Plan) -> (Reason, String) {
    let catalog = outcome.catalog();
    let explained = guarded(|| {
        let (menu, prices) = (Menu::new(plan, catalog, 0), Prices::default());
        let obstacle = |room: &Grid, words: &str| {
            let outlook = Outlook::new(Room::new(room, &outcome.open), &prices);
            let brief = Brief {
                catalog,
                plan,
                menu: &menu,
                policy: &BuiltinPolicy::Private,
                outlook: &outlook,
            };
            if let Some(why) =
                (0..plan.bundle.len()).find_map(|slot| lone_obstacle(catalog, brief, slot, words))
            {
                return Some((true, why));
            }
            let found = Search::run(brief, Goal::Lightest);
            let why = if found.exhaustive {
                "but not all together"
            } else {
                "but a bounded search fitted no whole bundle"
            };
            found
                .embedding
                .is_none()
                .then(|| (found.exhaustive, format!("each service fits alone, {why}")))
        };
        if let Some((true, why)) = obstacle(&catalog.capacities, "the most on a node") {
            return (Reason::Infeasible, why);
        }
        let why = obstacle(&outcome.left, "the most left on a node").map(|(_, why)| why);
        (
            Reason::NoRoom,
            why.unwrap_or_else(|| "its heuristic found no embedding in the room left".into()),
        )
    });
    explained.unwrap_or_else(|why| (Reason::HeuristicFailed, why))
}

/// What keeps one service out even by itself, if anything does.
fn lone_obstacle(
    catalog: &Catalog,
    brief: Brief<'_>,
    slot: usize,
    most_words: &str,
) -> Option<String> {
    let (room, service) = (&brief.outlook.room, catalog.service_name(brief.plan.bundle[slot]));
    let dishes =
        || brief.menu.slot(slot).iter().filter_map(|dish| Some((dish, room.on(dish.node)?)));
    if dishes().any(|(dish, _)| room.admits(catalog, dish.function, dish.node, &[])) {
        return None;
    }
    if dishes().next().is_none() {
        return Some(format!("{service} has no allowed function on a node that is up"));
    }
    let shortage = catalog.resources().find_map(|resource| {
        let need = dishes().map(|(dish, _)| catalog.cost(dish.function)[resource.index()]).min()?;
        let (most, node) = dishes()
            .map(|(dish, room)| (room[resource.index()], dish.node))
            .max_by_key(|&(most, node)| {
                (most, catalog.capacity(node)[resource.index()], std::cmp::Reverse(node))
            })?;
        let (resource, node) = (catalog.resource_name(resource), catalog.node_name(node));
        (need > most).then(|| {
            format!("{service} needs {need:#} {resource}; {most_words} is {most:#}, on {node}")
        })
    });
    Some(
        shortage.unwrap_or_else(|| {
            format!("each node it may use is short of some resource for {service}")
        }),
    )
}
