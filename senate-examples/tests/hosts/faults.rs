//! Processes that are killed, stopped and restarted.

use std::{
    thread::sleep,
    time::{Duration, Instant},
};

use senate_actors::{Random, Scenario};
use serde_json::Value;

use crate::{
    audit::{audit, lines, running},
    rig::{PATIENCE, Process, Rig},
};

struct Parts {
    hosts: Vec<Option<Process>>,
    rig: Rig,
    scenario: Scenario,
    flags: String,
    lease: Duration,
}

impl Parts {
    /// The first has the clerk.
    fn start(rig: Rig, lease: u64, flags: &str) -> Self {
        rig.generate("s.json", "metro", 60);
        let scenario = Scenario::from_file(rig.path("s.json")).unwrap();
        let flags = format!("s.json --publish --lease {lease} {flags}");
        let mut parts = Self {
            hosts: vec![None, None, None],
            rig,
            scenario,
            flags,
            lease: Duration::from_secs(lease),
        };
        for at in 0..3 {
            parts.restart(at);
        }
        parts
    }

    /// It kills any that runs.
    fn restart(&mut self, at: usize) {
        self.hosts[at] = None;
        self.hosts[at] = Some(
            self.rig
                .serve(&format!("part-{}", at + 1), &format!("{} --part {}/3", self.flags, at + 1)),
        );
    }

    fn host(&mut self, at: usize) -> &mut Process {
        self.hosts[at].as_mut().unwrap()
    }

    fn wait_until_all_say(&mut self, words: &str) {
        for at in 0..3 {
            self.host(at).wait_for(words);
        }
    }

    /// A report is of the last settled state, which a fault that nobody has noticed yet may have overtaken.
    /// So this waits for one that the hooks agree with.
    fn settled(&self) -> Value {
        let up: Vec<_> = self.hosts.iter().map(Option::is_some).collect();
        let started = Instant::now();
        loop {
            let report = self.rig.status("");
            match audit(&self.rig, &self.scenario, &report, &up) {
                Ok(()) => return report,
                Err(why) => assert!(started.elapsed() < PATIENCE, "{why}"),
            }
            sleep(self.lease / 10);
        }
    }
}

fn clerk(report: &Value) -> usize {
    (0..3).find(|at| report["hosts"][format!("part-{}", at + 1)]["clerk"] == true).unwrap()
}

#[test]
#[ignore = "needs nats-server"]
fn seats_on_surviving_hosts_stay_when_the_clerks_host_is_killed() {
    let mut parts = Parts::start(Rig::new(), 6, "");
    let before = parts.settled();
    let killed = Instant::now();
    parts.hosts[0] = None;
    let after = parts.settled();
    println!(
        "it settled under a new clerk after {:.2} leases",
        killed.elapsed().div_duration_f64(parts.lease)
    );
    let survives =
        |placement: &Value| after["nodes"][placement["node"].as_str().unwrap()]["up"] == true;
    let untouched = parts.scenario.tenants().skip(20).filter(|name| {
        before["orchestrators"][name]["placements"]
            .as_array()
            .is_some_and(|all| all.iter().all(survives))
    });
    let untouched: Vec<_> = untouched.collect();
    let logs = ["part-2", "part-3"].map(|host| lines(&parts.rig, host));
    assert!(untouched.len() > 3 && clerk(&after) != 0);
    for name in untouched {
        assert_eq!(before["orchestrators"][name], after["orchestrators"][name]);
        assert!(
            !logs
                .iter()
                .flatten()
                .any(|line| line["event"] == "undeploy" && line["tenant"] == name)
        );
    }
    parts.restart(0);
    parts.settled();
}

#[test]
#[ignore = "needs nats-server"]
fn any_host_may_be_killed_in_or_out_of_a_sitting() {
    for (victim, in_sitting) in [(0, true), (2, true), (1, false)] {
        let mut parts = Parts::start(Rig::new(), 2, if in_sitting { "--polls 2500" } else { "" });
        parts.host(0).wait_for(if in_sitting { "sitting opened" } else { "sitting closed" });
        parts.host(victim).signal("KILL");
        assert_eq!(parts.host(0).log().contains("sitting closed"), !in_sitting);
        parts.hosts[victim] = None;
        parts.settled();
        parts.restart(victim);
        parts.settled();
    }
}

#[test]
#[ignore = "needs nats-server"]
fn a_clerks_host_that_is_stopped_past_its_lease_comes_back_as_a_member() {
    let mut parts = Parts::start(Rig::new(), 2, "");
    parts.settled();
    let stopped = parts.hosts[0].take().unwrap();
    stopped.signal("STOP");
    let successor = clerk(&parts.settled());
    stopped.signal("CONT");
    parts.hosts[0] = Some(stopped);
    parts.host(0).wait_for(&format!("the clerk is now on part-{}", successor + 1));
    parts.settled();
}

#[test]
#[ignore = "needs nats-server"]
fn hosts_wait_for_a_server_that_is_gone_and_go_on_when_it_returns() {
    let mut parts = Parts::start(Rig::new(), 2, "--polls 1000");
    for outage in [Duration::ZERO, 2 * parts.lease] {
        parts.rig.kill_server(0);
        parts.wait_until_all_say("is gone; waiting for it");
        sleep(outage);
        parts.rig.start_server(0);
        parts.wait_until_all_say("the server is back");
        parts.settled();
    }
    parts.rig.kill_server(0);
    std::fs::remove_dir_all(parts.rig.path("store0")).unwrap();
    parts.rig.start_server(0);
    parts.host(1).wait_for("the server has lost its records");
    assert_eq!(parts.host(1).exit_code(), Some(1));
    assert_eq!(running(&parts.rig, &parts.scenario, "part-2").len(), 0);
}

#[test]
#[ignore = "needs nats-server"]
fn any_one_of_three_clustered_servers_may_be_lost_and_the_clerk_with_it() {
    let mut parts = Parts::start(Rig::with_three_servers(), 2, "");
    for server in 0..3 {
        let clerk = clerk(&parts.settled());
        parts.rig.kill_server(server);
        parts.hosts[clerk] = None;
        parts.settled();
        parts.rig.start_server(server);
        parts.restart(clerk);
    }
    parts.settled();
}

#[test]
#[ignore = "needs nats-server"]
fn a_host_that_leaves_on_sigterm_stops_all_it_runs_and_keeps_nobody_waiting() {
    // No lease ends while this test runs.
    let mut parts = Parts::start(Rig::new(), 3_600, "");
    for leaver in [1, 0] {
        parts.settled();
        parts.host(leaver).signal("TERM");
        assert_eq!(parts.host(leaver).exit_code(), Some(0));
        assert_eq!(running(&parts.rig, &parts.scenario, &format!("part-{}", leaver + 1)).len(), 0);
        parts.hosts[leaver] = None;
        parts.settled();
        parts.restart(leaver);
    }
    parts.settled();
}

/// `SOAK_SEED` picks other faults.
#[test]
#[ignore = "needs nats-server, and takes minutes"]
fn soak_of_200_faults() {
    let seed = std::env::var("SOAK_SEED").map_or(0, |seed| seed.parse().unwrap());
    let mut random = Random::new(seed);
    let mut counts = std::collections::BTreeMap::<_, usize>::new();
    for rig in [Rig::new, Rig::with_three_servers] {
        let mut parts = Parts::start(rig(), 1, "--polls 200");
        let mut clerks_host = 0;
        let lease = parts.lease;
        for _ in 0..100 {
            let at = if random.chance(0.5) { clerks_host } else { random.below(3) };
            let pause = lease.mul_f64(2.5 * random.unit());
            let kind = match random.below(7) {
                0..3 => {
                    parts.hosts[at] = None;
                    if random.chance(0.5) {
                        parts.settled();
                    }
                    parts.restart(at);
                    "SIGKILL of a host"
                }
                3..5 => {
                    parts.host(at).signal("STOP");
                    sleep(pause);
                    parts.host(at).signal("CONT");
                    "SIGSTOP of a host"
                }
                _ => {
                    let server = random.below(parts.rig.server_count());
                    parts.rig.kill_server(server);
                    sleep(pause);
                    parts.rig.start_server(server);
                    "SIGKILL of a server"
                }
            };
            *counts.entry(kind).or_default() += 1;
            // Otherwise the next fault strikes while this one is being mended.
            if random.chance(0.6) {
                clerks_host = clerk(&parts.settled());
                *counts.entry("audits").or_default() += 1;
            } else {
                sleep(lease.mul_f64(random.unit()));
            }
        }
        parts.settled();
        for part in 1..=3 {
            let logged = lines(&parts.rig, &format!("part-{part}")).len();
            *counts.entry("lines in the hooks' logs").or_default() += logged;
        }
    }
    println!("{counts:#?}");
}
