//! Runs a scenario under seeded fault schedules.

use std::{collections::BTreeMap, error::Error, ops::Range, sync::Arc};

use parking_lot::Mutex;

use super::{
    Failure,
    promises::{Auditor, Running, audit_settled},
    schedule::Schedule,
};
use crate::{
    member::{Deployment, NodeHook},
    message::{Address, Control, Counter, EventKind},
    model::Random,
    outcome::Journal,
    runtime::{Settings, Setup, Sim},
    scenario::{Change, Registry, Scenario},
};

/// Ticks that a senate gets to settle once the faults stop, as a multiple of its lease.
const LEASES_TO_SETTLE: u32 = 40;
/// Deliveries with no tick between them that count as going round in circles.
const ENDLESS: u64 = 50_000_000;

/// What the schedules of a [`check_faults`] reached, to show that they tested something.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Coverage {
    /// Schedules run.
    pub schedules: u64,
    /// Deliveries and ticks, after each of which the promises were checked.
    pub steps: u64,
    /// Changes applied.
    pub changes: u64,
    /// Messages lost.
    pub lost: u64,
    /// Recounts held.
    pub recounts: u64,
    events: std::collections::HashMap<EventKind, u64>,
}

impl Coverage {
    /// How many events of this kind there were.
    pub fn count(&self, kind: EventKind) -> u64 {
        self.events.get(&kind).copied().unwrap_or(0)
    }
}

/// Runs the scenario on the simulator once for each seed, and checks the promises at every step.
///
/// A seed stands for a schedule: up to 30% loss, repeats, delays, reordering, partitions, crashes
/// at any protocol step, nodes that fail, drain or change size, links that fail or come up, arrivals with priorities, lifetimes
/// and patience, releases, re-embeddings, reconvenings, and stale or forged reservations. Unless
/// `settings` has a hook, deployments fail at times too. Once the faults stop the senate must settle,
/// with every ledger matching its tenants' own view.
///
/// The pace, polls, election, admission, preemption, tally and wire come from `settings`. For exact
/// replay, give tenants their heuristics through a factory, so that no state carries over between seeds.
pub fn check_faults(
    scenario: &Scenario,
    settings: &Settings,
    seeds: Range<u64>,
) -> Result<Coverage, Failure> {
    let coverage = Arc::new(Mutex::new(Coverage::default()));
    for seed in seeds {
        run(scenario, settings, seed, &coverage).map_err(|problem| Failure {
            seed,
            problem,
            scenario: None,
        })?;
    }
    Ok(coverage.lock().clone())
}

fn run(
    scenario: &Scenario,
    settings: &Settings,
    seed: u64,
    coverage: &Arc<Mutex<Coverage>>,
) -> Result<(), String> {
    let mut schedule = Schedule::new(scenario, seed);
    let mut settings = schedule.network_faults(settings, seed);
    let controller =
        settings.hook.is_none().then(|| Arc::new(Controller::new(&mut schedule.random)));
    settings = controller.iter().cloned().fold(settings, Settings::hook);
    let setup = Arc::new(Setup::new(scenario, &settings, || 1).map_err(|error| error.to_string())?);
    let (mut journal, counted) = (setup.journal(), coverage.clone());
    journal.listen(move |event| {
        *counted.lock().events.entry(event.kind).or_default() += 1;
        true
    });
    let (mut sim, registry) = (Sim::new(&setup, journal), Registry::new(scenario));
    sim.out.lossy = true;
    let mut trial = Trial {
        sim,
        registry,
        schedule,
        auditor: Auditor::new(settings.preempt),
        controller,
        audited: false,
        steps: 0,
        ticks: 0,
        since_tick: 0,
    };
    let mut changes = Coverage::default();
    for _ in 0..trial.schedule.random.below(16) {
        let most =
            [10, 200, 2000][trial.schedule.random.below(3)] * (1 + scenario.tenants.len() / 8);
        for _ in 0..trial.schedule.random.below(most) {
            trial.step(true)?;
        }
        trial.schedule.strike(&mut trial.sim, &mut trial.registry, &mut changes);
    }
    trial.calm_down(setup.timing.lease())?;
    let (mut coverage, counts) = (coverage.lock(), &trial.sim.out.counts);
    coverage.schedules += 1;
    coverage.steps += trial.steps;
    coverage.changes += changes.changes;
    coverage.lost += counts.get(Counter::Lost);
    coverage.recounts += counts.get(Counter::Recounts);
    Ok(())
}

struct Trial<'a> {
    sim: Sim<Journal>,
    registry: Registry,
    schedule: Schedule<'a>,
    auditor: Auditor,
    controller: Option<Arc<Controller>>,
    /// Whether the present settled state has been checked.
    audited: bool,
    steps: u64,
    ticks: u64,
    since_tick: u64,
}

impl Trial<'_> {
    fn is_settled(&self) -> bool {
        self.sim.observer.is_settled(self.registry.commands())
            && !self.sim.nodes.iter().any(|node| node.has_news())
    }

    fn step(&mut self, stormy: bool) -> Result<(), String> {
        (self.steps, self.since_tick) = (self.steps + 1, self.since_tick + 1);
        if self.since_tick > ENDLESS {
            return Err("promise 4: the members never stop talking".into());
        }
        if stormy && self.schedule.random.chance(0.03) {
            self.schedule.intrude(&mut self.sim, &self.auditor);
        }
        if let Some((to, packet)) = self.sim.next_packet() {
            self.schedule.overhear(to, &packet);
            self.sim.deliver(to, packet);
            self.auditor.audit(&self.sim, to)?;
        } else if self.sim.pass_time() {
            (self.ticks, self.since_tick) = (self.ticks + 1, 0);
            self.sim
                .nodes
                .iter()
                .try_for_each(|node| self.auditor.audit(&self.sim, Address::Node(node.id())))?;
        }
        let settled = self.is_settled();
        if settled && !self.audited {
            let running = audit_settled(&self.sim)?;
            self.controller
                .iter()
                .try_for_each(|controller| controller.audit(&self.sim, &running))?;
        }
        self.audited = settled;
        Ok(())
    }

    /// Ends the faults. Those who have crashed stay so.
    fn calm_down(&mut self, lease: u32) -> Result<(), String> {
        (self.sim.network.faults.loss, self.sim.network.faults.duplicate) = (0.0, 0.0);
        let alive: Vec<_> = self
            .sim
            .tenants
            .iter()
            .filter(|(_, tenant)| !tenant.is_crashed())
            .map(|(id, _)| id)
            .collect();
        alive.iter().for_each(|&id| self.sim.tell(Address::Tenant(id), Control::CrashAfter(None)));
        self.sim
            .apply(self.registry.accept(&Change::heal(), false).map_err(|why| why.to_string())?);
        let last_tick = self.ticks + u64::from(lease * LEASES_TO_SETTLE);
        // It must also stay settled, for long enough that no lease is about to lapse.
        let mut unsettled_at = self.ticks;
        while self.ticks < unsettled_at + 8 {
            self.step(false)?;
            if !self.is_settled() {
                unsettled_at = self.ticks;
            }
            if self.ticks > last_tick {
                let silent: Vec<_> = self
                    .sim
                    .clerk
                    .waiting_for()
                    .into_iter()
                    .map(|who| self.sim.observer.name(who))
                    .collect();
                return Err(format!(
                    "promise 4: it did not settle once the faults stopped; it waits for {silent:?}"
                ));
            }
        }
        match alive.into_iter().find(|&id| self.sim.clerk.is_dropped(id)) {
            Some(id) => Err(format!(
                "{} is healthy, but was not taken up again",
                self.sim.observer.name(Address::Tenant(id))
            )),
            None => Ok(()),
        }
    }
}

/// A mock controller, which refuses a deployment now and then.
struct Controller {
    failure_rate: f64,
    state: Mutex<(Random, BTreeMap<[String; 3], i64>)>,
}

impl Controller {
    fn new(random: &mut Random) -> Self {
        let failure_rate = if random.chance(0.2) { 0.1 } else { 0.0 };
        Self { failure_rate, state: Mutex::new((Random::new(random.bits()), BTreeMap::new())) }
    }

    fn count(&self, deployment: &Deployment<'_>, change: i64) {
        let key = [deployment.tenant, deployment.node, deployment.function].map(String::from);
        *self.state.lock().1.entry(key).or_default() += change;
    }

    fn audit(&self, sim: &Sim<Journal>, running: &Running) -> Result<(), String> {
        let mut extra = self.state.lock().1.clone();
        for (&(owner, node), functions) in running {
            for &function in functions {
                let names = [
                    sim.observer.name(Address::Tenant(owner)),
                    sim.observer.name(Address::Node(node)),
                ];
                *extra
                    .entry(
                        [names[0], names[1], sim.clerk.catalog.function_name(function)]
                            .map(String::from),
                    )
                    .or_default() -= 1;
            }
        }
        match extra.into_iter().find(|(_, count)| *count != 0) {
            Some((what, count)) => {
                Err(format!("promise 2: the hook has {count:+} of {what:?} against the ledgers"))
            }
            None => Ok(()),
        }
    }
}

impl NodeHook for Controller {
    fn deploy(&self, deployment: &Deployment<'_>) -> Result<(), Box<dyn Error + Send + Sync>> {
        if self.state.lock().0.chance(self.failure_rate) {
            return Err("the mock controller refused".into());
        }
        self.count(deployment, 1);
        Ok(())
    }

    fn undeploy(&self, deployment: &Deployment<'_>) {
        self.count(deployment, -1);
    }
}
