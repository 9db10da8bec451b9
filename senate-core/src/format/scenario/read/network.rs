//! The keys for labels and links.

use std::path::{Path, PathBuf};

use compact_str::CompactString;

use super::input::{ItemLimit, ReadError, SectionKeys, UnreadValue, at_most};
use crate::{
    model::{MAX_LABELS, ScenarioError, ScenarioErrorKind::Unsupported},
    scenario::{Link, NetworkGraph, Quantities},
};

pub(super) const LINK_KEYS: SectionKeys = SectionKeys {
    section: "a link",
    all: &["between", "bandwidth", "latency"],
    required: &["between"],
};

pub(super) const GRAPH_KEYS: SectionKeys = SectionKeys {
    section: "a graph of links",
    all: &["file", "bandwidth", "latency"],
    required: &["file"],
};

pub(super) const LINK_ENDS: ItemLimit = at_most(2, "nodes in a link");

pub(super) fn read_labels(input: &mut dyn UnreadValue) -> Result<Quantities, ReadError> {
    input.named(at_most(MAX_LABELS, "labels"), |value| value.text())
}

pub(super) fn read_link(input: &mut dyn UnreadValue) -> Result<Link, ReadError> {
    let mut link = Link::between("", "");
    input.fields(&LINK_KEYS, &mut |key, input| read_link_field(&mut link, key, input))?;
    Ok(link)
}

pub(super) fn read_link_field(
    link: &mut Link,
    key: &str,
    input: &mut dyn UnreadValue,
) -> Result<(), ReadError> {
    match key {
        "between" => link.ends = two_ends(input.names(LINK_ENDS)?)?,
        "bandwidth" => link.bandwidth = Some(input.text()?),
        "latency" => link.latency = input.number(key)?,
        _ => unreachable!("{key} is not in LINK_KEYS"),
    }
    Ok(())
}

pub(super) fn two_ends(names: Vec<CompactString>) -> Result<[CompactString; 2], String> {
    names.try_into().map_err(|_| "a link needs two nodes".into())
}

/// The path of a graph file that a scenario file in `folder` names.
pub(super) fn graph_path(folder: Option<&Path>, file: &str) -> Result<PathBuf, ScenarioError> {
    match folder {
        Some(folder) => Ok(folder.join(file.trim())),
        None => Err(ScenarioError::of_kind(
            Unsupported,
            "only a scenario read from a file can name a file",
        )),
    }
}

/// Links that come from a graph file, with defaults for what that file leaves out.
#[derive(Default)]
pub(super) struct GraphSection {
    file: CompactString,
    bandwidth: Option<CompactString>,
    latency: Option<f64>,
}

impl GraphSection {
    pub(super) fn read_field(
        &mut self,
        key: &str,
        input: &mut dyn UnreadValue,
    ) -> Result<(), ReadError> {
        match key {
            "file" => self.file = input.text()?,
            "bandwidth" => self.bandwidth = Some(input.text()?),
            "latency" => self.latency = Some(input.number(key)?),
            _ => unreachable!("{key} is not in GRAPH_KEYS"),
        }
        Ok(())
    }

    pub(super) fn build(self, folder: Option<&Path>) -> Result<NetworkGraph, ScenarioError> {
        let mut network = NetworkGraph::from_file(graph_path(folder, &self.file)?)?;
        if let Some(bandwidth) = self.bandwidth {
            network = network.bandwidth(bandwidth);
        }
        if let Some(latency) = self.latency {
            network = network.latency(latency);
        }
        Ok(network)
    }
}
