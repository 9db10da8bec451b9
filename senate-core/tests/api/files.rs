//! Scenario files: what reads, what is refused, and what is written.

use senate_core::{Choice, Family, Scenario, Tenant, testkit::random_scenario};

const CLEAN: &str = r#"{
  "nodes": { "edge": { "cpu": 4, "memory": "8Gi" } },
  "functions": { "proxy": { "cpu": 0.5 } },
  "services": { "cache": ["proxy"] },
  "orchestrators": {
    "vidéo": { "bundle": ["cache"], "utility": [{ "node": "edge", "value": 2.5 }], "max_nodes": 1 },
    "game": { "bundle": ["cache"], "heuristic": "pack" }
  },
  "overlay": { "shape": "line" }
}"#;

fn json(scenario: &Scenario) -> String {
    let mut written = Vec::new();
    scenario.write_json(&mut written).unwrap();
    String::from_utf8(written).unwrap()
}

fn read(contents: impl AsRef<[u8]>) -> String {
    json(&Scenario::parse(contents).unwrap())
}

fn refusal(contents: impl AsRef<[u8]>) -> String {
    Scenario::parse(contents).unwrap_err().to_string()
}

#[test]
fn saved_forms_read_as_the_clean_file_does() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let toml = r#"
        Services.cache = [" Proxy "]
        nodes.edge = { cpu = "4000m", memory = 8589934592 }
        functions.proxy = { CPU = "500m" }
        orchestrators."vidéo" = { bundle = ["cache"], utility = [{ node = "edge", value = 2.5 }], max_nodes = 1 }
        orchestrators.game = { bundle = ["cache"], heuristic = "Pack" }
    "#;
    for form in [
        format!("\u{FEFF}{CLEAN}").into_bytes(),
        utf16("\u{FEFF}", u16::to_le_bytes),
        utf16("\u{FEFF}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        toml.into(),
        toml.replace('\n', "\r").into(),
        CLEAN
            .replace("2.5", "\" 2.5\"")
            .replace(": 1 ", ": \"1\"")
            .replace("0.5", "\"0.5 \"")
            .into(),
        CLEAN
            .replace("\"bundle\"", "\" Bundle \"")
            .replace("\"node\": \"edge\"", "\"NODE\": \"EDGE \"")
            .into(),
    ] {
        assert_eq!(read(form), read(CLEAN));
    }
}

#[test]
fn a_bad_file_gets_its_place_and_cause() {
    for (from, to, message) in [
        (
            "\"max_nodes\"",
            "\"max_node\"",
            "unknown key \"max_node\"; did you mean \"max_nodes\"? at line 6",
        ),
        ("\"max_nodes\": 1", "\"bundle\": []", "key \"bundle\" is repeated"),
        (
            "\"max_nodes\": 1",
            "\"max_nodes\": 0",
            "orchestrators.vidéo: max_nodes: it must be at least 1",
        ),
        ("\"max_nodes\": 1", "\"max_nodes\": -1", "max_nodes must be a whole number"),
        ("\"game\"", "\"VIDÉO\"", "\"VIDÉO\" collides with \"vidéo\""),
        ("\"cpu\": 4", "\"cpu\": 4, \"CPU\": 2", "nodes.edge: resource \"CPU\" repeats \"cpu\""),
        (
            "[\"proxy\"]",
            "[\"proxi\"]",
            "services.cache: unknown function \"proxi\"; did you mean \"proxy\"?",
        ),
        ("\"node\": \"edge\"", "\"node\": \"core\"", "utility: row 1: unknown node \"core\""),
        ("2.5", "-2.5", "the value -2.5 is negative"),
        ("2.5", "\"inf\"", "the value inf is not finite"),
        ("2.5", "\"2,5\"", "value must be a number, not \"2,5\""),
        (", \"value\": 2.5", "", "lacks the key \"value\""),
        ("8Gi", "8gi", "nodes.edge: memory: \"8gi\" has an unknown suffix"),
        ("\"pack\"", "\"pick\"", "unknown heuristic \"pick\"; did you mean \"pack\"?"),
        (
            "[\"cache\"], \"heuristic\"",
            "[], \"heuristic\"",
            "orchestrators.game: bundle: the bundle is empty",
        ),
        ("\"shape\": \"line\"", "\"links\": []", "in 2 parts: [vidéo] [game]"),
        ("\"shape\": \"line\"", "\"shape\": \"line\", \"links\": []", "only one of"),
        ("\"nodes\"", "\"version\": 2, \"nodes\"", "version 2 is unknown"),
        (
            "\"nodes\"",
            "\"timeline\": [{\"release\": \"gane\"}], \"nodes\"",
            "timeline event 1: unknown orchestrator \"gane\"; did you mean",
        ),
        (
            "\"nodes\"",
            "\"timeline\": [{\"heal\": true, \"crash\": \"game\"}], \"nodes\"",
            "\"crash\" does not go with heal",
        ),
        (
            "\"nodes\"",
            "\"timeline\": [{\"submit\": \"x\"}], \"nodes\"",
            "submit needs the key \"bundle\"",
        ),
    ] {
        let found = refusal(CLEAN.replacen(from, to, 1));
        assert!(found.contains(message), "{found}");
    }
    assert!(refusal(b"{\"nodes\": {\n\"caf\xE9\"").contains("0xE9 at line 2 is not UTF-8"));
    assert!(refusal("[nodes]\na = {}\na = {}").contains("(a) at line 3"));
    assert!(refusal(" \n").contains("empty"));
    assert!(refusal(format!("{{\"nodes\": {}", "[".repeat(100_000))).contains("line 1"));
}

#[test]
fn limits_are_refused_before_the_rest_is_read() {
    let list = |count: usize, item: fn(usize) -> String| {
        (0..count).map(item).collect::<Vec<_>>().join(",")
    };
    // Each is cut short, which a reader that went on would complain of instead.
    for (start, limit) in [
        (
            format!("{{\"nodes\": {{\"n\": {{{}", list(65, |at| format!("\"r{at}\": 1"))),
            "64 kinds of resource",
        ),
        (
            format!(
                "{{\"orchestrators\": {{\"t\": {{\"bundle\": [{}",
                list(257, |_| "\"s\"".into())
            ),
            "256 services",
        ),
        (format!("{{\"nodes\": {{{}", list(2_500_001, |_| "\"\":{}".into())), "2500000 nodes"),
    ] {
        let found = refusal(start + ",");
        assert!(found.contains(limit), "{found}");
    }
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len((512 << 20) + 1).unwrap();
    assert!(Scenario::from_file(file.path()).unwrap_err().to_string().contains("512 MiB"));
}

#[test]
fn the_last_matching_row_counts_and_no_match_forbids() {
    let scenario = Scenario::parse(
        r#"
        nodes = { a = {}, b = {}, c = {} }
        functions = { f = {}, g = {} }
        services = { s = ["f", "g"] }
        orchestrators.t = { bundle = ["s"], utility = [
          { node = "a", function = "f", value = 1 }, { node = "a", value = 2 }, { function = "g", value = 3 },
          { node = "b", function = "g", value = 4 }, { node = "b", function = "g", value = 5 },
        ] }"#,
    );
    let written: serde_json::Value = serde_json::from_str(&json(&scenario.unwrap())).unwrap();
    let rows = written["orchestrators"]["t"]["utility"].as_array().unwrap().iter();
    let rows: Vec<_> = rows
        .map(|row| format!("{} {} {}", row["node"], row["function"], row["value"]).replace('"', ""))
        .collect();
    assert_eq!(rows, ["a f 2", "a g 3", "b g 5", "c g 3"]);
}

#[test]
fn a_resource_that_no_node_offers_earns_a_warning() {
    assert!(Scenario::parse(CLEAN).unwrap().warnings().is_empty());
    let scenario = Scenario::parse(CLEAN.replace("\"cpu\": 0.5", "\"cpus\": 0.5")).unwrap();
    assert_eq!(
        scenario.warnings(),
        ["no node offers the resource \"cpus\", which \"proxy\" needs"]
    );
}

#[test]
fn what_is_written_reads_back_the_same() {
    let exact = Scenario::builder().node("n", [("disk", "9007199254740993.001")]).build().unwrap();
    assert!(json(&exact).contains("9007199254740993.001"));
    let generated = Family::ALL.iter().map(|family| family.generate(30, 1).unwrap());
    for scenario in generated.chain((0..50).map(random_scenario)).chain([exact]) {
        assert_eq!(read(json(&scenario)), json(&scenario));
    }
}

#[test]
fn code_cannot_be_written_to_a_file() {
    let tenant = Tenant::new(["s"]).constraint(|_: &Choice| true);
    let scenario = Scenario::builder().service("s", [""; 0]).tenant("t", tenant).build().unwrap();
    assert!(scenario.write_json(Vec::new()).unwrap_err().to_string().contains("given in code"));
}
