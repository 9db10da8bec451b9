//! Overlay shapes and files.

use senate_core::{Family, Overlay, Scenario, ScenarioError, Shape};

fn links(members: usize, overlay: &Overlay) -> Result<Vec<(usize, usize)>, ScenarioError> {
    Ok(Family::Paper.generate(members, 0)?.with_overlay(overlay)?.links().collect())
}

fn file(contents: impl AsRef<[u8]>) -> Result<Overlay, ScenarioError> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), contents).unwrap();
    Overlay::from_file(file.path())
}

/// A path of four with a repeated edge, a self-loop and a repeated label.
const GML: &str = r#"Creator "someone" # a comment
graph [ label "a [path]"
  node [ id 10 label "Twin" graphics [ id 99 ] ] node [ id 11 label "Twin" ]
  edge [ source 10 target 11 ] edge [ source 11 target 10 ] edge [ source 12 target 12 ]
  node [ id 12 ] Node [ ID 13 label "End" ]
  edge [ source 11 target 12 ] edge [ source 12 target 13 ]
]"#;

const GRAPHML: &str = r#"<?xml version="1.0"?>
<graphml><key attr.name="label" for="node" id="d1"/><key attr.name="label" for="edge" id="d2"/>
<graph><edge source="a" target="b"/><edge source="b" target="a"/><edge source="c" target="c"/>
  <node id="a"><data key="d1">Twin</data></node><node id="b"><data key="d1">Twin</data></node>
  <node id="c"/><node id="d"><data key="d1">R&amp;D</data></node>
  <edge source="b" target="c"><data key="d2">fibre</data></edge><edge source="c" target="d"/>
</graph></graphml>"#;

const PATH: [(usize, usize); 3] = [(0, 1), (1, 2), (2, 3)];

#[test]
fn shapes_have_their_links_and_diameters() {
    let expected = [
        (Shape::Line, 8, 8),
        (Shape::Ring, 9, 4),
        (Shape::Star, 8, 2),
        (Shape::Tree, 8, 5),
        (Shape::Grid, 12, 4),
        (Shape::Full, 36, 1),
    ];
    for (shape, links, diameter) in expected {
        let scenario =
            Family::Paper.generate(9, 0).unwrap().with_overlay(&Overlay::shape(shape)).unwrap();
        assert_eq!((scenario.links().count(), scenario.diameter()), (links, diameter), "{shape}");
    }
}

#[test]
fn every_shape_is_connected_at_every_small_size() {
    for (&shape, members) in
        Shape::ALL.iter().flat_map(|shape| (1..40).map(move |members| (shape, members)))
    {
        let named = links(members, &Overlay::shape(shape))
            .unwrap()
            .into_iter()
            .map(|(a, b)| [format!("o{a}"), format!("o{b}")]);
        links(members, &Overlay::links(named)).unwrap();
    }
}

#[test]
fn every_format_gives_the_same_graph() {
    for contents in [
        GML,
        GRAPHML,
        "weight,target,,source\n9,b,,a\n9,c,,b\n9,d,,c",
        "# a path\na b {'w': 1}\nb a\nb c 2.5\n\nc d",
        "Our network\nSource;Target\nNew York; B\n;\nb;C\n\"c\";d\n",
    ] {
        assert_eq!(links(4, &file(contents).unwrap()).unwrap(), PATH, "{contents}");
    }
}

#[test]
fn a_graph_of_another_size_is_merged_or_extended() {
    let star = file("a hub\nb hub\nc hub").unwrap();
    assert_eq!(links(3, &star).unwrap(), [(0, 1), (1, 2)]);
    assert_eq!(links(6, &file(GML).unwrap()).unwrap(), [(0, 1), (0, 4), (1, 2), (1, 5), (2, 3)]);
    let around = file(
        "graph [ node [id 0] node [id 1] node [id 2] edge [source 0 target 2] edge [source 2 target 1] ]",
    );
    assert_eq!(links(2, &around.unwrap()).unwrap(), [(0, 1)]);
}

#[test]
fn vertices_named_like_the_orchestrators_are_taken_by_name() {
    assert_eq!(links(3, &file("o2 o0\no2 o1").unwrap()).unwrap(), [(0, 2), (1, 2)]);
}

#[test]
fn a_disconnected_graph_names_its_parts_and_can_be_joined() {
    let apart =
        file(GRAPHML.replace("source=\"b\" target=\"c\"", "source=\"c\" target=\"d\"")).unwrap();
    assert!(
        links(4, &apart).unwrap_err().to_string().contains("in 2 parts: [Twin, Twin] [c, R&D]")
    );
    assert_eq!(links(4, &apart.join_parts()).unwrap(), [(0, 1), (0, 2), (2, 3)]);
}

#[test]
fn a_bad_graph_names_its_cause() {
    for (contents, cause) in [
        (GML.replace("id 11", "id 10"), "line 3: vertex id \"10\" is repeated"),
        (GML.replace("target 13", "target 14"), "unknown vertex \"14\""),
        (GML.trim_end_matches(']').into(), "cut short"),
        (GRAPHML.replace("</graph></graphml>", ""), "cut short"),
        (GRAPHML.replace("<node id=\"c\"/>", "<node/>"), "line 5: the element has no id"),
        ("a b\nc\n".into(), "line 2: expected two vertices"),
        (String::new(), "no vertices"),
    ] {
        let message = file(contents).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_scenario_finds_its_overlay_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let tenants: String =
        (0..4).map(|at| format!("orchestrators.t{at}.bundle = ['s']\n")).collect();
    std::fs::write(folder.path().join("net.gml"), GML).unwrap();
    std::fs::write(
        folder.path().join("s.toml"),
        format!(
            "nodes = {{}}\nfunctions = {{}}\nservices.s = []\noverlay.file = 'net.gml'\n{tenants}"
        ),
    )
    .unwrap();
    assert!(Scenario::from_file(folder.path().join("s.toml")).unwrap().links().eq(PATH));
}

#[test]
fn the_content_tells_the_format() {
    for contents in [
        "(0, 0) (0, 1) {}\n(0, 1) (1, 1) {'weight': 2, 'delay': 3}\n(1, 1) (1, 2) {}",
        "\"Rome, GA\",b\nb,\"c, \"\"d\"\"\"\n\"c, \"\"d\"\"\",e",
        "\"New York\" b\nb c 2,5\nc d",
        "0 1 1,5\n1 2 2,5\n2 3 0,5",
        "0 1 1\n1 2 1\n2 3 1",
        "u,v,w\n7,8,1\n8,9,1\n9,10,1",
        "u v\nv w\nw x",
        "left right\n1 2\n2 3\n3 4",
        "a A\nA b\nb B",
        "Z\u{FC}rich,b\nb,Gen\u{E8}ve\nGene\u{300}ve,d",
        "0 1\n1 0 2\n2 1 3\n3 2",
        "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0",
        ",a,b,c,d\na,0,2.5,0,0\nb,2.5,0,4,0\nc,0,4,0,1\nd,0,0,1,0",
        "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 3\n1 2\n2 3\n3 4",
        "Topology: ( 4 Nodes, 3 Edges )\nModel (1): 4\n\nNodes: ( 4 )\n5 0 0\n6 0 0\n7 0 0\n8 0 0\n\nEdges: ( 3 )\n0 5 6 1 1 9\n1 6 7 1 -1 9\n2 7 8 1 1 9",
        r#"<graphml xmlns:k="urn:k"><graph><node id="g"><graph><node id="a"><data key="d"><node/></data></node><node id="b"/></graph></node>
           <k:node/><node id="c"/><node id="d"/><edge source="a" target="b"/><edge source="b" target="c"/><edge source="c" target="d"/></graph></graphml>"#,
    ] {
        let overlay = file(contents).unwrap_or_else(|why| panic!("{contents}: {why}"));
        let scenario = Family::Paper.generate(4, 0).unwrap().with_overlay(&overlay).unwrap();
        assert_eq!(scenario.links().collect::<Vec<_>>(), PATH, "{contents}");
        assert!(scenario.notes().all(|note| note.contains("4 vertices and 3 links")), "{contents}");
    }
}

#[test]
fn a_file_with_two_readings_or_none_is_refused() {
    for (contents, cause) in [
        ("Fort Worth Dallas {}\nDallas Austin {}", "line 1: which of"),
        ("New York Boston\nNew York Chicago", "line 1: which of"),
        ("0 1 2\n1 2 3\n2 3 0\n3 0 1", "a vertex with its neighbours"),
        ("4 3\n2 3 4\n1\n1\n1", "a vertex with its neighbours"),
        ("4 5\n1 2\n2 3\n3 4\n4 1\n1 3", "numbers of vertices and edges"),
        ("id,x,y\n1,5,6\n2,6,7", "does not say which columns"),
        ("a b\nb c\nc a\nc B", "could be one vertex or two"),
        ("a,b\n\n\n\"b,c\nc,d", "line 4: a quote is not closed"),
        ("1 -> 2\n2 -> 3", "expected two vertices"),
        ("graph g {\na -- b\n}", "DOT"),
        ("{\"nodes\": []}", "JSON"),
        ("*Vertices 2\n1 a\n2 b", "Pajek"),
        ("c x\np edge 2 1\ne 1 2", "DIMACS"),
        ("1 a\n2 b\n#\n1 2", "Trivial Graph Format"),
        ("<html><node id='a'/></html>", "GraphML, GML, BRITE"),
        ("Topology: ( 2 Nodes, 1 Edges )\nNodes: ( 2 )\n0\n1", "first line"),
        (
            "<graphml><graph>\n<node id=\"a/>\n<node id=\"b\"/>\n\n<node id=\"c\"/></graph></graphml>",
            "line 2:",
        ),
        (
            "<graphml><graph><node id='g'><graph><node id='a'/></graph></node><edge source='g' target='a'/></graph></graphml>",
            "the group",
        ),
    ] {
        let message = file(contents).map_or_else(|why| why.to_string(), |_| "it was read".into());
        assert!(message.contains(cause), "{contents}: {message}");
    }
}

#[test]
fn labels_are_decoded_and_can_name_the_orchestrators() {
    let star = "graph [ node [id 0 label \"o&#50;\"] node [id 1 label \"O0\"] node [id 2 label \"o1\"] edge [source 0 target 1] edge [source 0 target 2] ]";
    let scenario =
        Family::Paper.generate(3, 0).unwrap().with_overlay(&file(star).unwrap()).unwrap();
    assert!(
        scenario.links().eq([(0, 2), (1, 2)])
            && scenario.notes().any(|note| note.ends_with("by name"))
    );
    let scenario = scenario.with_overlay(&file(star.replace("o1", "x")).unwrap()).unwrap();
    assert!(
        scenario.links().eq([(0, 1), (0, 2)])
            && scenario.warnings()[0].contains("2 vertices are named like")
    );
    let legacy = b"<?xml version='1.0' encoding='windows-1252'?><graphml><key id='l' for='node' attr.name='label'/><graph>\
        <node id='a'><data key='l'>Z\xFCrich</data></node><node id='b'><data key='l'><![CDATA[R&D <1>]]></data></node></graph></graphml>";
    assert!(
        links(2, &file(legacy).unwrap()).unwrap_err().to_string().contains("[Zürich] [R&D <1>]")
    );
}
