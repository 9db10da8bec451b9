//! Overlay shapes and files.

use senate_core::{Family, Overlay, Scenario, ScenarioError, Shape};

fn links(members: usize, overlay: &Overlay) -> Result<Vec<(usize, usize)>, ScenarioError> {
    Ok(Family::Paper.generate(members, 0)?.with_overlay(overlay)?.links().collect())
}

fn file(contents: &str) -> Result<Overlay, ScenarioError> {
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
        file(&GRAPHML.replace("source=\"b\" target=\"c\"", "source=\"c\" target=\"d\"")).unwrap();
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
        let message = file(&contents).unwrap_err().to_string();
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
