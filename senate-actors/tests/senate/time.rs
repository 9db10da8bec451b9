//! Virtual time: lifetimes, patience, the history, streams and standing prices.

use std::time::Duration;

use crate::common::{assert_ledgers, direct, edge, everywhere, only_on, seconds, stays_of};
use senate_actors::{
    Admission, Arrivals, BuiltinHeuristic, Change, Comparison, Family, Outcome, Random, Reason,
    Rule, Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant,
};

fn whole_node() -> Tenant {
    only_on("a", ["s4"], 10.0)
}

fn reason(outcome: &Outcome, tenant: &str) -> Option<Reason> {
    outcome.tenant(tenant).unwrap().reason()
}

#[test]
fn a_queue_worked_out_by_hand() {
    let scenario = edge()
        .tenant("first", whole_node().lifetime(seconds(10)))
        .then(Change::submit("hasty", whole_node().patience(seconds(3))).at(seconds(2)))
        .then(Change::submit("second", whole_node().lifetime(seconds(5))).at(seconds(4)))
        .then(Change::submit("just-in-time", whole_node().patience(seconds(4))).at(seconds(11)))
        .then(Change::submit("rejected", whole_node().patience(Duration::ZERO)))
        .then(Change::advance_to(seconds(20)));
    for settings in everywhere().chain([Settings::new().wire(true).loss(0.2)]) {
        let outcome = Senate::run(&scenario.clone().build().unwrap(), &settings).unwrap();
        assert_ledgers(&outcome);
        assert_eq!(stays_of(&outcome, "first"), [(0.0, Some(10.0))]);
        assert_eq!(stays_of(&outcome, "second"), [(10.0, Some(15.0))]);
        assert_eq!(stays_of(&outcome, "just-in-time"), [(15.0, None)]);
        assert_eq!(
            ["first", "hasty", "rejected"].map(|tenant| reason(&outcome, tenant).unwrap()),
            [Reason::Finished, Reason::GaveUp, Reason::GaveUp]
        );
        let history = outcome.history().unwrap();
        assert_eq!((history.arrivals, history.accepted, history.seconds), (5, 3, 20.0));
        assert_eq!((history.utility_seconds, history.mean_wait), (200.0, (6.0 + 4.0) / 3.0));
    }
}

#[test]
fn a_departure_comes_before_an_event_at_the_same_time() {
    let next = Change::submit("next", whole_node().patience(Duration::ZERO)).at(seconds(10));
    let scenario = edge().tenant("first", whole_node().lifetime(seconds(10))).then(next);
    assert_eq!(stays_of(&direct(&scenario.build().unwrap()), "next"), [(10.0, None)]);
}

#[test]
fn a_lifetime_counts_only_while_seated_and_a_fault_waits_for_its_time() {
    let scenario = edge()
        .tenant("t", whole_node().lifetime(seconds(10)))
        .then(Change::crash("t").at(seconds(4)))
        .then(Change::restart("t").at(seconds(6)))
        .then(Change::fail_node("a").at(seconds(7)))
        .then(Change::add_node("a", [("cpu", 4)]).at(seconds(20)))
        .then(Change::release("t").at(seconds(99)));
    for settings in everywhere() {
        let outcome = Senate::run(&scenario.clone().build().unwrap(), &settings).unwrap();
        assert_eq!(
            stays_of(&outcome, "t"),
            [(0.0, Some(4.0)), (6.0, Some(7.0)), (20.0, Some(25.0))]
        );
        assert_eq!(reason(&outcome, "t"), Some(Reason::Finished));
    }
}

#[test]
fn without_times_there_is_no_history_and_with_them_a_name_keeps_all_its_stays() {
    let untimed = edge().tenant("t", whole_node().priority(1));
    assert!(direct(&untimed.clone().build().unwrap()).history().is_none());
    let again = Change::submit("T", whole_node()).at(seconds(5));
    let timed = untimed.then(Change::release("t").at(seconds(2))).then(again);
    assert_eq!(stays_of(&direct(&timed.build().unwrap()), "t"), [(0.0, Some(2.0)), (5.0, None)]);
}

#[test]
fn a_live_senate_has_the_same_clock_and_forgets_those_who_leave() {
    let senate = Senate::start(&edge().build().unwrap(), &Settings::new()).unwrap();
    for turn in 0..3 {
        senate.apply(Change::submit("job", whole_node().lifetime(seconds(5)))).unwrap();
        senate.apply(Change::advance_to(seconds(10 * turn + 10))).unwrap();
        assert_eq!(senate.settled().unwrap().tenants().len(), 0);
    }
    senate.apply(Change::release("job")).unwrap();
    let backwards = senate.apply(Change::advance_to(seconds(29))).unwrap_err();
    assert!(backwards.to_string().contains("29 s is before the 30 s"), "{backwards}");
    let outcome = senate.settled().unwrap();
    assert_eq!((senate.now(), outcome.history().unwrap().utility_seconds), (seconds(30), 150.0));
}

/// Equal nodes that hold four jobs each.
fn cluster(nodes: usize) -> ScenarioBuilder {
    let empty = Scenario::builder().function("f", [("cpu", 1)]).service("s", ["f"]);
    (0..nodes).fold(empty, |all, node| all.node(format!("n{node}"), [("cpu", 4)]))
}

/// Jobs worth 1 or 10 that never wait, about `present` of them at once, for ten lifetimes of 100 s.
fn jobs(present: u32, start: u64, scale: f64) -> impl Iterator<Item = Change> {
    let mut random = Random::new(start);
    let job = move || Tenant::new(["s"]).rule(Rule::worth(scale * [1.0, 10.0][random.below(2)]));
    let arrivals = Arrivals::poisson(seconds(100) / present).mean_lifetime(seconds(100));
    let arrivals =
        arrivals.patience(Duration::ZERO).start(seconds(start)).prefix(format!("at{start}-"));
    arrivals.seed(start).of(std::iter::repeat_with(job)).take(9 * present as usize)
}

fn play(scenario: &Scenario, admission: Admission) -> Outcome {
    Senate::run(scenario, &Settings::new().runtime(Runtime::Direct).admission(admission)).unwrap()
}

fn is_priced_out(tenant: &senate_actors::TenantOutcome<'_>) -> bool {
    tenant.detail().is_some_and(|why| why.contains("standing price"))
}

#[test]
fn priced_admission_earns_more_under_overload_in_any_unit() {
    let gains = [1.0, 1e6].map(|scale| {
        let scenario = cluster(20).build().unwrap().with_timeline(jobs(160, 0, scale)).unwrap();
        let [plain, priced] =
            [Admission::FirstCome, Admission::Priced].map(|it| play(&scenario, it));
        assert!(
            priced
                .nodes()
                .all(|node| node.prices().all(|price| price > scale && price < 10.0 * scale))
        );
        priced.history().unwrap().utility_seconds / plain.history().unwrap().utility_seconds
    });
    assert!(gains[0] > 1.45 && (gains[0] - gains[1]).abs() < 0.01, "{gains:?}");
}

#[test]
fn with_room_for_all_it_rejects_nobody() {
    let scenario = cluster(30).build().unwrap().with_timeline(jobs(80, 0, 1.0)).unwrap();
    for admission in Admission::ALL {
        let outcome = play(&scenario, *admission);
        assert_eq!(outcome.history().unwrap().accepted, 720);
    }
}

#[test]
fn the_price_follows_a_load_that_rises_and_falls() {
    let timeline = jobs(50, 0, 1.0).chain(jobs(160, 1100, 1.0)).chain(jobs(50, 2100, 1.0));
    let outcome =
        play(&cluster(20).build().unwrap().with_timeline(timeline).unwrap(), Admission::Priced);
    let late_refusals = |prefix: &str, skip: usize| {
        let phase = outcome.tenants().filter(|tenant| tenant.name().starts_with(prefix));
        phase.skip(skip).filter(is_priced_out).count()
    };
    assert_eq!((late_refusals("at0-", 0), late_refusals("at2100-", 100)), (0, 0));
    assert!(late_refusals("at1100-", 440) > 400, "{}", late_refusals("at1100-", 440));
}

#[test]
fn a_crowd_on_one_node_puts_no_price_on_another_and_a_falling_price_seats_the_priced_out() {
    let senate =
        Senate::start(&edge().build().unwrap(), &Settings::new().admission(Admission::Priced))
            .unwrap();
    let apply = |change| senate.request(change).unwrap().wait().unwrap().tenant().cloned().unwrap();
    apply(Change::submit("rich", only_on("a", ["s3"], 900.0)));
    assert_eq!(
        apply(Change::submit("large", only_on("a", ["s4"], 500.0))).reason,
        Some(Reason::NoRoom)
    );
    assert_eq!(
        apply(Change::submit("poor", only_on("a", ["s1"], 1.0))).reason,
        Some(Reason::PricedOut)
    );
    assert!(apply(Change::submit("elsewhere", only_on("b", ["s1"], 1.0))).seated);
    apply(Change::release("large"));
    assert_eq!(senate.settled().unwrap().seated(), 3);
}

/// Tenants of `metro`, half of which wait for a while.
fn metro_stream(tenants: usize, lifetimes: usize) -> Scenario {
    let metro = Family::Metro.generate(tenants, 1).unwrap();
    let waits = |(at, tenant): (usize, Tenant)| tenant.patience(seconds(at as u64 % 2 * 30));
    let source = metro.requests().cycle().take(lifetimes * tenants).enumerate().map(waits);
    let stream =
        Arrivals::poisson(seconds(60) / tenants as u32).mean_lifetime(seconds(100)).of(source);
    metro.clone().without_tenants().with_timeline(stream).unwrap()
}

#[test]
fn a_stream_has_one_outcome_on_every_runtime_and_after_saving() {
    let pooled = cluster(40).build().unwrap().with_timeline(jobs(200, 0, 1.0).take(600)).unwrap();
    for scenario in [metro_stream(40, 6), pooled] {
        let mut file = Vec::new();
        scenario.write_json(&mut file).unwrap();
        for (admission, preempt) in [(Admission::Priced, false), (Admission::FirstCome, true)] {
            let settings = Settings::new().admission(admission).preempt(preempt);
            let stays = |scenario: &Scenario, settings: Settings| {
                let outcome = Senate::run(scenario, &settings).unwrap();
                outcome.tenants().map(|tenant| tenant.stays().collect()).collect::<Vec<Vec<_>>>()
            };
            let expected = stays(&scenario, settings.clone().runtime(Runtime::Direct));
            assert!(expected == stays(&scenario, settings.clone().threads(2)));
            assert!(
                expected
                    == stays(
                        &Scenario::parse(&file).unwrap(),
                        settings.runtime(Runtime::Sim).wire(true)
                    )
            );
        }
    }
}

#[test]
fn an_events_messages_do_not_grow_with_the_nodes_or_with_those_it_cannot_help() {
    let messages = |nodes: usize, waiting: usize| {
        let giants = (0..waiting).map(|at| (format!("w{at}"), Tenant::new(["s"; 5]).max_nodes(1)));
        let senate =
            Senate::start(&cluster(nodes).build().unwrap(), &Settings::new().runtime(Runtime::Sim))
                .unwrap();
        senate.apply(Change::submit_all(giants)).unwrap();
        let before = senate.settled().unwrap().stats().messages;
        jobs(10, 0, 1.0).for_each(|change| senate.apply(change).unwrap());
        senate.settled().unwrap().stats().messages - before
    };
    assert_eq!([messages(2000, 0), messages(20, 2000)], [messages(20, 0); 2]);
}

#[test]
fn a_comparison_plays_the_timeline_under_each_admission_with_the_users_heuristic() {
    let comparison = Comparison::new(&metro_stream(20, 8))
        .heuristic("mine", || Box::new(BuiltinHeuristic::FirstFit));
    let rows = comparison.run().unwrap().rows;
    let earned = |method| {
        let row = rows.iter().find(|row| row.method == method).unwrap();
        row.history.as_ref().unwrap().utility_seconds
    };
    assert_eq!(rows.len(), 8);
    assert!(
        earned("mine/first-come") < earned("first-come")
            && earned("first-come") < earned("preempt")
    );
}

const STORED: &str = include_str!("../stored/timed-v1.toml");

#[test]
fn a_stored_timed_scenario_plays_and_saves_whole() {
    let (stored, mut written) = (Scenario::parse(STORED).unwrap(), Vec::new());
    stored.write_json(&mut written).unwrap();
    for outcome in [stored, Scenario::parse(written).unwrap()].iter().map(direct) {
        assert_eq!(stays_of(&outcome, "job"), [(1.0, Some(4.0))]);
        assert_eq!(stays_of(&outcome, "early").last().unwrap().1, Some(2.5));
        assert_eq!(
            (reason(&outcome, "job"), outcome.history().unwrap().seconds),
            (Some(Reason::GaveUp), 10.0)
        );
    }
}

#[test]
fn a_bad_time_gets_its_place_and_cause() {
    for (from, to, message) in [
        (
            "at = 4",
            "at = 0.5",
            "timeline event 5: at: 0.5 s is before the 1.001 s of an earlier event",
        ),
        ("1.001", "1.0001", "at must be a whole number of thousandths of a second, not 1.0001"),
        ("2.5", "-2.5", "lifetime must be from 0 to 10^12 seconds, not -2.5"),
        ("0.25", "nan", "patience must be from 0 to 10^12 seconds, not NaN"),
        ("0.25", "\"soon\"", "patience must be a number, not \"soon\""),
        ("priority = 3", "priority = 0.5", "priority must be a whole number"),
        ("reconvene = true", "reconvene = false", "reconvene must be true"),
        ("reconvene = true", "heal = true", "the key \"max_moves\" does not go with heal"),
        (
            "submit = \"job\"",
            "reembed = \"early\"",
            "the key \"patience\" does not go with reembed",
        ),
        ("cost = { cpu = 4 }", "", "add_function needs the key \"cost\""),
    ] {
        let error = Scenario::parse(STORED.replace(from, to)).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
    assert!(Scenario::parse(STORED.replace("0.25", &(0.1 + 0.2).to_string())).is_ok());
    let for_ever = edge().tenant("t", whole_node().lifetime(Duration::MAX)).build().unwrap_err();
    assert!(for_ever.to_string().contains("lifetime: it is over the limit"));
}

#[test]
fn a_new_node_gives_a_turn_only_to_those_it_may_help() {
    let in_code = |choice: &senate_actors::Choice| (choice.node_name() == "d").then_some(1.0);
    let scenario = edge()
        .tenant("elsewhere", only_on("a", ["s4", "s1"], 1.0))
        .tenant("giant", Tenant::new(["s4", "s4"]).max_nodes(1))
        .tenant("coded", Tenant::new(["s1"]).utility(in_code));
    let senate = Senate::start(&scenario.build().unwrap(), &Settings::new()).unwrap();
    senate.settled().unwrap();
    let mut events = senate.subscribe();
    for (node, cpu, bidders) in
        [("c", 7, &["coded"][..]), ("d", 1, &["coded"]), ("e", 8, &["giant"])]
    {
        senate.request(Change::add_node(node, [("cpu", cpu)])).unwrap().wait().unwrap();
        let turns = events.drain().filter(|it| ["voted", "withdrew"].contains(&it.kind.name()));
        assert_eq!(turns.filter_map(|event| event.tenant).collect::<Vec<_>>(), bidders);
    }
    assert_eq!(senate.settled().unwrap().seated(), 2);
}

#[test]
fn the_sums_of_a_history_do_not_depend_on_the_order_of_messages() {
    let mut scenario = crate::common::edge();
    for worth in [0.1, 0.2, 0.3, 0.7, 1.1, 2.3] {
        let tenant = Tenant::new(["s1"]).rule(Rule::worth(worth)).lifetime(seconds(7));
        scenario = scenario.tenant(format!("t{worth}"), tenant);
    }
    let scenario = scenario.then(Change::advance_to(seconds(9))).build().unwrap();
    let on_sim = |seed| Settings::new().runtime(senate_actors::Runtime::Sim).seed(seed);
    let first = Senate::run(&scenario, &on_sim(0)).unwrap();
    for seed in 1..20 {
        assert_eq!(Senate::run(&scenario, &on_sim(seed)).unwrap().history(), first.history());
    }
}
