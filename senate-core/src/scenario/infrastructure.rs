//! The registry's part for changes to nodes and links.

use std::sync::Arc;

use compact_str::CompactString;

use super::{
    Dispatch, Link, NewRole, Quantities, Registry,
    builder::amounts,
    link::{describe, resolve_ends},
};
use crate::{
    model::{Labels, MAX_LINKS, MAX_NODES, NodeEdit, NodeId, ScenarioError},
    protocol::message::Command,
};

impl Registry {
    pub(super) fn add_node(
        &mut self,
        name: &str,
        capacity: &Quantities,
        labels: Option<&Quantities>,
    ) -> Result<Dispatch, ScenarioError> {
        let known = self.catalog.nodes.find(name);
        if known.is_some_and(|node| self.up[node]) {
            return Err(ScenarioError::new(format!("node {name:?} is already up")));
        }
        if known.is_none() && self.catalog.nodes().len() == MAX_NODES {
            return Err(ScenarioError::new(format!("the limit is {MAX_NODES} nodes")));
        }
        let (node, edit) = self.edit_node(name, capacity, labels)?;
        self.bring_up(node);
        let was_dark = self.dark.remove(&node);
        let links = self
            .catalog
            .neighbours(node)
            .iter()
            .filter(|(other, _)| was_dark && !self.dark.contains(other));
        let rows =
            links.map(|(_, link)| self.catalog.link(*link).row).filter(|row| self.up[row.index()]);
        let mut dispatch = Dispatch::command(Command::AddNode(edit, rows.collect()));
        dispatch.newcomers.extend(known.is_none().then(|| self.newcomer(NewRole::Node(node))));
        Ok(if self.crashed_nodes.remove(&node) {
            dispatch.for_node(node, self.restart())
        } else {
            dispatch
        })
    }

    pub(super) fn edit_node(
        &mut self,
        name: &str,
        capacity: &Quantities,
        labels: Option<&Quantities>,
    ) -> Result<(NodeId, NodeEdit), ScenarioError> {
        let capacity =
            amounts(capacity, &self.catalog.resources).map_err(|error| error.within(name))?;
        let labels = labels
            .map(|given| Labels::new(given))
            .transpose()
            .map_err(|why| ScenarioError::at(name, why))?;
        let edit = NodeEdit { name: name.into(), capacity, labels };
        Ok((Arc::make_mut(&mut self.catalog).edit(&edit).map_err(ScenarioError::new)?, edit))
    }

    pub(super) fn node(&self, name: &str) -> Result<NodeId, ScenarioError> {
        self.catalog.nodes.resolve(name).map(NodeId::new).map_err(ScenarioError::new)
    }

    pub(crate) fn rows_that_are_up(&self) -> Vec<bool> {
        let is_cut_off = |row| {
            self.catalog.link_in_row(row).is_some_and(|link| {
                self.catalog.link(link).ends.iter().any(|end| self.dark.contains(end))
            })
        };
        self.catalog.rows().map(|row| self.up[row.index()] && !is_cut_off(row)).collect()
    }

    pub(super) fn node_that_is_up(&self, name: &str) -> Result<NodeId, ScenarioError> {
        let node = self.node(name)?;
        let is_down = || ScenarioError::new(format!("node {name:?} is not up"));
        self.up[node.index()].then_some(node).ok_or_else(is_down)
    }

    pub(super) fn take_down(&mut self, name: &str) -> Result<NodeId, ScenarioError> {
        self.node_that_is_up(name).inspect(|node| self.up[node.index()] = false)
    }

    pub(super) fn add_link(&mut self, link: &Link) -> Result<Dispatch, ScenarioError> {
        let edit = link.resolve(&self.catalog)?;
        let known = self.row_between(edit.ends);
        if known.is_some_and(|row| self.up[row.index()]) {
            return Err(ScenarioError::new(format!(
                "{} is there already, and has not failed",
                describe(&link.ends)
            )));
        }
        if known.is_none() && self.catalog.links().len() == MAX_LINKS {
            return Err(ScenarioError::new(format!("the limit is {MAX_LINKS} links")));
        }
        if self.catalog.width() == 0 {
            return Err(ScenarioError::new(
                "a senate that started with no resource cannot gain a link",
            ));
        }
        let id = Arc::make_mut(&mut self.catalog).edit_link(&edit);
        let (row, carries) =
            (self.catalog.link(id).row, !edit.ends.iter().any(|end| self.dark.contains(end)));
        self.bring_up(row);
        let mut dispatch = Dispatch::command(Command::AddLink(edit, carries));
        dispatch.newcomers.extend(known.is_none().then(|| self.newcomer(NewRole::Node(row))));
        Ok(dispatch)
    }

    pub(super) fn fail_link(
        &mut self,
        ends: &[CompactString; 2],
    ) -> Result<Dispatch, ScenarioError> {
        let is = |what| ScenarioError::new(format!("{} {what}", describe(ends)));
        let row = self
            .row_between(resolve_ends(ends, &self.catalog)?)
            .ok_or_else(|| is("does not exist"))?;
        std::mem::take(&mut self.up[row.index()])
            .then(|| Dispatch::command(Command::FailLink(row)))
            .ok_or_else(|| is("has failed already"))
    }

    fn row_between(&self, [a, b]: [NodeId; 2]) -> Option<NodeId> {
        Some(self.catalog.link(self.catalog.link_between(a, b)?).row)
    }

    fn bring_up(&mut self, row: NodeId) {
        self.up.resize(self.catalog.nodes.len(), false);
        self.up[row.index()] = true;
    }
}
