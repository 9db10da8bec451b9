//! Flags that several commands share.

use std::{
    ops::RangeInclusive,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Result, bail};
use clap::Args;
use senate_actors::{
    Admission, Amount, BuiltinPolicy, Cluster, Election, Overlay, Pace, Runtime, Scenario,
    ScenarioError, Settings, Shape, TallyMode,
};

use crate::output;

/// The largest amount, which no machine has.
const NO_LIMIT: u64 = 10_u64.pow(16);

/// How the algorithm runs, in one process or across several.
#[derive(Args, Clone)]
#[command(next_help_heading = "How to run")]
pub struct Rules {
    /// Straw polls before the vote; 0 is the paper's DORA [default: 24]
    #[arg(long, value_name = "N")]
    polls: Option<u32>,
    /// Steps of repacking, in percent of the default; more is slower and packs better [default: 100]
    #[arg(long, value_name = "PERCENT")]
    effort: Option<u32>,
    /// first-come, or priced: a tenant must also be worth the standing price
    #[arg(long, default_value_t)]
    admission: Admission,
    /// Let a tenant that finds no room evict others that are together worth clearly less
    #[arg(long)]
    preempt: bool,
    /// guarded, greedy or enumerate
    #[arg(long, default_value_t)]
    election: Election,
    /// private, few-nodes or many-nodes, in place of the scenario's
    #[arg(long)]
    pub policy: Option<BuiltinPolicy>,
    /// shared, or each for every orchestrator to compute every election
    #[arg(long, default_value_t)]
    tally: TallyMode,
    /// Threads for the actors [default: all cores, or fewer for a small senate]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    /// Seconds that a node keeps a seat that is not renewed [default: about 100 times the longest delay; 15 for serve]
    #[arg(long, value_name = "S", value_parser = seconds)]
    pub lease: Option<Duration>,
    /// Refuse a run that is estimated to need more, such as 8Gi; none runs it anyway [default: what is free]
    #[arg(long, value_name = "SIZE|none", value_parser = memory)]
    memory_limit: Option<u64>,
}

impl Rules {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::new()
            .admission(self.admission)
            .preempt(self.preempt)
            .election(self.election)
            .tally(self.tally);
        settings = self.polls.into_iter().fold(settings, Settings::polls);
        settings = self.effort.into_iter().fold(settings, Settings::effort);
        settings = self.threads.into_iter().fold(settings, Settings::threads);
        settings = self.memory_limit.into_iter().fold(settings, Settings::memory_limit);
        self.lease.into_iter().fold(settings, Settings::lease)
    }

    /// The flags that give another process the same.
    pub fn to_flags(&self) -> Vec<String> {
        let Self {
            polls,
            effort,
            admission,
            preempt,
            election,
            policy,
            tally,
            threads,
            lease,
            memory_limit,
        } = self;
        let flags = [
            polls.map(|it| format!("--polls={it}")),
            effort.map(|it| format!("--effort={it}")),
            Some(format!("--admission={admission}")),
            preempt.then(|| "--preempt".into()),
            Some(format!("--election={election}")),
            policy.map(|it| format!("--policy={it}")),
            Some(format!("--tally={tally}")),
            threads.map(|it| format!("--threads={it}")),
            lease.map(|it| format!("--lease={}", it.as_secs_f64())),
            memory_limit.map(|it| format!("--memory-limit={}", it.min(NO_LIMIT))),
        ];
        flags.into_iter().flatten().collect()
    }
}

/// What carries the messages, and what the network does to them.
#[derive(Args)]
#[command(next_help_heading = "How to run")]
pub struct Method {
    #[command(flatten)]
    pub rules: Rules,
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
    #[arg(long, value_name = "S", value_parser = seconds)]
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
    #[arg(long, value_name = "MS..MS", value_parser = delay, help_heading = "The network")]
    delay: Option<RangeInclusive<Duration>>,
    /// Bits a second that each member can send, and receive, such as 100M; needs --runtime sim
    #[arg(long, value_name = "BITS", value_parser = bandwidth, help_heading = "The network")]
    bandwidth: Option<u64>,
    /// Stop orchestrator NAME after it has handled K messages; repeatable
    #[arg(long, value_name = "NAME@K", value_parser = crash, help_heading = "Faults")]
    crash: Vec<(String, u64)>,
}

impl Method {
    pub fn settings(&self) -> Settings {
        let mut settings = self
            .rules
            .settings()
            .runtime(self.runtime)
            .wire(self.wire)
            .isolated(self.isolated)
            .loss(self.loss)
            .duplicate(self.duplicate)
            .corrupt(self.corrupt);
        settings = self.deadline.into_iter().fold(settings, Settings::deadline);
        settings = self.delay.clone().into_iter().fold(settings, Settings::delay);
        settings = self.bandwidth.into_iter().fold(settings, Settings::bandwidth);
        self.crash.iter().fold(settings, |settings, (name, after)| settings.crash(name, *after))
    }
}

/// One scenario, and how to run it.
#[derive(Args)]
pub struct Setup {
    /// A scenario file in JSON or TOML [default: a built-in scenario]
    pub scenario: Option<PathBuf>,
    /// lockstep, or eager (the paper's asynchronous gossip, with no polls)
    #[arg(long, default_value_t)]
    pace: Pace,
    /// Drives timing and faults; heuristics draw from the scenario's own seed
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    overlay: OverlayChoice,
    #[command(flatten)]
    pub method: Method,
}

impl Setup {
    pub fn load(&self) -> Result<(Scenario, Settings)> {
        let scenario = self
            .method
            .rules
            .policy
            .into_iter()
            .fold(load(self.scenario.as_deref())?, Scenario::with_policy);
        Ok((self.overlay.apply(scenario)?, self.method.settings().pace(self.pace).seed(self.seed)))
    }

    /// The files that it reads.
    pub fn inputs(&self) -> Vec<&Path> {
        self.scenario
            .as_deref()
            .into_iter()
            .chain(self.overlay.overlay.as_deref().map(Path::new))
            .collect()
    }

    pub fn title(&self) -> String {
        let name = self.scenario.as_deref().and_then(Path::file_name);
        name.map_or("the built-in scenario".into(), |name| name.to_string_lossy().into_owned())
    }
}

#[derive(Args)]
pub struct OverlayChoice {
    /// line, ring, star, tree, grid, full, random, or a graph file
    #[arg(long, value_name = "SHAPE|FILE")]
    overlay: Option<String>,
    /// Link the parts of a disconnected overlay file
    #[arg(long, requires = "overlay")]
    join_parts: bool,
}

impl OverlayChoice {
    pub fn apply(&self, scenario: Scenario) -> Result<Scenario> {
        match &self.overlay {
            Some(choice) => {
                let known = remarks(&scenario);
                let scenario = scenario.with_overlay(&overlay(choice, self.join_parts)?)?;
                let new = remarks(&scenario).into_iter().filter(|it| !known.contains(it));
                new.for_each(|(kind, text)| output::remark(kind, &text));
                Ok(scenario)
            }
            None => Ok(scenario),
        }
    }
}

pub fn overlay(choice: &str, join_parts: bool) -> Result<Overlay> {
    let overlay = match choice.parse::<Shape>() {
        Ok(shape) => Overlay::shape(shape),
        Err(_) if Path::new(choice).exists() || choice.contains(['.', '/', '\\']) => {
            Overlay::from_file(choice)?
        }
        Err(error) => bail!("--overlay names no file, and is an {error}"),
    };
    Ok(if join_parts { overlay.join_parts() } else { overlay })
}

/// Reads a scenario, or takes the built-in one, and shows its warnings.
pub fn load(path: Option<&Path>) -> Result<Scenario> {
    let scenario =
        path.map_or_else(|| Scenario::parse(include_str!("demo.toml")), Scenario::from_file)?;
    show_remarks(&scenario);
    Ok(scenario)
}

fn remarks(scenario: &Scenario) -> Vec<(&'static str, String)> {
    let notes = scenario.notes().map(|note| ("note", note.into()));
    notes.chain(scenario.warnings().iter().map(|warning| ("warning", warning.clone()))).collect()
}

pub fn show_remarks(scenario: &Scenario) {
    remarks(scenario).into_iter().for_each(|(kind, text)| output::remark(kind, &text));
}

pub fn seconds(text: &str) -> Result<Duration, String> {
    let seconds =
        text.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds from 0".into())
}

fn whole_amount(text: &str) -> Result<u64, String> {
    let amount: Amount = text.parse().map_err(|why: ScenarioError| why.to_string())?;
    Ok(amount.thousandths() / 1000)
}

pub fn bandwidth(text: &str) -> Result<u64, String> {
    whole_amount(["bit/s", "bps"].iter().find_map(|unit| text.strip_suffix(unit)).unwrap_or(text))
}

fn memory(text: &str) -> Result<u64, String> {
    if text.eq_ignore_ascii_case("none") {
        Ok(u64::MAX)
    } else {
        whole_amount(text.strip_suffix('B').unwrap_or(text))
    }
}

pub fn delay(text: &str) -> Result<RangeInclusive<Duration>, String> {
    let (least, most) = text.split_once("..").unwrap_or((text, text));
    let millis = |text: &str| {
        let time =
            text.trim().parse().ok().and_then(|millis| Duration::try_from_secs_f64(millis).ok());
        time.map(|time| time / 1000).ok_or("expected milliseconds, such as 1..20")
    };
    Ok(millis(least)?..=millis(most)?)
}

fn crash(text: &str) -> Result<(String, u64), String> {
    let parsed = text
        .rsplit_once('@')
        .and_then(|(name, after)| Some((name.to_owned(), after.trim().parse().ok()?)));
    parsed.ok_or_else(|| "expected a name and a number of messages, such as video@12".into())
}

/// Where a senate's hosts meet.
#[derive(Args)]
#[command(next_help_heading = "The server")]
pub struct Server {
    /// The NATS server, or clustered servers with commas between them
    #[arg(long, value_name = "URL")]
    nats: String,
    /// The senate's name on that server [default: that of the credentials, or else senate]
    #[arg(long, alias = "name", value_name = "NAME")]
    senate: Option<String>,
    /// A host's key file; needed unless the server is on loopback
    #[arg(long, alias = "key", value_name = "FILE")]
    pub credentials: Option<PathBuf>,
    /// Require TLS, and trust these certificates in place of the system's
    #[arg(long, value_name = "FILE")]
    pub ca: Option<PathBuf>,
}

impl Server {
    pub fn cluster(&self) -> Cluster {
        let cluster = self.senate.iter().fold(Cluster::new(&self.nats), Cluster::name);
        let cluster = self.credentials.iter().fold(cluster, Cluster::credentials);
        self.ca.iter().fold(cluster, Cluster::root_certificates)
    }
}
