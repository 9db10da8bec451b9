//! The top level of a scenario file.

use std::{path::Path, sync::Arc};

use super::{
    input::{Expected, ExpectedTable, MANY, ReadError, SectionKeys, UnreadValue, at_most},
    network::{GRAPH_KEYS, GraphSection, read_labels, read_link},
    overlay::OverlaySection,
    tenant::read_tenants,
    timeline::EventSection,
};
use crate::{
    format::scenario::constants::VERSION,
    model::{
        BuiltinPolicy, MAX_LINKS, MAX_NODES, MAX_TENANTS, ScenarioError,
        ScenarioErrorKind::Unsupported,
    },
    scenario::{Scenario, ScenarioBuilder},
};

const KEYS: SectionKeys = SectionKeys {
    section: "the scenario",
    all: &[
        "version",
        "policy",
        "seed",
        "nodes",
        "labels",
        "links",
        "functions",
        "services",
        "orchestrators",
        "overlay",
        "timeline",
    ],
    required: &["nodes", "functions", "services"],
};

/// A file as it has been read, before any name in it is checked.
#[derive(Default)]
pub(super) struct ScenarioDocument {
    builder: ScenarioBuilder,
    graph: Option<GraphSection>,
    overlay: OverlaySection,
    timeline: Vec<EventSection>,
}

impl ScenarioDocument {
    pub(super) fn read(&mut self, input: &mut dyn UnreadValue) -> Result<(), ReadError> {
        input.fields(&KEYS, &mut |key, input| self.read_field(key, input))
    }

    fn read_field(
        &mut self,
        key: &'static str,
        input: &mut dyn UnreadValue,
    ) -> Result<(), ReadError> {
        let builder = &mut self.builder;
        match key {
            "version" => check_version(input.scalar()?.whole(key)?)?,
            "policy" => builder.policy = Some(Arc::new(input.text()?.parse::<BuiltinPolicy>()?)),
            "seed" => builder.seed = input.scalar()?.whole(key)?,
            "nodes" => {
                builder.nodes = input.named(at_most(MAX_NODES, key), |node| node.amounts())?
            }
            "labels" => builder.labels = input.named(at_most(MAX_NODES, "nodes"), read_labels)?,
            "links" => self.read_links(input)?,
            "functions" => {
                builder.functions = input.named(at_most(MANY, key), |cost| cost.amounts())?;
            }
            "services" => {
                let functions = |list: &mut dyn UnreadValue| list.names(at_most(MANY, "functions"));
                builder.services = input.named(at_most(MANY, key), functions)?;
            }
            "orchestrators" => builder.tenants = read_tenants(input)?,
            "overlay" => self.overlay = OverlaySection::read(input)?,
            "timeline" => {
                let limit = at_most(MAX_TENANTS, "timeline events");
                self.timeline = input.list(limit, EventSection::read)?;
            }
            _ => unreachable!("{key} is not in KEYS"),
        }
        Ok(())
    }

    /// The links are a list, or a table that names a graph file.
    fn read_links(&mut self, input: &mut dyn UnreadValue) -> Result<(), ReadError> {
        let mut add_link = |input: &mut dyn UnreadValue| {
            self.builder.links.push(read_link(input)?);
            Ok(())
        };
        let mut read_graph = |key, input: &mut dyn UnreadValue| {
            self.graph.get_or_insert_default().read_field(key, input)
        };
        input.read(Expected {
            list: Some((at_most(MAX_LINKS, "links"), &mut add_link)),
            table: Some(ExpectedTable::Fields(&GRAPH_KEYS, &mut read_graph)),
            ..Expected::default()
        })
    }

    /// `folder` is where graph files are looked for. Without one, the document may name none.
    pub(super) fn build(self, folder: Option<&Path>) -> Result<Scenario, ScenarioError> {
        let mut builder = self.builder;
        builder.overlay = self.overlay.build(folder).map_err(|error| error.within("overlay"))?;
        if let Some(graph) = self.graph {
            builder.network = Some(graph.build(folder).map_err(|error| error.within("links"))?);
        }
        for (number, event) in (1..).zip(self.timeline) {
            let change = event.build().map_err(|why| {
                ScenarioError::new(why).within_entry("timeline", "timeline event", number)
            })?;
            builder.timeline.push(change);
        }
        builder.build()
    }
}

fn check_version(version: u64) -> Result<(), ScenarioError> {
    if version != VERSION {
        let why = format!("version {version} is unknown; this release reads version {VERSION}");
        return Err(ScenarioError::of_kind(Unsupported, why));
    }
    Ok(())
}
