//! The kind and the place of an error.

use std::{fs, time::Duration};

use senate_core::{
    Amount, Change, Flow, Link, Overlay, Pace, Rule, Scenario, ScenarioBuilder, ScenarioError,
    ScenarioErrorKind::{self, *},
    Tenant,
};

fn edge() -> ScenarioBuilder {
    Scenario::builder()
        .node("a", [("cpu", 4)])
        .node("b", [("cpu", 4)])
        .function("f", [("cpu", 1)])
        .service("s", ["f"])
        .tenant("web", Tenant::new(["s"]))
}

#[track_caller]
fn assert_error(error: &ScenarioError, kind: ScenarioErrorKind, item: &str) {
    assert_eq!((error.kind(), error.place().item().unwrap_or("")), (kind, item), "{error}");
}

#[test]
fn a_builder_names_the_kind_and_the_item() {
    let with = |tenant| edge().tenant("t", tenant);
    let tenant = || Tenant::new(["s"]);
    let link = || Link::between("a", "b");
    let heal_at = |seconds| Change::heal().at(Duration::from_secs(seconds));
    for (builder, kind, item) in [
        (edge().node("A", [("cpu", 1)]), RepeatedName, "nodes"),
        (edge().node(" ", [("cpu", 1)]), InvalidValue, "nodes"),
        (edge().node("c", [("cpu", "2gi")]), InvalidValue, "nodes.c.cpu"),
        (edge().node("c", [("cpu", 1), ("CPU", 1)]), RepeatedName, "nodes.c"),
        (edge().node("c", (0..1000).map(|number| (format!("r{number}"), 1))), OverLimit, "c"),
        (edge().labels("c", [("zone", "east")]), UnknownName, "labels"),
        (edge().labels("a", [("zone", "east"), ("Zone", "west")]), RepeatedName, "labels.a"),
        (edge().service("t", ["g"]), UnknownName, "services.t"),
        (edge().link(link()).link(link()), RepeatedName, "links.2"),
        (edge().link(link().latency(-1.0)), InvalidValue, "links.1.latency"),
        (edge().overlay(Overlay::links([["web", "db"]])), UnknownName, "overlay"),
        (with(Tenant::new(["t"])), UnknownName, "orchestrators.t.bundle"),
        (with(Tenant::new(["s"; 300])), OverLimit, "orchestrators.t.bundle"),
        (with(tenant().rule(Rule::worth(1.0).node("c"))), UnknownName, "orchestrators.t.utility.1"),
        (with(tenant().flow(Flow::new(0, "c"))), UnknownName, "orchestrators.t.flows.1.to"),
        (edge().then(Change::release("db")), UnknownName, "timeline.1"),
        (edge().then(Change::submit("web", tenant())), RepeatedName, "timeline.1"),
        (edge().then(Change::add_function("f", [("cpu", 1)])), RepeatedName, "timeline.1"),
        (edge().then(Change::fail_node("a")).then(Change::drain_node("a")), Conflict, "timeline.2"),
        (edge().then(heal_at(2)).then(heal_at(1)), Conflict, "timeline.2.at"),
    ] {
        let error = builder.build().unwrap_err();
        assert_error(&error, kind, item);
        assert_eq!((error.place().file(), error.place().line()), (None, None));
    }
    assert_error(&"quick".parse::<Pace>().unwrap_err(), UnknownName, "");
    assert_error(&"-1".parse::<Amount>().unwrap_err(), InvalidValue, "");
}

#[test]
fn a_parser_gives_the_line_and_the_column_too() {
    for (text, kind, item, line, column) in [
        ("seed = 1\nnodes = [", Malformed, "", 2, 10),
        ("[orchestrators.\"é\"]\n  bundel = []", UnknownName, "orchestrators.é", 2, 3),
        ("orchestrators.\"é\".heuristic = 'bets'", UnknownName, "orchestrators.é.heuristic", 1, 31),
        ("version = 9", Unsupported, "version", 1, 11),
        ("links = [{ between = ['a', 'b', 'c'] }]", OverLimit, "links.1.between", 1, 22),
        ("{\"seed\": 1,\n\"seed\": 2}", RepeatedName, "", 2, 6),
        ("{\"nodes\": {\n\"éé\": 4}}", Malformed, "nodes.éé", 2, 7),
        (
            "{\"timeline\": [{\"heal\": true},\n{\"at\": \"x\"}]}",
            InvalidValue,
            "timeline.2.at",
            2,
            11,
        ),
        ("{}", Malformed, "", 1, 2),
    ] {
        let error = Scenario::parse(text).unwrap_err();
        assert_error(&error, kind, item);
        let place = error.place();
        assert_eq!((place.line(), place.column()), (Some(line), Some(column)), "{error}");
    }
}

#[test]
fn the_place_has_the_file_that_is_at_fault() {
    let folder = tempfile::tempdir().unwrap();
    let scenario = folder.path().join("scenario.toml");
    let graph = folder.path().join("graph.gml");
    let read = || Scenario::from_file(&scenario).unwrap_err();
    assert_eq!((read().kind(), read().place().file()), (Io, Some(&*scenario)));

    fs::write(&scenario, b"# one\n# \xFF").unwrap();
    assert_eq!((read().kind(), read().place().line()), (Malformed, Some(2)));

    let start = "nodes = {}\nfunctions = {}\n";
    fs::write(&scenario, format!("{start}services.s = ['f']")).unwrap();
    assert_error(&read(), UnknownName, "services.s");
    assert_eq!(read().place().file(), Some(&*scenario));

    fs::write(&scenario, format!("{start}services = {{}}\noverlay.file = 'graph.gml'")).unwrap();
    fs::write(&graph, "graph [\nnode [ id 1 ]\nnode [ ]\n]").unwrap();
    assert_error(&read(), Malformed, "overlay");
    assert_eq!((read().place().file(), read().place().line()), (Some(&*graph), Some(3)));
}

#[test]
fn unwrapping_an_error_prints_its_kind_and_message() {
    let error = edge().then(Change::release("wbe")).build().unwrap_err();
    let expected =
        r#"UnknownName(timeline event 1: unknown orchestrator "wbe"; did you mean "web"?)"#;
    assert_eq!(format!("{error:?}"), expected);
}
