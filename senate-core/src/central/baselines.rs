//! The central baselines: tenants take their places one after another, while room lasts.

use crate::{
    heuristic::{Conditions, Prices, Request, Room, RoomIndex},
    model::{Footprint, Placement, TenantId, subtract},
    scenario::Scenario,
    search::{Goal, search},
};

/// Each takes what its own heuristic likes best, in the scenario's order. It gives the utility
/// reached, and how many tenants are seated.
pub fn first_come(scenario: &Scenario) -> (f64, usize) {
    in_turn(scenario, (0..scenario.tenants.len()).map(TenantId::new))
}

/// The most utility for its size goes first, and each service takes the fullest of the nodes that it
/// values most.
pub fn best_fit(scenario: &Scenario) -> (f64, usize) {
    let by = |goal| {
        let heuristic = move |request: &mut Request<'_>| search(request.problem, goal).embedding;
        scenario.clone().with_heuristics(move || Box::new(heuristic))
    };
    let (catalog, favourites) = (scenario.catalog(), by(Goal::Best));
    let (open, prices, index) = (scenario.open_nodes(), Prices::default(), RoomIndex::default());
    let conditions = Conditions::new(Room::new(&catalog.capacities, &open, &index), &prices);
    let supply =
        |resource: usize| catalog.nodes().map(move |n| catalog.capacity(n)[resource].0 as f64);
    let supply: Vec<f64> = (0..catalog.width()).map(|resource| supply(resource).sum()).collect();
    let size = |placement: &Placement| -> f64 {
        let costs = catalog.cost(placement.function).iter().zip(&supply);
        costs.map(|(cost, supply)| cost.0 as f64 / supply.max(1.0)).sum()
    };
    let density = |id| {
        let favourite = favourites.embedder(id).embed(&conditions)?;
        let size: f64 = favourite.embedding.placements().iter().map(size).sum();
        Some((favourite.score / size.max(f64::MIN_POSITIVE), id))
    };
    let mut order: Vec<_> =
        (0..scenario.tenants.len()).map(TenantId::new).filter_map(density).collect();
    order.sort_by(|a, b| b.0.total_cmp(&a.0));
    in_turn(&by(Goal::BestFit), order.into_iter().map(|(_, id)| id))
}

fn in_turn(scenario: &Scenario, order: impl Iterator<Item = TenantId>) -> (f64, usize) {
    let catalog = scenario.catalog();
    let (mut left, open, prices) =
        (catalog.capacities.clone(), scenario.open_nodes(), Prices::default());
    let (mut utility, mut seated, index) = (0.0, 0, RoomIndex::default());
    for id in order {
        let conditions = Conditions::new(Room::new(&left, &open, &index), &prices);
        let Some(choice) = scenario.embedder(id).embed(&conditions) else { continue };
        drop(conditions);
        for (row, demand) in Footprint::of_embedding(catalog, &choice.embedding).0 {
            subtract(left.row_mut(row.index()), &demand);
        }
        (utility, seated) = (utility + choice.embedding.utility(), seated + 1);
    }
    (utility, seated)
}
