//! Users' own election rules: a sound one decides the run, and any other ends it with a clear error.

use std::{
    error::Error,
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc,
    },
    time::Duration,
};

use senate_actors::{
    Admission, Amount, Change, Comparison, Contest, Deployment, Election, ElectionRule, Entrant,
    Family, Flow, Link, NodeHook, Outcome, Pace, Random, RunError, Runtime, Scenario, Senate,
    Settings, TallyMode,
    testkit::{check_faults, random_network, random_scenario},
};
use serde_json::{Value, json};

use crate::common::{BruteForce, assert_ledgers, edge, everywhere, only_on, seconds};

struct FnRule<F>(&'static str, F);

impl<F: Fn(&Contest<'_>) -> Vec<usize> + Send + Sync> ElectionRule for FnRule<F> {
    fn name(&self) -> &str {
        self.0
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        self.1(contest)
    }
}

fn rule(
    name: &'static str,
    elect: impl Fn(&Contest<'_>) -> Vec<usize> + Send + Sync + 'static,
) -> Arc<dyn ElectionRule> {
    Arc::new(FnRule(name, elect))
}

fn wrapper(election: Election) -> Arc<dyn ElectionRule> {
    rule("wrapper", move |contest| election.elect(contest))
}

/// The opposite of DORA's order.
fn worst_first() -> Arc<dyn ElectionRule> {
    rule("worst-first", |contest| contest.first_fit((0..contest.entrants().len()).rev()))
}

/// Valid and repeatable, but as far from monotone as can be: any change to a contest draws new
/// winners, who often leave room unused.
fn lottery() -> Arc<dyn ElectionRule> {
    rule("lottery", |contest| {
        let votes = contest.entrants().iter().map(|entrant| entrant.vote().to_bits());
        let mut random = Random::new(votes.fold(1, |seed: u64, vote| seed.rotate_left(7) ^ vote));
        let mut order: Vec<usize> = (0..contest.entrants().len()).collect();
        random.shuffle(&mut order);
        let mut winners = contest.first_fit(order);
        winners.truncate(1 + random.below(3));
        winners
    })
}

/// Both want all of the node `a`.
fn rivals() -> Scenario {
    let rich = only_on("a", ["s4"], 9.0);
    edge().tenant("rich", rich).tenant("poor", only_on("a", ["s4"], 1.0)).build().unwrap()
}

fn every_way() -> Vec<Settings> {
    let mut all: Vec<_> = everywhere().collect();
    let sim = Settings::new().runtime(Runtime::Sim);
    all.extend([
        Settings::new().runtime(Runtime::Direct),
        Settings::new().tally(TallyMode::Each).threads(2),
        Settings::new().wire(true),
        Settings::new().loss(0.1),
        sim.clone().polls(0).tally(TallyMode::Each).wire(true),
        sim.clone().pace(Pace::Eager).loss(0.2),
        sim.isolated(true),
    ]);
    all
}

/// The report, without the rule's name and the wall time.
fn report(outcome: &Outcome) -> Value {
    let mut report = json!(outcome);
    report["settings"]["election"] = Value::Null;
    let stats = report["stats"].as_object_mut().unwrap();
    stats.retain(|key, _| !key.contains("agreement_seconds"));
    report
}

/// Tenants that arrive in pairs over time, with priorities, beside a crash and a node that fails.
fn story(base: Scenario) -> Scenario {
    let mut changes = Vec::new();
    for (at, tenant) in (0..).zip(base.requests()) {
        let tenant = tenant.lifetime(seconds(3)).priority(at as i64 % 3);
        let pair = ["x", "y"].map(|twin| (format!("{twin}{at}"), tenant.clone()));
        changes.push(Change::submit_all(pair).at(seconds(at)));
    }
    let first = base.tenants().next().unwrap();
    let node = base.catalog().node_name(base.catalog().nodes().next().unwrap());
    changes.extend([
        Change::crash(first),
        Change::restart_forgetting(first),
        Change::fail_node(node),
        Change::reconvene(),
    ]);
    base.with_timeline(changes).unwrap()
}

#[test]
fn a_wrapper_around_a_built_in_rule_gives_that_rules_report() {
    let sim = Settings::new().runtime(Runtime::Sim).effort(5);
    let ways = [
        sim.clone(),
        sim.clone().pace(Pace::Eager),
        sim.clone().polls(0).tally(TallyMode::Each).wire(true).enumeration_depth(2),
        sim.clone().pace(Pace::Eager).admission(Admission::Priced).preempt(true),
    ];
    let mut scenarios = vec![Family::Paper.generate(30, 1).unwrap()];
    scenarios.extend((0..6).map(random_scenario));
    scenarios.extend((0..6).map(random_network));
    scenarios.extend((6..8).map(random_network).map(story));
    for (case, scenario) in scenarios.iter().enumerate() {
        for settings in &ways {
            for &election in Election::ALL {
                let built_in = Senate::run(scenario, &settings.clone().election(election)).unwrap();
                let wrapped = settings.clone().election_rule(wrapper(election));
                let outcome = Senate::run(scenario, &wrapped).unwrap();
                assert_eq!(report(&outcome), report(&built_in), "{case} {election} {settings:?}");
            }
        }
    }
}

#[test]
fn the_enumeration_depth_holds_inside_a_wrapper() {
    // Only a seed of all three large ones keeps out the small one, which ranks first.
    let mut scenario = Scenario::builder().node("n", [("cpu", 30)]);
    for (name, cpu, worth) in [("x", 10, 10.0), ("y", 10, 10.0), ("z", 10, 10.0), ("s", 1, 2.0)] {
        let tenant = only_on("n", [name], worth);
        scenario =
            scenario.function(name, [("cpu", cpu)]).service(name, [name]).tenant(name, tenant);
    }
    let scenario = scenario.build().unwrap();
    for (depth, utility) in [(2, 22.0), (3, 30.0)] {
        let settings =
            Settings::paper().election_rule(wrapper(Election::Enumerate)).enumeration_depth(depth);
        assert_eq!(Senate::run(&scenario, &settings).unwrap().utility(), utility);
        assert_eq!(settings.warnings(), [""; 0]);
    }
}

#[test]
fn without_polls_the_rule_decides_and_the_report_names_it() {
    for settings in every_way() {
        let settings = settings.polls(0).election_rule(worst_first());
        let outcome = Senate::run(&rivals(), &settings).unwrap();
        assert!(outcome.tenant("poor").unwrap().is_seated(), "{settings:?}");
        assert_eq!(json!(outcome)["settings"]["election"], "worst-first");
    }
}

#[test]
fn the_last_rule_that_is_set_counts_and_none_passes_for_a_built_in_one() {
    let named = |settings: Settings| {
        json!(Senate::run(&rivals(), &settings).unwrap())["settings"]["election"].clone()
    };
    let custom = Settings::new().election_rule(worst_first());
    assert!(format!("{custom:?}").contains("worst-first"));
    assert_eq!(named(custom.clone().election(Election::Greedy)), "greedy");
    assert_eq!(named(custom.clone().election_rule(Election::Enumerate)), "enumerate");
    assert_eq!(named(custom.election_rule(rule("greedy", |_| vec![0]))), "custom greedy");
    for name in ["", " ", "two\nlines"] {
        let settings = Settings::new().election_rule(rule(name, |_| vec![0]));
        let error = Senate::run(&rivals(), &settings).unwrap_err();
        assert!(matches!(error, RunError::Input(_)), "{error}");
        assert!(error.to_string().contains("the name of an election rule"), "{error}");
    }
}

#[test]
fn a_wrong_answer_ends_the_run_with_the_rule_and_the_node() {
    let calls = AtomicUsize::new(0);
    let cases = [
        (rule("r", |_| vec![0, 1]), "its winners need 8 of cpu, over the capacity of 4"),
        (rule("r", |_| vec![2]), "it elected entrant 2, but the entrants are 0 to 1"),
        (rule("r", |_| vec![1, 1]), "it elected entrant 1 twice"),
        (rule("r", |_| vec![]), "it elected nobody, although an entrant fits"),
        (rule("r", |_| panic!("boom")), "it panicked: boom"),
        (
            rule("r", move |_| vec![calls.fetch_add(1, Relaxed) % 2]),
            "it gave two different answers to the same contest",
        ),
    ];
    for (bad, problem) in cases {
        for settings in every_way() {
            let settings = settings.election_rule(bad.clone());
            let error = Senate::run(&rivals(), &settings).unwrap_err();
            let expected = format!("the election rule \"r\" failed on \"a\": {problem}");
            assert_eq!(error.to_string(), expected, "{settings:?}");
            assert!(
                matches!(error, RunError::ElectionRule { rule, node, .. } if rule == "r" && node == "a")
            );
        }
    }
}

#[test]
fn a_rule_that_repeats_itself_to_one_member_but_not_to_the_next_is_caught() {
    let sim = Settings::new().runtime(Runtime::Sim);
    for settings in [sim.clone().pace(Pace::Eager), sim.tally(TallyMode::Each)] {
        // In eager pace a second member may see the contest only if the first has won it.
        let mut caught = 0;
        for first_winner in 0..2 {
            let calls = AtomicUsize::new(0);
            let fickle = rule("fickle", move |_| {
                let is_first_member = calls.fetch_add(1, Relaxed) < 2;
                vec![if is_first_member { first_winner } else { 1 - first_winner }]
            });
            if let Err(error) = Senate::run(&rivals(), &settings.clone().election_rule(fickle)) {
                assert!(error.to_string().contains("two different answers"), "{error}");
                caught += 1;
            }
        }
        assert!(caught > 0, "{settings:?}");
    }
}

#[test]
fn a_link_is_contested_like_a_node() {
    let talker = |worth| only_on("a", ["s1"], worth).flow(Flow::new(0, "b").bandwidth(6));
    let scenario = edge()
        .link(Link::between("a", "b").bandwidth(10))
        .tenant("rich", talker(9.0))
        .tenant("poor", talker(1.0))
        .build()
        .unwrap();
    for settings in everywhere().map(|settings| settings.polls(0)) {
        let outcome = Senate::run(&scenario, &settings.clone().election_rule(worst_first()));
        assert_eq!(outcome.unwrap().utility(), 1.0);
        let error = Senate::run(&scenario, &settings.election_rule(rule("all", |_| vec![0, 1])));
        let error = error.unwrap_err().to_string();
        assert!(error.ends_with("need 12 of bandwidth, over the capacity of 10"), "{error}");
    }
}

#[test]
fn a_senate_whose_rule_has_failed_deploys_nothing_more() {
    #[derive(Default)]
    struct Deployed(Mutex<Vec<String>>);

    impl NodeHook for Deployed {
        fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
            self.0.lock().unwrap().push(deployment.tenant.into());
            Ok(())
        }
    }

    for settings in every_way() {
        let deployed = Arc::new(Deployed::default());
        let settings = settings.hook(deployed.clone()).election_rule(rule("none", |_| vec![]));
        let scenario = edge().tenant("early", only_on("b", ["s1"], 1.0)).build().unwrap();
        let senate = Senate::start(&scenario, &settings).unwrap();
        senate.apply(Change::submit_all(rivals().tenants().zip(rivals().requests()))).unwrap();
        let failure = senate.settled().unwrap_err();
        let late = senate.request(Change::submit("late", only_on("b", ["s1"], 1.0))).unwrap();
        assert_eq!(late.wait().unwrap_err(), failure);
        assert_eq!(senate.failure(), Some(failure));
        assert_eq!(senate.snapshot().seated(), 1);
        drop(senate);
        assert_eq!(*deployed.0.lock().unwrap(), ["early"]);
    }
}

#[test]
fn a_rule_that_never_returns_is_named_once_the_deadline_has_passed() {
    for settings in everywhere().chain([Settings::new().runtime(Runtime::Direct)]) {
        let (let_go, held) = mpsc::channel::<()>();
        let held = Mutex::new(held);
        let (begin, has_begun) = mpsc::channel();
        let stuck = rule("stuck", move |_| {
            let _ = begin.send(());
            let _ = held.lock().unwrap().recv();
            vec![0]
        });
        let settings = settings.election_rule(stuck).deadline(Duration::from_millis(50));
        let senate = Senate::start(&rivals(), &settings).unwrap();
        has_begun.recv().unwrap();
        let error = senate.settled().unwrap_err();
        let RunError::Hung { names, .. } = error else { panic!("{error}") };
        assert_eq!(names, ["the election rule \"stuck\" on \"a\""]);
        drop(let_go);
    }
}

#[test]
fn under_an_erratic_rule_every_run_ends_and_nobody_waits_beside_room() {
    let sim = Settings::new().runtime(Runtime::Sim).effort(5).election_rule(lottery());
    for seed in 0..40 {
        for settings in [sim.clone(), sim.clone().polls(0), sim.clone().pace(Pace::Eager)] {
            let scenario = random_scenario(seed).without_timeline();
            let outcome = Senate::run(&scenario, &settings.clone().seed(seed)).unwrap();
            assert_ledgers(&outcome);
            let brute_force = BruteForce::new(&scenario);
            for (position, tenant) in outcome.tenants().enumerate() {
                assert!(
                    tenant.is_seated() || !brute_force.fits(position, Some(&outcome)),
                    "{seed}"
                );
            }
            if seed < 8 {
                let settings =
                    settings.preempt(seed % 2 == 0).admission(Admission::ALL[seed as usize / 4]);
                assert_ledgers(&Senate::run(&story(random_network(seed)), &settings).unwrap());
            }
        }
    }
}

#[test]
fn an_entrant_that_asks_for_nothing_wins_whatever_the_rule_says() {
    let scenario = edge()
        .function("idle", [("cpu", 0)])
        .service("idle", ["idle"])
        .tenant("x", only_on("a", ["s4"], 9.0))
        .tenant("y", only_on("a", ["s4"], 1.0))
        .tenant("idle", only_on("a", ["idle"], 1.0))
        .build()
        .unwrap();
    // One that asks for nothing ranks first.
    let last_alone = rule("last", |contest| vec![contest.entrants().len() - 1]);
    let settings = Settings::paper().election_rule(last_alone);
    let outcome = Senate::run(&scenario, &settings).unwrap();
    assert_eq!((outcome.utility(), outcome.stats().revotes), (2.0, 0));
}

#[test]
fn the_fault_schedules_pass_a_sound_rule_and_name_a_bad_one() {
    for &pace in Pace::ALL {
        let settings = Settings::new().pace(pace).effort(5);
        for seed in 0..6 {
            let settings = settings.clone().isolated(seed == 0).election_rule(lottery());
            let settings = settings.runtime(Runtime::Sim);
            check_faults(&random_network(seed), &settings, seed..seed + 1).unwrap();
        }
        let settings = settings.election_rule(rule("none", |_| vec![]));
        let failure = check_faults(&rivals(), &settings, 0..10).unwrap_err();
        assert!(failure.problem().contains("the election rule \"none\" failed on"), "{failure}");
    }
}

#[test]
fn a_comparison_rates_a_rule_with_and_without_the_repacking() {
    let compare = |scenario: &Scenario| {
        let comparison = Comparison::new(scenario).election_rule(worst_first());
        comparison.election_rule(wrapper(Election::Greedy)).run().unwrap().rows
    };
    let rows = compare(&rivals());
    let utility = |method| rows.iter().find(|row| row.method == method).unwrap().utility;
    let methods = ["paper", "wrapper", "worst-first", "default", "worst-first/default"];
    assert_eq!(methods.map(utility), [9.0, 9.0, 1.0, 9.0, 9.0]);

    let rows = compare(&rivals().with_timeline([Change::advance_to(seconds(5))]).unwrap());
    assert_eq!(rows.iter().filter(|row| row.method.starts_with("worst-first/")).count(), 4);
    assert!(rows.iter().any(|row| row.method == "wrapper/priced+preempt"));
}

#[test]
fn a_contest_for_a_test_is_checked() {
    let one: [Amount; 1] = ["1".parse().unwrap()];
    for (entrant, expected) in [
        (Entrant::new(f64::NAN, &one), "the vote of entrant 0"),
        (Entrant::new(-1.0, &one), "the vote of entrant 0"),
        (Entrant::new(1.0, &[]), "has 0 amounts, and the capacity has 1"),
    ] {
        let error = Contest::new(&one, &[entrant]).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
    for election in Election::ALL {
        assert_eq!(election.elect(&Contest::new(&one, &[]).unwrap()), [0; 0]);
    }
}
