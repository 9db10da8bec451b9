//! Seeded schedules in which envelopes are lost, hosts end and return, and the clerk moves.

use std::collections::{BTreeMap, BTreeSet};

use super::{cluster::TestCluster, fixtures::run_alone};
use crate::{
    admission::Admission,
    driver::Settings,
    host::internal::HostRole,
    model::{Footprint, NodeId, Random},
    outcome::Outcome,
    protocol::message::Reason,
    scenario::{Change, Family, Scenario},
    testkit::{random_network, random_scenario},
};

/// The first three share the nodes, and the last has none.
const NAMES: [&str; 4] = ["a", "b", "c", "d"];

struct HostSchedule {
    cluster: TestCluster,
    random: Random,
    scenario: Scenario,
    settings: Settings,
    is_in_parts: bool,
    /// For each host, the tenants that were submitted to its present process and not released.
    wanted: [BTreeSet<String>; 4],
}

impl HostSchedule {
    fn new(seed: u64) -> Self {
        let mut random = Random::new(!seed);
        let scenario =
            if random.chance(0.5) { random_network(seed) } else { random_scenario(seed) };
        let admission = if random.chance(0.2) { Admission::Priced } else { Admission::FirstCome };
        let settings = Settings::new().admission(admission).preempt(random.chance(0.3));
        let is_in_parts = random.chance(0.5);
        let cluster = TestCluster::new(seed);
        Self { cluster, random, scenario, settings, is_in_parts, wanted: Default::default() }
    }

    /// In every other schedule there are fewer committees than parts, so that some span hosts.
    fn in_committees(seed: u64) -> Self {
        Self {
            scenario: Family::Cluster.generate(105, seed).unwrap(),
            settings: Settings::new().committee([12, 60][seed as usize % 2]).polls(2).effort(0),
            is_in_parts: true,
            ..Self::new(seed)
        }
    }

    fn is_running(&self, host: usize) -> bool {
        self.cluster.running.contains_key(NAMES[host])
    }

    fn start(&mut self, host: usize) {
        let mut scenario = self.scenario.clone();
        let mut role = HostRole::Part(host + 1, 3);
        if !self.is_in_parts || host == 3 {
            let catalog = self.scenario.catalog();
            let nodes = catalog.nodes().filter(|node| node.index() % 3 == host);
            role = HostRole::Own(Some(nodes.map(|node| catalog.node_name(node).into()).collect()));
            scenario = scenario.without_tenants();
        }
        self.cluster.join(NAMES[host], &scenario, &self.settings, &role).unwrap();
        self.wanted[host].clear();
    }

    fn submit(&mut self, host: usize, name: String) {
        let founder = self.random.below(self.scenario.tenants().len());
        let tenant = self.scenario.requests().nth(founder).unwrap();
        let tenant = tenant.priority(self.random.below(2) as i64);
        self.cluster.apply(NAMES[host], &Change::submit(&name, tenant)).unwrap();
        self.wanted[host].insert(name);
    }

    fn step(&mut self, step: usize) {
        let host = self.random.below(4);
        let name = NAMES[host];
        match self.random.below(10) {
            _ if !self.is_running(host) => self.start(host),
            0 => {
                self.cluster.running.remove(name);
                self.wanted[host].clear();
            }
            1 => {
                self.cluster.leave(name);
                self.wanted[host].clear();
            }
            2 => self.start(host),
            3 => self.cluster.move_clerk_to(name),
            4 => {
                if let Some(tenant) = self.wanted[host].pop_first() {
                    self.cluster.apply(name, &Change::release(tenant)).unwrap();
                }
            }
            _ => self.submit(host, format!("late{step}")),
        }
        let envelopes = [self.random.below(30), usize::MAX][self.random.below(2)];
        self.cluster.carry(envelopes);
        self.cluster.tick([0, 0, 2, 25][self.random.below(4)]);
    }

    fn play(mut self) -> Result<(), String> {
        for host in 0..NAMES.len() {
            self.start(host);
        }
        self.cluster.loss = [0.0, 0.02, 0.2][self.random.below(3)];
        if self.settings.committee.is_some() {
            // The first faults then strike while the committees sit.
            self.cluster.carry(self.random.below(80));
        }
        for step in 0..20 {
            self.step(step);
        }

        self.cluster.loss = 0.0;
        if !self.is_running(0) {
            self.start(0);
        }
        if !self.cluster.has_clerk() {
            self.cluster.move_clerk_to(NAMES[0]);
        }
        // By then every fault has been noticed, and every lease that it has left behind has run out.
        self.cluster.tick(150);
        let outcome = self.cluster.settle().ok_or("it does not settle")?;

        let names = outcome.tenants().map(|tenant| tenant.name().to_owned());
        let latecomers: BTreeSet<_> = names.filter(|name| name.starts_with("late")).collect();
        if latecomers != self.wanted.into_iter().flatten().collect() {
            return Err(format!("it lists {latecomers:?}"));
        }
        audit(&outcome)
    }
}

/// Every tenant has come back, and every node's ledger holds exactly the seats on it.
fn audit(outcome: &Outcome) -> Result<(), String> {
    let catalog = outcome.catalog();
    let nothing = vec![0; catalog.width()];
    let mut seated = BTreeMap::<NodeId, Vec<u64>>::new();
    for tenant in outcome.tenants() {
        if tenant.reason() == Some(Reason::Crashed) {
            return Err(format!("{} has not come back", tenant.name()));
        }
        let Some(embedding) = tenant.embedding() else { continue };
        for (node, demand) in Footprint::of_embedding(catalog, embedding).0 {
            let sums = seated.entry(node).or_insert_with(|| nothing.clone());
            for (sum, amount) in sums.iter_mut().zip(demand) {
                *sum += amount.0;
            }
        }
    }
    for node in outcome.nodes() {
        let used: Vec<_> = node.used().iter().map(|amount| amount.0).collect();
        let seated = seated.get(&node.id());
        if (seated.is_some() && !node.is_up()) || used != *seated.unwrap_or(&nothing) {
            return Err(format!("the ledger of {} differs from the seats", node.name()));
        }
    }
    Ok(())
}

fn check(seeds: std::ops::Range<u64>) {
    let failures: Vec<_> =
        seeds.filter_map(|seed| Some((seed, HostSchedule::new(seed).play().err()?))).collect();
    assert_eq!(failures, []);
}

#[test]
fn hosts_settle_on_whole_seats_after_any_faults() {
    check(0..150);
}

#[test]
fn so_do_parts_that_sit_in_committees() {
    for seed in 0..12 {
        let schedule = HostSchedule::in_committees(seed);
        assert!(run_alone(&schedule.scenario, &schedule.settings).stats().committees >= 2);
        assert_eq!(schedule.play(), Ok(()), "seed {seed}");
    }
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
