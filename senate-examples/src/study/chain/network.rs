//! The edge network, and flows that queue their way through the chain.

use senate_actors::Random;

pub const NODES: usize = 10;
/// The latency between the endpoints, with no detour.
pub const DIRECT_MS: f64 = 24.0;
/// The time that one flow takes at each service, on a node of speed 1 and with no rules.
pub const STAGES: [(&str, f64); 3] = [("firewall", 1.0), ("monitor", 2.0), ("nat", 1.0)];
pub const MS_PER_RULE: f64 = 0.001;
/// An instance turns away a flow that would wait longer; it counts as having waited this long.
pub const MAX_WAIT_MS: f64 = 200.0;
const FLOWS: usize = 4_000;

pub type Point = (f64, f64);

pub const SOURCE: Point = (0.0, 0.0);
pub const SINK: Point = (DIRECT_MS, 0.0);

/// Milliseconds.
pub fn latency(a: Point, b: Point) -> f64 {
    (a.0 - b.0).hypot(a.1 - b.1)
}

#[derive(Clone, Copy, Debug)]
pub struct Site {
    pub place: Point,
    pub speed: f64,
}

/// Nodes strung between the endpoints, up to 6 ms off the straight line.
pub fn sites(random: &mut Random) -> Vec<Site> {
    let site = |node: usize| Site {
        place: (DIRECT_MS * (node as f64 + 0.5) / NODES as f64, 12.0 * random.unit() - 6.0),
        speed: 0.5 + random.unit(),
    };
    (0..NODES).map(site).collect()
}

/// The mean end-to-end latency of Poisson flows. `stages` has the instances of each service, and
/// each instance is a first-come queue. The firewalls split the rules, and a flow goes to the one
/// that has its rule.
pub fn mean_latency(
    stages: &[Vec<Site>],
    flows_per_second: f64,
    rules: f64,
    random: &mut Random,
) -> f64 {
    let mut now = 0.0;
    let mut arrive = || {
        now -= (1.0 - random.unit()).ln() * 1000.0 / flows_per_second;
        (now, now, SOURCE)
    };
    // When each flow set out, and when and where it is now.
    let mut flows: Vec<(f64, f64, Point)> = (0..FLOWS).map(|_| arrive()).collect();
    for (instances, (service, base_ms)) in stages.iter().zip(STAGES) {
        let work = base_ms
            + if service == "firewall" {
                MS_PER_RULE * rules / instances.len() as f64
            } else {
                0.0
            };
        let mut arrivals: Vec<_> = flows
            .iter()
            .map(|&(start, time, place)| {
                let instance = random.below(instances.len());
                (start, time + latency(place, instances[instance].place), instance)
            })
            .collect();
        arrivals.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut free_at = vec![0.0_f64; instances.len()];
        let serve = |(start, time, instance): (f64, f64, usize)| {
            let (Site { place, speed }, wait) =
                (instances[instance], (free_at[instance] - time).max(0.0));
            if wait <= MAX_WAIT_MS {
                free_at[instance] = time + wait + work / speed;
            }
            (start, time + wait.min(MAX_WAIT_MS) + work / speed, place)
        };
        flows = arrivals.into_iter().map(serve).collect();
    }
    flows.iter().map(|&(start, time, place)| time + latency(place, SINK) - start).sum::<f64>()
        / FLOWS as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_queue_waits_as_queueing_theory_says() {
        let stages = [vec![Site { place: (12.0, 0.0), speed: 1.0 }]];
        // A 10 ms job at half load waits 5 ms on average (M/D/1).
        let measured = mean_latency(&stages, 50.0, 9_000.0, &mut Random::new(1));
        assert!((measured - (DIRECT_MS + 10.0 + 5.0)).abs() < 1.0, "{measured}");
    }
}
