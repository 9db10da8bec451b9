//! Sweeps over the user's own scenarios, large senates in eager pace, and runs that would not fit.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use senate_actors::{
    BuiltinHeuristic, BuiltinPolicy, Change, Comparison, Embedding, Family, Heuristic, Overlay,
    Pace, Request, Rule, RunError, Runtime, Scenario, ScenarioBuilder, Senate, Settings, Shape,
    Sweep, SweepSummary, TallyMode, Tenant,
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
    let broken = Sweep::from_fn(own, [3]).seeds([u64::MAX]).run().unwrap_err();
    assert!(broken.to_string().starts_with("size 3, seed 18446744073709551615: "), "{broken}");
    let kind = own(3, u64::MAX).unwrap_err().kind();
    assert!(matches!(broken, RunError::Input(error) if error.kind() == kind));
    assert!(!Family::ALL.contains(&Family::Own) && "own".parse::<Family>().is_err());
}

/// Takes the node `small`, where every built-in heuristic would take `large` for twice the utility.
fn modest() -> Box<dyn Heuristic> {
    Box::new(|request: &mut Request<'_>| -> Option<Embedding> {
        let mut draft = request.draft();
        let (placement, _) = draft.options().min_by(|a, b| a.1.total_cmp(&b.1))?;
        draft.place(placement)?;
        draft.finish()
    })
}

/// A tenant enters in each way that there is, and 5 are there at the end.
fn every_entrance() -> ScenarioBuilder {
    let plain = Tenant::new(["s"]).rule(Rule::worth(1.0)).rule(Rule::worth(2.0).node("large"));
    let with_own = plain.clone().builtin_heuristic(BuiltinHeuristic::Greedy);
    Scenario::builder()
        .node("small", [("cpu", 20)])
        .node("large", [("cpu", 20)])
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .tenant("founder", with_own.clone())
        .tenant("returning", plain.clone())
        .then(Change::submit("alone", plain.clone()))
        .then(Change::submit_all([("first", plain.clone()), ("second", with_own.clone())]))
        .then(Change::release("returning"))
        .then(Change::submit("returning", plain.clone()))
        .then(Change::reembed("founder", with_own.clone()))
        .then(Change::reembed("alone", with_own))
        .then(Change::reembed("first", plain))
}

#[test]
fn a_sweeps_heuristic_reaches_every_tenant_however_it_enters() {
    let timed = every_entrance().then(Change::advance_to(Duration::from_secs(1)));
    let restarted = every_entrance()
        .then(Change::crash("alone"))
        .then(Change::restart("alone"))
        .then(Change::restart_forgetting("founder"))
        .then(Change::restart_forgetting("first"));
    for builder in [every_entrance(), timed, restarted] {
        let sweep = Sweep::from_fn(move |_, _| builder.clone().build(), [0])
            .paces([Pace::Lockstep, Pace::Eager])
            .settings(Settings::new().runtime(Runtime::Sim));
        for (sweep, utility) in [(sweep.clone(), 10.0), (sweep.heuristic(modest), 5.0)] {
            for row in sweep.run().unwrap() {
                assert_eq!((row.utility, row.allocation_ratio), (utility, 1.0), "{}", row.pace);
            }
        }
    }
}

#[test]
fn a_comparisons_heuristic_reaches_every_tenant_however_it_enters() {
    let timed = every_entrance().then(Change::advance_to(Duration::from_secs(1))).build().unwrap();
    let compared = Comparison::new(&timed).heuristic("modest", modest).run().unwrap();
    let utility = |method| compared.rows.iter().find(|row| row.method == method).unwrap().utility;
    assert_eq!((utility("first-come"), utility("modest/first-come")), (10.0, 5.0));
}

#[test]
fn a_runner_gets_each_run_of_a_sweep_and_its_failure_spares_the_others() {
    let sweep = Sweep::from_fn(own, [4]).seeds([1, 2, 3]).runner(|scenario, settings, seed| {
        if seed == 2 {
            return Err(RunError::Unreachable("no server".into()));
        }
        Senate::run(&scenario, settings)
    });
    let failure = RunError::Unreachable("no server".into());
    let rows: Vec<_> =
        sweep.rows().map(|row| row.map(|row| (row.utility, row.peak_memory_bytes))).collect();
    assert_eq!(rows, [Ok((1.0, None)), Err(failure.clone()), Ok((3.0, None))]);
    assert_eq!(sweep.run().unwrap_err(), failure);
}

#[test]
fn progress_is_told_while_a_run_is_under_way_even_after_a_panic() {
    for runtime in [Runtime::Actors, Runtime::Sim, Runtime::Direct] {
        let reports = Arc::new(Mutex::new(Vec::new()));
        let may_go_on = Arc::new(AtomicBool::new(false));
        let gate = may_go_on.clone();
        let held = Tenant::new(["s"]).heuristic(Box::new(move |request: &mut Request<'_>| {
            while !gate.load(SeqCst) {
                thread::sleep(Duration::from_millis(5));
            }
            BuiltinHeuristic::Best.embed(request)
        }));
        let first = Change::submit("first", Tenant::new(["s"]));
        let scenario = own(0, 2).unwrap().with_timeline([first, Change::submit("held", held)]);

        let log = reports.clone();
        let has_panicked = AtomicBool::new(false);
        let settings = Settings::new().runtime(runtime).on_progress(move |progress| {
            assert!(has_panicked.swap(true, SeqCst), "the first call panics");
            log.lock().unwrap().push(progress);
            if progress.changes == 1 {
                may_go_on.store(true, SeqCst);
            }
        });
        assert_eq!(Senate::run(&scenario.unwrap(), &settings).unwrap().seated(), 2, "{runtime}");
        assert!(reports.lock().unwrap().is_sorted_by_key(|progress| progress.changes));
    }
}

#[cfg(feature = "nats")]
#[test]
fn a_host_is_checked_without_a_server() {
    use senate_actors::{Cluster, Host};

    let scenario = Family::Paper.generate(4, 0).unwrap();
    let part = |number| Host::part(Cluster::new(""), number, 2);
    assert_eq!(part(2).check(&scenario, &Settings::new()), Ok(()));
    for (host, settings) in [
        (part(3), Settings::new()),
        (part(1), Settings::new().runtime(Runtime::Sim)),
        (Host::new(Cluster::new(""), "a").nodes(["nowhere"]), Settings::new()),
    ] {
        assert!(matches!(host.check(&scenario, &settings), Err(RunError::Input(_))), "{host:?}");
    }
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
    let plain = Settings::new().memory_limit(limit).committee(None);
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

#[test]
fn committees_let_a_run_fit_that_would_not_whole() {
    let scenario = Family::Metro.generate(2_000, 0).unwrap();
    let limited = Settings::new().memory_limit(100 << 20).threads(1);
    for hungry in [
        limited.clone().pace(Pace::Eager),
        limited.clone().tally(TallyMode::Each),
        limited.clone().wire(true),
    ] {
        let why =
            Senate::start(&scenario, &hungry.clone().committee(None)).unwrap_err().to_string();
        let advice = why.split("(--committee ").nth(1).unwrap_or_else(|| panic!("{why}"));
        let size: usize = advice.split(')').next().unwrap().parse().unwrap();
        assert!(Senate::start(&scenario, &hungry.committee(size)).is_ok(), "{why}");
    }

    // All its tenants want the same four nodes, so it cannot be divided that finely.
    let crowd = Family::Paper.generate(4_000, 0).unwrap();
    let refusal = Senate::start(&crowd, &limited.tally(TallyMode::Each).committee(100));
    assert!(matches!(refusal, Err(RunError::Input(_))));
}

#[test]
fn the_polls_end_early_where_prices_stand() {
    for family in [Family::Metro, Family::Cluster] {
        let scenario = family.generate(400, 0).unwrap();
        let run = |polls| {
            let settings = Settings::new().polls(polls).effort(10).runtime(Runtime::Direct);
            Senate::run(&scenario, &settings).unwrap()
        };
        let outcome = run(200);
        assert!(outcome.stats().rounds < 35, "{family}: {:?}", outcome.stats());
        assert!(outcome.proven_share().unwrap() > 0.95, "{family}");
        assert_eq!(run(100).utility(), outcome.utility(), "{family}");
    }
}
