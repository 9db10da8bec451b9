//! Figure 2b: a function chain must stay under a latency limit while its firewall's rules grow.

mod network;
mod router;
mod traffic;

use std::f64::consts::TAU;

use anyhow::{Context, Result};
use network::{DIRECT_MS, INSTANCES_PER_NODE, LINKS_AHEAD, NODES, chain, network, speed};
use router::{FLOWS_PER_FIREWALL, RULES_PER_FIREWALL, Router, Strategy};
use senate_actors::{Change, Measurement, Random, Senate, Settings};
use traffic::{MAX_WAIT_MS, MS_PER_RULE, STAGES, Stage, mean_time_in_services};

use super::{Finding, Study};
use crate::output::{Cell, Chart, Series, Table};

const LIMIT_MS: f64 = 50.0;
const STEPS: usize = 60;
const MOST_RULES: f64 = 50_000.0;

fn rules(step: usize) -> f64 {
    MOST_RULES * (step + 1) as f64 / STEPS as f64
}

fn flows_per_second(step: usize) -> f64 {
    40.0 - 20.0 * (TAU * step as f64 / 30.0).cos()
}

/// The latency and the number of firewalls at each step.
fn simulate(strategy: Strategy, seed: u64) -> Result<Vec<(f64, usize)>> {
    let chain = chain().heuristic(Box::new(Router::new(strategy)));
    let scenario = network(&mut Random::new(seed)).tenant("chain", chain).build()?;
    let (senate, catalog) = (Senate::start(&scenario, &Settings::paper())?, scenario.catalog());
    let mut random = Random::new(seed);
    let play = |step: usize| {
        let outcome = senate.settled()?;
        let seat = outcome
            .tenant("chain")
            .and_then(|chain| chain.embedding())
            .context("the chain lost its seat")?;
        let stage = |slot: usize| {
            let first = seat.placements()[slot];
            let instances =
                seat.placements().iter().filter(|it| it.service == first.service).count();
            Stage { instances, speed: speed(catalog, first.node).unwrap_or(1.0) }
        };
        let stages = [0, 1, 2].map(stage);
        let on_links: f64 = seat.routes().iter().map(|path| path.latency(catalog)).sum();
        let latency = on_links
            + mean_time_in_services(&stages, flows_per_second(step), rules(step), &mut random);
        senate.apply(Change::measure(
            "chain",
            Measurement::new("load", [flows_per_second(step), rules(step)]),
        ))?;
        Ok((latency, stages[0].instances))
    };
    (0..STEPS).map(play).collect()
}

pub(super) fn run(seed: u64) -> Result<Study> {
    let curves: Vec<_> = Strategy::ALL
        .into_iter()
        .map(|strategy| simulate(strategy, seed))
        .collect::<Result<_>>()?;
    let curve = |strategy: Strategy| &curves[strategy as usize];
    let worst = |strategy| curve(strategy).iter().fold(0.0, |worst, step| step.0.max(worst));
    let over = |strategy| curve(strategy).iter().filter(|step| step.0 > LIMIT_MS).count();
    let finding = |claim, strategy, should_hold: bool| Finding {
        claim,
        measured: format!(
            "over it in {} of {STEPS} steps, at worst {:.1} ms",
            over(strategy),
            worst(strategy)
        ),
        reproduced: (over(strategy) == 0) == should_hold,
    };
    let series = |of: fn(&(f64, usize)) -> f64| {
        Strategy::ALL
            .map(|s| Series::new(s.name(), (0..STEPS).map(rules).zip(curve(s).iter().map(of))))
    };
    let limit = Series::new("limit", [(rules(0), LIMIT_MS), (MOST_RULES, LIMIT_MS)]);
    let row = |step: usize, strategy: Strategy| -> Vec<Cell> {
        let (latency, firewalls) = curve(strategy)[step];
        vec![
            step.into(),
            rules(step).into(),
            flows_per_second(step).into(),
            strategy.name().into(),
            firewalls.into(),
            latency.into(),
        ]
    };
    Ok(Study {
        name: "chain",
        title: "Keeping a function chain under 50 ms (figure 2b)",
        parameters: parameters(seed),
        summary: Table::new(
            ["heuristic", "worst_ms", "steps_over_limit"],
            Strategy::ALL.map(|s| vec![s.name().into(), worst(s).into(), over(s).into()]),
        ),
        data: Table::new(
            ["step", "rules", "flows_per_second", "heuristic", "firewalls", "latency_ms"],
            (0..STEPS).flat_map(|step| Strategy::ALL.map(|strategy| row(step, strategy))),
        ),
        charts: vec![
            Chart::new(
                "Mean latency, ms",
                "firewall rules",
                series(|step| step.0).into_iter().chain([limit]),
            )
            .log_y(),
            Chart::new("Firewall instances", "firewall rules", series(|step| step.1 as f64)),
        ],
        findings: vec![
            finding("minimising path latency does not hold the limit", Strategy::Path, false),
            finding(
                "adding middlebox latency and scaling on traffic does not hold it",
                Strategy::Middlebox,
                false,
            ),
            finding("scaling on the rule count holds it", Strategy::ServiceSpecific, true),
        ],
    })
}

fn parameters(seed: u64) -> Vec<String> {
    let stages = STAGES.map(|(service, ms)| format!("{service} {ms} ms")).join(", ");
    vec![
        format!(
            "{NODES} nodes of speed 0.5 to 1.5 and {INSTANCES_PER_NODE} instances each lie between endpoints {DIRECT_MS} ms apart, each linked to the next {LINKS_AHEAD}. Seed {seed}."
        ),
        format!(
            "A flow takes {stages}, and {} ms more for each 1,000 rules in its firewall; firewalls split the rules.",
            1000.0 * MS_PER_RULE
        ),
        format!(
            "Over {STEPS} steps the rules grow to {MOST_RULES}, and Poisson traffic swings between 20 and 60 flows a second."
        ),
        format!(
            "Each instance is a queue, cut off at {MAX_WAIT_MS} ms. Heuristics act on the step before."
        ),
        format!(
            "Scaling adds a firewall for each {FLOWS_PER_FIREWALL} flows a second, or each {RULES_PER_FIREWALL} rules."
        ),
    ]
}
