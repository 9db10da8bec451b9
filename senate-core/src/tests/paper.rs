//! The paper's definitions, algorithms and theorems, in its order.

use std::sync::Arc;

use super::overhear;
use crate::{
    driver::Settings,
    election::{
        Ballot, Election, Row,
        tests::{Bid, amounts, ballot, elected, grid, winners},
    },
    graph::{Overlay, Shape},
    model::{BuiltinPolicy, Choice, NodeId, Rule},
    protocol::{
        message::{Address, Message},
        sitting::Pace,
    },
    scenario::{Scenario, ScenarioBuilder, Tenant},
    testkit::random_scenario,
};

/// Nodes `a` and `b` of 4 cpu, and services `s1` to `s4` that take as much as their name says.
fn edge() -> ScenarioBuilder {
    let nodes = Scenario::builder().node("a", [("cpu", 4)]).node("b", [("cpu", 4)]);
    (1..=4).fold(nodes, |edge, cpu| {
        edge.function(format!("f{cpu}"), [("cpu", cpu)])
            .service(format!("s{cpu}"), [format!("f{cpu}")])
    })
}

fn on(node: &str, value: f64) -> Rule {
    Rule::worth(value).node(node)
}

/// The ballots that one tenant casts in the first sitting of the paper's DORA, in lockstep.
fn ballots_of(row: u32, scenario: ScenarioBuilder) -> Vec<Ballot> {
    let (_, heard) = overhear(&scenario.build().unwrap(), Settings::paper());
    let mut ballots = Vec::new();
    for (.., message) in heard {
        if let Message::Down { sitting, result, .. } = message {
            ballots.extend(
                result
                    .returns
                    .lists()
                    .ballots
                    .iter()
                    .filter(|b| sitting.0 == 1 && b.row == Row(row))
                    .cloned(),
            );
        }
    }
    ballots.dedup();
    ballots
}

fn votes(ballot: &Ballot) -> Vec<(usize, f64)> {
    ballot.votes.iter().map(|vote| (vote.node.index(), vote.worth.to_f64())).collect()
}

#[test]
fn definition_1_private_utility_may_depend_on_what_is_placed() {
    let together = |choice: &Choice| {
        Some(if choice.placed().iter().any(|p| p.node == choice.placement().node) {
            10.0
        } else {
            1.0
        })
    };
    let (outcome, _) = overhear(
        &edge().tenant("t", Tenant::new(["s1", "s2"]).utility(together)).build().unwrap(),
        Settings::paper(),
    );
    assert_eq!(outcome.utility(), 11.0);
}

#[test]
fn definition_2_votes_follow_global_utility_and_reports_private() {
    let spread = Tenant::new(["s1", "s1"]).rule(on("a", 6.0)).rule(on("b", 2.0)).distinct_nodes();
    let scenario =
        edge().policy(BuiltinPolicy::FewNodes).tenant("t", spread).tenant("u", Tenant::new(["s1"]));
    assert_eq!(votes(&ballots_of(0, scenario.clone())[0]), [(0, 3.0), (1, 1.0)]);
    assert_eq!(
        overhear(&scenario.build().unwrap(), Settings::paper()).0.tenant("t").unwrap().utility(),
        8.0
    );
}

#[test]
fn definitions_3_to_5_and_algorithm_3_a_ballot_has_votes_demands_and_a_time() {
    let tenant =
        Tenant::new(["s1", "s2", "s3"]).rule(on("a", 5.0)).rule(on("b", 7.0).service("s3"));
    let cast = &ballots_of(0, edge().tenant("t", tenant).tenant("u", Tenant::new(["s1"])))[0];
    assert_eq!(votes(cast), [(0, 10.0), (1, 7.0)]);
    assert_eq!(cast.demands[..], amounts(&[3, 3]));
    assert_eq!((cast.sequence, cast.cast), (1, 0));
}

#[test]
fn definition_6_and_algorithm_1_orchestrators_talk_to_neighbours_only() {
    for (seed, pace) in (0..60).zip(Pace::ALL.iter().cycle()) {
        let scenario = random_scenario(seed);
        let links: Vec<_> = scenario.links().collect();
        let mut between_peers = 0;
        for (from, to, _) in overhear(&scenario, Settings::new().pace(*pace)).1 {
            if let (Address::Tenant(a), Address::Tenant(b)) = (from.min(to), from.max(to)) {
                assert!(a == b || links.contains(&(a.index(), b.index())));
                between_peers += 1;
            }
        }
        assert!(between_peers > 0);
    }
}

#[test]
fn algorithm_2_the_outvoted_embeds_again_from_scratch() {
    let both = Tenant::new(["s3", "s1"]).rule(on("a", 2.0)).rule(on("b", 1.0));
    let cast = ballots_of(
        0,
        edge().tenant("t", both).tenant("rival", Tenant::new(["s4"]).rule(on("a", 50.0))),
    );
    assert_eq!(cast.iter().map(votes).collect::<Vec<_>>(), [[(0, 4.0)], [(1, 2.0)]]);
}

#[test]
fn algorithm_3_with_no_embedding_left_it_casts_an_empty_ballot() {
    let only_a = |value| Tenant::new(["s4"]).rule(on("a", value));
    let cast = ballots_of(0, edge().tenant("t", only_a(1.0)).tenant("rival", only_a(2.0)));
    assert_eq!(
        cast.iter().map(|ballot| (ballot.sequence, ballot.votes.len())).collect::<Vec<_>>(),
        [(1, 1), (2, 0)]
    );
}

#[test]
fn algorithm_4_takes_the_densest_that_still_fit() {
    let bids: [&[Bid]; 4] =
        [&[(0, 12.0, &[6])], &[(0, 15.0, &[5])], &[(0, 4.0, &[4])], &[(0, 0.0, &[0])]];
    assert_eq!(winners(&elected(Election::Greedy, &[&[10]], &bids)), [1, 2, 3]);
}

#[test]
fn algorithm_4_measures_demand_in_shares_of_capacity() {
    let bids: [&[Bid]; 2] = [&[(0, 1.0, &[4, 10])], &[(0, 1.0, &[1, 500])]];
    assert_eq!(winners(&elected(Election::Greedy, &[&[4, 1000]], &bids)), [1]);
}

#[test]
fn algorithm_4_breaks_ties_by_time_and_then_id() {
    let bid: &[Bid] = &[(0, 1.0, &[1])];
    let mut roll = elected(Election::Greedy, &[&[1]], &[bid; 3]);
    assert_eq!(winners(&roll), [0]);
    roll.merge(&ballot(0, 2, bid, &grid(&[&[1]])));
    roll.elect();
    assert_eq!(winners(&roll), [1]);
}

#[test]
fn algorithm_5_keeps_the_newer_ballot() {
    let mut roll = elected(Election::Greedy, &[&[1]], &[&[]]);
    let capacity = grid(&[&[1]]);
    let newer = ballot(0, 3, &[(0, 1.0, &[1])], &capacity);
    assert!(roll.merge(&newer));
    assert!(!roll.merge(&ballot(0, 2, &[], &capacity)) && !roll.merge(&newer));
    assert_eq!(roll.ballot(Row(0)), Some(&newer));
}

#[test]
fn definition_7_all_end_on_one_roll_in_which_only_winners_vote() {
    for seed in 0..60 {
        let (outcome, heard) =
            overhear(&random_scenario(seed), Settings::paper().pace(Pace::Eager).seed(seed));
        let certified = heard.iter().filter_map(|(.., message)| match message {
            Message::Certified(certificate) => Some(certificate),
            Message::Reserve(asked) => asked.certificate.as_ref(),
            _ => None,
        });
        let certificates: Vec<&Arc<_>> =
            certified.filter(|certificate| certificate.sitting.0 == 1).collect();
        let Some(first) = certificates.first() else {
            // With no winner, the senate can settle before any certificate is delivered.
            assert_eq!(outcome.seated(), 0);
            continue;
        };
        assert!(certificates.iter().all(|other| other.roll() == first.roll()));
        for (ballot, tenant) in first.roll().iter().zip(outcome.tenants()) {
            assert!(ballot.votes.is_empty() || tenant.is_seated());
        }
    }
}

#[test]
fn section_6a_the_recount_strikes_a_false_winner() {
    // The second beats the first on node 1, and itself loses node 2 for good.
    let bids: [&[Bid]; 3] =
        [&[(0, 2.0, &[1]), (1, 2.0, &[1])], &[(1, 3.0, &[1]), (2, 3.0, &[1])], &[(2, 4.0, &[1])]];
    let roll = elected(Election::Greedy, &[&[1], &[1], &[1]], &bids);
    assert_eq!(winners(&roll), [0, 2]);
    assert!(roll.is_struck(Row(1)) && roll.lost(Row(1)).eq([NodeId(2)]));
}

#[test]
fn section_6a_a_cycle_breaks_at_its_weakest() {
    let bids: [&[Bid]; 2] = [&[(0, 5.0, &[1]), (1, 1.0, &[1])], &[(0, 3.0, &[1]), (1, 4.0, &[1])]];
    assert_eq!(winners(&elected(Election::Greedy, &[&[1], &[1]], &bids)), [1]);
}

#[test]
fn equation_4_and_lemma_7_1_a_second_vote_on_a_node_outvotes_no_winner() {
    let flexible = Tenant::new(["either"])
        .rule(on("a", 20.0).function("f4"))
        .rule(on("a", 19.0).function("f1"));
    let scenario = edge()
        .service("either", ["f4", "f1"])
        .tenant("t", flexible)
        .tenant("rival", Tenant::new(["s3"]).rule(on("a", 18.0)));
    // The rival's density is 18 over 3/4, so a quarter of the node may get a vote of 6.
    assert_eq!(
        ballots_of(0, scenario).iter().map(votes).collect::<Vec<_>>(),
        [[(0, 20.0)], [(0, 6.0)]]
    );
}

#[test]
fn theorem_7_2_ballots_and_rounds_are_bounded() {
    for (seed, pace) in (0..200).zip(Pace::ALL.iter().cycle()) {
        let scenario = random_scenario(seed);
        let members = scenario.tenants().len() as u32;
        let most_ballots = 3 * scenario.catalog().nodes().len() as u32 + 1;
        for (.., message) in overhear(&scenario, Settings::new().polls(0).pace(*pace).seed(seed)).1
        {
            match message {
                Message::Certified(certificate) => {
                    assert!(certificate.roll().iter().all(|ballot| ballot.sequence <= most_ballots))
                }
                Message::Down { round, .. } => assert!(round <= members * most_ballots),
                _ => {}
            }
        }
    }
}

#[test]
fn corollary_7_2_1_a_round_crosses_each_link_of_the_tree_twice() {
    let scenario =
        (0..7).fold(edge(), |edge, index| edge.tenant(format!("t{index}"), Tenant::new(["s1"])));
    let (outcome, heard) = overhear(
        &scenario.overlay(Overlay::shape(Shape::Full)).build().unwrap(),
        Settings::paper(),
    );
    let rounds = heard.iter().filter(|(from, _, message)| {
        *from != Address::Clerk
            && matches!(message, Message::Open(_) | Message::Down { .. } | Message::Up { .. })
    });
    assert_eq!(rounds.count() as u64, 2 * (7 - 1) * outcome.stats().rounds);
}

#[test]
fn theorem_7_3_needs_enumeration_and_holds_on_one_node_only() {
    let trap: [&[Bid]; 2] = [&[(0, 1.0, &[1])], &[(0, 40.0, &[50])]];
    assert_eq!(winners(&elected(Election::Greedy, &[&[50]], &trap)), [0]);
    assert_eq!(winners(&elected(Election::Enumerate, &[&[50]], &trap)), [1]);
    let wide: [&[Bid]; 2] = [&[(0, 5.0, &[1]), (1, 5.0, &[1]), (2, 5.0, &[1])], &[(0, 6.0, &[1])]];
    assert_eq!(
        elected(Election::Enumerate, &[&[1], &[1], &[1]], &wide).winners_total().to_f64(),
        6.0
    );
}
