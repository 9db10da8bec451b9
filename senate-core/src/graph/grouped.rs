//! A tree that enters each group of vertices once.

const CHILDREN_WITHIN: usize = 3;
/// Each step between groups crosses a network, so that part of the tree is flatter.
const CHILDREN_BETWEEN: usize = 8;

/// Takes each vertex's group, and gives the arcs from parent to child. Vertex 0 is the root.
pub(crate) fn grouped_tree<G: Ord>(groups: impl Iterator<Item = G>) -> Vec<(u32, u32)> {
    // The groups are hosts, so they are few. This list is sorted, and has the vertices of each.
    let mut members: Vec<(G, Vec<u32>)> = Vec::new();
    // The first vertex of each group, in the order of the vertices.
    let mut entrances = Vec::new();
    let mut arcs = Vec::new();
    for (vertex, group) in (0..).zip(groups) {
        match members.binary_search_by(|(known, _)| known.cmp(&group)) {
            Ok(position) => attach(vertex, &mut members[position].1, CHILDREN_WITHIN, &mut arcs),
            Err(position) => {
                members.insert(position, (group, vec![vertex]));
                attach(vertex, &mut entrances, CHILDREN_BETWEEN, &mut arcs);
            }
        }
    }
    arcs
}

/// Adds a vertex to a tree that is listed level by level, with this many children to a parent.
fn attach(vertex: u32, tree: &mut Vec<u32>, children: usize, arcs: &mut Vec<(u32, u32)>) {
    if !tree.is_empty() {
        arcs.push((tree[(tree.len() - 1) / children], vertex));
    }
    tree.push(vertex);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_group_but_the_roots_is_entered_once() {
        let group = |vertex: u32| vertex * 7 % 20;
        let arcs = grouped_tree((0..500).map(group));
        assert!(arcs.iter().map(|&(_, child)| child).eq(1..500));
        assert!(arcs.iter().all(|(parent, child)| parent < child));
        assert_eq!(arcs.iter().filter(|&&(a, b)| group(a) != group(b)).count(), 19);
    }
}
