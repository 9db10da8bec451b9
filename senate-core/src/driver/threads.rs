//! Which thread each founder lives on. A founder is a tenant that is there from the start.

use crate::{graph::Adjacency, model::TenantId};

/// Where one founder lives.
#[derive(Clone, Copy, Default)]
pub struct ThreadPlace {
    /// Its position in the depth-first order of the first sitting's tree.
    pub position: u32,
    /// The thread it lives on.
    pub thread: u16,
    /// Whether all below it in the tree are on its thread too.
    pub has_whole_branch: bool,
}

/// Gives each thread whole branches of the first sitting's tree, so that few messages cross threads.
pub struct ThreadPlan {
    /// Each thread's founders, in the order in which a round reaches them.
    pub founders: Vec<Vec<TenantId>>,
    /// Each founder's place, in id order.
    pub places: Vec<ThreadPlace>,
}

impl ThreadPlan {
    /// The overlay's vertices are the founders from the id `first` on.
    pub(super) fn new(overlay: &Adjacency, first: usize, threads: usize) -> Self {
        let members = overlay.len();
        let root = (members > 0).then_some(0);
        let reached = overlay.explore(root, &mut vec![false; members]);
        let arcs = reached.iter().skip(1).map(|&(child, parent)| (parent, child));
        let children = Adjacency::from_arcs(members, arcs.clone());

        let mut founders = vec![Vec::new(); threads];
        let mut places = vec![ThreadPlace::default(); members];
        let mut stack = Vec::from_iter(root);
        let mut position = 0;
        while let Some(member) = stack.pop() {
            let thread = position * threads / members;
            founders[thread].push(TenantId::new(first + member as usize));
            places[member as usize] = ThreadPlace {
                position: position as u32,
                thread: thread as u16,
                has_whole_branch: true,
            };
            stack.extend(children.of(member as usize));
            position += 1;
        }

        // Children come before their parents in this order.
        for (parent, child) in arcs.rev() {
            let below = places[child as usize];
            let above = &mut places[parent as usize];
            above.has_whole_branch &= below.has_whole_branch && below.thread == above.thread;
        }
        Self { founders, places }
    }
}
