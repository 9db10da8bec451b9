//! The stepper: its steps, its views, and what holding and dropping messages do.

use std::{collections::BTreeMap, time::Duration};

use senate_actors::{
    Admission, Amount, Arrivals, Change, Contest, ElectionRule, Embedding, EventKind, Family, Flow,
    Heuristic, Link, Outcome, Overlay, Pace, Random, Reason, Request, RoundKind, Rule, RunError,
    Runtime, Scenario, ScenarioErrorKind, Senate, Settings, Shape, TallyMode, Tenant,
    testkit::{self, MemberName, MessageKind, Step, StepError, Stepper},
};

use crate::common::{assert_ledgers, edge, nodes_of, only_on, seconds};

fn run_until_idle(stepper: &mut Stepper) -> Vec<Step> {
    let mut steps = Vec::new();
    while let Some(step) = stepper.step().unwrap() {
        steps.push(step);
    }
    steps
}

fn is_in_flight(stepper: &Stepper, kind: MessageKind) -> bool {
    stepper.in_flight().iter().any(|message| message.kind == kind)
}

fn count_events(stepper: &Stepper, kind: EventKind) -> usize {
    stepper.events().iter().filter(|event| event.kind == kind).count()
}

fn lines(items: &[impl ToString]) -> Vec<String> {
    items.iter().map(ToString::to_string).collect()
}

fn amount(text: &str) -> Amount {
    text.parse().unwrap()
}

/// Three nodes with room for one service each. `middle` outbids `left` on `b`, and `right` outbids it on `c`.
fn chain_of_rivals() -> Scenario {
    let on_both = |nodes: [&str; 2], value| {
        let tenant = Tenant::new(["s4", "s4"]).rule(Rule::worth(value).node(nodes[0]));
        tenant.rule(Rule::worth(value).node(nodes[1]))
    };
    edge()
        .node("c", [("cpu", 4)])
        .tenant("left", on_both(["a", "b"], 2.0))
        .tenant("middle", on_both(["b", "c"], 3.0))
        .tenant("right", only_on("c", ["s4"], 4.0))
        .overlay(Overlay::shape(Shape::Line))
        .build()
        .unwrap()
}

/// `web` may use only `a`, and `game` only `b`.
fn neighbours() -> Scenario {
    let web = edge().tenant("web", only_on("a", ["s3"], 1.0));
    web.tenant("game", only_on("b", ["s3"], 1.0)).build().unwrap()
}

#[test]
fn the_recount_of_the_paper_strikes_a_false_winner() {
    for tally in [TallyMode::Shared, TallyMode::Each] {
        let mut stepper =
            Stepper::new(&chain_of_rivals(), &Settings::paper().tally(tally)).unwrap();
        assert_eq!(stepper.roll("left").unwrap().to_string(), "no sitting");
        assert_eq!(stepper.ballot("left").unwrap(), None);

        // Node by node, `middle` would take `b` from `left`. It cannot use `b` without `c`, so the recount
        // strikes it, and `left` wins after all.
        stepper.step_round().unwrap();
        for tenant in ["left", "middle", "right"] {
            let expected = "sitting 1, round 1 (vote)
ballots:
  left, ballot 1: 2 on a for cpu 4, 2 on b for cpu 4
  middle, ballot 1: 3 on b for cpu 4, 3 on c for cpu 4
  right, ballot 1: 4 on c for cpu 4
winners: left, right
defeats:
  middle lost c to right, and was struck in the recount";
            assert_eq!(stepper.roll(tenant).unwrap().to_string(), expected);
        }
        assert_eq!(stepper.ballot("left").unwrap().unwrap().nodes(), ["a", "b"]);
        assert_eq!(
            stepper.ballot("middle").unwrap().unwrap().to_string(),
            "middle, ballot 2: withdrawn"
        );

        stepper.step_round().unwrap();
        let roll = stepper.roll("right").unwrap();
        assert!(roll.defeats.is_empty() && roll.round_kind == Some(RoundKind::Endorse), "{roll}");

        stepper.step_round().unwrap();
        let roll = stepper.roll("right").unwrap();
        assert!(roll.is_certified && roll.winners == ["left", "right"], "{roll}");

        let outcome = stepper.settle().unwrap();
        assert_eq!((outcome.utility(), outcome.stats().recounts), (8.0, 1), "{outcome}");
        assert_eq!(stepper.ledger("b").unwrap().tenants(), ["left"]);
        assert_eq!(stepper.roll("middle").unwrap(), roll);
    }
}

#[test]
fn in_eager_pace_a_late_ballot_lets_the_false_winner_do_harm() {
    let mut stepper =
        Stepper::new(&chain_of_rivals(), &Settings::paper().pace(Pace::Eager)).unwrap();
    stepper.hold("middle", "right").unwrap();
    stepper.run_until(|stepper| !stepper.roll("left").unwrap().defeats.is_empty()).unwrap();
    let roll = stepper.roll("left").unwrap();
    assert_eq!(lines(&roll.defeats), ["left lost b to middle, and was struck in the recount"]);

    run_until_idle(&mut stepper);
    assert!(stepper.ballot("left").unwrap().unwrap().votes.is_empty());
    assert_eq!(stepper.roll("right").unwrap().ballots.len(), 1);
    stepper.release_all();
    assert!(stepper.settle().unwrap().tenant("right").unwrap().is_seated());
}

#[test]
fn each_orchestrator_has_the_roll_that_has_reached_it() {
    let mut stepper = Stepper::new(&chain_of_rivals(), &Settings::paper()).unwrap();
    stepper.run_until(|stepper| stepper.ballot("right").unwrap().is_some()).unwrap();
    stepper.hold_one_way("middle", "right").unwrap();
    stepper.step_round().unwrap();
    assert_eq!(stepper.roll("middle").unwrap().ballots.len(), 3);
    assert_eq!(stepper.roll("right").unwrap().to_string(), "sitting 1, round 0 (vote): no ballots");
    let held = "RoundResult from middle to right (sitting 1, round 1), held";
    assert_eq!(lines(&stepper.in_flight()), [held]);
    assert!(stepper.step_round().unwrap().is_empty());
}

#[test]
fn steps_say_what_was_delivered_and_ledgers_follow() {
    for wire in [false, true] {
        let mut stepper = Stepper::new(&neighbours(), &Settings::paper().wire(wire)).unwrap();
        stepper.run_until(|stepper| !stepper.ledger("a").unwrap().leases.is_empty()).unwrap();
        let reserved = "a: cpu 3 of 4\n  web has reserved cpu 3 for f3 (sitting 1)";
        assert_eq!(stepper.ledger("a").unwrap().to_string(), reserved);
        assert!(stepper.seat("web").unwrap().is_empty());

        let steps =
            stepper.run_until(|stepper| stepper.ledger("a").unwrap().leases[0].is_committed);
        let last = steps.unwrap().pop().unwrap();
        let message = last.delivered.as_ref().unwrap();
        assert!(message.from == MemberName::orchestrator("web") && message.to == "a");
        assert_eq!(
            last.to_string(),
            "Commit from web to a (sitting 1) => [sitting 1: web deployed on a]"
        );

        stepper.settle().unwrap();
        assert_eq!(lines(&stepper.seat("web").unwrap()), ["s3 as f3 on a"]);
        assert_eq!(stepper.ledger("A").unwrap().used["cpu"], amount("3"));
    }
}

#[test]
fn a_round_at_a_time_shows_each_round_and_its_prices() {
    let scenario = Family::Paper.generate(12, 1).unwrap();
    let mut stepper = Stepper::new(&scenario, &Settings::new()).unwrap();
    let mut kinds = vec![RoundKind::Poll];
    let mut prices_seen = Vec::new();
    loop {
        stepper.step_round().unwrap();
        let Some(kind) = stepper.roll("o11").unwrap().round_kind else { break };
        kinds.push(kind);
        if kind == RoundKind::Vote && prices_seen.is_empty() {
            prices_seen = ["n0", "n1", "n2", "n3"].map(|node| stepper.prices(node).unwrap()).into();
        }
    }
    let outcome = stepper.settle().unwrap();
    assert_eq!(kinds, outcome.rounds().iter().map(|round| round.kind).collect::<Vec<_>>());
    assert!(prices_seen.iter().flat_map(BTreeMap::values).any(|&price| price > 0.0));
    let catalog = outcome.catalog();
    for (node, seen) in outcome.nodes().zip(prices_seen) {
        let names = catalog.resources().map(|resource| catalog.resource_name(resource).to_string());
        assert_eq!(seen, names.zip(node.prices()).collect());
        assert_eq!(seen, stepper.prices(node.name()).unwrap());
    }
}

/// Takes the last option for each service.
struct Last;

impl Heuristic for Last {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let mut draft = request.draft();
        while !draft.is_complete() {
            let (placement, _) = draft.options().last()?;
            draft.place(placement)?;
        }
        draft.finish()
    }
}

/// With priorities, lifetimes, and faults of every kind of member.
fn eventful() -> Scenario {
    let small = || Tenant::new(["s1", "s2"]);
    let mut scenario = edge().link(Link::between("a", "b").bandwidth(10));
    for name in ["t0", "t1", "t2"] {
        scenario = scenario.tenant(name, small().flow(Flow::new(0, 1).bandwidth(4)));
    }
    let timeline = [
        Change::submit("urgent", Tenant::new(["s4"]).priority(5).lifetime(seconds(10))),
        Change::add_node("c", [("cpu", 3)]).at(seconds(2)),
        Change::submit("brief", Tenant::new(["s4"]).patience(seconds(3))),
        Change::crash("t0").at(seconds(12)),
        Change::reembed("t1", Tenant::new(["s2"])),
        Change::restart("t0").at(seconds(15)),
        Change::crash_clerk(),
        Change::partition(["t2"]),
        Change::heal(),
        Change::crash_node("b"),
        Change::restart_node("b"),
        Change::release("t1"),
        Change::reconvene(),
    ];
    timeline.into_iter().fold(scenario, |scenario, change| scenario.then(change)).build().unwrap()
}

fn varied_scenarios() -> Vec<Scenario> {
    let paper = Family::Paper.generate(8, 1).unwrap();
    let arrivals = Arrivals::poisson(seconds(1)).mean_lifetime(seconds(6)).patience(seconds(2));
    let stream: Vec<_> = arrivals.of(paper.requests().cycle().take(12)).collect();
    vec![
        eventful(),
        paper.clone().with_heuristics(|| Box::new(Last)),
        paper.without_tenants().with_timeline(stream).unwrap(),
        testkit::random_network(3),
        testkit::random_scenario(4),
    ]
}

/// All of an outcome but its wall time.
fn report(outcome: &Outcome) -> serde_json::Value {
    let mut report = serde_json::to_value(outcome).unwrap();
    report["stats"]["agreement_seconds"].take();
    report
}

fn read_everything(stepper: &Stepper) {
    stepper.in_flight();
    for member in stepper.members() {
        if member.is_orchestrator() {
            stepper.roll(member.as_str()).unwrap();
            stepper.ballot(member.as_str()).unwrap();
        } else if member.is_node() {
            stepper.ledger(member.as_str()).unwrap();
            stepper.prices(member.as_str()).unwrap();
        }
    }
}

#[test]
fn left_alone_it_comes_to_the_outcome_of_a_run() {
    let delay = Duration::from_millis(1)..=Duration::from_millis(5);
    let sim = Settings::new().runtime(Runtime::Sim);
    let variants = [
        sim.clone(),
        sim.clone().admission(Admission::Priced).preempt(true).seed(1),
        sim.clone().delay(delay.clone()).bandwidth(1_000_000).seed(2),
        sim.clone().polls(2).loss(0.1).duplicate(0.1).wire(true).corrupt(0.05).seed(3),
        sim.polls(2).isolated(true).delay(delay).seed(4),
    ];
    for (number, scenario) in varied_scenarios().iter().enumerate() {
        for variant in &variants {
            for &pace in Pace::ALL {
                let settings = variant.clone().pace(pace);
                let expected = report(&Senate::run(scenario, &settings).unwrap());

                let settled = Stepper::new(scenario, &settings).unwrap().settle().unwrap();
                assert_eq!(report(&settled), expected, "scenario {number}, {settings:?}");

                let mut stepper = Stepper::new(scenario, &settings).unwrap();
                while !stepper.step_round().unwrap().is_empty() {
                    read_everything(&stepper);
                }
                assert_eq!(report(&stepper.outcome()), expected, "scenario {number}, {settings:?}");
            }
        }
    }
}

#[test]
fn changes_between_settled_states_act_as_through_the_handle() {
    let scenario = eventful();
    let start = scenario.clone().without_timeline();
    for &pace in Pace::ALL {
        let settings = Settings::new().runtime(Runtime::Sim).pace(pace);
        let senate = Senate::start(&start, &settings).unwrap();
        let mut stepper = Stepper::new(&start, &settings).unwrap();
        // The name is free again, since its first owner has had its lifetime.
        let again = Change::submit("urgent", Tenant::new(["s1"]));
        for change in scenario.timeline().iter().chain([&again]) {
            assert_eq!(report(&stepper.settle().unwrap()), report(&senate.settled().unwrap()));
            senate.apply(change.clone()).unwrap();
            stepper.apply(change.clone()).unwrap();
        }
        assert_eq!(report(&stepper.settle().unwrap()), report(&senate.settled().unwrap()));
    }
}

#[test]
fn a_hold_alone_makes_nobody_give_up() {
    let mut stepper = Stepper::new(&neighbours(), &Settings::new()).unwrap();
    stepper.hold("a", "web").unwrap();
    let error = stepper.settle().unwrap_err();
    assert_eq!(
        format!("{error:?}"),
        "Idle(the senate is idle, but has not settled; the clerk waits for web; held messages: 1; \
         release them, or let time pass)"
    );
    assert_eq!(stepper.elapsed(), Duration::ZERO);
    assert_eq!(stepper.ledger("b").unwrap().tenants(), ["game"]);

    stepper.release("web", "a").unwrap();
    let outcome = stepper.settle().unwrap();
    assert_eq!((outcome.seated(), outcome.stats().sittings), (2, 1), "{outcome}");
}

#[test]
fn any_one_message_that_is_dropped_is_sent_again() {
    for &pace in Pace::ALL {
        let settings = Settings::new().polls(2).pace(pace);
        let start = || Stepper::new(&chain_of_rivals(), &settings).unwrap();
        let mut undisturbed = start();
        let steps = run_until_idle(&mut undisturbed);
        let mut losses = 0;
        for (taken, step) in steps.iter().enumerate() {
            let message = step.delivered.as_ref().unwrap();
            if message.from == message.to {
                continue;
            }
            let mut stepper = start();
            for _ in 0..taken {
                stepper.step().unwrap();
            }
            stepper.drop_one_way(&message.from, &message.to).unwrap();
            assert!(!stepper.in_flight().contains(message), "{message}");
            stepper.release_all();
            let outcome = stepper.settle().unwrap();
            assert_ledgers(&outcome);
            assert_eq!(count_events(&stepper, EventKind::Dropped), 0, "{message}");
            if pace == Pace::Lockstep {
                let expected = undisturbed.outcome();
                assert_eq!(
                    expected.differences(&outcome).to_string(),
                    "no differences",
                    "{message}"
                );
            }
            losses += outcome.stats().lost;
        }
        assert!(losses > 20, "{losses}");
    }
}

#[test]
fn an_owner_gives_up_its_seat_before_the_lease_runs_out() {
    let settings = Settings::new().lease(seconds(48));
    let mut stepper = Stepper::new(&neighbours(), &settings).unwrap();
    assert_eq!(stepper.lease(), seconds(48));
    stepper.settle().unwrap();
    stepper.hold("web", "a").unwrap();

    stepper.pass_time(Duration::from_millis(35_500)).unwrap();
    assert_eq!(stepper.elapsed(), Duration::from_millis(35_500));
    assert!(is_in_flight(&stepper, MessageKind::Renew));
    assert_eq!(stepper.seat("web").unwrap().len(), 1);

    stepper.run_until(|stepper| stepper.seat("web").unwrap().is_empty()).unwrap();
    assert_eq!(stepper.elapsed(), seconds(36));
    assert_eq!(stepper.ledger("a").unwrap().tenants(), ["web"]);
    stepper.run_until(|stepper| stepper.ledger("a").unwrap().leases.is_empty()).unwrap();
    assert_eq!(stepper.elapsed(), seconds(49));

    stepper.release("web", "a").unwrap();
    assert_eq!(nodes_of(&stepper.settle().unwrap(), "web"), "a");
}

#[test]
fn a_member_that_is_cut_off_at_rest_is_missed_and_comes_back() {
    for isolated in [false, true] {
        let mut stepper = Stepper::new(&neighbours(), &Settings::new().isolated(isolated)).unwrap();
        stepper.settle().unwrap();
        stepper.drop_messages("web", "clerk").unwrap();
        stepper.drop_messages("b", "clerk").unwrap();
        let outcome = stepper.settle().unwrap();
        assert_eq!(outcome.tenant("web").unwrap().reason(), Some(Reason::Crashed), "{outcome}");
        assert!(!outcome.node("b").unwrap().is_up(), "{outcome}");

        stepper.release_all();
        assert_eq!(stepper.settle().unwrap().seated(), 2);
    }
}

#[test]
fn messages_under_way_are_held_and_dropped_too() {
    let delay = Duration::from_millis(10);
    let mut stepper = Stepper::new(&neighbours(), &Settings::new().delay(delay..=delay)).unwrap();
    stepper.hold("clerk", "a").unwrap();
    assert_eq!(
        lines(&stepper.in_flight()),
        ["Census from clerk to a, held", "Census from clerk to b"]
    );
    assert_eq!(stepper.step().unwrap().unwrap().to_string(), "time passes until 10ms");

    stepper.step().unwrap();
    stepper.drop_messages("clerk", "b").unwrap();
    stepper.release("clerk", "b").unwrap();
    assert_eq!(lines(&stepper.in_flight()), ["Census from clerk to a, held"]);
    stepper.drop_messages("clerk", "a").unwrap();
    assert!(stepper.in_flight().is_empty());
    stepper.release_all();
    let outcome = stepper.settle().unwrap();
    assert_eq!((outcome.seated(), outcome.stats().lost), (2, 2));
}

#[test]
fn a_crash_strikes_in_the_middle_of_a_deployment() {
    let mut stepper = Stepper::new(&chain_of_rivals(), &Settings::paper()).unwrap();
    stepper.hold("left", "b").unwrap();
    run_until_idle(&mut stepper);
    assert_eq!(stepper.ledger("a").unwrap().tenants(), ["left"]);
    stepper.apply(Change::crash("left")).unwrap();
    stepper.release_all();
    let outcome = stepper.settle().unwrap();
    assert_eq!(outcome.tenant("left").unwrap().reason(), Some(Reason::Crashed));
    assert!(stepper.ledger("a").unwrap().leases.is_empty());
    assert!(stepper.ledger("b").unwrap().leases.is_empty());
}

#[test]
fn a_condition_that_never_holds_is_an_error() {
    for settings in [Settings::new(), Settings::new().loss(0.1)] {
        let error =
            Stepper::new(&neighbours(), &settings).unwrap().run_until(|_| false).unwrap_err();
        assert_eq!(error.to_string(), "the senate has settled, and the condition does not hold");
    }

    let mut stepper = Stepper::new(&neighbours(), &Settings::new().loss(1.0)).unwrap();
    stepper.set_time_limit(Duration::from_millis(100));
    assert_eq!(
        stepper.run_until(|_| false).unwrap_err().to_string(),
        "the senate has not come to rest in 101ms of network time; the clerk waits for a, b"
    );

    // It wins the node that it cannot reach, again and again.
    let mut stepper = Stepper::new(&neighbours(), &Settings::paper()).unwrap();
    stepper.drop_messages("web", "a").unwrap();
    assert!(matches!(stepper.settle(), Err(StepError::TimedOut { .. })));
    stepper.release_all();
    assert_eq!(stepper.settle().unwrap().seated(), 2);
}

/// Seats only the entrant that ranks last, unless it overfills the node with all of them.
struct Underdog {
    overfills: bool,
}

impl ElectionRule for Underdog {
    fn name(&self) -> &str {
        "underdog"
    }

    fn elect(&self, contest: &Contest<'_>) -> Vec<usize> {
        let entrants = contest.entrants().len();
        if self.overfills { (0..entrants).collect() } else { vec![entrants - 1] }
    }
}

#[test]
fn a_rule_of_ones_own_decides_the_rolls_or_ends_the_run() {
    let scenario = edge().tenant("weak", only_on("a", ["s4"], 1.0));
    let scenario = scenario.tenant("strong", only_on("a", ["s4"], 2.0)).build().unwrap();
    for &pace in Pace::ALL {
        let settings = Settings::paper().runtime(Runtime::Sim).pace(pace);
        let sound = settings.clone().election_rule(Underdog { overfills: false });
        let mut stepper = Stepper::new(&scenario, &sound).unwrap();
        stepper.run_until(|stepper| !stepper.roll("strong").unwrap().defeats.is_empty()).unwrap();
        assert_eq!(lines(&stepper.roll("strong").unwrap().defeats), ["strong lost a to weak"]);

        let faulty = settings.election_rule(Underdog { overfills: true });
        let expected = Senate::run(&scenario, &faulty).unwrap_err();
        let mut stepper = Stepper::new(&scenario, &faulty).unwrap();
        assert_eq!(stepper.settle().unwrap_err(), StepError::Run(expected.clone()));
        assert_eq!(stepper.step().unwrap_err(), StepError::Run(expected));
        let failure = testkit::check_faults(&scenario, &faulty, 0..5).unwrap_err();
        assert!(failure.problem().starts_with("the election rule"), "{failure}");
    }
}

#[test]
fn wrong_names_and_values_are_clear_errors() {
    let scenario = edge()
        .link(Link::between("a", "b"))
        .tenant("a", Tenant::new(["s1"]))
        .tenant("video", Tenant::new(["s1"]))
        .then(Change::release("video"));
    let mut stepper = Stepper::new(&scenario.build().unwrap(), &Settings::new()).unwrap();
    let error = stepper.hold("vidoe", "clerk").unwrap_err();
    assert_eq!(error.kind(), ScenarioErrorKind::UnknownName);
    assert_eq!(error.to_string(), r#"unknown member "vidoe"; did you mean "video"?"#);
    assert_eq!(
        stepper.drop_messages("a", "b").unwrap_err().to_string(),
        r#""a" may be orchestrator "a" or node "a"; say which with a MemberName"#
    );
    assert!(stepper.hold("clerk", "Clerk").unwrap_err().to_string().contains("the clerk twice"));
    assert_eq!(stepper.ledger("video").unwrap_err().kind(), ScenarioErrorKind::UnknownName);
    assert_eq!(stepper.ballot("b").unwrap_err().kind(), ScenarioErrorKind::UnknownName);
    assert!(stepper.apply(Change::fail_node("z")).is_err());
    assert!(stepper.pass_time(Duration::MAX).unwrap_err().to_string().contains("over the limit"));
    assert_eq!(stepper.ledger("b~a").unwrap().to_string(), "a~b: bandwidth 0 of unlimited");
    stepper.release(MemberName::orchestrator("a"), MemberName::node("a")).unwrap();

    // The test takes away what the timeline counts on.
    stepper.apply(Change::release("video")).unwrap();
    let Err(StepError::Run(RunError::Input(error))) = stepper.settle() else {
        panic!("it went on")
    };
    assert_eq!(error.place().item(), Some("timeline.1"));
    assert_eq!(stepper.settle().unwrap().seated(), 1);
    assert!(stepper.roll("video").unwrap_err().to_string().contains("has left"));
    assert!(Stepper::new(&neighbours(), &Settings::new().loss(2.0)).is_err());
}

/// The stepper checks the promises at every step. This checks two of them again, through its views: no node is
/// overfull, and every seat that a tenant counts on is in its nodes' ledgers.
fn assert_safe(stepper: &Stepper, seed: u64) {
    // A lost node is emptied like one that has failed, which an owner learns only from a message.
    let losses = stepper.events().iter().filter(|event| event.kind == EventKind::NodeLost);
    let lost_nodes: Vec<_> = losses.map(|event| &event.nodes[0]).collect();
    let members = stepper.members();
    for node in members.iter().filter(|member| member.is_node()) {
        let ledger = stepper.ledger(node.as_str()).unwrap();
        let fits = ledger.capacity.iter().all(|(resource, all)| ledger.used[resource] <= *all);
        assert!(fits, "seed {seed}: {ledger}");
    }
    for tenant in members.iter().filter(|member| member.is_orchestrator()) {
        for placed in stepper.seat(tenant.as_str()).unwrap() {
            let ledger = stepper.ledger(&placed.node).unwrap();
            let is_held = ledger.tenants().contains(&tenant.as_str());
            assert!(
                is_held || lost_nodes.contains(&&placed.node),
                "seed {seed}: {tenant} counts on {placed}, but {ledger}"
            );
        }
    }
}

fn random_change(scenario: &Scenario, turn: i64, random: &mut Random) -> Change {
    let mut founders: Vec<_> = scenario.tenants().zip(scenario.requests()).collect();
    let (name, request) = founders.swap_remove(random.below(founders.len()));
    match random.below(5) {
        0 => Change::crash_clerk(),
        1 => Change::restart_forgetting(name),
        2 => Change::reembed(name, request),
        _ => Change::submit(format!("late{turn}"), request.priority(turn)),
    }
}

fn interfere(stepper: &mut Stepper, random: &mut Random) {
    let members = stepper.members();
    // Most pairs of members never talk, so it aims at a message if there is one.
    let mut pair = [0, 1].map(|_| members[random.below(members.len())].clone());
    let in_flight = stepper.in_flight();
    if !in_flight.is_empty() {
        let message = &in_flight[random.below(in_flight.len())];
        pair = [message.from.clone(), message.to.clone()];
    }
    let [a, b] = pair;
    if a == b {
        return;
    }
    match random.below(8) {
        0 => stepper.hold(a, b).unwrap(),
        1 => stepper.hold_one_way(a, b).unwrap(),
        2 => stepper.drop_messages(a, b).unwrap(),
        3 => stepper.drop_one_way(a, b).unwrap(),
        4 | 5 => stepper.release(a, b).unwrap(),
        _ => stepper.pass_time(stepper.lease().mul_f64(1.5 * random.unit())).unwrap(),
    }
}

#[test]
fn the_promises_hold_whatever_is_held_or_dropped() {
    let mut seen = BTreeMap::new();
    for seed in 0..60 {
        let mut random = Random::new(seed);
        let scenario = match seed % 2 {
            0 => testkit::random_scenario(seed),
            _ => testkit::random_network(seed),
        };
        let delay = Duration::from_millis(random.below(2) as u64);
        let settings = Settings::new()
            .polls(random.below(3) as u32)
            .effort(0)
            .pace(Pace::ALL[random.below(2)])
            .isolated(random.chance(0.2))
            .preempt(random.chance(0.5))
            .delay(Duration::ZERO..=delay)
            .seed(seed);
        let mut stepper = Stepper::new(&scenario, &settings).unwrap();
        for turn in 0..12 {
            for _ in 0..random.below(60) {
                stepper.step().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
            }
            interfere(&mut stepper, &mut random);
            if random.chance(0.2) {
                stepper.apply(random_change(&scenario, turn, &mut random)).unwrap();
            }
            assert_safe(&stepper, seed);
        }
        stepper.release_all();
        let outcome = stepper.settle().unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        assert_safe(&stepper, seed);
        assert_ledgers(&outcome);
        let all_are_back = outcome.tenants().all(|tenant| tenant.reason() != Some(Reason::Crashed))
            && outcome.nodes().all(|node| node.is_up());
        assert!(all_are_back, "seed {seed}: {outcome}");
        for event in stepper.events() {
            *seen.entry(event.kind.name()).or_insert(0) += 1;
        }
    }
    for kind in ["dropped", "node-lost", "preempted", "rolled-back", "sitting-voided", "unseated"] {
        assert!(seen.get(kind) >= Some(&3), "the schedules are too tame: {seen:?}");
    }
}
