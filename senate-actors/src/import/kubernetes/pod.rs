//! What a pod, or the template of one, needs.

use anyhow::Result;
use serde_json::Value;

use super::{
    fields::Fields,
    known_keys,
    matching::{AntiAffinity, NodeRules, NodeTerm, Requirement, Toleration},
    requests::{self, Quantities},
    selectors::{LabelMap, NodeSelectorTerm, PodAffinityTerm},
};
use crate::import::remarks::Remarks;

/// The labels and annotations by which gang schedulers know a pod's group.
const GROUP_KEYS: [&str; 6] = [
    "scheduling.x-k8s.io/pod-group",
    "pod-group.scheduling.sigs.k8s.io",
    "pod-group.scheduling.sigs.k8s.io/name",
    "kueue.x-k8s.io/pod-group-name",
    "scheduling.k8s.io/group-name",
    "scheduling.volcano.sh/group-name",
];

const REQUIRED: &str = "requiredDuringSchedulingIgnoredDuringExecution";
const PREFERRED: &str = "preferredDuringSchedulingIgnoredDuringExecution";

#[derive(Clone)]
pub(super) struct PodNeeds {
    pub(super) labels: LabelMap,
    pub(super) requests: Quantities,
    pub(super) nodes: NodeRules,
    pub(super) anti_affinity: Vec<AntiAffinity>,
    pub(super) priority: Option<i64>,
    pub(super) priority_class: Option<String>,
    pub(super) group: Option<String>,
    /// The pod's rules of placement that a scenario cannot hold.
    pub(super) left_out: Vec<&'static str>,
}

impl PodNeeds {
    pub(super) fn read(
        namespace: &str,
        labels: LabelMap,
        metadata: &Fields,
        mut spec: Fields,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let mut left_out = rules_left_out(&spec);
        let group = pod_group(&labels, metadata, &spec);
        // Kubernetes 1.37 no longer lists this field, so it is taken before the search for unknown ones.
        spec.table("workloadRef")?;

        let mut affinity = spec.table("affinity")?;
        let nodes = read_node_rules(&mut spec, affinity.table("nodeAffinity")?, remarks)?;
        let attracting = PodAffinity::read(affinity.table("podAffinity")?, remarks)?;
        let repelling = PodAffinity::read(affinity.table("podAntiAffinity")?, remarks)?;
        affinity.warn_of_unknown(&[], remarks);
        if !attracting.required.is_empty() || attracting.has_preferred {
            left_out.push("podAffinity");
        }
        if repelling.has_preferred {
            left_out.push("preferred podAntiAffinity");
        }
        let mut anti_affinity = Vec::new();
        for term in repelling.required {
            match AntiAffinity::new(term, namespace, &labels) {
                Ok(Some(term)) => anti_affinity.push(term),
                Ok(None) => {}
                Err(why) => return Err(affinity.error("podAntiAffinity", &why)),
            }
        }

        let requests = requests::of_pod(&mut spec, remarks)?;
        let priority = spec.take("priority")?;
        let priority_class = spec.text("priorityClassName")?;
        spec.warn_of_unknown(known_keys::POD_SPEC, remarks);
        Ok(Self {
            labels,
            requests,
            nodes,
            anti_affinity,
            priority,
            priority_class,
            group,
            left_out,
        })
    }
}

fn pod_group(labels: &LabelMap, metadata: &Fields, spec: &Fields) -> Option<String> {
    if let Some(name) = spec.get("schedulingGroup")["podGroupName"].as_str() {
        return Some(name.into());
    }
    for key in GROUP_KEYS {
        if let Some(name) = labels.get(key) {
            return Some(name.clone());
        }
        if let Some(name) = metadata.get("annotations")[key].as_str() {
            return Some(name.into());
        }
    }
    let workload = spec.get("workloadRef");
    let mut name = workload["name"].as_str()?.to_owned();
    for key in ["podGroup", "podGroupReplicaKey"] {
        if let Some(part) = workload[key].as_str() {
            name = format!("{name}-{part}");
        }
    }
    Some(name)
}

fn read_node_rules(
    spec: &mut Fields,
    mut node_affinity: Fields,
    remarks: &mut Remarks,
) -> Result<NodeRules> {
    let mut rules = NodeRules { name: spec.text("nodeName")?, ..NodeRules::default() };
    for (label, value) in spec.take::<LabelMap>("nodeSelector")? {
        rules.selector.push(Requirement::equal(label, value));
    }
    if let Some(mut required) = node_affinity.optional_table(REQUIRED)? {
        let mut terms = Vec::new();
        for term in required.tables("nodeSelectorTerms")? {
            terms.push(read_node_term(term, spec, remarks)?);
        }
        required.warn_of_unknown(&[], remarks);
        rules.required = Some(terms);
    }
    for mut preferred in node_affinity.tables(PREFERRED)? {
        let weight: i32 = preferred.take("weight")?;
        let term = read_node_term(preferred.table("preference")?, spec, remarks)?;
        preferred.warn_of_unknown(&[], remarks);
        rules.preferred.push((weight.max(0) as u32, term));
    }
    node_affinity.warn_of_unknown(&[], remarks);
    for mut fields in spec.tables("tolerations")? {
        let key = fields.take("key")?;
        let operator: String = fields.take("operator")?;
        let value = fields.take("value")?;
        let effect = fields.take("effect")?;
        fields.warn_of_unknown(&["tolerationSeconds"], remarks);
        let toleration = Toleration::new(key, &operator, value, effect);
        rules.tolerations.push(toleration.map_err(|why| spec.error("tolerations", &why))?);
    }
    Ok(rules)
}

fn read_node_term(term: Fields, spec: &Fields, remarks: &mut Remarks) -> Result<NodeTerm> {
    let term = NodeSelectorTerm::read(term, remarks)?;
    NodeTerm::new(term).map_err(|why| spec.error("affinity.nodeAffinity", &why))
}

/// The field `podAffinity` or `podAntiAffinity`.
struct PodAffinity {
    required: Vec<PodAffinityTerm>,
    has_preferred: bool,
}

impl PodAffinity {
    fn read(mut fields: Fields, remarks: &mut Remarks) -> Result<Self> {
        let mut required = Vec::new();
        for term in fields.tables(REQUIRED)? {
            required.push(PodAffinityTerm::read(term, remarks)?);
        }
        let has_preferred = fields.has(PREFERRED);
        // Preferred terms are left out, and are read only to report their faults.
        for mut weighted in fields.tables(PREFERRED)? {
            PodAffinityTerm::read(weighted.table("podAffinityTerm")?, remarks)?;
            weighted.warn_of_unknown(&["weight"], remarks);
        }
        fields.warn_of_unknown(&[], remarks);
        Ok(Self { required, has_preferred })
    }
}

/// The items of a list, and none of anything else.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn binds_host_port(spec: &Fields) -> bool {
    let is_on_host_network = *spec.get("hostNetwork") == true;
    for key in ["containers", "initContainers"] {
        for container in items(spec.get(key)) {
            for port in items(&container["ports"]) {
                if is_on_host_network || port["hostPort"].as_u64().unwrap_or(0) > 0 {
                    return true;
                }
            }
        }
    }
    false
}

fn rules_left_out(spec: &Fields) -> Vec<&'static str> {
    let claims_volume = items(spec.get("volumes"))
        .iter()
        .any(|volume| !volume["persistentVolumeClaim"].is_null() || !volume["ephemeral"].is_null());
    let has_own_scheduler =
        spec.get("schedulerName").as_str().is_some_and(|name| name != "default-scheduler");
    let rules = [
        ("topologySpreadConstraints", spec.has("topologySpreadConstraints")),
        ("hostPort", binds_host_port(spec)),
        ("the topology of a persistentVolumeClaim", claims_volume),
        ("resourceClaims", spec.has("resourceClaims")),
        ("schedulingGates", spec.has("schedulingGates")),
        ("schedulerName", has_own_scheduler),
        ("what a runtimeClassName adds", spec.has("runtimeClassName") && !spec.has("overhead")),
        ("preemptionPolicy", spec.get("preemptionPolicy") == "Never"),
    ];
    rules.into_iter().filter(|(_, is_there)| *is_there).map(|(rule, _)| rule).collect()
}
