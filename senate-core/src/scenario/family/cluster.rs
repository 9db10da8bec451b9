//! The `cluster` family: a data centre in which any job may run on any machine that holds it.

use compact_str::format_compact;

use crate::{
    model::{Random, Rule},
    scenario::{Scenario, ScenarioBuilder, Tenant},
};

const RESOURCES: [&str; 3] = ["cpu", "memory", "gpu"];
/// With this many tenants to a node, they ask for about a third more than there is.
const TENANTS_PER_NODE: usize = 7;

/// How common each machine is, and its cores, GiB and GPUs.
const MACHINES: [(usize, [f64; 3]); 5] = [
    (5, [48.0, 192.0, 0.0]),
    (2, [96.0, 192.0, 0.0]),
    (1, [40.0, 640.0, 0.0]),
    (3, [56.0, 320.0, 4.0]),
    (1, [112.0, 896.0, 8.0]),
];

struct JobKind {
    name: &'static str,
    cost: [f64; 3],
    most_replicas: usize,
    distinct_nodes: bool,
}

const fn job(name: &'static str, cost: [f64; 3], most_replicas: usize, apart: bool) -> JobKind {
    JobKind { name, cost, most_replicas, distinct_nodes: apart }
}

/// How common each kind of job is, and the job.
const JOBS: [(usize, JobKind); 12] = [
    (12, job("web", [1.5, 3.0, 0.0], 5, true)),
    (8, job("api", [3.5, 9.0, 0.0], 4, true)),
    (5, job("cache", [2.0, 44.0, 0.0], 3, true)),
    (3, job("database", [13.0, 104.0, 0.0], 2, true)),
    (10, job("batch", [7.0, 19.0, 0.0], 3, false)),
    (6, job("build", [17.0, 22.0, 0.0], 1, false)),
    (2, job("simulation", [37.0, 70.0, 0.0], 2, false)),
    (6, job("notebook", [3.0, 14.0, 0.3], 1, false)),
    (5, job("inference", [5.0, 26.0, 0.6], 2, false)),
    (4, job("tuning", [11.0, 58.0, 1.0], 2, false)),
    (1, job("training", [21.0, 140.0, 2.0], 4, false)),
    (1, job("pretraining", [50.0, 300.0, 4.0], 1, false)),
];

fn draw<'a, T>(weighted: &'a [(usize, T)], random: &mut Random) -> &'a T {
    let total = weighted.iter().map(|(weight, _)| weight).sum();
    let mut drawn = random.below(total);
    for (weight, item) in weighted {
        if drawn < *weight {
            return item;
        }
        drawn -= weight;
    }
    unreachable!("the draw is below the total weight")
}

pub(super) fn generate(tenants: usize, random: &mut Random) -> ScenarioBuilder {
    let amounts = |[cpu, memory, gpu]: [f64; 3]| {
        RESOURCES.into_iter().zip([cpu.to_string(), format!("{memory}Gi"), gpu.to_string()])
    };
    let mut builder = Scenario::builder();
    for node in 0..tenants.div_ceil(TENANTS_PER_NODE) {
        builder = builder.node(format_compact!("n{node}"), amounts(*draw(&MACHINES, random)));
    }
    for (_, JobKind { name, cost, .. }) in &JOBS {
        builder = builder.function(name, amounts(*cost)).service(name, [name]);
    }
    for index in 0..tenants {
        let job = draw(&JOBS, random);
        let [cpu, memory, gpu] = job.cost;
        let rent = cpu + memory / 8.0 + 20.0 * gpu;
        let willingness_to_pay = (5 + random.below(26)) as f64;
        let replicas = std::iter::repeat_n(job.name, 1 + random.below(job.most_replicas));
        let mut tenant =
            Tenant::new(replicas).rule(Rule::worth((rent * willingness_to_pay).round()));
        if job.distinct_nodes {
            tenant = tenant.distinct_nodes();
        }
        builder = builder.tenant(format_compact!("o{index}"), tenant);
    }
    builder
}
