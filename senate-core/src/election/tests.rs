//! The election against a plain transcription of its rules, and against brute force.

use std::{cmp::Reverse, sync::Arc};

use proptest::prelude::*;

use super::*;
use crate::model::{Amount, Grid, NodeId, TenantId, Worth};

/// A node, a vote and a demand.
pub(crate) type Bid<'a> = (u32, f64, &'a [u64]);

pub(crate) fn amounts(units: &[u64]) -> Vec<Amount> {
    units.iter().map(|&units| Amount(1000 * units)).collect()
}

pub(crate) fn grid(rows: &[&[u64]]) -> Grid {
    let mut grid = Grid::zeros(0, rows[0].len());
    for row in rows {
        grid.push(&amounts(row));
    }
    grid
}

pub(crate) fn ballot(row: u32, sequence: u32, bids: &[Bid<'_>], capacity: &Grid) -> Ballot {
    let mut ballot = BallotBody::withdrawal(TenantId(row), Row(row), sequence, sequence);
    for &(node, vote, demand) in bids {
        let demand = amounts(demand);
        let density = Density::new(vote, euclidean_norm(&demand, capacity.row(node as usize)));
        ballot.votes.push(Vote {
            node: NodeId(node),
            worth: Worth::new(vote),
            density,
            uncapped: density,
        });
        ballot.demands.extend(demand);
        ballot.total += Worth::new(vote);
    }
    Arc::new(ballot)
}

/// An elected roll with one ballot for each entry of `bids`.
pub(crate) fn elected(election: Election, capacity: &[&[u64]], bids: &[&[Bid<'_>]]) -> Roll {
    let nodes = capacity.len();
    let capacity = Arc::new(grid(capacity));
    let mut roll = Roll::new(bids.len(), nodes, capacity.clone(), Method { election, depth: 3 });
    for (row, bids) in (0..).zip(bids) {
        roll.merge(&ballot(row, 1, bids, &capacity));
    }
    roll.elect();
    roll
}

pub(crate) fn winners(roll: &Roll) -> Vec<u32> {
    roll.ballots()
        .filter(|b| !b.votes.is_empty() && !roll.is_outvoted(b.row))
        .map(|b| b.row.0)
        .collect()
}

/// The greedy election and its recount, from scratch and with no care for speed.
fn plainly(ballots: &[Ballot], capacity: &Grid, nodes: u32) -> Vec<u32> {
    let wants = |row: usize| ballots[row].votes.iter().map(|vote| vote.node);
    let fits = |row: usize, node: NodeId, others: &[usize]| {
        let demands =
            || others.iter().chain([&row]).filter_map(|&other| ballots[other].demand_on(node));
        capacity
            .row(node.index())
            .iter()
            .enumerate()
            .all(|(r, all)| demands().map(|d| d[r].0).sum::<u64>() <= all.0)
    };
    let strength = |row: usize| (ballots[row].total, Reverse(row));
    let mut struck = Vec::new();
    loop {
        let contest = |node| {
            let vote = |row: usize| ballots[row].votes.iter().find(|vote| vote.node == node);
            let mut ranked: Vec<_> = (0..ballots.len())
                .filter(|row| !struck.contains(row) && vote(*row).is_some())
                .collect();
            ranked.sort_by_key(|&row| {
                (Reverse(vote(row).map(|vote| vote.density)), ballots[row].cast, row)
            });
            ranked.into_iter().fold(Vec::new(), |won, row| {
                if fits(row, node, &won) { [won, vec![row]].concat() } else { won }
            })
        };
        let won: Vec<Vec<usize>> = (0..nodes).map(NodeId).map(contest).collect();
        let lost = |row: usize| {
            wants(row).filter(|node| !won[node.index()].contains(&row)).collect::<Vec<_>>()
        };
        let (mut whole, partial): (Vec<_>, Vec<_>) = (0..ballots.len())
            .filter(|&row| lost(row).len() < wants(row).count())
            .partition(|&row| lost(row).is_empty());
        if partial.is_empty() {
            struck.sort_by_key(|&row| Reverse(strength(row)));
            for row in struck {
                if wants(row).all(|node| fits(row, node, &whole)) {
                    whole.push(row);
                }
            }
            whole.sort_unstable();
            return whole.into_iter().map(|row| row as u32).collect();
        }
        let hopeless = |row: &usize| lost(*row).into_iter().any(|node| !fits(*row, node, &whole));
        let rivals = |row: usize| {
            lost(row)
                .into_iter()
                .flat_map(|node| won[node.index()].clone())
                .filter(|r| partial.contains(r))
        };
        let weakest = |row: &usize| rivals(*row).all(|rival| strength(*row) < strength(rival));
        let any_hopeless = partial.iter().any(hopeless);
        struck.extend(
            partial
                .iter()
                .copied()
                .filter(|row| if any_hopeless { hopeless(row) } else { weakest(row) }),
        );
    }
}

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn a_roll_that_is_kept_up_to_date_elects_as_a_fresh_count_does(
        updates in prop::collection::vec((0..8_u32, prop::collection::btree_map(0..4_u32, (0..9_u32, [0..5_u64, 0..5_u64]), 0..4)), 1..30),
    ) {
        let capacity = Arc::new(grid(&[&[5, 6], &[6, 4], &[4, 4], &[8, 5]]));
        let mut roll = Roll::new(8, 4, capacity.clone(), Method { election: Election::Greedy, depth: 3 });
        let mut ballots: Vec<_> = (0..8).map(|row| ballot(row, 0, &[], &capacity)).collect();
        for (sequence, (row, bids)) in (1..).zip(&updates) {
            let bids: Vec<_> = bids.iter().map(|(&node, (vote, demand))| (node, f64::from(*vote), &demand[..])).collect();
            ballots[*row as usize] = ballot(*row, sequence, &bids, &capacity);
            roll.merge(&ballots[*row as usize]);
            roll.elect();
            let expected = plainly(&ballots, &capacity, 4);
            prop_assert_eq!(winners(&roll), expected.clone());
            let mut left = Grid::clone(&capacity);
            for (vote, demand) in expected.iter().flat_map(|&row| ballots[row as usize].entries()) {
                crate::model::subtract(left.row_mut(vote.node.index()), demand);
            }
            prop_assert_eq!(roll.left_on_all(), left.clone());
        }
    }

    #[test]
    fn a_view_tells_its_member_what_an_election_on_all_its_ballots_would(
        updates in prop::collection::vec((0..12_u32, prop::collection::btree_map(0..9_u32, (0..9_u32, [0..5_u64, 0..5_u64]), 0..3)), 1..60),
    ) {
        let capacity = Arc::new(grid(&[&[5, 6][..], &[6, 4], &[4, 4]].repeat(3)));
        let empty = || Roll::new(12, 9, capacity.clone(), Method { election: Election::Guarded, depth: 3 });
        let own = Row(0);
        let mut whole = empty();
        let mut view = View::new(12, 9, capacity.clone());
        let mut voted = std::collections::BTreeSet::new();
        for (sequence, (row, bids)) in (1..).zip(&updates) {
            let bids: Vec<_> = bids.iter().map(|(&node, (vote, demand))| (node, f64::from(*vote), &demand[..])).collect();
            let ballot = ballot(*row, sequence, &bids, &capacity);
            prop_assert!(whole.merge(&ballot) && view.merge(&ballot) && !view.merge(&ballot));
            whole.elect();
            if ballot.row == own {
                voted.extend(ballot.votes.iter().map(|vote| vote.node));
                view.void_election();
            }
            if view.needs_election(own) {
                let mut roll = empty();
                view.fill(&mut roll, own, voted.iter().copied());
                roll.elect();
                prop_assert_eq!(roll.is_outvoted(own), whole.is_outvoted(own));
                // A member that loses votes again.
                if roll.is_outvoted(own) {
                    view.void_election();
                }
                prop_assert!(roll.lost(own).eq(whole.lost(own)));
                for &node in &voted {
                    prop_assert_eq!(roll.left().get(node), whole.left().get(node));
                    prop_assert_eq!(roll.lowest_winner(node), whole.lowest_winner(node));
                }
            } else {
                prop_assert!(!whole.is_outvoted(own));
            }
            prop_assert_eq!(view.is_unanimous(), whole.is_unanimous());
        }
    }

    #[test]
    fn guard_and_enumeration_reach_one_minus_one_over_e_on_one_resource(
        items in prop::collection::vec((prop_oneof![1..10_u32, 1..1000_u32], prop_oneof![0..8_u64, 30..101_u64]), 1..11),
    ) {
        let total = |set: u32, of: fn(&(u32, u64)) -> u64| (0..items.len()).filter(|at| set >> at & 1 == 1).map(|at| of(&items[at])).sum::<u64>();
        let feasible = (0..1 << items.len()).filter(|&set| total(set, |item| item.1) <= 100);
        let best = feasible.map(|set| total(set, |item| item.0.into())).max().unwrap() as f64;
        let bids: Vec<_> = items.iter().map(|(vote, demand)| [(0, f64::from(*vote), std::slice::from_ref(demand))]).collect();
        for election in [Election::Guarded, Election::Enumerate] {
            let roll = elected(election, &[&[100]], &bids.iter().map(|bid| &bid[..]).collect::<Vec<_>>());
            prop_assert!(roll.winners_total().to_f64() >= (1.0 - (-1.0_f64).exp()) * best);
        }
    }
}

#[test]
fn the_guard_finds_a_pair_of_large_votes_among_thousands() {
    // Greedy takes the dense crumb, and then only one of the two halves fits.
    let crumb: [Bid; 1] = [(0, 3.0, &[1])];
    let half: [Bid; 1] = [(0, 100.0, &[50])];
    let chaff: [Bid; 1] = [(0, 99.0, &[60])];
    let bids: Vec<&[Bid]> = [&crumb[..], &half, &half]
        .into_iter()
        .chain(std::iter::repeat_n(&chaff[..], 5_000))
        .collect();
    assert_eq!(winners(&elected(Election::Greedy, &[&[100]], &bids)), [0, 1]);
    assert_eq!(winners(&elected(Election::Guarded, &[&[100]], &bids)), [1, 2]);
    assert_eq!(winners(&elected(Election::Enumerate, &[&[100]], &bids)), [1, 2]);
}

#[test]
fn demands_that_overflow_a_sum_do_not_fit() {
    const MOST: &[u64] = &[10_000_000_000_000_000];
    let bids: [&[Bid]; 3] = [&[(0, 1.0, MOST)], &[(0, 3.0, MOST)], &[(0, 2.0, MOST)]];
    assert_eq!(winners(&elected(Election::Guarded, &[MOST], &bids)), [1]);
}

#[test]
fn a_long_chain_of_partial_winners_needs_no_recursion() {
    let links = 2_000;
    let bids: Vec<[Bid; 2]> =
        (0..links).map(|at| [(at, 2.0, &[1][..]), (at + 1, 1.0, &[1][..])]).collect();
    let roll = elected(
        Election::Greedy,
        &vec![&[1][..]; links as usize + 1],
        &bids.iter().map(|b| &b[..]).collect::<Vec<_>>(),
    );
    assert_eq!(winners(&roll), (1..links).step_by(2).collect::<Vec<_>>());
}

#[test]
fn only_those_on_the_first_oversubscribed_node_look_beyond_the_horizon() {
    let rows = 3 * view::HORIZON as u32;
    let capacity = Arc::new(grid(&vec![&[1][..]; rows as usize + 1]));
    let empty = || {
        Roll::new(
            rows as usize,
            rows as usize + 1,
            capacity.clone(),
            Method { election: Election::Greedy, depth: 3 },
        )
    };
    let mut view = View::new(rows as usize, rows as usize + 1, capacity.clone());
    for at in 0..rows {
        view.merge(&ballot(at, 1, &[(at, 2.0, &[1]), (at + 1, 1.0, &[1])], &capacity));
    }
    let ballots_seen_by = |view: &mut View, row: u32| {
        let mut roll = empty();
        view.fill(&mut roll, Row(row), [row, row + 1].into_iter().map(NodeId));
        (0..rows).filter(|&other| roll.total(Row(other)) > Worth::default()).count()
    };
    assert_eq!(ballots_seen_by(&mut view, 1), rows as usize);
    let last = rows - 2;
    assert_eq!(ballots_seen_by(&mut view, last), view::HORIZON);
    // A change beyond its horizon is no reason to elect again.
    for at in 0..10 {
        view.merge(&ballot(at, 2, &[], &capacity));
    }
    assert!(!view.needs_election(Row(last)));
    assert_eq!(ballots_seen_by(&mut view, 12), view::HORIZON);
    view.merge(&ballot(10, 2, &[], &capacity));
    assert!(view.needs_election(Row(12)));
    assert_eq!(ballots_seen_by(&mut view, 12), rows as usize - 11);
}
