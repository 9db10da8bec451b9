//! The columns and rows of one tenant. It has a binary for its seat, one for each (slot, function,
//! node), and for each flow one for each direction of each link.

use std::collections::BTreeMap;

use super::program::{Column, PartialProgram, Role};
use crate::{
    admission::LinkUse,
    heuristic::{OptionList, Plan, within_reach},
    model::{Endpoint, FlowRequest, FlowSet, LinkEntry, NodeId, Placement, fits},
    scenario::Scenario,
};

/// A column that places a slot.
#[derive(Clone, Copy)]
struct PlacementColumn {
    column: usize,
    slot: usize,
    placement: Placement,
}

struct TenantRows<'a> {
    program: &'a mut PartialProgram,
    scenario: &'a Scenario,
    plan: &'a Plan,
    tenant: usize,
    /// The column that says whether the tenant is seated.
    seated: usize,
    placements: Vec<PlacementColumn>,
}

/// Adds the tenant at this position. It fails if the program cannot express it, or grows too large.
pub(super) fn add_tenant(
    program: &mut PartialProgram,
    scenario: &Scenario,
    tenant: usize,
) -> Result<(), String> {
    let plan: &Plan = &scenario.plans[tenant];
    if !plan.is_additive() || !plan.constraints.is_empty() {
        return Err(
            "only an additive utility and the built-in constraints fit an integer program".into()
        );
    }
    let seated = program.add_column(Column { tenant, role: Role::Seated, value: 0.0 });
    let mut rows = TenantRows { program, scenario, plan, tenant, seated, placements: Vec::new() };
    rows.add_slots()?;
    rows.add_label_limits();
    if let Some(traffic) = &plan.traffic {
        rows.add_flows(traffic)?;
    }
    rows.add_limits();
    Ok(())
}

fn columns_of(group: &[PlacementColumn]) -> Vec<usize> {
    group.iter().map(|member| member.column).collect()
}

impl TenantRows<'_> {
    fn add_column(&mut self, role: Role, value: f64) -> usize {
        self.program.add_column(Column { tenant: self.tenant, role, value })
    }

    /// Each slot of a seated tenant has exactly one placement.
    fn add_slots(&mut self) -> Result<(), String> {
        let catalog = self.scenario.catalog();
        let list = OptionList::new(self.plan, catalog, 0);
        for (slot, &service) in self.plan.bundle.iter().enumerate() {
            let first = self.placements.len();
            for option in list.all(catalog, slot) {
                let is_there_at_start = option.node.index() < self.scenario.founding_nodes;
                if is_there_at_start
                    && fits(catalog.cost(option.function), catalog.capacity(option.node))
                {
                    let placement = Placement::new(service, option.function, option.node);
                    let column = self.add_column(Role::Places(slot, placement), option.value);
                    self.placements.push(PlacementColumn { column, slot, placement });
                }
            }
            self.program.check_size()?;
            self.program.add_sum(&columns_of(&self.placements[first..]), self.seated);
        }
        Ok(())
    }

    /// The placements that share a key, in the order of the keys.
    fn group_by<K: Ord>(&self, key: impl Fn(Placement) -> K) -> Vec<Vec<PlacementColumn>> {
        let mut groups = BTreeMap::<K, Vec<_>>::new();
        for &member in &self.placements {
            groups.entry(key(member.placement)).or_default().push(member);
        }
        groups.into_values().collect()
    }

    fn group_by_label(&self, label: &str) -> Vec<Vec<PlacementColumn>> {
        let catalog = self.scenario.catalog();
        self.group_by(|placement| catalog.folded_label(placement.node, label))
    }

    fn allow_one_of_each(&mut self, groups: &[Vec<PlacementColumn>]) {
        for group in groups {
            self.program.add_at_most(&columns_of(group), 1.0, self.seated);
        }
    }

    fn add_label_limits(&mut self) {
        let Some(limits) = &self.plan.label_limits else { return };
        if let Some(label) = &limits.distinct_by {
            self.allow_one_of_each(&self.group_by_label(label));
        }
        let Some(label) = &limits.same_by else { return };
        // Each later slot is in a group exactly if the first slot is.
        for group in self.group_by_label(label) {
            for slot in 1..self.plan.bundle.len() {
                let mut terms = Vec::new();
                for member in &group {
                    if member.slot == 0 {
                        terms.push((member.column, 1.0));
                    } else if member.slot == slot {
                        terms.push((member.column, -1.0));
                    }
                }
                self.program.add_balance(terms);
            }
        }
    }

    fn add_limits(&mut self) {
        let limits = self.plan.limits;
        let by_node = self.group_by(|placement| placement.node.index());
        if limits.distinct_nodes {
            self.allow_one_of_each(&by_node);
        }
        if limits.distinct_functions {
            self.allow_one_of_each(&self.group_by(|placement| placement.function.index()));
        }
        let Some(max_nodes) = limits.max_nodes else { return };
        if max_nodes as usize >= self.plan.bundle.len() {
            return;
        }
        let mut used_nodes = Vec::new();
        for group in by_node {
            let used = self.add_column(Role::Uses(group[0].placement.node), 0.0);
            for member in group {
                self.program.add_at_most(&[member.column], 1.0, used);
            }
            used_nodes.push(used);
        }
        self.program.add_at_most(&used_nodes, max_nodes.into(), self.seated);
    }

    fn add_flows(&mut self, traffic: &FlowSet) -> Result<(), String> {
        let catalog = self.scenario.catalog();
        let reach = match within_reach(traffic, self.plan.bundle.len(), catalog) {
            Some(near) => LinkUse::Among(near.into()),
            None => LinkUse::Any,
        };
        let mut links = Vec::new();
        for link in &catalog.topology.links {
            if self.scenario.is_up_at_start(link.row) && reach.may_take(link.ends) {
                links.push(link);
            }
        }
        let mut all_hops = Vec::new();
        for (position, flow) in traffic.flows.iter().enumerate() {
            let hops = self.add_flow(position, flow, &links, traffic.latency_cost);
            all_hops.extend_from_slice(&hops);
            self.program.limit_latency(hops, flow.max_latency, self.seated);
            self.program.check_size()?;
        }
        self.program.limit_latency(all_hops, traffic.max_latency, self.seated);
        Ok(())
    }

    /// Makes the flow's hops form a path between its ends. Returns their columns and latencies.
    fn add_flow(
        &mut self,
        position: usize,
        flow: &FlowRequest,
        links: &[&LinkEntry],
        latency_cost: f64,
    ) -> Vec<(usize, f64)> {
        // For each node: what leaves it or ends there, less what enters it or starts there.
        let mut balances = BTreeMap::<NodeId, Vec<(usize, f64)>>::new();
        let mut hops = Vec::new();
        for link in links {
            if flow.bandwidth > self.scenario.catalog().capacity(link.row)[0] {
                continue;
            }
            for [from, to] in [link.ends, [link.ends[1], link.ends[0]]] {
                let role = Role::Carries(position, [from, to]);
                let column = self.add_column(role, -latency_cost * link.latency);
                balances.entry(from).or_default().push((column, 1.0));
                balances.entry(to).or_default().push((column, -1.0));
                hops.push((column, link.latency));
            }
        }
        for (end, weight) in [(flow.from, -1.0), (flow.to, 1.0)] {
            match end {
                Endpoint::Node(node) => {
                    balances.entry(node).or_default().push((self.seated, weight));
                }
                Endpoint::Slot(slot) => {
                    for member in self.placements.iter().filter(|member| member.slot == slot) {
                        let balance = balances.entry(member.placement.node).or_default();
                        balance.push((member.column, weight));
                    }
                }
            }
        }
        for terms in balances.into_values() {
            self.program.add_balance(terms);
        }
        hops
    }
}
