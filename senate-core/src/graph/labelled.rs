//! A graph as a file gives it, and how orchestrators take its vertices.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use compact_str::CompactString;
use foldhash::fast::FixedState;

use super::{Adjacency, Attribute, overlay::TimedLink};
use crate::model::{MAX_TENANTS, Names, composed};

const MAX_EDGES: usize = 50_000_000;

#[derive(Debug, Default)]
pub(crate) struct Graph {
    ids: Vec<CompactString>,
    /// Labels may repeat, or be empty.
    labels: Vec<CompactString>,
    index: HashMap<CompactString, u32, FixedState>,
    /// What its file turned out to be, and what the user should know of that.
    pub(crate) format: &'static str,
    pub(crate) warnings: Vec<String>,
    /// With repeats and self-loops.
    pub(crate) edges: Vec<(u32, u32)>,
    /// Whether an edge and its reverse are one link's two directions, rather than two links.
    pub(crate) is_directed: bool,
    /// By the position of the edge or the vertex, as written. They are checked only when they are needed.
    pub(crate) attributes: BTreeMap<(Attribute, u32), CompactString>,
}

impl Graph {
    pub(crate) fn len(&self) -> usize {
        self.ids.len()
    }

    pub(crate) fn id(&self, vertex: usize) -> &str {
        &self.ids[vertex]
    }

    pub(crate) fn label(&self, vertex: usize) -> &str {
        if self.labels[vertex].is_empty() { &self.ids[vertex] } else { &self.labels[vertex] }
    }

    pub(crate) fn find(&self, id: &str) -> Option<u32> {
        self.index.get(&composed(id.trim())).copied()
    }

    pub(crate) fn add_vertex(&mut self, id: &str, label: &str) -> Result<u32, String> {
        let (id, vertex) = (composed(id.trim()), self.len() as u32);
        if self.len() == MAX_TENANTS {
            return Err(format!("the graph is over the limit of {MAX_TENANTS} vertices"));
        }
        if self.index.insert(id.clone(), vertex).is_some() {
            return Err(format!("vertex id {id:?} is repeated"));
        }
        self.ids.push(id);
        self.labels.push(composed(label.trim()));
        Ok(vertex)
    }

    /// Fails once `count` edges are read.
    pub(crate) fn check_edge_count(count: usize) -> Result<(), String> {
        if count < MAX_EDGES {
            Ok(())
        } else {
            Err(format!("the graph is over the limit of {MAX_EDGES} edges"))
        }
    }

    /// Adds edges between vertices that the file must have declared.
    pub(crate) fn with_edges(mut self, edges: &[[CompactString; 2]]) -> Result<Self, String> {
        let vertex = |id: &str| {
            self.find(id).ok_or_else(|| format!("an edge names the unknown vertex {id:?}"))
        };
        self.edges = edges
            .iter()
            .map(|[a, b]| Ok((vertex(a)?, vertex(b)?)))
            .collect::<Result<_, String>>()?;
        Ok(self)
    }

    /// Turns the links of this connected graph into links between orchestrators. `latency` is that of the
    /// link between two vertices.
    pub(super) fn assign(
        &self,
        links: &[(u32, u32)],
        (by_name, members): (Option<Vec<u32>>, usize),
        latency: impl Fn(u32, u32) -> f64,
    ) -> Vec<TimedLink> {
        let (vertices, members) = (self.len() as u32, members as u32);
        if members == 0 {
            return Vec::new();
        }
        // From each vertex to that of its owner.
        let mut way_home = vec![0.0; self.len()];
        let owners = by_name.unwrap_or_else(|| {
            let mut owners: Vec<u32> = (0..vertices).collect();
            let graph = Adjacency::from_links(self.len(), links);
            for (vertex, parent) in
                graph.explore(0..members.min(vertices), &mut vec![false; self.len()])
            {
                owners[vertex as usize] = owners[parent as usize];
                way_home[vertex as usize] = way_home[parent as usize] + latency(vertex, parent);
            }
            owners
        });
        let between_owners = |&(a, b): &(u32, u32)| {
            let latency = way_home[a as usize] + latency(a, b) + way_home[b as usize];
            (owners[a as usize], owners[b as usize], latency)
        };
        let spare = (vertices..members).map(|member| (member % vertices, member, 0.0));
        links.iter().map(between_owners).chain(spare).collect()
    }

    /// Each vertex's orchestrator, if the ids or else the labels are exactly their names; and how many are.
    pub(super) fn owners_by_name(&self, tenants: &Names) -> (Option<Vec<u32>>, usize) {
        let matches = [Self::id, Self::label].map(|name| {
            let owners: Vec<_> = (0..self.len())
                .filter_map(|at| Some(tenants.find(name(self, at))? as u32))
                .collect();
            (owners.iter().collect::<BTreeSet<_>>().len(), owners)
        });
        let most = matches.iter().map(|(distinct, _)| *distinct).max().unwrap_or(0);
        let whole =
            matches.into_iter().find(|(distinct, _)| [self.len(), tenants.len()] == [*distinct; 2]);
        (whole.map(|(_, owners)| owners), most)
    }

    /// `links` leaves out repeats and self-loops.
    pub(crate) fn describe(&self, links: usize) -> String {
        let format = if self.format.is_empty() { "a generated graph" } else { self.format };
        format!("{format} with {} vertices and {links} links", self.len())
    }
}
