//! Which tenants and nodes exist after each change, so that a wrong one is refused at once.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use compact_str::CompactString;

use super::{
    Change, ChangeKind, MAX_NODES, MAX_TENANTS, Quantities, Scenario, Tenant, builder::amounts,
};
use crate::{
    embed::{Measurement, Plan},
    model::{Catalog, Names, NodeId, ScenarioError, TenantId, fold, unknown},
};

/// A change with ids for names.
pub(crate) enum Resolved {
    Submit(Vec<(TenantId, Arc<str>, Plan)>),
    Release(TenantId),
    Reembed { id: TenantId, plan: Plan, keep_heuristic: bool },
    Measure(TenantId, Measurement),
    AddNode { node: NodeId, is_new: bool },
    DrainNode(NodeId),
    FailNode(NodeId),
    Crash(TenantId),
    Restart(TenantId),
    Partition(Vec<TenantId>),
    Heal,
}

pub(crate) struct Registry {
    pub(crate) catalog: Arc<Catalog>,
    up: Vec<bool>,
    founders: Arc<Names>,
    released_founders: BTreeSet<usize>,
    /// By folded name.
    latecomers: BTreeMap<CompactString, TenantId>,
    next_id: u32,
}

impl Registry {
    pub(crate) fn new(scenario: &Scenario) -> Self {
        Self {
            catalog: scenario.catalog.clone(),
            up: scenario.open_nodes(),
            founders: scenario.tenants.clone(),
            released_founders: BTreeSet::new(),
            latecomers: BTreeMap::new(),
            next_id: scenario.tenants.len() as u32,
        }
    }

    /// Checks a change and records it. An error leaves everything as it was.
    pub(crate) fn apply(&mut self, Change(change): &Change) -> Result<Resolved, ScenarioError> {
        Ok(match change {
            ChangeKind::Submit(tenants) => self.submit(tenants)?,
            ChangeKind::Release(name) => {
                let id = self.tenant(name)?;
                if self.latecomers.remove(&fold(name)).is_none() {
                    self.released_founders.insert(id.index());
                }
                Resolved::Release(id)
            }
            ChangeKind::Reembed(name, tenant) => Resolved::Reembed {
                id: self.tenant(name)?,
                plan: tenant.resolve(&self.catalog).map_err(|error| error.within(name))?,
                keep_heuristic: tenant.heuristic.is_none(),
            },
            ChangeKind::Measure(name, measurement) => {
                Resolved::Measure(self.tenant(name)?, measurement.clone())
            }
            ChangeKind::AddNode(name, capacity) => self.add_node(name, capacity)?,
            ChangeKind::DrainNode(name) => Resolved::DrainNode(self.take_down(name)?),
            ChangeKind::FailNode(name) => Resolved::FailNode(self.take_down(name)?),
            ChangeKind::Crash(name) => Resolved::Crash(self.tenant(name)?),
            ChangeKind::Restart(name) => Resolved::Restart(self.tenant(name)?),
            ChangeKind::Partition(names) => Resolved::Partition(
                names.iter().map(|name| self.tenant(name)).collect::<Result<_, _>>()?,
            ),
            ChangeKind::Heal => Resolved::Heal,
        })
    }

    fn find(&self, name: &str) -> Option<TenantId> {
        let founder =
            || self.founders.find(name).filter(|index| !self.released_founders.contains(index));
        self.latecomers.get(&fold(name)).copied().or_else(|| founder().map(TenantId::new))
    }

    fn tenant(&self, name: &str) -> Result<TenantId, ScenarioError> {
        self.find(name).ok_or_else(|| {
            if self.founders.find(name).is_some() {
                return ScenarioError::new(format!("orchestrator {name:?} has been released"));
            }
            let founders = self.founders.all().iter().map(|name| &**name);
            ScenarioError::new(unknown(
                "orchestrator",
                name,
                founders.chain(self.latecomers.keys().map(|n| &**n)),
            ))
        })
    }

    fn submit(&mut self, tenants: &[(String, Tenant)]) -> Result<Resolved, ScenarioError> {
        let present = self.founders.len() - self.released_founders.len() + self.latecomers.len();
        if present + tenants.len() > MAX_TENANTS
            || self.next_id.checked_add(tenants.len() as u32 + 1).is_none()
        {
            return Err(ScenarioError::new(format!(
                "the limit is {MAX_TENANTS} orchestrators at once, and 2^32 in all"
            )));
        }
        let (mut batch, mut newcomers) = (Names::new("orchestrator"), Vec::new());
        for (id, (name, tenant)) in (self.next_id..).zip(tenants) {
            if self.find(name).is_some() {
                return Err(ScenarioError::new(format!("orchestrator {name:?} is already there")));
            }
            batch.define(name).map_err(ScenarioError::new)?;
            let plan = tenant.resolve(&self.catalog).map_err(|error| error.within(name))?;
            newcomers.push((TenantId(id), Arc::from(name.trim()), plan));
        }
        self.next_id += tenants.len() as u32;
        self.latecomers.extend(newcomers.iter().map(|(id, name, _)| (fold(name), *id)));
        Ok(Resolved::Submit(newcomers))
    }

    fn add_node(&mut self, name: &str, capacity: &Quantities) -> Result<Resolved, ScenarioError> {
        let capacity =
            amounts(capacity, &self.catalog.resources).map_err(|error| error.within(name))?;
        let known = self.catalog.nodes.find(name);
        if known.is_some_and(|node| self.up[node]) {
            return Err(ScenarioError::new(format!("node {name:?} is already up")));
        }
        if known.is_none() && self.up.len() == MAX_NODES {
            return Err(ScenarioError::new(format!("the limit is {MAX_NODES} nodes")));
        }
        let catalog = Arc::make_mut(&mut self.catalog);
        let node =
            known.map_or_else(|| catalog.nodes.define(name), Ok).map_err(ScenarioError::new)?;
        if known.is_none() {
            catalog.capacities.push(&capacity);
            self.up.push(true);
        }
        catalog.capacities.row_mut(node).copy_from_slice(&capacity);
        catalog.pools.take();
        self.up[node] = true;
        Ok(Resolved::AddNode { node: NodeId::new(node), is_new: known.is_none() })
    }

    fn take_down(&mut self, name: &str) -> Result<NodeId, ScenarioError> {
        let node = self.catalog.nodes.resolve(name).map_err(ScenarioError::new)?;
        if !std::mem::take(&mut self.up[node]) {
            return Err(ScenarioError::new(format!("node {name:?} is not up")));
        }
        Ok(NodeId::new(node))
    }
}
