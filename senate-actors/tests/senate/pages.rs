//! Pages, text, tables and traces, from the library.
#![cfg(feature = "pages")]

use std::{fs, io, time::Duration};

use senate_actors::{
    Change, Comparison, Embedding, Event, EventKind, Family, Heuristic, Pace, Request, Rule,
    Runtime, Scenario, ScenarioBuilder, Senate, Settings, Sweep, Tenant,
    pages::{Cell, Chart, Page, RunText, Series, Table, Trace, Unit},
};
use serde_json::json;

/// Takes the place that is worth the least, as no built-in heuristic does.
struct Modest;

impl Heuristic for Modest {
    fn embed(&mut self, request: &mut Request<'_>) -> Option<Embedding> {
        let mut draft = request.draft();
        while !draft.is_complete() {
            draft.place(draft.options().min_by(|a, b| a.1.total_cmp(&b.1))?.0)?;
        }
        draft.finish()
    }
}

fn one_tenant(name: &str) -> ScenarioBuilder {
    let tenant = Tenant::new(["cache"]).rule(Rule::worth(3.0)).rule(Rule::worth(7.0).node("large"));
    Scenario::builder()
        .node("small", [("cpu", 2)])
        .node("large", [("cpu", 8)])
        .function("proxy", [("cpu", 2)])
        .service("cache", ["proxy"])
        .tenant(name, tenant)
}

fn csv(table: &Table) -> String {
    let mut bytes = Vec::new();
    table.write_csv(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn a_run_with_a_custom_heuristic_is_drawn() {
    let scenario = one_tenant("video").build().unwrap().with_heuristics(|| Box::new(Modest));
    for runtime in [Runtime::Actors, Runtime::Sim, Runtime::Direct] {
        let outcome = Senate::run(&scenario, &Settings::new().runtime(runtime)).unwrap();
        let page = Page::of_run("modest", &scenario, &outcome);
        let html = page.to_string();
        assert!(html.starts_with("<!DOCTYPE html>") && html.ends_with("</html>\n"));
        assert!(html.contains("<h1>Senate: modest</h1>") && html.contains("<svg"));
        assert!(html.contains("<td>cache as proxy on small</td>"), "{html}");
        let text = RunText::new(&outcome).to_string();
        assert!(text.contains("2/2 100%") && text.contains("1 of 1 seated, utility 3"), "{text}");

        let folder = tempfile::tempdir().unwrap();
        page.save(folder.path().join("run.html")).unwrap();
        assert_eq!(fs::read_to_string(folder.path().join("run.html")).unwrap(), html);
        let error = page.save(folder.path().join("missing/run.html")).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::NotFound);
    }
}

#[test]
fn a_senate_that_has_outgrown_its_scenario_is_drawn_over_time() {
    let scenario = Family::Chains.generate(10, 1).unwrap();
    let senate = Senate::start(&scenario, &Settings::new().pace(Pace::Eager)).unwrap();
    let late = Tenant::new(["late"]).lifetime(Duration::from_secs(9)).heuristic(Box::new(Modest));
    for change in [
        Change::release(scenario.tenants().next().unwrap()),
        Change::add_node("annex", [("cpu", 1000)]).at(Duration::from_secs(1)),
        Change::add_function("late", [("cpu", 1000)]),
        Change::add_service("late", ["late"]),
        Change::submit("newcomer", late).at(Duration::from_secs(2)),
        Change::advance_to(Duration::from_secs(3)),
    ] {
        senate.apply(change).unwrap();
    }
    let html = Page::of_run("live", &scenario, &senate.settled().unwrap()).to_string();
    for part in ["<h2>Over time</h2>", "<h2>Network</h2>", "<td>late as late on annex</td>"] {
        assert!(html.contains(part), "{part}");
    }
}

#[test]
fn a_cut_table_points_to_the_report_or_to_the_flag() {
    let outcome = Senate::run(&Family::Metro.generate(120, 1).unwrap(), &Settings::new()).unwrap();
    let text = RunText::new(&outcome);
    assert!(text.to_string().contains(" more; the JSON report lists them all\n"));
    assert!(text.name_flags(true).to_string().contains(" more; --json lists them all\n"));
}

#[test]
fn a_sweep_with_a_custom_heuristic_is_drawn_and_listed() {
    let sweep = Sweep::from_fn(|_, _| one_tenant("video").build(), [1, 2]).seeds(0..3);
    let rows = sweep.heuristic(|| Box::new(Modest)).run().unwrap();
    let summary = json!(Table::of_sweep(&rows));
    assert_eq!(summary.as_array().unwrap().len(), 2);
    assert_eq!((&summary[1]["seeds"], &summary[1]["utility"]), (&json!(3), &json!(3)));
    assert_eq!(csv(&Table::of_sweep_runs(&rows)).lines().count(), 1 + 6);
    let html = Page::of_sweep(&rows).to_string();
    assert!(html.contains("<figcaption>Rounds</figcaption>") && html.contains("<table>"));
    assert!(Page::of_sweep(&[]).to_string().ends_with("</html>\n"));
}

#[test]
fn a_sweep_shows_bytes_for_each_orchestrator_cpu_time_and_committees() {
    for runtime in [Runtime::Actors, Runtime::Sim] {
        let settings = Settings::new().runtime(runtime).committee(Some(100));
        let rows =
            Sweep::new(senate_actors::Family::Cluster, [400]).settings(settings).run().unwrap();
        let stats = &rows[0].stats;
        assert_eq!(rows[0].bytes_per_orchestrator, stats.bytes as f64 / 400.0);
        assert!(stats.committees >= 4, "{stats:?}");
        if cfg!(target_os = "linux") {
            assert!(rows[0].cpu_seconds.unwrap() > 0.0);
        }

        let runs = Table::of_sweep_runs(&rows);
        let header = csv(&runs).lines().next().unwrap().to_owned();
        assert!(header.ends_with(",bytes_per_orchestrator,cpu_seconds,committees"), "{header}");
        assert_eq!(header.contains("network_seconds"), runtime == Runtime::Sim);
        assert_eq!(json!(runs)[0]["committees"], stats.committees);
        let html = Page::of_sweep(&rows).to_string();
        for caption in ["Bytes for each orchestrator", "Committees that sat"] {
            assert!(html.contains(&format!("<figcaption>{caption}</figcaption>")), "{caption}");
        }
    }
}

#[test]
fn a_comparison_shows_a_custom_heuristic_at_the_start_and_over_time() {
    let timed = one_tenant("video").then(Change::advance_to(Duration::from_secs(10)));
    for (builder, method, column, value) in [
        (one_tenant("video"), "modest", "utility", 3),
        (timed, "modest/priced", "utility_seconds", 30),
    ] {
        let comparison = Comparison::new(&builder.build().unwrap());
        let compared = comparison.heuristic("modest", || Box::new(Modest)).run().unwrap();
        let table = json!(Table::of_comparison(&compared));
        let row = table.as_array().unwrap().iter().find(|row| row["method"] == method).unwrap();
        assert_eq!(row[column], value);
        let html = Page::of_comparison("one tenant", &compared).to_string();
        assert!(html.contains(&format!("<td>{method}</td>")));
        assert_eq!(html.contains("Tenants seated"), column == "utility_seconds");

        // The heuristic earns 3 where `best` earns 7.
        let ratings = Table::of_ratings(&compared).to_string();
        assert!(ratings.ends_with("modest     42.9%     42.9%     100.0%        -\n"), "{ratings}");
        assert!(html.contains("<h2>Heuristics against best</h2>"));
    }
}

#[test]
fn users_text_stays_text_wherever_it_goes() {
    const TEXT: &str = "=<b>\u{1b}[2J";
    let scenario = one_tenant("video").build().unwrap();
    let compared = Comparison::new(&scenario).heuristic(TEXT, || Box::new(Modest)).run().unwrap();
    let mut series = Series::new(TEXT);
    series.push(1.0, 1.0);
    let mut table = Table::new(&[TEXT]);
    table.push(vec![TEXT.into()]);

    let mut page = Page::of_comparison(TEXT, &compared);
    page.heading(TEXT);
    page.paragraph(TEXT);
    page.chart(&Chart::new(TEXT, TEXT, vec![series]));
    page.table(&table);
    let html = page.to_string();
    assert!(html.contains("&lt;b&gt;") && !html.contains("<b>") && !html.contains('\u{1b}'));
    assert_eq!(table.to_string(), "=<b>\\u{1b}[2J\n".repeat(2));
    assert_eq!(csv(&table), "'=<b>\\u{1b}[2J\n".repeat(2));
}

#[test]
fn a_chart_is_drawn_whatever_its_numbers() {
    let values = [
        0.0,
        -1.0,
        1.0,
        1.0 + f64::EPSILON,
        5e-324,
        1e-308,
        1e17,
        1e17 + 16.0,
        1e300,
        -1e300,
        f64::MAX,
        f64::INFINITY,
        f64::NAN,
    ];
    for first in values {
        for second in values {
            let mut series = Series::new("line");
            series.push(first, first);
            series.push(second, second);
            let mut with_bar = Series::new("bar");
            with_bar.push_with_error(first, first, second);
            for series in [series, with_bar] {
                let chart = Chart::new("chart", "x", vec![series]);
                let mut page = Page::new("numbers");
                page.chart(&chart);
                page.chart(&chart.log_x().log_y());
                let html = page.to_string();
                assert!(html.len() < 30_000 && !html.contains("NaN"), "{first} {second}");
            }
        }
    }
}

#[test]
fn a_short_row_ends_in_empty_cells() {
    let mut table = Table::new(&["name", "size", "time"]);
    table.push(vec!["a".into(), Cell::in_unit(Unit::Bytes, 2048.0)]);
    assert_eq!(table.to_string(), "name      size  time\na     2.00 KiB     -\n");
    assert_eq!(csv(&table), "name,size,time\na,2048,\n");
    assert_eq!(json!(table), json!([{ "name": "a", "size": 2048, "time": null }]));
}

#[test]
#[should_panic = "a row has 2 cells, and its table 1 columns"]
fn a_long_row_is_not_cut_in_silence() {
    Table::new(&["name"]).push(vec!["a".into(), "b".into()]);
}

#[test]
fn a_trace_has_the_events_of_each_run_until_it_is_finished() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.jsonl");
    let trace = Trace::create(&path).unwrap();
    let settings = Settings::new().on_event(trace.listener());
    let run = |name| Senate::run(&one_tenant(name).build().unwrap(), &settings).unwrap();
    run("news");
    run("video");
    trace.finish().unwrap();
    run("late");
    drop(settings);

    let text = fs::read_to_string(&path).unwrap();
    let (header, events) = text.split_once('\n').unwrap();
    assert_eq!(header, r#"{"event":"trace","version":1}"#);
    let mut seated = Vec::new();
    for line in events.lines() {
        let event: Event = serde_json::from_str(line).unwrap();
        if event.kind == EventKind::Seated {
            seated.push(event.tenant.unwrap().to_string());
        }
    }
    assert_eq!(seated, ["news", "video"]);
}

#[test]
fn a_trace_that_cannot_be_written_fails_at_its_end_and_spares_the_run() {
    // The events of the small run stay in the buffer until the end, and those of the large one do not.
    for tenants in [1, 100] {
        let trace = Trace::new(io::Cursor::new([0; 40]));
        let scenario = Family::Metro.generate(tenants, 1).unwrap();
        assert!(Senate::run(&scenario, &Settings::new().on_event(trace.listener())).is_ok());
        assert_eq!(trace.finish().unwrap_err().kind(), io::ErrorKind::WriteZero);
    }
}
