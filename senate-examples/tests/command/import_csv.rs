//! `senate import csv`.

use serde_json::{Value, json};

use crate::common::Folder;

const NODES: &str = "name,zone,cpu,memory\na,east,4,8Gi\nb,west,2.5,4Gi\n";

/// The scenario, or null; and standard error.
fn import(nodes: &str, jobs: &str, flags: &str) -> (Value, String) {
    let folder = Folder::new().with("n.csv", nodes).with("j.csv", jobs);
    let (code, out, error) = folder.run(&format!("import csv --nodes n.csv --jobs j.csv{flags}"));
    assert_eq!(code, if out.is_empty() { 2 } else { 0 }, "{error}");
    (serde_json::from_str(&out).unwrap_or_default(), error)
}

#[test]
fn shared_amounts_are_resources_and_the_rest_is_a_label_or_left_out() {
    let nodes = "name,zone,cpu,memory,rack_units\na,east,4,8Gi,2\nb,west,2.5,4Gi,1\n";
    let jobs = "name,owner,replicas,CPU,memory,zone,value,priority\nweb,ann,2,500m,1Gi,west|north,9,3\ndb,bob,,0.0004,,,,\n";
    let (scenario, said) = import(nodes, jobs, "");
    assert_eq!(scenario["nodes"]["b"], json!({ "cpu": 2.5, "memory": 4_u64 << 30 }));
    assert_eq!(scenario["labels"]["a"], json!({ "zone": "east" }));
    assert_eq!(scenario["functions"]["db"], json!({ "cpu": 0.001, "memory": 0 }));
    let utility = json!([{ "where": { "zone": ["west", "north"] }, "value": 4.5 }]);
    assert_eq!(
        scenario["orchestrators"]["web"],
        json!({ "bundle": ["web", "web"], "priority": 3, "utility": utility })
    );
    for remark in [
        "n.csv: these columns are left out: rack_units",
        "j.csv: these columns are left out: owner",
        "rounded up",
    ] {
        assert!(said.contains(remark), "{said}");
    }
}

#[test]
fn a_trace_under_other_headers_becomes_a_timeline_in_order() {
    let jobs = "task,cores,submitted,duration,patience\nlate,1,2025-01-01 00:10:00,1.5h,0\nx,1,2025-01-01T00:00:00Z,60,\nx,2,2025-01-01 00:00:00,,\nearly,1,,,\n";
    let (scenario, _) = import(
        NODES,
        jobs,
        " --map name=task --map cpu=cores --map at=submitted --map lifetime=duration",
    );
    assert_eq!(scenario["orchestrators"], json!({ "early": { "bundle": ["late"] } }));
    let together =
        json!({ "x": { "bundle": ["late"], "lifetime": 60 }, "x@4": { "bundle": ["x@4"] } });
    let later =
        json!({ "submit": "late", "bundle": ["late"], "lifetime": 5400, "patience": 0, "at": 600 });
    assert_eq!(scenario["timeline"], json!([{ "submit_all": together, "at": 0 }, later]));
}

#[test]
fn a_job_with_more_replicas_than_a_bundle_holds_is_split() {
    let (scenario, _) = import(NODES, "cpu,replicas,value\n1,300,600\n1,0,1\n", "");
    assert_eq!(scenario["orchestrators"].as_object().unwrap().len(), 300);
    assert_eq!(
        scenario["orchestrators"]["job1#299"],
        json!({ "bundle": ["job1"], "utility": [{ "value": 2 }] })
    );
}

#[test]
fn saved_forms_give_the_clean_files_scenario() {
    let jobs = "name,cpu,memory\nweb,1,1Gi\n";
    for nodes in [
        "\u{FEFF}Our nodes\r\n\r\nname;zone;cpu;memory;\r\na;east;4;8 GiB;\r\n;;;;\r\nb;west;2,5;4 294 967 296;\r\n",
        "sep=\t\nname\tzone\tcpu\tmemory\n a \teast\t4E+00\t8Gi\nb\t\"west\"\t2.5\t\"4,294,967,296\"",
    ] {
        assert_eq!(import(nodes, jobs, "").0, import(NODES, jobs, "").0, "{nodes}");
    }
}

#[test]
fn doubtful_tables_name_the_cause() {
    for (jobs, flags, cause) in [
        ("name,cpu\na,1\n\n\nb,lots\n", "", "j.csv: line 5: cpu: \"lots\""),
        ("name,cpu\n\"a,1\nb,2\n", "", "line 2: a quote is not closed"),
        ("name,cpu\na,\"1,500\"\n", "", "could have decimals or thousands"),
        ("name,cpu\na,1,5\n", "", "line 2: it has more columns"),
        ("name,cpu\na,-1\n", "", "is negative"),
        ("name,cpu,CPU\na,1,2\n", "", "both called"),
        ("name,cores\na,1\n", "", "share no column of amounts"),
        ("name,cpu\na,1\n", " --map at=start", "neither file has the column \"start\""),
        ("name,cpu,at\na,1,01/02/2025\n", "", "line 2: at:"),
        ("name,cpu,at\na,1,5\nb,1,2025-01-01\n", "", "partly dates"),
        ("name,cpu,replicas\na,1,2.5\n", "", "not a whole number"),
        ("name,cpu,replicas\na,1,9000000000\n", "", "over the limit"),
        ("name,cpu\na,1\nTotal,1\n", "", "looks like a sum"),
        ("name,cpu,memory\na,1,1\nExported today\n", "", "line 3: \"Exported today\" stands alone"),
        ("1,2\n3,4\n", "", "needs a header row"),
    ] {
        let (scenario, said) = import(NODES, jobs, flags);
        assert!(scenario.is_null() && said.contains(cause), "{jobs}: {said}");
    }
}

#[test]
fn the_sample_runs_to_a_page() {
    let (scenario, said) =
        import(include_str!("../../samples/nodes.csv"), include_str!("../../samples/jobs.csv"), "");
    assert!(!said.contains("warning"), "{said}");
    let folder = Folder::new().with("s.json", scenario);
    assert_eq!(folder.json("run s.json --json --html page.html")["history"]["arrivals"], 7);
    assert!(folder.read("page.html").contains("train-large"));
}
