//! A graph in two flat arrays.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Adjacency {
    /// Where each vertex's targets start, and where the last one's end.
    starts: Vec<u32>,
    targets: Vec<u32>,
}

impl Adjacency {
    /// Each vertex keeps its targets in the order given.
    pub(crate) fn from_arcs(
        vertices: usize,
        arcs: impl Iterator<Item = (u32, u32)> + Clone,
    ) -> Self {
        let mut starts = vec![0; vertices + 1];
        arcs.clone().for_each(|(from, _)| starts[from as usize + 1] += 1);
        (0..vertices).for_each(|vertex| starts[vertex + 1] += starts[vertex]);
        let (mut next, mut targets) = (starts.clone(), vec![0; starts[vertices] as usize]);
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

    /// Breadth first from `sources`, past the vertices not yet `seen`: each with its parent, in
    /// the order reached. A source is its own parent.
    pub(crate) fn explore(
        &self,
        sources: impl IntoIterator<Item = u32>,
        seen: &mut [bool],
    ) -> Vec<(u32, u32)> {
        let mut is_new = |vertex: u32| !std::mem::replace(&mut seen[vertex as usize], true);
        let mut reached: Vec<_> =
            sources.into_iter().filter(|&v| is_new(v)).map(|v| (v, v)).collect();
        let mut next = 0;
        while let Some(&(vertex, _)) = reached.get(next) {
            reached.extend(
                self.of(vertex as usize).iter().filter(|&&v| is_new(v)).map(|&v| (v, vertex)),
            );
            next += 1;
        }
        reached
    }

    pub(crate) fn parts(&self) -> Vec<Vec<u32>> {
        let mut seen = vec![false; self.len()];
        let part = |first| {
            self.explore([first], &mut seen).into_iter().map(|(vertex, _)| vertex).collect()
        };
        (0..self.len() as u32).map(part).filter(|part: &Vec<u32>| !part.is_empty()).collect()
    }

    /// The most hops from `vertex` to another, and a vertex that far away.
    fn farthest(&self, vertex: u32) -> (u32, u32) {
        let mut hops = vec![0; self.len()];
        let reached = self.explore([vertex], &mut vec![false; self.len()]);
        reached
            .iter()
            .skip(1)
            .for_each(|&(v, parent)| hops[v as usize] = hops[parent as usize] + 1);
        reached.last().map_or((0, vertex), |&(last, _)| (hops[last as usize], last))
    }

    /// Exact for up to 500 vertices and for trees; otherwise a lower bound from two sweeps.
    pub(crate) fn diameter(&self) -> u32 {
        if self.len() > 500 {
            return self.farthest(self.farthest(0).1).0;
        }
        (0..self.len() as u32).map(|vertex| self.farthest(vertex).0).max().unwrap_or(0)
    }
}
