//! Committees across hosts: parts follow the division, and the outcome is that of one process.

use super::{
    cluster::TestCluster,
    fixtures::{report, run_alone},
};
use crate::{
    driver::Settings,
    host::internal::HostRole,
    model::Rule,
    protocol::{
        message::{Counter, EventKind},
        sitting::TallyMode,
    },
    scenario::{Change, Family, Scenario, Tenant},
};

fn in_committees_of(size: usize) -> Settings {
    Settings::new().committee(size).polls(4).effort(5)
}

/// What the clerks and the gateways of the running hosts have counted.
fn count(cluster: &TestCluster, counter: Counter) -> u64 {
    cluster.running.values().map(|host| host.gateway.counts.get(counter)).sum()
}

/// Eight tenants that each name one of four nodes.
fn pinned(node_of: fn(usize) -> usize) -> Scenario {
    let mut builder =
        Scenario::builder().function("proxy", [("cpu", 1)]).service("cache", ["proxy"]);
    for node in 0..4 {
        builder = builder.node(format!("n{node}"), [("cpu", 3)]);
    }
    for tenant in 0..8 {
        let rule = Rule::worth(1.0).node(format!("n{}", node_of(tenant)));
        builder = builder.tenant(format!("o{tenant}"), Tenant::new(["cache"]).rule(rule));
    }
    builder.build().unwrap()
}

#[test]
fn parts_give_the_report_of_one_process_and_keep_their_committees_ballots_to_themselves() {
    for (family, tenants, size, tally) in
        [(Family::Metro, 400, 100, TallyMode::Shared), (Family::Cluster, 240, 60, TallyMode::Each)]
    {
        let scenario = family.generate(tenants, 1).unwrap();
        let settings = in_committees_of(size).tally(tally);
        let alone = run_alone(&scenario, &settings);
        assert!(alone.stats().committees >= 2, "{family}");
        // The last has more parts than committees, so each committee spans several.
        for parts in [2, 11] {
            let mut cluster = TestCluster::in_parts(&scenario, &settings, parts);
            cluster.carry_all();
            let outcome = cluster.outcome().expect("no tick is needed");
            assert_eq!(report(&outcome), report(&alone), "{family} in {parts}");
            assert_eq!(count(&cluster, Counter::Committees), alone.stats().committees);
            for host in cluster.running.values() {
                assert_eq!(host.foreign_ballots > 0, parts == 11, "{family} in {parts}");
                let own_tenants = host.journal.outcome().tenants().len();
                assert!(own_tenants > 0);
                assert_eq!(host.setup.scenario.plans.len(), own_tenants);
            }
        }
    }
}

/// The tenants of a timeline go to the parts in turn, so every committee has members on every host.
#[test]
fn many_committees_that_span_all_hosts_sit_at_once() {
    let source = Family::Cluster.generate(400, 2).unwrap();
    let batch = Change::submit_all(source.tenants().zip(source.requests()));
    let scenario = source.without_tenants().with_timeline([batch]).unwrap();
    let settings = in_committees_of(40);
    let alone = run_alone(&scenario, &settings);
    assert!(alone.stats().committees > 4, "{:?}", alone.stats());

    let mut cluster = TestCluster::in_parts(&scenario, &settings, 3);
    cluster.carry_all();
    let outcome = cluster.outcome().expect("no tick is needed");
    assert_eq!(report(&outcome), report(&alone));
    assert_eq!(count(&cluster, Counter::Altered), 0);
}

#[test]
fn a_named_host_learns_the_shares_from_a_part_and_can_be_the_clerk() {
    let scenario = pinned(|tenant| tenant % 4);
    let mut cluster = TestCluster::in_parts(&scenario, &in_committees_of(2), 2);
    cluster.settle().unwrap();
    assert!(count(&cluster, Counter::Committees) >= 2);

    let infrastructure = scenario.clone().without_tenants();
    cluster.join("shop", &infrastructure, &Settings::new(), &HostRole::Own(Some(vec![]))).unwrap();
    cluster.move_clerk_to("shop");
    // Its first request for the shares is lost.
    cluster.carry(0);
    let newcomers = (0..4).map(|node| {
        let rule = Rule::worth(1.0).node(format!("n{node}"));
        (format!("late{node}"), Tenant::new(["cache"]).rule(rule))
    });
    cluster.apply("shop", &Change::submit_all(newcomers)).unwrap();
    assert_eq!(cluster.settle().unwrap().seated(), 12);
    let clerk = &cluster.host("shop").gateway;
    assert!(clerk.counts.get(Counter::Committees) >= 2);
}

#[test]
fn a_part_that_would_divide_otherwise_is_refused() {
    let scenario = pinned(|tenant| tenant % 4);
    let settings = in_committees_of(2);
    let second = HostRole::Part(2, 2);
    let mut cluster = TestCluster::new(0);
    cluster.join("a", &scenario, &settings, &HostRole::Part(1, 2)).unwrap();
    for (scenario, settings, expected) in [
        (&scenario, in_committees_of(3), "its committee size is 2, and this host's is 3"),
        (&scenario, settings.clone().committee(None), "is 2, and this host's is none"),
        (&pinned(|tenant| tenant / 2), settings.clone(), "into other committees"),
    ] {
        let why = cluster.join("b", scenario, &settings, &second).unwrap_err();
        assert!(why.contains(expected), "{why}");
    }
    cluster.join("b", &scenario, &Settings::new(), &second).unwrap();
    let outcome = cluster.settle().unwrap();
    assert_eq!(report(&outcome), report(&run_alone(&scenario, &settings)));

    let is_on_b = |name: &&str| cluster.running["b"].journal.outcome().tenant(name).is_some();
    let name = scenario.tenants().find(is_on_b).unwrap();
    let why = cluster.apply("a", &Change::release(name)).unwrap_err().to_string();
    assert!(why.contains("is on the host of part 2/2"), "{why}");
    cluster.apply("b", &Change::release(name)).unwrap();
    assert_eq!(cluster.settle().unwrap().seated(), 7);
}

#[test]
fn a_committee_that_waits_for_its_hosts_thread_is_not_voided() {
    let mut cluster = TestCluster::in_parts(&pinned(|tenant| tenant % 4), &in_committees_of(2), 2);
    cluster.host("2").is_too_busy_for_rounds = true;
    cluster.tick(100);
    assert!(cluster.outcome().is_none());
    cluster.host("2").is_too_busy_for_rounds = false;
    assert_eq!(cluster.settle().unwrap().seated(), 8);
    assert!(!cluster.host("1").events.contains(&EventKind::SittingVoided));
}
