//! Results at the ends of what numbers can hold.

use senate_actors::{Random, Rule, Scenario, Senate, Settings, Tenant};

/// One service each, on two nodes.
struct Knapsacks {
    capacities: [u64; 2],
    /// A demand, and a value on each node.
    tenants: Vec<(u64, [f64; 2])>,
}

impl Knapsacks {
    /// Demands are within 3 of a multiple of `unit`, so that many packings only just fit or only just do not.
    fn new(seed: u64, tenants: usize, unit: u64, value: impl Fn(f64) -> f64) -> Self {
        let mut random = Random::new(seed);
        let mut draw = |below| random.below(below) as u64;
        let capacities = [(); 2].map(|()| (4 + draw(5)) * unit);
        let tenant = |_| {
            ((1 + draw(4)) * unit + draw(7) - 3, [(); 2].map(|()| value((1 + draw(99)) as f64)))
        };
        Self { capacities, tenants: (0..tenants).map(tenant).collect() }
    }

    fn scenario(&self) -> Scenario {
        let mut builder = Scenario::builder()
            .node("a", [("m", self.capacities[0])])
            .node("b", [("m", self.capacities[1])]);
        for (at, (demand, [a, b])) in self.tenants.iter().enumerate() {
            let name = format!("t{at}");
            let tenant = Tenant::new([&name])
                .rule(Rule::worth(*a).node("a"))
                .rule(Rule::worth(*b).node("b"));
            builder = builder
                .function(&name, [("m", demand)])
                .service(&name, [&name])
                .tenant(&name, tenant);
        }
        builder.build().unwrap()
    }

    #[cfg(feature = "optimum")]
    fn best(&self, first: usize, left: [u64; 2]) -> f64 {
        let Some(&(demand, values)) = self.tenants.get(first) else { return 0.0 };
        let on = |node: usize| {
            let mut left = left;
            left[node] = left[node].checked_sub(demand)?;
            Some(values[node] + self.best(first + 1, left))
        };
        (0..2).filter_map(on).fold(self.best(first + 1, left), f64::max)
    }
}

#[test]
fn the_scale_of_the_utilities_does_not_matter() {
    for settings in [Settings::new(), Settings::paper()] {
        let run = |scale: f64| {
            let outcome = Senate::run(
                &Knapsacks::new(1, 30, 10, |value| value * scale).scenario(),
                &settings,
            )
            .unwrap();
            (outcome.utility() / scale, outcome.upper_bound().map(|bound| bound / scale))
        };
        assert_eq!(
            [run(2_f64.powi(-60)), run(2_f64.powi(-500)), run(2_f64.powi(30))],
            [run(1.0); 3]
        );
    }
}

#[test]
fn a_row_that_forbids_is_an_exception_to_those_before_it() {
    let nodes =
        (0..9).fold(Scenario::builder(), |all, at| all.node(format!("n{at}"), [("cpu", 1)]));
    let rules = (0..9).filter(|&at| at != 4).map(|at| Rule::forbid().node(format!("n{at}")));
    let tenant = rules.fold(Tenant::new(["s"]).rule(Rule::worth(1.0)), Tenant::rule);
    let builder = nodes
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .tenant("a", tenant.clone())
        .tenant("b", tenant);
    let outcome = Senate::run(&builder.build().unwrap(), &Settings::new()).unwrap();
    assert_eq!(
        outcome
            .tenants()
            .flat_map(|tenant| tenant.placements().map(|placed| placed.node).collect::<Vec<_>>())
            .collect::<Vec<_>>(),
        ["n4"]
    );
}

#[cfg(feature = "optimum")]
mod solver {
    use std::time::Duration;

    use senate_actors::{IntegerProgram, Optimum, Unproven};

    use super::*;

    fn solve(problem: &Knapsacks, seconds: u64) -> Optimum {
        IntegerProgram::new(&problem.scenario())
            .unwrap()
            .solve(Duration::from_secs(seconds))
            .unwrap()
    }

    #[test]
    fn it_finds_the_optimum_where_bytes_decide_among_terabytes() {
        for seed in 0..60 {
            let problem = Knapsacks::new(seed, 6, 10_u64.pow(12), |value| value);
            let optimum = solve(&problem, 600);
            assert_eq!(
                (optimum.utility, optimum.proven),
                (problem.best(0, problem.capacities), true),
                "{seed}"
            );
        }
    }

    #[test]
    fn it_proves_nothing_that_its_tolerance_hides() {
        for seed in 0..20 {
            let problem = Knapsacks::new(seed, 6, 10, |value| 1e13 + value);
            let optimum = solve(&problem, 600);
            let best = problem.best(0, problem.capacities);
            assert_eq!(
                (optimum.proven, optimum.unproven),
                (false, Some(Unproven::Precision)),
                "{seed}"
            );
            assert!(optimum.utility <= best && best <= optimum.upper_bound.unwrap(), "{seed}");
        }
        assert_eq!(
            solve(&Knapsacks::new(1, 30, 10, |value| value), 0).unproven,
            Some(Unproven::TimeLimit)
        );
    }

    #[test]
    fn the_program_of_an_empty_scenario_has_a_variable_and_a_row() {
        let program = IntegerProgram::new(&Scenario::builder().build().unwrap()).unwrap();
        let mut text = Vec::new();
        program.write_lp(&mut text).unwrap();
        assert!(
            String::from_utf8(text)
                .unwrap()
                .contains("utility: 0 nothing\nSubject To\n c0: nothing = 0\n")
        );
        assert!(program.solve(Duration::from_secs(600)).unwrap().proven);
    }
}
