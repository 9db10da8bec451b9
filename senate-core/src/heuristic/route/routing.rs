//! Some slots placed, in any order, with the flows between them routed.

use std::{collections::HashMap, sync::Arc};

use foldhash::fast::FixedState;
use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{router::FlowRouter, tree::PathTree};
use crate::{
    heuristic::interface::Problem,
    model::{
        Amount, Embedding, Endpoint, FlowRequest, FlowSet, LinkId, NodeId, Path, Placement, Routes,
        is_within,
    },
};

/// How often all flows are routed afresh, when one finds its way blocked by the others. It then
/// goes first.
const FRESH_STARTS: usize = 2;

/// What all the routings of one search share.
#[derive(Default)]
struct Forest {
    /// By flow and root.
    trees: HashMap<(usize, NodeId), Arc<PathTree>, FixedState>,
    /// The work done, in nodes looked at.
    work: usize,
    flows_have_clashed: bool,
}

/// Why a flow has no path.
enum NoPath {
    Unreachable,
    BlockedByOwnFlows,
}

#[derive(Clone)]
pub(crate) struct Routing<'a> {
    pub(crate) router: FlowRouter<'a>,
    slots: SmallVec<[Option<Placement>; 8]>,
    /// What the placements are worth, and their price with the cost of displacing others.
    utility: f64,
    price: f64,
    /// By flow.
    paths: Vec<Option<Path>>,
    /// The bandwidth that the paths take on each link's row, in order.
    taken: Vec<(NodeId, Amount)>,
    /// The latency of all paths, and their cost with what breaks ties.
    latency: f64,
    cost_of_paths: f64,
    forest: Arc<Mutex<Forest>>,
}

impl<'a> Routing<'a> {
    pub(crate) fn empty(router: FlowRouter<'a>) -> Self {
        Self {
            router,
            slots: SmallVec::from_elem(None, router.problem.plan.bundle.len()),
            utility: 0.0,
            price: 0.0,
            paths: vec![None; router.traffic.flows.len()],
            taken: Vec::new(),
            latency: 0.0,
            cost_of_paths: 0.0,
            forest: Arc::default(),
        }
    }

    /// With the flows between fixed nodes routed, if they fit.
    pub(crate) fn start(router: FlowRouter<'a>) -> Option<Self> {
        Self::empty(router).route_all(None)
    }

    /// Flows keep their `old` paths where those will still do.
    pub(super) fn of_embedding(
        router: FlowRouter<'a>,
        embedding: &Embedding,
        old: &[Path],
    ) -> Option<Self> {
        let slots = embedding.placements().iter().copied().map(Some).collect();
        let mut this = Self { slots, utility: embedding.utility, ..Self::empty(router) };
        for (flow, path) in old.iter().enumerate().take(this.paths.len()) {
            if this.ends(flow).is_some_and(|ends| [path.0[0], path.0[path.0.len() - 1]] == ends) {
                this.try_take(flow, path.clone());
            }
        }
        this.route_all(None)
    }

    /// With one more slot placed, if its flows to what is placed fit.
    pub(crate) fn with(&self, slot: usize, placement: Placement, value: f64) -> Option<Self> {
        let Problem { catalog, conditions, .. } = self.router.problem;
        let mut next = self.clone();
        next.slots[slot] = Some(placement);
        next.utility += value;
        next.price += conditions.prices.of_function(catalog, placement.function, placement.node);
        next.price += self.router.cost_of_displacing(placement.function, placement.node);
        next.route_all(Some(slot))
    }

    /// `None` if a slot is unplaced, or the latency costs more than the embedding is worth.
    pub(crate) fn finish(&self) -> Option<Embedding> {
        let placements = self.slots.iter().copied().collect::<Option<_>>()?;
        let routes = Routes {
            paths: self.paths.iter().cloned().collect::<Option<_>>()?,
            load: Some(self.taken.clone()),
            gross_utility: self.utility,
        };
        let embedding = Embedding::unrouted(placements, self.utility);
        with_routes(self.router.traffic, embedding, routes, self.latency)
    }

    pub(crate) fn placed(&self) -> impl Iterator<Item = Placement> {
        self.slots.iter().flatten().copied()
    }

    pub(crate) fn surplus(&self) -> f64 {
        self.utility - self.price - self.cost_of_paths
    }

    pub(crate) fn latency(&self) -> f64 {
        self.latency
    }

    pub(super) fn path(&self, flow: usize) -> Option<&Path> {
        self.paths[flow].as_ref()
    }

    /// `None` for a slot that is not placed.
    pub(crate) fn node_of(&self, end: Endpoint) -> Option<NodeId> {
        end.node(|slot| Some(self.slots.get(slot)?.as_ref()?.node))
    }

    /// Adds to the work of the whole search, and gives the total.
    pub(crate) fn spend(&self, work: usize) -> usize {
        let mut forest = self.forest.lock();
        forest.work += work;
        forest.work
    }

    /// Whether flows have stood in each other's way anywhere in the search. A failure then proves
    /// nothing, since other paths might have made room.
    pub(crate) fn flows_have_clashed(&self) -> bool {
        self.forest.lock().flows_have_clashed
    }

    /// The flow's paths from `root`, were it the tenant's only one. So they serve every state of the
    /// search, and also show what lies ahead of slots that are not yet placed.
    pub(crate) fn tree(&self, flow: usize, root: NodeId) -> Arc<PathTree> {
        let mut forest = self.forest.lock();
        if let Some(known) = forest.trees.get(&(flow, root)) {
            return known.clone();
        }
        let FlowRouter { problem, traffic, .. } = self.router;
        let FlowRequest { bandwidth, max_latency, .. } = traffic.flows[flow];
        let limit = max_latency.min(traffic.max_latency);
        let weigh = |link| self.router.weigh(link, bandwidth, Amount::ZERO);
        let tree = Arc::new(PathTree::grow(problem.catalog, root, None, limit, weigh));
        forest.work += tree.reached().len();
        forest.trees.insert((flow, root), tree.clone());
        tree
    }

    /// Routes every flow whose ends are known. `newest` is the slot just placed.
    pub(crate) fn route_all(mut self, newest: Option<usize>) -> Option<Self> {
        let mut order = self.least_flexible_first();
        for _ in 0..=FRESH_STARTS {
            match self.route_in_order(&order, newest) {
                Ok(()) => return Some(self),
                Err((at, NoPath::BlockedByOwnFlows)) => order[..=at].rotate_right(1),
                Err((_, NoPath::Unreachable)) => return None,
            }
            self.paths.fill(None);
            self.taken.clear();
            self.latency = 0.0;
            self.cost_of_paths = 0.0;
        }
        None
    }

    /// The flows whose ends are known: by their limit on latency, and then the widest first.
    fn least_flexible_first(&self) -> SmallVec<[usize; 16]> {
        let flows = &self.router.traffic.flows;
        let mut order: SmallVec<[usize; 16]> =
            (0..flows.len()).filter(|&flow| self.ends(flow).is_some()).collect();
        order.sort_unstable_by(|&a, &b| {
            let by_latency = flows[a].max_latency.total_cmp(&flows[b].max_latency);
            by_latency.then(flows[b].bandwidth.cmp(&flows[a].bandwidth)).then(a.cmp(&b))
        });
        order
    }

    /// An error has the position in `order` of the first flow that failed.
    fn route_in_order(
        &mut self,
        order: &[usize],
        newest: Option<usize>,
    ) -> Result<(), (usize, NoPath)> {
        for (at, &flow) in order.iter().enumerate() {
            if self.paths[flow].is_none()
                && let Some(ends) = self.ends(flow)
            {
                self.route(flow, ends, newest).map_err(|why| (at, why))?;
            }
        }
        Ok(())
    }

    fn route(
        &mut self,
        flow: usize,
        [from, to]: [NodeId; 2],
        newest: Option<usize>,
    ) -> Result<(), NoPath> {
        let FlowRouter { problem: Problem { catalog, .. }, traffic, .. } = self.router;
        // The tree from the other end serves every place that the newest slot might take.
        let ends_at_newest =
            newest.is_some_and(|slot| traffic.flows[flow].to == Endpoint::Slot(slot));
        let (root, leaf) = if ends_at_newest { (from, to) } else { (to, from) };
        let path_in = |tree: &PathTree| {
            let mut path = tree.path_from(leaf)?;
            if ends_at_newest {
                path.0.reverse();
            }
            Some(path)
        };
        let cheapest = if from == to {
            Path::new([from])
        } else {
            path_in(&self.tree(flow, root)).ok_or(NoPath::Unreachable)?
        };
        if self.try_take(flow, cheapest.clone()) {
            return Ok(());
        }

        // The other flows have taken its bandwidth or its time, so it needs a tree that knows of them.
        let is_blocked = cheapest.links(catalog).any(|link| self.weigh(link, flow).is_none());
        self.forest.lock().flows_have_clashed |= is_blocked;
        let weigh = |link| self.weigh(link, flow);
        let tree = PathTree::grow(catalog, root, Some(leaf), self.latency_left(flow), weigh);
        self.spend(tree.reached().len());
        if let Some(detour) = path_in(&tree)
            && self.try_take(flow, detour)
        {
            return Ok(());
        }
        Err(if is_blocked { NoPath::BlockedByOwnFlows } else { NoPath::Unreachable })
    }

    /// False, and nothing taken, if the path does not fit.
    fn try_take(&mut self, flow: usize, path: Path) -> bool {
        let catalog = self.router.problem.catalog;
        let links: SmallVec<[LinkId; 8]> = path.links(catalog).collect();
        let mut latency = 0.0;
        let mut cost = 0.0;
        for &link in &links {
            let Some(weight) = self.weigh(link, flow) else { return false };
            cost += weight;
            latency += catalog.latency(link);
        }
        let is_unbroken = links.len() + 1 == path.0.len();
        if !is_unbroken || !is_within(latency, self.latency_left(flow)) {
            return false;
        }
        let bandwidth = self.router.traffic.flows[flow].bandwidth;
        for link in links {
            let row = catalog.link(link).row;
            match self.find_taken(row) {
                Ok(at) => self.taken[at].1.0 += bandwidth.0,
                Err(at) => self.taken.insert(at, (row, bandwidth)),
            }
        }
        self.latency += latency;
        self.cost_of_paths += cost;
        self.paths[flow] = Some(path);
        true
    }

    fn ends(&self, flow: usize) -> Option<[NodeId; 2]> {
        let FlowRequest { from, to, .. } = self.router.traffic.flows[flow];
        Some([self.node_of(from)?, self.node_of(to)?])
    }

    fn latency_left(&self, flow: usize) -> f64 {
        let traffic = self.router.traffic;
        traffic.flows[flow].max_latency.min(traffic.max_latency - self.latency)
    }

    fn find_taken(&self, row: NodeId) -> Result<usize, usize> {
        self.taken.binary_search_by_key(&row, |(row, _)| *row)
    }

    /// What the link costs the flow, beside the paths that are taken.
    #[inline]
    fn weigh(&self, link: LinkId, flow: usize) -> Option<f64> {
        let row = self.router.problem.catalog.link(link).row;
        let taken = self.find_taken(row).map_or(Amount::ZERO, |at| self.taken[at].1);
        self.router.weigh(link, self.router.traffic.flows[flow].bandwidth, taken)
    }
}

/// Takes the cost of the latency off the utility. `None` if that leaves less than nothing.
pub(super) fn with_routes(
    traffic: &FlowSet,
    embedding: Embedding,
    routes: Routes,
    latency: f64,
) -> Option<Embedding> {
    let utility = embedding.utility - traffic.latency_cost * latency;
    let routes = Some(Arc::new(Routes { gross_utility: embedding.utility, ..routes }));
    (utility >= 0.0).then(|| Embedding { utility, routes, ..embedding })
}
