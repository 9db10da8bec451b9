//! The test kit passes sound heuristics, and catches each kind of unsound one.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use senate_core::{
    BuiltinHeuristic, Embedding, Heuristic, NodeId, Placement, Request,
    testkit::{Failure, check_heuristic},
};

fn failure(heuristic: impl Heuristic + Clone + Sync + 'static) -> Failure {
    check_heuristic(move || Box::new(heuristic.clone()), 0..200).unwrap_err()
}

#[test]
fn the_built_in_heuristics_pass() {
    for &heuristic in BuiltinHeuristic::ALL {
        check_heuristic(move || Box::new(heuristic), 0..150).unwrap();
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
