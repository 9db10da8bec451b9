use super::*;
use crate::{
    model::{Amount, Choice, Random, Rule},
    scenario::{Family, Flow, Link, Scenario, ScenarioBuilder, Tenant},
    testkit::{random_network, random_scenario},
};

fn bidders_of(scenario: &Scenario) -> Vec<(TenantId, Reach)> {
    let reaches = scenario.plans.iter().map(|plan| Reach::of(plan, &scenario.catalog));
    (0..).map(TenantId).zip(reaches).collect()
}

fn all_free(catalog: &Catalog) -> FreeRoom {
    FreeRoom::new(catalog.capacities.clone(), vec![true; catalog.nodes.len()])
}

fn divided(scenario: &Scenario, size: usize, wave: u32) -> Vec<Committee> {
    divide(&bidders_of(scenario), &all_free(&scenario.catalog), &scenario.catalog, size, wave)
}

/// Nodes of 8 cpu, a service `web` of 2 cpu, and a service `train` that needs a GPU too.
fn plain_nodes(count: usize) -> ScenarioBuilder {
    let mut builder = Scenario::builder()
        .function("web", [("cpu", 2)])
        .function("train", [("cpu", 2), ("gpu", 1)])
        .service("web", ["web"])
        .service("train", ["train"]);
    for node in 0..count {
        builder = builder.node(format!("n{node}"), [("cpu", 8)]);
    }
    builder
}

fn with_tenants(
    mut builder: ScenarioBuilder,
    count: usize,
    mut tenant: impl FnMut(usize) -> Tenant,
) -> Scenario {
    for number in 0..count {
        builder = builder.tenant(format!("t{number}"), tenant(number));
    }
    builder.build().unwrap()
}

fn on_nodes(nodes: impl IntoIterator<Item = usize>) -> Tenant {
    let rules = nodes.into_iter().map(|node| Rule::worth(1.0).node(format!("n{node}")));
    rules.fold(Tenant::new(["web"]), Tenant::rule)
}

fn committee_of(tenant: usize, committees: &[Committee]) -> &Committee {
    committees.iter().find(|own| own.tenants.contains(&TenantId::new(tenant))).unwrap()
}

/// The share of all the nodes that tenants name which are in their own committees.
fn share_kept(scenario: &Scenario, committees: &[Committee]) -> f64 {
    let bidders = bidders_of(scenario);
    let mut kept = 0;
    let mut named = 0;
    for Committee { tenants, rows } in committees {
        for node in tenants.iter().flat_map(|id| &bidders[id.index()].1.hosts.with) {
            kept += usize::from(rows.binary_search(node).is_ok());
            named += 1;
        }
    }
    kept as f64 / named as f64
}

fn assert_is_a_division(committees: &[Committee], tenants: usize, catalog: &Catalog) {
    assert!(committees.len() >= 2);
    let mut all_tenants = Vec::new();
    let mut all_rows = Vec::new();
    for Committee { tenants, rows } in committees {
        assert!(!tenants.is_empty() && tenants.is_sorted());
        assert!(!rows.is_empty() && rows.is_sorted());
        for link in catalog.links().map(|link| catalog.link(link)) {
            let has_both_ends = link.ends.iter().all(|end| rows.contains(end));
            assert_eq!(rows.contains(&link.row), has_both_ends);
        }
        all_tenants.extend_from_slice(tenants);
        all_rows.extend_from_slice(rows);
    }
    all_tenants.sort_unstable();
    assert!(all_tenants.into_iter().eq((0..tenants).map(TenantId::new)));
    all_rows.sort_unstable();
    assert!(all_rows.is_sorted_by(|a, b| a < b));
}

#[test]
fn any_room_and_any_wave_give_each_bidder_one_committee_and_each_row_at_most_one() {
    let mut divisions = 0;
    for seed in 0..600 {
        let scenario = if seed % 2 == 0 { random_network(seed) } else { random_scenario(seed) };
        let catalog = &scenario.catalog;
        let random = &mut Random::new(seed);
        let mut grid = catalog.capacities.clone();
        let mut open = Vec::new();
        for row in catalog.rows() {
            if random.chance(0.2) {
                grid.row_mut(row.index())[0] = Amount::ZERO;
            }
            open.push(random.chance(0.9));
        }
        let free = FreeRoom::new(grid, open);
        let bidders = bidders_of(&scenario);
        let size = 1 + random.below(3);
        let wave = random.below(4) as u32;
        let committees = divide(&bidders, &free, catalog, size, wave);
        assert_eq!(committees, divide(&bidders, &free, catalog, size, wave));
        if !committees.is_empty() {
            assert_is_a_division(&committees, bidders.len(), catalog);
            divisions += 1;
        }
    }
    assert!(divisions > 150, "{divisions}");
}

#[test]
fn the_families_first_waves_are_foreseen_and_only_cheap_cuts_are_made() {
    let expected =
        [(Family::Metro, 4), (Family::Cluster, 4), (Family::Mixed, 0), (Family::Paper, 0)];
    for (family, count) in expected {
        let scenario = family.generate(4000, 1).unwrap();
        let committees = divided(&scenario, 1000, 0);
        assert_eq!(committees.len(), count, "{family}");
        assert!(committees.iter().all(|own| own.tenants.len() <= 1060), "{family}");
        assert_eq!(foresee(&scenario.plans, &scenario.catalog, 1000), committees, "{family}");
    }
}

#[test]
fn foreseeing_calls_no_users_code() {
    let scenario = with_tenants(plain_nodes(40), 100, |_| {
        Tenant::new(["web"])
            .utility(|_: &Choice<'_>| -> Option<f64> { panic!("the utility was called") })
            .constraint(|_: &Choice<'_>| -> bool { panic!("the constraint was called") })
    });
    assert_eq!(foresee(&scenario.plans, &scenario.catalog, 50).len(), 2);
}

#[test]
fn three_nodes_are_divided_for_whoever_asks_for_committees_of_two() {
    for tenant in [Tenant::new(["web"]), on_nodes(0..3)] {
        let scenario = with_tenants(plain_nodes(3), 6, |_| tenant.clone());
        let sizes: Vec<_> = divided(&scenario, 2, 0).iter().map(|own| own.tenants.len()).collect();
        assert_eq!(sizes, [2, 2, 2]);
    }
}

#[test]
fn each_committee_has_its_share_of_every_pool_and_every_shape() {
    let scenario = Family::Cluster.generate(6000, 2).unwrap();
    let pools = scenario.catalog.pools();
    let bidders = bidders_of(&scenario);
    let committees = divided(&scenario, 1000, 0);
    assert_eq!(committees.len(), 6);
    for Committee { tenants, rows } in &committees {
        for pool in pools.ids() {
            let own = rows.iter().filter(|&&row| pools.of(row) == pool).count();
            assert!(own.abs_diff(pools.members(pool).len() / 6) <= 2);
        }
        for (_, Reach { shape, .. }) in &bidders[..50] {
            let all = bidders.iter().filter(|(_, reach)| reach.shape == *shape).count();
            let own = tenants.iter().filter(|id| bidders[id.index()].1.shape == *shape).count();
            assert!(own.abs_diff(all / 6) <= 3 + all / 100, "{own} of {all}");
        }
    }
}

#[test]
fn bundles_that_all_differ_give_each_committee_the_same_demand_for_each_resource() {
    let random = &mut Random::new(1);
    let demands: Vec<_> = (0..2000).map(|_| [0; 2].map(|_| 1 + random.below(50))).collect();
    let mut builder = Scenario::builder();
    for node in 0..500 {
        builder = builder.node(format!("n{node}"), [("cpu", 100), ("memory", 100)]);
    }
    for (number, &[cpu, memory]) in demands.iter().enumerate() {
        let name = format!("s{number}");
        builder =
            builder.function(&name, [("cpu", cpu), ("memory", memory)]).service(&name, [&name]);
    }
    let scenario = with_tenants(builder, 2000, |number| Tenant::new([format!("s{number}")]));
    let committees = divided(&scenario, 500, 0);
    assert_eq!(committees.len(), 4);
    for resource in 0..2 {
        let share = demands.iter().map(|demand| demand[resource]).sum::<usize>() / 4;
        for Committee { tenants, .. } in &committees {
            let own: usize = tenants.iter().map(|id| demands[id.index()][resource]).sum();
            assert!(own.abs_diff(share) < share / 100, "{own} for {share}");
        }
    }
}

#[test]
fn tenants_that_are_sorted_by_worth_do_not_end_up_sorted_into_committees() {
    let scenario = with_tenants(plain_nodes(400), 2000, |_| Tenant::new(["web"]));
    let committees = divided(&scenario, 500, 0);
    assert_eq!(committees.len(), 4);
    for Committee { tenants, .. } in committees {
        let mean = tenants.iter().map(|id| id.index()).sum::<usize>() / tenants.len();
        assert!(mean.abs_diff(1000) < 10, "{mean}");
    }
}

#[test]
fn neighbourhoods_stay_together_whatever_their_ids_and_despite_a_few_far_names() {
    let random = &mut Random::new(1);
    let mut ring: Vec<_> = (0..600).collect();
    random.shuffle(&mut ring);
    let scenario = with_tenants(plain_nodes(600), 3000, |number| {
        if number % 200 == 0 {
            return on_nodes([random.below(600), random.below(600)]);
        }
        on_nodes((number..number + 4).map(|place| ring[place % 600]))
    });
    let committees = divided(&scenario, 500, 0);
    assert!(committees.len() >= 5, "{}", committees.len());
    assert!(share_kept(&scenario, &committees) > 0.98);
}

#[test]
fn a_later_wave_has_other_borders() {
    for family in [Family::Metro, Family::Cluster] {
        let scenario = family.generate(3000, 1).unwrap();
        let [first, second] = [0, 1].map(|wave| divided(&scenario, 1000, wave));
        assert!(second.len() >= 3, "{family}");
        assert!(second.iter().all(|new| first.iter().all(|old| old.rows != new.rows)), "{family}");
    }
}

#[test]
fn a_small_pool_stays_together_with_the_gangs_that_need_it() {
    let mut builder = plain_nodes(400);
    for node in 0..4 {
        builder = builder.node(format!("g{node}"), [("cpu", 8), ("gpu", 4)]);
    }
    let scenario = with_tenants(builder, 2000, |number| match number % 400 {
        0 => Tenant::new(["train"; 4]).distinct_nodes(),
        1 => Tenant::new(["web", "train"]),
        _ => Tenant::new(["web"]),
    });
    let committees = divided(&scenario, 500, 0);
    assert_eq!(committees.len(), 4);
    for tenant in (0..2000).filter(|number| number % 400 < 2) {
        let rows = &committee_of(tenant, &committees).rows;
        assert!((400..404).all(|node| rows.contains(&NodeId(node))));
    }
}

#[test]
fn long_gangs_make_for_fewer_committees() {
    let count = |length: usize| {
        let gang = Tenant::new(vec!["web"; length]).distinct_nodes();
        divided(&with_tenants(plain_nodes(400), 2000, |_| gang.clone()), 250, 0).len()
    };
    assert_eq!(count(2), 8);
    assert!(count(64) <= 2, "{}", count(64));
}

#[test]
fn same_by_keeps_racks_whole_and_distinct_by_gets_enough_of_them() {
    let racks_of = |rack_of: fn(usize) -> usize, tenant: Tenant| {
        let mut builder = plain_nodes(1200);
        for node in 0..1200 {
            builder = builder.labels(format!("n{node}"), [("rack", rack_of(node))]);
        }
        let committees = divided(&with_tenants(builder, 2000, |_| tenant.clone()), 250, 0);
        assert_eq!(committees.len(), 8);
        let count_racks = |committee: &Committee| {
            let mut racks: Vec<_> = committee.rows.iter().map(|row| rack_of(row.index())).collect();
            racks.sort_unstable();
            racks.dedup();
            racks.len()
        };
        committees.iter().map(count_racks).collect::<Vec<_>>()
    };
    let together = racks_of(|node| node % 300, Tenant::new(["web"; 3]).same_by("rack"));
    assert_eq!(together.iter().sum::<usize>(), 300);
    let apart = racks_of(|node| node / 120, Tenant::new(["web"; 5]).distinct_by("rack"));
    assert!(apart.iter().all(|&racks| racks >= 5), "{apart:?}");
}

#[test]
fn two_regions_part_at_the_link_between_them_and_flows_stay_with_their_ends() {
    let name = |node: usize| format!("n{node}");
    // The even nodes form one ring, and the odd ones another.
    let mut builder = plain_nodes(100).link(Link::between("n0", "n1").latency(1.0));
    for node in 0..100 {
        builder = builder.link(Link::between(name(node), name((node + 2) % 100)).latency(1.0));
    }
    let scenario = with_tenants(builder, 1000, |number| {
        Tenant::new(["web"])
            .flow(Flow::new(&*name(number % 100), 0))
            .flow(Flow::new(0, &*name((number + 4) % 100)))
            .max_latency(3.0)
    });
    let committees = divided(&scenario, 500, 0);
    assert_is_a_division(&committees, 1000, &scenario.catalog);
    assert_eq!(committees.len(), 2);
    for Committee { tenants, rows } in &committees {
        let side = rows[0].0 % 2;
        assert!(rows[..50].iter().all(|node| node.0 % 2 == side));
        assert!(tenants.iter().all(|tenant| tenant.0 % 2 == side));
    }
}

#[test]
fn a_users_code_that_allows_few_nodes_is_followed() {
    let scenario = with_tenants(plain_nodes(40), 200, |number| {
        let is_near =
            move |choice: &Choice<'_>| choice.placement().node.index() % 10 == number % 10;
        Tenant::new(["web"]).constraint(is_near)
    });
    let committees = divided(&scenario, 100, 0);
    assert_eq!(committees.len(), 2);
    for tenant in 0..200 {
        let rows = &committee_of(tenant, &committees).rows;
        assert_eq!(rows.iter().filter(|row| row.index() % 10 == tenant % 10).count(), 4);
    }
}

#[test]
fn only_the_room_that_is_left_counts_and_those_without_any_are_spread() {
    let scenario = with_tenants(plain_nodes(400), 1000, |number| {
        Tenant::new([if number % 2 == 0 { "web" } else { "train" }])
    });
    let catalog = &scenario.catalog;
    let mut grid = catalog.capacities.clone();
    for full in 100..250 {
        grid.row_mut(full)[0] = Amount(1000);
    }
    let free = FreeRoom::new(grid, (0..400).map(|node| node < 250).collect());
    let committees = divide(&bidders_of(&scenario), &free, catalog, 500, 0);
    assert_eq!(committees.len(), 2);
    for Committee { tenants, rows } in committees {
        assert_eq!(tenants.len(), 500);
        assert_eq!(rows.iter().filter(|row| row.0 < 100).count(), 50);
    }
}

#[test]
fn bidders_that_have_no_room_anywhere_are_divided_all_the_same() {
    let scenario = with_tenants(plain_nodes(40), 100, |_| Tenant::new(["train"]));
    let committees = divided(&scenario, 25, 0);
    assert_eq!(committees.len(), 4);
    assert_is_a_division(&committees, 100, &scenario.catalog);
}
