//! Features crossed at random: once all is quiet, nobody waits beside room that it could have.
//!
//! The nodes lie on a line, so a flow has one path, and this file can tell by itself what would fit.

use std::collections::BTreeMap;

use senate_actors::{
    Admission, BuiltinHeuristic, Change, Draft, Embedding, Family, Flow, Link, Outcome, Pace,
    Random, Request, Rule, Runtime, Scenario, ScenarioBuilder, Senate, Settings, Tenant,
};

use crate::common::{assert_ledgers, direct, edge, everywhere, only_on, seconds, stays_of};

const NODES: usize = 4;
const BANDWIDTH: usize = 4;

fn node_name(node: usize) -> String {
    format!("n{node}")
}

/// What a tenant asks for.
#[derive(Clone, Debug)]
struct Wish {
    /// The cpus of each service.
    sizes: Vec<usize>,
    allowed: Vec<usize>,
    is_apart: bool,
    /// Between its first service and its last.
    bandwidth: usize,
}

impl Wish {
    fn draw(random: &mut Random) -> Self {
        let sizes: Vec<_> = (0..=random.below(2)).map(|_| 1 + random.below(4)).collect();
        let is_picky = random.chance(0.6);
        let favourite = random.below(NODES);
        let allowed =
            (0..NODES).filter(|&node| !is_picky || node == favourite || random.chance(0.4));
        Self {
            allowed: allowed.collect(),
            is_apart: random.chance(0.3),
            bandwidth: if sizes.len() > 1 && random.chance(0.5) { 1 + random.below(3) } else { 0 },
            sizes,
        }
    }

    fn tenant(&self, random: &mut Random) -> Tenant {
        let mut tenant = Tenant::new(self.sizes.iter().map(|size| format!("s{size}")));
        let worth = [1.0, 10.0, 300.0][random.below(3)];
        if self.allowed.len() == NODES {
            tenant = tenant.rule(Rule::worth(worth));
        } else {
            for &node in &self.allowed {
                tenant =
                    tenant.rule(Rule::worth(worth + random.below(3) as f64).node(node_name(node)));
            }
        }
        if self.is_apart {
            tenant = tenant.distinct_nodes();
        }
        if self.bandwidth > 0 {
            tenant = tenant.flow(Flow::new(0, 1).bandwidth(self.bandwidth));
        }
        if random.chance(0.2) {
            tenant = tenant.priority(1 + random.below(2) as i64);
        }
        if random.chance(0.5) {
            tenant = tenant.lifetime(seconds(5 + random.below(100) as u64));
        }
        if random.chance(0.15) {
            tenant = tenant.patience(seconds(random.below(30) as u64));
        }
        match random.below(4) {
            0 => tenant.heuristic(Box::new(first_that_fits)),
            1 => tenant.builtin_heuristic(
                BuiltinHeuristic::ALL[random.below(BuiltinHeuristic::ALL.len())],
            ),
            _ => tenant,
        }
    }

    /// Whether some embedding fits what is left, on the nodes that `is_offered` picks.
    fn fits(&self, left: &Left, is_offered: &dyn Fn(usize) -> bool) -> bool {
        let usable = |size: usize| {
            let nodes = self.allowed.iter().copied();
            nodes.filter(move |&node| is_offered(node) && left.cpus[node] >= size)
        };
        let [first, second] = self.sizes[..] else { return usable(self.sizes[0]).next().is_some() };
        let go_together = |one: usize, other: usize| {
            if one == other {
                return !self.is_apart && left.cpus[one] >= first + second;
            }
            let path = &left.bandwidths[one.min(other)..one.max(other)];
            path.iter().all(|&bandwidth| bandwidth >= self.bandwidth)
        };
        usable(first).any(|one| usable(second).any(|other| go_together(one, other)))
    }
}

/// A user's heuristic that backtracks, and pays no heed to prices.
fn first_that_fits(request: &mut Request<'_>) -> Option<Embedding> {
    fn complete(draft: &Draft<'_>) -> Option<Embedding> {
        if draft.is_complete() {
            return draft.finish();
        }
        draft.options().find_map(|(placement, _)| {
            let mut longer = draft.clone();
            longer.place(placement)?;
            complete(&longer)
        })
    }
    complete(&request.draft())
}

/// What is free. A node or link that is down has nothing.
#[derive(Debug)]
struct Left {
    cpus: Vec<usize>,
    bandwidths: Vec<usize>,
}

impl Left {
    fn of(outcome: &Outcome) -> Self {
        let mut left = Self { cpus: Vec::new(), bandwidths: Vec::new() };
        for node in outcome.nodes() {
            let free = node.capacity()[0].to_f64() - node.used()[0].to_f64();
            left.cpus.push(if node.is_up() { free as usize } else { 0 });
        }
        for link in outcome.links() {
            left.bandwidths.push(if link.is_up() {
                BANDWIDTH - link.used().to_f64() as usize
            } else {
                0
            });
        }
        left
    }
}

/// A random story of arrivals, changes and faults.
struct Story {
    random: Random,
    wishes: BTreeMap<String, Wish>,
    timeline: Vec<Change>,
    now: u64,
}

impl Story {
    fn newcomer(&mut self) -> (String, Tenant) {
        let name = format!("t{}", self.wishes.len());
        let wish = Wish::draw(&mut self.random);
        let tenant = wish.tenant(&mut self.random);
        self.wishes.insert(name.clone(), wish);
        (name, tenant)
    }

    fn then(&mut self, change: Change) {
        self.timeline.push(change.at(seconds(self.now)));
    }

    /// Faults strike only `founders`, who stay for good.
    fn add_event(&mut self, founders: &[String]) {
        let node = node_name(self.random.below(NODES));
        let founder = &founders[self.random.below(founders.len())];
        let cpus = [("cpu", 2 + self.random.below(5))];
        match self.random.below(20) {
            0..10 => {
                let (name, tenant) = self.newcomer();
                self.then(Change::submit(name, tenant));
            }
            10..13 => {
                let batch: Vec<_> =
                    (0..2 + self.random.below(5)).map(|_| self.newcomer()).collect();
                self.then(Change::submit_all(batch));
            }
            13 => self.then(Change::resize_node(node, cpus)),
            14 => {
                let take_down =
                    if self.random.chance(0.5) { Change::drain_node } else { Change::fail_node };
                self.then(take_down(node.clone()));
                self.then(Change::add_node(node, cpus));
            }
            15 => {
                self.then(Change::crash_node(&node));
                self.then(Change::restart_node(node));
            }
            16 => {
                self.then(Change::crash(founder));
                self.then(Change::restart_forgetting(founder));
            }
            17 => {
                self.then(Change::partition(founders));
                self.then(Change::heal());
            }
            18 => self.then(Change::crash_clerk()),
            _ => self.then(Change::reconvene()),
        }
    }

    fn scenario(seed: u64) -> (Scenario, BTreeMap<String, Wish>) {
        let mut story = Self {
            random: Random::new(seed),
            wishes: BTreeMap::new(),
            timeline: Vec::new(),
            now: 0,
        };
        let mut scenario = line();
        let founders = ["f0".to_owned(), "f1".to_owned()];
        for name in &founders {
            let wish = Wish {
                sizes: vec![2],
                allowed: (0..NODES).collect(),
                is_apart: false,
                bandwidth: 0,
            };
            scenario = scenario.tenant(name, Tenant::new(["s2"]).rule(Rule::worth(50.0)));
            story.wishes.insert(name.clone(), wish);
        }
        let is_timed = story.random.chance(0.7);
        for _ in 0..4 + story.random.below(16) {
            if is_timed {
                story.now += story.random.below(10) as u64;
            }
            story.add_event(&founders);
        }
        if is_timed {
            story.now += 100_000;
            story.then(Change::advance_to(seconds(story.now)));
        }
        (scenario.build().unwrap().with_timeline(story.timeline).unwrap(), story.wishes)
    }
}

fn line() -> ScenarioBuilder {
    let mut line = Scenario::builder();
    for node in 0..NODES {
        line = line.node(node_name(node), [("cpu", 5)]);
        if node > 0 {
            line =
                line.link(Link::between(node_name(node - 1), node_name(node)).bandwidth(BANDWIDTH));
        }
    }
    for size in 1..=4 {
        line = line.function(format!("f{size}"), [("cpu", size)]);
        line = line.service(format!("s{size}"), [format!("f{size}")]);
    }
    line
}

/// It gives the number of tenants that wait.
fn assert_progress(seed: u64) -> usize {
    let (scenario, wishes) = Story::scenario(seed);
    let mut random = Random::new(!seed);
    let is_priced = random.chance(0.7);
    let settings = Settings::new()
        .runtime(Runtime::Sim)
        .seed(seed)
        .admission(if is_priced { Admission::Priced } else { Admission::FirstCome })
        .preempt(random.chance(0.3))
        .pace(if random.chance(0.3) { Pace::Eager } else { Pace::Lockstep })
        .loss(if random.chance(0.2) { 0.05 } else { 0.0 });
    let outcome =
        Senate::run(&scenario, &settings).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    assert_ledgers(&outcome);
    assert!(outcome.nodes().flat_map(|node| node.prices()).all(f64::is_finite), "seed {seed}");

    let left = Left::of(&outcome);
    let waiting = outcome.tenants().filter(|tenant| tenant.is_waiting() && !tenant.is_seated());
    let waiting: Vec<_> = waiting.map(|tenant| (tenant.name(), &wishes[tenant.name()])).collect();
    // A price may save a node for a tenant that waits for more room there.
    let is_saved = |node: usize| {
        let capacity = outcome.node(&node_name(node)).unwrap().capacity()[0].to_f64() as usize;
        let wants = |wish: &Wish| {
            let has_use_for_it =
                wish.allowed.contains(&node) && wish.sizes.iter().any(|&size| size <= capacity);
            has_use_for_it && !wish.fits(&left, &|_| true)
        };
        is_priced && waiting.iter().any(|(_, wish)| wants(wish))
    };
    for (name, wish) in &waiting {
        let could_be_seated = wish.fits(&left, &|node| !is_saved(node));
        assert!(
            !could_be_seated,
            "seed {seed}: {name} waits with {wish:?} beside {left:?}, under {settings:?}"
        );
    }
    waiting.len()
}

#[test]
fn once_all_is_quiet_nobody_waits_beside_room_that_no_one_else_wants() {
    let waiting: usize = (0..300).map(assert_progress).sum();
    assert!(waiting > 300, "only {waiting} tenants ever waited, so little was checked");
}

#[test]
fn nor_where_a_resize_changes_the_pools_of_a_tenant_that_waits() {
    assert!(assert_progress(15_239) > 0);
}

#[test]
#[ignore = "takes minutes"]
fn nor_in_many_more_stories() {
    for seed in 300..30_000 {
        assert_progress(seed);
    }
}

#[test]
fn tenants_that_come_back_together_get_about_the_utility_that_they_had() {
    let metro = Family::Metro.generate(150, 3).unwrap();
    let before = direct(&metro);
    let everyone: Vec<_> = before.tenants().map(|tenant| tenant.name()).collect();
    let healed = metro.with_timeline([Change::partition(everyone), Change::heal()]).unwrap();
    let after = Senate::run(&healed, &Settings::new().runtime(Runtime::Sim)).unwrap();
    assert!(
        after.utility() > 0.99 * before.utility(),
        "{} of {}",
        after.utility(),
        before.utility()
    );
}

#[test]
fn a_node_that_shrinks_keeps_the_higher_priority_and_then_the_higher_worth() {
    let shrink = Change::resize_node("a", [("cpu", 2)]).at(seconds(5));
    let scenario = edge()
        .tenant("urgent", only_on("a", ["s1"], 1.0).priority(7))
        .tenant("large", only_on("a", ["s2"], 80.0))
        .tenant("small", only_on("a", ["s1"], 2.0))
        .then(shrink);
    let scenario = scenario.build().unwrap();
    for settings in everywhere() {
        let outcome = Senate::run(&scenario, &settings).unwrap();
        assert_eq!(stays_of(&outcome, "urgent"), [(0.0, None)]);
        assert_eq!(stays_of(&outcome, "small"), [(0.0, None)]);
        assert_eq!(stays_of(&outcome, "large"), [(0.0, Some(5.0))]);
        assert_eq!(outcome.history().unwrap().preemptions, 0);
    }
}
