//! The promises, over random scenarios, overlays and delivery orders. Promises 3 and 7 concern
//! single messages, and are tested in `senate-core`.

use std::{cell::Cell, time::Duration};

use crate::common::{BruteForce, assert_ledgers, seeded};
use proptest::{prelude::*, sample::select, test_runner::TestRunner};
use senate_actors::{
    Election, Family, Overlay, Pace, Reason, Runtime, Scenario, Senate, Settings, Shape, TallyMode,
    testkit::random_scenario,
};

fn run(scenario: &Scenario, settings: &Settings) -> senate_actors::Outcome {
    Senate::run(scenario, settings).unwrap()
}

#[test]
fn every_run_ends_valid_with_no_room_left_for_a_loser() {
    let reached = [Cell::new(0), Cell::new(0), Cell::new(0), Cell::new(0)];
    let methods = (
        select(Pace::ALL),
        select(Election::ALL),
        select(&[0, 2, 24][..]),
        select(&[Runtime::Sim, Runtime::Actors][..]),
    );
    let cases = (any::<u64>(), select(Shape::ALL), any::<u64>(), methods);
    let check = |(seed, shape, order, (pace, election, polls, runtime))| {
        let scenario = random_scenario(seed).with_overlay(&Overlay::shape(shape)).unwrap();
        let settings = Settings::new()
            .pace(pace)
            .election(election)
            .polls(polls)
            .runtime(runtime)
            .threads(2)
            .seed(order);
        let outcome = run(&scenario, &settings);
        let brute = BruteForce::new(&scenario);
        assert_ledgers(&outcome);
        for (index, tenant) in
            outcome.tenants().enumerate().filter(|(_, tenant)| !tenant.is_seated())
        {
            prop_assert!(!brute.fits(index, Some(&outcome)), "{tenant:?}");
            prop_assert_eq!(
                tenant.reason(),
                Some(if brute.fits(index, None) { Reason::NoRoom } else { Reason::Infeasible })
            );
        }
        let stats = outcome.stats();
        for (count, happened) in reached.iter().zip([
            stats.recounts > 0,
            stats.revotes > 0,
            stats.trades > 0,
            stats.sittings > 1,
        ]) {
            count.set(count.get() + u32::from(happened));
        }
        Ok(())
    };
    TestRunner::new(seeded(1500)).run(&cases, check).unwrap();
    assert!(
        reached.iter().all(|count| count.get() >= 10),
        "recounts, re-votes, trades, further sittings: {reached:?}"
    );
}

fn assert_one_outcome(scenario: &Scenario, settings: &Settings, shape: Shape, seed: u64) {
    let oracle = run(scenario, &settings.clone().runtime(Runtime::Direct));
    let elsewhere = scenario.clone().with_overlay(&Overlay::shape(shape)).unwrap();
    for &tally in TallyMode::ALL {
        let settings = settings.clone().tally(tally).seed(seed);
        for settings in [
            settings.clone().runtime(Runtime::Sim),
            settings.clone().threads(1),
            settings.clone().threads(2),
            settings.threads(3).wire(true),
        ] {
            let outcome = run(&elsewhere, &settings);
            assert!(outcome.same_placements(&oracle), "{settings:?}\n{outcome:?}\n{oracle:?}");
            assert_eq!(
                (outcome.upper_bound(), outcome.stats().ballots),
                (oracle.upper_bound(), oracle.stats().ballots)
            );
        }
    }
}

proptest! {
    #![proptest_config(seeded(120))]

    #[test]
    fn lockstep_gives_one_outcome_on_every_runtime(seed: u64, shape in select(Shape::ALL), election in select(Election::ALL), polled: bool) {
        assert_one_outcome(&random_scenario(seed), &Settings::new().election(election).polls(if polled { 24 } else { 0 }), shape, seed);
    }

    #[test]
    fn a_poor_network_does_not_change_a_lockstep_outcome(seed: u64, loss in 0.0..0.3, duplicate in 0.0..0.5, wire: bool) {
        let scenario = random_scenario(seed);
        let poor = Settings::new().seed(seed).loss(loss).duplicate(duplicate).wire(wire).corrupt(if wire { 0.05 } else { 0.0 });
        for settings in [poor.clone().runtime(Runtime::Sim).delay(Duration::ZERO..=Duration::from_millis(9)), poor.threads(2)] {
            prop_assert!(run(&scenario, &settings).same_placements(&run(&scenario, &Settings::new())));
        }
    }
}

#[test]
fn large_sittings_give_one_outcome_too() {
    let shapes = [Shape::Line, Shape::Star, Shape::Ring, Shape::Tree];
    for (position, &family) in Family::ALL.iter().enumerate() {
        let shape = shapes[position % shapes.len()];
        assert_one_outcome(&family.generate(150, 1).unwrap(), &Settings::new(), shape, 1);
    }
}

#[test]
fn a_simulation_replays_exactly_and_its_seed_matters() {
    let scenario = Family::Paper.generate(12, 1).unwrap();
    let messages = |seed| {
        run(&scenario, &Settings::new().runtime(Runtime::Sim).pace(Pace::Eager).seed(seed))
            .stats()
            .messages
    };
    assert_eq!(messages(1), messages(1));
    assert_ne!(messages(1), messages(2));
}

#[test]
fn bytes_are_those_that_the_wire_really_carries() {
    let scenario = Family::Metro.generate(60, 1).unwrap();
    for &pace in Pace::ALL {
        let bytes = |wire| {
            run(&scenario, &Settings::new().runtime(Runtime::Sim).pace(pace).wire(wire))
                .stats()
                .bytes
        };
        assert_eq!(bytes(false), bytes(true));
    }
}

#[test]
fn a_polled_sitting_stays_within_its_rounds_and_ballots() {
    for scenario in (0..200).map(random_scenario) {
        let outcome = run(&scenario, &Settings::new().runtime(Runtime::Direct));
        let tenants = scenario.tenants().len();
        let sittings = outcome.stats().sittings as usize;
        // The vote, 8 more, the confirmation, a concession and 3 trades.
        let polled = 14;
        let unpolled = 3 * scenario.catalog().nodes().len() + 1;
        assert!(outcome.rounds().len() <= 24 + polled + tenants + 2);
        assert!(sittings <= tenants + 1);
        assert!(outcome.stats().ballots as usize <= tenants * (polled + unpolled * (sittings - 1)));
    }
}

#[test]
fn ten_thousand_orchestrators_run_on_actors() {
    let outcome = run(&Family::Metro.generate(10_000, 1).unwrap(), &Settings::new());
    assert_ledgers(&outcome);
    assert!(outcome.proven_share().unwrap() > 0.96);
}
