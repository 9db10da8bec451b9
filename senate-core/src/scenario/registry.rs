//! Turns a change into messages. It knows which tenants and nodes exist after each change, so a wrong
//! one is refused at once.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use compact_str::CompactString;

use super::{
    Change, ChangeKind, Dispatch, NewRole, Newcomer, Quantities, Rewiring, Scenario, Tenant,
    builder::amounts,
};
use crate::{
    message::{Command, Control, Revision},
    model::{
        Catalog, MAX_NODES, MAX_TENANTS, Names, NodeEdit, NodeId, ScenarioError, TenantId, fold,
        unknown,
    },
};

/// The user's side of a running senate.
pub struct Registry {
    pub(crate) catalog: Arc<Catalog>,
    up: Vec<bool>,
    founders: Arc<Names>,
    released_founders: BTreeSet<usize>,
    /// By folded name.
    latecomers: BTreeMap<CompactString, TenantId>,
    next_id: u32,
    commands: u64,
}

impl Registry {
    /// The registry at the start of the scenario.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            catalog: scenario.catalog.clone(),
            up: scenario.open_nodes(),
            founders: scenario.tenants.clone(),
            released_founders: BTreeSet::new(),
            latecomers: BTreeMap::new(),
            next_id: scenario.tenants.len() as u32,
            commands: 0,
        }
    }

    /// How many commands the clerk has been sent.
    pub fn commands(&self) -> u64 {
        self.commands
    }

    /// Checks a change and records it. An error leaves everything as it was. With `keep`, outcomes
    /// still list a tenant submitted now once it is released.
    pub fn accept(
        &mut self,
        Change(change): &Change,
        keep: bool,
    ) -> Result<Dispatch, ScenarioError> {
        let revise = |id, revision| {
            Dispatch::command(Command::Revise(id)).after(id, Control::Revise(revision))
        };
        // The check makes the next settled state wait for the fault's consequences.
        let crash = |id, after| Dispatch {
            is_fault: true,
            ..Dispatch::command(Command::Check(vec![id])).after(id, Control::CrashAfter(after))
        };
        let dispatch = match change {
            ChangeKind::Submit(tenants) => self.submit(tenants, keep)?,
            ChangeKind::Release(name) => {
                let id = self.tenant(name)?;
                if self.latecomers.remove(&fold(name)).is_none() {
                    self.released_founders.insert(id.index());
                }
                Dispatch::command(Command::Release(id))
            }
            ChangeKind::Reembed(name, tenant) => {
                let id = self.tenant(name)?;
                let plan = tenant.resolve(&self.catalog).map_err(|error| error.within(name))?;
                revise(id, Revision::Replan { plan, keep_heuristic: tenant.heuristic.is_none() })
            }
            ChangeKind::Measure(name, measurement) => {
                revise(self.tenant(name)?, Revision::Measure(measurement.clone()))
            }
            ChangeKind::AddNode(name, capacity) => self.add_node(name, capacity)?,
            ChangeKind::DrainNode(name) => {
                Dispatch::command(Command::DrainNode(self.take_down(name)?))
            }
            ChangeKind::FailNode(name) => {
                Dispatch::command(Command::FailNode(self.take_down(name)?))
            }
            ChangeKind::Crash(name) => crash(self.tenant(name)?, Some(0)),
            ChangeKind::Restart(name) => crash(self.tenant(name)?, None),
            ChangeKind::Partition(names) => {
                let cut: Vec<_> =
                    names.iter().map(|name| self.tenant(name)).collect::<Result<_, _>>()?;
                let rewiring = Some(Rewiring::Cut(cut.clone()));
                Dispatch { is_fault: true, rewiring, ..Dispatch::command(Command::Check(cut)) }
            }
            ChangeKind::Heal => Dispatch {
                rewiring: Some(Rewiring::Heal),
                ..Dispatch::command(Command::CheckDropped)
            },
        };
        self.commands += 1;
        Ok(dispatch)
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

    fn submit(
        &mut self,
        tenants: &[(String, Tenant)],
        keep: bool,
    ) -> Result<Dispatch, ScenarioError> {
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
            newcomers.push((TenantId(id), Arc::<str>::from(name.trim()), Arc::new(plan)));
        }
        self.next_id += tenants.len() as u32;
        self.latecomers.extend(newcomers.iter().map(|(id, name, _)| (fold(name), *id)));
        let admit = Command::Admit(newcomers.iter().map(|(id, ..)| *id).collect());
        let newcomer = |(id, name, plan)| self.newcomer(NewRole::Tenant { id, name, plan, keep });
        Ok(Dispatch {
            newcomers: newcomers.into_iter().map(newcomer).collect(),
            ..Dispatch::command(admit)
        })
    }

    fn newcomer(&self, role: NewRole) -> Newcomer {
        Newcomer { catalog: self.catalog.clone(), role }
    }

    fn add_node(&mut self, name: &str, capacity: &Quantities) -> Result<Dispatch, ScenarioError> {
        let capacity =
            amounts(capacity, &self.catalog.resources).map_err(|error| error.within(name))?;
        let known = self.catalog.nodes.find(name);
        if known.is_some_and(|node| self.up[node]) {
            return Err(ScenarioError::new(format!("node {name:?} is already up")));
        }
        if known.is_none() && self.up.len() == MAX_NODES {
            return Err(ScenarioError::new(format!("the limit is {MAX_NODES} nodes")));
        }
        let edit = NodeEdit { name: name.into(), capacity };
        let node = Arc::make_mut(&mut self.catalog).edit(&edit).map_err(ScenarioError::new)?;
        self.up.resize(self.catalog.nodes.len(), false);
        self.up[node.index()] = true;
        let newcomers = Vec::from_iter(known.is_none().then(|| self.newcomer(NewRole::Node(node))));
        Ok(Dispatch { newcomers, ..Dispatch::command(Command::AddNode(edit)) })
    }

    fn take_down(&mut self, name: &str) -> Result<NodeId, ScenarioError> {
        let node = self.catalog.nodes.resolve(name).map_err(ScenarioError::new)?;
        if !std::mem::take(&mut self.up[node]) {
            return Err(ScenarioError::new(format!("node {name:?} is not up")));
        }
        Ok(NodeId::new(node))
    }
}
