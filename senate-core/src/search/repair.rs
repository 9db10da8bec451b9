//! Places a whole bundle at once, and then moves slots until nothing is over its limit. Where a
//! long bundle barely fits, this succeeds in any order of the services, and backtracking does not.

use std::collections::HashSet;

use foldhash::fast::FixedState;

use super::{
    loads::{Loads, NodeSpot},
    slot_lists::SlotLists,
    tuning::REPAIR,
};
use crate::{
    heuristic::{Draft, Problem},
    model::{Embedding, NodeId, Placement, Random},
};

pub(super) fn search(problem: Problem<'_>, candidates: &SlotLists) -> Option<Embedding> {
    let mut random = Random::new(problem.list.offset.into());
    let nodes = nodes_in_play(problem, candidates);
    (0..REPAIR.starts).find_map(|start| {
        let mut repair = Repair::new(problem, candidates, &nodes);
        repair.place_all(start % 2 == 0)?;
        repair.mend_all(&mut random)
    })
}

/// All of the nodes or, under `max_nodes`, that many of the roomiest, in order.
fn nodes_in_play(problem: Problem<'_>, candidates: &SlotLists) -> Vec<NodeId> {
    let Problem { catalog, plan, conditions, .. } = problem;
    let all = candidates.nodes();
    let Some(max_nodes) = plan.limits.max_nodes else { return all };
    let mut needs = vec![0.0; catalog.width()];
    for slot in 0..plan.bundle.len() {
        let lightest = candidates.of(slot)[0].placement.function;
        for (need, cost) in needs.iter_mut().zip(catalog.cost(lightest)) {
            *need += cost.0 as f64;
        }
    }
    let mut ranked = Vec::with_capacity(all.len());
    for node in all {
        let room = conditions.room.on(node).unwrap_or(&[]);
        let shares = room.iter().zip(&needs).map(|(room, need)| room.0 as f64 / need);
        let share_held = shares.fold(f64::MAX, f64::min);
        ranked.push((share_held, node.index()));
    }
    sort_largest_first(&mut ranked);
    ranked.truncate(max_nodes as usize);
    let mut nodes: Vec<_> = ranked.iter().map(|&(_, node)| NodeId::new(node)).collect();
    nodes.sort_unstable();
    nodes
}

/// Sorts pairs of a size and a position. Equal sizes stay in the order of their positions.
fn sort_largest_first(items: &mut [(f64, usize)]) {
    items.sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
}

/// A new spot for one slot.
struct SlotMove {
    to: NodeSpot,
    /// For a swap, the slot that makes way and its own new spot.
    in_exchange: Option<(usize, NodeSpot)>,
    /// What it adds to the excess, once the slot has been lifted.
    harm: f64,
}

struct Repair<'a> {
    problem: Problem<'a>,
    /// For each slot that is no twin of an earlier one.
    options: Vec<Vec<NodeSpot>>,
    allowed: HashSet<Placement, FixedState>,
    /// By slot.
    chosen: Vec<NodeSpot>,
    /// The slots on each node.
    residents: Vec<Vec<usize>>,
    /// Every node that is over a limit, and some that were.
    suspects: Vec<usize>,
    loads: Loads<'a>,
}

impl<'a> Repair<'a> {
    fn new(problem: Problem<'a>, candidates: &SlotLists, nodes: &[NodeId]) -> Self {
        let mut options = vec![Vec::new(); problem.plan.bundle.len()];
        let mut allowed = HashSet::default();
        for slot in problem.plan.first_slots() {
            for candidate in candidates.of(slot) {
                if let Ok(node) = nodes.binary_search(&candidate.placement.node) {
                    options[slot].push(NodeSpot { placement: candidate.placement, node });
                    allowed.insert(candidate.placement);
                }
            }
        }
        Self {
            problem,
            options,
            allowed,
            chosen: Vec::new(),
            residents: vec![Vec::new(); nodes.len()],
            suspects: Vec::new(),
            loads: Loads::new(problem, nodes),
        }
    }

    fn options(&self, slot: usize) -> &[NodeSpot] {
        &self.options[self.problem.plan.twin(slot).unwrap_or(slot)]
    }

    fn put(&mut self, slot: usize, spot: NodeSpot) {
        self.chosen[slot] = spot;
        self.residents[spot.node].push(slot);
        self.loads.add(spot);
        if !self.suspects.contains(&spot.node) {
            self.suspects.push(spot.node);
        }
    }

    fn lift(&mut self, slot: usize) {
        let spot = self.chosen[slot];
        self.residents[spot.node].retain(|&other| other != slot);
        self.loads.remove(spot);
    }

    /// Places the largest slots first, each where it does the least harm. Among such nodes it takes
    /// the one with the most room left if `spread`, or else the least. `None` if a slot has no option.
    fn place_all(&mut self, spread: bool) -> Option<()> {
        let Problem { catalog, plan, .. } = self.problem;
        let mut by_size = Vec::new();
        for slot in 0..plan.bundle.len() {
            let lightest = *self.options(slot).first()?;
            let Placement { function, node, .. } = lightest.placement;
            by_size.push((catalog.share_of_node(catalog.cost(function), node), slot));
            self.chosen.push(lightest);
        }
        sort_largest_first(&mut by_size);
        for (_, slot) in by_size {
            let mut best = self.chosen[slot];
            let mut least = (f64::INFINITY, 0.0);
            for &spot in self.options(slot) {
                let left = self.loads.shares_left_with(spot);
                let tie_break = if spread { -left.fold(1.0, f64::min) } else { left.sum() };
                let rank = (self.loads.harm(spot), tie_break);
                if rank < least {
                    least = rank;
                    best = spot;
                }
            }
            self.put(slot, best);
        }
        Some(())
    }

    /// `None` if the steps run out, or the result breaks a rule that the repair does not know.
    fn mend_all(&mut self, random: &mut Random) -> Option<Embedding> {
        let mut steps = REPAIR.steps * self.chosen.len().pow(2);
        while let Some(slot) = self.pick_culprit(random) {
            steps = steps.checked_sub(self.mend(slot, random))?;
        }
        let mut draft = Draft::new(self.problem);
        for spot in &self.chosen {
            draft.place(spot.placement)?;
        }
        draft.finish()
    }

    /// A slot that has a part in breaking a limit.
    fn pick_culprit(&mut self, random: &mut Random) -> Option<usize> {
        while !self.suspects.is_empty() {
            let at = random.below(self.suspects.len());
            let node = self.suspects[at];
            if self.loads.is_over(node) {
                let residents = &self.residents[node];
                return Some(residents[random.below(residents.len())]);
            }
            self.suspects.swap_remove(at);
        }
        let first = random.below(self.chosen.len());
        let mut slots = (first..self.chosen.len()).chain(0..first);
        slots.find(|&slot| self.loads.repeats_function(self.chosen[slot]))
    }

    /// Makes the best shift or swap for the slot, and says how many it weighed.
    fn mend(&mut self, slot: usize, random: &mut Random) -> usize {
        let old = self.chosen[slot];
        self.lift(slot);
        let harm_of_staying = self.loads.harm(old);
        let mut best = SlotMove { to: old, in_exchange: None, harm: harm_of_staying };
        let mut weighed = 1;
        let options = self.options(slot);
        let (before, from) = options.split_at(random.below(options.len()));
        for &there in from.iter().chain(before).take(REPAIR.sample) {
            if there != old {
                self.weigh_moves(old, there, &mut best);
                weighed += 1 + self.residents[there.node].len();
            }
        }
        if let Some((other, here)) = best.in_exchange {
            self.lift(other);
            self.put(other, here);
        }
        self.put(slot, best.to);
        if best.harm >= harm_of_staying {
            self.loads.raise_weights(old.node);
        }
        if random.chance(REPAIR.fading_chance) {
            self.loads.fade_weights();
        }
        weighed
    }

    /// Weighs the shift from `old` to `there`, and the swap with each slot that is there. A move as
    /// good as `best` replaces it, so that the repair can cross level ground.
    fn weigh_moves(&self, old: NodeSpot, there: NodeSpot, best: &mut SlotMove) {
        let harm = self.loads.harm(there);
        if harm <= best.harm {
            *best = SlotMove { to: there, in_exchange: None, harm };
        }
        if there.node == old.node {
            return;
        }
        for &other in &self.residents[there.node] {
            let theirs = self.chosen[other];
            if theirs.placement.function == old.placement.function {
                continue;
            }
            let placement = Placement { node: old.placement.node, ..theirs.placement };
            let here = NodeSpot { placement, node: old.node };
            let harm = self.loads.harm_of_swap(there, theirs, here);
            if harm <= best.harm && self.allowed.contains(&placement) {
                *best = SlotMove { to: there, in_exchange: Some((other, here)), harm };
            }
        }
    }
}
