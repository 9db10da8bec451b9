//! Flows that queue their way through the chain.

use senate_actors::Random;

/// The time that one flow takes at each service, on a node of speed 1 and with no rules.
pub const STAGES: [(&str, f64); 3] = [("firewall", 1.0), ("monitor", 2.0), ("nat", 1.0)];
pub const MS_PER_RULE: f64 = 0.001;
/// An instance turns away a flow that would wait longer; it counts as having waited this long.
pub const MAX_WAIT_MS: f64 = 200.0;
const FLOWS: usize = 4_000;

/// One service of a deployed chain. All its instances are on one node.
#[derive(Clone, Copy)]
pub struct ChainStage {
    pub instances: usize,
    pub speed: f64,
}

/// When a flow set out, and the time that it has reached, in milliseconds.
struct FlowClock {
    start: f64,
    now: f64,
}

/// The mean time that Poisson flows spend in the services. Each instance is a first-come queue. The
/// firewalls split the rules, and a flow goes to the one that has its rule.
pub fn mean_time_in_services(
    stages: &[ChainStage],
    flows_per_second: f64,
    rules: f64,
    random: &mut Random,
) -> f64 {
    let mut flows = Vec::new();
    let mut start = 0.0;
    for _ in 0..FLOWS {
        start -= (1.0 - random.unit()).ln() * 1000.0 / flows_per_second;
        flows.push(FlowClock { start, now: start });
    }
    for (&ChainStage { instances, speed }, (service, base_ms)) in stages.iter().zip(STAGES) {
        let scan = if service == "firewall" { MS_PER_RULE * rules / instances as f64 } else { 0.0 };
        let work = (base_ms + scan) / speed;
        let mut free_at = vec![0.0_f64; instances];
        flows.sort_by(|a, b| a.now.total_cmp(&b.now));
        for flow in &mut flows {
            let instance = random.below(instances);
            let wait = (free_at[instance] - flow.now).max(0.0);
            if wait <= MAX_WAIT_MS {
                free_at[instance] = flow.now + wait + work;
            }
            flow.now += wait.min(MAX_WAIT_MS) + work;
        }
    }
    flows.iter().map(|flow| flow.now - flow.start).sum::<f64>() / FLOWS as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_queue_waits_as_queueing_theory_says() {
        let stages = [ChainStage { instances: 1, speed: 1.0 }];
        // A 10 ms job at half load waits 5 ms on average (M/D/1).
        let measured = mean_time_in_services(&stages, 50.0, 9_000.0, &mut Random::new(1));
        assert!((measured - (10.0 + 5.0)).abs() < 1.0, "{measured}");
    }
}
