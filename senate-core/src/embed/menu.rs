//! A tenant's allowed placements, listed once so that searches do not ask its utility again.

use smallvec::SmallVec;

use super::Plan;
use crate::model::{Catalog, Choice, FunctionId, NodeId, Placement, ServiceId};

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
    /// `rotation` sets which node comes first, so that tenants with tied values spread out.
    pub(crate) fn new(plan: &Plan, catalog: &Catalog, rotation: u64) -> Self {
        let mut nodes = plan.nodes(catalog);
        let first = (rotation % nodes.len().max(1) as u64) as usize;
        nodes.rotate_left(first);
        let mut menu = Self { additive: plan.is_additive(), ..Self::default() };
        let functions: usize = plan.bundle.iter().map(|s| catalog.implementations(*s).len()).sum();
        menu.dishes.reserve((functions * nodes.len()).min(1024));
        for (slot, service) in plan.bundle.iter().enumerate() {
            let span = match plan.bundle[..slot].iter().position(|earlier| earlier == service) {
                Some(earlier) => menu.slots[earlier],
                None => menu.list(plan, catalog, *service, &nodes),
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
