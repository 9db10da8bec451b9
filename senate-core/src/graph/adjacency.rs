//! A graph in two flat arrays.

use serde::{Deserialize, Serialize};

use crate::model::fixed_size_items;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Adjacency {
    /// Where each vertex's targets start, and where the last one's end.
    #[serde(serialize_with = "fixed_size_items")]
    starts: Vec<u32>,
    #[serde(serialize_with = "fixed_size_items")]
    targets: Vec<u32>,
}

impl Adjacency {
    /// Each vertex keeps its targets in the order given.
    pub(crate) fn from_arcs(
        vertices: usize,
        arcs: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Self {
        let mut starts = vec![0; vertices + 1];
        for (from, _) in arcs.clone() {
            starts[from as usize + 1] += 1;
        }
        for vertex in 0..vertices {
            starts[vertex + 1] += starts[vertex];
        }
        let mut next = starts.clone();
        let mut targets = vec![0; starts[vertices] as usize];
        for (from, to) in arcs {
            targets[next[from as usize] as usize] = to;
            next[from as usize] += 1;
        }
        Self { starts, targets }
    }

    /// Undirected, with sorted targets, and no repeats or self-loops.
    pub(crate) fn from_links(vertices: usize, links: &[(u32, u32)]) -> Self {
        let mut links: Vec<_> =
            links.iter().filter(|(a, b)| a != b).map(|&(a, b)| (a.min(b), a.max(b))).collect();
        links.sort_unstable();
        links.dedup();
        Self::from_arcs(vertices, links.iter().flat_map(|&(a, b)| [(a, b), (b, a)]))
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    pub(crate) fn of(&self, vertex: usize) -> &[u32] {
        &self.targets[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    /// Each undirected link once.
    pub(crate) fn links(&self) -> impl Iterator<Item = (usize, usize)> + '_ {
        let from = move |a: usize| self.of(a).iter().map(move |&b| (a, b as usize));
        (0..self.len()).flat_map(from).filter(|(a, b)| a < b)
    }

    /// Searches breadth first from `sources`, through the vertices not yet `seen`. It returns each
    /// vertex with its parent, in the order reached. A source is its own parent.
    pub(crate) fn explore(
        &self,
        sources: impl IntoIterator<Item = u32>,
        seen: &mut [bool],
    ) -> Vec<(u32, u32)> {
        let mut reached = Vec::new();
        for source in sources {
            if !seen[source as usize] {
                seen[source as usize] = true;
                reached.push((source, source));
            }
        }
        self.explore_onward(&mut reached, seen);
        reached
    }

    fn explore_onward(&self, reached: &mut Vec<(u32, u32)>, seen: &mut [bool]) {
        let mut next = 0;
        while let Some(&(vertex, _)) = reached.get(next) {
            for &target in self.of(vertex as usize) {
                if !seen[target as usize] {
                    seen[target as usize] = true;
                    reached.push((target, vertex));
                }
            }
            next += 1;
        }
    }

    /// The vertices of each connected part.
    pub(crate) fn parts(&self) -> Vec<Vec<u32>> {
        let mut seen = vec![false; self.len()];
        let mut parts = Vec::new();
        for first in 0..self.len() as u32 {
            if !seen[first as usize] {
                let reached = self.explore([first], &mut seen);
                parts.push(reached.iter().map(|&(vertex, _)| vertex).collect());
            }
        }
        parts
    }

    /// The most hops from `vertex` to another, and a vertex that far away.
    fn farthest(&self, vertex: u32) -> (u32, u32) {
        let mut hops = vec![0; self.len()];
        let reached = self.explore([vertex], &mut vec![false; self.len()]);
        for &(child, parent) in &reached[1..] {
            hops[child as usize] = hops[parent as usize] + 1;
        }
        reached.last().map_or((0, vertex), |&(last, _)| (hops[last as usize], last))
    }

    /// Exact for up to 500 vertices and for trees; otherwise a lower bound from two sweeps.
    pub(crate) fn diameter(&self) -> u32 {
        if self.len() > 500 {
            let (_, outermost) = self.farthest(0);
            return self.farthest(outermost).0;
        }
        (0..self.len() as u32).map(|vertex| self.farthest(vertex).0).max().unwrap_or(0)
    }
}
