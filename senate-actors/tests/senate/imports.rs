//! The importers as a library. The command's tests cover what each object and cell becomes.
#![cfg(feature = "import")]

use std::{fs, io};

use senate_actors::{
    Scenario, Senate, Settings,
    import::{Dragon, Imported, Kubernetes, LargeToml, Position, Remark, Source, Spreadsheets},
};

const NODE: &str =
    "kind: Node\nmetadata: { name: birch }\nstatus: { allocatable: { cpu: 4, pods: 110 } }\n";
const WEB: &str = "kind: Deployment
metadata: { name: web }
spec:
  replicas: 3
  template: { spec: { containers: [{ resources: { requests: { cpu: 1500m } } }] } }
";
const RUNNING: &str = "kind: Pod
metadata: { name: ledger }
spec: { nodeName: birch, containers: [{ resources: { requests: { cpu: 2 } } }] }
status: { phase: Running }
";
const INSTANCE: &str = r#"{
    "sdos": ["x", "y"], "nodes": ["n"], "functions": ["f"], "services": ["s"],
    "available_resources": { "n": { "cpu": 4 } },
    "consumption": { "f": { "cpu": 1 }, "unlisted": { "cpu": 2 } },
    "implementation": { "s": ["f", "unlisted"] }
}"#;

fn cluster(documents: &[&str]) -> Kubernetes {
    Kubernetes::new(documents.iter().map(|&text| Source::text("cluster", text)))
}

fn tables(nodes: &str, jobs: &str) -> Spreadsheets {
    Spreadsheets::new(Source::text("nodes", nodes), Source::text("jobs", jobs))
}

fn seated(scenario: &Scenario) -> usize {
    Senate::run(scenario, &Settings::new()).unwrap().seated()
}

fn sentences(remarks: &[Remark]) -> Vec<String> {
    remarks.iter().map(Remark::to_string).collect()
}

#[test]
fn a_file_a_text_and_a_reader_give_one_scenario_in_any_encoding() {
    let text = format!("{NODE}---\n{WEB}");
    let json = |source| Kubernetes::new([source]).read().unwrap().to_json();
    let expected = json(Source::text("cluster", text.as_str()));
    let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
    let utf16: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cluster.yaml");
    for bytes in [text.into_bytes(), windows.into_bytes(), utf16] {
        fs::write(&path, &bytes).unwrap();
        assert_eq!(json(Source::file(&path)), expected);
        assert_eq!(json(Source::text("cluster", bytes.as_slice())), expected);
        assert_eq!(json(Source::reader("pipe", io::Cursor::new(bytes))), expected);
    }
}

#[test]
fn the_options_of_kubernetes_decide_who_is_a_tenant() {
    let all = || cluster(&[NODE, WEB, RUNNING]);
    let whole = all().read().unwrap().into_scenario();
    assert!(whole.tenants().eq(["default/web"]) && seated(&whole) == 0);
    let split = all().each_replica(true).read().unwrap().into_scenario();
    assert_eq!((split.tenants().len(), seated(&split)), (3, 1));
    let anew = all().reschedule(true).read().unwrap().into_scenario();
    assert!(anew.tenants().eq(["default/ledger", "default/web"]));
}

#[test]
fn each_importers_text_runs_as_its_scenario_does() {
    let jobs = "name,cores,value,at,lifetime\na,3,5,0,1h\nb,3,9,5m,1h\nc,1,2,,\n";
    let imports: [Imported; 3] = [
        cluster(&[NODE, WEB, RUNNING]).each_replica(true).read().unwrap(),
        tables("name,cpu\nn,4\n", jobs).map(" cpu ", "cores").read().unwrap(),
        Dragon::new(Source::text("instance", INSTANCE)).seed(3).read().unwrap(),
    ];
    for imported in imports {
        let [direct, by_file] =
            [imported.scenario(), &Scenario::parse(imported.to_json()).unwrap()]
                .map(|scenario| Senate::run(scenario, &Settings::new()).unwrap());
        assert!(direct.seated() > 0);
        assert_eq!((direct.seated(), direct.utility()), (by_file.seated(), by_file.utility()));
    }
}

#[test]
fn a_remark_has_all_its_subjects_and_shows_the_first_few() {
    let mut documents = NODE.to_owned();
    for number in 10..30 {
        documents += &format!(
            "---\nkind: Pod\nmetadata: {{ name: p{number} }}\nspec: {{ containers: [{{ ports: [{{ hostPort: 80 }}] }}] }}\n"
        );
    }
    documents += "---\nkind: Service\nmetadata: { name: web }\n";
    let imported = cluster(&[&documents]).read().unwrap();
    let [note, warning] = imported.remarks() else { panic!("{:?}", imported.remarks()) };
    assert!(!note.is_warning() && note.subjects() == ["Service"]);
    assert!(imported.warnings().eq([warning]));
    assert_eq!((warning.text(), warning.subjects().len()), ("hostPort is left out", 20));
    assert!(warning.to_string().ends_with("default/p21 and 8 more"), "{warning}");
}

#[test]
fn the_scenarios_own_warnings_follow_those_of_the_import() {
    let imported =
        tables("name,cpu,memory\nn,4,8Gi\n", "name,cpu,memory\nj,1,512m\n").read().unwrap();
    let own = imported.scenario().warnings();
    assert!(!own.is_empty() && sentences(imported.remarks()).ends_with(own));
}

#[test]
fn messages_name_methods_unless_they_are_asked_to_name_flags() {
    for names_flags in [false, true] {
        let remark = |documents: &[&str]| {
            sentences(cluster(documents).name_flags(names_flags).read().unwrap().remarks())
                .join("\n")
        };
        let error =
            |tables: Spreadsheets| tables.name_flags(names_flags).read().unwrap_err().to_string();
        let unlike = || tables("name,cpu\nn,4\n", "name,cores\nj,1\n");
        for (message, flag, method) in [
            (remark(&[NODE, RUNNING]), "--reschedule", "`reschedule(true)`"),
            (remark(&[RUNNING]), "--reschedule", "`reschedule(true)`"),
            (error(unlike()), "--map cpu=cores", r#"`map("cpu", "cores")`"#),
            (error(unlike().map("cpu", "threads")), "--map", "`map`"),
            (error(unlike().ignore("owner")), "--", "`ignore`"),
        ] {
            let named = (message.contains(flag), message.contains(method));
            assert_eq!(named, (names_flags, !names_flags), "{message}");
        }
    }
}

#[test]
fn an_error_names_its_source_and_keeps_the_remarks_before_it() {
    let error = tables("name,cpu\nn,4\n", "name,cpu,owner\nj,\"1,500\",ops\n").read().unwrap_err();
    assert!(error.to_string().starts_with("jobs: line 2: cpu: \"1,500\" could have"), "{error}");
    assert_eq!(
        sentences(error.remarks()),
        ["the resources are: cpu", "jobs: these columns are left out: owner"]
    );

    let folder = tempfile::tempdir().unwrap();
    let missing = folder.path().join("missing.yaml");
    for (error, start) in [
        (Kubernetes::new([Source::file(&missing)]).read(), format!("{}: ", missing.display())),
        (LargeToml::new(&missing).read(), format!("{}: ", missing.display())),
        (Kubernetes::new([Source::file("-")]).read(), "-: ".into()),
        (cluster(&[]).read(), "the files hold no node".into()),
        (cluster(&[""]).read(), "cluster: it holds no Kubernetes object".into()),
        (Kubernetes::new([Source::text("old", *b"\xE9\xE9")]).read(), "old: byte 0xE9".into()),
        (Dragon::new(Source::text("instance", "{}")).read(), "instance: the key".into()),
        (tables("cpu\n1", "cpu\n1").map(" ", "cpu").read(), "the column \"cpu\" is mapped".into()),
    ] {
        let message = error.unwrap_err().to_string();
        assert!(message.starts_with(&start), "{message}");
    }
}

#[test]
fn a_source_that_cannot_be_read_is_told_from_one_that_is_wrong() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("wrong"), b"\xE9\xE9").unwrap();
    for (name, is_io) in [("missing", true), (".", true), ("wrong", false)] {
        let path = folder.path().join(name);
        for error in [
            Kubernetes::new([Source::file(&path)]).read().unwrap_err(),
            Spreadsheets::new(Source::file(&path), Source::file(&path)).read().unwrap_err(),
            Dragon::new(Source::file(&path)).read().unwrap_err(),
            LargeToml::new(&path).read().unwrap_err(),
            Position::read_all(Source::file(&path)).unwrap_err(),
        ] {
            assert_eq!(error.is_io(), is_io, "{error}");
        }
    }
}

#[test]
fn dragon_draws_from_its_seed_and_takes_a_topology() {
    let instance = || Dragon::new(Source::text("instance", INSTANCE));
    let json = |seed| instance().seed(seed).read().unwrap().to_json();
    assert!(json(1) == json(1) && json(1) != json(2));

    let topology = Source::text("topology", r#"{ "x": ["y", "z"], "y": ["x"], "z": ["x"] }"#);
    let imported = instance().topology(topology).read().unwrap();
    assert!(imported.scenario().links().eq([(0, 1)]));
    let kinds: Vec<_> = imported.remarks().iter().map(Remark::is_warning).collect();
    assert_eq!(kinds, [true, true, false]);
}

#[test]
fn toml_is_converted_to_json() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/scenario-v1.toml");
    let mut expected = Vec::new();
    Scenario::from_file(path).unwrap().write_json(&mut expected).unwrap();
    assert_eq!(LargeToml::new(path).read().unwrap().to_json().as_bytes(), expected);
}

#[test]
fn positions_are_read_past_names_in_a_legacy_code_page() {
    let sites =
        Position::read_all(Source::text("sites", *b"name;lat;lon\nZ\xFCrich;47,5;8,5\n")).unwrap();
    assert_eq!((sites.len(), sites[0].latitude, sites[0].longitude), (1, 47.5, 8.5));
    let error = Position::read_all(Source::text("sites", "lat,lon\n91,0")).unwrap_err();
    assert!(error.to_string().starts_with("sites: line 2: the latitude"), "{error}");
}
