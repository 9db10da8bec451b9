//! Which thread each founder lives on. A founder is a member that is there from the start.

use crate::{
    admission::division::Committee,
    graph::Adjacency,
    model::{Founders, NodeId},
    protocol::message::Address,
};

/// Where one founding orchestrator lives.
#[derive(Clone, Copy, Default)]
pub struct ThreadPlace {
    /// Its position in the order in which the first sittings reach the orchestrators.
    pub position: u32,
    /// The thread it lives on.
    pub thread: u16,
    /// Whether all below it in its first sitting's tree are on its thread too.
    pub has_whole_branch: bool,
}

/// Puts those who talk to each other on one thread, so that few messages cross threads.
pub struct ThreadPlan {
    /// Each thread's orchestrators and nodes. Those that work together lie side by side.
    pub members: Vec<Vec<Address>>,
    /// Each orchestrator's place, in id order.
    pub places: Vec<ThreadPlace>,
    /// Each node's thread.
    pub node_threads: Vec<u16>,
}

impl ThreadPlan {
    fn empty(tenants: usize, nodes: usize, threads: usize) -> Self {
        Self {
            members: vec![Vec::new(); threads],
            places: vec![ThreadPlace::default(); tenants],
            node_threads: vec![0; nodes],
        }
    }

    /// Gives each thread whole committees, in turn. Together they have all the tenants.
    pub(super) fn of_committees(committees: &[Committee], nodes: usize, threads: usize) -> Self {
        let tenants = committees.iter().map(|committee| committee.tenants.len()).sum();
        let mut plan = Self::empty(tenants, nodes, threads);
        let mut is_placed = vec![false; nodes];
        let mut position = 0;
        for (number, committee) in committees.iter().enumerate() {
            let thread = number % threads;
            for &tenant in &committee.tenants {
                plan.members[thread].push(Address::Tenant(tenant));
                plan.places[tenant.index()] =
                    ThreadPlace { position, thread: thread as u16, has_whole_branch: true };
                position += 1;
            }
            for &node in &committee.rows {
                plan.place_node(node, thread);
                is_placed[node.index()] = true;
            }
        }
        let others: Vec<_> = (0..nodes).filter(|&node| !is_placed[node]).map(NodeId::new).collect();
        plan.spread_nodes(&others);
        plan
    }

    /// Gives each thread whole branches of one sitting's tree. The overlay has a vertex for each founder.
    pub(super) fn of_tree(
        overlay: &Adjacency,
        founders: &Founders,
        nodes: usize,
        threads: usize,
    ) -> Self {
        let tenants = overlay.len();
        let root = (tenants > 0).then_some(0);
        let reached = overlay.explore(root, &mut vec![false; tenants]);
        let arcs = reached.iter().skip(1).map(|&(child, parent)| (parent, child));
        let children = Adjacency::from_arcs(tenants, arcs.clone());

        let mut plan = Self::empty(tenants, nodes, threads);
        let mut stack = Vec::from_iter(root);
        let mut position = 0;
        while let Some(vertex) = stack.pop() {
            let thread = position * threads / tenants;
            plan.members[thread].push(Address::Tenant(founders.id(vertex as usize)));
            plan.places[vertex as usize] = ThreadPlace {
                position: position as u32,
                thread: thread as u16,
                has_whole_branch: true,
            };
            stack.extend(children.of(vertex as usize));
            position += 1;
        }

        // Children come before their parents in this order.
        for (parent, child) in arcs.rev() {
            let below = plan.places[child as usize];
            let above = &mut plan.places[parent as usize];
            above.has_whole_branch &= below.has_whole_branch && below.thread == above.thread;
        }
        plan.spread_nodes(&Vec::from_iter((0..nodes).map(NodeId::new)));
        plan
    }

    /// Gives each thread a run of these nodes.
    fn spread_nodes(&mut self, nodes: &[NodeId]) {
        let nodes_per_thread = nodes.len().div_ceil(self.members.len());
        for (at, &node) in nodes.iter().enumerate() {
            self.place_node(node, at / nodes_per_thread);
        }
    }

    fn place_node(&mut self, node: NodeId, thread: usize) {
        self.members[thread].push(Address::Node(node));
        self.node_threads[node.index()] = thread as u16;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::TenantId;

    #[test]
    fn committees_go_to_the_threads_in_turn_with_their_nodes() {
        let committee = |tenants: &[u32], node| Committee {
            tenants: tenants.iter().copied().map(TenantId).collect(),
            rows: vec![NodeId(node)],
        };
        let committees = [committee(&[1, 3], 2), committee(&[0], 0), committee(&[2], 4)];
        let plan = ThreadPlan::of_committees(&committees, 5, 2);
        let threads: Vec<_> = plan.places.iter().map(|place| place.thread).collect();
        assert_eq!(threads, [1, 0, 0, 0]);
        assert_eq!(plan.node_threads, [1, 0, 0, 1, 0], "nodes 1 and 3 are in no committee");
        let on_second =
            [Address::Tenant(TenantId(0)), Address::Node(NodeId(0)), Address::Node(NodeId(3))];
        assert_eq!(plan.members[1], on_second);
    }
}
