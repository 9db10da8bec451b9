//! The depth-first search behind every built-in heuristic.

use std::{cell::Cell, hint::select_unpredictable};

use smallvec::SmallVec;

use super::{Brief, menu::Dish};
use crate::model::{BuiltinPolicy, Choice, Embedding, Placement, Placements, fits};

/// Options tried before a search with no embedding yet gives up.
const STEPS_TO_FIND: usize = 100_000;
/// Options tried to improve on the first embedding.
const STEPS_TO_IMPROVE: usize = 2_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Best,
    /// Like `Best`, on private utility whatever the system policy.
    Ceiling,
    Greedy,
    FirstFit,
    Pack,
    Spread,
    /// Any embedding, smallest functions first: the last resort of all the others.
    Lightest,
}

pub(crate) struct Found {
    pub(crate) embedding: Option<Embedding>,
    /// No embedding has a higher surplus. Set for `Best` and `Ceiling`.
    pub(crate) ceiling: Option<f64>,
    /// Whether the search ended before its steps ran out.
    pub(crate) exhaustive: bool,
}

#[derive(Clone, Copy)]
struct Candidate {
    placement: Placement,
    value: f64,
    price: f64,
    /// Lower is tried first.
    rank: f64,
}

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

thread_local! {
    static CANDIDATES: Cell<Vec<Candidate>> = const { Cell::new(Vec::new()) };
}

pub(crate) struct Search<'a> {
    brief: Brief<'a>,
    goal: Goal,
    /// Whether the slots can be filled in any order.
    order_free: bool,
    candidates: Vec<Candidate>,
    levels: SmallVec<[Level; 6]>,
    placed: Placements,
    values: SmallVec<[f64; 6]>,
    steps: usize,
    best: Option<(f64, Embedding)>,
}

impl<'a> Search<'a> {
    pub(crate) fn run(mut brief: Brief<'a>, goal: Goal) -> Found {
        if goal == Goal::Ceiling {
            brief.policy = &BuiltinPolicy::Private;
        }
        if matches!(goal, Goal::Best | Goal::Ceiling)
            && let Some(found) = independent_best(brief)
        {
            return found;
        }
        let mut search = Self {
            brief,
            goal,
            order_free: brief.menu.additive && brief.plan.constraints.is_empty(),
            candidates: CANDIDATES.take(),
            levels: SmallVec::new(),
            placed: Placements::new(),
            values: SmallVec::new(),
            steps: STEPS_TO_FIND,
            best: None,
        };
        let found = search.explore();
        CANDIDATES.set(search.candidates);
        if found.embedding.is_none()
            && !found.exhaustive
            && !matches!(goal, Goal::Lightest | Goal::Ceiling)
        {
            return Self::run(brief, Goal::Lightest);
        }
        found
    }

    fn explore(&mut self) -> Found {
        if !self.list_levels() || self.is_overfull() {
            return Found::NOTHING;
        }
        // The first dive may have to pass over every candidate at each level.
        self.steps += self.levels.iter().map(|level| level.end - level.start).sum::<usize>();
        self.descend(0, 0.0, 0.0);
        let exhaustive = self.steps > 0;
        let ceiling = match &self.best {
            Some((surplus, _)) if exhaustive => Some(*surplus),
            None if exhaustive => Some(0.0),
            _ => self.brief.menu.additive.then_some(self.levels[0].surplus),
        };
        Found { embedding: self.best.take().map(|(_, embedding)| embedding), ceiling, exhaustive }
    }

    /// Lists what fits each slot when taken alone; false if some slot has nothing.
    fn list_levels(&mut self) -> bool {
        let Brief { catalog, plan, menu, outlook, .. } = self.brief;
        self.candidates.clear();
        for (slot, &service) in plan.bundle.iter().enumerate() {
            if let Some(twin) = plan.bundle[..slot].iter().position(|earlier| *earlier == service) {
                self.levels.push(Level { slot, ..self.levels[twin] });
                continue;
            }
            let start = self.candidates.len();
            let (mut surplus, mut value) = (f64::MIN, f64::MIN);
            for dish in menu.slot(slot) {
                if outlook.room.admits(catalog, dish.function, dish.node, &[]) {
                    let placement = Placement::new(service, dish.function, dish.node);
                    let price = outlook.prices.of_function(catalog, dish.function, dish.node);
                    let mut candidate =
                        Candidate { placement, value: dish.value, price, rank: 0.0 };
                    candidate.rank = self.rank(&candidate);
                    (surplus, value) = (surplus.max(dish.value - price), value.max(dish.value));
                    self.candidates.push(candidate);
                }
            }
            if self.candidates.len() == start {
                return false;
            }
            self.candidates[start..].sort_by(|a, b| a.rank.total_cmp(&b.rank));
            self.levels.push(Level { slot, start, end: self.candidates.len(), surplus, value });
        }
        match self.goal {
            _ if !self.order_free => {}
            Goal::Greedy => self
                .levels
                .sort_by(|a, b| b.surplus.total_cmp(&a.surplus).then(a.start.cmp(&b.start))),
            Goal::FirstFit | Goal::Pack | Goal::Spread => {}
            _ => self.levels.sort_by_key(|level| (level.end - level.start, level.start)),
        }
        for depth in (1..self.levels.len()).rev() {
            self.levels[depth - 1].surplus += self.levels[depth].surplus;
            self.levels[depth - 1].value += self.levels[depth].value;
        }
        true
    }

    /// Whether counting alone shows that a long bundle cannot fit, where a search would take ages.
    fn is_overfull(&self) -> bool {
        let Brief { catalog, plan, outlook, .. } = self.brief;
        if self.levels.len() <= 4 {
            return false;
        }
        let mut nodes: Vec<_> = self.candidates.iter().map(|c| c.placement.node).collect();
        nodes.sort_unstable();
        nodes.dedup();
        let lacks = |resource: usize| {
            let cost = |c: &Candidate| u128::from(catalog.cost(c.placement.function)[resource].0);
            let least =
                |level: &Level| self.candidates[level.start..level.end].iter().map(cost).min();
            let rooms = nodes.iter().filter_map(|&node| outlook.room.on(node));
            self.levels.iter().filter_map(least).sum::<u128>()
                > rooms.map(|room| u128::from(room[resource].0)).sum()
        };
        (plan.limits.distinct_nodes && nodes.len() < self.levels.len())
            || (0..catalog.width()).any(lacks)
    }

    #[inline]
    fn rank(&self, candidate: &Candidate) -> f64 {
        let Placement { function, node, .. } = candidate.placement;
        let Brief { catalog, outlook, .. } = self.brief;
        let share = |amounts: &[crate::Amount]| -> f64 {
            let shares = amounts.iter().zip(catalog.capacity(node));
            shares.map(|(amount, all)| amount.0 as f64 / all.0.max(1) as f64).sum()
        };
        let beside = || self.placed.iter().filter(|p| p.node == node);
        let left = || {
            share(outlook.room.on(node).unwrap_or(&[]))
                - beside().map(|p| share(catalog.cost(p.function))).sum::<f64>()
        };
        match self.goal {
            Goal::Best | Goal::Ceiling | Goal::Greedy => candidate.price - candidate.value,
            Goal::FirstFit => f64::from(node.0),
            Goal::Pack => left(),
            Goal::Spread => (beside().count() * (catalog.width() + 1)) as f64 - left(),
            Goal::Lightest => share(catalog.cost(function)),
        }
    }

    /// Whether a level's candidates depend on what is placed above it.
    fn reranks(&self) -> bool {
        !self.brief.menu.additive || matches!(self.goal, Goal::Pack | Goal::Spread)
    }

    /// Appends the level's candidates as they stand now, best first.
    fn rerank(&mut self, level: Level) {
        let (Brief { catalog, plan, menu, .. }, start) = (self.brief, self.candidates.len());
        for at in level.start..level.end {
            let mut candidate = self.candidates[at];
            if !menu.additive {
                let choice =
                    Choice { catalog, placement: candidate.placement, placed: &self.placed };
                let Some(value) = plan.value(&choice) else { continue };
                candidate.value = value;
            }
            candidate.rank = self.rank(&candidate);
            self.candidates.push(candidate);
        }
        let cost = |candidate: &Candidate| candidate.price - candidate.value;
        self.candidates[start..]
            .sort_by(|a, b| a.rank.total_cmp(&b.rank).then(cost(a).total_cmp(&cost(b))));
    }

    /// Fills the next level, from its candidate `from` on. False stops the whole search.
    fn descend(&mut self, from: usize, value: f64, price: f64) -> bool {
        let Brief { catalog, plan, outlook, .. } = self.brief;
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
            let choice = Choice { catalog, placement: next.placement, placed: &self.placed };
            if !outlook.room.admits(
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
        let Brief { policy, menu, plan, .. } = self.brief;
        policy.max_factor(&self.placed, plan.bundle.len()).filter(|_| menu.additive)
    }

    /// Whether the best embedding so far is at least as good as `surplus`.
    fn beats(&self, surplus: f64) -> bool {
        self.best.as_ref().is_some_and(|(best, _)| *best >= surplus)
    }

    fn record(&mut self, price: f64) -> bool {
        let (mut placements, mut values) = (self.placed.clone(), self.values.clone());
        for (depth, level) in self.levels.iter().enumerate() {
            (placements[level.slot], values[level.slot]) = (self.placed[depth], self.values[depth]);
        }
        let utility = values.iter().sum();
        let surplus = self.brief.policy.score(utility, &placements) - price;
        if self.best.is_none() {
            self.steps = STEPS_TO_IMPROVE;
        }
        if !self.beats(surplus) {
            self.best = Some((surplus, Embedding { placements, utility }));
        }
        // A value that is not finite goes to validation, which names it.
        matches!(self.goal, Goal::Best | Goal::Ceiling) && utility.is_finite()
    }
}

impl Found {
    const NOTHING: Self = Self { embedding: None, ceiling: Some(0.0), exhaustive: true };
}

/// The usual case, with no search: each slot's own best, if they go together.
fn independent_best(brief: Brief<'_>) -> Option<Found> {
    let Brief { catalog, plan, menu, policy, outlook } = brief;
    if !menu.additive {
        return None;
    }
    let mut embedding = Embedding { placements: Placements::new(), utility: 0.0 };
    let mut total = 0.0;
    for (slot, &service) in plan.bundle.iter().enumerate() {
        let Some((dish, most)) = best_dish(brief, menu.slot(slot)) else {
            return Some(Found::NOTHING);
        };
        let placement = Placement::new(service, dish.function, dish.node);
        let placed = &embedding.placements;
        let shares_node = placed.iter().any(|other| other.node == dish.node);
        if (shares_node && !outlook.room.admits(catalog, dish.function, dish.node, placed))
            || !plan.allows(&Choice { catalog, placement, placed })
        {
            return None;
        }
        embedding.placements.push(placement);
        embedding.utility += dish.value;
        total += most;
    }
    let unpenalised = policy.max_factor(&[], plan.bundle.len()) == Some(1.0)
        && policy.score(embedding.utility, &embedding.placements) == embedding.utility;
    unpenalised.then_some(Found {
        embedding: Some(embedding),
        ceiling: Some(total),
        exhaustive: true,
    })
}

/// The dish with the most surplus among those that fit alone, and that surplus.
#[inline]
fn best_dish<'a>(brief: Brief<'_>, dishes: &'a [Dish]) -> Option<(&'a Dish, f64)> {
    let Brief { catalog, outlook, .. } = brief;
    let surplus =
        |dish: &Dish| dish.value - outlook.prices.of_function(catalog, dish.function, dish.node);
    let (mut best, mut most) = (0, f64::NEG_INFINITY);
    // Where all capacity is on offer, the best nearly always fits, and this loop has no branch.
    if outlook.room.exceptions.is_empty() {
        for (at, dish) in dishes.iter().enumerate() {
            let surplus = surplus(dish);
            (best, most) = select_unpredictable(surplus > most, (at, surplus), (best, most));
        }
        let dish = dishes.get(best)?;
        if outlook.room.admits(catalog, dish.function, dish.node, &[]) {
            return Some((dish, most));
        }
    }
    let (mut best, mut most) = (None, f64::NEG_INFINITY);
    for on_node in dishes.chunk_by(|a, b| a.node == b.node) {
        let Some(room) = outlook.room.on(on_node[0].node) else { continue };
        for dish in
            on_node.iter().filter(|dish| fits(catalog.costs.row(dish.function.index()), room))
        {
            let surplus = surplus(dish);
            (best, most) =
                select_unpredictable(surplus > most, (Some(dish), surplus), (best, most));
        }
    }
    Some((best?, most))
}
