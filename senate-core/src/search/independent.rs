//! The fast path of the search, for the usual case: each slot takes its own best, and they go together.

use std::hint::{black_box, select_unpredictable};

use super::goal::{Found, Goal};
use crate::{
    heuristic::{
        Cursor, Problem,
        option_list::{NodeOption, PoolOption},
    },
    model::{Choice, Embedding, NodeId, Placement, Placements, PoolId, fits},
};

/// An option that fits alone, and its surplus.
#[derive(Clone, Copy)]
struct BestOption {
    option: NodeOption,
    surplus: f64,
}

/// The slots depend on each other, so it takes a search after all.
struct NeedsSearch;

/// `None` if it takes a search after all.
pub(super) fn best(problem: Problem<'_>, goal: Goal<'_>) -> Option<Found> {
    let Problem { plan, list, policy, .. } = problem;
    if !list.additive {
        return None;
    }
    fetch_ahead(problem);
    let mut placed = Placements::new();
    let mut utility = 0.0;
    let mut surplus = 0.0;
    let mut pools = PoolChooser { problem, goal, last: None };
    for (slot, &service) in plan.bundle.iter().enumerate() {
        let mut best = best_named(problem, list.named(slot));
        if !list.pooled(slot).is_empty() {
            best = pools.improve_on(best, &placed).ok()?;
        }
        let Some(best) = best else { return Some(Found::NOTHING) };
        let placement = Placement::new(service, best.option.function, best.option.node);
        if !may_follow(problem, placement, &placed) {
            return None;
        }
        placed.push(placement);
        utility += best.option.value;
        surplus += best.surplus;
    }
    // The policy must neither penalise this embedding nor be able to reward another.
    let is_neutral = policy.max_factor(&[], plan.bundle.len()) == Some(1.0)
        && policy.score(utility, &placed) == utility;
    if !is_neutral {
        return None;
    }
    let embedding = Some(Embedding::unrouted(placed, utility));
    Some(Found { embedding, ceiling: Some(surplus), exhaustive: true })
}

/// In a large senate, each node's room is a wait for memory. Asked for together, they come with the prices.
#[inline]
fn fetch_ahead(Problem { list, conditions, .. }: Problem<'_>) {
    // A committee's tables are in cache anyway.
    if conditions.room.scope().territory().is_some() {
        return;
    }
    let nodes = list.named(0).iter().take(32).step_by(2);
    let rooms = nodes.filter_map(|option| conditions.room.common_on(option.node).first());
    black_box(rooms.fold(0, |all, amount| all | amount.0));
}

/// For a placement that fits alone.
#[inline]
fn may_follow(problem: Problem<'_>, next: Placement, placed: &[Placement]) -> bool {
    let Problem { catalog, plan, conditions, .. } = problem;
    let shares_node = placed.iter().any(|other| other.node == next.node);
    (!shares_node || conditions.room.admits(catalog, next.function, next.node, placed))
        && plan.allows(&Choice::new(catalog, next, placed))
}

/// `None` if no option fits.
#[inline]
fn best_named(problem: Problem<'_>, options: &[NodeOption]) -> Option<BestOption> {
    let Problem { catalog, conditions, .. } = problem;
    let surplus_of = |option: &NodeOption| {
        option.value - conditions.prices.of_function(catalog, option.function, option.node)
    };
    // Where all capacity is on offer, the best nearly always fits, so this loop does not check the room.
    if conditions.room.is_common() {
        let mut best = (0, f64::NEG_INFINITY);
        let mut node = None;
        let mut listed_prices: &[f64] = &[];
        for (at, option) in options.iter().enumerate() {
            if node != Some(option.node) {
                node = Some(option.node);
                listed_prices = conditions.prices.listed_on(catalog, option.node);
            }
            let surplus = match listed_prices.get(option.function.index()) {
                Some(price) => option.value - price,
                None => surplus_of(option),
            };
            best = select_unpredictable(surplus > best.1, (at, surplus), best);
        }
        let (at, surplus) = best;
        let option = *options.get(at)?;
        if conditions.room.holds(option.node, catalog.costs.row(option.function.index())) {
            return Some(BestOption { option, surplus });
        }
    }
    let mut best = (None, f64::NEG_INFINITY);
    for on_node in options.chunk_by(|a, b| a.node == b.node) {
        let Some(room) = conditions.room.on(on_node[0].node) else { continue };
        for option in on_node {
            if fits(catalog.costs.row(option.function.index()), room) {
                let surplus = surplus_of(option);
                best = select_unpredictable(surplus > best.1, (Some(option), surplus), best);
            }
        }
    }
    let (option, surplus) = best;
    Some(BestOption { option: *option?, surplus })
}

/// A pooled option by its position, and its surplus.
#[derive(Clone, Copy)]
struct PoolRank {
    at: usize,
    surplus: f64,
}

impl PoolRank {
    /// Options come up by falling surplus, and then by position.
    fn comes_after(self, other: Self) -> bool {
        self.surplus < other.surplus || (self.surplus == other.surplus && self.at > other.at)
    }
}

/// Chooses among pooled options, slot after slot.
struct PoolChooser<'a> {
    problem: Problem<'a>,
    goal: Goal<'a>,
    /// Where the slot before stopped looking, so that a long bundle walks its pool only once.
    last: Option<(PoolId, Cursor)>,
}

impl PoolChooser<'_> {
    /// The better of `named` and the best pooled option, for the slot that follows `placed`.
    fn improve_on(
        &mut self,
        named: Option<BestOption>,
        placed: &[Placement],
    ) -> Result<Option<BestOption>, NeedsSearch> {
        let Problem { catalog, plan, list, .. } = self.problem;
        let options = list.pooled(placed.len());
        let by_label = plan.label_limits.is_some() && plan.has_pools_for_its_labels(catalog);
        let to_beat = named.map_or(f64::NEG_INFINITY, |named| named.surplus);
        let mut tried = PoolRank { at: 0, surplus: f64::INFINITY };
        while let Some(next) = self.next_best(tried, to_beat, by_label, placed) {
            let option = &options[next.at];
            if let Some(node) = self.find_node(option, placed)? {
                return Ok(Some(BestOption { option: option.on(node), surplus: next.surplus }));
            }
            tried = next;
        }
        // Another label for the earlier slots might have left a place.
        if named.is_none() && by_label && !placed.is_empty() {
            return Err(NeedsSearch);
        }
        Ok(named)
    }

    /// The best option after `tried` that may have a node. With `by_label`, a pool's first node
    /// speaks for its labels.
    #[inline]
    fn next_best(
        &self,
        tried: PoolRank,
        mut to_beat: f64,
        by_label: bool,
        placed: &[Placement],
    ) -> Option<PoolRank> {
        let Problem { catalog, plan, list, conditions, .. } = self.problem;
        let labels_allow =
            |pool| plan.labels_allow(catalog, catalog.pools().members(pool)[0], placed);
        let mut best = None;
        for (at, option) in list.pooled(placed.len()).iter().enumerate() {
            let surplus = option.value - self.goal.pool_price(self.problem, option);
            let rank = PoolRank { at, surplus };
            if surplus > to_beat
                && rank.comes_after(tried)
                && conditions.room.may_hold(catalog, option.pool, catalog.cost(option.function))
                && (!by_label || labels_allow(option.pool))
            {
                best = Some(rank);
                to_beat = surplus;
            }
        }
        best
    }

    /// A node that serves at the pool's price. It is an error if there is none, but some node might
    /// serve at a higher price or after other choices for the earlier slots.
    fn find_node(
        &mut self,
        option: &PoolOption,
        placed: &[Placement],
    ) -> Result<Option<NodeId>, NeedsSearch> {
        let problem = self.problem;
        let Problem { catalog, plan, list, conditions, .. } = problem;
        let PoolOption { function, pool, .. } = *option;
        // A constraint may tie the tenant to a node that the polls have made dearer than its pool.
        let is_dearer = |node| {
            !plan.constraints.is_empty()
                && conditions.prices.of_function(catalog, function, node)
                    > conditions.prices.in_pool(catalog, function, pool)
        };
        let mut cursor = match self.last {
            Some((last_pool, cursor)) if last_pool == pool => cursor,
            _ => Cursor::new(list.offset),
        };
        let service = plan.bundle[placed.len()];
        let mut might_serve = false;
        let found =
            conditions.room.find_in(catalog, pool, &mut cursor, catalog.cost(function), |node| {
                if list.is_exception(node) {
                    return false;
                }
                let follows = may_follow(problem, Placement::new(service, function, node), placed);
                might_serve |= follows || !placed.is_empty();
                follows && !is_dearer(node) && !problem.has_surcharge(option, node)
            });
        self.last = Some((pool, cursor));
        if found.is_none() && might_serve { Err(NeedsSearch) } else { Ok(found) }
    }
}
