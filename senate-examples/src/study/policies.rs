//! Figures 2c and 2d: how the system policy bears on convergence and on who gets seated.

use std::{ops::RangeInclusive, time::Duration};

use anyhow::Result;
use clap::Args;
use senate_actors::{
    BuiltinPolicy, Catalog, Family, Pace, Random, Runtime, Scenario, Senate, Settings,
    import::Dragon,
    pages::{Cell, Chart, Series, Table, Unit},
};

use super::report::{Finding, MeanWithError, StudyReport};
use crate::{flags, output::ProgressLine};

/// The findings compare the first policy with the other two.
const POLICIES: [BuiltinPolicy; 3] =
    [BuiltinPolicy::FewNodes, BuiltinPolicy::ManyNodes, BuiltinPolicy::Private];
const MEAN_LENGTHS: [f64; 3] = [2.4, 3.0, 3.6];

#[derive(Args)]
#[group(id = "policies")]
pub struct PolicyOptions {
    /// The sizes
    #[arg(long, value_name = "N,...", value_delimiter = ',', default_value = "4,8,12,16,20,30,40", value_parser = clap::value_parser!(u16).range(1..=1000))]
    orchestrators: Vec<u16>,
    /// Scenarios for each size and mean bundle length
    #[arg(long, value_name = "N", default_value_t = 40, value_parser = clap::value_parser!(u16).range(2..))]
    seeds: u16,
    /// The first seed
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// For the network time: the milliseconds that each message takes
    #[arg(long, value_name = "MS..MS", default_value = "10", value_parser = flags::parse_delay)]
    delay: RangeInclusive<Duration>,
    /// For the network time: bits a second that each member can send, and receive [default: no limit]
    #[arg(long, value_name = "BITS", value_parser = flags::parse_bandwidth)]
    bandwidth: Option<u64>,
}

/// What one policy did on one scenario.
#[derive(Default)]
struct PolicyRun {
    milliseconds: f64,
    messages: f64,
    allocation_ratio: f64,
    network_seconds: f64,
    most_bytes_sent: f64,
    most_bytes_received: f64,
}

/// One scenario, with a run for each of `POLICIES`.
struct PolicyTrial {
    size: u16,
    mean_length: f64,
    runs: [PolicyRun; 3],
}

struct PolicyMeasure {
    column: &'static str,
    caption: &'static str,
    unit: Unit,
    value: fn(&PolicyRun) -> f64,
}

const MEASURES: [PolicyMeasure; 6] = [
    PolicyMeasure {
        column: "milliseconds",
        caption: "Time that this machine took, ms",
        unit: Unit::Plain,
        value: |run| run.milliseconds,
    },
    PolicyMeasure {
        column: "messages",
        caption: "Messages",
        unit: Unit::Plain,
        value: |run| run.messages,
    },
    PolicyMeasure {
        column: "allocation_ratio",
        caption: "Allocation ratio",
        unit: Unit::Plain,
        value: |run| run.allocation_ratio,
    },
    PolicyMeasure {
        column: "network_seconds",
        caption: "Time to converge on the network",
        unit: Unit::Seconds,
        value: |run| run.network_seconds,
    },
    PolicyMeasure {
        column: "most_bytes_sent",
        caption: "The most that one member sends",
        unit: Unit::Bytes,
        value: |run| run.most_bytes_sent,
    },
    PolicyMeasure {
        column: "most_bytes_received",
        caption: "The most that one member receives",
        unit: Unit::Bytes,
        value: |run| run.most_bytes_received,
    },
];

/// The catalogue's infrastructure, with `size` tenants whose bundles have a chosen mean length.
fn scenario(catalog: &Catalog, size: u16, mean_length: f64, seed: u64) -> Result<Scenario> {
    let resources = || catalog.resources().map(|resource| catalog.resource_name(resource));
    let mut builder = Scenario::builder().seed(seed);
    for node in catalog.nodes() {
        builder = builder.node(catalog.node_name(node), resources().zip(catalog.capacity(node)));
    }
    for function in catalog.functions() {
        let cost = resources().zip(catalog.cost(function));
        builder = builder.function(catalog.function_name(function), cost);
    }
    for service in catalog.services() {
        let functions = catalog.implementations(service).iter();
        let names = functions.map(|&function| catalog.function_name(function));
        builder = builder.service(catalog.service_name(service), names);
    }

    let mut random = Random::new(seed);
    let mut services: Vec<_> = catalog.services().collect();
    // A bundle has one service for certain, and each further one by chance.
    let optional = services.len() - 1;
    for index in 0..size {
        let mut length = 1;
        for _ in 0..optional {
            if random.chance((mean_length - 1.0) / optional as f64) {
                length += 1;
            }
        }
        random.shuffle(&mut services);
        let tenant = Dragon::draw_tenant(catalog, &services[..length], &mut random);
        builder = builder.tenant(format!("o{index}"), tenant);
    }
    Ok(builder.build()?)
}

/// Runs the scenario once on the simulated network, and once on actors.
fn measure(scenario: &Scenario, on_network: &Settings) -> Result<PolicyRun> {
    let simulated = Senate::run(scenario, on_network)?;
    let busiest = simulated.stats().busiest.unwrap_or_default();
    let outcome = Senate::run(scenario, &Settings::paper().pace(Pace::Eager))?;
    Ok(PolicyRun {
        milliseconds: 1e3 * outcome.stats().agreement_seconds,
        messages: outcome.stats().messages as f64,
        allocation_ratio: outcome.seated() as f64 / scenario.tenants().len() as f64,
        network_seconds: simulated.stats().network_seconds.unwrap_or_default(),
        most_bytes_sent: busiest.sent.bytes as f64,
        most_bytes_received: busiest.received.bytes as f64,
    })
}

pub(super) fn run(options: &PolicyOptions) -> Result<StudyReport> {
    let trials = PolicyTrials::run(options)?;
    Ok(StudyReport {
        name: "policies",
        title: "System policies in the paper's DORA (figures 2c and 2d)",
        parameters: parameters(options),
        summary: trials.table(&[None]),
        data: trials.table(&MEAN_LENGTHS.map(Some)),
        charts: MEASURES.iter().map(|measure| trials.chart(measure)).collect(),
        findings: trials.findings(),
    })
}

fn parameters(options: &PolicyOptions) -> Vec<String> {
    let bandwidth = match options.bandwidth {
        Some(bits) => format!("{bits} bit/s for each member"),
        None => "no limit on bandwidth".into(),
    };
    vec![
        "Eager pace on actors, with no polls and the greedy election; the overlay is a ring with random links.".into(),
        format!(
            "Network time and bytes are from a second run on sim, with a delay of {:?} and {bandwidth}.",
            options.delay
        ),
        "4 nodes, 9 functions and 6 services, as in the authors' prototype. Each placement is worth 5 to 100.".into(),
        format!("Bundles average {MEAN_LENGTHS:?} services, with {} scenarios each from seed {}. Errors are 95% confidence intervals.", options.seeds, options.seed),
        "Tenants use the `best` heuristic. few-nodes divides utility by the nodes used; many-nodes scales it by nodes over services.".into(),
    ]
}

struct PolicyTrials {
    /// The numbers of orchestrators, from small to large.
    sizes: Vec<u16>,
    trials: Vec<PolicyTrial>,
}

impl PolicyTrials {
    fn run(options: &PolicyOptions) -> Result<Self> {
        let mut sizes = options.orchestrators.clone();
        sizes.sort_unstable();
        sizes.dedup();
        let mut on_network = Settings::paper()
            .pace(Pace::Eager)
            .runtime(Runtime::Sim)
            .delay(options.delay.clone())
            .seed(options.seed);
        if let Some(bandwidth) = options.bandwidth {
            on_network = on_network.bandwidth(bandwidth);
        }
        let paper = Family::Paper.generate(1, 0)?;
        let scenarios = usize::from(options.seeds);
        let progress = ProgressLine::new(sizes.len() * MEAN_LENGTHS.len() * scenarios, "scenarios");
        let mut seeds = Random::new(options.seed);
        let mut trials = Vec::new();
        for &size in &sizes {
            for mean_length in MEAN_LENGTHS {
                for turn in 0..scenarios {
                    let scenario = scenario(paper.catalog(), size, mean_length, seeds.bits())?;
                    let mut runs = <[PolicyRun; 3]>::default();
                    // The policies take turns at going first, so that warm caches favour none.
                    for offset in 0..POLICIES.len() {
                        let policy = (turn + offset) % POLICIES.len();
                        let scenario = scenario.clone().with_policy(POLICIES[policy]);
                        runs[policy] = measure(&scenario, &on_network)?;
                    }
                    trials.push(PolicyTrial { size, mean_length, runs });
                    progress.step();
                }
            }
        }
        Ok(Self { sizes, trials })
    }

    /// The mean over the trials of one size, and of one mean length or all.
    fn mean(
        &self,
        size: u16,
        length: Option<f64>,
        value: &dyn Fn(&[PolicyRun; 3]) -> f64,
    ) -> MeanWithError {
        let mut values = Vec::new();
        for trial in &self.trials {
            if trial.size == size && length.is_none_or(|length| trial.mean_length == length) {
                values.push(value(&trial.runs));
            }
        }
        MeanWithError::of(values)
    }

    fn table(&self, lengths: &[Option<f64>]) -> Table {
        let mut columns = ["orchestrators", "mean_length", "policy"].map(String::from).to_vec();
        for PolicyMeasure { column, .. } in MEASURES {
            columns.extend([column.into(), format!("{column}_error")]);
        }
        let mut table = Table::new(&columns);
        for &size in &self.sizes {
            for &length in lengths {
                for (index, policy) in POLICIES.iter().enumerate() {
                    let length_cell = length.map_or("all".into(), Cell::from);
                    let mut row = vec![usize::from(size).into(), length_cell, policy.name().into()];
                    for PolicyMeasure { unit, value, .. } in MEASURES {
                        let result = self.mean(size, length, &|runs| value(&runs[index]));
                        row.push(Cell::in_unit(unit, result.mean));
                        row.push(Cell::in_unit(unit, result.error));
                    }
                    table.push(row);
                }
            }
        }
        table
    }

    fn chart(&self, measure: &PolicyMeasure) -> Chart {
        let mut lines = Vec::new();
        for (index, policy) in POLICIES.iter().enumerate() {
            let mut line = Series::new(policy.name());
            for &size in &self.sizes {
                let result = self.mean(size, None, &|runs| (measure.value)(&runs[index]));
                line.push_with_error(size.into(), result.mean, result.error);
            }
            lines.push(line);
        }
        Chart::new(measure.caption, "orchestrators", lines).y_unit(measure.unit)
    }

    fn lead(&self, size: u16, value: fn(&PolicyRun) -> f64) -> FewNodesLead {
        let over =
            |other: usize| self.mean(size, None, &|runs| value(&runs[0]) - value(&runs[other]));
        FewNodesLead { size, over_many_nodes: over(1), over_private: over(2) }
    }

    /// A claim holds only if the paired difference from each other policy is outside its interval.
    fn findings(&self) -> Vec<Finding> {
        let allocation = |size| self.lead(size, |run| run.allocation_ratio);
        let leads = self.sizes.iter().map(|&size| allocation(size));
        let Some(peak) = leads.max_by(|a, b| a.at_least().total_cmp(&b.at_least())) else {
            return Vec::new();
        };
        let largest = self.sizes[self.sizes.len() - 1];
        let time = self.lead(largest, |run| run.milliseconds);
        let messages = self.lead(largest, |run| run.messages);
        let network_time = self.lead(largest, |run| run.network_seconds);
        let at_largest = allocation(largest);
        let has_halved = at_largest.over_many_nodes.mean < peak.over_many_nodes.mean / 2.0
            && at_largest.over_private.mean < peak.over_private.mean / 2.0;
        vec![
            Finding {
                claim: "few-nodes converges fastest",
                measured: time.describe(1.0, "ms"),
                reproduced: time.at_most() < 0.0,
            },
            Finding {
                claim: "it needs the least voting, and so the fewest messages",
                measured: messages.describe(1.0, "messages"),
                reproduced: messages.at_most() < 0.0,
            },
            Finding {
                claim: "few-nodes has a slightly higher allocation ratio at some size",
                measured: peak.describe(100.0, "points"),
                reproduced: peak.at_least() > 0.0,
            },
            Finding {
                claim: "that lead fades with many orchestrators",
                measured: at_largest.describe(100.0, "points"),
                reproduced: peak.at_least() > 0.0 && has_halved,
            },
            Finding {
                claim: "few-nodes converges fastest on a network",
                measured: network_time.describe(1e3, "ms"),
                reproduced: network_time.at_most() < 0.0,
            },
        ]
    }
}

/// By how much a measure is higher under `few-nodes` than under each other policy, on the same scenarios.
struct FewNodesLead {
    size: u16,
    over_many_nodes: MeanWithError,
    over_private: MeanWithError,
}

impl FewNodesLead {
    /// The lower end of the two confidence intervals.
    fn at_least(&self) -> f64 {
        let low = |lead: MeanWithError| lead.mean - lead.error;
        low(self.over_many_nodes).min(low(self.over_private))
    }

    /// The upper end of the two confidence intervals.
    fn at_most(&self) -> f64 {
        let high = |lead: MeanWithError| lead.mean + lead.error;
        high(self.over_many_nodes).max(high(self.over_private))
    }

    fn describe(&self, scale: f64, unit: &str) -> String {
        let show = |lead: MeanWithError| {
            format!("{:+.2} ± {:.2} {unit}", scale * lead.mean, scale * lead.error)
        };
        format!(
            "at {}: {} against many-nodes, {} against private",
            self.size,
            show(self.over_many_nodes),
            show(self.over_private)
        )
    }
}
