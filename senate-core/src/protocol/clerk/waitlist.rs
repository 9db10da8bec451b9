//! Tenants that have had their turn and lost, by what they need. Freed room wakes only those that
//! it may help.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap},
    ops::Bound,
    sync::Arc,
};

use super::prospects::{Key, Prospects};
use crate::{
    admission::{LinkUse, Need, Want},
    election::Density,
    model::{Catalog, NodeId, Priority, Site, TenantId},
};

/// The highest priority first, then the most worth for its size, then the earliest.
pub(super) type Rank = (Reverse<Priority>, Reverse<Density>, TenantId);

/// Tenants with one priority and one need.
#[cfg_attr(test, derive(Clone, Debug))]
struct Group {
    key: Key,
    /// Those who have had no turn since room was last freed for them, and those who have.
    due: BTreeSet<Rank>,
    tried: BTreeSet<Rank>,
    /// The nodes whose freed room they are due for.
    freed: Vec<NodeId>,
    /// Whether some are due for any other room too.
    anywhere: bool,
}

#[cfg_attr(test, derive(Clone, Debug))]
struct Waiter {
    group: usize,
    rank: Rank,
    /// The most that it can be worth.
    limit: f64,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Waitlist {
    waiters: BTreeMap<TenantId, Waiter>,
    /// Empty slots are listed in `unused`.
    groups: Vec<Option<Group>>,
    unused: Vec<usize>,
    by_key: BTreeMap<Key, usize>,
    /// For each node and then each pool, the groups that may use it.
    by_site: Vec<Vec<u32>>,
    /// The groups with anyone due, and those with anyone who waits for a lower price.
    hopeful: BTreeSet<usize>,
    priced_out: BTreeSet<usize>,
    with_flows: BTreeSet<usize>,
}

/// How a tenant lost its turn.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Loss {
    /// It bid, so what the winners left may still do.
    Outvoted,
    NoRoom,
    PricedOut,
}

impl Waitlist {
    pub(super) fn add(&mut self, rank: Rank, want: Want, loss: Loss, catalog: &Catalog) {
        let (Reverse(priority), _, id) = rank;
        let limit = if want.need.worth_is_limit { want.worth } else { f64::INFINITY };
        let key = (priority, want.need);
        let at = self.by_key.get(&key).copied().unwrap_or_else(|| self.add_group(key, catalog));
        self.waiters.insert(id, Waiter { group: at, rank, limit });
        let Some(group) = &mut self.groups[at] else { return };
        if loss == Loss::Outvoted {
            self.hopeful.insert(at);
            group.due.insert(rank);
            group.anywhere = true;
            return;
        }
        group.tried.insert(rank);
        if loss == Loss::PricedOut {
            self.priced_out.insert(at);
        } else if group.key.1.is_exact {
            // Those who rank below it would fare no better.
            let below = group.due.split_off(&rank);
            merge(&mut group.tried, below);
        }
    }

    fn add_group(&mut self, key: Key, catalog: &Catalog) -> usize {
        let at = self.unused.pop().unwrap_or(self.groups.len());
        self.groups.resize_with(self.groups.len().max(at + 1), || None);
        self.by_site.resize_with(catalog.nodes.len() + catalog.pools().len(), Vec::new);
        key.1
            .hosts
            .sites()
            .for_each(|site| self.by_site[catalog.pools().position(site)].push(at as u32));
        self.with_flows.extend((key.1.links != LinkUse::None).then_some(at));
        self.by_key.insert(key.clone(), at);
        self.groups[at] = Some(Group {
            key,
            due: BTreeSet::new(),
            tried: BTreeSet::new(),
            freed: Vec::new(),
            anywhere: false,
        });
        at
    }

    pub(super) fn remove(&mut self, id: TenantId, catalog: &Catalog) {
        let Some(Waiter { group: at, rank, .. }) = self.waiters.remove(&id) else { return };
        let emptied = self.groups[at].take_if(|group| {
            _ = group.due.remove(&rank) || group.tried.remove(&rank);
            group.due.is_empty() && group.tried.is_empty()
        });
        let Some(Group { key, .. }) = emptied else { return };
        for site in key.1.hosts.sites() {
            let groups = &mut self.by_site[catalog.pools().position(site)];
            groups
                .iter()
                .rposition(|&other| other == at as u32)
                .map(|found| groups.swap_remove(found));
        }
        self.by_key.remove(&key);
        self.hopeful.remove(&at);
        self.priced_out.remove(&at);
        self.with_flows.remove(&at);
        self.unused.push(at);
    }

    /// For a settled senate, in which nobody is due. It gives up those whose need has no successor.
    pub(super) fn rewrite(
        &mut self,
        catalog: &Catalog,
        rewrite: impl Fn(Arc<Need>) -> Option<Arc<Need>>,
    ) -> Vec<Rank> {
        let (Self { groups, waiters, priced_out, .. }, mut unknown) =
            (std::mem::take(self), Vec::new());
        for (at, Group { key, due, tried, .. }) in
            (0..).zip(groups).filter_map(|(at, it)| Some((at, it?)))
        {
            let members = due.into_iter().chain(tried);
            let Some(need) = rewrite(key.1) else {
                unknown.extend(members);
                continue;
            };
            let loss = if priced_out.contains(&at) { Loss::PricedOut } else { Loss::NoRoom };
            for rank in members {
                self.add(
                    rank,
                    Want { need: need.clone(), worth: waiters[&rank.2].limit },
                    loss,
                    catalog,
                );
            }
        }
        unknown
    }

    pub(super) fn contains(&self, id: TenantId) -> bool {
        self.waiters.contains_key(&id)
    }

    /// All who wait, each with its need if that is exact.
    pub(super) fn all(&self) -> impl Iterator<Item = (Rank, Option<Arc<Need>>)> {
        self.waiters.values().map(|waiter| {
            let need = self.groups[waiter.group].as_ref().map(|group| &group.key.1);
            (waiter.rank, need.filter(|need| need.is_exact).cloned())
        })
    }

    /// Capacity has come back on the node.
    pub(super) fn wake(&mut self, node: NodeId, prospects: &Prospects<'_>) {
        if let Some(link) = prospects.catalog.link_in_row(node) {
            return self.wake_for_link(prospects.catalog.link(link).ends);
        }
        let pools = prospects.catalog.pools();
        let sites = [Site::Node(node), Site::Pool(pools.of(node))].map(|site| pools.position(site));
        for &at in sites.iter().filter_map(|&site| self.by_site.get(site)).flatten() {
            let Some(group) = &mut self.groups[at as usize] else { continue };
            let limit = || {
                let firsts = group.due.first().into_iter().chain(group.tried.first());
                firsts.fold(0.0, |most, rank| self.waiters[&rank.2].limit.max(most))
            };
            let limit = if prospects.preempt { limit() } else { 0.0 };
            if prospects.may_host(node, &group.key, limit)
                && group.key.1.hosts.contains(node, pools)
            {
                merge(&mut group.due, std::mem::take(&mut group.tried));
                group.freed.push(node);
                self.hopeful.insert(at as usize);
            }
        }
    }

    fn wake_for_link(&mut self, ends: [NodeId; 2]) {
        let may_take = |at: &usize| {
            self.groups[*at].as_ref().is_some_and(|group| group.key.1.links.may_take(ends))
        };
        self.wake_for_any_room(self.with_flows.iter().copied().filter(may_take).collect());
    }

    /// Some standing price has fallen.
    pub(super) fn wake_priced_out(&mut self) {
        let groups = std::mem::take(&mut self.priced_out);
        self.wake_for_any_room(groups);
    }

    fn wake_for_any_room(&mut self, groups: BTreeSet<usize>) {
        for at in groups {
            if let Some(group) = &mut self.groups[at] {
                merge(&mut group.due, std::mem::take(&mut group.tried));
                group.anywhere = true;
                self.hopeful.insert(at);
            }
        }
    }

    /// Up to `most` of the due that may be seated, best first. They have one priority, and one that
    /// may evict comes alone.
    pub(super) fn best(&mut self, most: usize, prospects: &Prospects<'_>) -> Vec<Rank> {
        let first =
            |&at: &usize| Some(Reverse((*self.groups[at].as_ref()?.due.first()?, at, false)));
        let mut heads: BinaryHeap<_> = self.hopeful.iter().filter_map(first).collect();
        let mut best: Vec<Rank> = Vec::new();
        while let Some(Reverse((rank, at, is_known_to_fit))) = heads.pop() {
            let Some(group) = &mut self.groups[at] else { continue };
            if best.len() == most || best.first().is_some_and(|first| first.0 != rank.0) {
                break;
            }
            let may_evict = prospects.may_evict(group.key.0);
            let limit = self.waiters[&rank.2].limit;
            let hosts =
                || group.freed.iter().any(|&node| prospects.may_host(node, &group.key, limit));
            let fits_free = || group.key.1.may_fit(prospects.catalog, &prospects.free.room());
            let fits = is_known_to_fit
                || (group.anywhere && (prospects.outranks_any(group.key.0) || fits_free()))
                || (hosts() && (may_evict || fits_free()));
            if fits && limit >= prospects.price(&group.key) {
                best.push(rank);
                if may_evict {
                    break;
                }
                let next = group.due.range((Bound::Excluded(rank), Bound::Unbounded)).next();
                heads.extend(next.map(|&next| Reverse((next, at, true))));
            } else {
                self.priced_out.extend(fits.then_some(at));
                let rest = group.due.split_off(&rank);
                merge(&mut group.tried, rest);
            }
        }
        self.hopeful.retain(|&at| {
            self.groups[at].as_mut().is_some_and(|group| {
                if group.due.is_empty() {
                    (group.freed, group.anywhere) = (Vec::new(), false);
                }
                !group.due.is_empty()
            })
        });
        best
    }
}

/// At the cost of the smaller.
fn merge(into: &mut BTreeSet<Rank>, mut other: BTreeSet<Rank>) {
    if other.len() > into.len() {
        std::mem::swap(into, &mut other);
    }
    into.extend(other);
}
