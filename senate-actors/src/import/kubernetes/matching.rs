//! Which nodes a pod may use, and which pods a term of anti-affinity is about.

use super::{
    node::{ClusterNode, Taint, check_effect},
    selectors::{LabelMap, LabelSelector, MatchExpression, NodeSelectorTerm, PodAffinityTerm},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Operator {
    In,
    NotIn,
    Exists,
    DoesNotExist,
    Gt(i64),
    Lt(i64),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Requirement {
    /// A requirement without a label is about a name.
    label: Option<String>,
    operator: Operator,
    values: Vec<String>,
}

impl Requirement {
    pub(super) fn equal(label: String, value: String) -> Self {
        Self { label: Some(label), operator: Operator::In, values: vec![value] }
    }

    fn on_label(expression: MatchExpression) -> Result<Self, String> {
        Self::new(Some(expression.key), &expression.operator, expression.values)
    }

    fn new(label: Option<String>, operator: &str, values: Vec<String>) -> Result<Self, String> {
        let needs = |what: &str| format!("the operator {operator} needs {what}");
        let bound = || match &values[..] {
            [value] => value.parse().map_err(|_| needs("one whole number")),
            _ => Err(needs("one whole number")),
        };
        let operator = match operator {
            "In" | "NotIn" if values.is_empty() => return Err(needs("some values")),
            "In" => Operator::In,
            "NotIn" => Operator::NotIn,
            "Exists" => Operator::Exists,
            "DoesNotExist" => Operator::DoesNotExist,
            "Gt" => Operator::Gt(bound()?),
            "Lt" => Operator::Lt(bound()?),
            _ => {
                return Err(format!(
                    "the operator {operator:?} is none of In, NotIn, Exists, DoesNotExist, Gt and Lt"
                ));
            }
        };
        Ok(Self { label, operator, values })
    }

    fn holds(&self, name: &str, labels: &LabelMap) -> bool {
        let value = match &self.label {
            Some(label) => labels.get(label).map(String::as_str),
            None => Some(name),
        };
        let Some(value) = value else {
            return matches!(self.operator, Operator::NotIn | Operator::DoesNotExist);
        };
        match self.operator {
            Operator::In => self.values.iter().any(|listed| listed == value),
            Operator::NotIn => self.values.iter().all(|listed| listed != value),
            Operator::Exists => true,
            Operator::DoesNotExist => false,
            Operator::Gt(bound) => value.parse::<i64>().is_ok_and(|number| number > bound),
            Operator::Lt(bound) => value.parse::<i64>().is_ok_and(|number| number < bound),
        }
    }
}

fn all_hold(requirements: &[Requirement], name: &str, labels: &LabelMap) -> bool {
    requirements.iter().all(|requirement| requirement.holds(name, labels))
}

/// Requirements that a node must all meet. A term with none matches no node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeTerm(Vec<Requirement>);

impl NodeTerm {
    pub(super) fn new(term: NodeSelectorTerm) -> Result<Self, String> {
        let mut requirements = Vec::new();
        for expression in term.on_labels {
            requirements.push(Requirement::on_label(expression)?);
        }
        for MatchExpression { key, operator, values } in term.on_fields {
            if key != "metadata.name" {
                return Err(format!("matchFields can only ask for metadata.name, not {key:?}"));
            }
            requirements.push(Requirement::new(None, &operator, values)?);
        }
        Ok(Self(requirements))
    }

    fn matches(&self, node: &ClusterNode) -> bool {
        !self.0.is_empty() && all_hold(&self.0, &node.name, &node.labels)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Toleration {
    /// An empty key matches any, and so does an empty effect.
    key: String,
    effect: String,
    value: Requirement,
}

impl Toleration {
    pub(super) fn new(
        key: String,
        operator: &str,
        value: String,
        effect: String,
    ) -> Result<Self, String> {
        if !effect.is_empty() {
            check_effect(&effect)?;
        }
        let operator = match operator {
            "" | "Equal" => "In",
            "Exists" | "Gt" | "Lt" => operator,
            _ => {
                return Err(format!(
                    "the operator {operator:?} is none of Equal, Exists, Gt and Lt"
                ));
            }
        };
        Ok(Self { key, effect, value: Requirement::new(None, operator, vec![value])? })
    }

    pub(super) fn of_any_value(key: String, effect: &str) -> Self {
        let value = Requirement { label: None, operator: Operator::Exists, values: Vec::new() };
        Self { key, effect: effect.into(), value }
    }

    fn tolerates(&self, taint: &Taint) -> bool {
        (self.key.is_empty() || self.key == taint.key)
            && (self.effect.is_empty() || self.effect == taint.effect)
            && self.value.holds(&taint.value, &LabelMap::new())
    }
}

/// All that a pod says of nodes.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeRules {
    pub(super) name: Option<String>,
    pub(super) selector: Vec<Requirement>,
    /// One of these terms must match.
    pub(super) required: Option<Vec<NodeTerm>>,
    /// Each term comes after its weight.
    pub(super) preferred: Vec<(u32, NodeTerm)>,
    pub(super) tolerations: Vec<Toleration>,
}

impl NodeRules {
    pub(super) fn allow(&self, node: &ClusterNode) -> bool {
        if self.name.as_ref().is_some_and(|name| *name != node.name) {
            return false;
        }
        if let Some(terms) = &self.required
            && !terms.iter().any(|term| term.matches(node))
        {
            return false;
        }
        all_hold(&self.selector, &node.name, &node.labels)
            && !node.taints.iter().any(|taint| self.is_repelled_by(taint))
    }

    fn is_repelled_by(&self, taint: &Taint) -> bool {
        // A pod that names its node passes the scheduler by.
        let applies =
            taint.effect == "NoExecute" || (taint.effect == "NoSchedule" && self.name.is_none());
        applies && !self.tolerations.iter().any(|toleration| toleration.tolerates(taint))
    }

    /// The share of the preferences' weight that the node meets, in thousandths. A node that is not
    /// allowed has no score.
    pub(super) fn score(&self, node: &ClusterNode) -> Option<u16> {
        if !self.allow(node) {
            return None;
        }
        let mut met = 0;
        let mut total = 0;
        for (weight, term) in &self.preferred {
            total += u64::from(*weight);
            if term.matches(node) {
                met += u64::from(*weight);
            }
        }
        Some((1000 * met).div_ceil(total.max(1)) as u16)
    }
}

/// A required term of anti-affinity among pods.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct AntiAffinity {
    pub(super) topology_key: String,
    selector: Vec<Requirement>,
    /// The term covers these, and those that `namespace_selector` picks by their names.
    namespaces: Vec<String>,
    namespace_selector: Option<Vec<Requirement>>,
}

impl AntiAffinity {
    /// Gives `None` for a term that is about no pod.
    pub(super) fn new(
        term: PodAffinityTerm,
        own_namespace: &str,
        own_labels: &LabelMap,
    ) -> Result<Option<Self>, String> {
        let Some(label_selector) = term.label_selector else { return Ok(None) };
        let mut selector = requirements(label_selector)?;
        if term.topology_key.is_empty() {
            return Err("a term has no topologyKey".into());
        }
        for (keys, operator) in
            [(term.match_label_keys, Operator::In), (term.mismatch_label_keys, Operator::NotIn)]
        {
            for key in keys {
                if let Some(value) = own_labels.get(&key) {
                    let values = vec![value.clone()];
                    selector.push(Requirement { label: Some(key), operator, values });
                }
            }
        }
        let namespace_selector = term.namespace_selector.map(requirements).transpose()?;
        let mut namespaces = term.namespaces;
        if namespaces.is_empty() && namespace_selector.is_none() {
            namespaces.push(own_namespace.into());
        }
        Ok(Some(Self { topology_key: term.topology_key, selector, namespaces, namespace_selector }))
    }

    pub(super) fn covers_namespace(&self, namespace: &str) -> bool {
        if self.namespaces.iter().any(|listed| listed == namespace) {
            return true;
        }
        let Some(selector) = &self.namespace_selector else { return false };
        let mut labels = LabelMap::new();
        labels.insert("kubernetes.io/metadata.name".into(), namespace.into());
        all_hold(selector, "", &labels)
    }

    pub(super) fn selects(&self, labels: &LabelMap) -> bool {
        all_hold(&self.selector, "", labels)
    }
}

fn requirements(selector: LabelSelector) -> Result<Vec<Requirement>, String> {
    let mut requirements = Vec::new();
    for (label, value) in selector.labels {
        requirements.push(Requirement::equal(label, value));
    }
    for expression in selector.expressions {
        requirements.push(Requirement::on_label(expression)?);
    }
    Ok(requirements)
}
