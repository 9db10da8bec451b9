//! Which orchestrators talk to which.

use std::sync::Arc;

use compact_str::CompactString;

use super::{
    Adjacency, Graph, LinkDefaults, Shape,
    assignment::{NameMatch, TimedLink, assign_by_position, match_names},
};
use crate::model::{
    FastMap, Names, ScenarioError, ScenarioErrorKind::OverLimit, check_latency, list_some,
};

/// All that a scenario knows of its overlay besides who is linked.
#[derive(Clone, Debug, Default)]
pub(crate) struct OverlayFacts {
    pub(crate) name: String,
    /// In milliseconds, with the lower id first. Links that take no time are left out.
    pub(crate) latencies: FastMap<(u32, u32), f64>,
    /// How its file was read.
    pub(crate) note: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl OverlayFacts {
    pub(crate) fn latency(&self, a: u32, b: u32) -> Option<f64> {
        self.latencies.get(&(a.min(b), a.max(b))).copied()
    }

    /// Records the links' latencies, and returns their ends. Of several links between two orchestrators,
    /// the fastest counts.
    fn record_latencies(&mut self, links: &[TimedLink]) -> Vec<(u32, u32)> {
        if links.iter().any(|link| link.latency > 0.0) {
            for &TimedLink { ends: (a, b), latency } in links {
                if a != b {
                    let known = self.latencies.entry((a.min(b), a.max(b))).or_insert(latency);
                    *known = known.min(latency);
                }
            }
            self.latencies.retain(|_, latency| *latency > 0.0);
        }
        links.iter().map(|link| link.ends).collect()
    }
}

/// The links between orchestrators. The default is [`Shape::Random`].
///
/// Repeated links and self-loops are ignored. An overlay in several parts is an error, unless
/// [`join_parts`](Self::join_parts) is set.
#[derive(Clone, Debug)]
pub struct Overlay {
    source: OverlaySource,
    join: bool,
}

#[derive(Clone, Debug)]
enum OverlaySource {
    Shape(Shape),
    Links(Vec<([CompactString; 2], f64)>),
    File { name: String, graph: Arc<Graph> },
}

impl Default for Overlay {
    fn default() -> Self {
        Self::shape(Shape::Random)
    }
}

impl Overlay {
    /// A shape over the orchestrators in their order.
    pub fn shape(shape: Shape) -> Self {
        Self { source: OverlaySource::Shape(shape), join: false }
    }

    /// Undirected links between orchestrators, by name.
    pub fn links(links: impl IntoIterator<Item = [impl AsRef<str>; 2]>) -> Self {
        Self::links_with_latency(links.into_iter().map(|link| (link, 0.0)))
    }

    /// The same, each with the milliseconds that a message takes on it. Only [`Runtime::Sim`](crate::Runtime::Sim) heeds those.
    pub fn links_with_latency(
        links: impl IntoIterator<Item = ([impl AsRef<str>; 2], f64)>,
    ) -> Self {
        let mut named = Vec::new();
        for ([a, b], latency) in links {
            named.push(([a.as_ref().into(), b.as_ref().into()], latency));
        }
        Self::of_named_links(named)
    }

    pub(crate) fn of_named_links(links: Vec<([CompactString; 2], f64)>) -> Self {
        Self { source: OverlaySource::Links(links), join: false }
    }

    pub(crate) fn of_file(name: String, graph: Graph) -> Self {
        Self { source: OverlaySource::File { name, graph: Arc::new(graph) }, join: false }
    }

    /// Links the first member of each part to that of the first part.
    #[must_use]
    pub fn join_parts(self) -> Self {
        Self { join: true, ..self }
    }

    /// The shape's name, the file's, or `links`.
    pub fn name(&self) -> &str {
        match &self.source {
            OverlaySource::Shape(shape) => shape.name(),
            OverlaySource::Links(_) => "links",
            OverlaySource::File { name, .. } => name,
        }
    }

    pub(crate) fn resolve(
        &self,
        tenants: &Names,
        seed: u64,
    ) -> Result<(Adjacency, OverlayFacts), ScenarioError> {
        let mut facts = OverlayFacts { name: self.name().into(), ..OverlayFacts::default() };
        let links = match &self.source {
            OverlaySource::Shape(shape) => shape
                .links(tenants.len(), seed)
                .map_err(|why| ScenarioError::of_kind(OverLimit, why))?,
            OverlaySource::Links(links) => self.resolve_named(links, tenants, &mut facts)?,
            OverlaySource::File { name, graph } => {
                let links = self.resolve_file(graph, tenants, &mut facts);
                for remark in facts.warnings.iter_mut().chain(&mut facts.note) {
                    *remark = format!("{name}: {remark}");
                }
                links.map_err(|why| ScenarioError::new(why).prefixed(name))?
            }
        };
        Ok((Adjacency::from_links(tenants.len(), &links), facts))
    }

    fn resolve_named(
        &self,
        named: &[([CompactString; 2], f64)],
        tenants: &Names,
        facts: &mut OverlayFacts,
    ) -> Result<Vec<(u32, u32)>, ScenarioError> {
        let mut links = Vec::new();
        for ([a, b], latency) in named {
            let ends = (tenants.resolve(a)? as u32, tenants.resolve(b)? as u32);
            let latency =
                check_latency(*latency).map_err(|why| ScenarioError::at("latency", why))?;
            links.push(TimedLink { ends, latency });
        }
        let links = facts.record_latencies(&links);
        self.connect(tenants.len(), links, &|tenant| tenants.name(tenant))
            .map_err(ScenarioError::new)
    }

    fn resolve_file(
        &self,
        graph: &Graph,
        tenants: &Names,
        facts: &mut OverlayFacts,
    ) -> Result<Vec<(u32, u32)>, String> {
        let edges =
            self.connect(graph.len(), graph.edges.clone(), &|vertex| graph.label(vertex))?;
        let measured = match graph.links(LinkDefaults::default()) {
            Ok(links) => links,
            Err(why) => {
                facts.warnings.push(format!("its latencies are left out, for {why}"));
                Vec::new()
            }
        };
        let latency = |a: u32, b: u32| {
            let found = measured.binary_search_by_key(&[a.min(b), a.max(b)], |link| link.ends);
            found.ok().and_then(|position| measured[position].latency).unwrap_or(0.0)
        };
        facts.warnings.extend_from_slice(&graph.warnings);

        let (links, taken_by) = match match_names(graph, tenants) {
            NameMatch::Exact(owners) => {
                let between_owners = |&(a, b): &(u32, u32)| TimedLink {
                    ends: (owners[a as usize], owners[b as usize]),
                    latency: latency(a, b),
                };
                (edges.iter().map(between_owners).collect(), "name")
            }
            NameMatch::Partial(named) => {
                if named > 0 {
                    facts.warnings.push(format!(
                        "{named} vertices are named like orchestrators, but the two lists differ, \
                         so names play no part"
                    ));
                }
                (assign_by_position(graph.len(), &edges, tenants.len(), &latency), "position")
            }
        };
        let distinct_links = Adjacency::from_links(graph.len(), &graph.edges).links().count();
        let description = graph.describe(distinct_links);
        facts.note = Some(format!("{description}, which the orchestrators take by {taken_by}"));
        Ok(facts.record_latencies(&links))
    }

    /// Adds links that join the parts of a graph if the user has asked for that. Otherwise it is an error
    /// if there are several parts.
    fn connect<'a>(
        &self,
        vertices: usize,
        mut links: Vec<(u32, u32)>,
        label: &dyn Fn(usize) -> &'a str,
    ) -> Result<Vec<(u32, u32)>, String> {
        let parts = Adjacency::from_links(vertices, &links).parts();
        if parts.len() > 1 && !self.join {
            let describe = |part: &Vec<u32>| {
                let labels: Vec<_> = part.iter().map(|&vertex| label(vertex as usize)).collect();
                format!("[{}]", list_some(&labels))
            };
            let shown: Vec<_> = parts.iter().take(20).map(describe).collect();
            let more = if parts.len() > shown.len() { " and more" } else { "" };
            return Err(format!(
                "it is disconnected, in {} parts: {}{more}; add links, or have the parts joined \
                 (`join_parts = true`, or --join-parts with --overlay)",
                parts.len(),
                shown.join(" ")
            ));
        }
        links.extend(parts.iter().skip(1).map(|part| (parts[0][0], part[0])));
        Ok(links)
    }
}
