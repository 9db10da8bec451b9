//! Seeded schedules in which envelopes are lost, hosts end and return, and the clerk moves.

use std::collections::{BTreeMap, BTreeSet};

use super::Cluster;
use crate::{
    admission::Admission,
    driver::Settings,
    host::Role,
    model::{Footprint, Random},
    outcome::Outcome,
    protocol::message::Reason,
    scenario::Change,
    testkit::{random_network, random_scenario},
};

fn play(seed: u64) -> Result<(), String> {
    let (mut cluster, random) = (Cluster::new(seed), &mut Random::new(!seed));
    let scenario = if random.chance(0.5) { random_network(seed) } else { random_scenario(seed) };
    let (catalog, is_priced) = (scenario.catalog(), random.chance(0.2));
    let settings = Settings::new().preempt(random.chance(0.3)).admission(if is_priced {
        Admission::Priced
    } else {
        Admission::FirstCome
    });
    let in_parts = random.chance(0.5);
    let role = |host: usize| match host {
        0..3 if in_parts => Role::Part(host + 1, 3),
        _ => Role::Own(Some(
            catalog
                .nodes()
                .filter(|it| it.index() % 3 == host)
                .map(|it| catalog.node_name(it).into())
                .collect(),
        )),
    };
    let names = ["a", "b", "c", "d"];
    // By host, the tenants submitted to its present process and not released.
    let mut wanted = BTreeMap::<_, BTreeSet<String>>::new();
    let start = |cluster: &mut Cluster, host: usize| {
        let own = if in_parts && host < 3 {
            scenario.clone()
        } else {
            scenario.clone().without_tenants()
        };
        cluster.join(names[host], &own, &settings, &role(host)).unwrap()
    };
    (0..4).for_each(|host| start(&mut cluster, host));
    cluster.loss = [0.0, 0.02, 0.2][random.below(3)];
    for step in 0..20 {
        let host = random.below(4);
        let (name, is_running) = (names[host], cluster.running.contains_key(names[host]));
        match random.below(10) {
            _ if !is_running => start(&mut cluster, host),
            0 => drop((cluster.running.remove(name), wanted.remove(name))),
            1 => drop((cluster.leave(name), wanted.remove(name))),
            2 => drop((start(&mut cluster, host), wanted.remove(name))),
            3 => cluster.move_clerk_to(name),
            4 => {
                let gone = wanted.entry(name).or_default().pop_first();
                gone.into_iter().for_each(|it| cluster.apply(name, &Change::release(it)).unwrap());
            }
            _ => {
                let tenant =
                    scenario.requests().nth(random.below(scenario.tenants().len())).unwrap();
                cluster
                    .apply(
                        name,
                        &Change::submit(
                            format!("late{step}"),
                            tenant.priority(random.below(2) as i64),
                        ),
                    )
                    .unwrap();
                wanted.entry(name).or_default().insert(format!("late{step}"));
            }
        }
        let most = [random.below(30), usize::MAX][random.below(2)];
        cluster.carry(most);
        (0..[0, 0, 2, 25][random.below(4)]).for_each(|_| cluster.tick());
    }
    cluster.loss = 0.0;
    if !cluster.running.contains_key("a") {
        start(&mut cluster, 0);
    }
    if !cluster.has_clerk() {
        cluster.move_clerk_to("a");
    }
    // By then every fault has been noticed, and every lease that it has left behind has run out.
    (0..150).for_each(|_| cluster.tick());
    let outcome = cluster.settle().ok_or("it does not settle")?;
    let listed: BTreeSet<_> = outcome
        .tenants()
        .map(|it| it.name().to_owned())
        .filter(|it| it.starts_with("late"))
        .collect();
    if listed != wanted.into_values().flatten().collect() {
        return Err(format!("it lists {listed:?}"));
    }
    audit(&outcome)
}

fn audit(outcome: &Outcome) -> Result<(), String> {
    let catalog = outcome.catalog();
    if let Some(tenant) = outcome.tenants().find(|it| matches!(it.reason(), Some(Reason::Crashed)))
    {
        return Err(format!("{} has not come back", tenant.name()));
    }
    let mut seats = BTreeMap::<_, Vec<u64>>::new();
    for (node, demand) in outcome
        .tenants()
        .filter_map(|it| it.embedding())
        .flat_map(|it| Footprint::of_embedding(catalog, it).0)
    {
        let sum = seats.entry(node).or_insert_with(|| vec![0; catalog.width()]);
        sum.iter_mut().zip(demand).for_each(|(sum, more)| *sum += more.0);
    }
    for node in outcome.nodes() {
        let used: Vec<_> = node.used().iter().map(|it| it.0).collect();
        let seated = seats.remove(&node.id());
        if (seated.is_some() && !node.is_up())
            || used != seated.unwrap_or_else(|| vec![0; catalog.width()])
        {
            return Err(format!("the ledger of {} differs from the seats", node.name()));
        }
    }
    Ok(())
}

fn check(seeds: std::ops::Range<u64>) {
    let failures: Vec<_> = seeds.filter_map(|seed| Some((seed, play(seed).err()?))).collect();
    assert_eq!(failures, []);
}

#[test]
fn hosts_settle_on_whole_seats_after_any_faults() {
    check(0..150);
}

#[test]
fn commands_that_pile_up_for_hosts_that_are_gone_keep_nobody_waiting() {
    check(9_561..9_562);
    check(18_501..18_502);
}

#[test]
#[ignore = "takes minutes in a release build"]
fn so_do_they_in_many_more_schedules() {
    check(150..20_000);
}
