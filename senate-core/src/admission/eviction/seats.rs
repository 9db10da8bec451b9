//! Who holds what on each node, for a tenant that may displace others.

use std::{cmp::Ordering, collections::BTreeMap};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use crate::model::{Amount, Amounts, NodeId, Priority, TenantId, fits, subtract};

/// Sets of holders that are tried on one node, beyond the first that makes room.
const STEPS: usize = 300;

/// One tenant's share of one node.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Holder {
    pub(crate) owner: TenantId,
    pub(crate) priority: Priority,
    /// The global utility of its whole seat.
    pub(crate) worth: f64,
    pub(crate) instances: u32,
    pub(crate) demand: Amounts,
}

impl Holder {
    /// The order of victims: the lowest priority goes first, and among equals the least worth.
    fn victim_order(&self, other: &Self) -> Ordering {
        self.priority.cmp(&other.priority).then(self.worth.total_cmp(&other.worth))
    }
}

/// Those who must go for the rest to fit a node that has shrunk to `capacity`. With `None`, all
/// must go. The room goes to the highest priority first, and among equals to the highest worth.
#[allow(dead_code)]
pub(crate) fn who_must_leave(
    mut holders: Vec<Holder>,
    capacity: Option<&[Amount]>,
) -> Vec<TenantId> {
    holders.sort_by(|a, b| b.victim_order(a));
    let mut room = capacity.map(Amounts::from_slice);
    let mut leaving = Vec::new();
    for holder in holders {
        match &mut room {
            Some(room) if fits(&holder.demand, room) => subtract(room, &holder.demand),
            _ => leaving.push(holder.owner),
        }
    }
    leaving
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Seats {
    /// For each node, the lowest priority first and then the least worth.
    on: Vec<Vec<Holder>>,
    nodes_of: BTreeMap<TenantId, SmallVec<[NodeId; 2]>>,
    /// How many holders have each priority.
    priorities: BTreeMap<Priority, u64>,
}

impl Seats {
    pub(crate) fn set(&mut self, node: NodeId, mut holders: Vec<Holder>) {
        holders.sort_by(Holder::victim_order);
        for holder in &holders {
            self.nodes_of.entry(holder.owner).or_default().push(node);
            *self.priorities.entry(holder.priority).or_default() += 1;
        }
        self.on.resize_with(self.on.len().max(node.index() + 1), Vec::new);
        for Holder { owner, priority, .. } in std::mem::replace(&mut self.on[node.index()], holders)
        {
            let nodes = self.nodes_of.entry(owner).or_default();
            if let Some(at) = nodes.iter().position(|&other| other == node) {
                nodes.remove(at);
            }
            if nodes.is_empty() {
                self.nodes_of.remove(&owner);
            }
            let count = self.priorities.entry(priority).or_insert(1);
            *count -= 1;
            if *count == 0 {
                self.priorities.remove(&priority);
            }
        }
    }

    pub(crate) fn on(&self, node: NodeId) -> &[Holder] {
        self.on.get(node.index()).map_or(&[], |holders| holders)
    }

    pub(crate) fn shares_of(&self, owner: TenantId) -> impl Iterator<Item = (NodeId, &Holder)> {
        let nodes = self.nodes_of.get(&owner).into_iter().flatten();
        nodes
            .filter_map(move |&node| Some((node, self.on(node).iter().find(|h| h.owner == owner)?)))
    }

    pub(crate) fn lowest_priority(&self) -> Option<Priority> {
        self.priorities.keys().next().copied()
    }

    pub(crate) fn encoded_size(&self, width: usize) -> u64 {
        let (holders, holder) = (self.priorities.values().sum::<u64>(), 32 + 8 * width as u64);
        let lists = 8 * self.on.len() + 12 * self.nodes_of.len() + 16 * self.priorities.len();
        3 * 8 + lists as u64 + holders * (holder + 4)
    }
}

/// What displacing some tenants costs. The lesser is the better, field by field.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) struct Cost {
    /// The highest priority among them.
    pub(crate) priority: Option<Priority>,
    pub(crate) worth: f64,
    pub(crate) tenants: usize,
}

impl Cost {
    pub(crate) const NOTHING: Self = Self { priority: None, worth: 0.0, tenants: 0 };

    pub(crate) fn and(self, other: Self) -> Self {
        Self {
            priority: self.priority.max(other.priority),
            worth: self.worth + other.worth,
            tenants: self.tenants + other.tenants,
        }
    }
}

pub(crate) type Victims<'a> = SmallVec<[(Cost, &'a Holder); 8]>;

pub(crate) fn cost_of_all(victims: &[(Cost, &Holder)]) -> Cost {
    victims.iter().fold(Cost::NOTHING, |all, (cost, _)| all.and(*cost))
}

/// The cheapest set that it finds among `candidates` that frees `shortfall`. They come by priority.
pub(crate) fn cheapest<'a>(
    mut candidates: Victims<'a>,
    shortfall: &[Amount],
) -> Option<Victims<'a>> {
    let share = |holder: &Holder| -> f64 {
        let useful = holder.demand.iter().zip(shortfall).filter(|(_, short)| short.0 > 0);
        useful.map(|(held, short)| held.min(short).0 as f64 / short.0 as f64).sum()
    };
    candidates.retain(|(_, holder)| share(holder) > 0.0);
    let mut rest = Amounts::from_slice(shortfall);
    let last = candidates.iter().find(|(_, holder)| {
        subtract(&mut rest, &holder.demand);
        rest.iter().all(|rest| rest.0 == 0)
    });
    let priority = last?.0.priority;
    candidates.retain(|(cost, _)| cost.priority <= priority);
    candidates.sort_by(|a, b| {
        (a.0.worth / share(a.1))
            .total_cmp(&(b.0.worth / share(b.1)))
            .then(share(b.1).total_cmp(&share(a.1)))
    });

    let alone = candidates.iter().filter(|(_, holder)| fits(shortfall, &holder.demand));
    let mut best = alone
        .reduce(|a, b| if b.0 < a.0 { b } else { a })
        .map(|&one| (one.0, Victims::from_slice(&[one])));
    // Depth first, the best value for its room first. Each level has what is still short.
    let mut path: SmallVec<[(usize, Cost, Amounts); 8]> = SmallVec::new();
    let mut next = 0;
    for _ in 0..candidates.len() + STEPS {
        let Some(&(cost, holder)) = candidates.get(next) else {
            let Some((last, ..)) = path.pop() else { break };
            next = last + 1;
            continue;
        };
        let (cost, mut rest) = match path.last() {
            Some((_, so_far, rest)) => (so_far.and(cost), rest.clone()),
            None => (cost, Amounts::from_slice(shortfall)),
        };
        let helps = rest.iter().zip(&holder.demand).any(|(rest, held)| rest.0 > 0 && held.0 > 0);
        subtract(&mut rest, &holder.demand);
        if helps && best.as_ref().is_none_or(|(least, _)| cost < *least) {
            if rest.iter().all(|rest| rest.0 == 0) {
                let all = path.iter().map(|step| step.0).chain([next]);
                best = Some((cost, all.map(|at| candidates[at]).collect()));
            } else {
                path.push((next, cost, rest));
            }
        }
        next += 1;
    }
    best.map(|(_, victims)| victims)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Random;

    fn covers<'a>(victims: impl Iterator<Item = &'a Holder>, shortfall: &[Amount]) -> bool {
        let mut rest = Amounts::from_slice(shortfall);
        victims.for_each(|victim| subtract(&mut rest, &victim.demand));
        rest.iter().all(|rest| rest.0 == 0)
    }

    #[test]
    fn on_a_node_with_a_few_holders_it_finds_the_cheapest_set() {
        let random = &mut Random::new(5);
        for _ in 0..500 {
            let amounts = |random: &mut Random, most| -> Amounts {
                (0..2).map(|_| Amount(random.below(most) as u64)).collect()
            };
            let holder = |owner| Holder {
                owner: TenantId(owner),
                priority: Priority(0),
                worth: random.below(20) as f64,
                instances: 1,
                demand: amounts(random, 6),
            };
            let holders: Vec<_> = (0..7).map(holder).collect();
            let mut shortfall = amounts(random, 15);
            shortfall[0].0 += 1;
            let all: Victims<'_> = holders
                .iter()
                .map(|h| (Cost { priority: None, worth: h.worth, tenants: 1 }, h))
                .collect();
            let sets = (0..1 << 7).map(|set| {
                (0..7).filter(|at| set >> at & 1 == 1).map(|at| all[at]).collect::<Victims<'_>>()
            });
            let enough = sets.filter(|set| covers(set.iter().map(|v| v.1), &shortfall));
            let least =
                enough.map(|set| cost_of_all(&set)).reduce(|a, b| if b < a { b } else { a });
            assert_eq!(cheapest(all.clone(), &shortfall).map(|set| cost_of_all(&set)), least);
        }
    }
}
