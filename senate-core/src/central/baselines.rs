//! The central baselines: tenants take their places one after another, while room lasts.

use crate::{
    heuristic::{Conditions, Prices, Request, Room, RoomIndex},
    model::{Catalog, Embedding, Footprint, Placement, TenantId, subtract},
    scenario::Scenario,
    search::BuiltinHeuristic,
};

/// Each tenant takes what its own heuristic likes best, in the scenario's order. This returns the
/// utility reached, and how many tenants are seated.
pub fn first_come(scenario: &Scenario) -> (f64, usize) {
    let order: Vec<_> = (0..scenario.tenants.len()).map(TenantId::new).collect();
    seat_in_turn(scenario, &order)
}

/// The tenant with the most utility for its size goes first, and each service takes the fullest of
/// the nodes that it values most.
pub fn best_fit(scenario: &Scenario) -> (f64, usize) {
    let by_surplus = scenario.clone().with_heuristics(|| Box::new(BuiltinHeuristic::Best));
    let order = densest_first(&by_surplus);
    seat_in_turn(&scenario.clone().with_heuristics(|| Box::new(fullest_of_the_best)), &order)
}

fn fullest_of_the_best(request: &mut Request<'_>) -> Option<Embedding> {
    /// Small enough that it parts only values that are equal.
    const TIE_BREAK: f64 = 1e-9;
    request
        .search()
        .by(|place| place.value() - TIE_BREAK * place.value().abs() * place.free_share())
}

/// The tenants that fit the empty infrastructure, by the utility of their choice over its size.
fn densest_first(scenario: &Scenario) -> Vec<TenantId> {
    let catalog = scenario.catalog();
    let open = scenario.open_nodes();
    let prices = Prices::default();
    let index = RoomIndex::default();
    let conditions = Conditions::new(Room::new(&catalog.capacities, &open, &index), &prices);
    let mut supply = vec![0.0; catalog.width()];
    for node in catalog.nodes() {
        for (supply, capacity) in supply.iter_mut().zip(catalog.capacity(node)) {
            *supply += capacity.0 as f64;
        }
    }
    let mut densities = Vec::new();
    for id in (0..scenario.tenants.len()).map(TenantId::new) {
        if let Some(choice) = scenario.embedder(id).embed(&conditions) {
            let size = share_of_supply(catalog, choice.embedding.placements(), &supply);
            densities.push((choice.score / size.max(f64::MIN_POSITIVE), id));
        }
    }
    densities.sort_by(|a, b| b.0.total_cmp(&a.0));
    densities.into_iter().map(|(_, id)| id).collect()
}

/// The shares that the placements take of each resource, added up.
fn share_of_supply(catalog: &Catalog, placements: &[Placement], supply: &[f64]) -> f64 {
    let mut total = 0.0;
    for placement in placements {
        let costs = catalog.cost(placement.function).iter().zip(supply);
        total += costs.map(|(cost, supply)| cost.0 as f64 / supply.max(1.0)).sum::<f64>();
    }
    total
}

fn seat_in_turn(scenario: &Scenario, order: &[TenantId]) -> (f64, usize) {
    let catalog = scenario.catalog();
    let open = scenario.open_nodes();
    let prices = Prices::default();
    let index = RoomIndex::default();
    let mut left = catalog.capacities.clone();
    let mut utility = 0.0;
    let mut seated = 0;
    for &id in order {
        let conditions = Conditions::new(Room::new(&left, &open, &index), &prices);
        let Some(choice) = scenario.embedder(id).embed(&conditions) else { continue };
        drop(conditions);
        for (site, demand) in Footprint::of_embedding(catalog, &choice.embedding).0 {
            subtract(left.row_mut(site.index()), &demand);
        }
        utility += choice.embedding.utility();
        seated += 1;
    }
    (utility, seated)
}
