//! `senate import kubernetes`.

use std::process::Command;

use serde_json::{Value, json};

use crate::common::Folder;

fn merged(mut base: Value, more: Value) -> Value {
    for (key, value) in more.as_object().unwrap() {
        base[key] = if value.is_object() && base[key].is_object() {
            merged(base[key].take(), value.clone())
        } else {
            value.clone()
        };
    }
    base
}

fn node(name: &str, more: Value) -> Value {
    let allocatable = json!({ "cpu": "4", "memory": "8Gi", "pods": "110" });
    merged(
        json!({ "apiVersion": "v1", "kind": "Node", "metadata": { "name": name }, "status": { "allocatable": allocatable } }),
        more,
    )
}

fn labelled(name: &str, labels: Value) -> Value {
    node(name, json!({ "metadata": { "labels": labels } }))
}

fn asking(requests: Value) -> Value {
    json!({ "name": "c", "resources": { "requests": requests } })
}

/// One container that asks for one cpu.
fn spec(more: Value) -> Value {
    merged(json!({ "containers": [asking(json!({ "cpu": 1 }))] }), more)
}

fn pod(name: &str, more: Value) -> Value {
    merged(
        json!({ "apiVersion": "v1", "kind": "Pod", "metadata": { "name": name }, "spec": spec(json!({})) }),
        more,
    )
}

fn running(name: &str, node: &str, metadata: Value) -> Value {
    pod(
        name,
        json!({ "metadata": metadata, "spec": { "nodeName": node }, "status": { "phase": "Running" } }),
    )
}

fn owned_by(kind: &str, name: &str) -> Value {
    json!({ "labels": { "app": "web", "pod-template-hash": "5d4" }, "ownerReferences": [{ "kind": kind, "name": name, "controller": true }] })
}

fn workload(kind: &str, name: &str, own: Value, of_pod: Value) -> Value {
    let template =
        json!({ "template": { "metadata": { "labels": { "app": name } }, "spec": spec(of_pod) } });
    let version = if kind == "Job" { "batch/v1" } else { "apps/v1" };
    json!({ "apiVersion": version, "kind": kind, "metadata": { "name": name }, "spec": merged(template, own) })
}

struct Imported {
    scenario: Value,
    said: String,
}

impl Imported {
    fn from_text(text: impl ToString, flags: &str) -> Self {
        let (code, out, said) =
            Folder::new().with("in", text).run(&format!("import kubernetes in{flags}"));
        assert_eq!(code, if out.is_empty() { 2 } else { 0 }, "{said}");
        Self { scenario: serde_json::from_str(&out).unwrap_or_default(), said }
    }

    fn new(items: impl Into<Value>, flags: &str) -> Self {
        let imported = Self::from_text(json!({ "items": items.into(), "kind": "List" }), flags);
        assert!(!imported.scenario.is_null(), "{}", imported.said);
        imported
    }

    /// Each tenant, with how many pods it has.
    fn tenants(&self) -> Vec<(&str, usize)> {
        let all = self.scenario["orchestrators"].as_object().unwrap().iter();
        all.map(|(name, tenant)| {
            (name.trim_start_matches("default/"), tenant["bundle"].as_array().unwrap().len())
        })
        .collect()
    }

    /// The nodes of all pods that a run seats, in order.
    fn seats(&self) -> Vec<String> {
        let report = Folder::new().with("s.json", &self.scenario).json("run s.json --json");
        let tenants = report["orchestrators"].as_object().unwrap().values();
        let placements = tenants.filter_map(|it| it["placements"].as_array()).flatten();
        let mut nodes: Vec<_> =
            placements.map(|it| it["node"].as_str().unwrap().to_owned()).collect();
        nodes.sort();
        nodes
    }
}

/// The nodes that pods with this spec may use: each fills one.
fn allowed(nodes: &[Value], of_pod: Value) -> Vec<String> {
    let whole = merged(of_pod, json!({ "containers": [asking(json!({ "cpu": 4 }))] }));
    let pods = workload("Deployment", "web", json!({ "replicas": nodes.len() }), whole);
    Imported::new([nodes, &[pods]].concat(), " --each-replica").seats()
}

#[test]
fn a_pod_asks_for_what_the_scheduler_would_count() {
    let [one, two, five] = [1, 2, 5].map(|cpu| asking(json!({ "cpu": cpu })));
    let sidecar = merged(two.clone(), json!({ "restartPolicy": "Always" }));
    let limited = json!({ "name": "c", "resources": { "requests": { "memory": 0 }, "limits": { "cpu": 3, "memory": 9 } } });
    for (given, cpu, memory) in [
        (json!({ "containers": [one, two] }), 3.0, 0.0),
        (json!({ "initContainers": [five, two] }), 5.0, 0.0),
        (json!({ "initContainers": [five, sidecar] }), 5.0, 0.0),
        (json!({ "initContainers": [sidecar, five] }), 7.0, 0.0),
        (json!({ "initContainers": [sidecar, sidecar], "containers": [two] }), 6.0, 0.0),
        (json!({ "containers": [limited] }), 3.0, 0.0),
        (
            json!({ "resources": { "requests": { "cpu": 2 } }, "overhead": { "cpu": "250m", "memory": "1Ki" } }),
            2.25,
            1024.0,
        ),
        (json!({ "resources": { "limits": { "cpu": 3, "memory": 64 } } }), 1.0, 64.0),
        (
            json!({ "containers": [asking(json!({ "cpu": "1500u", "memory": "1.2Gi" }))] }),
            0.002,
            1_288_490_189.0,
        ),
    ] {
        let imported =
            Imported::new([node("a", json!({})), pod("p", json!({ "spec": given }))], "");
        let cost = &imported.scenario["functions"]["default/p"];
        assert_eq!(
            ["cpu", "memory", "pods"].map(|it| cost[it].as_f64().unwrap()),
            [cpu, memory, 1.0],
            "{given}"
        );
    }
}

#[test]
fn running_pods_take_room_and_count_once_with_their_workload() {
    let replica_set = merged(
        workload("ReplicaSet", "web-5d4", json!({ "replicas": 4 }), json!({})),
        json!({ "metadata": owned_by("Deployment", "web") }),
    );
    let mut items = vec![
        node("a", json!({})),
        running("web-1", "a", owned_by("ReplicaSet", "web-5d4")),
        pod(
            "web-2",
            json!({ "metadata": owned_by("ReplicaSet", "web-5d4"), "status": { "phase": "Pending" } }),
        ),
        merged(
            running("web-3", "a", owned_by("ReplicaSet", "web-5d4")),
            json!({ "status": { "phase": "Failed" } }),
        ),
        running(
            "web-4",
            "a",
            merged(
                owned_by("ReplicaSet", "web-5d4"),
                json!({ "deletionTimestamp": "2025-01-01T00:00:00Z" }),
            ),
        ),
    ];
    for (more, waiting) in [
        (None, 1),
        (Some(workload("Deployment", "web", json!({ "replicas": 4 }), json!({}))), 3),
        (Some(replica_set), 3),
    ] {
        items.extend(more);
        let imported = Imported::new(items.clone(), "");
        assert_eq!(imported.tenants(), [("web", waiting)]);
        assert_eq!(
            imported.scenario["nodes"]["a"],
            json!({ "cpu": 2, "memory": 8_u64 << 30, "pods": 108 })
        );
    }
    let anew = Imported::new(items, " --reschedule");
    assert_eq!(
        (anew.tenants(), &anew.scenario["nodes"]["a"]["cpu"]),
        (vec![("web", 4)], &json!(4))
    );
}

#[test]
fn each_kind_of_workload_has_its_number_of_pods() {
    let job = |name, own, status| {
        merged(workload("Job", name, own, json!({})), json!({ "status": status }))
    };
    let member = |name| {
        pod(name, json!({ "metadata": { "labels": { "scheduling.x-k8s.io/pod-group": "ring" } } }))
    };
    let leader = pod(
        "leader",
        json!({ "spec": { "schedulingGroup": { "podGroupName": "ring" }, "containers": [asking(json!({ "cpu": 2 }))] } }),
    );
    let items = [
        member("m1"),
        member("m2"),
        leader,
        workload("StatefulSet", "db", json!({}), json!({})),
        workload("Deployment", "off", json!({ "replicas": 0 }), json!({})),
        job("few", json!({ "parallelism": 5, "completions": 2 }), json!({})),
        job("db", json!({ "parallelism": 3, "completions": 9 }), json!({})),
        job("late", json!({ "parallelism": 3, "completions": 9 }), json!({ "succeeded": 8 })),
        job("done", json!({}), json!({ "conditions": [{ "type": "Complete", "status": "True" }] })),
        job("held", json!({ "suspend": true }), json!({})),
    ];
    assert_eq!(
        Imported::new(items, "").tenants(),
        [("ring", 3), ("StatefulSet/db", 1), ("few", 2), ("Job/db", 3), ("late", 1)]
    );
    let replicas = |count: usize, flags| {
        Imported::new(
            [
                node("a", json!({})),
                workload("Deployment", "web", json!({ "replicas": count }), json!({})),
            ],
            flags,
        )
    };
    assert_eq!(
        (replicas(5, "").seats().len(), replicas(5, " --each-replica").seats().len()),
        (0, 4)
    );
    assert_eq!((replicas(256, "").tenants().len(), replicas(257, "").tenants().len()), (1, 257));
}

#[test]
fn a_daemon_set_takes_room_once_on_each_node_that_it_may_use() {
    let items = [
        node("has-it", json!({})),
        node("lacks-it", json!({})),
        node("cordoned", json!({ "spec": { "unschedulable": true } })),
        node(
            "tainted",
            json!({ "spec": { "taints": [{ "key": "gpu", "effect": "NoSchedule" }] } }),
        ),
        workload("DaemonSet", "logs", json!({}), json!({})),
        running("logs-1", "has-it", owned_by("DaemonSet", "logs")),
        pod("logs-2", json!({ "metadata": owned_by("DaemonSet", "logs") })),
    ];
    for flags in ["", " --reschedule"] {
        let imported = Imported::new(items.clone(), flags);
        let cpus: Vec<_> =
            imported.scenario["nodes"].as_object().unwrap().values().map(|it| &it["cpu"]).collect();
        assert_eq!(
            (cpus, imported.tenants()),
            ([3, 3, 3, 4].map(Value::from).iter().collect(), vec![])
        );
    }
}

#[test]
fn taints_and_cordons_keep_out_those_that_do_not_tolerate_them() {
    let tainted = |name, effect| {
        node(
            name,
            json!({ "spec": { "taints": [{ "key": "team", "value": "ml", "effect": effect }] } }),
        )
    };
    let nodes = [
        tainted("a", "NoSchedule"),
        tainted("b", "NoExecute"),
        tainted("c", "PreferNoSchedule"),
        node("d", json!({ "spec": { "unschedulable": true } })),
    ];
    for (toleration, expected) in [
        (json!({ "key": "team", "value": "ML" }), &["c"][..]),
        (json!({ "key": "team", "value": "ml" }), &["a", "b", "c"]),
        (json!({ "key": "team", "operator": "Exists", "effect": "NoExecute" }), &["b", "c"]),
        (json!({ "operator": "Exists" }), &["a", "b", "c", "d"]),
    ] {
        assert_eq!(
            allowed(&nodes, json!({ "tolerations": [toleration] })),
            expected,
            "{toleration}"
        );
    }
    assert_eq!(allowed(&nodes, json!({ "nodeName": "a" })), ["a"]);
    assert!(allowed(&nodes[..2], json!({})).is_empty());
}

#[test]
fn selectors_and_required_affinity_pick_the_nodes_in_small_and_large_clusters() {
    let expression = |key, operator, values: Value| json!({ "key": key, "operator": operator, "values": values });
    let required = |terms: Value| json!({ "affinity": { "nodeAffinity": { "requiredDuringSchedulingIgnoredDuringExecution": { "nodeSelectorTerms": terms } } } });
    let all_of = |expressions: &[Value]| json!({ "matchExpressions": expressions });
    let by_name = json!({ "matchFields": [expression("metadata.name", "In", json!(["c0"]))] });
    for copies in [1, 10] {
        let kinds = [
            ("a", json!({ "disk": "ssd", "age": "3" })),
            ("b", json!({ "disk": "SSD", "age": "12" })),
            ("c", json!({})),
        ];
        let nodes: Vec<_> = kinds
            .iter()
            .flat_map(|(name, labels)| {
                (0..copies).map(move |at| labelled(&format!("{name}{at}"), labels.clone()))
            })
            .collect();
        let every = |kinds: &str| {
            kinds
                .chars()
                .flat_map(|kind| (0..copies).map(move |at| format!("{kind}{at}")))
                .collect::<Vec<_>>()
        };
        for (of_pod, expected) in [
            (json!({ "nodeSelector": { "disk": "ssd" } }), every("a")),
            (
                required(json!([all_of(&[expression("disk", "NotIn", json!(["ssd"]))])])),
                every("bc"),
            ),
            (
                required(json!([all_of(&[
                    expression("disk", "Exists", Value::Null),
                    expression("age", "Gt", json!(["4"]))
                ])])),
                every("b"),
            ),
            (
                required(json!([
                    all_of(&[expression("age", "Lt", json!(["4"]))]),
                    all_of(&[expression("age", "DoesNotExist", Value::Null)])
                ])),
                every("ac"),
            ),
            (required(json!([by_name, {}])), vec!["c0".into()]),
        ] {
            assert_eq!(allowed(&nodes, of_pod.clone()), expected, "{of_pod}");
        }
    }
}

#[test]
fn preferred_affinity_picks_the_best_node_and_priority_the_pod() {
    let prefer = |weight, key| json!({ "weight": weight, "preference": { "matchExpressions": [{ "key": key, "operator": "Exists" }] } });
    let liking = json!({ "affinity": { "nodeAffinity": { "preferredDuringSchedulingIgnoredDuringExecution": [prefer(10, "near"), prefer(11, "fast")] } } });
    let items = [
        labelled("a", json!({ "near": "" })),
        labelled("b", json!({ "fast": "" })),
        node("c", json!({})),
        pod("p", json!({ "spec": liking })),
    ];
    assert_eq!(Imported::new(items, "").seats(), ["b"]);
    let class = |name, value, is_default| json!({ "apiVersion": "scheduling.k8s.io/v1", "kind": "PriorityClass", "metadata": { "name": name }, "value": value, "globalDefault": is_default });
    let specs = [
        json!({ "priorityClassName": "high" }),
        json!({}),
        json!({ "priority": 7, "priorityClassName": "high" }),
        json!({ "priorityClassName": "system-node-critical" }),
    ];
    let pods =
        specs.iter().enumerate().map(|(at, spec)| pod(&format!("p{at}"), json!({ "spec": spec })));
    let imported = Imported::new(
        pods.chain([class("high", 900, false), class("usual", -5, true)]).collect::<Vec<_>>(),
        "",
    );
    let priorities: Vec<_> = imported.scenario["orchestrators"]
        .as_object()
        .unwrap()
        .values()
        .map(|it| it["priority"].as_i64().unwrap())
        .collect();
    assert_eq!(priorities, [900, -5, 7, 2_000_001_000]);
}

#[test]
fn anti_affinity_keeps_a_workloads_pods_from_each_other_and_from_those_that_run() {
    let apart = |key| json!({ "affinity": { "podAntiAffinity": { "requiredDuringSchedulingIgnoredDuringExecution": [{ "topologyKey": key, "labelSelector": { "matchLabels": { "app": "web" } } }] } } });
    let seats = |key, replicas: usize, flags, runs_on: Option<&str>| {
        let nodes = [("a", "east"), ("b", "east"), ("c", "west")]
            .map(|(name, zone)| labelled(name, json!({ "host": name, "zone": zone })));
        let web = workload("Deployment", "web", json!({ "replicas": replicas }), apart(key));
        let runs = runs_on.map(|node| running("web-1", node, owned_by("ReplicaSet", "web-5d4")));
        Imported::new(nodes.into_iter().chain([web]).chain(runs).collect::<Vec<_>>(), flags).seats()
    };
    assert_eq!(seats("host", 3, "", None), ["a", "b", "c"]);
    assert_eq!(seats("host", 9, " --each-replica", None), ["a", "b", "c"]);
    assert_eq!(seats("host", 3, "", Some("b")), ["a", "c"]);
    assert_eq!(seats("zone", 2, "", Some("b")), ["c"]);
    assert!(
        seats("zone", 3, "", None).is_empty() && seats("zone", 2, "", None).contains(&"c".into())
    );
    let other = workload("Deployment", "cache", json!({}), apart("host"));
    let said = Imported::new([other, workload("Deployment", "web", json!({}), json!({}))], "").said;
    assert!(said.contains("towards another workload's pods is left out: default/cache"), "{said}");
}

#[test]
fn what_is_left_out_is_named() {
    let of_pod = json!({
        "topologySpreadConstraints": [{ "maxSkew": 1 }],
        "affinity": { "podAffinity": { "requiredDuringSchedulingIgnoredDuringExecution": [{ "topologyKey": "zone" }] }, "nodeAfinity": {} },
        "volumes": [{ "name": "v", "persistentVolumeClaim": { "claimName": "x" } }],
        "nodeselector": { "a": "b" },
        "priorityClassName": "gold",
        "containers": [{ "name": "c", "ports": [{ "containerPort": 1, "hostPort": 80 }], "resources": { "request": {}, "limits": { "memory": "512m" } } }],
    });
    let foreign = json!({ "apiVersion": "batch.volcano.sh/v1alpha1", "kind": "Job", "metadata": { "name": "v" }, "spec": { "tasks": [{ "template": { "spec": spec(json!({})) } }] } });
    let imported = Imported::new(
        [
            node("a", json!({})),
            workload("Deployment", "web", json!({ "replica": 3 }), of_pod),
            foreign,
        ],
        "",
    );
    assert_eq!(imported.tenants(), [("web", 1)]);
    for name in [
        "topologySpreadConstraints",
        "podAffinity",
        "hostPort",
        "persistentVolumeClaim",
        "spec.replica ",
        "affinity.nodeAfinity",
        "spec.nodeselector",
        "resources.request ",
        "512m",
        "\"gold\"",
        "Job default/v",
    ] {
        assert!(
            imported.said.lines().any(|line| line.starts_with("warning") && line.contains(name)),
            "{name}: {}",
            imported.said
        );
    }
}

#[test]
fn every_form_of_file_gives_the_same_scenario() {
    let (node, pod) = (node("n", json!({})), pod("p", json!({})));
    let expected = Imported::new([node.clone(), pod.clone()], "").scenario;
    let yaml = "# none\n---\n---\nkind: Node\nmetadata: {name: n}\nstatus: {capacity: {cpu: 4, memory: 8Gi, pods: 110}}\n...\n--- # next\n\
        kind: Pod\nmetadata:\n  name: p\n  annotations: {hash: 12e3456, note: \"a\n    --- b\"}\nspec:\n  volumes: [{secret: {defaultMode: 0644}}]\n  containers:\n  - resources: {requests: &r {cpu: 1.0}, limits: *r}\n---\n";
    let bare = json!({ "metadata": node["metadata"], "status": node["status"] });
    let typed_list = json!({ "apiVersion": "v1", "items": [bare], "kind": "NodeList" });
    for text in [
        yaml.into(),
        format!("{node}\n{pod}"),
        format!("[{node},{pod}]"),
        format!("{typed_list}\n---\n{pod}"),
    ] {
        let imported = Imported::from_text(&text, "");
        assert_eq!(imported.scenario, expected, "{text}: {}", imported.said);
    }
    let folder = Folder::new().with("in", yaml);
    let input = std::fs::File::open(folder.0.path().join("in")).unwrap();
    let piped = Command::new(env!("CARGO_BIN_EXE_senate"))
        .args(["import", "kubernetes"])
        .stdin(input)
        .output()
        .unwrap();
    assert_eq!(serde_json::from_slice::<Value>(&piped.stdout).unwrap(), expected);
}

#[test]
fn a_bad_file_names_its_object_and_the_cause() {
    let with = |of_pod| pod("p", json!({ "spec": of_pod })).to_string();
    let bomb: String = (1..12)
        .map(|at| format!("a{at}: &a{at} [{}]\n", format!("*a{},", at - 1).repeat(9)))
        .collect();
    for (text, cause) in [
        (
            with(json!({ "containers": [asking(json!({ "cpu": "lots" }))] })),
            "Pod default/p: spec.containers[0].resources.requests.cpu: \"lots\"",
        ),
        (with(json!({ "containers": [] })), "a pod needs at least one"),
        (with(json!({ "containers": [asking(json!({ "cpu": true }))] })), "true is not an amount"),
        (with(json!({ "affinity": [] })), "spec.affinity: it must be a table"),
        (
            with(json!({ "tolerations": [{ "value": 1 }] })),
            "spec.tolerations[0].value: invalid type",
        ),
        (with(json!({ "tolerations": [{ "operator": "exists" }] })), "the operator \"exists\""),
        (
            with(json!({ "nodeSelector": { "gpu": true } })),
            "spec.nodeSelector: invalid type: boolean",
        ),
        (
            workload("Job", "j", json!({ "parallelism": -1 }), json!({})).to_string(),
            "spec.parallelism: -1",
        ),
        (
            workload("Job", "j", json!({ "parallelism": 2_000_000_000 }), json!({})).to_string(),
            "which is the limit",
        ),
        ("NAME   STATUS\nnode1  Ready\n".into(), "-o yaml"),
        ("kind: Service\n---\nkind: Pod\nspec: [\n".into(), "starts at line 2"),
        ("kind: Node\nkind: Pod\n".into(), "kind"),
        ("metadata: {name: x}\n".into(), "no kind"),
        (r#"{"items": [{"kind": "Service"}"#.into(), "EOF"),
        (format!("kind: Pod\na0: &a0 x\n{bomb}"), "budget"),
        (String::new(), "no Kubernetes object"),
    ] {
        let imported = Imported::from_text(&text, "");
        assert!(
            imported.scenario.is_null() && imported.said.contains(cause),
            "{text}: {}",
            imported.said
        );
    }
}

#[test]
fn the_sample_seats_all_but_one_workload() {
    let imported = Imported::from_text(include_str!("../../samples/cluster.yaml"), "");
    assert_eq!(
        (imported.said.as_str(), imported.seats()),
        ("", ["atlas", "atlas", "birch", "cedar"].map(String::from).to_vec())
    );
}
