//! What all hosts of one senate must agree on. Its first host writes it.

use std::{fmt::Display, time::Duration};

use compact_str::CompactString;
use serde::{Deserialize, Serialize};

use crate::{
    driver::Settings,
    model::{Catalog, Digest, LinkEntry, Millis, digest, to_bytes},
    protocol::{
        message::{Shares, Split},
        sitting::Procedure,
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub(in crate::host) struct Charter {
    pub(in crate::host) infrastructure: InfrastructureDigest,
    /// Pools follow these labels, and prices are by pool.
    pub(in crate::host) telling_labels: Vec<CompactString>,
    pub(in crate::host) policy: String,
    pub(in crate::host) procedure: Procedure,
    /// The label of a user's election rule, which takes the place of the procedure's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::host) custom_rule: Option<String>,
    /// `None` if the first host has left it to the default.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::host) committee: Option<CommitteeChoice>,
    pub(in crate::host) lease: Duration,
    /// It has no parts if a host with tenants of its own came first.
    pub(in crate::host) split: Split,
    /// The digest of the parts' shares, if those follow committees. They are too long to store, so each part
    /// works them out, and any other host asks for them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(in crate::host) shares: Option<Digest>,
    /// The digest of the parts' seed, tenants and timeline.
    pub(in crate::host) script: Digest,
    /// The timeline's length.
    pub(in crate::host) commands: u64,
    /// The time at the timeline's end.
    pub(in crate::host) now: Millis,
}

/// What `Settings::committee` was given.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::host) struct CommitteeChoice {
    pub(in crate::host) size: Option<usize>,
}

pub(in crate::host) fn digest_of_shares(shares: &Shares) -> Digest {
    Digest::of_bytes(&to_bytes(shares))
}

/// The infrastructure as the timeline leaves it. Each section has its own digest, so that an error
/// can say where two files differ.
#[derive(Clone, Serialize, Deserialize)]
pub(in crate::host) struct InfrastructureDigest {
    /// How many nodes and links there are together.
    pub(super) rows: u32,
    nodes: Digest,
    links: Digest,
    services: Digest,
}

impl InfrastructureDigest {
    /// `is_up` has a flag for each row of the catalogue.
    pub(in crate::host) fn new(catalog: &Catalog, is_up: &[bool]) -> Self {
        let nodes = catalog.nodes().map(|node| {
            let labels = catalog.labels.get(node.index()).cloned().unwrap_or_default();
            (node, catalog.node_name(node), catalog.capacity(node), labels, is_up[node.index()])
        });
        let links = catalog.links().map(|link| {
            let &LinkEntry { ends, latency, row, .. } = catalog.link(link);
            (row, ends, latency, catalog.capacity(row), is_up[row.index()])
        });
        let mut functions = Vec::new();
        for function in catalog.functions() {
            functions.push((catalog.function_name(function), catalog.cost(function)));
        }
        let services = catalog
            .services()
            .map(|service| (catalog.service_name(service), catalog.implementations(service)));
        Self {
            rows: is_up.len() as u32,
            nodes: digest((catalog.edition, catalog.resources.all()), nodes),
            links: digest((), links),
            services: digest(functions, services),
        }
    }

    fn check_same(&self, own: &Self) -> Result<(), String> {
        let section = if own.nodes != self.nodes {
            "nodes, capacities or labels"
        } else if own.links != self.links {
            "links"
        } else if own.services != self.services {
            "functions or services"
        } else {
            return Ok(());
        };
        Err(format!("its infrastructure differs from this host's, in its {section} or their order"))
    }
}

impl Charter {
    fn election(&self) -> &str {
        self.custom_rule.as_deref().unwrap_or(self.procedure.method.election.name())
    }

    /// The most bidders that sit whole; `None` if any number do.
    pub(in crate::host) fn committee_size(&self) -> Option<usize> {
        match self.committee {
            Some(choice) => choice.size,
            None => Settings::new().polls(self.procedure.polls).committee_size(),
        }
    }

    fn committee_label(&self) -> String {
        self.committee_size().map_or("none".into(), |size| size.to_string())
    }

    /// Fails with the reason if a host that would have written `own` cannot join.
    pub(in crate::host) fn check_same(&self, own: &Self) -> Result<(), String> {
        self.infrastructure.check_same(&own.infrastructure)?;
        check_choice("policy", &self.policy, &own.policy)?;
        check_choice("lease in seconds", &self.lease.as_secs_f64(), &own.lease.as_secs_f64())?;

        let theirs = self.procedure;
        let ours = own.procedure;
        check_choice("election", &self.election(), &own.election())?;
        check_choice("number of polls", &theirs.polls, &ours.polls)?;
        check_choice("effort", &theirs.effort, &ours.effort)?;
        check_choice("enumeration depth", &theirs.method.depth, &ours.method.depth)?;
        check_choice("tally", &theirs.tally, &ours.tally)?;
        check_choice("admission", &theirs.admission, &ours.admission)?;
        check_choice("preempt", &theirs.preempt, &ours.preempt)?;
        check_choice("committee size", &self.committee_label(), &own.committee_label())?;

        let is_part = own.split.parts > 0;
        if !is_part {
            return Ok(());
        }
        check_choice("number of parts", &self.split.parts, &own.split.parts)?;
        let is_same_file = own.split == self.split
            && own.script == self.script
            && own.telling_labels == self.telling_labels;
        if !is_same_file {
            return Err(
                "its parts serve a file with other tenants, or another seed or timeline".into()
            );
        }
        if own.shares != self.shares {
            return Err(
                "its parts divide their tenants into other committees than this host does, \
                        so some tenant may use other nodes in their file"
                    .into(),
            );
        }
        Ok(())
    }
}

fn check_choice(what: &str, theirs: &dyn Display, ours: &dyn Display) -> Result<(), String> {
    if theirs.to_string() != ours.to_string() {
        return Err(format!("its {what} is {theirs}, and this host's is {ours}"));
    }
    Ok(())
}
