//! Weighs the other places for one part of a bid, and groups the best of them into options.

use std::{
    hint::select_unpredictable,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use smallvec::SmallVec;

use crate::{
    heuristic::{Problem, Scored, option_list::NodeOption},
    model::{
        Amounts, Choice, FunctionId, Hosts, NodeClass, NodeId, Placement, Placements, Site, add,
    },
};

/// The most options that a part shows, its own included.
pub(super) const MAX_OPTIONS: usize = 5;
/// An option may have less surplus than the part's own by this share of a slot's mean utility.
const TOLERANCE: f64 = 0.3;

/// One option of a part: a function, and the nodes on which it is worth the same.
#[derive(Clone, Debug)]
pub(crate) struct Alternative {
    pub(crate) part: u8,
    /// For the part's first slot. The others keep theirs.
    pub(crate) function: FunctionId,
    pub(crate) hosts: Hosts,
    /// What it adds to the embedding's score.
    pub(crate) gain: f64,
}

/// One function on one site, weighed for a part.
#[derive(Clone, Copy)]
struct WeighedSite {
    function: FunctionId,
    site: Site,
    gain: f64,
    /// The gain less the part's price there.
    surplus: f64,
}

/// The part that is being weighed.
struct SurveyedPart<'a> {
    slots: &'a [u8],
    /// The present placement of its first slot.
    first: Placement,
    /// What its slots are worth now, and what they take together.
    value: f64,
    demand: Amounts,
}

pub(super) struct Survey<'a> {
    problem: Problem<'a>,
    bid: &'a Scored,
    /// Whether tenant or policy code may tell any two nodes apart.
    node_by_node: bool,
    policy_is_private: bool,
    looked_back: AtomicBool,
    /// The sites for the present part. The buffer serves all parts.
    weighed: Vec<WeighedSite>,
}

impl<'a> Survey<'a> {
    pub(super) fn new(problem: Problem<'a>, bid: &'a Scored) -> Self {
        let Problem { catalog, plan, policy, .. } = problem;
        let node_by_node = policy.as_builtin().is_none()
            || problem.has_own_code()
            || (plan.label_limits.is_some() && !plan.has_pools_for_its_labels(catalog));
        Self {
            problem,
            bid,
            node_by_node,
            policy_is_private: problem.policy_is_private(),
            looked_back: AtomicBool::new(false),
            weighed: Vec::with_capacity(32),
        }
    }

    /// Whether the tenant's code has read `Choice::placed`, so that its parts depend on each other.
    pub(super) fn code_looked_back(&self) -> bool {
        self.looked_back.load(Relaxed)
    }

    /// Appends the part's options. `None` if the tenant's rules forbid even its present place.
    pub(super) fn list_options(
        &mut self,
        part: u8,
        slots: &[u8],
        options: &mut Vec<Alternative>,
    ) -> Option<()> {
        self.weigh_all(slots)?;
        self.pick_best(part, slots[0], options);
        Some(())
    }

    fn placement(&self, slot: u8) -> Placement {
        self.bid.embedding.placements()[usize::from(slot)]
    }

    fn site(&self, slot: usize, node: NodeId) -> Site {
        let Problem { catalog, list, .. } = self.problem;
        let is_pooled = list.is_pooled(catalog, slot, node);
        if is_pooled { Site::Pool(catalog.pools().of(node)) } else { Site::Node(node) }
    }

    /// What the slots are worth on the node, with this function for the first.
    fn value(&self, slots: &[u8], first_function: FunctionId, node: NodeId) -> Option<f64> {
        let Problem { catalog, plan, .. } = self.problem;
        let mut sum = 0.0;
        for &slot in slots {
            let mut placement = Placement { node, ..self.placement(slot) };
            if slot == slots[0] {
                placement.function = first_function;
            }
            let placed = &self.bid.embedding.placements()[..usize::from(slot)];
            let choice =
                Choice { catalog, placement, placed, looked_back: Some(&self.looked_back) };
            if !plan.constraints_allow(&choice) {
                return None;
            }
            sum += plan.value(&choice).filter(|value| value.is_finite())?;
        }
        Some(sum)
    }

    /// Lists every site where the part is allowed and may fit.
    fn weigh_all(&mut self, slots: &[u8]) -> Option<()> {
        let Problem { catalog, list, .. } = self.problem;
        let first = self.placement(slots[0]);
        let mut demand = Amounts::from_slice(catalog.cost(first.function));
        for &slot in &slots[1..] {
            add(&mut demand, catalog.cost(self.placement(slot).function));
        }
        let value = self.value(slots, first.function, first.node)?;
        let part = SurveyedPart { slots, first, value, demand };
        let slot = usize::from(slots[0]);
        self.weighed.clear();
        if self.node_by_node {
            for option in list.all(catalog, slot) {
                self.weigh(&part, option, Site::Node(option.node));
            }
            return Some(());
        }
        for &option in list.named(slot) {
            self.weigh(&part, option, Site::Node(option.node));
        }
        for option in list.pooled(slot) {
            let members = catalog.pools().members(option.pool);
            if let Some(&typical) = members.iter().find(|&&node| !list.is_exception(node)) {
                self.weigh(&part, option.on(typical), Site::Pool(option.pool));
            }
        }
        Some(())
    }

    /// Lists the site if the part may go there. The option's node stands for the site.
    #[inline]
    fn weigh(&mut self, part: &SurveyedPart<'_>, option: NodeOption, site: Site) {
        let Problem { catalog, conditions, .. } = self.problem;
        if !self.may_move(part, option, site) {
            return;
        }
        let Some(gain) = self.gain(part, option).filter(|gain| gain.is_finite()) else { return };
        let price = |function| conditions.prices.at_site(catalog, function, site);
        let of_others: f64 =
            part.slots[1..].iter().map(|&slot| price(self.placement(slot).function)).sum();
        let surplus = gain - price(option.function) - of_others;
        self.weighed.push(WeighedSite { function: option.function, site, gain, surplus });
    }

    #[inline]
    fn may_move(&self, part: &SurveyedPart<'_>, option: NodeOption, site: Site) -> bool {
        let Problem { catalog, plan, conditions, .. } = self.problem;
        // Among nodes with the labels of its own, a part cannot break a limit on labels.
        if let Some(limits) = &plan.label_limits
            && !limits.are_alike(catalog, option.node, part.first.node)
        {
            return false;
        }
        let is_group = part.slots.len() > 1;
        if (is_group || plan.limits.distinct_functions) && option.function != part.first.function {
            return false;
        }
        let demand = if is_group { &part.demand[..] } else { catalog.cost(option.function) };
        match site {
            Site::Node(node) => conditions.room.holds(node, demand),
            Site::Pool(pool) => conditions.room.may_hold(catalog, pool, demand),
        }
    }

    /// What moving the part adds to the embedding's score.
    #[inline]
    fn gain(&self, part: &SurveyedPart<'_>, option: NodeOption) -> Option<f64> {
        let value = if part.slots.len() == 1 && !self.problem.has_own_code() {
            option.value
        } else {
            self.value(part.slots, option.function, option.node)?
        };
        let private_gain = value - part.value;
        if self.policy_is_private {
            return Some(private_gain);
        }
        Some(self.score_after_move(part, option, private_gain) - self.bid.score)
    }

    fn score_after_move(&self, part: &SurveyedPart<'_>, to: NodeOption, private_gain: f64) -> f64 {
        let policy = self.problem.policy;
        let embedding = &self.bid.embedding;
        let utility = embedding.utility + private_gain;
        // A built-in policy only counts the nodes, and the parts stay on as many.
        if policy.as_builtin().is_some() {
            return policy.score(utility, embedding.placements());
        }
        let mut moved = Placements::from_slice(embedding.placements());
        for &slot in part.slots {
            moved[usize::from(slot)].node = to.node;
        }
        moved[usize::from(part.slots[0])].function = to.function;
        policy.score(utility, &moved)
    }

    /// Makes options of the part's own site and then of the best others, each with all its equals.
    fn pick_best(&mut self, part: u8, slot: u8, options: &mut Vec<Alternative>) {
        let own = self.placement(slot);
        let own_sites = [Site::Node(own.node), self.site(slot.into(), own.node)];
        let is_own = |weighed: &&WeighedSite| {
            weighed.function == own.function && own_sites.contains(&weighed.site)
        };
        let Some(mut next) = self.weighed.iter().find(is_own).copied() else {
            let hosts = Hosts::Node(own.node);
            options.push(Alternative { part, function: own.function, hosts, gain: 0.0 });
            return;
        };
        let length = self.problem.plan.bundle.len();
        // A part with one site cannot move, so any smaller function may be its only way to fit.
        let has_one_site = self.weighed.iter().all(|weighed| weighed.site == next.site);
        let least_surplus = if has_one_site {
            f64::MIN
        } else {
            next.surplus - TOLERANCE * self.bid.score / length as f64
        };
        for _ in 0..MAX_OPTIONS {
            let WeighedSite { function, gain, .. } = next;
            let mut equals = SmallVec::<[Site; 8]>::new();
            let mut best = (0, f64::NEG_INFINITY);
            // One pass takes out the equals, and finds the best of the rest.
            for (at, weighed) in self.weighed.iter_mut().enumerate() {
                if (weighed.gain == gain) & (weighed.function == function) {
                    equals.push(weighed.site);
                    weighed.surplus = f64::NEG_INFINITY;
                }
                best = select_unpredictable(weighed.surplus > best.1, (at, weighed.surplus), best);
            }
            options.push(Alternative { part, function, hosts: self.hosts(&equals), gain });
            let (at, surplus) = best;
            if surplus < least_surplus {
                break;
            }
            next = self.weighed[at];
        }
    }

    fn hosts(&self, sites: &[Site]) -> Hosts {
        if let [Site::Node(node)] = *sites {
            return Hosts::Node(node);
        }
        let mut nodes = Vec::new();
        let mut whole_pools = Vec::new();
        for &site in sites {
            match site {
                Site::Node(node) => nodes.push(node),
                Site::Pool(pool) => whole_pools.push(pool),
            }
        }
        nodes.sort_unstable();
        whole_pools.sort_unstable();
        let pools = self.problem.catalog.pools();
        if whole_pools.is_empty() {
            return Hosts::Class(Arc::new(NodeClass::of(nodes, pools)));
        }
        let mut without = self.problem.list.exceptions().to_vec();
        without.retain(|&node| whole_pools.binary_search(&pools.of(node)).is_ok());
        Hosts::Class(Arc::new(NodeClass { pools: whole_pools, with: nodes, without }))
    }
}
