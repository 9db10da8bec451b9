//! Figure 2a: a CDN's orchestrator places caches within a budget, as its users move.

mod placer;
mod world;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use placer::{CachePlacer, CacheStrategy, MOVES};
use senate_actors::{
    Change, Measurement, Scenario, Senate, Settings, Tenant,
    import::{Position, Source},
    pages::{Cell, Chart, Series, Table, Unit},
};
use world::{CONTENTS, CdnMap, CdnWorld, FEWEST_REQUESTS, LIKED_CONTENTS, ZIPF, gini};

use super::report::{Finding, MeanWithError, StudyReport};

const STEPS: usize = 60;
/// Steps played first and not counted, to fill the caches.
const WARM_UP: usize = 5;
const USERS: usize = 100;
const MAX_USERS: usize = 20_000;
const CACHES_PER_NODE: usize = 3;
/// The share of the budget that one node can host.
const NODE_SHARE: f64 = 2.0 / 3.0;
/// The contents that the whole budget holds, for each user.
const CONTENTS_PER_USER: usize = 15;
/// Within this many points of the best miss rate counts as good.
const TOLERANCE: f64 = 0.03;

#[derive(Args)]
#[group(id = "cdn")]
pub struct CdnOptions {
    /// A CSV file of candidate sites, with latitude and longitude columns
    #[arg(long, value_name = "FILE")]
    sites: Option<PathBuf>,
    /// A CSV file of users' homes, likewise
    #[arg(long, value_name = "FILE")]
    users: Option<PathBuf>,
    /// Edge nodes; of the sites, those farthest apart are taken
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u8).range(2..=85))]
    nodes: u8,
    /// Draws the users' tastes and requests
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
}

impl CdnOptions {
    pub fn inputs(&self) -> [Option<&Path>; 2] {
        [self.sites.as_deref(), self.users.as_deref()]
    }

    fn map(&self) -> Result<CdnMap> {
        let sites = self.sites.as_ref().map(Source::file).map(Position::read_all).transpose()?;
        let users = self.users.as_ref().map(Source::file).map(Position::read_all).transpose()?;
        let map = CdnMap::new(sites.as_deref(), users.as_deref(), self.nodes.into(), USERS);
        if map.sites.len() < 2 || map.homes.len() > MAX_USERS {
            bail!(
                "the study takes at least 2 distinct sites and at most {MAX_USERS} users, not {} and {}",
                map.sites.len(),
                map.homes.len()
            );
        }
        Ok(map)
    }
}

struct CacheBudget {
    caches: usize,
    /// How many contents one cache holds.
    cache_size: usize,
}

impl CacheBudget {
    fn new(map: &CdnMap) -> Self {
        let caches = CACHES_PER_NODE * map.sites.len();
        Self { caches, cache_size: (CONTENTS_PER_USER * map.homes.len()).div_ceil(caches) }
    }
}

/// What one step of a simulation measured.
struct CdnStep {
    /// How unevenly the users are spread over the nodes.
    gini: f64,
    miss_rate: f64,
}

fn scenario(strategy: CacheStrategy, nodes: usize, caches: usize) -> Result<Scenario> {
    let placer = CachePlacer::new(strategy, nodes);
    let mut builder = Scenario::builder()
        .function("lru", [("storage", 1)])
        .service("cache", ["lru"])
        .tenant("cdn", Tenant::new(vec!["cache"; caches]).heuristic(Box::new(placer)));
    let storage = (NODE_SHARE * caches as f64).ceil();
    for node in 0..nodes {
        builder = builder.node(format!("edge-{node}"), [("storage", storage)]);
    }
    Ok(builder.build()?)
}

fn simulate(strategy: CacheStrategy, map: &CdnMap, seed: u64) -> Result<Vec<CdnStep>> {
    let CacheBudget { caches, cache_size } = CacheBudget::new(map);
    let senate = Senate::start(&scenario(strategy, map.sites.len(), caches)?, &Settings::paper())?;
    let mut world = CdnWorld::new(map, seed);
    let mut steps = Vec::new();
    for step in 0..WARM_UP + STEPS {
        // The nodes' own ledgers say how many caches run where.
        let mut room = Vec::new();
        for node in senate.settled()?.nodes() {
            room.push(node.used()[0].to_f64() as usize * cache_size);
        }
        let progress = step.saturating_sub(WARM_UP) as f64 / (STEPS - 1) as f64;
        let load = world.step(progress, &room);
        if step >= WARM_UP {
            let miss_rate = load.misses.iter().sum::<f64>() / load.requests.iter().sum::<f64>();
            steps.push(CdnStep { gini: gini(&load.users), miss_rate });
        }
        let mut miss_rates = Vec::new();
        for (misses, requests) in load.misses.iter().zip(&load.requests) {
            miss_rates.push(misses / requests.max(1.0));
        }
        senate.apply(Change::measure("cdn", Measurement::new("miss-rate", miss_rates)))?;
        senate.apply(Change::measure("cdn", Measurement::new("requests", load.requests)))?;
    }
    Ok(steps)
}

/// Each strategy's mean miss rate over some of the steps, in the order of `CacheStrategy::ALL`.
struct MissRates(Vec<f64>);

impl MissRates {
    fn over(runs: &[Vec<CdnStep>], steps: &[usize]) -> Self {
        let mut means = Vec::new();
        for run in runs {
            let rates = steps.iter().map(|&step| run[step].miss_rate).collect();
            means.push(MeanWithError::of(rates).mean);
        }
        Self(means)
    }

    fn of(&self, strategy: CacheStrategy) -> f64 {
        self.0[strategy as usize]
    }

    fn best(&self) -> f64 {
        self.0.iter().copied().fold(f64::MAX, f64::min)
    }

    fn is_good(&self, strategy: CacheStrategy) -> bool {
        self.of(strategy) <= self.best() + TOLERANCE
    }

    fn against_best(&self, strategy: CacheStrategy) -> String {
        format!("{:.1}% against the best {:.1}%", 100.0 * self.of(strategy), 100.0 * self.best())
    }
}

pub(super) fn run(options: &CdnOptions) -> Result<StudyReport> {
    let map = options.map()?;
    let mut runs = Vec::new();
    for strategy in CacheStrategy::ALL {
        runs.push(simulate(strategy, &map, options.seed)?);
    }

    // Users move alike under every strategy. They count as spread in the third of the steps with the
    // lowest Gini index, and as gathered in the third with the highest.
    let mut by_gini: Vec<usize> = (0..STEPS).collect();
    by_gini.sort_by(|&a, &b| runs[0][a].gini.total_cmp(&runs[0][b].gini));
    let spread = MissRates::over(&runs, &by_gini[..STEPS / 3]);
    let gathered = MissRates::over(&runs, &by_gini[STEPS - STEPS / 3..]);

    let mut summary = Table::new(&["heuristic", "misses_when_spread", "misses_when_gathered"]);
    for strategy in CacheStrategy::ALL {
        summary.push(vec![
            strategy.name().into(),
            Cell::in_unit(Unit::Share, spread.of(strategy)),
            Cell::in_unit(Unit::Share, gathered.of(strategy)),
        ]);
    }
    let mut data = Table::new(&["step", "gini", "balanced", "traffic", "miss_rate"]);
    for step in 0..STEPS {
        let mut row = vec![step.into(), runs[0][step].gini.into()];
        row.extend(runs.iter().map(|run| Cell::from(run[step].miss_rate)));
        data.push(row);
    }
    Ok(StudyReport {
        name: "cdn",
        title: "Placing a CDN's caches (figure 2a)",
        parameters: parameters(&map, options.seed),
        summary,
        data,
        charts: charts(&runs),
        findings: findings(&spread, &gathered),
    })
}

fn charts(runs: &[Vec<CdnStep>]) -> Vec<Chart> {
    let by_step = |name: &str, run: &[CdnStep], value: fn(&CdnStep) -> f64| {
        let mut series = Series::new(name);
        for (number, step) in run.iter().enumerate() {
            series.push(number as f64, value(step));
        }
        series
    };
    let mut miss_rates = Vec::new();
    for (strategy, run) in CacheStrategy::ALL.iter().zip(runs) {
        miss_rates.push(by_step(strategy.name(), run, |step| 100.0 * step.miss_rate));
    }
    let concentration = by_step("Gini index", &runs[0], |step| step.gini);
    vec![
        Chart::new("Requests missed, %", "step", miss_rates),
        Chart::new("Concentration of users", "step", vec![concentration]),
    ]
}

fn findings(spread: &MissRates, gathered: &MissRates) -> Vec<Finding> {
    use CacheStrategy::{Balanced, MissRate, Traffic};
    vec![
        Finding {
            claim: "balancing resources is poor when users gather",
            measured: gathered.against_best(Balanced),
            reproduced: !gathered.is_good(Balanced),
        },
        Finding {
            claim: "following traffic is poor, at about 40% misses, when users are spread",
            measured: spread.against_best(Traffic),
            reproduced: !spread.is_good(Traffic),
        },
        Finding {
            claim: "following the miss rate is good in both",
            measured: format!(
                "spread {}; gathered {}",
                spread.against_best(MissRate),
                gathered.against_best(MissRate)
            ),
            reproduced: spread.is_good(MissRate) && gathered.is_good(MissRate),
        },
    ]
}

fn parameters(map: &CdnMap, seed: u64) -> Vec<String> {
    let CacheBudget { caches, cache_size } = CacheBudget::new(map);
    let users = map.homes.len();
    let nodes = map.sites.len();
    vec![
        format!(
            "{users} users use the nearest of {nodes} nodes; over {STEPS} steps they gather at one and go home. Seed {seed}."
        ),
        format!(
            "Each likes {LIKED_CONTENTS} of {CONTENTS} contents and makes {FEWEST_REQUESTS} to {} requests a step; both choices are Zipf({ZIPF}).",
            10.0 * FEWEST_REQUESTS
        ),
        format!(
            "The budget is {caches} caches of {cache_size} contents. A node hosts up to two thirds of them, as one LRU cache."
        ),
        format!(
            "The miss-rate heuristic moves up to {MOVES} caches a step. Good means within {} points of the best.",
            100.0 * TOLERANCE
        ),
    ]
}
