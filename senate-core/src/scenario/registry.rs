//! Turns a change into messages. It knows which tenants and nodes exist after each change, so a wrong
//! one is refused at once.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
    time::Duration,
};

use compact_str::CompactString;

use super::{
    Change, ChangeKind, Dispatch, NewRole, Newcomer, Rewiring, Scenario, Tenant, builder::amounts,
    hosting::Hosting,
};
use crate::{
    model::{
        Addition, Catalog, Epoch, FunctionId, MAX_TENANTS, Millis, Names, NodeId, ScenarioError,
        TenantId, fold, unknown,
    },
    protocol::message::{Brief, Command, Control, Incarnation, Revision},
};

/// So many departures are remembered.
const DEPARTURES: usize = 4096;

/// The user's side of a running senate.
pub struct Registry {
    pub(crate) catalog: Arc<Catalog>,
    /// By row. A link that is up carries nothing while one of its ends is dark.
    pub(super) up: Vec<bool>,
    /// Nodes that have failed, or have not been added yet. A drained one still passes flows on.
    pub(super) dark: BTreeSet<NodeId>,
    founders: Arc<Names>,
    released_founders: BTreeSet<usize>,
    /// By folded name.
    latecomers: BTreeMap<CompactString, TenantId>,
    /// The last to leave when their time ran out. A change that crossed with that is no error.
    departed: BTreeMap<CompactString, TenantId>,
    departures: VecDeque<(CompactString, TenantId)>,
    pub(crate) now: Millis,
    pub(crate) next_id: u32,
    pub(super) commands: u64,
    epoch: Epoch,
    pub(super) crashed_nodes: BTreeSet<NodeId>,
    /// On one of several hosts.
    pub(super) hosting: Option<Hosting>,
}

impl Registry {
    /// The registry at the start of the scenario.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            catalog: scenario.catalog.clone(),
            up: scenario
                .catalog
                .rows()
                .map(|row| row.index() < scenario.founding_nodes || scenario.catalog.is_link(row))
                .collect(),
            dark: scenario.catalog.nodes().skip(scenario.founding_nodes).collect(),
            founders: scenario.tenants.clone(),
            released_founders: BTreeSet::new(),
            latecomers: BTreeMap::new(),
            departed: BTreeMap::new(),
            departures: VecDeque::new(),
            now: Millis::ZERO,
            next_id: scenario.tenants.len() as u32,
            commands: 0,
            epoch: Epoch::default(),
            crashed_nodes: BTreeSet::new(),
            hosting: None,
        }
    }

    /// How many commands the clerk has been sent.
    pub fn commands(&self) -> u64 {
        self.commands
    }

    /// The virtual time of the last change.
    pub fn now(&self) -> Duration {
        Duration::from_millis(self.now.0)
    }

    /// Frees the name of a tenant that has left by itself.
    pub fn forget(&mut self, id: TenantId, name: &str) {
        let name = fold(name);
        if id.index() < self.founders.len() {
            if self.released_founders.insert(id.index()) {
                self.departed.insert(name, id);
            }
            return;
        }
        if self.latecomers.get(&name) != Some(&id) {
            return;
        }
        self.latecomers.remove(&name);
        self.departed.insert(name.clone(), id);
        self.departures.push_back((name, id));
        if self.departures.len() > DEPARTURES
            && let Some((name, id)) = self.departures.pop_front()
            && self.departed.get(&name) == Some(&id)
        {
            self.departed.remove(&name);
        }
    }

    /// A fault or its end does not wait for its turn. For one of those, this is a change that only takes
    /// the senate to its time.
    pub fn lead_up_to(&self, change: &Change) -> Option<Change> {
        let has_crashed =
            |name| self.catalog.node(name).is_some_and(|node| self.crashed_nodes.contains(&node));
        let at_once = change.kind.is_fault()
            || change.kind.ends_fault()
            || matches!(&change.kind, ChangeKind::AddNode(name, ..) if has_crashed(name));
        at_once.then_some(Change { kind: ChangeKind::Advance, at: change.at })
    }

    /// Checks a change and records it. An error leaves everything as it was. With `keep`, outcomes
    /// still list a tenant submitted now once it is released.
    pub fn accept(&mut self, change: &Change, keep: bool) -> Result<Dispatch, ScenarioError> {
        let at =
            change.at.map(Millis::check).transpose().map_err(|why| ScenarioError::at("at", why))?;
        if let Some(early) = at.filter(|&at| at < self.now) {
            let why = format!(
                "{} s is before the {} s of an earlier event",
                early.seconds(),
                self.now.seconds()
            );
            return Err(ScenarioError::at("at", why));
        }
        self.check_on_host(change)?;
        let mut dispatch = self.resolve(&change.kind, keep)?;
        (self.now, self.commands) = (at.unwrap_or(self.now), self.commands + 1);
        dispatch.is_fault = change.kind.is_fault();
        match &mut dispatch.public {
            Control::Command(time, _) => *time = at,
            Control::Succeed(brief) => (brief.now, brief.commands) = (self.now, self.commands),
            _ => {}
        }
        Ok(dispatch)
    }

    fn resolve(&mut self, change: &ChangeKind, keep: bool) -> Result<Dispatch, ScenarioError> {
        // A host cannot know the number that the clerk will give it, so there the next order makes it due.
        let command = if self.hosting.is_some() { 0 } else { self.commands + 1 };
        let revise = |id, revision| {
            Dispatch::command(Command::Revise(id))
                .about(id, Some(Control::Revise(command, revision)))
        };
        // The check tells the clerk nothing. It makes the next settled state wait for the fault's consequences.
        let check = |tenants| Dispatch::command(Command::Check(tenants));
        let strike = |id, control| check(vec![id]).about(id, Some(control));
        Ok(match change {
            ChangeKind::Submit(tenants) => self.submit(tenants, keep)?,
            ChangeKind::Release(name) => {
                let id = self.tenant(name)?;
                if id.index() < self.founders.len() {
                    self.released_founders.insert(id.index());
                }
                self.latecomers.remove(&fold(name));
                self.departed.remove(&fold(name));
                Dispatch::command(Command::Release(id)).about(id, None)
            }
            ChangeKind::Reembed(name, tenant) => {
                let id = self.tenant(name)?;
                let plan = tenant.resolve(&self.catalog).map_err(|error| error.within(name))?;
                revise(id, Revision::Replan { plan, keep_heuristic: tenant.heuristic.is_none() })
            }
            ChangeKind::Measure(name, measurement) => {
                revise(self.tenant(name)?, Revision::Measure(measurement.clone()))
            }
            ChangeKind::AddNode(name, capacity, labels) => {
                self.add_node(name, capacity, labels.as_ref())?
            }
            ChangeKind::AddLink(link) => self.add_link(link)?,
            ChangeKind::FailLink(ends) => self.fail_link(ends)?,
            ChangeKind::DrainNode(name) => {
                Dispatch::command(Command::DrainNode(self.take_down(name)?))
            }
            ChangeKind::FailNode(name) => {
                let node = self.take_down(name)?;
                self.dark.insert(node);
                Dispatch::command(Command::FailNode(node))
            }
            ChangeKind::Crash(name) => strike(self.tenant(name)?, Control::CrashAfter(Some(0))),
            ChangeKind::Restart(name, false) => {
                strike(self.tenant(name)?, Control::CrashAfter(None))
            }
            ChangeKind::Restart(name, true) => strike(self.tenant(name)?, self.restart()),
            ChangeKind::CrashNode(name) => {
                let node = self.node(name)?;
                self.crashed_nodes.insert(node);
                check(Vec::new()).for_node(node, Control::CrashAfter(Some(0)))
            }
            ChangeKind::RestartNode(name) => {
                let node = self.node(name)?;
                self.crashed_nodes.remove(&node);
                check(Vec::new()).for_node(node, self.restart())
            }
            ChangeKind::CrashClerk => self.replace_clerk()?,
            ChangeKind::Partition(names) => {
                let cut: Vec<_> =
                    names.iter().map(|name| self.tenant(name)).collect::<Result<_, _>>()?;
                check(cut.clone()).rewire(Rewiring::Cut(cut))
            }
            ChangeKind::Heal => Dispatch::command(Command::CheckDropped).rewire(Rewiring::Heal),
            ChangeKind::ResizeNode(name, capacity) => {
                self.node_that_is_up(name)?;
                Dispatch::command(Command::ResizeNode(self.edit_node(name, capacity, None)?.1))
            }
            ChangeKind::AddFunction(name, cost) => {
                let cost =
                    amounts(cost, &self.catalog.resources).map_err(|error| error.within(name))?;
                self.add(Addition::Function { name: name.into(), cost })?
            }
            ChangeKind::AddService(name, functions) => {
                let ids = functions
                    .iter()
                    .map(|it| self.catalog.functions.resolve(it).map(FunctionId::new));
                let functions =
                    ids.collect::<Result<_, _>>().map_err(|why| ScenarioError::at(name, why))?;
                self.add(Addition::Service { name: name.into(), functions })?
            }
            ChangeKind::Reconvene(moves) => {
                Dispatch::command(Command::Reconvene(moves.unwrap_or(u32::MAX)))
            }
            ChangeKind::Advance => Dispatch::command(Command::Advance),
        })
    }

    /// The number of its command sets each incarnation apart.
    pub(super) fn restart(&self) -> Control {
        Control::Restart(Incarnation(self.commands + 1))
    }

    fn replace_clerk(&mut self) -> Result<Dispatch, ScenarioError> {
        if self.epoch == Epoch::LAST {
            return Err(ScenarioError::new(format!("the limit is {} new clerks", Epoch::LAST.0)));
        }
        self.epoch.0 += 1;
        let founders = (0..self.founders.len())
            .filter(|id| !self.released_founders.contains(id))
            .map(TenantId::new);
        let mut wanted: Vec<_> = founders.chain(self.latecomers.values().copied()).collect();
        wanted.sort_unstable();
        let (catalog, up) = (self.catalog.clone(), self.rows_that_are_up());
        Ok(Dispatch::succession(Brief {
            epoch: self.epoch,
            commands: 0,
            now: self.now,
            catalog,
            up,
            wanted,
            present: Vec::new(),
        }))
    }

    pub(super) fn find(&self, name: &str) -> Option<TenantId> {
        let founder =
            || self.founders.find(name).filter(|index| !self.released_founders.contains(index));
        self.latecomers.get(&fold(name)).copied().or_else(|| founder().map(TenantId::new))
    }

    fn tenant(&self, name: &str) -> Result<TenantId, ScenarioError> {
        self.find(name).or_else(|| self.departed.get(&fold(name)).copied()).ok_or_else(|| {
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
                return Err(ScenarioError::new(format!(
                    "orchestrator {name:?} is already there; release it first"
                )));
            }
            batch.define(name).map_err(ScenarioError::new)?;
            let plan = tenant.resolve(&self.catalog).map_err(|error| error.within(name))?;
            newcomers.push((TenantId(id), Arc::<str>::from(name.trim()), Arc::new(plan)));
        }
        self.next_id += tenants.len() as u32;
        self.latecomers.extend(newcomers.iter().map(|(id, name, _)| (fold(name), *id)));
        let mut dispatch = Dispatch::command(Command::Admit(
            newcomers.iter().map(|(id, _, plan)| (*id, plan.terms)).collect(),
        ));
        for (id, name, plan) in newcomers {
            dispatch.tenants.push(id);
            dispatch.newcomers.push(self.newcomer(NewRole::Tenant { id, name, plan, keep }));
        }
        Ok(dispatch)
    }

    pub(super) fn newcomer(&self, role: NewRole) -> Newcomer {
        Newcomer { catalog: self.catalog.clone(), epoch: self.epoch, role }
    }

    fn add(&mut self, addition: Addition) -> Result<Dispatch, ScenarioError> {
        Arc::make_mut(&mut self.catalog).add(&addition).map_err(ScenarioError::new)?;
        Ok(Dispatch::command(Command::Add(addition)))
    }
}
