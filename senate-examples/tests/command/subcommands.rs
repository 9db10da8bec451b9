//! What the subcommands print and write, and what they refuse.

use std::{fs, process::Command};

use serde_json::{Value, json};

use crate::common::Folder;

/// Two rivals for one node, of which the second wins.
fn rivals([loser, winner]: [&str; 2]) -> Value {
    json!({
        "nodes": { "edge": { "cpu": 2 } },
        "functions": { "proxy": { "cpu": "1500m" } },
        "services": { "cache": ["proxy"] },
        "orchestrators": { loser: { "bundle": ["cache"] }, winner: { "bundle": ["cache"], "utility": [{ "value": 2.5 }] } },
    })
}

/// Every field of `stored` is in `now`, with the same value or, under `loosely`, the same type.
fn assert_holds(now: &Value, stored: &Value, loosely: bool) {
    match stored {
        Value::Object(fields) => {
            for (key, stored) in fields {
                let varies =
                    ["stats", "upper_bound", "detail", "polls", "round"].contains(&key.as_str());
                let now = now.get(key).unwrap_or_else(|| panic!("{key} is gone"));
                assert_holds(now, stored, loosely || varies);
            }
        }
        _ if loosely => assert_eq!(std::mem::discriminant(now), std::mem::discriminant(stored)),
        _ => assert_eq!(now, stored),
    }
}

#[test]
fn the_built_in_scenario_shows_seats_losers_nodes_and_the_bound() {
    let text = Folder::new().text("run");
    for expected in [
        "vision as detector on stadium",
        "infeasible  training needs 2 gpu",
        "1/1 100%",
        "% of the best possible",
    ] {
        assert!(text.contains(expected), "{text}");
    }
}

#[test]
fn reports_and_traces_keep_every_field_of_version_1() {
    let folder = Folder::new().with("s.json", rivals(["game", "video"]));
    let report = folder.json("run s.json --json --trace t.jsonl");
    assert_holds(
        &report,
        &serde_json::from_str(include_str!("../stored/report-v1.json")).unwrap(),
        false,
    );
    let parse = |lines: &str| {
        lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect::<Vec<Value>>()
    };
    let trace = parse(&folder.read("t.jsonl"));
    for stored in parse(include_str!("../stored/trace-v1.jsonl")) {
        let now = trace
            .iter()
            .find(|now| now["event"] == stored["event"] && now["tenant"] == stored["tenant"]);
        assert_holds(
            now.unwrap_or_else(|| panic!("{stored} is gone")),
            &stored,
            stored["event"] == "round",
        );
    }
}

#[test]
fn flags_reach_the_run() {
    let flags = "--pace eager --election greedy --policy few-nodes --overlay line --runtime sim --seed 4 --wire --loss 0.1 --duplicate 0.2 --delay 1..3 --crash video@2";
    let report = Folder::new().json(&format!("run --json {flags}"));
    let expected = json!({
        "pace": "eager", "election": "greedy", "policy": "few-nodes", "overlay": "line", "runtime": "sim",
        "seed": 4, "wire": true, "loss": 0.1, "duplicate": 0.2, "delay_ms": [1, 3], "crash": ["video@2"],
    });
    assert_holds(&report["settings"], &expected, false);
    assert_eq!(report["orchestrators"]["video"]["reason"], "crashed");
}

#[test]
fn exit_codes_tell_bad_input_from_no_agreement() {
    let folder = Folder::new().with("s.json", rivals(["a", "b"])).with("bad.toml", "nodes = 3");
    for (line, code, message) in [
        ("run --loss 1", 1, "still waiting for tower"),
        ("run missing.json", 2, "missing.json"),
        ("check bad.toml", 2, "bad.toml: invalid type"),
        ("run --loss 2", 2, "probability"),
        ("run --delay 5..1", 2, "delay"),
        ("run --crash video", 2, "video@12"),
        ("run --overlay rnig", 2, "did you mean \"ring\""),
        ("run s.json --html s.json", 2, "already reads or writes"),
        ("run --trace nowhere/t.jsonl", 2, "cannot write"),
        ("generate metro --orchestrators 10000001", 2, "from 1 to 10000000"),
        ("optimum --time-limit=-1", 2, "seconds"),
    ] {
        let (found, out, error) = folder.run(line);
        assert!(
            found == code && out.is_empty() && error.contains(message),
            "{line}: {found} {error}"
        );
    }
    assert!(folder.text("check s.json").starts_with("valid: orchestrators 2"));
}

#[test]
fn users_text_stays_text() {
    let names = ["\u{1b}[2J=1+1", "<script>"];
    let folder = Folder::new().with("s.json", rivals(names)).with("=1+1.txt", "a b");
    let text = folder.text("run s.json --html page.html");
    assert!(!text.contains('\u{1b}') && text.contains("\\u{1b}[2J=1+1"));
    let page = folder.read("page.html");
    assert!(
        !page.contains("<script")
            && page.matches("&lt;script&gt;").count() >= 3
            && !page.contains("href")
    );
    assert!(
        folder
            .text("sweep paper --orchestrators 2 --overlay =1+1.txt --csv")
            .contains("\n2,'=1+1.txt,lockstep,")
    );
}

#[test]
fn a_generated_file_runs_as_the_sweep_does() {
    let folder = Folder::new();
    let generated = folder.text("generate mixed --orchestrators 30 --seed 5");
    let folder = folder.with("s.json", generated);
    let rows = folder
        .json("sweep mixed --orchestrators 30,40 --seed 5 --json --csv rows.csv --html page.html");
    assert_eq!(rows[0]["utility"], folder.json("run s.json --json")["utility"]);
    assert!(
        rows[1]["orchestrators"] == 40
            && rows[1]["upper_bound"].is_f64()
            && rows[1]["stats"]["messages"].is_u64()
    );
    assert_eq!(
        (folder.read("rows.csv").lines().count(), folder.read("page.html").matches("<svg").count()),
        (3, 10)
    );
}

#[test]
fn optimum_and_compare_agree() {
    let folder = Folder::new().with("s.json", rivals(["first", "second"]));
    assert_holds(
        &folder.json("optimum s.json --json --lp p.lp"),
        &json!({ "utility": 2.5, "proven": true }),
        false,
    );
    assert!(folder.read("p.lp").ends_with("End\n"));
    let compared = folder.json("compare s.json --json --html page.html");
    assert_eq!(
        (&compared["optimum"], &compared["rows"][0]["share"], &compared["rows"][2]["share"]),
        (&json!(2.5), &json!(0.4), &json!(1.0))
    );
}

#[test]
fn a_dragon_instance_imports_with_its_warnings_and_runs() {
    let instance = json!({
        "sdos": ["x", "y"], "nodes": ["n"], "functions": ["f"], "services": ["s"], "resources": ["cpu"],
        "available_resources": { "n": { "cpu": 4 } },
        "consumption": { "f": { "cpu": 1 }, "unlisted": { "cpu": 2 } },
        "implementation": { "s": ["f", "unlisted"] },
    });
    let folder = Folder::new()
        .with("rap.json", instance)
        .with("net.json", json!({ "x": ["y", "z"], "y": ["x"], "z": ["x"] }));
    let (_, scenario, remarks) = folder.run("import dragon rap.json --topology net.json --seed 3");
    assert!(
        ["\"unlisted\" is in consumption", "1 orchestrators of the topology", "drawn from seed 3"]
            .iter()
            .all(|r| remarks.contains(r)),
        "{remarks}"
    );
    assert_ne!(scenario, folder.text("import dragon rap.json --topology net.json --seed 4"));
    assert!(folder.run("import dragon net.json").2.contains("is this a DRAGON instance?"));
    assert!(folder.with("s.json", scenario).text("run s.json").contains("2 of 2 seated"));
}

#[test]
fn the_studies_measure_their_curves() {
    let folder = Folder::new().with("sites.csv", "Masts\nLat;Lon\n0;0\n0;0,01\n0,01;0\n");
    let cdn = folder.json("study cdn --json --html page.html");
    let gathered =
        |heuristic: usize| cdn["summary"][heuristic]["misses_when_gathered"].as_f64().unwrap();
    assert!(gathered(0) > 2.0 * gathered(1) && gathered(0) > 2.0 * gathered(2));
    assert_ne!(cdn["rows"], folder.json("study cdn --json --seed 1")["rows"]);
    assert!(folder.text("study cdn --sites sites.csv").contains("nearest of 3 nodes"));

    let chain = folder.json("study chain --json");
    let over: Vec<_> = (0..3)
        .map(|heuristic| chain["summary"][heuristic]["steps_over_limit"].as_u64().unwrap())
        .collect();
    assert!(over[0] > over[1] && over[1] > 0 && over[2] == 0);

    let policies = folder.json("study policies --json --orchestrators 2,16 --seeds 3");
    let allocation = |row: usize| policies["summary"][row]["allocation_ratio"].as_f64().unwrap();
    assert!(
        allocation(0) == 1.0
            && allocation(3) < 1.0
            && policies["rows"].as_array().unwrap().len() == 18
    );
}

#[test]
fn a_stored_report_and_trace_read_back_whole() {
    let text = include_str!("../stored/report-v1.json");
    let report: senate_actors::Report = serde_json::from_str(text).unwrap();
    let stored: Value = serde_json::from_str(text).unwrap();
    assert_eq!(json!(report.orchestrators), stored["orchestrators"]);
    assert_eq!(report.nodes.len(), stored["nodes"].as_object().unwrap().len());
    for line in include_str!("../stored/trace-v1.jsonl").lines().skip(1) {
        let event: senate_actors::Event = serde_json::from_str(line).unwrap();
        assert_eq!(json!(event), serde_json::from_str::<Value>(line).unwrap());
    }
}

#[test]
fn a_timed_scenario_has_a_history_pictures_and_a_row_for_each_admission() {
    let job = |at: u32| json!({ "at": at, "submit": format!("<j{at}>"), "bundle": ["s"], "utility": [{ "value": 1 + at % 2 * 9 }], "lifetime": 9, "patience": 0 });
    let scenario = json!({
        "nodes": { "n": { "cpu": 4 } }, "functions": { "f": { "cpu": 1 } }, "services": { "s": ["f"] },
        "timeline": (0..200).map(job).collect::<Value>(),
    });
    let folder = Folder::new().with("s.json", scenario);
    let report =
        folder.json("run s.json --json --admission priced --preempt --html p.html --trace t.jsonl");
    assert_eq!(
        (&report["history"]["arrivals"], &report["settings"]["admission"]),
        (&json!(200), &json!("priced"))
    );
    assert_eq!(report["orchestrators"]["<j1>"]["stays"][0]["until"], 10.0);
    assert!(
        folder
            .read("t.jsonl")
            .contains(r#"{"event":"finished","at":10.0,"tenant":"<j1>","reason":"finished"}"#)
    );
    let page = folder.read("p.html");
    assert!(
        ["Capacity in use", "Price of all", "Accepted", "waiting"]
            .iter()
            .all(|caption| page.contains(caption))
            && !page.contains("<j1>")
    );
    let rows = folder.text("compare s.json --csv --html c.html");
    let methods = rows.lines().map(|line| line.split(',').next().unwrap());
    assert!(methods.eq(["method", "first-come", "priced", "preempt", "priced+preempt"]));
}

#[test]
fn chains_on_a_graph_file_are_run_drawn_and_written_as_a_program() {
    let folder = Folder::new().with("net.csv", "source,target,latency\n<b>x,y,1\ny,z,2\n");
    let scenario = folder.text("generate chains --orchestrators 3 --network net.csv");
    let folder = folder.with("s.json", scenario);
    assert!(folder.text("run s.json --html p.html").contains("<b>x ~ y"));
    let page = folder.read("p.html");
    assert!(page.contains("Bandwidth in use on 2 links between 3 nodes") && !page.contains("<b>x"));
    folder.text("optimum s.json --lp p.lp --time-limit 0");
    assert!(folder.read("p.lp").contains(r#"flow 1 from "y" to "z""#));
    assert_eq!(
        folder.json("sweep chains --orchestrators 9 --network net.csv --json")[0]["nodes"],
        3
    );
}

#[test]
fn a_sweep_shows_units_and_spread_and_keeps_plain_numbers_in_csv() {
    let (folder, sweep) =
        (Folder::new(), "sweep paper --orchestrators 6 --seed 1,2,3 --runtime sim --delay 5..20");
    let text = folder.text(&format!("{sweep} --bandwidth 10M --csv rows.csv --html page.html"));
    assert!(
        text.contains("network time") && text.contains(" KiB ± ") && text.lines().count() == 2,
        "{text}"
    );
    assert!(folder.read("page.html").contains("Time to agree on the network"));
    let mut rows = csv::Reader::from_path(folder.0.path().join("rows.csv")).unwrap();
    let column = rows.headers().unwrap().iter().position(|name| name == "network_seconds").unwrap();
    let narrow: Vec<f64> =
        rows.records().map(|row| row.unwrap()[column].parse().unwrap()).collect();
    let wide = folder.json(&format!("{sweep} --json"));
    assert_eq!(narrow.len(), 3);
    assert!(
        narrow.iter().all(|&seconds| seconds > 0.1)
            && wide[0]["stats"]["network_seconds"] != narrow[0]
    );
    assert!(wide[0]["stats"]["busiest"]["sent"]["bytes"].as_u64().unwrap() > 1_000);
}

#[test]
fn a_run_over_the_memory_limit_is_refused_unless_that_is_lifted() {
    let (folder, sweep) =
        (Folder::new(), "sweep metro --orchestrators 50 --tally each --memory-limit");
    let (code, _, error) = folder.run(&format!("{sweep} 1Mi"));
    assert!(code == 2 && error.contains("What would fit: about "), "{error}");
    folder.text(&format!("{sweep} none"));
}

#[cfg(target_os = "linux")]
#[test]
fn the_limits_of_the_process_give_an_error_and_no_abort() {
    let limited = |line: &str| {
        let script = format!("ulimit -v 4000000; {line}");
        let done = Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_senate")])
            .output()
            .unwrap();
        (done.status.code(), String::from_utf8(done.stderr).unwrap())
    };
    let (code, error) = limited(r#""$0" sweep metro --orchestrators 20000 --pace eager"#);
    assert!(code == Some(2) && error.contains("(ulimit -v)"), "{error}");
    // Some threads get their stack, and then one does not.
    let (code, error) = limited(r#"RUST_MIN_STACK=1000000000 "$0" run --threads 8"#);
    assert!(
        code == Some(1) && error.starts_with("error: the senate stopped: a thread could not start"),
        "{error}"
    );
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_run() {
    let folder = Folder::new();
    fs::create_dir(folder.0.path().join("taken")).unwrap();
    for line in [
        "run --html taken".into(),
        format!("compare --csv {}", "x".repeat(300)),
        "optimum --lp taken".into(),
    ] {
        let (code, out, error) = folder.run(&line);
        assert!(code == 2 && out.is_empty() && error.contains("cannot write"), "{line}: {error}");
    }
    assert_eq!(folder.run("run missing.json --html page.html").0, 2);
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 1);
}

#[test]
fn toml_over_its_limit_is_refused_and_can_be_converted() {
    // Points count as tables, wherever they are.
    let text = format!("{}# {}", include_str!("../../src/demo.toml"), ".".repeat(6_000_000));
    let folder = Folder::new().with("large.toml", text);
    let (code, _, error) = folder.run("check large.toml");
    assert!(code == 2 && error.contains("senate import toml"), "{error}");
    let converted = folder.text("import toml large.toml");
    let folder = folder.with("large.json", converted);
    assert_eq!(
        folder.json("run large.json --json")["orchestrators"],
        folder.json("run --json")["orchestrators"]
    );
}

#[test]
fn it_says_how_a_graph_file_was_read() {
    let folder = Folder::new().with("g.txt", "a b\nb c\nc a\nb a\n");
    for command in ["generate paper --orchestrators 3", "run", "sweep paper --orchestrators 3"] {
        let (_, _, error) = folder.run(&format!("{command} --overlay g.txt"));
        assert!(error.contains("note: g.txt: an edge list with 3 vertices and 3 links, which the orchestrators take by position"), "{error}");
    }
}
