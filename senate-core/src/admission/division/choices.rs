//! The committees that a bidder could join, and an estimate of what it would lose in each.

use smallvec::SmallVec;

use super::{
    batch::{Batch, Supply},
    cut::Cut,
    reach::Reach,
    tuning::TUNING,
};
use crate::model::NodeClass;

/// The loss of a bidder that cannot be seated in its committee, although it could be in a whole sitting. It
/// counts twice, since such a bidder also moves no price, and so loosens the bound by that much.
pub(super) const TOTAL_LOSS: f64 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct CommitteeChoice {
    pub(super) committee: usize,
    /// The share of its worth that the bidder is expected to lose there.
    pub(super) loss: f64,
    /// The committee's share of the room in that set of the bidder's of which it has the least.
    pub(super) share: f64,
}

/// How one set of nodes is divided.
struct DividedSet<'a> {
    set: &'a NodeClass,
    whole: Supply,
    /// What each committee has of the nodes that the set names, in the order of the committees.
    named: SmallVec<[(usize, Supply); 4]>,
}

impl<'a> DividedSet<'a> {
    fn new(set: &'a NodeClass, batch: &Batch<'_>, cut: &Cut<'_>) -> Self {
        let mut named: SmallVec<[(usize, Supply); 4]> = SmallVec::new();
        for &node in &set.with {
            let supply = batch.supply_on(node);
            if supply.nodes == 0 {
                continue;
            }
            let committee = cut.committee_of(node);
            match named.binary_search_by_key(&committee, |entry| entry.0) {
                Ok(at) => named[at].1.add(supply),
                Err(at) => named.insert(at, (committee, supply)),
            }
        }
        Self { set, whole: batch.supply_of(set), named }
    }

    fn supply_in(&self, committee: usize, cut: &Cut<'_>) -> Supply {
        let named = self.named.binary_search_by_key(&committee, |entry| entry.0);
        let mut supply = named.map_or(Supply::default(), |at| self.named[at].1);
        for &pool in &self.set.pools {
            supply.add(cut.supplies[cut.cell(committee, pool)]);
        }
        supply
    }
}

/// Fills `choices` with at least one. The bidder must have room on some host.
pub(super) fn list_choices(
    reach: &Reach,
    batch: &Batch<'_>,
    cut: &Cut<'_>,
    choices: &mut Vec<CommitteeChoice>,
) {
    let mut sets: SmallVec<[DividedSet<'_>; 2]> = SmallVec::new();
    for set in reach.sets() {
        let set = DividedSet::new(set, batch, cut);
        // No cut makes a set worse that has no room at all.
        if set.whole.nodes > 0 {
            sets.push(set);
        }
    }
    choices.clear();
    let mut consider = |committee| choices.push(assess(reach, &sets, committee, cut));
    if let Some(&end) = reach.ends().first() {
        consider(cut.committee_of(end));
    } else if let Some(listed) = sets.iter().find(|divided| divided.set.pools.is_empty()) {
        for &(committee, _) in &listed.named {
            consider(committee);
        }
    } else {
        for committee in 0..cut.len() {
            consider(committee);
        }
    }
}

/// The first of the sets is that of all the bidder's hosts.
fn assess(
    reach: &Reach,
    sets: &[DividedSet<'_>],
    committee: usize,
    cut: &Cut<'_>,
) -> CommitteeChoice {
    let mut loss = loss_by_details(reach, committee, cut);
    let mut share: f64 = 1.0;
    for (position, set) in sets.iter().enumerate() {
        let kept = set.supply_in(committee, cut);
        let needed = if position == 0 { reach.fewest_nodes.into() } else { 1 };
        loss = loss.max(loss_of_nodes(kept.nodes, set.whole.nodes, needed, reach.is_choosy));
        share = share.min(kept.room / set.whole.room);
    }
    CommitteeChoice { committee, loss, share }
}

/// What it costs to keep only some of all nodes, when `needed` hold the bundle.
fn loss_of_nodes(kept: usize, all: usize, needed: usize, is_choosy: bool) -> f64 {
    if kept == all {
        return 0.0;
    }
    if kept == 0 || (kept < needed && needed <= all) {
        return TOTAL_LOSS;
    }
    // The best of n values that are drawn evenly falls short of the top by 1 / (n + 1).
    let shortfall = |nodes: usize, at_once: usize| at_once as f64 / (nodes + at_once) as f64;
    let by_packing = packing_loss(shortfall(kept, needed)) - packing_loss(shortfall(all, needed));
    let by_choice = if is_choosy { shortfall(kept, 1) - shortfall(all, 1) } else { 0.0 };
    by_packing + by_choice
}

/// `share` is about the share of the nodes that the bundle needs.
fn packing_loss(share: f64) -> f64 {
    share * (TUNING.packing_loss + TUNING.long_bundle_loss * share)
}

/// What the bidder loses of the links and domains that it needs.
fn loss_by_details(reach: &Reach, committee: usize, cut: &Cut<'_>) -> f64 {
    let Some(details) = &reach.details else { return 0.0 };
    if details.ends.iter().any(|&end| !cut.are_joined(end, details.ends[0])) {
        return TOTAL_LOSS;
    }
    let needed = usize::from(reach.fewest_nodes);
    if let Some(label) = &details.same_by {
        let [kept, all] = cut.domains(label, committee);
        if kept.largest < needed && needed <= all.largest {
            return TOTAL_LOSS;
        }
    }
    if let Some(label) = &details.distinct_by {
        let [kept, all] = cut.domains(label, committee);
        if kept.domains < needed && needed <= all.domains {
            return TOTAL_LOSS;
        }
    }
    // One whose flows keep it near their ends loses links only with nodes, and those are counted.
    if details.has_flows && !reach.hosts.pools.is_empty() { cut.links_lost } else { 0.0 }
}
