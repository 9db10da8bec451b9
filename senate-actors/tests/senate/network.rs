//! Links and flows.

use std::collections::BTreeMap;

use crate::common::{direct, everywhere, seconds};
use senate_actors::{
    Change, Embedding, Family, Flow, Link, Outcome, Path, Placement, Reason, Report, Request, Rule,
    Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant, testkit,
};

/// Only `core` hosts anything. `mast` reaches it directly in 1 ms, or by `relay` in 8. Each link has 10.
fn triangle() -> ScenarioBuilder {
    Scenario::builder()
        .node("mast", [("cpu", 0)])
        .node("relay", [("cpu", 0)])
        .node("core", [("cpu", 8)])
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .link(Link::between("mast", "core").bandwidth(10).latency(1.0))
        .link(Link::between("mast", "relay").bandwidth(10).latency(4.0))
        .link(Link::between("relay", "core").bandwidth(10).latency(4.0))
}

fn stream(value: f64, bandwidth: u32) -> Tenant {
    Tenant::new(["s"]).rule(Rule::worth(value)).flow(Flow::new("mast", 0).bandwidth(bandwidth))
}

fn routes(outcome: &Outcome, tenant: &str) -> Vec<String> {
    outcome.tenant(tenant).unwrap().routes().map(|path| path.join(" ")).collect()
}

fn why<'a>(outcome: &'a Outcome, tenant: &str) -> (Reason, &'a str) {
    let tenant = outcome.tenant(tenant).unwrap();
    (tenant.reason().unwrap(), tenant.detail().unwrap())
}

fn used(outcome: &Outcome) -> Vec<f64> {
    outcome.links().map(|link| link.used().to_f64()).collect()
}

/// Checks routes, latencies and links against the scenario's file, with none of the product's own code.
fn assert_routes(scenario: &Scenario, outcome: &Outcome) {
    let mut written = Vec::new();
    scenario.write_json(&mut written).unwrap();
    let file: serde_json::Value = serde_json::from_slice(&written).unwrap();
    let number = |of: &serde_json::Value, key: &str, default| of[key].as_f64().unwrap_or(default);
    let mut loads = BTreeMap::new();
    for tenant in outcome.tenants().filter(|tenant| tenant.is_seated()) {
        let asked = &file["orchestrators"][tenant.name()];
        let nodes: Vec<_> = tenant.placements().map(|placed| placed.node).collect();
        let flows = asked["flows"].as_array().cloned().unwrap_or_default();
        let mut total = 0.0;
        assert_eq!(tenant.routes().len(), flows.len());
        for (flow, path) in flows.iter().zip(tenant.routes()) {
            let end = |key: &str| {
                flow[key].as_str().unwrap_or_else(|| nodes[flow[key].as_u64().unwrap() as usize])
            };
            assert_eq!([path[0], path[path.len() - 1]], [end("from"), end("to")]);
            let links: Vec<_> =
                path.windows(2).map(|hop| outcome.link(hop[0], hop[1]).unwrap()).collect();
            for link in &links {
                *loads.entry(link.id()).or_insert(0.0) += number(flow, "bandwidth", 0.0);
            }
            let latency: f64 = links.iter().map(|link| link.latency()).sum();
            assert!(latency <= number(flow, "max_latency", f64::MAX) + 1e-9);
            total += latency;
        }
        assert!(total <= number(asked, "max_latency", f64::MAX) + 1e-9);
    }
    for link in outcome.links() {
        assert_eq!(link.used().to_f64(), loads.get(&link.id()).copied().unwrap_or(0.0), "{link:?}");
        assert!(link.bandwidth().is_none_or(|all| link.used() <= all), "{link:?}");
    }
}

#[test]
fn a_flow_takes_a_detour_round_a_full_link_and_the_third_waits() {
    let rivals = triangle()
        .tenant("low", stream(1.0, 8))
        .tenant("mid", stream(2.0, 8))
        .tenant("top", stream(3.0, 8));
    let scenario = rivals.build().unwrap();
    for settings in everywhere() {
        let outcome = Senate::run(&scenario, &settings).unwrap();
        assert_eq!((outcome.utility(), used(&outcome)), (5.0, vec![8.0; 3]));
        let (reason, detail) = why(&outcome, "low");
        assert_eq!(reason, Reason::NoRoom);
        assert!(
            detail.contains("8 of bandwidth on the link between mast and core, which has 2 left"),
            "{detail}"
        );
    }
}

#[test]
fn the_tenant_that_can_wait_leaves_the_quick_link_to_the_one_that_cannot() {
    let scenario =
        triangle().tenant("calm", stream(9.0, 8)).tenant("urgent", stream(5.0, 8).max_latency(2.0));
    let outcome = direct(&scenario.build().unwrap());
    assert_eq!(routes(&outcome, "calm"), ["mast relay core"]);
    assert_eq!(routes(&outcome, "urgent"), ["mast core"]);
}

#[test]
fn latency_is_taken_off_the_utility() {
    let scenario = triangle()
        .tenant("t", stream(9.0, 6).flow(Flow::new(0, "mast").bandwidth(6)).latency_cost(0.5));
    assert_eq!(direct(&scenario.build().unwrap()).utility(), 9.0 - 0.5 * (1.0 + 8.0));
}

#[test]
fn a_flow_makes_way_for_another_of_its_tenant() {
    // The wider is routed first, and would take the only link that is quick enough for the other.
    let tenant = Tenant::new(["s"])
        .flow(Flow::new("mast", "core").bandwidth(8).max_latency(9.0))
        .flow(Flow::new("mast", 0).bandwidth(5).max_latency(2.0));
    let outcome = direct(&triangle().tenant("t", tenant).build().unwrap());
    assert_eq!(routes(&outcome, "t"), ["mast relay core", "mast core"]);
}

#[test]
fn a_loser_is_told_which_limit_or_link_kept_it_out() {
    let hasty =
        Tenant::new(["s"]).flow(Flow::new(0, 0)).flow(Flow::new("relay", 0).max_latency(3.5));
    let scenario = triangle()
        .node("island", [("cpu", 0)])
        .node("cape", [("cpu", 0)])
        .link(Link::between("cape", "core"))
        .tenant("hasty", hasty)
        .tenant("long", stream(1.0, 0).flow(Flow::new(0, "mast")).max_latency(1.5))
        .tenant("wide", stream(1.0, 11))
        .tenant("dear", stream(1.0, 0).latency_cost(2.0))
        .tenant("marooned", Tenant::new(["s"]).flow(Flow::new("island", 0)))
        .tenant("cut", Tenant::new(["s"]).flow(Flow::new("cape", 0)))
        .then(Change::fail_link("core", "cape"));
    let outcome = direct(&scenario.build().unwrap());
    for (tenant, words) in [
        ("hasty", "max_latency of 3.5 ms on flow 2"),
        ("long", "max_latency of 1.5 ms on its flows together"),
        ("wide", "11 of bandwidth on the link between mast and core, which has 10,"),
        ("dear", "latency would cost more than it is worth"),
        ("marooned", "no links join"),
        ("cut", "the link between cape and core, which is down"),
    ] {
        let (reason, detail) = why(&outcome, tenant);
        assert!(
            reason == Reason::Infeasible && detail.contains(words),
            "{tenant}: {reason} {detail}"
        );
    }
}

#[test]
fn a_failed_link_voids_whole_bundles_and_its_return_seats_them_again() {
    let scenario = triangle()
        .tenant("calm", stream(9.0, 2).latency_cost(0.1))
        .tenant("urgent", stream(5.0, 2).max_latency(2.0));
    let scenario = scenario.build().unwrap();
    for settings in everywhere() {
        let senate = Senate::start(&scenario, &settings).unwrap();
        let after = |change| senate.apply(change).map(|()| senate.settled().unwrap()).unwrap();
        let outcome = after(Change::fail_link("core", "mast"));
        assert_eq!(
            (routes(&outcome, "calm"), outcome.seated()),
            (vec!["mast relay core".into()], 1)
        );
        assert_eq!(
            (used(&outcome), outcome.node("core").unwrap().used()[0].to_f64()),
            (vec![0.0, 2.0, 2.0], 1.0)
        );
        assert!(!outcome.link("mast", "core").unwrap().is_up());
        let outcome =
            after(Change::add_link(Link::between("mast", "core").bandwidth(3).latency(2.0)));
        assert_eq!((outcome.seated(), used(&outcome)), (2, vec![2.0; 3]));
    }
}

#[test]
fn a_failed_node_takes_its_links_down_and_a_drained_one_still_passes_flows_on() {
    let scenario = triangle().tenant("t", stream(1.0, 2)).then(Change::fail_link("mast", "core"));
    let after = |changes: &[Change]| {
        direct(
            &changes.iter().cloned().fold(scenario.clone(), ScenarioBuilder::then).build().unwrap(),
        )
    };
    assert_eq!(routes(&after(&[Change::drain_node("relay")]), "t"), ["mast relay core"]);
    let failed = after(&[Change::fail_node("relay")]);
    assert!(failed.seated() == 0 && failed.links().all(|link| !link.is_up()));
    let back = after(&[Change::fail_node("relay"), Change::add_node("relay", [("cpu", 0)])]);
    assert_eq!(back.links().map(|link| link.is_up()).collect::<Vec<_>>(), [false, true, true]);
    assert_eq!(back.seated(), 1);
}

#[test]
fn a_running_senate_gains_a_labelled_node_and_a_link_to_it() {
    let near = Tenant::new(["s"])
        .rule(Rule::worth(1.0).label("tier", ["edge"]))
        .flow(Flow::new("mast", 0).bandwidth(1));
    let scenario = triangle().tenant("t", near).build().unwrap();
    for settings in everywhere() {
        let senate = Senate::start(&scenario, &settings).unwrap();
        senate.apply(Change::add_labelled_node("hut", [("cpu", 1)], [("tier", "edge")])).unwrap();
        assert_eq!(senate.settled().unwrap().seated(), 0);
        senate.apply(Change::add_link(Link::between("relay", "hut"))).unwrap();
        let outcome = senate.settled().unwrap();
        assert_eq!(routes(&outcome, "t"), ["mast relay hut"]);
        assert_eq!(
            outcome.nodes().map(|node| node.name()).collect::<Vec<_>>(),
            ["mast", "relay", "core", "hut"]
        );
    }
}

#[test]
fn a_higher_priority_takes_bandwidth_from_only_those_in_its_way() {
    let scenario = triangle()
        .tenant("quick", stream(1.0, 8).max_latency(2.0))
        .tenant("slow", stream(1.0, 8))
        .then(Change::submit("vip", stream(1.0, 8).max_latency(2.0).priority(1)));
    let outcome = direct(&scenario.build().unwrap());
    assert_eq!(
        (routes(&outcome, "vip"), routes(&outcome, "slow")),
        (vec!["mast core".into()], vec!["mast relay core".into()])
    );
    assert_eq!(why(&outcome, "quick").0, Reason::Preempted);
}

fn on_core(request: &Request<'_>) -> Embedding {
    let catalog = request.catalog();
    let placement = Placement::new(
        request.bundle()[0],
        catalog.function("f").unwrap(),
        catalog.node("core").unwrap(),
    );
    Embedding::new([placement], 20.0)
}

fn with_heuristic(
    embed: impl FnMut(&mut Request<'_>) -> Option<Embedding> + Send + 'static,
) -> ScenarioBuilder {
    triangle().tenant("t", stream(20.0, 4).latency_cost(1.0).heuristic(Box::new(embed)))
}

#[test]
fn a_heuristic_that_knows_no_links_has_its_flows_routed_even_if_it_repeats_an_old_answer() {
    let outcome = direct(&with_heuristic(|request| Some(on_core(request))).build().unwrap());
    assert_eq!((routes(&outcome, "t"), outcome.utility()), (vec!["mast core".into()], 19.0));

    let mut first = None;
    let stubborn = with_heuristic(move |request| {
        let mut draft = request.draft();
        draft.place(on_core(request).placements()[0]);
        first = first.take().or(draft.finish());
        first.clone()
    });
    let outcome = direct(&stubborn.then(Change::fail_link("mast", "core")).build().unwrap());
    assert_eq!((routes(&outcome, "t"), outcome.utility()), (vec!["mast relay core".into()], 12.0));
}

#[test]
fn a_heuristic_may_choose_its_routes_and_a_wrong_one_fails_it_alone() {
    let run = |names: &'static [&'static str]| {
        let scenario = with_heuristic(move |request| {
            let path = Path::new(names.iter().map(|name| request.catalog().node(name).unwrap()));
            Some(on_core(request).with_routes([path]))
        });
        direct(&scenario.tenant("other", stream(1.0, 1)).build().unwrap())
    };
    assert_eq!(run(&["mast", "relay", "core"]).utility(), 12.0 + 1.0);
    for wrong in [
        &[][..],
        &["mast"],
        &["core", "mast"],
        &["mast", "mast", "core"],
        &["mast", "core", "mast", "core"],
    ] {
        let outcome = run(wrong);
        assert_eq!(
            (why(&outcome, "t").0, outcome.seated()),
            (Reason::HeuristicFailed, 1),
            "{wrong:?}"
        );
    }
}

#[test]
fn a_heuristic_sees_the_room_on_links_and_is_given_the_cheapest_path_that_fits() {
    let (sender, seen) = std::sync::mpsc::channel();
    let look = move |request: &mut Request<'_>| {
        let catalog = request.catalog();
        let [mast, core] = ["mast", "core"].map(|name| catalog.node(name).unwrap());
        let hops = |bandwidth: &str, limit| {
            Some(request.path(mast, core, bandwidth.parse().unwrap(), limit)?.nodes().len() - 1)
        };
        let room = request.link_room(catalog.link_between(mast, core).unwrap()).unwrap().to_f64();
        sender
            .send((room, [hops("3", 9.0), hops("4", 9.0), hops("4", 7.0), hops("11", 9.0)]))
            .unwrap();
        None
    };
    let scenario = triangle()
        .tenant("first", stream(1.0, 7))
        .then(Change::submit("t", stream(1.0, 1).heuristic(Box::new(look))));
    direct(&scenario.build().unwrap());
    assert_eq!(seen.recv().unwrap(), (3.0, [Some(1), Some(2), None, None]));
}

#[test]
fn a_long_chain_finds_its_way_along_a_line() {
    let mut line = Scenario::builder()
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .node("n0", [("cpu", 1)]);
    for at in 1..400 {
        line = line.node(format!("n{at}"), [("cpu", 1)]).link(
            Link::between(format!("n{}", at - 1), format!("n{at}")).latency(1.0).bandwidth(1),
        );
    }
    let chain = (1..150)
        .map(|slot| Flow::new(slot - 1, slot).bandwidth(1))
        .fold(Tenant::new(["s"; 150]), Tenant::flow);
    assert_eq!(direct(&line.tenant("t", chain.max_latency(149.0)).build().unwrap()).seated(), 1);
}

#[test]
fn the_report_has_routes_links_and_revenue_over_cost() {
    let scenario = triangle()
        .tenant("t", stream(1.0, 3))
        .then(Change::fail_link("mast", "core").at(seconds(10)))
        .then(Change::advance_to(seconds(20)));
    let report: Report =
        serde_json::from_str(&serde_json::to_string(&direct(&scenario.build().unwrap())).unwrap())
            .unwrap();
    let tenant = &report.orchestrators["t"];
    let link = &report.links[1];
    assert_eq!(tenant.routes, [["mast", "relay", "core"]]);
    assert_eq!(tenant.stays.as_ref().unwrap()[0].routes, [["mast", "core"]]);
    assert_eq!(
        (link.between.join(" "), link.bandwidth, link.used, link.up),
        ("mast relay".into(), Some(10.0), 3.0, true)
    );
    // It asks for 1 cpu and 3 of bandwidth, and takes one link and then two.
    assert_eq!(report.history.unwrap().revenue_over_cost, Some((4.0 + 4.0) / (4.0 + 7.0)));
}

#[test]
fn a_stored_network_scenario_plays_and_saves_whole() {
    let stored = Scenario::parse(include_str!("../stored/network-v1.toml")).unwrap();
    let mut written = Vec::new();
    stored.write_json(&mut written).unwrap();
    for outcome in [stored, Scenario::parse(written).unwrap()].iter().map(direct) {
        assert_eq!(routes(&outcome, "stream"), ["mast", "mast hut depot"]);
        assert_eq!(outcome.utility(), (10.0 + 10.0 - 0.5 * 4.0) + 2.0);
    }
}

#[test]
fn every_runtime_finds_the_same_valid_routes() {
    let scenarios =
        (0..40).map(testkit::random_network).chain([Family::Chains.generate(150, 1).unwrap()]);
    for scenario in scenarios {
        let expected = direct(&scenario);
        assert_routes(&scenario, &expected);
        for settings in [
            Settings::new().threads(2),
            Settings::new().runtime(Runtime::Sim).wire(true).loss(0.05),
        ] {
            assert!(Senate::run(&scenario, &settings).unwrap().same_placements(&expected));
        }
    }
}

#[cfg(feature = "optimum")]
mod against_the_solver {
    use senate_actors::{BuiltinHeuristic, BuiltinPolicy, Comparison, IntegerProgram};

    use super::*;

    fn optimum(scenario: &Scenario) -> f64 {
        let optimum = IntegerProgram::new(scenario).unwrap().solve(seconds(600)).unwrap();
        assert!(optimum.proven);
        optimum.utility
    }

    #[test]
    fn small_networks_come_near_the_optimum_and_their_bounds_are_true() {
        let mut reached = 0.0;
        let mut possible = 0.0;
        for scenario in
            (0..120).map(testkit::random_network).filter(|small| small.tenants().len() <= 5)
        {
            let scenario = scenario
                .with_policy(BuiltinPolicy::Private)
                .with_heuristics(|| Box::new(BuiltinHeuristic::Best));
            let outcome = direct(&scenario);
            let best = optimum(&scenario);
            assert!(outcome.upper_bound().unwrap() >= best - 1e-6);
            reached += outcome.utility();
            possible += best;
        }
        assert!(reached >= 0.95 * possible, "{reached} of {possible}");
    }

    #[test]
    fn the_solver_routes_what_a_first_come_would_not() {
        let scenario = triangle()
            .tenant("calm", stream(9.0, 8).latency_cost(0.25))
            .tenant("urgent", stream(5.0, 8).max_latency(2.0))
            .tenant("third", stream(2.0, 8));
        assert_eq!(optimum(&scenario.build().unwrap()), 9.0 - 2.0 + 5.0);
    }

    #[test]
    fn a_comparison_says_why_it_has_no_row_for_the_solver() {
        let scenario =
            triangle().tenant("t", stream(1.0, 1).constraint(|_: &senate_actors::Choice<'_>| true));
        let compared =
            Comparison::new(&scenario.build().unwrap()).optimum(seconds(60)).run().unwrap();
        assert!(compared.left_out["solver"].contains("t: only an additive utility"));
    }
}
