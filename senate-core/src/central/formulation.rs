//! The paper's integer program, mended so that each slot's binaries add up to its tenant's.

use std::collections::BTreeMap;

use super::{
    program::{Column, PartialProgram, Restriction, Role},
    relaxation::{self, CapacityRow},
    tenant::add_tenant,
};
use crate::{
    heuristic::guarded,
    model::{
        Amount, Amounts, Embedding, Grid, NodeId, ScenarioError, ScenarioErrorKind::Unsupported,
        add, fits, is_within,
    },
    outcome::Outcome,
    scenario::Scenario,
};

/// Maximise the columns' values under the rows.
#[derive(Clone, Debug)]
pub struct Formulation {
    /// The scenario that it describes.
    pub scenario: Scenario,
    /// The binaries.
    pub columns: Vec<Column>,
    /// The constraints.
    pub rows: Vec<Restriction>,
    /// The positions of the rows that limit latency.
    latency_rows: Vec<usize>,
    /// The rows from this one on limit capacity.
    first_capacity_row: usize,
}

impl Formulation {
    /// The program for a scenario's start.
    pub fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let start = scenario.clone().without_timeline();
        let mut program = PartialProgram::default();
        for tenant in 0..scenario.plans.len() {
            let added = guarded(|| add_tenant(&mut program, &start, tenant)).flatten();
            added.map_err(|why| {
                ScenarioError::of_kind(Unsupported, why).within(scenario.tenants.name(tenant))
            })?;
        }
        let mut formulation = Self {
            scenario: start,
            first_capacity_row: program.rows.len(),
            columns: program.columns,
            rows: program.rows,
            latency_rows: program.latency_rows,
        };
        for row in formulation.capacity_rows() {
            formulation.rows.push(row.scaled());
        }
        Ok(formulation)
    }

    /// What a column takes of a node or a link.
    fn demand(&self, column: &Column) -> Option<(NodeId, Amounts)> {
        let Scenario { catalog, plans, .. } = &self.scenario;
        match column.role {
            Role::Places(_, placement) => {
                Some((placement.node, catalog.cost(placement.function).into()))
            }
            Role::Carries(flow, [from, to]) => {
                let bandwidth = plans[column.tenant].traffic.as_ref()?.flows[flow].bandwidth;
                let link = catalog.link(catalog.link_between(from, to)?);
                Some((link.row, catalog.as_row(bandwidth)))
            }
            Role::Seated | Role::Uses(_) => None,
        }
    }

    /// The paper's constraint 1.2: a row for each limited resource of each node and link.
    fn capacity_rows(&self) -> Vec<CapacityRow> {
        let catalog = &self.scenario.catalog;
        let mut costs = BTreeMap::<_, Vec<_>>::new();
        for (at, column) in self.columns.iter().enumerate() {
            let Some((site, demand)) = self.demand(column) else { continue };
            for (resource, cost) in demand.iter().enumerate() {
                if cost.0 > 0 && catalog.capacity(site)[resource] != Amount::UNLIMITED {
                    costs.entry((site, resource)).or_default().push((at, cost.0));
                }
            }
        }
        let mut rows = Vec::new();
        for ((site, resource), costs) in costs {
            rows.push(CapacityRow::new(costs, catalog.capacity(site)[resource].0));
        }
        rows
    }

    /// The columns that a run of the scenario sets.
    pub fn columns_of(&self, outcome: &Outcome) -> Vec<bool> {
        let seats: Vec<_> = outcome.tenants().map(|tenant| tenant.embedding()).collect();
        let is_set =
            |column: &Column| seats[column.tenant].is_some_and(|seat| holds_for(column.role, seat));
        self.columns.iter().map(is_set).collect()
    }

    /// The rows, with each demand and latency rounded down to a step of its limit. A solver that
    /// works in floating point can be trusted with these. Check its answer with [`Self::cut`].
    pub fn relaxed_rows(&self) -> Vec<Restriction> {
        let mut rows = self.rows[..self.first_capacity_row].to_vec();
        for &at in &self.latency_rows {
            relaxation::relax_latency(&mut rows[at]);
        }
        for row in self.capacity_rows() {
            rows.push(row.relaxed());
        }
        for row in &mut rows {
            row.terms.retain(|(_, weight)| *weight != 0.0);
        }
        rows.retain(|row| !row.terms.is_empty());
        rows
    }

    /// The least difference in utility that may tell two allocations apart, as far as their values show.
    pub fn grain(&self) -> f64 {
        relaxation::grain(&self.columns)
    }

    /// A row that rules out what the relaxed rows let through, if `chosen` is over an exact capacity
    /// or a limit on latency.
    pub fn cut(&self, chosen: &[bool]) -> Option<Restriction> {
        let culprits = self.over_capacity(chosen).or_else(|| self.too_slow(chosen))?;
        let terms: Vec<_> = culprits.into_iter().map(|column| (column, 1.0)).collect();
        Some(Restriction { limit: terms.len() as f64 - 1.0, terms, exact: false })
    }

    /// The chosen columns on the first node or link that they overload, if there is one.
    fn over_capacity(&self, chosen: &[bool]) -> Option<Vec<usize>> {
        let catalog = &self.scenario.catalog;
        let mut used = Grid::zeros(catalog.nodes.len(), catalog.width());
        let mut users = vec![Vec::new(); catalog.nodes.len()];
        for (at, column) in self.columns.iter().enumerate() {
            if chosen[at]
                && let Some((site, demand)) = self.demand(column)
            {
                add(used.row_mut(site.index()), &demand);
                users[site.index()].push(at);
            }
        }
        let overloaded =
            catalog.rows().find(|&site| !fits(used.row(site.index()), catalog.capacity(site)))?;
        Some(users.swap_remove(overloaded.index()))
    }

    /// Chosen columns that break a limit on latency together, if any do.
    fn too_slow(&self, chosen: &[bool]) -> Option<Vec<usize>> {
        for &row in &self.latency_rows {
            let Some((&(_, negated_limit), hops)) = self.rows[row].terms.split_last() else {
                continue;
            };
            let mut taken = Vec::new();
            let mut total = 0.0;
            for &(column, latency) in hops {
                if chosen[column] {
                    taken.push(column);
                    total += latency;
                }
            }
            if !is_within(total, -negated_limit) {
                return Some(taken);
            }
        }
        None
    }
}

fn holds_for(role: Role, seat: &Embedding) -> bool {
    match role {
        Role::Seated => true,
        Role::Places(slot, placement) => seat.placements()[slot] == placement,
        Role::Carries(flow, ends) => seat.routes()[flow].nodes().windows(2).any(|hop| hop == ends),
        Role::Uses(node) => seat.placements().iter().any(|placement| placement.node == node),
    }
}
