//! Tenants that have had their turn and lost, grouped by what they need. Freed room wakes only the
//! groups that it may help.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, BinaryHeap},
    ops::Bound,
    sync::Arc,
};

use super::{
    call::Defeat,
    chances::Chances,
    need::{LinkUse, Need, Want},
    wanted::WantedNodes,
};
use crate::{
    election::{Density, euclidean_norm},
    model::{Catalog, NodeClass, NodeId, Priority, Site, TenantId},
};

/// A place in the queue. The least comes first: the highest priority, then the most worth for its
/// size, then the earliest tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Rank {
    priority: Reverse<Priority>,
    density: Reverse<Density>,
    pub(super) id: TenantId,
}

impl Rank {
    pub(super) fn new(id: TenantId, priority: Priority, want: &Want, catalog: &Catalog) -> Self {
        let size = euclidean_norm(&want.need.total(catalog.width()), &catalog.pools().most);
        Self { priority: Reverse(priority), density: Reverse(Density::new(want.worth, size)), id }
    }

    pub(super) fn priority(self) -> Priority {
        self.priority.0
    }
}

/// A position in `Waitlist::groups`.
type GroupId = usize;

/// Tenants with one priority and one need.
#[cfg_attr(test, derive(Clone, Debug))]
struct Group {
    priority: Priority,
    need: Arc<Need>,
    /// Those who have had no turn since room was last freed for them.
    due: BTreeSet<Rank>,
    tried: BTreeSet<Rank>,
    /// The nodes whose freed room they are due for.
    freed: Vec<NodeId>,
    is_due_anywhere: bool,
    /// What `Waitlist::wanted` counts for it, while it lacks room.
    waits_for: Option<NodeClass>,
}

impl Group {
    fn make_all_due(&mut self) {
        merge(&mut self.due, std::mem::take(&mut self.tried));
    }

    /// Counts this tenant and all who rank below it as tried.
    fn give_up_from(&mut self, rank: Rank) {
        merge(&mut self.tried, self.due.split_off(&rank));
    }

    /// Whether the room that it is due for may hold a member of this worth.
    fn may_be_seated(&self, worth: f64, chances: &Chances<'_>) -> bool {
        let Self { priority, need, .. } = self;
        if self.is_due_anywhere && (chances.outranks_any(*priority) || chances.fits_free_room(need))
        {
            return true;
        }
        self.freed.iter().any(|&node| chances.may_host(node, need, *priority, worth))
            && (chances.may_evict(*priority) || chances.fits_free_room(need))
    }
}

#[cfg_attr(test, derive(Clone, Debug))]
struct Waiter {
    group: GroupId,
    rank: Rank,
    most_worth: f64,
}

/// The best tenant that is due in one group.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct GroupHead {
    rank: Rank,
    group: GroupId,
    is_known_to_fit: bool,
}

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Waitlist {
    waiters: BTreeMap<TenantId, Waiter>,
    /// Empty slots are listed in `unused`.
    groups: Vec<Option<Group>>,
    unused: Vec<GroupId>,
    by_need: BTreeMap<(Priority, Arc<Need>), GroupId>,
    /// For each node and then each pool, the groups that may use it.
    by_site: Vec<Vec<GroupId>>,
    with_anyone_due: BTreeSet<GroupId>,
    with_anyone_priced_out: BTreeSet<GroupId>,
    with_flows: BTreeSet<GroupId>,
    wanted: WantedNodes,
    /// The groups whose `waits_for` may be out of date.
    unchecked: BTreeSet<GroupId>,
}

impl Waitlist {
    pub(super) fn add(&mut self, rank: Rank, want: Want, defeat: Defeat, catalog: &Catalog) {
        let most_worth = if want.need.worth_is_limit { want.worth } else { f64::INFINITY };
        let key = (rank.priority(), want.need);
        let group_id = match self.by_need.get(&key) {
            Some(&known) => known,
            None => self.add_group(key.0, key.1, catalog),
        };
        self.waiters.insert(rank.id, Waiter { group: group_id, rank, most_worth });
        self.unchecked.insert(group_id);
        let Some(group) = &mut self.groups[group_id] else { return };
        match defeat {
            Defeat::Outvoted => {
                group.due.insert(rank);
                group.is_due_anywhere = true;
                self.with_anyone_due.insert(group_id);
            }
            Defeat::PricedOut => {
                group.tried.insert(rank);
                self.with_anyone_priced_out.insert(group_id);
            }
            Defeat::NoRoom => {
                group.tried.insert(rank);
                if group.need.is_exact {
                    // Those who rank below it would fare no better.
                    group.give_up_from(rank);
                }
            }
        }
    }

    fn add_group(&mut self, priority: Priority, need: Arc<Need>, catalog: &Catalog) -> GroupId {
        let group_id = self.unused.pop().unwrap_or_else(|| {
            self.groups.push(None);
            self.groups.len() - 1
        });
        let pools = catalog.pools();
        self.by_site.resize_with(catalog.nodes.len() + pools.len(), Vec::new);
        for site in need.hosts.sites() {
            self.by_site[pools.position(site)].push(group_id);
        }
        if need.links != LinkUse::None {
            self.with_flows.insert(group_id);
        }
        self.by_need.insert((priority, need.clone()), group_id);
        self.groups[group_id] = Some(Group {
            priority,
            need,
            due: BTreeSet::new(),
            tried: BTreeSet::new(),
            freed: Vec::new(),
            is_due_anywhere: false,
            waits_for: None,
        });
        group_id
    }

    pub(super) fn remove(&mut self, id: TenantId, catalog: &Catalog) {
        let Some(waiter) = self.waiters.remove(&id) else { return };
        let Some(group) = &mut self.groups[waiter.group] else { return };
        if !group.due.remove(&waiter.rank) {
            group.tried.remove(&waiter.rank);
        }
        if group.due.is_empty() && group.tried.is_empty() {
            self.remove_group(waiter.group, catalog);
        }
    }

    fn remove_group(&mut self, group_id: GroupId, catalog: &Catalog) {
        let Some(group) = self.groups[group_id].take() else { return };
        for site in group.need.hosts.sites() {
            let groups = &mut self.by_site[catalog.pools().position(site)];
            if let Some(position) = groups.iter().rposition(|&other| other == group_id) {
                groups.swap_remove(position);
            }
        }
        if let Some(nodes) = &group.waits_for {
            self.wanted.remove(nodes, catalog);
        }
        self.by_need.remove(&(group.priority, group.need));
        self.with_anyone_due.remove(&group_id);
        self.with_anyone_priced_out.remove(&group_id);
        self.with_flows.remove(&group_id);
        self.unchecked.remove(&group_id);
        self.unused.push(group_id);
    }

    /// Replaces each need, in a settled senate, where nobody is due. It removes the tenants for whose
    /// need `rewrite` gives `None`, and returns them.
    pub(super) fn rewrite_needs(
        &mut self,
        catalog: &Catalog,
        rewrite: &dyn Fn(Arc<Need>) -> Option<Arc<Need>>,
    ) -> Vec<Rank> {
        let old = std::mem::take(self);
        let mut removed = Vec::new();
        for (group_id, group) in old.groups.into_iter().enumerate() {
            let Some(group) = group else { continue };
            let members = group.due.into_iter().chain(group.tried);
            let Some(need) = rewrite(group.need) else {
                removed.extend(members);
                continue;
            };
            let is_priced_out = old.with_anyone_priced_out.contains(&group_id);
            let defeat = if is_priced_out { Defeat::PricedOut } else { Defeat::NoRoom };
            for rank in members {
                let want = Want { need: need.clone(), worth: old.waiters[&rank.id].most_worth };
                self.add(rank, want, defeat, catalog);
            }
        }
        removed
    }

    pub(super) fn contains(&self, id: TenantId) -> bool {
        self.waiters.contains_key(&id)
    }

    pub(super) fn has_priced_out(&self) -> bool {
        !self.with_anyone_priced_out.is_empty()
    }

    /// All who wait, the best first, each with its need.
    pub(super) fn in_order(&self) -> Vec<(Rank, Arc<Need>)> {
        let mut all = Vec::with_capacity(self.waiters.len());
        for group in self.groups.iter().flatten() {
            for &rank in group.due.iter().chain(&group.tried) {
                all.push((rank, group.need.clone()));
            }
        }
        all.sort_unstable_by_key(|(rank, _)| *rank);
        all
    }

    /// Capacity has come back on the node or link.
    pub(super) fn wake(&mut self, node: NodeId, chances: &Chances<'_>) {
        let catalog = chances.catalog;
        if let Some(link) = catalog.link_in_row(node) {
            return self.wake_for_link(catalog.link(link).ends);
        }
        let pools = catalog.pools();
        for site in [Site::Node(node), Site::Pool(pools.of(node))] {
            let Some(group_ids) = self.by_site.get(pools.position(site)) else { continue };
            for &group_id in group_ids {
                let Some(group) = &mut self.groups[group_id] else { continue };
                // Worth matters only to one that may evict its equals.
                let mut most_worth = 0.0_f64;
                if chances.preempt {
                    for rank in group.due.first().into_iter().chain(group.tried.first()) {
                        most_worth = most_worth.max(self.waiters[&rank.id].most_worth);
                    }
                }
                if chances.may_host(node, &group.need, group.priority, most_worth)
                    && group.need.hosts.contains(node, pools)
                {
                    group.make_all_due();
                    group.freed.push(node);
                    self.with_anyone_due.insert(group_id);
                    if group.waits_for.is_some() {
                        self.unchecked.insert(group_id);
                    }
                }
            }
        }
    }

    fn wake_for_link(&mut self, ends: [NodeId; 2]) {
        for &group_id in &self.with_flows {
            if let Some(group) = &mut self.groups[group_id]
                && group.need.links.may_take(ends)
            {
                group.make_all_due();
                group.is_due_anywhere = true;
                self.with_anyone_due.insert(group_id);
            }
        }
    }

    /// Some standing price may have fallen.
    pub(super) fn wake_priced_out(&mut self) {
        for group_id in std::mem::take(&mut self.with_anyone_priced_out) {
            if let Some(group) = &mut self.groups[group_id] {
                group.make_all_due();
                group.is_due_anywhere = true;
                self.with_anyone_due.insert(group_id);
            }
        }
    }

    /// Up to `most` of the due tenants that may be seated, the best first. They have one priority,
    /// and one that may evict comes alone.
    pub(super) fn best_due(&mut self, most: usize, chances: &Chances<'_>) -> Vec<Rank> {
        let mut heads = self.group_heads();
        let mut best: Vec<Rank> = Vec::new();
        while let Some(Reverse(head)) = heads.pop() {
            let is_lower = best.first().is_some_and(|first| first.priority != head.rank.priority);
            if best.len() == most || is_lower {
                break;
            }
            let Some(group) = &mut self.groups[head.group] else { continue };
            let worth = self.waiters[&head.rank.id].most_worth;
            if !head.is_known_to_fit && !group.may_be_seated(worth, chances) {
                group.give_up_from(head.rank);
                continue;
            }
            if worth < chances.least_price(&group.need, group.priority) {
                group.give_up_from(head.rank);
                self.with_anyone_priced_out.insert(head.group);
                continue;
            }
            best.push(head.rank);
            if chances.may_evict(group.priority) {
                break;
            }
            if let Some(&rank) =
                group.due.range((Bound::Excluded(head.rank), Bound::Unbounded)).next()
            {
                heads.push(Reverse(GroupHead { rank, group: head.group, is_known_to_fit: true }));
            }
        }
        self.rest_groups_with_nobody_due();
        best
    }

    fn group_heads(&self) -> BinaryHeap<Reverse<GroupHead>> {
        let head_of = |&group: &GroupId| {
            let rank = *self.groups[group].as_ref()?.due.first()?;
            Some(Reverse(GroupHead { rank, group, is_known_to_fit: false }))
        };
        self.with_anyone_due.iter().filter_map(head_of).collect()
    }

    fn rest_groups_with_nobody_due(&mut self) {
        self.with_anyone_due.retain(|&group_id| {
            let Some(group) = &mut self.groups[group_id] else { return false };
            if group.due.is_empty() {
                group.freed = Vec::new();
                group.is_due_anywhere = false;
            }
            !group.due.is_empty()
        });
    }

    /// Nodes have come or gone, so any need may have become possible or impossible.
    pub(super) fn doubt_wanted_nodes(&mut self) {
        self.unchecked.extend(self.by_need.values());
    }

    /// The nodes of all who do not fit the free room, but may fit if others leave.
    pub(super) fn wanted_nodes(&mut self, chances: &Chances<'_>) -> &WantedNodes {
        let Chances { catalog, occupancy, .. } = chances;
        for group_id in std::mem::take(&mut self.unchecked) {
            let Some(group) = &mut self.groups[group_id] else { continue };
            let waits_for = occupancy.nodes_waited_for(&group.need, catalog);
            if waits_for == group.waits_for {
                continue;
            }
            if let Some(nodes) = &group.waits_for {
                self.wanted.remove(nodes, catalog);
            }
            if let Some(nodes) = &waits_for {
                self.wanted.add(nodes, catalog);
            }
            group.waits_for = waits_for;
        }
        &self.wanted
    }
}

/// It costs a step for each member of the smaller set.
fn merge(into: &mut BTreeSet<Rank>, mut other: BTreeSet<Rank>) {
    if other.len() > into.len() {
        std::mem::swap(into, &mut other);
    }
    into.extend(other);
}

#[cfg(test)]
mod tests {
    use super::{super::fixtures::TwoNodes, *};

    fn add(waitlist: &mut Waitlist, nodes: &TwoNodes, id: u32, want: Want) {
        let rank = Rank::new(TenantId(id), Priority(0), &want, &nodes.catalog);
        waitlist.add(rank, want, Defeat::NoRoom, &nodes.catalog);
    }

    fn best_due(waitlist: &mut Waitlist, nodes: &TwoNodes) -> Vec<u32> {
        waitlist.best_due(8, &nodes.chances()).iter().map(|rank| rank.id.0).collect()
    }

    #[test]
    fn freed_room_wakes_those_that_it_may_hold_with_the_most_worth_for_their_size_first() {
        let mut nodes = TwoNodes::with_free([0, 0]);
        let mut waitlist = Waitlist::default();
        add(&mut waitlist, &nodes, 0, TwoNodes::want("a", 2, 10.0));
        add(&mut waitlist, &nodes, 1, TwoNodes::want("a", 1, 6.0));
        add(&mut waitlist, &nodes, 2, TwoNodes::want("a", 3, 90.0));
        add(&mut waitlist, &nodes, 3, TwoNodes::want("b", 1, 90.0));
        assert_eq!(best_due(&mut waitlist, &nodes), [0; 0]);

        nodes = TwoNodes::with_free([2, 0]);
        waitlist.wake(NodeId(0), &nodes.chances());
        assert_eq!(best_due(&mut waitlist, &nodes), [1, 0]);
    }

    #[test]
    fn a_node_is_wanted_only_while_someone_lacks_room_that_it_could_give() {
        let mut nodes = TwoNodes::with_free([1, 1]);
        let mut waitlist = Waitlist::default();
        let wanted = |waitlist: &mut Waitlist, nodes: &TwoNodes| {
            let wanted = waitlist.wanted_nodes(&nodes.chances());
            [0, 1].map(|node| wanted.contains(NodeId(node), &nodes.catalog))
        };
        add(&mut waitlist, &nodes, 0, TwoNodes::want("a", 3, 1.0));
        add(&mut waitlist, &nodes, 1, TwoNodes::want("b", 1, 1.0));
        add(&mut waitlist, &nodes, 2, TwoNodes::want("b", 5, 1.0));
        assert_eq!(wanted(&mut waitlist, &nodes), [true, false]);

        nodes = TwoNodes::with_free([3, 1]);
        waitlist.wake(NodeId(0), &nodes.chances());
        assert_eq!(wanted(&mut waitlist, &nodes), [false, false]);
    }
}
