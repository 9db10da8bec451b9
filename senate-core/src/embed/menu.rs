//! A tenant's allowed placements, listed once so that searches do not ask its utility again.

use std::collections::{BTreeSet, HashMap};

use foldhash::fast::FixedState;
use smallvec::SmallVec;

use super::Plan;
use crate::model::{Catalog, Choice, FunctionId, NodeId, Placement, Random, ServiceId, fits, mix};

/// A shortlist keeps this many nodes of a kind, and one more for each service of the bundle.
const ALIKE: usize = 8;
/// The most that a shortlist marks a value down.
const WHIM: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Dish {
    pub(crate) function: FunctionId,
    pub(crate) node: NodeId,
    /// Zero where the utility is not additive, and has to be asked each time.
    pub(crate) value: f64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Menu {
    dishes: Vec<Dish>,
    /// The dishes of each slot of the bundle. Slots for one service share theirs.
    slots: SmallVec<[(u32, u32); 6]>,
    pub(crate) additive: bool,
    /// Set if the utility gave a value that is not finite.
    pub(crate) unsound: Option<f64>,
}

impl Menu {
    /// `shuffle` sets the order of the nodes, so that tenants with tied values spread out; 0 keeps
    /// the catalogue's.
    pub(crate) fn new(plan: &Plan, catalog: &Catalog, shuffle: u64) -> Self {
        let mut nodes = plan.nodes(catalog);
        if shuffle != 0 {
            Random::new(shuffle).shuffle(&mut nodes);
        }
        Self::on(&nodes, plan, catalog)
    }

    /// The menu with only a few of each set of nodes that are all the same to the tenant, or `None`
    /// if that is the whole menu. Tenants that each chased the cheapest of many equal nodes would
    /// move as one herd, and no price could settle. For the same reason each node's values are
    /// marked down on a whim, so an embedding from a shortlist has to be valued again.
    pub(crate) fn shortlist(&self, plan: &Plan, catalog: &Catalog, shuffle: u64) -> Option<Self> {
        let kept = ALIKE + plan.bundle.len();
        let on_nodes = |slot| self.slot(slot).chunk_by(|a, b| a.node == b.node);
        if !self.additive || (0..self.slots.len()).all(|slot| on_nodes(slot).nth(kept).is_none()) {
            return None;
        }
        let (mut nodes, mut cut) = (Vec::new(), false);
        for slot in 0..self.slots.len() {
            let mut alike = HashMap::with_hasher(FixedState::default());
            for dishes in on_nodes(slot) {
                let node = dishes[0].node;
                let usable = dishes
                    .iter()
                    .filter(|dish| fits(catalog.cost(dish.function), catalog.capacity(node)));
                let kind = usable.fold(0, |kind, dish| {
                    mix(kind ^ u64::from(dish.function.0), dish.value.to_bits())
                });
                let seen = alike.entry(kind).and_modify(|seen| *seen += 1).or_insert(1);
                cut |= *seen > kept;
                nodes.extend((*seen <= kept).then_some(node));
            }
        }
        let mut listed = BTreeSet::new();
        nodes.retain(|&node| listed.insert(node));
        let mut shortlist = cut.then(|| Self::on(&nodes, plan, catalog))?;
        for dish in &mut shortlist.dishes {
            dish.value *= 1.0 - WHIM * Random::new(mix(shuffle, dish.node.0.into())).unit();
        }
        Some(shortlist)
    }

    fn on(nodes: &[NodeId], plan: &Plan, catalog: &Catalog) -> Self {
        let mut menu = Self { additive: plan.is_additive(), ..Self::default() };
        let functions: usize = plan.bundle.iter().map(|s| catalog.implementations(*s).len()).sum();
        menu.dishes.reserve((functions * nodes.len()).min(1024));
        for (slot, service) in plan.bundle.iter().enumerate() {
            let span = match plan.bundle[..slot].iter().position(|earlier| earlier == service) {
                Some(earlier) => menu.slots[earlier],
                None => menu.list(plan, catalog, *service, nodes),
            };
            menu.slots.push(span);
        }
        menu
    }

    fn list(
        &mut self,
        plan: &Plan,
        catalog: &Catalog,
        service: ServiceId,
        nodes: &[NodeId],
    ) -> (u32, u32) {
        let start = self.dishes.len() as u32;
        for &node in nodes {
            for &function in catalog.implementations(service) {
                let placement = Placement { service, function, node };
                let choice = Choice { catalog, placement, placed: &[] };
                match if self.additive { plan.value(&choice) } else { Some(0.0) } {
                    Some(value) if value.is_finite() => {
                        self.dishes.push(Dish { function, node, value })
                    }
                    Some(value) => self.unsound = Some(value),
                    None => {}
                }
            }
        }
        (start, self.dishes.len() as u32)
    }

    #[inline]
    pub(crate) fn slot(&self, slot: usize) -> &[Dish] {
        self.slots.get(slot).map_or(&[], |&(start, end)| &self.dishes[start as usize..end as usize])
    }

    pub(crate) fn len(&self) -> usize {
        self.dishes.len()
    }
}
