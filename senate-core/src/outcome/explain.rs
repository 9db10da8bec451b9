//! Why a tenant that wants a seat has none.

use super::{
    Outcome,
    bottleneck::examine_flows,
    obstacles::{FitFinding, examine_nodes},
};
use crate::{
    admission::Admission,
    heuristic::{Conditions, OptionList, Plan, Prices, Problem, Room, catch_panic},
    model::BuiltinPolicy,
    protocol::message::{Reason, Standing},
};

const GAVE_UP: &str = "each service fits alone, but a bounded search gave up on the whole bundle";

pub(super) fn why_unseated(outcome: &Outcome, standing: &Standing) -> (Reason, String) {
    // A heuristic that follows the search would find the room, so only the price can have kept it out.
    // Any other may simply have found nothing.
    let has_prices = outcome.admission == Admission::Priced && !outcome.prices.is_free();
    let price_is_to_blame =
        has_prices && (standing.setback == Some(Reason::PricedOut) || standing.follows_search);
    catch_panic(|| search_for_reason(outcome, &standing.plan, price_is_to_blame))
        .unwrap_or_else(|why| (Reason::HeuristicFailed, why))
}

/// Searches an empty cluster for the bundle, and then the room that is left.
fn search_for_reason(outcome: &Outcome, plan: &Plan, price_is_to_blame: bool) -> (Reason, String) {
    let catalog = outcome.catalog();
    let without_flows = Plan { traffic: None, ..plan.clone() };
    let list = OptionList::new(&without_flows, catalog, 0);
    let prices = Prices::default();
    let examine = |room, word_for_room| {
        let problem = Problem {
            catalog,
            plan: &without_flows,
            list: &list,
            policy: &BuiltinPolicy::Private,
            conditions: &Conditions::new(room, &prices),
        };
        match (examine_nodes(problem, word_for_room), &plan.traffic) {
            (FitFinding::Fits, Some(traffic)) => examine_flows(problem, traffic, word_for_room),
            (finding, _) => finding,
        }
    };

    let capacity = Room::new(&catalog.capacities, &outcome.left.open, &outcome.capacity_index);
    let when_empty = examine(capacity, "");
    if let FitFinding::Impossible(why) = when_empty {
        return (Reason::Infeasible, why);
    }
    match (when_empty, examine(outcome.left.room(), " left")) {
        (_, FitFinding::Fits) if price_is_to_blame => {
            (Reason::PricedOut, "it fits, but is worth less than the standing price".into())
        }
        (_, FitFinding::Fits) => {
            (Reason::NotFound, "its heuristic found no embedding, though one fits".into())
        }
        (FitFinding::Fits, FitFinding::Impossible(why)) => (Reason::NoRoom, why),
        (FitFinding::Fits, FitFinding::GaveUp(Some(why))) => {
            (Reason::NoRoom, format!("a bounded search gave up: {why}"))
        }
        (FitFinding::Fits, _) => (Reason::NoRoom, format!("{GAVE_UP} in the room left")),
        (FitFinding::GaveUp(Some(why)), _) => (
            Reason::NotFound,
            format!("a bounded search gave up, even with no other tenant: {why}"),
        ),
        _ => (Reason::NotFound, format!("{GAVE_UP}, even with no other tenant")),
    }
}
