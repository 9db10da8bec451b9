//! Some slots placed, in any order, with the flows between them routed.

use std::{collections::BTreeMap, sync::Arc};

use parking_lot::Mutex;
use smallvec::SmallVec;

use super::{Router, router::LinkOffer, tree::Tree, with_routes};
use crate::{
    heuristic::Problem,
    model::{
        Amount, Embedding, Endpoint, FlowRequest, LinkId, NodeId, Path, Placement, Routes,
        is_within,
    },
};

/// How often all flows are routed afresh, when one finds its way blocked by the others.
const FRESH_STARTS: usize = 2;

/// The trees that a search has grown, by flow and root.
#[derive(Default)]
pub(super) struct Forest {
    trees: BTreeMap<(usize, NodeId), Arc<Tree>>,
    /// By link, for trees with no limit, which each look at them all.
    offers: Option<Arc<[LinkOffer]>>,
    /// How many nodes they have reached in all, as a measure of the work done.
    work: usize,
    /// Whether flows have stood in each other's way, so that a failure proves nothing.
    pub(super) is_tangled: bool,
}

impl Forest {
    /// Gives the work so far.
    pub(super) fn spend(&mut self, work: usize) -> usize {
        self.work += work;
        self.work
    }
}

#[derive(PartialEq)]
enum Routed {
    Yes,
    No,
    /// By the tenant's other flows.
    Blocked,
}

#[derive(Clone)]
pub(crate) struct Partial<'a> {
    pub(super) router: Router<'a>,
    /// By slot.
    pub(super) slots: SmallVec<[Option<Placement>; 8]>,
    /// By flow.
    paths: Vec<Option<Path>>,
    /// The bandwidth on each link's row, in order.
    taken: Vec<(NodeId, Amount)>,
    pub(super) latency: f64,
    utility: f64,
    /// Of its placements, and of its paths with what breaks ties.
    price: f64,
    paths_cost: f64,
    pub(super) forest: Arc<Mutex<Forest>>,
}

impl<'a> Partial<'a> {
    pub(super) fn empty(router: Router<'a>) -> Self {
        Self {
            router,
            slots: SmallVec::from_elem(None, router.problem.plan.bundle.len()),
            paths: vec![None; router.traffic.flows.len()],
            taken: Vec::new(),
            latency: 0.0,
            utility: 0.0,
            price: 0.0,
            paths_cost: 0.0,
            forest: Arc::default(),
        }
    }

    /// With the flows between fixed nodes routed, if they fit.
    pub(crate) fn new(router: Router<'a>) -> Option<Self> {
        Self::empty(router).route_all(None)
    }

    /// Flows keep their `old` paths where those will still do.
    pub(super) fn of_embedding(
        router: Router<'a>,
        embedding: &Embedding,
        old: &[Path],
    ) -> Option<Self> {
        let slots = embedding.placements().iter().copied().map(Some).collect();
        let mut this = Self { slots, utility: embedding.utility, ..Self::empty(router) };
        for (flow, path) in old.iter().enumerate().take(this.paths.len()) {
            if this.ends(flow).is_some_and(|ends| [path.0[0], path.0[path.0.len() - 1]] == ends) {
                this.take(flow, path.clone());
            }
        }
        this.route_all(None)
    }

    /// With one more slot placed, if its flows to what is placed fit.
    pub(crate) fn with(&self, slot: usize, placement: Placement, value: f64) -> Option<Self> {
        let (mut next, Problem { catalog, conditions, .. }) = (self.clone(), self.router.problem);
        next.slots[slot] = Some(placement);
        next.utility += value;
        next.price += conditions.prices.of_function(catalog, placement.function, placement.node);
        next.route_all(Some(slot))
    }

    pub(super) fn surplus(&self) -> f64 {
        self.utility - self.price - self.paths_cost
    }

    pub(super) fn node_of(&self, end: Endpoint) -> Option<NodeId> {
        end.node(|slot| Some(self.slots.get(slot).copied()??.node))
    }

    fn ends(&self, flow: usize) -> Option<[NodeId; 2]> {
        let FlowRequest { from, to, .. } = self.router.traffic.flows[flow];
        Some([self.node_of(from)?, self.node_of(to)?])
    }

    pub(super) fn latency_left(&self, flow: usize) -> f64 {
        let traffic = self.router.traffic;
        traffic.flows[flow].max_latency.min(traffic.max_latency - self.latency)
    }

    #[inline]
    fn weigh(&self, link: LinkId, flow: usize) -> Option<f64> {
        let row = self.router.problem.catalog.link(link).row;
        let taken = self
            .taken
            .binary_search_by_key(&row, |(row, _)| *row)
            .map_or(Amount::ZERO, |at| self.taken[at].1);
        self.router.weigh(
            &self.router.offer(link),
            self.router.traffic.flows[flow].bandwidth,
            taken,
        )
    }

    fn grow(
        &self,
        ends: (NodeId, Option<NodeId>),
        limit: f64,
        weigh: impl Fn(LinkId) -> Option<f64>,
    ) -> Tree {
        let tree = Tree::grow(self.router.problem.catalog, ends, limit, weigh);
        self.forest.lock().spend(tree.reached.len());
        tree
    }

    /// The flow's paths from `root`, were it the tenant's only one. So they serve every state of the
    /// search, and also show what lies ahead of slots that are not yet placed.
    pub(super) fn tree(&self, flow: usize, root: NodeId) -> Arc<Tree> {
        let (Router { traffic, .. }, known) =
            (self.router, self.forest.lock().trees.get(&(flow, root)).cloned());
        known.unwrap_or_else(|| {
            let FlowRequest { bandwidth, max_latency, .. } = traffic.flows[flow];
            let (router, limit) = (self.router, max_latency.min(traffic.max_latency));
            let alone = |link: &LinkOffer| router.weigh(link, bandwidth, Amount::ZERO);
            let tree = Arc::new(if limit.is_finite() {
                self.grow((root, None), limit, |link| alone(&router.offer(link)))
            } else {
                let all =
                    || router.problem.catalog.links().map(|link| router.offer(link)).collect();
                let offers = self.forest.lock().offers.get_or_insert_with(all).clone();
                self.grow((root, None), limit, |link| alone(&offers[link.index()]))
            });
            self.forest.lock().trees.insert((flow, root), tree.clone());
            tree
        })
    }

    /// Routes every flow whose ends are known. `newest` is the slot just placed.
    pub(super) fn route_all(mut self, newest: Option<usize>) -> Option<Self> {
        let flows = &self.router.traffic.flows;
        let mut order: SmallVec<[usize; 16]> =
            (0..flows.len()).filter(|&flow| self.ends(flow).is_some()).collect();
        // The least flexible first.
        order.sort_by(|&a, &b| {
            flows[a]
                .max_latency
                .total_cmp(&flows[b].max_latency)
                .then(flows[b].bandwidth.cmp(&flows[a].bandwidth))
        });
        for _ in 0..=FRESH_STARTS {
            let mut fates = order.iter().map(|&flow| self.route(flow, newest)).enumerate();
            match fates.find(|(_, fate)| *fate != Routed::Yes) {
                None => return Some(self),
                Some((at, Routed::Blocked)) => order[..=at].rotate_right(1),
                Some(_) => return None,
            }
            self.paths.fill(None);
            (self.taken, self.latency, self.paths_cost) = Default::default();
        }
        None
    }

    fn route(&mut self, flow: usize, newest: Option<usize>) -> Routed {
        let Some([from, to]) = self.ends(flow).filter(|_| self.paths[flow].is_none()) else {
            return Routed::Yes;
        };
        // The tree from the other end serves every place that the newest slot might take.
        let is_forward =
            newest.is_some_and(|slot| self.router.traffic.flows[flow].to == Endpoint::Slot(slot));
        let (root, leaf) = if is_forward { (from, to) } else { (to, from) };
        let path_in = |tree: &Tree| {
            let mut path = tree.path_from(leaf)?;
            is_forward.then(|| path.0.reverse());
            Some(path)
        };
        let cheapest =
            if from == to { Some(Path::new([from])) } else { path_in(&self.tree(flow, root)) };
        let Some(cheapest) = cheapest else { return Routed::No };
        if self.take(flow, cheapest.clone()) {
            return Routed::Yes;
        }
        let catalog = self.router.problem.catalog;
        let is_blocked = cheapest.links(catalog).any(|link| self.weigh(link, flow).is_none());
        self.forest.lock().is_tangled |= is_blocked;
        match path_in(
            &self.grow((root, Some(leaf)), self.latency_left(flow), |link| self.weigh(link, flow)),
        )
        .map(|path| self.take(flow, path))
        {
            Some(true) => Routed::Yes,
            _ if is_blocked => Routed::Blocked,
            _ => Routed::No,
        }
    }

    /// False, and nothing taken, if the path does not fit.
    fn take(&mut self, flow: usize, path: Path) -> bool {
        let (catalog, bandwidth) =
            (self.router.problem.catalog, self.router.traffic.flows[flow].bandwidth);
        let links: SmallVec<[LinkId; 8]> = path.links(catalog).collect();
        let latency = links.iter().fold(0.0, |sum, &link| sum + catalog.latency(link));
        let cost = links.iter().map(|&link| self.weigh(link, flow)).sum::<Option<f64>>();
        let Some(cost) = cost.filter(|_| {
            links.len() + 1 == path.0.len() && is_within(latency, self.latency_left(flow))
        }) else {
            return false;
        };
        for link in links.into_iter().map(|link| catalog.link(link)) {
            match self.taken.binary_search_by_key(&link.row, |(row, _)| *row) {
                Ok(at) => self.taken[at].1.0 += bandwidth.0,
                Err(at) => self.taken.insert(at, (link.row, bandwidth)),
            }
        }
        (self.latency, self.paths_cost, self.paths[flow]) =
            (self.latency + latency, self.paths_cost + cost, Some(path));
        true
    }

    pub(super) fn into_paths(self) -> Vec<Path> {
        self.paths.into_iter().flatten().collect()
    }

    /// `None` if a slot is unplaced, or the latency costs more than the embedding is worth.
    pub(crate) fn finish(&self) -> Option<Embedding> {
        let embedding =
            Embedding::unrouted(self.slots.iter().copied().collect::<Option<_>>()?, self.utility);
        let routes = Routes {
            paths: self.paths.iter().cloned().collect::<Option<_>>()?,
            load: Some(self.taken.clone()),
            gross_utility: self.utility,
        };
        with_routes(self.router.traffic, embedding, routes, self.latency)
    }
}
