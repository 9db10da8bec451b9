//! Which nodes a pod may use, and which pods a term of affinity is about.

use std::collections::BTreeMap;

use k8s_openapi::{
    api::core::v1::{
        NodeSelectorRequirement, NodeSelectorTerm, PodAffinityTerm, Taint, Toleration,
    },
    apimachinery::pkg::apis::meta::v1::LabelSelector,
};

use super::node::Node;

pub(super) type Labels = BTreeMap<String, String>;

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
    /// Without one, it is about a node's name.
    label: Option<String>,
    operator: Operator,
    values: Vec<String>,
}

impl Requirement {
    pub(super) fn equal((label, value): (String, String)) -> Self {
        Self { label: Some(label), operator: Operator::In, values: vec![value] }
    }

    fn new(
        label: Option<String>,
        operator: &str,
        values: Option<Vec<String>>,
    ) -> Result<Self, String> {
        let values = values.unwrap_or_default();
        let bound = || values.first().filter(|_| values.len() == 1)?.parse().ok();
        let needs = |what: &str| format!("the operator {operator} needs {what}");
        let operator = match operator {
            "In" | "NotIn" if values.is_empty() => return Err(needs("some values")),
            "In" => Operator::In,
            "NotIn" => Operator::NotIn,
            "Exists" => Operator::Exists,
            "DoesNotExist" => Operator::DoesNotExist,
            "Gt" => Operator::Gt(bound().ok_or_else(|| needs("one whole number"))?),
            "Lt" => Operator::Lt(bound().ok_or_else(|| needs("one whole number"))?),
            _ => {
                return Err(format!(
                    "the operator {operator:?} is none of In, NotIn, Exists, DoesNotExist, Gt and Lt"
                ));
            }
        };
        Ok(Self { label, operator, values })
    }

    fn holds(&self, name: &str, labels: &Labels) -> bool {
        let value =
            self.label.as_ref().map_or(Some(name), |label| labels.get(label).map(String::as_str));
        let is_listed =
            || value.is_some_and(|value| self.values.iter().any(|listed| listed == value));
        let number = || value?.parse::<i64>().ok();
        match self.operator {
            Operator::In => is_listed(),
            Operator::NotIn => !is_listed(),
            Operator::Exists => value.is_some(),
            Operator::DoesNotExist => value.is_none(),
            Operator::Gt(bound) => number().is_some_and(|number| number > bound),
            Operator::Lt(bound) => number().is_some_and(|number| number < bound),
        }
    }
}

/// Requirements that must all hold. With none it matches no node.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Term(Vec<Requirement>);

impl Term {
    pub(super) fn new(term: NodeSelectorTerm) -> Result<Self, String> {
        let of_label =
            |it: NodeSelectorRequirement| Requirement::new(Some(it.key), &it.operator, it.values);
        let of_field = |it: NodeSelectorRequirement| match &*it.key {
            "metadata.name" => Requirement::new(None, &it.operator, it.values),
            other => Err(format!("matchFields can only ask for metadata.name, not {other:?}")),
        };
        let labels = term.match_expressions.into_iter().flatten().map(of_label);
        labels
            .chain(term.match_fields.into_iter().flatten().map(of_field))
            .collect::<Result<_, _>>()
            .map(Self)
    }

    fn matches(&self, node: &Node) -> bool {
        !self.0.is_empty() && self.0.iter().all(|it| it.holds(&node.name, &node.labels))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Tolerance {
    /// An empty one matches any, as does an empty effect.
    key: String,
    effect: String,
    value: Requirement,
}

pub(super) const EFFECTS: [&str; 3] = ["NoSchedule", "NoExecute", "PreferNoSchedule"];

impl Tolerance {
    pub(super) fn new(
        Toleration { key, operator, value, effect, .. }: Toleration,
    ) -> Result<Self, String> {
        let (key, effect) = (key.unwrap_or_default(), effect.unwrap_or_default());
        if !effect.is_empty() && !EFFECTS.contains(&&*effect) {
            return Err(format!("the effect {effect:?} is none of {}", EFFECTS.join(", ")));
        }
        let operator = match operator.as_deref().unwrap_or("") {
            "" | "Equal" => "In",
            operator @ ("Exists" | "Gt" | "Lt") => operator,
            other => {
                return Err(format!("the operator {other:?} is none of Equal, Exists, Gt and Lt"));
            }
        };
        Ok(Self {
            key,
            effect,
            value: Requirement::new(None, operator, Some(vec![value.unwrap_or_default()]))?,
        })
    }

    pub(super) fn of_any_value(key: String, effect: &str) -> Self {
        Self {
            key,
            effect: effect.into(),
            value: Requirement { label: None, operator: Operator::Exists, values: Vec::new() },
        }
    }

    fn tolerates(&self, taint: &Taint) -> bool {
        (self.key.is_empty() || self.key == taint.key)
            && (self.effect.is_empty() || self.effect == taint.effect)
            && self.value.holds(taint.value.as_deref().unwrap_or(""), &Labels::new())
    }
}

/// All that a pod says of nodes.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct NodeRules {
    pub(super) name: Option<String>,
    pub(super) selector: Vec<Requirement>,
    /// One of these must match.
    pub(super) required: Option<Vec<Term>>,
    pub(super) preferred: Vec<(u32, Term)>,
    pub(super) tolerances: Vec<Tolerance>,
}

impl NodeRules {
    pub(super) fn allow(&self, node: &Node) -> bool {
        // A pod that names its node passes the scheduler by.
        let repels = |taint: &&Taint| {
            taint.effect == "NoExecute" || (taint.effect == "NoSchedule" && self.name.is_none())
        };
        self.name.as_ref().is_none_or(|name| *name == node.name)
            && self
                .required
                .as_ref()
                .is_none_or(|terms| terms.iter().any(|term| term.matches(node)))
            && self.selector.iter().all(|it| it.holds(&node.name, &node.labels))
            && node
                .taints
                .iter()
                .filter(repels)
                .all(|taint| self.tolerances.iter().any(|it| it.tolerates(taint)))
    }

    /// The thousandths of its preferences' weight that the node meets, if it is allowed at all.
    pub(super) fn liking(&self, node: &Node) -> Option<u16> {
        self.allow(node).then_some(())?;
        let weight = |is_met: &dyn Fn(&Term) -> bool| {
            self.preferred.iter().filter(|it| is_met(&it.1)).map(|it| u64::from(it.0)).sum::<u64>()
        };
        Some((1000 * weight(&|term| term.matches(node))).div_ceil(weight(&|_| true).max(1)) as u16)
    }
}

/// A required term of anti-affinity among pods.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Apart {
    pub(super) topology_key: String,
    selector: Vec<Requirement>,
    /// It covers these, and those that `of_namespaces` picks by their names.
    namespaces: Vec<String>,
    of_namespaces: Option<Vec<Requirement>>,
}

impl Apart {
    /// `None` if it is about no pod.
    pub(super) fn new(
        term: PodAffinityTerm,
        namespace: &str,
        own: &Labels,
    ) -> Result<Option<Self>, String> {
        let Some(mut selector) = term.label_selector.map(requirements).transpose()? else {
            return Ok(None);
        };
        if term.topology_key.is_empty() {
            return Err("a term has no topologyKey".into());
        }
        for (keys, operator) in
            [(term.match_label_keys, Operator::In), (term.mismatch_label_keys, Operator::NotIn)]
        {
            let values =
                keys.into_iter().flatten().filter_map(|key| Some((own.get(&key)?.clone(), key)));
            selector.extend(values.map(|(value, key)| Requirement {
                label: Some(key),
                operator,
                values: vec![value],
            }));
        }
        let (mut namespaces, of_namespaces) = (
            term.namespaces.unwrap_or_default(),
            term.namespace_selector.map(requirements).transpose()?,
        );
        namespaces
            .extend((namespaces.is_empty() && of_namespaces.is_none()).then(|| namespace.into()));
        Ok(Some(Self { topology_key: term.topology_key, selector, namespaces, of_namespaces }))
    }

    pub(super) fn covers_namespace(&self, namespace: &str) -> bool {
        let picks = |requirements: &Vec<Requirement>| {
            let labels = Labels::from([("kubernetes.io/metadata.name".into(), namespace.into())]);
            requirements.iter().all(|it| it.holds("", &labels))
        };
        self.namespaces.iter().any(|listed| listed == namespace)
            || self.of_namespaces.as_ref().is_some_and(picks)
    }

    pub(super) fn selects(&self, labels: &Labels) -> bool {
        self.selector.iter().all(|it| it.holds("", labels))
    }
}

fn requirements(selector: LabelSelector) -> Result<Vec<Requirement>, String> {
    let equal =
        selector.match_labels.into_iter().flatten().map(|pair| Ok(Requirement::equal(pair)));
    let others = selector.match_expressions.into_iter().flatten();
    equal.chain(others.map(|it| Requirement::new(Some(it.key), &it.operator, it.values))).collect()
}
