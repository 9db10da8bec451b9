//! The paper's integer program, mended: one binary for each tenant and one for each of its
//! (slot, function, node), with each slot's binaries adding up to the tenant's.

use std::collections::BTreeMap;

use crate::{
    heuristic::{OptionList, Plan, guarded},
    model::{Amount, Amounts, NodeId, Placement, ScenarioError, fits},
    outcome::Outcome,
    scenario::Scenario,
};

const MAX_COLUMNS: usize = 5_000_000;

/// What one binary stands for.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// The tenant's position in the scenario.
    pub tenant: usize,
    /// What it means for the tenant.
    pub role: Role,
    /// Its coefficient in the objective.
    pub value: f64,
}

/// What a binary says about its tenant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The paper's `y`.
    Seated,
    /// The paper's `x`, for a slot of the bundle.
    Places(usize, Placement),
    /// For `max_nodes`.
    Uses(NodeId),
    /// The flow at this position takes the link from one node to the other.
    Carries(usize, [NodeId; 2]),
}

/// A linear constraint.
#[derive(Clone, Debug)]
pub struct Restriction {
    /// Columns and their coefficients.
    pub terms: Vec<(usize, f64)>,
    /// Whether the sum equals the limit, rather than is at most that.
    pub exact: bool,
    /// The right-hand side.
    pub limit: f64,
}

/// Maximise the columns' values under the rows.
#[derive(Clone, Debug)]
pub struct Formulation {
    /// The scenario that it describes.
    pub scenario: Scenario,
    /// The binaries.
    pub columns: Vec<Column>,
    /// The constraints.
    pub rows: Vec<Restriction>,
    /// Those of them that limit latency.
    pub(super) latency_rows: Vec<usize>,
    /// Those from this one on limit capacity.
    pub(super) first_capacity_row: usize,
}

impl Formulation {
    /// The program for a scenario's start.
    pub fn new(scenario: &Scenario) -> Result<Self, ScenarioError> {
        let mut program = Self {
            scenario: scenario.clone().without_timeline(),
            columns: Vec::new(),
            rows: Vec::new(),
            latency_rows: Vec::new(),
            first_capacity_row: 0,
        };
        for (tenant, plan) in scenario.plans.iter().enumerate() {
            let added = guarded(|| program.add_tenant(tenant, plan)).flatten();
            added.map_err(|why| ScenarioError::at(scenario.tenants.name(tenant), why))?;
        }
        program.first_capacity_row = program.rows.len();
        for (costs, limit) in program.capacities() {
            // Solvers lose their footing on very large coefficients.
            let shrink = (limit as f64 / 1e6).max(1.0);
            let terms = costs.into_iter().map(|(at, cost)| (at, cost as f64 / shrink)).collect();
            program.rows.push(Restriction { terms, exact: false, limit: limit as f64 / shrink });
        }
        Ok(program)
    }

    pub(super) fn add_column(&mut self, tenant: usize, role: Role, value: f64) -> usize {
        self.columns.push(Column { tenant, role, value });
        self.columns.len() - 1
    }

    /// The `columns` add up to exactly, or at most, `times` the column `of`.
    pub(super) fn add_row(&mut self, columns: &[usize], exact: bool, times: f64, of: usize) {
        let terms = columns.iter().map(|&column| (column, 1.0)).chain([(of, -times)]).collect();
        self.rows.push(Restriction { terms, exact, limit: 0.0 });
    }

    fn add_tenant(&mut self, tenant: usize, plan: &Plan) -> Result<(), String> {
        if !plan.is_additive() || !plan.constraints.is_empty() {
            return Err(
                "only an additive utility and the built-in constraints fit an integer program"
                    .into(),
            );
        }
        let catalog = self.scenario.catalog.clone();
        let list = OptionList::new(plan, &catalog, 0);
        let seated = self.add_column(tenant, Role::Seated, 0.0);
        let (mut by_node, mut by_function) =
            (BTreeMap::<_, Vec<_>>::new(), BTreeMap::<_, Vec<_>>::new());
        for (slot, &service) in plan.bundle.iter().enumerate() {
            let mut options = Vec::new();
            for listed in list.all(&catalog, slot) {
                if listed.node.index() < self.scenario.founding_nodes
                    && fits(catalog.cost(listed.function), catalog.capacity(listed.node))
                {
                    let role =
                        Role::Places(slot, Placement::new(service, listed.function, listed.node));
                    let column = self.add_column(tenant, role, listed.value);
                    by_node.entry(listed.node).or_default().push(column);
                    by_function.entry(listed.function).or_default().push(column);
                    options.push(column);
                }
            }
            self.check_size()?;
            self.add_row(&options, true, 1.0, seated);
        }
        plan.label_limits
            .iter()
            .for_each(|limits| self.add_label_limits(seated, limits, plan.bundle.len()));
        plan.traffic
            .iter()
            .try_for_each(|traffic| self.add_flows(seated, traffic, plan.bundle.len()))?;
        let distinct_nodes = by_node.values().filter(|_| plan.limits.distinct_nodes);
        for columns in
            distinct_nodes.chain(by_function.values().filter(|_| plan.limits.distinct_functions))
        {
            self.add_row(columns, false, 1.0, seated);
        }
        if let Some(max) = plan.limits.max_nodes.filter(|&max| (max as usize) < plan.bundle.len()) {
            let mut uses = Vec::new();
            for (node, columns) in by_node {
                let used = self.add_column(tenant, Role::Uses(node), 0.0);
                columns.iter().for_each(|&column| self.add_row(&[column], false, 1.0, used));
                uses.push(used);
            }
            self.add_row(&uses, false, max.into(), seated);
        }
        Ok(())
    }

    pub(super) fn check_size(&self) -> Result<(), String> {
        let is_over = || format!("the integer program is over the limit of {MAX_COLUMNS} binaries");
        (self.columns.len() <= MAX_COLUMNS).then_some(()).ok_or_else(is_over)
    }

    /// What a column takes of a node, or of a link by its row.
    pub(super) fn demand(&self, column: &Column) -> Option<(NodeId, Amounts)> {
        let Scenario { catalog, plans, .. } = &self.scenario;
        match column.role {
            Role::Places(_, placement) => {
                Some((placement.node, catalog.cost(placement.function).into()))
            }
            Role::Carries(flow, [a, b]) => {
                let bandwidth = plans[column.tenant].traffic.as_ref()?.flows[flow].bandwidth;
                Some((catalog.link(catalog.link_between(a, b)?).row, catalog.as_row(bandwidth)))
            }
            Role::Seated | Role::Uses(_) => None,
        }
    }

    /// Constraint 1.2, in the smallest whole numbers that say it.
    pub(super) fn capacities(&self) -> Vec<(Vec<(usize, u64)>, u64)> {
        let catalog = &self.scenario.catalog;
        let mut cells = BTreeMap::<_, Vec<_>>::new();
        for (at, column) in self.columns.iter().enumerate() {
            let Some((row, demand)) = self.demand(column) else { continue };
            for (resource, cost) in demand.iter().enumerate().filter(|(_, cost)| cost.0 > 0) {
                cells.entry((row, resource)).or_default().push((at, cost.0));
            }
        }
        cells.retain(|(row, resource), _| catalog.capacity(*row)[*resource] != Amount::UNLIMITED);
        let row = |((node, resource), costs): ((NodeId, usize), Vec<(usize, u64)>)| {
            let unit = costs.iter().fold(0, |unit, &(_, cost)| gcd(unit, cost));
            (
                costs.into_iter().map(|(at, cost)| (at, cost / unit)).collect(),
                catalog.capacity(node)[resource].0 / unit,
            )
        };
        cells.into_iter().map(row).collect()
    }

    /// The columns that a run of the scenario sets.
    pub fn columns_of(&self, outcome: &Outcome) -> Vec<bool> {
        let seats: Vec<_> = outcome.tenants().map(|tenant| tenant.embedding()).collect();
        let is_set = |column: &Column| {
            seats[column.tenant].is_some_and(|seat| match column.role {
                Role::Seated => true,
                Role::Places(slot, placement) => seat.placements()[slot] == placement,
                Role::Carries(flow, ends) => {
                    seat.routes()[flow].nodes().windows(2).any(|hop| hop == ends)
                }
                Role::Uses(node) => {
                    seat.placements().iter().any(|placement| placement.node == node)
                }
            })
        };
        self.columns.iter().map(is_set).collect()
    }
}

pub(super) fn gcd(mut a: u64, mut b: u64) -> u64 {
    while b > 0 {
        (a, b) = (b, a % b);
    }
    a
}
