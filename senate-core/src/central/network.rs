//! The integer program's rows for labels and flows. A flow has a binary for each direction of each link.

use std::collections::BTreeMap;

use compact_str::CompactString;

use super::{
    Formulation, Role,
    formulation::{Column, Restriction},
};
use crate::{
    admission::LinkUse,
    heuristic::within_reach,
    model::{Endpoint, LabelLimits, NodeId, Traffic, is_within},
};

impl Formulation {
    /// The placements of the tenant that is being added, with their columns and slots.
    fn placements(&self, seated: usize) -> Vec<(usize, usize, NodeId)> {
        let placement = |(at, column): (usize, &Column)| match column.role {
            Role::Places(slot, placement) => Some((at, slot, placement.node)),
            _ => None,
        };
        (seated..).zip(&self.columns[seated..]).filter_map(placement).collect()
    }

    fn add_balance(&mut self, terms: impl IntoIterator<Item = (usize, f64)>) {
        let mut sums = BTreeMap::<_, f64>::new();
        terms.into_iter().for_each(|(column, weight)| *sums.entry(column).or_default() += weight);
        let terms: Vec<_> = sums.into_iter().filter(|(_, weight)| *weight != 0.0).collect();
        self.rows.extend((!terms.is_empty()).then_some(Restriction {
            terms,
            exact: true,
            limit: 0.0,
        }));
    }

    pub(super) fn add_label_limits(&mut self, seated: usize, limits: &LabelLimits, slots: usize) {
        let (catalog, placements) = (self.scenario.catalog.clone(), self.placements(seated));
        let by_value = |label: &CompactString| {
            let mut groups = BTreeMap::<_, Vec<_>>::new();
            placements.iter().for_each(|&(at, slot, node)| {
                groups.entry(catalog.folded_label(node, label)).or_default().push((at, slot))
            });
            groups.into_values()
        };
        for group in limits.distinct_by.iter().flat_map(by_value) {
            self.add_row(&group.iter().map(|(at, _)| *at).collect::<Vec<_>>(), false, 1.0, seated);
        }
        for group in limits.same_by.iter().flat_map(by_value) {
            let of = |slot, weight| {
                group.iter().filter(move |it| it.1 == slot).map(move |it| (it.0, weight))
            };
            (1..slots).for_each(|slot| self.add_balance(of(0, 1.0).chain(of(slot, -1.0))));
        }
    }

    pub(super) fn add_flows(
        &mut self,
        seated: usize,
        traffic: &Traffic,
        slots: usize,
    ) -> Result<(), String> {
        let (catalog, placements, tenant) =
            (self.scenario.catalog.clone(), self.placements(seated), self.columns[seated].tenant);
        let reach = within_reach(traffic, slots, &catalog)
            .map_or(LinkUse::Any, |near| LinkUse::Among(near.into()));
        let links: Vec<_> = catalog
            .topology
            .links
            .iter()
            .filter(|link| self.scenario.is_up_at_start(link.row) && reach.may_take(link.ends))
            .collect();
        let mut all_latency = Vec::new();
        for (position, flow) in traffic.flows.iter().enumerate() {
            // For each node, what leaves it less what enters, starts or ends there.
            let (mut balances, mut latency) = (BTreeMap::<_, Vec<_>>::new(), Vec::new());
            for link in links.iter().filter(|link| flow.bandwidth <= catalog.capacity(link.row)[0])
            {
                for [a, b] in [link.ends, [link.ends[1], link.ends[0]]] {
                    let column = self.add_column(
                        tenant,
                        Role::Carries(position, [a, b]),
                        -traffic.latency_cost * link.latency,
                    );
                    balances.entry(a).or_default().push((column, 1.0));
                    balances.entry(b).or_default().push((column, -1.0));
                    latency.push((column, link.latency));
                }
            }
            for (end, weight) in [(flow.from, -1.0), (flow.to, 1.0)] {
                match end {
                    Endpoint::Node(node) => {
                        balances.entry(node).or_default().push((seated, weight))
                    }
                    Endpoint::Slot(slot) => {
                        placements.iter().filter(|it| it.1 == slot).for_each(|&(at, _, node)| {
                            balances.entry(node).or_default().push((at, weight))
                        })
                    }
                }
            }
            balances.into_values().for_each(|terms| self.add_balance(terms));
            all_latency.extend_from_slice(&latency);
            self.limit_latency(latency, flow.max_latency, seated);
            self.check_size()?;
        }
        self.limit_latency(all_latency, traffic.max_latency, seated);
        Ok(())
    }

    fn limit_latency(&mut self, mut terms: Vec<(usize, f64)>, limit: f64, seated: usize) {
        if limit.is_finite() {
            terms.push((seated, -limit));
            self.latency_rows.push(self.rows.len());
            self.rows.push(Restriction { terms, exact: false, limit: 0.0 });
        }
    }

    /// Chosen columns that break a limit on latency together, if any do.
    pub(super) fn too_slow(&self, chosen: &[bool]) -> Option<Vec<usize>> {
        self.latency_rows.iter().find_map(|&row| {
            let ((_, limit), hops) = self.rows[row].terms.split_last()?;
            let taken = || hops.iter().filter(|(column, _)| chosen[*column]);
            (!is_within(taken().map(|hop| hop.1).sum(), -limit))
                .then(|| taken().map(|hop| hop.0).collect())
        })
    }
}
