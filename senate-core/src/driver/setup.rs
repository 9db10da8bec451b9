//! A scenario with its checked settings. It makes the members, the router and the journal of a senate.

use std::{collections::HashMap, sync::Arc, time::Duration};

use serde_json::json;

use super::{
    crashes::Crashable,
    network::Network,
    resolved::{Mode, NO_FAULTS_ON_DIRECT, Resolved, unsupported},
    resting::Resting,
    router::{Framing, Router},
    settings::{Faults, ProgressCallback, Runtime, Settings},
    threads::ThreadPlan,
};
use crate::{
    admission::division::{Committee, foresee},
    bidding::Embedder,
    election::CustomRule,
    format::number_json,
    heuristic::Plan,
    model::{Catalog, Epoch, Founders, NodeId, ScenarioError, TenantId},
    outcome::Journal,
    protocol::{
        Clerk, CommitteeRules, Member, Node, Orchestrator, Timing,
        message::{Address, Codec, Loss},
        sitting::{Pace, Procedure},
    },
    scenario::{Change, NewRole, Newcomer, Scenario},
};

/// With fewer orchestrators to a thread, waking it costs more than it saves.
const TENANTS_PER_THREAD: usize = 128;

#[derive(Clone)]
pub struct Setup {
    pub(crate) scenario: Scenario,
    pub(crate) settings: Settings,
    pub(super) mode: Mode,
    pub(crate) procedure: Procedure,
    custom_rule: Option<Arc<CustomRule>>,
    pub(crate) timing: Timing,
    /// After how many messages each of these orchestrators crashes.
    planned_crashes: HashMap<TenantId, u64>,
    threads: usize,
    /// The founders that run in this process. The scenario lists them by their positions.
    pub(crate) own: Founders,
    /// Whether this process is one of several hosts.
    pub(crate) is_hosted: bool,
}

impl Setup {
    /// It calls `cores` only if the number of threads depends on it.
    pub fn new(
        scenario: &Scenario,
        settings: &Settings,
        cores: impl Fn() -> usize,
    ) -> Result<Self, ScenarioError> {
        Self::check(scenario, settings, &cores)
    }

    fn check(
        scenario: &Scenario,
        settings: &Settings,
        cores: &dyn Fn() -> usize,
    ) -> Result<Self, ScenarioError> {
        let Resolved { mode, procedure } = settings.resolve()?;
        let useful_threads = scenario.tenants.len() / TENANTS_PER_THREAD;
        let threads = match (mode, settings.threads) {
            (Mode::Actors { .. }, Some(threads)) => threads,
            (Mode::Actors { .. }, None) if useful_threads > 1 => useful_threads.min(cores()),
            _ => 1,
        };
        let Faults { loss, corrupt, .. } = settings.faults;
        let setup = Self {
            scenario: scenario.clone(),
            settings: settings.clone(),
            mode,
            procedure,
            custom_rule: settings.custom_rule.clone().map(CustomRule::new).map(Arc::new),
            timing: Timing::for_loss(1.0 - (1.0 - loss) * (1.0 - corrupt)),
            planned_crashes: plan_crashes(scenario, settings)?,
            threads,
            own: Founders::all(scenario.tenants.len()),
            is_hosted: false,
        };
        for change in scenario.timeline.iter() {
            setup.supports(change)?;
        }
        Ok(setup)
    }

    /// Whether this runtime can make the change at all.
    pub fn supports(&self, change: &Change) -> Result<(), ScenarioError> {
        if self.mode == Mode::Direct && change.kind.is_fault() {
            return Err(unsupported(NO_FAULTS_ON_DIRECT));
        }
        Ok(())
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

    pub fn custom_rule_name(&self) -> Option<&str> {
        Some(&self.settings.custom_rule.as_ref()?.name)
    }

    pub fn on_progress(&self) -> Option<&ProgressCallback> {
        self.settings.on_progress.as_ref()
    }

    /// The founders that run in this process.
    pub fn own_founders(&self) -> Founders {
        self.own.clone()
    }

    pub fn node_count(&self) -> usize {
        self.scenario.catalog.nodes.len()
    }

    /// Whether messages travel as sealed frames.
    pub fn has_wire(&self) -> bool {
        self.mode.has_wire()
    }

    /// Whether faults are set from the start, so that members must tick.
    pub fn is_faulty(&self) -> bool {
        let Faults { loss, duplicate, corrupt, most_delay, .. } = self.settings.faults;
        let delay_can_outlast_lease = !most_delay.is_zero() && self.settings.lease.is_some();
        loss + duplicate + corrupt > 0.0
            || delay_can_outlast_lease
            || !self.planned_crashes.is_empty()
            || self.mode == Mode::Isolated
    }

    pub fn thread_plan(&self) -> ThreadPlan {
        let committees = self.first_committees();
        let nodes = self.node_count();
        if committees.is_empty() {
            ThreadPlan::of_tree(&self.scenario.overlay, &self.own_founders(), nodes, self.threads)
        } else {
            ThreadPlan::of_committees(&committees, nodes, self.threads)
        }
    }

    /// The committees that the founders are likely to sit in. There are none if they will sit whole, or on
    /// a host, which has only a part of them.
    pub(super) fn first_committees(&self) -> Vec<Committee> {
        match self.committee_size() {
            Some(size) if !self.is_hosted => {
                foresee(&self.scenario.plans, &self.scenario.catalog, size)
            }
            _ => Vec::new(),
        }
    }

    /// A member that is there from the start.
    pub fn founder(&self, address: Address) -> Box<dyn Member> {
        match address {
            Address::Tenant(id) => self.boxed(self.orchestrator(id)),
            Address::Node(id) => self.boxed(self.node(id, self.scenario.catalog.clone())),
            Address::Clerk | Address::User => Box::new(self.clerk()),
        }
    }

    pub fn newcomer(&self, Newcomer { catalog, epoch, role }: Newcomer) -> Box<dyn Member> {
        match role {
            NewRole::Node(id) => self.boxed(self.node(id, catalog)),
            NewRole::Tenant { id, name, plan, .. } => {
                self.boxed(self.latecomer(id, name, plan, catalog, epoch))
            }
        }
    }

    fn boxed(&self, member: impl Member + 'static) -> Box<dyn Member> {
        if self.is_hosted { Box::new(Resting::new(member)) } else { Box::new(member) }
    }

    /// The most bidders that sit whole; `None` if any number do.
    pub fn committee_size(&self) -> Option<usize> {
        self.settings.committee_size()
    }

    /// How many committees sit at once. Where messages take time or members tick, all do.
    pub(crate) fn lanes(&self) -> usize {
        let messages_take_time = !self.settings.faults.most_delay.is_zero()
            || self.settings.bandwidth.is_some()
            || !self.scenario.overlay_facts.latencies.is_empty();
        match self.mode {
            Mode::Direct => 1,
            _ if messages_take_time || self.is_faulty() => usize::MAX,
            // A thread has a second to go on with, while the clerk opens its next.
            _ => 2 * self.threads,
        }
    }

    pub(crate) fn committee_rules(&self) -> CommitteeRules {
        CommitteeRules { size: self.committee_size().unwrap_or(usize::MAX), lanes: self.lanes() }
    }

    pub(crate) fn clerk(&self) -> Clerk {
        let mut clerk = Clerk::new(
            self.scenario.catalog.clone(),
            self.scenario.open_nodes(),
            &self.scenario.overlay,
            self.scenario.plans.iter().map(|plan| plan.terms),
            self.procedure,
            self.timing,
        );
        clerk.committee_rules = self.committee_rules();
        clerk
    }

    /// The orchestrator of a founder.
    pub(crate) fn orchestrator(&self, id: TenantId) -> Crashable<Orchestrator> {
        let position = self.own.position(id).expect("only this process's founders start here");
        let Scenario { tenants, plans, catalog, policy, seed, .. } = &self.scenario;
        let name = tenants.all()[position].clone();
        let plan = plans[position].clone();
        let embedder = Embedder::new(id, name, plan, catalog.clone(), policy.clone(), *seed);
        let member = Orchestrator::new(
            id,
            embedder,
            self.custom_rule.clone(),
            self.timing,
            Epoch::default(),
        );
        Crashable::new(member, self.planned_crashes.get(&id).copied())
    }

    /// The orchestrator of a tenant that is submitted later.
    pub(super) fn latecomer(
        &self,
        id: TenantId,
        name: Arc<str>,
        plan: Arc<Plan>,
        catalog: Arc<Catalog>,
        epoch: Epoch,
    ) -> Crashable<Orchestrator> {
        let policy = self.scenario.policy.clone();
        let embedder = Embedder::new(id, name, plan, catalog, policy, self.scenario.seed);
        let member = Orchestrator::new(id, embedder, self.custom_rule.clone(), self.timing, epoch);
        Crashable::new(member, None)
    }

    pub(crate) fn node(&self, id: NodeId, catalog: Arc<Catalog>) -> Crashable<Node> {
        let is_up = self.scenario.is_up_at_start(id);
        let hook = self.settings.hook.clone();
        Crashable::new(Node::new(id, is_up, catalog, hook, self.timing), None)
    }

    pub fn network(&self) -> Network {
        Network::new(&self.settings, self.timing, &self.scenario.overlay_facts)
    }

    /// All routers of one senate need the same `secret`, which seals the frames on a wire.
    pub fn router(&self, secret: &[u8; 32]) -> Router {
        let framing = if self.has_wire() {
            Framing::Sealed(Codec::new(secret))
        } else if self.mode == Mode::Direct {
            Framing::Uncounted
        } else {
            Framing::Counted
        };
        Router::new(framing, if self.is_faulty() { Loss::Anywhere } else { Loss::Nowhere })
    }

    pub fn journal(&self) -> Journal {
        let admission = self.settings.admission;
        let mut journal =
            Journal::new(&self.scenario, self.own.clone(), admission, self.settings_for_report());
        if let Some(callback) = self.settings.on_event.clone() {
            journal.listen(move |event| {
                callback.lock()(event);
                true
            });
        }
        journal
    }

    fn settings_for_report(&self) -> serde_json::Value {
        let settings = &self.settings;
        let faults = settings.faults;
        let crashes: Vec<_> =
            settings.crashes.iter().map(|(name, after)| format!("{name}@{after}")).collect();
        let milliseconds = |delay: Duration| number_json(delay.as_nanos() as f64 / 1e6);
        json!({
            "pace": self.procedure.pace,
            "polls": self.procedure.polls,
            "effort": self.procedure.effort,
            "committee": self.committee_size(),
            "admission": settings.admission,
            "preempt": settings.preempt,
            "election": settings.election_label(),
            "enumeration_depth": self.procedure.method.depth,
            "policy": self.scenario.policy.name(),
            "overlay": self.scenario.overlay_name(),
            "runtime": settings.runtime,
            "tally": self.procedure.tally,
            "threads": self.threads,
            "seed": settings.seed,
            "scenario_seed": self.scenario.seed,
            "wire": self.has_wire(),
            "isolated": settings.isolated,
            "lease_seconds": settings.lease.map(|lease| lease.as_secs_f64()),
            "loss": faults.loss,
            "duplicate": faults.duplicate,
            "corrupt": faults.corrupt,
            "delay_ms": [milliseconds(faults.least_delay), milliseconds(faults.most_delay)],
            "bandwidth": settings.bandwidth,
            "crash": crashes,
        })
    }
}

/// Of several crashes of one orchestrator, the soonest counts.
fn plan_crashes(
    scenario: &Scenario,
    settings: &Settings,
) -> Result<HashMap<TenantId, u64>, ScenarioError> {
    let mut planned = HashMap::new();
    for (name, after) in &settings.crashes {
        let index =
            scenario.tenants.resolve(name).map_err(|why| ScenarioError::at("crash", why))?;
        let soonest = planned.entry(TenantId::new(index)).or_insert(*after);
        *soonest = u64::min(*soonest, *after);
    }
    Ok(planned)
}
