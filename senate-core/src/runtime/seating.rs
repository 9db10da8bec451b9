//! Which thread each founder lives on.

use crate::{model::TenantId, overlay::Adjacency};

/// Gives each thread whole branches of the first sitting's tree, so that few messages cross.
pub struct Seating {
    /// Each thread's founders, depth first, which is how a round reaches them.
    pub threads: Vec<Vec<TenantId>>,
    /// By founder.
    pub places: Vec<Place>,
}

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

impl Seating {
    pub(super) fn new(overlay: &Adjacency, threads: usize) -> Self {
        let members = overlay.len();
        let root = (members > 0).then_some(0);
        let reached = overlay.explore(root, &mut vec![false; members]);
        let arcs = reached.iter().skip(1).map(|&(child, parent)| (parent, child));
        let children = Adjacency::from_arcs(members, arcs.clone());
        let mut seating =
            Self { threads: vec![Vec::new(); threads], places: vec![Place::default(); members] };
        let (mut stack, mut visited) = (Vec::from_iter(root), 0);
        while let Some(member) = stack.pop() {
            let thread = visited * threads / members;
            seating.threads[thread].push(TenantId(member));
            seating.places[member as usize] =
                Place { position: visited as u32, thread: thread as u16, has_whole_branch: true };
            stack.extend(children.of(member as usize));
            visited += 1;
        }
        for (parent, child) in arcs.rev() {
            let (below, above) =
                (seating.places[child as usize], &mut seating.places[parent as usize]);
            above.has_whole_branch &= below.has_whole_branch && below.thread == above.thread;
        }
        seating
    }
}
