//! Crashes, partitions and poor networks, through the handle.

use std::time::Duration;

use crate::common::{assert_ledgers, edge, everywhere, only_on};
use senate_actors::{
    BuiltinHeuristic, Change, Family, Heuristic, Overlay, Reason, Request, RunError, Runtime,
    Senate, Settings, Shape, Tenant,
};

#[test]
fn a_crash_at_any_step_frees_its_capacity_and_the_overlay_is_mended() {
    let mut line = edge().overlay(Overlay::shape(Shape::Line));
    for at in 0..4 {
        line = line.tenant(format!("t{at}"), Tenant::new(["s1", "s1"]).distinct_nodes());
    }
    let scenario = line.build().unwrap();
    for settings in everywhere() {
        for victim in ["t0", "t1", "t3"] {
            let mut crashes = 0;
            for after in 0..60 {
                let outcome =
                    Senate::run(&scenario, &settings.clone().crash(victim, after)).unwrap();
                assert_ledgers(&outcome);
                let crashed = outcome.tenant(victim).unwrap().reason() == Some(Reason::Crashed);
                assert_eq!(outcome.seated(), 4 - usize::from(crashed));
                crashes += u32::from(crashed);
            }
            assert!(
                (6..60).contains(&crashes),
                "the crashes must reach past the last step: {crashes}"
            );
        }
    }
}

#[test]
fn a_seated_tenant_that_crashes_or_is_cut_off_loses_its_seat_and_can_come_back() {
    let scenario = edge()
        .tenant("first", only_on("a", ["s4"], 9.0))
        .tenant("second", only_on("a", ["s4"], 1.0))
        .build()
        .unwrap();
    for settings in everywhere() {
        for (fault, repair) in [
            (Change::crash("first"), Change::restart("first")),
            (Change::partition(["first"]), Change::heal()),
        ] {
            let senate = Senate::start(&scenario, &settings).unwrap();
            let mut seen = vec![senate.settled().unwrap()];
            for change in [fault, repair, Change::release("second")] {
                senate.apply(change).unwrap();
                seen.push(senate.settled().unwrap());
            }
            for outcome in &seen {
                assert_ledgers(outcome);
            }
            let reasons = seen.iter().map(|outcome| outcome.tenant("first").unwrap().reason());
            assert!(
                reasons.eq([None, Some(Reason::Crashed), Some(Reason::NoRoom), None]),
                "{seen:?}"
            );
            assert_eq!(seen[1].utility(), 1.0);
        }
    }
}

#[test]
fn a_partition_in_the_middle_of_a_sitting_heals() {
    let scenario = Family::Metro.generate(40, 1).unwrap();
    for settings in everywhere() {
        let senate = Senate::start(&scenario, &settings).unwrap();
        senate.apply(Change::partition(scenario.tenants().step_by(2))).unwrap();
        let crashed = |outcome: senate_actors::Outcome| {
            assert_ledgers(&outcome);
            outcome.tenants().filter(|tenant| tenant.reason() == Some(Reason::Crashed)).count()
        };
        assert_eq!(crashed(senate.settled().unwrap()), 20);
        senate.apply(Change::heal()).unwrap();
        assert_eq!(crashed(senate.settled().unwrap()), 0);
    }
}

#[test]
fn a_partition_of_a_settled_senate_has_one_outcome_however_its_leases_run_out() {
    let scenario = Family::Metro.generate(60, 1).unwrap();
    let play = |settings: Settings| {
        let senate = Senate::start(&scenario, &settings).unwrap();
        senate.settled().unwrap();
        [Change::partition(scenario.tenants().step_by(3)), Change::heal()].map(|change| {
            senate.apply(change).unwrap();
            senate.settled().unwrap()
        })
    };
    let expected = play(Settings::new().runtime(Runtime::Sim));
    for runtime in [Runtime::Sim, Runtime::Actors] {
        for seed in 0..4 {
            let seen = play(Settings::new().runtime(runtime).threads(2).seed(seed).loss(0.2));
            let same = seen.iter().zip(&expected).all(|(a, b)| a.same_placements(b));
            assert!(same, "{runtime}, seed {seed}");
        }
    }
}

#[test]
fn a_slow_member_is_not_taken_for_a_silent_one() {
    // Each call outlasts the whole of the others' patience, were that measured on the wall clock.
    let slow = |request: &mut Request| {
        std::thread::sleep(Duration::from_millis(300));
        BuiltinHeuristic::Best.embed(request)
    };
    let scenario = edge()
        .tenant("quick", Tenant::new(["s1"]))
        .tenant("slow", Tenant::new(["s1"]).heuristic(Box::new(slow)));
    let settings = Settings::paper().threads(2).delay(Duration::ZERO..=Duration::from_millis(1));
    let outcome = Senate::run(&scenario.build().unwrap(), &settings).unwrap();
    assert_eq!((outcome.seated(), outcome.stats().sittings), (2, 1));
}

#[test]
fn a_dead_network_ends_with_who_was_waited_for() {
    for settings in everywhere() {
        let error = Senate::run(
            &edge().tenant("t", Tenant::new(["s1"])).build().unwrap(),
            &settings.loss(1.0),
        )
        .unwrap_err();
        assert!(
            matches!(&error, RunError::NoAgreement { waiting_for, .. } if *waiting_for == ["a", "b"]),
            "{error}"
        );
    }
}

#[test]
fn the_deadline_says_who_was_waited_for() {
    let hour = Duration::from_secs(3600);
    let settings = Settings::new().delay(hour..=hour).deadline(Duration::from_millis(50));
    let senate = Senate::start(&edge().build().unwrap(), &settings).unwrap();
    // The clerk may be slow to answer on a busy machine, and is then asked again.
    let named = (0..100)
        .any(|_| senate.settled().unwrap_err().to_string().ends_with("still waiting for a, b"));
    assert!(named);
}

#[test]
fn damaged_frames_are_counted_by_cause() {
    let settings = Settings::new().runtime(Runtime::Sim).wire(true).corrupt(0.2).duplicate(0.2);
    let stats =
        Senate::run(&Family::Paper.generate(10, 1).unwrap(), &settings).unwrap().stats().clone();
    assert!(
        stats.rejected.altered > 0
            && stats.rejected.cut_short > 0
            && stats.rejected.oversized > 0
            && stats.rejected.stale > 0,
        "{stats:?}"
    );
}
