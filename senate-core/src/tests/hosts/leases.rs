//! Hosts keep the leases of idle members, and those leases end when they would in one process.

use super::{
    cluster::TestCluster,
    fixtures::{cache, one_node},
};
use crate::{
    driver::Settings,
    host::internal::HostRole,
    protocol::message::EventKind,
    scenario::{Change, Family},
};

const LEASE: usize = 48;

fn deliveries(cluster: &TestCluster) -> usize {
    cluster.running.values().map(|host| host.deliveries).sum()
}

#[test]
fn an_idle_senate_keeps_its_seats_and_wakes_nobody() {
    let scenario = Family::Metro.generate(60, 0).unwrap();
    let mut cluster = TestCluster::in_parts(&scenario, &Settings::new(), 3);
    let before = cluster.settle().unwrap();
    cluster.tick(1);
    let at_rest = deliveries(&cluster);
    cluster.tick(5 * LEASE);
    assert_eq!(deliveries(&cluster), at_rest);

    // A new clerk has every owner confirm its seat with its nodes.
    cluster.move_clerk_to("2");
    assert!(before.seated() > 0 && cluster.settle().unwrap().same_placements(&before));
    assert!(cluster.running.values().all(|host| !host.events.contains(&EventKind::Unseated)));
}

/// `shop` has a tenant that has just been seated on a node of `rack`.
fn seat_across_hosts() -> TestCluster {
    let mut cluster = TestCluster::new(0);
    for (name, nodes) in [("rack", None), ("shop", Some(vec![]))] {
        cluster.join(name, &one_node(), &Settings::new(), &HostRole::Own(nodes)).unwrap();
    }
    cluster.apply("shop", &Change::submit("web", cache(1.0))).unwrap();
    assert_eq!(cluster.settle().unwrap().seated(), 1);
    cluster
}

/// After `idle` ticks all envelopes are lost. It returns how many ticks later the owner gives up, and
/// the node ends the lease.
fn ticks_until_a_cut_off_seat_ends(idle: usize) -> (usize, usize) {
    let mut cluster = seat_across_hosts();
    cluster.tick(idle);
    cluster.loss = 1.0;
    let mut given_up = None;
    for tick in 1..=2 * LEASE {
        cluster.tick(1);
        if cluster.host("shop").events.contains(&EventKind::Unseated) {
            given_up.get_or_insert(tick);
        }
        if cluster.host("rack").events.contains(&EventKind::Undeployed) {
            return (given_up.expect("the owner gives up first"), tick);
        }
    }
    panic!("the lease never ends");
}

#[test]
fn a_resting_owner_gives_up_after_three_quarters_of_a_lease_and_its_node_after_a_whole() {
    for idle in 0..2 * LEASE {
        let since_renewal = idle % (LEASE / 6);
        let expected = (LEASE * 3 / 4 - since_renewal, LEASE + 1 - since_renewal);
        assert_eq!(ticks_until_a_cut_off_seat_ends(idle), expected, "after {idle} ticks");
    }
}

#[test]
fn an_offer_to_rest_that_comes_after_the_next_tick_loses_no_time() {
    let mut cluster = seat_across_hosts();
    cluster.loss = 1.0;
    for _ in 1..LEASE * 3 / 4 {
        cluster.host("shop").gateway.tick_members();
    }
    cluster.carry_all();
    assert!(!cluster.host("shop").events.contains(&EventKind::Unseated));
    cluster.tick(1);
    assert!(cluster.host("shop").events.contains(&EventKind::Unseated));
}

#[test]
fn no_host_renews_the_lease_of_an_owner_that_the_clerk_has_dropped() {
    let mut cluster = seat_across_hosts();
    cluster.loss = 1.0;
    cluster.tick(LEASE / 2);
    assert!(!cluster.host("shop").events.contains(&EventKind::Unseated));
    cluster.loss = 0.0;
    assert_eq!(cluster.settle().expect("the old lease must run out").seated(), 1);
    assert!(cluster.host("rack").events.contains(&EventKind::Undeployed));
}
