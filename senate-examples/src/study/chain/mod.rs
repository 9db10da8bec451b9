//! Figure 2b: a function chain must stay under a latency limit while its firewall's rules grow.

mod network;
mod placer;
mod traffic;

use std::f64::consts::TAU;

use anyhow::{Context, Result};
use network::{DIRECT_MS, INSTANCES_PER_NODE, LINKS_AHEAD, NODES, chain, network, speed};
use placer::{ChainPlacer, ChainStrategy, FLOWS_PER_FIREWALL, RULES_PER_FIREWALL};
use senate_actors::{
    Change, Measurement, Random, Senate, Settings,
    pages::{Chart, Series, Table},
};
use traffic::{ChainStage, MAX_WAIT_MS, MS_PER_RULE, STAGES, mean_time_in_services};

use super::report::{Finding, StudyReport};

const LIMIT_MS: f64 = 50.0;
const STEPS: usize = 60;
const MOST_RULES: f64 = 50_000.0;

fn rules(step: usize) -> f64 {
    MOST_RULES * (step + 1) as f64 / STEPS as f64
}

fn flows_per_second(step: usize) -> f64 {
    40.0 - 20.0 * (TAU * step as f64 / 30.0).cos()
}

/// What one step of a simulation measured.
struct ChainStep {
    latency_ms: f64,
    firewalls: usize,
}

struct ChainRun {
    strategy: ChainStrategy,
    steps: Vec<ChainStep>,
}

impl ChainRun {
    fn simulate(strategy: ChainStrategy, seed: u64) -> Result<Self> {
        let chain = chain().heuristic(Box::new(ChainPlacer::new(strategy)));
        let scenario = network(&mut Random::new(seed)).tenant("chain", chain).build()?;
        let catalog = scenario.catalog();
        let senate = Senate::start(&scenario, &Settings::paper())?;
        let mut random = Random::new(seed);
        let mut steps = Vec::new();
        for step in 0..STEPS {
            let outcome = senate.settled()?;
            let seat = outcome
                .tenant("chain")
                .and_then(|chain| chain.embedding())
                .context("the chain lost its seat")?;
            let mut stages = Vec::new();
            for first in &seat.placements()[..STAGES.len()] {
                let instances =
                    seat.placements().iter().filter(|other| other.service == first.service).count();
                stages.push(ChainStage {
                    instances,
                    speed: speed(catalog, first.node).unwrap_or(1.0),
                });
            }
            let on_links: f64 = seat.routes().iter().map(|path| path.latency(catalog)).sum();
            let in_services =
                mean_time_in_services(&stages, flows_per_second(step), rules(step), &mut random);
            steps.push(ChainStep {
                latency_ms: on_links + in_services,
                firewalls: stages[0].instances,
            });
            let load = Measurement::new("load", [flows_per_second(step), rules(step)]);
            senate.apply(Change::measure("chain", load))?;
        }
        Ok(Self { strategy, steps })
    }

    fn worst_ms(&self) -> f64 {
        self.steps.iter().map(|step| step.latency_ms).fold(0.0, f64::max)
    }

    fn steps_over_limit(&self) -> usize {
        self.steps.iter().filter(|step| step.latency_ms > LIMIT_MS).count()
    }

    fn series(&self, value: fn(&ChainStep) -> f64) -> Series {
        let mut series = Series::new(self.strategy.name());
        for (number, step) in self.steps.iter().enumerate() {
            series.push(rules(number), value(step));
        }
        series
    }

    fn finding(&self) -> Finding {
        let claim = match self.strategy {
            ChainStrategy::Path => "minimising path latency does not hold the limit",
            ChainStrategy::Middlebox => {
                "adding middlebox latency and scaling on traffic does not hold it"
            }
            ChainStrategy::ServiceSpecific => "scaling on the rule count holds it",
        };
        let should_hold = self.strategy == ChainStrategy::ServiceSpecific;
        let over = self.steps_over_limit();
        let measured =
            format!("over it in {over} of {STEPS} steps, at worst {:.1} ms", self.worst_ms());
        Finding { claim, measured, reproduced: (over == 0) == should_hold }
    }
}

pub(super) fn run(seed: u64) -> Result<StudyReport> {
    let mut runs = Vec::new();
    let mut summary = Table::new(&["heuristic", "worst_ms", "steps_over_limit"]);
    for strategy in ChainStrategy::ALL {
        let run = ChainRun::simulate(strategy, seed)?;
        summary.push(vec![
            strategy.name().into(),
            run.worst_ms().into(),
            run.steps_over_limit().into(),
        ]);
        runs.push(run);
    }
    let mut data =
        Table::new(&["step", "rules", "flows_per_second", "heuristic", "firewalls", "latency_ms"]);
    for step in 0..STEPS {
        for run in &runs {
            data.push(vec![
                step.into(),
                rules(step).into(),
                flows_per_second(step).into(),
                run.strategy.name().into(),
                run.steps[step].firewalls.into(),
                run.steps[step].latency_ms.into(),
            ]);
        }
    }
    Ok(StudyReport {
        name: "chain",
        title: "Keeping a function chain under 50 ms (figure 2b)",
        parameters: parameters(seed),
        summary,
        data,
        charts: charts(&runs),
        findings: runs.iter().map(ChainRun::finding).collect(),
    })
}

fn charts(runs: &[ChainRun]) -> Vec<Chart> {
    let mut latencies = Vec::new();
    let mut firewalls = Vec::new();
    for run in runs {
        latencies.push(run.series(|step| step.latency_ms));
        firewalls.push(run.series(|step| step.firewalls as f64));
    }
    let mut limit = Series::new("limit");
    limit.push(rules(0), LIMIT_MS);
    limit.push(MOST_RULES, LIMIT_MS);
    latencies.push(limit);
    vec![
        Chart::new("Mean latency, ms", "firewall rules", latencies).log_y(),
        Chart::new("Firewall instances", "firewall rules", firewalls),
    ]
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
