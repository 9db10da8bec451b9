//! What else would do for a flexible tenant: for each part of its embedding, the classes of nodes
//! that are about as good at the standing prices.

use std::{
    hint::select_unpredictable,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use smallvec::SmallVec;

use crate::{
    heuristic::{
        Problem, Scored,
        option_list::{NodeOption, PoolOption},
    },
    model::{
        Amounts, Choice, FunctionId, Hosts, NodeClass, NodeId, Placement, Placements, Site, fits,
    },
};

/// The most options that a part shows, its own included.
const MAX_OPTIONS: usize = 5;
/// An option may have less surplus than the part's own by this share of a part's mean utility.
const TOLERANCE: f64 = 0.3;

/// Slots that move together, and stay on one node.
pub(crate) type Slots = SmallVec<[u8; 8]>;

#[derive(Clone, Debug)]
pub(crate) struct Alternative {
    pub(crate) part: u8,
    /// For the part's first slot. The others keep theirs.
    pub(crate) function: FunctionId,
    pub(crate) hosts: Hosts,
    /// What it adds to the embedding's score.
    pub(crate) gain: f64,
}

#[derive(Debug)]
pub(crate) struct Leeway {
    pub(crate) parts: SmallVec<[Slots; 4]>,
    /// By part. The first of each has the part's present node among its hosts.
    pub(crate) options: Vec<Alternative>,
    /// Whether the parts need a node each.
    pub(crate) distinct: bool,
}

/// What a leeway's parts and options stand for, which only the tenant knows.
#[derive(Clone, Debug)]
pub(crate) struct Key {
    pub(crate) parts: SmallVec<[Slots; 4]>,
    pub(crate) functions: SmallVec<[FunctionId; 16]>,
}

/// One function on one site, weighed for a part.
#[derive(Clone, Copy)]
struct Entry {
    function: FunctionId,
    site: Site,
    gain: f64,
    surplus: f64,
}

struct Survey<'a> {
    problem: Problem<'a>,
    chosen: &'a Scored,
    /// Whether tenant or policy code may tell any two nodes apart.
    node_by_node: bool,
    custom_policy: bool,
    private: bool,
    looked_back: AtomicBool,
}

impl Leeway {
    /// `None` if the tenant's own rules or flows tie its placements to each other.
    pub(crate) fn of(problem: Problem<'_>, chosen: &Scored) -> Option<Self> {
        let (limits, placements) = (problem.plan.limits, chosen.embedding.placements());
        problem.plan.traffic.is_none().then_some(())?;
        let custom_policy = problem.policy.as_builtin().is_none();
        let node_by_node = custom_policy
            || problem.has_own_code()
            || (problem.plan.label_limits.is_some()
                && !problem.plan.has_pools_for_its_labels(problem.catalog));
        let private = problem.policy_is_private();
        let survey = Survey {
            problem,
            chosen,
            node_by_node,
            custom_policy,
            private,
            looked_back: false.into(),
        };
        // Moving each node's slots as one keeps the count of nodes, which limits and policies heed.
        let counts_nodes = !private;
        let by_node =
            counts_nodes || limits.max_nodes.is_some_and(|max| placements.len() > max as _);
        let mut this = Self {
            parts: SmallVec::new(),
            options: Vec::with_capacity(MAX_OPTIONS * placements.len().min(8)),
            distinct: limits.distinct_nodes || counts_nodes,
        };
        let mut entries = Vec::with_capacity(32);
        for (slot, placement) in placements.iter().enumerate() {
            let is_beside = |other: &usize| placements[*other].node == placement.node;
            if !by_node {
                this.add_part(&survey, Slots::from_slice(&[slot as u8]), &mut entries)?;
            } else if (0..slot).all(|earlier| !is_beside(&earlier)) {
                let slots = (slot..placements.len()).filter(is_beside).map(|slot| slot as u8);
                this.add_part(&survey, slots.collect(), &mut entries)?;
            }
            if placements.len() > 1 && survey.looked_back.load(Relaxed) {
                return None;
            }
        }
        Some(this)
    }

    fn options_of(&self, part: usize) -> &[Alternative] {
        let start = self.options.partition_point(|option| usize::from(option.part) < part);
        let end = self.options.partition_point(|option| usize::from(option.part) <= part);
        &self.options[start..end]
    }

    fn add_part(
        &mut self,
        survey: &Survey<'_>,
        slots: Slots,
        entries: &mut Vec<Entry>,
    ) -> Option<()> {
        let (placements, part) = (survey.chosen.embedding.placements(), self.parts.len());
        let (own, start) = (placements[usize::from(slots[0])], self.options.len());
        let site = |node| survey.site(usize::from(slots[0]), node);
        let is_twin = |other: &Slots| {
            let theirs = placements[usize::from(other[0])];
            (other.len(), slots.len()) == (1, 1)
                && !survey.node_by_node
                && (theirs.service, theirs.function) == (own.service, own.function)
                && site(theirs.node) == site(own.node)
        };
        if let Some(twin) = self.parts.iter().position(is_twin) {
            let copies = self.options_of(twin).to_vec();
            self.options.extend(copies.into_iter().map(|o| Alternative { part: part as u8, ..o }));
        } else {
            survey.weigh(&slots, entries)?;
            survey.pick(part as u8, usize::from(slots[0]), entries, &mut self.options);
        }
        // Parts that cannot move are shown as one demand on each node, as on any ballot.
        let is_fixed = |options: &[Alternative]| matches!(options, [Alternative { hosts: Hosts::Node(node), .. }] if *node == own.node);
        let beside = || (0..part).find(|&other| is_fixed(self.options_of(other)));
        match is_fixed(&self.options[start..]).then(beside).flatten() {
            Some(other) => {
                self.options.truncate(start);
                self.parts[other].extend(slots);
            }
            None => self.parts.push(slots),
        }
        Some(())
    }
}

impl Key {
    /// The placements with each part on the node that goes with its option.
    pub(crate) fn apply(
        &self,
        placements: &[Placement],
        spots: impl Iterator<Item = (usize, NodeId)>,
    ) -> Placements {
        let mut moved = Placements::from_slice(placements);
        for (slots, (option, node)) in self.parts.iter().zip(spots) {
            slots.iter().for_each(|&slot| moved[usize::from(slot)].node = node);
            moved[usize::from(slots[0])].function = self.functions[option];
        }
        moved
    }
}

impl Survey<'_> {
    fn site(&self, slot: usize, node: NodeId) -> Site {
        let Problem { catalog, list, .. } = self.problem;
        let is_pooled = list.is_pooled(catalog, slot, node);
        if is_pooled { Site::Pool(catalog.pools().of(node)) } else { Site::Node(node) }
    }

    /// What the slots are worth on the node, with this function for the first.
    fn value(&self, slots: &[u8], function: FunctionId, node: NodeId) -> Option<f64> {
        let (Problem { catalog, plan, .. }, all) =
            (self.problem, self.chosen.embedding.placements());
        let value = |(at, &slot): (usize, &u8)| {
            let (placed, old) = (&all[..usize::from(slot)], all[usize::from(slot)]);
            let function = if at == 0 { function } else { old.function };
            let placement = Placement { function, node, ..old };
            let choice =
                Choice { catalog, placement, placed, looked_back: Some(&self.looked_back) };
            let allowed = plan.constraints.iter().all(|constraint| constraint.allows(&choice));
            allowed.then(|| plan.value(&choice)).flatten().filter(|value| value.is_finite())
        };
        slots.iter().enumerate().map(value).sum()
    }

    /// Lists every site where the part is allowed and may fit.
    fn weigh(&self, slots: &[u8], entries: &mut Vec<Entry>) -> Option<()> {
        let Problem { catalog, plan, list, policy, conditions } = self.problem;
        let (Scored { embedding, score }, first) = (self.chosen, usize::from(slots[0]));
        let (placements, own) = (embedding.placements(), embedding.placements()[first]);
        let held = self.value(slots, own.function, own.node)?;
        let keeps_function = slots.len() > 1 || plan.limits.distinct_functions;
        let is_plain = slots.len() == 1 && !self.problem.has_own_code();
        let mut whole = Amounts::from_slice(catalog.cost(own.function));
        let others = || slots[1..].iter().map(|&slot| placements[usize::from(slot)].function);
        others().for_each(|function| crate::model::add(&mut whole, catalog.cost(function)));
        let mut moved = Placements::from_slice(placements);
        let weigh = |(NodeOption { function, node, value }, site)| {
            // Within its own label, a part cannot break a limit on labels.
            plan.label_limits
                .iter()
                .all(|it| it.are_alike(catalog, node, own.node))
                .then_some(())?;
            let demand = if slots.len() > 1 { &whole[..] } else { catalog.cost(function) };
            let may_fit = match site {
                Site::Node(node) => fits(demand, conditions.room.on(node)?),
                Site::Pool(pool) => conditions.room.may_hold(catalog, pool, demand),
            };
            if !may_fit || (keeps_function && function != own.function) {
                return None;
            }
            let value = if is_plain { value } else { self.value(slots, function, node)? };
            let gain = if self.private {
                value - held
            } else {
                if self.custom_policy {
                    slots.iter().for_each(|&slot| moved[usize::from(slot)].node = node);
                    moved[first].function = function;
                }
                policy.score(embedding.utility + (value - held), &moved) - score
            };
            let price = |function| conditions.prices.at_site(catalog, function, site);
            let surplus = gain - price(function) - others().map(price).sum::<f64>();
            gain.is_finite().then_some(Entry { function, site, gain, surplus })
        };
        entries.clear();
        let named = |listed: NodeOption| (listed, Site::Node(listed.node));
        let pooled = |&PoolOption { function, pool, value, .. }| {
            let node = *catalog.pools().members(pool).iter().find(|&&n| !list.is_exception(n))?;
            Some((NodeOption { function, node, value }, Site::Pool(pool)))
        };
        if self.node_by_node {
            entries.extend(list.all(catalog, first).map(named).filter_map(weigh));
        } else {
            let sites = list.named(first).iter().copied().map(named);
            entries.extend(
                sites.chain(list.pooled(first).iter().filter_map(pooled)).filter_map(weigh),
            );
        }
        Some(())
    }

    /// Makes options of the part's own entry and then the best others, each with all its equals.
    fn pick(&self, part: u8, slot: usize, entries: &mut [Entry], into: &mut Vec<Alternative>) {
        let (plan, own) = (self.problem.plan, self.chosen.embedding.placements()[slot]);
        let sites = [Site::Node(own.node), self.site(slot, own.node)];
        let is_own = |entry: &&Entry| entry.function == own.function && sites.contains(&entry.site);
        let Some(mut next) = entries.iter().find(is_own).copied() else {
            let hosts = Hosts::Node(own.node);
            return into.push(Alternative { part, function: own.function, hosts, gain: 0.0 });
        };
        let least = next.surplus - TOLERANCE * self.chosen.score / plan.bundle.len() as f64;
        for _ in 0..MAX_OPTIONS {
            let (Entry { function, gain, .. }, mut equals) = (next, SmallVec::<[Site; 8]>::new());
            let (mut best, mut most) = (0, f64::NEG_INFINITY);
            for (at, entry) in entries.iter_mut().enumerate() {
                if (entry.gain == gain) & (entry.function == function) {
                    equals.push(entry.site);
                    entry.surplus = f64::NEG_INFINITY;
                }
                let is_better = entry.surplus > most;
                (best, most) = select_unpredictable(is_better, (at, entry.surplus), (best, most));
            }
            into.push(Alternative { part, function, hosts: self.hosts(&equals), gain });
            if most < least {
                break;
            }
            next = entries[best];
        }
    }

    fn hosts(&self, sites: &[Site]) -> Hosts {
        let (mut nodes, mut whole_pools) = (Vec::new(), Vec::new());
        for &site in sites {
            match site {
                Site::Node(node) if sites.len() == 1 => return Hosts::Node(node),
                Site::Node(node) => nodes.push(node),
                Site::Pool(pool) => whole_pools.push(pool),
            }
        }
        nodes.sort_unstable();
        whole_pools.sort_unstable();
        let pools = self.problem.catalog.pools();
        Hosts::Class(Arc::new(if whole_pools.is_empty() {
            NodeClass::of(nodes, pools)
        } else {
            let mut without = self.problem.list.exceptions().to_vec();
            without.retain(|&node| whole_pools.binary_search(&pools.of(node)).is_ok());
            NodeClass { pools: whole_pools, with: nodes, without }
        }))
    }
}
