//! Which orchestrators talk to which.

use std::{collections::BTreeMap, sync::Arc};

use compact_str::CompactString;

use super::{Adjacency, Graph, Shape};
use crate::model::{Names, check_latency, list_some};

/// Two orchestrators, and the milliseconds between them.
pub(super) type TimedLink = (u32, u32, f64);

/// All that a scenario knows of its overlay besides who is linked.
#[derive(Clone, Debug, Default)]
pub(crate) struct OverlayFacts {
    pub(crate) name: String,
    /// In milliseconds, with the lower id first. Links that take no time are left out.
    pub(crate) latencies: BTreeMap<(u32, u32), f64>,
    /// How its file was read.
    pub(crate) note: Option<String>,
    pub(crate) warnings: Vec<String>,
}

impl OverlayFacts {
    pub(crate) fn latency(&self, a: u32, b: u32) -> Option<f64> {
        self.latencies.get(&(a.min(b), a.max(b))).copied()
    }

    /// Of several links between two orchestrators, the fastest counts.
    fn time(&mut self, links: Vec<TimedLink>) -> Vec<(u32, u32)> {
        if links.iter().any(|link| link.2 > 0.0) {
            for &(a, b, latency) in links.iter().filter(|(a, b, _)| a != b) {
                let known = self.latencies.entry((a.min(b), a.max(b))).or_insert(latency);
                *known = known.min(latency);
            }
            self.latencies.retain(|_, latency| *latency > 0.0);
        }
        links.into_iter().map(|(a, b, _)| (a, b)).collect()
    }
}

/// The links between orchestrators. The default is [`Shape::Random`].
///
/// Repeated links and self-loops are ignored. An overlay in several parts is an error, unless
/// [`join_parts`](Self::join_parts) is set.
#[derive(Clone, Debug)]
pub struct Overlay {
    source: Source,
    join: bool,
}

#[derive(Clone, Debug)]
enum Source {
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
        Self { source: Source::Shape(shape), join: false }
    }

    /// Undirected links between orchestrators, by name.
    pub fn links(links: impl IntoIterator<Item = [impl AsRef<str>; 2]>) -> Self {
        Self::links_with_latency(links.into_iter().map(|link| (link, 0.0)))
    }

    /// The same, each with the milliseconds that a message takes on it. Only [`Runtime::Sim`](crate::Runtime::Sim) heeds those.
    pub fn links_with_latency(
        links: impl IntoIterator<Item = ([impl AsRef<str>; 2], f64)>,
    ) -> Self {
        let links = links
            .into_iter()
            .map(|(ends, latency)| (ends.map(|name| name.as_ref().into()), latency));
        Self { source: Source::Links(links.collect()), join: false }
    }

    pub(crate) fn of_file(name: String, graph: Graph) -> Self {
        Self { source: Source::File { name, graph: Arc::new(graph) }, join: false }
    }

    /// Links the first member of each part to that of the first part.
    #[must_use]
    pub fn join_parts(self) -> Self {
        Self { join: true, ..self }
    }

    /// The shape's name, the file's, or `links`.
    pub fn name(&self) -> &str {
        match &self.source {
            Source::Shape(shape) => shape.name(),
            Source::Links(_) => "links",
            Source::File { name, .. } => name,
        }
    }

    pub(crate) fn resolve(
        &self,
        tenants: &Names,
        seed: u64,
    ) -> Result<(Adjacency, OverlayFacts), String> {
        let mut facts = OverlayFacts { name: self.name().into(), ..OverlayFacts::default() };
        let links = match &self.source {
            Source::Shape(shape) => shape.links(tenants.len(), seed)?,
            Source::Links(links) => {
                let id = |name: &str| tenants.resolve(name).map(|index| index as u32);
                let latency =
                    |latency| check_latency(latency).map_err(|why| format!("latency: {why}"));
                let links = links
                    .iter()
                    .map(|([a, b], time)| Ok((id(a)?, id(b)?, latency(*time)?)))
                    .collect::<Result<_, String>>()?;
                self.connect(tenants.len(), facts.time(links), |at| tenants.name(at))?
            }
            Source::File { name, graph } => {
                let links = self.connect(graph.len(), graph.edges.clone(), |at| graph.label(at));
                let links = links.map_err(|why| format!("{name}: {why}"))?;
                let spans = graph.spans(None, None).unwrap_or_else(|why| {
                    facts.warnings.push(format!("{name}: its latencies are left out, for {why}"));
                    Vec::new()
                });
                let latency = |a: u32, b: u32| {
                    let at = spans.binary_search_by_key(&[a.min(b), a.max(b)], |span| span.ends);
                    at.ok().and_then(|at| spans[at].latency).unwrap_or(0.0)
                };
                let (owners, namesakes) = graph.owners_by_name(tenants);
                let count = Adjacency::from_links(graph.len(), &graph.edges).links().count();
                let how = if owners.is_some() { "name" } else { "position" };
                facts.note = Some(format!(
                    "{name}: {}, which the orchestrators take by {how}",
                    graph.describe(count)
                ));
                facts
                    .warnings
                    .extend(graph.warnings.iter().map(|warning| format!("{name}: {warning}")));
                facts.warnings.extend((owners.is_none() && namesakes > 0).then(|| {
                    format!("{name}: {namesakes} vertices are named like orchestrators, but the two lists differ, so names play no part")
                }));
                facts.time(graph.assign(&links, (owners, tenants.len()), latency))
            }
        };
        Ok((Adjacency::from_links(tenants.len(), &links), facts))
    }

    fn connect<'a>(
        &self,
        vertices: usize,
        mut links: Vec<(u32, u32)>,
        label: impl Fn(usize) -> &'a str,
    ) -> Result<Vec<(u32, u32)>, String> {
        let parts = Adjacency::from_links(vertices, &links).parts();
        if parts.len() > 1 && !self.join {
            let describe = |part: &Vec<u32>| {
                let labels: Vec<_> = part.iter().map(|&at| label(at as usize)).collect();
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
