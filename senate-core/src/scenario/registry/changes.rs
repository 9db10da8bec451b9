//! What each kind of change is checked for, and which messages it becomes.

use std::{ops::Range, sync::Arc, time::Duration};

use compact_str::CompactString;

use super::{
    hosting::Hosting,
    sites::{SiteState, SiteStates},
    tenants::TenantNames,
};
use crate::{
    model::{
        Addition, Catalog, Epoch, FunctionId, Labels, MAX_LINKS, MAX_NODES, MAX_TENANTS, Millis,
        Names, NodeEdit, NodeId, PackedNames, ScenarioError,
        ScenarioErrorKind::{Conflict, OverLimit, RepeatedName, UnknownName, Unsupported},
        TenantId,
    },
    protocol::message::{Brief, Command, Control, Incarnation, Owners, Revision},
    scenario::{
        Change, ChangeKind, Dispatch, Link, NewRole, Newcomer, Quantities, Rewiring, Scenario,
        Tenant,
        link::{describe, resolve_ends},
        quantities::amounts,
    },
};

/// The user's side of a running senate.
pub struct Registry {
    pub(crate) catalog: Arc<Catalog>,
    sites: SiteStates,
    tenants: TenantNames,
    pub(crate) now: Millis,
    pub(crate) next_id: u32,
    commands: u64,
    epoch: Epoch,
    /// This is set on one of several hosts.
    hosting: Option<Hosting>,
}

impl Registry {
    /// The registry at the start of the scenario.
    pub fn new(scenario: &Scenario) -> Self {
        Self {
            catalog: scenario.catalog.clone(),
            sites: SiteStates::new(scenario),
            tenants: TenantNames::new(scenario.tenants.clone()),
            now: Millis::ZERO,
            next_id: scenario.tenants.len() as u32,
            commands: 0,
            epoch: Epoch::default(),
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
        self.tenants.forget(id, name);
    }

    pub(crate) fn rows_that_are_up(&self) -> Vec<bool> {
        self.catalog.rows().map(|row| self.sites.is_usable(row, &self.catalog)).collect()
    }

    /// A fault or its end does not wait for its turn. For one of those, this is a change that only takes
    /// the senate to its time.
    pub fn lead_up_to(&self, change: &Change) -> Option<Change> {
        let restarts_node = match &change.kind {
            ChangeKind::AddNode(name, ..) => {
                self.catalog.node(name).is_some_and(|node| self.sites.has_crashed(node))
            }
            _ => false,
        };
        let acts_at_once = change.kind.is_fault() || change.kind.ends_fault() || restarts_node;
        acts_at_once.then_some(Change { kind: ChangeKind::Advance, at: change.at })
    }

    /// Checks a change and records it. An error leaves everything as it was. With `keep`, outcomes
    /// still list a tenant submitted now once it is released.
    pub fn accept(&mut self, change: &Change, keep: bool) -> Result<Dispatch, ScenarioError> {
        if let Some(time) = change.at {
            self.check_time(time).map_err(|error| error.within("at"))?;
        }
        if let Some(hosting) = &self.hosting {
            hosting
                .check(change, &self.tenants)
                .map_err(|why| ScenarioError::of_kind(Unsupported, why))?;
        }
        let mut dispatch = self.resolve(&change.kind, keep)?;
        self.now = change.at.unwrap_or(self.now);
        self.commands += 1;
        dispatch.is_fault = change.kind.is_fault();
        match &mut dispatch.public {
            Control::Command(time, _) => *time = change.at,
            Control::Succeed(brief) => {
                brief.now = self.now;
                brief.commands = self.commands;
            }
            _ => {}
        }
        Ok(dispatch)
    }

    fn check_time(&self, time: Millis) -> Result<(), ScenarioError> {
        if time.check().map_err(ScenarioError::new)? < self.now {
            let why = format!(
                "{} s is before the {} s of an earlier event",
                time.seconds(),
                self.now.seconds()
            );
            return Err(ScenarioError::of_kind(Conflict, why));
        }
        Ok(())
    }

    fn resolve(&mut self, change: &ChangeKind, keep: bool) -> Result<Dispatch, ScenarioError> {
        match change {
            ChangeKind::Submit(tenants) => self.submit(tenants, keep),
            ChangeKind::Release(name) => {
                let id = self.tenants.release(name)?;
                Ok(Dispatch::command(Command::Release(id)).about(id, None))
            }
            ChangeKind::Reembed(name, tenant) => {
                let id = self.tenants.resolve(name)?;
                let plan = tenant.resolve(&self.catalog).map_err(|error| error.within(name))?;
                let keep_heuristic = tenant.heuristic.is_none();
                Ok(self.revise(id, Revision::Replan { plan, keep_heuristic }))
            }
            ChangeKind::Measure(name, measurement) => {
                let id = self.tenants.resolve(name)?;
                Ok(self.revise(id, Revision::Measure(measurement.clone())))
            }
            ChangeKind::AddNode(name, capacity, labels) => {
                self.add_node(name, capacity, labels.as_ref())
            }
            ChangeKind::ResizeNode(name, capacity) => {
                self.node_that_is_up(name)?;
                let (_, edit) = self.edit_node(name, capacity, None)?;
                Ok(Dispatch::command(Command::ResizeNode(edit)))
            }
            ChangeKind::DrainNode(name) => {
                let node = self.node_that_is_up(name)?;
                self.sites.set(node, SiteState::Drained);
                Ok(Dispatch::command(Command::DrainNode(node)))
            }
            ChangeKind::FailNode(name) => {
                let node = self.node_that_is_up(name)?;
                self.sites.set(node, SiteState::Down);
                Ok(Dispatch::command(Command::FailNode(node)))
            }
            ChangeKind::AddLink(link) => self.add_link(link),
            ChangeKind::FailLink(ends) => self.fail_link(ends),
            ChangeKind::AddFunction(name, cost) => self.add_function(name, cost),
            ChangeKind::AddService(name, functions) => self.add_service(name, functions),
            ChangeKind::Reconvene(moves) => {
                Ok(Dispatch::command(Command::Reconvene(moves.unwrap_or(u32::MAX))))
            }
            ChangeKind::Advance => Ok(Dispatch::command(Command::Advance)),
            ChangeKind::Crash(name) => self.tenant_fault(name, Control::CrashAfter(Some(0))),
            ChangeKind::Restart(name) => self.tenant_fault(name, Control::CrashAfter(None)),
            ChangeKind::RestartForgetting(name) => self.tenant_fault(name, self.restart()),
            ChangeKind::CrashNode(name) => {
                let node = self.node(name)?;
                self.sites.set_crashed(node, true);
                Ok(check(Vec::new()).for_node(node, Control::CrashAfter(Some(0))))
            }
            ChangeKind::RestartNode(name) => {
                let node = self.node(name)?;
                self.sites.set_crashed(node, false);
                Ok(check(Vec::new()).for_node(node, self.restart()))
            }
            ChangeKind::CrashClerk => self.replace_clerk(),
            ChangeKind::Partition(names) => self.partition(names),
            ChangeKind::Heal => Ok(Dispatch::command(Command::CheckDropped).rewire(Rewiring::Heal)),
        }
    }

    fn newcomer(&self, role: NewRole) -> Newcomer {
        Newcomer { catalog: self.catalog.clone(), epoch: self.epoch, role }
    }
}

/// Tenants.
impl Registry {
    fn submit(
        &mut self,
        tenants: &[(String, Tenant)],
        keep: bool,
    ) -> Result<Dispatch, ScenarioError> {
        let has_ids = self.next_id.checked_add(tenants.len() as u32 + 1).is_some();
        if self.tenants.count() + tenants.len() > MAX_TENANTS || !has_ids {
            return Err(ScenarioError::of_kind(
                OverLimit,
                format!("the limit is {MAX_TENANTS} orchestrators at once, and 2^32 in all"),
            ));
        }
        // The whole batch is checked before any of it is recorded.
        let mut names = Names::new("orchestrator");
        let mut plans = Vec::with_capacity(tenants.len());
        for (name, tenant) in tenants {
            if self.tenants.find(name).is_some() {
                return Err(ScenarioError::of_kind(
                    RepeatedName,
                    format!("orchestrator {name:?} is already there; release it first"),
                ));
            }
            names.define(name)?;
            let plan = tenant.resolve(&self.catalog).map_err(|error| error.within(name))?;
            plans.push(Arc::new(plan));
        }
        let ids = (self.next_id..).map(TenantId);
        self.next_id += tenants.len() as u32;
        let terms = ids.clone().zip(&plans).map(|(id, plan)| (id, plan.terms)).collect();
        let mut dispatch = Dispatch::command(Command::Admit(terms));
        for ((name, plan), id) in names.all().iter().zip(plans).zip(ids) {
            self.tenants.add(name, id);
            dispatch.tenants.push(id);
            let role = NewRole::Tenant { id, name: name.clone(), plan, keep };
            dispatch.newcomers.push(self.newcomer(role));
        }
        Ok(dispatch)
    }

    /// The orchestrator holds the revision until the clerk takes up the command of that number.
    fn revise(&self, id: TenantId, revision: Revision) -> Dispatch {
        // A host cannot know the number that the clerk will give, so there the next order makes it due.
        let number = if self.hosting.is_some() { 0 } else { self.commands + 1 };
        Dispatch::command(Command::Revise(id)).about(id, Some(Control::Revise(number, revision)))
    }
}

/// The catalogue.
impl Registry {
    fn node(&self, name: &str) -> Result<NodeId, ScenarioError> {
        self.catalog.nodes.resolve(name).map(NodeId::new)
    }

    fn node_that_is_up(&self, name: &str) -> Result<NodeId, ScenarioError> {
        let node = self.node(name)?;
        if !self.sites.is_up(node) {
            return Err(ScenarioError::of_kind(Conflict, format!("node {name:?} is not up")));
        }
        Ok(node)
    }

    fn add_node(
        &mut self,
        name: &str,
        capacity: &Quantities,
        labels: Option<&Quantities>,
    ) -> Result<Dispatch, ScenarioError> {
        let known = self.catalog.node(name);
        if known.is_some_and(|node| self.sites.is_up(node)) {
            return Err(ScenarioError::of_kind(Conflict, format!("node {name:?} is already up")));
        }
        if known.is_none() && self.catalog.nodes().len() == MAX_NODES {
            return Err(ScenarioError::of_kind(
                OverLimit,
                format!("the limit is {MAX_NODES} nodes"),
            ));
        }
        let (node, edit) = self.edit_node(name, capacity, labels)?;
        if known.is_none() {
            self.sites.push();
            let mut dispatch = Dispatch::command(Command::AddNode(edit, Vec::new()));
            dispatch.newcomers.push(self.newcomer(NewRole::Node(node)));
            return Ok(dispatch);
        }
        let restored_links = self.sites.bring_up(node, &self.catalog);
        let mut dispatch = Dispatch::command(Command::AddNode(edit, restored_links));
        if self.sites.has_crashed(node) {
            self.sites.set_crashed(node, false);
            dispatch = dispatch.for_node(node, self.restart());
        }
        Ok(dispatch)
    }

    fn edit_node(
        &mut self,
        name: &str,
        capacity: &Quantities,
        labels: Option<&Quantities>,
    ) -> Result<(NodeId, NodeEdit), ScenarioError> {
        let capacity =
            amounts(capacity, &self.catalog.resources).map_err(|error| error.within(name))?;
        let mut edit = NodeEdit { name: name.into(), capacity, labels: None };
        if let Some(given) = labels {
            edit.labels = Some(Labels::new(given).map_err(|why| ScenarioError::at(name, why))?);
        }
        let node = Arc::make_mut(&mut self.catalog).edit(&edit)?;
        Ok((node, edit))
    }

    fn row_between(&self, [a, b]: [NodeId; 2]) -> Option<NodeId> {
        let link = self.catalog.link_between(a, b)?;
        Some(self.catalog.link(link).row)
    }

    fn add_link(&mut self, link: &Link) -> Result<Dispatch, ScenarioError> {
        let edit = link.resolve(&self.catalog)?;
        let known = self.row_between(edit.ends);
        if known.is_some_and(|row| self.sites.is_up(row)) {
            let link = describe(&link.ends);
            return Err(ScenarioError::of_kind(
                Conflict,
                format!("{link} is there already, and has not failed"),
            ));
        }
        if known.is_none() && self.catalog.links().len() == MAX_LINKS {
            return Err(ScenarioError::of_kind(
                OverLimit,
                format!("the limit is {MAX_LINKS} links"),
            ));
        }
        if self.catalog.width() == 0 {
            return Err(ScenarioError::of_kind(
                Conflict,
                "a senate that started with no resource cannot gain a link",
            ));
        }
        let id = Arc::make_mut(&mut self.catalog).edit_link(&edit);
        let row = self.catalog.link(id).row;
        let carries_flows = edit.ends.iter().all(|&end| self.sites.passes_flows(end));
        let mut dispatch = Dispatch::command(Command::AddLink(edit, carries_flows));
        if known.is_some() {
            self.sites.set(row, SiteState::Up);
        } else {
            self.sites.push();
            dispatch.newcomers.push(self.newcomer(NewRole::Node(row)));
        }
        Ok(dispatch)
    }

    fn fail_link(&mut self, ends: &[CompactString; 2]) -> Result<Dispatch, ScenarioError> {
        let Some(row) = self.row_between(resolve_ends(ends, &self.catalog)?) else {
            return Err(ScenarioError::of_kind(
                UnknownName,
                format!("{} does not exist", describe(ends)),
            ));
        };
        if !self.sites.is_up(row) {
            return Err(ScenarioError::of_kind(
                Conflict,
                format!("{} has failed already", describe(ends)),
            ));
        }
        self.sites.set(row, SiteState::Down);
        Ok(Dispatch::command(Command::FailLink(row)))
    }

    fn add_function(&mut self, name: &str, cost: &Quantities) -> Result<Dispatch, ScenarioError> {
        let cost = amounts(cost, &self.catalog.resources).map_err(|error| error.within(name))?;
        self.add(Addition::Function { name: name.into(), cost })
    }

    fn add_service(
        &mut self,
        name: &str,
        function_names: &[CompactString],
    ) -> Result<Dispatch, ScenarioError> {
        let mut functions = Vec::new();
        for function in function_names {
            let index = self.catalog.functions.resolve(function);
            functions.push(FunctionId::new(index.map_err(|why| ScenarioError::at(name, why))?));
        }
        self.add(Addition::Service { name: name.into(), functions })
    }

    fn add(&mut self, addition: Addition) -> Result<Dispatch, ScenarioError> {
        Arc::make_mut(&mut self.catalog).add(&addition)?;
        Ok(Dispatch::command(Command::Add(addition)))
    }
}

/// Faults.
impl Registry {
    fn tenant_fault(&self, name: &str, fault: Control) -> Result<Dispatch, ScenarioError> {
        let id = self.tenants.resolve(name)?;
        Ok(check(vec![id]).about(id, Some(fault)))
    }

    /// The number of the command tells this incarnation from all others.
    fn restart(&self) -> Control {
        Control::Restart(Incarnation(self.commands + 1))
    }

    fn partition(&self, names: &[String]) -> Result<Dispatch, ScenarioError> {
        let mut cut_off = Vec::new();
        for name in names {
            cut_off.push(self.tenants.resolve(name)?);
        }
        Ok(check(cut_off.clone()).rewire(Rewiring::Cut(cut_off)))
    }

    fn replace_clerk(&mut self) -> Result<Dispatch, ScenarioError> {
        if self.epoch == Epoch::LAST {
            return Err(ScenarioError::of_kind(
                OverLimit,
                format!("the limit is {} new clerks", Epoch::LAST.0),
            ));
        }
        self.epoch.0 += 1;
        Ok(Dispatch::succession(Brief {
            epoch: self.epoch,
            commands: 0,
            now: self.now,
            catalog: self.catalog.clone(),
            up: self.rows_that_are_up(),
            wanted: self.tenants.ids(),
            present: Vec::new(),
        }))
    }
}

/// A check tells the clerk nothing. It only makes the next settled state wait for a fault's consequences.
fn check(tenants: Vec<TenantId>) -> Dispatch {
    Dispatch::command(Command::Check(tenants))
}

/// One of several hosts.
impl Registry {
    /// Joining counts as a command, so that a wait for the senate to settle covers it.
    #[cfg_attr(not(feature = "nats"), allow(dead_code, reason = "only hosts join"))]
    pub(crate) fn join(
        &mut self,
        owners: Arc<Owners>,
        part: Option<u32>,
        founders: Arc<PackedNames>,
        ids: Range<u32>,
    ) {
        self.tenants.pack_founders(founders);
        self.hosting = Some(Hosting { owners, part, end_of_ids: 0 });
        self.commands += 1;
        self.grant_ids(ids);
    }

    pub fn grant_ids(&mut self, ids: Range<u32>) {
        self.next_id = ids.start;
        if let Some(hosting) = &mut self.hosting {
            hosting.end_of_ids = ids.end;
        }
    }

    /// How many ids the change needs, if its host has too few left.
    pub fn ids_lacking(&self, change: &Change) -> Option<u32> {
        let ChangeKind::Submit(tenants) = &change.kind else { return None };
        let left = self.hosting.as_ref()?.end_of_ids - self.next_id;
        let needed = u32::try_from(tenants.len()).ok()?;
        (needed > left).then_some(needed)
    }
}
