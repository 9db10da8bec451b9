//! What a plan allows and values, and the check of a heuristic's answer against it.

use compact_str::CompactString;

use super::{
    guard::user_code,
    interface::{Bundle, Plan},
    room::Room,
    route::within_reach,
};
use crate::model::{
    Catalog, Choice, Embedding, Footprint, MAX_UTILITY, NodeId, Placement, ScenarioError,
    ScenarioErrorKind::OverLimit, ServiceId, fits,
};

/// The most services in a bundle.
pub const MAX_BUNDLE: usize = 256;

pub(crate) fn resolve_bundle(
    names: &[impl AsRef<str>],
    catalog: &Catalog,
) -> Result<Bundle, ScenarioError> {
    if names.is_empty() {
        return Err(ScenarioError::new("the bundle is empty; it needs at least one service"));
    }
    if names.len() > MAX_BUNDLE {
        let length = names.len();
        let why = format!("{length} services are over the limit of {MAX_BUNDLE} a bundle");
        return Err(ScenarioError::of_kind(OverLimit, why));
    }
    let mut bundle = Bundle::with_capacity(names.len());
    for name in names {
        bundle.push(ServiceId::new(catalog.services.resolve(name.as_ref())?));
    }
    Ok(bundle)
}

/// The nodes to ask a tenant's utility about.
pub(super) struct NodesToAsk {
    /// In order.
    pub(super) nodes: Vec<NodeId>,
    /// Whether the other nodes of a pool are all alike to the tenant. If not, it may not use them.
    pub(super) others_alike: bool,
}

impl NodesToAsk {
    fn only(nodes: Vec<NodeId>) -> Self {
        Self { nodes, others_alike: false }
    }
}

impl Plan {
    pub(crate) fn is_additive(&self) -> bool {
        match &self.utility {
            Some(utility) if self.table.is_none() => user_code(|| utility.is_additive()),
            _ => true,
        }
    }

    /// The first slot for the same service, if that is an earlier one.
    #[inline]
    pub(crate) fn twin(&self, slot: usize) -> Option<usize> {
        self.bundle[..slot].iter().position(|earlier| *earlier == self.bundle[slot])
    }

    /// The first slot for each of the bundle's services.
    pub(crate) fn first_slots(&self) -> impl Iterator<Item = usize> {
        (0..self.bundle.len()).filter(|&slot| self.twin(slot).is_none())
    }

    /// How many slots are for the same service as this one.
    pub(crate) fn replicas(&self, slot: usize) -> usize {
        self.bundle.iter().filter(|&&service| service == self.bundle[slot]).count()
    }

    /// The bundle's services, each once.
    pub(crate) fn services(&self) -> impl Iterator<Item = ServiceId> {
        self.first_slots().map(|slot| self.bundle[slot])
    }

    /// The labels that the tenant asks about, folded.
    pub(crate) fn labels(&self) -> impl Iterator<Item = &CompactString> {
        let selectors = self.table.iter().flat_map(|table| table.selectors());
        let selected = selectors.flat_map(|selector| &selector.0).map(|(key, _)| key);
        selected.chain(self.label_limits.iter().flat_map(|limits| limits.keys()))
    }

    /// Whether the nodes of a pool agree on every label that the tenant asks about.
    pub(crate) fn has_pools_for_its_labels(&self, catalog: &Catalog) -> bool {
        self.labels().all(|key| catalog.pools().follow_label(key))
    }

    pub(super) fn nodes_to_ask(&self, catalog: &Catalog) -> NodesToAsk {
        let by_utility = self.nodes_by_utility(catalog);
        if let Some(traffic) = &self.traffic
            && let Some(mut near) = within_reach(traffic, self.bundle.len(), catalog)
        {
            if !by_utility.others_alike {
                near.retain(|node| by_utility.nodes.binary_search(node).is_ok());
            }
            return NodesToAsk::only(near);
        }
        if by_utility.others_alike && !self.has_pools_for_its_labels(catalog) {
            let matched = self.table.as_ref().and_then(|table| table.matched_nodes(catalog));
            return NodesToAsk::only(matched.unwrap_or_else(|| catalog.nodes().collect()));
        }
        by_utility
    }

    /// The only nodes that the tenant may use, in order, if its utility or its flows list them. None is valued.
    pub(crate) fn listed_nodes(&self, catalog: &Catalog) -> Option<Vec<NodeId>> {
        let by_utility = self.nodes_by_utility(catalog);
        // A utility that lists every node has said nothing about them.
        let is_list = !by_utility.others_alike
            && (self.table.is_some() || by_utility.nodes.len() < catalog.nodes().len());
        let traffic = self.traffic.as_ref();
        match traffic.and_then(|traffic| within_reach(traffic, self.bundle.len(), catalog)) {
            Some(mut near) if is_list => {
                near.retain(|node| by_utility.nodes.binary_search(node).is_ok());
                Some(near)
            }
            Some(near) => Some(near),
            None => is_list.then_some(by_utility.nodes),
        }
    }

    fn nodes_by_utility(&self, catalog: &Catalog) -> NodesToAsk {
        if let Some(table) = &self.table {
            let (nodes, others_alike) = table.named_nodes();
            return NodesToAsk { nodes, others_alike };
        }
        let all_alike = NodesToAsk { nodes: Vec::new(), others_alike: true };
        let Some(utility) = &self.utility else { return all_alike };
        match user_code(|| utility.nodes()) {
            Some(mut nodes) => {
                nodes.retain(|node| node.index() < catalog.nodes.len() && !catalog.is_link(*node));
                nodes.sort_unstable();
                nodes.dedup();
                NodesToAsk::only(nodes)
            }
            None if self.is_additive() => NodesToAsk::only(catalog.nodes().collect()),
            // Values that are not additive are asked for during the search.
            None => all_alike,
        }
    }

    /// What the placement is worth, or `None` if the utility forbids it or its node lacks a label.
    pub(crate) fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        if let Some(limits) = &self.label_limits {
            for key in limits.keys() {
                choice.catalog.folded_label(choice.placement.node, key)?;
            }
        }
        match &self.utility {
            None => Some(1.0),
            Some(rows) if self.table.is_some() => rows.value(choice),
            Some(code) => user_code(|| code.value(choice)),
        }
    }

    /// Whether the placement keeps to all of the tenant's limits and constraints.
    #[inline]
    pub(crate) fn allows(&self, choice: &Choice<'_>) -> bool {
        self.limits_allow(choice.catalog, choice.placement, choice.placed)
            && (self.constraints.is_empty() || self.constraints_allow(choice))
    }

    /// The built-in limits hold in any order, so `beside` may be any of the other placements.
    #[inline]
    pub(crate) fn limits_allow(
        &self,
        catalog: &Catalog,
        placement: Placement,
        beside: &[Placement],
    ) -> bool {
        self.limits.allow(placement, beside) && self.labels_allow(catalog, placement.node, beside)
    }

    #[inline]
    pub(crate) fn labels_allow(
        &self,
        catalog: &Catalog,
        node: NodeId,
        beside: &[Placement],
    ) -> bool {
        self.label_limits.as_ref().is_none_or(|limits| limits.allow(catalog, node, beside))
    }

    pub(crate) fn constraints_allow(&self, choice: &Choice<'_>) -> bool {
        self.constraints.iter().all(|constraint| user_code(|| constraint.allows(choice)))
    }

    /// The value of `next` as the placement that follows `placed`, or what is wrong with it.
    /// Room is not considered.
    pub(crate) fn admit(
        &self,
        catalog: &Catalog,
        next: Placement,
        placed: &[Placement],
    ) -> Result<f64, &'static str> {
        let choice = Choice::new(catalog, next, placed);
        if self.bundle.get(placed.len()) != Some(&next.service) {
            Err("is not for the service at that place in the bundle")
        } else if !catalog.implementations(next.service).contains(&next.function) {
            Err("uses a function that does not implement its service")
        } else if next.node.index() >= catalog.nodes.len() || catalog.is_link(next.node) {
            Err("names an unknown node")
        } else if !self.allows(&choice) {
            Err("breaks one of the tenant's constraints")
        } else {
            self.value(&choice).ok_or("is not allowed by the tenant's utility")
        }
    }

    /// What the placements are worth, if the tenant may have them. Room is not considered.
    pub(crate) fn utility_of(&self, catalog: &Catalog, placements: &[Placement]) -> Option<f64> {
        let value = |slot| self.admit(catalog, placements[slot], &placements[..slot]).ok();
        (0..placements.len()).map(value).sum()
    }

    /// Checks a heuristic's answer.
    pub(crate) fn validate(
        &self,
        catalog: &Catalog,
        room: &Room<'_>,
        embedding: &Embedding,
    ) -> Result<(), String> {
        let Embedding { placements, utility, .. } = embedding;
        if !(0.0..=MAX_UTILITY).contains(utility) {
            return Err(format!("its utility is {utility:?}, not a number from 0 to 10^18"));
        }
        if placements.len() != self.bundle.len() {
            let found = placements.len();
            let wanted = self.bundle.len();
            return Err(format!("it placed {found} services of a bundle of {wanted}"));
        }
        for (slot, &placement) in placements.iter().enumerate() {
            self.admit(catalog, placement, &placements[..slot])
                .map_err(|why| format!("placement {} {why}", slot + 1))?;
        }
        for (node, demand) in &Footprint::of_embedding(catalog, embedding).0 {
            if !room.on(*node).is_some_and(|room| fits(demand, room)) {
                return Err(format!("it exceeds its room on {:?}", catalog.node_name(*node)));
            }
        }
        Ok(())
    }
}
