//! The search behind every built-in heuristic. It tries the cheap ways first, and each has a fixed
//! number of steps.

mod builtin;
pub(crate) mod keep;
pub(crate) mod snug;
pub use builtin::BuiltinHeuristic;
mod candidates;
mod depth_first;
mod domains;
mod independent;
mod repair;
mod scatter;

use candidates::Candidates;

use crate::{
    heuristic::{
        Plan, Problem,
        option_list::PoolOption,
        route::{place_and_route, route_embedding},
    },
    model::{BuiltinPolicy, Embedding, NodeId},
};

/// Options that the first depth-first search tries before it gives up, and that the last does.
const FIRST_STEPS: usize = 4_000;
const LAST_STEPS: usize = 100_000;
/// The most that reluctance adds to a pool's price in a tenant's eyes. Without it, like tenants
/// would all change pools at the least difference in price, and no price could settle.
const MARKUP: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Best,
    /// Like `Best`, on private utility whatever the system policy.
    Ceiling,
    Greedy,
    FirstFit,
    Pack,
    Spread,
    /// The highest value, and then the least room.
    BestFit,
    /// Any embedding, smallest functions first.
    Lightest,
}

pub(crate) struct Found {
    pub(crate) embedding: Option<Embedding>,
    /// No embedding has a higher surplus. Set for `Best` and `Ceiling`.
    pub(crate) ceiling: Option<f64>,
    /// Whether the search ended before its steps ran out.
    pub(crate) exhaustive: bool,
}

impl Found {
    const NOTHING: Self = Self { embedding: None, ceiling: Some(0.0), exhaustive: true };

    fn is_final(&self) -> bool {
        self.embedding.is_some() || self.exhaustive
    }
}

pub(crate) fn search(problem: Problem<'_>, goal: Goal) -> Found {
    // Flows and limits on labels only ever take from the surplus, so a ceiling can leave them out.
    if goal == Goal::Ceiling {
        let plan = problem
            .plan
            .label_limits
            .as_ref()
            .map(|_| Plan { label_limits: None, ..problem.plan.clone() });
        return place(
            Problem {
                plan: plan.as_ref().unwrap_or(problem.plan),
                policy: &BuiltinPolicy::Private,
                ..problem
            },
            goal,
        );
    }
    let Some(traffic) = problem.plan.traffic.as_deref() else { return place(problem, goal) };
    let as_placed = || route_embedding(problem, place(problem, goal).embedding?).ok()?;
    match (!matches!(goal, Goal::Best | Goal::Lightest)).then(as_placed).flatten() {
        Some(embedding) => Found { embedding: Some(embedding), ceiling: None, exhaustive: true },
        None => place_and_route(problem, traffic),
    }
}

/// With no regard to flows.
fn place(problem: Problem<'_>, goal: Goal) -> Found {
    if matches!(goal, Goal::Best | Goal::Ceiling)
        && let Some(found) = independent::best(problem, goal)
    {
        return found;
    }
    if let Some(label) = problem.plan.label_limits.as_ref().and_then(|it| it.same_by.as_ref()) {
        return domains::search(problem, goal, label);
    }
    let found = first_try(problem, goal, None);
    if found.is_final() || goal == Goal::Ceiling { found } else { persist(problem, None, found) }
}

/// `within` narrows it to some nodes, which are in order.
fn first_try(problem: Problem<'_>, goal: Goal, within: Option<&[NodeId]>) -> Found {
    let steps = if goal == Goal::Ceiling { LAST_STEPS } else { FIRST_STEPS };
    // Only these tell the nodes of a pool apart.
    let wants_all = problem.has_own_code()
        || matches!(goal, Goal::FirstFit | Goal::Pack | Goal::Spread | Goal::BestFit);
    let listed = Candidates::list(problem, goal, wants_all, within);
    listed
        .map_or(Found::NOTHING, |mut listed| depth_first::search(problem, goal, &mut listed, steps))
}

/// Any embedding at all, once the first try has given up.
fn persist(problem: Problem<'_>, within: Option<&[NodeId]>, first: Found) -> Found {
    let Some(mut all) = Candidates::list(problem, Goal::Lightest, true, within) else {
        return Found::NOTHING;
    };
    let scattered = || problem.has_own_rules().then(|| scatter::search(problem, &all)).flatten();
    match scattered().or_else(|| repair::search(problem, &all)) {
        Some(embedding) => Found { embedding: Some(embedding), ..first },
        None => depth_first::search(problem, Goal::Lightest, &mut all, LAST_STEPS),
    }
}

/// What the option costs, as a search with this goal sees it.
#[inline]
fn pool_price(problem: Problem<'_>, goal: Goal, option: &PoolOption) -> f64 {
    let price = problem.conditions.prices.in_pool(problem.catalog, option.function, option.pool);
    if goal == Goal::Ceiling {
        price
    } else {
        price * (1.0 + MARKUP / 65536.0 * f64::from(option.reluctance))
    }
}
