//! A tree that enters each group of vertices once.

use std::collections::BTreeMap;

const CHILDREN_WITHIN: usize = 3;
/// Each step between groups crosses a network, so that part of the tree is flatter.
const CHILDREN_BETWEEN: usize = 8;

/// Takes each vertex's group, and gives the arcs from parent to child. Vertex 0 is the root.
pub(crate) fn grouped_tree<G: Ord>(groups: impl Iterator<Item = G>) -> Vec<(u32, u32)> {
    let (mut members, mut firsts, mut arcs) =
        (BTreeMap::<_, Vec<_>>::new(), Vec::new(), Vec::new());
    for (vertex, group) in (0..).zip(groups) {
        let group = members.entry(group).or_default();
        let parent = match group.len().checked_sub(1) {
            Some(earlier) => Some(group[earlier / CHILDREN_WITHIN]),
            None => {
                firsts.push(vertex);
                firsts.len().checked_sub(2).map(|earlier| firsts[earlier / CHILDREN_BETWEEN])
            }
        };
        group.push(vertex);
        arcs.extend(parent.map(|parent| (parent, vertex)));
    }
    arcs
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
