//! The central baseline: tenants take what they like best, in order, while it lasts.

use crate::{
    Scenario,
    embed::{Embedder, Outlook, Prices, Room},
    model::{TenantId, subtract},
};

/// The utility reached, and how many tenants are seated.
pub fn first_come(scenario: &Scenario) -> (f64, usize) {
    let Scenario { catalog, tenants, plans, policy, seed, .. } = scenario;
    let (mut left, open, prices) =
        (catalog.capacities.clone(), scenario.open_nodes(), Prices::default());
    let (mut utility, mut seated) = (0.0, 0);
    for (index, (name, plan)) in tenants.all().iter().zip(plans.iter()).enumerate() {
        let mut embedder = Embedder::new(
            TenantId::new(index),
            name.clone(),
            plan.clone(),
            catalog.clone(),
            policy.clone(),
            *seed,
        );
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
