//! Figure 2a: a CDN's orchestrator places caches within a budget, as its users move.

mod placer;
mod world;

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use clap::Args;
use placer::{MOVES, Placer, Strategy};
use senate_actors::{Change, Measurement, Scenario, Senate, Settings, Tenant};
use world::{CONTENTS, Map, QUIETEST, TASTE, World, ZIPF, gini};

use super::{Finding, Study, mean_and_error};
use crate::{
    output::{Cell, Chart, Series, Table},
    positions,
};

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
pub struct Options {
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

impl Options {
    pub fn inputs(&self) -> Vec<&Path> {
        self.sites.iter().chain(&self.users).map(PathBuf::as_path).collect()
    }
}

/// The Gini index and the miss rate at each step.
type Curve = Vec<(f64, f64)>;

fn budget(map: &Map) -> (usize, usize) {
    let caches = CACHES_PER_NODE * map.sites.len();
    (caches, (CONTENTS_PER_USER * map.homes.len()).div_ceil(caches))
}

fn simulate(strategy: Strategy, map: &Map, seed: u64) -> Result<Curve> {
    let (nodes, (caches, cache_size)) = (map.sites.len(), budget(map));
    let cdn = Tenant::new(vec!["cache"; caches]).heuristic(Box::new(Placer::new(strategy, nodes)));
    let mut builder = Scenario::builder()
        .function("lru", [("storage", 1)])
        .service("cache", ["lru"])
        .tenant("cdn", cdn);
    for node in 0..nodes {
        builder = builder
            .node(format!("edge-{node}"), [("storage", (NODE_SHARE * caches as f64).ceil())]);
    }
    let senate = Senate::start(&builder.build()?, &Settings::paper())?;
    let (mut world, mut curve) = (World::new(map, seed), Curve::new());
    for step in 0..WARM_UP + STEPS {
        // The nodes' own ledgers say how many caches run where.
        let room: Vec<_> = senate
            .settled()?
            .nodes()
            .map(|node| node.used()[0].to_f64() as usize * cache_size)
            .collect();
        let load = world.step(step.saturating_sub(WARM_UP) as f64 / (STEPS - 1) as f64, &room);
        curve.push((
            gini(&load.users),
            load.misses.iter().sum::<f64>() / load.requests.iter().sum::<f64>(),
        ));
        let miss_rates = load
            .misses
            .iter()
            .zip(&load.requests)
            .map(|(misses, requests)| misses / requests.max(1.0));
        senate.apply(Change::measure("cdn", Measurement::new("miss-rate", miss_rates)))?;
        senate.apply(Change::measure("cdn", Measurement::new("requests", load.requests)))?;
    }
    Ok(curve.split_off(WARM_UP))
}

pub(super) fn run(options: &Options) -> Result<Study> {
    let [sites, users] = [&options.sites, &options.users]
        .map(|path| path.as_deref().map(positions::read).transpose());
    let map = Map::new(sites?.as_deref(), users?.as_deref(), options.nodes.into(), USERS);
    if map.sites.len() < 2 || map.homes.len() > MAX_USERS {
        bail!(
            "the study takes at least 2 distinct sites and at most {MAX_USERS} users, not {} and {}",
            map.sites.len(),
            map.homes.len()
        );
    }
    let curves: Vec<_> = Strategy::ALL
        .into_iter()
        .map(|strategy| simulate(strategy, &map, options.seed))
        .collect::<Result<_>>()?;

    // The third of the steps with the lowest Gini index, and the third with the highest.
    let mut by_gini: Vec<usize> = (0..STEPS).collect();
    by_gini.sort_by(|&a, &b| curves[0][a].0.total_cmp(&curves[0][b].0));
    let mean = |steps: &[usize]| {
        Strategy::ALL.map(|s| {
            mean_and_error(&steps.iter().map(|&at| curves[s as usize][at].1).collect::<Vec<_>>()).0
        })
    };
    let (spread, gathered) = (mean(&by_gini[..STEPS / 3]), mean(&by_gini[STEPS - STEPS / 3..]));
    let summary = Strategy::ALL.map(|s| {
        vec![
            s.name().into(),
            Cell::percent(spread[s as usize]),
            Cell::percent(gathered[s as usize]),
        ]
    });
    let row = |step: usize| {
        [step.into(), curves[0][step].0.into()]
            .into_iter()
            .chain(curves.iter().map(|c| c[step].1.into()))
            .collect()
    };
    let over_time = |name, curve: &Curve, of: fn(&(f64, f64)) -> f64| {
        Series::new(name, (0..).map(f64::from).zip(curve.iter().map(of)))
    };
    let miss_rates =
        Strategy::ALL.map(|s| over_time(s.name(), &curves[s as usize], |step| 100.0 * step.1));
    Ok(Study {
        name: "cdn",
        title: "Placing a CDN's caches (figure 2a)",
        parameters: parameters(&map, options.seed),
        summary: Table::new(["heuristic", "misses_when_spread", "misses_when_gathered"], summary),
        data: Table::new(["step", "gini", "balanced", "traffic", "miss_rate"], (0..STEPS).map(row)),
        charts: vec![
            Chart::new("Requests missed, %", "step", miss_rates),
            Chart::new(
                "Concentration of users",
                "step",
                [over_time("Gini index", &curves[0], |step| step.0)],
            ),
        ],
        findings: findings(spread, gathered),
    })
}

fn findings(spread: [f64; 3], gathered: [f64; 3]) -> Vec<Finding> {
    let best = |rates: [f64; 3]| rates.into_iter().fold(f64::MAX, f64::min);
    let is_good =
        |rates: [f64; 3], strategy: Strategy| rates[strategy as usize] <= best(rates) + TOLERANCE;
    let against_best = |rates: [f64; 3], strategy: Strategy| {
        format!(
            "{:.1}% against the best {:.1}%",
            100.0 * rates[strategy as usize],
            100.0 * best(rates)
        )
    };
    vec![
        Finding {
            claim: "balancing resources is poor when users gather",
            measured: against_best(gathered, Strategy::Balanced),
            reproduced: !is_good(gathered, Strategy::Balanced),
        },
        Finding {
            claim: "following traffic is poor, at about 40% misses, when users are spread",
            measured: against_best(spread, Strategy::Traffic),
            reproduced: !is_good(spread, Strategy::Traffic),
        },
        Finding {
            claim: "following the miss rate is good in both",
            measured: format!(
                "spread {}; gathered {}",
                against_best(spread, Strategy::MissRate),
                against_best(gathered, Strategy::MissRate)
            ),
            reproduced: is_good(spread, Strategy::MissRate)
                && is_good(gathered, Strategy::MissRate),
        },
    ]
}

fn parameters(map: &Map, seed: u64) -> Vec<String> {
    let ((caches, cache_size), users, nodes) = (budget(map), map.homes.len(), map.sites.len());
    vec![
        format!(
            "{users} users use the nearest of {nodes} nodes; over {STEPS} steps they gather at one and go home. Seed {seed}."
        ),
        format!(
            "Each likes {TASTE} of {CONTENTS} contents and makes {QUIETEST} to {} requests a step; both choices are Zipf({ZIPF}).",
            10.0 * QUIETEST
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
