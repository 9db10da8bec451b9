//! What all hosts of one senate must agree on. Its first host writes it.

use std::time::Duration;

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use crate::{
    model::{Catalog, Digest, LinkEntry, Millis, NodeId, digest},
    protocol::{message::Split, sitting::Procedure},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Charter {
    pub(super) infrastructure: Infrastructure,
    /// Pools follow these labels, and prices are by pool.
    pub(super) telling_labels: Vec<CompactString>,
    pub(super) policy: String,
    pub(super) procedure: Procedure,
    pub(super) lease: Duration,
    /// No parts, if a host with tenants of its own came first.
    pub(super) split: Split,
    /// Of the parts' tenants and timeline.
    pub(super) script: Digest,
    /// The timeline's length, and its time at the end.
    pub(super) commands: u64,
    pub(super) now: Millis,
}

/// As the timeline leaves it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Infrastructure {
    /// Nodes and links together.
    pub(super) rows: u32,
    pub(super) nodes: Digest,
    pub(super) links: Digest,
    pub(super) services: Digest,
}

impl Infrastructure {
    /// `up` says for each row whether it is.
    pub(super) fn new(catalog: &Catalog, up: &[bool]) -> Self {
        let node = |it: NodeId| {
            let labels = catalog.labels.get(it.index()).cloned().unwrap_or_default();
            (it, catalog.node_name(it), catalog.capacity(it), labels, up[it.index()])
        };
        let link = |it| {
            let &LinkEntry { ends, latency, row, .. } = catalog.link(it);
            (row, ends, latency, catalog.capacity(row), up[row.index()])
        };
        let functions: Vec<_> =
            catalog.functions().map(|it| (catalog.function_name(it), catalog.cost(it))).collect();
        let services =
            catalog.services().map(|it| (catalog.service_name(it), catalog.implementations(it)));
        Self {
            rows: up.len() as u32,
            nodes: digest((catalog.edition, catalog.resources.all()), catalog.nodes().map(node)),
            links: digest((), catalog.links().map(link)),
            services: digest(functions, services),
        }
    }
}

impl Charter {
    /// Why a host that would have written `own` cannot join, if it cannot.
    pub(super) fn difference(&self, own: &Self) -> Option<String> {
        let (ours, theirs) = (&own.infrastructure, &self.infrastructure);
        let sections = [
            (ours.nodes != theirs.nodes, "nodes, capacities or labels"),
            (ours.links != theirs.links, "links"),
            (ours.services != theirs.services, "functions or services"),
        ];
        if let Some((_, what)) = sections.iter().find(|(differs, _)| *differs) {
            return Some(format!(
                "its infrastructure differs from this host's, in its {what} or their order"
            ));
        }
        let (ours, theirs) = (own.procedure, self.procedure);
        let pair =
            |ours: &dyn ToString, theirs: &dyn ToString| (ours.to_string(), theirs.to_string());
        let mut choices = vec![
            ("policy", pair(&own.policy, &self.policy)),
            ("lease in seconds", pair(&own.lease.as_secs_f64(), &self.lease.as_secs_f64())),
            ("number of polls", pair(&ours.polls, &theirs.polls)),
            ("effort", pair(&ours.effort, &theirs.effort)),
            ("election", pair(&ours.method.election, &theirs.method.election)),
            ("enumeration depth", pair(&ours.method.depth, &theirs.method.depth)),
            ("tally", pair(&ours.tally, &theirs.tally)),
            ("admission", pair(&ours.admission, &theirs.admission)),
            ("preempt", pair(&ours.preempt, &theirs.preempt)),
        ];
        let is_part = own.split.parts > 0;
        choices.extend(
            is_part.then(|| ("number of parts", pair(&own.split.parts, &self.split.parts))),
        );
        if let Some((what, (ours, theirs))) =
            choices.iter().find(|(_, (ours, theirs))| ours != theirs)
        {
            return Some(format!("its {what} is {theirs}, and this host's is {ours}"));
        }
        let is_same_file = (own.split, own.script, &own.telling_labels)
            == (self.split, self.script, &self.telling_labels);
        (is_part && !is_same_file).then(|| {
            "its parts serve a file with other tenants, or another seed or timeline".into()
        })
    }
}
