//! The repacking on its own, from ballots to awards.

use std::sync::Arc;

use super::{load::Context, repacking::Repacking};
use crate::{
    auction::test_catalog::catalog_of,
    election::{Election, Method, OpenBallot, Options, Roll, Row},
    heuristic::Prices,
    model::{Amount, Catalog, Hosts, NodeClass, NodeId, Random},
};

/// A tenant whose parts may each go on any node.
struct Job {
    value: usize,
    cpus: Vec<u64>,
    distinct: bool,
}

fn random_jobs(count: usize, random: &mut Random) -> Vec<Job> {
    let mut jobs = Vec::new();
    for _ in 0..count {
        let cpus = (0..1 + random.below(2)).map(|_| 1 + random.below(7) as u64).collect();
        jobs.push(Job { value: 1 + random.below(50), cpus, distinct: random.chance(0.5) });
    }
    jobs
}

/// The first of each job's parts is voted on a node that goes round with its row.
fn open_ballots(jobs: &[Job], catalog: &Catalog) -> Vec<Arc<OpenBallot>> {
    let nodes: Vec<_> = catalog.nodes().collect();
    let anywhere = Arc::new(NodeClass::of(nodes.clone(), catalog.pools()));
    let mut ballots = Vec::new();
    for (row, job) in jobs.iter().enumerate() {
        let mut options = Options::default();
        for (part, &cpus) in job.cpus.iter().enumerate() {
            options.add(part, Hosts::Class(anywhere.clone()), 0.0, &[Amount(1000 * cpus)]);
        }
        let voted = (0..job.cpus.len()).map(|part| nodes[(row + part) % nodes.len()]).collect();
        let ballot = OpenBallot::new((Row(row as u32), 1), job.value as f64, voted, options);
        ballots.push(Arc::new(ballot.with_distinct(job.distinct)));
    }
    ballots
}

struct Repacked {
    districts: usize,
    /// For each job, the nodes of its parts. It is empty if the job is not seated.
    seats: Vec<Vec<NodeId>>,
    /// What the districts claim to have gained.
    gain: f64,
}

/// Starts with nobody seated. Each pass searches the districts backwards if `reversed`.
fn repack(jobs: &[Job], capacities: &[u64], reversed: bool) -> Repacked {
    let catalog = catalog_of(capacities);
    let capacity = Arc::new(catalog.capacities.clone());
    let method = Method { election: Election::Greedy, depth: 0 };
    let roll = Roll::new(jobs.len(), capacities.len(), capacity.clone(), method);
    let open = vec![true; capacities.len()];
    let effort = super::Effort { percent: 10, committees: 1 };
    let mut repacking =
        Repacking::new(open_ballots(jobs, &catalog), &roll, &catalog, &open, effort);
    let context = Context { catalog: &catalog, capacity: &capacity, prices: &Prices::default() };
    let districts = repacking.districts();
    let mut gain = 0.0;
    loop {
        let mut amendments = Vec::new();
        for at in 0..districts {
            let found = repacking.search(if reversed { districts - 1 - at } else { at }, context);
            amendments.extend(found.amendments);
            gain += found.gain.to_f64();
        }
        if !repacking.amend(&amendments, &catalog) {
            break;
        }
    }
    let mut seats = Vec::new();
    for row in 0..jobs.len() as u32 {
        let spots = repacking.award(Row(row)).map_or(&[][..], |(_, spots)| spots);
        seats.push(spots.iter().map(|spot| spot.node).collect());
    }
    Repacked { districts, seats, gain }
}

/// Checks capacity and distinct nodes, and returns the value of the seated jobs.
fn checked_value(jobs: &[Job], capacities: &[u64], seats: &[Vec<NodeId>]) -> usize {
    let mut left = capacities.to_vec();
    let mut value = 0;
    for (job, nodes) in jobs.iter().zip(seats) {
        if nodes.is_empty() {
            continue;
        }
        value += job.value;
        assert!(!job.distinct || !nodes[1..].contains(&nodes[0]), "two parts share a node");
        for (node, cpus) in nodes.iter().zip(&job.cpus) {
            left[node.index()] =
                left[node.index()].checked_sub(*cpus).expect("a node is overbooked");
        }
    }
    value
}

/// By brute force, on two nodes.
fn optimum(jobs: &[Job], room: [u64; 2]) -> usize {
    let Some((job, rest)) = jobs.split_first() else { return 0 };
    let mut best = optimum(rest, room);
    for on_second_node in 0..1 << job.cpus.len() {
        let mut used = [0; 2];
        for (part, cpus) in job.cpus.iter().enumerate() {
            used[on_second_node >> part & 1] += cpus;
        }
        let clashes = job.distinct && job.cpus.len() > 1 && used.contains(&0);
        if !clashes && used[0] <= room[0] && used[1] <= room[1] {
            best = best.max(job.value + optimum(rest, [room[0] - used[0], room[1] - used[1]]));
        }
    }
    best
}

#[test]
fn a_small_district_gets_its_optimum() {
    let random = &mut Random::new(1);
    for case in 0..200 {
        let jobs = random_jobs(5, random);
        let seats = repack(&jobs, &[9, 12], false).seats;
        assert_eq!(checked_value(&jobs, &[9, 12], &seats), optimum(&jobs, [9, 12]), "case {case}");
    }
}

#[test]
fn districts_keep_to_every_limit_and_may_be_searched_in_any_order() {
    let jobs = random_jobs(500, &mut Random::new(2));
    let capacities = [12; 128];
    let Repacked { districts, seats, gain } = repack(&jobs, &capacities, false);
    assert!(districts > 1);
    assert_eq!(checked_value(&jobs, &capacities, &seats) as f64, gain);
    assert_eq!(repack(&jobs, &capacities, true).seats, seats);

    let seated = jobs.iter().zip(&seats).filter(|(_, nodes)| !nodes.is_empty());
    let used: u64 = seated.flat_map(|(job, _)| &job.cpus).sum();
    assert!(used > 12 * 128 * 97 / 100, "{used}");
}
