//! What a failed assertion prints, and how two outcomes differ.

use std::sync::{Arc, Mutex};

use senate_actors::{
    Amount, Change, Difference, Family, Flow, Link, Outcome, Rule, Runtime, Scenario,
    ScenarioBuilder, Senate, Settings, Tenant, testkit::Stepper,
};

use crate::common::{direct, edge, only_on, seconds};

fn cache_on_two_nodes() -> ScenarioBuilder {
    let video = Tenant::new(["cache"]).rule(Rule::worth(5.0).node("edge"));
    Scenario::builder()
        .node("edge", [("cpu", "2"), ("memory", "16Gi")])
        .node("mast", [("cpu", "0")])
        .link(Link::between("mast", "edge").bandwidth(100).latency(2.5))
        .function("proxy", [("cpu", "1500m"), ("memory", "512Mi")])
        .service("cache", ["proxy"])
        .tenant("video", video.flow(Flow::new("mast", 0).bandwidth(40)))
        .tenant("game", Tenant::new(["cache"]))
}

fn without_polls(scenario: ScenarioBuilder) -> Outcome {
    Senate::run(&scenario.build().unwrap(), &Settings::paper().runtime(Runtime::Direct)).unwrap()
}

#[test]
fn an_outcome_prints_names_units_and_reasons() {
    let outcome = without_polls(cache_on_two_nodes());
    let why = outcome.tenant("game").unwrap().detail().unwrap();
    let expected = format!(
        "1 of 2 tenants seated, utility 5
unseated:
  game: unseated, no-room ({why})
seated:
  video: cache as proxy on edge; routes mast > edge; utility 5
nodes:
  edge: cpu 1.5 of 2, memory 512Mi of 16Gi
  mast: no capacity
links:
  mast~edge: bandwidth 40 of 100, latency 2.5 ms"
    );
    assert_eq!(outcome.to_string(), expected);

    let node = outcome.node("edge").unwrap();
    assert_eq!(format!("{node:?}"), "NodeOutcome(edge: cpu 1.5 of 2, memory 512Mi of 16Gi)");
    assert_eq!(format!("{:?}", node.capacity()), "[2, 16Gi]");
    assert_eq!(format!("{:?}", "1m".parse::<Amount>()), "Ok(0.001)");
    let debug = format!("{outcome:?}");
    assert!(
        debug.starts_with("Outcome { utility: 5.0, unseated: [(game: unseated, no-room"),
        "{debug}"
    );
    assert!(debug.contains("memory 512Mi of 16Gi") && !debug.contains('\n'), "{debug}");
}

#[test]
fn events_stays_and_results_print_in_words() {
    let events = Arc::new(Mutex::new(Vec::new()));
    let heard = events.clone();
    let settings =
        Settings::paper().on_event(move |event| heard.lock().unwrap().push(event.to_string()));
    let scenario = edge().tenant("web", only_on("a", ["s4"], 1.0).lifetime(seconds(3)));
    let scenario = scenario.tenant("game", only_on("a", ["s4"], 2.0)).build().unwrap();
    let senate = Senate::start(&scenario, &settings).unwrap();
    senate.apply(Change::release("game").at(seconds(2))).unwrap();
    let late = Change::submit("late", only_on("b", ["s1"], 1.0)).at(seconds(9));
    assert_eq!(format!("{late:?}"), "Change(at 9 s, submit late [s1])");
    let applied = senate.request(late).unwrap().wait().unwrap();
    assert_eq!(format!("{applied:?}"), "Applied { tenants: [(late: s1 as f1 on b; utility 1)] }");

    senate.apply(Change::fail_node("b")).unwrap();
    let outcome = senate.settled().unwrap();
    let stays: Vec<_> = outcome.tenant("web").unwrap().stays().collect();
    assert_eq!(format!("{stays:?}"), "[Stay(from 2 s until 5 s: s4 as f4 on a; utility 1)]");
    assert_eq!(outcome.node("b").unwrap().to_string(), "b: down, cpu 0 of 4");
    let events = events.lock().unwrap();
    for expected in [
        "at 0 s, sitting 1, round 1: web outvoted on a (lost every node)",
        "at 0 s, sitting 1: game seated on a, utility 2",
        "at 5 s: web finished",
        "at 9 s: node-failed b",
    ] {
        assert!(events.iter().any(|event| event == expected), "{expected} is not in {events:#?}");
    }
}

#[test]
fn a_large_senate_prints_briefly() {
    let batch = || (0..100_000).map(|number| (format!("t{number}"), Tenant::new(["s1"])));
    let change = Change::submit_all(batch());
    let builder = batch().fold(edge(), |builder, (name, tenant)| builder.tenant(name, tenant));
    let mut texts = vec![format!("{change:?}"), format!("{builder:?}")];
    let scenario = builder.build().unwrap();
    // Before the first sitting, an outcome already lists every tenant.
    let large = Stepper::new(&scenario, &Settings::new()).unwrap().outcome();
    let small = direct(&edge().build().unwrap());
    assert!(large.to_string().contains("\n  and 99990 more\n"), "{large}");
    assert_eq!(large.differences(&small).iter().filter(is_about_a_tenant).count(), 100_000);
    texts.extend([format!("{scenario:?}"), format!("{large}"), format!("{large:?}")]);
    texts.push(format!("{:?}", large.differences(&small)));

    let senate = Senate::start(&edge().build().unwrap(), &Settings::paper()).unwrap();
    let applied = senate.request(Change::submit_all(batch().take(200))).unwrap().wait();
    texts.push(format!("{applied:?}"));
    for text in texts {
        assert!(text.len() < 3000, "{text}");
    }
}

fn is_about_a_tenant(difference: &Difference<'_>) -> bool {
    matches!(difference, Difference::Tenant { .. })
}

#[test]
fn names_with_control_characters_stay_harmless() {
    let name = |role: &str| format!("{role}\x1b[2J\r\u{202E}x");
    let [node, other, resource, service] = ["node", "other", "cpu", "cache"].map(name);
    let tenant = Tenant::new([&service]).flow(Flow::new(other.as_str(), 0));
    let builder = Scenario::builder()
        .node(&node, [(&resource, 1)])
        .node(&other, [(&resource, 0)])
        .link(Link::between(&node, &other))
        .function(name("proxy"), [(&resource, 1)])
        .service(&service, [name("proxy")])
        .tenant(name("web"), tenant.clone())
        .tenant(name("game"), tenant.clone())
        .then(Change::release(name("web")).at(seconds(1)));
    let wrong = builder.clone().tenant(name("wrong"), Tenant::new(["none"])).build();
    let mut texts = vec![format!("{builder:?} {wrong:?}")];

    let scenario = builder.build().unwrap();
    let mut stepper = Stepper::new(&scenario, &Settings::new()).unwrap();
    let first = stepper.outcome();
    while let Some(step) = stepper.step().unwrap() {
        let roll = stepper.roll(&name("game")).unwrap();
        texts.push(format!("{step} {roll} {:?} {stepper:?}", stepper.ledger(&node)));
    }
    let outcome = stepper.outcome();
    let stays: Vec<_> = outcome.tenants().flat_map(|tenant| tenant.stays()).collect();
    texts.push(format!(
        "{scenario:?} {outcome} {outcome:?} {stays:?} {}",
        first.differences(&outcome)
    ));
    for text in &texts {
        assert!(!text.contains(['\x1b', '\r', '\u{202E}']), "{text:?}");
    }
    assert!(outcome.to_string().contains(r"game\u{1b}[2J\r\u{202e}x"), "{outcome}");
}

#[test]
fn how_a_run_got_there_is_no_difference() {
    let scenario = Family::Paper.generate(10, 1).unwrap();
    let on_actors = Senate::run(&scenario, &Settings::new().loss(0.1)).unwrap();
    let directly = direct(&scenario);
    assert_ne!(on_actors.stats(), directly.stats());
    assert_eq!(on_actors.differences(&directly).to_string(), "no differences");

    let unpriced = Senate::run(&scenario, &Settings::paper()).unwrap();
    let differences = directly.differences(&unpriced);
    assert!(differences.iter().any(|one| matches!(one, Difference::NodePrices { .. })));
    assert!(matches!(differences.iter().last(), Some(Difference::UpperBound { right: None, .. })));
}

#[test]
fn differences_go_by_name_across_scenarios() {
    let video = Tenant::new(["cache"]).rule(Rule::worth(5.0).node("edge"));
    let reordered = Scenario::builder()
        .node("Mast", [("gpu", 0)])
        .node("EDGE", [("memory", "16Gi"), ("CPU", "2")])
        .link(Link::between("edge", "mast").bandwidth(100).latency(2.5))
        .function("Proxy", [("cpu", "1500m"), ("memory", "512Mi")])
        .service("cache", ["proxy"])
        .tenant("game", Tenant::new(["cache"]))
        .tenant("Video", video.flow(Flow::new("mast", 0).bandwidth(40)));
    let first = without_polls(cache_on_two_nodes());
    assert_eq!(first.differences(&without_polls(reordered)).to_string(), "no differences");

    let grown = without_polls(
        cache_on_two_nodes()
            .node("cloud", [("cpu", "8"), ("memory", "1Ti")])
            .link(Link::between("cloud", "edge"))
            .then(Change::release("video")),
    );
    let differences = first.differences(&grown);
    let Some(Difference::Tenant { left: Some(left), right: Some(right), .. }) =
        differences.iter().next()
    else {
        panic!("{differences}");
    };
    assert!(left.name() == "video" && left.is_seated() && !right.is_seated());
    let lines: Vec<_> = differences.iter().skip(2).map(|one| one.to_string()).collect();
    assert_eq!(
        lines,
        [
            "node: left [edge: cpu 1.5 of 2, memory 512Mi of 16Gi], right [edge: cpu 0 of 2, memory 0 of 16Gi]",
            "node: left [none], right [cloud: cpu 1.5 of 8, memory 512Mi of 1Ti]",
            "link: left [mast~edge: bandwidth 40 of 100, latency 2.5 ms], \
             right [mast~edge: bandwidth 0 of 100, latency 2.5 ms]",
            "link: left [none], right [cloud~edge: bandwidth 0 of unlimited, latency 0 ms]",
        ]
    );
    assert_eq!(grown.differences(&first).len(), differences.len());
}

#[test]
fn runs_that_end_alike_differ_in_their_stays() {
    let with_lifetime = |lifetime| {
        let web = only_on("a", ["s1"], 1.0).lifetime(seconds(lifetime));
        without_polls(edge().tenant("web", web).then(Change::advance_to(seconds(9))))
    };
    let [short, long] = [3, 4].map(with_lifetime);
    let differences: Vec<_> = short.differences(&long).iter().collect();
    assert!(matches!(differences[..], [Difference::Stays { .. }, Difference::History { .. }]));
    assert_eq!(
        differences[0].to_string(),
        "stay 1 of web: left [from 0 s until 3 s: s1 as f1 on a; utility 1], \
         right [from 0 s until 4 s: s1 as f1 on a; utility 1]"
    );
}
