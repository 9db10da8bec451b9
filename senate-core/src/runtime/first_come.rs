//! The central baseline: tenants take what they like best, in order, while it lasts.

use crate::{
    Scenario,
    embed::{Outlook, Prices, Room},
    model::{TenantId, subtract},
};

/// The utility reached, and how many tenants are seated.
pub fn first_come(scenario: &Scenario) -> (f64, usize) {
    let catalog = scenario.catalog();
    let (mut left, open, prices) =
        (catalog.capacities.clone(), scenario.open_nodes(), Prices::default());
    let (mut utility, mut seated) = (0.0, 0);
    for index in 0..scenario.tenants.len() {
        let mut embedder = scenario.embedder(TenantId::new(index));
        let Some(choice) = embedder.embed(&Outlook::new(Room::new(&left, &open), &prices)) else {
            continue;
        };
        for placement in choice.embedding.placements() {
            subtract(left.row_mut(placement.node.index()), catalog.cost(placement.function));
        }
        (utility, seated) = (utility + choice.embedding.utility(), seated + 1);
    }
    (utility, seated)
}
