//! Sweeps over the user's own scenarios, large senates in eager pace, and runs that would not fit.

use senate_actors::{
    BuiltinPolicy, Change, Family, Overlay, Pace, RunError, Runtime, Scenario, Senate, Settings,
    Shape, Sweep, SweepSummary, TallyMode, Tenant,
};

/// The seed is the capacity, and all tenants arrive in the timeline.
fn own(size: usize, seed: u64) -> Result<Scenario, senate_actors::ScenarioError> {
    let builder = Scenario::builder().node("n", [("cpu", seed)]).function("f", [("cpu", 1)]);
    let mut builder = builder.service("s", ["f"]).overlay(Overlay::shape(Shape::Ring));
    for index in 0..size {
        builder = builder.then(Change::submit(format!("t{index}"), Tenant::new(["s"])));
    }
    builder.build()
}

#[test]
fn a_sweep_plays_own_scenarios_and_gives_the_spread_over_seeds() {
    let rows = Sweep::from_fn(own, [0, 2, 10]).seeds([1, 2, 6]).run().unwrap();
    assert!(rows.iter().all(
        |row| (row.family, &*row.overlay, row.orchestrators) == (Family::Own, "ring", row.size)
    ));
    let utility = |summary: &SweepSummary<'_>| {
        summary.spread(|row| row.utility).map(|spread| (spread.least, spread.mean, spread.most))
    };
    let summaries = SweepSummary::of(&rows);
    assert_eq!(
        summaries.iter().map(|summary| summary.first().size).collect::<Vec<_>>(),
        [0, 2, 10]
    );
    assert_eq!(
        (utility(&summaries[0]), utility(&summaries[2])),
        (Some((0.0, 0.0, 0.0)), Some((1.0, 3.0, 6.0)))
    );
    assert_eq!(summaries[2].spread(|row| row.stats.network_seconds), None);
    let set = Sweep::from_fn(own, [2])
        .overlays([Overlay::shape(Shape::Star)])
        .policy(BuiltinPolicy::FewNodes);
    assert_eq!(set.run().unwrap()[0].overlay, "star");
    let broken = Sweep::from_fn(own, [3]).seeds([u64::MAX]).run().unwrap_err().to_string();
    assert!(broken.starts_with("size 3, seed 18446744073709551615: "), "{broken}");
    assert!(!Family::ALL.contains(&Family::Own) && "own".parse::<Family>().is_err());
}

#[test]
fn eager_pace_agrees_where_the_crowd_reaches_beyond_each_members_horizon() {
    for (family, shape, seed) in [
        (Family::Metro, Shape::Random, 1),
        (Family::Mixed, Shape::Star, 2),
        (Family::Paper, Shape::Tree, 3),
    ] {
        let scenario =
            family.generate(300, seed).unwrap().with_overlay(&Overlay::shape(shape)).unwrap();
        let eager = Senate::run(&scenario, &Settings::paper().pace(Pace::Eager)).unwrap();
        let lockstep = Senate::run(&scenario, &Settings::paper()).unwrap();
        assert!(
            eager.utility() > 0.8 * lockstep.utility(),
            "{family}: {} {}",
            eager.utility(),
            lockstep.utility()
        );
        assert!(
            eager.nodes().all(|node| node
                .used()
                .iter()
                .zip(node.capacity())
                .all(|(used, all)| used <= all))
        );
    }
}

#[test]
fn a_run_that_would_not_fit_is_refused_with_what_would() {
    let scenario = Family::Metro.generate(2_000, 0).unwrap();
    let limit = 100 << 20;
    let plain = Settings::new().memory_limit(limit);
    for hungry in [
        plain.clone().pace(Pace::Eager),
        plain.clone().tally(TallyMode::Each),
        plain.clone().wire(true),
    ] {
        let Err(RunError::Input(why)) = Senate::start(&scenario, &hungry) else {
            panic!("{hungry:?} started")
        };
        let why = why.to_string();
        assert!(why.contains("allows 100 MiB") && why.contains("shared tally"), "{why}");
        let fitting: usize =
            why.split("fit: about ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        assert!(
            Senate::start(&Family::Metro.generate(fitting, 0).unwrap(), &hungry).is_ok(),
            "{why}"
        );
    }
    assert!(Senate::start(&scenario, &plain.runtime(Runtime::Direct)).is_ok());
    let later = Change::submit_all(scenario.tenants().zip(scenario.requests()));
    let later = scenario.clone().without_tenants().with_timeline([later]).unwrap();
    assert!(Senate::start(&later, &Settings::new().memory_limit(limit).pace(Pace::Eager)).is_err());
}
