//! A scenario that is derived from another has the warnings that hold for it, and no others.

use senate_core::{
    BuiltinPolicy, Change, NetworkGraph, Overlay, Rule, Scenario, ScenarioBuilder, Shape, Tenant,
};

fn builder(memory: &str) -> ScenarioBuilder {
    Scenario::builder()
        .node("a", [("memory", "1Gi")])
        .function("f", [("memory", memory)])
        .service("s", ["f"])
}

fn file(contents: &str) -> tempfile::NamedTempFile {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), contents).unwrap();
    file
}

fn asks_for_zone() -> Tenant {
    Tenant::new(["s"]).rule(Rule::worth(1.0).label("zone", ["east"]))
}

#[test]
fn warnings_about_amounts_and_the_network_outlast_every_derivation() {
    let network = NetworkGraph::from_file(file("a router").path()).unwrap();
    let builder = builder("512m").network(network).tenant("t", Tenant::new(["s"]));
    let scenario = builder.build().unwrap();
    for wanted in ["512Mi was probably meant", "only pass flows on"] {
        assert!(scenario.warnings().iter().any(|warning| warning.contains(wanted)), "{wanted}");
    }
    for derived in [
        scenario.clone().with_timeline([Change::release("t")]).unwrap(),
        scenario.clone().with_overlay(&Overlay::shape(Shape::Ring)).unwrap(),
        scenario.clone().with_policy(BuiltinPolicy::FewNodes),
        scenario.clone().without_timeline(),
        scenario.clone().without_tenants(),
    ] {
        assert_eq!(derived.warnings(), scenario.warnings());
    }
}

#[test]
fn warnings_about_the_timeline_come_and_go_with_it() {
    let changes =
        [Change::add_function("g", [("memory", "256m")]), Change::submit("late", asks_for_zone())];
    let built = builder("1Mi").then(changes[0].clone()).then(changes[1].clone()).build().unwrap();
    assert_eq!(built.warnings().len(), 2);
    let derived = builder("1Mi").build().unwrap().with_timeline(changes).unwrap();
    assert_eq!(derived.warnings(), built.warnings());
    assert_eq!(built.without_timeline().warnings(), [""; 0]);
}

#[test]
fn what_only_the_timeline_supplied_is_missed_without_it() {
    let builder = builder("1Mi").function("g", [("gpu", 1)]);
    let scenario = builder.then(Change::add_node("b", [("gpu", 1)])).build().unwrap();
    assert_eq!(scenario.warnings(), [""; 0]);
    assert_eq!(
        scenario.without_timeline().warnings(),
        [r#"no node offers the resource "gpu", which "g" needs"#]
    );
}

#[test]
fn warnings_about_tenants_and_their_overlay_go_with_them() {
    let overlay = Overlay::from_file(file("t other").path()).unwrap();
    let scenario = builder("1Mi").tenant("t", asks_for_zone()).overlay(overlay).build().unwrap();
    assert_eq!(scenario.warnings().len(), 2);
    assert_eq!(scenario.without_tenants().warnings(), [""; 0]);
}
