//! What a pod, or the template of one, needs.

use anyhow::Result;
use k8s_openapi::api::core::v1::{Affinity, PodSpec, Toleration};
use serde_json::Value;

use super::{
    Remarks,
    fields::Fields,
    matching::{Apart, Labels, NodeRules, Requirement, Term, Tolerance},
    requests::{self, Amounts},
};

/// The labels and annotations by which gang schedulers know a pod's group.
const GROUP_KEYS: [&str; 6] = [
    "scheduling.x-k8s.io/pod-group",
    "pod-group.scheduling.sigs.k8s.io",
    "pod-group.scheduling.sigs.k8s.io/name",
    "kueue.x-k8s.io/pod-group-name",
    "scheduling.k8s.io/group-name",
    "scheduling.volcano.sh/group-name",
];

#[derive(Clone)]
pub(super) struct Needs {
    pub(super) labels: Labels,
    pub(super) requests: Amounts,
    pub(super) nodes: NodeRules,
    pub(super) apart: Vec<Apart>,
    pub(super) priority: Option<i64>,
    pub(super) priority_class: Option<String>,
    pub(super) group: Option<String>,
    /// Its rules of placement that a scenario cannot hold.
    pub(super) left_out: Vec<&'static str>,
}

impl Needs {
    pub(super) fn read(
        namespace: &str,
        labels: Labels,
        metadata: &Fields,
        mut spec: Fields,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut left_out = rules_left_out(&spec);
        let marked = |key: &&str| {
            labels.get(*key).map(String::as_str).or(metadata.get("annotations")[key].as_str())
        };
        let of_workload = ["name", "podGroup", "podGroupReplicaKey"]
            .map(|key| spec.get("workloadRef")[key].as_str());
        let of_workload =
            of_workload[0].map(|_| of_workload.into_iter().flatten().collect::<Vec<_>>().join("-"));
        let group = spec.get("schedulingGroup")["podGroupName"]
            .as_str()
            .or_else(|| GROUP_KEYS.iter().find_map(marked));
        let group = group.map(String::from).or(of_workload);
        spec.table("workloadRef")?;

        let (affinity, tolerations): (Affinity, Vec<Toleration>) =
            (spec.take("affinity", remarks)?, spec.take("tolerations", remarks)?);
        let (of_nodes, with, against) = (
            affinity.node_affinity.unwrap_or_default(),
            affinity.pod_affinity.unwrap_or_default(),
            affinity.pod_anti_affinity.unwrap_or_default(),
        );
        let has_affinity = with
            .required_during_scheduling_ignored_during_execution
            .iter()
            .flatten()
            .next()
            .is_some()
            || with
                .preferred_during_scheduling_ignored_during_execution
                .iter()
                .flatten()
                .next()
                .is_some();
        left_out.extend(has_affinity.then_some("podAffinity"));
        left_out.extend(
            against
                .preferred_during_scheduling_ignored_during_execution
                .iter()
                .flatten()
                .next()
                .map(|_| "preferred podAntiAffinity"),
        );
        let required = of_nodes.required_during_scheduling_ignored_during_execution;
        let required = required
            .map(|it| it.node_selector_terms.into_iter().map(Term::new).collect())
            .transpose();
        let preferred =
            of_nodes.preferred_during_scheduling_ignored_during_execution.into_iter().flatten();
        let preferred: Result<_, String> =
            preferred.map(|it| Ok((it.weight.max(0) as u32, Term::new(it.preference)?))).collect();
        let apart =
            against.required_during_scheduling_ignored_during_execution.into_iter().flatten();
        let apart: Result<_, _> =
            apart.filter_map(|term| Apart::new(term, namespace, &labels).transpose()).collect();
        let tolerances: Result<_, _> = tolerations.into_iter().map(Tolerance::new).collect();
        let nodes = NodeRules {
            name: spec.text("nodeName")?,
            selector: spec
                .take::<Labels>("nodeSelector", remarks)?
                .into_iter()
                .map(Requirement::equal)
                .collect(),
            required: required.map_err(|why| spec.error("affinity.nodeAffinity", why))?,
            preferred: preferred.map_err(|why| spec.error("affinity.nodeAffinity", why))?,
            tolerances: tolerances.map_err(|why| spec.error("tolerations", why))?,
        };
        let needs = Self {
            requests: requests::of_pod(&mut spec, remarks)?,
            apart: apart.map_err(|why| spec.error("affinity.podAntiAffinity", why))?,
            priority: spec.take("priority", remarks)?,
            priority_class: spec.text("priorityClassName")?,
            labels,
            nodes,
            group,
            left_out,
        };
        spec.check_keys::<PodSpec>(remarks);
        Ok(needs)
    }
}

fn rules_left_out(spec: &Fields) -> Vec<&'static str> {
    let items = |value| Value::as_array(value).into_iter().flatten();
    let mut ports = ["containers", "initContainers"]
        .into_iter()
        .flat_map(|key| items(spec.get(key)))
        .flat_map(|it| items(&it["ports"]));
    let binds_port =
        |port: &Value| port["hostPort"].as_u64() > Some(0) || *spec.get("hostNetwork") == true;
    let is_claim = |volume: &Value| {
        !volume["persistentVolumeClaim"].is_null() || !volume["ephemeral"].is_null()
    };
    let rules = [
        ("topologySpreadConstraints", spec.has("topologySpreadConstraints")),
        ("hostPort", ports.any(binds_port)),
        ("the topology of a persistentVolumeClaim", items(spec.get("volumes")).any(is_claim)),
        ("resourceClaims", spec.has("resourceClaims")),
        ("schedulingGates", spec.has("schedulingGates")),
        (
            "schedulerName",
            spec.get("schedulerName").as_str().is_some_and(|name| name != "default-scheduler"),
        ),
        ("what a runtimeClassName adds", spec.has("runtimeClassName") && !spec.has("overhead")),
        ("preemptionPolicy", spec.get("preemptionPolicy") == "Never"),
    ];
    rules.into_iter().filter(|(_, is_there)| *is_there).map(|(rule, _)| rule).collect()
}
