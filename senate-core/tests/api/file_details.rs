//! What a scenario file must neither lose nor take in silence.

use senate_core::{Change, Choice, Measurement, Rule, Scenario, ScenarioBuilder, Tenant};

fn builder(memory: &str) -> ScenarioBuilder {
    Scenario::builder()
        .node("n", [("memory", "1Gi"), ("cpu", "4")])
        .function("f", [("memory", memory), ("cpu", "500m")])
        .service("s", ["f"])
}

fn json(scenario: &Scenario) -> String {
    let mut bytes = Vec::new();
    scenario.write_json(&mut bytes).unwrap();
    String::from_utf8(bytes).unwrap()
}

#[test]
fn toml_ranks_tenants_by_their_first_mention() {
    let text = "nodes = {}\nfunctions = {}\nservices.s = []\n[[orchestrators.a.utility]]\nvalue = 1\n\
        [orchestrators.b]\nbundle = ['s']\n[orchestrators.a]\nbundle = ['s']\n[orchestrators.c]\nbundle = ['s']";
    assert_eq!(Scenario::parse(text).unwrap().tenants().collect::<Vec<_>>(), ["a", "b", "c"]);
}

#[test]
fn thousandths_of_a_byte_earn_a_warning() {
    let warnings = |memory| builder(memory).build().unwrap().warnings().to_vec();
    assert!(matches!(&warnings("512m")[..], [only] if only.contains("512M or 512Mi")));
    assert!(warnings("512M").is_empty() && warnings("1288490188800m").is_empty());
}

#[test]
fn measurements_that_are_not_finite_read_back() {
    let measure = Change::measure(
        "t",
        Measurement::new("m", [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 0.5]),
    );
    let text = json(&builder("1").tenant("t", Tenant::new(["s"])).then(measure).build().unwrap());
    assert!(text.contains(r#"["NaN","inf","-inf",0.5]"#), "{text}");
    assert_eq!(json(&Scenario::parse(&text).unwrap()), text);
    // As the first release wrote it.
    assert_eq!(json(&Scenario::parse(text.replace("\"NaN\"", "null")).unwrap()), text);
}

#[test]
fn a_row_that_forbids_reads_back() {
    let tenant = Tenant::new(["s"]).rule(Rule::worth(2.5)).rule(Rule::forbid().node("n"));
    let text = json(&builder("1").tenant("t", tenant).build().unwrap());
    assert!(text.contains(r#"[{"value":2.5},{"node":"n","value":"forbidden"}]"#), "{text}");
    assert_eq!(json(&Scenario::parse(&text).unwrap()), text);
}

#[test]
fn a_scenario_that_no_file_can_hold_names_its_tenant_and_writes_nothing() {
    let odd = || Tenant::new(["s"]).constraint(|_: &Choice<'_>| true);
    let plain = || builder("1").tenant("plain", Tenant::new(["s"]));
    for scenario in [plain().tenant("odd", odd()), plain().then(Change::submit("odd", odd()))] {
        let mut written = Vec::new();
        let error = scenario.build().unwrap().write_json(&mut written).unwrap_err();
        assert!(
            written.is_empty() && error.to_string().starts_with("orchestrator \"odd\": "),
            "{error}"
        );
    }
}
