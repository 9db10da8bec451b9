//! The order of victims, and the choice among them against brute force.

use super::{
    seats::{Holder, Seats, who_must_leave},
    victims::{Harm, Victim, Victims, cheapest, last_needed},
};
use crate::model::{Amount, Amounts, NodeId, Priority, Random, TenantId};

fn holder(owner: u32, priority: i32, worth: f64, demand: &[u64]) -> Holder {
    Holder {
        owner: TenantId(owner),
        priority: Priority(priority.into()),
        worth,
        instances: 1,
        demand: demand.iter().map(|&amount| Amount(amount)).collect(),
    }
}

#[test]
fn a_node_that_shrinks_keeps_priority_before_worth() {
    let holders = vec![holder(0, 0, 50.0, &[3]), holder(1, 9, 1.0, &[1]), holder(2, 0, 2.0, &[2])];
    let leaving = |capacity| who_must_leave(holders.clone(), Some(&[Amount(capacity)]));
    assert_eq!(leaving(6), []);
    assert_eq!(leaving(4), [TenantId(2)]);
    assert_eq!(leaving(3), [TenantId(0)]);
    assert_eq!(who_must_leave(holders.clone(), None), [1, 0, 2].map(TenantId));
}

#[test]
fn seats_forget_those_who_have_left_a_node() {
    let mut seats = Seats::default();
    seats.set(NodeId(2), vec![holder(0, 5, 1.0, &[1]), holder(1, -1, 1.0, &[1])]);
    seats.set(NodeId(0), vec![holder(0, 5, 1.0, &[2])]);
    assert_eq!(seats.lowest_priority(), Some(Priority(-1)));
    assert_eq!(seats.on(NodeId(2))[0].owner, TenantId(1));
    assert_eq!(seats.shares_of(TenantId(0)).count(), 2);

    seats.set(NodeId(2), Vec::new());
    assert_eq!(seats.lowest_priority(), Some(Priority(5)));
    assert!(seats.shares_of(TenantId(0)).map(|(node, _)| node).eq([NodeId(0)]));
    assert_eq!(seats.shares_of(TenantId(1)).count(), 0);
}

#[test]
fn on_a_node_with_a_few_holders_it_finds_the_cheapest_set() {
    const HOLDERS: usize = 7;
    let mut random = Random::new(5);
    let mut below = |bound| random.below(bound) as u64;
    for _ in 0..500 {
        let mut holders = Vec::new();
        for owner in 0..HOLDERS as u32 {
            holders.push(holder(owner, 0, below(20) as f64, &[below(6), below(6)]));
        }
        let shortfall = Amounts::from_slice(&[Amount(1 + below(15)), Amount(below(15))]);
        let mut all = Victims::new();
        for holder in &holders {
            let harm = Harm { priority: None, worth: holder.worth, tenants: 1 };
            all.push(Victim { holder, harm });
        }
        let mut least = None;
        for members in 0..1 << HOLDERS {
            let set: Victims<'_> =
                (0..HOLDERS).filter(|at| members >> at & 1 == 1).map(|at| all[at]).collect();
            let is_enough = last_needed(set.iter().copied(), &shortfall).is_some();
            if is_enough && least.is_none_or(|least| Harm::of_all(&set) < least) {
                least = Some(Harm::of_all(&set));
            }
        }
        assert_eq!(cheapest(all, &shortfall).map(|set| Harm::of_all(&set)), least);
    }
}
