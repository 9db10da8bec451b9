//! Checks the settings against the scenario, and makes the members of a senate.

use std::{collections::BTreeMap, ops::Range, sync::Arc, time::Duration};

use serde_json::json;

use super::{
    Crashable, Framer, Network, Place, ProgressCallback, Runtime, Settings,
    settings::{DEFAULT_EFFORT, DEFAULT_POLLS, Faults},
    threads::assign_threads,
};
use crate::{
    bidding::Embedder,
    election::Method,
    format::number_json,
    heuristic::Plan,
    model::{Catalog, Epoch, NodeId, ScenarioError, TenantId},
    outcome::Journal,
    protocol::{
        Clerk, Member, Node, Orchestrator, Timing,
        message::{Address, Codec},
        sitting::{Pace, Procedure, TallyMode},
    },
    scenario::{Change, NewRole, Newcomer, Scenario},
};

/// With fewer orchestrators to a thread, waking it costs more than it saves.
const TENANTS_PER_THREAD: usize = 128;

#[derive(Clone)]
pub struct Setup {
    pub(crate) scenario: Scenario,
    pub(crate) settings: Settings,
    pub(crate) procedure: Procedure,
    pub(crate) timing: Timing,
    crashes_in: BTreeMap<TenantId, u64>,
    threads: usize,
    /// The founders that run in this process.
    pub(crate) own: Range<usize>,
}

impl Setup {
    /// `cores` is asked only if the number of threads depends on it.
    pub fn new(
        scenario: &Scenario,
        settings: &Settings,
        cores: impl FnOnce() -> usize,
    ) -> Result<Self, ScenarioError> {
        check(scenario, settings).map_err(ScenarioError::new)?;
        let mut crashes_in = BTreeMap::new();
        for (name, after) in &settings.crashes {
            let index =
                scenario.tenants.resolve(name).map_err(|why| ScenarioError::at("crash", why))?;
            crashes_in
                .entry(TenantId::new(index))
                .and_modify(|sooner: &mut u64| *sooner = *after.min(sooner))
                .or_insert(*after);
        }
        let (eager, direct) = (settings.pace == Pace::Eager, settings.runtime == Runtime::Direct);
        let procedure = Procedure {
            pace: settings.pace,
            admission: settings.admission,
            preempt: settings.preempt,
            polls: if eager { 0 } else { settings.polls.unwrap_or(DEFAULT_POLLS) },
            effort: settings.effort.unwrap_or(DEFAULT_EFFORT),
            method: Method {
                election: settings.election,
                depth: settings.enumeration_depth.unwrap_or(3) as u8,
            },
            tally: match settings.tally {
                _ if direct => TallyMode::Shared,
                _ if eager || settings.isolated => TallyMode::Each,
                tally => tally,
            },
        };
        let threads =
            match (settings.runtime, settings.threads, scenario.tenants.len() / TENANTS_PER_THREAD)
            {
                (Runtime::Actors, Some(threads), _) => threads,
                (Runtime::Actors, None, useful @ 2..) => useful.min(cores()),
                _ => 1,
            };
        let Faults { loss, corrupt, .. } = settings.faults;
        let timing = Timing::for_loss(1.0 - (1.0 - loss) * (1.0 - corrupt));
        Ok(Self {
            scenario: scenario.clone(),
            settings: settings.clone(),
            procedure,
            timing,
            crashes_in,
            threads,
            own: 0..scenario.tenants.len(),
        })
    }

    pub fn runtime(&self) -> Runtime {
        self.settings.runtime
    }

    pub fn pace(&self) -> Pace {
        self.settings.pace
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    pub fn deadline(&self) -> Option<Duration> {
        self.settings.deadline
    }

    pub fn on_progress(&self) -> Option<&ProgressCallback> {
        self.settings.on_progress.as_ref()
    }

    /// Whether this runtime can make the change at all.
    pub fn supports(&self, change: &Change) -> Result<(), ScenarioError> {
        let refused = change.kind.is_fault() && self.runtime() == Runtime::Direct;
        if refused { Err(ScenarioError::new(NO_FAULTS_ON_DIRECT)) } else { Ok(()) }
    }

    /// The id of the first founder that runs in this process.
    pub fn first_founder(&self) -> usize {
        self.own.start
    }

    pub fn node_count(&self) -> usize {
        self.scenario.catalog.nodes.len()
    }

    /// Whether faults are set from the start, so that timers must run.
    pub fn is_faulty(&self) -> bool {
        let Faults { loss, duplicate, corrupt, delay } = self.settings.faults;
        loss + duplicate + corrupt > 0.0
            || (!delay.1.is_zero() && self.settings.lease.is_some())
            || !self.crashes_in.is_empty()
            || self.settings.isolated
    }

    /// A member that is there from the start.
    pub fn founder(&self, address: Address) -> Box<dyn Member> {
        match address {
            Address::Tenant(id) => Box::new(self.orchestrator(id)),
            Address::Node(id) => Box::new(self.node(id, self.scenario.catalog.clone())),
            Address::Clerk | Address::User => Box::new(self.clerk()),
        }
    }

    pub fn newcomer(&self, Newcomer { catalog, epoch, role }: Newcomer) -> Box<dyn Member> {
        match role {
            NewRole::Node(id) => Box::new(self.node(id, catalog)),
            NewRole::Tenant { id, name, plan, .. } => {
                Box::new(self.latecomer(id, name, plan, catalog, epoch))
            }
        }
    }

    pub(crate) fn clerk(&self) -> Clerk {
        Clerk::new(
            self.scenario.catalog.clone(),
            self.scenario.open_nodes(),
            &self.scenario.overlay,
            self.scenario.plans.iter().map(|plan| plan.terms),
            self.procedure,
            self.timing,
        )
    }

    pub(crate) fn orchestrator(&self, id: TenantId) -> Crashable<Orchestrator> {
        let member =
            Orchestrator::new(id, self.scenario.embedder(id), self.timing, Epoch::default());
        Crashable::new(member, self.crashes_in.get(&id).copied())
    }

    pub(super) fn latecomer(
        &self,
        id: TenantId,
        name: Arc<str>,
        plan: Arc<Plan>,
        catalog: Arc<Catalog>,
        epoch: Epoch,
    ) -> Crashable<Orchestrator> {
        let embedder = Embedder::new(
            id,
            name,
            plan,
            catalog,
            self.scenario.policy.clone(),
            self.scenario.seed,
        );
        Crashable::new(Orchestrator::new(id, embedder, self.timing, epoch), None)
    }

    pub(crate) fn node(&self, id: NodeId, catalog: Arc<Catalog>) -> Crashable<Node> {
        let member = Node::new(
            id,
            self.scenario.is_up_at_start(id),
            catalog,
            self.settings.hook.clone(),
            self.timing,
        );
        Crashable::new(member, None)
    }

    pub fn network(&self) -> Network {
        Network::new(&self.settings, self.timing, &self.scenario.overlay_facts)
    }

    /// `secret` is asked only if frames are sealed.
    pub fn framer<E>(&self, secret: impl FnOnce() -> Result<[u8; 32], E>) -> Result<Framer, E> {
        Ok(Framer::new(
            (self.settings.wire || self.settings.isolated)
                .then(secret)
                .transpose()?
                .map(|secret| Codec::new(&secret)),
        ))
    }

    pub fn journal(&self) -> Journal {
        let (settings, faults) = (&self.settings, self.settings.faults);
        let crashes: Vec<_> =
            settings.crashes.iter().map(|(name, after)| format!("{name}@{after}")).collect();
        let recorded = json!({
            "pace": self.procedure.pace,
            "polls": self.procedure.polls,
            "effort": self.procedure.effort,
            "admission": settings.admission,
            "preempt": settings.preempt,
            "election": settings.election,
            "enumeration_depth": self.procedure.method.depth,
            "policy": self.scenario.policy.name(),
            "overlay": self.scenario.overlay_name(),
            "runtime": settings.runtime,
            "tally": self.procedure.tally,
            "threads": self.threads,
            "seed": settings.seed,
            "scenario_seed": self.scenario.seed,
            "wire": settings.wire || settings.isolated,
            "isolated": settings.isolated,
            "lease_seconds": settings.lease.map(|lease| lease.as_secs_f64()),
            "loss": faults.loss,
            "duplicate": faults.duplicate,
            "corrupt": faults.corrupt,
            "delay_ms": ([faults.delay.0, faults.delay.1].map(|it| number_json(it.as_nanos() as f64 / 1e6))),
            "bandwidth": settings.bandwidth,
            "crash": crashes,
        });
        let mut journal =
            Journal::new(&self.scenario, self.own.clone(), settings.admission, recorded);
        if let Some(callback) = settings.on_event.clone() {
            journal.listen(move |event| {
                callback.lock()(event);
                true
            });
        }
        journal
    }

    pub fn assign_threads(&self) -> (Vec<Vec<TenantId>>, Vec<Place>) {
        assign_threads(&self.scenario.overlay, self.own.start, self.threads)
    }
}

fn check(scenario: &Scenario, settings: &Settings) -> Result<(), String> {
    let Faults { loss, duplicate, corrupt, delay } = settings.faults;
    for (name, probability) in [("loss", loss), ("duplicate", duplicate), ("corrupt", corrupt)] {
        if !(0.0..=1.0).contains(&probability) {
            return Err(format!("{name} must be a probability from 0 to 1, not {probability}"));
        }
    }
    let direct = settings.runtime == Runtime::Direct;
    let faulty = settings.faults != Faults::default()
        || !settings.crashes.is_empty()
        || scenario.timeline.iter().any(|change| change.kind.is_fault());
    let leases = Duration::from_millis(1)..=Duration::from_secs(86_400);
    let rules = [
        (
            settings.lease.is_some_and(|lease| !leases.contains(&lease)),
            "lease must be from 1 ms to a day",
        ),
        (
            settings.lease.is_some_and(|lease| delay.0 > lease / 4),
            "the least delay is over a quarter of the lease, so no seat could be kept",
        ),
        (
            settings.isolated && settings.runtime != Runtime::Sim,
            "isolated members need the runtime sim",
        ),
        (
            delay.0 > delay.1 || delay.1 > Duration::from_secs(3600),
            "delay must go from its least to its most, within an hour",
        ),
        (
            corrupt > 0.0 && !settings.wire && !settings.isolated,
            "corrupt needs wire, since only frames can be corrupted",
        ),
        (settings.polls.is_some_and(|polls| polls > 100_000), "polls must be at most 100000"),
        (settings.effort.is_some_and(|n| n > 1_000_000), "effort must be at most 1000000"),
        (
            settings.threads.is_some_and(|n| !(1..=1024).contains(&n)),
            "threads must be from 1 to 1024",
        ),
        (
            settings.enumeration_depth.is_some_and(|n| !(2..=6).contains(&n)),
            "the enumeration depth must be from 2 to 6",
        ),
        (
            direct && settings.pace == Pace::Eager,
            "the direct runtime has no eager pace; use actors or sim",
        ),
        (
            direct && settings.wire,
            "the direct runtime sends no messages to put on a wire; use actors or sim",
        ),
        (
            settings.bandwidth.is_some_and(|bits| bits < 1000),
            "bandwidth must be at least 1000 bits a second",
        ),
        (
            settings.bandwidth.is_some() && settings.runtime != Runtime::Sim,
            "a bandwidth needs the runtime sim",
        ),
        (
            settings.bandwidth.is_some() && settings.isolated,
            "isolated members cannot have a bandwidth: their timers would not wait for a narrow one",
        ),
        (direct && faulty, NO_FAULTS_ON_DIRECT),
    ];
    rules.into_iter().find(|(broken, _)| *broken).map_or(Ok(()), |(_, why)| Err(why.into()))
}

const NO_FAULTS_ON_DIRECT: &str =
    "the direct runtime has no crashes or network faults; use actors or sim";
