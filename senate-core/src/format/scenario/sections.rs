//! The keys of a scenario file, read into a builder.

use std::{path::Path, sync::Arc};

use compact_str::CompactString;
use serde::{
    Deserialize, Deserializer,
    de::{DeserializeSeed, Error, MapAccess},
};

use super::{
    FORBIDDEN, VERSION,
    fields::{Either, Keyed, Limit, List, Named, Record, Scalar},
    network::{FlowSection, GraphSection, LabelSection, LinkList, read_selector},
    timeline::EventSection,
};
use crate::{
    graph::{Overlay, Shape},
    heuristic::{HeuristicSource, MAX_BUNDLE},
    model::{
        BuiltinPolicy, MAX_FLOWS, MAX_NODES, MAX_RESOURCES, MAX_TENANTS, Priority, Rule,
        ScenarioError, fold,
    },
    scenario::{Quantities, Scenario, ScenarioBuilder, Tenant},
};

/// For lists that only the size of the file would limit otherwise.
pub(super) const MANY: usize = 20_000_000;

pub(super) fn scalar<'de, A: MapAccess<'de>>(map: &mut A) -> Result<Scalar, A::Error> {
    map.next_value()
}

pub(super) fn names<'de, A: MapAccess<'de>>(
    map: &mut A,
    limit: Limit,
) -> Result<Vec<CompactString>, A::Error> {
    map.next_value_seed(List(limit, Scalar::text))
}

pub(super) struct Resources(pub(super) Quantities);

impl<'de> Deserialize<'de> for Resources {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Named(Limit("kinds of resource", MAX_RESOURCES), Scalar::text)
            .deserialize(deserializer)
            .map(Self)
    }
}

struct Implementations(Vec<CompactString>);

impl<'de> Deserialize<'de> for Implementations {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        List(Limit("functions", MANY), Scalar::text).deserialize(deserializer).map(Self)
    }
}

#[derive(Default)]
pub(super) struct Document {
    builder: ScenarioBuilder,
    graph: Option<GraphSection>,
    overlay: OverlaySection,
    timeline: Vec<EventSection>,
}

impl Record for Document {
    const WHAT: &'static str = "the scenario";
    const KEYS: &'static [&'static str] = &[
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
    ];
    const REQUIRED: &'static [&'static str] = &["nodes", "functions", "services"];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        let builder = &mut self.builder;
        match key {
            "version" => match scalar(map)?.whole(key)? {
                VERSION => {}
                other => {
                    return Err(A::Error::custom(format!(
                        "version {other} is unknown; this release reads version {VERSION}"
                    )));
                }
            },
            "policy" => {
                builder.policy = Some(Arc::new(scalar(map)?.keyword::<BuiltinPolicy, _>()?))
            }
            "seed" => builder.seed = scalar(map)?.whole(key)?,
            "nodes" => {
                builder.nodes =
                    map.next_value_seed(Named(Limit(key, MAX_NODES), |r: Resources| r.0))?
            }
            "labels" => {
                builder.labels =
                    map.next_value_seed(Named(Limit("nodes", MAX_NODES), |it: LabelSection| it.0))?
            }
            "links" => match map.next_value()? {
                Either::List(LinkList(links)) => builder.links = links,
                Either::Other(Keyed(graph)) => self.graph = Some(graph),
            },
            "functions" => {
                builder.functions =
                    map.next_value_seed(Named(Limit(key, MANY), |r: Resources| r.0))?
            }
            "services" => {
                builder.services =
                    map.next_value_seed(Named(Limit(key, MANY), |i: Implementations| i.0))?
            }
            "orchestrators" => {
                builder.tenants = map.next_value_seed(Named(
                    Limit(key, MAX_TENANTS),
                    |t: Keyed<TenantSection>| t.0.0,
                ))?;
            }
            "overlay" => self.overlay = map.next_value::<Keyed<_>>()?.0,
            _ => {
                self.timeline = map.next_value_seed(List(
                    Limit("timeline events", MAX_TENANTS),
                    |e: Keyed<_>| e.0,
                ))?
            }
        }
        Ok(())
    }
}

impl Document {
    pub(super) fn build(mut self, folder: Option<&Path>) -> Result<Scenario, ScenarioError> {
        self.builder.overlay =
            self.overlay.build(folder).map_err(|error| error.within("overlay"))?;
        self.builder.network = self
            .graph
            .map(|graph| graph.build(folder))
            .transpose()
            .map_err(|error| error.within("links"))?;
        for (at, event) in self.timeline.into_iter().enumerate() {
            let change = event
                .build()
                .map_err(|why| ScenarioError::at(format!("timeline event {}", at + 1), why))?;
            self.builder.timeline.push(change);
        }
        self.builder.build()
    }
}

pub(super) struct TenantSection(pub(super) Tenant);

impl Default for TenantSection {
    fn default() -> Self {
        Self(Tenant::new([""; 0]))
    }
}

impl Record for TenantSection {
    const WHAT: &'static str = "an orchestrator";
    const KEYS: &'static [&'static str] = &[
        "bundle",
        "heuristic",
        "utility",
        "max_nodes",
        "distinct_nodes",
        "distinct_functions",
        "distinct_by",
        "same_by",
        "flows",
        "max_latency",
        "latency_cost",
        "lifetime",
        "patience",
        "priority",
    ];
    const REQUIRED: &'static [&'static str] = &["bundle"];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        let tenant = &mut self.0;
        match key {
            "bundle" => tenant.bundle = names(map, Limit("services in a bundle", MAX_BUNDLE))?,
            "heuristic" => {
                tenant.heuristic = Some(HeuristicSource::Builtin(scalar(map)?.keyword()?))
            }
            "utility" => {
                tenant.rules = Some(map.next_value_seed(List(
                    Limit("utility rows", MANY),
                    |r: Keyed<RowSection>| r.0.0,
                ))?)
            }
            "max_nodes" => {
                tenant.limits.max_nodes =
                    Some(u32::try_from(scalar(map)?.whole(key)?).unwrap_or(u32::MAX))
            }
            "lifetime" => tenant.terms.lifetime = Some(scalar(map)?.seconds(key)?),
            "patience" => tenant.terms.patience = Some(scalar(map)?.seconds(key)?),
            "priority" => tenant.terms.priority = Priority(scalar(map)?.integer(key)?),
            "distinct_by" => {
                tenant.network.get_or_insert_default().distinct_by = Some(scalar(map)?.text())
            }
            "same_by" => tenant.network.get_or_insert_default().same_by = Some(scalar(map)?.text()),
            "flows" => {
                tenant.network.get_or_insert_default().flows = map
                    .next_value_seed(List(Limit(key, MAX_FLOWS), |it: Keyed<FlowSection>| it.0.0))?
            }
            "max_latency" => {
                tenant.network.get_or_insert_default().max_latency = Some(scalar(map)?.number(key)?)
            }
            "latency_cost" => {
                tenant.network.get_or_insert_default().latency_cost = scalar(map)?.number(key)?
            }
            "distinct_nodes" => tenant.limits.distinct_nodes = scalar(map)?.flag(key)?,
            _ => tenant.limits.distinct_functions = scalar(map)?.flag(key)?,
        }
        Ok(())
    }
}

struct RowSection(Rule);

impl Default for RowSection {
    fn default() -> Self {
        Self(Rule::worth(0.0))
    }
}

impl Record for RowSection {
    const WHAT: &'static str = "a utility row";
    const KEYS: &'static [&'static str] = &["service", "function", "node", "where", "value"];
    const REQUIRED: &'static [&'static str] = &["value"];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        if key == "where" {
            return read_selector(self.0.clone(), map).map(|rule| self.0 = rule);
        }
        let given = scalar(map)?;
        match key {
            "service" => self.0.service = Some(given.text()),
            "function" => self.0.function = Some(given.text()),
            "node" => self.0.node = Some(given.text()),
            _ if matches!(&given, Scalar::Text(text) if fold(text) == FORBIDDEN) => {
                self.0.forbids = true
            }
            _ => self.0.value = given.number(key)?,
        }
        Ok(())
    }
}

#[derive(Default)]
struct OverlaySection {
    shape: Option<Shape>,
    links: Option<Vec<([CompactString; 2], f64)>>,
    file: Option<CompactString>,
    join_parts: bool,
}

struct OverlayLink(([CompactString; 2], f64));

impl<'de> Deserialize<'de> for OverlayLink {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = List(Limit("items in a link", 3), |it: Scalar| it).deserialize(deserializer)?;
        let mut items = items.into_iter();
        let ends = items
            .next()
            .zip(items.next())
            .ok_or_else(|| D::Error::custom("a link needs two orchestrators"))?;
        let latency = items
            .next()
            .map_or(Ok(0.0), |it| it.number("after a link's two orchestrators, its latency"))?;
        Ok(Self(([ends.0.text(), ends.1.text()], latency)))
    }
}

impl Record for OverlaySection {
    const WHAT: &'static str = "the overlay";
    const KEYS: &'static [&'static str] = &["shape", "links", "file", "join_parts"];
    const REQUIRED: &'static [&'static str] = &[];

    fn read<'de, A: MapAccess<'de>>(
        &mut self,
        key: &'static str,
        map: &mut A,
    ) -> Result<(), A::Error> {
        match key {
            "shape" => self.shape = Some(scalar(map)?.keyword()?),
            "links" => {
                self.links =
                    Some(map.next_value_seed(List(Limit(key, MANY), |link: OverlayLink| link.0))?)
            }
            "file" => self.file = Some(scalar(map)?.text()),
            _ => self.join_parts = scalar(map)?.flag(key)?,
        }
        Ok(())
    }
}

impl OverlaySection {
    fn build(self, folder: Option<&Path>) -> Result<Overlay, ScenarioError> {
        let overlay = match (self.shape, self.links, self.file, folder) {
            (None, None, None, _) => Overlay::default(),
            (Some(shape), None, None, _) => Overlay::shape(shape),
            (None, Some(links), None, _) => Overlay::links_with_latency(links),
            (None, None, Some(file), Some(folder)) => Overlay::from_file(folder.join(file.trim()))?,
            (None, None, Some(_), None) => {
                return Err(ScenarioError::new("only a scenario read from a file can name a file"));
            }
            _ => return Err(ScenarioError::new("give only one of shape, links and file")),
        };
        Ok(if self.join_parts { overlay.join_parts() } else { overlay })
    }
}
