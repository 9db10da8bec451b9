//! How near the optimum runs come, and whether the bound and the solver are right.

use crate::common::{BruteForce, direct, edge, only_on};
use senate_actors::{
    BuiltinHeuristic, Choice, Comparison, Family, Heuristic, Overlay, Pace, Request, Rule,
    Scenario, Senate, Settings, Shape, Sweep, Tenant, testkit::random_scenario,
};
use serde_json::Value;

fn solved_scenarios() -> Vec<(Scenario, f64)> {
    let solved: Vec<_> = (0..250)
        .map(random_scenario)
        .filter_map(|s| Some((s.clone(), BruteForce::new(&s).optimum()?)))
        .collect();
    assert!(solved.len() > 150);
    solved
}

#[test]
fn the_bound_is_above_the_optimum_and_that_above_the_utility() {
    for (scenario, optimum) in solved_scenarios() {
        for &heuristic in BuiltinHeuristic::ALL {
            let outcome = direct(&scenario.clone().with_heuristics(move || Box::new(heuristic)));
            assert!(
                outcome.upper_bound().unwrap() >= optimum && optimum >= outcome.utility(),
                "{optimum} {outcome:?}"
            );
        }
    }
}

#[test]
fn there_is_no_bound_where_none_is_proven() {
    let scenario = Family::Paper.generate(10, 1).unwrap();
    let silent = scenario
        .clone()
        .with_heuristic("o3", Box::new(|r: &mut Request| BuiltinHeuristic::Best.embed(r)))
        .unwrap();
    assert_eq!(direct(&silent).upper_bound(), None);
    for settings in
        [Settings::paper(), Settings::new().pace(Pace::Eager), Settings::new().crash("o3", 2)]
    {
        assert_eq!(Senate::run(&scenario, &settings).unwrap().upper_bound(), None);
    }
}

#[test]
fn polls_let_a_wide_bundle_beat_a_dense_rival() {
    let wide = Tenant::new(["s4", "s4"]).rule(Rule::worth(10.0));
    let scenario =
        edge().tenant("wide", wide).tenant("narrow", only_on("a", ["s4"], 11.0)).build().unwrap();
    assert_eq!(Senate::run(&scenario, &Settings::paper()).unwrap().utility(), 11.0);
    assert_eq!(direct(&scenario).utility(), 20.0);
}

fn mean_share(scenarios: impl Iterator<Item = Scenario>) -> f64 {
    let shares: Vec<_> =
        scenarios.map(|scenario| direct(&scenario).proven_share().unwrap()).collect();
    shares.iter().sum::<f64>() / shares.len() as f64
}

#[test]
fn every_family_comes_near_its_own_bound() {
    for (family, size) in [
        (Family::Paper, 20),
        (Family::Paper, 200),
        (Family::Metro, 200),
        (Family::Mixed, 30),
        (Family::Mixed, 120),
        (Family::Cluster, 200),
    ] {
        let share = mean_share((0..8).map(|seed| family.generate(size, seed).unwrap()));
        assert!(share > 0.965, "{family} at {size}: {share}");
    }
}

#[test]
fn tenants_to_whom_all_nodes_are_alike_do_not_move_as_a_herd() {
    let mut scenario = Scenario::builder()
        .function("lean", [("cpu", 1)])
        .function("fat", [("cpu", 3)])
        .service("s", ["fat", "lean"]);
    for at in 0..60 {
        scenario = scenario.node(format!("n{at}"), [("cpu", 4 + at % 3 * 4)]);
    }
    for at in 0..200 {
        scenario = scenario.tenant(format!("t{at}"), Tenant::new(vec!["s"; 1 + at % 4]));
    }
    // The 480 cpu can each host one lean function.
    let outcome = direct(&scenario.build().unwrap());
    assert!(outcome.utility() >= 470.0, "{}", outcome.utility());
}

#[test]
fn units_do_not_matter() {
    fn scale(value: &mut Value, wanted: &str) {
        match value {
            Value::Array(items) => {
                for item in items {
                    scale(item, wanted);
                }
            }
            Value::Object(entries) => {
                for (key, value) in entries {
                    let is_wanted = key == wanted || (key == "latency_cost" && wanted == "value");
                    match value.as_f64() {
                        Some(number) if is_wanted => *value = (1000.0 * number).into(),
                        _ => scale(value, wanted),
                    }
                }
            }
            _ => {}
        }
    }
    for &family in Family::ALL {
        let mean = |key: &str| {
            // Any change in rounding moves one small run by up to a hundredth.
            mean_share((0..24).map(|seed| {
                let mut json = Vec::new();
                family.generate(30, seed).unwrap().write_json(&mut json).unwrap();
                let mut file = serde_json::from_slice(&json).unwrap();
                scale(&mut file, key);
                Scenario::parse(file.to_string()).unwrap()
            }))
        };
        let plain = mean("nothing");
        assert!(
            (mean("value") - plain).abs() < 0.005 && (mean("memory") - plain).abs() < 0.005,
            "{family}"
        );
    }
}

#[test]
fn a_comparison_rates_a_users_heuristic_beside_the_others() {
    let scenario = Family::Paper.generate(20, 1).unwrap();
    let compared = Comparison::new(&scenario)
        .heuristic("mine", || Box::new(BuiltinHeuristic::FirstFit))
        .run()
        .unwrap();
    let methods: Vec<_> = compared.rows.iter().map(|row| row.method.as_str()).collect();
    assert_eq!(
        methods,
        [
            "first-come",
            "paper",
            "default",
            "private",
            "few-nodes",
            "many-nodes",
            "mine",
            "best-fit"
        ]
    );
    let share = |row: usize| compared.rows[row].share.unwrap();
    assert!(share(0) < share(2) && share(1) < share(2) && share(6) < share(2) && share(2) <= 1.0);
}

#[test]
fn a_sweep_runs_every_combination_with_the_users_heuristic() {
    let sweep = Sweep::new(Family::Metro, [8, 16])
        .overlays([Shape::Line, Shape::Star].map(Overlay::shape))
        .paces(Pace::ALL.to_vec())
        .seeds(0..2);
    let rows = sweep.run().unwrap();
    assert_eq!(rows.len(), 16);
    assert_eq!(
        (rows[0].diameter, rows[0].step_bound, rows[0].message_bound),
        (7, 8.0 * 2.0 * 7.0, 7.0 * 112.0)
    );
    assert!(
        rows.iter()
            .all(|row| row.utility > 0.0
                && row.upper_bound.is_some() == (row.pace == Pace::Lockstep))
    );
    let idle = sweep.heuristic(|| Box::new(|_: &mut Request| None)).run().unwrap();
    assert!(idle.iter().all(|row| row.allocation_ratio == 0.0));
}

#[test]
fn each_built_in_heuristic_places_in_its_own_way() {
    for (heuristic, nodes) in
        [("best", "bb"), ("greedy", "bb"), ("first-fit", "aa"), ("pack", "cc"), ("spread", "ba")]
    {
        let tenant =
            Tenant::new(["s1", "s1"]).rule(Rule::worth(1.0)).rule(Rule::worth(2.0).node("b"));
        let big = only_on("c", ["s2"], 1.0);
        let scenario = edge().node("c", [("cpu", 4)]).tenant("big", big);
        let arrival = senate_actors::Change::submit(
            "t",
            tenant.builtin_heuristic(heuristic.parse().unwrap()),
        );
        assert_eq!(
            crate::common::nodes_of(&direct(&scenario.then(arrival).build().unwrap()), "t"),
            nodes,
            "{heuristic}"
        );
    }
}

#[test]
fn best_looks_past_the_choice_that_greedy_takes() {
    for (heuristic, utility) in [(BuiltinHeuristic::Greedy, 11.0), (BuiltinHeuristic::Best, 18.0)] {
        let rules = [("s3", "a", 10.0), ("s3", "b", 9.0), ("s2", "a", 9.0), ("s2", "b", 1.0)];
        let tenant = rules.into_iter().fold(Tenant::new(["s3", "s2"]), |t, (s, n, value)| {
            t.rule(Rule::worth(value).service(s).node(n))
        });
        assert_eq!(
            direct(&edge().tenant("t", tenant.builtin_heuristic(heuristic)).build().unwrap())
                .utility(),
            utility
        );
    }
}

#[test]
fn a_custom_constraint_and_policy_are_honoured() {
    let not_a = Tenant::new(["s1"])
        .rule(Rule::worth(1.0))
        .rule(Rule::worth(9.0).node("a"))
        .constraint(|c: &Choice| c.node_name() != "a");
    assert_eq!(
        crate::common::nodes_of(&direct(&edge().tenant("t", not_a).build().unwrap()), "t"),
        "b"
    );
    let upside_down = |utility: f64, _: &[senate_actors::Placement]| 100.0 - utility;
    let rivals = edge()
        .policy(upside_down)
        .tenant("rich", only_on("a", ["s4"], 9.0))
        .tenant("poor", only_on("a", ["s4"], 1.0));
    assert_eq!(direct(&rivals.build().unwrap()).utility(), 1.0);
}

#[cfg(feature = "optimum")]
mod solver {
    use std::time::Duration;

    use senate_actors::IntegerProgram;

    use super::*;

    fn solve(scenario: &Scenario, seconds: u64) -> senate_actors::Optimum {
        IntegerProgram::new(scenario).unwrap().solve(Duration::from_secs(seconds)).unwrap()
    }

    #[test]
    fn it_is_exact() {
        for (scenario, optimum) in solved_scenarios() {
            let found = solve(&scenario, 600);
            assert!(found.proven && found.utility == optimum, "{found:?} against {optimum}");
        }
    }

    #[test]
    fn it_lets_no_overload_through_its_tolerance() {
        let scenario = Scenario::builder().node("n", [("disk", "2T")]);
        let tenants = [("a", "1000000000000.001"), ("b", "1T")].into_iter().fold(
            scenario,
            |scenario, (name, size)| {
                scenario
                    .function(name, [("disk", size)])
                    .service(name, [name])
                    .tenant(name, Tenant::new([name]))
            },
        );
        assert_eq!(solve(&tenants.build().unwrap(), 600).utility, 1.0);
    }

    #[test]
    fn with_no_time_it_claims_no_proof() {
        assert!(!solve(&Family::Metro.generate(100, 1).unwrap(), 0).proven);
    }

    #[test]
    fn it_refuses_what_it_cannot_express() {
        let scenario = edge()
            .tenant("odd", Tenant::new(["s1"]).constraint(|_: &Choice| true))
            .build()
            .unwrap();
        assert!(IntegerProgram::new(&scenario).unwrap_err().to_string().starts_with("odd: only"));
    }

    #[test]
    fn names_stay_in_comments_of_an_lp_file() {
        let scenario = edge().tenant("x\nEnd", only_on("a", ["s3"], 2.5)).build().unwrap();
        let mut lp = Vec::new();
        IntegerProgram::new(&scenario).unwrap().write_lp(&mut lp).unwrap();
        let lp = String::from_utf8(lp).unwrap();
        let program: Vec<_> = lp.lines().filter(|line| !line.starts_with('\\')).collect();
        let rows = [" c0: + 1.0 x1 - 1.0 x0 = 0.0", " c1: + 1.0 x1 <= 1.0"];
        assert_eq!(
            program,
            [
                "Maximize",
                " utility: + 0.0 x0 + 2.5 x1",
                "Subject To",
                rows[0],
                rows[1],
                "Binary",
                " x0",
                " x1",
                "End"
            ]
        );
    }
}
