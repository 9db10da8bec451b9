//! Backtracking, with branch and bound where the goal is the best embedding.

use std::ops::{ControlFlow, Range};

use smallvec::SmallVec;

use super::{
    goal::{Found, Goal, RankedPlacement},
    slot_lists::SlotLists,
    tuning::DEPTH_FIRST,
};
use crate::{
    heuristic::Problem,
    model::{Choice, Embedding, Placement, Placements},
};

/// Equal values, added up in another order, differ by this share. That must not look like a gain.
const ROUNDING: f64 = 1e-13;

/// A slot of the bundle, at its depth in the search.
#[derive(Clone, Copy)]
struct SlotLevel {
    slot: usize,
    /// Its stretch of the candidates.
    start: usize,
    end: usize,
    /// The most surplus and value that this level and all deeper ones can add.
    surplus: f64,
    value: f64,
}

struct DepthFirst<'a> {
    problem: Problem<'a>,
    goal: Goal<'a>,
    /// Whether a level's order depends on what is placed above it.
    reranks: bool,
    /// Those of all levels, and then the reranked copies for the levels under way.
    candidates: Vec<RankedPlacement>,
    levels: SmallVec<[SlotLevel; 6]>,
    /// By depth.
    placed: Placements,
    values: SmallVec<[f64; 6]>,
    steps_left: usize,
    /// With its surplus.
    best: Option<(f64, Embedding)>,
}

/// It gives up after `steps` options with no embedding.
pub(super) fn search(
    problem: Problem<'_>,
    goal: Goal<'_>,
    listed: SlotLists,
    steps: usize,
) -> Found {
    let levels = levels(problem, goal, &listed);
    // The first dive may have to pass over every candidate at each level.
    let first_dive: usize = levels.iter().map(|level| level.end - level.start).sum();
    let mut search = DepthFirst {
        problem,
        goal,
        reranks: !problem.list.additive || goal.ranks_by_placed(),
        candidates: listed.all,
        levels,
        placed: Placements::new(),
        values: SmallVec::new(),
        steps_left: steps + first_dive,
        best: None,
    };
    let _ = search.descend(0, 0.0, 0.0);
    let exhaustive = search.steps_left > 0 && listed.complete;
    let ceiling = if exhaustive {
        Some(search.best.as_ref().map_or(0.0, |(surplus, _)| *surplus))
    } else {
        problem.list.additive.then_some(search.levels[0].surplus)
    };
    Found { embedding: search.best.map(|(_, embedding)| embedding), ceiling, exhaustive }
}

/// The slots in the order that they are filled.
fn levels(problem: Problem<'_>, goal: Goal<'_>, listed: &SlotLists) -> SmallVec<[SlotLevel; 6]> {
    let mut levels = SmallVec::<[SlotLevel; 6]>::new();
    for (slot, &Range { start, end }) in listed.spans.iter().enumerate() {
        if let Some(twin) = problem.plan.twin(slot) {
            levels.push(SlotLevel { slot, ..levels[twin] });
            continue;
        }
        let mut level = SlotLevel { slot, start, end, surplus: f64::MIN, value: f64::MIN };
        for candidate in listed.of(slot) {
            level.surplus = level.surplus.max(candidate.surplus());
            level.value = level.value.max(candidate.value);
        }
        levels.push(level);
    }
    // The tenant's code must see the bundle's order, and the goals that pick nodes keep to it.
    if !problem.has_own_code() && !goal.tells_nodes_apart() {
        // A score has its favourite placed first. The other goals start with the fewest candidates.
        let key = |level: &SlotLevel| match goal {
            Goal::Scored(_) => listed.all[level.start].rank,
            _ => (level.end - level.start) as f64,
        };
        levels.sort_unstable_by(|a, b| {
            key(a).total_cmp(&key(b)).then(a.start.cmp(&b.start)).then(a.slot.cmp(&b.slot))
        });
    }
    for depth in (1..levels.len()).rev() {
        levels[depth - 1].surplus += levels[depth].surplus;
        levels[depth - 1].value += levels[depth].value;
    }
    levels
}

impl DepthFirst<'_> {
    /// Fills the next level, from its candidate `from` on. `value` and `price` are those of what is
    /// placed. A break stops the whole search.
    fn descend(&mut self, from: usize, value: f64, price: f64) -> ControlFlow<()> {
        let depth = self.placed.len();
        let Some(&level) = self.levels.get(depth) else { return self.record(price) };
        let listed_before = self.candidates.len();
        let span = if self.reranks { self.rerank(level) } else { from.max(level.start)..level.end };
        let below = self.levels.get(depth + 1).copied();
        let surplus_below = below.map_or(0.0, |below| below.surplus);
        let value_below = below.map_or(0.0, |below| below.value);
        // Slots for one service are interchangeable, so each order of them is tried once.
        let has_twin_below = !self.reranks
            && !self.problem.has_own_code()
            && below.is_some_and(|below| below.start == level.start);
        let factor = self.max_factor();
        for at in span {
            if self.steps_left == 0 {
                return ControlFlow::Break(());
            }
            self.steps_left -= 1;
            let next = self.candidates[at];
            // Later candidates have no more surplus than this one.
            if let Some(factor) = factor
                && factor <= 1.0
                && self.has_as_good(factor * value - price + next.surplus() + surplus_below)
            {
                break;
            }
            if !self.may_follow(next.placement) {
                continue;
            }
            self.placed.push(next.placement);
            self.values.push(next.value);
            let value = value + next.value;
            let price = price + next.price;
            if !self.is_hopeless(value + value_below, price) {
                self.descend(if has_twin_below { at } else { 0 }, value, price)?;
            }
            self.placed.pop();
            self.values.pop();
        }
        self.candidates.truncate(listed_before);
        ControlFlow::Continue(())
    }

    /// Appends the level's candidates as they stand now, best first, and says where they are.
    fn rerank(&mut self, level: SlotLevel) -> Range<usize> {
        let Problem { catalog, plan, list, conditions, .. } = self.problem;
        let start = self.candidates.len();
        for at in level.start..level.end {
            let mut candidate = self.candidates[at];
            if !list.additive {
                let choice = Choice::new(catalog, candidate.placement, &self.placed);
                let Some(value) = plan.value(&choice) else { continue };
                candidate.value = value;
            }
            // A score is never shown a place that is full.
            let Placement { function, node, .. } = candidate.placement;
            if !conditions.room.admits(catalog, function, node, &self.placed) {
                continue;
            }
            candidate.rank = self.goal.rank(self.problem, &candidate, &self.placed);
            self.candidates.push(candidate);
        }
        self.candidates[start..]
            .sort_by(|a, b| a.rank.total_cmp(&b.rank).then(b.surplus().total_cmp(&a.surplus())));
        // Ranking a candidate is about a quarter of the work of trying it.
        self.steps_left = self.steps_left.saturating_sub((level.end - level.start) / 4);
        start..self.candidates.len()
    }

    #[inline]
    fn may_follow(&self, next: Placement) -> bool {
        let Problem { catalog, plan, conditions, .. } = self.problem;
        conditions.room.admits(catalog, next.function, next.node, &self.placed)
            && plan.allows(&Choice::new(catalog, next, &self.placed))
    }

    /// The most that the score can be, as a multiple of the listed values.
    fn max_factor(&self) -> Option<f64> {
        let Problem { policy, list, plan, .. } = self.problem;
        // Only the best is pruned for, and its candidates come by their surplus.
        if !list.additive || !self.goal.wants_the_best() {
            return None;
        }
        policy.max_factor(&self.placed, plan.bundle.len())
    }

    /// Whether what is placed cannot be completed to an embedding that beats the best so far.
    fn is_hopeless(&self, most_value: f64, least_price: f64) -> bool {
        self.best.is_some()
            && self.max_factor().is_some_and(|f| self.has_as_good(f * most_value - least_price))
    }

    /// Whether the best embedding so far has at least this surplus.
    fn has_as_good(&self, surplus: f64) -> bool {
        self.best.as_ref().is_some_and(|(best, _)| *best + ROUNDING * best.abs() >= surplus)
    }

    /// Keeps the complete embedding if it is the best so far.
    fn record(&mut self, price: f64) -> ControlFlow<()> {
        let mut placements = self.placed.clone();
        let mut values = self.values.clone();
        for (depth, level) in self.levels.iter().enumerate() {
            placements[level.slot] = self.placed[depth];
            values[level.slot] = self.values[depth];
        }
        let utility: f64 = values.iter().sum();
        let surplus = self.problem.policy.score(utility, &placements) - price;
        if self.best.is_none() {
            self.steps_left = DEPTH_FIRST.steps_to_improve;
        }
        if !self.has_as_good(surplus) {
            self.best = Some((surplus, Embedding::unrouted(placements, utility)));
        }
        // A value that is not finite goes to validation, which names it.
        if self.goal.wants_the_best() && utility.is_finite() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    }
}
