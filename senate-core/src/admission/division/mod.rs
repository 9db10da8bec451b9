//! Divides a large batch of bidders, and the nodes, into committees that can sit at the same time.
//!
//! 1. `ties` finds the nodes that belong together: those that tenants name together, small pools,
//!    the domains of `same_by`, and the ends of links.
//! 2. `regions` halves each group of tied nodes, where few ties cross, until it suits one committee.
//! 3. `cut` shares out the regions, so that each committee has a fair sample of every pool.
//! 4. `dealing` sends each tenant that names nodes to where most of them are, and deals out the others
//!    by the shape of their bundles. `choices` estimates what each loses.
//!
//! If the tenants would lose too much, the last two steps are repeated for larger committees.

mod batch;
mod choices;
mod cut;
mod dealing;
mod reach;
mod regions;
#[cfg(test)]
mod tests;
mod ties;
mod tuning;

use std::sync::Arc;

pub(crate) use reach::Reach;

use self::{batch::Batch, cut::Cut, regions::Regions, ties::Ties, tuning::TUNING};
use crate::{
    heuristic::{FreeRoom, Plan},
    model::{Catalog, NodeId, TenantId},
};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Committee {
    /// In order, and at least one.
    pub(crate) tenants: Vec<TenantId>,
    /// Its nodes, at least one, and the links between them, in order. No other committee has any of them.
    pub(crate) rows: Vec<NodeId>,
}

/// Puts each of the bidders, which are in the order of their ids, into one committee. It returns no
/// committees if they should sit whole.
///
/// A committee has about `size` tenants at most, unless so fine a cut would cost the tenants too much.
/// `wave` counts from 0, and moves the borders.
pub(crate) fn divide(
    bidders: &[(TenantId, Reach)],
    free: &FreeRoom,
    catalog: &Catalog,
    size: usize,
    wave: u32,
) -> Vec<Committee> {
    let size = size.max(1);
    if bidders.len() <= size || catalog.nodes().len() < 2 {
        return Vec::new();
    }
    let batch = Batch::new(bidders, free, catalog);
    let wanted = bidders.len().div_ceil(size);
    let most_loss = TUNING.tolerated_loss * bidders.len() as f64 / size as f64;
    // Those that have no room draw no crowd, but they too take up places in committees.
    let mut crowd = batch.whole_crowd() * size as f64 / bidders.len() as f64;
    let regions = Regions::new(&batch, &Ties::new(&batch, wanted), crowd, wave);
    loop {
        let cut = Cut::new(&batch, &regions, crowd, wave);
        if cut.len() < 2 {
            return Vec::new();
        }
        if let Some(committees) = dealing::deal(&batch, &cut, wave, most_loss) {
            return gather(&batch, &cut, &committees);
        }
        crowd *= 2.0;
    }
}

/// The first wave of a scenario's founders, as the clerk will divide it. It calls no user's code, and
/// takes such code to allow every node.
pub(crate) fn foresee(plans: &[Arc<Plan>], catalog: &Catalog, size: usize) -> Vec<Committee> {
    if plans.len() <= size {
        return Vec::new();
    }
    let reaches = plans.iter().map(|plan| Reach::without_user_code(plan, catalog));
    let bidders: Vec<_> = (0..).map(TenantId).zip(reaches).collect();
    let free = FreeRoom::new(catalog.capacities.clone(), vec![true; catalog.nodes.len()]);
    divide(&bidders, &free, catalog, size, 0)
}

/// `of_bidders` has the committee of each bidder.
fn gather(batch: &Batch<'_>, cut: &Cut<'_>, of_bidders: &[u32]) -> Vec<Committee> {
    let catalog = batch.catalog;
    let mut committees = vec![Committee::default(); cut.len()];
    for (&(tenant, _), &committee) in batch.bidders.iter().zip(of_bidders) {
        committees[committee as usize].tenants.push(tenant);
    }
    for row in catalog.rows() {
        let ends = catalog.link_in_row(row).map_or([row; 2], |link| catalog.link(link).ends);
        let [committee, other] = ends.map(|end| cut.committee_of(end));
        if committee == other {
            committees[committee].rows.push(row);
        }
    }
    committees.retain(|committee| !committee.tenants.is_empty());
    if committees.len() < 2 {
        committees.clear();
    }
    committees
}
