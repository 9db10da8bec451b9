//! From members' names to their addresses, and back.

use std::{collections::BTreeMap, sync::Arc};

use compact_str::CompactString;

use super::member::{CLERK, MemberName, MemberRole};
use crate::{
    model::{Amount, Catalog, FastMap, NodeId, ScenarioError, TenantId, fold, unknown},
    protocol::message::Address,
    scenario::{Dispatch, NewRole, Scenario},
};

/// It keeps the tenants that have left, since messages and leases can outlast them.
pub(super) struct NameBook {
    pub(super) catalog: Arc<Catalog>,
    /// By id.
    tenants: Vec<Arc<str>>,
    /// For each folded name, the last tenant that had it.
    ids: FastMap<CompactString, TenantId>,
}

impl NameBook {
    pub(super) fn new(scenario: &Scenario) -> Self {
        let catalog = scenario.catalog.clone();
        let mut book = Self { catalog, tenants: Vec::new(), ids: FastMap::default() };
        for name in scenario.tenants.all() {
            book.add_tenant(name);
        }
        book
    }

    /// Ids are given out in order, so a tenant's id is its position.
    fn add_tenant(&mut self, name: &Arc<str>) {
        self.ids.insert(fold(name), TenantId::new(self.tenants.len()));
        self.tenants.push(name.clone());
    }

    /// Learns the names that a change brings. `catalog` is the one after the change.
    pub(super) fn follow(&mut self, dispatch: &Dispatch, catalog: &Arc<Catalog>) {
        self.catalog = catalog.clone();
        for newcomer in &dispatch.newcomers {
            if let NewRole::Tenant { name, .. } = &newcomer.role {
                self.add_tenant(name);
            }
        }
    }

    pub(super) fn tenant_name(&self, id: TenantId) -> String {
        self.tenants[id.index()].to_string()
    }

    pub(super) fn node_name(&self, row: NodeId) -> String {
        self.catalog.node_name(row).into()
    }

    pub(super) fn member_name(&self, address: Address) -> MemberName {
        match address {
            Address::Clerk => MemberName::clerk(),
            Address::Node(row) => MemberName::node(self.catalog.node_name(row)),
            Address::Tenant(id) => MemberName::orchestrator(&self.tenants[id.index()]),
            Address::User => "the user".into(),
        }
    }

    /// Names the values of one node or link. A link has only its bandwidth, in the first place.
    pub(super) fn by_resource<T: Copy>(&self, row: NodeId, values: &[T]) -> BTreeMap<String, T> {
        let mut named = BTreeMap::new();
        if self.catalog.is_link(row) {
            named.insert("bandwidth".into(), values[0]);
            return named;
        }
        for (resource, &value) in self.catalog.resources().zip(values) {
            named.insert(self.catalog.resource_name(resource).into(), value);
        }
        named
    }

    /// The same for a demand, without the resources that it takes none of.
    pub(super) fn demand(&self, row: NodeId, amounts: &[Amount]) -> BTreeMap<String, Amount> {
        let mut named = self.by_resource(row, amounts);
        named.retain(|_, amount| *amount != Amount::ZERO);
        named
    }

    pub(super) fn tenant(&self, name: &str) -> Result<TenantId, ScenarioError> {
        self.find_tenant(name).ok_or_else(|| unknown("orchestrator", name, self.tenant_names()))
    }

    /// A node, or the row of a link.
    pub(super) fn node(&self, name: &str) -> Result<NodeId, ScenarioError> {
        self.find_node(name).ok_or_else(|| unknown("node", name, self.node_names()))
    }

    pub(super) fn member(&self, member: &MemberName) -> Result<Address, ScenarioError> {
        let name = member.as_str();
        match member.role {
            Some(MemberRole::Clerk) => Ok(Address::Clerk),
            Some(MemberRole::Orchestrator) => self.tenant(name).map(Address::Tenant),
            Some(MemberRole::Node) => self.node(name).map(Address::Node),
            None => self.member_of_any_role(name),
        }
    }

    fn member_of_any_role(&self, name: &str) -> Result<Address, ScenarioError> {
        let mut found = Vec::new();
        if fold(name) == CLERK {
            found.push(Address::Clerk);
        }
        found.extend(self.find_tenant(name).map(Address::Tenant));
        found.extend(self.find_node(name).map(Address::Node));
        match found[..] {
            [only] => Ok(only),
            [] => {
                let known = [CLERK].into_iter().chain(self.tenant_names()).chain(self.node_names());
                Err(unknown("member", name, known))
            }
            [first, second, ..] => Err(ScenarioError::new(format!(
                "{name:?} may be {:?} or {:?}; say which with a MemberName",
                self.member_name(first),
                self.member_name(second)
            ))),
        }
    }

    fn find_tenant(&self, name: &str) -> Option<TenantId> {
        self.ids.get(&fold(name)).copied()
    }

    fn find_node(&self, name: &str) -> Option<NodeId> {
        let catalog = &self.catalog;
        // The ends may have a `~` in their own names, so each one is tried.
        let link_split_at = |(at, _): (usize, &str)| {
            let a = catalog.node(&name[..at])?;
            let b = catalog.node(&name[at + 1..])?;
            Some(catalog.link(catalog.link_between(a, b)?).row)
        };
        catalog.node(name).or_else(|| name.match_indices('~').find_map(link_split_at))
    }

    fn tenant_names(&self) -> impl Iterator<Item = &str> {
        self.tenants.iter().map(|name| &**name)
    }

    fn node_names(&self) -> impl Iterator<Item = &str> {
        self.catalog.rows().map(|row| self.catalog.node_name(row))
    }
}
