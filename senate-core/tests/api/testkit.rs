//! The test kit passes sound heuristics, and catches each kind of unsound one.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use senate_core::{
    BuiltinHeuristic, Change, Embedding, Fate, Heuristic, NodeId, Path, Placement, Request,
    Scenario, Settings, Tenant, Verdict,
    testkit::{Failure, check_heuristic, check_heuristic_on},
};

fn failure(heuristic: impl Heuristic + Clone + Sync + 'static) -> Failure {
    check_heuristic(move || Box::new(heuristic.clone()), 0..200).unwrap_err()
}

#[test]
fn the_built_in_heuristics_pass() {
    for &heuristic in BuiltinHeuristic::ALL {
        check_heuristic(move || Box::new(heuristic), 0..100).unwrap();
    }
}

#[test]
fn one_that_draws_from_its_own_random_source_passes() {
    let dice = |request: &mut Request| {
        let mut draft = request.draft();
        while !draft.is_complete() {
            let options: Vec<_> = draft.options().collect();
            draft.place(options.get(request.random().below(options.len()))?.0);
        }
        draft.finish()
    };
    check_heuristic(move || Box::new(dice), 0..100).unwrap();
}

#[test]
fn one_that_ignores_its_room_gets_a_small_scenario_that_replays() {
    let careless = |request: &mut Request| {
        let place = |&service| {
            Placement::new(service, request.catalog().implementations(service)[0], NodeId::new(0))
        };
        Some(Embedding::new(request.bundle().iter().map(place), 1.0))
    };
    let found = failure(careless);
    let scenario = found.scenario().unwrap();
    assert!(scenario.tenants().len() <= 2 && scenario.catalog().nodes().len() <= 1, "{found}");
    assert!(found.to_string().contains("\"orchestrators\""));
    let again =
        check_heuristic(move || Box::new(careless), found.seed()..found.seed() + 1).unwrap_err();
    assert_eq!(again.problem(), found.problem());
}

#[test]
fn one_with_ambient_state_is_not_repeatable() {
    static CALLS: AtomicU64 = AtomicU64::new(0);
    let found = failure(|request: &mut Request| {
        let embedding = BuiltinHeuristic::Best.embed(request)?;
        Some(Embedding::new(embedding.placements().to_vec(), CALLS.fetch_add(1, Relaxed) as f64))
    });
    assert!(found.problem().contains("not repeatable"), "{found}");
}

#[test]
fn a_ceiling_that_is_only_its_own_answer_is_caught() {
    #[derive(Clone)]
    struct Boastful;
    impl Heuristic for Boastful {
        fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
            BuiltinHeuristic::FirstFit.embed(request)
        }

        fn ceiling(&mut self, request: &mut Request<'_>) -> Option<f64> {
            Some(self.embed(request).map_or(0.0, |embedding| request.surplus(&embedding)))
        }
    }
    assert!(failure(Boastful).problem().contains("its ceiling is"));
}

#[test]
fn nonsense_routes_are_caught_on_a_small_network() {
    let found = failure(|request: &mut Request| {
        let embedding = request.search().best()?;
        let nowhere = request.flows().iter().map(|_| Path::new([NodeId::new(0)]));
        Some(embedding.with_routes(nowhere))
    });
    assert!(found.problem().contains("route"), "{found}");
    assert_eq!(found.scenario().unwrap().tenants().len(), 1, "{found}");
}

#[test]
fn faults_that_show_only_over_time_are_caught() {
    let when_seated = failure(|request: &mut Request| {
        assert!(request.current().is_none(), "it cannot embed again");
        request.search().best()
    });
    assert!(when_seated.problem().contains("it cannot embed again"), "{when_seated}");
    assert!(when_seated.scenario().unwrap().timeline().len() <= 2, "{when_seated}");

    #[derive(Clone)]
    struct SoreLoser;
    impl Heuristic for SoreLoser {
        fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
            request.search().best()
        }

        fn learn(&mut self, verdict: &Verdict) {
            assert!(verdict.fate != Fate::Preempted, "it was evicted");
        }
    }
    assert!(failure(SoreLoser).problem().contains("it was evicted"));
}

#[test]
fn a_scenario_of_the_user_s_is_checked_to_the_end_of_its_timeline() {
    let cluster = Scenario::builder().node("a", [("cpu", 1)]).function("f", [("cpu", 1)]);
    let cluster = cluster.service("s", ["f"]);
    let empty = cluster.clone().build().unwrap();
    let story = cluster
        .then(Change::submit("early", Tenant::new(["s"])))
        .then(Change::submit("late", Tenant::new(["s"])))
        .then(Change::release("late"))
        .build()
        .unwrap();
    let ignores_room = |request: &mut Request| {
        let function = request.catalog().function("f")?;
        Some(Embedding::new([Placement::new(request.bundle()[0], function, NodeId::new(0))], 1.0))
    };
    let settings = Settings::new();
    let found = check_heuristic_on(move || Box::new(ignores_room), &story, &settings).unwrap_err();
    assert_eq!(found.to_string(), r#"late: it exceeds its room on "a""#);
    check_heuristic_on(|| Box::new(BuiltinHeuristic::Pack), &story, &settings).unwrap();
    let idle = check_heuristic_on(|| Box::new(BuiltinHeuristic::Pack), &empty, &settings);
    assert!(idle.unwrap_err().problem().contains("never asked"));
}
