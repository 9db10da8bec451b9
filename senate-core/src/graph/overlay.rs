//! Which orchestrators talk to which.

use std::sync::Arc;

use compact_str::CompactString;

use super::{Adjacency, Graph, Shape};
use crate::model::{Names, list_some};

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
    Links(Vec<[CompactString; 2]>),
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
        let links = links.into_iter().map(|link| link.map(|name| name.as_ref().into()));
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

    pub(crate) fn resolve(&self, tenants: &Names, seed: u64) -> Result<Adjacency, String> {
        let links = match &self.source {
            Source::Shape(shape) => shape.links(tenants.len(), seed)?,
            Source::Links(links) => {
                let id = |name: &str| tenants.resolve(name).map(|index| index as u32);
                let links = links
                    .iter()
                    .map(|[a, b]| Ok((id(a)?, id(b)?)))
                    .collect::<Result<_, String>>()?;
                self.connect(tenants.len(), links, |at| tenants.name(at))?
            }
            Source::File { name, graph } => {
                let links = self.connect(graph.len(), graph.edges.clone(), |at| graph.label(at));
                graph.assign(&links.map_err(|why| format!("{name}: {why}"))?, tenants)
            }
        };
        Ok(Adjacency::from_links(tenants.len(), &links))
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
