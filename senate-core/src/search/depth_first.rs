//! Backtracking, with branch and bound where the goal is the best embedding.

use smallvec::SmallVec;

use super::{
    Found, Goal,
    candidates::{Candidate, Candidates, rank},
};
use crate::{
    heuristic::Problem,
    model::{Choice, Embedding, Placements},
};

/// Options tried to improve on the first embedding.
const STEPS_TO_IMPROVE: usize = 2_000;
const ROUNDING: f64 = 1e-13;

/// A slot of the bundle, at its depth in the search.
#[derive(Clone, Copy)]
struct Level {
    slot: usize,
    start: usize,
    end: usize,
    /// The most surplus and value that this level and all deeper ones can add.
    surplus: f64,
    value: f64,
}

struct Search<'a> {
    problem: Problem<'a>,
    goal: Goal,
    /// Whether the slots can be filled in any order.
    order_free: bool,
    candidates: &'a mut Vec<Candidate>,
    levels: SmallVec<[Level; 6]>,
    placed: Placements,
    values: SmallVec<[f64; 6]>,
    steps: usize,
    best: Option<(f64, Embedding)>,
}

/// It gives up after `steps` options with no embedding.
pub(super) fn search(
    problem: Problem<'_>,
    goal: Goal,
    listed: &mut Candidates,
    steps: usize,
) -> Found {
    let levels = levels(problem, goal, listed);
    let mut search = Search {
        problem,
        goal,
        order_free: !problem.has_own_code(),
        candidates: &mut listed.all,
        // The first dive may have to pass over every candidate at each level.
        steps: steps + levels.iter().map(|level| level.end - level.start).sum::<usize>(),
        levels,
        placed: Placements::new(),
        values: SmallVec::new(),
        best: None,
    };
    search.descend(0, 0.0, 0.0);
    let exhaustive = search.steps > 0 && listed.complete;
    let ceiling = match &search.best {
        Some((surplus, _)) if exhaustive => Some(*surplus),
        None if exhaustive => Some(0.0),
        _ => problem.list.additive.then_some(search.levels[0].surplus),
    };
    Found { embedding: search.best.map(|(_, embedding)| embedding), ceiling, exhaustive }
}

fn levels(problem: Problem<'_>, goal: Goal, listed: &Candidates) -> SmallVec<[Level; 6]> {
    let mut levels = SmallVec::<[Level; 6]>::new();
    for (slot, &(start, end)) in listed.slots.iter().enumerate() {
        let most =
            |of: fn(&Candidate) -> f64| listed.of(slot).iter().map(of).fold(f64::MIN, f64::max);
        levels.push(match problem.plan.twin(slot) {
            Some(twin) => Level { slot, ..levels[twin] },
            None => {
                let (surplus, value) = (most(|c| c.value - c.price), most(|c| c.value));
                Level { slot, start, end, surplus, value }
            }
        });
    }
    match goal {
        _ if problem.has_own_code() => {}
        Goal::Greedy => {
            levels.sort_by(|a, b| b.surplus.total_cmp(&a.surplus).then(a.start.cmp(&b.start)))
        }
        Goal::FirstFit | Goal::Pack | Goal::Spread | Goal::BestFit => {}
        _ => levels.sort_by_key(|level| (level.end - level.start, level.start)),
    }
    for depth in (1..levels.len()).rev() {
        levels[depth - 1].surplus += levels[depth].surplus;
        levels[depth - 1].value += levels[depth].value;
    }
    levels
}

impl Search<'_> {
    /// Whether a level's candidates depend on what is placed above it.
    fn reranks(&self) -> bool {
        !self.problem.list.additive
            || matches!(self.goal, Goal::Pack | Goal::Spread | Goal::BestFit)
    }

    /// Appends the level's candidates as they stand now, best first.
    fn rerank(&mut self, level: Level) {
        let (Problem { catalog, plan, list, .. }, start) = (self.problem, self.candidates.len());
        for at in level.start..level.end {
            let mut candidate = self.candidates[at];
            if !list.additive {
                let choice = Choice::new(catalog, candidate.placement, &self.placed);
                let Some(value) = plan.value(&choice) else { continue };
                candidate.value = value;
            }
            candidate.rank = rank(self.problem, self.goal, &candidate, &self.placed);
            self.candidates.push(candidate);
        }
        let cost = |candidate: &Candidate| candidate.price - candidate.value;
        self.candidates[start..]
            .sort_by(|a, b| a.rank.total_cmp(&b.rank).then(cost(a).total_cmp(&cost(b))));
    }

    /// Fills the next level, from its candidate `from` on. False stops the whole search.
    fn descend(&mut self, from: usize, value: f64, price: f64) -> bool {
        let Problem { catalog, plan, conditions, .. } = self.problem;
        let depth = self.placed.len();
        let Some(&level) = self.levels.get(depth) else { return self.record(price) };
        let (mark, reranks) = (self.candidates.len(), self.reranks());
        let span = if reranks {
            self.rerank(level);
            self.steps = self.steps.saturating_sub((level.end - level.start) / 4);
            mark..self.candidates.len()
        } else {
            from.max(level.start)..level.end
        };
        let below = self.levels.get(depth + 1).copied();
        // Slots for one service are interchangeable, so each order of them is tried once.
        let twin_below =
            self.order_free && !reranks && below.is_some_and(|b| b.start == level.start);
        let (below_surplus, below_value) = below.map_or((0.0, 0.0), |b| (b.surplus, b.value));
        let factor = self.max_factor();
        for at in span {
            if self.steps == 0 {
                return false;
            }
            self.steps -= 1;
            let next = self.candidates[at];
            // Later candidates have no more surplus than this one.
            if let Some(factor) = factor
                && factor <= 1.0
                && self.beats(factor * value - price + (next.value - next.price) + below_surplus)
            {
                break;
            }
            let choice = Choice::new(catalog, next.placement, &self.placed);
            if !conditions.room.admits(
                catalog,
                next.placement.function,
                next.placement.node,
                &self.placed,
            ) || !plan.allows(&choice)
            {
                continue;
            }
            self.placed.push(next.placement);
            self.values.push(next.value);
            let (value, price) = (value + next.value, price + next.price);
            let hopeless = self.best.is_some()
                && self.max_factor().is_some_and(|f| self.beats(f * (value + below_value) - price));
            let go_on = hopeless || self.descend(if twin_below { at } else { 0 }, value, price);
            self.placed.pop();
            self.values.pop();
            if !go_on {
                return false;
            }
        }
        self.candidates.truncate(mark);
        true
    }

    fn max_factor(&self) -> Option<f64> {
        let Problem { policy, list, plan, .. } = self.problem;
        policy.max_factor(&self.placed, plan.bundle.len()).filter(|_| list.additive)
    }

    /// Whether the best embedding so far is at least as good as `surplus`.
    fn beats(&self, surplus: f64) -> bool {
        // Equal values, added up in another order, must not look like a gain.
        self.best.as_ref().is_some_and(|(best, _)| *best + ROUNDING * best.abs() >= surplus)
    }

    fn record(&mut self, price: f64) -> bool {
        let (mut placements, mut values) = (self.placed.clone(), self.values.clone());
        for (depth, level) in self.levels.iter().enumerate() {
            (placements[level.slot], values[level.slot]) = (self.placed[depth], self.values[depth]);
        }
        let utility = values.iter().sum();
        let surplus = self.problem.policy.score(utility, &placements) - price;
        if self.best.is_none() {
            self.steps = STEPS_TO_IMPROVE;
        }
        if !self.beats(surplus) {
            self.best = Some((surplus, Embedding::unrouted(placements, utility)));
        }
        // A value that is not finite goes to validation, which names it.
        matches!(self.goal, Goal::Best | Goal::Ceiling) && utility.is_finite()
    }
}
