//! Which thread each founder lives on.

use crate::{graph::Adjacency, model::TenantId};

/// Where one founder sits.
#[derive(Clone, Copy, Default)]
pub struct Place {
    /// Its position in the depth-first order.
    pub position: u32,
    /// The thread it lives on.
    pub thread: u16,
    /// Whether all below it in the tree are on its thread too.
    pub has_whole_branch: bool,
}

/// Gives each thread whole branches of the first sitting's tree, so that few messages cross: each
/// thread's founders, depth first as a round reaches them, and each founder's place. The overlay's vertices
/// are the founders from `first` on.
pub(super) fn assign_threads(
    overlay: &Adjacency,
    first: usize,
    threads: usize,
) -> (Vec<Vec<TenantId>>, Vec<Place>) {
    let members = overlay.len();
    let root = (members > 0).then_some(0);
    let reached = overlay.explore(root, &mut vec![false; members]);
    let arcs = reached.iter().skip(1).map(|&(child, parent)| (parent, child));
    let children = Adjacency::from_arcs(members, arcs.clone());
    let (mut founders, mut places) = (vec![Vec::new(); threads], vec![Place::default(); members]);
    let (mut stack, mut visited) = (Vec::from_iter(root), 0);
    while let Some(member) = stack.pop() {
        let thread = visited * threads / members;
        founders[thread].push(TenantId::new(first + member as usize));
        places[member as usize] =
            Place { position: visited as u32, thread: thread as u16, has_whole_branch: true };
        stack.extend(children.of(member as usize));
        visited += 1;
    }
    for (parent, child) in arcs.rev() {
        let (below, above) = (places[child as usize], &mut places[parent as usize]);
        above.has_whole_branch &= below.has_whole_branch && below.thread == above.thread;
    }
    (founders, places)
}
