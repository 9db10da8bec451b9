//! Figures 2c and 2d: how the system policy bears on convergence and on who gets seated.

use std::{ops::RangeInclusive, time::Duration};

use anyhow::Result;
use clap::Args;
use senate_actors::{
    BuiltinPolicy, Catalog, Family, Pace, Random, Rule, Runtime, Scenario, Senate, Settings, Tenant,
};

use super::{Finding, Study, mean_and_error};
use crate::{
    flags,
    output::{Cell, Chart, Progress, Series, Table, Unit},
};

const POLICIES: [BuiltinPolicy; 3] =
    [BuiltinPolicy::FewNodes, BuiltinPolicy::ManyNodes, BuiltinPolicy::Private];
const MEAN_LENGTHS: [f64; 3] = [2.4, 3.0, 3.6];

#[derive(Args)]
#[group(id = "policies")]
pub struct Options {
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
    #[arg(long, value_name = "MS..MS", default_value = "10", value_parser = flags::delay)]
    delay: RangeInclusive<Duration>,
    /// For the network time: bits a second that each member can send, and receive [default: no limit]
    #[arg(long, value_name = "BITS", value_parser = flags::bandwidth)]
    bandwidth: Option<u64>,
}

/// One scenario, with a measure for each of `POLICIES`.
struct Trial {
    orchestrators: u16,
    mean_length: f64,
    milliseconds: [f64; 3],
    messages: [f64; 3],
    allocation: [f64; 3],
    network_seconds: [f64; 3],
    most_sent: [f64; 3],
    most_received: [f64; 3],
}

type Measure = fn(&Trial) -> [f64; 3];

#[rustfmt::skip]
const MEASURES: [(&str, &str, Measure, Unit); 6] = [
    ("milliseconds", "Time that this machine took, ms", |trial| trial.milliseconds, Unit::Plain),
    ("messages", "Messages", |trial| trial.messages, Unit::Plain),
    ("allocation_ratio", "Allocation ratio", |trial| trial.allocation, Unit::Plain),
    ("network_seconds", "Time to converge on the network", |trial| trial.network_seconds, Unit::Seconds),
    ("most_bytes_sent", "The most that one member sends", |trial| trial.most_sent, Unit::Bytes),
    ("most_bytes_received", "The most that one member receives", |trial| trial.most_received, Unit::Bytes),
];

/// The `paper` family's infrastructure, with bundles of a chosen mean length.
fn scenario(
    catalog: &Catalog,
    orchestrators: u16,
    mean_length: f64,
    seed: u64,
) -> Result<Scenario> {
    let resources = || catalog.resources().map(|resource| catalog.resource_name(resource));
    let (mut builder, mut random) = (Scenario::builder().seed(seed), Random::new(seed));
    for node in catalog.nodes() {
        builder = builder.node(catalog.node_name(node), resources().zip(catalog.capacity(node)));
    }
    for function in catalog.functions() {
        builder = builder
            .function(catalog.function_name(function), resources().zip(catalog.cost(function)));
    }
    let mut services: Vec<_> = catalog.services().collect();
    let functions = |service| {
        catalog.implementations(service).iter().map(|&function| catalog.function_name(function))
    };
    for &service in &services {
        builder = builder.service(catalog.service_name(service), functions(service));
    }
    for index in 0..orchestrators {
        let optional = services.len() - 1;
        let length = 1
            + (0..optional)
                .filter(|_| random.chance((mean_length - 1.0) / optional as f64))
                .count();
        random.shuffle(&mut services);
        let bundle = &services[..length];
        let mut tenant = Tenant::new(bundle.iter().map(|&s| catalog.service_name(s)));
        for (service, function) in bundle
            .iter()
            .flat_map(|&service| functions(service).map(move |function| (service, function)))
        {
            for node in catalog.nodes() {
                let rule = Rule::worth((5 + random.below(96)) as f64)
                    .service(catalog.service_name(service));
                tenant = tenant.rule(rule.function(function).node(catalog.node_name(node)));
            }
        }
        builder = builder.tenant(format!("o{index}"), tenant);
    }
    Ok(builder.build()?)
}

fn measure(
    scenario: &Scenario,
    orchestrators: u16,
    mean_length: f64,
    first: usize,
    on_network: &Settings,
) -> Result<Trial> {
    let mut trial = Trial {
        orchestrators,
        mean_length,
        milliseconds: [0.0; 3],
        messages: [0.0; 3],
        allocation: [0.0; 3],
        network_seconds: [0.0; 3],
        most_sent: [0.0; 3],
        most_received: [0.0; 3],
    };
    // The policies take turns at going first, so that warm caches favour none.
    for at in (first..first + POLICIES.len()).map(|turn| turn % POLICIES.len()) {
        let scenario = scenario.clone().with_policy(POLICIES[at]);
        let simulated = Senate::run(&scenario, on_network)?;
        let most = simulated.stats().busiest.unwrap_or_default();
        trial.network_seconds[at] = simulated.stats().network_seconds.unwrap_or_default();
        (trial.most_sent[at], trial.most_received[at]) =
            (most.sent.bytes as f64, most.received.bytes as f64);
        let outcome = Senate::run(&scenario, &Settings::paper().pace(Pace::Eager))?;
        trial.milliseconds[at] = 1e3 * outcome.stats().agreement_seconds;
        trial.messages[at] = outcome.stats().messages as f64;
        trial.allocation[at] = outcome.seated() as f64 / f64::from(orchestrators);
    }
    Ok(trial)
}

pub(super) fn run(options: &Options) -> Result<Study> {
    let mut sizes = options.orchestrators.clone();
    sizes.sort_unstable();
    sizes.dedup();
    let (paper, mut trials) = (Family::Paper.generate(1, 0)?, Vec::new());
    let progress =
        Progress::new(sizes.len() * MEAN_LENGTHS.len() * usize::from(options.seeds), "scenarios");
    let on_network =
        Settings::paper().pace(Pace::Eager).runtime(Runtime::Sim).delay(options.delay.clone());
    let on_network =
        options.bandwidth.into_iter().fold(on_network.seed(options.seed), Settings::bandwidth);
    let mut seeds = Random::new(options.seed);
    for (&size, length) in sizes.iter().flat_map(|size| MEAN_LENGTHS.map(|length| (size, length))) {
        for turn in 0..options.seeds {
            trials.push(measure(
                &scenario(paper.catalog(), size, length, seeds.bits())?,
                size,
                length,
                turn.into(),
                &on_network,
            )?);
            progress.step();
        }
    }
    drop(progress);
    let table = |lengths: &[Option<f64>]| {
        let groups = sizes.iter().flat_map(|&size| {
            lengths
                .iter()
                .flat_map(move |&length| (0..POLICIES.len()).map(move |at| (size, length, at)))
        });
        let row = |(size, length, at): (u16, Option<f64>, usize)| {
            let figures = MEASURES.map(|(.., measure, unit)| {
                (summarise(&trials, size, length, |trial| measure(trial)[at]), unit)
            });
            let head: [Cell; 3] = [
                usize::from(size).into(),
                length.map_or("all".into(), Cell::from),
                POLICIES[at].name().into(),
            ];
            head.into_iter()
                .chain(
                    figures
                        .into_iter()
                        .flat_map(|((mean, error), unit)| [unit.cell(mean), unit.cell(error)]),
                )
                .collect()
        };
        let figures =
            MEASURES.into_iter().flat_map(|(name, ..)| [name.to_owned(), format!("{name}_error")]);
        Table::new(
            ["orchestrators", "mean_length", "policy"].map(String::from).into_iter().chain(figures),
            groups.map(row),
        )
    };
    let chart = |(_, caption, measure, unit): (&str, &str, Measure, Unit)| {
        let point = |at: usize, size: u16| {
            let (mean, error) = summarise(&trials, size, None, |trial| measure(trial)[at]);
            (f64::from(size), mean, error)
        };
        let series = (0..POLICIES.len()).map(|at| {
            Series::with_errors(POLICIES[at].name(), sizes.iter().map(|&size| point(at, size)))
        });
        Chart::new(caption, "orchestrators", series).unit(unit)
    };
    Ok(Study {
        name: "policies",
        title: "System policies in the paper's DORA (figures 2c and 2d)",
        parameters: vec![
            "Eager pace on actors, with no polls and the greedy election; the overlay is a ring with random links.".into(),
            format!(
                "Network time and bytes are from a second run on sim, with a delay of {:?} and {}.",
                options.delay,
                options.bandwidth.map_or("no limit on bandwidth".into(), |bits| format!("{bits} bit/s for each member"))
            ),
            "4 nodes, 9 functions and 6 services, as in the authors' prototype. Each placement is worth 5 to 100.".into(),
            format!("Bundles average {MEAN_LENGTHS:?} services, with {} scenarios each from seed {}. Errors are 95% confidence intervals.", options.seeds, options.seed),
            "Tenants use the `best` heuristic. few-nodes divides utility by the nodes used; many-nodes scales it by nodes over services.".into(),
        ],
        summary: table(&[None]),
        data: table(&MEAN_LENGTHS.map(Some)),
        charts: MEASURES.map(chart).into(),
        findings: findings(&trials, &sizes),
    })
}

fn summarise(
    trials: &[Trial],
    size: u16,
    length: Option<f64>,
    value: impl Fn(&Trial) -> f64,
) -> (f64, f64) {
    let chosen = trials.iter().filter(|trial| {
        trial.orchestrators == size && length.is_none_or(|length| trial.mean_length == length)
    });
    mean_and_error(&chosen.map(value).collect::<Vec<_>>())
}

/// A claim holds only if the paired difference from each other policy is outside its interval.
fn findings(trials: &[Trial], sizes: &[u16]) -> Vec<Finding> {
    let Some(&largest) = sizes.last() else { return Vec::new() };
    let leads = |size, measure: Measure| {
        [1, 2].map(|other| {
            summarise(trials, size, None, |trial| measure(trial)[0] - measure(trial)[other])
        })
    };
    let describe = |size: u16, leads: [(f64, f64); 2], scale: f64, unit: &str| {
        let [many, private] = leads
            .map(|(mean, error)| format!("{:+.2} ± {:.2} {unit}", scale * mean, scale * error));
        format!("at {size}: {many} against many-nodes, {private} against private")
    };
    let all_below = |leads: [(f64, f64); 2]| leads.iter().all(|(mean, error)| mean + error < 0.0);
    let least_lead = |size: &u16| {
        leads(*size, MEASURES[2].2)
            .iter()
            .fold(f64::MAX, |least, (mean, error)| least.min(mean - error))
    };
    let peak = sizes
        .iter()
        .copied()
        .max_by(|a, b| least_lead(a).total_cmp(&least_lead(b)))
        .unwrap_or(largest);
    let (time, messages) = (leads(largest, MEASURES[0].2), leads(largest, MEASURES[1].2));
    let on_network = leads(largest, MEASURES[3].2);
    let (at_peak, at_largest) = (leads(peak, MEASURES[2].2), leads(largest, MEASURES[2].2));
    vec![
        Finding {
            claim: "few-nodes converges fastest",
            measured: describe(largest, time, 1.0, "ms"),
            reproduced: all_below(time),
        },
        Finding {
            claim: "it needs the least voting, and so the fewest messages",
            measured: describe(largest, messages, 1.0, "messages"),
            reproduced: all_below(messages),
        },
        Finding {
            claim: "few-nodes has a slightly higher allocation ratio at some size",
            measured: describe(peak, at_peak, 100.0, "points"),
            reproduced: least_lead(&peak) > 0.0,
        },
        Finding {
            claim: "that lead fades with many orchestrators",
            measured: describe(largest, at_largest, 100.0, "points"),
            reproduced: least_lead(&peak) > 0.0
                && at_largest.iter().zip(at_peak).all(|(late, peak)| late.0 < peak.0 / 2.0),
        },
        Finding {
            claim: "few-nodes converges fastest on a network",
            measured: describe(largest, on_network, 1e3, "ms"),
            reproduced: all_below(on_network),
        },
    ]
}
