//! Why a tenant that wants a seat has none.

use super::{
    Outcome,
    bottleneck::examine_flows,
    obstacles::{joint_obstacle, lone_obstacle},
};
use crate::{
    admission::Admission,
    heuristic::{Conditions, OptionList, Plan, Prices, Problem, Room, guarded},
    model::BuiltinPolicy,
    protocol::message::Reason,
    search::{Goal, search},
};

/// What a search of some room came to.
pub(super) enum Finding {
    Fits,
    Impossible(String),
    /// With what it ran into, if that is known.
    GaveUp(Option<String>),
}

pub(super) fn explain(outcome: &Outcome, plan: &Plan) -> (Reason, String) {
    why_unseated(outcome, plan, Some(Reason::PricedOut))
}

/// `setback` is why the tenant lost its last turn, if not for lack of room.
pub(super) fn why_unseated(
    outcome: &Outcome,
    plan: &Plan,
    setback: Option<Reason>,
) -> (Reason, String) {
    let may_be_priced_out = setback == Some(Reason::PricedOut) || plan.guarantees().thorough;
    let catalog = outcome.catalog();
    let explained = guarded(|| {
        let unrouted = &Plan { traffic: None, ..plan.clone() };
        let (list, prices) = (OptionList::new(unrouted, catalog, 0), Prices::default());
        let examine = |room, words| {
            let conditions = &Conditions::new(room, &prices);
            let problem = Problem {
                catalog,
                plan: unrouted,
                list: &list,
                policy: &BuiltinPolicy::Private,
                conditions,
            };
            match (examine(problem, words), &plan.traffic) {
                (Finding::Fits, Some(traffic)) => examine_flows(problem, traffic, words),
                (finding, _) => finding,
            }
        };
        let all = Room::new(&catalog.capacities, &outcome.left.open, &outcome.capacity_index);
        let when_empty = match examine(all, "") {
            Finding::Impossible(why) => return (Reason::Infeasible, why),
            finding => finding,
        };
        let gave_up = "each service fits alone, but a bounded search gave up on the whole bundle";
        match (when_empty, examine(outcome.left.room(), " left")) {
            (_, Finding::Fits)
                if may_be_priced_out
                    && outcome.admission == Admission::Priced
                    && !outcome.prices.is_free() =>
            {
                (Reason::PricedOut, "it fits, but is worth less than the standing price".into())
            }
            (_, Finding::Fits) => {
                (Reason::NotFound, "its heuristic found no embedding, though one fits".into())
            }
            (Finding::Fits, Finding::Impossible(why)) => (Reason::NoRoom, why),
            (Finding::Fits, Finding::GaveUp(Some(why))) => {
                (Reason::NoRoom, format!("a bounded search gave up: {why}"))
            }
            (Finding::Fits, _) => (Reason::NoRoom, format!("{gave_up} in the room left")),
            (Finding::GaveUp(Some(why)), _) => (
                Reason::NotFound,
                format!("a bounded search gave up, even with no other tenant: {why}"),
            ),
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
            let label =
                problem.plan.label_limits.as_ref().and_then(|limits| limits.same_by.as_ref());
            Finding::Impossible(format!(
                "each service fits alone, but not all together{}",
                label.map_or(String::new(), |label| format!(" in one {label}"))
            ))
        }
        None => Finding::GaveUp(None),
    }
}
