//! Labels, links and flows in scenario files, and links from graph files.

use senate_core::{Family, NetworkGraph, Scenario, testkit::random_network};
use serde_json::{Value, json};

fn written(scenario: &Scenario) -> Value {
    let mut written = Vec::new();
    scenario.write_json(&mut written).unwrap();
    serde_json::from_slice(&written).unwrap()
}

/// Nodes `a`, `b` and `c` and one tenant, with the value at this JSON pointer replaced.
fn changed(pointer: &str, value: Value) -> Value {
    let mut file = json!({
        "nodes": { "a": { "cpu": 1 }, "b": { "cpu": 1 }, "c": { "cpu": 1 } },
        "labels": { "a": { "zone": "east" } },
        "links": [{ "between": ["a", "b"], "bandwidth": "1G", "latency": 2.5 }],
        "functions": { "f": { "cpu": 1 } },
        "services": { "s": ["f"] },
        "orchestrators": { "t": {
            "bundle": ["s"], "flows": [{ "from": "a", "to": 0, "max_latency": 1 }], "same_by": "zone", "latency_cost": 1,
            "utility": [{ "where": { "zone": "east" }, "value": 1 }],
        } },
        "timeline": [],
    });
    *file.pointer_mut(pointer).unwrap() = value;
    file
}

#[test]
fn what_is_written_reads_back_the_same() {
    let timeline = json!([
        { "fail_link": ["b", "a"] },
        { "add_node": "d", "capacity": { "cpu": 1 }, "labels": { "zone": "west" } },
        { "add_link": ["a", "d"], "bandwidth": 5, "latency": 1 },
        { "add_link": { "between": ["a", "b"] }, "at": 3 },
        { "reembed": "t", "bundle": ["s", "s"], "distinct_by": "zone", "flows": [{ "from": 0, "to": 1, "bandwidth": "1k" }] },
    ]);
    let with_events = Scenario::parse(changed("/timeline", timeline).to_string()).unwrap();
    assert_eq!(
        written(&with_events)["timeline"][2],
        json!({ "add_link": { "between": ["a", "d"], "bandwidth": 5, "latency": 1 } })
    );
    for scenario in
        (0..50).map(random_network).chain([with_events, Family::Chains.generate(30, 0).unwrap()])
    {
        let file = written(&scenario);
        assert_eq!(written(&Scenario::parse(file.to_string()).unwrap()), file);
    }
}

#[test]
fn bad_input_names_its_cause() {
    let link = json!({ "between": ["a", "b"] });
    for (pointer, value, words) in [
        (
            "/orchestrators/t/flows/0/from",
            json!("z"),
            r#"orchestrators.t: flow 1: from: unknown node "z""#,
        ),
        ("/orchestrators/t/flows/0/from", json!("a~b"), "unknown node"),
        ("/orchestrators/t/flows/0/to", json!(1), "flow 1: to: the bundle has no place 1"),
        ("/orchestrators/t/flows/0/to", json!(0.5), "to must be a whole number"),
        ("/orchestrators/t/flows/0/max_latency", json!(-1), "max_latency: it must be from 0"),
        ("/orchestrators/t/latency_cost", json!("NaN"), "latency_cost: it must be from 0"),
        ("/orchestrators/t/same_by", json!(" "), "same_by: the label has an empty name"),
        (
            "/links",
            json!([link, { "between": ["B", "a"] }]),
            r#"link 2: the link between "B" and "a" is repeated"#,
        ),
        (
            "/links/0/latency",
            json!(-2),
            "link 1: latency: it must be from 0 to 10^9 milliseconds, not -2",
        ),
        ("/links/0/bandwidth", json!("fast"), "link 1: bandwidth:"),
        ("/links/0/between", json!(["a", "a"]), "to itself"),
        ("/links/0/between", json!(["a"]), "a link needs two nodes"),
        ("/links", json!({ "file": "x.gml" }), "only a scenario read from a file"),
        ("/labels", json!({ "z": {} }), r#"labels: unknown node "z""#),
        ("/labels/a", json!({ "zone": 1, "Zone": 2 }), "is repeated"),
        ("/timeline", json!([{ "fail_link": ["a", "c"] }]), "does not exist"),
        (
            "/timeline",
            json!([{ "fail_link": ["a", "b"] }, { "fail_link": ["a", "b"] }]),
            "event 2: the link between \"a\" and \"b\" has failed already",
        ),
        ("/timeline", json!([{ "add_link": link }]), "is there already"),
        ("/timeline", json!([{ "add_link": link, "latency": 1 }]), "does not go with add_link"),
    ] {
        let error = Scenario::parse(changed(pointer, value).to_string()).unwrap_err().to_string();
        assert!(error.contains(words), "{pointer}: {error}");
    }
}

#[test]
fn a_label_that_no_node_has_earns_a_warning() {
    let warnings = |pointer, value| {
        Scenario::parse(changed(pointer, value).to_string()).unwrap().warnings().join("; ")
    };
    assert_eq!(warnings("/orchestrators/t/same_by", json!("ZONE")), "");
    assert_eq!(
        warnings("/orchestrators/t/same_by", json!("rack")),
        r#"no node has the label "rack""#
    );
    assert_eq!(
        warnings("/orchestrators/t/utility/0/where/zone", json!(["East", "west"])),
        r#"no node has the label "zone" with the value "west""#
    );
    assert!(warnings("/links", json!([])).contains("flows but no links"));
}

/// The links as written, and the warnings.
fn from_graph(graph: &str, mut defaults: Value) -> Result<(Value, String), String> {
    let folder = tempfile::tempdir().unwrap();
    defaults["file"] = "graph".into();
    std::fs::write(folder.path().join("graph"), graph).unwrap();
    std::fs::write(folder.path().join("s.json"), changed("/links", defaults).to_string()).unwrap();
    let scenario =
        Scenario::from_file(folder.path().join("s.json")).map_err(|error| error.to_string())?;
    Ok((written(&scenario)["links"].take(), scenario.warnings().join("; ")))
}

#[test]
fn every_format_gives_bandwidth_and_latency_with_defaults_for_what_it_lacks() {
    let graphml = r#"<graphml><key id="w" for="edge" attr.name="LinkSpeedRaw"/><key id="n" for="node" attr.name="label"/>
        <key id="t" for="edge" attr.name="delay"><default>7</default></key><graph edgedefault="undirected">
        <node id="0"><data key="n">A</data></node><node id="1"><data key="n">b</data></node><node id="2"><data key="n">c</data></node>
        <edge source="0" target="1"><data key="w">1.5e3</data><data key="t">2</data></edge>
        <edge source="1" target="0"><data key="w">500.0</data><data key="t">2.5</data></edge><edge source="1" target="2"/></graph></graphml>"#;
    let gml = r#"graph [ directed 1 node [ id "a" ] node [ id "b" ] node [ id "c" ] edge [ source "a" target "b" bw 2000 latency 2.5 ]
        edge [ source "b" target "a" bw 3000 latency 1 ] edge [ source "b" target "c" delay "7000us" ] edge [ source "c" target "c" ] ]"#;
    let table = "latency;source;target;bandwidth\n2.5;a;b;2 Kbps\n7;b;c;\n";
    let networkx = "a b {'capacity': 2000, 'delay': '2.5ms'}\nb c {'latency': 7}\n";
    let expected = json!([{ "between": ["a", "b"], "bandwidth": 2000, "latency": 2.5 }, { "between": ["b", "c"], "bandwidth": 9, "latency": 7 }]);
    for graph in [graphml, gml, table, networkx] {
        assert_eq!(
            from_graph(graph, json!({ "bandwidth": 9 })),
            Ok((expected.clone(), String::new())),
            "{graph}"
        );
    }
}

#[test]
fn coordinates_give_the_latency_of_light_in_glass() {
    // A degree of the equator is 111.195 km.
    let gml = r#"graph [ node [ id 0 label "a" Latitude 0 Longitude 179.5 ] node [ id 1 label "b" Latitude 0 Longitude -179.5 ]
        node [ id 2 label "hub" ] edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]"#;
    let (links, warnings) = from_graph(gml, json!({ "bandwidth": 1 })).unwrap();
    assert_eq!((&links[0]["latency"], &links[1]["between"]), (&json!(0.556), &json!(["b", "hub"])));
    for words in [
        "1 of the graph's 2 links have no latency",
        "only pass flows on: hub",
        "not in the graph: c",
    ] {
        assert!(warnings.contains(words), "{warnings}");
    }
}

#[test]
fn a_bad_graph_names_its_cause() {
    for (graph, words) in [
        ("from,to,delay\na,b,-1", r#"the edge from "a" to "b": latency: it must be from 0"#),
        ("from,to,bw\na,b,wide", "bandwidth:"),
        ("from,to,bw,delay\na,b,\"1,000\",2", r#"bandwidth: "1,000""#),
        ("from,to,bw,delay\na,b,1,000,2", r#"bandwidth: "a,b,1,000,2""#),
        ("x y", "no node is named as a vertex of the graph, which has x, y"),
        (
            r#"graph [ node [ id 0 label "a" ] node [ id 1 label "a" ] node [ id 2 label "b" ] ]"#,
            r#"as "a#0""#,
        ),
        (
            r#"graph [ node [ id "a" lat 91 lon 0 ] node [ id "b" ] edge [ source "a" target "b" ] ]"#,
            "latitude",
        ),
    ] {
        let error = from_graph(graph, json!({})).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn chains_are_generated_on_a_graph_and_no_other_family_is() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "p q\nq r\n").unwrap();
    let network = NetworkGraph::from_file(&file).unwrap();
    let scenario = Family::Chains.generate_on(&network, 5, 0).unwrap();
    assert_eq!((scenario.catalog().nodes().len(), scenario.catalog().links().len()), (3, 2));
    assert!(
        Family::Metro.generate_on(&network, 5, 0).unwrap_err().to_string().contains("no flows")
    );
}
