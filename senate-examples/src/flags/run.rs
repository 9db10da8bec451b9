//! The flags that become a run's settings.

use std::{ops::RangeInclusive, time::Duration};

use clap::Args;
use senate_actors::{Admission, BuiltinPolicy, Election, Runtime, Scenario, Settings, TallyMode};

use super::values::{
    CommitteeSize, CrashFlag, parse_bandwidth, parse_crash, parse_delay, parse_memory,
    parse_seconds,
};
use crate::output::remark;

/// The largest amount that a flag can give. No machine has that much memory.
const NO_LIMIT: u64 = 10_u64.pow(16);

pub fn warn_of_idle_flag(flag: &str, why: &str) {
    remark("warning", &format!("{flag} has no effect: {why}"));
}

/// Warns of each setting that has no effect in any of the runs.
pub fn warn_of_idle_settings(runs: &[Settings]) {
    /// A warning names the setting before its colon, and gives the reason after it.
    fn subject(warning: &str) -> &str {
        warning.split(':').next().unwrap_or(warning)
    }

    let Some((first, others)) = runs.split_first() else { return };
    for warning in first.warnings() {
        let is_idle_too = |other: &Settings| {
            other.warnings().iter().any(|other| subject(other) == subject(&warning))
        };
        if others.iter().all(is_idle_too) {
            remark("warning", &warning);
        }
    }
}

/// How the algorithm runs, in one process or across several.
#[derive(Args, Clone)]
#[command(next_help_heading = "How to run")]
pub struct AlgorithmFlags {
    /// Straw polls before the vote; 0 is the paper's DORA [default: 24]
    #[arg(long, value_name = "N")]
    polls: Option<u32>,
    /// Steps of repacking, in percent of the default; more is slower and packs better [default: 100]
    #[arg(long, value_name = "PERCENT")]
    effort: Option<u32>,
    /// Divide a sitting of more bidders into committees of about this many [default: 1000; none without polls]
    #[arg(long, value_name = "N|none")]
    committee: Option<CommitteeSize>,
    /// first-come, or priced: a tenant must also be worth the standing price
    #[arg(long, default_value_t)]
    pub admission: Admission,
    /// Let a tenant that finds no room evict others that are together worth clearly less
    #[arg(long)]
    pub preempt: bool,
    /// guarded, greedy or enumerate
    #[arg(long, default_value_t)]
    election: Election,
    /// private, few-nodes or many-nodes, in place of the scenario's
    #[arg(long)]
    pub policy: Option<BuiltinPolicy>,
    /// shared, or each for every orchestrator to compute every election [default: shared]
    #[arg(long)]
    tally: Option<TallyMode>,
    /// Threads for the actors [default: all cores, or fewer for a small senate]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Seconds that a node keeps a seat that is not renewed [default: about 100 times the longest delay; 15 for serve]
    #[arg(long, value_name = "S", value_parser = parse_seconds)]
    pub lease: Option<Duration>,
    /// Refuse a run that is estimated to need more, such as 8Gi; none runs it anyway [default: what is free]
    #[arg(long, value_name = "SIZE|none", value_parser = parse_memory)]
    memory_limit: Option<u64>,
}

impl AlgorithmFlags {
    /// A flag that was not given sets nothing, so that it earns no warning.
    pub fn settings(&self) -> Settings {
        let mut settings =
            Settings::new().admission(self.admission).preempt(self.preempt).election(self.election);
        if let Some(polls) = self.polls {
            settings = settings.polls(polls);
        }
        if let Some(effort) = self.effort {
            settings = settings.effort(effort);
        }
        if let Some(CommitteeSize(size)) = self.committee {
            settings = settings.committee(size);
        }
        if let Some(tally) = self.tally {
            settings = settings.tally(tally);
        }
        if let Some(threads) = self.threads {
            settings = settings.threads(threads);
        }
        if let Some(lease) = self.lease {
            settings = settings.lease(lease);
        }
        if let Some(memory_limit) = self.memory_limit {
            settings = settings.memory_limit(memory_limit);
        }
        settings
    }

    pub fn apply_policy(&self, scenario: Scenario) -> Scenario {
        match self.policy {
            Some(policy) => scenario.with_policy(policy),
            None => scenario,
        }
    }

    /// The arguments that give another process the same flags.
    pub fn to_arguments(&self) -> Vec<String> {
        // Naming every field makes a new flag a compile error here.
        let Self {
            polls,
            effort,
            committee,
            admission,
            preempt,
            election,
            policy,
            tally,
            threads,
            lease,
            memory_limit,
        } = self;
        let mut arguments =
            vec![format!("--admission={admission}"), format!("--election={election}")];
        if *preempt {
            arguments.push("--preempt".into());
        }
        if let Some(polls) = polls {
            arguments.push(format!("--polls={polls}"));
        }
        if let Some(effort) = effort {
            arguments.push(format!("--effort={effort}"));
        }
        if let Some(committee) = committee {
            arguments.push(format!("--committee={committee}"));
        }
        if let Some(policy) = policy {
            arguments.push(format!("--policy={policy}"));
        }
        if let Some(tally) = tally {
            arguments.push(format!("--tally={tally}"));
        }
        if let Some(threads) = threads {
            arguments.push(format!("--threads={threads}"));
        }
        if let Some(lease) = lease {
            arguments.push(format!("--lease={}", lease.as_secs_f64()));
        }
        if let Some(bytes) = *memory_limit {
            arguments.push(format!("--memory-limit={}", bytes.min(NO_LIMIT)));
        }
        arguments
    }
}

/// What carries the messages, and what the network does to them.
#[derive(Args)]
#[command(next_help_heading = "How to run")]
pub struct RunFlags {
    #[command(flatten)]
    pub algorithm: AlgorithmFlags,
    /// actors, sim (one thread, virtual time) or direct (a plain loop, no messages)
    #[arg(long, default_value_t)]
    runtime: Runtime,
    /// Encode, authenticate and decode every message
    #[arg(long)]
    wire: bool,
    /// Share nothing between members: bytes only, drifting clocks, long-tailed delays; needs --runtime sim
    #[arg(long)]
    isolated: bool,
    /// Give up on agreement after this many seconds
    #[arg(long, value_name = "S", value_parser = parse_seconds)]
    pub deadline: Option<Duration>,
    /// Lose each message with this probability
    #[arg(long, value_name = "P", default_value_t = 0.0, help_heading = "Faults")]
    loss: f64,
    /// Repeat each message with this probability
    #[arg(long, value_name = "P", default_value_t = 0.0, help_heading = "Faults")]
    duplicate: f64,
    /// Damage each frame with this probability; needs --wire
    #[arg(long, value_name = "P", default_value_t = 0.0, help_heading = "Faults")]
    corrupt: f64,
    /// Delay each message by this many milliseconds
    #[arg(long, value_name = "MS..MS", value_parser = parse_delay, help_heading = "The network")]
    delay: Option<RangeInclusive<Duration>>,
    /// Bits a second that each member can send, and receive, such as 100M; needs --runtime sim
    #[arg(long, value_name = "BITS", value_parser = parse_bandwidth, help_heading = "The network")]
    bandwidth: Option<u64>,
    /// Stop orchestrator NAME after it has handled K messages; repeatable
    #[arg(long, value_name = "NAME@K", value_parser = parse_crash, help_heading = "Faults")]
    crash: Vec<CrashFlag>,
}

impl RunFlags {
    pub fn settings(&self) -> Settings {
        let mut settings = self
            .algorithm
            .settings()
            .runtime(self.runtime)
            .wire(self.wire)
            .isolated(self.isolated)
            .loss(self.loss)
            .duplicate(self.duplicate)
            .corrupt(self.corrupt);
        if let Some(deadline) = self.deadline {
            settings = settings.deadline(deadline);
        }
        if let Some(delay) = &self.delay {
            settings = settings.delay(delay.clone());
        }
        if let Some(bandwidth) = self.bandwidth {
            settings = settings.bandwidth(bandwidth);
        }
        for crash in &self.crash {
            settings = settings.crash(&crash.tenant, crash.after_messages);
        }
        settings
    }

    /// Whether the run draws anything from its seed: the simulator's order of events, a delay or a fault.
    pub(super) fn uses_seed(&self) -> bool {
        let has_random_faults = self.loss > 0.0 || self.duplicate > 0.0 || self.corrupt > 0.0;
        self.runtime == Runtime::Sim || self.delay.is_some() || has_random_faults
    }
}
