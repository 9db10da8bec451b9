//! A tenant's request with its names resolved.

use std::sync::Arc;

use compact_str::CompactString;
use smallvec::SmallVec;

use super::{HeuristicSource, Room, guarantees::Guarantees, within_reach};
use crate::model::{
    Catalog, Choice, Constraint, Embedding, Footprint, LabelLimits, Limits, MAX_UTILITY, NodeId,
    Placement, ServiceId, Table, Terms, Traffic, Utility, fits,
};

/// The most services in a bundle.
pub const MAX_BUNDLE: usize = 256;

pub(crate) type Bundle = SmallVec<[ServiceId; 6]>;

pub(crate) fn resolve_bundle(
    names: &[impl AsRef<str>],
    catalog: &Catalog,
) -> Result<Bundle, String> {
    if names.is_empty() {
        return Err("the bundle is empty; it needs at least one service".into());
    }
    if names.len() > MAX_BUNDLE {
        return Err(format!(
            "{} services are over the limit of {MAX_BUNDLE} a bundle",
            names.len()
        ));
    }
    names.iter().map(|name| catalog.services.resolve(name.as_ref()).map(ServiceId::new)).collect()
}

/// A bundle and the paper's three service policies.
#[derive(Clone, Default)]
pub struct Plan {
    pub(crate) bundle: Bundle,
    /// Without one, every placement is worth 1.
    pub(crate) utility: Option<Arc<dyn Utility>>,
    /// The utility again, if it is given as rows.
    pub(crate) table: Option<Arc<Table>>,
    pub(crate) limits: Limits,
    pub(crate) constraints: Vec<Arc<dyn Constraint>>,
    pub(crate) heuristic: HeuristicSource,
    pub(crate) terms: Terms,
    pub(crate) label_limits: Option<Arc<LabelLimits>>,
    pub(crate) traffic: Option<Arc<Traffic>>,
}

impl Plan {
    pub(crate) fn is_additive(&self) -> bool {
        self.utility.as_ref().is_none_or(|utility| utility.is_additive())
    }

    #[inline]
    pub(crate) fn has_builtin_heuristic(&self) -> bool {
        matches!(self.heuristic, HeuristicSource::Builtin(_))
    }

    pub(crate) fn guarantees(&self) -> Guarantees {
        self.heuristic.guarantees()
    }

    /// The first slot for the same service, if that is an earlier one.
    #[inline]
    pub(crate) fn twin(&self, slot: usize) -> Option<usize> {
        self.bundle[..slot].iter().position(|earlier| *earlier == self.bundle[slot])
    }

    /// The bundle's services, each once.
    pub(crate) fn services(&self) -> impl Iterator<Item = ServiceId> {
        (0..self.bundle.len()).filter(|&slot| self.twin(slot).is_none()).map(|s| self.bundle[s])
    }

    /// The nodes to ask the utility about, in order. With true, all others are alike to it, and
    /// otherwise they are not allowed.
    pub(crate) fn nodes(&self, catalog: &Catalog) -> (Vec<NodeId>, bool) {
        let (nodes, others_alike) = self.nodes_by_utility(catalog);
        if let Some(mut near) =
            self.traffic.as_ref().and_then(|it| within_reach(it, self.bundle.len(), catalog))
        {
            near.retain(|node| others_alike || nodes.binary_search(node).is_ok());
            (near, false)
        } else if others_alike && !self.has_pools_for_its_labels(catalog) {
            let matched = self.table.as_ref().and_then(|table| table.matched_nodes(catalog));
            (matched.unwrap_or_else(|| catalog.nodes().collect()), false)
        } else {
            (nodes, others_alike)
        }
    }

    /// The labels that it asks about, folded.
    pub(crate) fn labels(&self) -> impl Iterator<Item = &CompactString> {
        let selectors = self.table.iter().flat_map(|table| table.selectors());
        selectors
            .flat_map(|it| &it.0)
            .map(|(key, _)| key)
            .chain(self.label_limits.iter().flat_map(|it| it.keys()))
    }

    pub(crate) fn has_pools_for_its_labels(&self, catalog: &Catalog) -> bool {
        self.labels().all(|key| catalog.pools().follow_label(key))
    }

    fn nodes_by_utility(&self, catalog: &Catalog) -> (Vec<NodeId>, bool) {
        if let Some(table) = &self.table {
            return table.named_nodes();
        }
        match self.utility.as_ref().map(|utility| (utility.nodes(), utility.is_additive())) {
            // Values that are not additive are asked for during the search.
            None | Some((None, false)) => (Vec::new(), true),
            Some((None, true)) => (catalog.nodes().collect(), false),
            Some((Some(mut nodes), _)) => {
                nodes.retain(|node| node.index() < catalog.nodes.len() && !catalog.is_link(*node));
                nodes.sort_unstable();
                nodes.dedup();
                (nodes, false)
            }
        }
    }

    pub(crate) fn value(&self, choice: &Choice<'_>) -> Option<f64> {
        let has_label =
            |key: &CompactString| choice.catalog.folded_label(choice.placement.node, key).is_some();
        self.label_limits.iter().flat_map(|limits| limits.keys()).all(has_label).then_some(())?;
        self.utility.as_ref().map_or(Some(1.0), |utility| utility.value(choice))
    }

    #[inline]
    pub(crate) fn allows(&self, choice: &Choice<'_>) -> bool {
        self.limits.allow(choice.placement, choice.placed)
            && self.labels_allow(choice.catalog, choice.placement.node, choice.placed)
            && self.constraints.iter().all(|constraint| constraint.allows(choice))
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
        let (placements, utility) = (&embedding.placements, embedding.utility);
        if !(0.0..=MAX_UTILITY).contains(&utility) {
            return Err(format!("its utility is {utility:?}, not a number from 0 to 10^18"));
        }
        if placements.len() != self.bundle.len() {
            let (found, wanted) = (placements.len(), self.bundle.len());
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
