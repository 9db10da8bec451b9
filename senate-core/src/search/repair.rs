//! Places a whole bundle at once, and then moves slots until nothing is over its limit. Where a
//! long bundle barely fits, this succeeds in any order of the services, and backtracking does not.

use std::collections::HashSet;

use foldhash::fast::FixedState;

use super::candidates::{Candidates, share};
use crate::{
    heuristic::{Draft, Problem},
    model::{Embedding, NodeId, Placement, Random},
};

const STARTS: usize = 3;
/// The moves weighed from each start, for each pair of slots.
const STEPS: usize = 150;
/// The most places weighed for one slot at a time.
const SAMPLE: usize = 48;
/// What breaking a limit at all counts for, beside the share of the room by which it is broken.
const BREACH: f64 = 0.4;
/// What a limit gains in weight when a move cannot ease it; and how often, and to what share, all
/// such gains fade.
const WEIGHT_GAIN: f64 = 0.1;
const FADING: (f64, f64) = (0.02, 0.9);

/// A placement, with its node's position among those in play.
type Spot = (Placement, usize);

struct Repair<'a> {
    problem: Problem<'a>,
    /// For each slot that is no twin of an earlier one.
    options: Vec<Vec<Spot>>,
    allowed: HashSet<Placement, FixedState>,
    chosen: Vec<Spot>,
    /// The slots on each node.
    residents: Vec<Vec<usize>>,
    /// Every node that is over a limit, and some that were.
    suspects: Vec<usize>,
    /// By node and then resource. One more resource counts slots, for `distinct_nodes`.
    room: Vec<f64>,
    left: Vec<i128>,
    /// Above 1 where a breach has lasted, which pushes the search out of a dead end.
    weights: Vec<f64>,
    weighty: Vec<usize>,
    /// The slots that use each function.
    uses: Vec<u32>,
    width: usize,
}

pub(super) fn search(problem: Problem<'_>, candidates: &Candidates) -> Option<Embedding> {
    let (mut random, all_nodes) = (Random::new(problem.list.offset.into()), candidates.nodes());
    (0..STARTS).find_map(|start| {
        let nodes = nodes_in_play(problem, candidates, &all_nodes, start, &mut random);
        let mut repair = Repair::new(problem, candidates, &nodes);
        repair.place_all(start % 2 == 0)?;
        let mut steps = STEPS * repair.chosen.len().pow(2);
        while let Some(weighed) = repair.mend(&mut random) {
            steps = steps.checked_sub(weighed)?;
        }
        let mut draft = Draft::new(problem);
        repair.chosen.iter().try_for_each(|spot| draft.place(spot.0).map(drop))?;
        draft.finish()
    })
}

/// All of them or, under `max_nodes`, that many of the roomiest, in order.
fn nodes_in_play(
    problem: Problem<'_>,
    candidates: &Candidates,
    all: &[NodeId],
    start: usize,
    random: &mut Random,
) -> Vec<NodeId> {
    let Some(max) = problem.plan.limits.max_nodes else { return all.to_vec() };
    let room = |node: NodeId| problem.conditions.room.on(node).unwrap_or(&[]);
    let need = |resource: usize| -> f64 {
        let cost = |slot| problem.catalog.cost(candidates.of(slot)[0].placement.function)[resource];
        (0..candidates.slots.len()).map(|slot| cost(slot).0 as f64).sum()
    };
    let needs: Vec<_> = (0..problem.catalog.width()).map(need).collect();
    let mut held = |node: NodeId| {
        let shares = room(node).iter().zip(&needs).map(|(room, need)| room.0 as f64 / need);
        shares.fold(f64::MAX, f64::min) * (1.0 - 0.25 * start as f64 * random.unit())
    };
    let mut ranked: Vec<_> = all.iter().map(|&node| (held(node), node)).collect();
    ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut nodes: Vec<_> = ranked.iter().take(max as usize).map(|(_, node)| *node).collect();
    nodes.sort_unstable();
    nodes
}

impl<'a> Repair<'a> {
    fn new(problem: Problem<'a>, candidates: &Candidates, nodes: &[NodeId]) -> Self {
        let Problem { catalog, plan, conditions, .. } = problem;
        let options = |slot: usize| {
            let own = candidates.of(slot).iter().filter(move |_| plan.twin(slot).is_none());
            own.filter_map(|c| Some((c.placement, nodes.binary_search(&c.placement.node).ok()?)))
        };
        let options: Vec<Vec<_>> = (0..plan.bundle.len()).map(|s| options(s).collect()).collect();
        let slots_a_node = if plan.limits.distinct_nodes { 1 } else { plan.bundle.len() as i128 };
        let left = nodes.iter().flat_map(|&node| {
            let room = conditions.room.on(node).into_iter().flatten();
            room.map(|amount| i128::from(amount.0)).chain([slots_a_node])
        });
        let left: Vec<_> = left.collect();
        Self {
            problem,
            allowed: options.iter().flatten().map(|spot| spot.0).collect(),
            options,
            chosen: Vec::new(),
            residents: vec![Vec::new(); nodes.len()],
            suspects: Vec::new(),
            room: left.iter().map(|&room| room.max(1) as f64).collect(),
            weights: vec![1.0; left.len()],
            weighty: Vec::new(),
            left,
            uses: vec![0; catalog.functions.len()],
            width: catalog.width() + 1,
        }
    }

    fn options(&self, slot: usize) -> &[Spot] {
        &self.options[self.problem.plan.twin(slot).unwrap_or(slot)]
    }

    fn cost(&self, spot: Option<Spot>, resource: usize) -> i128 {
        let cost =
            |(placement, _): Spot| self.problem.catalog.cost(placement.function).get(resource);
        spot.map_or(0, |spot| cost(spot).map_or(1, |cost| cost.0.into()))
    }

    fn put(&mut self, slot: usize, spot: Spot) {
        self.chosen[slot] = spot;
        self.residents[spot.1].push(slot);
        self.uses[spot.0.function.index()] += 1;
        self.charge(spot, 1);
        if !self.suspects.contains(&spot.1) {
            self.suspects.push(spot.1);
        }
    }

    fn lift(&mut self, slot: usize) {
        let spot = self.chosen[slot];
        self.residents[spot.1].retain(|&other| other != slot);
        self.uses[spot.0.function.index()] -= 1;
        self.charge(spot, -1);
    }

    fn charge(&mut self, spot: Spot, sign: i128) {
        for resource in 0..self.width {
            self.left[spot.1 * self.width + resource] -= sign * self.cost(Some(spot), resource);
        }
    }

    /// How far the node would be over its limits with `gained` and without `lost`.
    fn excess(&self, node: usize, gained: Option<Spot>, lost: Option<Spot>) -> f64 {
        let over = |resource: usize| {
            let cell = node * self.width + resource;
            let over = self.cost(gained, resource) - self.cost(lost, resource) - self.left[cell];
            if over > 0 {
                self.weights[cell] * (BREACH + over as f64 / self.room[cell])
            } else {
                0.0
            }
        };
        (0..self.width).map(over).sum()
    }

    fn repeats(&self, spot: Spot, beyond: u32) -> bool {
        self.problem.plan.limits.distinct_functions && self.uses[spot.0.function.index()] > beyond
    }

    /// What adding `spot` does to the excess.
    fn harm(&self, spot: Spot) -> f64 {
        self.excess(spot.1, Some(spot), None) - self.excess(spot.1, None, None)
            + f64::from(self.repeats(spot, 0))
    }

    /// Largest first, each on the node with the most room left or else the least.
    fn place_all(&mut self, spread: bool) -> Option<()> {
        let Problem { catalog, plan, .. } = self.problem;
        let size = |slot: usize| {
            let (lightest, _) = *self.options(slot).first()?;
            Some((share(self.problem, catalog.cost(lightest.function), lightest.node), slot))
        };
        let mut order: Vec<_> = (0..plan.bundle.len()).map(size).collect::<Option<_>>()?;
        order.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.chosen = (0..order.len()).map(|slot| self.options(slot)[0]).collect();
        for (_, slot) in order {
            let key = |&spot: &Spot| {
                let left = (0..self.width - 1).map(|resource| {
                    let cell = spot.1 * self.width + resource;
                    (self.left[cell] - self.cost(Some(spot), resource)) as f64 / self.room[cell]
                });
                let tie = if spread { -left.fold(1.0, f64::min) } else { left.sum() };
                (self.harm(spot), tie, spot)
            };
            let keys = self.options(slot).iter().map(key);
            let (.., spot) = keys.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)))?;
            self.put(slot, spot);
        }
        Some(())
    }

    fn stress(&mut self, node: usize) {
        for cell in (node * self.width..).take(self.width).filter(|&cell| self.left[cell] < 0) {
            self.weighty.extend((self.weights[cell] == 1.0).then_some(cell));
            self.weights[cell] += WEIGHT_GAIN;
        }
    }

    /// A slot that has a part in breaking a limit.
    fn culprit(&mut self, random: &mut Random) -> Option<usize> {
        while !self.suspects.is_empty() {
            let at = random.below(self.suspects.len());
            let node = self.suspects[at];
            if self.excess(node, None, None) > 0.0 {
                return Some(self.residents[node][random.below(self.residents[node].len())]);
            }
            self.suspects.swap_remove(at);
        }
        let first = random.below(self.chosen.len());
        (first..self.chosen.len()).chain(0..first).find(|&slot| self.repeats(self.chosen[slot], 1))
    }

    /// Makes the best shift or swap for one culprit, and says how many it weighed. `None` once no
    /// limit is broken.
    fn mend(&mut self, random: &mut Random) -> Option<usize> {
        let slot = self.culprit(random)?;
        let old = self.chosen[slot];
        self.lift(slot);
        let (harm_of_staying, mut weighed) = (self.harm(old), 1);
        let (mut least, mut best, mut swap) = (harm_of_staying, old, None);
        let (options, start) = (self.options(slot), random.below(self.options(slot).len()));
        let sample = options[start..].iter().chain(&options[..start]).take(SAMPLE);
        for &there in sample.filter(|&&spot| spot != old) {
            let harm = self.harm(there);
            if harm <= least {
                (least, best, swap) = (harm, there, None);
            }
            for &other in self.residents[there.1].iter().filter(|_| there.1 != old.1) {
                let theirs = self.chosen[other];
                let here = (Placement { node: old.0.node, ..theirs.0 }, old.1);
                let harm = self.excess(there.1, Some(there), Some(theirs))
                    - self.excess(there.1, None, None)
                    + self.excess(here.1, Some(here), None)
                    - self.excess(here.1, None, None)
                    + f64::from(self.repeats(there, 0));
                if harm <= least
                    && theirs.0.function != old.0.function
                    && self.allowed.contains(&here.0)
                {
                    (least, best, swap) = (harm, there, Some((other, here)));
                }
            }
            weighed += 1 + self.residents[there.1].len();
        }
        if let Some((other, here)) = swap {
            self.lift(other);
            self.put(other, here);
        }
        self.put(slot, best);
        if least >= harm_of_staying {
            self.stress(old.1);
        }
        if random.chance(FADING.0) {
            for &cell in &self.weighty {
                self.weights[cell] = 1.0 + FADING.1 * (self.weights[cell] - 1.0);
            }
            self.weighty.retain(|&cell| self.weights[cell] > 1.0);
        }
        Some(weighed)
    }
}
