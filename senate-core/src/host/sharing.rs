//! Shares out the founders and nodes of a file that sits in committees, so that a part holds whole
//! committees and their rounds stay within it.

use std::{cmp::Reverse, ops::Range, sync::Arc};

use crate::{
    admission::division::{Committee, foresee},
    graph::{Adjacency, grouped_tree},
    model::{Founders, TenantId},
    protocol::message::Shares,
    scenario::Scenario,
};

pub(super) struct Sharing {
    pub(super) shares: Arc<Shares>,
    /// The founders of each committee.
    rosters: Vec<Vec<TenantId>>,
}

impl Sharing {
    /// `None` if the founders sit whole, or there is only one part.
    pub(super) fn new(
        scenario: &Scenario,
        committee_size: Option<usize>,
        parts: u32,
    ) -> Option<Self> {
        if parts < 2 {
            return None;
        }
        let committees = foresee(&scenario.plans, &scenario.catalog, committee_size?);
        if committees.len() < 2 {
            return None;
        }
        // The rows of no committee go to the parts in turn.
        let mut shares = Shares {
            founders: vec![0; scenario.plans.len()],
            rows: scenario.catalog.rows().map(|row| (row.0 % parts) as u16).collect(),
        };
        for (committee, parts) in committees.iter().zip(parts_for(&committees, parts as usize)) {
            let part_at = |position: usize, count: usize| {
                (parts.start + position * parts.len() / count) as u16
            };
            for (position, id) in committee.tenants.iter().enumerate() {
                shares.founders[id.index()] = part_at(position, committee.tenants.len());
            }
            for (position, row) in committee.rows.iter().enumerate() {
                shares.rows[row.index()] = part_at(position, committee.rows.len());
            }
        }
        let rosters = committees.into_iter().map(|committee| committee.tenants).collect();
        Some(Self { shares: Arc::new(shares), rosters })
    }

    pub(super) fn into_rosters(self) -> Vec<Vec<TenantId>> {
        self.rosters
    }
}

/// The parts that hold each committee. That is one, unless some part would otherwise have nothing.
fn parts_for(committees: &[Committee], parts: usize) -> Vec<Range<usize>> {
    let count = committees.len();
    if count < parts {
        return (0..count)
            .map(|number| number * parts / count..(number + 1) * parts / count)
            .collect();
    }
    let mut largest_first: Vec<_> = (0..count).collect();
    largest_first.sort_by_key(|&number| Reverse(committees[number].tenants.len()));
    let mut loads = vec![0; parts];
    let mut holders = vec![0..0; count];
    for number in largest_first {
        // Of equals it takes the last, since the first part is apt to have the clerk too.
        let emptiest = (0..parts).rev().min_by_key(|&part| loads[part]).unwrap_or_default();
        loads[emptiest] += committees[number].tenants.len();
        holders[number] = emptiest..emptiest + 1;
    }
    holders
}

/// The trees that the clerk will give a host's founders, by their positions. Each committee's hangs from
/// the first founder, so that the host's threads can be given whole branches.
pub(super) fn expected_trees(rosters: &[Vec<TenantId>], own: &Founders) -> Adjacency {
    let mut links = Vec::new();
    for roster in rosters {
        let members: Vec<_> = roster.iter().filter_map(|&id| own.position(id)).collect();
        if let Some(&root) = members.first()
            && root != 0
        {
            links.push((0, root as u32));
        }
        for (parent, child) in grouped_tree(members.iter().map(|_| ())) {
            links.push((members[parent as usize] as u32, members[child as usize] as u32));
        }
    }
    Adjacency::from_links(own.ids().len(), &links)
}
