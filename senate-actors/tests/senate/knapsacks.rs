//! Batches that are small enough to have a known best answer.

use senate_actors::{
    BuiltinHeuristic, Election, Embedding, Flow, Heuristic, Link, Random, Request, Rule, Runtime,
    Scenario, Senate, Settings, Tenant,
};

use crate::common::{assert_ledgers, direct};

/// Answers as `Best` does, but is a user's own heuristic.
struct Custom {
    flexible: bool,
}

impl Heuristic for Custom {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        BuiltinHeuristic::Best.embed(request)
    }

    fn is_flexible(&self) -> bool {
        self.flexible
    }
}

#[derive(Debug)]
struct Item {
    value: usize,
    demand: Vec<usize>,
}

/// One node, and a tenant for each item.
#[derive(Debug)]
struct Knapsack {
    capacity: Vec<usize>,
    items: Vec<Item>,
}

impl Knapsack {
    /// For every other seed, values follow sizes closely. Prices then tell the items least apart.
    fn random(seed: u64) -> Self {
        let mut random = Random::new(seed);
        let resources = 1 + random.below(3);
        let capacity: Vec<_> = (0..resources).map(|_| 8 + random.below(30)).collect();
        let mut items = Vec::new();
        for _ in 0..2 + random.below(5) {
            let demand: Vec<_> = capacity.iter().map(|all| 1 + random.below(all * 3 / 4)).collect();
            let value = if seed.is_multiple_of(2) {
                demand.iter().sum::<usize>() + random.below(3)
            } else {
                1 + random.below(100)
            };
            items.push(Item { value, demand });
        }
        Self { capacity, items }
    }

    fn scenario(&self) -> Scenario {
        let named = |amounts: &[usize]| ["r0", "r1", "r2"].into_iter().zip(amounts.to_vec());
        let mut builder = Scenario::builder().node("a", named(&self.capacity));
        for (at, item) in self.items.iter().enumerate() {
            let name = format!("t{at}");
            builder = builder
                .function(&name, named(&item.demand))
                .service(&name, [&name])
                .tenant(&name, Tenant::new([&name]).rule(Rule::worth(item.value as f64)));
        }
        builder.build().unwrap()
    }

    fn optimum(&self) -> f64 {
        best_value(&self.items, &self.capacity) as f64
    }
}

fn best_value(items: &[Item], room: &[usize]) -> usize {
    let Some((first, rest)) = items.split_first() else { return 0 };
    let without = best_value(rest, room);
    let left: Option<Vec<_>> =
        room.iter().zip(&first.demand).map(|(room, demand)| room.checked_sub(*demand)).collect();
    match left {
        Some(left) => without.max(first.value + best_value(rest, &left)),
        None => without,
    }
}

#[test]
fn two_halves_beat_one_denser_tenant_at_any_effort() {
    let items = [(7, 6), (5, 5), (5, 5)].map(|(value, size)| Item { value, demand: vec![size] });
    let scenario = Knapsack { capacity: vec![10], items: items.into() }.scenario();
    for effort in [0, 100, 1000] {
        let settings = Settings::new().runtime(Runtime::Direct).effort(effort);
        assert_eq!(Senate::run(&scenario, &settings).unwrap().utility(), 10.0, "{effort}");
    }
}

#[test]
fn up_to_six_tenants_on_one_node_get_the_optimum() {
    for seed in 0..600 {
        let knapsack = Knapsack::random(seed);
        let with_custom =
            |flexible| knapsack.scenario().with_heuristics(move || Box::new(Custom { flexible }));
        for (heuristic, scenario) in [
            ("built-in", knapsack.scenario()),
            ("flexible", with_custom(true)),
            ("inflexible", with_custom(false)),
        ] {
            let outcome = direct(&scenario);
            assert_ledgers(&outcome);
            assert_eq!(outcome.utility(), knapsack.optimum(), "{heuristic}: {knapsack:?}");
        }
    }
}

/// There are too many tenants to try every set, so the annealing must find the exchange.
#[test]
fn an_exchange_counts_on_the_room_that_was_free_before_it() {
    let mut items = vec![Item { value: 70, demand: vec![60] }];
    items.extend((0..30).map(|_| Item { value: 50, demand: vec![50] }));
    let knapsack = Knapsack { capacity: vec![100], items };
    assert_eq!(direct(&knapsack.scenario()).utility(), 100.0);
}

#[test]
fn a_ballot_with_hundreds_of_links_is_repacked_whole() {
    for links in [255, 256, 600] {
        let node = |at: usize| format!("n{at}");
        let mut builder = Scenario::builder().function("f", [("cpu", 1)]).service("s", ["f"]);
        for at in 0..=links {
            builder = builder.node(node(at), [("cpu", 100)]);
        }
        for at in 1..=links {
            // Only the last link is too narrow for both tenants.
            let bandwidth = if at == links { 10 } else { 1000 };
            builder = builder.link(Link::between(node(at - 1), node(at)).bandwidth(bandwidth));
        }
        for (name, value, bandwidth) in [("dense", 3.0, 1), ("valuable", 20.0, 10)] {
            let tenant = Tenant::new(["s"]).rule(Rule::worth(value).node("n0"));
            builder = builder
                .tenant(name, tenant.flow(Flow::new(0, node(links).as_str()).bandwidth(bandwidth)));
        }
        let settings = Settings::new().runtime(Runtime::Direct).election(Election::Greedy);
        let outcome = Senate::run(&builder.build().unwrap(), &settings).unwrap();
        assert_eq!(outcome.utility(), 20.0, "{links} links");
    }
}

/// The most that the tenants can be worth within `room`, if each takes one of its items or none.
fn best_choice(tenants: &[Vec<(usize, usize)>], room: usize) -> usize {
    let Some((items, others)) = tenants.split_first() else { return 0 };
    let mut best = best_choice(others, room);
    for &(size, value) in items {
        if size <= room {
            best = best.max(value + best_choice(others, room - size));
        }
    }
    best
}

#[test]
fn six_tenants_with_a_choice_of_functions_get_the_optimum_too() {
    for seed in 0..300 {
        let mut random = Random::new(seed);
        let capacity = 10 + random.below(30);
        let mut builder = Scenario::builder().node("a", [("cpu", capacity)]);
        let mut tenants = Vec::new();
        for index in 0..2 + random.below(5) {
            let name = format!("t{index}");
            let mut tenant = Tenant::new([&name]);
            let mut functions = Vec::new();
            let mut items = Vec::new();
            for choice in 0..=random.below(3) {
                let function = format!("{name}-{choice}");
                let size = 1 + random.below(capacity * 3 / 4);
                let value = 1 + random.below(40);
                builder = builder.function(&function, [("cpu", size)]);
                tenant = tenant.rule(Rule::worth(value as f64).function(&function));
                functions.push(function);
                items.push((size, value));
            }
            builder = builder.service(&name, functions).tenant(&name, tenant);
            tenants.push(items);
        }
        let outcome = direct(&builder.build().unwrap());
        assert_eq!(outcome.utility(), best_choice(&tenants, capacity) as f64, "seed {seed}");
    }
}
