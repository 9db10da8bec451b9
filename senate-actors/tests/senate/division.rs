//! What dividing costs in utility, and how the test kit sees committees.

use senate_actors::{
    Family, Outcome, Pace, Rule, Runtime, Scenario, Senate, Settings, TallyMode, Tenant,
    testkit::{Stepper, check_faults},
};

fn run(scenario: &Scenario, committee: Option<usize>) -> Outcome {
    Senate::run(scenario, &Settings::new().runtime(Runtime::Direct).committee(committee)).unwrap()
}

#[test]
fn committees_keep_the_utility_and_the_bound_of_a_whole_sitting() {
    for family in [Family::Metro, Family::Cluster] {
        let scenario = family.generate(2000, 1).unwrap();
        let whole = run(&scenario, None);
        let divided = run(&scenario, Some(1000));
        assert!(divided.stats().committees >= 2, "{family}");
        assert!(divided.utility() >= 0.997 * whole.utility(), "{family}");
        let bound = divided.upper_bound().unwrap();
        assert!(bound >= whole.utility(), "{family}");
        assert!(bound <= 1.005 * whole.upper_bound().unwrap(), "{family}");
    }
}

#[test]
fn a_senate_that_any_cut_would_hurt_sits_whole() {
    for family in [Family::Mixed, Family::Paper, Family::Chains] {
        let scenario = family.generate(400, 1).unwrap();
        let outcome = run(&scenario, Some(200));
        assert_eq!(outcome.stats().committees, 0, "{family}");
        assert_eq!(outcome.utility(), run(&scenario, None).utility(), "{family}");
    }
}

#[test]
fn fault_schedules_strike_among_committees_unless_the_user_wants_none() {
    let scenario = Family::Paper.generate(8, 1).unwrap();
    for settings in [Settings::new().effort(5), Settings::new().pace(Pace::Eager).isolated(true)] {
        let coverage = check_faults(&scenario, &settings, 0..13).unwrap();
        assert!(coverage.committees >= 2 && coverage.faults_among_committees > 0, "{coverage:?}");
        let whole = check_faults(&scenario, &settings.committee(None), 0..5).unwrap();
        assert_eq!([whole.committees, whole.faults_among_committees], [0, 0]);
    }
}

/// On each of the nodes `a` and `b`, a rich and a poor tenant compete for the only place.
fn two_contests() -> Scenario {
    let mut builder = Scenario::builder().function("f", [("cpu", 1)]).service("s", ["f"]);
    for (node, scale) in [("a", 1.0), ("b", 100.0)] {
        let tenant = |worth: f64| Tenant::new(["s"]).rule(Rule::worth(scale * worth).node(node));
        builder = builder
            .node(node, [("cpu", 1)])
            .tenant(format!("rich-{node}"), tenant(5.0))
            .tenant(format!("poor-{node}"), tenant(3.0));
    }
    builder.build().unwrap()
}

#[test]
fn the_stepper_names_each_committees_own_nodes() {
    let paper = Settings::paper().committee(2);
    for settings in [paper.clone(), paper.clone().tally(TallyMode::Each), paper.pace(Pace::Eager)] {
        for node in ["a", "b"] {
            let rich = format!("rich-{node}");
            let poor = format!("poor-{node}");
            let mut stepper = Stepper::new(&two_contests(), &settings).unwrap();
            stepper.run_until(|now| !now.roll(&poor).unwrap().defeats.is_empty()).unwrap();
            let roll = stepper.roll(&poor).unwrap();
            assert_eq!(roll.defeats[0].to_string(), format!("{poor} lost {node} to {rich}"));
            assert_eq!(roll.ballots.len(), 2, "{roll}");
            assert_eq!(stepper.ballot(&rich).unwrap().unwrap().nodes(), [node]);

            assert_eq!(stepper.settle().unwrap().stats().committees, 2);
            assert_eq!(stepper.roll(&rich).unwrap().ballots[0].nodes(), [node]);
            assert_eq!(stepper.ballot(&rich).unwrap().unwrap().nodes(), [node]);
        }
    }
}

#[test]
fn the_stepper_follows_the_rounds_and_prices_of_a_committee_that_outlasts_the_other() {
    let mut stepper = Stepper::new(&two_contests(), &Settings::new().committee(2)).unwrap();
    stepper.hold("rich-b", "poor-b").unwrap();
    stepper.run_until(|now| now.roll("poor-a").unwrap().is_certified).unwrap();
    stepper.run_until(|now| !now.seat("rich-a").unwrap().is_empty()).unwrap();
    stepper.release_all();

    stepper.step_round().unwrap();
    assert_eq!(stepper.roll("poor-b").unwrap().round, Some(1));
    stepper.run_until(|now| now.roll("poor-b").unwrap().round == Some(4)).unwrap();
    assert!(stepper.prices("b").unwrap()["cpu"] > 10.0);
}
